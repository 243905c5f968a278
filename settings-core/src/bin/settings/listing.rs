//! What a file sets, as `path = value` lines with secrets masked.

use settings_core::edit::Document;
use settings_core::{KeyPath, Value};

const MASK: &str = "***";

/// One line for each value at or under `path`.
pub fn lines(document: &Document, path: KeyPath) -> String {
    let line = |(path, value): (KeyPath, Value)| {
        // A key can be a URL with a password in it.
        let key = Value::from(path.to_string());
        let is_secret = key.as_str().is_some_and(|text| is_masked(&key, text));
        format!("{} = {value}\n", if is_secret { key.to_string() } else { path.to_string() })
    };
    leaves(document, path).into_iter().map(line).collect()
}

fn leaves(document: &Document, path: KeyPath) -> Vec<(KeyPath, Value)> {
    let mut found = Vec::new();
    if let Some(value) = document.get(&path) {
        gather(path, &value, &mut found);
    }
    found
}

fn gather(path: KeyPath, value: &Value, found: &mut Vec<(KeyPath, Value)>) {
    let items = value.as_list().filter(|items| items.iter().any(Value::is_table));
    let has_lines = items.is_some() || value.entries().next().is_some();
    if !path.is_root() && (!has_lines || value.to_string() == MASK) {
        return found.push((path, value.clone()));
    }
    for (index, item) in items.unwrap_or_default().iter().enumerate() {
        gather(path.clone().index(index), item, found);
    }
    for (key, value) in value.entries() {
        match names_a_secret(key) {
            true => found.push((path.clone().key(key), value.clone().secret())),
            false => gather(path.clone().key(key), value, found),
        }
    }
}

/// The library is the judge: it masks a table's value by its key.
fn names_a_secret(key: &str) -> bool {
    !Value::table([(key, 0.into())]).to_string().ends_with("0}")
}

/// Whether any of a scalar's `text` is hidden when the library shows it.
pub fn is_masked(value: &Value, text: &str) -> bool {
    let shown = value.to_string();
    shown.contains(MASK) && shown != format!("{text:?}")
}

/// The message for a path that the file lacks, with the nearest one that it has.
pub fn not_set(document: &Document, path: &KeyPath) -> String {
    let asked = path.to_string().to_lowercase();
    let known = leaves(document, KeyPath::root()).into_iter().map(|(path, _)| path.to_string());
    let nearest = known
        .map(|known| (strsim::osa_distance(&asked, &known.to_lowercase()), known))
        .filter(|(edits, _)| *edits <= asked.len().div_ceil(3).min(3))
        .min();
    let hint = nearest.map(|(_, known)| format!("; did you mean {known}?")).unwrap_or_default();
    format!("{path} is not set in {}{hint}", document.path().display())
}
