//! Decides how each value is offered, and reports those that the type refuses in every form.
//!
//! A value that the type reads in plain sight is settled by a run that goes straight to it. With
//! `tag`, `untagged` or `flatten`, serde puts values aside and reads them later. Each of those starts
//! as a marker: the type's refusal says which it reads next, and as what. A marker that it never
//! reads is an unknown key.

use super::error::Refusal;
use super::readings::{Want, samples};
use super::slots::{Fate, Offer, Place, Slots};
use super::solver::{Expectation, Solver, Step};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::node::{Content, Node};
use crate::secret::MAY_HAVE_KEYS;
use crate::spelling::{self, Keys};
use crate::text::Text;
use crate::value::{Style, Value};

/// Each hidden value takes some runs over all those in its table. So there are at most so many to
/// look at in a load that succeeds, and in one that fails.
const MAX_HIDDEN: usize = 200;
const MAX_HIDDEN_TO_EXPLAIN: usize = 1000;

/// These end the search for stand-ins in a type that holds itself.
const MAX_STAND_INS: usize = 100_000;
const MAX_STAND_IN_DEPTH: usize = 4;
const MAX_ABSENT_DEPTH: usize = 12;

impl Solver<'_, '_> {
    /// Settles a slot and all inside it, as far as the type reads them in plain sight.
    pub fn solve(&mut self, id: usize) {
        if !self.slots[id].is_undecided() {
            return;
        }
        self.focus = id;
        let outcome = match self.try_run(None) {
            Ok(Some(outcome)) => outcome,
            Ok(None) => return,
            Err(error) if self.refused_key(id, error.clone()) => return self.solve(id),
            Err(_) => return self.leave_out(id),
        };
        let fate = self.slots[id].fate.get();
        if outcome.error.is_none() && fate != Fate::Open {
            return;
        }
        for child in self.slots[id].children.clone() {
            self.solve(child);
        }
        self.focus = id;
        let slot = &self.slots[id];
        let has_gap = matches!(slot.node.content, Content::List(_))
            && slot.children.iter().any(|&it| self.slots[it].offer == Offer::Omitted);
        let is_read = match (fate, self.run().error) {
            (Fate::Hidden, None) if !has_gap => return,
            _ if has_gap => false,
            (Fate::Hidden, Some(error)) => self.refuse(id, error, None),
            _ if slot.node.is_unset() => self.supply(id, true),
            (_, error) => self.solve_hidden(id, error),
        };
        self.mask_if_large(id);
        self.slots[id].is_settled = true;
        if !is_read {
            self.leave_out(id);
        }
    }

    /// Where too much is hidden to ask about each value, any key might be a secret's.
    fn mask_if_large(&mut self, id: usize) {
        let mut hidden = self.slots[id].children.clone();
        hidden.retain(|&it| self.slots[it].fate.get() == Fate::Hidden);
        if hidden.iter().map(|&it| self.slots.subtree(it).len()).sum::<usize>() >= MAX_HIDDEN {
            MAY_HAVE_KEYS.set(false);
            self.run();
            if MAY_HAVE_KEYS.get() {
                hidden.iter().for_each(|&it| self.slots[it].has_secret_key.set(true));
            }
        }
    }

    /// Settles the focus, whose children in plain sight are settled. `error` is its refusal so far.
    fn solve_hidden(&mut self, id: usize, error: Option<Refusal>) -> bool {
        let slots = &self.slots;
        let undecided = slots[id].children.iter().filter(|&&it| slots[it].is_undecided());
        let hidden: Vec<usize> = undecided.flat_map(|&it| slots.subtree(it)).chain([id]).collect();
        let loose = hidden.iter().filter(|&&it| slots[it].is_loose()).count();
        let (had_error, is_large) = (slots[id].has_error, hidden.len() > MAX_HIDDEN);
        let has_keys = hidden.iter().any(|&it| it != id && slots[it].key().is_some());
        let is_soft = hidden.iter().any(|&it| slots[it].node.is_soft());
        let is_one_file = loose == 0
            && !is_soft
            && hidden.iter().all(|&it| slots[it].node.span.source == slots[id].node.span.source)
            && hidden.iter().all(|&it| it == id || slots[it].layer().0 == 0);
        if error.is_none() && (loose == 0 && is_large || !has_keys && !is_soft) {
            return true;
        } else if loose > MAX_HIDDEN {
            let is_read = !had_error && self.search_blindly(id);
            return is_read || error.is_none_or(|error| self.refuse(id, error, None));
        }
        let (first, children) = (self.diagnostics.len(), slots[id].children.clone());
        let (node, switches) = (slots[id].node.address(), self.switches);
        let count = slots.0.len();
        self.is_sparing = is_large && loose > 0 || hidden.len() > MAX_HIDDEN_TO_EXPLAIN;
        let is_read = self.settle(id);
        let is_invalid = |it: &Diagnostic| it.kind == ProblemKind::Invalid;
        let is_in_doubt = match error {
            // As it is written, the type would read a variant that a higher layer has replaced.
            None if self.switches > switches => false,
            // What a file gives and the type reads stays just as it is.
            None => is_one_file || !is_read || self.slots[id].has_error,
            Some(_) => self.diagnostics[first..].iter().any(is_invalid),
        };
        if had_error || !is_in_doubt || self.slots[id].node.address() != node {
            return is_read;
        }
        // A type may also read through a tree of its own, where no marker tells anything.
        hidden.iter().for_each(|&it| self.slots[it].offer = Offer::AsWritten);
        self.slots[id].children = children;
        // A value that was made anew meanwhile must not be read without the parts that were refused.
        let refused = self.slots.0[count..].iter_mut().filter(|it| it.has_error);
        refused.filter(|it| !it.node.is_unset()).for_each(|it| it.offer = Offer::AsWritten);
        if error.is_some() && !self.search_blindly(id) {
            return false;
        }
        let later = self.diagnostics.split_off(first).into_iter();
        let is_kept =
            |it: &Diagnostic| it.kind == ProblemKind::Unknown || it.is_warning && error.is_none();
        self.diagnostics.extend(later.filter(is_kept));
        true
    }

    /// Finds the form in which the type reads a slot. False if there is none, which is reported.
    pub fn settle(&mut self, id: usize) -> bool {
        let is_soft = self.slots[id].node.is_soft();
        let mut expectation = self.resolve(id);
        // One refusal that is dropped is no choice of a variant.
        if is_soft && expectation.is_untagged && self.slots[id].offer == Offer::Marker {
            expectation = self.resolve_for_variant(id);
        }
        let is_read = match expectation.is_untagged {
            _ if self.slots[id].offer == Offer::Omitted => true,
            true => self.settle_untagged(id, &expectation),
            false => self.try_readings(id, &expectation.wants),
        };
        self.slots[id].is_settled = true;
        is_read
    }

    pub fn try_readings(&mut self, id: usize, wants: &[Want]) -> bool {
        self.slots[id].offer = Offer::AsWritten;
        let Err(error) = self.fill(id) else { return true };
        let mut readings = self.slots.readings(id, wants);
        let is_name = matches!(error, Refusal::Variant(..)) && !self.slots[id].node.is_empty();
        let text = self.slots[id].node.as_str().filter(|_| is_name);
        if let (Refusal::Variant(_, names), Some(text)) = (&error, text) {
            let found = spelling::find(text, Keys::Variants, names.iter().map(|&it| (it, it)));
            let is_meant = |it: &&&str| self.slots[id].is_stand_in || found == Some(**it);
            let mut names: Vec<&'static str> = names.iter().filter(is_meant).copied().collect();
            // Each level starts with another variant, since the first may hold the type itself.
            let turn = self.stand_in_depth(id).saturating_sub(1) % names.len().max(1);
            names.rotate_right(turn);
            let name = |it| Node::of(Value::scalar(Text::Static(it), Style::String));
            readings = names.into_iter().map(|it| self.slots.instead(id, name(it))).collect();
        }
        for offer in readings {
            if self.slots[id].has_error {
                break;
            }
            self.slots[id].offer = offer;
            let is_read = match offer {
                Offer::Omitted => true,
                Offer::Instead(other) if is_name => self.fill(other).is_ok(),
                Offer::Instead(other) => self.settle(other),
                _ => self.fill(id).is_ok(),
            };
            if is_read {
                return true;
            }
        }
        self.refuse(id, error, wants.first())
    }

    /// Settles what is inside a slot, until the type gets past it.
    fn fill(&mut self, id: usize) -> Result<(), Refusal> {
        self.mark_children(id);
        loop {
            let error = match self.step(id) {
                Step::Inside(child) => {
                    self.respell(child, true, None);
                    if self.drop_stray(child) {
                        continue;
                    }
                    // In a list the next item cannot take a failed one's place.
                    let is_item = matches!(self.slots[child].place, Place::Item(_));
                    match self.settle(child) {
                        true => {}
                        false if !is_item && self.join_refused(child) => {}
                        false if !is_item => self.leave_out(child),
                        false if self.slots[id].is_stand_in || !self.stand_in(child) => {
                            return Err(Refusal::Silent);
                        }
                        false => {}
                    }
                    continue;
                }
                Step::Past(_) => None,
                Step::Failed(error, _) => Some(error),
            };
            if self.join_aliases(id) {
                continue;
            }
            let refused = match &error {
                Some(Refusal::Denied(name, _) | Refusal::Variant(name, _)) => {
                    self.slots.child(id, name).filter(|&it| self.slots[it].offer == Offer::Marker)
                }
                _ => None,
            };
            match (error, refused) {
                (Some(Refusal::Missing(name)), _) if self.lacks(id, name) => {
                    if !self.add_missing(id, name) {
                        return Err(Refusal::Silent);
                    }
                }
                (Some(error), Some(child)) => {
                    if !self.refused_key(child, error) {
                        self.leave_out(child);
                    }
                }
                (Some(Refusal::Duplicate(_)), _) if self.drop_overridden_alias(id) => {}
                (Some(error), _) if self.is_own(id, &error) => {
                    // A flattened enum has words of its own for a variant that it does not find.
                    let mut unread = self.slots[id].children.clone();
                    unread.retain(|&it| self.slots[it].offer == Offer::Marker);
                    if !unread.into_iter().any(|it| self.respell(it, false, None)) {
                        return Err(error);
                    }
                }
                _ if self.settle_unread(id) => {}
                _ => return Ok(()),
            }
        }
    }

    /// Whether it is this table that lacks a field, and not one that holds it.
    fn lacks(&mut self, id: usize, name: &'static str) -> bool {
        let is_without = |slots: &Slots<'_>, table: usize| {
            slots[table].node.is_table()
                && slots.child(table, name).is_none_or(|it| slots[it].offer == Offer::Omitted)
        };
        if !is_without(&self.slots, id) {
            return false;
        }
        let count = self.slots.0.len();
        let holders = self.slots.lineage(id).take_while(|&it| it != self.focus);
        for holder in Vec::from_iter(holders.map(|it| self.slots[it].parent)) {
            if is_without(&self.slots, holder) {
                self.slots.append(holder, Text::Static(name), Offer::Marker);
            }
        }
        let lacks = self.slots.0.len() == count
            || matches!(self.step(id), Step::Failed(Refusal::Missing(it), _) if it == name);
        self.slots.truncate(count);
        lacks
    }

    /// Gives a table the field that it lacks. False if the type cannot be got past that.
    fn add_missing(&mut self, id: usize, name: &'static str) -> bool {
        let key = match &self.slots[id].node.content {
            Content::Fields(layout, _) => layout.find(name).and_then(|it| layout.slots[it]),
            _ => None,
        };
        let given = self.slots.child(id, key.unwrap_or(name));
        let mut others = self.slots[id].children.clone().into_iter().filter(|_| given.is_none());
        if others.any(|it| self.respell(it, false, Some(name))) {
            return true;
        }
        let is_reported = given.is_some_and(|it| self.slots[it].has_error);
        let child = self.slots.append(id, Text::Static(name), Offer::Marker);
        self.supply(child, !is_reported)
    }

    /// Finds something to offer for a slot that has no value, and says whether that is read.
    fn supply(&mut self, id: usize, is_reported: bool) -> bool {
        let Expectation { wants, is_untagged, .. } = self.expectation(id);
        self.slots[id].is_settled = true;
        let absent = self.slots.lineage(id).filter(|&it| self.slots[it].node.is_unset()).count();
        let missing = Diagnostic::new(ProblemKind::Missing, "missing");
        // What a section lacks says more than that the section is missing.
        if let ([Want::Struct], true) =
            (&wants[..], is_reported && !is_untagged && absent <= MAX_ABSENT_DEPTH)
            && !self.slots[id].is_stand_in
        {
            let is_read = self.offer_instead(id, Node::of(Value::empty_table()), false);
            if !self.slots[id].has_error && (self.follows_serde || !is_read) {
                self.report(id, missing);
            }
            return is_read;
        }
        if is_reported {
            self.report(id, missing);
        }
        // With another variant's name, that variant's fields would be said to be missing.
        let is_tag = matches!(wants[..], [Want::Tag]) && !self.slots[id].is_stand_in;
        !is_tag
            && id != self.focus
            && self.stand_in_depth(id) <= MAX_STAND_IN_DEPTH
            && self.stand_in(id)
    }

    /// How many of the keys on the way to a slot are made up.
    fn stand_in_depth(&self, id: usize) -> usize {
        let is_made_up =
            |it: &usize| self.slots[*it].is_stand_in && self.slots[*it].key().is_some();
        self.slots.lineage(id).filter(is_made_up).count()
    }

    pub fn stand_in(&mut self, id: usize) -> bool {
        samples().any(|sample| {
            self.stand_ins += 1;
            self.stand_ins <= MAX_STAND_INS && self.offer_instead(id, sample, true)
        })
    }

    fn offer_instead(&mut self, id: usize, node: Node, is_stand_in: bool) -> bool {
        let other = self.slots.0.len();
        self.slots[id].offer = self.slots.instead(id, node);
        self.slots.0[other..].iter_mut().for_each(|it| it.is_stand_in |= is_stand_in);
        self.settle(other)
    }

    pub fn leave_out(&mut self, id: usize) {
        (self.slots[id].offer, self.slots[id].is_settled) = (Offer::Omitted, true);
    }

    /// Reports a refusal, unless it may come of what has been left out or made up. Gives false.
    pub fn refuse(&mut self, id: usize, error: Refusal, want: Option<&Want>) -> bool {
        if !self.slots[id].has_error && !self.slots[id].is_stand_in {
            let diagnostic = self.diagnose(&self.slots[id].node, error, want);
            self.report(id, diagnostic);
        }
        false
    }
}
