//! Keys that several variants have, each with a type of its own.

use std::collections::BTreeMap;

use settings_core::Settings;

use crate::common::*;

#[test]
fn a_secret_file_is_decoded_for_the_variant_that_is_chosen() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind")]
    enum Key {
        Before {
            secret: String,
        },
        Raw {
            #[settings(bytes)]
            secret: Vec<u8>,
        },
        After {
            secret: u16,
        },
    }
    #[derive(Debug, Settings)]
    struct Config {
        key: Key,
    }
    let cases: [(_, &[u8], _); 4] = [
        ("before", b"abc\n", Key::Before { secret: "abc".to_owned() }),
        ("raw", b"abc\n", Key::Raw { secret: b"abc\n".to_vec() }),
        ("raw", b"\xFF\0\xC3\n", Key::Raw { secret: b"\xFF\0\xC3\n".to_vec() }),
        ("after", b"7\r\n", Key::After { secret: 7 }),
    ];
    for (kind, contents, expected) in cases {
        let dir = folder(&[]);
        write(dir.path(), "s/key.secret", contents);
        let base = |more: &[_]| {
            with_env::<Config>(&[&[("KEY__KIND", kind)], more].concat()).dir(dir.path())
        };
        let loaders = [
            base(&[]).secrets_dir("s"),
            base(&[("KEY__SECRET_FILE", "s/key.secret")]),
            base(&[]).args(["app", "--key.secret-file", "s/key.secret"]),
        ];
        loaders.into_iter().for_each(|it| assert_eq!(clean(it).key, expected));
    }
}

#[test]
fn a_flag_repeats_if_any_variant_takes_a_list() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind")]
    enum Redis {
        Single { address: String },
        Cluster { address: Vec<String> },
    }
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Names {
        One(String),
        Many(Vec<String>),
    }
    #[derive(Debug, Settings)]
    struct Config {
        redis: Redis,
        names: Names,
    }
    let load = |line: &str| clean(with_env::<Config>(&[]).args(line.split(' ')));
    let both = vec!["a".to_owned(), "b".to_owned()];
    let config =
        load("app --redis.kind cluster --redis.address a --redis.address b --names a --names b");
    assert_eq!(
        (config.redis, config.names),
        (Redis::Cluster { address: both.clone() }, Names::Many(both))
    );
    let config = load("app --redis.kind single --redis.address a,b --names a");
    assert_eq!(
        (config.redis, config.names),
        (Redis::Single { address: "a,b".to_owned() }, Names::One("a".to_owned()))
    );
}

#[test]
fn a_secret_file_that_is_surely_meant_for_us_and_sets_nothing_gets_a_warning() {
    #[derive(Debug, Settings)]
    #[settings(prefix = "APP", case_sensitive)]
    struct Config {
        api_key: Option<String>,
        #[settings(default)]
        users: BTreeMap<String, String>,
    }
    let dir =
        folder(&[("api-key", "x"), ("USERS/ann", "x"), ("USERS/svc__ci", "x"), ("theirs", "x")]);
    let (config, warnings) = warned(with_env::<Config>(&[]).dir(dir.path()).secrets_dir("."));
    assert_eq!((config.api_key, config.users.len()), (None, 1));
    assert_eq!(warnings.len(), 2);
    assert_has(&warnings[0], "./api-key names no setting, and is not read; with `case_sensitive`");
    assert_has(&warnings[1], "svc__ci");

    #[derive(Debug, Settings)]
    struct Nested {
        pool: crate::Pool,
    }
    let dir = folder(&[("s/pool/name", "x"), ("s/pool/max_sise", "2"), ("s/theirs/name", "x")]);
    let (config, warnings) = warned(with_env::<Nested>(&[]).dir(dir.path()).secrets_dir("s"));
    assert_eq!((config.pool, warnings.len()), (crate::pool("x", 1), 1));
    assert_has(&warnings[0], "max_sise");
}

#[test]
fn a_password_in_a_connection_string_is_masked_under_its_short_names_too() {
    #[derive(Debug, Settings)]
    struct Config {
        odbc: String,
    }
    for text in [
        "Server=db;Uid=me;Pwd=hunter2",
        "host=db passwd=hunter2",
        "{'host': 'db', 'password': 'hunter2'}",
    ] {
        let report = with_env::<Config>(&[("ODBC", text)]).load_with_report().unwrap().1;
        assert_has(&report, "db");
        assert_lacks(&report, "hunter");
    }
}

#[test]
fn an_empty_value_for_a_whole_untagged_enum_chooses_no_other_variant() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Target {
        Url(String),
        Parts { host: String },
    }
    #[derive(Debug, Settings)]
    #[settings(interpolate)]
    struct Config {
        v: Target,
    }
    let parts = || Target::Parts { host: "a".to_owned() };
    let over = |text| with_text::<Config>("a.toml", text);
    assert_eq!(clean(over("v.host = 'a'").env([("V", "")])).v, parts());
    assert_eq!(clean(over("v.host = 'a'").text("b.toml", "v = '${UNSET:-}'")).v, parts());
    for loader in [over("v.host = 'a'").text("b.toml", "v = ''"), over("v = 'u'").env([("V", "")])]
    {
        assert_eq!(clean(loader).v, Target::Url(String::new()));
    }
}

#[test]
fn a_lower_layers_secret_stays_one_in_another_untagged_variant() {
    #[derive(Debug, Settings)]
    #[settings(untagged)]
    enum Login {
        Open { name: String, pin: String },
        Closed { user: String, pin: settings_core::Secret<String> },
    }
    #[derive(Debug, Settings)]
    struct Config {
        v: Login,
    }
    for variables in [&[("V__NAME", "b")][..], &[("V__NAME", "b"), ("V__PIN", "c")]] {
        let loader =
            with_env::<Config>(variables).text("a.toml", "v = { user = 'a', pin = 'hunter2' }");
        let (config, report) = loader.load_with_report().unwrap();
        assert!(matches!(config.v, Login::Open { .. }));
        assert_lacks(format!("{report} {report:?}"), "hunter");
    }
}

#[test]
fn secret_files_for_two_variants_are_a_problem() {
    #[derive(Debug, Settings)]
    enum Auth {
        Key(String),
        Basic { user: String },
    }
    #[derive(Debug, Settings)]
    struct Config {
        v: Auth,
    }
    let dir = folder(&[("v.key", "k"), ("v.basic.user", "u")]);
    assert_has(
        only_problem(with_env::<Config>(&[]).dir(dir.path()).secrets_dir(".")),
        "two variants at once",
    );
}

#[test]
fn a_variable_that_a_change_of_variant_drops_gets_a_warning() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind")]
    enum Db {
        Pg { host: Option<String> },
        My { host: Option<String> },
    }
    #[derive(Debug, Settings)]
    struct Config {
        v: Db,
    }
    let loader = with_env::<Config>(&[("V__HOST", "h")]).text("a.toml", "v = 'my'");
    let (config, warnings) = warned(loader.args(["app", "--v.kind=pg"]));
    assert_eq!((config.v, warnings.len()), (Db::Pg { host: None }, 1));
    assert_has(&warnings[0], "v.host is not taken from here");
}
