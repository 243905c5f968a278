//! Changes at run time, and saving them.

use std::collections::BTreeMap;
use std::fs;

use settings_core::Value;
use settings_core::live::Changes;

use crate::common::*;
use crate::{Shapes, Sink, Watched, loader, replace};

#[test]
fn changes_are_validated_together_and_outlast_reloads() {
    let dir = folder(&[("app.toml", "min_size = 2\nlabels.a = 'file'")]);
    let live = loader(dir.path()).env([("APP_MAX_SIZE", "10")]).watch().unwrap();
    let sizes = || (live.get().min_size, live.get().max_size);
    assert_has(live.set("min_size", 20).unwrap_err(), "min_size is above max_size");
    assert_has(live.set("min_sise", 3).unwrap_err(), "did you mean min_size?");
    assert_has(
        live.apply(Changes::new().set("min_size", 3).set("max_size", "x")).unwrap_err(),
        "at a change at run time",
    );
    assert_eq!(sizes(), (2, 10));

    live.apply(Changes::new().set("min_size", 20).set("maxSize", 30)).unwrap();
    live.set("labels", BTreeMap::from([("a", "set"), ("b", "set")])).unwrap();
    live.reload().unwrap();
    assert_eq!(sizes(), (20, 30));
    assert!(live.unset("max_size").is_err());
    live.unset("labels.a").unwrap();
    assert_eq!(format!("{:?}", live.get().labels), r#"{"a": "file", "b": "set"}"#);
    live.reset().unwrap();
    assert_eq!((sizes(), live.get().labels.len()), ((2, 10), 1));
}

#[test]
fn switching_the_profile_switches_the_files_that_are_watched() {
    let dir = folder(&[("app.prod.toml", "min_size = 2"), ("app.dev.toml", "min_size = 999")]);
    let watched = Watched::new(loader(dir.path()));
    watched.live.switch_profile("prod").unwrap();
    assert_eq!(watched.changed("[min_size]").min_size, 2);
    assert!(
        watched.live.switch_profile("dev").is_err() && watched.live.switch_profile("qa").is_err()
    );
    assert_eq!(watched.live.report().profile(), Some("prod"));
    replace(dir.path(), "app.prod.toml", "min_size = 3");
    assert_eq!(watched.changed("[min_size]").min_size, 3);
}

#[test]
fn save_writes_only_the_changes_and_no_secret() {
    let dir = folder(&[
        ("app.toml", "# Sizes.\nleast = 2 # at least\n"),
        ("secrets/labels/mounted", "hunter2"),
    ]);
    let live =
        loader(dir.path()).env([("APP_MAX_SIZE", "77")]).secrets_dir("secrets").watch().unwrap();
    let changes =
        Changes::new().set("min_size", 5).set("key", "hunter2").set("labels.token", "hunter2");
    live.apply(changes.set("labels.url", "pg://u:hunter2@h").set("labels.team", "red")).unwrap();
    assert_eq!(
        format!("{:?}", live.save("app.toml").unwrap().secrets()),
        "[key, labels.token, labels.url]"
    );
    let saved = fs::read_to_string(dir.path().join("app.toml")).unwrap();
    assert!(saved.starts_with("# Sizes.\nleast = 5 # at least\n"), "{saved}");
    assert_eq!(
        clean(with_text::<Value>("a.toml", &saved)).to_string(),
        "{least: 5, labels: {team: \"red\"}}"
    );

    live.save("changes.env").unwrap();
    let saved = fs::read_to_string(dir.path().join("changes.env")).unwrap();
    assert_eq!(saved, "APP_MIN_SIZE=5\nAPP_LABELS__TEAM=red\n");
    assert_lacks(format!("{live:?}"), "hunter2");
}

#[test]
fn autosave_keeps_the_file_in_step_or_refuses_the_change() {
    let dir = folder(&[("app.toml", "min_size = 2\n")]);
    let live = loader(dir.path()).watch().unwrap();
    let saved = || fs::read_to_string(dir.path().join("app.toml")).unwrap();
    live.autosave("app.toml").unwrap();
    live.apply(Changes::new().set("min_size", 3).set("max_size", 4)).unwrap();
    assert_eq!(saved(), "min_size = 3\nmax_size = 4\n");
    assert!(live.set("min_size", 5).is_err() && live.set("port", 1).is_err());
    live.reset().unwrap();
    assert_eq!(
        (saved().as_str(), live.get().min_size, live.get().max_size),
        ("min_size = 2\n", 2, 100)
    );

    live.on_error(|_| ());
    replace(dir.path(), "app.toml", "min_size = ");
    assert_has(live.set("min_size", 6).unwrap_err(), "invalid TOML");
    assert_eq!((saved().as_str(), live.get().min_size), ("min_size = ", 2));
}

#[test]
fn a_change_to_what_a_secrets_folder_supplies_is_secret() {
    let dir = folder(&[("s/labels/dsn", "old")]);
    let live = loader(dir.path()).secrets_dir("s").watch().unwrap();
    live.set("labels.dsn", "hunter2").unwrap();
    assert_eq!(live.save("app.toml").unwrap().secrets(), ["labels.dsn"]);
    assert_has(live.report(), "labels.dsn: is secret, so its change was not saved");
    assert_lacks(live.report(), "hunter2");
}

#[test]
fn save_goes_to_the_profiles_table_and_says_what_a_restart_would_hide() {
    let dir = folder(&[("app.toml", "min_size = 1\n[profile.dev]\nmin_size = 2\n")]);
    let live = loader(dir.path()).profile("dev").env([("APP_MAX_SIZE", "50")]).watch().unwrap();
    let changes = Changes::new().set("min_size", 7).set("max_size", 60);
    live.apply(changes.set("labels.image", "registry:5000/app@sha256:abc")).unwrap();
    let saved = live.save("app.toml").unwrap();
    assert_eq!(
        (saved.overridden(), saved.secrets().len()),
        (&["max_size".parse().unwrap()][..], 0)
    );
    let restarted = |profile| clean(loader(dir.path()).profile(profile));
    assert_eq!((restarted("dev").min_size, restarted("prod").min_size), (7, 1));
}

#[test]
fn a_new_variant_drops_the_changes_made_for_the_old() {
    let live = with_env::<Shapes>(&[]).watch().unwrap();
    live.set("sink", BTreeMap::from([("kind", "file"), ("path", "a")])).unwrap();
    live.set("sink.kind", "FILE").unwrap();
    assert_eq!(live.get().sink, Sink::File { path: "a".into() });
    live.apply(Changes::new().set("sink.host", "h").set("sink.kind", "tcp")).unwrap();
    assert_eq!(live.get().sink, Sink::Tcp { host: "h".into() });
    live.set("sink.kind", "off").unwrap();
}

#[test]
fn save_never_changes_the_running_value() {
    let dir = folder(&[("app.toml", "list = [1]")]);
    let live = with_env::<Shapes>(&[]).dir(dir.path()).file("app.toml").watch().unwrap();
    live.set("list", [2]).unwrap();
    assert_has(live.save("app.toml").unwrap_err(), "cannot save list");
    assert_eq!(
        (&live.get().list, &*fs::read_to_string(dir.path().join("app.toml")).unwrap()),
        (&vec![1, 2], "list = [1]")
    );
}
