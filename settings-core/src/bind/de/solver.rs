//! What the search for a reading has to go by: runs of the type, and what they tell.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::error::{Error, Refusal, logged};
use super::overlay::first_gap;
use super::readings::Want;
use super::run::{Reader, Run};
use super::slots::{Offer, Place, Slots};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::node::{Content, Node};
use crate::path::Segment;

pub(super) type Read<'r> = &'r dyn Fn(Reader<'_>) -> Result<(), Error>;

pub(super) struct Solver<'r, 'n> {
    pub read: Read<'r>,
    pub slots: Slots<'n>,
    /// The slot that runs go to. The type shows how it reads this one, and may hide the rest.
    pub focus: usize,
    /// Where the root is among the settings.
    pub path: &'r [Segment],
    pub diagnostics: Vec<Diagnostic>,
    /// Whether a struct must be there even if all its fields have defaults.
    pub follows_serde: bool,
    /// How many stand-ins have been tried.
    pub stand_ins: usize,
    /// Whether the focus hides so much that only what variables have set is looked at.
    pub is_sparing: bool,
    /// How often a flattened enum has been given a higher layer's key in the place of a lower one's.
    pub switches: usize,
}

/// What one run made of the focus.
pub(super) struct Outcome {
    pub error: Option<Refusal>,
    /// Every error on the way, those that were dropped included.
    pub log: Vec<Refusal>,
}

/// How far a run got, as seen from one slot.
pub(super) enum Step {
    /// To this marker inside it.
    Inside(usize),
    /// Past it, after so many errors that were dropped.
    Past(usize),
    /// To an error, which may be that of a slot that holds it.
    Failed(Refusal, usize),
}

/// What the type expects of one slot.
pub(super) struct Expectation {
    /// One for each variant that was tried.
    pub wants: Vec<Want>,
    pub words: Vec<String>,
    /// Whether the type goes on after a refusal here, as an untagged enum does.
    pub is_untagged: bool,
    /// How many errors it drops on its way here.
    pub before: usize,
}

impl Outcome {
    pub fn markers(&self) -> impl Iterator<Item = usize> {
        let slot =
            |it: &Refusal| if let Refusal::Marker(slot, ..) = it { Some(*slot) } else { None };
        self.log.iter().filter_map(slot)
    }

    pub fn expectation(&self, id: usize) -> Expectation {
        let words = self.log.iter().filter_map(|it| match it {
            Refusal::Marker(slot, words, _) if *slot == id => Some(words.clone()),
            _ => None,
        });
        let words: Vec<String> = words.collect();
        let is_returned = matches!(self.error, Some(Refusal::Marker(slot, ..)) if slot == id);
        let is_untagged = words.len() > usize::from(is_returned);
        let is_other = |it: &&Refusal| !matches!(it, Refusal::Marker(slot, ..) if *slot == id);
        let before = self.log.iter().take_while(is_other).count();
        let wants = words.iter().map(|it| Want::of(it)).collect();
        Expectation { wants, words, is_untagged, before }
    }
}

impl<'r, 'n> Solver<'r, 'n> {
    pub fn new(read: Read<'r>, slots: Slots<'n>, path: &'r [Segment], follows_serde: bool) -> Self {
        let (focus, diagnostics, stand_ins, is_sparing, switches) = Default::default();
        Self {
            read,
            slots,
            focus,
            path,
            diagnostics,
            follows_serde,
            stand_ins,
            is_sparing,
            switches,
        }
    }

    /// `Ok(None)` if the run does not get to the focus, and `Err` if its key is refused.
    pub fn try_run(&self, twice: Option<usize>) -> Result<Option<Outcome>, Refusal> {
        let run = Run::new(&self.slots, Some(self.focus), twice);
        let read = AssertUnwindSafe(|| drop(run.read(0, self.read)));
        // The type's own code may not expect a stand-in, and the load has a problem to show already.
        let log = logged(|| if self.stand_ins > 0 { drop(catch_unwind(read)) } else { read() });
        log.iter().for_each(|it| self.slots.note_secret(it));
        Ok(run.outcome.take().transpose()?.map(|error| Outcome { error, log }))
    }

    pub fn run(&self) -> Outcome {
        let lost = Outcome { error: Some(Refusal::Silent), log: Vec::new() };
        self.try_run(None).ok().flatten().unwrap_or(lost)
    }

    pub fn step(&self, id: usize) -> Step {
        let Outcome { error, log } = self.run();
        let marker = log.iter().enumerate().find_map(|(before, it)| match *it {
            // The type's own code could make such an error.
            Refusal::Marker(slot, ..) if self.slots.0.get(slot)?.offer == Offer::Marker => {
                Some((slot, before))
            }
            _ => None,
        });
        match (marker, error) {
            (Some((slot, _)), _) if self.slots.lineage(slot).any(|it| it == id) => {
                Step::Inside(slot)
            }
            (Some((_, before)), _) => Step::Past(before),
            (None, None) => Step::Past(log.len()),
            (None, Some(error)) => Step::Failed(error, log.len()),
        }
    }

    pub fn expectation(&mut self, id: usize) -> Expectation {
        self.slots[id].offer = Offer::Marker;
        self.run().expectation(id)
    }

    /// What `ask` finds while a slot has another offer.
    pub fn offering<R>(&mut self, id: usize, offer: Offer, ask: impl FnOnce(&mut Self) -> R) -> R {
        let before = std::mem::replace(&mut self.slots[id].offer, offer);
        let found = ask(self);
        self.slots[id].offer = before;
        found
    }

    /// The entry that a slot is, or is another form of, if that is inside the focus.
    fn entry(&self, id: usize) -> Option<usize> {
        let own = self.slots.lineage(id).find(|&it| !matches!(self.slots[it].place, Place::Same));
        own.filter(|&it| it != self.focus && self.slots[it].key().is_some())
    }

    /// Whether a struct takes the value of this entry. It then refuses a second.
    pub fn is_taken(&self, id: usize) -> bool {
        let outcome = self.entry(id).and_then(|it| self.try_run(Some(it)).ok()?);
        outcome.is_some_and(|it| it.log.iter().any(|it| matches!(it, Refusal::Duplicate(_))))
    }

    /// Whether a slot is the focus, or another form of it.
    pub fn is_focus(&self, id: usize) -> bool {
        let mut inner = self.slots.lineage(id).take_while(|&it| it != self.focus);
        inner.all(|it| matches!(self.slots[it].place, Place::Same))
    }

    /// Whether `error`, which came once the type had read a slot, is that slot's and not a holder's.
    pub fn is_own(&self, id: usize, error: &Refusal) -> bool {
        let slot = &self.slots[id];
        match error {
            _ if self.is_focus(id) => true,
            // An enum with a tag takes a list too, and then misses its tag in that.
            Refusal::Missing(_) if matches!(slot.node.content, Content::List(_)) => {
                self.entry(id).is_some() && !self.is_taken(id)
            }
            Refusal::Missing(_) | Refusal::Denied(..) => false,
            Refusal::Duplicate(name) => self.slots.child(id, name).is_some(),
            Refusal::Length(_) => matches!(slot.node.content, Content::List(_)),
            Refusal::Variant(name, _) => {
                slot.node.as_str() == Some(name) || self.slots.child(id, name).is_some()
            }
            _ => !self.is_taken(id),
        }
    }

    /// Makes markers of the children that are undecided.
    pub fn mark_children(&mut self, id: usize) {
        for child in self.slots[id].children.clone() {
            let is_wanted =
                |it| self.slots.subtree(it).into_iter().any(|it| self.slots[it].is_loose());
            if self.slots[child].is_undecided() && (!self.is_sparing || is_wanted(child)) {
                self.slots[child].offer = Offer::Marker;
            }
        }
    }

    pub fn errors(&self) -> usize {
        self.diagnostics.iter().filter(|it| !it.is_warning).count()
    }

    /// Reports a problem with a slot, unless that is made up.
    pub fn report(&mut self, id: usize, diagnostic: Diagnostic) {
        if self.slots[id].is_stand_in {
            return;
        }
        for holder in Vec::from_iter(self.slots.lineage(id).filter(|_| !diagnostic.is_warning)) {
            self.slots[holder].has_error = true;
        }
        self.diagnostics.push(diagnostic.path(&[self.path, &self.slots.path(id)].concat()));
    }

    /// Puts a refusal of `node` into words.
    pub fn diagnose(&self, node: &Node, error: Refusal, want: Option<&Want>) -> Diagnostic {
        // The type's own message may quote any value that it has seen.
        let quoting = |start: &str, foreign: &str| {
            let mut secrets = Node::secrets(&[node, &self.slots[self.focus].node]);
            let keys = self.slots.subtree(self.focus).into_iter();
            let keys = keys.filter(|&it| self.slots.is_key_secret(it));
            keys.filter_map(|it| self.slots[it].name()).for_each(|it| secrets.add_key(it));
            Diagnostic::invalid(start).quoting(foreign, &secrets)
        };
        if let (Some(Want::List), Some(gap)) = (want, first_gap(node)) {
            return gap.at(node.span);
        }
        let diagnostic = match (error, want.and_then(Want::shape)) {
            (Refusal::Own(mut diagnostic), _) => {
                diagnostic.span = diagnostic.span.or(Some(node.span).filter(|it| !it.is_default()));
                return diagnostic;
            }
            (Refusal::Expected(_), Some(shape)) if !node.is_table() || shape.is_leaf() => {
                return shape.mismatch(&node.to_shallow_value());
            }
            (Refusal::Length(what), _) if matches!(node.content, Content::List(_)) => {
                let found = node.children().count();
                Diagnostic::invalid(format!("expected {what}, found a list of {found}"))
            }
            (error @ Refusal::Duplicate(_), _) => {
                Diagnostic::new(ProblemKind::Duplicate, error.to_string())
            }
            (error @ (Refusal::Variant(..) | Refusal::Missing(_) | Refusal::Denied(..)), _) => {
                Diagnostic::invalid(error.to_string())
            }
            (Refusal::Expected(what), _) if Want::is_serdes(&what) => {
                Diagnostic::invalid(format!("expected {what}"))
            }
            (Refusal::Custom(message), _) => quoting("not valid", &message),
            (error, _) => quoting("", &error.to_string()),
        };
        if node.as_str().is_some() { diagnostic.found(node) } else { diagnostic.at(node.span) }
    }
}
