//! INI's keys, section names and values. It has quotes, but no escapes.

use super::scalar::{Form, form, is_unprintable, looks_typed};
use super::{WriteError, Writer, Written, entries};
use crate::spelling;
use crate::value::Value;

pub(super) fn section_name(name: &str) -> Written {
    if spelling::is_word(name) {
        Ok(name.to_owned())
    } else if name.contains(['"', '\n', '\r', '\0']) {
        Err(WriteError("a key in INI cannot hold a double quote, a line end or a NUL"))
    } else {
        Ok(format!("\"{name}\""))
    }
}

pub(super) fn key(key: &str) -> Written {
    if key.split(['.', ' ']).all(spelling::is_word) {
        Ok(key.to_owned())
    } else {
        section_name(key)
    }
}

/// A table with a key that INI cannot spell is written as JSON instead.
pub(super) fn is_section(name: &str, value: &Value) -> bool {
    value.is_table() && section_name(name).is_ok() && entries(value).all(|it| key(&it.key).is_ok())
}

pub(super) fn inline(writer: Writer, value: &Value) -> Written {
    match form(value)? {
        Form::Null => Ok(String::new()),
        Form::Bare(text) => Ok(text),
        Form::Radix(text, _) | Form::NotFinite(text) => Ok(text.to_owned()),
        Form::Text(text) if is_bare(text) && !looks_typed(text) => Ok(writer.literal(text).into()),
        Form::Text(text) => quoted(&writer.literal(text)),
        Form::Collection => {
            let json = Writer::embedded(value)?;
            let json = writer.literal(&json);
            if is_bare(&json) { Ok(json.into()) } else { quoted(&json) }
        }
    }
}

fn is_bare(text: &str) -> bool {
    !text.is_empty()
        && text.trim() == text
        && !text.starts_with(['"', '\''])
        // The next line could be taken for more of it.
        && !text.ends_with([',', '\\'])
        && !text.contains(|c| matches!(c, ';' | '#') || is_unprintable(c))
}

fn quoted(text: &str) -> Written {
    if text.contains('\0') {
        return Err(WriteError("INI cannot hold text with a NUL in it"));
    }
    let quote = if text.contains('"') && !text.contains('\'') { "'" } else { "\"" };
    // Decoding takes one carriage return from before each line feed, so that one is written twice.
    let inside = text.replace(quote, &quote.repeat(2)).replace("\r\n", "\r\r\n");
    Ok(format!("{quote}{inside}{quote}"))
}
