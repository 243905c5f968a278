//! What a [`Value`] is made of, and the operations that the stages share.

use std::collections::HashMap;
use std::mem;

use crate::diagnostic::{Diagnostic, Found, ProblemKind};
use crate::path::{Segment, list_index};
use crate::secrecy::{MASK, Secrecy};
use crate::span::Span;
use crate::spelling::{self, Keys};
use crate::text::Text;

/// Settings of no fixed type: null, a scalar, a list or a table.
///
/// A scalar keeps its text as it was written, and is read as a number or a boolean only on request.
/// Use it as the type of a free-form field, or build one in a [`Source`](crate::Source) or a
/// [`Format`](crate::Format). `Debug` and `Display` mask secrets; the accessors and `Serialize` give
/// the real data.
///
/// ```
/// use settings_core::Value;
///
/// let db = Value::table([("port", Value::text("05432")), ("password", "hunter2".into())]);
/// assert_eq!(db.get("port").and_then(Value::as_str), Some("05432"));
/// assert_eq!(db.get("port").and_then(Value::as_i64), Some(5432));
/// assert_eq!(db.to_string(), r#"{port: "05432", password: ***}"#);
/// ```
#[derive(Clone)]
pub struct Value {
    pub(crate) data: Data,
    pub(crate) span: Span,
    pub(crate) secrecy: Secrecy,
    pub(crate) marks: Marks,
}

#[derive(Clone)]
pub(crate) enum Data {
    Null,
    Scalar(Text, Style),
    List(Vec<Value>),
    Table(Vec<Entry>),
    /// A typed value that has no text form.
    Opaque,
    /// A problem that counts only if a setting ends up using this node.
    Broken(Box<Defect>),
    /// What a table includes, lowest first, and then the table. The merge takes them apart.
    Layers(Vec<Value>),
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
    /// A file's bytes, each as the character of that number.
    Bytes,
}

#[derive(Clone)]
pub(crate) struct Defect {
    pub diagnostic: Diagnostic,
    /// The message to give instead in a secret setting, if the usual one holds part of the value.
    pub discreet: Option<String>,
}

impl Defect {
    /// What to report of a value that has this defect.
    pub fn diagnose(&self, span: Span, secrecy: Secrecy) -> Diagnostic {
        let mut diagnostic = self.diagnostic.clone();
        if secrecy.is_secret() {
            if let Some(Found::Text(text)) = &mut diagnostic.found {
                MASK.clone_into(text);
            }
            self.discreet.iter().for_each(|message| diagnostic.message.clone_from(message));
        }
        diagnostic.span.get_or_insert(span);
        diagnostic
    }
}

/// What a reader noted of a value's syntax. Only `KEPT`, `TAGGED` and `LOOSE` outlast the merge.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Marks(pub u16);

impl Marks {
    pub const NONE: Self = Self(0);
    /// A file's string that holds references.
    pub const TEMPLATE: Self = Self(1);
    /// A YAML scalar that stands in several settings.
    pub const ALIASED: Self = Self(1 << 1);
    /// A dotenv value with `$NAME` in it, where `${NAME}` may have been meant.
    pub const BARE_DOLLAR: Self = Self(1 << 2);
    /// A YAML scalar with no quotes, or a key with nothing after it; or TOML's date. Unlike a
    /// variable, it has a type even if its style is `Text`.
    pub const UNQUOTED: Self = Self(1 << 3);
    /// A table of one key, which YAML wrote as `!Variant value`.
    pub const TAGGED: Self = Self(1 << 4);
    /// A key from a variable's name, which does not show how its words are joined.
    pub const LOOSE: Self = Self(1 << 5);
    /// A dotenv value that a shell would run.
    pub const COMMAND: Self = Self(1 << 6);
    /// An INI value that goes on in further lines. In a list or a map, each is an item.
    pub const LINES: Self = Self(1 << 7);
    /// A table that has a header of its own in INI.
    pub const SECTION: Self = Self(1 << 8);
    /// A value that a section has from INI's `[DEFAULT]`, and need not take.
    pub const INHERITED: Self = Self(1 << 9);
    /// A table or list that only the dots and brackets in keys speak of, as in `.properties`.
    pub const FROM_DOTS: Self = Self(1 << 10);
    /// A value whose key had dots, and has been taken for a path.
    pub const NESTED: Self = Self(1 << 11);
    /// The `true` of an INI key that stands alone.
    pub const SWITCH: Self = Self(1 << 12);
    /// A secret file's bytes, as they were read.
    pub const UNDECODED: Self = Self(1 << 15);
    /// Those that a scalar keeps in the merged tree, since a type may still have to read it.
    pub const KEPT: Self = Self(Self::UNQUOTED.0 | Self::LINES.0 | Self::SWITCH.0);

    /// Those of them that `other` has too.
    pub fn within(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn has(self, any: Self) -> bool {
        self.0 & any.0 != 0
    }

    pub fn add(&mut self, marks: Self) {
        self.0 |= marks.0;
    }

    pub fn remove(&mut self, marks: Self) {
        self.0 &= !marks.0;
    }
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub key: Text,
    pub mask: KeyMask,
    /// Where the key stands in the value's source.
    pub offset: u32,
    pub value: Value,
}

/// What is masked of an entry, whatever its value is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum KeyMask {
    None,
    /// No field takes the key, so nothing is known of the value.
    Value,
    /// The key is a secret map's, and part of the secret.
    Key,
}

impl Entry {
    pub fn new(key: Text, value: Value) -> Self {
        Self { key, mask: KeyMask::None, offset: value.span.offset, value }
    }

    pub fn key_span(&self) -> Span {
        self.value.span.with_offset(self.offset)
    }
}

impl AsRef<Text> for Entry {
    fn as_ref(&self) -> &Text {
        &self.key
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

    pub fn find(&mut self, entries: &[impl AsRef<Text>], key: &str) -> Option<usize> {
        if entries.len() <= Self::SMALL {
            return entries.iter().position(|entry| entry.as_ref().as_bytes() == key.as_bytes());
        }
        let positions = self.positions.get_or_insert_default();
        // Growing hashes every key again, so it is done seldom.
        if positions.capacity() < entries.len() {
            positions.reserve(2 * entries.len());
        }
        let unseen = entries.iter().enumerate().skip(self.seen);
        positions.extend(unseen.map(|(position, entry)| (entry.as_ref().clone(), position)));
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
        Self { data, span: Span::DEFAULT, secrecy: Secrecy::ByName, marks: Marks::NONE }
    }

    pub(crate) const fn empty_table() -> Self {
        Self::new(Data::Table(Vec::new()))
    }

    pub(crate) fn scalar(text: impl Into<Text>, style: Style) -> Self {
        Self::new(Data::Scalar(text.into(), style))
    }

    pub(crate) fn broken(kind: ProblemKind, message: impl Into<String>) -> Self {
        Self::new(Data::broken(Diagnostic::new(kind, message)))
    }

    /// The problem with a [tagged](Marks::TAGGED) table anywhere but in an enum.
    pub(crate) fn unknown_tag() -> Diagnostic {
        let message = "invalid YAML: unknown tag; put a value that starts with `!` in quotes";
        Diagnostic::new(ProblemKind::Syntax, message)
    }

    pub(crate) fn placed(self, span: Span) -> Self {
        Self { span, ..self }
    }

    /// A value from the same place as this one, and as secret.
    pub(crate) fn with_data(&self, data: Data) -> Self {
        Self { data, ..*self }
    }

    pub(crate) fn take(&mut self) -> Self {
        mem::replace(self, Self::new(Data::Null))
    }

    /// Whether this is an empty variable.
    pub(crate) fn is_blank(&self) -> bool {
        matches!(&self.data, Data::Scalar(text, Style::Text) if text.is_empty())
    }

    pub(crate) fn is_secret(&self) -> bool {
        self.secrecy.is_secret()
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
        let items = match &self.data {
            Data::List(items) | Data::Layers(items) => &items[..],
            _ => &[],
        };
        items.iter().chain(self.table_entries().iter().map(|entry| &entry.value))
    }

    pub(crate) fn children_mut(&mut self) -> impl Iterator<Item = &mut Value> {
        let (items, entries): (&mut [Value], &mut [Entry]) = match &mut self.data {
            Data::List(items) | Data::Layers(items) => (items, &mut []),
            Data::Table(entries) => (&mut [], entries),
            _ => (&mut [], &mut []),
        };
        items.iter_mut().chain(entries.iter_mut().map(|entry| &mut entry.value))
    }

    /// Whether this value or one inside it passes `test`.
    pub(crate) fn any(&self, test: &mut dyn FnMut(&Value) -> bool) -> bool {
        test(self) || self.children().any(|child| child.any(test))
    }

    /// Visits this value and all inside it.
    pub(crate) fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Value)) {
        visit(self);
        self.children_mut().for_each(|child| child.walk_mut(visit));
    }

    pub(crate) fn conceal(&mut self) {
        self.walk_mut(&mut |node| node.secrecy = Secrecy::Secret);
    }

    /// What it includes, lowest first, and then itself.
    pub(crate) fn into_layers(self) -> Vec<Value> {
        if let Data::Layers(layers) = self.data { layers } else { vec![self] }
    }

    /// The value one step inside this one, in any spelling.
    pub(crate) fn child(&self, segment: &Segment) -> Option<&Value> {
        match (segment, &self.data) {
            (Segment::Index(index), Data::List(items)) => items.get(*index),
            (Segment::Key(key), Data::List(items)) => items.get(list_index(key)?),
            (Segment::Key(key), Data::Table(entries)) => {
                spelling::find(key, Keys::Untyped, entries.iter().map(|it| (&*it.key, &it.value)))
            }
            _ => None,
        }
    }

    pub(crate) fn size(&self) -> Size {
        let text = if let Data::Scalar(text, _) = &self.data { text.len() } else { 0 };
        let bytes = text + self.table_entries().iter().map(|entry| entry.key.len()).sum::<usize>();
        let step = usize::from(matches!(self.data, Data::List(_) | Data::Table(_)));
        self.children().map(Value::size).fold(Size { nodes: 1, bytes, depth: step }, |sum, part| {
            Size {
                nodes: sum.nodes + part.nodes,
                bytes: sum.bytes + part.bytes,
                depth: sum.depth.max(part.depth + step),
            }
        })
    }

    /// Cuts the ties to this load's documents and sources.
    pub(crate) fn detach(&mut self) {
        self.walk_mut(&mut |node| {
            (node.span, node.marks) = (Span::DEFAULT, Marks::NONE);
            match &mut node.data {
                Data::Scalar(text, _) => text.detach(),
                Data::Table(entries) => entries.iter_mut().for_each(|entry| {
                    entry.key.detach();
                    entry.offset = Span::NO_OFFSET;
                }),
                _ => {}
            }
        });
    }

    /// What is wrong with this value, if it is broken.
    pub(crate) fn defect(&self) -> Option<Diagnostic> {
        let Data::Broken(defect) = &self.data else { return None };
        Some(defect.diagnose(self.span, self.secrecy))
    }
}

impl Data {
    pub fn broken(diagnostic: Diagnostic) -> Self {
        Self::Broken(Box::new(Defect { diagnostic, discreet: None }))
    }
}
