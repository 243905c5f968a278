//! What a node is made of, and the operations that the stages share.

use std::collections::HashMap;
use std::mem;
use std::ops::BitOr;

use super::Value;
use crate::fault::{Fault, ProblemKind};
use crate::path::Segment;
use crate::place::At;
use crate::spelling;
use crate::text::Text;

#[derive(Clone)]
pub(crate) enum Data {
    /// Nothing sets this setting.
    Absent,
    Null,
    Scalar(Text, Style),
    List(Vec<Value>),
    Table(Vec<Entry>),
    /// A typed value that has no text form.
    Opaque,
    /// A problem that counts only if a setting ends up using this node.
    Broken(Box<Defect>),
    /// Stands in, by number, for a node whose references are not expanded yet.
    Pending(usize),
}

/// What the source's own syntax said that a scalar is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// Nothing: a variable, an INI value, an unquoted YAML word.
    Text,
    String,
    Integer,
    Float,
    Bool,
}

#[derive(Clone)]
pub(crate) struct Defect {
    pub fault: Fault,
    /// The message to give instead in a secret setting, if the usual one holds part of the value.
    pub discreet: Option<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Marks(u16);

impl Marks {
    pub const NONE: Self = Self(0);
    pub const SECRET: Self = Self(1);
    /// Declared `secret = false`, so its key's name does not mask it.
    pub const PUBLIC: Self = Self(1 << 1);
    /// A picture of a typed default. The binder uses the default itself.
    pub const TYPED: Self = Self(1 << 2);
    /// A list or table merged over a typed default, which the binder patches.
    pub const PATCH: Self = Self(1 << 3);
    /// A file's string that holds references.
    pub const TEMPLATE: Self = Self(1 << 4);
    /// A YAML scalar that stands in several settings.
    pub const ALIASED: Self = Self(1 << 5);
    /// A dotenv value with `$NAME` in it, where `${NAME}` may have been meant.
    pub const BARE_DOLLAR: Self = Self(1 << 6);
    /// A merged list that must hold no item twice.
    pub const UNIQUE: Self = Self(1 << 7);
    /// Text where a list or table belongs. It may spell secrets, so it is not shown.
    pub const UNSPELT: Self = Self(1 << 8);
    /// A picture taken from `Debug` output, good only if it names a variant.
    pub const GUESSED: Self = Self(1 << 9);
    /// Part of a picture that differs from what was set. The program may have built it from a secret.
    pub const COMPUTED: Self = Self(1 << 10);

    /// A mark that a format uses while it reads. They mean nothing to later stages.
    #[cfg(feature = "toml")]
    pub const fn reader(number: u16) -> Self {
        Self(1 << (12 + number))
    }

    pub fn has(self, any: Self) -> bool {
        self.0 & any.0 != 0
    }

    pub fn only(self, these: Self) -> Self {
        Self(self.0 & these.0)
    }

    pub fn add(&mut self, marks: Self) {
        self.0 |= marks.0;
    }

    pub fn remove(&mut self, marks: Self) {
        self.0 &= !marks.0;
    }
}

impl BitOr for Marks {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub key: Text,
    pub kind: KeyKind,
    /// Where the key stands in the value's place.
    pub offset: u32,
    pub value: Value,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum KeyKind {
    Exact,
    /// From a variable's name, so its letter case means little.
    Loose,
    /// A position in a list, from a path.
    Index,
    /// After the merge: a flattened field, whose keys belong to the table that holds it.
    Flattened,
    /// After the merge: a key that no field takes.
    Unknown,
}

impl Entry {
    pub fn new(key: Text, value: Value) -> Self {
        Self { key, kind: KeyKind::Exact, offset: value.at.offset, value }
    }

    pub fn of_kind(self, kind: KeyKind) -> Self {
        Self { kind, ..self }
    }

    /// This entry's step in the path of a problem. The keys of a secret map are part of the secret.
    pub fn segment(&self, is_secret: bool) -> Segment {
        Segment::Key(if is_secret { Text::Static(crate::secret::MASK) } else { self.key.clone() })
    }

    pub fn key_at(&self) -> At {
        self.value.at.with_offset(self.offset)
    }
}

/// Finds keys in a table that only grows: by a scan while it is small, by a hash map after that.
#[derive(Default)]
pub(crate) struct KeyIndex {
    positions: Option<HashMap<Text, usize>>,
    seen: usize,
}

impl KeyIndex {
    pub const SMALL: usize = 16;

    pub fn find(&mut self, entries: &[Entry], key: &str) -> Option<usize> {
        if entries.len() <= Self::SMALL {
            return entries.iter().position(|entry| &*entry.key == key);
        }
        let positions = self.positions.get_or_insert_default();
        let unseen = entries.iter().enumerate().skip(self.seen);
        positions.extend(unseen.map(|(position, entry)| (entry.key.clone(), position)));
        self.seen = entries.len();
        positions.get(key).copied()
    }
}

/// How much a subtree holds.
#[derive(Clone, Copy, Default)]
pub(crate) struct Size {
    pub nodes: usize,
    pub bytes: usize,
    pub depth: usize,
}

impl Value {
    pub(crate) const fn new(data: Data) -> Self {
        Self { data, at: At::DEFAULT, marks: Marks::NONE, below: None }
    }

    pub(crate) const fn absent() -> Self {
        Self::new(Data::Absent)
    }

    pub(crate) const fn empty_table() -> Self {
        Self::new(Data::Table(Vec::new()))
    }

    pub(crate) fn scalar(text: impl Into<Text>, style: Style) -> Self {
        Self::new(Data::Scalar(text.into(), style))
    }

    pub(crate) fn broken(kind: ProblemKind, message: impl Into<String>) -> Self {
        Self::new(Data::broken(Fault::new(kind, message)))
    }

    pub(crate) fn placed(mut self, at: At) -> Self {
        self.at = at;
        self
    }

    /// A node from the same place as this one, and as secret.
    pub(crate) fn with_data(&self, data: Data) -> Self {
        Self { data, at: self.at, marks: self.marks, below: None }
    }

    /// This node without what is inside it: enough to say what was found.
    pub(crate) fn outline(&self) -> Self {
        self.with_data(match &self.data {
            Data::List(_) => Data::List(Vec::new()),
            Data::Table(_) => Data::Table(Vec::new()),
            other => other.clone(),
        })
    }

    pub(crate) fn take(&mut self) -> Self {
        mem::replace(self, Self::absent())
    }

    pub(crate) fn is_absent(&self) -> bool {
        matches!(self.data, Data::Absent)
    }

    /// Whether this is an empty variable, or tables that hold nothing but one.
    pub(crate) fn is_blank(&self) -> bool {
        match &self.data {
            Data::Scalar(text, Style::Text) => text.is_empty(),
            Data::Table(entries) => matches!(&entries[..], [only] if only.value.is_blank()),
            _ => false,
        }
    }

    pub(crate) fn is_secret(&self) -> bool {
        self.marks.has(Marks::SECRET)
    }

    pub(crate) fn style(&self) -> Option<Style> {
        match self.data {
            Data::Scalar(_, style) => Some(style),
            _ => None,
        }
    }

    pub(crate) fn table_entries(&self) -> &[Entry] {
        match &self.data {
            Data::Table(entries) => entries,
            _ => &[],
        }
    }

    pub(crate) fn take_entries(&mut self) -> Vec<Entry> {
        match &mut self.data {
            Data::Table(entries) => mem::take(entries),
            _ => Vec::new(),
        }
    }

    /// The items of a list, or the values of a table.
    pub(crate) fn children(&self) -> impl Iterator<Item = &Value> {
        let values = self.table_entries().iter().map(|entry| &entry.value);
        self.as_list().unwrap_or_default().iter().chain(values)
    }

    pub(crate) fn children_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        let (items, entries): (&mut [Value], &mut [Entry]) = match &mut self.data {
            Data::List(items) => (items, &mut []),
            Data::Table(entries) => (&mut [], entries),
            _ => (&mut [], &mut []),
        };
        items.iter_mut().chain(entries.iter_mut().map(|entry| &mut entry.value))
    }

    pub(crate) fn history(&self) -> &[Value] {
        self.below.as_deref().map_or(&[], Vec::as_slice)
    }

    /// Whether this node or one inside it passes `test`.
    pub(crate) fn any(&self, test: &mut dyn FnMut(&Value) -> bool) -> bool {
        test(self) || self.children().any(|child| child.any(test))
    }

    /// Visits this node, all inside it, and all below them.
    pub(crate) fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Value)) {
        visit(self);
        self.children_mut().for_each(|child| child.walk_mut(visit));
        self.below.iter_mut().flat_map(|below| below.iter_mut()).for_each(|it| it.walk_mut(visit));
    }

    pub(crate) fn conceal(&mut self) {
        self.walk_mut(&mut |node| node.marks.add(Marks::SECRET));
    }

    /// Puts `higher`, with all that is below it, on top of this node.
    pub(crate) fn cover(&mut self, mut higher: Value) {
        if !self.is_absent() {
            let mut below = self.below.take().unwrap_or_default();
            below.push(self.take());
            below.extend(higher.below.take().into_iter().flat_map(|between| *between));
            higher.below = Some(below);
        }
        *self = higher;
    }

    /// This node and those below it, lowest first.
    pub(crate) fn into_stack(mut self) -> Vec<Value> {
        let mut stack = self.below.take().map_or_else(Vec::new, |below| *below);
        if !self.is_absent() {
            stack.reserve_exact(1);
            stack.push(self);
        }
        stack
    }

    /// The inverse of [`into_stack`](Self::into_stack).
    pub(crate) fn from_stack(stack: impl IntoIterator<Item = Value>) -> Self {
        let mut top = Self::absent();
        stack.into_iter().for_each(|value| top.cover(value));
        top
    }

    /// Wraps this node in one table per key, so that it stands at that path.
    pub(crate) fn nest(self, keys: impl DoubleEndedIterator<Item = (Text, KeyKind)>) -> Self {
        keys.rev().fold(self, |value, (key, kind)| {
            let at = value.at;
            Self::new(Data::Table(vec![Entry::new(key, value).of_kind(kind)])).placed(at)
        })
    }

    pub(crate) fn nest_at(self, path: &[Segment]) -> Self {
        self.nest(path.iter().map(|segment| match segment {
            Segment::Key(key) => (key.clone(), KeyKind::Exact),
            Segment::Index(index) => (index.to_string().into(), KeyKind::Index),
        }))
    }

    /// The node one step inside this one. A key that is not there as spelt is found in any spelling.
    pub(crate) fn child(&self, segment: &Segment) -> Option<&Value> {
        match (segment, self.as_list()) {
            (Segment::Index(index), items) => items?.get(*index),
            (Segment::Key(key), Some(items)) => items.get(crate::path::list_index(key)?),
            (Segment::Key(key), None) => self.get(key).or_else(|| {
                self.entries().find(|(known, _)| spelling::same(known, key)).map(|(_, value)| value)
            }),
        }
    }

    pub(crate) fn find(&self, path: &[Segment]) -> Option<&Value> {
        path.iter().try_fold(self, Value::child)
    }

    /// Counts what is below nodes too, since it is copied with them.
    pub(crate) fn size(&self) -> Size {
        let keys = self.table_entries().iter().map(|entry| entry.key.len());
        let bytes = keys.sum::<usize>() + self.as_str().map_or(0, str::len);
        let depth = usize::from(matches!(self.data, Data::List(_) | Data::Table(_)));
        let inside = self.children().map(|child| (child.size(), 1));
        let beneath = self.history().iter().map(|lower| (lower.size(), 0));
        inside.chain(beneath).fold(Size { nodes: 1, bytes, depth }, |sum, (part, step)| Size {
            nodes: sum.nodes + part.nodes,
            bytes: sum.bytes + part.bytes,
            depth: sum.depth.max(part.depth + step),
        })
    }

    /// Turns the merge's layout into the one that files have: no slots for what is not set, and
    /// flattened fields' keys in their parent's table.
    pub(crate) fn publish(&mut self) {
        self.marks.remove(Marks::TYPED | Marks::PATCH | Marks::TEMPLATE);
        self.children_mut().for_each(Value::publish);
        if let Data::Table(entries) = &mut self.data {
            let is_hidden = |it: &Entry| it.kind == KeyKind::Flattened || it.value.is_absent();
            if entries.iter().any(is_hidden) {
                for mut entry in mem::take(entries) {
                    if is_hidden(&entry) {
                        entries.extend(entry.value.take_entries());
                    } else {
                        entries.push(entry);
                    }
                }
            }
        }
    }

    /// A published copy that can be merged afresh, or outlive the load: it has no history.
    pub(crate) fn standalone(&self) -> Self {
        let mut copy = self.clone();
        copy.walk_mut(&mut |node| node.below = None);
        copy.publish();
        copy
    }

    /// Cuts the ties to this load's documents and places.
    pub(crate) fn detach(&mut self) {
        self.walk_mut(&mut |node| {
            node.at = At::DEFAULT;
            match &mut node.data {
                Data::Scalar(text, _) => text.detach(),
                Data::Table(entries) => entries.iter_mut().for_each(|entry| {
                    entry.key.detach();
                    entry.kind = KeyKind::Exact;
                    entry.offset = At::NO_OFFSET;
                }),
                _ => {}
            }
        });
    }

    /// The fault that this node carries, if it is broken.
    pub(crate) fn defect(&self) -> Option<Fault> {
        let Data::Broken(defect) = &self.data else { return None };
        let mut fault = defect.fault.clone();
        if self.is_secret() {
            fault.found.iter_mut().for_each(Value::conceal);
            defect.discreet.iter().for_each(|message| fault.message.clone_from(message));
        }
        fault.at.get_or_insert(self.at);
        Some(fault)
    }
}

impl Data {
    pub fn broken(fault: Fault) -> Self {
        Self::Broken(Box::new(Defect { fault, discreet: None }))
    }
}
