//! The exact text that edits leave.

use std::collections::BTreeMap;

use serde_json::json;
use settings_core::edit::Document;
use settings_core::{Secret, Value};

use crate::{file, opened};

/// Each case is a text, an edit, and the text after it. An edit is `path = JSON`, or a path to unset.
#[track_caller]
fn check(name: &str, cases: &[(&str, &str, &str)]) {
    let mut failures = Vec::new();
    for &(before, edit, after) in cases {
        let (_dir, mut document) = opened(name, before);
        let outcome = match edit.split_once(" = ") {
            Some((path, value)) => {
                document.set(path, serde_json::from_str::<Value>(value).unwrap())
            }
            None => document.unset(edit).map(|was_there| assert!(was_there, "{edit}")),
        };
        if outcome.is_err() || document.text() != after {
            let found = document.text();
            failures
                .push(format!("{before:?}, {edit}: {outcome:?}\n  {found:?}, not\n  {after:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn toml_keeps_its_layout() {
    check(
        "a.toml",
        &[
            ("a   = 1 # one\n", "a = 2", "a   = 2 # one\n"),
            ("a = 'x'\n", r#"a = "y""#, "a = 'y'\n"),
            ("a = 0x10\n", "a = 16", "a = 16\n"),
            ("a = 2020-01-01\n", r#"a = "2021-02-03""#, "a = 2021-02-03\n"),
            ("a = 2020-01-01\n", r#"a = "2021-02-33""#, "a = \"2021-02-33\"\n"),
            ("maxSize = 1\n", "max_size = 2", "maxSize = 2\n"),
            ("a=1", "b = 2", "a=1\nb=2"),
            ("", "a.b.c = 1", "[a.b]\nc = 1\n"),
            ("# db\n[db]\n", "a = 1", "a = 1\n\n# db\n[db]\n"),
            ("[a]\n  x = 1\n\n[b]\n", "a.y = 2", "[a]\n  x = 1\n  y = 2\n\n[b]\n"),
            ("# b = 0\n\nc = 1\n", "b = 2", "# b = 0\nb = 2\n\nc = 1\n"),
            ("[a]\nx = 1\n\n# b\n[b]\n", "a.c.d = 1", "[a]\nx = 1\n\n[a.c]\nd = 1\n\n# b\n[b]\n"),
            ("[a.b]\nx = 1\n", "a.y = 1", "[a.b]\nx = 1\n\n[a]\ny = 1\n"),
            ("a.x = 1\nb = 1\n", "a.y = 2", "a.x = 1\na.y = 2\nb = 1\n"),
            ("a = { x = 1 }\n", "a.y = 2", "a = { x = 1, y = 2 }\n"),
            ("a = { x.p = 1 }\n", "a.x.q = 2", "a = { x.p = 1, x.q = 2 }\n"),
            ("a = [\n  1, # one\n]\n", "a[1] = 2", "a = [\n  1, # one\n  2,\n]\n"),
            ("a = [\n  1,\n  2, # two\n]\n", "a = [2]", "a = [\n  2, # two\n]\n"),
            ("[[a]]\nx = 1\n", r#"a[1] = {"x": 2}"#, "[[a]]\nx = 1\n\n[[a]]\nx = 2\n"),
            ("[[a]]\n[[a]]\n", "a.0.x = 1", "[[a]]\nx = 1\n[[a]]\n"),
            ("[[a]]\nx = 1\n", "a[0]", "a = []\n"),
            ("[[a]]\nx = 1\n", "a[1] = 2", "a = [{ x = 1 }, 2]\n"),
            ("b = 1\n\n[a] # why\nx = 1\n", "a", "b = 1\n# why\n"),
            ("a.x = 1\nb = 1\n", "a.x", "b = 1\n"),
        ],
    );
}

#[test]
fn yaml_keeps_its_layout() {
    check(
        "a.yaml",
        &[
            ("a:   1 # one\n", "a = 2", "a:   2 # one\n"),
            ("a: \"x\"\n", r#"a = "y""#, "a: \"y\"\n"),
            ("a: x\n", r#"a = "no""#, "a: \"no\"\n"),
            ("a: !!str 1\n", "a = 2", "a: 2\n"),
            ("a: # later\nb: 1\n", "a = 2", "a: 2 # later\nb: 1\n"),
            ("a: # later\nb: 1\n", "a.x = 2", "a: # later\n  x: 2\nb: 1\n"),
            ("---\n# nothing\n", "a.b = 1", "---\n# nothing\na:\n  b: 1\n"),
            ("a:\n    x: 1\n    # y\n", "b.c = 2", "a:\n    x: 1\n    # y\nb:\n    c: 2\n"),
            ("a: {x: 1}\n", "a.z = [1]", "a: {x: 1, z: [1]}\n"),
            ("a: [1, 2, 3]\n", "a[1]", "a: [1, 3]\n"),
            ("a:\n- 1\n", r#"a[1] = {"x": 1, "z": 2}"#, "a:\n- 1\n- x: 1\n  z: 2\n"),
            ("a:\n- x: 1\n  y: 2\n", "a[0].x", "a:\n- y: 2\n"),
            ("a:\n  x: 1 # why\n", "a.x", "a: {} # why\n"),
            ("a: | # c\n  # text\n\nb: 1\n", "a = 1", "# c\na: 1\n\nb: 1\n"),
            ("a: >\n  x\nb: 1\n", r#"a = "p\n\nq\n""#, "a: |\n  p\n\n  q\nb: 1\n"),
            ("a: |+\n  x\n\n", "b = 1", "a: |+\n  x\n\nb: 1\n"),
            ("a: |\n  x\nb:\n  k: 1\n  # c\n", "b", "a: |\n  x\n# c\n"),
            ("a: one\n  two\nb: 1\n", "a", "b: 1\n"),
            ("a: &a 1\nb: *a\n", "b = 2", "a: &a 1\nb: 2\n"),
            ("a: &a {x: 1}\nb: *a\n", "b.y = 2", "a: &a {x: 1}\nb:\n  <<: *a\n  \"y\": 2\n"),
            ("a: &a [1]\nb: *a\n", "b[1] = 2", "a: &a [1]\nb:\n  - 1\n  - 2\n"),
            ("a: &a {x: 1}\nb:\n  <<: *a\n", "b.x = 2", "a: &a {x: 1}\nb:\n  <<: *a\n  x: 2\n"),
            ("a: &a {x: 1}\nb:\n  <<: *a\n  x: 2\n", "b.x", "a: &a {x: 1}\nb:\n  <<: *a\n"),
            ("a: &a {x: 1}\nb: {<<: *a, x: 2}\n", "a.x = 3", "a: &a {x: 3}\nb: {<<: *a, x: 2}\n"),
        ],
    );
}

#[test]
fn json_keeps_its_layout() {
    check(
        "a.jsonc",
        &[
            ("", "a.b = 1", "{\n  \"a\": {\n    \"b\": 1\n  }\n}\n"),
            ("{}", "a = 1", "{\n  \"a\": 1\n}"),
            (r#"{"a": /* c */ 1}"#, "a = null", r#"{"a": /* c */ null}"#),
            (r#"{"a": 1}"#, "b.c = 2", r#"{"a": 1, "b": {"c": 2}}"#),
            (
                "{\n\t\"a\": 1 // c\n}",
                "b.c = 2",
                "{\n\t\"a\": 1, // c\n\t\"b\": {\n\t\t\"c\": 2\n\t}\n}",
            ),
            ("{\n  \"a\": 1,\n}", "b = 2", "{\n  \"a\": 1,\n  \"b\": 2,\n}"),
            ("{\n  \"a\": 1,\n  \"b\": 2 // c\n}", "b", "{\n  \"a\": 1\n  // c\n}"),
            (r#"{"a": [1, 2]}"#, "a[1]", r#"{"a": [1]}"#),
        ],
    );
}

#[test]
fn ini_keeps_its_layout() {
    check(
        "a.ini",
        &[
            ("a: 1 ; c\n", "a = 2", "a: 2 ; c\n"),
            ("a = ; c\n", "a = 2", "a = 2 ; c\n"),
            ("a = #fff\n", r##"a = "#000""##, "a = \"#000\"\n"),
            ("a = 1\na = 2\n", "a = 3", "a = 1\na = 3\n"),
            ("a = 1\nb = 1\na = 2\n", "a", "b = 1\n"),
            ("a = 'x\n[y]\n' ; c\n", "a = 1", "a = 1 ; c\n"),
            ("a = 1\n", "a = null", "a =\n"),
            ("[a]\nx=1\n[b]\n[a]\ny=2\n", "a.z = 3", "[a]\nx=1\n[b]\n[a]\ny=2\nz=3\n"),
            ("[r \"o.x\"]\nu = 1\n", r#"r["o.x"].u = 2"#, "[r \"o.x\"]\nu = 2\n"),
            ("a = 1\n", r#"b.c = [1, "x"]"#, "a = 1\n\n[b]\nc = [1, \"x\"]\n"),
            ("a = [1]\n", "a[1] = 2", "a = [1, 2]\n"),
        ],
    );
}

#[test]
fn dotenv_keeps_its_layout() {
    check(
        ".env",
        &[
            ("export A=1 # c\n", "a = 2", "export A=2 # c\n"),
            ("export A=1\n", r#"B = "x y""#, "export A=1\nexport B='x y'\n"),
            ("A= # c\n", "A = 1", "A=1 # c\n"),
            ("A=\"x\"# c\n", "A = 1", "A=1 # c\n"),
            ("A=\"x\ny\"\nB=${A}\n", r#"A = "z""#, "A=\"z\"\nB=${A}\n"),
            ("A=${B}\n", r#"A = "${B}""#, "A='${B}'\n"),
            ("A_B=1\n", "AB = 2", "A_B=1\nAB=2\n"),
            ("DB__PORT=1\n", "db.port = 2", "DB__PORT=2\n"),
            ("", "db.maxConns = 2", "DB__MAX_CONNS=2\n"),
            ("A='{\"x\": 1}'\n", "a.x = 2", "A='{\"x\": 2}'\n"),
            ("A=1\nB=${NOWHERE}\nA=2\n", "A", "B=${NOWHERE}\n"),
        ],
    );
}

#[test]
fn a_struct_takes_the_files_spelling_and_a_map_keeps_its_own() {
    #[derive(serde::Serialize)]
    struct Pool {
        max_size: u8,
        idle: Option<u8>,
        key: Secret<String>,
        labels: BTreeMap<&'static str, u8>,
    }
    let (_dir, mut document) =
        opened("a.toml", "[p]\nmax-size = 1 # c\nidle = 1\nlabels.a-b = 1\n");
    let key = Secret::new("k".to_owned());
    document.set("p", Pool { max_size: 2, idle: None, key, labels: [("a_b", 2)].into() }).unwrap();
    assert_eq!(document.text(), "[p]\nmax-size = 2 # c\nlabels.a_b = 2\nkey = \"k\"\n");
}

#[test]
fn exact_keys_tell_spellings_apart() {
    let (_dir, path) = file("a.yaml", "team-a: 1\n");
    let mut document = Document::options().exact_keys(true).open(path).unwrap();
    assert!(!document.unset("team_a").unwrap());
    document.set("team_a", 2).unwrap();
    assert_eq!(document.text(), "team-a: 1\nteam_a: 2\n");
}

#[test]
fn get_leaves_references_as_written_and_masks_secrets() {
    let (_dir, document) = opened(".env", "A=1\nB=\"${A:-2}/x\" # c\nDB_PASSWORD=hunter2\n");
    assert_eq!(document.get("b").unwrap().unwrap().as_str(), Some("${A:-2}/x"));
    assert_eq!(document.get("c").unwrap(), None);
    assert_eq!(document.get("c[").unwrap_err().kind(), settings_core::edit::ErrorKind::Path);
    let password = document.get("DB_PASSWORD").unwrap().unwrap();
    assert_eq!((password.as_str(), &*password.to_string()), (Some("hunter2"), "***"));
    assert!(!format!("{document:?}").contains("hunter2"));
}

#[test]
fn a_long_list_is_written_in_one_step_and_keeps_its_comments() {
    let (_dir, mut document) = opened("a.toml", "a = [\n  0, # zero\n]\n");
    let numbers: Vec<u32> = (0..5000).collect();
    document.set("a", json!(numbers)).unwrap();
    assert_eq!(document.text(), format!("# zero\na = {numbers:?}\n"));
}

#[test]
fn a_shell_runs_nothing_in_a_dotenv_value() {
    let (_dir, mut document) = opened(".env", "");
    document.set("A", "it's `id` $(id)").unwrap();
    assert_eq!(document.text(), "A=\"it's \\`id\\` \\$(id)\"\n");
}
