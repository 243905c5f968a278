use std::time::Duration;

use settings_core::source::Vault;
use settings_core::{Limits, Loader, Settings};

use crate::common::*;
use crate::mock::{Mock, reply};
use crate::waiting::BRIEF;

#[derive(Debug, Settings)]
#[settings(prefix = "APP", strict)]
struct Config {
    db: Db,
}

#[derive(Debug, Settings)]
struct Db {
    #[settings(default = 1)]
    port: u16,
}

fn holding(data: &str) -> Mock {
    Mock::always(200, &format!(r#"{{"data": {{"data": {data}, "metadata": {{"version": 1}}}}}}"#))
}

fn vault(mock: &Mock) -> Vault {
    Vault::new(&mock.url, "secret", "app")
}

fn loader(source: Vault) -> Loader<Config> {
    with_env(&[]).source(source)
}

#[test]
fn keys_name_settings_a_sections_settings_or_variables() {
    let port = |source| clean(loader(source)).db.port;
    assert_eq!(port(vault(&holding(r#"{"db": {"port": 2}}"#))), 2);
    assert_eq!(port(vault(&holding(r#"{"PORT": "3"}"#)).under("db")), 3);
    assert_eq!(port(vault(&holding(r#"{"APP_DB__PORT": "4"}"#)).keys_are_variables()), 4);
}

#[test]
fn every_value_is_secret() {
    let mock = holding(r#"{"db": {"port": "hunter"}, "APP_DB__PORT": "hunter"}"#);
    for source in [vault(&mock), vault(&mock).keys_are_variables()] {
        let error = failure(loader(source));
        assert_has(&error, &format!("Vault secret secret/app on {}", mock.url));
        assert_lacks(&error, "hunter");
    }
}

#[test]
fn the_request_has_an_escaped_path_and_every_option() {
    let mock = holding("{}");
    let source =
        Vault::new(mock.at("/vault/"), "/kv/shop/", "a b/c?d").namespace("team").version(3);
    clean(with_env::<Config>(&[("APP_TOKEN", "hunter")]).source(source.token_var("APP_TOKEN")));
    let request = &mock.requests()[0];
    assert_eq!(request.target(), "/vault/v1/kv/shop/data/a%20b/c%3Fd?version=3");
    assert_eq!(request.header("x-vault-token"), Some("hunter"));
    assert_eq!(request.header("x-vault-namespace"), Some("team"));
}

#[test]
fn bad_arguments_send_nothing() {
    let (mock, dir) = (holding("{}"), folder(&[("blank", "\n"), ("two", "hunter\nhunter")]));
    let cases = [
        (vault(&mock).token(""), "the token is empty"),
        (vault(&mock).token_var("VAULT_TOKEN"), "VAULT_TOKEN is not set"),
        (vault(&mock).token_file("absent"), "absent cannot be read"),
        (vault(&mock).token_file("blank"), "blank is empty"),
        (vault(&mock).token_file("two"), "a header cannot carry"),
        (Vault::new(&mock.url, "secret", "../../sys"), "may have no part"),
        (Vault::new(&mock.url, "secret", ""), "may have no part"),
        (Vault::new(mock.url.replace("//", "//me:hunter@"), "a", "b"), "may not hold a user"),
    ];
    for (source, expected) in cases {
        let problem = only_problem(loader(source.optional()).dir(dir.path()));
        assert_has(&problem, expected);
        assert_lacks(&problem, "hunter");
    }
    assert!(mock.requests().is_empty());
}

#[test]
fn a_failure_is_not_forgiven_and_shows_no_token() {
    let elsewhere = holding("{}");
    let location = elsewhere.at("/v1/secret/data/app?hunter");
    let cases = [
        (Mock::always(500, r#"{"errors": ["bad token hunter"]}"#), "answered 500"),
        (Mock::always(404, "<h1>Not found</h1>"), "answered 404"),
        (Mock::always(200, "<h1>Log in, hunter</h1>"), "version 2"),
        (Mock::always(200, r#"{"data": {"port": 1}}"#), "version 2"),
        (Mock::new(move |_| reply(307, &[("Location", &location)], "")), "another origin"),
    ];
    for (mock, expected) in cases {
        let source = vault(&mock).token("hunter").timeout(BRIEF).optional();
        assert_lacks(format!("{source:?}"), "hunter");
        let problem = only_problem(loader(source));
        assert_has(&problem, expected);
        assert_lacks(&problem, "hunter");
    }
    assert!(elsewhere.requests().is_empty());

    let slow = vault(&Mock::silent()).timeout(Duration::from_millis(100)).optional();
    assert_has(only_problem(loader(slow)), "timed out");
    let large = loader(vault(&holding(r#"{"db": {"port": 2}}"#)));
    assert_has(only_problem(large.limits(Limits::default().document_bytes(9))), "document_bytes");
}

#[test]
fn an_older_version_does_not_come_back_unless_the_secret_was_made_anew() {
    let version = |number: u16, second: u8, port: u16| {
        let metadata =
            format!(r#"{{"version": {number}, "created_time": "2026-01-01T00:00:0{second}.5Z"}}"#);
        reply(
            200,
            &[],
            &format!(r#"{{"data": {{"data": {{"port": {port}}}, "metadata": {metadata}}}}}"#),
        )
    };
    let mock = Mock::script([
        version(2, 2, 20),
        version(1, 1, 10),
        version(3, 3, 30),
        version(1, 4, 40),
        version(3, 3, 30),
    ]);
    let loader = loader(vault(&mock).under("db"));
    for (port, warnings) in [(20, 0), (20, 1), (30, 0), (40, 0), (40, 1)] {
        let (config, report) = loader.load_with_report().unwrap();
        assert_eq!((config.db.port, report.warnings().len()), (port, warnings));
    }
}

#[test]
fn the_variables_give_what_no_method_has_and_are_never_unknown() {
    #[derive(Debug, Settings)]
    #[settings(prefix = "VAULT", strict)]
    struct Own {
        port: u16,
    }
    let mock = holding(r#"{"port": 2}"#);
    let variables =
        [("VAULT_ADDR", &*mock.url), ("VAULT_TOKEN", "theirs"), ("VAULT_NAMESPACE", "a")];
    let source = || Vault::from_env("secret", "app");
    for (source, token, namespace) in
        [(source(), "theirs", "a"), (source().token("mine").namespace("b"), "mine", "b")]
    {
        let (config, report) =
            with_env::<Own>(&variables).source(source).load_with_report().unwrap();
        assert_eq!(config.port, 2);
        assert_has(&report, &format!("Vault secret {namespace}/secret/app on {}", mock.url));
        let request = mock.requests().pop().unwrap();
        assert_eq!(
            [request.header("x-vault-token"), request.header("x-vault-namespace")],
            [Some(token), Some(namespace)]
        );
    }
    assert_has(only_problem(loader(source().optional())), "VAULT_ADDR is not set");
    let denying = Mock::always(403, r#"{"errors": ["permission denied"]}"#);
    let problem = only_problem(with_env::<Own>(&[("VAULT_ADDR", &denying.url)]).source(source()));
    assert_has(problem, &format!("{}: permission denied: no token was given", denying.url));
}
