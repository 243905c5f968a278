//! The `config` subcommands, run in this process on temporary folders.
#![cfg(feature = "full")]

mod common;
#[path = "config_command/forms.rs"]
mod forms;
#[path = "config_command/own_contents.rs"]
mod own_contents;
#[path = "config_command/parts.rs"]
mod parts;
#[path = "config_command/shown.rs"]
mod shown;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use common::{assert_has, assert_lacks, clean, folder, with_env};
use settings_core::source::File;
use settings_core::{Loader, Secret, Settings, cli, generate};
use tempfile::TempDir;

#[derive(Debug, Settings)]
#[settings(prefix = "APP", optional_file = "config.toml", dotenv, interpolate, validate = ordered)]
#[settings(profile_env = "APP_ENV", profiles = ["dev", "prod"])]
struct Config {
    #[settings(default = 8080, range = 1024..)]
    port: u16,
    #[settings(alias = "title")]
    name: String,
    #[settings(default = 1)]
    min: u8,
    #[settings(default = 9)]
    max: u8,
    #[settings(default)]
    weights: Vec<i32>,
    #[settings(default)]
    labels: BTreeMap<String, String>,
    #[settings(length = 4..)]
    key: Option<Secret<String>>,
    tls: Option<Tls>,
}

#[derive(Debug, Settings)]
struct Tls {
    cert: String,
    verify: bool,
}

fn ordered(config: &Config) -> Result<(), &'static str> {
    if config.min <= config.max { Ok(()) } else { Err("min must not exceed max") }
}

#[derive(Parser)]
struct Cli<T: Settings> {
    #[command(subcommand)]
    command: cli::Command<T>,
}

struct App<T = Config> {
    dir: TempDir,
    loader: Loader<T>,
}

fn app(files: &[(&str, &str)], env: &[(&str, &str)]) -> App {
    App::new(files, env)
}

impl<T: Settings> App<T> {
    fn new(files: &[(&str, &str)], env: &[(&str, &str)]) -> Self {
        let dir = folder(files);
        Self { loader: with_env(env).dir(dir.path()), dir }
    }

    /// Standard output and standard error of a run that must end with `status`.
    #[track_caller]
    fn piped(&self, input: &str, line: &str, status: u8) -> (String, String) {
        let command = Cli::<T>::parse_from(["app"].into_iter().chain(line.split(' '))).command;
        let (mut out, mut err) = (Vec::new(), Vec::new());
        let code = command.run_with(&self.loader, input.as_bytes(), &mut out, &mut err);
        let [out, err] = [out, err].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(code, ExitCode::from(status), "{line}:\n{out}{err}");
        (out, err)
    }

    /// All that a run prints.
    #[track_caller]
    fn run(&self, line: &str, status: u8) -> String {
        let (out, err) = self.piped("", line, status);
        out + &err
    }

    fn file(&self, name: &str) -> String {
        std::fs::read_to_string(self.dir.path().join(name)).unwrap()
    }
}

const NAMED: (&str, &str) = ("config.toml", "name = \"a\" # kept\n");

#[test]
fn check_exits_with_0_or_78() {
    Cli::<Config>::command().debug_assert();
    let app = app(&[NAMED, ("config.prod.toml", "port = 1\n")], &[("APP_PROT", "1")]);
    let (out, err) = app.piped("", "check", 0);
    assert_eq!(out, "the settings are valid\nfiles: config.toml (read), .env (not found)\n");
    assert_has(err, "warning: APP_PROT is not a setting");
    assert_has(app.run("check --profile dev", 0), "valid with profile dev");
    assert_has(app.run("check --profile prod", 78), "at config.prod.toml:1:8");
    assert_has(app.run("check --all-profiles", 78), "with profile prod");
}

#[test]
fn what_show_writes_loads_again() {
    let env = [
        ("APP_NAME", "${not} \"a\" reference"),
        ("APP_WEIGHTS", "1,-2"),
        ("APP_LABELS", "a.b=007"),
    ];
    let app = app(&[], &env);
    for format in ["toml", "yaml", "json"] {
        let (text, _) = app.piped("", &format!("show --format {format}"), 0);
        let again: Config = clean(common::with_text(&format!("shown.{format}"), &text));
        assert_eq!(format!("{again:?}"), format!("{:?}", clean(app.loader.clone())));
    }
}

#[test]
fn no_subcommand_prints_a_secret() {
    let text = "name = \"db://u:hunter2@h\"\nkey = \"hunter2-old\"\nlabels.token = \"hunter2\"\n";
    let valid = app(&[("config.toml", text)], &[("APP_KEY", "hunter2")]);
    let text = format!("{text}pasword = \"hunter2\"\ntls = \"key=hunter2\"\n");
    let invalid = app(&[("config.toml", &text)], &[("APP_KEY", "hunter2"), ("APP_PORT", "x")]);
    let formats = ["table", "toml", "yaml", "json"].map(|it| format!("show --format {it}"));
    let paths = ["name", "key", "labels", "labels.token"];
    for line in paths.map(|it| format!("get {it}")) {
        let (out, err) = valid.piped("", &line, 1);
        assert_eq!(out, "");
        assert_has(&err, "holds a secret");
        assert_lacks(err + &invalid.run(&line, 78), "hunter");
    }
    for line in formats {
        assert_has(valid.run(&line, 0), "***");
        assert_lacks(valid.run(&line, 0) + &invalid.run(&line, 78), "hunter");
    }
    for line in paths.iter().chain(&["tls"]).map(|it| format!("explain {it}")) {
        assert_lacks(valid.run(&line, 0) + &invalid.run(&line, 0), "hunter");
    }
    for line in [
        "set key hunter2",
        "set key my hunter2",
        "set labels.token hunter2",
        "set key=hunter2",
        "set labels a=1,token=hunter2",
    ] {
        assert_lacks(valid.run(line, 2), "hunter");
    }
}

#[test]
fn get_prints_a_bare_value() {
    let app = app(&[NAMED], &[("APP_WEIGHTS", "1,2")]);
    assert_eq!(app.run("get Title", 0), "a\n");
    assert_eq!(app.run("get weights", 0), "[1, 2]\n");
    assert_eq!(app.run("get weights.1", 0), "2\n");
    assert_eq!(app.run("get key", 1), "error: key is not set\n");
}

#[test]
fn an_unknown_path_gets_a_suggestion() {
    let app = app(&[NAMED], &[]);
    for line in ["get tls.cret", "explain tls_cert", "set APP_TLS__CERT x", "unset tsl.cert"] {
        assert_has(app.run(line, 2), "did you mean tls.cert?");
    }
}

#[test]
fn explain_and_show_help_when_the_settings_are_invalid() {
    let app = app(&[("config.toml", "port = 2000\n")], &[("APP_PORT", "x")]);
    let port = app.run("explain port", 0);
    assert_has(&port, "value      \"x\" (environment variable APP_PORT)");
    assert_has(&port, "overrides  2000 (config.toml:1:8)");
    assert_has(&port, "problem    port: expected an integer");
    assert_has(app.run("explain name", 0), "value      not set");
    let (table, report) = app.piped("", "show", 78);
    assert_has(table, "environment variable APP_PORT");
    assert_has(report, "invalid settings: 2 problems");
    assert_eq!(app.piped("", "show --format json", 78).0, "");
}

#[test]
fn template_and_schema_follow_the_loader() {
    let mut app = app(&[], &[]);
    app.loader = app.loader.prefix("OTHER");
    let schema = app.loader.schema();
    assert_has(app.run("template --format env", 0), "OTHER_PORT");
    assert_eq!(app.run("template", 0), generate::toml(&schema));
    assert_eq!(app.run("template --format yaml", 0), generate::yaml(&schema));
    assert_eq!(app.run("template --format markdown", 0), generate::markdown(&schema));
    assert_eq!(app.run("schema", 0), generate::json_schema(&schema));
    assert_eq!(app.run("schema --partial", 0), generate::partial_json_schema(&schema));
}

#[test]
fn a_closed_pipe_is_no_failure_but_a_full_disk_is() {
    struct Failing(io::ErrorKind);
    impl Write for Failing {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(self.0.into())
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let (app, command) = (app(&[], &[]), Cli::<Config>::parse_from(["app", "template"]).command);
    let status = |kind| command.run_with(&app.loader, io::empty(), Failing(kind), Failing(kind));
    assert_eq!(status(io::ErrorKind::BrokenPipe), ExitCode::SUCCESS);
    assert_eq!(status(io::ErrorKind::StorageFull), ExitCode::from(1));
}

#[test]
fn set_writes_each_value_in_its_own_type() {
    let app = app(&[("config.toml", "Title = \"a\" # kept\n")], &[]);
    assert_eq!(app.run("set port 9000", 0), "set port in config.toml\n");
    app.run("set name ${007}", 0);
    app.run("set weights 1,-2", 0);
    app.run("set weights[0] -5", 0);
    let expected = "Title = \"$${007}\" # kept\nport = 9000\nweights = [-5, -2]\n";
    assert_eq!(app.file("config.toml"), expected);
    app.run(r#"set tls {"cert":"c","verify":true}"#, 0);
    app.run("set labels.Zone 1", 0);
    app.run("set labels.zone 2", 0);
    let config = clean(app.loader);
    assert_eq!((&*config.name, config.tls.unwrap().verify), ("${007}", true));
    assert_eq!(format!("{:?}", config.labels), r#"{"Zone": "1", "zone": "2"}"#);
}

#[test]
fn a_refused_edit_changes_nothing() {
    let app = app(&[NAMED], &[("APP_PORT", "2000")]);
    // The variable would hide this one, so a plain load would pass.
    assert_has(app.run("set port 80", 78), "must be at least 1024");
    assert_has(app.run("set port x --force", 78), "expected an integer");
    assert_has(app.run("set weights [1", 78), "nothing was changed");
    assert_has(app.run("set min 10", 78), "min must not exceed max");
    assert_has(app.run("set tls.cert c", 78), "tls.verify: missing");
    assert_has(app.run("unset name", 78), "name: missing");
    assert_has(app.run("set port 3000 --profile prud", 78), "did you mean prod?");
    assert_has(app.run("set key", 2), "standard input is empty");
    assert_lacks(app.piped("zq7", "set key", 78).1, "zq7");
    assert_eq!(app.file("config.toml"), NAMED.1);
    assert_eq!(app.dir.path().read_dir().unwrap().count(), 1);

    assert_has(app.run("set tls.cert c --force", 0), "the settings are invalid: 1 problem");
    app.run("set tls.verify no", 0);
    app.run("check", 0);
}

#[test]
fn invalid_settings_can_be_mended_one_at_a_time() {
    let mut app =
        app(&[("config.toml", "port = 1\nmin = 50\nprot = 2\n"), (".env", "APP_MXA=1\n")], &[]);
    app.loader = app.loader.unknown(settings_core::Unknown::Deny);
    assert_has(app.run("set port 2", 78), "must be at least 1024");
    assert_has(app.run("unset prot", 0), "removed prot from config.toml");
    assert_has(app.run("unset APP_MXA", 0), "removed APP_MXA from .env");
    assert_has(app.run("set port 2000", 0), "invalid: 1 problem");
    // Only now can the rule across `min` and `max` be checked.
    assert_has(app.run("set name a", 0), "invalid: 1 problem");
    assert_eq!(app.run("set max 60", 0), "set max in config.toml\n");
    app.run("check", 0);
}

#[test]
fn set_says_what_hides_the_new_value() {
    let app = app(&[NAMED], &[("APP_PORT", "2000")]);
    assert_has(
        app.run("set port 3000", 0),
        "no effect while environment variable APP_PORT sets it",
    );
    assert_has(app.run("unset port", 0), "it is now 2000 (environment variable APP_PORT)");
    assert_has(app.run("unset port", 1), "comes from environment variable APP_PORT");
    assert_eq!(app.run("unset min", 0), "min is not set\n");
    assert_eq!(app.file("config.toml"), NAMED.1);
}

#[test]
fn a_secret_comes_from_standard_input_and_goes_to_dotenv() {
    let app = app(&[NAMED, (".env", "APP_MIN=2\n")], &[]);
    let (out, _) = app.piped("it's $a ${b} #c\n", "set key", 0);
    assert_eq!(out, "set key in .env\n");
    assert_eq!(clean(app.loader.clone()).key.unwrap().expose(), "it's $a ${b} #c");
    app.run("set min 3", 0);
    app.run("unset key", 0);
    assert_eq!((&*app.file(".env"), &*app.file("config.toml")), ("APP_MIN=3\n", NAMED.1));
}

#[test]
fn set_changes_the_place_that_has_the_setting() {
    let main = "\"$include\" = \"base.yaml\"\nmin = 2\n\n[profile.prod]\nmin = 3\n";
    let app = app(&[("config.toml", main), ("base.yaml", "name: a\n")], &[("APP_ENV", "prod")]);
    assert_eq!(app.run("set name b", 0), "set name in base.yaml\n");
    app.run("set min 4", 0);
    assert_eq!(app.run("set max 8", 0), "set max in config.toml\n");
    assert_eq!(app.file("config.toml"), main.replace("2\n", "2\nmax = 8\n").replace('3', "4"));
    assert_has(app.run("unset min", 0), "it is now 2");
}

#[test]
fn an_edit_for_a_profile_leaves_the_others_alone() {
    let app = app(&[("config.toml", "name = \"a\"\n"), ("config.dev.toml", "")], &[]);
    assert_eq!(app.run("set name d --profile dev", 0), "set name in config.dev.toml\n");
    assert_eq!(app.run("set name p --profile prod", 0), "set name in config.toml\n");
    let names = |app: &App| {
        ["", " --profile dev", " --profile prod"].map(|it| app.run(&format!("get name{it}"), 0))
    };
    assert_eq!(names(&app), ["a\n", "d\n", "p\n"]);
    app.run("unset name --profile prod", 0);
    app.run("unset name --profile prod", 1);
    assert_eq!(names(&app), ["a\n", "d\n", "a\n"]);
}

#[test]
fn a_named_file_is_checked_even_if_it_is_not_read() {
    let app = app(&[NAMED], &[]);
    assert_has(app.run("set min 10 --file other.yaml", 78), "min must not exceed max");
    assert!(!app.dir.path().join("other.yaml").exists());
    assert_has(app.run("set min 2 --file other.yaml", 0), "does not read other.yaml");
    assert_eq!(app.file("other.yaml"), "min: 2\n");
    app.run("set name b --file .env", 0);
    assert_has(app.run("set name c --file config.toml", 0), "no effect while .env:1:10");
}

#[test]
fn set_finds_a_file_wherever_the_program_looks() {
    #[derive(Settings)]
    #[settings(app = "settings-core-test")]
    struct Found {
        #[settings(default)]
        a: u8,
    }
    let mut found = App::<Found>::new(&[], &[]);
    found.loader =
        found.loader.env([("XDG_CONFIG_HOME", found.dir.path()), ("APPDATA", found.dir.path())]);
    found.run("set a 1", 0);
    assert_eq!(found.file("settings-core-test/config.toml"), "a = 1\n");

    #[derive(Settings)]
    struct Bare {
        a: u8,
        #[settings(default)]
        b: u8,
    }
    let mut bare = App::<Bare>::new(&[("tools.toml", "[tool.app]\na = 1\n")], &[]);
    assert_has(bare.run("set b 2", 1), "set B, or name a file with --file");
    bare.loader = bare.loader.source(File::new("tools.toml").root("tool.app"));
    bare.run("set b 2", 0);
    assert_eq!(bare.file("tools.toml"), "[tool.app]\na = 1\nb = 2\n");
}

#[cfg(unix)]
#[test]
fn a_secret_is_kept_from_other_users_or_comes_with_a_warning() {
    use std::os::unix::fs::PermissionsExt;

    let app = app(&[], &[("APP_NAME", "a")]);
    assert_eq!(app.piped("hunter2", "set key", 0).1, "");
    let path = app.dir.path().join("config.toml");
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0);
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o644)).unwrap();
    assert_has(app.piped("hunter3", "set key", 0).1, "every user can read it");
}

#[test]
fn mending_a_section_may_bring_a_wider_rule_to_light() {
    #[derive(Settings)]
    #[settings(optional_file = "config.toml", validate = is_small)]
    struct Outer {
        inner: Config,
    }
    fn is_small(outer: &Outer) -> Result<(), &'static str> {
        if outer.inner.port < 2000 { Ok(()) } else { Err("the port is too high") }
    }
    let app = App::<Outer>::new(&[("config.toml", "[inner]\nname = \"a\"\nmin = 50\n")], &[]);
    assert_has(app.run("unset inner.name", 78), "inner.name: missing");
    assert_has(app.run("set inner.min 2", 0), "invalid: 1 problem");
    app.run("set inner.port 1500", 0);
    app.run("check", 0);
}
