//! Compares the tree that a file should hold with the one that it reads as.

use crate::format::write::{Syntax, Writer};
use crate::path::Segment;
use crate::value::scalar::Natural;
use crate::value::{Data, KeyIndex, Marks, Value};

#[derive(Clone, Copy)]
pub(super) struct Comparison {
    pub syntax: Syntax,
    /// Whether to pass over what YAML's aliases share.
    pub skips_aliased: bool,
}

impl Comparison {
    pub fn exact(syntax: Syntax) -> Self {
        Self { syntax, skips_aliased: false }
    }

    pub fn agrees(self, wanted: &Value, found: &Value) -> bool {
        self.difference(wanted, found).is_none()
    }

    /// The path of the first difference.
    pub fn difference(self, wanted: &Value, found: &Value) -> Option<Vec<Segment>> {
        let under = |segment, rest: Vec<Segment>| [vec![segment], rest].concat();
        match (&wanted.data, &found.data) {
            _ if self.skips(wanted) || self.skips(found) => None,
            (Data::List(wanted), Data::List(found)) if wanted.len() == found.len() => {
                wanted.iter().zip(found).enumerate().find_map(|(index, (wanted, found))| {
                    Some(under(Segment::Index(index), self.difference(wanted, found)?))
                })
            }
            (Data::Table(wanted), Data::Table(found)) => {
                let (mut in_wanted, mut in_found) = (KeyIndex::default(), KeyIndex::default());
                let changed = wanted.iter().find_map(|entry| {
                    let rest = match in_found.find(found, &entry.key) {
                        Some(at) => self.difference(&entry.value, &found[at].value),
                        None => (!self.skips(&entry.value)).then(Vec::new),
                    };
                    Some(under(Segment::Key(entry.key.clone()), rest?))
                });
                changed.or_else(|| {
                    let mut counted = found.iter().filter(|entry| !self.skips(&entry.value));
                    let added = counted.find(|entry| in_wanted.find(wanted, &entry.key).is_none());
                    Some(vec![Segment::Key(added?.key.clone())])
                })
            }
            _ => (!self.scalars_agree(wanted, found)).then(Vec::new),
        }
    }

    fn skips(self, value: &Value) -> bool {
        self.skips_aliased && value.marks.has(Marks::ALIASED)
    }

    fn scalars_agree(self, wanted: &Value, found: &Value) -> bool {
        let writer = Writer::new(self.syntax);
        let is_reference = |value: &Value| value.marks.has(Marks::TEMPLATE);
        match (wanted.natural(), found.natural()) {
            _ if is_reference(wanted) != is_reference(found) => false,
            (None, None) => wanted.is_null() && found.is_null(),
            (None, Some(_)) => wanted.is_null() && self.syntax.is_untyped() && found.is_blank(),
            (Some(_), None) => false,
            // In INI, `""` is a string, and nothing at all is a null.
            (Some(Natural::Text("")), _) if self.syntax == Syntax::Ini => {
                found.as_str() == Some("") && wanted.is_blank() == found.is_blank()
            }
            (Some(Natural::Text(wanted)), Some(Natural::Text(found))) => wanted == found,
            _ if self.syntax.is_untyped() => {
                writer.inline(wanted).ok().as_deref() == found.as_str()
            }
            _ => writer.inline(wanted) == writer.inline(found),
        }
    }
}
