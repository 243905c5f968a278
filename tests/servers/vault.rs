use std::time::Duration;

use settings_core::source::Vault;

use crate::bao::{Bao, Config, ROOT_TOKEN};
use crate::common::*;
use crate::waiting::{BRIEF, Errors, eventually};

#[test]
fn it_reads_the_latest_or_a_pinned_version() {
    let bao = Bao::new("http");
    assert_has(bao.problem(bao.source()), "no such secret");
    assert_eq!(bao.phrase(bao.source().optional()), "none");

    bao.cli("kv put secret/shop/prod phrase=hunter1");
    bao.cli("kv put secret/shop/prod phrase=hunter2 port=5432");
    let (config, report) = bao.loader(bao.source()).load_with_report().unwrap();
    assert_eq!((&*config.phrase, config.port), ("hunter2", Some(5432)));
    assert_lacks(&report, "hunter");
    assert_eq!(bao.phrase(bao.source().version(1)), "hunter1");

    bao.cli("kv delete secret/shop/prod");
    assert_has(bao.problem(bao.source()), "deleted");
    assert_eq!(bao.phrase(bao.source().optional()), "none");
}

#[test]
fn it_reads_in_a_namespace_and_forgives_no_wrong_one_or_wrong_mount() {
    let bao = Bao::new("http");
    bao.cli("namespace create team");
    bao.cli("secrets enable -namespace=team -path=secret kv-v2");
    let put = "kv put -namespace=team secret/shop/prod phrase=theirs";
    bao.when_ready(put);
    assert_eq!(bao.phrase(bao.source().namespace("team")), "theirs");

    assert_has(bao.problem(bao.source().namespace("other").optional()), "no such namespace");
    let unmounted = Vault::new(&bao.url, "kv", "shop").token(ROOT_TOKEN).optional();
    assert_has(bao.problem(unmounted), "no secrets engine at that mount");
}

#[test]
fn a_watch_follows_a_rotated_secret_and_a_rotated_token() {
    let bao = Bao::new("http");
    bao.cli("kv put secret/shop/prod phrase=first");
    let new_token = || bao.cli("token create -field=token");
    let token = new_token();
    write(bao.dir.path(), "token", format!("{token}\n"));
    let source = bao.source().token_file("token").poll_interval(Duration::from_millis(50));
    let live = bao.loader(source).watch().unwrap();
    let errors = Errors::of(&live);

    bao.cli("kv put secret/shop/prod phrase=second");
    eventually("the rotated secret", || live.get().phrase == "second");

    bao.cli(&format!("token revoke {}", token.trim()));
    errors.wait_for("permission denied");
    bao.cli("kv put secret/shop/prod phrase=third");
    assert_eq!(live.get().phrase, "second");
    write(bao.dir.path(), "token", new_token());
    eventually("the secret, by the new token", || live.get().phrase == "third");
}

#[test]
fn a_bad_token_a_sealed_server_and_a_dead_one_are_told_apart() {
    let mut bao = Bao::new("http");
    assert_has(bao.problem(bao.source().token("hunter-bad").optional()), "permission denied");
    bao.cli("operator seal");
    assert_has(bao.problem(bao.source().timeout(BRIEF).optional()), "the server is sealed");
    bao.server = None;
    assert_has(bao.problem(bao.source().optional()), "connection refused");
}

#[tokio::test]
async fn a_private_authority_is_trusted_only_when_given() {
    let bao = Bao::new("https");
    bao.cli("kv put secret/shop/prod phrase=private");
    assert_eq!(bao.phrase(bao.source().ca_file("vault-ca.pem")), "private");
    assert_has(bao.problem(bao.source().optional()), "unknown authority");
    let variables =
        [("VAULT_ADDR", &*bao.url), ("VAULT_TOKEN", ROOT_TOKEN), ("VAULT_CACERT", "vault-ca.pem")];
    let loader = with_env::<Config>(&variables).dir(bao.dir.path());
    assert_eq!(clean(loader.source(Vault::from_env("secret", "shop/prod"))).phrase, "private");
    let plain = Vault::new(bao.url.replace("https", "http"), "secret", "shop/prod");
    assert_has(only_problem(bao.loader(plain)), "must be https://");
}

#[test]
fn a_watched_optional_secret_that_is_deleted_stays_until_another_is_written() {
    let bao = Bao::new("http");
    (0..2).for_each(|_| drop(bao.cli("kv put secret/shop/prod phrase=first")));
    let live = bao.loader(bao.source().optional()).watch().unwrap();
    for deletion in ["kv delete secret/shop/prod", "kv metadata delete secret/shop/prod"] {
        bao.cli(deletion);
        assert_has(live.reload().unwrap_err(), &format!("{} has gone", bao.url));
        assert_eq!(live.get().phrase, "first");
    }
    // Its versions count from 1 again.
    bao.cli("kv put secret/shop/prod phrase=second");
    live.reload().unwrap();
    assert_eq!(live.get().phrase, "second");
}
