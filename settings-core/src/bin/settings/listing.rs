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

/// Each value is asked for by its path, since the document then marks it if its key names a secret.
fn leaves(document: &Document, path: KeyPath) -> Vec<(KeyPath, Value)> {
    let Some(value) = document.get(&path) else { return Vec::new() };
    let children: Vec<KeyPath> = match value.as_list() {
        Some(items) if items.iter().any(Value::is_table) => {
            (0..items.len()).map(|index| path.clone().index(index)).collect()
        }
        _ => value.entries().map(|(key, _)| path.clone().key(key)).collect(),
    };
    if !path.is_root() && (children.is_empty() || value.to_string() == MASK) {
        return vec![(path, value)];
    }
    children.into_iter().flat_map(|child| leaves(document, child)).collect()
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
