//! The minimal application, on confique.

use confique::Config;

#[derive(Config)]
struct App {
    #[config(env = "APP_HOST")]
    host: String,
    #[config(env = "APP_PORT")]
    port: u16,
    #[config(env = "APP_DEBUG")]
    debug: bool,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let app = App::builder().env().file("config.toml").load()?;
    println!("{}:{} {}", app.host, app.port, app.debug);
    Ok(())
}
