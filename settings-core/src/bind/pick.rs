//! Picks how a field's type is read and pictured, by what it implements.
//!
//! Method look-up tries a receiver with the most references first, and passes over an impl whose
//! bounds do not hold. So `(&&...&Pick::<T>::NEW).codec()` finds the first way that suits `T`, on
//! stable Rust and whatever `T` is called.
#![allow(missing_docs, reason = "each trait is one rank of the look-up that the module describes")]

use std::fmt::{Debug, Display};
use std::marker::PhantomData;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::parsed::{Known, Mute, Parsed, Serde, Spoken};
use super::{Bind, Codec, Setting, de};
use crate::schema::{Kind, Shape, probe};
use crate::secret::Secret;
use crate::spelling;
use crate::value::ser::{NoneFields, to_value};
use crate::value::{Data, Value};

pub struct Pick<T>(PhantomData<fn() -> T>);

impl<T> Pick<T> {
    pub const NEW: Self = Self(PhantomData);
}

type Picture<T> = fn(&T) -> Value;

fn known<T: Setting>() -> Codec<T> {
    Codec { shape: T::shape, bind: T::bind, patch: Some(T::patch), picture: T::picture }
}

pub trait ReadKnown<T> {
    fn codec(&self, picture: Picture<T>) -> Codec<T>;
}

impl<T: Setting> ReadKnown<T> for &&&&&&&&&&Pick<T> {
    fn codec(&self, _: Picture<T>) -> Codec<T> {
        known()
    }
}

pub trait ReadSerde<T> {
    fn codec(&self, picture: Picture<T>) -> Codec<T>;
}

impl<T: DeserializeOwned + 'static> ReadSerde<T> for &&&&&&&&&Pick<T> {
    fn codec(&self, picture: Picture<T>) -> Codec<T> {
        whole(|| probe::shape_of::<T>().clone(), de::bind, picture)
    }
}

macro_rules! parsed_ranks {
    ($($trait:ident for $receiver:ty => $voice:ty;)*) => {$(
        pub trait $trait<T, Route> {
            fn codec(&self, picture: Picture<T>) -> Codec<T>;
        }

        impl<T: Parsed<$voice, Route>, Route> $trait<T, Route> for $receiver {
            fn codec(&self, picture: Picture<T>) -> Codec<T> {
                whole(T::shape, T::bind, picture)
            }
        }
    )*};
}

parsed_ranks! {
    ReadSerdeToKnown for &&&&&&&&Pick<T> => (Serde, Known);
    ReadKnownToSerde for &&&&&&&Pick<T> => (Known, Serde);
    ReadParsed for &&&&&&Pick<T> => Spoken;
    ReadParsedMutely for &&&&&Pick<T> => Mute;
    ReadParsedToKnown for &&&&Pick<T> => (Spoken, Known);
    ReadParsedToSerde for &&&Pick<T> => (Spoken, Serde);
    ReadSerdeToParsed for &&Pick<T> => (Serde, Spoken);
    ReadParsedToParsed for &Pick<T> => (Spoken, Spoken);
}

/// The last rank takes every type and then demands [`Setting`], for the sake of its error message.
pub trait ReadNothing<T> {
    fn codec(&self, _: Picture<T>) -> Codec<T>
    where
        T: Setting,
    {
        known()
    }
}

impl<T> ReadNothing<T> for Pick<T> {}

macro_rules! pictures {
    ($($trait:ident for $receiver:ty where [$($bound:tt)*] => $picture:expr;)*) => {$(
        pub trait $trait<T> {
            fn picture_fn(&self) -> Picture<T>;
        }

        impl<T: $($bound)*> $trait<T> for $receiver {
            fn picture_fn(&self) -> Picture<T> {
                $picture
            }
        }
    )*};
}

const OPAQUE: Value = Value::new(Data::Opaque);

pictures! {
    PictureKnown for &&&&Pick<T> where [Setting] => T::picture;
    PictureSerde for &&&Pick<T> where [Serialize] => |value| to_value(value, NoneFields::Null).unwrap_or(OPAQUE);
    PictureDisplay for &&Pick<T> where [Display] => |value| match value.to_string() {
        text if text == crate::secret::MASK => OPAQUE,
        text => text.into(),
    };
    // `Debug` serves for a unit variant. Anything more may hold secrets, and would not read back.
    PictureDebug for &Pick<T> where [Debug] => |value| match format!("{value:?}") {
        text if text == "None" && std::any::type_name::<T>().starts_with("core::option::") => Value::null(),
        text if text == "[]" => Value::list([]),
        text if text == "{}" => Value::empty_table(),
        text if spelling::is_word(&text) => Value { marks: crate::value::Marks::GUESSED, ..text.into() },
        _ => OPAQUE,
    };
    PictureNothing for Pick<T> where [] => |_| OPAQUE;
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
    ($($trait:ident for $receiver:ty: $field:ty => $inner:expr, $none:expr, $shape:expr;)*) => {$(
        pub trait $trait<T> {
            fn wrapping(&self) -> Wrapping<$field, T> {
                Wrapping { inner: $inner, none: $none, shape: || $shape }
            }
        }

        impl<T> $trait<T> for $receiver {}
    )*};
}

wrappings! {
    InOptionalSecret for &&&Pick<Option<Secret<T>>>: Option<Secret<T>> =>
        |field| field.as_ref().map(Secret::expose), Some(None), custom().optional().secret();
    InOption for &&Pick<Option<T>>: Option<T> => Option::as_ref, Some(None), custom().optional();
    InSecret for &Pick<Secret<T>>: Secret<T> => |field| Some(field.expose()), None, custom().secret();
    InNothing for Pick<T>: T => |field| Some(field), None, custom();
}

/// The codec of a type that is read as a whole, and so is replaced rather than patched.
pub fn whole<T>(shape: fn() -> Shape, bind: Bind<T>, picture: Picture<T>) -> Codec<T> {
    Codec { shape, bind, patch: None, picture }
}
