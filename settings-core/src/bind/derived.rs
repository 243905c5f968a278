//! The run-time half of `#[derive(Settings)]`: binds a derived type, and runs its hooks.

use std::any::Any;
use std::fmt::Display;

use super::binder::Binder;
use super::checks::Validate;
use super::field_nodes::FieldNodes;
use super::fields::Fields;
use super::origins::{Cause, carry_over};
use super::setting::Setting;
use crate::diagnostic::ProblemKind;
use crate::node::{Builder, Content, Node};
use crate::schema::{Schema, Shape};

/// What the derive writes for a type.
pub trait Derived: Setting {
    /// The type's description.
    fn describe() -> &'static Schema;

    /// Binds each field. With a `base` of the same variant it changes that in place, and the result
    /// is `None`.
    fn bind_fields(fields: &mut Fields<'_, '_>, base: Option<&mut Self>) -> Option<Self>;

    /// Describes each field.
    fn field_nodes(&self, nodes: &mut FieldNodes);

    /// The type's `Default`, if it has the `default` attribute.
    const DEFAULT: Option<fn() -> Self> = None;
    /// The `after` hook.
    const AFTER: Option<fn(&mut Self)> = None;
    /// The `validate` hook.
    const VALIDATE: Option<Validate<Self>> = None;
}

/// Puts a validator's error into words.
pub fn verdict<E: Display>(result: Result<(), E>) -> Result<(), String> {
    result.map_err(|error| error.to_string())
}

/// Calls a closure, which learns the type of its argument from this signature.
pub fn apply<T: ?Sized, R>(value: &T, closure: impl FnOnce(&T) -> R) -> R {
    closure(value)
}

/// [`Setting::shape`] for a derived type.
pub fn shape<T: Derived>() -> Shape {
    T::describe().shape.clone()
}

/// [`Setting::bind`] for a derived type.
pub fn bind<T: Derived>(node: &mut Node, binder: &mut Binder<'_>) -> Option<T> {
    let schema = T::describe();
    let base = binder.take_default(node).or_else(|| {
        // A struct with `default` cannot be made in any other way, even from a copy.
        let is_struct = schema.inner.is_none() && schema.shape.section().is_some();
        let default = T::DEFAULT.filter(|_| is_struct && node.is_compound())?;
        node.detach();
        Some(default())
    });
    if base.is_some() && is_skipped_variant::<T>(node) {
        return base;
    }
    let before = binder.errors;
    let mut base = base;
    let bound = T::bind_fields(&mut Fields::open(schema, node, binder)?, base.as_mut());
    let mut value = bound.or(base).filter(|_| binder.errors == before)?;
    run_hooks(&mut value, node, binder);
    (binder.errors == before).then_some(value)
}

/// [`Setting::patch`] for a derived type.
pub fn patch<T: Derived>(value: &mut T, node: &mut Node, binder: &mut Binder<'_>) {
    if is_skipped_variant::<T>(node) {
        return;
    }
    let before = binder.errors;
    if let Some(mut fields) = Fields::open(T::describe(), node, binder)
        && let Some(other_variant) = T::bind_fields(&mut fields, Some(value))
    {
        *value = other_variant;
    }
    if binder.errors == before {
        run_hooks(value, node, binder);
    }
}

/// Whether a default is a variant that no source could give, and so has nothing to bind.
fn is_skipped_variant<T: Derived>(node: &Node) -> bool {
    let schema = T::describe();
    matches!(node.content, Content::Opaque)
        && schema.inner.is_none()
        && schema.shape.type_id().is_some_and(|id| node.variant_of(id).is_none())
}

/// Whether an untagged enum can be made from a node, its rules aside. A reference that has failed,
/// or is not expanded yet, speaks for no variant.
pub fn accepts<T: Derived>(mut node: Node) -> bool {
    node.forget_instances();
    Binder::aside(|binder| {
        T::bind(&mut node, binder);
        let is_undecided = |kind| matches!(kind, ProblemKind::Reference | ProblemKind::Declaration);
        binder.diagnostics.iter().all(|it| it.is_warning || is_undecided(it.kind))
    })
}

/// [`Setting::to_node`] for a derived type.
pub fn to_node<T: Derived>(value: &T, builder: Builder) -> Node {
    let mut nodes = FieldNodes::new(T::describe(), builder);
    value.field_nodes(&mut nodes);
    nodes.finish()
}

/// Evaluates the `Default` of a type that has the `default` attribute.
pub fn type_default<T: Derived>(builder: Builder) -> (Box<dyn Any>, Node) {
    let Some(value) = T::DEFAULT.map(|default| default()) else {
        return (Box::new(()), Node::unset());
    };
    let node = value.to_node(builder);
    (Box::new(value), node)
}

fn run_hooks<T: Derived>(value: &mut T, node: &mut Node, binder: &mut Binder<'_>) {
    if !binder.runs_hooks {
        return;
    }
    if let Some(after) = T::AFTER {
        after(value);
        binder.changes += 1;
        if binder.records {
            carry_over(node, value.to_node(node.builder()), Cause::Hook);
        }
    }
    if let Some(Err(message)) = T::VALIDATE.map(|validate| validate(value)) {
        // A struct's fields may come from anywhere, so no one place is to blame.
        let has_one_place = !node.is_table();
        binder.failed_validation(node, &value.to_node(node.builder()), &message, has_one_place);
    }
}
