//! Errors, reports, origins and the untyped tree.

mod common;

use std::collections::BTreeMap;
use std::time::Duration;

use common::*;
use settings_core::source::{Context, FileStatus, Layer, SourceError};
use settings_core::{KeyPath, Level, Limits, ProblemKind, Secret, Settings, Source, Value};

#[derive(Debug, Settings)]
#[settings(prefix = "APP", optional_file = "config.toml", dotenv)]
struct Config {
    #[settings(default = 8080, range = 1024..)]
    port: u16,
    #[settings(default = "30s")]
    timeout: Duration,
    #[settings(env = "STRIPE_KEY", length = 16..)]
    api_key: Secret<String>,
    db: Database,
}

#[derive(Debug, Settings)]
struct Database {
    host: String,
    #[settings(default = 5432)]
    port: u16,
}

const KEY: (&str, &str) = ("STRIPE_KEY", "0123456789abcdef");

#[test]
fn the_readmes_error_report_is_the_real_one() {
    let dir = folder(&[("config.toml", "[db]\nhost = \"localhost\"\nport = \"54x2\"\n")]);
    let error =
        failure(with_env::<Config>(&[("APP_PORT", "80"), ("APP_TIMEOTU", "5s")]).dir(dir.path()));
    assert_eq!(format!("{error:?}"), error.to_string());
    assert_has(include_str!("../README.md"), &format!("```text\nError: {error}\n```"));
}

#[test]
fn a_file_that_fails_to_parse_is_not_buried_under_missing_settings() {
    let dir = folder(&[("config.toml", "[db\nhost = 1")]);
    let error = failure(with_env::<Config>(&[("APP_PORT", "x")]).dir(dir.path()));
    assert_eq!(
        outline(&error),
        [(String::new(), ProblemKind::Syntax), ("port".into(), ProblemKind::Invalid)]
    );
    let origin = error.problems()[0].origin().unwrap();
    assert_eq!(
        (origin.file(), origin.line(), origin.column()),
        (Some(&*dir.path().join("config.toml")), Some(1), Some(4))
    );
}

#[test]
fn a_report_has_origins_history_and_files() {
    let dir = folder(&[("config.toml", "port = 2000\ndb.host = 'é'"), (".env", "\nAPP_PORT=3000")]);
    let loader =
        with_env::<Config>(&[KEY, ("APP_PORT", "4000")]).dir(dir.path()).optional_file("no.yaml");
    let (_, report) = loader.load_with_report().unwrap();
    let history: Vec<String> = report.history("port").iter().map(ToString::to_string).collect();
    assert_eq!(
        history,
        [
            "port = \"3000\" (.env:2:10 (APP_PORT))",
            "port = 2000 (config.toml:1:8)",
            "port = 8080 (default)"
        ]
    );
    assert_eq!(report.origin("port").unwrap().level(), Level::Env);
    assert!(report.origin("db.port").unwrap().is_default());
    assert!(report.origin("db.nope").is_none() && report.origin("[").is_none());
    let statuses: Vec<FileStatus> = report.files().iter().map(|file| file.status()).collect();
    assert_eq!(statuses, [FileStatus::Read, FileStatus::NotFound, FileStatus::Read]);
    assert_eq!(
        report.to_string(),
        "\
setting  value  origin
port     4000   environment variable APP_PORT
timeout  \"30s\"  default
api_key  ***    environment variable STRIPE_KEY
db.host  \"é\"    config.toml:2:11
db.port  5432   default

files: config.toml (read), no.yaml (not found), .env (read)"
    );
}

#[test]
fn a_report_shows_what_the_program_got() {
    #[derive(Settings)]
    struct Shapes {
        #[settings(range = ..=8, clamp)]
        clamped: u8,
        #[settings(default = 2_u8.pow(2))]
        typed: u8,
        none: Option<u8>,
        list: Vec<u8>,
        dbs: Vec<Database>,
        map: BTreeMap<String, u8>,
        #[settings(flatten)]
        flat: Database,
    }
    let text = "clamped: 9\nlist: [1, 2]\ndbs: [{host: a}]\nmap: {a.b: 1}\nhost: h";
    let (_, report) = with_text::<Shapes>("a.yaml", text).load_with_report().unwrap();
    let entries: Vec<String> = report.entries().iter().map(ToString::to_string).collect();
    assert_eq!(
        entries,
        [
            "clamped = 8 (a.yaml:1:10)",
            "typed = 4 (default)",
            "none = null (default)",
            "list = [1, 2] (a.yaml:2:7)",
            "dbs[0].host = \"a\" (a.yaml:3:14)",
            "dbs[0].port = 5432 (default)",
            "map[\"a.b\"] = 1 (a.yaml:4:12)",
            "host = \"h\" (a.yaml:5:7)",
            "port = 5432 (default)",
        ]
    );
    assert_eq!(report.origin("list[1]").unwrap().column(), Some(11));
}

#[test]
fn shown_values_are_cut_short_and_escaped() {
    let problem = |text: &str| only_problem(with_env::<Database>(&[("HOST", "h"), ("PORT", text)]));
    assert_has(problem("\u{1b}[31m\t"), r#"found "\u{1b}[31m\t""#);
    assert_has(problem("1\nKEY=hunter2"), "found \"1\\n\"...\n");
    assert!(problem(&"é".repeat(100_000)).len() < 400);
    let (_, report) = with_text::<Database>("a.json", r#"{"host": "h", "\u001b[2J": 1}"#)
        .load_with_report()
        .unwrap();
    assert_lacks(report, "\u{1b}");
}

#[test]
fn a_long_report_counts_the_rest() {
    #[derive(Settings)]
    struct Many {
        _list: Vec<u8>,
    }
    let loader = with_text::<Many>("a.yaml", &format!("list: {}", "x,".repeat(60)));
    let error = failure(loader.clone());
    assert_eq!((error.problems().len(), error.to_string().matches("expected").count()), (60, 50));
    assert_has(&error, "invalid settings: 60 problems");
    assert_has(&error, "... and 10 more");
    assert_has(failure(loader.limits(Limits::default().shown_problems(5))), "... and 55 more");
}

#[test]
fn paths_read_back_as_they_print() {
    for key in [
        "plain",
        "a.b",
        "",
        "quote\"",
        "back\\slash",
        "new\nline",
        "é",
        "\u{301}",
        "[0]",
        "'",
        "$schema",
        "7",
    ] {
        let path = KeyPath::root().key(key).index(3).key(key);
        assert_eq!(path.to_string().parse(), Ok(path));
    }
    for text in [".", "a.", "a..b", "a[", "a[x]", "a[\"b]", "a[0]b", "a]", "a[-1]", "a[\"\\q\"]"] {
        assert!(text.parse::<KeyPath>().is_err(), "{text}");
    }
}

#[test]
fn the_tree_keeps_unknown_keys_and_binds_parts() {
    let pairs =
        [("APP_MODULES__AUTH__PORT", "1"), ("APP_MODULES__LIST", "1, 2"), ("APP_TIMEOUT", "1m")];
    let tree = with_env::<Config>(&pairs).text("a.toml", "modules.auth.host = 'h'").tree().unwrap();
    assert_eq!(tree.get::<u16>("db.port").unwrap(), 5432);
    assert_eq!(tree.get::<Duration>("timeout").unwrap().as_secs(), 60);
    assert_eq!(tree.get::<Vec<u8>>("modules.list").unwrap(), [1, 2]);
    assert_eq!(tree.get::<Option<u8>>("no.such").unwrap(), None);
    let auth: Database = tree.section("modules.auth").unwrap();
    assert_eq!((&*auth.host, auth.port), ("h", 1));
    assert_eq!(tree.origin("modules.auth.host").unwrap().to_string(), "a.toml:1:21");

    assert_has(
        tree.get::<u8>("modules.auth.host").unwrap_err(),
        "modules.auth.host: expected an integer from 0 to 255, found \"h\"\n    at a.toml:1:21",
    );
    assert_has(
        tree.section::<Database>("modules.other").unwrap_err(),
        "modules.other.host: missing\n    set APP_MODULES__OTHER__HOST",
    );
    assert_has(tree.get::<u8>("a..b").unwrap_err(), "cannot read `a..b`");
}

#[test]
fn a_schemaless_load_reads_variables_only_with_a_prefix() {
    let loader = with_env::<Value>(&[("APP_A__B", "2"), ("HOME", "/root")])
        .text("a.toml", "a = { b = 1, c = 1 }");
    assert_eq!(clean(loader.clone()).to_string(), "{a: {b: 1, c: 1}}");
    assert_eq!(clean(loader.prefix("APP")).to_string(), "{a: {b: \"2\", c: 1}}");
    assert_eq!(clean(with_env::<Value>(&[])).to_string(), "{}");
}

struct Store(fn(&mut Context<'_>) -> Result<(), SourceError>);

impl Source for Store {
    fn name(&self) -> String {
        "https://user:hunter2@store.example.test".to_owned()
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        (self.0)(context)
    }
}

#[test]
fn a_source_of_ones_own_gives_layers_warnings_and_errors() {
    let store = Store(|context| {
        let mut layer = Layer::new("the store");
        layer.insert_from(
            "row 7",
            &KeyPath::root().key("host"),
            context.var("APP_STORE_HOST")?.unwrap().into(),
        );
        layer.insert_variable("APP_PORT", Value::text("9"));
        context.add(layer);
        context.warn("slow");
        Ok(())
    });
    let loader = with_env::<Database>(&[("APP_STORE_HOST", "h")]).prefix("APP");
    let (database, report) = loader.clone().source(store).load_with_report().unwrap();
    assert_eq!((&*database.host, database.port), ("h", 9));
    assert_eq!(report.origin("host").unwrap().to_string(), "row 7");
    assert_eq!(report.origin("port").unwrap().to_string(), "the store (APP_PORT)");
    assert_eq!(
        format!("{:?}", report.warnings()),
        "[slow\n  at https://user:***@store.example.test]"
    );

    assert_eq!(
        only_problem(loader.source(Store(|_| Err("refused".into())))),
        "could not be read: refused\n  at https://user:***@store.example.test"
    );
}

#[test]
fn public_types_can_cross_threads() {
    fn is_send_and_sync<T: Send + Sync>() {}
    #[derive(Settings)]
    struct NotSend {
        #[settings(skip)]
        _rc: std::rc::Rc<u8>,
    }
    use settings_core::{Error, Loader, Origin, Problem, Report, Schema, Tree};
    is_send_and_sync::<(
        Error,
        Report,
        Problem,
        Origin,
        Tree,
        Value,
        Schema,
        KeyPath,
        Layer,
        Loader<NotSend>,
        Secret<String>,
    )>();
}

/// Runs as a child process of the next test, since it exits.
#[test]
#[ignore = "a part of another test"]
fn child_that_loads_or_exits() {
    assert_eq!(Config::load_or_exit().db.host, "h");
}

#[test]
fn load_reads_the_real_environment_prints_warnings_and_exits_with_78() {
    let run = |pairs: &[(&str, &str)]| {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        child
            .args(["--ignored", "--exact", "child_that_loads_or_exits"])
            .envs(pairs.iter().copied());
        let output = child.output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    };
    let (status, stderr) = run(&[KEY, ("APP_DB__HOST", "h"), ("APP_PROT", "1")]);
    assert_eq!(
        (status, &*stderr),
        (Some(0), "warning: APP_PROT is not a setting; did you mean APP_PORT?\n")
    );
    let (status, stderr) = run(&[KEY]);
    assert_eq!(status, Some(78));
    assert!(stderr.starts_with("invalid settings: 1 problem\n\n  db.host: missing"), "{stderr}");
}

#[test]
fn a_tree_taken_from_another_load_is_one_layer_with_no_history() {
    #[derive(Settings)]
    struct Listener {
        port: u16,
    }
    struct Copied(Value);
    impl Source for Copied {
        fn name(&self) -> String {
            "copy".to_owned()
        }

        fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
            context.add(Layer::tree("copy", self.0.clone()));
            Ok(())
        }
    }
    let first = (1..=4).fold(with_env::<Listener>(&[]), |loader, port| {
        loader.text(format!("{port}.toml"), format!("port = {port}"))
    });
    let copied = Copied(first.tree().unwrap().value().clone());
    let (listener, report) = with_env::<Listener>(&[]).source(copied).load_with_report().unwrap();
    assert_eq!(listener.port, 4);
    assert_has(report.origin("port").unwrap(), "copy");
    assert!(report.history("port").is_empty(), "{:?}", report.history("port"));
}
