//! A root that has nothing but `Deserialize`.

use serde::de::DeserializeOwned;

use super::binder::Binder;
use super::de;
use crate::node::{Content, Node};
use crate::schema::{Cache, Dialect, Kind, Options, Schema, Shape, probe};

pub(crate) fn schema<T: DeserializeOwned + 'static>() -> &'static Schema {
    static SCHEMAS: Cache<Schema> = Cache::new();
    SCHEMAS.get::<T>(|| {
        let mut options = Options::default();
        options.form.dialect = Dialect::Serde;
        Schema::new(de::short_name::<T>(), "", de::shape::<T>(), options)
    })
}

pub(crate) fn bind<T: DeserializeOwned + 'static>(
    node: &mut Node,
    binder: &mut Binder<'_>,
) -> Option<T> {
    binder.follows_serde = true;
    let value = de::bind(node, binder)?;
    if binder.records {
        note_defaults(probe::shape_of::<T>(), node);
    }
    Some(value)
}

/// Gives each field that nothing set a node, so that a report can say that it has its default. What
/// that is, serde does not show.
fn note_defaults(shape: &Shape, node: &mut Node) {
    if node.is_unset() {
        node.content = match shape.section().filter(|_| !shape.optional) {
            Some(section) => {
                Content::Fields(section.layout, vec![Node::unset(); section.fields.len()])
            }
            None => Content::Opaque,
        };
    }
    match (&shape.kind, &mut node.content) {
        (Kind::Section(section), Content::Fields(_, slots)) => {
            section.fields.iter().zip(slots).for_each(|(field, it)| note_defaults(&field.shape, it))
        }
        (Kind::List(item), Content::List(items)) => {
            items.iter_mut().for_each(|it| note_defaults(item, it))
        }
        (Kind::Map(item), Content::Map(pairs, _)) => {
            pairs.iter_mut().for_each(|it| note_defaults(item, &mut it.value))
        }
        (Kind::Any, Content::Map(pairs, _)) => {
            for pair in pairs {
                shape
                    .own_field(pair.as_ref())
                    .into_iter()
                    .for_each(|it| note_defaults(&it.shape, &mut pair.value));
            }
        }
        _ => {}
    }
}
