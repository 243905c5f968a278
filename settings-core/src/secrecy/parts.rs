//! Masks the secret parts of text that is not secret as a whole.

use std::borrow::Cow;
use std::ops::Range;

use super::verdict::Secrecy;

/// What stands in place of a secret.
pub(crate) const MASK: &str = "***";

/// The password of a URL. It runs to the last `@`, since people do not always escape theirs.
fn url_password(text: &str) -> Option<Range<usize>> {
    let end = text.rfind('@')?;
    let before = &text[..end];
    let after_user = |user: usize| {
        let colon = user + before[user..].find([':', '/'])?;
        // `https://host:8443/@name` has a port.
        let is_port =
            before[colon + 1..].strip_suffix('/').is_some_and(|it| it.parse::<u16>().is_ok());
        (before[colon..].starts_with(':') && !is_port).then_some(colon + 1..end)
    };
    if before.contains("://") {
        return before.match_indices("://").find_map(|(scheme, _)| after_user(scheme + 3));
    }
    // With no scheme, as in Go's `user:password@tcp(host)`, it must not be prose, an image's name
    // or a mail address.
    let is_other =
        before.contains(|c: char| c.is_whitespace() || c == '/') || before.starts_with("mailto:");
    after_user(0).filter(|_| !is_other)
}

/// As in ODBC's and MySQL's connection strings. A setting of such a name may well be a folder.
fn is_short_for_password(name: &str) -> bool {
    let word = name.rsplit(|c: char| !c.is_ascii_alphanumeric()).next().unwrap_or_default();
    word.eq_ignore_ascii_case("pwd") || word.eq_ignore_ascii_case("passwd")
}

/// The values of secret names inside text: `password=x` in a query or a connection string, and
/// `"password": "x"` in JSON.
fn named_secrets(text: &str) -> Vec<Range<usize>> {
    let mut found: Vec<Range<usize>> = Vec::new();
    for (at, sign) in text.match_indices(['=', ':']) {
        let before = text[..at].trim_end();
        let name = if sign == ":" { before.strip_suffix(['"', '\'']) } else { Some(before) };
        if found.last().is_none_or(|last| last.end <= at)
            && name.is_some_and(|it| Secrecy::is_implied_by(it) || is_short_for_password(it))
        {
            let rest = &text[at + 1..];
            let is_query = sign == "=" && text[..at].contains('?');
            found.push(at + 1..at + 1 + rest.find('&').filter(|_| is_query).unwrap_or(rest.len()));
        }
    }
    found
}

/// The secret parts of text that is not secret as a whole, in order of their starts.
pub(super) fn secret_parts(text: &str) -> Vec<Range<usize>> {
    let mut parts = named_secrets(text);
    parts.extend(url_password(text));
    parts.retain(|part| !part.is_empty());
    parts.sort_by_key(|part| part.start);
    parts
}

/// `text` with `***` for each run of `parts`, which are in order of their starts.
pub(super) fn mask_ranges(
    text: &str,
    parts: impl IntoIterator<Item = Range<usize>>,
) -> Cow<'_, str> {
    let (mut masked, mut done) = (String::new(), None);
    for part in parts {
        if done.is_none_or(|done| part.start > done) {
            masked.push_str(&text[done.unwrap_or(0)..part.start]);
            masked.push_str(MASK);
        }
        done = done.max(Some(part.end));
    }
    done.map_or(Cow::Borrowed(text), |done| Cow::Owned(masked + &text[done..]))
}

/// A scalar's text with its secret parts masked.
pub(crate) fn mask_parts(text: &str) -> Cow<'_, str> {
    mask_ranges(text, secret_parts(text))
}

/// Our own words, which may hold keys and names from outside: on one line, with no URL's password,
/// and of bounded length.
pub(crate) fn sanitise(text: &str) -> String {
    let words = text
        .split(' ')
        .map(|word| if word.contains("://") { mask_parts(word) } else { word.into() });
    let text = words.collect::<Vec<_>>().join(" ");
    let mut out = String::new();
    for c in text.chars().take(1000) {
        if c.is_control() || is_invisible(c) { out.extend(c.escape_default()) } else { out.push(c) }
    }
    if text.chars().nth(1000).is_some() { out + "..." } else { out }
}

/// Characters that reorder or hide what a terminal shows.
fn is_invisible(c: char) -> bool {
    matches!(c, '\u{200B}'..='\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FEFF}')
}
