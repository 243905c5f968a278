//! What a type expects: its settings, their names, defaults and rules.

pub(crate) mod attributes;
mod cache;
pub(crate) mod check;
mod field;
pub(crate) mod matcher;
pub(crate) mod names;
pub(crate) mod probe;
mod section;
mod shape;

use std::fmt;
use std::sync::OnceLock;

pub use attributes::Unknown;
pub(crate) use attributes::{Mend, Options, Policy, Strategy};
pub use cache::Cache;
pub(crate) use field::{Field, Pattern, Rule};
pub(crate) use section::{Enum, Payload, Section, Variant};
pub use section::{FieldList, VariantList};
pub use shape::Shape;
pub(crate) use shape::{Fallback, Kind, Secrecy, link};

use attributes::TypeAttr;

/// The description of a settings type, from [`Settings::schema`](crate::Settings::schema).
pub struct Schema {
    name: &'static str,
    doc: &'static str,
    pub(crate) shape: Shape,
    pub(crate) options: Options,
    /// The one field of a newtype.
    pub(crate) inner: Option<Field>,
    anchors: OnceLock<Vec<names::Anchor>>,
    /// The mistakes in the declaration, under the type's own prefix and delimiter.
    mistakes: OnceLock<Vec<crate::fault::Fault>>,
}

impl Schema {
    /// The name of the Rust type.
    pub fn name(&self) -> &str {
        self.name
    }

    /// The type's doc comment; empty if it has none.
    pub fn description(&self) -> &str {
        self.doc
    }

    pub(crate) fn new(
        name: &'static str,
        doc: &'static str,
        shape: Shape,
        options: Options,
    ) -> Self {
        let (anchors, mistakes) = Default::default();
        Self { name, doc, shape, options, inner: None, anchors, mistakes }
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schema").field("name", &self.name).finish_non_exhaustive()
    }
}

/// A derived type's contents. They are listed on first use, so that a type may hold itself.
pub enum Body {
    /// A struct with named fields.
    Struct(fn(&mut FieldList)),
    /// A tuple struct with one field.
    Newtype(fn(&mut FieldList)),
    /// An enum.
    Enum(fn(&mut VariantList)),
}

/// Builds the schema of a derived type.
pub fn declare(name: &'static str, doc: &'static str, attrs: &[TypeAttr], body: Body) -> Schema {
    let options = Options::new(attrs);
    let (tag, default) = (options.tag, options.default);
    let mut inner = None;
    let mut shape = match body {
        Body::Struct(list) => {
            Shape::of(Kind::Section(link(move || Section::new(FieldList::run(list), default))))
        }
        Body::Enum(list) => Shape::of(Kind::Enum(link(move || VariantList::run(list, tag)))),
        Body::Newtype(list) => {
            inner = FieldList::run(list).pop();
            inner.as_ref().map_or(Shape::of(Kind::Any), |field| field.shape.clone())
        }
    };
    if let (Some(default), Body::Enum(_) | Body::Newtype(_)) = (default, body) {
        shape.default.get_or_insert(Fallback::Typed(default));
    }
    shape.policy = shape.policy.under(options.policy);
    Schema { inner, ..Schema::new(name, doc, shape, options) }
}
