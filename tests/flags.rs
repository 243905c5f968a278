//! Settings from the command line.
#![cfg(feature = "full")]

mod common;

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::{CommandFactory, Parser};
use common::{assert_has, assert_lacks, clean, failure, folder, only_problem, warned, with_env};
use settings_core::{Loader, ProblemKind, Secret, Settings, Value, cli};

#[derive(Debug, Settings)]
#[settings(prefix = "SHOP")]
struct Config {
    /// Port to listen on.
    #[settings(default = 80, short = 'p')]
    port: u16,
    #[settings(default = true, short = 'c')]
    color: bool,
    #[settings(default, short = 'v')]
    verbose: bool,
    #[settings(default, alias = "shift")]
    offset: f64,
    #[settings(default)]
    inputs: Vec<PathBuf>,
    #[settings(default)]
    labels: BTreeMap<String, String>,
    #[settings(default)]
    nodes: Vec<Node>,
    name: Option<String>,
    extra: Option<Value>,
    #[settings(no_cli)]
    internal: Option<u8>,
    password: Option<Secret<String>>,
    db: Db,
}

#[derive(Debug, PartialEq, Settings)]
struct Node {
    id: u8,
}

#[derive(Debug, Settings)]
struct Db {
    #[settings(default = 1)]
    max_conns: u32,
    #[settings(default = "localhost", short = 'h')]
    host: String,
}

fn given<T: Settings>(args: &[&str]) -> Loader<T> {
    with_env(&[]).args(args)
}

fn config(args: &[&str]) -> Config {
    clean(given(args))
}

#[test]
fn a_flag_is_its_settings_path() {
    let loader = given::<Config>(&["--db.max-conns", "5", "-p9", "-h", "db", "--shift=2"]);
    let (config, report) = loader.load_with_report().unwrap();
    assert_eq!((config.db.max_conns, config.port, config.offset), (5, 9, 2.0));
    assert_eq!(config.db.host, "db");
    assert_eq!(report.origin("port").unwrap().to_string(), "flag --port");
    assert_eq!(report.origin("port").unwrap().level(), settings_core::Level::Args);
}

#[test]
fn the_programs_name_may_be_left_out() {
    assert_eq!(config(&["shop", "--port", "1"]).port, 1);
    assert_eq!(config(&["--port", "1"]).port, 1);
    assert_eq!(clean(given::<Config>(&["--port", "1"]).args(["shop"])).port, 80);
}

#[test]
fn only_given_flags_override() {
    let loader = with_env::<Config>(&[("SHOP_PORT", "9000"), ("SHOP_VERBOSE", "yes")]);
    let config = clean(loader.clone().args(["shop"]));
    assert_eq!((config.port, config.verbose, config.color), (9000, true, true));
    assert_eq!(clean(loader.args(["--port", "80"])).port, 80);
}

#[test]
fn the_last_use_of_a_flag_wins() {
    assert!(!config(&["--no-color"]).color);
    assert!(!config(&["--color=off"]).color);
    assert!(!config(&["--color", "--no-color"]).color);
    assert!(config(&["--no-color", "--color"]).color);
    let both = config(&["--no-color", "-vc"]);
    assert!(both.verbose && both.color);
    assert_eq!(config(&["-p", "1", "--port", "2"]).port, 2);
}

#[test]
fn values_are_taken_as_typed() {
    assert_eq!(config(&["--offset", "-1.5"]).offset, -1.5);
    assert_eq!(config(&["--name", "007"]).name.unwrap(), "007");
    assert_eq!(config(&["--name=-x, ${y}"]).name.unwrap(), "-x, ${y}");
    let path = r".\stock\items.csv";
    assert_eq!(config(&["--inputs", path]).inputs, [PathBuf::from(path)]);
    let extra = config(&["--extra", r#"{"a": [1]}"#]).extra.unwrap();
    assert_eq!(extra.to_string(), "{a: [1]}");
}

#[test]
fn repeated_flags_make_one_list_that_replaces_lower_ones() {
    let args = ["--inputs", "a,b", "--inputs", "c", "--inputs", r#"["d,e"]"#];
    let loader = with_env::<Config>(&[("SHOP_INPUTS", "z")]);
    assert_eq!(clean(loader.clone().args(args)).inputs, ["a", "b", "c", "d,e"].map(PathBuf::from));
    assert!(clean(loader.args(["--inputs="])).inputs.is_empty());
    assert_eq!(config(&["--nodes", r#"{"id": 1}"#]).nodes, [Node { id: 1 }]);
    let nodes = config(&["--nodes", r#"{"id": 1}"#, "--nodes", r#"[{"id": 2}]"#]).nodes;
    assert_eq!(nodes, [Node { id: 1 }, Node { id: 2 }]);
    let broken = only_problem(given::<Config>(&["--inputs", "a", "--inputs", "[b"]));
    assert_has(broken, "at flag --inputs");
}

#[test]
fn pairs_merge_into_a_map() {
    let loader = with_env::<Config>(&[("SHOP_LABELS", "a=0,z=9")]);
    let labels = clean(loader.args(["--labels", "a=1", "--labels", "eu.Zone=x=y"])).labels;
    assert_eq!(format!("{labels:?}"), r#"{"a": "1", "eu.Zone": "x=y", "z": "9"}"#);
    let (_, warnings) = warned(given::<Config>(&["--labels", "token=hunter2"]));
    assert_has(&warnings[0], "process lists");
}

#[test]
fn every_mistake_is_reported_at_once() {
    let args = ["--prot", "1", "--db.max-conns", "x", "--color", "false", "--internal=1", "--name"];
    let error = failure(given::<Config>(&args));
    let problems: Vec<String> = error.problems().iter().map(ToString::to_string).collect();
    assert_eq!(
        problems,
        [
            "--prot is not a flag; did you mean --port?\n  at argument 1",
            "an argument belongs to no flag; write --color or --no-color, with no value\n  at argument 6",
            "--internal is not a flag; --help lists them\n  at argument 7",
            "--name needs a value\n  at argument 8",
            "db.max_conns: expected an integer from 0 to 4294967295, found \"x\"\n  at flag --db.max-conns",
        ]
    );
    assert_has(only_problem(given::<Config>(&["--port", ""])), "expected an integer");
    assert_has(only_problem(given::<Config>(&["--no-color=1"])), "--no-color takes no value");
}

const SLIPS: [&[&str]; 11] = [
    &["--pasword=hunter2"],
    &["--pasword", "hunter2"],
    &["--password", "hunter2"],
    &["--passwordhunter2"],
    &["--password:hunter2"],
    &["--hunter2"],
    &["-xhunter2"],
    &["--no-color=hunter2"],
    &["--port", "--password=hunter2"],
    &["--", "hunter2"],
    &["--verbose", "hunter2"],
];

#[test]
fn a_misplaced_secret_is_never_repeated() {
    for args in SLIPS.into_iter().chain([&["--password-file", "hunter2"][..]]) {
        assert_lacks(failure(given::<Config>(args)), "hunter");
    }
    let hint = only_problem(given::<Config>(&["--password", "hunter2"]));
    assert_has(hint, "use --password-file FILE, or set SHOP_PASSWORD");
}

#[test]
fn a_secret_is_read_from_the_file_that_its_flag_names() {
    let dir = folder(&[("key", "hunter2\n")]);
    let loader = given::<Config>(&["--password-file", "key"]).dir(dir.path());
    let (config, report) = loader.load_with_report().unwrap();
    assert_eq!(config.password.unwrap().expose(), "hunter2");
    let entry = report.entry("password").unwrap().to_string();
    assert_eq!(entry, "password = *** (flag --password-file)");
    let absent = only_problem(given::<Config>(&["--password-file", "./gone"]).dir(dir.path()));
    assert_has(absent, "./gone does not exist");
}

#[derive(Debug, Settings)]
struct Login {
    user: String,
    pin: Secret<u32>,
}

#[derive(Debug, Settings)]
#[settings(rename_all = "lowercase")]
enum Auth {
    Open,
    Basic(Login),
    Rounds(u8),
}

#[derive(Debug, Settings)]
#[settings(tag = "kind", rename_all = "lowercase")]
enum Sink {
    File { target: String },
    Http { target: Secret<String> },
}

#[derive(Debug, Settings)]
struct Vault {
    keys: Option<Vec<Secret<String>>>,
    pins: Option<BTreeMap<String, Secret<u32>>>,
    logins: Option<Vec<Login>>,
    admin: Option<Login>,
    root: Option<Secret<Login>>,
    auth: Option<Auth>,
    sink: Option<Sink>,
    #[settings(default)]
    require_password: bool,
}

#[test]
fn whatever_can_hold_a_secret_has_only_a_file_flag() {
    let command = <cli::Flags<Vault> as clap::Args>::augment_args(clap::Command::new("app"));
    let longs: Vec<&str> = command.get_arguments().filter_map(clap::Arg::get_long).collect();
    assert_eq!(
        longs.join(" "),
        "keys-file pins-file logins-file admin.user admin.pin-file root.user-file root.pin-file \
         auth auth.basic.user auth.basic.pin-file auth.rounds sink.kind sink.target-file \
         require-password no-require-password"
    );

    let dir = folder(&[("logins", r#"[{"user": "a", "pin": 4711}]"#)]);
    let args = ["--logins-file", "logins", "--auth.rounds", "3"];
    let (vault, report) = given::<Vault>(&args).dir(dir.path()).load_with_report().unwrap();
    assert_eq!(*vault.logins.unwrap()[0].pin.expose(), 4711);
    assert!(matches!(vault.auth, Some(Auth::Rounds(3))));
    assert_lacks(report, "4711");

    assert!(matches!(clean(given::<Vault>(&["--auth", "open"])).auth, Some(Auth::Open)));
    let spelt = only_problem(given::<Vault>(&["--auth", r#"{"basic": {"pin": 4711}}"#]));
    assert_has(&spelt, "takes only a variant's name");
    assert_lacks(spelt, "4711");
}

#[test]
fn help_does_not_end_a_process_that_did_not_ask_for_it() {
    assert_has(only_problem(given::<Config>(&["--help"])), "help was asked for");
    let help = Config::loader().prefix("STORE").help("shop");
    assert_has(&help, "[env: STORE_PORT] [default: 80]");
    assert_lacks(help, "internal");
}

#[test]
fn flags_that_clash_are_an_error() {
    #[derive(Debug, Settings)]
    struct Clashing {
        cache: bool,
        no_cache: bool,
        token: String,
        token_file: String,
        help: String,
        one: Db,
        other: Db,
    }
    let error = failure(given::<Clashing>(&[]));
    assert!(error.problems().iter().all(|problem| problem.kind() == ProblemKind::Declaration));
    assert_has(&error, "cache and no_cache both have the flag --no-cache");
    assert_has(&error, "token and token_file both have the flag --token-file");
    assert_has(&error, "help has the flag --help, which the program has already");
    assert_has(&error, "one.host and other.host both have the flag -h");

    #[derive(Debug, Parser)]
    struct Late {
        #[command(flatten)]
        settings: cli::Flags<Config>,
        #[arg(long)]
        port: Option<u16>,
    }
    assert_has(Late::try_parse_from(["app"]).unwrap_err(), "port has the flag --port");
}

#[derive(Debug, Parser)]
struct Cli {
    #[command(flatten)]
    settings: cli::Flags<Config>,
    #[arg(long)]
    retries: Option<u8>,
}

#[test]
fn flags_join_the_programs_own_parser() {
    Cli::command().debug_assert();
    let mut cli = Cli::parse_from(["app", "--retries", "2", "--name", "Ada", "-p1", "--no-color"]);
    assert_eq!(format!("{:?}", cli.settings), r#"Flags(["--port", "--no-color", "--name"])"#);
    cli.update_from(["app", "--color", "-p", "2"]);
    let config: Config = clean(with_env(&[("SHOP_OFFSET", "3")]).source(cli.settings));
    assert_eq!((cli.retries, config.port, config.color, config.offset), (Some(2), 2, true, 3.0));
    assert_eq!(config.name.unwrap(), "Ada");
}

#[test]
fn redact_keeps_a_secret_out_of_claps_errors() {
    let redacted = |args: &[&str]| {
        cli::redact(Cli::try_parse_from(["app"].iter().chain(args)).unwrap_err()).to_string()
    };
    for args in SLIPS.into_iter().chain([&["--retries", "hunter2"][..]]) {
        assert_lacks(redacted(args), "hunter");
    }
    assert_lacks(redacted(&["--retries", "4711"]), "4711");
    assert_has(redacted(&["--pasword=hunter2"]), "'--pasword'");
    assert_has(redacted(&["--help"]), "Port to listen on");
}

#[cfg(unix)]
#[test]
fn any_arguments_give_a_value_or_an_error() {
    use std::ffi::OsString;
    use std::os::unix::ffi::OsStringExt;

    let bytes = |text: &[u8]| OsString::from_vec(text.to_vec());
    let loader = with_env::<Config>(&[]);
    let problem = only_problem(loader.clone().args([bytes(b"--name"), bytes(b"\xff")]));
    assert_has(problem, "name: the value is not valid Unicode");

    let parts: [&[u8]; 16] = [
        b"--port",
        b"--inputs",
        b"--labels",
        b"--color",
        b"--password-file",
        b"--",
        b"-",
        b"=",
        b"\xff",
        b"-v",
        b"-p",
        b"1",
        b"[",
        b"",
        b"\xc3\xa9",
        b"--no-color",
    ];
    let mut rng = fastrand::Rng::with_seed(4);
    for _ in 0..300 {
        let count = rng.usize(..5);
        let mut arg =
            || (0..rng.usize(1..3)).flat_map(|_| parts[rng.usize(..16)].to_vec()).collect();
        let args: Vec<OsString> = (0..count).map(|_| OsString::from_vec(arg())).collect();
        if let Err(error) = loader.clone().args(&args).load_with_report() {
            // That kind would mean that clap refused what had been found sound.
            assert!(
                error.problems().iter().all(|it| !it.message().contains("could not be read")),
                "{args:?}"
            );
        }
    }
}

#[test]
fn a_value_that_clap_mistakes_gets_a_tip() {
    use clap::{Arg, ArgAction, Command};

    let ratio = Arg::new("ratio").long("ratio").allow_negative_numbers(true);
    let compress = Arg::new("compress").long("compress").action(ArgAction::SetTrue);
    let command = Command::new("app").args([ratio, compress]).subcommand(Command::new("serve"));
    for (args, tip) in [
        (["app", "--ratio", "-0x10"], "--flag=VALUE"),
        (["app", "--ratio", "-.5"], "--flag=VALUE"),
        (["app", "--compress", "false"], "--flag=false"),
    ] {
        let error = command.clone().try_get_matches_from(args).unwrap_err();
        assert_has(settings_core::cli::redact(error), tip);
    }
}
