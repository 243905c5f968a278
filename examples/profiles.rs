//! One set of files for several environments.
//!
//! Compare `cargo run --example profiles` with `APP_ENV=prod cargo run --example profiles`.

use settings_core::Settings;

#[derive(Debug, Settings)]
#[settings(prefix = "APP", file = "config.yaml", interpolate)]
#[settings(profile_env = "APP_ENV", default_profile = "dev", profiles = ["dev", "prod"])]
struct Config {
    host: String,
    /// Built from `host` by a reference, whichever layer sets that.
    public_url: String,
    workers: u8,
    log_level: LogLevel,
}

#[derive(Debug, Settings)]
enum LogLevel {
    Debug,
    Warn,
}

fn main() -> Result<(), settings_core::Error> {
    let loader =
        Config::loader().dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/files/profiles"));
    let (_, report) = loader.load_with_report()?;
    println!("profile {}\n\n{report}\n", report.profile().unwrap_or_default());

    // In a test, this finds a mistake in any profile before it is deployed.
    for (name, config) in loader.load_profiles()? {
        println!("{name}: {} workers at {}", config.workers, config.public_url);
    }
    Ok(())
}
