//! Logins, leases, elections and quotas.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};
use settings_core::source::Vault;

use crate::bao::Bao;
use crate::common::*;
use crate::mock::{Mock, reply};
use crate::waiting::{Errors, eventually};

fn accessors(bao: &Bao) -> BTreeSet<String> {
    serde_json::from_str(&bao.cli("list -format=json auth/token/accessors")).unwrap()
}

#[test]
fn no_load_fails_while_a_leader_steps_down() {
    for standbys_read in [false, true] {
        let nodes = Bao::cluster(standbys_read);
        nodes[0].cli("kv put secret/shop/prod phrase=steady");
        let all = Vec::from_iter(nodes.iter().map(|it| &*it.url)).join(",");
        let mut loaders = vec![nodes[0].loader(nodes[0].app_role(&all, "token_ttl=1h"))];
        for node in &nodes {
            node.when_ready("kv get secret/shop/prod");
            loaders.push(node.loader(node.source().timeout(Duration::from_secs(30))));
        }
        let leader = || nodes[0].when_ready("read -field=leader_address sys/leader");
        let (is_done, loads) = (AtomicBool::new(false), AtomicU32::new(0));
        thread::scope(|scope| {
            for loader in &loaders {
                scope.spawn(|| {
                    while !is_done.load(SeqCst) {
                        assert_eq!(loader.load().unwrap().phrase, "steady");
                        loads.fetch_add(1, SeqCst);
                        thread::sleep(Duration::from_millis(10));
                    }
                });
            }
            let elections = scope.spawn(|| {
                for _ in 0..2 {
                    let old = leader();
                    nodes[0].when_ready("operator step-down");
                    eventually("another leader", || ![&*old, ""].contains(&&*leader()));
                    nodes[0].when_ready("kv put secret/up a=2");
                    let before = loads.load(SeqCst);
                    eventually("more loads", || loads.load(SeqCst) > before + 40);
                }
            });
            let outcome = elections.join();
            is_done.store(true, SeqCst);
            outcome.unwrap();
        });
        // The address that answered last goes down.
        let mut nodes = nodes;
        nodes[0].server = None;
        nodes[1].when_ready("kv put secret/up a=3");
        assert_eq!(loaders[0].load().unwrap().phrase, "steady");
    }
}

#[test]
fn no_load_fails_under_a_rate_limit() {
    let bao = Bao::new("http");
    bao.cli("kv put secret/shop/prod phrase=steady");
    bao.cli("write sys/quotas/config enable_rate_limit_response_headers=false");
    bao.cli("write sys/quotas/rate-limit/tight path=secret/ rate=2 interval=1s");
    let hasty = bao.loader(bao.source().timeout(Duration::from_millis(70)));
    eventually("the quota", || hasty.load().is_err_and(|it| it.to_string().contains("rate limit")));
    for has_headers in [false, true] {
        bao.cli(&format!(
            "write sys/quotas/config enable_rate_limit_response_headers={has_headers}"
        ));
        let loader = bao.loader(bao.source());
        (0..8).for_each(|_| assert_eq!(loader.load().unwrap().phrase, "steady"));
    }
}

#[test]
fn a_watch_outlives_two_tokens_of_an_app_role() {
    let bao = Bao::new("http");
    bao.cli("kv put secret/shop/prod phrase=0");
    let source = bao.app_role(&bao.url, "token_ttl=2s token_max_ttl=4s");
    let root = accessors(&bao);
    let live = bao.loader(source.poll_interval(Duration::from_millis(200))).watch().unwrap();
    let errors = Errors::of(&live);
    for phrase in ["1", "2"] {
        let tokens = &accessors(&bao) - &root;
        assert!(!tokens.is_empty());
        eventually("the token's expiry", || accessors(&bao).is_disjoint(&tokens));
        bao.cli(&format!("kv put secret/shop/prod phrase={phrase}"));
        eventually("the secret, by a new token", || live.get().phrase == phrase);
    }
    bao.cli("token revoke -mode=path auth/approle");
    bao.cli("kv put secret/shop/prod phrase=3");
    eventually("the secret, after a revocation", || live.get().phrase == "3");
    errors.assert_none();
}

#[test]
fn a_token_is_renewed_between_polls() {
    let bao = Bao::new("http");
    bao.cli("kv put secret/shop/prod phrase=steady");
    // Neither can be replaced, so only renewals keep them good.
    let logged_in = bao.app_role(&bao.url, "token_ttl=6s secret_id_num_uses=1");
    let given = || bao.source().token(bao.cli("token create -field=token -policy=shop -ttl=6s"));
    let [logged_in, renewed, left_alone] = [logged_in, given().renew_token(), given()]
        .map(|it| bao.loader(it.poll_interval(Duration::from_secs(3600))).watch().unwrap());
    thread::sleep(Duration::from_secs(13));
    logged_in.reload().unwrap();
    renewed.reload().unwrap();
    assert_has(left_alone.reload().unwrap_err(), "permission denied");
}

#[test]
fn app_role_files_are_read_for_each_login() {
    let bao = Bao::new("http");
    bao.cli("kv put secret/shop/prod phrase=steady");
    let source = || bao.source().app_role_files("role", "secret");
    bao.app_role(&bao.url, "token_ttl=1h");
    write(bao.dir.path(), "role", bao.cli("read -field=role_id auth/approle/role/shop/role-id"));
    write(bao.dir.path(), "secret", "hunter");
    let loader = bao.loader(source());
    assert_has(bao.problem(source()), "the role ID or the secret ID is wrong");
    loader.load().unwrap_err();
    write(
        bao.dir.path(),
        "secret",
        bao.cli("write -f -field=secret_id auth/approle/role/shop/secret-id"),
    );
    assert_eq!(loader.load().unwrap().phrase, "steady");
    assert_has(bao.problem(source().auth_mount("other")), "not enabled at that mount");
}

/// A service account's token. The server leaves its signature to the TokenReview API.
fn service_account_token(account: &str, signature: &str) -> String {
    let claims = json!({
        "iss": "https://kubernetes.default.svc",
        "sub": format!("system:serviceaccount:prod:{account}"),
        "nbf": 1_000_000_000,
        "exp": 4_000_000_000_u64,
        "kubernetes.io": { "namespace": "prod", "serviceaccount": { "name": account, "uid": "1" } },
    });
    [r#"{"alg":"RS256"}"#, &claims.to_string(), signature]
        .map(|it| BASE64_URL_SAFE_NO_PAD.encode(it))
        .join(".")
}

#[test]
fn a_pod_logs_in_with_its_service_accounts_token() {
    let good = ["first", "second"].map(|it| service_account_token("shop", it));
    let known = good.clone();
    let kubernetes = Mock::new(move |request| {
        assert_eq!(request.target(), "/apis/authentication.k8s.io/v1/tokenreviews");
        let is_known = known.iter().any(|it| request.json()["spec"]["token"] == **it);
        let user = json!({ "username": "system:serviceaccount:prod:shop", "uid": "1" });
        let review: Value = json!({ "status": { "authenticated": is_known, "user": user } });
        reply(201, &[("Content-Type", "application/json")], &review.to_string())
    });
    let bao = Bao::new("http");
    bao.cli("kv put secret/shop/prod phrase=steady");
    bao.add_policy();
    bao.cli("auth enable kubernetes");
    crate::process::make_certificates(bao.dir.path());
    bao.cli(&format!("write auth/kubernetes/config kubernetes_host={} kubernetes_ca_cert=@ca.pem disable_local_ca_jwt=true", kubernetes.url));
    bao.cli("write auth/kubernetes/role/shop bound_service_account_names=shop bound_service_account_namespaces=prod token_policies=shop");
    let source = |role| {
        Vault::new(&bao.url, "secret", "shop/prod")
            .kubernetes(role)
            .service_account_token_file("token")
    };
    let loader = bao.loader(source("shop"));
    for token in &good {
        write(bao.dir.path(), "token", token);
        assert_eq!(loader.load().unwrap().phrase, "steady");
        assert_eq!(kubernetes.requests().pop().unwrap().json()["spec"]["token"], **token);
        bao.cli("token revoke -mode=path auth/kubernetes");
    }

    assert_has(bao.problem(source("other")), "no such role");
    for (account, expected) in
        [("shop", "permission denied"), ("other", "not bound to this service account")]
    {
        let token = service_account_token(account, "forged");
        write(bao.dir.path(), "token", &token);
        let problem = bao.problem(source("shop"));
        assert_has(&problem, expected);
        assert_lacks(&problem, &token);
    }
}
