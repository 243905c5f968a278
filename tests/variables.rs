//! How variables' names find their settings.

mod common;

use std::collections::BTreeMap;

use common::*;
use settings_core::{ProblemKind, Settings, Unknown};

#[derive(Debug, Default, PartialEq, Settings)]
#[settings(default)]
struct Db {
    host: String,
    max_conns: u8,
}

#[derive(Debug, Default, PartialEq, Settings)]
#[settings(prefix = "APP", default)]
struct Config {
    timeout: u8,
    db: Db,
    nodes: Vec<Db>,
    labels: BTreeMap<String, String>,
    labels_file: String,
    pools: BTreeMap<String, Db>,
    #[settings(env = "STRIPE_KEY", env = "OLD_KEY")]
    key: String,
    #[settings(no_env)]
    file_only: u8,
    #[settings(prefix = "PG")]
    postgres: Db,
}

fn load(pairs: &[(&str, &str)]) -> Config {
    clean(with_env(pairs))
}

fn warnings(pairs: &[(&str, &str)]) -> Vec<String> {
    warned(with_env::<Config>(pairs)).1
}

#[test]
fn names_match_in_any_case_and_upper_case_wins() {
    assert_eq!(load(&[("app_Db__host", "x")]).db.host, "x");
    assert_eq!(load(&[("APP_TIMEOUT", "1"), ("app_timeout", "2")]).timeout, 1);
    assert_eq!(load(&[("app_timeout", "2"), ("APP_TIMEOUT", "1")]).timeout, 1);
}

#[test]
fn case_sensitive_takes_only_upper_case_and_keeps_map_keys() {
    #[derive(Settings)]
    #[settings(prefix = "APP_", case_sensitive)]
    struct Exact {
        port: Option<u8>,
        labels: BTreeMap<String, u8>,
    }
    let (exact, warnings) =
        warned(with_env::<Exact>(&[("APP_port", "1"), ("APP_LABELS__TEAM", "2")]));
    assert_eq!((exact.port, exact.labels["TEAM"]), (None, 2));
    assert_eq!(warnings, ["APP_port is not a setting; did you mean APP_PORT?"]);
}

#[test]
fn env_replaces_the_derived_name_and_the_first_found_wins() {
    assert_eq!(load(&[("OLD_KEY", "old")]).key, "old");
    assert_eq!(load(&[("STRIPE_KEY", "new"), ("OLD_KEY", "old")]).key, "new");
    assert_eq!(
        warnings(&[("APP_KEY", "x")]),
        ["APP_KEY is not a setting; did you mean STRIPE_KEY?"]
    );
}

#[test]
fn two_names_for_one_map_are_not_merged() {
    #[derive(Settings)]
    struct Two {
        #[settings(env = "FIRST", env = "SECOND")]
        map: BTreeMap<String, u8>,
    }
    let two: Two = clean(with_env(&[("SECOND", "b=2"), ("FIRST", "a=1"), ("FIRST__C", "3")]));
    assert_eq!(two.map, BTreeMap::from([("a".into(), 1), ("c".into(), 3)]));
}

#[test]
fn no_env_says_so() {
    let (config, warnings) = warned(with_env::<Config>(&[("APP_FILE_ONLY", "1")]));
    assert_eq!(config.file_only, 0);
    assert_eq!(
        warnings,
        ["APP_FILE_ONLY is not a setting; that setting cannot be set by a variable"]
    );
}

#[test]
fn a_sections_prefix_starts_its_variables() {
    assert_eq!(load(&[("PG_MAX_CONNS", "5"), ("PG_VERSION", "16")]).postgres.max_conns, 5);
    assert_eq!(
        warnings(&[("APP_POSTGRES__HOST", "x")]),
        ["APP_POSTGRES__HOST is not a setting; did you mean PG_HOST?"]
    );
}

#[test]
fn the_loader_overrides_prefix_and_delimiter() {
    let pairs = [
        ("X_DB_MAX_CONNS", "1"),
        ("X_LABELS_TEAM_NAME", "t"),
        ("X_LABELS_FILE", "f"),
        ("X_POOLS_EU_WEST_MAX_CONNS", "2"),
        ("X_NODES_0_HOST", "n"),
    ];
    let config = clean(with_env::<Config>(&pairs).prefix("X").delimiter("_"));
    assert_eq!((config.db.max_conns, config.pools["eu_west"].max_conns), (1, 2));
    assert_eq!(config.labels, BTreeMap::from([("team_name".into(), "t".into())]));
    assert_eq!((&*config.labels_file, &*config.nodes[0].host), ("f", "n"));
    assert_has(only_problem(with_env::<Config>(&[]).delimiter("")), "must not be empty");
}

#[test]
fn two_settings_with_one_variable_are_an_error() {
    #[derive(Settings)]
    #[settings(delimiter = "_")]
    struct Clash {
        db: Db,
        db_host: Option<String>,
    }
    let error = failure(with_env::<Clash>(&[]));
    assert_eq!(error.problems()[0].kind(), ProblemKind::Declaration);
    assert_has(error, "db.host and db_host are both set by DB_HOST");
    clean(with_env::<Clash>(&[]).delimiter("__"));
}

#[test]
fn numbered_variables_append_in_order_and_a_gap_is_an_error() {
    let names: Vec<String> =
        (0..12).rev().map(|number| format!("APP_NODES__{number}__HOST")).collect();
    let pairs: Vec<(&str, &str)> = names.iter().map(|name| (&**name, &**name)).collect();
    assert_eq!(load(&pairs).nodes[10].host, "APP_NODES__10__HOST");
    assert_eq!(
        only_problem(with_env::<Config>(&[
            ("APP_NODES__0__HOST", "a"),
            ("APP_NODES__2__HOST", "c")
        ])),
        "nodes: item 2 is set, but item 1 is not; number the items from 0, with no gap\n  at environment variable APP_NODES__2__HOST"
    );
    assert_has(
        only_problem(with_env::<Config>(&[("APP_NODES__18446744073709551615__HOST", "a")])),
        "no gap",
    );
}

#[test]
fn a_deeper_variable_beats_json() {
    let config =
        load(&[("APP_DB__HOST", "deep"), ("APP_DB", r#"{"host": "json", "maxConns": 3}"#)]);
    assert_eq!(config.db, Db { host: "deep".into(), max_conns: 3 });
    assert_has(
        only_problem(with_env::<Config>(&[("APP_DB", "{oops"), ("APP_DB__HOST", "x")])),
        "invalid JSON",
    );
    assert_has(
        only_problem(with_env::<Config>(&[("APP_DB", "postgres://x")])),
        "expected a table, found a single value; write it as JSON",
    );
}

#[test]
fn with_no_prefix_other_programs_variables_are_left_alone() {
    #[derive(Settings)]
    struct Bare {
        shell: Db,
        #[settings(flatten)]
        rest: BTreeMap<String, String>,
    }
    let bare: Bare = clean(with_env(&[
        ("SHELL", "/bin/sh"),
        ("HOME", "/root"),
        ("OTHER__X", "1"),
        ("SHELL_LEVEL", "1"),
    ]));
    assert_eq!((bare.shell, bare.rest.len()), (Db::default(), 0));
    assert_eq!(clean(with_env::<Bare>(&[("SHELL", r#"{"host": "h"}"#)])).shell.host, "h");
    assert_eq!(
        warned(with_env::<Bare>(&[("SHELL__HOTS", "h")])).1,
        ["SHELL__HOTS is not a setting; did you mean SHELL__HOST?"]
    );
}

#[test]
fn a_new_map_key_is_lower_cased_only_if_all_upper_case() {
    let labels = load(&[
        ("APP_LABELS__TEAM", "a"),
        ("APP_LABELS__costCentre", "b"),
        ("APP_LABELS__a.b", "c"),
    ])
    .labels;
    assert_eq!(labels.keys().collect::<Vec<_>>(), ["a.b", "costCentre", "team"]);
}

#[test]
fn an_empty_variable_makes_no_element() {
    let config = load(&[("APP_POOLS__EU__MAX_CONNS", ""), ("APP_NODES__0__MAX_CONNS", "")]);
    assert_eq!((config.pools.len(), config.nodes.len()), (0, 0));
}

#[test]
fn unknown_variables_get_the_nearest_name_and_never_their_value() {
    let pairs = [("APP_TIMEOTU", "hunter2"), ("APP_NODES__3__HSOT", "x"), ("APP_ZZZZZZ", "x")];
    assert_eq!(
        warnings(&pairs),
        [
            "APP_NODES__3__HSOT is not a setting; did you mean APP_NODES__3__HOST?",
            "APP_TIMEOTU is not a setting; did you mean APP_TIMEOUT?",
            "APP_ZZZZZZ is not a setting",
        ]
    );
    let error = failure(with_env::<Config>(&pairs).unknown(Unknown::Deny));
    assert_eq!(error.problems().len(), 3);
    assert_lacks(error, "hunter2");
    clean(with_env::<Config>(&pairs).unknown(Unknown::Ignore));
}

#[test]
fn kubernetes_service_links_are_not_unknown() {
    load(&[
        ("APP_SERVICE_HOST", "10.0.0.7"),
        ("APP_SERVICE_PORT", "80"),
        ("APP_SERVICE_PORT_HTTP", "80"),
        ("APP_PORT", "tcp://10.0.0.7:80"),
        ("APP_CACHE_PORT_6379_TCP", "tcp://10.0.0.8:6379"),
        ("APP_CACHE_PORT_6379_TCP_PROTO", "tcp"),
        ("APP_CACHE_PORT_6379_TCP_ADDR", "10.0.0.8"),
    ]);
    assert_eq!(warnings(&[("APP_PORT", "80")]).len(), 1);
}

#[test]
fn a_flattened_map_takes_the_rest_but_not_a_fields_own_name() {
    #[derive(Settings)]
    #[settings(prefix = "APP")]
    struct Open {
        #[settings(no_env, default)]
        locked: u8,
        #[settings(flatten)]
        rest: BTreeMap<String, u8>,
    }
    let (open, warnings) = warned(
        with_env::<Open>(&[("APP_LOCKED", "1"), ("APP_EXTRA", "2")]).text("a.toml", "more = 3"),
    );
    assert_eq!((open.locked, warnings.len()), (0, 1));
    assert_eq!(open.rest, BTreeMap::from([("extra".into(), 2), ("more".into(), 3)]));
}

#[test]
fn an_underscore_finds_a_map_key_with_a_dash_or_a_dot() {
    let pairs =
        [("APP_LABELS__EU_WEST", "set"), ("APP_LABELS__A_B", "set"), ("APP_LABELS__X_Y", "set")];
    let file = "labels = { eu-west = '', 'a.b' = '', x-y = 'kept', x_y = '' }";
    let labels = clean(with_env::<Config>(&pairs).text("a.toml", file)).labels;
    assert_eq!(
        format!("{labels:?}"),
        r#"{"a.b": "set", "eu-west": "set", "x-y": "kept", "x_y": "set"}"#
    );
}

#[test]
fn no_env_holds_inside_a_variables_json() {
    #[derive(Settings)]
    struct Outer {
        inner: Config,
    }
    let (outer, warnings) =
        warned(with_env::<Outer>(&[("INNER", r#"{"file_only": 1, "timeout": 2}"#)]));
    assert_eq!((outer.inner.file_only, outer.inner.timeout), (0, 2));
    assert_has(&warnings[0], "cannot be set by a variable");
}

#[test]
fn a_slip_under_a_sections_prefix_gets_a_suggestion() {
    assert_eq!(
        warnings(&[("PG_HOTS", "h"), ("PG_PORT", "1")]),
        ["PG_HOTS is not a setting; did you mean PG_HOST?"]
    );
}

#[test]
fn a_variable_that_looks_like_a_service_link_sets_a_map_key_that_is_there() {
    #[derive(Settings)]
    #[settings(prefix = "APP")]
    struct Gateway {
        backends: BTreeMap<String, String>,
    }
    let loader = with_env::<Gateway>(&[("APP_BACKENDS__MAIL_SERVICE_PORT", "2525")])
        .text("a.toml", "backends.mail_service_port = '25'");
    assert_eq!(clean(loader).backends["mail_service_port"], "2525");
}

#[test]
fn a_flattened_map_leaves_the_variables_that_name_the_profile_and_the_file() {
    #[derive(Settings)]
    #[settings(prefix = "APP", profile_env = "APP_STAGE", file_env = "APP_SETTINGS")]
    struct Open {
        #[settings(flatten)]
        rest: BTreeMap<String, String>,
    }
    let dir = folder(&[("a.toml", "profile.test.colour = 'red'")]);
    let loader = with_env::<Open>(&[("APP_STAGE", "test"), ("APP_SETTINGS", "a.toml")]);
    assert_eq!(
        clean(loader.dir(dir.path())).rest,
        BTreeMap::from([("colour".into(), "red".into())])
    );
}

#[test]
fn only_the_environment_has_service_links() {
    #[derive(Settings)]
    #[settings(prefix = "APP")]
    struct Open {
        #[settings(flatten)]
        rest: std::collections::BTreeMap<String, String>,
    }
    let loader =
        with_text::<Open>(".env", "APP_USER_SERVICE_PORT=1").env([("APP_DB_SERVICE_PORT", "2")]);
    assert_eq!(Vec::from_iter(clean(loader).rest.into_keys()), ["user_service_port"]);
}
