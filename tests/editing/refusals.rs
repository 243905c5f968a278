//! Edits that cannot be made: each says why, and changes nothing.

use serde_json::json;
use settings_core::edit::{Document, ErrorKind};

use crate::common::{assert_has, assert_lacks};
use crate::{file, opened};

const SHARED: &str = "a: &a\n  x: 1\nb:\n  <<: *a\n";

#[test]
fn a_refused_edit_says_why_and_leaves_the_file() {
    use ErrorKind::{Entangled, Path, Value};
    let deep = vec!["a"; 100].join(".");
    for (name, text, path, value, kind, reason) in [
        ("a.toml", "a = 1\n", "a..b", Some(json!(1)), Path, "a key is empty"),
        ("a.toml", "a = 1\n", "a.b", Some(json!(1)), Path, "a holds a single value"),
        ("a.toml", "a = [1]\n", "a[2]", Some(json!(1)), Path, "its next item is [1]"),
        ("a.toml", "a = [1]\n", "a.b", Some(json!(1)), Path, "a is a list"),
        ("a.toml", "a = 1\n", "b[1]", Some(json!(1)), Path, "b has no items"),
        ("a.toml", "a = 1\n", "", Some(json!(1)), Path, "must hold a table"),
        ("a.toml", "a = 1\n", "", None, Path, "the path is empty"),
        ("a.toml", "a = 1\n", "a", Some(json!(null)), Value, "TOML has no null"),
        ("a.toml", "a = [1]\n", "a", Some(json!([2, null])), Value, "TOML has no null"),
        ("a.json", "{}", &deep, Some(json!(1)), Value, "levels deep"),
        ("a.ini", "a = 1\n", "a", Some(json!("hunter2\0")), Value, "NUL"),
        ("a.ini", "a = 1\n", r#"["\""]"#, Some(json!(1)), Value, "double quote"),
        (".env", "A=1\n", "A B", Some(json!(1)), Value, "a variable's name"),
        (".env", "DB__A=1\n", "db", Some(json!({"a": 2})), Entangled, "DB__A would override"),
        ("a.ini", "a=1\ra=2\rb=3\n", "a", None, Entangled, "would not read back"),
        ("a.yaml", SHARED, "a.x", Some(json!(2)), Entangled, "would change b.x too"),
        ("a.yaml", SHARED, "a.z", Some(json!(2)), Entangled, "would change b.z too"),
        ("a.yaml", SHARED, "b.x", None, Entangled, "merge key"),
        ("a.yaml", SHARED, "a", None, Entangled, "anchor that an alias needs"),
    ] {
        let (_dir, mut document) = opened(name, text);
        let error = match value {
            Some(value) => document.set(path, value).unwrap_err(),
            None => document.unset(path).unwrap_err(),
        };
        assert_has(&error, reason);
        assert_has(&error, name);
        assert_lacks(&error, "hunter2");
        assert_eq!(error.kind(), kind, "{error}");
        document.save().unwrap();
        assert_eq!(std::fs::read_to_string(document.path()).unwrap(), text);
    }
}

#[test]
fn a_change_reaches_aliases_on_request() {
    let (_dir, path) = file("a.yaml", SHARED);
    let mut document = Document::options().change_aliases(true).open(path).unwrap();
    document.set("a.z", 2).unwrap();
    assert!(document.unset("a.x").unwrap());
    assert_eq!(document.text(), "a: &a\n  z: 2\nb:\n  <<: *a\n");
}

#[test]
fn a_bad_file_is_not_opened_or_quoted() {
    for (name, contents, reason) in [
        ("a.toml", &b"a = 1\npassword = hunter2\n"[..], "line 2, column 12"),
        ("a.yaml", b"a: 'hunter2\n", "invalid YAML"),
        ("a.json", b"[\"hunter2\"]", "does not hold a table"),
        ("a.ini", b"a = 1\nb = hunter2\xFF\n", "save the file as UTF-8 (line 2"),
        ("a.conf", b"hunter2", "unknown file extension"),
    ] {
        let (_dir, path) = file(name, contents);
        let error = Document::open(path).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Syntax);
        assert_has(&error, reason);
        assert_lacks(&error, "hunter2");
    }
}

#[test]
fn only_a_regular_file_is_opened() {
    let (dir, _) = file("folder.toml/inside", "");
    assert_has(Document::open(dir.path().join("folder.toml")).unwrap_err(), "not a regular file");
    assert_eq!(Document::open(dir.path().join("no.toml")).unwrap_err().kind(), ErrorKind::NotFound);
}
