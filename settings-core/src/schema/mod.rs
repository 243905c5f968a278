//! What a type expects: its settings, their names, defaults and rules.

pub(crate) mod attributes;
mod cache;
pub(crate) mod check;
mod declare;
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
pub(crate) use cache::Cache;
pub(crate) use declare::{Body, declare};
pub(crate) use field::{Field, Pattern, Rule};
pub(crate) use section::{Enum, Payload, Section, Variant};
pub(crate) use shape::Shape;
pub(crate) use shape::{Fallback, Kind, Secrecy, link};

/// The items that the derive's output names.
pub(crate) mod hidden {
    pub use super::cache::Cache;
    pub use super::declare::{Body, declare};
    pub use super::section::{FieldList, VariantList};
    pub use super::shape::Shape;
}

/// The description of a settings type, from [`Settings::schema`](crate::Settings::schema).
/// The [`metadata`](crate::metadata) module has an example.
pub struct Schema {
    name: &'static str,
    doc: &'static str,
    pub(crate) shape: Shape,
    pub(crate) options: Options,
    /// The one field of a newtype.
    pub(crate) inner: Option<Field>,
    /// What a loader was told, in the schema that it gives out.
    pub(crate) overrides: Overrides,
    anchors: OnceLock<Vec<names::Anchor>>,
    /// The mistakes in the declaration, under the type's own prefix and delimiter.
    mistakes: OnceLock<Vec<crate::fault::Fault>>,
}

/// The choices of a loader that change what a file may hold.
#[derive(Clone, Copy, Default)]
pub(crate) struct Overrides {
    pub unknown: Option<Unknown>,
    pub has_profile: bool,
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
        let (overrides, anchors, mistakes) = Default::default();
        Self { name, doc, shape, options, inner: None, overrides, anchors, mistakes }
    }

    /// A copy whose variables are named another way. It describes, and cannot bind.
    pub(crate) fn renamed(&self, naming: &names::Naming) -> Self {
        let sources = self.options.sources.clone();
        let options = Options { naming: naming.clone(), sources, ..self.options };
        Self::new(self.name, self.doc, self.shape.clone(), options)
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Schema").field("name", &self.name).finish_non_exhaustive()
    }
}
