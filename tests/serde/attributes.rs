//! `#[settings]` attributes beside serde's, and those that have serde's names.

use super::*;

fn millis<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Duration, D::Error> {
    u64::deserialize(from).map(Duration::from_millis)
}

fn hex(text: &str) -> Result<u32, std::num::ParseIntError> {
    u32::from_str_radix(text, 16)
}

#[test]
fn a_settings_attribute_beats_its_twin_and_adds_rules() {
    #[derive(Deserialize, Settings)]
    #[settings(serde)]
    struct Config {
        #[serde(default, rename = "old")]
        #[settings(default = 8080, rename = "port", range = 1024..)]
        number: u16,
        #[serde(deserialize_with = "millis")]
        #[settings(range = "1s"..)]
        wait: Duration,
        #[serde(default)]
        #[settings(secret)]
        key: String,
    }
    let config = clean(derived::<Config>("c.toml", "wait = 1500\nkey = 'hunter2'", &[]));
    assert_eq!((config.number, config.wait), (8080, Duration::from_millis(1500)));
    assert_lacks(format!("{config:?}"), "hunter2");
    let error = failure(derived::<Config>("c.toml", "wait = 999\nport = 80", &[]));
    assert_eq!(
        outline(&error),
        [("port".into(), ProblemKind::Rule), ("wait".into(), ProblemKind::Rule)]
    );
}

#[test]
fn deserialize_with_needs_no_serde_derive() {
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(deserialize_with = millis, default = 250)]
        wait: Duration,
        #[settings(deserialize_with = millis, default = Duration::from_millis(1500))]
        pause: Duration,
        #[settings(deserialize_with = "humantime_serde::deserialize")]
        limit: Option<Duration>,
    }
    let config = clean(with_env::<Config>(&[]));
    assert_eq!(
        (config.wait.as_millis(), config.pause.as_millis(), config.limit),
        (250, 1500, None)
    );
    assert_eq!(clean(with_env::<Config>(&[("LIMIT", "2m")])).limit, Some(Duration::from_secs(120)));
    // "1s 500ms" is not what the function reads.
    assert_eq!(Config::schema().find("pause").unwrap().default(), None);
}

#[test]
fn parse_with_may_give_one_item() {
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(parse_with = hex, separator = ":", default = ["ff"])]
        list: Vec<u32>,
        #[settings(parse_with = hex)]
        map: Option<BTreeMap<String, Secret<u32>>>,
        #[settings(parse_with = hex, default = vec![0x20], merge = "append")]
        more: Vec<u32>,
        #[settings(parse_with = |text| serde_json::from_str(text), default = "[1]")]
        whole: Vec<u8>,
    }
    let config = clean(with_env::<Config>(&[("MAP__A", "10"), ("MORE", "a")]));
    assert_eq!((config.list, config.more, config.whole), (vec![255], vec![0x20, 10], vec![1]));
    assert_eq!(*config.map.unwrap()["a"].expose(), 16);
    let error = failure(with_env::<Config>(&[("LIST", "1:x:2"), ("MAP", "a=hunter2")]));
    assert_eq!(
        outline(&error),
        [("list[1]".into(), ProblemKind::Invalid), ("map.a".into(), ProblemKind::Invalid)]
    );
    assert_lacks(error, "hunter2");
}

#[derive(Debug, PartialEq, Settings)]
#[settings(untagged)]
enum Upstream {
    Timeout(Duration),
    Name(String),
    Table {
        #[settings(default = 80, range = 1..)]
        port: u16,
        key: Secret<String>,
    },
}

#[derive(Debug, Settings)]
#[settings(interpolate)]
struct Proxy {
    #[settings(default = Upstream::Name("30s".into()))]
    upstream: Upstream,
    #[settings(default = 1)]
    port: u16,
}

#[test]
fn an_untagged_enum_has_defaults_rules_and_secrets() {
    let load = |text, pairs| derived::<Proxy>("c.toml", text, pairs);
    assert_eq!(clean(load("", &[])).upstream, Upstream::Name("30s".into()));
    assert_eq!(clean(load("upstream = 'web'", &[])).upstream, Upstream::Name("web".into()));
    let (proxy, report) =
        load("upstream.port = '${this.port}'", &[("APP_UPSTREAM__KEY", "hunter2")])
            .load_with_report()
            .unwrap();
    assert_eq!(proxy.upstream, Upstream::Table { port: proxy.port, key: "hunter2".into() });
    assert_lacks(report, "hunter2");
    let error = failure(load("upstream = { port = 0, key = 'k' }", &[]));
    assert_eq!(outline(&error), [("upstream.port".into(), ProblemKind::Rule)]);
    assert_has(
        only_problem(load("upstream = [1]", &[])),
        "matches no variant, found a list; expected a duration",
    );
    assert_eq!(
        outline(&failure(load("[upstream]", &[]))),
        [("upstream.key".into(), ProblemKind::Missing)]
    );
}

#[test]
fn a_default_does_not_draw_a_value_to_its_variant() {
    let loader = derived::<Proxy>("c.toml", "", &[("APP_UPSTREAM", "5s")]);
    assert_eq!(clean(loader).upstream, Upstream::Timeout(Duration::from_secs(5)));
}

#[test]
fn ignored_variables_set_nothing_and_get_no_warning() {
    #[derive(Debug, Settings)]
    #[settings(prefix = "APP", ignore_env = "APP_SESSION", ignore_env = "APP_BUILD_*")]
    struct Config {
        #[settings(default = "/srv")]
        home: String,
    }
    let pairs =
        [("APP_SESSION", "1"), ("APP_BUILD_ID", "2"), ("APP_HOME", "/opt"), ("APP_SESSIONS", "3")];
    let (config, warnings) = warned(with_env::<Config>(&pairs).ignore_env("APP_HOME"));
    assert_eq!(
        (&*config.home, warnings),
        ("/srv", vec!["APP_SESSIONS is not a setting".to_owned()])
    );
}

#[test]
fn a_default_may_be_a_skipped_variant() {
    #[derive(Debug, Default, PartialEq, Deserialize, Settings)]
    #[settings(serde)]
    enum Mode {
        #[serde(skip)]
        #[default]
        Unset,
        Fast,
    }
    #[derive(Debug, Deserialize, Settings)]
    #[settings(serde)]
    struct Config {
        #[serde(default)]
        mode: Mode,
    }
    assert_eq!(clean(with_env::<Config>(&[])).mode, Mode::Unset);
    assert_eq!(clean(with_env::<Config>(&[("MODE", "fast")])).mode, Mode::Fast);
    assert_has(only_problem(with_env::<Config>(&[("MODE", "unset")])), "one of Fast");
}

#[test]
fn a_serde_root_has_profiles_and_reloads() {
    let dir = folder(&[("c.toml", "size = 1\n[profile.prod]\nsize = 2")]);
    let loader = Loader::<super::types::Cache>::serde().env([("DIR", "d")]).dir(dir.path());
    let live = loader.file("c.toml").profile("prod").watch().unwrap();
    assert_eq!((live.get().size, live.get().dir.as_deref()), (2, Some("d")));
    live.set("size", 3).unwrap();
    assert!(live.set("size", "many").is_err());
    assert_eq!(live.get().size, 3);
}

#[test]
fn a_type_that_is_made_as_a_whole_needs_no_serialize() {
    #[derive(Debug, PartialEq, Deserialize, Settings)]
    #[settings(serde)]
    #[serde(from = "String")]
    struct Name(usize);
    impl From<String> for Name {
        fn from(text: String) -> Self {
            Self(text.len())
        }
    }
    let loader = derived::<Wrapped<Name>>("c.toml", "value = 'abc'", &[]);
    let (config, report) = loader.load_with_report().unwrap();
    assert_eq!((config.value, report.entry("value").unwrap().value()), (Name(3), "\"abc\""));
}

#[derive(Debug, Settings)]
struct Wrapped<T> {
    value: T,
}

#[test]
fn what_was_meant_for_a_variants_secret_stays_masked() {
    #[derive(Debug, Settings)]
    #[settings(untagged)]
    #[allow(dead_code)]
    enum Auth {
        Off(bool),
        Key { key: Secret<String>, tries: u8 },
        Free(BTreeMap<String, String>),
    }
    for text in ["hunter2", "{key:\"hunter2\""] {
        assert_lacks(
            failure(derived::<Wrapped<Auth>>("c.toml", "", &[("APP_VALUE", text)])),
            "hunter2",
        );
    }
    let loader =
        derived::<Wrapped<Auth>>("c.toml", "value = { key = 'hunter2', tries = 'x' }", &[]);
    let (config, report) = loader.load_with_report().unwrap();
    assert!(matches!(config.value, Auth::Free(_)));
    assert_lacks(report, "hunter2");
}

#[test]
fn a_deep_untagged_value_is_merged_without_doubling_at_each_level() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Nest {
        Text(String),
        Table(BTreeMap<String, Nest>),
    }
    let text = format!("{{\"value\": {}true{}}}", "{\"a\": ".repeat(24), "}".repeat(24));
    let nest = (0..24)
        .fold(Nest::Text("true".into()), |it, _| Nest::Table(BTreeMap::from([("a".into(), it)])));
    assert_eq!(clean(derived::<Wrapped<Nest>>("c.json", &text, &[])).value, nest);
}

#[test]
fn a_key_in_another_spelling_goes_to_what_takes_it_as_it_is() {
    let text = "id = 1\nID = 2\nVerify = 3";
    for loader in both::<super::types::Rest>("c.toml", text, &[]) {
        assert_eq!(clean(loader), toml::from_str(text).unwrap());
    }
    #[derive(Debug, PartialEq, Deserialize)]
    struct Twins {
        cache_dir: Option<String>,
        #[serde(rename = "cache-dir")]
        old: Option<String>,
    }
    let twins = clean(plain::<Twins>("c.toml", "cache-dir = 'a'", &[("APP_CACHE_DIR", "b")]));
    assert_eq!(twins, Twins { cache_dir: Some("b".into()), old: Some("a".into()) });
}
