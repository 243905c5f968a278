//! Includes and overlays, where they meet a dialect's own forms.

use std::collections::BTreeMap;

use settings_core::Settings;

use crate::common::*;

#[derive(Debug, PartialEq, Settings)]
struct Db {
    host: Option<String>,
    port: Option<u16>,
}

#[derive(Debug, Settings)]
struct Config {
    port: Option<u16>,
    db: Option<Db>,
    #[settings(default)]
    all: BTreeMap<String, Db>,
    #[settings(default, merge = "append")]
    tags: Vec<String>,
}

#[test]
fn a_maps_entry_in_properties_may_have_an_include_and_keys_of_its_own() {
    for key in ["x", "a.b"] {
        let text = format!("all.{key}.$include=a.yaml\nall.{key}.port=1\nall.y.port=2");
        let dir = folder(&[("a.yaml", "host: h"), ("c.properties", &text)]);
        let all = clean(with_env::<Config>(&[]).dir(dir.path()).file("c.properties")).all;
        assert_eq!((&all[key], all.len()), (&Db { host: Some("h".to_owned()), port: Some(1) }, 2));
    }
}

#[test]
fn the_default_section_yields_to_an_included_key_with_dots() {
    let dir = folder(&[
        ("a.ini", "db.port=5"),
        ("c.ini", "$include=a.ini\n[DEFAULT]\nport=1\n[db]\nhost=h"),
    ]);
    let config = clean(with_env::<Config>(&[]).dir(dir.path()).file("c.ini"));
    assert_eq!((config.port, config.db.unwrap().port), (Some(1), Some(5)));
}

#[test]
fn an_overlay_that_is_also_the_next_file_is_applied_once() {
    let dir = folder(&[(".env", "TAGS=a"), (".env.local", "TAGS=b")]);
    let loader = with_env::<Config>(&[]).dir(dir.path()).dotenv(".env").dotenv(".env.local");
    assert_eq!(clean(loader.profile("local")).tags, ["a", "b"]);
}

#[test]
fn an_indented_include_is_no_part_of_the_value_above() {
    for (host, expected) in [("x", Some("x")), ("", None)] {
        let dir = folder(&[
            ("b.ini", "port=1"),
            ("c.ini", &format!("[db]\nhost={host}\n $include=b.ini")),
        ]);
        let db = clean(with_env::<Config>(&[]).dir(dir.path()).file("c.ini")).db.unwrap();
        assert_eq!((db.host.as_deref(), db.port), (expected, Some(1)));
    }
}

#[test]
fn a_key_with_dots_beats_what_a_later_table_includes() {
    for (own, host) in [("", "h"), ("host=own", "own")] {
        let text = format!(
            "db.port=3\nall.x.port=4\n[db]\n$include=b.yaml\n{own}\n[all.x]\n$include=b.yaml"
        );
        let dir = folder(&[("b.yaml", "{port: 1, host: h}"), ("c.ini", &text)]);
        let config = clean(with_env::<Config>(&[]).dir(dir.path()).file("c.ini"));
        assert_eq!(config.db, Some(Db { host: Some(host.to_owned()), port: Some(3) }));
        assert_eq!(config.all["x"], Db { host: Some("h".to_owned()), port: Some(4) });
    }
}
