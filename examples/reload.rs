//! A web service that follows its settings file.
//!
//! Run `cargo run --example reload`, fetch the address that it prints, edit
//! `examples/files/reload/config.toml`, and fetch it again. A first argument names another file.

use std::net::{Ipv4Addr, SocketAddr};

use axum::Router;
use axum::extract::State;
use axum::routing::get;
use settings_core::{Live, Settings};
use tokio::net::TcpListener;

#[derive(Debug, Settings)]
#[settings(prefix = "APP")]
struct Config {
    /// The port on loopback; 0 takes any that is free.
    #[settings(default = 0, restart)]
    port: u16,
    #[settings(length = 1..)]
    greeting: String,
    #[settings(default = false)]
    shout: bool,
}

async fn greet(State(live): State<Live<Config>>) -> String {
    // One `get` for each request, so that its settings belong together.
    let config = live.get();
    if config.shout { config.greeting.to_uppercase() } else { config.greeting.clone() }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let own_file = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/files/reload/config.toml");
    let file = std::env::args_os().nth(1).unwrap_or(own_file.into());
    let live = Config::loader().file(file).watch()?;
    live.on_change(|_, _, paths| println!("changed: {paths:?}"));
    live.on_error(|error| eprintln!("{error}"));

    let listener =
        TcpListener::bind(SocketAddr::from((Ipv4Addr::LOCALHOST, live.get().port))).await?;
    println!("listening on http://{}", listener.local_addr()?);
    axum::serve(listener, Router::new().route("/", get(greet)).with_state(live)).await?;
    Ok(())
}
