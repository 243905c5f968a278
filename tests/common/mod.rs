//! What the test files share.
#![allow(dead_code, reason = "each test file uses some of these")]

use std::fs;
use std::path::{Path, PathBuf};

use settings_core::{Error, Loader, ProblemKind, Settings};
use tempfile::TempDir;

/// A loader that sees these variables and no others.
pub fn with_env<T: Settings>(pairs: &[(&str, &str)]) -> Loader<T> {
    T::loader().env(pairs.iter().copied())
}

/// A loader that sees this embedded file and no variables.
pub fn with_text<T: Settings>(name: &str, text: &str) -> Loader<T> {
    with_env(&[]).text(name, text)
}

/// A temporary folder that holds these files.
pub fn folder(files: &[(&str, &str)]) -> TempDir {
    let dir = TempDir::new().unwrap();
    for (name, text) in files {
        write(dir.path(), name, text);
    }
    dir
}

pub fn write(dir: &Path, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
    let path = dir.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, contents).unwrap();
    path
}

/// The error of a load that must fail.
#[track_caller]
pub fn failure<T>(loader: Loader<T>) -> Error {
    match loader.load_with_report() {
        Ok((_, report)) => panic!("the load succeeded:\n{report}"),
        Err(error) => error,
    }
}

/// The value of a load that must give no warning. It is loaded with and without a report, since
/// the two take different paths.
#[track_caller]
pub fn clean<T>(loader: Loader<T>) -> T {
    let (_, report) = loader.load_with_report().unwrap();
    assert!(report.warnings().is_empty(), "unexpected warnings:\n{report}");
    loader.load().unwrap()
}

/// The value of a load that must succeed, and its warnings' messages.
#[track_caller]
pub fn warned<T>(loader: Loader<T>) -> (T, Vec<String>) {
    let (value, report) = loader.load_with_report().unwrap();
    (value, report.warnings().iter().map(|warning| warning.message().to_owned()).collect())
}

/// Each problem's path and kind.
pub fn outline(error: &Error) -> Vec<(String, ProblemKind)> {
    error.problems().iter().map(|problem| (problem.path().to_string(), problem.kind())).collect()
}

/// The text of an error's only problem, with its path and origin.
#[track_caller]
pub fn only_problem<T>(loader: Loader<T>) -> String {
    match failure(loader).problems() {
        [problem] => problem.to_string(),
        problems => panic!("expected one problem: {problems:#?}"),
    }
}

#[track_caller]
pub fn assert_has(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "expected to find {part:?} in:\n{text}");
}

#[track_caller]
pub fn assert_lacks(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(!text.contains(part), "expected not to find {part:?} in:\n{text}");
}

/// A file of the public suites and real projects, which are kept beside the checkout. The tests
/// that need them are `#[ignore]`d, and `.ci/run` runs them.
#[track_caller]
pub fn shared(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    assert!(path.exists(), "{} is not there", path.display());
    path
}
