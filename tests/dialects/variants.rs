//! Variants that give one key different types.

use settings_core::{Secret, Settings};

use crate::common::*;
use crate::{Map, one, one_warning, printed};

#[derive(Debug, Settings)]
#[settings(tag = "kind")]
#[allow(dead_code)]
enum Sink {
    Open { v: Option<String>, login: Option<String> },
    One { to: String },
    Many { to: Vec<String> },
    Closed { v: Option<Secret<String>>, login: Option<Login> },
}

#[derive(Debug, Settings)]
#[allow(dead_code)]
struct Login {
    v: Secret<String>,
}

#[derive(Debug, Settings)]
struct Flat {
    #[settings(flatten)]
    sink: Sink,
}

#[test]
fn a_secret_in_any_variant_has_its_rest_masked() {
    #[derive(Debug, Settings)]
    #[settings(untagged)]
    #[allow(dead_code)]
    enum Either {
        Open { v: String, user: String },
        Closed { v: Secret<String> },
    }
    for (name, text) in [
        ("c.ini", "[v]\nkind=closed\nv=abc\nhunter2Ab=="),
        ("c.ini", "[v]\nv=abc\nhunter2Ab==\nkind=closed"),
        ("c.ini", "v.kind=closed\nv.login.v=abc\nhunter2Ab=="),
        ("c.ini", "[v]\nkind=closed\n[v.login]\nv=abc\nhunter2Ab=="),
        ("c.ini", "[v]\nkind=closed\n[DEFAULT]\nv=abc\nhunter2Ab=="),
        ("c.properties", "v.kind=closed\nv.v=abc\nhunter2Ab=="),
    ] {
        assert_lacks(printed(one!(Sink, name, text)), "hunter2");
        assert_lacks(printed(one!(Flat, name, text)), "hunter2");
        assert_lacks(printed(one!(Either, name, text)), "hunter2");
    }
    let text = "v.a.test.kind=closed\nv.a.test.v=abc\nhunter2Ab==";
    assert_lacks(printed(one!(Map<Sink>, "c.properties", text)), "hunter2");
}

#[test]
fn the_tag_says_whether_a_repeated_key_is_a_list() {
    let is_both = |sink: &Sink| matches!(sink, Sink::Many { to } if to == &["a", "b"]);
    for text in [
        "[v]\nkind=many\nto=a\nto=b",
        "[V]\nto=a\nto=b\nKind=Many",
        "[v]\nkind=many\nto[]=a\nto[]=b",
        "v.kind=many\nv.to=a\nv.to=b",
    ] {
        assert!(is_both(&clean(one!(Sink, "c.ini", text)).v), "{text}");
        assert!(is_both(&clean(one!(Flat, "c.ini", text)).v.sink), "{text}");
    }
    let text = "[v.a]\nkind=many\nto=a\nto=b\n[v.b]\nkind=one\nto=x\nto=y";
    let (config, warning) = one_warning(one!(Map<Sink>, "c.ini", text));
    assert!(is_both(&config.v["a"]) && matches!(&config.v["b"], Sink::One { to } if to == "y"));
    assert_has(warning, "set twice");

    let later = |text| one!(Sink, "c.ini", text).env([("APP_V__KIND", "many")]);
    assert!(is_both(&clean(later("[v]\nto[]=a\nto[]=b")).v));
    assert_has(one_warning(later("[v]\nto=a\nto=b")).1, "set twice");
}
