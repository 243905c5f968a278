//! Makes every copy of a secret in a document a secret: a YAML alias, a part that is included twice,
//! or a key of INI's `[DEFAULT]`.
//!
//! This goes by where the document puts the value, and so holds even if that place loses the merge.

use std::collections::HashSet;

use crate::schema::{Kind, PROFILE, Shape};
use crate::secrecy::Secrecy;
use crate::span::Span;
use crate::text::Text;
use crate::value::{Data, Entry, KeyMask, Marks, Value};

/// `tables` are one document's, with its includes.
pub(super) fn conceal_aliases(root: &Shape, tables: &mut [Value], has_copies: bool) {
    let mut found = Found::default();
    let mut seen = HashSet::new();
    for table in tables.iter().filter(|_| has_copies) {
        table.any(&mut |it| {
            found.repeated.extend(place(it).and_then(|place| seen.replace(place)));
            false
        });
    }
    for table in tables.iter() {
        found.value(root, table, Secrecy::ByName);
        let profiles = entries(table).filter(|it| &*it.key == PROFILE);
        for profile in profiles.flat_map(|it| entries(&it.value)) {
            found.value(root, &profile.value, Secrecy::ByName);
        }
    }
    for table in tables.iter_mut().filter(|_| !found.values.is_empty()) {
        table.walk_mut(&mut |it| {
            if it.marks.has(Marks::ALIASED) && found.values.contains(&it.span)
                || place(it).is_some_and(|it| found.included.contains(&it))
            {
                it.secrecy = Secrecy::Secret;
            }
            if let Data::Table(entries) = &mut it.data {
                let copied = entries.iter_mut().filter(|it| {
                    found.entries.contains(&it.key_span())
                        || found.values.contains(&it.key_span()) && it.key_span() != it.value.span
                });
                copied.for_each(|it| it.mask = KeyMask::Key);
            }
        });
    }
}

/// What is the same for all copies of a scalar. A file that includes itself is two sources.
fn place(value: &Value) -> Option<(u32, Text)> {
    let Data::Scalar(text, _) = &value.data else { return None };
    Some((value.span.offset, text.clone()))
}

fn entries(value: &Value) -> impl Iterator<Item = &Entry> {
    let layers =
        if let Data::Layers(all) = &value.data { all } else { std::slice::from_ref(value) };
    layers.iter().flat_map(Value::table_entries)
}

/// The spans of the secrets that have aliases. An alias has the span of its anchor.
#[derive(Default)]
struct Found {
    values: HashSet<Span>,
    /// The keys of secret maps, which `<<` may copy.
    entries: HashSet<Span>,
    /// The scalars that includes or `[DEFAULT]` have put in more than one place.
    repeated: HashSet<(u32, Text)>,
    /// Those of them that are a secret in one.
    included: HashSet<(u32, Text)>,
}

impl Found {
    fn is_copy(&self, value: &Value) -> bool {
        value.marks.has(Marks::ALIASED)
            || place(value).is_some_and(|it| self.repeated.contains(&it))
    }

    fn value(&mut self, shape: &Shape, value: &Value, outer: Secrecy) {
        let secrecy = outer.decide("", shape.secrecy);
        // Text may spell a whole list or table, with secrets anywhere in it.
        let spells_secret = |text: &str| {
            secrecy.of_scalar().is_secret()
                || shape.is_secret()
                || !shape.is_leaf()
                    && !matches!(shape.kind, Kind::Any)
                    && text.trim_start().starts_with(['{', '['])
                    && text.contains('"')
        };
        if self.is_copy(value) && (secrecy.is_secret() || value.as_str().is_some_and(spells_secret))
        {
            self.values.insert(value.span);
            self.included.extend(place(value).filter(|it| self.repeated.contains(it)));
        }
        if let Kind::Untagged(choice) = &shape.kind {
            return choice
                .variants
                .iter()
                .for_each(|it| self.value(it.shape(), value, it.secrecy(secrecy)));
        }
        let item = if let Kind::List(item) = &shape.kind { item } else { Shape::any() };
        match &value.data {
            Data::Layers(all) => all.iter().for_each(|it| self.value(shape, it, outer)),
            Data::List(all) => all.iter().for_each(|it| self.value(item, it, secrecy)),
            Data::Table(all) => all.iter().for_each(|it| self.entry(shape, it, secrecy)),
            _ => {}
        }
    }

    fn entry(&mut self, holder: &Shape, entry: &Entry, outer: Secrecy) {
        let (key, value) = (&*entry.key, &entry.value);
        let secrecy = outer.decide("", holder.secrecy);
        match &holder.kind {
            Kind::Section(section) => match section.find(key).map(|it| &section.fields[it]) {
                Some(field) if field.flatten => self.entry(&field.shape, entry, secrecy),
                Some(field) => self.value(&field.shape, value, secrecy),
                None => {
                    let (mut shape, mut secrecy) = (holder, secrecy.under(key));
                    for part in holder.nested(key).unwrap_or(vec![key]) {
                        shape = shape.under(part).unwrap_or(Shape::any());
                        secrecy = secrecy.decide(part, shape.secrecy);
                    }
                    self.value(shape, value, secrecy)
                }
            },
            // Another layer may be the one that chooses the variant.
            Kind::Enum(choice) | Kind::Untagged(choice)
                if choice.tag.is_some() || choice.form.accepts.is_some() =>
            {
                choice.variants.iter().for_each(|it| self.entry(it.shape(), entry, secrecy))
            }
            Kind::Enum(choice) => {
                for variant in choice.find(key).map(|it| &choice.variants[it]).into_iter() {
                    self.value(variant.shape(), value, variant.secrecy(secrecy));
                }
            }
            Kind::Map(item) => {
                if secrecy.is_secret() && self.is_copy(value) {
                    self.entries.insert(entry.key_span());
                }
                self.value(item, value, secrecy.under(key))
            }
            // The key is an index, or an operator over a list.
            Kind::List(item) if value.as_list().is_none() => self.value(item, value, secrecy),
            Kind::List(_) => self.value(holder, value, secrecy),
            _ => {
                let shape = holder.own_field(key).map_or(Shape::any(), |field| &field.shape);
                self.value(shape, value, secrecy.under(key))
            }
        }
    }
}
