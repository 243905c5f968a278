//! Keys that are one hidden field: its name, its aliases, and the spellings of variables.

use super::error::Refusal;
use super::overlay::{Overlay, ranks, take_ranks};
use super::slots::{Offer, Place};
use super::solver::Solver;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::node::Node;
use crate::path::Segment;
use crate::secrecy::MASK;

impl Solver<'_, '_> {
    /// Makes one entry of those in which several layers set a field under different names. True if
    /// there were such; the entry is a marker then.
    pub fn join_aliases(&mut self, table: usize) -> bool {
        self.join_names(table).is_some()
    }

    /// Does so for all the fields of the table that has this entry. True if the entry was one of them.
    pub fn join_own_aliases(&mut self, id: usize) -> bool {
        let (table, is_entry) = (self.slots[id].parent, self.slots[id].key().is_some());
        is_entry
            && !self.is_focus(id)
            && std::iter::from_fn(|| self.join_names(table)).any(|names| names.contains(&id))
    }

    /// Joins the entries of one field, and gives them.
    fn join_names(&mut self, table: usize) -> Option<Vec<usize>> {
        if !self.is_layered(table) {
            return None;
        }
        let log = self.run().log;
        (0..log.len()).filter(|&at| matches!(log[at], Refusal::Duplicate(_))).find_map(|at| {
            let order = self.slots[table].children.clone();
            let offers = Vec::from_iter(order.iter().map(|&it| (it, self.slots[it].offer)));
            let names = self.names_refused(table, at).unwrap_or_default();
            offers.into_iter().for_each(|(id, offer)| self.slots[id].offer = offer);
            self.slots[table].children = order;
            let top = names.iter().copied().max_by_key(|&it| self.slots[it].layer())?;
            self.join(top, &names).then_some(names)
        })
    }

    /// Does so for an entry that the type refuses, as it may a part of a value. That must be got past
    /// before the type shows the field's other names.
    pub fn join_refused(&mut self, id: usize) -> bool {
        let (table, layer) = (self.slots[id].parent, self.slots[id].layer());
        let order = self.slots[table].children.clone();
        let is_open =
            |it: &usize| self.slots[*it].offer == Offer::Marker && self.slots[*it].layer() != layer;
        let others = Vec::from_iter(order.iter().copied().filter(is_open));
        if others.is_empty() || self.slots[id].is_stand_in || !self.stand_in(id) {
            return false;
        }
        others.into_iter().any(|other| {
            self.put_after(id, other);
            let is_joined = self.join_own_aliases(id);
            if !is_joined {
                self.slots[table].children.sort_by_key(|id| order.iter().position(|it| it == id));
            }
            is_joined
        })
    }

    fn is_layered(&self, table: usize) -> bool {
        let mut layers = self.slots[table].children.iter().map(|&it| self.slots[it].layer());
        self.slots[table].node.is_table()
            && layers.next().is_some_and(|first| layers.any(|it| it != first))
    }

    /// The entries of the field that the error at this place in the log says is set twice, if they are
    /// in `table`. Their offers and their order are left changed.
    fn names_refused(&mut self, table: usize, at: usize) -> Option<Vec<usize>> {
        let is_twice = |it: &Self| matches!(it.run().log.get(at), Some(Refusal::Duplicate(_)));
        let marker = |it: &Self| match it.run().log.get(at) {
            Some(Refusal::Marker(slot, ..)) => Some(*slot),
            _ => None,
        };
        let mut children = self.slots[table].children.clone();
        children.retain(|&it| self.slots[it].offer != Offer::Omitted);
        // The first name is among the keys that are read before the error, and the others are not.
        let (read, unread): (Vec<usize>, Vec<usize>) = children.into_iter().partition(|&id| {
            let mut log = self.offering(id, Offer::Marker, |it| it.run().log);
            log.truncate(at + 1);
            log.iter().any(|it| matches!(it, Refusal::Marker(slot, ..) if *slot == id))
        });
        unread.iter().for_each(|&it| self.slots[it].offer = Offer::Omitted);
        if is_twice(self) {
            return None;
        }
        unread.iter().for_each(|&it| self.slots[it].offer = Offer::Marker);
        let first = read.into_iter().find(|&id| {
            self.offering(id, Offer::Omitted, |it| marker(it))
                .is_some_and(|it| unread.contains(&it))
        })?;
        let order = self.slots[table].children.clone();
        let others = unread.into_iter().filter(|&id| {
            self.slots[table].children = order.clone();
            self.put_after(first, id);
            is_twice(self) && self.offering(first, Offer::Omitted, |it| marker(it)) == Some(id)
        });
        Some(std::iter::once(first).chain(others).collect())
    }

    fn put_after(&mut self, first: usize, id: usize) {
        let table = self.slots[id].parent;
        let children = &mut self.slots[table].children;
        children.retain(|&it| it != id);
        let at = children.iter().position(|&it| it == first).map_or(0, |it| it + 1);
        children.insert(at, id);
    }

    /// Gives `id` what the layers of all these entries make together, to be settled anew, and takes
    /// the others away. False if one table has two of them, which is an error.
    pub fn join(&mut self, id: usize, names: &[usize]) -> bool {
        let mut layers = Vec::from_iter(names.iter().map(|&it| self.slots[it].layer()));
        layers.sort_unstable();
        if names.len() < 2 || layers.windows(2).any(|it| it[0] == it[1]) {
            return false;
        }
        let mut parts = Vec::from_iter(names.iter().flat_map(|&it| self.layers_of(it)));
        parts.sort_by_key(|it| it.last);
        let (mut node, mut below, mut is_in_doubt) = (Node::unset(), 0, false);
        for part in &parts {
            let mut overlay = Overlay::default();
            node = overlay.merge(&node, &part.node);
            is_in_doubt |= overlay.has_replaced && part.first < below;
            below = if part.node.is_empty() { below } else { part.last.0 };
        }
        if node.is_compound() {
            node.extra().rank = parts.iter().map(|it| it.first).min().unwrap_or(0);
        }
        for &other in names {
            self.forget_problems(other);
            let Some(key) = self.slots[other].key().cloned() else { continue };
            if let Place::Entry(own) = &mut self.slots[id].place {
                take_ranks(own.to_mut(), &key);
            }
        }
        let (table, span) = (self.slots[id].parent, node.span);
        self.slots[table].children.retain(|it| *it == id || !names.contains(it));
        self.slots.replace(id, node);
        let slot = &mut self.slots[id];
        (slot.merged, slot.offer, slot.is_settled) = (None, Offer::Marker, false);
        if is_in_doubt {
            let message = "is set under two names by turns, so a lower layer's value may have won";
            let doubt = Diagnostic::new(ProblemKind::Duplicate, message);
            self.report(id, doubt.hint("use one name in every layer").at(span).warning());
        }
        true
    }

    /// An entry's value as the merge gave it. What lies under an empty one is a part of its own, since
    /// another name may have been set between the two.
    fn layers_of(&self, id: usize) -> Vec<Part> {
        let slot = &self.slots[id];
        let mut node = Node::clone(slot.merged.as_ref().unwrap_or(&slot.node));
        let part = |node: Node, last: (u32, u32)| {
            let first = node.extra.as_ref().map(|it| it.rank).filter(|&it| it > 0);
            Part { first: first.unwrap_or(last.0), last, node }
        };
        let lower_rank = slot.key().map_or(0, |it| ranks(it).1);
        let is_apart = node.is_empty() && lower_rank > 0;
        let lower = is_apart.then(|| node.extra().overrides.replace(Box::new(Node::unset())));
        let lower = lower.flatten().map(|it| part(*it, (lower_rank, 0)));
        lower.into_iter().chain([part(node, slot.layer())]).collect()
    }

    /// Takes back what was reported of a value that has turned out to be only a part.
    fn forget_problems(&mut self, id: usize) {
        let path = [self.path, &self.slots.path(id)].concat();
        // A masked key does not tell one entry's problems from another's.
        if matches!(path.last(), Some(Segment::Key(key)) if &**key == MASK) {
            return;
        }
        self.diagnostics.retain(|it| !it.path.0.starts_with(&path));
        for holder in Vec::from_iter(self.slots.lineage(id)) {
            let path = [self.path, &self.slots.path(holder)].concat();
            self.slots[holder].has_error &=
                self.diagnostics.iter().any(|it| !it.is_warning && it.path.0.starts_with(&path));
        }
    }

    /// Leaves out the lower of a field's two names, if its type takes a marker and so hides them from
    /// [`join_aliases`](Self::join_aliases). Such a type is one value.
    pub fn drop_overridden_alias(&mut self, table: usize) -> bool {
        let twice = self.run().error.map(|it| it.to_string());
        let mut rivals = self.slots[table].children.clone();
        rivals.retain(|&id| {
            let error = self.offering(id, Offer::Omitted, |it| it.run().error);
            !matches!(error, Some(Refusal::Missing(_))) && error.map(|it| it.to_string()) != twice
        });
        rivals.sort_by_key(|&it| self.slots[it].layer());
        let [.., lower, higher] = rivals[..] else { return false };
        self.join(higher, &[lower, higher])
    }
}

/// A value, with the first and the last layer that set it.
struct Part {
    node: Node,
    first: u32,
    last: (u32, u32),
}
