use std::process::Command;
use std::time::Duration;

use settings_core::source::Vault;
use settings_core::{Loader, Settings};
use tempfile::TempDir;

use crate::common::*;
use crate::process::{Server, attempt, free_address, run, tool};
use crate::waiting::{Errors, eventually};

const ROOT_TOKEN: &str = "hunter-root";

#[derive(Debug, Settings)]
struct Config {
    #[settings(default = "none")]
    phrase: String,
    port: Option<u16>,
}

/// OpenBao's development server.
struct Bao {
    server: Option<Server>,
    url: String,
    dir: TempDir,
}

impl Bao {
    fn new(scheme: &str) -> Self {
        let (address, dir) = (free_address(), folder(&[]));
        // It also takes the next port, for its cluster.
        free_address();
        let mode = if scheme == "https" { "-dev-tls -dev-tls-cert-dir=." } else { "-dev" };
        let arguments = format!(
            "server {mode} -dev-no-store-token -dev-root-token-id={ROOT_TOKEN} \
             -dev-listen-address={address}"
        );
        let server = Server::start(tool("bao", dir.path()).args(arguments.split_whitespace()));
        let bao = Self { server: Some(server), url: format!("{scheme}://{address}"), dir };
        eventually("the engine", || attempt(&mut bao.command("kv put secret/up a=1"), "").is_ok());
        bao
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = tool("bao", self.dir.path());
        command.env("BAO_ADDR", &self.url).env("BAO_TOKEN", ROOT_TOKEN).args(arguments.split(' '));
        if self.url.starts_with("https") {
            command.env("BAO_CACERT", "vault-ca.pem");
        }
        command
    }

    fn cli(&self, arguments: &str) -> String {
        run(&mut self.command(arguments), "")
    }

    fn source(&self) -> Vault {
        Vault::new(&self.url, "secret", "shop/prod").token(ROOT_TOKEN)
    }

    fn loader(&self, source: Vault) -> Loader<Config> {
        with_env(&[]).dir(self.dir.path()).source(source)
    }

    fn phrase(&self, source: Vault) -> String {
        clean(self.loader(source)).phrase
    }

    fn problem(&self, source: Vault) -> String {
        let problem = only_problem(self.loader(source));
        assert_has(&problem, &self.url);
        assert_lacks(&problem, "hunter");
        problem
    }
}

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
    eventually("the new engine", || attempt(&mut bao.command(put), "").is_ok());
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
    assert_has(bao.problem(bao.source().optional()), "the server is sealed");
    bao.server = None;
    assert_has(bao.problem(bao.source().optional()), "connection refused");
}

#[tokio::test]
async fn a_private_authority_is_trusted_only_when_given() {
    let bao = Bao::new("https");
    bao.cli("kv put secret/shop/prod phrase=private");
    assert_eq!(bao.phrase(bao.source().ca_file("vault-ca.pem")), "private");
    assert_has(bao.problem(bao.source().optional()), "unknown authority");
    let plain = Vault::new(bao.url.replace("https", "http"), "secret", "shop/prod");
    assert_has(only_problem(bao.loader(plain)), "must be https://");
}
