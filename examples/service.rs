//! A service's settings, from defaults, `config.toml`, `.env` and the environment.
//!
//! `cargo run --example service` prints them. To see an error report, break some:
//! `APP_PORT=80 APP_DB__PORT=54x2 APP_TIMEOTU=5s cargo run --example service`.

use std::time::Duration;

use settings_core::{Secret, Settings};

#[derive(Debug, Settings)]
#[settings(prefix = "APP", optional_file = "config.toml", dotenv)]
struct Config {
    /// Port to listen on.
    #[settings(default = 8080, range = 1024..)]
    port: u16,
    /// How long a request may take.
    #[settings(default = "30s")]
    timeout: Duration,
    /// The payment provider's key.
    #[settings(env = "STRIPE_KEY", length = 16..)]
    api_key: Secret<String>,
    db: Database,
}

#[derive(Debug, Settings)]
struct Database {
    host: String,
    #[settings(default = 5432)]
    port: u16,
}

fn main() -> Result<(), settings_core::Error> {
    // An application calls `Config::load()`. This one's files are not in the working folder.
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/files/service");
    let (config, report) = Config::loader().dir(folder).load_with_report()?;

    println!("{config:#?}\n\n{report}");
    Ok(())
}
