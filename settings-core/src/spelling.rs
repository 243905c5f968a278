//! How names are compared: which key a name means, and which it is a slip for.

/// Past so many unknown names, they are most likely another program's, and none is a typo.
pub(crate) const MAX_SUGGESTIONS: usize = 1000;

fn folded(name: &str) -> impl DoubleEndedIterator<Item = u8> {
    name.bytes().filter(|byte| !matches!(byte, b'_' | b'-')).map(|byte| byte.to_ascii_lowercase())
}

/// The sort of keys among which a name is looked for. It decides how far spelling counts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keys {
    /// A struct's: `max_size`, `max-size`, `maxSize` and `MAX_SIZE` are one.
    Fields,
    /// As fields, and a space or a dot may stand between words.
    Variants,
    /// Of a table that may be a struct or a map. As fields, but `node-11` is not `node-1-1`.
    Untyped,
    /// A map's, which are as they are spelt.
    Exact,
}

/// The candidate that `name` means: the one spelt just so, or else the one with the same words, or
/// else the one with the same letters. Every look-up of a key by name ends here.
pub(crate) fn find<'k, T>(
    name: &str,
    keys: Keys,
    candidates: impl IntoIterator<Item = (&'k str, T)>,
) -> Option<T> {
    let name = if keys == Keys::Variants { name.trim() } else { name };
    let (mut best, mut has_same_words) = (None, false);
    for (known, candidate) in candidates {
        if known == name {
            return Some(candidate);
        } else if keys == Keys::Exact || has_same_words {
            continue;
        }
        let is_alike = has_same_letters(name, known, keys);
        has_same_words = (is_alike || keys == Keys::Variants && is_only_words(name))
            && upper_snake(name) == upper_snake(known);
        if has_same_words || is_alike && best.is_none() {
            best = Some(candidate);
        }
    }
    best
}

/// Whether `name` means the key `known`, if no other is closer.
pub(crate) fn means(name: &str, known: &str, keys: Keys) -> bool {
    find(name, keys, [(known, ())]).is_some()
}

/// Signs are not spelling: `-1` is not `1`, and `-` is not `_`.
fn has_same_letters(a: &str, b: &str, keys: Keys) -> bool {
    fn numbers(name: &str) -> impl Iterator<Item = &str> {
        name.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty())
    }
    folded(a).eq(folded(b))
        && folded(a).next().is_some()
        && a.starts_with('-') == b.starts_with('-')
        && (keys != Keys::Untyped || numbers(a).eq(numbers(b)))
}

fn is_only_words(name: &str) -> bool {
    name.split(['_', '-', '.', ' '])
        .all(|it| !it.is_empty() && it.chars().all(char::is_alphanumeric))
}

/// A number that is equal for all spellings of a field's name.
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

/// `name` in each of the usual ways to join words, for a type that cannot list its fields.
pub(crate) fn spellings(name: &str) -> Vec<String> {
    let upper = upper_snake(name);
    let lower = upper.to_lowercase();
    let capitalised = |word: &str| {
        let mut chars = word.chars();
        chars.next().into_iter().flat_map(char::to_uppercase).chain(chars).collect::<String>()
    };
    let (first, rest) = lower.split_once('_').unwrap_or((&lower, ""));
    let rest: String = rest.split('_').map(capitalised).collect();
    let (camel, pascal) = (format!("{first}{rest}"), capitalised(first) + &rest);
    let mut all =
        vec![lower.clone(), lower.replace('_', "-"), camel, lower.replace('_', ""), pascal];
    all.extend([upper.clone(), upper.replace('_', "-")]);
    // A last word may be an acronym, as in `clientID`.
    let last = upper.rsplit_once('_').map(|it| it.1);
    let acronym = last.and_then(|last| {
        Some(format!("{}{last}", all[2].strip_suffix(&capitalised(&last.to_lowercase()))?))
    });
    all.extend(acronym);
    all.dedup();
    all
}

/// The names that `name` is one slip of the hand away from.
pub(crate) fn slips(name: &str) -> Vec<String> {
    let mut all = Vec::new();
    for at in (0..=name.len()).filter(|_| name.is_ascii() && (3..=40).contains(&name.len())) {
        let (head, tail) = name.split_at(at);
        let after = |skipped: usize| tail.get(skipped..);
        all.extend(after(1).map(|rest| format!("{head}{rest}")));
        all.extend(after(2).map(|rest| format!("{head}{}{}{rest}", &tail[1..2], &tail[..1])));
        for letter in ('a'..='z').chain(['_', '-']) {
            all.extend(
                [0, 1].into_iter().filter_map(after).map(|it| format!("{head}{letter}{it}")),
            );
        }
    }
    all
}

/// Whether `name` ends in these lower-case words, in any spelling and however they are joined.
pub(crate) fn ends_with(name: &str, words: &[&str]) -> bool {
    let mut name = folded(name).rev().peekable();
    words.iter().rev().all(|word| {
        let is_there = word.bytes().rev().all(|byte| name.next() == Some(byte));
        while is_there && name.next_if(|it| b". /:[]".contains(it)).is_some() {}
        is_there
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
