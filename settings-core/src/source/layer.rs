//! What a source hands in.

use std::fmt;
use std::sync::Arc;

use super::Context;
use super::document::{Contents, Home, Stamp};
use super::seen::is_blank;
use super::variables::{VariableLayer, VariableOrigin};
use crate::format::Format;
use crate::input::Input;
use crate::path::KeyPath;
use crate::span::SourceKind;
use crate::value::Value;

/// Settings that a [`Source`](super::Source) gives as one unit.
///
/// Its text is taken as it is: references are not expanded, and it cannot include files.
pub struct Layer {
    name: String,
    is_secret: bool,
    document: Option<(Vec<u8>, Arc<dyn Format>)>,
    /// Each with its path, and its own origin if it has one.
    values: Vec<(KeyPath, Value, Option<String>)>,
    variables: Vec<(String, Value)>,
}

impl Layer {
    /// An empty layer. `name` is the origin of its values in reports.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            is_secret: false,
            document: None,
            values: Vec::new(),
            variables: Vec::new(),
        }
    }

    /// A layer that holds a table of settings.
    pub fn tree(name: impl Into<String>, table: Value) -> Self {
        let mut layer = Self::new(name);
        layer.insert(&KeyPath::root(), table);
        layer
    }

    /// A layer that holds a document. It is decoded and held to the limits as a file is, and its
    /// values have lines and columns.
    pub fn document(
        name: impl Into<String>,
        bytes: impl Into<Vec<u8>>,
        format: impl Format,
    ) -> Self {
        Self { document: Some((bytes.into(), Arc::new(format))), ..Self::new(name) }
    }

    /// Makes every value in this layer secret.
    #[must_use]
    pub fn secret(self) -> Self {
        Self { is_secret: true, ..self }
    }

    /// Sets one setting. Of two values for one path the later wins.
    pub fn insert(&mut self, path: &KeyPath, value: Value) {
        self.values.push((path.clone(), value, None));
    }

    /// Sets one setting, with an origin of its own, such as its key in the store.
    pub fn insert_from(&mut self, origin: impl Into<String>, path: &KeyPath, value: Value) {
        self.values.push((path.clone(), value, Some(origin.into())));
    }

    /// Sets whatever an environment variable of this name would set.
    pub fn insert_variable(&mut self, name: impl Into<String>, value: Value) {
        self.variables.push((name.into(), value));
    }

    pub(super) fn copy(&self) -> Self {
        Self {
            name: self.name.clone(),
            is_secret: self.is_secret,
            document: self.document.clone(),
            values: self.values.clone(),
            variables: self.variables.clone(),
        }
    }

    fn has_contents(&self) -> bool {
        let is_empty = |it: &Value| it.is_null() || it.is_table() && it.table_entries().is_empty();
        self.document.as_ref().is_some_and(|it| !is_blank(&it.0))
            || self.values.iter().any(|it| !is_empty(&it.1))
            || !self.variables.is_empty()
    }

    pub(super) fn add_to(self, context: &mut Context<'_>) {
        context.remember_part(&self.name, || Some(self.has_contents()));
        let Self { name, is_secret, document, values, variables } = self;
        if let Some((bytes, format)) = document {
            context.add_document(
                name.clone(),
                &Home::Remote { is_secret },
                Contents::Bytes(bytes),
                &*format,
                &[],
            );
        }
        let number = context.begin_layer();
        let shared = context.add_source(SourceKind::Named(name));
        for (path, mut value, origin) in values {
            let at = origin.map_or(shared, |origin| context.add_source(SourceKind::Named(origin)));
            let mut stamp = Stamp::new(at, context);
            stamp.is_secret = is_secret;
            match stamp.apply_at(&mut value, path.0.len()) {
                Ok(()) if path.is_root() => context.add_table(value, number),
                Ok(()) => context.gathered.inputs.push(Input::at(value, number, &path.0)),
                Err(diagnostic) => context.report(diagnostic),
            }
        }
        let mut layer = VariableLayer::new(number, false);
        for (name, value) in variables {
            let value = || if is_secret { value.secret() } else { value };
            layer.offer(context, &name, VariableOrigin::Within(shared), value);
        }
        layer.finish(context);
    }
}

impl fmt::Debug for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layer").field("name", &self.name).finish_non_exhaustive()
    }
}
