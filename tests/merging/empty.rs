//! What counts as not set takes no part in the merge.

use std::collections::BTreeMap;

use settings_core::Settings;

use crate::common::*;
use crate::{Pool, pool};

#[test]
fn an_empty_variable_replaces_no_section() {
    #[derive(Settings)]
    #[settings(ignore_empty)]
    struct Config {
        #[settings(merge = "replace")]
        pool: Pool,
    }
    let loader = with_env::<Config>(&[("POOL__MAX_SIZE", "")])
        .text("a.toml", "pool = { name = 'n', max_size = 8 }");
    assert_eq!(clean(loader).pool, pool("n", 8));
}

#[test]
fn an_empty_variable_chooses_no_variant() {
    #[derive(Debug, PartialEq, Settings)]
    enum Schedule {
        Cron {
            line: String,
        },
        Every {
            #[settings(default = 5)]
            minutes: u8,
        },
    }
    #[derive(Settings)]
    #[settings(ignore_empty)]
    struct Config {
        schedule: Schedule,
    }
    let loader = with_env::<Config>(&[("SCHEDULE__EVERY__MINUTES", "")])
        .text("a.toml", "schedule.cron.line = '@daily'");
    assert_eq!(clean(loader).schedule, Schedule::Cron { line: "@daily".into() });
}

#[test]
fn an_empty_variable_for_an_item_leaves_an_optional_list_or_map_none() {
    #[derive(Settings)]
    #[settings(prefix = "APP", ignore_empty)]
    struct Config {
        peers: Option<Vec<String>>,
        quotas: Option<BTreeMap<String, u32>>,
    }
    let config: Config = clean(with_env(&[("APP_PEERS__0", ""), ("APP_QUOTAS__EU", "")]));
    assert_eq!((config.peers, config.quotas), (None, None));
}

#[test]
fn a_reference_that_gives_nothing_leaves_an_optional_section_none() {
    #[derive(Debug, PartialEq, Settings)]
    struct Metrics {
        #[settings(default = 15)]
        interval: u8,
    }
    #[derive(Settings)]
    #[settings(interpolate)]
    struct Config {
        metrics: Option<Metrics>,
    }
    let loader = with_text::<Config>("a.toml", "metrics.interval = '${SCRAPE_EVERY:-}'");
    assert_eq!(loader.load().unwrap().metrics, None);
}

#[test]
fn a_required_map_with_only_nulls_is_empty() {
    #[derive(Debug, Settings)]
    struct Config {
        limits: std::collections::BTreeMap<String, u8>,
    }
    assert!(clean(with_text::<Config>("c.yaml", "limits: {a: null}")).limits.is_empty());
}

#[test]
fn an_empty_variable_for_an_option_chooses_no_variant_and_replaces_no_table() {
    #[derive(Debug, PartialEq, Settings)]
    struct Db {
        #[settings(default = 5)]
        port: u16,
        note: Option<String>,
    }
    #[derive(Debug, PartialEq, Settings)]
    enum Store {
        Disk { path: String },
        Db(Db),
    }
    #[derive(Debug, PartialEq, Settings)]
    struct Config {
        store: Option<Store>,
        #[settings(merge = "replace")]
        db: Option<Db>,
        #[settings(default, merge = "replace")]
        all: std::collections::BTreeMap<String, Db>,
    }
    for text in ["", "store.disk.path = 'a'\ndb.port = 1\nall.z.port = 2"] {
        let load = |variables: &[_]| clean(with_env::<Config>(variables).text("a.toml", text));
        for name in ["STORE__DB__NOTE", "DB__NOTE", "ALL__X__NOTE"] {
            assert_eq!(load(&[(name, "")]), load(&[]), "{name} over {text}");
        }
    }
    let loader =
        with_env::<Config>(&[("DB__NOTE", "")]).text("a.toml", "db = { port = 1, note = 'n' }");
    assert_eq!(clean(loader).db, Some(Db { port: 1, note: None }));
}
