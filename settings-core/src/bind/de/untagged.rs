//! Values in an untagged enum, where the form that suits one variant may not suit the next.
//!
//! Each variant that fails leaves an error in the log, so the forms that leave the fewest are those
//! that the earliest variant reads.

use super::error::Refusal;
use super::readings::{Want, guess};
use super::slots::Offer;
use super::solver::{Expectation, Solver, Step};
use crate::diagnostic::Diagnostic;
use crate::node::Node;
use crate::schema::Kind;
use crate::value::Style;

/// The most sets of forms to try for one value.
const MAX_TRIALS: usize = 300;

/// A slot, and the one form that it may have other than as written.
type Flip = (usize, Offer);

impl Solver<'_, '_> {
    pub fn settle_untagged(&mut self, id: usize, expectation: &Expectation) -> bool {
        let tables =
            expectation.wants.iter().filter(|it| !matches!(it, Want::Leaf(_) | Want::List));
        self.settle_variants(id, expectation, tables.count() <= 1)
    }

    /// If `is_chosen`, each value inside is for the first variant that asks for it.
    fn settle_variants(&mut self, id: usize, expectation: &Expectation, is_chosen: bool) -> bool {
        let (mut flips, mut misfits) = (Vec::new(), Vec::new());
        // One refusal that is dropped is no choice of a variant: a flattened `Option` does that.
        let is_lone = expectation.wants.len() == 1;
        let mut unset = Vec::new();
        self.reveal(id, &expectation.wants, &mut flips);
        if is_lone {
            self.add_unset(id, &expectation.wants, &mut unset);
        }
        let mut unread = loop {
            if let Step::Inside(inner) = self.step(id) {
                self.respell(inner, true, None);
                let Expectation { wants, .. } =
                    if is_chosen { self.resolve_for_variant(inner) } else { self.resolve(inner) };
                if self.slots[inner].offer == Offer::Omitted {
                    continue;
                }
                flips.retain(|it| it.0 != inner);
                unset.retain(|it: &Flip| it.0 != inner);
                misfits.retain(|it: &(usize, Diagnostic)| it.0 != inner);
                self.reveal(inner, &wants, &mut flips);
                self.add_unset(inner, &wants, &mut unset);
                misfits.extend(self.misfit(inner, &wants).map(|it| (inner, it)));
                continue;
            }
            // The value may be only a part, and is then settled anew with the rest.
            if self.join_own_aliases(id) {
                return true;
            }
            let mut unread = self.slots.subtree(id);
            if unread.iter().any(|&it| self.join_aliases(it)) {
                continue;
            }
            unread.retain(|&it| self.slots[it].offer == Offer::Marker);
            if !unread.iter().any(|&it| self.settle_open_tag(it) || self.respell(it, false, None)) {
                break unread;
            }
        };
        // What has been joined is revealed anew, and what was found of its parts is void.
        flips.retain(|it| !self.slots.is_gone(it.0));
        unset.retain(|it| !self.slots.is_gone(it.0));
        misfits.retain(|it| !self.slots.is_gone(it.0));
        for &inner in &unread {
            self.slots[inner].offer = Offer::AsWritten;
            // Some types take even a marker.
            self.add_unset(inner, &[], &mut unset);
        }
        // A blank that is refused counts as not set, in whichever way the type allows.
        let mut others = self.slots.readings(id, &expectation.wants).into_iter().skip(1);
        let is_read = self.search(id, &flips, Node::is_formless);
        if self.search_softly(id, (&flips, unset), is_read, is_lone)
            || others.any(|it| self.passes_as(id, it))
        {
            // A flattened `Option` drops its error, and with it all its keys.
            if is_lone
                && !self.is_focus(id)
                && self.slots[id].offer != Offer::Omitted
                && self.score(id).is_some_and(|it| it > expectation.before)
                && !self.is_taken(id)
                && let Some(error) = self.run().log.into_iter().nth(expectation.before)
            {
                let misfit = self.misfit(id, &expectation.wants).unwrap_or_else(|| {
                    let node = &self.slots[id].node;
                    let is_whole = !node.is_compound() && self.slots[id].offer == Offer::AsWritten;
                    let want = expectation.wants.first();
                    let want = want.filter(|it| is_whole && matches!(it, Want::Leaf(_)));
                    self.diagnose(node, error, want)
                });
                self.report(id, misfit.hint("the keys that go with it are not used").warning());
            }
            if !is_lone && self.score(id).is_some_and(|it| it > expectation.before) {
                self.report_passed_over(id, &unread);
            }
            let is_item = |it: usize| self.slots[self.slots[it].parent].offer == Offer::Items;
            unread
                .retain(|&it| self.slots[it].key().is_some() && !is_item(it) && !self.is_taken(it));
            let offered = self.slots.subtree(id);
            unread
                .into_iter()
                .filter(|it| offered.contains(it))
                .for_each(|it| self.report_unread(it));
            return true;
        }
        self.slots[id].offer = Offer::AsWritten;
        match is_chosen {
            true => self.refuse_untagged(id, expectation, misfits),
            false => self.settle_variants(id, expectation, true),
        }
    }

    /// Reports the keys that only variants have read which then failed. The variant that is chosen
    /// does just as well with a marker there.
    fn report_passed_over(&mut self, id: usize, unread: &[usize]) {
        let (mut open, errors) = (vec![id], self.run().log.len());
        for _ in 0..MAX_TRIALS {
            let Some(inner) = open.pop() else { break };
            let (slot, offer) = (&self.slots[inner], self.slots[inner].offer);
            if unread.contains(&inner)
                || offer == Offer::Omitted
                || slot.node.is_empty()
                || slot.is_stand_in
            {
                continue;
            }
            let is_key = inner != id
                && slot.key().is_some()
                && self.slots[slot.parent].offer != Offer::Items;
            self.slots[inner].offer = Offer::Marker;
            let is_passed_over = is_key && self.run().log.len() == errors;
            self.slots[inner].offer = offer;
            match offer {
                _ if is_passed_over => self.report_unread(inner),
                Offer::Instead(other) => open.push(other),
                _ => open.extend(self.slots[inner].children.iter().rev()),
            }
        }
    }

    /// Offers a slot as the first variant would read it, with markers inside it.
    fn reveal(&mut self, id: usize, wants: &[Want], flips: &mut Vec<Flip>) {
        let readings = self.slots.readings(id, wants);
        let is_list = readings.contains(&Offer::Items)
            && wants.iter().any(|it| matches!(it, Want::List))
            && wants.iter().all(|it| matches!(it, Want::List | Want::Leaf(_)));
        let other = if is_list { Some(Offer::Items) } else { readings.first().copied() };
        flips.extend(other.map(|offer| (id, offer)));
        let is_text = matches!(wants, [] | [Want::Leaf(Kind::Text), ..]);
        let is_converted = is_list || self.slots[id].node.is_typeless() && !is_text;
        self.slots[id].offer = other.filter(|_| is_converted).unwrap_or(Offer::AsWritten);
        self.mark_children(if let Offer::Instead(other) = self.slots[id].offer {
            other
        } else {
            id
        });
    }

    /// Adds the flips with which an empty variable, or a null over another value, is not set.
    fn add_unset(&mut self, id: usize, wants: &[Want], flips: &mut Vec<Flip>) {
        let node = &self.slots[id].node;
        let is_unset = node.is_empty() && node.is_soft();
        let Some(offer) = is_unset.then(|| self.slots.unset(id, wants)).flatten() else { return };
        flips.push((id, offer));
        if let Offer::Instead(lower) = offer {
            match self.slots[lower].node.is_compound() {
                true => flips.extend(self.blind_flips(lower)),
                false => {
                    flips.extend(self.slots.readings(lower, wants).first().map(|&it| (lower, it)))
                }
            }
        }
    }

    /// Searches again, with the flips of `unset` in place of those that their slots have. The outcome
    /// counts if an earlier variant reads it than `is_read` so far. Says whether either is read.
    fn search_softly(
        &mut self,
        id: usize,
        (flips, unset): (&[Flip], Vec<Flip>),
        is_read: bool,
        is_lone: bool,
    ) -> bool {
        let has_string = flips.iter().any(|it| self.slots[it.0].node.is_programs_string());
        if unset.is_empty() && !(is_lone && has_string) {
            return is_read;
        }
        let so_far = self.score(id).filter(|_| is_read).unwrap_or(usize::MAX);
        let (replaced, kept): (Vec<Flip>, Vec<Flip>) =
            flips.iter().partition(|it| unset.iter().any(|other| other.0 == it.0));
        let all = [&kept[..], &unset].concat();
        let offers = Vec::from_iter(all.iter().map(|it| (it.0, self.slots[it.0].offer)));
        let is_free: fn(&Node) -> bool = match is_lone {
            true => Node::is_soft,
            false => |it| it.is_soft() && !it.is_programs_string(),
        };
        unset.iter().for_each(|&(slot, offer)| self.slots[slot].offer = offer);
        let is_found = so_far > 0 && self.search(id, &all, is_free);
        let Some(best) = self.score(id).filter(|&it| is_found && it < so_far) else {
            offers.into_iter().for_each(|(slot, offer)| self.slots[slot].offer = offer);
            return is_read;
        };
        // The variant may take some of them after all, as the empty text or as `None`.
        for (slot, _) in unset {
            let (found, node) = (self.slots[slot].offer, &self.slots[slot].node);
            if found == Offer::AsWritten || !node.is_empty() {
                continue;
            }
            let first = replaced.iter().find(|it| it.0 == slot).map_or(Offer::Null, |it| it.1);
            let is_taken = [Offer::AsWritten, first].into_iter().any(|offer| {
                self.slots[slot].offer = offer;
                self.score(id).is_some_and(|it| it <= best)
            });
            if !is_taken {
                self.slots[slot].offer = found;
            }
        }
        true
    }

    /// The problem with a scalar that the only type that wants it cannot read.
    fn misfit(&self, id: usize, wants: &[Want]) -> Option<Diagnostic> {
        let ([want @ Want::Leaf(_)], slot) = (wants, &self.slots[id]) else { return None };
        let shape = want.shape()?;
        let is_text = matches!(slot.node.as_scalar()?.1, Style::Text | Style::String);
        let is_wrong = is_text
            && slot.offer == Offer::AsWritten
            && !matches!(shape.kind, Kind::Text | Kind::Duration);
        is_wrong.then(|| shape.mismatch(&slot.node.to_shallow_value()))
    }

    fn refuse_untagged(
        &mut self,
        id: usize,
        Expectation { wants, words, .. }: &Expectation,
        misfits: Vec<(usize, Diagnostic)>,
    ) -> bool {
        let tables = wants.iter().filter(|it| matches!(it, Want::Struct | Want::Map)).count();
        let has_one_table = self.slots[id].node.is_table() && tables == 1;
        for (inner, diagnostic) in misfits.into_iter().filter(|_| has_one_table) {
            self.report(inner, diagnostic);
        }
        let outcome = self.run();
        let error = outcome.error.unwrap_or(Refusal::Silent);
        if wants.len() < 2 || self.slots[id].has_error {
            return self.refuse(id, error, None);
        }
        let mut expected: Vec<String> = Vec::new();
        for (want, words) in wants.iter().zip(words) {
            let words = want.shape().map_or_else(|| words.clone(), |it| it.expected());
            expected.extend(Some(words).filter(|it| !expected.contains(it)));
        }
        let is_about_keys = |it: &&Refusal| matches!(it, Refusal::Missing(_) | Refusal::Denied(..));
        let mut diagnostic = Diagnostic::invalid("matches no variant").found(&*self.slots[id].node);
        diagnostic.hint = Some(match outcome.log.iter().rfind(is_about_keys) {
            Some(reason) if has_one_table => reason.to_string(),
            _ => format!("expected {}", expected.join(", or ")),
        });
        self.report(id, diagnostic);
        false
    }

    /// For a type that says nothing of what it wants: tries each scalar as what it spells, or as text.
    pub fn search_blindly(&mut self, id: usize) -> bool {
        let flips = self.blind_flips(id);
        self.search(id, &flips, Node::is_typeless)
    }

    fn blind_flips(&self, id: usize) -> Vec<Flip> {
        let mut flips = Vec::new();
        for inner in self.slots.subtree(id) {
            let slot = &self.slots[inner];
            let other = match slot.node.as_scalar().filter(|_| slot.offer == Offer::AsWritten) {
                Some(scalar) if scalar.1 == Style::Text || slot.node.is_programs_string() => {
                    guess(scalar.0)
                }
                Some(scalar) if scalar.1 != Style::String => Some(Offer::Text),
                _ => None,
            };
            flips.extend(other.map(|offer| (inner, offer)));
        }
        flips
    }

    /// Makes the set of flips with which the earliest variant reads a slot. Any value but one that
    /// `is_free` is flipped only if nothing else helps. False if no set will do.
    fn search(&mut self, id: usize, flips: &[Flip], is_free: fn(&Node) -> bool) -> bool {
        let is_typeless: Vec<bool> =
            flips.iter().map(|&(slot, _)| is_free(&self.slots[slot].node)).collect();
        let as_text: Vec<bool> = flips.iter().map(|it| it.1 == Offer::Text).collect();
        let as_asked = flips.iter().map(|&(slot, offer)| self.slots[slot].offer == offer).collect();
        let mut starts = vec![vec![false; flips.len()], as_asked, is_typeless.clone(), as_text];
        starts.dedup();
        let singles = (0..flips.len()).map(|one| vec![one]);
        let pairs = (0..flips.len()).flat_map(|one| (0..one).map(move |other| vec![one, other]));
        let changes = std::iter::once(Vec::new()).chain(singles).chain(pairs);
        let trials = changes.flat_map(|change| {
            starts.iter().map(move |start| {
                let mut set = start.clone();
                change.iter().for_each(|&it| set[it] ^= true);
                set
            })
        });
        let count = |set: &[bool], typeless| {
            set.iter().zip(&is_typeless).filter(|(on, it)| **on && **it == typeless).count()
        };
        let mut best: Option<((usize, usize, usize), Vec<bool>)> = None;
        for set in trials.take(MAX_TRIALS) {
            let (forced, converted) = (count(&set, false), count(&set, true));
            if best
                .as_ref()
                .is_some_and(|(it, known)| (forced, 0, converted) >= *it || *known == set)
            {
                continue;
            }
            self.flip(flips, &set);
            let score = self.score(id).map(|errors| (forced, errors, converted));
            if let Some(score) = score.filter(|it| best.as_ref().is_none_or(|best| *it < best.0)) {
                best = Some((score, set));
            }
        }
        self.flip(flips, best.as_ref().map_or(&starts[0], |it| &it.1));
        best.is_some()
    }

    fn flip(&mut self, flips: &[Flip], set: &[bool]) {
        for (&(slot, offer), &is_on) in flips.iter().zip(set) {
            self.slots[slot].offer = if is_on { offer } else { Offer::AsWritten };
        }
    }

    fn passes_as(&mut self, id: usize, offer: Offer) -> bool {
        self.slots[id].offer = offer;
        offer == Offer::Omitted || self.score(id).is_some()
    }

    /// How many errors the type drops on its way past a slot; `None` if it does not get past.
    fn score(&self, id: usize) -> Option<usize> {
        match self.step(id) {
            Step::Past(errors) => Some(errors),
            Step::Failed(error, errors) if !self.is_own(id, &error) => Some(errors),
            Step::Failed(..) | Step::Inside(_) => None,
        }
    }
}
