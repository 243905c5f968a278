//! An editor with no type leaves alone the INI lines whose meaning depends on one.

use std::path::Path;

use fastrand::Rng;
use serde_json::{Value as Json, json};
use settings_core::Settings;
use settings_core::edit::Document;

use crate::common::*;

fn open(dir: &Path, text: &str) -> Option<Document> {
    Document::open(write(dir, "c.ini", text)).ok()
}

#[test]
fn a_line_that_some_type_takes_for_a_key_is_not_lost_or_overlooked() {
    let dir = folder(&[]);
    let block = "[db]\ntags =\n    a/b\n    c/d\n  port = 1\n  password = p\n";
    for (text, paths) in [
        (block, &["db.tags", "db.port", "db.password"][..]),
        ("name = first line\n  second line\n  port = 1\n", &["name", "port"]),
        ("password:YWJj==\n", &["password"]),
        ("[db]\nhost:http://h/?a=b\n", &["db.host"]),
        ("tags =\n  [\"a\"]\nport = 1\n", &["tags", "port", "a", "a.port"]),
        ("name = a \\\nport:1=\n", &["name", "port"]),
    ] {
        for path in paths {
            let mut document = open(dir.path(), text).unwrap();
            assert!(document.set(path, ["x"]).is_err(), "{path} in {text}");
            assert!(document.unset(path).is_err(), "{path} in {text}");
            assert_eq!(document.text(), text);
        }
    }
    let mut document = open(dir.path(), block).unwrap();
    document.set("db.host", "h").unwrap();
    assert_eq!(document.text(), format!("{block}host = h\n"));
    assert!(document.unset("db").unwrap());
    assert_eq!(document.text(), "");
}

#[derive(Debug, Settings, serde::Serialize)]
struct Part {
    name: Option<String>,
    host: Option<String>,
    password: Option<String>,
    tags: Option<Vec<String>>,
    quick: Option<bool>,
}

#[derive(Debug, Settings, serde::Serialize)]
struct Whole {
    a: Part,
    b: Part,
}

const KEYS: [&str; 5] = ["name", "host", "password", "tags", "quick"];

fn file(rng: &mut Rng) -> String {
    let values = [
        "",
        "",
        "x",
        "x y",
        "x,",
        "x \\",
        "YWJj==",
        "http://h/?a=b",
        "\"q\"",
        "[\"i\"]",
        "\"q",
        "q\"",
    ];
    let others = ["a/b", "two words", "word", "[\"i\"]", "[1]", "", "# note", "http://h", "YWJj=="];
    let mut text = String::new();
    for section in ["a", "b"] {
        text += &format!("{}[{section}]\n", rng.choice(["", "", "", "  "]).unwrap());
        let mut keys = KEYS;
        rng.shuffle(&mut keys);
        for key in &keys[..rng.usize(..5)] {
            text += rng.choice(["", "", "  ", "    "]).unwrap();
            text += key;
            if *key != "quick" {
                text += rng.choice([" = ", " = ", "=", ":", ": "]).unwrap();
                text += rng.choice(values).unwrap();
            }
            text += "\n";
            while rng.u8(..4) == 0 {
                text += &format!("      {}\n", rng.choice(others).unwrap());
            }
        }
    }
    text
}

fn loaded(text: &str) -> Option<Json> {
    Some(json!(with_text::<Whole>("c.ini", text).load_with_report().ok()?.0))
}

#[test]
fn an_edit_that_succeeds_changes_no_other_loaded_value() {
    let (dir, mut made) = (folder(&[]), 0);
    for seed in 0..3000 {
        let mut rng = Rng::with_seed(seed);
        let text = file(&mut rng);
        let Some(before) = loaded(&text) else { continue };
        for key in KEYS {
            let Some(mut document) = open(dir.path(), &text) else { break };
            let section = rng.choice(["a", "b"]).unwrap();
            let value = match key {
                _ if rng.bool() => Json::Null,
                "tags" => json!(["new"]),
                "quick" => json!(false),
                _ => json!(rng.choice(["new", "new,", "a=b"])),
            };
            let path = format!("{section}.{key}");
            let outcome = match &value {
                Json::Null => document.unset(&path).map(drop),
                value => document.set(&path, value),
            };
            if outcome.is_ok() {
                let mut wanted = before.clone();
                wanted[section][key] = value;
                let after = document.text();
                assert_eq!(loaded(after), Some(wanted), "seed {seed}, {path}:\n{text}---\n{after}");
                made += 1;
            }
        }
    }
    assert!(made > 2000, "only {made} edits were made");
}
