//! What the generated code calls for each field of a derived type.

use super::binder::Binder;
use super::checks::{Validate, check};
use super::field_nodes::{Skipped, fields_of};
use super::setting::Codec;
use crate::node::{Content, Node};
use crate::path::Segment;
use crate::schema::{Enum, Field, Kind, Schema, Shape};
use crate::text::Text;

/// The fields of one struct, newtype or variant, each with its merged node.
pub struct Fields<'f, 'a> {
    binder: &'f mut Binder<'a>,
    fields: &'static [Field],
    /// A section's node, or that of a newtype's only field.
    node: &'f mut Node,
    is_transparent: bool,
    /// The number of the variant to bind.
    pub variant: usize,
    /// The length to cut the binder's path back to.
    depth: usize,
}

impl<'f, 'a> Fields<'f, 'a> {
    pub(super) fn open(
        schema: &'static Schema,
        mut node: &'f mut Node,
        binder: &'f mut Binder<'a>,
    ) -> Option<Self> {
        let (depth, mut variant) = (binder.path.len(), None);
        if let (None, Kind::Enum(choice)) = (&schema.inner, &schema.shape.kind) {
            let number = *variant.insert(choose(choice, &schema.shape, node, binder)?);
            if node.is_compound() {
                let Content::Fields(layout, slots) = &mut node.content else { return None };
                binder.path.extend(
                    layout.slots.last().copied().flatten().map(|it| Segment::Key(Text::Static(it))),
                );
                node = slots.last_mut()?;
            } else if !choice.variants[number].is_unit() {
                binder.refuse(node, &schema.shape, None);
                return None;
            }
        }
        let (fields, is_transparent) = fields_of(schema, variant);
        let opened =
            Self { binder, fields, node, is_transparent, variant: variant.unwrap_or(0), depth };
        let is_unit = variant.is_some() && opened.node.as_str().is_some() && fields.is_empty();
        if is_transparent || is_unit || matches!(opened.node.content, Content::Fields(..)) {
            return Some(opened);
        }
        opened.binder.refuse(opened.node, &Shape::map(|| Shape::any().clone(), None), None);
        None
    }

    /// Gives a skipped field its value, unless that is to be its base's.
    pub fn skipped<T: 'static>(
        &mut self,
        position: usize,
        field: &mut T,
        default: Option<fn() -> T>,
    ) {
        let copy = || {
            let (owner, copiers) = self.node.copy::<Skipped>()?;
            copiers.get(position).filter(|_| owner == self.fields.as_ptr().addr())?.as_ref()?.copy()
        };
        let own = default.filter(|_| self.node.has(|it| it.yields)).map(|default| default());
        if let Some(value) = own.or_else(copy) {
            *field = value;
        }
    }

    /// Binds a field. With a `base` it changes that in place, and the result is `None`.
    pub fn field<T: 'static>(
        &mut self,
        index: usize,
        codec: &Codec<T>,
        mut base: Option<&mut T>,
        validate: Option<Validate<T>>,
    ) -> Option<T> {
        let (field, depth) = (&self.fields[index], self.binder.path.len());
        let binder = &mut *self.binder;
        let node = match &mut self.node.content {
            Content::Fields(_, slots) if !self.is_transparent => {
                if !field.flatten {
                    binder.path.push(Segment::Key(Text::Static(field.name)));
                }
                slots.get_mut(index)?
            }
            _ => &mut *self.node,
        };
        let has_rules = binder.checks_rules && !field.own_rules().is_empty();
        let (before, records) = (binder.errors, binder.records);
        binder.records |= has_rules;

        let mut bound = binder.take_default(node);
        match (&mut bound, base.as_deref_mut().filter(|_| node.part().is_some())) {
            (Some(value), _) | (None, Some(value)) => codec.patch(value, node, binder),
            (None, None) => bound = codec.bind(node, binder),
        }
        if let Some(base) = &mut base {
            bound.take().into_iter().for_each(|new| **base = new);
        }
        let is_checked = has_rules || validate.is_some() || codec.patch.is_none();
        if let Some(value) =
            base.or(bound.as_mut()).filter(|_| is_checked && binder.errors == before)
        {
            check(field, codec, validate, value, node, binder);
        }
        binder.records = records;
        binder.path.truncate(depth);
        bound
    }
}

impl Drop for Fields<'_, '_> {
    fn drop(&mut self) {
        self.binder.path.truncate(self.depth);
    }
}

/// The variant that a node names.
fn choose(choice: &Enum, shape: &Shape, node: &Node, binder: &mut Binder<'_>) -> Option<usize> {
    let found = match &node.content {
        Content::Fields(layout, _) => layout.variant,
        _ => node.as_str().and_then(|name| choice.find(name)),
    };
    match &choice.tag {
        _ if found.is_some() => {}
        Some(tag) if node.is_compound() || node.is_unset() => {
            binder.at(Segment::Key(Text::Static(tag.name)), |binder| {
                binder.refuse(node.children().next().unwrap_or(node), &tag.shape, None);
            })
        }
        _ => binder.refuse(node, shape, None),
    }
    found
}
