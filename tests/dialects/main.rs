//! Files as other tools write them.

#[path = "../common/mod.rs"]
mod common;
mod differential;
mod dotenv;
mod dotted;
mod doubts;
mod editing;
mod hidden;
mod included;
mod ini;
mod masking;
mod overlays;
mod profiles;
mod read_only;
mod secrets;
mod values;
mod variants;

use std::collections::BTreeMap;

use settings_core::{Loader, Settings};

use crate::common::*;

type Map<T> = BTreeMap<String, T>;

fn map(pairs: &[(&str, &str)]) -> Map<String> {
    pairs.iter().map(|&(key, value)| (key.to_owned(), value.to_owned())).collect()
}

#[derive(Clone, Debug, PartialEq, Settings)]
struct Db {
    #[settings(default = "localhost")]
    host: String,
    #[settings(default = 5432)]
    port: u16,
}

fn db(host: &str, port: u16) -> Db {
    Db { host: host.to_owned(), port }
}

/// The type of one setting, `v`, and a loader for it with this file.
#[macro_export]
macro_rules! one {
    ($(#[$attribute:meta])* $ty:ty, $name:expr, $text:expr) => {{
        #[derive(Debug, settings_core::Settings)]
        #[settings(prefix = "APP", interpolate)]
        struct One {
            $(#[$attribute])*
            #[allow(dead_code)]
            v: $ty,
        }
        $crate::common::with_text::<One>($name, $text)
    }};
}

/// All that a load prints, whether it succeeds or not.
fn printed<T>(loader: Loader<T>) -> String {
    match loader.load_with_report() {
        Ok((_, report)) => format!("{report}\n{report:?}"),
        Err(error) => format!("{error}\n{error:?}"),
    }
}

/// The one warning of a load that succeeds, and its value.
#[track_caller]
fn one_warning<T>(loader: Loader<T>) -> (T, String) {
    let (value, mut warnings) = warned(loader);
    assert_eq!(warnings.len(), 1, "{warnings:?}");
    (value, warnings.remove(0))
}
