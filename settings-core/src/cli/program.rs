//! What the `settings` program shares with the `config` command. It is no part of the public API.

use crate::format::write::{Syntax, Writer};
use crate::text::without_line_end;
use crate::value::{Style, Value};

/// Whether any of a value is hidden when it is shown.
pub fn holds_secret(value: &Value) -> bool {
    value.any(&mut Value::is_secret) || crate::edit::shows_masked(value)
}

/// Whether a value is secret as a whole.
pub fn is_secret(value: &Value) -> bool {
    value.is_secret()
}

/// Whether the value under this key is masked.
pub fn names_a_secret(key: &str) -> bool {
    crate::edit::names_a_secret(key)
}

/// A value in JSON, with nothing masked.
pub fn json(value: &Value) -> Result<String, String> {
    Writer::new(Syntax::Json).block(value, "  ").map_err(|why| why.to_string())
}

/// The value in piped text: all but a byte-order mark and, unless it is kept, one final line end.
/// `None` if nothing is left: the command before the pipe may have failed, and must not wipe a secret.
pub fn piped(text: &str, keeps_line_end: bool) -> Option<&str> {
    let text = text.strip_prefix('\u{FEFF}').unwrap_or(text);
    Some(if keeps_line_end { text } else { without_line_end(text) }).filter(|it| !it.is_empty())
}

/// `text` in the type that its file gives the `old` value, if it can be read as that.
pub fn in_type_of(old: &Value, text: &str) -> Option<Value> {
    let new = Value::text(text);
    match old.style()? {
        Style::String if text != "null" && !text.starts_with(['[', '{']) => Some(text.into()),
        Style::Integer if text.starts_with("0o") || text.starts_with("0x") => {
            new.as_u64().map(|_| Value::scalar(text, Style::Integer))
        }
        Style::Float => new.as_f64().map(Value::from),
        _ => None,
    }
}

/// Sets a value as it is spelt, which serde would not keep.
pub fn set(
    document: &mut crate::edit::Document,
    path: &crate::KeyPath,
    value: Value,
) -> Result<(), crate::edit::Error> {
    document.set_exactly(path, value, &[])
}
