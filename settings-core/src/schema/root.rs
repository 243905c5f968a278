//! The schema of a type that is loaded.

use std::fmt;
use std::sync::OnceLock;

use super::attributes::Options;
use super::fixed::{Anchor, anchors};
use super::naming::Naming;
use super::shape::{Field, Shape};
use crate::diagnostic::{Diagnostic, Unknown};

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
    anchors: OnceLock<Vec<Anchor>>,
    /// The mistakes in the declaration, under the type's own prefix and delimiter.
    pub(super) mistakes: OnceLock<Vec<Diagnostic>>,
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

    pub(super) fn anchors(&self) -> &[Anchor] {
        self.anchors.get_or_init(|| anchors(&self.shape))
    }

    /// A copy whose variables are named another way. It describes, and cannot bind.
    pub(crate) fn renamed(&self, naming: &Naming) -> Self {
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
