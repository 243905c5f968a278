//! Finds where a dotenv value ends, and takes its quotes off.

use std::borrow::Cow;

use super::name::{BLANK, is_blank_or_comment, starts_assignment, trim_start};
use crate::format::input::{next_line, split_line};

/// A value's text without its quotes. References are looked for only in the parts marked `true`.
pub(super) type Parts<'a> = Vec<(Cow<'a, str>, bool)>;

/// A value, and the text from its end on.
type Read<'a> = (Parts<'a>, &'a str);

/// A line up to its comment, if quotes are not heeded.
pub(super) fn before_comment(line: &str) -> &str {
    let mut comments = line.match_indices('#').map(|(at, _)| at);
    &line[..comments.find(|&at| line[..at].ends_with(BLANK)).unwrap_or(line.len())]
}

/// The value with no quotes that follows a sign. `is_ours` says which names are surely variables.
pub(super) fn bare<'a>(mut rest: &'a str, is_ours: &dyn Fn(&str) -> bool) -> Read<'a> {
    let mut text = Cow::Borrowed("");
    loop {
        let (line, after) = split_line(rest);
        let end = before_comment(line).len();
        let code = if text.is_empty() { line[..end].trim_start() } else { &line[..end] };
        let is_wrapped = end == line.len()
            && (code.len() - code.trim_end_matches('\\').len()) % 2 == 1
            && !is_windows_path(code)
            && next_line(after).is_some_and(|(next, _)| match starts_assignment(next) {
                Some(name) => next.starts_with(BLANK) && !is_ours(name),
                None => {
                    !is_blank_or_comment(trim_start(next)) && !trim_start(next).starts_with(';')
                }
            });
        if !is_wrapped {
            text += code.trim_end();
            let length = if code.trim_end().is_empty() { 0 } else { line[..end].trim_end().len() };
            return (vec![(text, true)], &rest[length..]);
        }
        text += &code[..code.len() - 1];
        rest = &after[1..];
    }
}

/// The quoted value that `text` starts with: in one pair of quotes, or else as a shell joins several.
pub(super) fn quoted(text: &str) -> Option<Read<'_>> {
    let ends = |read: &Read<'_>| is_blank_or_comment(split_line(read.1).0);
    // A quote that was left open is no reason to take the variables that follow.
    let is_whole = |read: &Read<'_>| {
        let mut lines = text[..text.len() - read.1.len()].split(['\n', '\r']).skip(1);
        ends(read) && lines.all(|it| starts_assignment(it).is_none())
    };
    let plain = one_pair(text, is_windows_path(&text[1..]));
    let may_go_on = plain.as_ref().is_some_and(|it| {
        text.starts_with('\'') && text[..text.len() - it.1.len()].ends_with("\\'")
    });
    match plain.filter(ends) {
        Some(plain) if !may_go_on || is_windows_path(&text[1..]) => Some(plain),
        Some(plain) => with_escaped_quotes(text).filter(is_whole).or(Some(plain)),
        None => (with_escaped_quotes(text).filter(is_whole))
            .or_else(|| with_final_backslash(text))
            .or_else(|| with_escaped_quotes(text).filter(ends))
            .or_else(|| joined(text).filter(is_whole)),
    }
}

fn one_pair(text: &str, is_path: bool) -> Option<Read<'_>> {
    let (quote, inside) = text.split_at(1);
    if quote == "'" || is_path {
        let (literal, after) = inside.split_once(quote)?;
        return Some((vec![(literal.into(), quote != "'")], after));
    }
    escaped(inside)
}

/// Single quotes as python-dotenv has them, with `\'` and `\\` inside.
fn with_escaped_quotes(text: &str) -> Option<Read<'_>> {
    let (mut rest, mut value) = (text.strip_prefix('\'')?, String::new());
    loop {
        let (plain, after) = rest.split_once('\'')?;
        value.push_str(plain);
        value.push('\'');
        rest = after;
        if !plain.ends_with('\\') {
            break;
        }
    }
    value.pop();
    Some((unescaped(&value), rest))
}

/// As `with_escaped_quotes`, for a value of one line that ends in a backslash, which `set_key` does
/// not escape.
fn with_final_backslash(text: &str) -> Option<Read<'_>> {
    let line = split_line(text).0.trim_end();
    let inside = line.strip_prefix('\'')?.strip_suffix('\'')?;
    inside
        .split('\'')
        .all(|it| it.ends_with('\\'))
        .then(|| (unescaped(inside), &text[line.len()..]))
}

fn unescaped(inside: &str) -> Parts<'static> {
    let halves = inside.split("\\\\").map(|it| it.replace("\\'", "'"));
    vec![(Vec::from_iter(halves).join("\\").into(), false)]
}

/// Pieces with and without quotes, up to the first blank outside them.
fn joined(mut rest: &str) -> Option<Read<'_>> {
    // JSON in double quotes is meant with the quotes inside it, which a shell would drop.
    if rest.starts_with("\"{") || rest.starts_with("\"[") {
        return None;
    }
    let mut parts = Parts::new();
    loop {
        let mut chars = rest.chars();
        let (more, after) = match chars.next() {
            None => break,
            Some(c) if c.is_whitespace() => break,
            Some('"' | '\'') => one_pair(rest, false)?,
            Some('\\') => {
                let next = chars.next().filter(|&c| c != '\n').map(String::from);
                (vec![(next.unwrap_or_default().into(), false)], chars.as_str())
            }
            Some(c) if ";&|<>()`".contains(c) => return None,
            Some(_) => {
                let end = rest.find(|c: char| c.is_whitespace() || "\"'\\;&|<>()`".contains(c));
                let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
                (vec![(word.into(), true)], after)
            }
        };
        parts.extend(more);
        rest = after;
    }
    Some((parts, rest))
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
fn escaped(mut rest: &str) -> Option<Read<'_>> {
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
            c @ ('$' | '`') => parts
                .extend([(std::mem::take(&mut current), true), (String::from(c).into(), false)]),
            '\n' => {}
            'n' => current.to_mut().push('\n'),
            'r' => current.to_mut().push('\r'),
            't' => current.to_mut().push('\t'),
            c @ ('\\' | '"' | '\'') => current.to_mut().push(c),
            c => current.to_mut().extend(['\\', c]),
        }
        rest = chars.as_str();
    }
}
