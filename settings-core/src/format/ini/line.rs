//! Takes one line of INI apart.

use std::borrow::Cow;

use crate::format::outline::{Expected, Sort};
use crate::spelling;

pub(super) const BLANK: [char; 3] = [' ', '\t', '\u{A0}'];

pub(super) fn is_blank_or_comment(text: &str) -> bool {
    text.trim_start().chars().next().is_none_or(|c| matches!(c, ';' | '#'))
}

pub(super) fn indent_of(line: &str) -> usize {
    line.chars().take_while(|c| BLANK.contains(c)).count()
}

/// The parts of `a.b]`, `a."b.c"]` or git's `a "b"]`, and the rest of the line.
pub(super) fn header_names(mut rest: &str) -> Option<(Vec<&str>, &str)> {
    let mut names = Vec::new();
    while names.len() <= crate::limits::Limits::MAX_DEPTH {
        rest = rest.trim_start();
        let name;
        (name, rest) = match rest.strip_prefix('"') {
            Some(quoted) => quoted.split_once('"')?,
            None => {
                let (name, after) = rest.split_at(rest.find(['.', ']', '"'])?);
                (Some(name.trim_end()).filter(|name| !name.is_empty())?, after)
            }
        };
        names.push(name);
        rest = rest.trim_start();
        if let Some(after) = rest.strip_prefix(']') {
            return is_blank_or_comment(after).then_some((names, after));
        } else if !rest.starts_with('"') {
            rest = rest.strip_prefix('.')?;
        }
    }
    Some((names, rest))
}

/// A line's key, and where the text after its `=` starts. `:` serves if it comes first and a space
/// follows it, or if the line has no `=`.
pub(super) fn split_key(line: &str) -> Option<(&str, usize)> {
    if let Some((key, after)) = line.strip_prefix('"').and_then(|quoted| quoted.split_once('"')) {
        let value = after.trim_start().strip_prefix(['=', ':'])?;
        return Some((key, line.len() - value.len()));
    }
    let end = match line.find('=') {
        Some(equals) => line[..equals].find(": ").unwrap_or(equals),
        None => line.find(':')?,
    };
    let key = line[..end].trim_end();
    (!key.is_empty()).then_some((key, end + 1))
}

pub(super) fn quoted(text: &str, quote: char) -> Option<(Cow<'_, str>, &str)> {
    let mut end = text.find(quote)?;
    while text[end + 1..].starts_with(quote) {
        end += 2 + text[end + 2..].find(quote)?;
    }
    let inside = match &text[..end] {
        inside if inside.contains(quote) => {
            Cow::Owned(inside.replace(&format!("{quote}{quote}"), &quote.to_string()))
        }
        inside => Cow::Borrowed(inside),
    };
    Some((inside, &text[end + 1..]))
}

/// As [`split_key`], but the colon in `key:a=b` is the sign if `key` is a field that takes such text.
pub(super) fn split_typed_key<'l>(
    line: &'l str,
    expected: &dyn Fn(&str) -> Expected,
) -> Option<(&'l str, usize)> {
    let (key, lead) = split_key(line)?;
    let takes_text = |it: Expected| it.is_field && it.sort != Sort::Table;
    let head = key.split_once(':').map(|it| it.0).filter(|head| {
        !line.starts_with('"')
            && takes_text(expected(head.trim_end()))
            && expected(key).sort == Sort::Nothing
    });
    Some(head.map_or((key, lead), |it| (it.trim_end(), it.len() + 1)))
}

/// A value with no quotes, and the comment after it. `is_spaced` says that a blank comes before it.
pub(super) fn split_comment(line: &str, is_spaced: bool) -> (&str, &str) {
    let comment = line.match_indices([';', '#']).map(|(at, _)| at).find(|&at| match at {
        // `colour = #fff` is a value.
        0 => line[1..].chars().next().is_none_or(char::is_whitespace) && is_spaced,
        _ => line[..at].ends_with(BLANK),
    });
    let (value, comment) = line.split_at(comment.unwrap_or(line.len()));
    (value.trim_end(), comment)
}

/// Whether `text` is written as keys usually are, perhaps with dots and brackets.
pub(super) fn is_name(text: &str) -> bool {
    let mut words = text.split(['.', '[', ']']).filter(|it| !it.is_empty());
    text.starts_with(|c: char| c.is_alphanumeric() || c == '_') && words.all(spelling::is_word)
}

/// Whether a line's `=` or `:` is that of a URL, or the padding of Base64.
pub(super) fn has_false_sign(line: &str) -> bool {
    let is_scheme = |it: &str| it.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c));
    let digits = line.trim_end_matches('=');
    let is_base64 = digits.bytes().all(|it| it.is_ascii_alphanumeric() || b"+/".contains(&it))
        && match line.len() - digits.len() {
            1 => {
                line.len().is_multiple_of(4)
                    && line.len() >= 12
                    && has_both_cases_and_digits(digits)
            }
            padding => padding == 2,
        };
    is_base64 || line.split_once("://").is_some_and(|(scheme, _)| is_scheme(scheme))
}

fn has_both_cases_and_digits(text: &str) -> bool {
    [u8::is_ascii_lowercase, u8::is_ascii_uppercase, u8::is_ascii_digit]
        .iter()
        .all(|test| text.as_bytes().iter().any(test))
}
