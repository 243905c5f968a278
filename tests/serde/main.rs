//! serde's types load as serde means them: through `Loader::serde`, and with `#[settings(serde)]`.

#[path = "../common/mod.rs"]
mod common;

mod attributes;
mod conversions;
mod differential;
mod hidden;
mod layers;
mod lenient;
mod names;
mod reloads;
mod sample;
mod sections;
mod service;
mod stacks;
mod twins;
mod types;

use std::collections::BTreeMap;
use std::time::Duration;

use common::*;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use settings_core::{Error, Loader, ProblemKind, Secret, Settings};

/// `Loader::serde` with the prefix `APP`, this file and these variables.
fn plain<T: DeserializeOwned + 'static>(
    name: &str,
    text: &str,
    pairs: &[(&str, &str)],
) -> Loader<T> {
    Loader::serde().prefix("APP").text(name, text).env(pairs.iter().copied())
}

/// The same, for a type that derives `Settings`.
fn derived<T: Settings>(name: &str, text: &str, pairs: &[(&str, &str)]) -> Loader<T> {
    with_env(pairs).prefix("APP").text(name, text)
}

/// Both ways in, for a type that has both.
fn both<T: Settings + DeserializeOwned>(
    name: &str,
    text: &str,
    pairs: &[(&str, &str)],
) -> [Loader<T>; 2] {
    [plain(name, text, pairs), derived(name, text, pairs)]
}

/// Each problem's path and origin.
fn places(error: &Error) -> Vec<String> {
    let origin =
        |it: &settings_core::Problem| it.origin().map_or("nowhere".to_owned(), ToString::to_string);
    error.problems().iter().map(|it| format!("{} at {}", it.path(), origin(it))).collect()
}
