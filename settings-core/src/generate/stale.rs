//! Checks, in an application's own tests, that a generated file in its repository is current.

use std::path::Path;
use std::{env, fs, io};

const UPDATE: &str = "SETTINGS_UPDATE_TEMPLATES";

/// Fails a test unless the file at `path` holds `generated`. Line ends and a byte-order mark do not
/// count. Cargo runs tests in the package's folder, so a relative path starts there.
///
/// With `SETTINGS_UPDATE_TEMPLATES=1` in the environment it writes the file instead, and any missing folder.
///
/// ```no_run
/// use settings_core::{Settings, generate};
///
/// #[derive(Settings)]
/// struct Config {
///     port: u16,
/// }
///
/// generate::assert_up_to_date(".env.example", generate::dotenv(Config::schema()));
/// ```
///
/// # Panics
///
/// If the file is stale or missing, or cannot be read or written.
#[track_caller]
pub fn assert_up_to_date(path: impl AsRef<Path>, generated: impl AsRef<str>) {
    let (path, generated) = (path.as_ref(), generated.as_ref());
    let name = path.display();
    let fault = match fs::read(path) {
        Ok(bytes) => match difference(&String::from_utf8_lossy(&bytes), generated) {
            Some(difference) => format!("is out of date: {difference}"),
            None => return,
        },
        Err(error) if error.kind() == io::ErrorKind::NotFound => "does not exist".to_owned(),
        Err(error) => panic!("cannot read {name}: {error}"),
    };
    let updates = env::var(UPDATE).ok().and_then(|it| crate::value::scalar::boolean(&it));
    assert!(updates == Some(true), "{name} {fault}\nto write it, run this test with {UPDATE}=1");
    let folder = path.parent().map_or(Ok(()), fs::create_dir_all);
    if let Err(error) = folder.and_then(|()| fs::write(path, generated)) {
        panic!("cannot write {name}: {error}");
    }
}

/// The file's own line is not quoted, since someone may have filled in a secret there.
fn difference(committed: &str, generated: &str) -> Option<String> {
    let mut lines = committed.trim_start_matches('\u{FEFF}').lines();
    let mut count = 0;
    for wanted in generated.lines() {
        count += 1;
        if lines.next() != Some(wanted) {
            return Some(format!("line {count} should be {wanted:?}"));
        }
    }
    lines.next().map(|_| format!("it should end after line {count}"))
}
