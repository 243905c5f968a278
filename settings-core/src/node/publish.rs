//! Turns the merged tree into the layout that files have.

use super::tree::{Content, Node, Pair};
use crate::diagnostic::{Culprit, Found};
use crate::secrecy::{Secrecy, Secrets};
use crate::span::Span;
use crate::text::Text;
use crate::value::{Data, Entry, KeyMask, Marks, Style, Value};

impl Node {
    /// This node as a value: with no slots for what is not set, and with flattened fields' keys in
    /// their parent's table. Origins and verdicts go along; history does not.
    pub(crate) fn to_value(&self) -> Value {
        let mut value = self.to_shallow_value();
        match (&self.content, &mut value.data) {
            (Content::List(nodes), Data::List(items)) => {
                items.extend(nodes.iter().map(Self::to_value))
            }
            (_, Data::Table(entries)) => self.add_entries(KeyMask::None, entries),
            _ => {}
        }
        value
    }

    /// This node without what is inside it.
    pub(crate) fn to_shallow_value(&self) -> Value {
        let data = match &self.content {
            Content::Unset | Content::Null => Data::Null,
            Content::Scalar(text, style) => Data::Scalar(text.clone(), *style),
            Content::Opaque | Content::Pending(_) => Data::Opaque,
            Content::Broken(defect) => Data::Broken(defect.clone()),
            Content::List(_) => Data::List(Vec::new()),
            Content::Map(..) | Content::Fields(..) => Data::Table(Vec::new()),
        };
        let marks = self.marks.within(Marks::KEPT);
        Value { data, span: self.span, secrecy: self.secrecy, marks }
    }

    fn add_entries(&self, mask: KeyMask, entries: &mut Vec<Entry>) {
        match &self.content {
            Content::Map(pairs, _) => entries.extend(pairs.iter().map(|pair| Entry {
                mask: if pair.key.is_secret() { KeyMask::Key } else { mask },
                offset: pair.key.span.offset,
                ..Entry::new(pair.as_ref().clone(), pair.value.to_value())
            })),
            Content::Fields(layout, slots) => {
                for (index, slot) in slots.iter().enumerate().filter(|(_, it)| !it.is_unset()) {
                    match layout.slots.get(index) {
                        Some(Some(name)) => {
                            entries.push(Entry::new(Text::Static(name), slot.to_value()))
                        }
                        Some(None) => slot.add_entries(mask, entries),
                        None => slot.add_entries(KeyMask::Value, entries),
                    }
                }
            }
            _ => {}
        }
    }

    /// The items of a list, or the slots of a struct.
    pub(crate) fn into_slots(self) -> Vec<Node> {
        if let Content::List(all) | Content::Fields(_, all) = self.content {
            all
        } else {
            Vec::new()
        }
    }

    /// Takes a table apart into the keys that a file would have for it.
    pub(crate) fn into_pairs(self) -> Vec<Pair> {
        let (layout, slots) = match self.content {
            Content::Map(pairs, _) => return pairs,
            Content::Fields(layout, slots) => (layout, slots),
            _ => return Vec::new(),
        };
        let mut pairs = Vec::new();
        for (index, value) in slots.into_iter().enumerate().filter(|(_, it)| !it.is_unset()) {
            match layout.slots.get(index) {
                Some(Some(name)) => {
                    let key = Self::new(Content::Scalar(Text::Static(name), Style::Text));
                    pairs.push(Pair { key: Self { span: value.span, ..key }, value });
                }
                _ => pairs.extend(value.into_pairs()),
            }
        }
        pairs
    }

    /// The texts that are masked when any of these is shown, and those that they were made from.
    pub(crate) fn secrets(nodes: &[&Self]) -> Secrets {
        let mut secrets = Secrets::default();
        for node in nodes {
            node.to_value().add_secrets(Secrecy::ByName, &mut secrets);
            node.any(&mut |it| {
                it.extra
                    .iter()
                    .flat_map(|it| &it.former_secrets)
                    .for_each(|text| secrets.add(text, true));
                for other in it.alternatives() {
                    Self::secrets(&[other]).texts().for_each(|text| secrets.add(text, true));
                }
                false
            });
        }
        secrets
    }
}

impl Culprit for Node {
    fn describe(&self) -> (Found, Span) {
        self.to_shallow_value().describe()
    }
}
