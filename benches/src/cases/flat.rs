//! Twenty flat fields, all from variables.
#![expect(dead_code, reason = "confique's derive writes functions that nothing calls")]

use std::collections::HashMap;
use std::env;

use settings_core::Settings;

use super::{Case, Goal, Input};
use crate::Contender;

pub const CASE: Case = Case {
    name: "flat",
    size: 20,
    input,
    ours: |_| Contender::checked("ours", &expected(), || Flat::load().unwrap()),
    peers,
    goal: Goal::Peer { name: "envy", time: 1.0, memory: None },
};

macro_rules! flat {
    ($($field:ident: $kind:ty = $value:literal, $variable:tt;)*) => {
        #[derive(PartialEq, Settings, serde::Deserialize, confique::Config)]
        #[settings(prefix = "APP")]
        pub struct Flat {
            $(#[config(env = $variable)] $field: $kind,)*
        }

        pub fn expected() -> Flat {
            Flat { $($field: $value.to_owned(),)* }
        }

        pub fn input(_: usize) -> Input {
            Input { file: None, variables: vec![$(($variable.to_owned(), $value.to_string()),)*] }
        }

        fn by_hand(mut variable: impl FnMut(&str) -> Option<String>) -> Flat {
            Flat { $($field: variable($variable).unwrap().parse().unwrap(),)* }
        }
    };
}

flat! {
    host: String = "api.example.test", "APP_HOST";
    port: u16 = 8443, "APP_PORT";
    workers: usize = 16, "APP_WORKERS";
    debug: bool = true, "APP_DEBUG";
    log_level: String = "info", "APP_LOG_LEVEL";
    database_url: String = "postgres://db.example.test/app", "APP_DATABASE_URL";
    pool_size: u32 = 32, "APP_POOL_SIZE";
    timeout_ms: u64 = 2500, "APP_TIMEOUT_MS";
    retries: u8 = 3, "APP_RETRIES";
    sample_rate: f64 = 0.25, "APP_SAMPLE_RATE";
    region: String = "eu-west-1", "APP_REGION";
    bucket: String = "uploads", "APP_BUCKET";
    use_tls: bool = true, "APP_USE_TLS";
    max_body: u64 = 1048576, "APP_MAX_BODY";
    cache_ttl: u32 = 300, "APP_CACHE_TTL";
    queue_name: String = "jobs", "APP_QUEUE_NAME";
    clock_skew: i32 = -5, "APP_CLOCK_SKEW";
    backoff: f64 = 1.5, "APP_BACKOFF";
    read_only: bool = false, "APP_READ_ONLY";
    service_name: String = "checkout", "APP_SERVICE_NAME";
}

fn peers(_: usize) -> Vec<Contender> {
    let expected = &expected();
    vec![
        Contender::checked("envy", expected, || envy::prefixed("APP_").from_env().unwrap()),
        Contender::checked("confique", expected, || {
            <Flat as confique::Config>::builder().env().load().unwrap()
        }),
        Contender::checked("config", expected, || {
            let variables = config::Environment::with_prefix("APP");
            let merged = config::Config::builder().add_source(variables).build().unwrap();
            merged.try_deserialize().unwrap()
        }),
        Contender::checked("figment", expected, || {
            figment::Figment::from(figment::providers::Env::prefixed("APP_")).extract().unwrap()
        }),
        Contender::checked("by hand", expected, || by_hand(|name| env::var(name).ok())),
        // The floor for anything that notices a misspelt variable.
        Contender::checked("by hand, with a scan", expected, || {
            let mut found: HashMap<_, _> =
                env::vars().filter(|(name, _)| name.starts_with("APP_")).collect();
            by_hand(|name| found.remove(name))
        }),
    ]
}
