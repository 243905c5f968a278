//! The check that a committed file is current. It reads a variable, so it runs in a child process.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use settings_core::generate;

use crate::common::{assert_has, assert_lacks, folder};

const GENERATED: &str = "#a = 1\n# key =\n";

/// The output of a check that fails.
fn failure_of(path: &Path, update: &str) -> Option<String> {
    let output = Command::new(env::current_exe().unwrap())
        .args(["--exact", "stale::a_file_is_checked_and_updated_on_request"])
        .env("CHECKED_FILE", path)
        .env("SETTINGS_UPDATE_TEMPLATES", update)
        .output()
        .unwrap();
    (!output.status.success())
        .then(|| String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn a_file_is_checked_and_updated_on_request() {
    if let Some(path) = env::var_os("CHECKED_FILE") {
        return generate::assert_up_to_date(path, GENERATED);
    }
    let dir = folder(&[
        ("windows", "\u{FEFF}#a = 1\r\n# key =\r\n"),
        ("edited", "#a = 1\nkey = hunter2\n"),
        ("longer", "#a = 1\n# key =\n#b = 2\n"),
    ]);
    assert_eq!(failure_of(&dir.path().join("windows"), ""), None);
    for (name, message) in [
        ("edited", r##"is out of date: line 2 should be "# key =""##),
        ("longer", "should end after line 2"),
        ("new/missing", "does not exist"),
    ] {
        let path = dir.path().join(name);
        let before = fs::read(&path).ok();
        let output = failure_of(&path, "0").unwrap();
        assert_has(&output, message);
        assert_has(&output, "SETTINGS_UPDATE_TEMPLATES=1");
        assert_lacks(&output, "hunter2");
        assert_eq!(fs::read(&path).ok(), before);

        assert_eq!(failure_of(&path, "1"), None);
        assert_eq!(fs::read_to_string(&path).unwrap(), GENERATED);
    }
}
