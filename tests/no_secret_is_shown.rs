//! Plants a marker in secrets, breaks the input at random, and looks for the marker in all that the
//! library prints.

mod common;

use std::collections::BTreeMap;
use std::fmt::Write;

use common::*;
use fastrand::Rng;
use serde::Deserialize;
use serde_json::json;
use settings_core::source::{File, Serialized};
use settings_core::{Loader, Secret, Settings, Value};

const MARKER: &str = "zq7Xk9vw";

#[derive(Debug, Deserialize)]
struct Foreign {
    #[serde(rename = "hidden")]
    _hidden: secrecy::SecretString,
    #[serde(rename = "wrapped")]
    _wrapped: Option<Wrapped>,
}

#[derive(Debug, Deserialize)]
struct Wrapped(#[expect(dead_code)] secrecy::SecretString);

#[derive(Debug, Deserialize)]
#[serde(tag = "kind")]
enum Veiled {
    #[serde(rename = "basic")]
    Basic {
        #[serde(rename = "pass")]
        _pass: Secret<String>,
    },
}

#[derive(Debug, Settings)]
enum Colour {
    Red,
}

#[derive(Debug, Settings)]
struct Account {
    #[settings(default = 1)]
    n: u8,
    pass: Secret<String>,
}

fn quote_it(text: &str) -> Result<(), String> {
    if text.len() > MARKER.len() { Err(format!("{text:?} is bad")) } else { Ok(()) }
}

fn parse_and_quote(text: &str) -> Result<String, String> {
    quote_it(text).map(|()| text.to_owned())
}

#[derive(Settings)]
#[settings(prefix = "APP", interpolate, validate = Self::check)]
struct Config {
    #[settings(default = 1)]
    port: u16,
    #[settings(secret, default)]
    plain: String,
    #[settings(validate = quote_it, length = ..12, pattern = "^[a-zA-Z0-9]*$")]
    checked: Option<Secret<String>>,
    #[settings(parse_with = parse_and_quote)]
    parsed: Option<Secret<String>>,
    #[settings(one_of = ["a"], nearest)]
    mended: Option<Secret<String>>,
    number: Option<Secret<u32>>,
    colour: Option<Secret<Colour>>,
    link: Option<Secret<url::Url>>,
    secrecy: Option<secrecy::SecretString>,
    #[settings(default)]
    list: Vec<Secret<String>>,
    table: Option<Secret<BTreeMap<String, u8>>>,
    #[settings(default)]
    accounts: Vec<Account>,
    account: Option<Account>,
    foreign: Option<Foreign>,
    veiled: Option<Veiled>,
    db_password: Option<String>,
    #[settings(url = ["pg"])]
    database: Option<String>,
    extra: Option<Value>,
}

impl Config {
    fn check(&self) -> Result<(), String> {
        quote_it(&self.plain)
    }
}

/// Where a secret goes, as a path of keys, and whether the marker alone is valid there.
const PLACES: [(&[&str], bool); 19] = [
    (&["plain"], true),
    (&["checked"], true),
    (&["parsed"], true),
    (&["mended"], true),
    (&["number"], false),
    (&["colour"], false),
    (&["link"], false),
    (&["secrecy"], true),
    (&["list"], true),
    (&["table"], false),
    (&["table", "k"], false),
    (&["accounts", "0", "pass"], true),
    (&["account", "pass"], true),
    (&["foreign", "hidden"], true),
    (&["foreign", "wrapped"], true),
    (&["veiled", "pass"], true),
    (&["db_password"], true),
    (&["extra", "api_key"], true),
    (&["misspelt"], true),
];

const NOISE: [&str; 24] = [
    "\"", "'", "\\", "\n", " ", "#", "{", "}", "[", "]", ",", "=", ":", ": ", "${", "$", "&", "*",
    "!", "\t", "é", "\\u", "@", ";",
];

fn secret(rng: &mut Rng) -> String {
    let mut noise = || if rng.u8(..3) == 0 { NOISE[rng.usize(..NOISE.len())] } else { "" };
    [noise(), noise(), MARKER, noise(), noise()].concat()
}

/// A document that sets one secret. `raw` is put in as it is, so its noise breaks the syntax.
fn document(rng: &mut Rng, path: &[&str], raw: &str) -> (&'static str, String) {
    let quote = ["", "\"", "'"][rng.usize(..3)];
    let value = format!("{quote}{raw}{}", if rng.u8(..8) == 0 { "" } else { quote });
    let (last, sections) = path.split_last().unwrap();
    match rng.u8(..5) {
        0 => ("a.toml", format!("{} = {value}\nport = 2\n", path.join("."))),
        1 => {
            let keys: String = path
                .iter()
                .enumerate()
                .map(|(depth, key)| format!("\n{}{key}: ", "  ".repeat(depth)))
                .collect();
            ("a.yaml", format!("{keys}{value}\nport: 2\n"))
        }
        2 => (
            "a.json",
            path.iter().rev().fold(value, |inner, key| format!("{{\"{key}\": {inner}}}")),
        ),
        3 if sections.is_empty() => ("a.ini", format!("{last} = {value}\nport = 2\n")),
        3 => ("a.ini", format!("[{}]\n{last} = {value}\n", sections.join("."))),
        _ => {
            let before = ["", "APP_PORT=\"2\n", "APP_PORT='2\n"][rng.usize(..3)];
            (".env", format!("{before}{}={value}\n", variable(path)))
        }
    }
}

fn variable(path: &[&str]) -> String {
    format!("APP_{}", path.join("__").to_uppercase())
}

fn loader(rng: &mut Rng, dir: &std::path::Path) -> Loader<Config> {
    let mut pairs = vec![("APP_VEILED__KIND".to_owned(), "basic".to_owned())];
    let mut loader = Config::loader().set("veiled.pass", "x").set("foreign.hidden", "x");
    if rng.bool() {
        loader = Config::loader();
        pairs.clear();
    }
    let is_gentle = rng.bool();
    for _ in 0..rng.usize(1..4) {
        let (path, is_valid) = PLACES[rng.usize(..PLACES.len())];
        if is_gentle && !is_valid {
            continue;
        }
        let raw = if is_gentle { MARKER.to_owned() } else { secret(rng) };
        let nested = path.iter().rev().fold(json!(raw), |inner, key| json!({ *key: inner }));
        match rng.u8(..9) {
            0 => pairs.push((variable(path), raw)),
            1 if path.len() > 1 => {
                let text = nested[path[0]].to_string();
                let cut = if is_gentle { 0 } else { rng.usize(..3) };
                pairs.push((
                    variable(&path[..1]),
                    text.chars().take(text.chars().count() - cut).collect(),
                ));
            }
            2 => loader = loader.source(Serialized::defaults(nested)),
            3 => {
                write(dir, ["port", "database", "extra", "account"][rng.usize(..4)], raw);
                loader = loader.secrets_dir(dir);
            }
            4 => pairs.push((
                ["APP_DATABASE", "APP_PORT", "APP_ACCOUNT"][rng.usize(..3)].to_owned(),
                format!("x://u:{raw}@h"),
            )),
            5 => {
                pairs.push(("OTHER_TOKEN".to_owned(), raw));
                loader = match rng.bool() {
                    true => loader.text("b.yaml", "port: 1${OTHER_TOKEN}"),
                    false => loader.text(".env.b", "APP_EXTRA=a${OTHER_TOKEN}"),
                };
            }
            _ => {
                let (name, text) = document(rng, path, &raw);
                loader = loader.source(File::embedded(name, text));
            }
        }
    }
    loader.env(pairs)
}

/// Everything that a load lets one print, and whether it succeeded.
fn all_output(loader: &Loader<Config>) -> (String, bool) {
    let mut out = format!("{loader:?} {:?}", Config::schema());
    let outcome = loader.load_with_report();
    match &outcome {
        Ok((config, report)) => {
            write!(
                out,
                "{config:?} {config:#?} {report} {report:?} {:?} {:?}",
                report.warnings(),
                report.files()
            )
            .unwrap();
            let paths = report.entries().into_iter().map(|entry| entry.path().to_string());
            for path in paths.chain(PLACES.iter().map(|(path, _)| path[0].to_owned())) {
                write!(
                    out,
                    "{:?} {:?} {:?}",
                    report.entry(&path),
                    report.history(&path),
                    report.origin(&path)
                )
                .unwrap();
            }
        }
        Err(error) => {
            write!(out, "{error} {error:?} {:?}", error.files()).unwrap();
            for problem in error.problems().iter().chain(error.warnings()) {
                write!(
                    out,
                    "{problem} {problem:?} {} {} {:?}",
                    problem.path(),
                    problem.message(),
                    problem.origin()
                )
                .unwrap();
            }
        }
    }
    match loader.tree() {
        Ok(tree) => {
            write!(out, "{tree:?} {tree:#?} {} {:?}", tree.value(), tree.warnings()).unwrap();
            // Asking for an unknown key makes it a setting, and one that nothing calls secret.
            for (path, _) in PLACES.iter().filter(|(path, _)| *path != ["misspelt"]) {
                write!(out, "{:?}", tree.get::<u8>(path.join("."))).unwrap();
            }
        }
        Err(error) => write!(out, "{error}").unwrap(),
    }
    (out, outcome.is_ok())
}

#[test]
fn the_marker_is_in_no_output() {
    let (mut loaded, mut failed) = (0, 0);
    for seed in 0..3000 {
        let dir = folder(&[]);
        let (output, is_ok) = all_output(&loader(&mut Rng::with_seed(seed), dir.path()));
        *if is_ok { &mut loaded } else { &mut failed } += 1;
        if let Some(at) = output.to_lowercase().find(&MARKER[1..7].to_lowercase()) {
            let around: String = output.chars().skip(at.saturating_sub(200)).take(400).collect();
            panic!("seed {seed} shows the marker:\n{around}");
        }
    }
    assert!(loaded > 500 && failed > 500, "{loaded} loads succeeded and {failed} failed");
}

#[test]
fn the_search_would_find_a_value_that_is_not_secret() {
    assert_has(all_output(&with_env(&[("APP_PORT", MARKER)])).0, MARKER);
    assert_has(all_output(&with_env(&[("APP_EXTRA", MARKER)])).0, MARKER);
}
