//! Asks a type that hides its fields whether it has one of some name, before there is any value.

use super::error::Refusal;
use super::readings::Want;
use super::slots::{Offer, Slots};
use super::solver::{Read, Solver};
use crate::node::{Builder, Node};
use crate::schema::probe::NO_NAME;
use crate::spelling::{self, Keys};
use crate::value::Value;

/// Whether a struct in the type, under any tag, takes this key. A map takes any, and does not count.
pub(super) fn has_field(read: Read<'_>, name: &str) -> bool {
    let empty = Builder::default().value(Value::empty_table());
    let mut solver = Solver::made_up(read, &empty);
    solver.takes(name)
        || solver.variants().into_iter().any(|(tag, variant)| {
            let table = Builder::default().value(Value::table([(tag, Value::from(variant))]));
            Solver::made_up(read, &table).takes(name)
        })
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

    fn takes(&mut self, name: &str) -> bool {
        let mut required = self.slots[0].children.iter().filter_map(|&it| self.slots[it].name());
        if required.any(|it| spelling::means(name, it, Keys::Untyped)) {
            return true;
        }
        // Only a map reads the first of these.
        let names = [vec![NO_NAME.to_owned()], spelling::spellings(name)].concat();
        self.first_read(0, names, false).is_some_and(|it| it != NO_NAME)
    }

    /// Each key that is a tag, with each name that it may have.
    fn variants(&mut self) -> Vec<(String, &'static str)> {
        let mut all = Vec::new();
        for id in self.slots[0].children.clone() {
            let offer = self.slots[id].offer;
            if matches!(self.expectation(id).wants[..], [Want::Tag]) {
                self.slots[id].offer = self.slots.instead(id, Node::of(NO_NAME.into()));
                if let Some(Refusal::Variant(_, names)) = self.run().error {
                    let tag = self.slots[id].name().unwrap_or_default();
                    all.extend(names.iter().map(|&it| (tag.to_owned(), it)));
                }
            }
            self.slots[id].offer = offer;
        }
        all
    }
}
