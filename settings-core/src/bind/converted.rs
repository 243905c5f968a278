//! Values that the user's code makes from what serde reads: by `deserialize_with`, `from` or `try_from`.

use std::fmt::Display;

use serde::de::DeserializeOwned;

use super::binder::Binder;
use super::de::{self, Reader};
use super::pick::{Wrapping, whole};
use super::secret_fields::{ListSecrets, SecretFields};
use super::setting::{Codec, Serializer, Setting};
use crate::node::Node;
use crate::schema::Shape;
use crate::schema::probe::{self, Run};

/// Makes the `shape` of what an `F` is made from secret as a whole, unless it has each of the secrets
/// of `F` under the same name. Any other could be made from any part of it.
fn guarded<F: 'static>(shape: Shape, own: SecretFields, made: ListSecrets) -> Shape {
    if SecretFields::of::<F>(made).are_among(own) { shape } else { shape.secret() }
}

fn guarded_probe<F: 'static>(shape: Shape, made: ListSecrets) -> Shape {
    let mut own = SecretFields::default();
    own.probed("", &shape);
    guarded::<F>(shape, own, made)
}

/// The shape of a field that has `parse_with`, from that of the text that the function reads.
pub fn parsed_shape<F: 'static>(text: Shape, secrets: ListSecrets) -> Shape {
    guarded_probe::<F>(text, secrets)
}

/// The shape of a field that has `deserialize_with`. `_key` is a closure of the field's own, under
/// whose type the shape is kept.
pub fn deserialized_shape<F: 'static, T, Key: 'static>(
    (wrapping, secrets): (Wrapping<F, T>, ListSecrets),
    _key: Key,
    run: Run,
    hides: fn(&str) -> bool,
) -> Shape {
    let shape = guarded_probe::<F>(de::hiding(probe::shape_for::<Key>(run), hides), secrets);
    let own = (wrapping.shape)();
    Shape { optional: shape.optional || own.optional, is_converted: true, ..shape }
}

/// Whether the function of such a field takes a key of this name, out of a probe's sight.
pub fn hides<F>(read: fn(Reader<'_>) -> Result<F, de::Error>, name: &str) -> bool {
    de::has_field(read, name)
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

/// The shape of a type that is made from the type of `source`, which holds `secrets`.
pub fn converted_shape<S: 'static, F: Setting>(source: &Codec<S>, secrets: ListSecrets) -> Shape {
    let shape = guarded::<F>((source.shape)(), SecretFields::of::<S>(secrets), F::list_secrets);
    Shape { is_converted: true, default: None, ..shape }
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
pub fn delegated<T: DeserializeOwned + Setting>(serializer: Serializer<T>) -> Codec<T> {
    whole(|| guarded_probe::<T>(de::shape::<T>(), T::list_secrets), de::bind, serializer)
}
