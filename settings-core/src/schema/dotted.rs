//! Which settings a key with dots or brackets leads through, as `db.port` and `hosts[0]` do.

use super::shape::{Kind, Shape};
use crate::limits::Limits;
use crate::path::{INCLUDE, Segment, list_index, split_key};

/// A longer key is no path, since the search for a map's key in it is not linear.
const MAX_LENGTH: usize = 1024;

impl Shape {
    /// The parts of `key` in a struct of this shape, unless it is one key there. A map's key keeps
    /// its dots, up to one that is followed by a field of the map's values.
    pub(crate) fn nested<'k>(&self, key: &'k str) -> Option<Vec<&'k str>> {
        if !key.contains(['.', '['])
            || key.len() > MAX_LENGTH
            || key.starts_with('[')
            || self.takes_any_key()
        {
            return None;
        }
        let (mut shape, mut rest, mut parts) = (self, key, Vec::new());
        while let Some((part, after)) = shape.first_part(rest)
            && let Some(inner) = shape.under(part).filter(|_| parts.len() < Limits::MAX_DEPTH)
        {
            parts.push(part);
            (shape, rest) = (inner, after);
        }
        parts.extend(Some(rest).filter(|it| !it.is_empty()));
        (parts.len() > 1).then_some(parts)
    }

    /// The shape under a key, which in a list is a position.
    pub(crate) fn under(&self, key: &str) -> Option<&Self> {
        let item = list_index(key).and_then(|it| self.child(&Segment::Index(it)));
        item.or_else(|| self.child(&Segment::Key(key.into())))
    }

    /// The first part of `key` in this shape, and the rest; or nothing if it is all one key.
    pub(crate) fn first_part<'k>(&self, key: &'k str) -> Option<(&'k str, &'k str)> {
        let (head, rest) = split_key(key)?;
        match &self.kind {
            _ if key.starts_with('[') => Some((head, rest)),
            Kind::List(_) => Some((head, rest)),
            Kind::Map(item) if item.is_leaf() => None,
            Kind::Map(item) => key.match_indices(['.', '[']).find_map(|(at, sign)| {
                let rest = &key[at + usize::from(sign == ".")..];
                let is_inside = match &item.kind {
                    Kind::List(_) | Kind::Map(_) => sign == "[",
                    _ => item.claims(split_key(rest)?.0) || rest == INCLUDE && !item.is_leaf(),
                };
                is_inside.then(|| (&key[..at], rest))
            }),
            _ if self.claims(key) || !self.claims(head) => None,
            _ => self.under(head).filter(|it| !it.is_leaf()).map(|_| (head, rest)),
        }
    }

    /// In a map: the entry that `key` starts with, and the rest, if the type settles that. It is
    /// for a format in which every other dot nests.
    #[cfg(feature = "properties")]
    pub(crate) fn split_entry<'k>(&self, key: &'k str) -> Option<(&'k str, &'k str)> {
        let Kind::Map(item) = &self.kind else { return None };
        let has_no_keys = match &item.kind {
            Kind::Map(_) => return None,
            Kind::List(item) => item.is_leaf(),
            _ => item.is_leaf(),
        };
        self.first_part(key).or(has_no_keys.then_some((key, "")))
    }
}
