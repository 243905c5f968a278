//! Picks how a field's type is read and described, by what it implements.
//!
//! Method look-up tries a receiver with the most references first, and passes over an impl whose
//! bounds do not hold. So `(&&...&Pick::<T>::NEW).codec()` finds the first way that suits `T`, on
//! stable Rust and whatever `T` is called.
#![allow(missing_docs, reason = "each trait is one rank of the look-up that the module describes")]

use std::fmt::{Debug, Display};
use std::marker::PhantomData;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::de;
use super::parsed::{Known, Parsed, Serde, WithMessage, WithoutMessage};
use super::secret_fields::ListSecrets;
use super::setting::{Bind, Codec, Serializer, Setting};
use crate::node::{Copier, copier};
use crate::schema::{Kind, Shape, probe};
use crate::secrecy::MASK;
use crate::secret::Secret;
use crate::value::ser::{NoneFields, to_value};
use crate::value::{Data, Value};

pub struct Pick<T>(PhantomData<fn() -> T>);

impl<T> Pick<T> {
    pub const NEW: Self = Self(PhantomData);

    pub const fn of(_: &T) -> Self {
        Self::NEW
    }
}

fn known<T: Setting>() -> Codec<T> {
    Codec {
        shape: T::shape,
        bind: T::bind,
        patch: Some(T::patch),
        serializer: Serializer::Known(T::to_node, T::bind),
    }
}

pub trait ReadKnown<T> {
    fn codec(&self, serializer: Serializer<T>) -> Codec<T>;
}

impl<T: Setting> ReadKnown<T> for &&&&&&&&&&Pick<T> {
    fn codec(&self, _: Serializer<T>) -> Codec<T> {
        known()
    }
}

pub trait ReadSerde<T> {
    fn codec(&self, serializer: Serializer<T>) -> Codec<T>;
}

impl<T: DeserializeOwned + 'static> ReadSerde<T> for &&&&&&&&&Pick<T> {
    fn codec(&self, serializer: Serializer<T>) -> Codec<T> {
        whole(de::shape::<T>, de::bind, serializer)
    }
}

macro_rules! parsed_ranks {
    ($($trait:ident for $receiver:ty => $way:ty;)*) => {$(
        pub trait $trait<T, Route> {
            fn codec(&self, serializer: Serializer<T>) -> Codec<T>;
        }

        impl<T: Parsed<$way, Route>, Route> $trait<T, Route> for $receiver {
            fn codec(&self, serializer: Serializer<T>) -> Codec<T> {
                whole(T::shape, T::bind, serializer)
            }
        }
    )*};
}

parsed_ranks! {
    ReadSerdeToKnown for &&&&&&&&Pick<T> => (Serde, Known);
    ReadKnownToSerde for &&&&&&&Pick<T> => (Known, Serde);
    ReadParsed for &&&&&&Pick<T> => WithMessage;
    ReadParsedWithoutMessage for &&&&&Pick<T> => WithoutMessage;
    ReadParsedToKnown for &&&&Pick<T> => (WithMessage, Known);
    ReadParsedToSerde for &&&Pick<T> => (WithMessage, Serde);
    ReadSerdeToParsed for &&Pick<T> => (Serde, WithMessage);
    ReadParsedToParsed for &Pick<T> => (WithMessage, WithMessage);
}

/// The last rank takes every type and then demands [`Setting`], for the sake of its error message.
pub trait ReadNothing<T> {
    fn codec(&self, _: Serializer<T>) -> Codec<T>
    where
        T: Setting,
    {
        known()
    }
}

impl<T> ReadNothing<T> for Pick<T> {}

pub trait SecretsKnown {
    fn secret_lister(&self) -> ListSecrets;
}

impl<T: Setting> SecretsKnown for &&Pick<T> {
    fn secret_lister(&self) -> ListSecrets {
        T::list_secrets
    }
}

pub trait SecretsByProbe {
    fn secret_lister(&self) -> ListSecrets;
}

// With `DeserializeOwned`, the look-up would pick this for `&'static str` and then fail to compile.
impl<T: Deserialize<'static> + 'static> SecretsByProbe for &Pick<T> {
    fn secret_lister(&self) -> ListSecrets {
        |name, all| all.probed(name, probe::shape_of::<T>())
    }
}

pub trait SecretsUnknown {
    fn secret_lister(&self) -> ListSecrets {
        |_, _| {}
    }
}

impl<T> SecretsUnknown for Pick<T> {}

type MakeCopier<T> = Option<fn(&T) -> Copier>;

pub trait CopyByClone<T> {
    fn copier(&self) -> MakeCopier<T>;
}

impl<T: Clone + Send + Sync + 'static> CopyByClone<T> for &Pick<T> {
    fn copier(&self) -> MakeCopier<T> {
        Some(copier)
    }
}

pub trait CopyNothing<T> {
    fn copier(&self) -> MakeCopier<T> {
        None
    }
}

impl<T> CopyNothing<T> for Pick<T> {}

pub trait SerializeKnown<T: Setting> {
    fn serializer(&self, _: MakeCopier<T>) -> Serializer<T> {
        Serializer::Known(T::to_node, T::bind)
    }
}

impl<T: Setting> SerializeKnown<T> for &&&&Pick<T> {}

macro_rules! serializers {
    ($($trait:ident for $receiver:ty where [$($bound:tt)*] => $serializer:expr;)*) => {$(
        pub trait $trait<T> {
            fn serializer(&self, copier: MakeCopier<T>) -> Serializer<T>;

            /// The same look-up without the first rank, for a derived type that asks for its own.
            fn foreign_serializer(&self, copier: MakeCopier<T>) -> Serializer<T> {
                self.serializer(copier)
            }
        }

        impl<T: $($bound)*> $trait<T> for $receiver {
            fn serializer(&self, copier: MakeCopier<T>) -> Serializer<T> {
                let serializer: fn(MakeCopier<T>) -> Serializer<T> = $serializer;
                serializer(copier)
            }
        }
    )*};
}

const OPAQUE: Value = Value::new(Data::Opaque);

fn displayed<T: Display>(value: &T) -> Value {
    Some(value.to_string()).filter(|text| text != MASK).map_or(OPAQUE, Value::from)
}

serializers! {
    SerializeSerde for &&&Pick<T> where [Serialize] =>
        |copier| Serializer::Foreign(|it| to_value(it, NoneFields::Null).unwrap_or(OPAQUE), copier);
    SerializeDisplay for &&Pick<T> where [Display] => |copier| Serializer::Foreign(displayed, copier);
    SerializeDebug for &Pick<T> where [Debug] => |copier| Serializer::Debug(|it| format!("{it:?}"), copier);
    SerializeNothing for Pick<T> where [] => |copier| Serializer::Foreign(|_| OPAQUE, copier);
}

/// Sees through `Option` and `Secret`, for `validate` and `parse_with`.
pub struct Wrapping<F, T> {
    /// The value inside, if there is one.
    pub inner: fn(&F) -> Option<&T>,
    /// The field's empty value, if it has one.
    pub none: Option<F>,
    /// What a field of this type expects when a function reads it.
    pub shape: fn() -> Shape,
}

fn custom() -> Shape {
    Shape::of(Kind::Custom)
}

macro_rules! wrappings {
    ($($trait:ident for $receiver:ty: $field:ty, $held:ty => $inner:expr, $none:expr, $shape:expr;)*) => {$(
        pub trait $trait<T: 'static> {
            fn wrapping(&self) -> Wrapping<$field, $held> {
                Wrapping { inner: $inner, none: $none, shape: || $shape }
            }
        }

        impl<T: 'static> $trait<T> for $receiver {}
    )*};
}

wrappings! {
    InSecretOption for &&&Pick<Secret<Option<T>>>: Secret<Option<T>>, Option<T> => |field| Some(field.expose()), Some(Secret::new(None)), custom().optional().secret();
    InOptionalSecret for &&&Pick<Option<Secret<T>>>: Option<Secret<T>>, T =>
        |field| field.as_ref().map(Secret::expose), Some(None), custom().optional().secret();
    InOption for &&Pick<Option<T>>: Option<T>, T => Option::as_ref, Some(None), custom().optional();
    InSecret for &Pick<Secret<T>>: Secret<T>, T => |field| Some(field.expose()), None, custom().secret();
    InNothing for Pick<T>: T, T => |field| Some(field), None, custom();
}

/// The codec of a type that is read as a whole, and so is replaced rather than patched.
pub fn whole<T>(shape: fn() -> Shape, bind: Bind<T>, serializer: Serializer<T>) -> Codec<T> {
    Codec { shape, bind, patch: None, serializer }
}
