//! What the formats share in writing a scalar: its kind, numerals, and double quotes.

use super::WriteError;
use crate::value::scalar::{self, Integer, Natural};
use crate::value::{Data, Value};

/// What there is to write of a node.
pub(super) enum Form<'a> {
    Null,
    /// A boolean or a finite number, spelt so that every format reads it as one.
    Bare(String),
    /// An integer such as `0o750`, and the same in decimal.
    Radix(&'a str, String),
    /// `inf`, `-inf` or `nan`.
    NotFinite(&'static str),
    Text(&'a str),
    Collection,
}

pub(super) fn form(value: &Value) -> Result<Form<'_>, WriteError> {
    let Some((text, natural)) = value.as_str().zip(value.natural()) else {
        return match value.data {
            Data::Null => Ok(Form::Null),
            Data::List(_) | Data::Table(_) => Ok(Form::Collection),
            _ => Err(WriteError("the value has no text form")),
        };
    };
    Ok(match natural {
        Natural::Text(text) => Form::Text(text),
        Natural::Bool(value) => Form::Bare(value.to_string()),
        Natural::Unsigned(value) if text.starts_with("0x") || text.starts_with("0o") => {
            Form::Radix(text, value.to_string())
        }
        Natural::Unsigned(value) => Form::Bare(value.to_string()),
        Natural::Signed(value) => Form::Bare(value.to_string()),
        Natural::Float(value) if value.is_nan() => Form::NotFinite("nan"),
        Natural::Float(f64::INFINITY) => Form::NotFinite("inf"),
        Natural::Float(f64::NEG_INFINITY) => Form::NotFinite("-inf"),
        // A string setting reads `1.10` as it is written.
        Natural::Float(_) if is_plain_decimal(text) => Form::Bare(text.to_owned()),
        Natural::Float(value) => Form::Bare(format!("{value:?}")),
    })
}

fn is_plain_decimal(text: &str) -> bool {
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|it| it.is_ascii_digit());
    text.strip_prefix('-').unwrap_or(text).split_once('.').is_some_and(|(whole, fraction)| {
        is_digits(whole) && is_digits(fraction) && (whole == "0" || !whole.starts_with('0'))
    })
}

/// Whether a reader that guesses types could take this text, with no quotes, for something else.
pub(super) fn looks_typed(text: &str) -> bool {
    scalar::boolean(text).is_some()
        || Integer::parse(text).is_some()
        || scalar::float::<f64>(text).is_some()
        || text.eq_ignore_ascii_case("null")
}

/// Whether a character would be lost, or break the line, if it were written as it is.
pub(crate) fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}')
}

/// `text` in double quotes, with the escapes that TOML, YAML and JSON all have.
pub(super) fn quoted(text: &str) -> String {
    let mut out = String::with_capacity(text.len() + 2);
    out.push('"');
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' | '\t' => out.extend(c.escape_default()),
            c if is_unprintable(c) => out.push_str(&format!("\\u{:04X}", u32::from(c))),
            c => out.push(c),
        }
    }
    out + "\""
}
