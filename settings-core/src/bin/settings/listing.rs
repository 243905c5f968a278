//! What a file sets, as `path = value` lines with secrets masked.

use settings_core::cli::__program::{holds_secret, is_secret, names_a_secret};
use settings_core::edit::Document;
use settings_core::{KeyPath, Value};

/// One line for each value.
pub fn lines(document: &Document) -> String {
    let line = |(path, value): (KeyPath, Value)| {
        // A key can be a URL with a password in it.
        let key = Value::from(path.to_string());
        format!(
            "{} = {value}\n",
            if holds_secret(&key) { key.to_string() } else { path.to_string() }
        )
    };
    leaves(document).into_iter().map(line).collect()
}

fn leaves(document: &Document) -> Vec<(KeyPath, Value)> {
    let mut found = Vec::new();
    if let Ok(Some(value)) = document.get("") {
        gather(KeyPath::root(), &value, &mut found);
    }
    found
}

fn gather(path: KeyPath, value: &Value, found: &mut Vec<(KeyPath, Value)>) {
    let items = value.as_list().filter(|items| items.iter().any(Value::is_table));
    let has_lines = items.is_some() || value.entries().next().is_some();
    if !path.is_root() && (!has_lines || is_secret(value)) {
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

/// The message for a path that the file lacks, with the nearest one that it has.
pub fn not_set(document: &Document, path: &KeyPath) -> String {
    let asked = path.to_string().to_lowercase();
    let known = leaves(document).into_iter().map(|(path, _)| path.to_string());
    let nearest = known
        .map(|known| (strsim::osa_distance(&asked, &known.to_lowercase()), known))
        .filter(|(edits, _)| *edits <= asked.len().div_ceil(3).min(3))
        .min();
    let hint = nearest.map(|(_, known)| format!("; did you mean {known}?")).unwrap_or_default();
    format!("{path} is not set in {}{hint}", document.path().display())
}
