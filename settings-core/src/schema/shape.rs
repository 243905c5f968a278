//! What one value is expected to be.

use std::sync::{Arc, LazyLock};

use super::{Enum, Field, Mend, Policy, Rule, Section, Strategy};
use crate::fault::Fault;
use crate::path::Segment;
use crate::text::Text;
use crate::value::{Data, Marks, Style, Value};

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
    /// Text that a `parse_with` function reads. A picture of the value need not read back.
    Custom,
    List(Link<Shape>),
    Map(Link<Shape>),
    Section(Link<Section>),
    Enum(Link<Enum>),
    Any,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Secrecy {
    /// Keys' names decide.
    ByName,
    /// Keys' names do not count.
    Public,
    /// A serde type that does not show its fields. Any of them might be a secret.
    Veiled,
    Secret,
}

#[derive(Clone)]
pub(crate) enum Fallback {
    /// Read as a source's value would be.
    Literal(Value),
    /// Evaluates the default and gives a picture of it.
    Typed(fn() -> Value),
}

/// A type's kind, with the attributes that concern the value rather than its name. A newtype has
/// its field's shape, and so passes these on.
#[derive(Clone)]
pub struct Shape {
    pub(crate) kind: Kind,
    /// A derived type's doc comment, which describes a field that has none of its own.
    pub(crate) doc: &'static str,
    pub(crate) optional: bool,
    pub(crate) secrecy: Secrecy,
    pub(crate) default: Option<Fallback>,
    /// Whether that is `Default::default()`, which a section's fields' own defaults beat.
    pub(crate) has_bare_default: bool,
    pub(crate) separator: Option<&'static str>,
    pub(crate) strategy: Strategy,
    pub(crate) mends: Vec<Mend>,
    pub(crate) rules: Vec<Rule>,
    pub(crate) policy: Policy,
}

impl Shape {
    pub(crate) const fn of(kind: Kind) -> Self {
        Self {
            kind,
            doc: "",
            optional: false,
            secrecy: Secrecy::ByName,
            default: None,
            has_bare_default: false,
            separator: None,
            strategy: Strategy::Usual,
            mends: Vec::new(),
            rules: Vec::new(),
            policy: Policy::NONE,
        }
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
            Kind::List(_) | Kind::Map(_) | Kind::Section(_) | Kind::Any => false,
            Kind::Enum(choice) => choice.is_plain,
            _ => true,
        }
    }

    /// Whether this is a secret, or a list or map of secrets.
    pub(crate) fn is_secret(&self) -> bool {
        self.secrecy == Secrecy::Secret
            || matches!(&self.kind, Kind::List(item) | Kind::Map(item) if item.secrecy == Secrecy::Secret)
    }

    pub(crate) fn section(&self) -> Option<&Section> {
        match &self.kind {
            Kind::Section(section) => Some(section),
            _ => None,
        }
    }

    /// Whether a field of this shape, if flattened, has `key` as one of its own names.
    pub(crate) fn claims(&self, key: &str) -> bool {
        match &self.kind {
            Kind::Section(section) => section.claimant(key).is_some(),
            Kind::Enum(choice) => choice.claims(key),
            _ => false,
        }
    }

    /// Whether a field of this shape, if flattened, takes the keys that no field claims.
    pub(crate) fn takes_any_key(&self) -> bool {
        match &self.kind {
            Kind::Section(section) => section.catch_all().is_some(),
            Kind::Map(_) | Kind::Any => true,
            _ => false,
        }
    }

    /// The shape one step inside this one. The fields passed on the way, flattened ones included,
    /// are added to `fields`. In a tagged enum the first variant that has the key answers.
    pub(crate) fn child<'s>(
        &'s self,
        step: &Segment,
        fields: &mut Vec<&'s Field>,
    ) -> Option<&'s Self> {
        match (&self.kind, step) {
            (Kind::Any, _) => Some(self),
            (Kind::List(item), Segment::Index(_)) | (Kind::Map(item), Segment::Key(_)) => {
                Some(item)
            }
            (Kind::Section(section), Segment::Key(key)) => {
                let field = &section.fields[section.find(key)?];
                fields.push(field);
                if field.flatten { field.shape.child(step, fields) } else { Some(&field.shape) }
            }
            (Kind::Enum(choice), Segment::Key(key)) => match &choice.tag {
                Some(tag) if choice.is_tag(key) => {
                    fields.push(tag);
                    Some(&tag.shape)
                }
                Some(_) => choice.variants.iter().find_map(|it| it.shape().child(step, fields)),
                None => Some(choice.variants[choice.find(key)?].shape()),
            },
            _ => None,
        }
    }

    /// Evaluates this shape's typed default, less what the section's own fields have a default for.
    pub(crate) fn default_picture(&self, picture: fn() -> Value) -> Value {
        let mut value = picture();
        if let (true, Some(section), Data::Table(entries)) =
            (self.has_bare_default, self.section(), &mut value.data)
        {
            entries.retain(|entry| {
                !section.fields.iter().any(|it| it.has_default && it.name == &*entry.key)
            });
        }
        value
    }

    /// Marks the secrets in a picture of a value of this shape, and drops a guess that is wrong.
    pub(crate) fn vet(&self, picture: &mut Value) {
        if picture.marks.has(Marks::GUESSED) {
            picture.marks.remove(Marks::GUESSED);
            let name = match (&self.kind, picture.as_str()) {
                (Kind::Enum(choice), Some(text)) => {
                    choice.find(text).map(|it| choice.variants[it].name)
                }
                _ => None,
            };
            picture.data =
                name.map_or(Data::Opaque, |name| Data::Scalar(Text::Static(name), Style::String));
        }
        match self.secrecy {
            Secrecy::Secret => picture.conceal(),
            Secrecy::Public => picture.walk_mut(&mut |node| node.marks.add(Marks::PUBLIC)),
            Secrecy::ByName | Secrecy::Veiled => {}
        }
    }

    /// The fault for a value that is not of this shape.
    pub(crate) fn mismatch(&self, value: &Value) -> Fault {
        let mut found = value.outline();
        let mut fault = Fault::invalid(format!("expected {}", self.expected()));
        if !self.is_leaf() {
            // A word is most likely a misspelt variant. For a table it may be the secret inside.
            let is_word = value.as_str().is_some_and(crate::spelling::is_word);
            if !(is_word && matches!(self.kind, Kind::Enum(_))) {
                found.marks.add(Marks::UNSPELT);
            }
            fault.hint = (value.style() == Some(Style::Text)
                && !matches!(self.kind, Kind::Enum(_)))
            .then(|| "write it as JSON, or set each of its keys by itself".to_owned());
        }
        if value.is_service_address() {
            fault = fault.hint(
                "Kubernetes service links set such a variable for a Service of the same name: set \
                 `enableServiceLinks: false` in the pod, or set the variable yourself",
            );
        }
        fault.found(&found)
    }

    /// What to say is expected.
    pub(crate) fn expected(&self) -> String {
        match &self.kind {
            Kind::Bool => "true or false".to_owned(),
            Kind::Integer { min, max } => format!("an integer from {min} to {max}"),
            Kind::Float => "a number".to_owned(),
            Kind::Text | Kind::Custom => "text".to_owned(),
            Kind::Path => "a path".to_owned(),
            Kind::Duration => crate::value::duration::EXPECTED.to_owned(),
            Kind::ByteSize => crate::value::ByteSize::EXPECTED.to_owned(),
            Kind::Parsed(what) => (*what).to_owned(),
            Kind::List(_) => "a list".to_owned(),
            Kind::Map(_) | Kind::Section(_) => "a table".to_owned(),
            Kind::Enum(choice) => choice.expected(),
            Kind::Any => "a value".to_owned(),
        }
    }
}
