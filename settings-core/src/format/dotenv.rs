//! `.env` files: `NAME=value` lines, with quotes and references.

use std::borrow::Cow;

use super::input::{TableBuilder, entry, guard_swallowed_lines};
use super::{Format, FormatError, Input};
use crate::value::template::{self, Fallback, Piece};
use crate::value::{Data, Marks, Style, Value};

/// `.env` files: `.env`, `.env.*` and `*.env`.
///
/// Backslashes are literal outside double quotes, a bare `$` is literal everywhere, and `${NAME}`
/// expands outside single quotes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dotenv;

const BLANK: [char; 3] = [' ', '\t', '\u{A0}'];

impl Format for Dotenv {
    fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
        let mut rest = input.text();
        let mut reader = Reader { input, table: TableBuilder::default() };
        loop {
            // Files joined with `cat` have a byte-order mark in the middle.
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}');
            if rest.is_empty() {
                return Ok(reader.table.finish(0));
            }
            rest = reader.line(rest)?;
        }
    }

    fn holds_variables(&self) -> bool {
        true
    }
}

fn invalid(message: &str, offset: usize) -> FormatError {
    FormatError::new(format!("invalid .env line: {message}")).at_offset(offset)
}

fn split_line(text: &str) -> (&str, &str) {
    text.split_at(text.find(['\n', '\r']).unwrap_or(text.len()))
}

fn is_blank_or_comment(text: &str) -> bool {
    text.trim_start().chars().next().is_none_or(|c| c == '#')
}

/// A value's text without its quotes. References are looked for only in the parts marked `true`.
type Parts<'a> = Vec<(Cow<'a, str>, bool)>;

struct Reader<'r, 'a> {
    input: &'r mut Input<'a>,
    table: TableBuilder,
}

impl<'a> Reader<'_, 'a> {
    /// Reads the line that `text` starts with, and gives what follows it.
    fn line(&mut self, text: &'a str) -> Result<&'a str, FormatError> {
        if text.starts_with('#') {
            return Ok(split_line(text).1);
        }
        let exported = text.strip_prefix("export").filter(|after| after.starts_with(BLANK));
        let exported = exported.map(|after| after.trim_start_matches(BLANK));
        let text = exported.filter(|after| !after.starts_with('=')).unwrap_or(text);
        let offset = self.input.offset_of(text);
        let is_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '.' | '-');
        let (name, after) = text.split_at(text.find(|c| !is_name(c)).unwrap_or(text.len()));
        let assigned = after.trim_start_matches(BLANK).strip_prefix('=');
        let Some(assigned) = assigned.filter(|_| !name.is_empty()) else {
            let (trailing, rest) = split_line(after);
            if name.is_empty() || !is_blank_or_comment(trailing) {
                return Err(invalid(
                    "expected NAME=value; put a value of several lines in quotes",
                    offset,
                ));
            }
            // Docker takes a name alone to mean that the variable is passed through.
            self.input.warn(
                FormatError::new("this line has no `=`, so it sets nothing").at_offset(offset),
            );
            return Ok(rest);
        };
        let start = assigned.trim_start_matches(BLANK);
        let value_offset = self.input.offset_of(start);
        let (parts, rest) = if start.starts_with(['"', '\'']) {
            quoted(start).ok_or_else(|| {
                invalid(
                    "the quote that opens this value is not closed where the value ends",
                    value_offset,
                )
            })?
        } else {
            let (line, rest) = split_line(assigned);
            let mut comments = line.match_indices('#').map(|(at, _)| at);
            let end = comments.find(|&at| line[..at].ends_with(BLANK)).unwrap_or(line.len());
            (vec![(line[..end].trim().into(), true)], rest)
        };
        let value = self.value(parts, value_offset)?.at_offset(value_offset);
        let value = guard_swallowed_lines(value, &assigned[..assigned.len() - rest.len()]);
        self.table.replace(entry(self.input.text.part(name), offset, value), self.input);
        Ok(rest)
    }

    fn value(&mut self, mut parts: Parts<'a>, offset: usize) -> Result<Value, FormatError> {
        parts.iter_mut().for_each(|(_, expands)| *expands &= !self.input.is_literal);
        if let [(text, expands)] = &mut parts[..]
            && !(*expands && text.contains('$'))
        {
            return Ok(self.input.scalar(std::mem::take(text), Style::Text, offset));
        }
        let mut expansion = Expansion {
            text: String::new(),
            marks: Marks::NONE,
            is_secret: false,
            defect: None,
            offset,
        };
        for (text, expands) in &parts {
            match template::parse(text).filter(|_| *expands) {
                Some(pieces) => {
                    self.expand(&pieces, parts.len() == 1 && pieces.len() == 1, &mut expansion)?
                }
                None if *expands => {
                    expansion.defect = Some(template::malformed(
                        "put the value in single quotes to keep it as it is",
                    ));
                }
                None => expansion.text.push_str(text),
            }
        }
        let Expansion { text, marks, is_secret, defect, .. } = expansion;
        let value = Value { marks, ..defect.map_or_else(|| Value::text(text), Value::new) };
        Ok(if is_secret { value.secret() } else { value })
    }

    fn expand(
        &mut self,
        pieces: &[Piece<'_>],
        is_whole: bool,
        out: &mut Expansion,
    ) -> Result<(), FormatError> {
        for piece in pieces {
            let reference = match piece {
                Piece::Reference(reference) => reference,
                Piece::Literal(text) => {
                    if bare_names(text).any(|name| self.variable(name).is_some()) {
                        out.marks.add(Marks::BARE_DOLLAR);
                    }
                    out.text.push_str(text);
                    continue;
                }
            };
            let found = self.variable(reference.name);
            let is_secret =
                self.input.lookup.as_mut().is_some_and(|it| it.note_use(reference.name));
            match (
                found.filter(|it| !(reference.rejects_empty && it.as_str() == Some(""))),
                &reference.fallback,
            ) {
                (Some(Value { data: Data::Scalar(text, _), secrecy, .. }), _) => {
                    self.input.spend(0, text.len(), out.offset)?;
                    out.text.push_str(&text);
                    out.is_secret |= secrecy.is_secret();
                }
                (Some(broken), _) => out.defect = Some(broken.data),
                (None, Fallback::Default(default)) => self.expand(default, false, out)?,
                (None, _) => out.defect = Some(reference.undefined(is_whole)),
            }
            out.is_secret |= is_secret;
        }
        Ok(())
    }

    /// The environment first, then earlier lines, then earlier files.
    fn variable(&mut self, name: &str) -> Option<Value> {
        let lookup = &mut self.input.lookup;
        lookup
            .as_mut()
            .and_then(|lookup| lookup.environment(name))
            .or_else(|| self.table.find(name).map(|found| self.table.entries[found].value.clone()))
            .or_else(|| lookup.as_mut()?.earlier(name))
    }
}

struct Expansion {
    text: String,
    marks: Marks,
    is_secret: bool,
    defect: Option<Data>,
    offset: usize,
}

/// The words that follow a `$`.
fn bare_names(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split('$').skip(1);
    words
        .filter_map(|after| after.split(|c: char| !c.is_alphanumeric() && c != '_').next())
        .filter(|it| !it.is_empty())
}

/// The quoted value that `text` starts with, and what follows its last line.
fn quoted(text: &str) -> Option<(Parts<'_>, &str)> {
    let (quote, inside) = text.split_at(1);
    let (parts, after) = if quote == "'" || is_windows_path(inside) {
        let (literal, after) = inside.split_once(quote)?;
        (vec![(literal.into(), quote != "'")], after)
    } else {
        escaped(inside)?
    };
    let (trailing, rest) = split_line(after);
    is_blank_or_comment(trailing).then_some((parts, rest))
}

/// Whether text starts as `C:\new`, `.\new` or `\\server\new` does. With the backslash doubled, its
/// author was writing escapes.
fn is_windows_path(text: &str) -> bool {
    let after_separator = match text.as_bytes() {
        [drive, b':', b'\\', rest @ ..] if drive.is_ascii_alphabetic() => rest,
        [b'.', b'\\', rest @ ..] | [b'.', b'.', b'\\', rest @ ..] => rest,
        [b'\\', b'\\', host @ ..] => {
            let is_host = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-_.?".contains(byte);
            match host.split_at(host.iter().take_while(is_host).count()) {
                ([_, ..], [b'\\', rest @ ..]) => rest,
                _ => return false,
            }
        }
        _ => return false,
    };
    after_separator.first() != Some(&b'\\')
}

/// Reads up to the closing double quote. An unknown escape keeps its backslash.
fn escaped(mut rest: &str) -> Option<(Parts<'_>, &str)> {
    let mut parts = Parts::new();
    let mut current = Cow::Borrowed("");
    loop {
        let (plain, special) = rest.split_at(rest.find(['"', '\\'])?);
        current += plain;
        if let Some(after) = special.strip_prefix('"') {
            parts.push((current, true));
            return Some((parts, after));
        }
        let mut chars = special[1..].chars();
        match chars.next()? {
            '$' => parts.extend([(std::mem::take(&mut current), true), ("$".into(), false)]),
            'n' => current.to_mut().push('\n'),
            'r' => current.to_mut().push('\r'),
            't' => current.to_mut().push('\t'),
            c @ ('\\' | '"' | '\'' | '`') => current.to_mut().push(c),
            c => current.to_mut().extend(['\\', c]),
        }
        rest = chars.as_str();
    }
}
