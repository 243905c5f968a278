//! A secret stays masked when it is copied, renamed, overridden or refused.

mod common;

use std::collections::BTreeMap;

use common::*;
use settings_core::{Loader, Secret, Settings};

/// The report of a load that must succeed.
#[track_caller]
fn report<T: Settings>(loader: Loader<T>) -> String {
    loader.load_with_report().unwrap().1.to_string()
}

#[test]
fn a_variant_named_like_a_secret_is_masked_in_an_error() {
    #[derive(Settings)]
    enum Unlock {
        Password(u32),
    }
    #[derive(Settings)]
    #[settings(prefix = "APP")]
    struct Config {
        unlock: Unlock,
    }
    let problem = only_problem(with_env::<Config>(&[("APP_UNLOCK__PASSWORD", "hunter2")]));
    assert_has(&problem, "APP_UNLOCK__PASSWORD");
    assert_lacks(&problem, "hunter2");
}

#[test]
fn an_item_that_a_hook_builds_from_a_secret_is_masked() {
    #[derive(Settings)]
    #[settings(after = Self::add_login)]
    struct Config {
        login: Secret<String>,
        arguments: Vec<String>,
    }
    impl Config {
        fn add_login(&mut self) {
            self.arguments.push(format!("--login {}", self.login.expose()));
        }
    }
    let loader = with_env::<Config>(&[("LOGIN", "hunter2"), ("ARGUMENTS", "--quiet")]);
    assert_eq!(loader.load().unwrap().arguments, ["--quiet", "--login hunter2"]);
    assert_lacks(report(loader), "hunter2");
}

#[test]
fn a_secret_file_named_by_a_keys_alias_is_masked_in_a_broken_rule() {
    #[derive(PartialEq, Eq, PartialOrd, Ord, Settings)]
    enum Region {
        #[settings(alias = "eu")]
        Europe,
    }
    #[derive(Settings)]
    struct Config {
        #[settings(pattern = "^live-")]
        licences: BTreeMap<Region, String>,
    }
    let dir = folder(&[("run/licences/eu", "hunter2")]);
    let problem = only_problem(with_env::<Config>(&[]).dir(dir.path()).secrets_dir("run"));
    assert_has(&problem, "^live-");
    assert_lacks(&problem, "hunter2");
}

#[test]
fn the_keys_of_a_flattened_secret_map_are_masked() {
    #[derive(Settings)]
    struct Sessions {
        #[settings(flatten)]
        owners: Secret<BTreeMap<String, String>>,
    }
    #[derive(Settings)]
    struct Config {
        sessions: Sessions,
    }
    let loader = with_text::<Config>("a.toml", "sessions.hunter2 = 'ada'");
    assert_eq!(loader.load().unwrap().sessions.owners.expose()["hunter2"], "ada");
    assert_lacks(report(loader), "hunter2");
}

#[test]
fn a_list_that_overrides_a_secret_one_is_masked() {
    #[derive(Settings)]
    struct Config {
        salts: Vec<String>,
    }
    let dir = folder(&[("run/salts", "first,second")]);
    let loader =
        with_env::<Config>(&[("SALTS", "third,hunter2")]).dir(dir.path()).secrets_dir("run");
    assert_eq!(loader.load().unwrap().salts, ["third", "hunter2"]);
    assert_lacks(report(loader), "hunter2");
}

#[test]
fn a_reference_to_a_yaml_alias_of_a_secret_is_masked() {
    #[derive(Settings)]
    #[settings(interpolate)]
    struct Config {
        _pin: Secret<String>,
        _again: String,
        command: String,
    }
    let file = "pin: &pin hunter2\nagain: *pin\ncommand: unlock ${this.again}";
    let loader = with_text::<Config>("a.yaml", file);
    assert_eq!(loader.load().unwrap().command, "unlock hunter2");
    assert_lacks(report(loader), "hunter2");
}
