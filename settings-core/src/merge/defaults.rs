//! Says which default applies. The merge and the metadata ask here; the binder and the derive only
//! carry out what the merged tree says.
//!
//! From the strongest: a holder's `default = expr` or literal; the setting's own; then its struct's
//! `default`, or a holder's bare `default`.

use std::any::Any;

use crate::node::{Builder, Content, Node, TypedDefault};
use crate::schema::{DefaultValue, Kind, Payload, Section, Shape};

/// The shape's own default, unless its holders' defaults leave no room for that. `has_typed` and
/// `has_literal` say which of those give it something.
pub(crate) fn own(shape: &Shape, has_typed: bool, has_literal: bool) -> Option<&DefaultValue> {
    // A literal sets some of a table's fields, as a lowest layer would. A typed value has them all.
    let has_fields = shape.identity().is_some() && !shape.is_leaf();
    shape.default.as_ref().filter(|_| !has_typed && (has_fields || !has_literal))
}

/// The `Default` of a struct with the `default` attribute, unless another typed value is its base.
pub(crate) fn of_type(section: &Section, has_typed: bool) -> Option<DefaultValue> {
    section.form.default.filter(|_| !has_typed).map(DefaultValue::OfType)
}

/// Whether a setting's default is dropped whole once something in the setting is set: `own` if it
/// has that, or else `inherited`, its part of its holder's.
pub(crate) fn gives_way(
    shape: &Shape,
    own: Option<&DefaultValue>,
    inherited: Option<&Node>,
) -> bool {
    match (inherited, own) {
        (Some(part), _) if part.has(|it| it.is_fallback) => true,
        (None, Some(DefaultValue::Fallback(_))) => true,
        (None, None | Some(DefaultValue::Literal(_))) => false,
        // What other code made of its input cannot be merged with more input.
        _ => shape.is_converted && !shape.builder(Builder::default()).copies,
    }
}

/// A typed default: its function, its value, and the node for as much of it as applies.
pub(crate) fn evaluate(
    default: &DefaultValue,
    shape: &Shape,
    builder: Builder,
) -> Option<(TypedDefault, Box<dyn Any>, Node)> {
    use DefaultValue::{Bare, Fallback, Literal, OfType, Typed};
    let (Typed(evaluate) | Bare(evaluate) | OfType(evaluate) | Fallback(evaluate)) = default else {
        return None;
    };
    let (value, mut node) = evaluate(shape.builder(builder));
    match default {
        Bare(_) if shape.section().is_some() => give_way(shape, &mut node, true),
        // It supplies its sections whole, flattened or not.
        OfType(_) => give_way(shape, &mut node, false),
        Literal(_) | Typed(_) | Bare(_) | Fallback(_) => {}
    }
    Some((*evaluate, value, node))
}

/// Takes out of a default the fields that have one of their own.
fn give_way(shape: &Shape, node: &mut Node, in_flattened: bool) {
    let Content::Fields(layout, slots) = &mut node.content else { return };
    match (&shape.kind, layout.variant, slots.last_mut()) {
        (Kind::Enum(choice), Some(number), Some(payload)) => {
            match &choice.variants[number].payload {
                _ if choice.variants[number].table.is_some() => {}
                Payload::Newtype(field) if field.has_default => *payload = Node::unset(),
                Payload::Newtype(_) if !in_flattened => {}
                _ => give_way(choice.variants[number].shape(), payload, in_flattened),
            }
        }
        (Kind::Section(section), ..) => {
            for (field, slot) in section.fields.iter().zip(slots) {
                if field.has_default || field.flatten && section.form.is_fallback {
                    *slot = Node::unset();
                } else if section.form.is_fallback {
                    slot.extra().is_fallback = !field.shape.strategy.appends();
                } else if field.flatten && in_flattened {
                    give_way(&field.shape, slot, true);
                }
            }
            node.extra().yields = true;
        }
        _ => {}
    }
}
