//! Changes that send no event, and folders that close.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::time::{Duration, SystemTime};

use settings_core::Settings;
use settings_core::source::File;

use crate::common::*;
use crate::{Watched, loader, replace};

#[test]
fn a_write_through_a_hard_link_is_seen_even_if_it_keeps_the_size_and_the_date() {
    let dir = folder(&[("elsewhere/app.toml", "min_size = 2")]);
    let other = dir.path().join("elsewhere/app.toml");
    fs::hard_link(&other, dir.path().join("app.toml")).unwrap();
    let date = SystemTime::now() - Duration::from_secs(3600);
    let backdate = || fs::File::open(&other).unwrap().set_modified(date).unwrap();
    backdate();
    let watched = Watched::new(loader(dir.path()));
    // The first may come before the watcher's thread has looked at all.
    for size in 3..6 {
        std::thread::sleep(Duration::from_millis(200));
        fs::write(&other, format!("min_size = {size}")).unwrap();
        backdate();
        assert_eq!(watched.changed("[min_size]").min_size, size);
    }
}

#[test]
fn a_folder_further_up_may_be_swapped() {
    let dir = folder(&[("live/etc/app/app.toml", "min_size = 2")]);
    let watched = Watched::new(loader(&dir.path().join("live/etc/app")));
    for size in 3..6 {
        write(dir.path(), "next/etc/app/app.toml", format!("min_size = {size}"));
        fs::rename(dir.path().join("live"), dir.path().join(format!("old{size}"))).unwrap();
        fs::rename(dir.path().join("next"), dir.path().join("live")).unwrap();
        assert_eq!(watched.changed("[min_size]").min_size, size);
    }
}

#[test]
fn a_file_that_goes_does_not_give_way_to_a_parents() {
    let dir = folder(&[("up.toml", "min_size = 2"), ("sub/up.toml", "min_size = 3")]);
    let watched =
        Watched::new(loader(&dir.path().join("sub")).source(File::new("up.toml").search_parents()));
    fs::remove_file(dir.path().join("sub/up.toml")).unwrap();
    watched.failed("up.toml has gone");
    replace(dir.path(), "sub/up.toml", "min_size = 4");
    assert_eq!(watched.changed("[min_size]").min_size, 4);
}

#[track_caller]
fn passes(mut command: Command, test: &str) {
    let output =
        command.args(["--ignored", "--exact", &format!("unannounced::{test}")]).output().unwrap();
    let text = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && text.contains("1 passed"), "{text}");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs the right to make a mount namespace"]
fn a_file_that_is_mounted_alone_is_reloaded() {
    let mut command = Command::new("unshare");
    command.args(["--map-root-user", "--mount"]).arg(std::env::current_exe().unwrap());
    passes(command, "child_that_mounts");
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "a part of another test"]
fn child_that_mounts() {
    let dir = folder(&[("host/app.toml", "min_size = 2"), ("app.toml", "")]);
    let run = |program, arguments: &[&str]| {
        assert!(
            Command::new(program)
                .args(arguments)
                .current_dir(dir.path())
                .status()
                .unwrap()
                .success()
        )
    };
    run("mount", &["--bind", "host/app.toml", "app.toml"]);
    let watched = Watched::new(loader(dir.path()));
    for size in 3..6 {
        std::thread::sleep(Duration::from_millis(200));
        write(dir.path(), "host/app.toml", format!("min_size = {size}"));
        assert_eq!(watched.changed("[min_size]").min_size, size);
    }
    run("umount", &["app.toml"]);
}

/// Root may enter any folder, so it runs the test as nobody, from a place that nobody can reach.
#[test]
fn discovery_skips_a_folder_that_cannot_be_entered() {
    let (dir, mut program) = (folder(&[]), std::env::current_exe().unwrap());
    let is_root = dir.path().metadata().unwrap().uid() == 0;
    if is_root {
        fs::set_permissions(dir.path(), PermissionsExt::from_mode(0o777)).unwrap();
        // A copy made by this process could still be open in another test's child, and so be busy.
        assert!(
            Command::new("cp")
                .arg(&program)
                .arg(dir.path().join("test"))
                .status()
                .unwrap()
                .success()
        );
        program = dir.path().join("test");
    }
    let mut command = Command::new(program);
    if is_root {
        command.uid(65534).gid(65534).env("TMPDIR", dir.path());
    }
    passes(command, "child_that_meets_a_closed_folder");
}

#[test]
#[ignore = "a part of another test"]
fn child_that_meets_a_closed_folder() {
    #[derive(Debug, Settings)]
    #[settings(app = "closed-folder-test")]
    struct Config {
        #[settings(default = 1)]
        level: u8,
    }
    let name = "home/.config/closed-folder-test/config.toml";
    let dir = folder(&[(name, "level = 2")]);
    let set_mode = |name: &str, mode| {
        fs::set_permissions(dir.path().join(name), PermissionsExt::from_mode(mode)).unwrap()
    };
    let loader = || Config::loader().env([("HOME", dir.path().join("home"))]).dir(dir.path());
    let live = loader().watch().unwrap();
    for closed in ["home", "home/.config/closed-folder-test"] {
        set_mode(closed, 0o600);
        assert_eq!(clean(loader()).level, 1);
        assert_has(live.reload().unwrap_err(), "config.toml has gone");
        set_mode(closed, 0o700);
    }
    assert_eq!(live.get().level, 2);
    set_mode(name, 0);
    assert_has(only_problem(loader()), "config.toml cannot be read");
}

#[test]
fn a_file_beside_a_busy_log_is_still_followed() {
    let dir = folder(&[("app.toml", "min_size = 2")]);
    let watched = Watched::new(loader(dir.path()));
    for size in 3..5 {
        for line in 0..400 {
            write(dir.path(), "app.log", line.to_string());
            std::thread::sleep(Duration::from_millis(10));
        }
        replace(dir.path(), "app.toml", &format!("min_size = {size}"));
        assert_eq!(watched.changed("[min_size]").min_size, size);
    }
}
