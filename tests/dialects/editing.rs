//! An edit keeps the forms of other tools, or is refused.

use settings_core::Settings;
use settings_core::edit::Document;

use crate::common::*;
use crate::{Db, db};

fn edited(name: &str, text: &str, edit: impl FnOnce(&mut Document) -> bool) -> Option<String> {
    let dir = folder(&[(name, text)]);
    let mut document = Document::open(dir.path().join(name)).unwrap();
    let is_made = edit(&mut document);
    assert!(is_made || document.text() == text);
    is_made.then(|| document.text().to_owned())
}

fn set(name: &str, text: &str, path: &str, value: impl serde::Serialize) -> Option<String> {
    edited(name, text, |it| it.set(path, value).is_ok())
}

fn unset(name: &str, text: &str, path: &str) -> Option<String> {
    edited(name, text, |it| it.unset(path).is_ok())
}

#[test]
fn each_form_survives_the_edit_of_another_key() {
    for (name, forms, line) in [
        (
            "c.ini",
            "[s]\na =\n  one\n  # note\n  two\nb[] = 1\nb[] = 2\nflag\nc = 1\nc = 2\n!include x\n",
            "z = 1\n",
        ),
        (
            ".env",
            "A='it\\'s'\nB=a \\\n  -b\n; note\nC: c\nsource x\nD='a'\"b\"\nE=${A:+x}\nF=\"open\n",
            "Z=1\n",
        ),
        (
            "c.yaml",
            "---\n# Source: x\n---\nx: &a {b: 1}\nc:\n  !!merge <<: *a\nd.e: 1e+06\n",
            "z: 1\n",
        ),
    ] {
        let (text, path) = (format!("{forms}{line}"), if name == "c.ini" { "s.z" } else { "z" });
        assert_eq!(
            set(name, &text, path, 2).unwrap(),
            format!("{forms}{}", line.replace('1', "2"))
        );
        assert_eq!(unset(name, &text, path).unwrap(), forms);
    }
}

#[test]
fn a_value_of_several_lines_is_replaced_or_removed_whole() {
    let ini = "a =\n  one\n  two\nz = 1\n";
    assert_eq!(set("c.ini", ini, "a", "x").unwrap(), "a = x\nz = 1\n");
    assert_eq!(unset("c.ini", ini, "a").unwrap(), "z = 1\n");
    assert_eq!(set("c.ini", "a = one\n  two\n", "b", 1).unwrap(), "a = one\n  two\nb = 1\n");
    assert_has(set("c.ini", "a = one,\n  # note\n  two\n", "a", "x").unwrap(), "# note");
    assert_eq!(set(".env", "A=a \\\n  -b\nZ=1\n", "A", "x").unwrap(), "A=x\nZ=1\n");
    assert_eq!(set(".env", "A: a\n", "A", "x").unwrap(), "A: x\n");
    assert_eq!(unset(".env", "A='it\\'s'\nZ=1\n", "A").unwrap(), "Z=1\n");
}

#[test]
fn lists_and_switches_in_ini() {
    assert_eq!(set("c.ini", "a[] = 1\na[] = 2\n", "a[1]", 3).unwrap(), "a[] = 1\na[] = 3\n");
    assert_eq!(unset("c.ini", "a[] = 1\na[] = 2\n", "a[0]").unwrap(), "a[] = 2\n");
    assert_eq!(set("c.ini", "a = 1\na = 2\n", "a", [3]).unwrap(), "a = [3]\n");
    assert_eq!(
        set("c.ini", "[s]\nflag # note\n", "s.flag", false).unwrap(),
        "[s]\nflag = false # note\n"
    );
    assert_eq!(set("c.ini", "[s]\nflag\n", "s.b", 1).unwrap(), "[s]\nflag\nb = 1\n");
}

#[test]
fn a_line_that_may_be_part_of_a_value_is_not_edited() {
    let text = "a =\n  B = 1\n  C = 2\nz = 1\n";
    for path in ["a", "B", "C"] {
        assert_eq!(set("c.ini", text, path, 5), None);
        assert_eq!(unset("c.ini", text, path), None);
    }
    assert!(set("c.ini", text, "z", 5).is_some());
    assert_eq!(
        set("c.ini", "[s]\na =\n  B = 1\n", "s.z", 5).unwrap(),
        "[s]\na =\n  B = 1\nz = 5\n"
    );
    assert_eq!(set("c.ini", "host = h\n  ssl\n", "host", 5), None);
    assert_eq!(set("c.ini", "a = 1\nb = 2\n", "a", "x \\").unwrap(), "a = \"x \\\"\nb = 2\n");
    assert_eq!(set("c.ini", "a =\n  B = 1\n  {[base]env}\n", "a", 5), None);
    assert_eq!(set(".env", "A=a\\\n  B=1\n", "A", 5), None);
    assert_eq!(set(".env", "export A=1 B=2\n", "A", 5), None);
    assert_eq!(set(".env", "A=\"open\nmore\n", "A", 5), None);
}

#[test]
fn a_save_changes_a_dotted_key_where_it_stands() {
    #[derive(Clone, Debug, Settings)]
    struct Config {
        db: Db,
    }
    let dir = folder(&[("c.yaml", "db.port: 1 # note\n")]);
    let path = dir.path().join("c.yaml");
    let live = with_env::<Config>(&[]).file(&path).watch().unwrap();
    live.set("db.port", 2).unwrap();
    live.save(&path).unwrap();
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "db.port: 2 # note\n");
    assert_eq!(live.get().db, db("localhost", 2));
}

#[test]
fn a_list_whose_item_has_a_key_of_its_own_is_not_saved_whole() {
    #[derive(Clone, Debug, Settings)]
    #[allow(dead_code)]
    struct Config {
        tags: Vec<u8>,
    }
    let text = "tags[0]: 1\n";
    let dir = folder(&[("c.yaml", text)]);
    let path = dir.path().join("c.yaml");
    let live = with_env::<Config>(&[]).file(&path).watch().unwrap();
    live.set("tags", [2, 3]).unwrap();
    assert_has(live.save(&path).unwrap_err(), "keys with dots");
    assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
}

#[test]
fn a_line_with_a_second_variable_is_not_edited() {
    for line in [
        "A=1; export B=2",
        "A=1; export A",
        "declare -x A=1 b=2",
        "A=1 B=2",
        "A= B=2",
        "A=1; B=2",
        "A=1;B=2",
        "A=1 && B=2",
        "A='1'; B=2",
    ] {
        assert_eq!((set(".env", line, "A", 3), unset(".env", line, "A")), (None, None), "{line}");
    }
    for value in
        ["run mode=fast", "DRIVER=a;UID=b", "text/html; charset=utf-8", "h?a=1&B=2", "'1 B=2'"]
    {
        assert_eq!(
            set(".env", &format!("A={value}\n"), "A", "x").unwrap().replace('\'', ""),
            "A=x\n"
        );
    }
}
