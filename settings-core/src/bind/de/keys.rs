//! The keys of a type that hides its fields: how it spells them, and which it does not have.

use super::error::Refusal;
use super::slots::{Offer, Place, key_node};
use super::solver::Solver;
use crate::diagnostic::{Diagnostic, ProblemKind, Unknown};
use crate::node::Content;
use crate::path::KeyPath;
use crate::schema::is_reserved;
use crate::schema::probe::NO_NAME;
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
        let is_own = key.span.source == self.slots[id].node.span.source;
        let found = match field {
            Some(field) => spelling::means(&name, field, Keys::Untyped).then(|| field.to_owned()),
            None => {
                let offer = if is_read { self.slots[id].offer } else { Offer::Omitted };
                let mut spellings = spelling::spellings(&name).into_iter().filter(|it| *it != name);
                self.offering(id, offer, |solver| {
                    spellings.find(|it| solver.reads_key(table, it, is_read))
                })
            }
        };
        let Some(found) = found.filter(|it| *it != name) else { return false };
        let twin = self.slots.child(table, &found);
        // A key that a lower layer has too may be another field's, in just that spelling.
        if is_read && (twin.is_some() || !is_own) && !self.is_for_map(id) {
            return false;
        }
        twin.is_none_or(|it| !self.slots[it].node.is_unset() && self.join(id, &[it, id]))
            && self.rename(id, found)
    }

    /// As [`first_read`](Self::first_read) for one name, which the table may have already.
    fn reads_key(&mut self, table: usize, name: &str, is_race: bool) -> bool {
        let order = self.slots[table].children.clone();
        let twin = self.slots.child(table, name);
        self.slots[table].children.retain(|&it| Some(it) != twin);
        let is_read = self.first_read(table, vec![name.to_owned()], is_race).is_some();
        self.slots[table].children = order;
        is_read
    }

    /// Whether it is a map that reads this marker next: that would read any key in its place.
    fn is_for_map(&mut self, id: usize) -> bool {
        let Place::Entry(key) = &mut self.slots[id].place else { return false };
        let own = std::mem::replace(key, key_node(NO_NAME));
        let is_read = self.run().markers().next() == Some(id);
        self.slots[id].place = Place::Entry(own);
        is_read
    }

    /// Leaves out a secret file that may be another program's, if only a map would take it.
    pub fn drop_stray(&mut self, id: usize) -> bool {
        (self.slots[id].is_stray() && self.is_for_map(id)).then(|| self.leave_out(id)).is_some()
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
        match is_read {
            true => self.join_flattened_variants(id),
            false => self.slots[table].children = order,
        }
        is_read
    }

    pub fn report_unread(&mut self, id: usize) {
        let slot = &self.slots[id];
        let (Some(name), table) = (slot.name(), slot.parent) else { return };
        let policy =
            self.slots.lineage(id).find_map(|it| self.slots[it].node.extra.as_ref()?.unknown);
        let is_at_top = self.path.is_empty() && table == 0;
        if policy == Some(Unknown::Ignore)
            || slot.is_stray()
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
