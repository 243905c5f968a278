//! What a real Vault cannot be made to do at the right moment, or does not tell.

use std::time::Duration;

use settings_core::source::Vault;
use settings_core::{Loader, Settings};

use crate::common::*;
use crate::mock::{Mock, reply};
use crate::waiting::eventually;

#[derive(Debug, Settings)]
struct Config {
    a: u8,
}

fn token(name: &str) -> String {
    reply(
        200,
        &[],
        &format!(
            r#"{{"auth": {{"client_token": "{name}", "lease_duration": 3600, "renewable": true}}}}"#
        ),
    )
}

fn secret() -> String {
    reply(200, &[], r#"{"data": {"data": {"a": 1}, "metadata": {}}}"#)
}

fn denied() -> String {
    reply(403, &[], r#"{"errors": ["permission denied"]}"#)
}

fn loader(mock: &Mock) -> Loader<Config> {
    with_env(&[]).source(Vault::new(&mock.url, "kv", "a").app_role("role", "hunter"))
}

/// The token of each request, and `login` for those that have none.
fn tokens(mock: &Mock) -> String {
    Vec::from_iter(mock.requests().iter().map(|it| it.header("x-vault-token").unwrap_or("login")))
        .join(" ")
}

#[test]
fn a_token_is_kept_until_it_is_refused() {
    let mock = Mock::script([token("a"), secret(), secret(), denied(), token("b"), secret()]);
    let loader = loader(&mock);
    (0..4).for_each(|_| assert_eq!(loader.load().unwrap().a, 1));
    assert_eq!(tokens(&mock), "login a a a login b b");
    assert_eq!(
        mock.requests()[0].json(),
        serde_json::json!({ "role_id": "role", "secret_id": "hunter" })
    );
}

#[test]
fn a_missing_policy_does_not_cause_a_login_for_each_load() {
    let mock = Mock::script([token("a"), denied()]);
    let loader = loader(&mock);
    (0..3).for_each(|_| assert_has(loader.load().unwrap_err(), "lacks the policy"));
    assert_eq!(tokens(&mock), "login a a a");
}

#[test]
fn a_refused_login_is_not_tried_again_and_shows_no_credential() {
    let cases = [
        (
            reply(400, &[], r#"{"errors": ["invalid role or secret ID hunter"]}"#),
            "wrong, expired or used up",
        ),
        (
            reply(500, &[], r#"{"errors": ["invalid secret id hunter"]}"#),
            "wrong, expired or used up",
        ),
        (reply(400, &[], r#"{"errors": ["hunter"]}"#), "does not accept the credentials"),
        (denied(), "the AppRole login at auth/approle/login was refused"),
        (reply(200, &[], r#"{"auth": null, "data": "hunter"}"#), "holds no token"),
    ];
    for (text, expected) in cases {
        let mock = Mock::script([text]);
        let problem = only_problem(loader(&mock));
        assert_has(&problem, expected);
        assert_lacks(&problem, "hunter");
        assert_eq!(tokens(&mock), "login");
    }
}

#[test]
fn a_token_does_not_follow_the_address_to_another_server() {
    let [first, second] = ["a", "b"].map(|it| Mock::script([token(it), secret()]));
    let dir = folder(&[]);
    let source = Vault::from_env("kv", "a").app_role("role", "hunter").auth_mount("auth/apps/");
    let loader = with_env::<Config>(&[]).dir(dir.path()).dotenv(".env").source(source);
    for mock in [&first, &second] {
        write(dir.path(), ".env", format!("VAULT_ADDR={}", mock.url));
        loader.load().unwrap();
    }
    assert_eq!(
        (&*tokens(&second), second.requests()[0].target()),
        ("login b", "/v1/auth/apps/login")
    );
}

#[test]
fn credentials_that_were_refused_are_not_sent_again_at_once() {
    let mock = Mock::script([denied()]);
    let loader = loader(&mock);
    (0..6).for_each(|_| assert_has(loader.load().unwrap_err(), "was refused"));
    assert!(mock.requests().len() <= 2);
}

#[test]
fn a_watch_polls_and_renews_where_the_variables_now_say() {
    let renewed = |request: &crate::mock::Request| request.target().ends_with("renew-self");
    let [first, second] = [(); 2].map(|()| {
        Mock::new(
            move |request| {
                if renewed(request) { token("").replace("3600", "   1") } else { secret() }
            },
        )
    });
    let dir = folder(&[(".env", &format!("VAULT_ADDR={}\nVAULT_TOKEN=a", first.url))]);
    let source = Vault::from_env("kv", "a").renew_token().poll_interval(Duration::from_millis(50));
    let _live =
        with_env::<Config>(&[]).dir(dir.path()).dotenv(".env").source(source).watch().unwrap();
    write(dir.path(), ".env", format!("VAULT_ADDR={}\nVAULT_TOKEN=b", second.url));
    eventually("the move", || second.requests().len() > 5);
    let before = first.requests().len();
    eventually("renewals", || second.requests().iter().filter(|it| renewed(it)).count() > 2);
    assert!(first.requests().len() <= before + 2);
    assert_lacks(tokens(&first), "b");
    assert_lacks(tokens(&second), "a");
}

#[test]
fn renewal_outlasts_a_proxys_errors_and_a_shorter_period() {
    let lease = |seconds| token("").replace("3600", seconds);
    let failures = [reply(404, &[], ""), denied(), reply(200, &[], "<html>")];
    let renewals = std::sync::Mutex::new([lease("   2")].into_iter().chain(failures));
    let mock = Mock::new(move |request| match request.target().ends_with("renew-self") {
        true => renewals.lock().unwrap().next().unwrap_or_else(|| lease("   1")),
        false => secret(),
    });
    let source = Vault::new(&mock.url, "kv", "a").token("a").renew_token();
    let _live =
        with_env::<Config>(&[]).source(source.poll_interval(Duration::MAX)).watch().unwrap();
    eventually("two renewals after the shorter one", || mock.requests().len() >= 8);
}

#[test]
fn a_lower_files_server_is_not_asked_while_a_dotenv_file_is_lost_or_broken() {
    let [lower, own] = ["a", "b"].map(|it| Mock::script([token(it), secret()]));
    let [base, local] = [&lower, &own].map(|it| format!("VAULT_ADDR={}", it.url));
    let dir = folder(&[(".env", &base), (".env.local", &local)]);
    let loader = with_env::<Config>(&[]).dir(dir.path()).dotenv(".env").dotenv(".env.local");
    let live =
        loader.source(Vault::from_env("kv", "a").app_role("role", "hunter")).watch().unwrap();
    for (text, expected) in [
        (&b""[..], ".env.local is empty now"),
        (b"\xC3\x28", "no server was asked"),
        (b"VAULT_ADDR http://a", "no server was asked"),
    ] {
        write(dir.path(), ".env.local", text);
        assert_has(live.reload().unwrap_err(), expected);
        live.save("saved.toml").unwrap_err();
    }
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("/dev/null", dir.path().join("mask")).unwrap();
        std::fs::rename(dir.path().join("mask"), dir.path().join(".env.local")).unwrap();
        assert_has(live.reload().unwrap_err(), ".env.local is empty now");
    }
    assert!(lower.requests().is_empty());
}

#[test]
fn two_watches_that_share_a_source_each_poll_their_own_server() {
    let mocks = [(); 2].map(|()| Mock::script([secret()]));
    let loader = with_env::<Config>(&[])
        .source(Vault::from_env("kv", "a").poll_interval(Duration::from_millis(20)));
    let _lives =
        mocks.each_ref().map(|it| loader.clone().env([("VAULT_ADDR", &it.url)]).watch().unwrap());
    eventually("polls of both", || mocks.iter().all(|it| it.requests().len() > 50));
}
