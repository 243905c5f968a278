#![deny(deprecated)]

use settings_core::Settings;

#[derive(serde::Deserialize, Settings)]
struct Warned {
    #[serde(skip)]
    a: u8,
    #[serde(default, skip_serializing_if = "String::is_empty")]
    #[settings(default)]
    b: String,
}

#[derive(serde::Deserialize, Settings)]
#[settings(serde = false)]
struct Silent {
    #[serde(skip)]
    a: u8,
}

#[derive(serde::Deserialize, Settings)]
struct Aliased {
    #[serde(alias = "b", alias = "c")]
    #[settings(alias = "b")]
    a: u8,
}

fn main() {}
