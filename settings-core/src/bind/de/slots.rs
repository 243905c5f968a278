//! The values of one serde type, each with the form in which it is offered.

use std::borrow::Cow;
use std::cell::Cell;
use std::ops::{Index, IndexMut};

use crate::node::{Content, Node};
use crate::path::Segment;
use crate::secrecy::MASK;
use crate::text::Text;
use crate::value::{Marks, Style};

pub(super) struct Slots<'n>(pub Vec<Slot<'n>>);

pub(super) struct Slot<'n> {
    pub node: Cow<'n, Node>,
    /// The node as the merge gave it, once another has taken its place.
    pub merged: Option<Cow<'n, Node>>,
    pub parent: usize,
    pub place: Place<'n>,
    pub children: Vec<usize>,
    pub offer: Offer,
    /// Whether its offer is final.
    pub is_settled: bool,
    /// Whether an error has been reported for it, or inside it.
    pub has_error: bool,
    /// Whether it is made up, to get past a value that is missing or wrong.
    pub is_stand_in: bool,
    /// What the last run that reached it did with it.
    pub fate: Cell<Fate>,
    /// Whether it goes into a buffer that is not serde's, and so is hidden too.
    pub is_buffered: Cell<bool>,
    /// Whether a `Secret` reads its key, or the keys inside it.
    pub has_secret_key: Cell<bool>,
    pub holds_secret_keys: Cell<bool>,
    /// If it is a tag in plain sight: tells apart the variants that runs make of it.
    pub variant: Cell<Option<u64>>,
}

pub(super) enum Place<'n> {
    /// Its parent's, which it is another form of. The root has this too.
    Same,
    Item(usize),
    Entry(Cow<'n, Node>),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Offer {
    /// As the type asks for it, or else as its format typed it.
    AsWritten,
    Omitted,
    /// Something that the type will refuse, and so say what it expects.
    Marker,
    Text,
    Trimmed,
    Null,
    Bool(bool),
    Unsigned(u128),
    Signed(i128),
    Float(f64),
    /// A table, with the keys that spell numbers or booleans as those.
    TypedKeys,
    /// A table whose keys are positions, as a list.
    Items,
    /// Another slot, such as the list that this one's text spells.
    Instead(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    /// It failed, has not been reached, or holds something that is hidden.
    Open,
    Read,
    /// serde has put it aside, to read it later and out of our sight; or has passed over it.
    Hidden,
}

pub(super) fn key_node<'n>(name: impl Into<Text>) -> Cow<'n, Node> {
    Cow::Owned(Node::new(Content::Scalar(name.into(), Style::Text)))
}

impl<'n> Slots<'n> {
    pub fn of(root: &'n Node) -> Self {
        let mut slots = Self(Vec::with_capacity(1));
        slots.add(0, Place::Same, Cow::Borrowed(root));
        slots
    }

    /// Adds a node and all inside it. It is not yet one of its parent's children.
    pub fn add(&mut self, parent: usize, place: Place<'n>, node: Cow<'n, Node>) -> usize {
        let (id, is_stand_in) = (self.0.len(), self.0.get(parent).is_some_and(|it| it.is_stand_in));
        self.0.push(Slot {
            node,
            merged: None,
            parent,
            place,
            children: Vec::new(),
            offer: Offer::AsWritten,
            is_settled: false,
            has_error: false,
            is_stand_in,
            fate: Cell::new(Fate::Open),
            is_buffered: Cell::new(false),
            has_secret_key: Cell::new(false),
            holds_secret_keys: Cell::new(false),
            variant: Cell::new(None),
        });
        self.add_children(id);
        id
    }

    /// Gives a slot another value for good.
    pub fn replace(&mut self, id: usize, node: Node) {
        let former = std::mem::replace(&mut self[id].node, Cow::Owned(node));
        self[id].merged.get_or_insert(former);
        self.add_children(id);
    }

    fn add_children(&mut self, id: usize) {
        let inside: Vec<(Place<'n>, Cow<'n, Node>)> = match &self[id].node {
            Cow::Borrowed(node) => parts(node),
            Cow::Owned(node) => parts(node).into_iter().map(into_owned).collect(),
        };
        self[id].children =
            inside.into_iter().map(|(place, node)| self.add(id, place, node)).collect();
    }

    /// The offer of `node` in the place of `id`.
    pub fn instead(&mut self, id: usize, node: Node) -> Offer {
        Offer::Instead(self.add(id, Place::Same, Cow::Owned(node)))
    }

    /// Gives a table one more key, which has no value.
    pub fn append(&mut self, table: usize, name: impl Into<Text>, offer: Offer) -> usize {
        let id = self.add(table, Place::Entry(key_node(name)), Cow::Owned(Node::unset()));
        self[id].offer = offer;
        self[table].children.push(id);
        id
    }

    /// Takes back each key that was appended since there were `count` slots.
    pub fn truncate(&mut self, count: usize) {
        while self.0.len() > count {
            let parent = self.0.pop().map_or(0, |it| it.parent);
            self[parent].children.pop();
        }
    }

    /// `id` and those that hold it, innermost first.
    pub fn lineage(&self, id: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(id), |&id| (id > 0).then(|| self[id].parent))
    }

    /// `id` and all that is offered inside it.
    pub fn subtree(&self, id: usize) -> Vec<usize> {
        let (mut all, mut done) = (vec![id], 0);
        while let Some(&next) = all.get(done) {
            match self[next].offer {
                Offer::Instead(other) => all.push(other),
                _ => all.extend(&self[next].children),
            }
            done += 1;
        }
        all
    }

    /// Whether a slot, or one that holds it, is no longer in its table or list.
    pub fn is_gone(&self, id: usize) -> bool {
        self.lineage(id).any(|it| {
            !matches!(self[it].place, Place::Same) && !self[self[it].parent].children.contains(&it)
        })
    }

    /// The child of a table that has this key, and the latest if several have.
    pub fn child(&self, table: usize, name: &str) -> Option<usize> {
        self[table].children.iter().copied().rfind(|&it| self[it].name() == Some(name))
    }

    /// Whether runs have shown that a source's key is part of a secret.
    pub fn is_key_secret(&self, id: usize) -> bool {
        let is_secret = |it: usize| {
            self[it].has_secret_key.get() || it != id && self[it].holds_secret_keys.get()
        };
        self[id].key().is_some_and(|it| !it.span.is_default()) && self.lineage(id).any(is_secret)
    }

    pub fn path(&self, id: usize) -> Vec<Segment> {
        let step = |id: usize| match &self[id].place {
            Place::Same => None,
            Place::Item(index) => Some(Segment::Index(*index)),
            Place::Entry(key) => {
                let is_shown = !key.is_secret() && !self.is_key_secret(id);
                Some(Segment::Key(key.as_str().filter(|_| is_shown).unwrap_or(MASK).into()))
            }
        };
        let mut path: Vec<Segment> = self.lineage(id).filter_map(step).collect();
        path.reverse();
        path
    }
}

/// The items of a list, or the entries of a table that are set.
fn parts(node: &Node) -> Vec<(Place<'_>, Cow<'_, Node>)> {
    match &node.content {
        Content::List(items) => {
            (0..).map(Place::Item).zip(items.iter().map(Cow::Borrowed)).collect()
        }
        Content::Map(pairs, _) => (pairs.iter())
            .map(|it| (Place::Entry(Cow::Borrowed(&it.key)), Cow::Borrowed(&it.value)))
            .collect(),
        // A variant's name counts even with nothing under it.
        Content::Fields(layout, slots) => (layout.slots.iter().zip(slots))
            .filter(|(_, it)| !it.is_unset() || layout.variant.is_some())
            .filter_map(|(name, it)| {
                Some((Place::Entry(key_node(Text::Static((*name)?))), Cow::Borrowed(it)))
            })
            .collect(),
        _ => Vec::new(),
    }
}

fn into_owned<'n>((place, node): (Place<'_>, Cow<'_, Node>)) -> (Place<'n>, Cow<'n, Node>) {
    let place = match place {
        Place::Same => Place::Same,
        Place::Item(index) => Place::Item(index),
        Place::Entry(key) => Place::Entry(Cow::Owned(key.into_owned())),
    };
    (place, Cow::Owned(node.into_owned()))
}

impl Slot<'_> {
    pub fn key(&self) -> Option<&Node> {
        if let Place::Entry(key) = &self.place { Some(key) } else { None }
    }

    pub fn name(&self) -> Option<&str> {
        self.key()?.as_str()
    }

    /// Orders the entries of a table by the layer that set them last.
    pub fn layer(&self) -> (u32, u32) {
        let rank = self.key().and_then(|it| it.extra.as_ref()).map_or(0, |it| it.rank);
        (rank, if rank == 0 { self.node.span.source } else { 0 })
    }

    /// Whether its value has no type or may count as not set, or its key has no fixed spelling.
    pub fn is_loose(&self) -> bool {
        self.node.is_typeless()
            || self.node.alternatives().next().is_some()
            || self.node.has(|it| it.is_hollow)
            || self.key().is_some_and(|it| it.marks.has(Marks::LOOSE))
    }

    /// Whether it is a secret file that was read only in case it is a field.
    pub fn is_stray(&self) -> bool {
        self.key().is_some_and(|key| key.has(|it| it.unknown.is_some()))
    }

    /// Whether nothing is known yet of what the type makes of it.
    pub fn is_undecided(&self) -> bool {
        !self.is_settled && self.fate.get() != Fate::Read
    }
}

impl<'n> Index<usize> for Slots<'n> {
    type Output = Slot<'n>;

    fn index(&self, id: usize) -> &Slot<'n> {
        &self.0[id]
    }
}

impl IndexMut<usize> for Slots<'_> {
    fn index_mut(&mut self, id: usize) -> &mut Self::Output {
        &mut self.0[id]
    }
}
