//! Pictures: typed values as trees, and matching them up with the nodes that they were read from.

use super::Codec;
use super::derived::{Derived, fields_of, secret_if};
use crate::schema::{Field, Kind, Schema};
use crate::spelling;
use crate::text::Text;
use crate::value::{Data, Entry, KeyIndex, KeyKind, Marks, Style, Value};

/// Collects the pictures of a derived type's fields.
pub struct Canvas {
    schema: &'static Schema,
    fields: &'static [Field],
    is_transparent: bool,
    variant: usize,
    entries: Vec<Entry>,
}

impl Canvas {
    /// Says which variant's fields follow.
    pub fn variant(&mut self, number: usize) {
        if let Kind::Enum(choice) = &self.schema.shape.kind {
            self.variant = number;
            (self.fields, self.is_transparent) = fields_of(&choice.variants[number].payload);
        }
    }

    /// Adds the next field.
    pub fn field<T>(&mut self, codec: Codec<T>, value: &T) {
        self.add(codec.picture(value));
    }

    fn add(&mut self, picture: Value) {
        let field = &self.fields[self.entries.len()];
        let kind = if field.flatten { KeyKind::Flattened } else { KeyKind::Exact };
        self.entries
            .push(Entry::new(Text::Static(field.name), secret_if(field, picture)).of_kind(kind));
    }

    fn new(schema: &'static Schema) -> Self {
        let fields = match (&schema.inner, schema.shape.section()) {
            (Some(field), _) => std::slice::from_ref(field),
            (None, section) => section.map_or(&[][..], |section| &section.fields),
        };
        let entries = Vec::with_capacity(fields.len());
        Self { schema, fields, is_transparent: schema.inner.is_some(), variant: 0, entries }
    }

    fn finish(mut self) -> Value {
        let payload = match self.entries.pop_if(|_| self.is_transparent) {
            Some(only) => only.value,
            None => Value::new(Data::Table(self.entries)),
        };
        let (None, Kind::Enum(choice)) = (&self.schema.inner, &self.schema.shape.kind) else {
            return payload;
        };
        let variant = &choice.variants[self.variant];
        let name = Value::scalar(Text::Static(variant.name), Style::String);
        let payload = Entry::new(Text::Static(variant.name), payload);
        Value::new(Data::Table(match &choice.tag {
            Some(tag) => {
                vec![Entry::new(Text::Static(tag.name), name), payload.of_kind(KeyKind::Flattened)]
            }
            None if variant.is_unit() => return name,
            None => vec![payload],
        }))
    }
}

/// [`Setting::picture`](super::Setting::picture) for a derived type.
pub fn picture<T: Derived>(value: &T) -> Value {
    let mut canvas = Canvas::new(T::describe());
    value.draw(&mut canvas);
    canvas.finish()
}

/// A picture of the `Default` of a type that has the `default` attribute.
pub fn default_picture<T: Derived>() -> Value {
    T::DEFAULT.map_or(Value::absent(), |default| picture(&default()))
}

/// A picture, with the places, history and secrecy of the merged node that it was bound from. Where
/// the picture is opaque, the node stands in.
pub(crate) fn overlay(mut picture: Value, node: &Value) -> Value {
    let is_secret = picture.is_secret() || node.is_secret();
    let is_same_kind = std::mem::discriminant(&picture.data) == std::mem::discriminant(&node.data);
    let is_as_set = picture.style().is_some() && picture == *node;
    match &mut picture.data {
        Data::Opaque if !node.is_absent() => picture = node.clone(),
        Data::List(items) if is_same_kind => {
            let nodes = node.as_list().unwrap_or_default();
            // A set has its own order, so its items cannot be matched up by position.
            let is_tainted = nodes.iter().any(|it| it.style().is_some() && it.is_secret());
            for (item, node) in items.iter_mut().zip(nodes) {
                *item = overlay(item.take(), node);
            }
            items.iter_mut().filter(|_| is_tainted).for_each(Value::conceal);
        }
        Data::Table(entries) if is_same_kind => {
            let (nodes, mut index) = (node.table_entries(), KeyIndex::default());
            for (position, entry) in entries.iter_mut().enumerate() {
                let is_it = |other: &&Entry| other.key == entry.key;
                let alike =
                    || nodes.iter().take(256).find(|other| spelling::same(&other.key, &entry.key));
                let found = nodes
                    .get(position)
                    .filter(is_it)
                    .or_else(|| index.find(nodes, &entry.key).map(|it| &nodes[it]));
                match found.or_else(alike) {
                    Some(other) => entry.value = overlay(entry.value.take(), &other.value),
                    None => entry.value.walk_mut(&mut |part| part.marks.add(Marks::COMPUTED)),
                }
            }
        }
        // The type has made one thing of another, so a secret anywhere in it may be anywhere.
        _ if !is_same_kind && node.any(&mut |part| part.is_secret()) => picture.conceal(),
        _ if !is_as_set => picture.walk_mut(&mut |part| part.marks.add(Marks::COMPUTED)),
        _ => {}
    }
    if is_secret {
        picture.conceal();
    }
    picture.at = node.at;
    picture.below.clone_from(&node.below);
    picture
}
