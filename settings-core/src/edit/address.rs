//! Finds what a caller's path names in a file's tree.

use super::parse::parse;
use crate::format::write::{Syntax, Writer};
use crate::path::{KeyPath, Segment, list_index};
use crate::secrecy::Secrecy;
use crate::spelling;
use crate::text::Text;
use crate::value::template::{self, Piece};
use crate::value::{Data, Marks, Value};

/// A part of a path, and whether it matches only as it is spelt.
pub(super) type Part = (Segment, bool);

pub(super) type Address = Vec<Part>;

/// The node at a path that is spelt as the tree spells it.
pub(crate) fn at<'v>(tree: &'v Value, path: &[Segment]) -> Option<&'v Value> {
    path.iter().try_fold(tree, |node, segment| match segment {
        Segment::Key(key) => node.get(key),
        Segment::Index(index) => node.as_list()?.get(*index),
    })
}

pub(super) fn at_mut<'v>(tree: &'v mut Value, path: &[Segment]) -> Option<&'v mut Value> {
    path.iter().try_fold(tree, |node, segment| match (segment, &mut node.data) {
        (Segment::Key(key), Data::Table(entries)) => {
            entries.iter_mut().find(|entry| entry.key == *key).map(|entry| &mut entry.value)
        }
        (Segment::Index(index), Data::List(items)) => items.get_mut(*index),
        _ => None,
    })
}

/// How many parts of `path` the tree has.
pub(super) fn depth_in(tree: &Value, path: &[Segment]) -> usize {
    (1..=path.len()).take_while(|&depth| at(tree, &path[..depth]).is_some()).count()
}

/// The table's own key for `key`. If several are alike it is a map, in which spelling counts.
pub(super) fn spelt(table: &Value, key: &Text, is_alike: fn(&str, &str) -> bool) -> Text {
    let mut alike = table.table_entries().iter().filter(|entry| is_alike(&entry.key, key));
    match (alike.next(), alike.next()) {
        (Some(only), None) => only.key.clone(),
        _ => key.clone(),
    }
}

pub(super) fn is_alike(known: &str, key: &str) -> bool {
    spelling::means(key, known, spelling::Keys::Untyped)
}

/// `value` inside one table for each key of `path`.
pub(super) fn nest(value: Value, path: &[Segment]) -> Value {
    path.iter().rev().fold(value, |value, step| match step {
        Segment::Key(key) => Value::table([(&**key, value)]),
        Segment::Index(index) => Value::table([(index.to_string(), value)]),
    })
}

/// `address` as the tree spells it, as far as the tree has it.
pub(super) fn resolve(tree: &Value, address: &[Part], syntax: Syntax) -> Vec<Segment> {
    if syntax == Syntax::Dotenv && !address.is_empty() {
        return variable(tree, address);
    }
    let mut node = Some(tree);
    let step = |(segment, is_exact): &Part| {
        let segment = match (segment, node) {
            (Segment::Key(key), Some(list)) if list.as_list().is_some() => {
                list_index(key).map_or_else(|| segment.clone(), Segment::Index)
            }
            (Segment::Key(key), Some(table)) if !is_exact => {
                Segment::Key(spelt(table, key, is_alike))
            }
            _ => segment.clone(),
        };
        node = node.and_then(|node| at(node, std::slice::from_ref(&segment)));
        segment
    };
    address.iter().map(step).collect()
}

/// A variable's name, and after it any path into the JSON that the variable holds. `A_B` and `AB`
/// are two variables, so only letter case is forgiven.
fn variable(tree: &Value, address: &[Part]) -> Vec<Segment> {
    let segments = || address.iter().map(|(segment, _)| segment.clone());
    let known = |name: &str| match address[0].1 {
        true => name.into(),
        false => spelt(tree, &name.into(), str::eq_ignore_ascii_case),
    };
    let words = segments().map(|segment| match segment {
        Segment::Key(key) => key.to_string(),
        Segment::Index(index) => index.to_string(),
    });
    let words: Vec<String> = words.collect();
    let dotted = known(&words.join("."));
    if words.len() == 1 || tree.get(&dotted).is_some() {
        return vec![Segment::Key(dotted)];
    }
    let words: Vec<String> = words.iter().map(|word| spelling::upper_snake(word)).collect();
    let name = |length: usize| known(&words[..length].join("__"));
    // A deeper variable beats JSON in a shallower one.
    let is_holder = |&length: &usize| {
        let value = tree.get(&name(length));
        value.is_some_and(|it| {
            length == words.len() || embedded(it, Writer::new(Syntax::Dotenv)).is_some()
        })
    };
    let length = (1..=words.len()).rev().find(is_holder).unwrap_or(words.len());
    [Segment::Key(name(length))].into_iter().chain(segments().skip(length)).collect()
}

/// The list or table that an INI or dotenv value spells in JSON.
pub(super) fn embedded(value: &Value, writer: Writer) -> Option<Value> {
    if !writer.syntax.is_untyped() || value.marks.has(Marks::TEMPLATE) {
        return None;
    }
    let text = unescaped(value.as_str()?, writer)?;
    parse(&text.into(), Syntax::Json, &None)
        .ok()
        .filter(|it| it.is_table() || it.as_list().is_some())
}

/// The text that the loader makes of `text`; `None` if that takes a reference.
fn unescaped(text: &str, writer: Writer) -> Option<String> {
    if !writer.interpolates() {
        return Some(text.to_owned());
    }
    let literal = |piece| if let Piece::Literal(text) = piece { Some(text) } else { None };
    template::parse(text)?.into_iter().map(literal).collect()
}

/// If `path` leads into JSON that a value holds: how long that value's own path is, the JSON's
/// tree, and the rest of the address.
pub(super) fn enter<'a>(
    tree: &Value,
    address: &'a [Part],
    path: &[Segment],
    writer: Writer,
) -> Option<(usize, Value, &'a [Part])> {
    let depth = Some(depth_in(tree, path)).filter(|&depth| depth < path.len())?;
    let inner = embedded(at(tree, &path[..depth])?, writer)?;
    Some((depth, inner, &address[address.len() - (path.len() - depth)..]))
}

/// A copy of the value at `address`, for a caller to keep.
pub(super) fn get(tree: &Value, address: &[Part], writer: Writer) -> Option<Value> {
    let path = resolve(tree, address, writer.syntax);
    let mut value = match enter(tree, address, &path, writer) {
        Some((_, inner, rest)) => get(&inner, rest, Writer::new(Syntax::Json))?,
        None => {
            let mut value = at(tree, &path)?.clone();
            value.walk_mut(&mut |node| {
                if let Data::Scalar(text, _) = &mut node.data
                    && let Some(plain) = unescaped(text, writer)
                {
                    *text = plain.into();
                }
            });
            value
        }
    };
    value.detach();
    // Away from its key, nothing else would mask it.
    let is_secret = |it: &Segment| matches!(it, Segment::Key(key) if names_a_secret(key));
    Some(if path.iter().any(is_secret) { value.secret() } else { value })
}

/// Whether a key makes its value a secret. A variable's name is a whole path, in which any key may.
pub(crate) fn names_a_secret(key: &str) -> bool {
    let holders = key.match_indices("__").map(|(end, _)| &key[..end]);
    holders.chain([key]).any(Secrecy::is_implied_by)
}

pub(super) fn shown(path: &[Segment]) -> KeyPath {
    KeyPath(path.to_vec())
}
