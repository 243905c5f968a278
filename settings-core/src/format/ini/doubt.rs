//! Finds the lines that one type would read otherwise than another, for an editor that has none.
//!
//! It has no rule for what a line means: it gives the reader's own rules each answer a type can.

use super::line::{
    BLANK, header_names, indent_of, is_blank_or_comment, quoted, split_comment, split_key,
};
use crate::format::Input;
use crate::format::outline::{Expected, Sort};
use crate::format::statement::Doubt;
use crate::text::Text;

/// Each answer that a type can give for a key.
fn answers() -> impl Iterator<Item = Expected> {
    let with = |is_field| move |sort| Expected { sort, is_field, ..Expected::default() };
    let sorts = [Sort::Any, Sort::Bool, Sort::List, Sort::Table, Sort::Other];
    sorts
        .map(with(false))
        .into_iter()
        .chain(sorts.map(with(true)))
        .chain([with(false)(Sort::Nothing)])
}

/// Whether `decide` has two outcomes for `line`. It is given what a type has under a key of the
/// section at hand, and under a header's names.
pub(super) fn depends_on_type<R: PartialEq>(
    line: &str,
    mut decide: impl FnMut(&dyn Fn(&str) -> Expected, &dyn Fn(&[&str]) -> Expected) -> R,
) -> bool {
    // A line has at most two keys: the one before its first colon, and the one before its `=`.
    let head = line.split_once(':').map(|it| it.0.trim_end());
    let pairs = answers().flat_map(|one| answers().map(move |other| (one, other)));
    let mut outcomes = pairs.map(|(for_head, other)| {
        let key = |key: &str| match key {
            _ if key.starts_with('[') => Expected { is_field: false, ..other },
            _ if Some(key) == head => for_head,
            _ => other,
        };
        decide(&key, &|_| other)
    });
    let first = outcomes.next();
    outcomes.any(|it| Some(it) != first)
}

/// Each key that a line may have, with the text after its sign.
fn readings(line: &str) -> impl Iterator<Item = (&str, &str)> {
    let usual = split_key(line).map(|(key, lead)| (key, &line[lead..]));
    let alone = (split_comment(line, true).0, "");
    usual.into_iter().chain(line.split_once(':')).chain([alone])
}

fn opens_quote(value: &str) -> bool {
    let value = value.trim_start_matches(BLANK);
    ['"', '\''].into_iter().any(|it| value.starts_with(it) && quoted(&value[1..], it).is_none())
}

/// The lines from the statement that `text` starts with up to the next on which all types agree.
pub(super) fn extent(text: &str, mut indent: usize, section: &[&str], input: &Input<'_>) -> Doubt {
    let path = |names: &[&str]| Vec::from_iter(names.iter().map(|it| Text::from(*it)));
    let start = input.offset_of(text);
    let mut doubt = Doubt { range: start..start, sections: vec![path(section)], keys: Vec::new() };
    let (mut is_wrapped, mut has_open_quote) = (false, false);
    for whole in text.split(['\n', '\r']).filter(|it| !is_blank_or_comment(it)) {
        let line = whole.trim();
        let header = line.strip_prefix('[').and_then(header_names);
        if !doubt.range.is_empty() {
            // After a header that may be none, only the next one settles which section it is.
            let is_certain = doubt.sections.len() == 1 || header.is_some();
            if indent_of(whole) <= indent && is_certain && !is_wrapped && !has_open_quote {
                break;
            }
            indent = indent.min(indent_of(whole));
        }
        doubt.sections.extend(header.map(|it| path(&it.0)));
        for (key, value) in readings(line) {
            let key = key.trim_end();
            doubt.keys.extend([key, key.trim_end_matches("[]")].map(Text::from));
            has_open_quote |= opens_quote(value);
        }
        is_wrapped = split_comment(line, false).0.ends_with('\\');
        doubt.range.end = input.range_of(line).end;
    }
    doubt
}
