//! What the merge takes in: one layer's value for a setting, or for something inside it.

use crate::node::{Content, Node, Pair};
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
    pub rank: usize,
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
            Self::Written(node.outline())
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

    /// An input of the same layer, for something inside this one.
    pub fn inner(&self, raw: Raw) -> Self {
        Self { is_complete: self.is_complete, ..Self::new(raw, self.layer) }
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
            Raw::Copied(node) => matches!(node.content, Content::Map(..) | Content::Fields(..)),
        }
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

    /// Gives each key of a table, which gets the number `table`, with the input for its value.
    pub fn split(mut self, table: u32, each: &mut dyn FnMut(Key, Input)) {
        if let Some(key) = self.route.pop() {
            return each(key, self);
        }
        let is_secret = self.is_secret();
        let written = |text: Text, span, is_masked: bool| {
            Key::new(text, KeyKind::Written { table, span, is_secret: is_secret || is_masked })
        };
        match std::mem::replace(&mut self.raw, Raw::Written(Value::null())) {
            Raw::Written(mut value) => {
                for entry in value.take_entries() {
                    let span = entry.key_span();
                    let Entry { key, mask, value, .. } = entry;
                    each(written(key, span, mask == KeyMask::Key), self.inner(Raw::Written(value)));
                }
            }
            Raw::Copied(node) => {
                for pair in node.into_pairs() {
                    let text = pair.as_ref().clone();
                    let Pair { mut key, value } = pair;
                    let key = if key.is_typed() {
                        key.detach();
                        Key::new(text, KeyKind::Copied(Box::new(key)))
                    } else {
                        written(text, key.span, key.is_secret())
                    };
                    each(key, self.inner(Raw::copied(value)));
                }
            }
        }
    }

    /// Gives the input for each item of a list.
    pub fn items(mut self, each: &mut dyn FnMut(Input)) {
        match std::mem::replace(&mut self.raw, Raw::Written(Value::null())) {
            Raw::Written(Value { data: Data::List(items), .. }) => {
                items.into_iter().for_each(|item| each(self.inner(Raw::Written(item))));
            }
            Raw::Copied(node) => {
                let Content::List(items) = node.content else { return };
                items.into_iter().for_each(|item| each(self.inner(Raw::copied(item))));
            }
            Raw::Written(_) => {}
        }
    }
}

/// Orders one layer's variables, whatever order they came in. Later ones win: a deeper variable,
/// then the preferred name, then upper case.
pub(crate) fn sort_variables(inputs: &mut [Input], source_map: &SourceMap) {
    inputs.sort_by_cached_key(|input| {
        let rank = input.variable.map(|it| (std::cmp::Reverse(it.rank), !it.has_lower_case));
        (input.route.len(), rank, source_map.variable(input.span()))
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
        self.lower.extend(self.top.replace(input));
    }

    pub fn pop(&mut self) -> Option<Input> {
        std::mem::replace(&mut self.top, self.lower.pop())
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
