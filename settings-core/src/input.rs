//! What the merge takes in: one layer's value for a setting, or for something inside it.

use crate::node::{Content, Layout, Node, Pair};
use crate::path::Segment;
use crate::span::{SourceMap, Span};
use crate::text::Text;
use crate::value::{Data, Entry, KeyMask, Value};

/// The layer of the defaults in attributes.
pub(crate) const DEFAULTS: u32 = 0;

#[derive(Clone)]
pub(crate) struct Input {
    pub raw: Raw,
    /// Equal for the values that a source gave as one unit, such as all environment variables.
    pub layer: u32,
    /// The keys that lead from the setting at hand to the value, innermost first.
    pub route: Vec<Key>,
    pub variable: Option<Variable>,
    /// Whether it is part of a copy of the same type, and so has its defaults in it already.
    pub is_complete: bool,
}

#[derive(Clone)]
pub(crate) enum Raw {
    /// As a source gave it.
    Written(Value),
    /// What a reference or `Tree::section` took from a merged tree, or a default of a serde type.
    Copied(Box<Node>),
}

#[derive(Clone, Copy)]
pub(crate) struct Variable {
    /// Of two names for one setting, the lower rank wins.
    pub rank: u16,
    pub has_lower_case: bool,
    /// Whether the name ends in `_FILE`, and the value is what that file holds.
    pub is_file: bool,
    /// Whether Kubernetes may have set it, so that it must not add a key to a map.
    pub is_service_link: bool,
}

#[derive(Clone)]
pub(crate) struct Key {
    /// Empty for a step that a path does not show.
    pub text: Text,
    pub kind: KeyKind,
}

#[derive(Clone)]
pub(crate) enum KeyKind {
    /// It stands in the table with this number, so its author meant it even if its value is empty.
    Written { table: u32, span: Span, is_secret: bool },
    /// A key of a copied map, which may be a typed value.
    Copied(Box<Node>),
    /// Part of a path.
    Exact,
    /// From a variable's name, so its letter case means little.
    Loose,
    /// A position in a list.
    Index,
    /// The field with this number.
    Field(usize),
    /// What follows is for this variant, and does not choose it.
    Variant(usize),
    /// The rest of a variable's name, to be matched against the variant that is chosen.
    Rest(Matching),
}

/// The state of a search for what a variable's name means.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Matching {
    /// Whether `env` and `prefix` on fields have replaced their derived names here.
    pub is_fixed: bool,
    pub heeds_no_env: bool,
    /// Whether the name is surely meant for these settings, so that a map may take any of it.
    pub is_ours: bool,
}

impl Key {
    pub fn new(text: impl Into<Text>, kind: KeyKind) -> Self {
        Self { text: text.into(), kind }
    }

    pub fn hidden(kind: KeyKind) -> Self {
        Self::new(Text::Static(""), kind)
    }

    /// Whether a table has it, rather than a path or a variable's name.
    pub fn is_written(&self) -> bool {
        matches!(self.kind, KeyKind::Written { .. } | KeyKind::Copied(_))
    }

    /// The number of the table that has it, and where.
    pub fn written(&self) -> Option<(u32, Span)> {
        if let KeyKind::Written { table, span, .. } = self.kind {
            Some((table, span))
        } else {
            None
        }
    }

    /// Where it stands, or else where `value`, which it leads to, does.
    pub fn span(&self, value: &Input) -> Span {
        self.written().map_or(value.span(), |(_, span)| span)
    }

    pub fn is_secret(&self) -> bool {
        match &self.kind {
            KeyKind::Written { is_secret, .. } => *is_secret,
            KeyKind::Copied(key) => key.is_secret(),
            _ => false,
        }
    }

    pub fn waits_for_variant(&self) -> bool {
        matches!(self.kind, KeyKind::Variant(_) | KeyKind::Rest(_))
    }
}

impl Raw {
    /// A node from a merged tree, for another holder.
    pub fn copied(mut node: Node) -> Self {
        if node.is_compound() || node.is_typed() {
            node.detach();
            Self::Copied(Box::new(node))
        } else {
            Self::Written(node.to_shallow_value())
        }
    }
}

impl Input {
    pub fn new(raw: Raw, layer: u32) -> Self {
        Self { raw, layer, route: Vec::new(), variable: None, is_complete: false }
    }

    pub fn at(value: Value, layer: u32, path: &[Segment]) -> Self {
        let key = |segment: &Segment| match segment {
            Segment::Key(key) => Key::new(key.clone(), KeyKind::Exact),
            Segment::Index(index) => Key::new(index.to_string(), KeyKind::Index),
        };
        Self {
            route: path.iter().rev().map(key).collect(),
            ..Self::new(Raw::Written(value), layer)
        }
    }

    /// Puts back a key that [`split`](Self::split) took off.
    pub fn under(mut self, key: Key) -> Self {
        self.route.push(key);
        self
    }

    pub fn span(&self) -> Span {
        match &self.raw {
            Raw::Written(value) => value.span,
            Raw::Copied(node) => node.span,
        }
    }

    /// Whether its value is for the setting at hand, not for something inside it.
    pub fn has_arrived(&self) -> bool {
        self.route.is_empty()
    }

    /// The text of a scalar that is for the setting at hand.
    pub fn as_str(&self) -> Option<&str> {
        match &self.raw {
            _ if !self.has_arrived() => None,
            Raw::Written(value) => value.as_str(),
            Raw::Copied(node) => node.as_str(),
        }
    }

    pub fn is_list(&self) -> bool {
        match &self.raw {
            _ if !self.has_arrived() => false,
            Raw::Written(value) => value.as_list().is_some(),
            Raw::Copied(node) => matches!(node.content, Content::List(_)),
        }
    }

    pub fn is_table(&self) -> bool {
        match &self.raw {
            _ if !self.has_arrived() => true,
            Raw::Written(value) => value.is_table(),
            Raw::Copied(node) => node.is_table(),
        }
    }

    pub fn is_empty_table(&self) -> bool {
        self.has_arrived()
            && matches!(&self.raw, Raw::Written(it) if it.is_table() && it.table_entries().is_empty())
    }

    /// Whether its value is an empty variable.
    pub fn is_blank(&self) -> bool {
        matches!(&self.raw, Raw::Written(value) if value.is_blank())
    }

    /// Whether what it gives for the setting at hand is secret as a whole.
    pub fn is_secret(&self) -> bool {
        match &self.raw {
            _ if !self.has_arrived() => self.route.last().is_some_and(Key::is_secret),
            Raw::Written(value) => value.is_secret(),
            Raw::Copied(node) => node.is_secret(),
        }
    }

    /// Each key of a table, which gets the number `table`, with the input for its value.
    #[inline(always)]
    pub fn split(mut self, table: u32) -> Split {
        let (is_secret, layer, is_complete) = (self.is_secret(), self.layer, self.is_complete);
        let rest = match (self.route.pop(), self) {
            (Some(key), own) => Rest::Routed(Some((key, own))),
            (None, Self { raw: Raw::Written(mut it), .. }) => {
                Rest::Entries(it.take_entries().into_iter())
            }
            (None, Self { raw: Raw::Copied(node), .. }) => {
                Rest::Pairs(node.into_pairs().into_iter())
            }
        };
        Split { rest, table, layer, is_secret, is_complete }
    }

    /// The input for each item of a list.
    pub fn items(self) -> impl Iterator<Item = Input> {
        let Self { raw, layer, is_complete, .. } = self;
        let (values, nodes) = match raw {
            Raw::Written(Value { data: Data::List(items), .. }) => (items, Vec::new()),
            Raw::Copied(node) => (Vec::new(), node.into_slots()),
            Raw::Written(_) => Default::default(),
        };
        let all = values.into_iter().map(Raw::Written).chain(nodes.into_iter().map(Raw::copied));
        all.map(move |raw| Self { is_complete, ..Self::new(raw, layer) })
    }

    /// If it is a copy of a value that has one of these layouts: the input for each of its fields,
    /// and then for its unknown keys.
    pub fn fields(&mut self, layouts: &[&'static Layout]) -> Option<Vec<Input>> {
        let (Raw::Copied(node), []) = (&mut self.raw, &self.route[..]) else { return None };
        let Content::Fields(layout, _) = node.content else { return None };
        let slots = layouts.iter().any(|it| it.is(layout)).then(|| node.take().into_slots())?;
        let field = |(index, node): (usize, Node)| {
            let input = Self::new(Raw::copied(node), self.layer);
            let Some(name) = layout.slots.get(index) else { return input };
            let key = Key::new(Text::Static(name.unwrap_or_default()), KeyKind::Field(index));
            Self { is_complete: true, ..input }.under(key)
        };
        Some(slots.into_iter().enumerate().filter(|(_, it)| !it.is_unset()).map(field).collect())
    }
}

/// The keys of a table, from [`Input::split`].
pub(crate) struct Split {
    rest: Rest,
    table: u32,
    layer: u32,
    is_secret: bool,
    is_complete: bool,
}

enum Rest {
    Routed(Option<(Key, Input)>),
    Entries(std::vec::IntoIter<Entry>),
    Pairs(std::vec::IntoIter<Pair>),
}

impl Iterator for Split {
    type Item = (Key, Input);

    #[inline(always)]
    fn next(&mut self) -> Option<(Key, Input)> {
        let Self { table, layer, is_secret, is_complete, .. } = *self;
        let written = |text: Text, span, is_masked: bool| {
            Key::new(text, KeyKind::Written { table, span, is_secret: is_secret || is_masked })
        };
        let (key, raw) = match &mut self.rest {
            Rest::Routed(only) => return only.take(),
            Rest::Entries(entries) => {
                let entry = entries.next()?;
                let span = entry.key_span();
                (written(entry.key, span, entry.mask == KeyMask::Key), Raw::Written(entry.value))
            }
            Rest::Pairs(pairs) => {
                let mut pair = pairs.next()?;
                pair.key.detach();
                let key = match (pair.as_ref().clone(), pair.key) {
                    (text, key) if key.is_typed() => Key::new(text, KeyKind::Copied(Box::new(key))),
                    (text, key) => written(text, key.span, key.is_secret()),
                };
                (key, Raw::copied(pair.value))
            }
        };
        Some((key, Input { is_complete, ..Input::new(raw, layer) }))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        if let Rest::Entries(entries) = &self.rest { entries.size_hint() } else { (0, None) }
    }
}

/// Orders one layer's variables, whatever order they came in. Later ones win: a deeper variable,
/// then the preferred name, then upper case.
pub(crate) fn sort_variables(inputs: &mut [Input], source_map: &SourceMap) {
    inputs.sort_by_cached_key(|input| {
        let rank = input
            .variable
            .map_or(0, |it| 2 * usize::from(it.rank) + usize::from(it.has_lower_case));
        (((input.route.len() + 1) << 20) - rank, source_map.variable(input.span()))
    });
}

/// The inputs for one setting, lowest first. Most have one, which needs no allocation.
#[derive(Clone, Default)]
pub(crate) struct Stack {
    lower: Vec<Input>,
    top: Option<Input>,
}

impl Stack {
    pub fn of(input: Input) -> Self {
        Self { lower: Vec::new(), top: Some(input) }
    }

    pub fn push(&mut self, input: Input) {
        if let Some(lower) = self.top.replace(input) {
            self.lower.push(lower);
        }
    }

    pub fn pop(&mut self) -> Option<Input> {
        std::mem::replace(&mut self.top, self.lower.pop())
    }

    /// The lower inputs, and the highest.
    pub fn split_top(&mut self) -> Option<(&[Input], &mut Input)> {
        Some((&self.lower, self.top.as_mut()?))
    }

    pub fn take_all(&mut self) -> Vec<Input> {
        self.lower.reserve_exact(self.len() - self.lower.len());
        self.lower.extend(self.top.take());
        std::mem::take(&mut self.lower)
    }

    pub fn top(&self) -> Option<&Input> {
        self.top.as_ref()
    }

    pub fn is_empty(&self) -> bool {
        self.top.is_none()
    }

    pub fn len(&self) -> usize {
        self.lower.len() + usize::from(self.top.is_some())
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Input> + Clone {
        self.lower.iter().chain(&self.top)
    }

    pub fn iter_mut(&mut self) -> impl DoubleEndedIterator<Item = &mut Input> {
        self.lower.iter_mut().chain(&mut self.top)
    }
}

impl From<Vec<Input>> for Stack {
    fn from(mut lower: Vec<Input>) -> Self {
        Self { top: lower.pop(), lower }
    }
}

impl IntoIterator for Stack {
    type Item = Input;
    type IntoIter = std::iter::Chain<std::vec::IntoIter<Input>, std::option::IntoIter<Input>>;

    fn into_iter(self) -> Self::IntoIter {
        self.lower.into_iter().chain(self.top)
    }
}
