//! What the generated code calls for each field of a derived type.

use super::binder::Binder;
use super::checks::{Validate, check};
use super::field_nodes::{Skipped, fields_of};
use super::setting::Codec;
use crate::diagnostic::ProblemKind;
use crate::node::{Content, Node};
use crate::path::Segment;
use crate::schema::{Dialect, Enum, Field, Kind, Schema, Shape};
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
    /// The length of the binder's path, and its dialect, outside these fields.
    outer: (usize, bool),
}

impl<'f, 'a> Fields<'f, 'a> {
    pub(super) fn open(
        schema: &'static Schema,
        node: &'f mut Node,
        binder: &'f mut Binder<'a>,
    ) -> Option<Self> {
        let outer = (binder.path.len(), binder.follows_serde);
        let Some((node, variant)) = payload(schema, node, binder) else {
            binder.path.truncate(outer.0);
            return None;
        };
        binder.follows_serde = schema.options.form.dialect == Dialect::Serde;
        let (fields, is_transparent) = fields_of(schema, variant);
        let opened =
            Self { binder, fields, node, is_transparent, variant: variant.unwrap_or(0), outer };
        let is_unit = variant.is_some() && !opened.node.is_compound() && fields.is_empty();
        if is_transparent
            || is_unit && !opened.node.is_unset()
            || matches!(opened.node.content, Content::Fields(..))
        {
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
        let is_absent = node.has(|it| it.is_absent);
        binder.records |= has_rules;

        let (first, mut bound) = (binder.diagnostics.len(), binder.take_default(node));
        match (&mut bound, base.as_deref_mut().filter(|_| node.part().is_some())) {
            (Some(value), _) | (None, Some(value)) => codec.patch(value, node, binder),
            (None, None) => bound = codec.bind(node, binder),
        }
        if binder.follows_serde && !self.is_transparent {
            if !field.flatten && binder.errors == before && is_absent {
                binder.refuse(&Node::unset(), &field.shape, None);
            } else if field.flatten
                && field.shape.optional
                && binder.errors > before
                && binder.forgive(first, node)
            {
                bound = codec.bind(node, binder);
            }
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
        self.binder.path.truncate(self.outer.0);
        self.binder.follows_serde = self.outer.1;
    }
}

impl Binder<'_> {
    /// serde makes `None` of a flattened `Option` that cannot be read. So its errors, from `first`
    /// on, become warnings, or go if nothing in it is set. False if one is a broken rule.
    fn forgive(&mut self, first: usize, node: &mut Node) -> bool {
        let own = &mut self.diagnostics[first..];
        if !own.iter().all(|it| {
            it.is_warning || matches!(it.kind, ProblemKind::Missing | ProblemKind::Invalid)
        }) {
            return false;
        }
        for error in own.iter_mut().filter(|it| !it.is_warning) {
            (error.is_warning, error.hint) =
                (true, Some("the keys that go with it are not used".to_owned()));
            self.errors -= 1;
        }
        if !node.sets_something() {
            self.diagnostics.truncate(first);
        }
        *node = Node::unset();
        true
    }
}

/// The node that holds the fields of a type and, for an enum, the variant that they are of.
fn payload<'n>(
    schema: &Schema,
    mut node: &'n mut Node,
    binder: &mut Binder<'_>,
) -> Option<(&'n mut Node, Option<usize>)> {
    let choice = match &schema.shape.kind {
        Kind::Enum(choice) if schema.inner.is_none() => choice,
        Kind::Untagged(_) if schema.inner.is_none() => {
            let number = schema.shape.type_id().and_then(|id| node.variant_of(id));
            if number.is_none() {
                binder.refuse(node, &schema.shape, None);
            }
            return Some((node, Some(number?)));
        }
        _ => return Some((node, None)),
    };
    let number = choose(choice, &schema.shape, node, binder)?;
    let variant = &choice.variants[number];
    if !node.is_compound() && !variant.is_unit() {
        binder.refuse(node, &schema.shape, None);
        return None;
    }
    let steps = usize::from(node.is_compound()) + usize::from(variant.table.is_some());
    for _ in 0..steps {
        if !matches!(node.content, Content::Fields(..)) {
            binder.refuse(node, variant.shape(), None);
            return None;
        }
        let Content::Fields(layout, slots) = &mut node.content else { return None };
        let last = layout.slots.len().checked_sub(1)?;
        binder.path.extend(layout.slots[last].map(|it| Segment::Key(Text::Static(it))));
        node = slots.get_mut(last)?;
    }
    if steps == 2 && node.has(|it| it.is_absent) {
        binder.refuse(&Node::unset(), variant.shape(), None);
        return None;
    }
    Some((node, Some(number)))
}

/// The variant that a node names.
fn choose(choice: &Enum, shape: &Shape, node: &Node, binder: &mut Binder<'_>) -> Option<usize> {
    let found = match &node.content {
        Content::Fields(layout, _) => layout.variant,
        _ => node.as_str().and_then(|name| choice.choose(name)),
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
