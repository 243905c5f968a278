//! Starts OpenBao, alone or as a cluster.

use std::process::Command;

use settings_core::source::Vault;
use settings_core::{Loader, Settings};
use tempfile::TempDir;

use crate::common::*;
use crate::process::{Server, attempt, free_address, run, tool};
use crate::waiting::eventually;

pub const ROOT_TOKEN: &str = "hunter-root";

#[derive(Debug, Settings)]
pub struct Config {
    #[settings(default = "none")]
    pub phrase: String,
    pub port: Option<u16>,
}

/// One server. From `new`, it is a development server.
pub struct Bao {
    pub server: Option<Server>,
    pub url: String,
    pub dir: TempDir,
    pub token: String,
}

impl Bao {
    pub fn new(scheme: &str) -> Self {
        let (address, dir) = (free_address(), folder(&[]));
        // It also takes the next port, for its cluster.
        free_address();
        let mode = if scheme == "https" { "-dev-tls -dev-tls-cert-dir=." } else { "-dev" };
        let arguments = format!(
            "server {mode} -dev-no-store-token -dev-root-token-id={ROOT_TOKEN} \
             -dev-listen-address={address}"
        );
        let server = Server::start(tool("bao", dir.path()).args(arguments.split_whitespace()));
        let bao = Self {
            server: Some(server),
            url: format!("{scheme}://{address}"),
            dir,
            token: ROOT_TOKEN.to_owned(),
        };
        bao.when_ready("kv put secret/up a=1");
        bao
    }

    /// Three nodes with integrated storage. The first is the leader.
    pub fn cluster(standbys_read: bool) -> Vec<Self> {
        let mut nodes: Vec<Self> = Vec::new();
        let mut key = String::new();
        for number in 0..3 {
            let (address, peer) = (free_address(), free_address());
            let settings = serde_json::json!({
                "storage": { "raft": { "path": ".", "node_id": format!("n{number}"), "performance_multiplier": 1 } },
                "listener": [{ "tcp": { "address": address, "cluster_address": peer, "tls_disable": true } }],
                "api_addr": format!("http://{address}"),
                "cluster_addr": format!("https://{peer}"),
                "disable_standby_reads": !standbys_read,
            });
            let dir = folder(&[("bao.json", &settings.to_string())]);
            let server =
                Server::start(tool("bao", dir.path()).args(["server", "-config=bao.json"]));
            let token = nodes.first().map(|it| it.token.clone()).unwrap_or_default();
            let mut node =
                Self { server: Some(server), url: format!("http://{address}"), dir, token };
            node.when_ready("read sys/seal-status");
            if let Some(leader) = nodes.first() {
                node.when_ready(&format!("operator raft join {}", leader.url));
            } else {
                let keys = node.cli("operator init -key-shares=1 -key-threshold=1 -format=json");
                let keys: serde_json::Value = serde_json::from_str(&keys).unwrap();
                key = keys["unseal_keys_hex"][0].as_str().unwrap().to_owned();
                node.token = keys["root_token"].as_str().unwrap().to_owned();
            }
            node.when_ready(&format!("operator unseal {key}"));
            node.when_ready("secrets list");
            nodes.push(node);
        }
        eventually("three voters", || {
            nodes[0].when_ready("operator raft list-peers").matches("true").count() == 3
        });
        nodes[0].cli("secrets enable -path=secret kv-v2");
        nodes[0].when_ready("kv put secret/up a=1");
        nodes
    }

    pub fn when_ready(&self, arguments: &str) -> String {
        let mut output = Err(String::new());
        eventually(arguments, || {
            output = attempt(&mut self.command(arguments), "");
            output.is_ok()
        });
        String::from_utf8(output.unwrap()).unwrap()
    }

    /// Adds the policy `shop`, which reads that secret.
    pub fn add_policy(&self) {
        run(
            &mut self.command("policy write shop -"),
            r#"path "secret/data/shop/*" { capabilities = ["read"] }"#,
        );
    }

    /// Adds the AppRole `shop`, and gives a source that logs in with it.
    pub fn app_role(&self, url: &str, options: &str) -> Vault {
        self.add_policy();
        self.cli("auth enable approle");
        self.cli(&format!("write auth/approle/role/shop token_policies=shop {options}"));
        let role = self.cli("read -field=role_id auth/approle/role/shop/role-id");
        let secret = self.cli("write -f -field=secret_id auth/approle/role/shop/secret-id");
        Vault::new(url, "secret", "shop/prod").app_role(role, secret)
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = tool("bao", self.dir.path());
        command.env("BAO_ADDR", &self.url).env("BAO_TOKEN", &self.token).args(arguments.split(' '));
        if self.url.starts_with("https") {
            command.env("BAO_CACERT", "vault-ca.pem");
        }
        command
    }

    pub fn cli(&self, arguments: &str) -> String {
        run(&mut self.command(arguments), "")
    }

    pub fn source(&self) -> Vault {
        Vault::new(&self.url, "secret", "shop/prod").token(&*self.token)
    }

    pub fn loader(&self, source: Vault) -> Loader<Config> {
        with_env(&[]).dir(self.dir.path()).source(source)
    }

    pub fn phrase(&self, source: Vault) -> String {
        clean(self.loader(source)).phrase
    }

    pub fn problem(&self, source: Vault) -> String {
        let problem = only_problem(self.loader(source));
        assert_has(&problem, &self.url);
        assert_lacks(&problem, "hunter");
        problem
    }
}
