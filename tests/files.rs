//! Finding files: required and optional ones, folders, sub-tables, discovery and profiles.

mod common;

use std::collections::BTreeMap;

use common::*;
use settings_core::format::Ini;
use settings_core::source::{File, FileStatus};
use settings_core::{ProblemKind, Settings};

#[derive(Debug, Default, PartialEq, Settings)]
#[settings(default)]
struct Abc {
    a: u8,
    b: u8,
    c: u8,
}

fn abc(a: u8, b: u8, c: u8) -> Abc {
    Abc { a, b, c }
}

#[test]
fn a_file_that_cannot_be_read_is_named_with_the_cause() {
    let dir = folder(&[("folder.toml/x", ""), ("a.conf", "a = 1")]);
    let loader = || with_env::<Abc>(&[]).dir(dir.path());
    assert_eq!(
        only_problem(loader().file("no.toml")),
        format!("no.toml does not exist; looked in {}", dir.path().display())
    );
    assert_eq!(
        only_problem(loader().optional_file("folder.toml")),
        "folder.toml is a folder, not a file"
    );
    assert_has(only_problem(loader().file("a.conf")), "a.conf: unknown file extension");
    assert_eq!(clean(loader().source(File::new("a.conf").format(Ini))).a, 1);
    assert_eq!(
        clean(loader().optional_file("no.toml").optional_file("a.conf/x.toml").dotenv("no")),
        Abc::default()
    );
}

#[cfg(unix)]
#[test]
fn optional_does_not_forgive_a_broken_link_or_an_unreadable_file() {
    let dir = folder(&[]);
    std::os::unix::fs::symlink("gone", dir.path().join("dangling.toml")).unwrap();
    // A loop of links is unreadable even to root, as a file without permission is not.
    std::os::unix::fs::symlink("loop.toml", dir.path().join("loop.toml")).unwrap();
    let error = failure(
        with_env::<Abc>(&[])
            .dir(dir.path())
            .optional_file("dangling.toml")
            .optional_file("loop.toml"),
    );
    assert_has(&error, "dangling.toml is a link to something that does not exist");
    assert_has(&error, "loop.toml cannot be read: ");
    assert!(error.files().iter().all(|file| file.status() == FileStatus::Unreadable));
}

#[test]
fn a_folder_is_read_in_name_order() {
    let dir = folder(&[
        ("conf.d/20-b.yaml", "b: 2\nc: 2"),
        ("conf.d/10-a.toml", "a = 1\nb = 1"),
        ("conf.d/30-c.json", r#"{"c": 3}"#),
        ("conf.d/30-c.json.bak", "{"),
        ("conf.d/.hidden.toml", "{"),
        ("conf.d/README", "{"),
        ("conf.d/sub.toml/x.toml", "{"),
    ]);
    let loader = || with_env::<Abc>(&[]).dir(dir.path());
    assert_eq!(clean(loader().source(File::folder("conf.d"))), abc(1, 2, 3));
    assert_eq!(clean(loader().source(File::folder("none.d").optional())), Abc::default());
    assert_has(only_problem(loader().source(File::folder("none.d"))), "none.d does not exist");
    assert_has(
        only_problem(loader().source(File::folder("conf.d/README").optional())),
        "is a file, not a folder",
    );
}

#[test]
fn a_sub_table_of_a_file_in_a_parent_folder_can_be_the_root() {
    let dir = folder(&[
        ("Manifest.toml", "[package]\nname = 'x'\n[package.metadata.app]\na = 1"),
        ("src/deep/x", ""),
    ]);
    let loader = || with_env::<Abc>(&[]).dir(dir.path().join("src/deep"));
    let file = |root| File::new("Manifest.toml").root(root).search_parents();
    let (config, report) =
        loader().source(file("package.metadata.app")).load_with_report().unwrap();
    assert_eq!(
        (config.a, report.origin("a").unwrap().line(), report.files().len()),
        (1, Some(4), 1)
    );
    assert_has(only_problem(loader().source(file("tool.app"))), "has no table `tool.app`");
    assert_eq!(clean(loader().source(file("tool.app").optional())), Abc::default());
    assert_has(
        only_problem(loader().source(File::new("none-such.toml").search_parents())),
        "and its parents",
    );
}

#[test]
fn a_variable_can_name_the_file() {
    #[derive(Debug, Settings)]
    #[settings(prefix = "APP", file_env = "APP_CONFIG", optional_file = "base.toml", dotenv)]
    struct Config {
        a: u8,
    }
    let dir = folder(&[("base.toml", "a = 1"), ("other.yaml", "a: 2")]);
    let loader = |pairs| with_env::<Config>(pairs).dir(dir.path());
    assert_eq!(clean(loader(&[("APP_CONFIG", "")])).a, 1);
    assert_eq!(clean(loader(&[("APP_CONFIG", "other.yaml")])).a, 2);
    assert_has(
        only_problem(loader(&[("APP_CONFIG", "no.toml")])),
        "no.toml, which APP_CONFIG names, does not exist",
    );
    write(dir.path(), ".env", "APP_CONFIG=other.yaml");
    assert_eq!(clean(loader(&[])).a, 2);
}

#[cfg(all(unix, not(target_os = "macos")))]
#[test]
fn discovery_reads_the_system_folder_then_the_users_then_the_working_one() {
    #[derive(Debug, Settings)]
    #[settings(app = "settings-test-app")]
    struct Config {
        #[settings(flatten)]
        abc: Abc,
    }
    let dir = folder(&[
        ("system/settings-test-app/config.ini", "a = 1\nb = 1\nc = 1"),
        ("home/.config/settings-test-app/config.yml", "b: 2\nc: 2"),
        ("work/settings-test-app.json", r#"{"c": 3}"#),
    ]);
    let pairs = [("XDG_CONFIG_DIRS", dir.path().join("system")), ("HOME", dir.path().join("home"))];
    let loader = Config::loader().env(pairs).dir(dir.path().join("work"));
    let (config, report) = loader.load_with_report().unwrap();
    assert_eq!(config.abc, abc(1, 2, 3));
    assert_eq!(report.files().len(), 4);
    assert_eq!(report.files()[0].to_string(), "/etc/settings-test-app/config.* (not found)");

    write(dir.path(), "work/settings-test-app.toml", "c = 4");
    assert_has(&warned(loader).1[0], "are in one folder");
}

#[derive(Debug, Settings)]
#[settings(prefix = "APP", optional_file = "config.toml", dotenv)]
#[settings(profile_env = "APP_ENV", default_profile = "dev", profiles = ["dev", "prod"])]
struct Staged {
    #[settings(flatten)]
    abc: Abc,
    #[settings(default)]
    d: u8,
}

const STAGED: [(&str, &str); 4] = [
    ("config.toml", "a = 1\nb = 1\nc = 1\n[profile.prod]\nb = 2\nc = 2\n[profile.dev]\na = 9"),
    ("config.prod.toml", "c = 3"),
    (".env", "APP_D=4"),
    (".env.prod", "APP_D=5"),
];

#[test]
fn a_file_is_followed_by_its_profiles_table_and_then_its_overlay() {
    let dir = folder(&STAGED);
    let loader = |pairs| with_env::<Staged>(pairs).dir(dir.path());
    let load = |loader| {
        let Staged { abc, d } = clean(loader);
        (abc, d)
    };
    assert_eq!(load(loader(&[])), (abc(9, 1, 1), 4));
    assert_eq!(load(loader(&[("APP_ENV", "prod")])), (abc(1, 2, 3), 5));
    assert_eq!(load(loader(&[("APP_ENV", "prod")]).profile("dev")), (abc(9, 1, 1), 4));
    let (_, report) = loader(&[]).profile("prod").load_with_report().unwrap();
    assert_eq!((report.profile(), report.origin("b").unwrap().line()), (Some("prod"), Some(5)));

    write(dir.path(), ".env", "APP_ENV=prod");
    assert_eq!(load(loader(&[])), (abc(1, 2, 3), 5));
}

#[test]
fn a_profile_must_be_declared_or_at_least_a_word() {
    assert_eq!(
        only_problem(with_env::<Staged>(&[("APP_ENV", "prdo")])),
        "the profile in APP_ENV must be one of dev, prod, found \"prdo\"; did you mean prod?"
    );
    assert_eq!(
        failure(with_env::<Abc>(&[]).profile("../x")).problems()[0].kind(),
        ProblemKind::Profile
    );
    assert_eq!(
        warned(with_env::<Abc>(&[]).profile("qa")).1,
        ["the profile, `qa`, matches no file and no table"]
    );
    assert_has(
        &warned(with_text::<Staged>("a.toml", "profile.prdo.a = 1")).1[0],
        "profile.prdo is not one of the profiles",
    );
}

#[test]
fn profile_is_an_ordinary_key_where_the_program_has_no_profiles_or_a_setting_of_that_name() {
    #[derive(Settings)]
    struct Own {
        profile: String,
    }
    assert_eq!(
        warned(with_text::<Abc>("a.toml", "profile.x.a = 1")).1,
        ["profile is not a setting"]
    );
    let loader =
        with_text::<Own>("a.toml", "profile = 'p'").text("b.toml", "[profile.x]").profile("x");
    assert_eq!(clean(loader).profile, "p");
}

#[test]
fn a_profiles_table_is_a_layer_of_its_own() {
    #[derive(Settings)]
    struct Config {
        #[settings(merge = "replace")]
        map: BTreeMap<String, u8>,
    }
    let config =
        clean(with_text::<Config>("a.toml", "map.a = 1\n[profile.x]\nmap.b = 2").profile("x"));
    assert_eq!(config.map, BTreeMap::from([("b".into(), 2)]));
}

#[test]
fn in_a_folder_only_the_active_profiles_overlays_are_read() {
    let dir = folder(&[
        ("d/1.toml", "a = 1"),
        ("d/1.prod.toml", "a = 2"),
        ("d/2.prod.toml", "b = 2"),
        ("d/3.v2.toml", "c = 3"),
    ]);
    let load = |profile| {
        clean(with_env::<Staged>(&[]).dir(dir.path()).source(File::folder("d")).profile(profile))
            .abc
    };
    assert_eq!((load("dev"), load("prod")), (abc(1, 0, 3), abc(2, 2, 3)));
}

#[test]
fn load_profiles_gives_every_profile_or_every_problem() {
    let dir = folder(&STAGED);
    let loader = with_env::<Staged>(&[]).dir(dir.path());
    let profiles = loader.load_profiles().unwrap();
    assert_eq!((profiles["dev"].abc.a, profiles["prod"].abc.a), (9, 1));

    write(dir.path(), "config.prod.toml", "c = 'x'");
    let error = loader.env([("APP_B", "x")]).load_profiles().unwrap_err();
    let profiles: Vec<_> = error
        .problems()
        .iter()
        .map(|it| (it.path().to_string(), it.profiles().join(" ")))
        .collect();
    assert_eq!(profiles, [("b".into(), "dev prod".into()), ("c".into(), "prod".into())]);
    assert_has(&error, "with profile prod");
    assert_has(with_env::<Abc>(&[]).load_profiles().unwrap_err(), "no profiles are declared");
}

#[test]
fn another_profiles_includes_are_not_followed() {
    let dir = folder(&[
        (
            "config.toml",
            "[profile.prod]\n'$include' = 'absent.toml'\n[profile.dev]\n'$include' = 'dev.toml'",
        ),
        ("dev.toml", "a = 1"),
    ]);
    let loader = with_env::<Staged>(&[]).dir(dir.path());
    assert_eq!(clean(loader.clone()).abc.a, 1);
    assert_has(only_problem(loader.profile("prod")), "absent.toml does not exist");
}
