//! Options, pointers and secrets of the types that the core knows.

use std::sync::Arc;

use super::binder::Binder;
use super::secret_fields::SecretFields;
use super::setting::{Bind, Setting};
use crate::diagnostic::ProblemKind;
use crate::node::{Builder, Content, Node};
use crate::schema::Shape;
use crate::secrecy::Secrecy;
use crate::secret::Secret;

pub(super) fn optional<T>(
    node: &mut Node,
    binder: &mut Binder<'_>,
    bind: Bind<T>,
) -> Option<Option<T>> {
    if !node.is_none() {
        return bind(node, binder).map(Some);
    }
    node.content = Content::Null;
    Some(None)
}

impl<T: Setting> Setting for Option<T> {
    fn list_secrets(name: &'static str, all: &mut SecretFields) {
        T::list_secrets(name, all);
    }

    fn shape() -> Shape {
        T::shape().optional()
    }

    fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
        optional(node, binder, T::bind)
    }

    fn patch(&mut self, node: &mut Node, binder: &mut Binder<'_>) {
        match self {
            Some(inner) if !node.is_none() => inner.patch(node, binder),
            Some(_) if node.is_typed() && T::shape().optional => {}
            _ => *self = Self::bind(node, binder).flatten(),
        }
    }

    fn to_node(&self, builder: Builder) -> Node {
        self.as_ref().map_or_else(|| builder.node(Content::Null), |inner| inner.to_node(builder))
    }
}

impl<T: Setting> Setting for Box<T> {
    fn list_secrets(name: &'static str, all: &mut SecretFields) {
        T::list_secrets(name, all);
    }

    fn shape() -> Shape {
        T::shape()
    }

    fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
        T::bind(node, binder).map(Box::new)
    }

    fn patch(&mut self, node: &mut Node, binder: &mut Binder<'_>) {
        T::patch(self, node, binder);
    }

    fn to_node(&self, builder: Builder) -> Node {
        T::to_node(self, builder)
    }
}

impl<T: Setting> Setting for Arc<T> {
    fn list_secrets(name: &'static str, all: &mut SecretFields) {
        T::list_secrets(name, all);
    }

    fn shape() -> Shape {
        T::shape()
    }

    fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
        T::bind(node, binder).map(Arc::new)
    }

    fn patch(&mut self, node: &mut Node, binder: &mut Binder<'_>) {
        match Arc::get_mut(self) {
            Some(inner) => inner.patch(node, binder),
            None => rebuild(self, node, binder),
        }
    }

    fn to_node(&self, builder: Builder) -> Node {
        let is_shared = Arc::strong_count(self) > 1 || Arc::weak_count(self) > 0;
        T::to_node(self, Builder { copies: builder.copies || is_shared, ..builder })
    }
}

/// Patches a default that cannot be changed in place, by making it anew from clones of its parts.
/// If nothing changes, the default itself stays.
pub(super) fn rebuild<T: Setting>(value: &mut T, node: &mut Node, binder: &mut Binder<'_>) {
    let is_untouched = !node.any(&mut |it| !it.is_typed() || !it.span.is_default());
    let (diagnostics, errors, changes) = (binder.diagnostics.len(), binder.errors, binder.changes);
    node.detach();
    match T::bind(node, binder) {
        Some(new) if !is_untouched || binder.changes != changes => *value = new,
        None if is_untouched
            && binder.diagnostics[diagnostics..]
                .iter()
                .all(|it| it.kind == ProblemKind::Declaration) =>
        {
            binder.diagnostics.truncate(diagnostics);
            binder.errors = errors;
        }
        _ => {}
    }
}

impl<T: Setting> Setting for Secret<T> {
    fn shape() -> Shape {
        T::shape().secret()
    }

    fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
        T::bind(node, binder).map(Secret::new)
    }

    fn patch(&mut self, node: &mut Node, binder: &mut Binder<'_>) {
        self.value.patch(node, binder);
    }

    fn to_node(&self, builder: Builder) -> Node {
        self.value.to_node(Builder { secrecy: Secrecy::Secret, ..builder })
    }
}
