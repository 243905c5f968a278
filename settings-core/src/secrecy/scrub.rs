//! Finds secrets in text that the program wrote: its messages, its computed values, its `Debug`.

use std::cell::OnceCell;
use std::collections::{BTreeSet, HashSet};
use std::ops::Range;

use super::parts::{mask_ranges, secret_parts};

/// A run of this many characters of a secret is taken for a quotation of it.
const RUN: usize = 5;

/// Longer messages are cut before they are searched.
const MAX_MESSAGE: usize = 2000;

/// The texts of the secrets in some values.
#[derive(Default)]
pub(crate) struct Secrets {
    texts: HashSet<String>,
    lengths: BTreeSet<usize>,
    /// Each run of bytes in them, once it is needed.
    runs: OnceCell<HashSet<[u8; RUN]>>,
}

impl Secrets {
    /// Adds a scalar's text, or its secret parts if it is not secret as a whole.
    pub fn add<'t>(&mut self, text: &'t str, is_secret: bool) {
        let parts =
            if is_secret { Vec::from_iter(Some(0..text.len())) } else { secret_parts(text) };
        let parts = parts.into_iter().map(|part| text[part].trim());
        // A part is cut generously, and the secret in it may end sooner.
        let start = |part: &'t str| {
            part.split(['@', '#', ';']).next().filter(|it| !is_secret && it.len() >= RUN)
        };
        for text in parts.flat_map(|it| [Some(it), start(it)]).flatten().filter(|it| !it.is_empty())
        {
            self.texts.insert(text.to_owned());
            self.lengths.insert(text.len());
        }
    }

    /// Adds the key of a secret table. A short one is too likely to be an ordinary word.
    pub fn add_key(&mut self, key: &str) {
        self.add(key, key.len() >= RUN);
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.texts.iter().map(String::as_str)
    }

    /// The length of the shortest, if there is any.
    pub fn shortest(&self) -> Option<usize> {
        self.lengths.first().copied()
    }

    pub fn have(&self, text: &str) -> bool {
        self.texts.contains(text)
    }

    /// Whether `text` shares a run of bytes with one of them, in any letter case.
    pub fn share_a_run(&self, text: &str) -> bool {
        fn runs(text: &str) -> impl Iterator<Item = [u8; RUN]> {
            let runs =
                text.as_bytes().windows(RUN).filter_map(|run| <[u8; RUN]>::try_from(run).ok());
            runs.map(|run| run.map(|byte| byte.to_ascii_lowercase()))
        }
        let known = || self.runs.get_or_init(|| self.texts().flat_map(runs).collect());
        runs(text).any(|run| known().contains(&run))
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
