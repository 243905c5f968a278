//! The settings of a whole service move over unchanged, and again with one line more on each type.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use serde::Serialize;

use super::*;

fn default_listen() -> SocketAddr {
    "0.0.0.0:8080".parse().unwrap()
}

fn default_workers() -> usize {
    4
}

fn default_backlog() -> u32 {
    1024
}

fn default_max_body() -> u64 {
    1 << 20
}

fn default_read_timeout() -> Duration {
    Duration::from_secs(30)
}

fn default_write_timeout() -> Duration {
    Duration::from_secs(30)
}

fn default_idle_timeout() -> Duration {
    Duration::from_secs(75)
}

fn default_base_path() -> String {
    "/".into()
}

fn yes() -> bool {
    true
}

fn default_min_version() -> String {
    "1.2".into()
}

fn default_schema() -> String {
    "public".into()
}

fn default_min_size() -> u32 {
    1
}

fn default_max_size() -> u32 {
    16
}

fn default_acquire_timeout() -> Duration {
    Duration::from_secs(5)
}

fn default_max_attempts() -> u8 {
    3
}

fn default_initial_delay() -> Duration {
    Duration::from_secs(1)
}

fn default_max_delay() -> Duration {
    Duration::from_secs(60)
}

fn default_multiplier() -> f64 {
    2.0
}

fn default_rate_per_minute() -> u32 {
    60
}

fn default_rotate_bytes() -> u64 {
    10 << 20
}

fn default_keep_files() -> u16 {
    7
}

fn default_namespace() -> String {
    "shop".into()
}

fn default_buckets() -> Vec<f64> {
    vec![0.1, 1.0]
}

fn default_interval() -> Duration {
    Duration::from_secs(15)
}

fn default_sample_ratio() -> f64 {
    0.01
}

fn default_session_ttl() -> Duration {
    Duration::from_secs(3600)
}

fn default_refresh_ttl() -> Duration {
    Duration::from_secs(86_400)
}

fn default_clock_skew() -> Duration {
    Duration::from_secs(30)
}

fn default_cookie_name() -> String {
    "sid".into()
}

fn default_bcrypt_cost() -> u8 {
    12
}

fn default_concurrency() -> usize {
    8
}

fn default_poll_interval() -> Duration {
    Duration::from_secs(2)
}

fn default_visibility() -> Duration {
    Duration::from_secs(300)
}

fn default_service_name() -> String {
    "shop".into()
}

fn default_environment() -> String {
    "dev".into()
}

fn default_shutdown_grace() -> Duration {
    Duration::from_secs(20)
}

fn default_data_dir() -> PathBuf {
    "/var/lib/shop".into()
}

macro_rules! service {
    ($(#[$added:meta])*) => {
        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Http {
            #[serde(default = "default_listen")] pub listen: SocketAddr,
            #[serde(default = "default_workers")] pub workers: usize,
            #[serde(default = "default_backlog")] pub backlog: u32,
            #[serde(default = "default_max_body")] pub max_body: u64,
            #[serde(with = "humantime_serde", default = "default_read_timeout")] pub read_timeout: Duration,
            #[serde(with = "humantime_serde", default = "default_write_timeout")] pub write_timeout: Duration,
            #[serde(with = "humantime_serde", default = "default_idle_timeout")] pub idle_timeout: Duration,
            pub compression: Switch,
            #[serde(default)] pub trusted_proxies: Vec<IpAddr>,
            pub cors_origins: OneOrMany,
            #[serde(default)] pub headers: BTreeMap<String, String>,
            pub tls: Option<Tls>,
            #[serde(default = "default_base_path")] pub base_path: String,
            #[serde(default = "yes")] pub http2: bool,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Tls {
            pub cert_file: PathBuf,
            pub key_file: PathBuf,
            pub client_ca: Option<PathBuf>,
            #[serde(default)] pub verify_client: bool,
            #[serde(default = "default_min_version")] pub min_version: String,
            #[serde(default)] pub ciphers: Vec<String>,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Database {
            pub url: String,
            pub password: Option<String>,
            #[serde(default)] pub pool: Pool,
            #[serde(with = "humantime_serde", default)] pub statement_timeout: Option<Duration>,
            #[serde(default = "yes")] pub migrate: bool,
            #[serde(default = "default_schema")] pub schema: String,
            #[serde(default)] pub replicas: Vec<Endpoint>,
            #[serde(default)] pub log_queries: bool,
            pub application_name: Option<String>,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Pool {
            #[serde(default = "default_min_size")] pub min_size: u32,
            #[serde(default = "default_max_size")] pub max_size: u32,
            #[serde(with = "humantime_serde", default = "default_acquire_timeout")] pub acquire_timeout: Duration,
            #[serde(with = "humantime_serde", default)] pub max_lifetime: Option<Duration>,
            #[serde(default = "yes")] pub test_on_borrow: bool,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Retry {
            #[serde(default = "default_max_attempts")] pub max_attempts: u8,
            #[serde(with = "humantime_serde", default = "default_initial_delay")] pub initial_delay: Duration,
            #[serde(with = "humantime_serde", default = "default_max_delay")] pub max_delay: Duration,
            #[serde(default = "default_multiplier")] pub multiplier: f64,
            #[serde(default = "yes")] pub jitter: bool,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Mail {
            pub relay: Endpoint,
            pub sender: String,
            pub reply_to: Option<String>,
            pub username: Option<String>,
            pub password: Option<String>,
            pub starttls: Switch,
            #[serde(default = "default_rate_per_minute")] pub rate_per_minute: u32,
            #[serde(flatten)] pub retry: Retry,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Log {
            #[serde(default)] pub level: Level,
            #[serde(default)] pub filters: BTreeMap<String, Level>,
            #[serde(default)] pub json: bool,
            pub colour: Option<Switch>,
            pub file: Option<PathBuf>,
            #[serde(default = "default_rotate_bytes")] pub rotate_bytes: u64,
            #[serde(default = "default_keep_files")] pub keep_files: u16,
            #[serde(default = "yes")] pub access_log: bool,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Metrics {
            #[serde(default)] pub enabled: bool,
            pub listen: Option<SocketAddr>,
            #[serde(default = "default_namespace")] pub namespace: String,
            #[serde(default = "default_buckets")] pub buckets: Vec<f64>,
            pub push_to: Option<Endpoint>,
            #[serde(with = "humantime_serde", default = "default_interval")] pub interval: Duration,
            #[serde(default = "default_sample_ratio")] pub sample_ratio: f64,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Auth {
            pub issuer: String,
            pub audiences: OneOrMany,
            pub jwt_secret: String,
            #[serde(with = "humantime_serde", default = "default_session_ttl")] pub session_ttl: Duration,
            #[serde(with = "humantime_serde", default = "default_refresh_ttl")] pub refresh_ttl: Duration,
            #[serde(with = "humantime_serde", default = "default_clock_skew")] pub clock_skew: Duration,
            #[serde(default)] pub allow_signup: bool,
            #[serde(default)] pub admins: Vec<String>,
            #[serde(default = "default_cookie_name")] pub cookie_name: String,
            #[serde(default = "default_bcrypt_cost")] pub bcrypt_cost: u8,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Jobs {
            #[serde(default = "default_concurrency")] pub concurrency: usize,
            #[serde(with = "humantime_serde", default = "default_poll_interval")] pub poll_interval: Duration,
            #[serde(with = "humantime_serde", default = "default_visibility")] pub visibility: Duration,
            #[serde(default)] pub queues: BTreeMap<String, u8>,
            pub dead_letters: Option<String>,
            #[serde(flatten)] pub retry: Retry,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Identity {
            #[serde(default = "default_service_name")] pub service_name: String,
            #[serde(default = "default_environment")] pub environment: String,
            pub region: Option<String>,
            #[serde(default)] pub shard: u16,
            pub public_url: Option<String>,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "kebab-case")]
        pub struct Config {
            #[serde(flatten)] pub identity: Identity,
            pub http: Http,
            pub database: Database,
            pub storage: Storage,
            pub mail: Option<Mail>,
            #[serde(default)] pub log: Log,
            #[serde(default)] pub metrics: Metrics,
            pub auth: Auth,
            #[serde(default)] pub jobs: Jobs,
            #[serde(default)] pub features: BTreeMap<String, Switch>,
            #[serde(with = "humantime_serde", default = "default_shutdown_grace")] pub shutdown_grace: Duration,
            #[serde(default = "default_data_dir")] pub data_dir: PathBuf,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(untagged)]
        pub enum Switch {
            Flag(bool),
            Mode(String),
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(untagged)]
        pub enum OneOrMany {
            One(String),
            Many(Vec<String>),
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(untagged)]
        pub enum Endpoint {
            Url(String),
            Parts { host: String, port: u16, #[serde(default)] weight: u8 },
        }

        #[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(rename_all = "lowercase")]
        pub enum Level {
            Debug,
            #[default] Info,
            Warn,
        }

        #[derive(Debug, PartialEq, Serialize, Deserialize)]
        $(#[$added])*
        #[serde(tag = "backend", rename_all = "lowercase", rename_all_fields = "kebab-case")]
        pub enum Storage {
            Memory,
            Disk { root: PathBuf, #[serde(default)] fsync: bool },
            S3 { bucket: String, access_key: String, secret_key: String, part_size: u32, #[serde(default)] path_style: bool },
        }

        impl Default for Pool {
            fn default() -> Self {
                toml::from_str("").unwrap()
            }
        }

        impl Default for Log {
            fn default() -> Self {
                toml::from_str("").unwrap()
            }
        }

        impl Default for Metrics {
            fn default() -> Self {
                toml::from_str("").unwrap()
            }
        }

        impl Default for Jobs {
            fn default() -> Self {
                toml::from_str("").unwrap()
            }
        }
    };
}

mod unchanged {
    use super::*;

    service!();
}

mod moved {
    use super::*;

    service!(#[derive(Settings)] #[settings(serde)]);
}

const FILE: &str = r#"
region = "eu-1"
shard = 3
features = { search = true, checkout = "beta" }

[http]
compression = "gzip"
cors-origins = ["https://a.test", "https://b.test"]
read-timeout = "1m 30s"
tls = { cert-file = "a.pem", key-file = "a.key" }

[database]
url = "postgres://db/shop"
replicas = ["postgres://r1/shop", { host = "r2", port = 5433 }]
pool.max-size = 32

[storage]
backend = "s3"
bucket = "assets"
access-key = "0042"
secret-key = "hunter2"
part-size = 8

[mail]
relay = { host = "smtp", port = 25 }
sender = "shop@a.test"
starttls = true
max-attempts = 5

[auth]
issuer = "https://id.a.test"
audiences = "shop"
jwt-secret = "hunter2"

[jobs]
initial-delay = "250ms"
"#;

fn tree(config: impl Serialize) -> serde_json::Value {
    serde_json::to_value(config).unwrap()
}

/// What each way in makes of the file under these variables.
fn loads(pairs: &[(&str, &str)]) -> [Result<(serde_json::Value, settings_core::Report), Error>; 2] {
    [
        plain::<unchanged::Config>("c.toml", FILE, pairs)
            .load_with_report()
            .map(|it| (tree(it.0), it.1)),
        derived::<moved::Config>("c.toml", FILE, pairs)
            .load_with_report()
            .map(|it| (tree(it.0), it.1)),
    ]
}

#[test]
fn the_file_gives_what_the_toml_crate_gives() {
    assert!(moved::Config::schema().settings().count() >= 100);
    for (config, report) in loads(&[]).map(Result::unwrap) {
        assert_eq!(config, tree(toml::from_str::<unchanged::Config>(FILE).unwrap()));
        assert!(report.warnings().is_empty(), "{report}");
        assert_eq!(report.entry("database.pool.max-size").unwrap().value(), "32");
        assert_lacks(report, "hunter2");
    }
}

#[test]
fn variables_reach_every_part() {
    let changes = [
        ("APP_SHARD", "4", "shard = 3", "shard = 4"),
        ("APP_SERVICE_NAME", "7", "region =", "service-name = '7'\nregion ="),
        ("APP_FEATURES__CHECKOUT", "false", "\"beta\"", "false"),
        ("APP_DATABASE__REPLICAS__1__PORT", "1", "5433", "1"),
        ("APP_STORAGE__PART_SIZE", "16", "part-size = 8", "part-size = 16"),
        ("APP_STORAGE__PATH_STYLE", "1", "bucket =", "path-style = true\nbucket ="),
        ("APP_STORAGE__ACCESS_KEY", "1234", "0042", "1234"),
        ("APP_MAIL__MAX_DELAY", "2m", "sender =", "max-delay = '2m'\nsender ="),
        ("APP_LOG__LEVEL", "warn", "[jobs]", "[log]\nlevel = 'warn'\n[jobs]"),
    ];
    let edited = changes.iter().fold(FILE.to_owned(), |text, it| text.replacen(it.2, it.3, 1));
    for (config, report) in loads(&changes.map(|it| (it.0, it.1))).map(Result::unwrap) {
        assert_eq!(config, tree(toml::from_str::<unchanged::Config>(&edited).unwrap()));
        assert!(report.warnings().is_empty(), "{report}");
    }
}

#[test]
fn every_problem_is_reported_at_once() {
    let pairs = [
        ("APP_SHARD", "x"),
        ("APP_STORAGE__PART_SIZE", "x"),
        ("APP_MAIL__JITTER", "x"),
        ("APP_HTTP__WORKRES", "1"),
    ];
    for error in loads(&pairs).map(Result::unwrap_err) {
        let mut paths = Vec::from_iter(outline(&error).into_iter().map(|it| it.0));
        paths.sort();
        assert_eq!(paths, ["mail.jitter", "shard", "storage.part-size"]);
        assert_has(error, "did you mean APP_HTTP__WORKERS?");
    }
}
