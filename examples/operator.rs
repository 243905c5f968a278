//! A service with flags for its settings, and a `config` command for whoever runs it.
//!
//! ```sh
//! cargo run --example operator -- --help
//! cargo run --example operator -- --port 9000 serve
//! cargo run --example operator -- config show
//! SHOP_DB__MAX_CONNS=50 cargo run --example operator -- config explain db.max_conns
//! ```

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, Subcommand};
use settings_core::{Secret, Settings, cli};

#[derive(Debug, Settings)]
#[settings(prefix = "SHOP", optional_file = "config.toml", dotenv)]
#[settings(profile_env = "SHOP_PROFILE", profiles = ["dev", "prod"])]
struct Config {
    /// Port to listen on.
    #[settings(default = 8080, range = 1024.., short = 'p', restart)]
    port: u16,
    /// How long a request may take.
    #[settings(default = "30s")]
    timeout: Duration,
    /// How much to log.
    #[settings(default = "info")]
    log: Log,
    /// Compress responses.
    #[settings(default = true)]
    compress: bool,
    /// Sites that may call the API from a browser.
    #[settings(default)]
    origins: Vec<String>,
    /// Labels to put on every metric.
    #[settings(default)]
    labels: BTreeMap<String, String>,
    /// The payment provider's key.
    #[settings(env = "PAYMENT_KEY", length = 16..)]
    api_key: Secret<String>,
    db: Database,
}

#[derive(Debug, Settings)]
struct Database {
    /// Where the database is.
    #[settings(example = "postgres://shop@localhost/shop")]
    url: String,
    /// The most connections to keep open.
    ///
    /// Keep the sum over all instances below the server's own limit.
    #[settings(default = 10, range = 1..=500)]
    max_conns: u32,
}

#[derive(Debug, Settings)]
#[settings(rename_all = "lowercase")]
enum Log {
    Error,
    Info,
    Debug,
}

/// A small shop.
#[derive(Parser)]
#[command(name = "shop", bin_name = "shop")]
struct Cli {
    #[command(flatten)]
    settings: cli::Flags<Config>,
    #[command(subcommand)]
    task: Task,
}

#[derive(Subcommand)]
enum Task {
    /// Start the service.
    Serve,
    /// Check, read and change the settings.
    Config(cli::Command<Config>),
}

fn main() -> ExitCode {
    let cli = Cli::try_parse().unwrap_or_else(|error| cli::redact(error).exit());
    // An application needs no `dir`. This one's files are not in the working folder.
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/files/operator");
    let loader = Config::loader().dir(folder).source(cli.settings);

    match cli.task {
        Task::Config(command) => command.run(&loader),
        Task::Serve => {
            println!("{:#?}", loader.load_or_exit());
            ExitCode::SUCCESS
        }
    }
}
