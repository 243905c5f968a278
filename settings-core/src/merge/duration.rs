//! A duration as serde writes it: a table of `secs` and `nanos`.

use std::time::Duration;

use super::merger::{Compound, Merger};
use crate::node::{Content, Node};
use crate::schema::Shape;
use crate::value::{Style, duration};

impl<'s> Merger<'s, '_> {
    pub(super) fn duration(&mut self, compound: &mut Compound<'s>) -> Content {
        compound.inputs.iter().filter(|it| it.has_arrived()).for_each(|it| self.mark(it.layer));
        let mut table = Node::new(self.map(Shape::any(), compound));
        table.span = compound.node.span;
        if table.any(&mut Node::is_secret) {
            compound.node.conceal();
        }
        let table = table.to_value();
        let (mut sum, mut is_valid) = (Duration::ZERO, table.entries().count() == 2);
        for (key, part) in table.entries() {
            let part = match key {
                "secs" => part.as_u64().map(Duration::from_secs),
                "nanos" => part.as_u64().map(Duration::from_nanos),
                _ => None,
            };
            match part.and_then(|it| sum.checked_add(it)) {
                Some(more) => sum = more,
                None => is_valid = false,
            }
        }
        if is_valid {
            return Content::Scalar(duration::format(sum).into(), Style::String);
        }
        Content::broken(compound.shape.mismatch(&table))
    }
}
