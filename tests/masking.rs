//! A secret stays masked when it is copied, renamed, overridden or refused.

mod common;

use std::collections::BTreeMap;

use common::*;
use settings_core::{Loader, Secret, Settings};

/// The report of a load that must succeed.
#[track_caller]
fn report<T: Settings>(loader: Loader<T>) -> String {
    loader.load_with_report().unwrap().1.to_string()
}

#[test]
fn a_variant_named_like_a_secret_is_masked_in_an_error() {
    #[derive(Settings)]
    enum Unlock {
        Password(u32),
    }
    #[derive(Settings)]
    #[settings(prefix = "APP")]
    struct Config {
        unlock: Unlock,
    }
    let problem = only_problem(with_env::<Config>(&[("APP_UNLOCK__PASSWORD", "hunter2")]));
    assert_has(&problem, "APP_UNLOCK__PASSWORD");
    assert_lacks(&problem, "hunter2");
}

#[test]
fn an_item_that_a_hook_builds_from_a_secret_is_masked() {
    #[derive(Settings)]
    #[settings(after = Self::add_login)]
    struct Config {
        login: Secret<String>,
        arguments: Vec<String>,
    }
    impl Config {
        fn add_login(&mut self) {
            self.arguments.push(format!("--login {}", self.login.expose()));
        }
    }
    let loader = with_env::<Config>(&[("LOGIN", "hunter2"), ("ARGUMENTS", "--quiet")]);
    assert_eq!(loader.load().unwrap().arguments, ["--quiet", "--login hunter2"]);
    assert_lacks(report(loader), "hunter2");
}

#[test]
fn a_secret_file_named_by_a_keys_alias_is_masked_in_a_broken_rule() {
    #[derive(PartialEq, Eq, PartialOrd, Ord, Settings)]
    enum Region {
        #[settings(alias = "eu")]
        Europe,
    }
    #[derive(Settings)]
    struct Config {
        #[settings(pattern = "^live-")]
        licences: BTreeMap<Region, String>,
    }
    let dir = folder(&[("run/licences/eu", "hunter2")]);
    let problem = only_problem(with_env::<Config>(&[]).dir(dir.path()).secrets_dir("run"));
    assert_has(&problem, "^live-");
    assert_lacks(&problem, "hunter2");
}

#[test]
fn the_keys_of_a_flattened_secret_map_are_masked() {
    #[derive(Settings)]
    struct Sessions {
        #[settings(flatten)]
        owners: Secret<BTreeMap<String, String>>,
    }
    #[derive(Settings)]
    struct Config {
        sessions: Sessions,
    }
    let loader = with_text::<Config>("a.toml", "sessions.hunter2 = 'ada'");
    assert_eq!(loader.load().unwrap().sessions.owners.expose()["hunter2"], "ada");
    assert_lacks(report(loader), "hunter2");
}

#[test]
fn a_list_that_overrides_a_secret_one_is_masked() {
    #[derive(Settings)]
    struct Config {
        salts: Vec<String>,
    }
    let dir = folder(&[("run/salts", "first,second")]);
    let loader =
        with_env::<Config>(&[("SALTS", "third,hunter2")]).dir(dir.path()).secrets_dir("run");
    assert_eq!(loader.load().unwrap().salts, ["third", "hunter2"]);
    assert_lacks(report(loader), "hunter2");
}

#[test]
fn a_reference_to_a_yaml_alias_of_a_secret_is_masked() {
    #[derive(Settings)]
    #[settings(interpolate)]
    struct Config {
        _pin: Secret<String>,
        _again: String,
        command: String,
    }
    let file = "pin: &pin hunter2\nagain: *pin\ncommand: unlock ${this.again}";
    let loader = with_text::<Config>("a.yaml", file);
    assert_eq!(loader.load().unwrap().command, "unlock hunter2");
    assert_lacks(report(loader), "hunter2");
}

#[test]
fn an_alias_of_a_secret_is_masked_even_if_its_anchor_loses() {
    #[derive(Settings)]
    struct Login {
        #[settings(secret)]
        key: String,
    }
    #[derive(Debug, Settings)]
    #[settings(tag = "kind")]
    enum Store {
        Memory,
        Remote(Login),
    }
    #[derive(Settings)]
    #[settings(profiles = ["dev", "prod"], default_profile = "dev")]
    struct Config {
        copy: settings_core::Value,
        #[settings(default)]
        all: Vec<Login>,
        one: Option<Login>,
        store: Option<Store>,
        keys: Option<Vec<Secret<String>>>,
        #[settings(default, secret)]
        users: BTreeMap<String, String>,
    }
    for (anchor, later) in [
        ("all: [{key: &x hunter2}]", "all: []"),
        ("one: {key: &x hunter2}", "one: null"),
        ("store: {kind: remote, key: &x hunter2}", "store: {kind: memory}"),
        ("profile: {prod: {one: {key: &x hunter2}}}", ""),
        ("users: &x {hunter2: v}", ""),
        (r#"one: &x '{"key": "hunter2"}'"#, ""),
        ("keys: &x hunter2", ""),
    ] {
        let first = with_text::<Config>("a.yaml", &format!("{anchor}\ncopy: *x"));
        let report = report(first.text("b.yaml", later));
        assert!(report.lines().any(|it| it.starts_with("copy") && it.contains("***")), "{report}");
        assert_lacks(report, "hunter2");
    }
}

#[test]
fn a_value_taken_from_the_tree_keeps_its_secrets() {
    #[derive(Settings)]
    struct Login {
        user: String,
        #[settings(secret)]
        key: String,
    }
    #[derive(Settings)]
    struct Config {
        logins: Vec<Login>,
    }
    let loader = with_text::<Config>("c.toml", "logins = [{ key = 'hunter2', user = 'ada' }]");
    let value: Option<Vec<settings_core::Value>> = loader.tree().unwrap().get("logins").unwrap();
    assert_has(format!("{value:?}"), "ada");
    assert_lacks(format!("{value:?}"), "hunter2");
}

#[test]
fn a_secret_key_in_a_literal_default_is_not_in_the_metadata() {
    #[derive(PartialEq, Eq, PartialOrd, Ord, Settings)]
    struct Key(#[settings(secret)] String);
    #[derive(Settings)]
    struct Config {
        #[settings(default = "hunter2=1")]
        quotas: BTreeMap<Key, u8>,
    }
    let quotas = Config::schema().find("quotas").unwrap();
    assert!(quotas.has_default() && quotas.default().is_none());
    assert_lacks(quotas.default_text().unwrap_or_default(), "hunter2");
}

#[test]
fn a_key_that_is_written_like_a_secrets_name_masks_its_value() {
    #[derive(PartialEq, Eq, PartialOrd, Ord, Settings)]
    enum Key {
        #[settings(alias = "password")]
        Pw,
    }
    #[derive(Settings)]
    struct Config {
        extra: BTreeMap<Key, String>,
    }
    assert_has(
        report(with_text::<Config>("c.toml", "extra.password = 'hunter2'")),
        "extra.pw  ***",
    );
}

#[test]
fn a_merge_key_copies_the_keys_of_a_secret_map_as_secrets() {
    #[derive(Settings)]
    struct Config {
        #[settings(secret)]
        users: BTreeMap<String, String>,
        others: BTreeMap<String, String>,
    }
    let text = "users: &x {hunter2: v}\nothers: {<<: *x, own: w}";
    let report = report(with_text::<Config>("c.yaml", text));
    assert_has(&report, "others.own");
    assert_lacks(report, "hunter2");
}

#[test]
fn a_value_taken_from_the_tree_keeps_its_secret_keys() {
    #[derive(Settings)]
    struct Config {
        size: u8,
        #[settings(flatten, secret)]
        users: BTreeMap<String, String>,
    }
    let tree = with_text::<Config>("c.toml", "size = 1\nhunter2 = 'x'").tree().unwrap();
    let shown = format!("{:?}", tree.get::<settings_core::Value>("").unwrap());
    assert_has(&shown, "size");
    assert_lacks(shown, "hunter2");
}

#[test]
fn an_aliased_text_with_braces_is_no_secret() {
    #[derive(Settings)]
    struct Config {
        routes: Vec<String>,
        others: Vec<String>,
    }
    let text = "routes: &x '/api/{id}'\nothers: *x";
    assert_lacks(report(with_text::<Config>("c.yaml", text)), "***");
}

#[derive(Debug, Settings)]
struct Login {
    key: Option<Secret<String>>,
}

#[derive(Debug, Settings)]
#[settings(prefix = "APP", interpolate)]
struct Sharing {
    login: Login,
    note: Option<String>,
    #[settings(default)]
    labels: BTreeMap<String, String>,
}

#[test]
fn an_alias_of_a_secret_is_masked_as_a_key_too() {
    let loader = with_text::<Sharing>("c.yaml", "login: {key: &k hunter2}\nlabels: {*k : a}");
    let (config, report) = loader.load_with_report().unwrap();
    assert_eq!(config.labels["hunter2"], "a");
    assert_lacks(report, "hunter2");
}

#[test]
fn a_reference_to_a_variable_that_holds_a_secret_is_masked() {
    let loader = with_text::<Sharing>("c.toml", "note = '${APP_LOGIN}'");
    let loader = loader.env([("APP_LOGIN", r#"{"key": "hunter2"}"#)]);
    let (config, report) = loader.load_with_report().unwrap();
    assert!(config.login.key.is_some() && config.note.is_some());
    assert_lacks(report, "hunter2");
}

#[test]
fn what_looks_like_a_reference_in_a_urls_password_is_not_named() {
    let problem = |text| only_problem(with_text::<Sharing>("c.toml", text));
    assert_lacks(problem("note = 'redis://u:a${hunter2}@h'"), "hunter2");
    assert_has(problem("note = 'redis://u:${REDIS_KEY}@h'"), "refers to REDIS_KEY");
    assert_has(problem("note = 'redis://${host}/0'"), "refers to host");
}

#[test]
fn a_secret_that_an_include_copies_stays_masked() {
    #[derive(Debug, Settings)]
    #[allow(dead_code)]
    struct Login {
        k: Secret<String>,
        user: String,
    }
    #[derive(Debug, Settings)]
    #[allow(dead_code)]
    struct Config {
        x: Login,
        y: std::collections::BTreeMap<String, String>,
    }
    let dir = folder(&[("c.toml", "x = { k = 'hunter2xyz', user = 'ann' }\ny.'$include' = '#x'")]);
    let loader = with_env::<Config>(&[]).file(dir.path().join("c.toml"));
    let report = loader.load_with_report().unwrap().1.to_string();
    assert_lacks(&report, "hunter2xyz");
    assert_eq!(report.matches("ann").count(), 2, "{report}");
}

#[test]
fn text_that_a_function_makes_a_secret_of_is_masked() {
    #[derive(Debug, Settings)]
    #[allow(dead_code)]
    struct Login {
        key: Secret<String>,
    }
    fn login(text: &str) -> Result<Login, &'static str> {
        text.strip_prefix("key ").map(|it| Login { key: it.to_owned().into() }).ok_or("no key")
    }
    #[derive(Debug, Settings)]
    #[allow(dead_code)]
    struct Config {
        #[settings(parse_with = login)]
        one: Login,
        #[settings(parse_with = login)]
        all: Vec<Login>,
    }
    let loader = |text| with_env::<Config>(&[("ONE", text), ("ALL", text)]);
    assert_lacks(failure(loader("hunter2")), "hunter2");
    assert_lacks(format!("{:?}", loader("key hunter2").tree().unwrap()), "hunter2");
}

#[test]
fn a_variable_is_masked_however_the_secret_holds_it() {
    #[derive(Debug, serde::Deserialize)]
    #[serde(tag = "type")]
    #[allow(dead_code)]
    enum Hidden {
        On { key: Secret<String> },
    }
    #[derive(Debug, Settings)]
    #[settings(interpolate)]
    #[allow(dead_code)]
    struct Config {
        note: String,
        one: Option<Secret<String>>,
        list: Option<Secret<Vec<String>>>,
        hidden: Option<Hidden>,
    }
    for text in [
        "note = 'a ${P}'\none = '${NONE:-${P}}'",
        "note = 'a ${P}'\nlist = ['${P}']",
        "note = 'a ${P}'\nhidden = { type = 'On', key = '${P}' }",
        "note = 'a ${HIDDEN__KEY}'\nhidden.type = 'On'",
    ] {
        let name = if text.contains("${P}") { "P" } else { "HIDDEN__KEY" };
        let loader = with_env::<Config>(&[(name, "hunter2")]).text("c.toml", text);
        assert_lacks(loader.load_with_report().unwrap().1, "hunter2");
    }
}

#[test]
fn a_variable_that_a_secret_consists_of_is_masked_in_other_settings() {
    #[derive(Debug, Settings)]
    #[settings(interpolate)]
    #[allow(dead_code)]
    struct Config {
        before: String,
        key: Secret<String>,
        dsn: Secret<String>,
        after: String,
        host: String,
    }
    let lines = "before=\"a ${P}\"\nkey=\"${P}\"\ndsn=\"${H}/x\"\nafter=\"b ${P}\"\nhost=\"${H}\"";
    for name in ["c.toml", ".env"] {
        let loader = with_env::<Config>(&[("P", "hunter2"), ("H", "db.test")]).text(name, lines);
        let report = loader.load_with_report().unwrap().1;
        assert_lacks(&report, "hunter2");
        assert_has(&report, "db.test");
    }
}
