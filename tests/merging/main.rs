//! How layers, defaults and variants combine.

#[path = "../common/mod.rs"]
mod common;
mod copies;
mod defaults;
mod empty;
mod layers;
mod typed_values;
mod untagged;
mod untagged_properties;
mod variant_variables;
mod variants;

use settings_core::Settings;

#[derive(Debug, Settings)]
struct Word {
    word: String,
}

#[derive(Clone, Debug, PartialEq, Settings)]
struct Pool {
    name: String,
    #[settings(default = 1)]
    max_size: u8,
}

fn pool(name: &str, max_size: u8) -> Pool {
    Pool { name: name.into(), max_size }
}
mod shared_keys;
