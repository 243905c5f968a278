//! JSON's values, on one line or several.

use super::scalar::{Form, form, quoted};
use super::{Writer, Written, entries, hang};
use crate::value::Value;

pub(super) fn inline(writer: Writer, value: &Value) -> Written {
    match form(value)? {
        Form::Null => Ok("null".to_owned()),
        Form::Bare(text) | Form::Radix(_, text) => Ok(text),
        // JSON has no such number, and a float setting reads the word.
        Form::NotFinite(text) => Ok(quoted(text)),
        Form::Text(text) => Ok(quoted(&writer.literal(text))),
        Form::Collection => writer.bracketed(value, ""),
    }
}

pub(super) fn block(writer: Writer, value: &Value, step: &str) -> Written {
    let nested = |value| block(writer, value, step);
    let (open, parts, close): (_, Result<Vec<String>, _>, _) = match value.as_list() {
        Some(items) if items.iter().any(|item| item.children().next().is_some()) => {
            ('[', items.iter().map(nested).collect(), ']')
        }
        None if entries(value).next().is_some() => {
            let pairs =
                entries(value).map(|it| Ok(format!("{}: {}", quoted(&it.key), nested(&it.value)?)));
            ('{', pairs.collect(), '}')
        }
        _ => return inline(writer, value),
    };
    Ok(format!("{open}\n{step}{}\n{close}", hang(&parts?.join(",\n"), step)))
}
