//! What the merge leaves open inside a type that hides its fields: whether an empty variable or a
//! null is set, whether it hides the layers under it, and which variant a variable names.

use super::error::Refusal;
use super::readings::Want;
use super::slots::Offer;
use super::solver::{Expectation, Solver};
use crate::node::{Barrier, Content, Node, Pair};
use crate::schema::Kind;
use crate::spelling::{self, Keys};
use crate::text::Text;
use crate::value::{Marks, Style};

impl Solver<'_, '_> {
    /// Gives a slot the value that its layers have for the type, and says what that expects of it.
    /// The slot is left out if there is none.
    pub fn resolve(&mut self, id: usize) -> Expectation {
        loop {
            let mut expectation = self.expectation(id);
            if matches!(expectation.wants[..], [Want::Enum]) && !self.is_enum(id) {
                expectation = Expectation { wants: vec![Want::Other], ..self.expectation(id) };
            }
            let other = self.other_value(id, &expectation);
            self.slots[id].offer = Offer::Marker;
            match other {
                Some(node) if !node.is_unset() => self.slots.replace(id, node),
                Some(_) if self.slots[id].key().is_some() => {
                    self.leave_out(id);
                    return expectation;
                }
                Some(_) if self.accepts(id, Offer::Null, &expectation) => {
                    self.slots.replace(id, Node::new(Content::Null));
                    return expectation;
                }
                _ => return expectation,
            }
        }
    }

    /// As [`resolve`](Self::resolve), for a slot that only one variant of an untagged enum can
    /// read. What is empty, or spells a list or a table, then needs no search.
    pub fn resolve_for_variant(&mut self, id: usize) -> Expectation {
        loop {
            let expectation = self.resolve(id);
            let ([want], Offer::Marker) = (&expectation.wants[..], self.slots[id].offer) else {
                return expectation;
            };
            if let Some(null) = self.cleared(id, &expectation) {
                self.slots.replace(id, null);
            }
            let node = &self.slots[id].node;
            let is_final = match want {
                _ if node.is_none() => self.accepts(id, Offer::Null, &expectation),
                _ if !node.is_typeless() => true,
                Want::List | Want::Map | Want::Struct => false,
                Want::Leaf(Kind::Text) | Want::Other => true,
                _ => !node.is_blank(),
            };
            let readings =
                if is_final { Vec::new() } else { self.slots.readings(id, &expectation.wants) };
            match readings.into_iter().find(|&it| it != Offer::Null) {
                Some(Offer::Instead(other)) => {
                    self.slots.replace(id, Node::clone(&self.slots[other].node))
                }
                Some(Offer::Omitted) => self.leave_out(id),
                _ => return expectation,
            }
            if self.slots[id].offer == Offer::Omitted {
                return expectation;
            }
        }
    }

    fn other_value(&mut self, id: usize, expectation: &Expectation) -> Option<Node> {
        let (node, wants) = (&self.slots[id].node, &expectation.wants[..]);
        let all = |test: fn(&Want) -> bool| !wants.is_empty() && wants.iter().all(test);
        if node.is_table() {
            return self.other_table(id, expectation);
        } else if let (Content::List(_), Some((_, joined))) = (&node.content, node.joined()) {
            // Positions over a null or an empty variable, which may count as not set.
            let (joined, is_null) =
                (joined.clone(), node.joined().is_some_and(|it| it.0 == Barrier::Null));
            return (is_null && !self.accepts(id, Offer::Null, expectation)).then_some(joined);
        } else if !node.is_typeless() {
            return None;
        } else if self.slots[id].variant.get().is_some() && wants.is_empty() {
            return self.open_tag(id);
        }
        let is_name = all(|it| matches!(it, Want::Tag | Want::Enum));
        if node.is_blank() {
            let null = (!expectation.is_untagged).then(|| self.cleared(id, expectation)).flatten();
            let is_unset = is_name && !self.accepts(id, Offer::Null, expectation);
            return null.or_else(|| is_unset.then(|| self.lower(id)));
        }
        let text = node.as_str().filter(|_| is_name)?.to_owned();
        self.slots[id].offer = Offer::AsWritten;
        let found = self.run().log.into_iter().find_map(|it| match it {
            Refusal::Variant(name, all) if name == text => {
                spelling::find(&text, Keys::Variants, all.iter().map(|&it| (it, it)))
            }
            _ => None,
        });
        found.map(|it| self.named(id, Text::Static(it)))
    }

    /// The null that an empty variable is to an `Option`, even one of text.
    fn cleared(&mut self, id: usize, expectation: &Expectation) -> Option<Node> {
        let is_cleared = self.slots[id].node.is_blank()
            && !matches!(expectation.wants[..], [Want::Other])
            && self.accepts(id, Offer::Null, expectation);
        is_cleared.then(|| Node { content: Content::Null, ..Node::clone(&self.slots[id].node) })
    }

    fn other_table(&mut self, id: usize, expectation: &Expectation) -> Option<Node> {
        let wants = &expectation.wants[..];
        let any = |test: fn(&Want) -> bool| wants.iter().any(test);
        if self.slots[id].node.has(|it| it.is_hollow) && !wants.is_empty() && !self.sets(id) {
            // A table that a file has is there, unless what lies under it is a value.
            let (lower, slots) = (self.lower(id), &self.slots);
            let is_named =
                |&it: &usize| slots[it].key().is_some_and(|it| it.marks.has(Marks::LOOSE));
            if !lower.is_empty()
                || slots[id].children.iter().all(is_named)
                || lower.is_unset()
                || self.accepts(id, Offer::Null, expectation)
            {
                return Some(lower);
            }
        }
        let joined = self.slots[id].node.joined().map(|(barrier, it)| (barrier, it.is_table()));
        let is_joined = match joined {
            None => false,
            // A URL has an `=` too, and is no table of fields.
            Some((Barrier::Text, true)) if matches!(wants, [Want::Struct]) => {
                let is_name = |it: &Pair| spelling::is_word(it.as_ref());
                let joined = self.slots[id].node.joined().map(|it| &it.1.content);
                matches!(joined, Some(Content::Map(all, _)) if all.iter().all(is_name))
            }
            Some((Barrier::Text, true)) => any(|it| matches!(it, Want::Map)),
            Some((Barrier::Text, false)) => any(|it| matches!(it, Want::List)),
            Some((Barrier::Blank, _))
                if any(|it| matches!(it, Want::List | Want::Map | Want::Leaf(Kind::Text))) =>
            {
                false
            }
            Some(_) => !self.accepts(id, Offer::Null, expectation),
        };
        let node = &self.slots[id].node;
        if is_joined {
            return node.joined().map(|it| it.1.clone());
        }
        let (Content::Map(pairs, keys), [Want::List | Want::Enum]) = (&node.content, wants) else {
            return None;
        };
        // An empty variable adds no item and chooses no variant; the highest layer chooses that.
        let is_set = |it: &&Pair| {
            !it.value.has(|it| it.is_hollow) && (!it.value.is_blank() || it.value.lower().is_some())
        };
        let rank = |it: &Pair| it.key.extra.as_ref().map_or(0, |it| it.lower_rank);
        let top = pairs.iter().filter(is_set).map(rank).max()?;
        let is_kept = |it: &&Pair| is_set(it) && (matches!(wants, [Want::List]) || rank(it) == top);
        let mut kept = Vec::from_iter(pairs.iter().filter(is_kept).cloned());
        if kept.len() == pairs.len() {
            return None;
        }
        let mut lower = Vec::from_iter(pairs.iter().filter(|it| is_set(it) && !is_kept(it)));
        lower.sort_by_key(|it| std::cmp::Reverse(rank(it)));
        let slot = |it: &Pair| self.slots.child(id, it.as_ref());
        let lower = Vec::from_iter(lower.into_iter().filter_map(slot));
        let (top, keys, node) = (kept.first().and_then(slot), *keys, Node::clone(node));
        if let ([only], Some(top), false) = (&mut kept[..], top, lower.is_empty()) {
            self.slots[id].children.retain(|it| *it == top || lower.contains(it));
            self.join_variants(top, &lower);
            only.value = Node::clone(&self.slots[top].node);
        }
        Some(Node { content: Content::Map(kept, keys), ..node })
    }

    /// Whether the type takes some empty variable in a hollow table as a value.
    fn sets(&mut self, table: usize) -> bool {
        let children = self.slots[table].children.clone();
        self.slots[table].offer = Offer::AsWritten;
        children.iter().for_each(|&it| self.slots[it].offer = Offer::Omitted);
        let sets = children.iter().any(|&id| {
            let mut expectation = self.expectation(id);
            if expectation.wants.is_empty() && self.respell(id, false, None) {
                expectation = self.expectation(id);
            }
            let any = |test: fn(&Want) -> bool| expectation.wants.iter().any(test);
            let sets = match &self.slots[id].node {
                node if node.is_table() => self.sets(id),
                node if !node.is_blank() => false,
                _ if any(|it| matches!(it, Want::Other)) => {
                    self.accepts(id, Offer::AsWritten, &expectation)
                }
                _ => {
                    any(|it| matches!(it, Want::Leaf(Kind::Text) | Want::List))
                        && !self.accepts(id, Offer::Null, &expectation)
                }
            };
            self.slots[id].offer = Offer::Omitted;
            sets
        });
        children.iter().for_each(|&it| self.slots[it].offer = Offer::AsWritten);
        sets
    }

    /// Whether one of the types that refused a slot's marker takes `offer`.
    fn accepts(&mut self, id: usize, offer: Offer, expectation: &Expectation) -> bool {
        let before = std::mem::replace(&mut self.slots[id].offer, offer);
        let log = self.run().log;
        self.slots[id].offer = before;
        let is_refusal = |it: &&Refusal| !matches!(it, Refusal::Marker(..) | Refusal::Missing(_));
        match (log.get(expectation.before..).unwrap_or_default(), &expectation.words[..]) {
            (_, []) => false,
            // serde's words for a null are those for a marker.
            (rest, words) if offer == Offer::Null => !words.iter().all(|words| {
                rest.iter().any(|it| match it {
                    Refusal::Expected(it) => it == words,
                    _ => matches!(it, Refusal::Own(_) | Refusal::Variant(..)) && self.is_focus(id),
                })
            }),
            (rest, words) => rest.iter().take_while(is_refusal).count() < words.len(),
        }
    }

    /// What counts if a slot is not set.
    fn lower(&self, id: usize) -> Node {
        self.slots[id].node.lower().cloned().unwrap_or(Node::unset())
    }

    fn named(&self, id: usize, name: Text) -> Node {
        Node { content: Content::Scalar(name, Style::String), ..Node::clone(&self.slots[id].node) }
    }

    /// Settles a marker that was not refused, if it is a variable for the tag of an enum with `other`.
    pub fn settle_open_tag(&mut self, id: usize) -> bool {
        if !self.slots[id].node.is_typeless() {
            return false;
        }
        self.slots[id].offer = Offer::Null;
        let is_tag =
            |it: &Refusal| matches!(it, Refusal::Expected(it) if it == "variant identifier");
        let is_tag = self.run().log.iter().any(is_tag);
        self.slots[id].offer = Offer::Marker;
        if is_tag {
            while let Some(node) = self.open_tag(id) {
                self.slots.replace(id, node);
            }
            let offer =
                if self.slots[id].node.is_unset() { Offer::Omitted } else { Offer::AsWritten };
            (self.slots[id].offer, self.slots[id].is_settled) = (offer, true);
        }
        is_tag
    }

    /// What such a variable means, if not itself. The enum does not list its variants, so a spelling
    /// is right if the type does not treat it as it does a marker.
    fn open_tag(&mut self, id: usize) -> Option<Node> {
        let node = &self.slots[id].node;
        if node.is_blank() {
            return Some(self.lower(id));
        }
        let text = node.as_str().filter(|_| node.is_typeless())?.to_owned();
        let trace = |solver: &mut Self, offer| {
            solver.slots[id].offer = offer;
            let log = Vec::from_iter(solver.run().log.iter().map(Refusal::to_string));
            (log, solver.slots[id].variant.get())
        };
        let other = trace(self, Offer::Marker);
        let spellings = spelling::spellings(&text);
        std::iter::once(text).chain(spellings).find_map(|it| {
            let node = self.named(id, it.into());
            let offer = self.slots.instead(id, node.clone());
            (trace(self, offer) != other).then_some(node)
        })
    }
}
