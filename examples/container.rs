//! A service in a container: settings from variables, and secrets from mounted files.
//!
//! `cargo run --example container` reads a stand-in for the container's file system. A real one
//! says `secrets_dir = "/run/secrets"`, where Docker mounts secrets and Kubernetes can.

use settings_core::{Secret, Settings};

#[derive(Debug, Settings)]
#[settings(prefix = "SHOP", secrets_dir = "run/secrets")]
struct Config {
    /// From the file `api_key`.
    api_key: Secret<String>,
    /// From the file that `SHOP_SIGNING_KEY_FILE` names.
    signing_key: Secret<String>,
    db: Database,
}

#[derive(Debug, Settings)]
struct Database {
    host: String,
    /// From the file `db/password`.
    password: Secret<String>,
}

fn main() -> Result<(), settings_core::Error> {
    // What the container's manifest would set.
    let variables = [("SHOP_DB__HOST", "postgres"), ("SHOP_SIGNING_KEY_FILE", "run/signing.key")];
    let root = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/files/container");
    let (config, report) = Config::loader().dir(root).env(variables).load_with_report()?;

    println!("{config:?}\n\n{report}");
    Ok(())
}
