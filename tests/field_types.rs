//! Types that need no attribute: serde's, `FromStr`'s, generic ones and newtypes.

mod common;

use std::collections::{BTreeMap, HashMap};
use std::str::FromStr;
use std::time::Duration;

use common::*;
use serde::Deserialize;
use settings_core::ProblemKind::{Invalid, Missing};
use settings_core::{ByteSize, Secret, Settings};
use url::Url;

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Level {
    VeryLow,
    High,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Retry {
    max_tries: u8,
    pause: Duration,
    #[serde(default)]
    levels: Vec<Level>,
    limit: Option<ByteSize>,
}

#[derive(Debug, PartialEq)]
struct Colour(u32);

impl FromStr for Colour {
    type Err = std::num::ParseIntError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        u32::from_str_radix(text.trim_start_matches('#'), 16).map(Self)
    }
}

#[test]
fn a_serde_struct_is_a_section() {
    #[derive(Settings)]
    struct Config {
        retry: Retry,
    }
    let loader = with_env::<Config>(&[
        ("RETRY__PAUSE", "2s"),
        ("RETRY__LEVELS", "VERY_LOW,high"),
        ("RETRY__LIMIT", "1k"),
    ]);
    let (config, warnings) = warned(loader.text("a.yaml", "retry: {maxTries: '3', pauze: 1}"));
    let levels = vec![Level::VeryLow, Level::High];
    assert_eq!(
        config.retry,
        Retry { max_tries: 3, pause: Duration::from_secs(2), levels, limit: Some(1000.into()) }
    );
    assert_eq!(warnings, ["retry.pauze is not a setting; did you mean retry.pause?"]);
}

#[test]
fn a_serde_type_reports_all_its_wrong_values() {
    #[derive(Settings)]
    struct Config {
        retry: Retry,
        urls: Vec<Url>,
        other: Retry,
    }
    let text =
        "urls = ['a', 'http://ok', 'b']\nretry = { max_tries = 999, pause = 'x', levels = ['no'] }";
    let error = failure(with_text::<Config>("a.toml", text));
    let expected = [
        ("retry.max_tries", Invalid),
        ("retry.pause", Invalid),
        ("retry.levels[0]", Invalid),
        ("urls[0]", Invalid),
        ("urls[2]", Invalid),
        ("other.max_tries", Missing),
        ("other.pause", Missing),
    ];
    assert_eq!(outline(&error), expected.map(|(path, kind)| (path.to_owned(), kind)));
    assert_has(&error, "expected one of very-low, high");
}

#[test]
fn the_probe_sees_options_and_secrets_in_serde_types() {
    type Endpoint = Option<Secret<Url>>;
    #[derive(Settings)]
    struct Config {
        a: Endpoint,
        b: Endpoint,
    }
    let config: Config = clean(with_env(&[("A", " https://example.test/x ")]));
    assert_eq!(config.a.unwrap().expose().path(), "/x");
    assert!(config.b.is_none());
    assert_lacks(failure(with_env::<Config>(&[("A", "hunter2")])), "hunter2");
}

#[test]
fn serde_types_that_look_before_they_choose_get_typed_values_if_text_fails() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(tag = "kind", rename_all = "lowercase")]
    enum Listen {
        Tcp { port: u16, code: String },
    }
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(untagged)]
    enum Either {
        Number(u8),
        Text(String),
    }
    #[derive(Debug, PartialEq, Deserialize)]
    enum Keyed {
        Pair(u8, String),
        Named { n: u8 },
    }
    #[derive(Settings)]
    struct Config {
        listen: Listen,
        either: Either,
        keyed: Vec<Keyed>,
        pair: (String, u8),
        json: serde_json::Value,
    }
    let config: Config = clean(with_env(&[
        ("LISTEN__KIND", "tcp"),
        ("LISTEN__PORT", "80"),
        ("LISTEN__CODE", "007"),
        ("EITHER", "007"),
        ("KEYED__0__NAMED__N", "1"),
        ("KEYED__1__PAIR", "2,b"),
        ("PAIR", "a, 1"),
        ("JSON", r#"{"a": [1]}"#),
    ]));
    assert_eq!(config.listen, Listen::Tcp { port: 80, code: "007".into() });
    assert_eq!(config.either, Either::Text("007".into()));
    assert_eq!(config.keyed, [Keyed::Named { n: 1 }, Keyed::Pair(2, "b".into())]);
    assert_eq!(config.pair, ("a".into(), 1));
    assert_eq!(config.json, serde_json::json!({"a": [1]}));
}

#[test]
fn from_str_types_work_inside_containers() {
    #[derive(Debug, PartialEq)]
    struct Quiet;
    impl FromStr for Quiet {
        type Err = ();

        fn from_str(text: &str) -> Result<Self, ()> {
            (text == "shh").then_some(Self).ok_or(())
        }
    }
    #[derive(Settings)]
    struct Config {
        one: Colour,
        none: Option<Colour>,
        many: Option<Vec<Colour>>,
        hidden: HashMap<String, Secret<Colour>>,
        quiet: Quiet,
    }
    let mut pairs = [("ONE", " #ff "), ("MANY", "1,a"), ("HIDDEN__X", "2"), ("QUIET", "shh")];
    let config: Config = clean(with_env(&pairs));
    assert_eq!((config.one, config.none, config.quiet), (Colour(255), None, Quiet));
    assert_eq!(config.many, Some(vec![Colour(1), Colour(10)]));
    assert_eq!(config.hidden["x"].expose(), &Colour(2));

    (pairs[0].1, pairs[3].1) = ("red", "loud");
    let error = failure(with_env::<Config>(&pairs));
    assert_has(&error, "one: not a valid Colour: invalid digit found in string, found \"red\"");
    assert_has(&error, "quiet: not a valid Quiet, found \"loud\"");
}

#[test]
fn a_map_of_sections_may_have_serde_keys() {
    #[derive(Debug, PartialEq, Settings)]
    struct Limit {
        #[settings(default = 1)]
        n: u8,
    }
    #[derive(Settings)]
    struct Config {
        limits: BTreeMap<Level, Limit>,
    }
    let config: Config = clean(with_text("a.toml", "[limits.very_low]\n[limits.high]\nn = 2"));
    assert_eq!(
        config.limits,
        BTreeMap::from([(Level::VeryLow, Limit { n: 1 }), (Level::High, Limit { n: 2 })])
    );
}

#[test]
fn parse_with_reads_any_type_and_sees_through_wrappers() {
    struct Opaque(usize);
    fn opaque(text: &str) -> Result<Opaque, String> {
        text.strip_prefix('x').map(|rest| Opaque(rest.len())).ok_or(format!("{text} has no x"))
    }
    #[derive(Settings)]
    struct Config {
        #[settings(parse_with = opaque, default = "xab")]
        a: Opaque,
        #[settings(parse_with = opaque)]
        b: Option<Secret<Opaque>>,
        #[settings(parse_with = |text| u8::from_str_radix(text, 16), range = 1..)]
        c: Option<u8>,
    }
    let config: Config = clean(with_env(&[("B", "x1"), ("C", "ff")]));
    assert_eq!((config.a.0, config.b.unwrap().expose().0, config.c), (2, 1, Some(255)));
    assert!(clean(with_env::<Config>(&[])).b.is_none());
    let error = failure(with_env::<Config>(&[("A", "plain"), ("B", "hunter2"), ("C", "0")]));
    assert_has(&error, "a: not valid: plain has no x");
    assert_has(&error, "b: not valid: *** has no x");
    assert_has(&error, "c: must be at least 1");
}

#[test]
fn each_instance_of_a_generic_type_has_its_own_schema() {
    #[derive(Debug, PartialEq, Settings)]
    struct Pair<A, B = String> {
        a: A,
        #[settings(default)]
        b: Vec<B>,
    }
    #[derive(Debug, PartialEq, Settings)]
    struct Serde<T: serde::de::DeserializeOwned, const N: usize> {
        a: T,
    }
    assert_eq!(clean(with_env::<Pair<u8>>(&[("A", "1")])), Pair { a: 1, b: vec![] });
    let nested: Pair<Pair<bool, u8>> = clean(with_env(&[("A__A", "yes"), ("A__B", "2")]));
    assert_eq!(nested.a, Pair { a: true, b: vec![2] });
    assert_eq!(clean(with_env::<Serde<Level, 1>>(&[("A", "HIGH")])).a, Level::High);
}

#[test]
fn a_newtype_is_its_field_with_its_rules_and_default() {
    #[derive(Debug, PartialEq, Settings)]
    struct Port(#[settings(default = 8080, range = 1024..)] u16);
    #[derive(Debug, PartialEq, Settings)]
    struct Tags(#[settings(separator = ";", default = vec!["t".to_owned()])] Vec<String>);
    #[derive(Debug, PartialEq, Settings)]
    struct Config {
        a: Port,
        #[settings(default = 9000, range = ..10000)]
        b: Port,
        c: Option<Port>,
        tags: Tags,
    }
    assert_eq!(
        clean(with_env::<Config>(&[])),
        Config { a: Port(8080), b: Port(9000), c: None, tags: Tags(vec!["t".into()]) }
    );
    assert_eq!(clean(with_env::<Config>(&[("TAGS", "x,y;z")])).tags.0, ["x,y", "z"]);
    assert_has(only_problem(with_env::<Config>(&[("B", "80")])), "b: must be at least 1024");
    assert_has(only_problem(with_env::<Config>(&[("B", "10000")])), "b: must be less than 10000");
}

#[test]
fn a_type_may_hold_itself() {
    #[derive(Debug, Settings)]
    struct Node {
        name: String,
        #[settings(default)]
        children: Vec<Node>,
        next: Option<Box<Node>>,
    }
    let node: Node = clean(with_env(&[
        ("NAME", "a"),
        ("CHILDREN__0__NAME", "b"),
        ("NEXT__NAME", "c"),
        ("NEXT__NEXT__NAME", "d"),
    ]));
    assert_eq!(node.children[0].name, "b");
    assert_eq!(node.next.unwrap().next.unwrap().name, "d");

    #[derive(Debug, Settings)]
    struct Nest(Vec<Nest>);
    #[derive(Debug, Settings)]
    struct Config {
        _nest: Nest,
    }
    assert_has(only_problem(with_text::<Config>("a.toml", "_nest = 'x'")), "Limits::depth");
}

#[test]
fn a_newtype_of_a_map_or_a_tagged_enum_can_be_the_root() {
    #[derive(Settings)]
    #[settings(prefix = "APP")]
    struct Flags(BTreeMap<String, bool>);
    #[derive(Debug, PartialEq, Settings)]
    #[settings(prefix = "APP", tag = "mode")]
    enum Role {
        Client { server: String },
    }
    assert_eq!(
        clean(with_env::<Flags>(&[("APP_BETA", "on"), ("PATH", "/bin")])).0,
        BTreeMap::from([("beta".into(), true)])
    );
    assert!(clean(with_env::<Flags>(&[])).0.is_empty());
    assert_eq!(
        clean(with_env::<Role>(&[("APP_MODE", "client"), ("APP_SERVER", "s")])),
        Role::Client { server: "s".into() }
    );
    assert_eq!(only_problem(with_env::<Role>(&[])), "mode: missing\n  set APP_MODE");
}

#[test]
fn a_type_with_drop_can_be_derived_and_patched() {
    #[derive(Debug, Default, Settings)]
    #[settings(default)]
    struct Guarded {
        name: String,
        size: u8,
    }
    impl Drop for Guarded {
        fn drop(&mut self) {}
    }
    let guarded: Guarded = clean(with_env(&[("SIZE", "2")]));
    assert_eq!((guarded.name.as_str(), guarded.size), ("", 2));
}

#[test]
fn a_maps_keys_and_values_may_each_be_read_in_any_way() {
    #[derive(Debug, PartialEq, Eq, Hash, Settings)]
    enum Zone {
        Eu,
    }
    #[derive(PartialEq, Eq, Hash)]
    struct Name(String);
    impl FromStr for Name {
        type Err = String;

        fn from_str(text: &str) -> Result<Self, String> {
            Ok(Self(text.to_uppercase()))
        }
    }
    #[derive(Settings)]
    struct Config {
        a: HashMap<Zone, Level>,
        b: Option<HashMap<Name, Zone>>,
        c: HashMap<Name, Level>,
        d: BTreeMap<Level, Colour>,
        e: HashMap<Name, Colour>,
    }
    let config: Config = clean(with_env(&[
        ("A", "eu=high"),
        ("B", "n=eu"),
        ("C", "n=high"),
        ("D", "high=f"),
        ("E", "n=f"),
    ]));
    let name = Name("N".into());
    assert_eq!((&config.a[&Zone::Eu], &config.c[&name]), (&Level::High, &Level::High));
    assert_eq!((&config.d[&Level::High], &config.e[&name]), (&Colour(15), &Colour(15)));
    assert_eq!(config.b.unwrap()[&name], Zone::Eu);
}

#[test]
fn attributes_hold_inside_arrays_slices_and_index_maps() {
    #[derive(Debug, Settings, Deserialize)]
    struct Item {
        #[settings(default = 5, range = ..10)]
        n: u8,
    }
    #[derive(Settings)]
    struct Config {
        array: [Item; 2],
        slice: Box<[Item]>,
        map: indexmap::IndexMap<String, Item>,
    }
    let loader =
        with_text::<Config>("a.yaml", "array: [{}, {n: 1}]\nslice: [{}]\nmap: {z: {}, a: {}}");
    let config = clean(loader.clone());
    assert_eq!((config.array[0].n, config.slice[0].n, config.map[0].n), (5, 5, 5));
    assert_eq!(config.map.keys().collect::<Vec<_>>(), ["z", "a"]);
    assert_has(only_problem(loader.clone().set("map.a.n", 99)), "must be less than 10");
    assert_has(
        only_problem(loader.env([("ARRAY", "[{}]")])),
        "expected a list of 2, found one of 1",
    );
}

#[test]
fn a_second_try_trims_no_string_and_tuples_say_their_length() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(tag = "kind")]
    enum Db {
        Pg { port: u16, pass: String },
    }
    #[derive(Settings)]
    struct Config {
        db: Option<Db>,
        _pair: Option<(String, u8)>,
    }
    let pairs = |pass| [("DB__KIND", "Pg"), ("DB__PORT", "1"), ("DB__PASS", pass)];
    assert_eq!(
        clean(with_env::<Config>(&pairs(" a "))).db,
        Some(Db::Pg { port: 1, pass: " a ".into() })
    );
    assert_eq!(
        clean(with_env::<Config>(&pairs("1234"))).db,
        Some(Db::Pg { port: 1, pass: "1234".into() })
    );
    assert_has(
        only_problem(with_env::<Config>(&[("_PAIR", "a")])),
        "expected a tuple of size 2, found a list of 1",
    );
    assert_has(
        only_problem(with_env::<Config>(&[("_PAIR", "a,1,2")])),
        "expected a list of 2, found a list of 3",
    );
}

#[test]
fn a_value_is_read_through_serdes_own_adapters() {
    use serde::de::{Deserialize, Deserializer, IntoDeserializer};
    use settings_core::Value;

    fn by_text<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Value, D::Error> {
        Value::deserialize(String::deserialize(deserializer)?.into_deserializer())
    }
    #[derive(serde::Deserialize)]
    struct Plugin {
        #[serde(deserialize_with = "by_text")]
        option: Value,
    }
    #[derive(Settings)]
    struct Config {
        plugin: Plugin,
    }
    let config = clean(with_text::<Config>("c.toml", "plugin.option = 'a'"));
    assert_eq!(config.plugin.option.as_str(), Some("a"));
}
