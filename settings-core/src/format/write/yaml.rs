//! YAML's keys and values, in flow style or block style.

use super::scalar::{Form, form, looks_typed, quoted};
use super::{WriteError, Writer, Written, entries, hang};
use crate::value::Value;

/// The specification's bound on a key that has no `?` before it.
const MAX_KEY: usize = 1024;

pub(super) fn key(key: &str) -> Written {
    Some(text(key))
        .filter(|key| key.len() < MAX_KEY)
        .ok_or(WriteError("a key in YAML must be shorter than 1024 bytes"))
}

fn text(text: &str) -> String {
    if is_plain(text) { text.to_owned() } else { quoted(text) }
}

/// Whether `text` is a string with no quotes: in brackets too, and to readers of YAML 1.1, which
/// know `no`, dates and `1:30`.
fn is_plain(text: &str) -> bool {
    let starts_well = match text.chars().next() {
        Some('0'..='9') => text.ends_with(char::is_alphabetic) && !text.contains([':', '-', '_']),
        first => first.is_some_and(|c| c.is_alphabetic() || matches!(c, '/' | '_')),
    };
    starts_well
        && text.chars().all(|c| c.is_alphanumeric() || " _-./:@+=".contains(c))
        && !text.ends_with([' ', ':'])
        && !text.ends_with(" -")
        && !text.contains(": ")
        && !looks_typed(text)
}

pub(super) fn inline(writer: Writer, value: &Value) -> Written {
    match form(value)? {
        Form::Null => Ok("null".to_owned()),
        Form::Bare(text) => Ok(text),
        Form::Radix(text, _) => Ok(text.replace('_', "")),
        Form::NotFinite(text) => Ok(text.replace("inf", ".inf").replace("nan", ".nan")),
        Form::Text(literal) => Ok(text(&writer.literal(literal))),
        Form::Collection => writer.bracketed(value, ""),
    }
}

fn has_lines(value: &Value) -> bool {
    entries(value).next().is_some() || value.as_list().is_some_and(|items| !items.is_empty())
}

pub(super) fn block(writer: Writer, value: &Value, step: &str) -> Written {
    let nested = |value| block(writer, value, step);
    let lines: Result<Vec<String>, _> = match value.as_list() {
        _ if !has_lines(value) => return inline(writer, value),
        Some(items) => {
            items.iter().map(|it| Ok(format!("- {}", hang(&nested(it)?, "  ")))).collect()
        }
        None => entries(value)
            .map(|it| match has_lines(&it.value) {
                true => {
                    Ok(format!("{}:\n{step}{}", key(&it.key)?, hang(&nested(&it.value)?, step)))
                }
                false => writer.pair(&it.key, &it.value),
            })
            .collect(),
    };
    Ok(lines?.join("\n"))
}
