//! What one value is expected to be. Types hold each other, so these are all in one place.

use std::collections::HashSet;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::{Arc, LazyLock};

use super::attributes::{Dialect, Form, Policy, Strategy, Transforms};
use super::rule::Rule;
use crate::node::{Builder, Layout, TypedDefault};
use crate::secrecy::Secrecy;
use crate::text::Text;
use crate::value::Value;

/// A part of a schema that is built on first use, which lets types be recursive.
pub(crate) type Link<T> = Arc<LazyLock<T, Box<dyn FnOnce() -> T + Send>>>;

pub(crate) fn link<T>(make: impl FnOnce() -> T + Send + 'static) -> Link<T> {
    Arc::new(LazyLock::new(Box::new(make)))
}

#[derive(Clone)]
pub(crate) enum Kind {
    Bool,
    Integer {
        min: i128,
        max: u128,
    },
    Float,
    /// A string: the one kind for which empty text is a value.
    Text,
    Path,
    Duration,
    ByteSize,
    /// Text that some type reads in its own way, and what to call it.
    Parsed(&'static str),
    /// Text that a `parse_with` function reads. The value's own text need not read back.
    Custom,
    List(Link<Shape>),
    Map(Link<Shape>),
    Section(Link<Section>),
    Enum(Link<Enum>),
    /// An enum whose value is that of the first variant that reads it.
    Untagged(Link<Enum>),
    Any,
}

impl Kind {
    pub const CHAR: &str = "one character";
}

#[derive(Clone)]
pub(crate) enum DefaultValue {
    /// Read as a source's value would be.
    Literal(Value),
    Typed(TypedDefault),
    /// The word `default` alone, on a field.
    Bare(TypedDefault),
    /// `default` on a struct or an enum.
    OfType(TypedDefault),
    /// It applies only if nothing in the setting is set, as serde's does.
    Fallback(TypedDefault),
}

/// What is known of a serde type that does not show its fields.
#[derive(Clone, Default)]
pub(crate) struct Opaque {
    /// Whether it takes nothing but a table.
    pub is_table: bool,
    /// For a struct with a flattened field: its own field of this very name.
    pub field: Option<Arc<FindField>>,
    /// Whether it hides a field of this name, in some spelling. Asking takes many runs of the type.
    pub hides: Option<fn(&str) -> bool>,
}

type FindField = dyn Fn(&str) -> Option<&'static Field> + Send + Sync + RefUnwindSafe + UnwindSafe;

/// The type of a map's keys.
#[derive(Clone)]
pub(crate) struct KeyType {
    pub shape: Link<Shape>,
    /// Starts on one map, if the type can tell which spellings are one key.
    pub identify: Option<fn() -> Identify>,
}

/// Gives the same text for all spellings of one key. It is told if the text is a typed key's own.
pub(crate) type Identify = Box<dyn FnMut(&Text, bool) -> Option<Text>>;

/// A type's kind, with the attributes that concern the value rather than its name. A newtype has
/// its field's shape, and so passes these on.
#[derive(Clone)]
pub struct Shape {
    pub(crate) kind: Kind,
    /// A derived type's doc comment, which describes a field that has none of its own.
    pub(crate) doc: &'static str,
    pub(crate) optional: bool,
    pub(crate) secrecy: Secrecy,
    pub(crate) default: Option<DefaultValue>,
    pub(crate) key: Option<KeyType>,
    pub(crate) separator: Option<&'static str>,
    pub(crate) strategy: Strategy,
    pub(crate) transforms: Transforms,
    pub(crate) rules: Vec<Rule>,
    pub(crate) policy: Policy,
    pub(crate) opaque: Option<Opaque>,
    /// Whether other code makes the value, which need not look like what that code reads.
    pub(crate) is_converted: bool,
    /// Whether it takes a secret file's bytes as they are.
    pub(crate) is_bytes: bool,
    /// How many items an array has.
    pub(crate) length: Option<usize>,
}

pub(crate) struct Field {
    /// The key in files.
    pub name: &'static str,
    pub doc: &'static str,
    pub shape: Shape,
    pub aliases: Vec<&'static str>,
    /// The name, then each alias, as parts of a variable's name.
    pub variables: Vec<String>,
    pub env: Vec<&'static str>,
    pub no_env: bool,
    pub prefix: Option<String>,
    pub deprecated: Option<&'static str>,
    pub flatten: bool,
    /// Whether the default in the shape is this field's own, not its type's.
    pub has_default: bool,
    /// How many of the shape's rules came with the type, which checks those itself.
    pub(super) inherited_rules: usize,
    pub short: Option<char>,
    pub no_cli: bool,
    pub restart: bool,
    pub example: Option<Value>,
    pub meta: Vec<(&'static str, &'static str)>,
}

pub(crate) struct Section {
    pub fields: Vec<Field>,
    pub layout: &'static Layout,
    pub form: Form,
    /// Whether its fields are named by their positions, and a list sets them.
    pub is_tuple: bool,
    /// Each name as part of a variable, sorted by fingerprint: its field, and which name it is.
    pub(super) variables: Vec<(u64, usize, usize)>,
    /// One bit for each first letter of a name, to turn away most variables at a glance.
    pub(super) initials: u64,
    pub longest_name: usize,
    pub flattened: Vec<usize>,
}

pub(crate) struct Enum {
    /// The key that names the variant. Without one, a variant with data is a table with one key.
    pub tag: Option<Field>,
    pub variants: Vec<Variant>,
    /// The variants' names.
    pub names: &'static Layout,
    /// The layout of a tagged value that names no variant.
    pub tag_layout: &'static Layout,
    /// For each variant: the tag and a flattened payload, or else the payload under its name.
    pub layouts: Vec<&'static Layout>,
    /// Whether a value is always just a variant's name.
    pub is_plain: bool,
    pub form: Form,
    /// For each variant, the first that is the same one. serde lists an alias as it does a variant,
    /// and does not say which name is the variant's own, so each stays as it is written.
    pub(super) firsts: Vec<usize>,
}

pub(crate) struct Variant {
    pub name: &'static str,
    pub doc: &'static str,
    pub aliases: &'static [&'static str],
    pub payload: Payload,
    /// With `content`: the table beside the tag, whose one field is the payload.
    pub table: Option<Shape>,
}

pub(crate) enum Payload {
    /// A section of no fields, so that stray keys beside a tag are unknown like any others.
    Unit(Shape),
    Struct(Shape),
    Newtype(Box<Field>),
}

impl Shape {
    pub(crate) const fn of(kind: Kind) -> Self {
        Self {
            kind,
            doc: "",
            optional: false,
            secrecy: Secrecy::ByName,
            default: None,
            key: None,
            separator: None,
            strategy: Strategy::Usual,
            transforms: Transforms::NONE,
            rules: Vec::new(),
            policy: Policy::NONE,
            opaque: None,
            is_converted: false,
            is_bytes: false,
            length: None,
        }
    }

    pub(crate) fn list(item: impl FnOnce() -> Self + Send + 'static) -> Self {
        Self::of(Kind::List(link(item)))
    }

    pub(crate) fn map(item: impl FnOnce() -> Self + Send + 'static, key: Option<KeyType>) -> Self {
        Self { key, ..Self::of(Kind::Map(link(item))) }
    }

    pub(crate) fn any() -> &'static Self {
        static ANY: Shape = Shape::of(Kind::Any);
        &ANY
    }

    /// An `Option` that nothing sets is `None`, whatever default its contents have.
    pub(crate) fn optional(self) -> Self {
        Self { optional: true, default: None, ..self }
    }

    pub(crate) fn secret(self) -> Self {
        Self { secrecy: Secrecy::Secret, ..self }
    }

    /// Whether this is one scalar: not a list, a table, or an enum whose variants hold data.
    pub(crate) fn is_leaf(&self) -> bool {
        match &self.kind {
            Kind::List(_) | Kind::Map(_) | Kind::Section(_) | Kind::Untagged(_) | Kind::Any => {
                false
            }
            Kind::Enum(choice) => choice.is_plain,
            _ => true,
        }
    }

    /// Whether this is a secret, or a list or map of secrets, or an untagged enum that may be one.
    pub(crate) fn is_secret(&self) -> bool {
        let is_secret = |shape: &Self| {
            shape.secrecy == Secrecy::Secret
                || matches!(&shape.kind, Kind::List(item) | Kind::Map(item) if item.secrecy == Secrecy::Secret)
        };
        is_secret(self)
            || matches!(&self.kind, Kind::Untagged(choice) if choice.variants.iter().any(|it| {
                it.secrecy(Secrecy::ByName).is_secret() || is_secret(it.shape())
            }))
    }

    /// Whether this or any setting inside it is a secret.
    pub(crate) fn holds_secrets(&self) -> bool {
        self.holds(Self::is_secret)
    }

    /// Whether this or any setting inside it passes `test`.
    pub(crate) fn holds(&self, test: fn(&Self) -> bool) -> bool {
        self.find(&test).is_some()
    }

    /// A shape that passes `test`: this, or one inside it.
    pub(crate) fn find(&self, test: &dyn Fn(&Self) -> bool) -> Option<&Self> {
        let (mut open, mut seen) = (vec![(self, 0)], HashSet::new());
        while let Some((shape, depth)) = open.pop() {
            match &shape.kind {
                _ if test(shape) => return Some(shape),
                // Only a newtype that holds lists of itself goes deeper.
                _ if depth > 16 || shape.identity().is_some_and(|id| !seen.insert(id)) => {}
                Kind::List(item) | Kind::Map(item) => open.push((item, depth + 1)),
                Kind::Section(section) => {
                    open.extend(section.fields.iter().map(|it| (&it.shape, 0)))
                }
                Kind::Enum(choice) | Kind::Untagged(choice) => {
                    open.extend(choice.variants.iter().map(|it| (it.shape(), 0)))
                }
                _ => {}
            }
        }
        None
    }

    /// The dialect of a struct or an enum.
    pub(crate) fn dialect(&self) -> Option<Dialect> {
        match &self.kind {
            Kind::Section(section) => Some(section.form.dialect),
            Kind::Enum(choice) | Kind::Untagged(choice) => Some(choice.form.dialect),
            _ => self.opaque.as_ref().map(|_| Dialect::Mixed),
        }
    }

    /// The field that a serde struct with a flattened one has under this very name.
    pub(crate) fn own_field(&self, name: &str) -> Option<&'static Field> {
        self.opaque.as_ref()?.field.as_ref()?(name)
    }

    pub(crate) fn section(&self) -> Option<&Section> {
        match &self.kind {
            Kind::Section(section) => Some(section),
            _ => None,
        }
    }

    /// The builder for a value of this shape, inside one that `outer` builds.
    pub(crate) fn builder(&self, outer: Builder) -> Builder {
        let variants = if let Kind::Enum(choice) = &self.kind { Some(choice.names) } else { None };
        // Items that a function has read cannot be read again, when more are added to them.
        let copies = outer.copies
            || self.is_converted
                && matches!(&self.kind, Kind::List(it) | Kind::Map(it) if matches!(it.kind, Kind::Custom));
        Builder { variants, copies, ..outer.inside("", self.secrecy) }
    }

    /// A number that is the same for all shapes of one struct, enum, or newtype of a collection.
    pub(crate) fn type_id(&self) -> Option<usize> {
        match &self.kind {
            Kind::Section(section) => Some(Arc::as_ptr(section).addr()),
            Kind::Enum(choice) | Kind::Untagged(choice) => Some(Arc::as_ptr(choice).addr()),
            Kind::List(item) | Kind::Map(item) => Some(Arc::as_ptr(item).addr()),
            _ => None,
        }
    }

    /// As [`type_id`](Self::type_id), for a struct or an enum only.
    pub(crate) fn identity(&self) -> Option<usize> {
        self.type_id()
            .filter(|_| matches!(self.kind, Kind::Section(_) | Kind::Enum(_) | Kind::Untagged(_)))
    }
}

impl Section {
    /// Whether this is a serde struct, which does not show its defaults.
    pub fn is_probed(&self) -> bool {
        self.form.dialect == Dialect::Mixed
    }
}

impl Field {
    /// The name, then the aliases.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        std::iter::once(self.name).chain(self.aliases.iter().copied())
    }

    pub fn own_rules(&self) -> &[Rule] {
        &self.shape.rules[self.inherited_rules..]
    }
}

impl Enum {
    /// A number that is the same for all the names of one variant.
    pub fn identity(&self, number: usize) -> usize {
        self.firsts[number]
    }

    /// All the names that serde lists apart for one variant.
    pub fn twins(&self, number: usize) -> impl Iterator<Item = &'static str> {
        let all = self.variants.iter().zip(&self.firsts);
        all.filter(move |it| *it.1 == self.identity(number)).map(|it| it.0.name)
    }
}

impl Variant {
    pub fn names(&self) -> impl Iterator<Item = &'static str> + use<> {
        std::iter::once(self.name).chain(self.aliases.iter().copied())
    }

    /// What stands beside its tag, or under its name.
    pub fn shape(&self) -> &Shape {
        self.table.as_ref().unwrap_or(self.payload_shape())
    }

    pub fn payload_shape(&self) -> &Shape {
        match &self.payload {
            Payload::Unit(shape) | Payload::Struct(shape) => shape,
            Payload::Newtype(field) => &field.shape,
        }
    }

    pub fn is_unit(&self) -> bool {
        matches!(self.payload, Payload::Unit(_))
    }

    /// The verdict on its payload, in an enum with no tag: there its names are keys.
    pub fn secrecy(&self, outer: Secrecy) -> Secrecy {
        let own = self.shape().secrecy;
        self.names().filter(|_| !self.is_unit()).fold(outer, |it, name| it.decide(name, own))
    }
}
