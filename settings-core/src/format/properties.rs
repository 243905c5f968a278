//! Java's `.properties`: `key=value` lines, with escapes.

use std::collections::HashMap;

use super::input::{TableBuilder, entry, guard_swallowed_keys, split_line};
use super::outline::{Looks, Sort};
use super::{Format, FormatError, Input};
use crate::path::{list_index, split_key};
use crate::secrecy::Secrecy;
use crate::text::Text;
use crate::value::{Data, Entry, KeyMask, Marks, Value};

/// Java's `.properties`, read as `Properties.load` reads it. Needs the `properties` feature.
///
/// Dots and brackets in a key nest as they do for Spring, and a map's keys keep their dots.
#[derive(Clone, Copy, Debug, Default)]
pub struct Properties;

const BLANK: [char; 3] = [' ', '\t', '\u{C}'];

impl Format for Properties {
    fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
        let (mut table, mut rest) = (TableBuilder::default(), input.text());
        let mut last: Option<(Text, usize)> = None;
        let mut had_colon = false;
        while let Some(line) = Line::next(&mut rest, input) {
            let (mut entry, looks, has_colon) = line.entry(input)?;
            // A file seldom changes its sign.
            let looks = if has_colon && !had_colon { Looks::Doubtful } else { looks };
            let before = &input.text()[..entry.offset as usize];
            let indent = before.len() - before.trim_end_matches(BLANK).len();
            let expected = |key: &str| input.expected(&input.parts(key).unwrap_or(vec![key]));
            let written = &input.text()[before.len()..input.text().len() - rest.len()];
            entry.value = guard_swallowed_keys(entry.value, written, |it| expected(it).is_secret);
            let is_rest = last.as_ref().is_some_and(|(last, its_indent)| {
                let looks = if indent > *its_indent { looks.indented() } else { looks };
                let is_sibling = || {
                    let head = |key| split_key(key).filter(|it| !it.1.is_empty()).map(|it| it.0);
                    head(last).is_some_and(|it| head(&entry.key) == Some(it))
                };
                looks != Looks::Usual
                    && looks.may_be_rest(expected(&entry.key))
                    && expected(last).may_be_secret()
                    && !(expected(&entry.key).is_hidden && is_sibling())
            });
            if is_rest {
                (entry.mask, entry.value) = (KeyMask::Key, entry.value.secret());
            } else {
                (last, had_colon) = (Some((entry.key.clone(), indent)), has_colon);
            }
            table.replace_in(entry, input, |input, key| {
                input.is_secret_key(&input.parts(key).unwrap_or(vec![key]))
            });
        }
        let mut keys = Vec::new();
        for entry in &table.entries {
            // A masked key may still be a setting of a type that does not show its fields.
            let nests =
                |it: &Vec<&str>| entry.mask == KeyMask::None || input.expected(it).is_hidden;
            let parts = input.parts(&entry.key).filter(nests);
            let parts = parts.unwrap_or(vec![&entry.key]);
            input.check_depth(parts.len(), entry.offset as usize)?;
            keys.push((parts, entry));
        }
        Ok(Value::new(Data::Table(nest(keys, 0, input)?)).at_offset(0))
    }
}

fn invalid(message: &str, offset: usize) -> FormatError {
    FormatError::new(format!("invalid .properties: {message}")).at_offset(offset)
}

/// The characters of a line and of those that continue it, each with its offset.
struct Line(Vec<(usize, char)>);

impl Line {
    /// Takes the next one that is not blank or a comment from `rest`.
    fn next(rest: &mut &str, input: &Input<'_>) -> Option<Self> {
        let mut chars = Vec::new();
        while !rest.is_empty() {
            let (line, after) = split_line(rest.trim_start_matches(BLANK));
            *rest = after.get(1..).unwrap_or_default();
            if chars.is_empty() && (line.is_empty() || line.starts_with(['#', '!'])) {
                continue;
            }
            chars.extend(line.char_indices().map(|(at, c)| (input.offset_of(line) + at, c)));
            if (line.len() - line.trim_end_matches('\\').len()).is_multiple_of(2) {
                break;
            }
            chars.pop();
        }
        (!chars.is_empty()).then_some(Self(chars))
    }

    /// Its entry, how it looks, and whether its sign is a colon.
    fn entry(&self, input: &Input<'_>) -> Result<(Entry, Looks, bool), FormatError> {
        let (chars, mut is_escaped) = (&self.0[..], false);
        let ends_key = |&(_, c): &(usize, char)| {
            let ends = !is_escaped && (matches!(c, '=' | ':') || BLANK.contains(&c));
            is_escaped = c == '\\' && !is_escaped;
            ends
        };
        let (key, after) = chars.split_at(chars.iter().position(ends_key).unwrap_or(chars.len()));
        let (value, looks) = match without_blanks(after) {
            [] | [(_, '='), (_, '=')] => {
                (without_blanks(after).get(1..).unwrap_or_default(), Looks::Odd)
            }
            [(_, '=')] => (&[][..], Looks::Doubtful),
            [(_, '=' | ':'), value @ ..] => (without_blanks(value), Looks::Usual),
            value => (value, Looks::Doubtful),
        };
        let has_colon = matches!(without_blanks(after), [(_, ':'), ..]);
        let offset = value.first().map_or(chars[0].0, |it| it.0);
        let value = Value::text(unescape(value)?).at_offset(offset);
        Ok((entry(input.share(unescape(key)?.into()), chars[0].0, value), looks, has_colon))
    }
}

fn without_blanks(chars: &[(usize, char)]) -> &[(usize, char)] {
    &chars[chars.iter().take_while(|it| BLANK.contains(&it.1)).count()..]
}

/// `\uXXXX` is a unit of UTF-16, so two of them may make one character.
fn unescape(chars: &[(usize, char)]) -> Result<String, FormatError> {
    let (mut units, mut rest) = (Vec::new(), chars.iter().copied());
    while let Some((offset, c)) = rest.next() {
        let c = match (c == '\\').then(|| rest.next()).flatten().map(|it| it.1) {
            Some('u') => {
                let unit =
                    (0..4).try_fold(0, |sum, _| Some(sum * 16 + rest.next()?.1.to_digit(16)?));
                let why = "`\\u` takes four hexadecimal digits; write a backslash as \\\\";
                units.push(unit.ok_or_else(|| invalid(why, offset))? as u16);
                continue;
            }
            Some('t') => '\t',
            Some('n') => '\n',
            Some('r') => '\r',
            Some('f') => '\u{C}',
            escaped => escaped.unwrap_or(c),
        };
        units.extend_from_slice(c.encode_utf16(&mut [0; 2]));
    }
    String::from_utf16(&units)
        .map_err(|_| invalid("a `\\u` escape is half of a character", chars[0].0))
}

/// The parts of a key, and its entry.
type Key<'e> = (Vec<&'e str>, &'e Entry);

/// `key` from its `part` on, with the brackets of the later parts.
fn rest_of(key: &str, part: &str) -> String {
    let (before, rest) = key.split_at(part.as_ptr().addr() - key.as_ptr().addr());
    let after = &rest[part.len()..];
    format!("{part}{}", after.strip_prefix(']').filter(|_| before.ends_with('[')).unwrap_or(after))
}

/// The entries of the table that these keys share `depth` parts of. Where `a` has a value, `a.b`
/// stays one key beside it.
fn nest(keys: Vec<Key<'_>>, depth: usize, input: &Input<'_>) -> Result<Vec<Entry>, FormatError> {
    let ends = keys.iter().filter(|it| it.0.len() == depth + 1);
    let values: HashMap<&str, u32> = ends.map(|it| (it.0[depth], it.1.offset)).collect();
    let (mut table, mut groups) = (TableBuilder::default(), Vec::<Vec<Key<'_>>>::new());
    for (parts, entry) in keys {
        if let Some(&first) = values.get(parts[depth]) {
            let mut own = Entry { key: rest_of(&entry.key, parts[depth]).into(), ..entry.clone() };
            // The tables that the key would have led through are not there to make it a secret.
            if parts[depth..parts.len() - 1].iter().any(|it| Secrecy::is_implied_by(it))
                && !input.expected(&parts).is_field
            {
                own.value.conceal();
            }
            // In a map, `a[0]` beside the list `a` would be taken for another entry.
            let is_item = parts.len() > depth + 1 && {
                let whole = input.expected(&parts[..=depth]);
                whole.sort == Sort::List && !whole.is_field
            };
            let twin = table.find(&own.key).map(|it| table.entries[it].offset);
            if let Some(other) = twin.or(is_item.then_some(first)) {
                let (first, second) = (other.min(entry.offset), other.max(entry.offset));
                return Err(FormatError::duplicate("two keys mean the same", first, second));
            }
            table.entries.push(own);
            groups.push(Vec::new());
            continue;
        }
        let found = table.find(parts[depth]).unwrap_or_else(|| {
            table.entries.push(Entry { key: parts[depth].into(), ..entry.clone() });
            groups.push(Vec::new());
            groups.len() - 1
        });
        if entry.mask == KeyMask::None {
            table.entries[found].mask = KeyMask::None;
        }
        groups[found].push((parts, entry));
    }
    for (entry, group) in table.entries.iter_mut().zip(groups).filter(|it| !it.1.is_empty()) {
        let is_bracketed = |(parts, entry): &Key<'_>| {
            entry.key[..parts[depth + 1].as_ptr().addr() - entry.key.as_ptr().addr()].ends_with('[')
        };
        let may_be_list = group.iter().all(is_bracketed);
        let mut inner = nest(group, depth + 1, input)?;
        let count = inner.len();
        let is_list = may_be_list
            && inner.iter().all(|it| {
                list_index(&it.key).is_some_and(|at| at < count && at.to_string() == *it.key)
            });
        let value = if is_list {
            inner.sort_by_key(|it| list_index(&it.key));
            Value::list(inner.into_iter().map(|it| it.value))
        } else {
            Value::new(Data::Table(inner))
        };
        entry.value = Value { marks: Marks::FROM_DOTS, ..value.at_offset(entry.offset as usize) };
    }
    Ok(table.entries)
}
