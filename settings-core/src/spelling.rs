//! How names are compared: across spellings, for typos, and for signs of a secret.

/// Past so many unknown names, they are most likely another program's, and none is a typo.
pub(crate) const MAX_SUGGESTIONS: usize = 1000;

fn folded(name: &str) -> impl DoubleEndedIterator<Item = u8> {
    name.bytes().filter(|byte| !matches!(byte, b'_' | b'-')).map(|byte| byte.to_ascii_lowercase())
}

/// Whether two names differ only as `max_size`, `max-size`, `maxSize` and `MAX_SIZE` do.
pub(crate) fn same(a: &str, b: &str) -> bool {
    folded(a).eq(folded(b))
}

/// A number that is equal for names that are the [`same`].
pub(crate) fn fingerprint(name: &str) -> u64 {
    folded(name).fold(0, |hash: u64, byte| hash.wrapping_mul(131).wrapping_add(byte.into()))
}

/// A name as it stands in a variable: `maxSize` and `max-size` give `MAX_SIZE`.
pub(crate) fn upper_snake(name: &str) -> String {
    let mut out = String::with_capacity(name.len() + 2);
    let mut previous = '_';
    let mut chars = name.chars().peekable();
    while let Some(c) = chars.next() {
        let ends_acronym =
            previous.is_uppercase() && chars.peek().is_some_and(|c| c.is_lowercase());
        if c.is_uppercase() && (previous.is_lowercase() || previous.is_numeric() || ends_acronym) {
            out.push('_');
        }
        if c.is_alphanumeric() {
            out.extend(c.to_uppercase());
        } else {
            out.push('_');
        }
        previous = c;
    }
    out
}

/// Whether a key's name says that its value is a secret.
pub(crate) fn names_a_secret(name: &str) -> bool {
    ["password", "secret", "token", "apikey", "secretkey", "privatekey"].iter().any(|ending| {
        let mut name = folded(name).rev();
        ending.bytes().rev().all(|byte| name.next() == Some(byte))
    })
}

/// Whether `text` is one word of letters, digits, `_` and `-`.
pub(crate) fn is_word(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-'))
}

/// The edits between two names, spelling aside. Only their starts count, so it is always quick.
pub(crate) fn distance(a: &str, b: &str) -> usize {
    let start = |name| folded(name).take(96).map(char::from).collect::<String>();
    strsim::osa_distance(&start(a), &start(b))
}

/// The candidate that `name` is most likely a slip for, if any is close enough to be one.
pub(crate) fn nearest<T>(
    name: &str,
    candidates: impl IntoIterator<Item = T>,
    spelling: impl Fn(&T) -> &str,
) -> Option<T> {
    let length = folded(name).count();
    let allowed = length.div_ceil(3).min(length.saturating_sub(1));
    candidates
        .into_iter()
        .filter_map(|candidate| {
            let known = spelling(&candidate);
            let other = folded(known).count();
            // `hostname` for `host`, or `max_conns` for `max_conns_total`.
            let extends = length.min(other) >= 4
                && length.max(other) <= 2 * length.min(other)
                && folded(name).zip(folded(known)).all(|(a, b)| a == b);
            let edits = (length.abs_diff(other) <= allowed).then(|| distance(name, known));
            let edits = edits.filter(|&edits| edits <= allowed);
            Some((edits.or(extends.then_some(allowed + 1))?, candidate))
        })
        .min_by_key(|(edits, _)| *edits)
        .map(|(_, candidate)| candidate)
}
