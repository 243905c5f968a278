//! A reference gives a copy, which later layers change as they would the original.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::time::Duration;

use settings_core::Settings;

use crate::common::*;

#[test]
fn a_later_layer_changes_the_variant_of_a_copy() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind")]
    enum Database {
        Postgres {
            #[settings(default = 5432)]
            port: u16,
        },
        Mysql {
            #[settings(default = 3306)]
            port: u16,
        },
    }
    #[derive(Debug, Settings)]
    #[settings(interpolate, unknown = "deny")]
    struct Config {
        main: Database,
        replica: Database,
    }
    let text = "main.kind = 'postgres'\nreplica = '${this.main}'";
    let config = clean(with_text::<Config>("c.toml", text).env([("REPLICA__KIND", "mysql")]));
    assert_eq!(config.main, Database::Postgres { port: 5432 });
    assert_eq!(config.replica, Database::Mysql { port: 3306 });
}

#[test]
fn a_copy_is_appended_to_the_layers_under_it() {
    #[derive(Debug, Settings)]
    #[settings(interpolate)]
    struct Config {
        extra: Vec<u8>,
        #[settings(merge = "append")]
        all: Vec<u8>,
    }
    let loader = with_text::<Config>("a.toml", "all = [1]\nextra = [2]");
    assert_eq!(clean(loader.text("b.toml", "all = '${this.extra}'")).all, [1, 2]);
}

#[test]
fn a_typed_default_is_cloned_into_an_option() {
    #[derive(Clone, Debug, PartialEq)]
    struct Quoted(String);
    impl FromStr for Quoted {
        type Err = String;
        fn from_str(text: &str) -> Result<Self, String> {
            Ok(Self(format!("<{text}>")))
        }
    }
    #[derive(Clone, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
    struct Counted {
        #[serde(skip)]
        count: u8,
        size: u8,
    }
    #[derive(Debug, Settings)]
    #[settings(interpolate)]
    struct Config {
        #[settings(default = Quoted("a".into()))]
        name: Quoted,
        other_name: Option<Quoted>,
        #[settings(default = Counted { count: 9, size: 1 })]
        pool: Counted,
        other_pool: Option<Counted>,
        #[settings(default = Counted { count: 0, size: 0 })]
        third_pool: Counted,
    }
    let text =
        "other_name = '${this.name}'\nother_pool = '${this.pool}'\nthird_pool = '${this.pool}'";
    let config = clean(with_text::<Config>("c.toml", text));
    assert_eq!(config.other_name, Some(Quoted("a".into())));
    assert_eq!(config.other_pool, Some(Counted { count: 9, size: 1 }));
    assert_eq!(config.third_pool, Counted { count: 9, size: 1 });
}

#[test]
fn a_path_spells_a_typed_key_as_the_file_or_as_the_type_does() {
    #[derive(Debug, Settings)]
    #[settings(interpolate)]
    struct Config {
        windows: BTreeMap<Duration, u8>,
        written: u8,
        canonical: u8,
    }
    let text = "windows.60s = 7\nwritten = '${this.windows.60s}'\ncanonical = '${this.windows.1m}'";
    let loader = with_text::<Config>("c.toml", text);
    let (config, report) = loader.load_with_report().unwrap();
    assert_eq!((config.written, config.canonical), (7, 7));
    for path in ["windows.60s", "windows.1m"] {
        assert!(report.origin(path).is_some(), "{path}");
        assert_eq!(loader.tree().unwrap().get::<u8>(path).unwrap(), 7);
    }
}

#[test]
fn a_table_that_replaces_takes_what_it_includes_for_a_lower_layer() {
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(merge = "replace")]
        limits: BTreeMap<String, u8>,
    }
    let dir = folder(&[("c.toml", "[limits]\n'$include' = 'b.toml'\nb = 2"), ("b.toml", "a = 1")]);
    let config = clean(with_env::<Config>(&[]).dir(dir.path()).file("c.toml"));
    assert_eq!(config.limits, BTreeMap::from([("b".into(), 2)]));
}

#[test]
fn a_default_that_would_be_read_back_as_another_value_is_refused() {
    #[derive(Debug)]
    struct Hex(u32);
    impl FromStr for Hex {
        type Err = std::num::ParseIntError;
        fn from_str(text: &str) -> Result<Self, Self::Err> {
            u32::from_str_radix(text, 16).map(Self)
        }
    }
    impl std::fmt::Display for Hex {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            self.0.fmt(f)
        }
    }
    #[derive(Debug, Settings)]
    #[settings(interpolate, default = Self { small: Hex(9), large: Hex(32), copy: None })]
    struct Config {
        small: Hex,
        large: Hex,
        copy: Option<Hex>,
    }
    let config = clean(with_text::<Config>("c.toml", "copy = '${this.small}'"));
    assert_eq!((config.small.0, config.large.0, config.copy.unwrap().0), (9, 32, 9));
    let problem = only_problem(with_text::<Config>("c.toml", "copy = '${this.large}'"));
    assert_has(problem, "cannot be copied");
}

#[test]
fn a_reference_sees_what_an_empty_reference_leaves_standing() {
    #[derive(Debug, Settings)]
    #[settings(interpolate)]
    struct Config {
        #[settings(merge = "replace")]
        limits: BTreeMap<String, u8>,
        first: Option<u8>,
    }
    let later = "limits.b = '${this.absent:-}'\nfirst = '${this.limits.a:-}'";
    let config = clean(with_text::<Config>("a.toml", "limits.a = 1").text("b.toml", later));
    assert_eq!((config.limits.len(), config.first), (1, Some(1)));
}
