//! Finds secrets in text that the program wrote: its messages, its computed values, its `Debug`.

use std::collections::{BTreeSet, HashSet};
use std::fmt;
use std::ops::Range;

use super::show::{is_masked_by_key, mask_ranges, secret_parts};
use crate::secret::MASK;
use crate::spelling;
use crate::value::{Marks, Value};

/// A run of this many characters of a secret is taken for a quotation of it.
const RUN: usize = 5;

/// Longer messages are cut before they are searched.
const MAX_MESSAGE: usize = 2000;

/// The texts of the secrets in some values.
#[derive(Default)]
pub(super) struct Secrets<'a> {
    texts: HashSet<&'a str>,
    lengths: BTreeSet<usize>,
}

impl<'a> Secrets<'a> {
    pub fn of(values: impl IntoIterator<Item = &'a Value>) -> Self {
        let mut secrets = Self::default();
        values.into_iter().for_each(|value| secrets.collect(value, false));
        secrets
    }

    fn collect(&mut self, value: &'a Value, is_secret: bool) {
        let is_secret = is_secret || value.is_secret();
        match value.as_str() {
            Some(text) if is_secret => self.add(text),
            Some(text) => secret_parts(text).into_iter().for_each(|part| self.add(&text[part])),
            None => {}
        }
        value.as_list().unwrap_or_default().iter().for_each(|item| self.collect(item, is_secret));
        for entry in value.table_entries() {
            if value.is_secret() && entry.key.len() >= RUN {
                self.add(&entry.key);
            }
            self.collect(&entry.value, is_secret || is_masked_by_key(entry));
        }
    }

    fn add(&mut self, text: &'a str) {
        let text = text.trim();
        if !text.is_empty() {
            self.texts.insert(text);
            self.lengths.insert(text.len());
        }
    }

    /// Whether `text` holds a whole secret of at least `shortest` bytes.
    pub fn are_in(&self, text: &str, shortest: usize) -> bool {
        self.lengths.range(shortest..).take_while(|&&length| length <= text.len()).any(|&length| {
            (0..=text.len() - length)
                .any(|at| text.get(at..at + length).is_some_and(|it| self.texts.contains(it)))
        })
    }

    /// `message` with `***` for each secret, and for each part of one: in any letter case, escaped
    /// or not.
    pub fn scrub(&self, message: &str) -> String {
        let fold = |text: &str| -> Vec<char> {
            text.chars().map(|c| c.to_lowercase().next().unwrap_or(c)).collect()
        };
        let starts: Vec<usize> =
            message.char_indices().map(|(at, _)| at).take(MAX_MESSAGE + 1).collect();
        let message = &message[..starts.get(MAX_MESSAGE).copied().unwrap_or(message.len())];
        let chars = fold(message);
        let byte = |position: usize| starts.get(position).copied().unwrap_or(message.len());
        let in_message: HashSet<&[char]> = chars.windows(RUN).collect();
        let fragments = quoted_fragments(&chars);

        let mut runs: HashSet<&[char]> = HashSet::new();
        let mut hidden: Vec<Range<usize>> = Vec::new();
        for secret in
            self.texts.iter().flat_map(|text| [fold(text), fold(&text.escape_debug().to_string())])
        {
            runs.extend(secret.windows(RUN).filter_map(|run| in_message.get(run)));
            // A short secret counts only as a word by itself, or `a` would take every `a` with it.
            if secret.len() < RUN {
                let is_edge = |at: Option<usize>| {
                    at.and_then(|at| chars.get(at)).is_none_or(|c| !c.is_alphanumeric())
                };
                let found =
                    chars.windows(secret.len()).enumerate().filter(|(_, run)| **run == *secret);
                let words = found.filter(|(at, run)| {
                    run.len() > 3 || is_edge(at.checked_sub(1)) && is_edge(Some(at + run.len()))
                });
                hidden.extend(words.map(|(at, run)| at..at + run.len()));
            }
            // As in "invalid character 'h'".
            let is_part = |it: &&Range<usize>| {
                secret.windows(it.len()).any(|run| *run == chars[it.start..it.end])
            };
            hidden.extend(fragments.iter().filter(is_part).cloned());
        }
        hidden.extend(
            chars
                .windows(RUN)
                .enumerate()
                .filter(|(_, run)| runs.contains(run))
                .map(|(at, _)| at..at + RUN),
        );
        hidden.sort_by_key(|range| range.start);
        mask_ranges(message, hidden.into_iter().map(|range| byte(range.start)..byte(range.end)))
            .into_owned()
    }
}

/// What stands between quotes and is too short to be a run.
fn quoted_fragments(chars: &[char]) -> Vec<Range<usize>> {
    let opening = chars.iter().enumerate().filter(|(_, c)| matches!(c, '"' | '\'' | '`'));
    let closed = |(at, quote): (usize, &char)| {
        let length = chars[at + 1..].iter().take(RUN).position(|c| c == quote)?;
        (length > 0).then_some(at + 1..at + 1 + length)
    };
    opening.filter_map(closed).take(32).collect()
}

/// Masks each value that the program computed, if it has one of the tree's secrets in it.
pub(super) fn conceal_computed(tree: &mut Value, raw: &Value) {
    let is_computed = |node: &Value| {
        node.marks.has(Marks::COMPUTED) && !node.is_secret() && node.style().is_some()
    };
    if !tree.any(&mut |node| is_computed(node)) {
        return;
    }
    let copy = tree.clone();
    let secrets = Secrets::of([&copy, raw]);
    tree.walk_mut(&mut |node| {
        // Where the secret is a URL's password, the rest of the URL can still be shown.
        if is_computed(node)
            && node.as_str().is_some_and(|text| secrets.are_in(&super::show::mask_parts(text), 4))
        {
            node.marks.add(Marks::SECRET);
        }
    });
}

/// A field in the `Debug` that the derive writes.
pub struct DebugField<'a> {
    value: Option<&'a dyn fmt::Debug>,
    picture: Value,
}

impl<'a> DebugField<'a> {
    /// A field that is declared secret.
    pub const SECRET: Self = Self { value: None, picture: Value::null() };

    /// Any other field. `names` are those that may mark it as a secret.
    pub fn new(names: &[&str], value: &'a dyn fmt::Debug, picture: Value) -> Self {
        Self {
            value: Some(value).filter(|_| !names.iter().copied().any(spelling::names_a_secret)),
            picture,
        }
    }
}

impl fmt::Debug for DebugField<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(value) = self.value else { return f.write_str(MASK) };
        let secrets = Secrets::of([&self.picture]);
        let is_escaped = |text: &&str| text.escape_debug().count() != text.chars().count();
        if secrets.texts.is_empty() {
            return value.fmt(f);
        }
        // The type's own `Debug` serves unless it shows a secret that the picture would mask.
        let own = format!("{value:?}");
        let mut escaped = secrets.texts.iter().copied().filter(is_escaped);
        if secrets.are_in(&own, 1)
            || escaped.any(|text| own.contains(format!("{text:?}").trim_matches('"')))
        {
            self.picture.standalone().fmt(f)
        } else {
            value.fmt(f)
        }
    }
}
