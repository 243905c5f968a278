//! Keys that are one variant of a hidden enum with no tag: its name and its aliases.
//!
//! serde does not say which variant a name gave. It shows in how the type refuses what is under it.

use super::error::Refusal;
use super::slots::{Offer, Place, key_node};
use super::solver::Solver;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::node::Node;
use crate::schema::probe::NO_NAME;
use crate::spelling::{self, Keys};
use crate::value::Value;

/// Each key of a lower value takes a run for each variant.
const MAX_KEYS: usize = 16;

/// The errors of some runs, in words.
type Trace = Vec<Vec<String>>;

/// What two keys turn out to name.
enum Kinship {
    One,
    Two,
    Unknown,
}

impl Solver<'_, '_> {
    /// Whether a slot is read as such an enum. A visitor of the user's may have the same words for
    /// what it expects, but not for a table with no key.
    pub fn is_enum(&mut self, id: usize) -> bool {
        let empty = self.slots.instead(id, Node::of(Value::empty_table()));
        let log = self.offering(id, empty, |it| it.run().log);
        log.iter().any(|it| matches!(it, Refusal::Expected(it) if it == "map with a single key"))
    }

    /// Merges under `top` those of `lower` that name its variant, down to the first that names
    /// another. The highest comes first.
    pub fn join_variants(&mut self, top: usize, lower: &[usize]) {
        let table = self.slots[top].parent;
        let offers = Vec::from_iter(lower.iter().map(|&it| (it, self.slots[it].offer)));
        lower.iter().for_each(|&it| self.slots[it].offer = Offer::Omitted);
        let mut names = vec![top];
        for &other in lower {
            match self.offering(table, Offer::AsWritten, |it| it.kinship(top, other)) {
                Kinship::One => names.push(other),
                Kinship::Two => break,
                Kinship::Unknown => {
                    self.doubt_variant(top, other);
                    break;
                }
            }
        }
        offers.into_iter().for_each(|(id, offer)| self.slots[id].offer = offer);
        self.join(top, &names);
    }

    /// Does so for the key that a flattened enum has just taken in the place of a lower layer's.
    pub fn join_flattened_variants(&mut self, top: usize) {
        self.switches += 1;
        let table = self.slots[top].parent;
        let order = self.slots[table].children.clone();
        let mut lower = order.clone();
        // The enum takes whichever of its keys comes first.
        lower.retain(|&id| {
            self.slots[id].layer() < self.slots[top].layer()
                && self.slots[id].offer != Offer::Omitted
                && [[id, top], [top, id]].into_iter().all(|pair| {
                    let rest = order.iter().copied().filter(|it| !pair.contains(it));
                    self.slots[table].children = pair.into_iter().chain(rest).collect();
                    let outcome = self.offering(id, Offer::Marker, |it| it.run());
                    outcome.markers().find(|it| pair.contains(it)) == Some(pair[0])
                })
        });
        self.slots[table].children = order;
        lower.sort_by_key(|&it| std::cmp::Reverse(self.slots[it].layer()));
        self.join_variants(top, &lower);
    }

    fn kinship(&mut self, top: usize, lower: usize) -> Kinship {
        let (higher, below) = (&self.slots[top].node, Node::clone(&self.slots[lower].node));
        // One value takes the place of the other either way.
        if !(higher.is_table() || higher.is_typeless() && below.is_compound()) {
            return Kinship::Two;
        }
        self.stand_ins += 1;
        let offers = self.trial_offers(top, below);
        let listed = self.under_name(top, NO_NAME, |it| it.run().log);
        let listed = listed.into_iter().find_map(|it| match it {
            Refusal::Variant(name, all) if name == NO_NAME => Some(all),
            _ => None,
        });
        let [own, other] = [top, lower].map(|id| {
            let name = self.slots[id].name().unwrap_or_default().to_owned();
            let all = listed.unwrap_or_default().iter().map(|&it| (it, it));
            self.trace(top, spelling::find(&name, Keys::Variants, all).unwrap_or(&name), &offers)
        });
        if own != other {
            return Kinship::Two;
        } else if names_variant(&own) {
            return Kinship::One;
        }
        // A flattened enum lists no names. Any other takes a variant's number too.
        let Some(listed) = listed else { return Kinship::Unknown };
        let traces = self.offering(self.slots[top].parent, Offer::TypedKeys, |solver| {
            let traces = (0..listed.len()).map(|it| solver.trace(top, &it.to_string(), &offers));
            let is_past = |it: &String| it.starts_with("expected variant index ");
            Vec::from_iter(traces.take_while(|it| !it.iter().flatten().any(is_past)))
        });
        match traces.iter().filter(|it| **it == own).count() {
            1 => Kinship::One,
            _ if traces.len() == listed.len() => Kinship::Two,
            _ => Kinship::Unknown,
        }
    }

    /// A marker, an empty list, and each key of `lower` alone with a marker under it.
    fn trial_offers(&mut self, id: usize, lower: Node) -> Vec<Offer> {
        let mut offers = vec![Offer::Marker, self.slots.instead(id, Node::of(Value::list([])))];
        for at in 0..lower.children().count().min(MAX_KEYS) {
            let other = self.slots.0.len();
            offers.push(self.slots.instead(id, lower.clone()));
            for (child, own) in self.slots[other].children.clone().into_iter().zip(0..) {
                self.slots[child].offer = if own == at { Offer::Marker } else { Offer::Omitted };
            }
        }
        offers
    }

    fn trace(&mut self, id: usize, name: &str, offers: &[Offer]) -> Trace {
        let words = |it: &mut Self| it.run().log.iter().map(Refusal::to_string).collect();
        self.under_name(id, name, |solver| {
            offers.iter().map(|&offer| solver.offering(id, offer, words)).collect()
        })
    }

    /// What `ask` finds while an entry has another key.
    fn under_name<R>(&mut self, id: usize, name: &str, ask: impl FnOnce(&mut Self) -> R) -> R {
        let own = std::mem::replace(&mut self.slots[id].place, Place::Entry(key_node(name)));
        let found = ask(self);
        self.slots[id].place = own;
        found
    }

    /// Warns, if `lower` sets something that `top` does not.
    fn doubt_variant(&mut self, top: usize, lower: usize) {
        let mut keys = self.slots[lower].children.iter().map(|&it| &self.slots[it]);
        let is_lost = |name: Option<&str>| name.and_then(|it| self.slots.child(top, it)).is_none();
        if keys.any(|it| it.node.is_compound() || is_lost(it.name())) {
            let message = "replaces a lower layer's variant, which may be the same under an alias";
            let doubt = Diagnostic::new(ProblemKind::Duplicate, message)
                .hint("if it is the same, use one name in every layer")
                .at(self.slots[top].node.span);
            self.report(top, doubt.warning());
        }
    }
}

/// Whether serde's words for a list name the variant, as they do one that has fields of its own.
fn names_variant(trace: &Trace) -> bool {
    let [marker, list, ..] = &trace[..] else { return false };
    ["expected struct variant", "expected tuple variant"].iter().any(|words| {
        marker.iter().any(|it| it == words)
            && list.iter().any(|it| it.starts_with(words) && it.contains("::"))
    })
}
