//! Settings types that the tests share.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use settings_core::{ByteSize, Schema, Secret, Settings, Value, generate};

pub type Generator = fn(&Schema) -> String;

pub const TEMPLATES: [(&str, Generator); 3] =
    [("app.toml", generate::toml), ("app.yaml", generate::yaml), (".env", generate::dotenv)];

/// A small service.
#[derive(Debug, PartialEq, Settings)]
#[settings(prefix = "APP", profile_env = "APP_ENV", profiles = ["dev", "prod"])]
pub struct Service {
    /// Port to listen on.
    ///
    /// Ports below 1024 need root.
    #[settings(default = 8080, range = 1024.., restart, meta(group = "Network"))]
    pub port: u16,
    /// How much to log.
    #[settings(default = "info")]
    pub level: Level,
    #[settings(env = "STRIPE_KEY", length = 4..)]
    pub api_key: Secret<String>,
    /// The main database.
    pub db: Database,
    /// Serve HTTPS.
    pub tls: Option<Tls>,
    #[settings(default)]
    pub regions: Vec<Region>,
    #[settings(deprecated = "use port", default = 80)]
    pub listen: u16,
}

#[derive(Debug, PartialEq, Settings)]
#[settings(rename_all = "lowercase")]
pub enum Level {
    /// Everything.
    Debug,
    Info,
    #[settings(alias = "warning")]
    Warn,
}

#[derive(Debug, PartialEq, Settings)]
pub struct Database {
    #[settings(url = ["postgres"], example = "postgres://db/app")]
    pub url: String,
    #[settings(default = 10, range = 1..100, alias = "pool")]
    pub max_conns: u32,
    #[settings(default = "30s")]
    pub timeout: Duration,
}

#[derive(Debug, PartialEq, Settings)]
pub struct Tls {
    pub cert: PathBuf,
    #[settings(default = true)]
    pub verify: bool,
}

#[derive(Debug, PartialEq, Settings)]
pub struct Region {
    #[settings(pattern = r"^[a-z]+-\d$")]
    pub name: String,
    #[settings(default = 1.5)]
    pub weight: Option<f64>,
}

#[derive(Debug, PartialEq, Settings)]
#[settings(tag = "kind", rename_all = "lowercase")]
pub enum Storage {
    Memory,
    /// Files on a local disk.
    Disk {
        #[settings(default = "/var/data")]
        root: PathBuf,
        #[settings(default = "1GiB")]
        quota: ByteSize,
    },
    S3 {
        bucket: String,
        #[settings(default = 3)]
        quota: u8,
        retry: Retry,
    },
}

#[derive(Debug, PartialEq, Settings)]
#[settings(rename_all = "lowercase")]
pub enum Backoff {
    Never,
    Fixed(Duration),
    Growing {
        #[settings(default = 2)]
        factor: u8,
    },
}

#[derive(Debug, PartialEq, Settings)]
#[settings(default)]
pub struct Retry {
    pub attempts: u8,
    #[settings(default = "2s")]
    pub pause: Duration,
}

impl Default for Retry {
    fn default() -> Self {
        Self { attempts: 3, pause: Duration::from_secs(99) }
    }
}

#[derive(Debug, PartialEq, Settings)]
pub struct Route {
    #[settings(default = "/")]
    pub path: String,
    #[settings(default)]
    pub routes: Vec<Route>,
    pub fallback: Option<Box<Route>>,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Foreign {
    pub size: u8,
    #[serde(default)]
    pub label: String,
}

#[derive(Debug, Default, PartialEq, Deserialize)]
pub struct Unseen {
    pub size: u8,
}

#[derive(Debug, PartialEq, Settings)]
pub struct Limits {
    #[settings(default = 100)]
    pub burst: u32,
}

fn hex(text: &str) -> Result<u32, std::num::ParseIntError> {
    u32::from_str_radix(text, 16)
}

fn region(name: &str, weight: Option<f64>) -> Region {
    Region { name: name.to_owned(), weight }
}

/// Every kind of default, and nothing required.
#[derive(Debug, PartialEq, Settings)]
#[settings(prefix = "ALL", interpolate)]
pub struct Everything {
    #[doc = "A comment with ${REF}, a \" and a ' in it.\rport = 1\u{2028}port: 1\u{7}"]
    #[settings(default = "a \"b\" 'c' #d ${E} $${F} \\n |\nsecond line ")]
    pub awkward: String,
    #[settings(default = format!("${{{}}}", "HOME"))]
    pub typed_reference: String,
    #[settings(default = "007")]
    pub digits: String,
    #[settings(default = "no")]
    pub word: String,
    #[settings(default)]
    pub empty: String,
    #[settings(default = Some(String::new()))]
    pub some_empty: Option<String>,
    #[settings(default = "0o750")]
    pub mode: u32,
    #[settings(default = u128::MAX)]
    pub huge: u128,
    #[settings(default = f32::INFINITY)]
    pub infinite: f32,
    #[settings(default = "yes")]
    pub flag: bool,
    #[settings(default = 90)]
    pub seconds: Duration,
    #[settings(default = "[::1]:80")]
    pub address: SocketAddr,
    #[settings(default = "a, b")]
    pub words: Vec<String>,
    #[settings(default = ["a,b", ""])]
    pub commas: Vec<String>,
    #[settings(default = "1;2", separator = ";", range = 1..=9, length = 1..=3)]
    pub numbers: Vec<u8>,
    #[settings(default = ["base"], merge = "append")]
    pub appended: Vec<String>,
    #[settings(default = "a=1, b.c=2")]
    pub weights: BTreeMap<String, u8>,
    #[settings(default = 255, parse_with = hex)]
    pub typed_custom: u32,
    #[settings(default = "ff", parse_with = hex)]
    pub custom: u32,
    #[settings(default = "data", resolve)]
    pub data: PathBuf,
    #[settings(default = r#"{"a": [1, null]}"#)]
    pub free: Value,
    #[settings(default = serde_json::json!(5))]
    pub json: serde_json::Value,
    #[settings(default = 1, no_env)]
    pub file_only: u8,
    #[settings(default = vec![region("eu-1", Some(2.0))])]
    pub regions: Vec<Region>,
    #[settings(default = vec![region("eu-1", None)])]
    pub cleared: Vec<Region>,
    #[settings(default = BTreeMap::from([("home".to_owned(), region("eu-2", Some(1.0)))]))]
    pub named: BTreeMap<String, Region>,
    pub retry: Retry,
    #[settings(default = Retry { attempts: 7, pause: Duration::from_millis(1500) })]
    pub eager: Retry,
    #[settings(default = r#"{"attempts": 9}"#)]
    pub spelt: Retry,
    #[settings(default = Retry { attempts: 8, pause: Duration::ZERO }, merge = "replace")]
    pub replaced: Retry,
    pub unused: Option<Retry>,
    #[settings(default = Some(Tls { cert: "/c.pem".into(), verify: false }))]
    pub tls: Option<Tls>,
    #[settings(default = "disk")]
    pub storage: Storage,
    #[settings(default = Storage::S3 { bucket: "b".into(), quota: 4, retry: Retry::default() })]
    pub archive: Storage,
    #[settings(default = "never")]
    pub backoff: Backoff,
    #[settings(default = Backoff::Growing { factor: 3 })]
    pub growing: Backoff,
    pub route: Route,
    #[settings(default = Foreign { size: 1, label: "x".into() })]
    pub foreign: Foreign,
    #[settings(default)]
    pub unseen: Unseen,
    #[settings(flatten)]
    pub limits: Limits,
}

/// Flattened parts of each kind.
#[derive(Debug, PartialEq, Settings)]
#[settings(prefix = "FLAT")]
pub struct Flat {
    /// Where data is kept.
    #[settings(flatten, default = Storage::Disk { root: "/d".into(), quota: ByteSize::new(5) })]
    pub storage: Storage,
    #[settings(flatten)]
    pub tls: Option<Tls>,
    /// Weights by name.
    #[settings(flatten)]
    pub rest: BTreeMap<String, u8>,
}
