//! TOML's keys and values.

use super::scalar::{Form, form, quoted};
use super::{WriteError, Writer, Written};
use crate::spelling;
use crate::value::Value;

pub(super) fn key(key: &str) -> String {
    if key.is_ascii() && spelling::is_word(key) { key.to_owned() } else { quoted(key) }
}

pub(super) fn inline(writer: Writer, value: &Value) -> Written {
    match form(value)? {
        Form::Null => Err(WriteError("TOML has no null; leave the key out instead")),
        Form::Bare(text) => Ok(text),
        Form::Radix(text, _) | Form::NotFinite(text) => Ok(text.to_owned()),
        Form::Text(text) => Ok(quoted(&writer.literal(text))),
        Form::Collection => writer.bracketed(value, " "),
    }
}
