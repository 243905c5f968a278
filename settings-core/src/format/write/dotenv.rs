//! The names and values of `.env` files.

use super::scalar::{Form, form};
use super::{WriteError, Writer, Written};
use crate::format::{Dotenv, Format, Input};
use crate::limits::{Budget, Limits};
use crate::text::Text;
use crate::value::Value;

pub(super) fn key(key: &str) -> Written {
    if key.is_empty() || !key.chars().all(|c| c.is_alphanumeric() || "_.-".contains(c)) {
        return Err(WriteError(
            "a variable's name may hold only letters, digits, `_`, `.` and `-`",
        ));
    }
    Ok(key.to_owned())
}

pub(super) fn inline(value: &Value) -> Written {
    match form(value)? {
        Form::Null => Ok(String::new()),
        Form::Bare(text) => Ok(text),
        Form::Radix(text, _) | Form::NotFinite(text) => Ok(text.to_owned()),
        Form::Text(literal) => text(literal),
        Form::Collection => text(&Writer::embedded(value)?),
    }
}

/// The plainest spelling, which is also the one that a shell reads alike.
fn text(text: &str) -> Written {
    if text.contains('\0') {
        return Err(WriteError("a variable cannot hold text with a NUL in it"));
    }
    if text.chars().all(|c| c.is_alphanumeric() || "_-./:@+=,%".contains(c)) {
        return Ok(text.to_owned());
    }
    if !text.contains(['\'', '\n', '\r']) {
        return Ok(format!("'{text}'"));
    }
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' => escaped.extend(c.escape_default()),
            '$' | '`' => escaped.extend(['\\', c]),
            c => escaped.push(c),
        }
    }
    let quoted = format!("\"{escaped}\"");
    Ok(if reads_as(&quoted, text) {
        quoted
    } else if !text.contains(['\'', '\r']) {
        format!("'{text}'")
    } else {
        // An escape near the start, as in "C:\n", passes for a Windows path. A reference that
        // comes to nothing moves it along.
        format!("\"${{.:-}}{escaped}\"")
    })
}

fn reads_as(written: &str, text: &str) -> bool {
    let line = Text::from(format!("A={written}"));
    let read = Dotenv.parse(&mut Input::new(&line, &mut Budget::new(Limits::default())));
    read.is_ok_and(|table| table.get("A").and_then(Value::as_str) == Some(text))
}
