//! The start of a dotenv line: a variable's name and its sign.

pub(super) const BLANK: [char; 3] = [' ', '\t', '\u{A0}'];

pub(super) fn is_blank_or_comment(text: &str) -> bool {
    text.trim_start().chars().next().is_none_or(|c| c == '#')
}

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '.' | '-')
}

/// What follows the `export` or `declare -x` that `text` starts with.
pub(super) fn after_export(text: &str) -> Option<&str> {
    let after = ["export", "declare -x"].iter().find_map(|it| text.strip_prefix(it))?;
    Some(after.strip_prefix(BLANK)?.trim_start_matches(BLANK)).filter(|it| !it.starts_with('='))
}

/// The name that `text` starts with, after any `export`, and what follows it. It may be empty.
pub(super) fn split_name(text: &str) -> (&str, &str) {
    let text = after_export(text).unwrap_or(text);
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

/// What a shell would take for further variables in a value with no quotes.
#[derive(Default)]
pub(super) struct Others<'a> {
    pub names: Vec<&'a str>,
    /// Whether the line surely does more than set one variable, whatever the names mean.
    pub are_certain: bool,
}

/// The others in `value`, which follows the sign of `name`. Lower-case pairs, as in `run mode=fast`,
/// and those of a connection string, as in `Server=a;Port=1`, are ordinary text.
pub(super) fn others<'a>(name: &str, value: &'a str, is_exported: bool) -> Others<'a> {
    let is_upper = |it: &str| !it.contains(char::is_lowercase);
    let has_pairs = value.split([';', ' ', '\t']).next().is_some_and(|it| it.contains('='));
    let mut others = Others::default();
    let commands = value.split(';').flat_map(|it| it.split("&&")).flat_map(|it| it.split("||"));
    for (number, command) in commands.enumerate() {
        let exports = number > 0 && after_export(trim_start(command)).is_some();
        others.are_certain |= exports;
        for (at, word) in command.split(BLANK).enumerate().skip(usize::from(number == 0)) {
            let Some(other) = starts_assignment(word) else { continue };
            let is_pair = has_pairs && number > 0 && at == 0;
            let is_like = word.contains('=') && (is_upper(other) || !is_upper(name));
            others.are_certain |= !is_pair && (is_exported || is_like);
            others.names.extend((!is_pair || is_upper(other)).then_some(other));
        }
    }
    others
}

/// The words of a line that could be the name of a variable that it sets.
pub(super) fn possible_names(line: &str) -> impl Iterator<Item = &str> {
    let head = line.split('=').next().unwrap_or_default();
    let words = head.split(|c: char| !is_in_name(c) && !matches!(c, '$' | '{'));
    words.filter(|it| !it.is_empty() && !it.starts_with('$'))
}
