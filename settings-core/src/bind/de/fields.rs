//! Asks a type that hides its fields whether it has one of some name, before there is any value.

use super::error::Refusal;
use super::readings::{Want, samples};
use super::slots::{Offer, Slots};
use super::solver::{Expectation, Read, Solver};
use crate::node::{Builder, Node};
use crate::schema::probe::NO_NAME;
use crate::spelling::{self, Keys};
use crate::text::Text;
use crate::value::Value;

/// These end the search in a type that holds itself.
const MAX_TABLES: usize = 1000;
const MAX_OPTIONAL_KEYS: usize = 200;

/// A key that is a tag, and the names that it may have.
type Tag = (String, &'static [&'static str]);

/// Whether a struct in the type, under any tags, takes this key. A map takes any, and does not count.
/// Behind a struct that adds a prefix to its keys nothing can be seen, so there any name may be one
/// if it has several words.
pub(super) fn has_field(read: Read<'_>, name: &str) -> bool {
    // Each is a choice of variants, and the tags that were known before it.
    let mut open = vec![(Vec::<(String, &str)>::new(), Vec::<Tag>::new())];
    for _ in 0..MAX_TABLES {
        let Some((chosen, mut known)) = open.pop() else { break };
        let entries = chosen.iter().map(|(tag, variant)| (tag.clone(), Value::from(*variant)));
        let table = Builder::default().value(Value::table(entries));
        let mut solver = Solver::made_up(read, &table);
        if spelling::upper_snake(name).contains('_') && solver.needs_prefix() {
            return true;
        }
        let mut tried = Vec::new();
        // A variant that is complete hides the later ones, so each step is looked at.
        loop {
            if solver.takes(name) {
                return true;
            } else if tried.len() >= MAX_OPTIONAL_KEYS || !solver.fill_option(&mut tried) {
                break;
            }
        }
        let keys = solver.slots[0].children.clone();
        let mut tags = Vec::from_iter(keys.into_iter().filter_map(|it| solver.tag(it)));
        tags.retain(|it| !known.contains(it) && chosen.iter().all(|(tag, _)| *tag != it.0));
        known.extend(tags.iter().cloned());
        for (tag, variants) in tags {
            let with = |&variant| [&chosen[..], &[(tag.clone(), variant)]].concat();
            open.extend(variants.iter().map(|it| (with(it), known.clone())));
        }
    }
    false
}

impl<'r, 'n> Solver<'r, 'n> {
    /// Gives `table` a stand-in for each field that it lacks, since serde reads no flattened field
    /// until it has those before it.
    fn made_up(read: Read<'r>, table: &'n Node) -> Self {
        let mut solver = Self { stand_ins: 1, ..Self::new(read, Slots::of(table), &[], true) };
        solver.slots[0].is_stand_in = true;
        solver.settle(0);
        solver.slots[0].offer = Offer::AsWritten;
        solver
    }

    /// Does the same for one key of a flattened `Option` or an untagged variant, which drop their
    /// errors. False if they lack none but those that have been `tried`.
    fn fill_option(&mut self, tried: &mut Vec<&'static str>) -> bool {
        let missing = self.run().log.into_iter().find_map(|it| match it {
            Refusal::Missing(key) if !tried.contains(&key) => Some(key),
            _ => None,
        });
        let Some(key) = missing else { return false };
        tried.push(key);
        if self.slots.child(0, key).is_some() {
            return true;
        }
        let id = self.slots.append(0, Text::Static(key), Offer::Marker);
        let Expectation { wants, before, .. } = self.expectation(id);
        let is_read = |solver: &mut Self, sample| {
            let other = solver.slots.0.len();
            solver.slots[id].offer = solver.slots.instead(id, sample);
            let readings = solver.slots.readings(other, &wants);
            std::iter::once(Offer::AsWritten).chain(readings).any(|offer| {
                solver.slots[other].offer = offer;
                matches!(solver.run().log.get(before), None | Some(Refusal::Missing(_)))
            })
        };
        if wants.is_empty() {
            self.slots[0].children.pop();
        } else if self.tag(id).is_some() || !samples().any(|it| is_read(self, it)) {
            self.leave_out(id);
        }
        true
    }

    fn takes(&mut self, name: &str) -> bool {
        let mut required = self.slots[0].children.iter().filter_map(|&it| self.slots[it].name());
        if required.any(|it| spelling::means(name, it, Keys::Untyped)) {
            return true;
        }
        // Only a map reads the first of these.
        let names = [vec![NO_NAME.to_owned()], spelling::spellings(name)].concat();
        self.first_read(0, names, false).is_some_and(|it| it != NO_NAME)
    }

    /// Whether the type misses a field, and yet passes over a key of that name.
    fn needs_prefix(&mut self) -> bool {
        let Some(Refusal::Missing(key)) = self.run().error else { return false };
        self.slots.child(0, key).is_some_and(|id| {
            self.offering(id, Offer::Marker, |it| it.run().markers().all(|it| it != id))
        })
    }

    fn tag(&mut self, id: usize) -> Option<Tag> {
        let wants = self.offering(id, Offer::Marker, |it| it.expectation(id).wants);
        wants.iter().find(|it| matches!(it, Want::Tag))?;
        let offer = self.slots.instead(id, Node::of(NO_NAME.into()));
        let names =
            self.offering(id, offer, |it| it.run().log).into_iter().find_map(|it| match it {
                Refusal::Variant(name, names) if name == NO_NAME => Some(names),
                _ => None,
            });
        Some((self.slots[id].name()?.to_owned(), names?))
    }
}
