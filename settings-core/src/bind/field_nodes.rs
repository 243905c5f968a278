//! Describes a value of a derived type, one field at a time.

use super::setting::Codec;
use crate::node::{Builder, Content, Copier, Node, copier};
use crate::schema::{Field, Kind, Payload, Schema, Shape};
use crate::text::Text;
use crate::value::Style;

/// The clones of a struct's skipped fields, and the address of the fields that they go with.
pub(super) type Skipped = (usize, Vec<Option<Copier>>);

/// The fields that a struct, a newtype or a variant has, and whether its one field stands for it.
pub(super) fn fields_of(
    schema: &'static Schema,
    variant: Option<usize>,
) -> (&'static [Field], bool) {
    let of_section =
        |shape: &'static Shape| (shape.section().map_or(&[][..], |it| &it.fields), false);
    match (&schema.inner, &schema.shape.kind, variant) {
        (Some(field), ..) => (std::slice::from_ref(field), true),
        (None, Kind::Enum(choice) | Kind::Untagged(choice), Some(number)) => {
            match &choice.variants[number].payload {
                Payload::Newtype(field) => (std::slice::from_ref(field), true),
                Payload::Unit(shape) | Payload::Struct(shape) => of_section(shape),
            }
        }
        _ => of_section(&schema.shape),
    }
}

/// Collects the nodes of a derived type's fields.
pub struct FieldNodes {
    schema: &'static Schema,
    outer: Builder,
    builder: Builder,
    variant: Option<usize>,
    is_opaque: bool,
    nodes: Vec<Node>,
    skipped: Vec<Option<Copier>>,
}

impl FieldNodes {
    pub(super) fn new(schema: &'static Schema, builder: Builder) -> Self {
        Self {
            schema,
            outer: builder,
            builder,
            variant: None,
            is_opaque: false,
            nodes: Vec::new(),
            skipped: Vec::new(),
        }
    }

    /// Says which variant's fields follow.
    pub fn variant(&mut self, number: usize) {
        self.variant = Some(number);
        if let Kind::Enum(choice) | Kind::Untagged(choice) = &self.schema.shape.kind
            && (choice.tag.is_none() || choice.form.content.is_some())
        {
            self.builder.secrecy = choice.variants[number].secrecy(self.outer.secrecy);
        }
    }

    /// Says that the value is a variant that is no setting.
    pub fn skipped_variant(&mut self) {
        self.is_opaque = true;
    }

    /// Adds the next field.
    pub fn field<T: 'static>(&mut self, codec: &Codec<T>, value: &T) {
        let field = &fields_of(self.schema, self.variant).0[self.nodes.len()];
        self.nodes.push(codec.to_node(value, field.shape.builder(self.builder)));
    }

    /// Adds the next skipped field, and how to clone it if it can be.
    pub fn skipped<T>(&mut self, copier: Option<fn(&T) -> Copier>, value: &T) {
        if self.builder.copies {
            self.skipped.push(copier.map(|copier| copier(value)));
        }
    }

    pub(super) fn finish(mut self) -> Node {
        let (fields, is_transparent) = fields_of(self.schema, self.variant);
        let choice = match &self.schema.shape.kind {
            _ if self.is_opaque => return self.outer.node(Content::Opaque),
            Kind::Enum(choice) | Kind::Untagged(choice) => Some(choice),
            _ => None,
        };
        let chosen = choice
            .zip(self.variant)
            .map(|(choice, number)| (choice, &choice.variants[number], number));
        let section = chosen.map_or(&self.schema.shape, |it| it.1.payload_shape()).section();
        let mut payload = match section.filter(|_| !is_transparent) {
            Some(section) => self.builder.node(Content::Fields(section.layout, self.nodes)),
            None => self.nodes.pop().unwrap_or(Node::unset()),
        };
        if !self.skipped.is_empty() {
            payload.extra().copier =
                Some(copier::<Skipped>(&(fields.as_ptr().addr(), self.skipped)));
        }
        let Some((choice, variant, number)) = chosen else { return payload };
        if let (Kind::Untagged(_), Some(id)) =
            (&self.schema.shape.kind, self.schema.shape.type_id())
        {
            payload = if variant.is_unit() { self.outer.node(Content::Null) } else { payload };
            payload.set_variant(id, number);
            return payload;
        } else if let Some(table) = variant.table.as_ref().and_then(Shape::section) {
            payload = self.outer.node(Content::Fields(table.layout, vec![payload]));
        }
        let name = |builder: Builder| {
            builder.node(Content::Scalar(Text::Static(variant.name), Style::String))
        };
        match &choice.tag {
            Some(tag) => self.outer.node(Content::Fields(
                choice.layouts[number],
                vec![name(tag.shape.builder(self.outer)), payload],
            )),
            None if variant.is_unit() => name(self.outer),
            None => self.outer.node(Content::Fields(choice.layouts[number], vec![payload])),
        }
    }
}
