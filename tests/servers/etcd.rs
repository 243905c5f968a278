use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use settings_core::format::Yaml;
use settings_core::source::{Etcd, Http};
use settings_core::{Limits, Loader, Settings};
use tempfile::TempDir;

use crate::common::*;
use crate::process::{Server, attempt, free_address, make_certificates, run, tool};
use crate::waiting::{BRIEF, Errors, eventually};

#[derive(Debug, Settings)]
struct Config {
    #[settings(default)]
    level: u32,
    name: Option<String>,
    #[settings(default)]
    hosts: Vec<String>,
    #[settings(default)]
    weights: BTreeMap<String, u32>,
}

struct Cluster {
    members: Vec<Option<Server>>,
    urls: Vec<String>,
    peers: Vec<String>,
    dir: TempDir,
}

impl Cluster {
    fn new(size: usize) -> Self {
        Self::with_scheme("http", size)
    }

    fn with_scheme(scheme: &str, size: usize) -> Self {
        let urls = |scheme| (0..size).map(|_| format!("{scheme}://{}", free_address())).collect();
        let (urls, peers, dir) = (urls(scheme), urls("http"), folder(&[]));
        if scheme == "https" {
            make_certificates(dir.path());
        }
        let mut cluster = Self { members: Vec::new(), urls, peers, dir };
        cluster.start();
        cluster
    }

    fn is_tls(&self) -> bool {
        self.urls[0].starts_with("https")
    }

    fn start(&mut self) {
        let all: Vec<_> = self.peers.iter().zip(0..).map(|(it, n)| format!("m{n}={it}")).collect();
        let start = |(n, (url, peer))| {
            let mut arguments = format!(
                "--name m{n} --listen-client-urls {url} --advertise-client-urls {url} \
                 --listen-peer-urls {peer} --initial-advertise-peer-urls {peer} \
                 --initial-cluster {} --max-txn-ops 10000 --bcrypt-cost 4",
                all.join(",")
            );
            if self.is_tls() {
                arguments += " --cert-file server.pem --key-file server.key \
                              --client-cert-auth --trusted-ca-file ca.pem";
            }
            Some(Server::start(tool("etcd", self.dir.path()).args(arguments.split_whitespace())))
        };
        self.members = self.urls.iter().zip(&self.peers).enumerate().map(start).collect();
        self.wait_for_quorum();
    }

    fn wait_for_quorum(&self) {
        // The check passes on "permission denied", but not where no user is given.
        let is_up = |error: String| error.contains("user name is empty");
        eventually("a quorum", || {
            attempt(&mut self.command("endpoint health"), "").map_or_else(is_up, |_| true)
        });
    }

    fn command(&self, arguments: &str) -> std::process::Command {
        let running = self.urls.iter().zip(&self.members).filter(|(_, it)| it.is_some());
        let urls: Vec<&str> = running.map(|(url, _)| &**url).collect();
        let mut command = tool("etcdctl", self.dir.path());
        command.args(["--command-timeout=20s", "--endpoints", &urls.join(",")]);
        if self.is_tls() {
            command.args(["--cacert=ca.pem", "--cert=client.pem", "--key=client.key"]);
        }
        command.args(arguments.split(' '));
        command
    }

    fn ctl(&self, arguments: &str) -> String {
        run(&mut self.command(arguments), "")
    }

    fn put(&self, key: &str, value: impl AsRef<[u8]>) {
        attempt(&mut self.command(&format!("put {key}")), value).unwrap();
    }

    /// Sets 5,000 weights in one transaction.
    fn put_weights(&self, value: impl Fn(u32) -> u32) {
        let puts: String =
            (0..5000).map(|n| format!("put /app/weights/k{n} {}\n", value(n))).collect();
        run(&mut self.command("txn"), format!("\n{puts}\n\n"));
    }

    fn source(&self) -> Etcd {
        Etcd::new(self.urls.join(","), "/app")
    }

    fn loader(&self, source: impl settings_core::Source) -> Loader<Config> {
        with_env(&[]).dir(self.dir.path()).source(source)
    }
}

#[test]
fn keys_nest_under_the_prefix_and_no_other() {
    let etcd = Cluster::new(1);
    assert_has(only_problem(etcd.loader(etcd.source())), "no key with this prefix");
    assert_eq!(clean(etcd.loader(etcd.source().optional())).level, 0);

    for key in ["/app", "/app2/level", "/app.old/level", "/app0", "/ap/level"] {
        etcd.put(key, "x");
    }
    etcd.put("/app/level", "7");
    etcd.put("/app/hosts/0", "a");
    etcd.put("/app/hosts/1", "${HOME}");
    etcd.put("/app/weights/eu.example.test", "2");
    run(etcd.command("put /app/name").arg(""), "");
    run(etcd.command("put /app/weights/").arg(""), "");
    for prefix in ["/app", "/app/"] {
        let config = clean(etcd.loader(Etcd::new(&etcd.urls[0], prefix)));
        assert_eq!((config.level, config.name), (7, None));
        assert_eq!(config.hosts, ["a", "${HOME}"]);
        assert_eq!(config.weights, [("eu.example.test".to_owned(), 2)].into());
    }

    etcd.put("/app/level", "high");
    assert_has(only_problem(etcd.loader(etcd.source())), "\"high\"\n  at etcd key /app/level");
    assert_lacks(only_problem(etcd.loader(etcd.source().secret())), "high");
    etcd.put("/app/level", b"\xFF");
    assert_has(only_problem(etcd.loader(etcd.source())), "/app/level is not UTF-8");
}

#[test]
fn one_key_holds_a_document() {
    let etcd = Cluster::new(1);
    let source = || Etcd::document(&etcd.urls[0], "/app.yaml", Yaml);
    etcd.put("/app.yaml2", "level: 9");
    assert_has(only_problem(etcd.loader(source())), "no such key");

    let live = etcd.loader(source().optional()).watch().unwrap();
    etcd.put("/app.yaml", "level: 1");
    eventually("the document", || live.get().level == 1);
    let errors = Errors::of(&live);
    etcd.ctl("del /app.yaml");
    errors.wait_for("has gone");
    etcd.put("/app.yaml", " ");
    errors.wait_for("is empty now");
    assert_eq!(live.get().level, 1);
    etcd.put("/app.yaml", "# Nothing, on purpose.");
    eventually("the default", || live.get().level == 0);

    etcd.put("/app.yaml", "\nlevel: x");
    assert_has(only_problem(etcd.loader(source())), "etcd key /app.yaml:2:8");
}

#[test]
fn five_thousand_keys_are_read_at_one_revision() {
    let etcd = Cluster::new(1);
    etcd.put_weights(|n| n);
    let expected: BTreeMap<_, _> = (0..5000).map(|n| (format!("k{n}"), n)).collect();
    assert_eq!(clean(etcd.loader(etcd.source())).weights, expected);

    // Each page is within this limit, and all together are not.
    let limited = etcd.loader(etcd.source()).limits(Limits::default().document_bytes(50_000));
    assert_has(only_problem(limited), "Limits::document_bytes");

    etcd.put_weights(|_| 0);
    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        let reader = scope.spawn(|| {
            while !is_done.load(SeqCst) {
                let weights = etcd.loader(etcd.source()).load().unwrap().weights;
                assert_eq!(weights.len(), 5000);
                assert!(weights.values().all(|it| *it == weights["k0"]), "a torn read");
            }
        });
        let writer = scope.spawn(|| (1..10).for_each(|round| etcd.put_weights(|_| round))).join();
        is_done.store(true, SeqCst);
        writer.and(reader.join()).unwrap();
    });
}

#[test]
fn three_members_outlive_the_loss_of_the_one_in_use() {
    let mut etcd = Cluster::new(3);
    etcd.put("/app/level", "1");
    // The leader goes first, so that the watch is on it and its death forces an election.
    let status = etcd.ctl("endpoint status");
    let leader = status.lines().find(|line| line.split(", ").nth(4) == Some("true")).unwrap();
    let leader = etcd.urls.iter().position(|url| leader.starts_with(url)).unwrap();
    let mut urls = etcd.urls.clone();
    urls.swap(0, leader);
    let source = || Etcd::new(urls.join(","), "/app");
    let live = etcd.loader(source()).watch().unwrap();
    etcd.put("/app/level", "2");
    eventually("a change before the loss", || live.get().level == 2);

    etcd.members[leader] = None;
    assert_eq!(clean(etcd.loader(source())).level, 2);
    etcd.wait_for_quorum();
    etcd.put("/app/level", "3");
    eventually("a change after the loss", || live.get().level == 3);

    etcd.members[(leader + 1) % 3] = None;
    let problem = only_problem(etcd.loader(source().timeout(Duration::from_secs(1)).optional()));
    assert_has(&problem, &format!("{}: connection refused", urls[0]));
    assert_has(&problem, &urls[1]);
}

#[test]
fn a_member_without_a_leader_says_so_and_is_passed_over() {
    // The healthy member is of another cluster, which spares the test a network partition.
    let (mut cut_off, healthy) = (Cluster::new(3), Cluster::new(1));
    healthy.put("/app/level", "1");
    cut_off.members.truncate(1);
    let alone = cut_off.loader(Etcd::new(&cut_off.urls[0], "/app").timeout(BRIEF));
    eventually("the loss of the leader", || {
        alone.load().is_err_and(|it| it.to_string().contains("the cluster has no leader"))
    });

    let source = Etcd::new(&cut_off.urls[0], "/app").endpoint(&healthy.urls[0]);
    assert_eq!(clean(healthy.loader(source)).level, 1);
}

#[test]
fn a_certificate_that_cannot_be_used_gets_its_cause_and_its_remedy() {
    let dir = folder(&[]);
    let arguments = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 2 -keyout own.key \
                     -out own.pem -subj /CN=own -addext subjectAltName=IP:127.0.0.1";
    run(tool("openssl", dir.path()).args(arguments.split_whitespace()), "");
    let cases = [
        (
            "--data-dir own --cert-file own.pem --key-file own.key",
            "own.pem",
            "basicConstraints=CA:FALSE",
        ),
        ("--auto-tls", "default.etcd/fixtures/client/cert.pem", "P-521, as with etcd's --auto-tls"),
    ];
    for (options, authority, expected) in cases {
        let (url, peer) = (format!("https://{}", free_address()), free_address());
        let arguments = format!(
            "--listen-client-urls {url} --advertise-client-urls {url} --listen-peer-urls http://{peer} {options}"
        );
        let _server = Server::start(tool("etcd", dir.path()).args(arguments.split_whitespace()));
        let loader = with_env::<Config>(&[])
            .dir(dir.path())
            .source(Etcd::new(&url, "/app").ca_file(authority));
        eventually(expected, || loader.load().is_err_and(|it| it.to_string().contains(expected)));
    }
}

#[test]
fn a_watch_keeps_the_last_value_through_a_restart_and_sees_the_next() {
    let mut etcd = Cluster::new(1);
    etcd.put("/app/level", "1");
    let live = etcd.loader(etcd.source()).watch().unwrap();
    let errors = Errors::of(&live);

    etcd.members.clear();
    errors.wait_for("connection refused");
    assert_eq!(live.get().level, 1);
    etcd.start();
    etcd.put("/app/level", "2");
    eventually("the change after the restart", || live.get().level == 2);
    etcd.put("/app/level", "3");
    eventually("the one after that", || live.get().level == 3);
}

#[test]
fn a_watch_sees_a_change_that_was_compacted_while_it_was_away() {
    let mut etcd = Cluster::new(1);
    etcd.put("/app/level", "1");
    let live = etcd.loader(etcd.source()).watch().unwrap();

    // The same member, at an address that the watcher does not know.
    etcd.members.clear();
    let known = std::mem::replace(&mut etcd.urls[0], format!("http://{}", free_address()));
    etcd.start();
    etcd.put("/app/level", "2");
    etcd.put("/other", "a");
    etcd.put("/other", "b");
    etcd.ctl("compaction --physical 5");
    assert_eq!(live.get().level, 1);

    etcd.members.clear();
    etcd.urls[0] = known;
    etcd.start();
    eventually("the compacted change", || live.get().level == 2);
}

#[test]
fn fifty_watchers_all_reach_the_final_value() {
    let etcd = Cluster::new(1);
    etcd.put("/app/level", "0");
    let mut watchers = Vec::new();
    // They start among the writes, so that some changes fall between a load and its stream.
    for level in 1..=50 {
        watchers.push(etcd.loader(etcd.source()).watch().unwrap());
        etcd.put("/app/level", level.to_string());
    }
    eventually("all at 50", || watchers.iter().all(|live| live.get().level == 50));
}

#[test]
fn a_user_logs_in_and_again_when_the_token_is_revoked() {
    let etcd = Cluster::new(1);
    etcd.put("/app/level", "1");
    let as_user = |password: &str| etcd.loader(etcd.source().user("shop", password).optional());
    assert_eq!(clean(as_user("before authentication is on")).level, 1);
    let steps = [
        "user add root:root",
        "user grant-role root root",
        "user add shop:hunter1",
        "role add reader",
        "role grant-permission --prefix reader read /app/",
        "user grant-role shop reader",
        "auth enable",
    ];
    for step in steps {
        etcd.ctl(step);
    }

    assert_has(only_problem(etcd.loader(etcd.source().optional())), "wants a user and a password");
    let wrong = only_problem(as_user("hunter2"));
    assert_has(&wrong, "the user or the password is wrong");
    assert_lacks(&wrong, "hunter");
    let elsewhere = Etcd::new(&etcd.urls[0], "/other").user("shop", "hunter1").optional();
    assert_has(only_problem(etcd.loader(elsewhere)), "permission denied");

    let (loader, live) = (as_user("hunter1"), as_user("hunter1").watch().unwrap());
    assert_eq!(loader.load().unwrap().level, 1);
    // Setting a password revokes the user's tokens.
    run(&mut etcd.command("--user root:root user passwd shop --interactive=false"), "hunter1\n");
    etcd.ctl("--user root:root put /app/level 2");
    assert_eq!(loader.load().unwrap().level, 2);
    eventually("the change", || live.get().level == 2);
}

#[test]
fn tls_verifies_both_sides() {
    let etcd = Cluster::with_scheme("https", 1);
    etcd.put("/app/level", "1");
    let identified = |source: Etcd| source.client_certificate("client.pem", "client.key");
    let live = etcd.loader(identified(etcd.source()).ca_file("ca.pem")).watch().unwrap();
    etcd.put("/app/level", "2");
    eventually("a change over TLS", || live.get().level == 2);

    let problem = |source: Etcd| only_problem(etcd.loader(source.timeout(BRIEF).optional()));
    assert_has(problem(identified(etcd.source())), "unknown authority");
    let by_name = Etcd::new(etcd.urls[0].replace("127.0.0.1", "localhost"), "/app");
    assert_has(problem(identified(by_name).ca_file("ca.pem")), "not valid for name");
    let mismatched = etcd.source().client_certificate("client.pem", "server.key");
    assert_has(problem(mismatched), "certificate and its key");
    // Whether its alert or its reset arrives first is up to the server.
    let anonymous = problem(etcd.source().ca_file("ca.pem"));
    assert!(
        anonymous.contains("client certificate") || anonymous.contains("closed"),
        "{anonymous}"
    );

    #[derive(Debug, Settings)]
    #[settings(unknown = "ignore")]
    struct Version {
        etcdserver: String,
    }
    let http = || {
        Http::new(format!("{}/version", etcd.urls[0]))
            .client_certificate("client.pem", "client.key")
    };
    let version = |source| with_env::<Version>(&[]).dir(etcd.dir.path()).source(source);
    assert!(clean(version(http().ca_file("ca.pem"))).etcdserver.starts_with("3."));
    assert_has(only_problem(version(http())), "unknown authority");
}
