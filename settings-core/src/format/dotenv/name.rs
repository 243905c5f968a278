//! The start of a dotenv line: a variable's name and its sign.

pub(super) const BLANK: [char; 3] = [' ', '\t', '\u{A0}'];

pub(super) fn is_blank_or_comment(text: &str) -> bool {
    text.trim_start().chars().next().is_none_or(|c| c == '#')
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '.' | '-')
}

/// The name that `text` starts with, after any `export`, and what follows it. It may be empty.
pub(super) fn split_name(text: &str) -> (&str, &str) {
    let exported = ["export", "declare -x"].iter().find_map(|it| text.strip_prefix(it));
    let exported = exported.filter(|after| after.starts_with(BLANK));
    let exported = exported.map(|after| after.trim_start_matches(BLANK));
    let text = exported.filter(|after| !after.starts_with('=')).unwrap_or(text);
    let end = |text: &str| text.find(|c| !is_in_name(c)).unwrap_or(text.len());
    let in_quotes = text
        .strip_prefix('\'')
        .and_then(|it| Some((&it[..end(it)], it[end(it)..].strip_prefix('\'')?)));
    in_quotes.unwrap_or_else(|| text.split_at(end(text)))
}

/// What follows the sign that `text` starts with: `=`, or `:` and a blank.
pub(super) fn after_sign(text: &str) -> Option<&str> {
    let after_colon =
        text.strip_prefix(':').filter(|it| it.chars().next().is_none_or(char::is_whitespace));
    after_colon.or_else(|| text.trim_start_matches(BLANK).strip_prefix('='))
}

/// `text` from its first statement on. Files joined with `cat` have a byte-order mark in the middle.
pub(super) fn trim_start(text: &str) -> &str {
    text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}')
}

/// The name that `line` gives a value, if a shell would take it for one.
pub(super) fn starts_assignment(line: &str) -> Option<&str> {
    let (name, after) = split_name(trim_start(line));
    let is_name = name.starts_with(|c: char| c.is_alphabetic() || c == '_');
    (is_name && after_sign(after).is_some()).then_some(name)
}

/// The words of a line that could be the name of a variable that it sets.
pub(super) fn possible_names(line: &str) -> impl Iterator<Item = &str> {
    let head = line.split('=').next().unwrap_or_default();
    let words = head.split(|c: char| !is_in_name(c) && !matches!(c, '$' | '{'));
    words.filter(|it| !it.is_empty() && !it.starts_with('$'))
}
