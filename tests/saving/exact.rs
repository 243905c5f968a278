//! A file is changed only if it then gives the value that was asked for, in the place that was meant.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::ExitCode;

use clap::Parser;
use serde_json::{Value as Json, json};
use settings_core::{Loader, Settings, Value, cli};
use tempfile::TempDir;

#[derive(Debug, PartialEq, Settings)]
#[settings(prefix = "APP", profile_env = "APP_ENV")]
struct Config {
    either: Option<Either>,
    json: Option<Json>,
    any: Option<Value>,
    #[settings(default)]
    limits: BTreeMap<String, Option<u8>>,
    #[settings(default)]
    set: BTreeSet<String>,
    #[settings(default = ["a", "b"])]
    hosts: Vec<String>,
    log: Option<Log>,
}

#[derive(Debug, PartialEq, Settings)]
#[settings(untagged)]
enum Either {
    Number(u32),
    Word(String),
    Words(Vec<String>),
}

#[derive(Debug, PartialEq, Settings)]
#[settings(tag = "kind")]
enum Log {
    Off,
    File { keep: Option<u8> },
    Http { keep: Option<u8>, url: Option<String> },
}

#[derive(Parser)]
struct Cli {
    #[command(subcommand)]
    command: cli::Command<Config>,
}

struct Site {
    dir: TempDir,
    name: &'static str,
    loader: Loader<Config>,
}

impl Site {
    fn new(name: &'static str, text: &str, env: &[(&str, &str)]) -> Self {
        let dir = TempDir::new().unwrap();
        fs::write(dir.path().join(name), text).unwrap();
        let loader = Config::loader().dir(dir.path()).env(env.iter().copied());
        let loader = if name == ".env" { loader.dotenv(name) } else { loader.file(name) };
        Self { dir, name, loader }
    }

    fn text(&self) -> String {
        fs::read_to_string(self.dir.path().join(self.name)).unwrap()
    }

    fn run(&self, words: &[&str]) -> Result<(), String> {
        let (command, mut err) = (Cli::parse_from([&["app"], words].concat()).command, Vec::new());
        let status = command.run_with(&self.loader, &b""[..], Vec::new(), &mut err);
        if status == ExitCode::SUCCESS { Ok(()) } else { Err(String::from_utf8(err).unwrap()) }
    }

    fn save(&self, path: &str, value: &Json) -> Result<(), String> {
        let live = self.loader.watch().unwrap();
        live.set(path, value).unwrap();
        live.save(self.name).map_err(|error| error.to_string())?;
        assert_eq!(*live.get(), self.loader.load().unwrap(), "{path} = {value}");
        Ok(())
    }

    #[track_caller]
    fn refuses(&self, why: &str, edit: impl Fn() -> Result<(), String>) {
        let before = self.text();
        let error = edit().unwrap_err();
        assert!(error.contains(why), "{error}");
        assert_eq!(self.text(), before);
    }

    #[track_caller]
    fn both_refuse(&self, why: &str, path: &str, value: &Json) {
        let word = value.as_str().map_or(value.to_string(), str::to_owned);
        self.refuses(why, || self.run(&["set", path, &word]));
        self.refuses(why, || self.save(path, value));
    }
}

#[test]
fn a_value_that_would_load_as_another_is_refused() {
    for (name, text, path, value) in [
        ("c.ini", "either=a\neither=b\n", "either", json!(["p", "q", "r"])),
        ("c.ini", "", "json", json!([1, 2])),
        ("c.ini", "", "json", json!({"a": 1})),
        ("c.ini", "", "any", json!([1, 2])),
        (".env", "APP_JSON={\"n\":1}\n", "json", json!({"c": [1]})),
        (".env", "APP_JSON={\"n\":1}\n", "json.m", json!(5)),
        ("c.toml", "limits = { a = 1 }\n", "limits", json!({"a": null})),
        ("c.toml", "", "json", json!([{"k": null}])),
    ] {
        Site::new(name, text, &[]).both_refuse("as another value", path, &value);
    }
    let site = Site::new(".env", "", &[]);
    site.refuses("as another value", || site.save("either", &json!("5")));
}

#[test]
fn a_value_that_the_format_holds_is_saved() {
    for (name, path, value) in [
        ("c.toml", "either", json!("5")),
        ("c.toml", "json", json!({"a": [1, "2"]})),
        ("c.yaml", "limits.a", json!(null)),
        ("c.ini", "either", json!(5)),
        ("c.ini", "json", json!("5")),
        ("c.ini", "any", json!(5)),
        (".env", "limits.a", json!(null)),
        (".env", "set", json!(["b", "a"])),
    ] {
        Site::new(name, "", &[]).save(path, &value).unwrap();
    }
}

const FILE: &str = "[log]\nkind = \"file\"\nkeep = 9\n";

#[test]
fn another_variants_table_is_left_alone() {
    let overlaid = Site::new("c.toml", FILE, &[("APP_ENV", "prod")]);
    fs::write(overlaid.dir.path().join("c.prod.toml"), "[log]\nkind = \"http\"\n").unwrap();
    let hidden = Site::new("c.toml", FILE, &[("APP_LOG", r#"{"kind": "http", "url": "u"}"#)]);
    hidden.both_refuse("another variant", "log.url", &json!("v"));
    for site in [overlaid, hidden] {
        site.both_refuse("another variant", "log.keep", &json!(3));
        site.refuses("another variant", || site.save("log.keep", &json!(null)));
        site.refuses("another variant", || site.run(&["unset", "log.keep"]));
    }
}

#[test]
fn a_change_goes_to_the_profiles_table_that_chooses_the_variant() {
    let text = format!("{FILE}[profile.prod.log]\nkind = \"http\"\n");
    let site = Site::new("c.toml", &text, &[("APP_ENV", "prod")]);
    site.run(&["unset", "log.keep"]).unwrap();
    assert_eq!(site.text(), text);
    site.run(&["set", "log.keep", "3"]).unwrap();
    assert_eq!(site.text(), format!("{text}keep = 3\n"));
    site.save("log.kind", &json!("off")).unwrap();
    assert_eq!(site.text(), text.replace("http", "off"));
}

#[test]
fn an_item_of_a_list_that_a_variable_replaces_is_refused() {
    for text in ["", "hosts = [\"f\"]\n"] {
        for list in ["p,q", "[]"] {
            let site = Site::new("c.toml", text, &[("APP_HOSTS", list)]);
            site.both_refuse("come from environment variable", "hosts[0]", &json!("x"));
        }
    }
}

#[test]
fn an_item_of_a_set_with_repeats_is_refused() {
    let site = Site::new("c.yaml", "set: [a, b, b]\n", &[]);
    site.refuses("repeats", || site.run(&["unset", "set[1]"]));
    site.refuses("repeats", || site.run(&["set", "set[1]", "x"]));
    site.run(&["set", "set", "a,b"]).unwrap();
    site.run(&["unset", "set[1]"]).unwrap();
    assert_eq!(site.loader.load().unwrap().set, BTreeSet::from(["a".to_owned()]));
}

#[test]
fn unset_warns_if_it_leaves_the_file_empty() {
    for (text, warns) in [("hosts = ['a']\n", true), ("hosts = ['a']\nset = []\n", false)] {
        let site = Site::new("c.toml", text, &[]);
        let (command, mut err) = (Cli::parse_from(["app", "unset", "hosts"]).command, Vec::new());
        let status = command.run_with(&site.loader, &b""[..], Vec::new(), &mut err);
        assert_eq!(status, ExitCode::SUCCESS);
        assert_eq!(String::from_utf8(err).unwrap().contains("c.toml is empty now"), warns);
    }
}

#[test]
fn a_key_under_its_alias_is_changed_in_place_under_a_profile_too() {
    #[derive(Settings)]
    #[settings(profiles = ["prod"])]
    struct Server {
        #[settings(alias = "listen")]
        port: u16,
    }
    let dir = TempDir::new().unwrap();
    fs::write(dir.path().join("c.toml"), "listen = 80\n").unwrap();
    let loader = Server::loader().env([("UNUSED", "")]).dir(dir.path()).file("c.toml");
    let live = loader.profile("prod").watch().unwrap();
    live.set("port", 7).unwrap();
    live.save("c.toml").unwrap();
    assert_eq!(fs::read_to_string(dir.path().join("c.toml")).unwrap(), "listen = 7\n");
}
