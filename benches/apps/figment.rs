//! The minimal application, on figment.

use figment::Figment;
use figment::providers::{Env, Format, Toml};

#[derive(serde::Deserialize)]
struct App {
    host: String,
    port: u16,
    debug: bool,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let app: App =
        Figment::new().merge(Toml::file("config.toml")).merge(Env::prefixed("APP_")).extract()?;
    println!("{}:{} {}", app.host, app.port, app.debug);
    Ok(())
}
