//! The keys of a type that hides its fields: how it spells them, and which it does not have.

use super::error::Refusal;
use super::slots::{Offer, Place};
use super::solver::{Solver, Step};
use crate::diagnostic::{Diagnostic, ProblemKind, Unknown};
use crate::node::Content;
use crate::path::KeyPath;
use crate::schema::is_reserved;
use crate::spelling::{self, Keys};
use crate::value::{Marks, Style};

/// Each suggestion takes a run with hundreds of keys.
const MAX_SUGGESTIONS: usize = 20;

impl Solver<'_, '_> {
    /// Gives a key from a variable's name the spelling that a field has, and says whether it did.
    /// If the key `is_read` as it is, that may be by a flattened map, which a field beats.
    pub fn respell(&mut self, id: usize, is_read: bool, field: Option<&str>) -> bool {
        let Some(key) = self.slots[id].key().filter(|it| it.marks.has(Marks::LOOSE)) else {
            return false;
        };
        let (name, table) = (key.as_str().unwrap_or_default().to_owned(), self.slots[id].parent);
        let found = match field {
            Some(field) => spelling::means(&name, field, Keys::Untyped).then(|| field.to_owned()),
            None => {
                let offer = self.slots[id].offer;
                self.slots[id].offer = if is_read { offer } else { Offer::Omitted };
                let mut spellings = spelling::spellings(&name).into_iter();
                let found = spellings.find_map(|it| self.first_read(table, vec![it], is_read));
                self.slots[id].offer = offer;
                found
            }
        };
        found.filter(|it| *it != name).is_some_and(|it| self.rename(id, it))
    }

    fn rename(&mut self, id: usize, name: String) -> bool {
        let Place::Entry(key) = &mut self.slots[id].place else { return false };
        let key = key.to_mut();
        (key.content, key.marks) = (Content::Scalar(name.into(), Style::Text), Marks::NONE);
        true
    }

    /// The one of `names` that a table would read, and before any other marker if `is_race`.
    pub fn first_read(
        &mut self,
        table: usize,
        mut names: Vec<String>,
        is_race: bool,
    ) -> Option<String> {
        names.retain(|name| self.slots.child(table, name).is_none());
        let count = self.slots.0.len();
        names.iter().for_each(|name| _ = self.slots.append(table, &**name, Offer::Marker));
        // Of a flattened enum's keys only the first is read.
        let moved = if is_race { 0 } else { names.len() };
        self.slots[table].children.rotate_right(moved);
        let outcome = (!names.is_empty()).then(|| self.run());
        self.slots[table].children.rotate_left(moved);
        self.slots.truncate(count);
        let outcome = outcome?;
        let mut read = outcome.markers().take(if is_race { 1 } else { usize::MAX });
        read.find_map(|it| names.get(it.checked_sub(count)?).cloned())
    }

    /// Deals with a key that the type refuses. True if it has another spelling now.
    pub fn refused_key(&mut self, id: usize, error: Refusal) -> bool {
        let Some(key) = self.slots[id].key().cloned() else { return false };
        let name = key.as_str().unwrap_or_default();
        if let Refusal::Denied(_, known) | Refusal::Variant(_, known) = error
            && let Some(found) =
                spelling::find(name, Keys::Untyped, known.iter().map(|&it| (it, it)))
            && self.respell(id, false, Some(found))
        {
            return true;
        }
        match &error {
            Refusal::Denied(_, known) => {
                let nearest = spelling::nearest(name, *known, |it| it).map(|&it| it.to_owned());
                self.report_unknown(id, nearest, Unknown::Deny);
            }
            _ => {
                let mut diagnostic = self.diagnose(&key, error, None);
                diagnostic.message.insert_str(0, "as a key, ");
                self.report(id, diagnostic);
            }
        }
        false
    }

    /// Deals with the children that the type has passed over. True if it reads one after all.
    pub fn settle_unread(&mut self, table: usize) -> bool {
        let mut unread = self.slots[table].children.clone();
        unread.retain(|&it| self.slots[it].offer == Offer::Marker);
        if unread.iter().any(|&it| self.settle_open_tag(it)) {
            return true;
        }
        for &id in &unread {
            if self.respell(id, false, None) || self.put_first(id) {
                return true;
            }
            // Some types take even a marker, as one of bytes does.
            self.slots[id].offer = Offer::AsWritten;
            if self.slots[id].key().is_none() || self.is_taken(id) {
                self.slots[id].is_settled = true;
                return true;
            }
            if self.heeds(id) {
                if !self.try_readings(id, &[]) {
                    self.leave_out(id);
                }
                self.slots[id].is_settled = true;
                return true;
            }
        }
        for id in unread {
            (self.slots[id].offer, self.slots[id].is_settled) = (Offer::AsWritten, true);
            self.report_unread(id);
        }
        false
    }

    /// Whether the type refuses something in the place of a marker that it took, as a UUID does.
    /// The slot is left a marker.
    fn heeds(&mut self, id: usize) -> bool {
        let [written, null, marker] = [Offer::AsWritten, Offer::Null, Offer::Marker].map(|offer| {
            self.slots[id].offer = offer;
            Vec::from_iter(self.run().log.iter().map(Refusal::to_string))
        });
        written != marker || null != marker
    }

    /// A flattened enum takes the first of its variants' keys, which must be the highest layer's.
    /// True if the type reads this key once it stands first.
    fn put_first(&mut self, id: usize) -> bool {
        let (table, layer) = (self.slots[id].parent, self.slots[id].layer());
        let order = self.slots[table].children.clone();
        let (before, rest) = order.split_at(order.iter().position(|&it| it == id).unwrap_or(0));
        let is_lower = |&it: &usize| self.slots[it].layer() < layer;
        let Some(first) =
            before.iter().rposition(is_lower).filter(|_| self.slots[id].key().is_some())
        else {
            return false;
        };
        // Its own layer's keys keep their order.
        let (lower, own) = before.split_at(first + 1);
        self.slots[table].children = [own, &[id], lower, &rest[1..]].concat();
        let is_read = self.run().markers().any(|it| it == id);
        if !is_read {
            self.slots[table].children = order;
        }
        is_read
    }

    /// Leaves out a key that a higher layer has set under another of the field's names.
    pub fn drop_overridden_alias(&mut self, table: usize) -> bool {
        self.slots[table].children.clone().into_iter().any(|id| {
            let (offer, layer) = (self.slots[id].offer, self.layer_read(id));
            if matches!(offer, Offer::Marker | Offer::Omitted) {
                return false;
            }
            self.slots[id].offer = Offer::Omitted;
            let rival = match self.step(table) {
                Step::Inside(it) if self.slots[it].layer() != self.slots[id].layer() => Some(it),
                _ => None,
            };
            if rival.is_some_and(|it| {
                self.slots[it].layer() > layer && self.is_set(it) && self.layer_read(it) > layer
            }) {
                return true;
            }
            self.slots[id].offer = offer;
            rival.inspect(|&it| self.leave_out(it)).is_some()
        }) || self.drop_settled_alias(table)
    }

    /// The same, where both names are settled, since one had to be respelt.
    fn drop_settled_alias(&mut self, table: usize) -> bool {
        let twice = self.run().error.map(|it| it.to_string());
        let mut rivals = self.slots[table].children.clone();
        rivals.retain(|&id| {
            let offer = std::mem::replace(&mut self.slots[id].offer, Offer::Omitted);
            let is_rival = self.run().error.map(|it| it.to_string()) != twice;
            self.slots[id].offer = offer;
            is_rival
        });
        rivals.sort_by_key(|&it| self.layer_read(it));
        let [.., lower, higher] = rivals[..] else { return false };
        (self.layer_read(lower) < self.layer_read(higher)).then(|| self.leave_out(lower)).is_some()
    }

    /// The layer of an entry, or of the value under it if that is offered in its place.
    fn layer_read(&self, id: usize) -> (u32, u32) {
        let slot = &self.slots[id];
        match (slot.offer, slot.key().and_then(|it| it.extra.as_ref())) {
            (Offer::Instead(other), Some(key)) if self.slots[other].node.span != slot.node.span => {
                (key.lower_rank, 0)
            }
            _ => slot.layer(),
        }
    }

    /// Whether the marker that the type reads next stands for a value that counts as set.
    fn is_set(&mut self, id: usize) -> bool {
        !self.slots[id].node.is_empty() || self.settle(id) && self.slots[id].offer != Offer::Omitted
    }

    pub fn report_unread(&mut self, id: usize) {
        let slot = &self.slots[id];
        let (Some(name), table) = (slot.name(), slot.parent) else { return };
        let policy =
            self.slots.lineage(id).find_map(|it| self.slots[it].node.extra.as_ref()?.unknown);
        let is_at_top = self.path.is_empty() && table == 0;
        if policy == Some(Unknown::Ignore)
            || slot.node.span.is_default()
            || is_at_top && is_reserved(name)
        {
            return;
        }
        let name = name.to_owned();
        let siblings = self.slots[table].children.iter().filter(|&&it| it != id);
        let missing = siblings.filter(|&&it| self.slots[it].node.is_unset());
        let nearest =
            spelling::nearest(&name, missing.filter_map(|&it| self.slots[it].name()), |it| it);
        let nearest = nearest.map(str::to_owned).or_else(|| {
            let slips = spelling::spellings(&name).into_iter().chain(spelling::slips(&name));
            (self.diagnostics.len() < MAX_SUGGESTIONS)
                .then(|| self.first_read(table, slips.collect(), false))?
        });
        self.report_unknown(id, nearest, policy.unwrap_or_default());
    }

    fn report_unknown(&mut self, id: usize, nearest: Option<String>, policy: Unknown) {
        let path = |id| KeyPath([self.path, &self.slots.path(id)].concat());
        let message = format!("{} is not a setting", path(id));
        let mut diagnostic = Diagnostic::new(ProblemKind::Unknown, message);
        let key = self.slots[id].key();
        diagnostic.span = key.map(|it| it.span);
        // The names that were tried are made from the key.
        let nearest = nearest
            .filter(|_| key.is_some_and(|it| !it.is_secret()) && !self.slots.is_key_secret(id));
        diagnostic.hint =
            nearest.map(|it| format!("did you mean {}?", path(self.slots[id].parent).key(it)));
        diagnostic.is_warning = policy == Unknown::Warn;
        self.report(id, diagnostic);
    }
}
