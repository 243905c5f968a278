//! Values that the user's code makes from what serde reads: by `deserialize_with`, `from` or `try_from`.

use std::any::type_name;
use std::fmt::Display;

use serde::de::DeserializeOwned;

use super::binder::Binder;
use super::de::{self, Reader};
use super::pick::{Wrapping, whole};
use super::setting::{Codec, Serializer};
use crate::node::Node;
use crate::schema::Shape;
use crate::schema::probe::{self, Run};

/// The shape of a field that has `deserialize_with`. `_key` is a closure of the field's own, under
/// whose type the shape is kept.
pub fn deserialized_shape<F, T, Key: 'static>(
    wrapping: Wrapping<F, T>,
    _key: Key,
    run: Run,
) -> Shape {
    let (mut shape, own) = (probe::shape_for::<Key>(run).clone(), (wrapping.shape)());
    let name = type_name::<F>();
    if name.contains("secrecy::") || name.contains("::Secret<") {
        shape = shape.secret();
    }
    Shape { optional: shape.optional || own.optional, is_converted: true, ..shape }
}

/// Binds such a field. To serde it is required even if it is an `Option`.
pub fn deserialize_with<F>(
    (node, binder): (&mut Node, &mut Binder<'_>),
    none: Option<F>,
    read: fn(Reader<'_>) -> Result<F, de::Error>,
) -> Option<F> {
    match none {
        Some(none) if node.is_none() && !binder.follows_serde => Some(none),
        _ if node.is_unset() => {
            binder.refuse(node, Shape::any(), None);
            None
        }
        _ if node.is_typed() && !node.is_none() => {
            binder.report(Binder::uncopied(node));
            None
        }
        // A null clears an `Option`, even if the function takes none.
        Some(none) if node.is_none() => {
            Binder::aside(|it| de::bind_with(node, it, read)).or(Some(none))
        }
        _ => de::bind_with(node, binder, read),
    }
}

/// The shape of a type that is made from the type of `source`.
pub fn converted_shape<S>(source: &Codec<S>) -> Shape {
    Shape { is_converted: true, default: None, ..(source.shape)() }
}

/// Binds such a type.
pub fn convert<S: 'static, F, E: Display>(
    (node, binder): (&mut Node, &mut Binder<'_>),
    source: &Codec<S>,
    convert: fn(S) -> Result<F, E>,
) -> Option<F> {
    if node.is_typed() && node.has(|it| it.is_whole) {
        binder.report(Binder::uncopied(node));
        return None;
    }
    let converted = convert(source.bind(node, binder)?);
    converted.map_err(|error| binder.refused_by(node, "not valid", &error.to_string())).ok()
}

/// The codec of a type that its own `Deserialize` reads, though it derives `Settings`.
pub fn delegated<T: DeserializeOwned + 'static>(serializer: Serializer<T>) -> Codec<T> {
    whole(|| probe::shape_of::<T>().clone(), de::bind, serializer)
}
