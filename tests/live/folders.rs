//! What may leave a folder of drop-ins or of secrets, and what may not.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use settings_core::Settings;
use settings_core::source::File;

use crate::common::*;
use crate::{Watched, loader, replace};

fn remove(path: &Path) {
    fs::remove_file(path).or_else(|_| fs::remove_dir_all(path)).unwrap();
}

fn mask(dir: &Path, name: &str) {
    symlink("/dev/null", dir.join(".new")).unwrap();
    fs::rename(dir.join(".new"), dir.join(name)).unwrap();
}

#[test]
fn a_maps_entries_may_leave_a_secrets_folder_and_nothing_else_may() {
    #[derive(Debug, Settings)]
    struct Account {
        host: Option<String>,
        password: Option<String>,
    }
    #[derive(Debug, Settings)]
    struct Config {
        token: String,
        #[settings(default)]
        accounts: BTreeMap<String, Account>,
        #[settings(default)]
        flat: BTreeMap<String, String>,
    }
    let names = [
        "low/token",
        "s/token",
        "s/flat__a",
        "s/accounts/ann/password",
        "s/accounts/bob/password",
        "s/accounts/bob/host",
    ];
    for (gone, is_allowed) in [
        ("s/flat__a", true),
        ("s/accounts/bob", true),
        ("s/accounts/bob/password", false),
        ("s/accounts", false),
        ("s/token", false),
    ] {
        let dir = folder(&names.map(|it| (it, it)));
        let live = with_env::<Config>(&[])
            .dir(dir.path())
            .secrets_dir("low")
            .secrets_dir("s")
            .watch()
            .unwrap();
        live.on_error(|_| ());
        fs::rename(dir.path().join(gone), dir.path().join("away")).unwrap();
        assert_eq!(live.reload().is_ok(), is_allowed, "{gone}");
        assert_eq!(live.get().token, "s/token");
    }
}

#[test]
fn drop_ins_and_their_overlays_may_leave_until_the_last() {
    let dir = folder(&[
        ("d/1.toml", "min_size = 2"),
        ("d/2.toml", "min_size = 3"),
        ("d/2.prod.toml", "min_size = 4"),
        ("d/README", "x"),
    ]);
    let watched = Watched::new(loader(dir.path()).profile("prod").source(File::folder("d")));
    remove(&dir.path().join("d/2.prod.toml"));
    assert_eq!(watched.changed("[min_size]").min_size, 3);
    mask(dir.path(), "d/2.toml");
    assert_eq!(watched.changed("[min_size]").min_size, 2);
    replace(dir.path(), "d/2.toml", "min_size = 5");
    assert_eq!(watched.changed("[min_size]").min_size, 5);
    remove(&dir.path().join("d/1.toml"));
    remove(&dir.path().join("d/2.toml"));
    watched.failed("d has no settings file any more");
    assert_eq!(watched.live.get().min_size, 5);
}

#[test]
fn a_file_that_becomes_something_else_is_reported_and_may_come_back() {
    let dir = folder(&[("app.toml", "min_size = 2")]);
    let watched = Watched::new(loader(dir.path()).optional_file("late.toml"));
    mask(dir.path(), "app.toml");
    watched.failed("app.toml is empty now");
    replace(dir.path(), "app.toml", "min_size = 3");
    assert_eq!(watched.changed("[min_size]").min_size, 3);
    fs::create_dir(dir.path().join("late.toml")).unwrap();
    watched.failed("late.toml is a folder");
}

#[test]
fn neither_an_empty_drop_in_nor_another_profile_makes_up_for_the_last_one() {
    let dir = folder(&[("d/0.toml", ""), ("d/1.toml", "min_size = 2")]);
    let live = Watched::new(loader(dir.path()).source(File::folder("d"))).live;
    remove(&dir.path().join("d/1.toml"));
    for error in [live.reload().unwrap_err(), live.switch_profile("dev").unwrap_err()] {
        assert_has(error, "d has no settings file any more");
    }
}

#[test]
fn a_variable_may_name_another_secrets_folder() {
    let dir = folder(&[(".env", "D=s"), ("s/key", "1"), ("t/key", "2"), ("u/key", "")]);
    let watched = Watched::new(loader(dir.path()).dotenv(".env").secrets_dir_env("D"));
    replace(dir.path(), ".env", "D=t");
    assert_eq!(watched.changed("[key]").key, Some("2".into()));
    replace(dir.path(), ".env", "D=u");
    watched.failed("t/key has gone");
}

#[test]
fn what_a_tool_prints_for_nothing_is_empty() {
    let dir = folder(&[("app.yaml", "min_size: 2")]);
    let live = Watched::new(loader(dir.path()).file("app.yaml")).live;
    for text in ["null\n", "---\n", "~", "---\n...\n", "null\n---\nnull\n"] {
        replace(dir.path(), "app.yaml", text);
        assert_has(live.reload().unwrap_err(), "app.yaml is empty now");
    }
}

#[test]
fn a_pipe_is_read_once_and_never_in_place_of_a_file() {
    let dir = folder(&[("app.toml", "max_size = 50")]);
    let make_pipe = |name| {
        assert!(
            std::process::Command::new("mkfifo")
                .arg(dir.path().join(name))
                .status()
                .unwrap()
                .success()
        )
    };
    make_pipe(".env");
    let pipe = dir.path().join(".env");
    std::thread::spawn(move || fs::write(pipe, "APP_MIN_SIZE=7"));
    let watched = Watched::new(loader(dir.path()).dotenv(".env"));
    make_pipe("pipe");
    fs::rename(dir.path().join("pipe"), dir.path().join("app.toml")).unwrap();
    watched.failed("app.toml is empty now");
    replace(dir.path(), "app.toml", "max_size = 60");
    assert_eq!(watched.changed("[max_size]").min_size, 7);
    replace(dir.path(), ".env", "APP_MIN_SIZE=8");
    assert_eq!(watched.changed("[min_size]").min_size, 8);
}

#[test]
fn another_profiles_overlay_is_not_read_for_the_loss_of_its_drop_in() {
    #[derive(Debug, Settings)]
    struct Config {
        level: Option<u8>,
    }
    let dir = folder(&[
        ("d/0.toml", "level = 0"),
        ("d/1.toml", "level = 1"),
        ("d/1.dev.toml", "level = 9"),
    ]);
    let loader = with_env::<Config>(&[]).dir(dir.path()).profile("prod").source(File::folder("d"));
    let live = loader.watch().unwrap();
    live.on_error(|_| ());
    remove(&dir.path().join("d/1.toml"));
    assert_has(live.reload().unwrap_err(), "d/1.dev.toml was another profile's overlay");
    remove(&dir.path().join("d/1.dev.toml"));
    live.reload().unwrap();
    assert_eq!(live.get().level, Some(0));
}

#[test]
fn a_secret_file_is_empty_in_any_encoding_but_may_hold_any_word() {
    let dir = folder(&[("s/key", "a")]);
    let live = Watched::new(loader(dir.path()).secrets_dir("s")).live;
    for empty in [&b"\xEF\xBB\xBF\n"[..], b"\xFF\xFE\r\0\n\0"] {
        write(dir.path(), "s/key", empty);
        assert_has(live.reload().unwrap_err(), "s/key is empty now");
    }
    replace(dir.path(), "s/key", "null");
    live.reload().unwrap();
    assert_eq!(live.get().key, Some("null".into()));
}

#[test]
fn an_optional_file_may_not_lose_its_root_table() {
    let dir = folder(&[("c.toml", "app.min_size = 2\nother.a = 1")]);
    let live =
        Watched::new(loader(dir.path()).source(File::new("c.toml").root("app").optional())).live;
    replace(dir.path(), "c.toml", "other.a = 1");
    assert_has(live.reload().unwrap_err(), "the table `app` of c.toml has gone");
    replace(dir.path(), "c.toml", "[app]");
    live.reload().unwrap();
    assert_eq!(live.get().min_size, 1);
}

#[test]
fn a_secret_file_that_a_variable_names_is_no_document() {
    let dir = folder(&[("key", "null")]);
    let live = Watched::new(loader(dir.path()).env([("APP_KEY_FILE", "key")])).live;
    replace(dir.path(), "key", "");
    assert_has(live.reload().unwrap_err(), "key is empty now");
}

#[test]
fn a_root_table_may_not_become_null() {
    let dir = folder(&[("c.yaml", "app: {min_size: 2}")]);
    let live = Watched::new(loader(dir.path()).source(File::new("c.yaml").root("app"))).live;
    replace(dir.path(), "c.yaml", "app:");
    assert_has(live.reload().unwrap_err(), "the table `app` of c.yaml has gone");
}
