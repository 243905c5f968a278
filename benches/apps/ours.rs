//! A minimal application: a TOML file with variables on top.

use settings_core::Settings;

#[derive(Settings)]
#[settings(prefix = "APP", file = "config.toml")]
struct App {
    host: String,
    port: u16,
    debug: bool,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let app = App::load()?;
    println!("{}:{} {}", app.host, app.port, app.debug);
    Ok(())
}
