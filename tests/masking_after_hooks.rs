//! Secrets and origins survive the program's own code: its parsers, hooks and validators.

mod common;

use std::collections::BTreeMap;
use std::convert::Infallible;

use common::*;
use settings_core::{Loader, Secret, Settings};

/// All that a load says, with and without a report.
fn output<T: Settings>(loader: Loader<T>) -> String {
    let plain = loader.load().err().map(|error| error.to_string()).unwrap_or_default();
    match loader.load_with_report() {
        Ok((_, report)) => {
            plain + &report.to_string().split_whitespace().collect::<Vec<_>>().join(" ")
        }
        Err(error) => plain + &error.to_string(),
    }
}

#[track_caller]
fn assert_masked(output: String, marker: &str) {
    assert_has(&output, marker);
    assert_lacks(output.to_lowercase(), "hunter");
}

#[test]
fn a_validator_cannot_quote_the_text_that_a_parser_read() {
    #[derive(Settings)]
    struct Config {
        #[settings(
            parse_with = |text| Ok::<_, Infallible>(text.as_bytes().to_vec()),
            validate = |key| Err(format!("bad {}", String::from_utf8_lossy(key)))
        )]
        key: Secret<Vec<u8>>,
    }
    assert_masked(output(with_env::<Config>(&[("KEY", "hunter2")])), "bad ***");
}

#[test]
fn a_secret_that_its_type_does_not_serialise_is_still_known() {
    #[derive(serde::Deserialize, serde::Serialize)]
    struct Login {
        user: String,
        #[serde(skip_serializing)]
        password: String,
    }
    #[derive(Settings)]
    #[settings(after = |it| it.line = format!("{} {}", it.login.user, it.login.password))]
    struct Config {
        login: Login,
        #[settings(default)]
        line: String,
    }
    let env = [("LOGIN__USER", "ada"), ("LOGIN__PASSWORD", "hunter2")];
    assert_masked(output(with_env::<Config>(&env)), "line ***");
}

#[test]
fn text_built_from_a_secret_that_the_hook_sets_is_masked() {
    #[derive(Settings)]
    #[settings(after = |it| (it.key, it.header) = (Some(Secret::new("hunter2".into())), "Bearer hunter2".into()))]
    struct Config {
        key: Option<Secret<String>>,
        #[settings(default)]
        header: String,
    }
    assert_masked(output(with_env::<Config>(&[])), "header ***");
}

#[test]
fn a_secret_that_a_hook_moves_to_a_skipped_field_is_still_known() {
    #[derive(Settings)]
    #[settings(after = |it| it.kept = it.token.take().unwrap())]
    struct Inner {
        token: Option<String>,
        #[settings(skip)]
        kept: String,
    }
    #[derive(Settings)]
    #[settings(validate = |it| Err(format!("bad {}", it.inner.kept)))]
    struct Config {
        inner: Inner,
    }
    assert_masked(output(with_env::<Config>(&[("INNER__TOKEN", "hunter2")])), "bad ***");
}

#[test]
fn a_url_that_may_hold_a_second_secret_is_masked_whole() {
    #[derive(Settings)]
    #[settings(after = |it| it.url = format!("pg://u:{}@h/?k={}", it.password, it.token.to_uppercase()))]
    struct Config {
        password: String,
        token: String,
        #[settings(default)]
        url: String,
    }
    let env = [("PASSWORD", "hunter2"), ("TOKEN", "hunter3")];
    assert_masked(output(with_env::<Config>(&env)), "url ***");
}

#[test]
fn an_item_that_a_hook_moves_and_changes_never_gets_anothers_origin() {
    #[derive(Settings)]
    struct Server {
        host: String,
        #[settings(default)]
        port: u16,
    }
    #[derive(Settings)]
    #[settings(after = Self::tidy)]
    struct Config {
        servers: Vec<Server>,
    }
    impl Config {
        fn tidy(&mut self) {
            self.servers.reverse();
            self.servers.iter_mut().for_each(|it| it.host.push('.'));
        }
    }
    let line_of_first = |items: &str| {
        let loader = with_text::<Config>("c.toml", &format!("servers = [\n{items}]"));
        let origin = loader.load_with_report().unwrap().1.origin("servers[0].host").unwrap();
        origin.to_string().split(':').nth(1).unwrap().to_owned()
    };
    // Its port tells which it was. Without one, only the list's origin is known.
    assert_eq!(line_of_first("{ host = 'z', port = 1 },\n{ host = 'a', port = 2 },"), "3");
    assert_eq!(line_of_first("{ host = 'z' },\n{ host = 'a' },"), "1");
}

#[test]
fn an_entry_that_a_hook_renames_has_its_maps_origin() {
    #[derive(Settings)]
    #[settings(after = |it| it.labels = it.labels.iter().map(|(key, n)| (key.to_uppercase(), *n)).collect())]
    struct Config {
        labels: BTreeMap<String, u8>,
    }
    let (_, report) =
        with_text::<Config>("c.toml", "labels = { a = 1 }").load_with_report().unwrap();
    assert_has(report.origin("labels.A").unwrap(), "c.toml:1");
}

#[test]
fn the_validator_of_a_secret_option_sees_the_option() {
    #[derive(Settings)]
    struct Config {
        #[settings(validate = |pin: &Option<u8>| pin.map(drop).ok_or("set a pin"))]
        pin: Secret<Option<u8>>,
    }
    assert_has(only_problem(with_env::<Config>(&[])), "set a pin");
}

#[test]
fn a_secret_that_a_type_renames_and_changes_is_masked() {
    #[derive(serde::Deserialize, serde::Serialize)]
    #[serde(from = "BTreeMap<String, String>")]
    struct Headers(BTreeMap<String, String>);
    impl From<BTreeMap<String, String>> for Headers {
        fn from(all: BTreeMap<String, String>) -> Self {
            Self(all.into_iter().map(|(key, it)| (format!("x-{key}"), it[7..].into())).collect())
        }
    }
    #[derive(Settings)]
    struct Config {
        headers: Headers,
    }
    let dir = folder(&[("headers__auth", "Bearer hunter2")]);
    assert_masked(output(with_env::<Config>(&[]).secrets_dir(dir.path())), "headers.x-auth ***");
}

#[test]
fn a_secret_item_stays_masked_when_it_is_trimmed_or_sorted() {
    #[derive(PartialEq, Eq, PartialOrd, Ord, serde::Deserialize, serde::Serialize)]
    struct Hook {
        url: url::Url,
    }
    #[derive(Settings)]
    #[settings(interpolate, after = |it| it.bases.iter_mut().for_each(|it| _ = it.pop()))]
    struct Config {
        bases: Vec<String>,
        hooks: std::collections::BTreeSet<Hook>,
    }
    let text = "bases = ['z/', 'https://h/${MY_TOKEN}/']
        hooks = [{ url = 'https://z' }, { url = 'https://A/${MY_TOKEN}' }]";
    let loader = with_text::<Config>("c.toml", text).env([("MY_TOKEN", "hunter2")]);
    assert_masked(output(loader), "hooks[0].url ***");
}

#[test]
fn the_masked_debug_covers_types_with_no_text_form() {
    #[derive(Debug, serde::Deserialize)]
    struct Login {
        #[allow(dead_code)]
        password: String,
    }
    #[derive(Settings)]
    struct Config {
        #[settings(secret)]
        key: String,
        login: Login,
        url: url::Url,
        weights: BTreeMap<String, u8>,
    }
    let text = "key = 'hunter1'\nlogin.password = 'hunter2'
        url = 'https://u:hunter3@h/?mail=a@b'\nweights = { 'pg://u:hunter4@h' = 1 }";
    assert_masked(format!("{:?}", clean(with_text::<Config>("c.toml", text))), "key: ***");
}

#[test]
fn serde_structs_in_a_list_keep_their_plain_values_and_origins() {
    #[derive(serde::Deserialize, serde::Serialize)]
    struct Server {
        host: String,
        password: String,
        #[serde(default = "postgres")]
        user: String,
    }
    fn postgres() -> String {
        "postgres".into()
    }
    #[derive(Settings)]
    struct Config {
        servers: Vec<Server>,
    }
    let text = "servers = [\n{ host = 'a', password = 'hunter2' },\n{ host = 'b', password = 'hunter3-postgres' }]";
    let output = output(with_text::<Config>("c.toml", text));
    assert_has(&output, "servers[1].user \"postgres\"");
    assert_masked(output, "servers[1].host \"b\" c.toml:3");
}

#[test]
fn the_start_of_a_password_is_not_taken_for_a_secret() {
    #[derive(Settings)]
    #[settings(validate = |_| Err("a replica needs a worker"))]
    struct Config {
        url: String,
    }
    let loader = with_env::<Config>(&[("URL", "pg://u:a#hunter2@h")]);
    assert_masked(output(loader), "a replica needs a worker");
}

#[test]
fn the_masked_debug_covers_variants_and_json_with_no_text_form() {
    #[derive(Debug, serde::Deserialize)]
    #[allow(dead_code)]
    enum Unlock {
        Password(String),
        Json(String),
        Csv(char, String),
    }
    #[derive(Settings)]
    struct Config {
        #[settings(secret)]
        key: String,
        first: Unlock,
        second: Unlock,
        third: Unlock,
    }
    let text = "key = 'k'\nfirst.Password = 'hunter2'\nsecond.Json = '{\"token\": \"hunter3\"}'\nthird.Csv = ['\"', 'pg://u:hunter4@h']";
    assert_masked(format!("{:?}", clean(with_text::<Config>("c.toml", text))), "key: ***");
}

#[test]
fn a_part_that_a_hook_cuts_from_a_secret_is_masked() {
    #[derive(Settings)]
    #[settings(after = |it| it.bare = format!("k={}", it.header.expose()["Bearer ".len()..].to_uppercase()))]
    struct Config {
        header: Secret<String>,
        #[settings(default)]
        bare: String,
    }
    assert_masked(output(with_env::<Config>(&[("HEADER", "Bearer hunter2")])), "bare ***");
}
