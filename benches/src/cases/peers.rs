//! How each peer loads `config.toml` with the `APP_` variables on top.

use figment::Figment;
use figment::providers::{Env, Format, Toml};
use serde::de::DeserializeOwned;

pub const FILE: &str = "config.toml";

pub fn confique<T: confique::Config>() -> T {
    T::builder().env().file(FILE).load().unwrap()
}

pub fn figment<T: DeserializeOwned>() -> T {
    let variables = Env::prefixed("APP_").split("__");
    Figment::new().merge(Toml::file(FILE)).merge(variables).extract().unwrap()
}

pub fn config<T: DeserializeOwned>() -> T {
    config::Config::builder()
        .add_source(config::File::new(FILE, config::FileFormat::Toml))
        .add_source(config::Environment::with_prefix("APP").prefix_separator("_").separator("__"))
        .build()
        .and_then(config::Config::try_deserialize)
        .unwrap()
}

/// The floor: the file alone, straight into the struct.
pub fn plain_toml<T: DeserializeOwned>() -> T {
    toml::from_str(&std::fs::read_to_string(FILE).unwrap()).unwrap()
}
