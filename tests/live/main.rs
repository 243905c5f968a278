//! `Live`, on the real file system.

mod changes;
#[path = "../common/mod.rs"]
mod common;
#[cfg(unix)]
mod folders;
mod receivers;
mod reloads;
mod restarts;
mod retries;
mod saving;
#[cfg(unix)]
mod unannounced;
#[cfg(unix)]
mod volumes;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use common::*;
use settings_core::live::WatchOptions;
use settings_core::{Live, Loader, Secret, Settings};

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug, Settings)]
#[settings(prefix = "APP", validate = Self::check, profiles = ["dev", "prod"])]
struct Config {
    #[settings(default = 1, alias = "least")]
    min_size: u32,
    #[settings(default = 100)]
    max_size: u32,
    #[settings(default = 80, restart)]
    port: u16,
    key: Option<Secret<String>>,
    #[settings(default)]
    labels: BTreeMap<String, String>,
    tls: Option<Tls>,
}

#[derive(Debug, Settings)]
struct Tls {
    #[settings(restart)]
    version: u8,
    #[settings(default)]
    cert: String,
}

impl Config {
    fn check(&self) -> Result<(), &'static str> {
        assert_ne!(self.min_size, 666, "a validator may panic");
        if self.min_size <= self.max_size { Ok(()) } else { Err("min_size is above max_size") }
    }
}

#[derive(Debug, PartialEq, Settings)]
#[settings(tag = "kind")]
enum Sink {
    Off,
    File { path: String },
    Tcp { host: String },
}

#[derive(Debug, Settings)]
#[settings(unknown = "deny")]
struct Shapes {
    #[settings(default = "off")]
    sink: Sink,
    #[settings(default, merge = "append")]
    list: Vec<u8>,
    #[settings(default = fastrand::u64(..))]
    id: u64,
    #[settings(parse_with = fs::read_to_string)]
    cert: Option<String>,
}

/// A `Live`, and what its callbacks have been told: the changed paths, or the error.
struct Watched {
    live: Live<Config>,
    events: Receiver<Result<String, String>>,
}

impl Watched {
    fn new(loader: Loader<Config>) -> Self {
        Self::with(loader, WatchOptions::default().debounce(Duration::from_millis(20)))
    }

    fn with(loader: Loader<Config>, options: WatchOptions) -> Self {
        let live = loader.watch_with(options).unwrap();
        let (changes, events) = channel();
        let errors = changes.clone();
        live.on_change(move |_, _, paths| _ = changes.send(Ok(format!("{paths:?}"))));
        live.on_error(move |error| _ = errors.send(Err(error.to_string())));
        Self { live, events }
    }

    /// Waits for a change. A save that is not atomic may be seen halfway first, as an error.
    #[track_caller]
    fn changed(&self, paths: &str) -> Arc<Config> {
        let change = std::iter::repeat_with(|| self.events.recv_timeout(PATIENCE).unwrap())
            .find_map(Result::ok);
        assert_eq!(change.unwrap(), paths);
        self.live.get()
    }

    #[track_caller]
    fn failed(&self, message: &str) {
        while !self.events.recv_timeout(PATIENCE).expect(message).unwrap_err().contains(message) {}
    }
}

fn loader(dir: &Path) -> Loader<Config> {
    with_env(&[]).dir(dir).optional_file("app.toml")
}

/// Saves as editors and deployment tools do.
fn replace(dir: &Path, name: &str, text: &str) {
    fs::create_dir_all(dir.join(name).parent().unwrap()).unwrap();
    fs::rename(write(dir, ".new", text), dir.join(name)).unwrap();
}
