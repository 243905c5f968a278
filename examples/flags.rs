//! A tool whose whole command line is its settings.
//!
//! `cargo run --example flags -- --help`, then `cargo run --example flags -- -n Ada --no-polite`.

use settings_core::Settings;

/// Greets someone.
#[derive(Settings)]
#[settings(prefix = "GREET", cli)]
struct Config {
    /// Who to greet.
    #[settings(short = 'n')]
    name: String,
    /// Use a formal greeting.
    #[settings(default = true)]
    polite: bool,
}

fn main() -> Result<(), settings_core::Error> {
    let config = Config::load()?;
    println!("{}, {}!", if config.polite { "Good day" } else { "Hi" }, config.name);
    Ok(())
}
