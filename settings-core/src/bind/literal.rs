//! Lets the compiler check a number in an attribute against its field's type.
//!
//! Literals are read as text at run time, so that `30` suits a `Duration` and `8080` an
//! `Option<u16>`. An inherent constant hides a trait's, so `Takes::<T>::RANGE` is exact for the
//! types listed here and lets everything through for the rest.

use std::cell::Cell;
use std::marker::PhantomData;
use std::num::NonZero;

use serde::Serialize;

use crate::secret::Secret;
use crate::value::ser::{NoneFields, to_value};
use crate::value::{Data, Style, Value};

/// What literals the type `T` takes.
pub struct Takes<T>(PhantomData<T>);

/// The answers for a type of which nothing is known.
pub trait TakesAnything {
    /// The least and greatest value, if the type is an integer.
    const RANGE: Option<(i128, u128)> = None;
    /// Whether the type is a string.
    const IS_TEXT: bool = false;
}

impl<T> TakesAnything for Takes<T> {}

macro_rules! takes {
    ($ty:ty, $name:ident: $kind:ty = $value:expr) => {
        takes!(@each $name: $kind = $value; $ty, Option<$ty>, Secret<$ty>, Option<Secret<$ty>>);
    };
    (@each $name:ident: $kind:ty = $value:expr; $($ty:ty),*) => {$(
        impl Takes<$ty> {
            /// See [`TakesAnything`].
            pub const $name: $kind = $value;
        }
    )*};
}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        takes!($ty, RANGE: Option<(i128, u128)> = Some((<$ty>::MIN as i128, <$ty>::MAX as u128)));
        takes!(NonZero<$ty>, RANGE: Option<(i128, u128)> = Some((NonZero::<$ty>::MIN.get() as i128, <$ty>::MAX as u128)));
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);
takes!(String, IS_TEXT: bool = true);

/// Whether a literal fits `range`. `literal` is `None` if it is not a whole number.
pub const fn fits(range: Option<(i128, u128)>, literal: Option<i128>) -> bool {
    match (range, literal) {
        (None, _) => true,
        (Some(_), None) => false,
        (Some((min, max)), Some(value)) => value >= min && (value < 0 || value as u128 <= max),
    }
}

/// A bound, a choice or an example that is an expression, as a value.
pub fn constant<T: Serialize + ?Sized>(value: &T) -> Value {
    to_value(value, NoneFields::Null).unwrap_or_default()
}

/// A constant of type `C`, as the default of a field of type `F`.
pub struct Constant<F, C>(Cell<Option<C>>, PhantomData<fn() -> F>);

impl<F, C> Constant<F, C> {
    /// Wraps the constant, for the two traits below to choose by its type.
    pub fn new(constant: C) -> Self {
        Self(Cell::new(Some(constant)), PhantomData)
    }
}

/// For a constant of the field's own type.
pub trait TypedConstant<F> {
    /// The constant.
    fn typed(&self) -> Option<F>;
    /// Its picture.
    fn drawn(&self, picture: fn(&F) -> Value) -> Value {
        self.typed().map_or(Value::absent(), |value| picture(&value))
    }
}

impl<F> TypedConstant<F> for &Constant<F, F> {
    fn typed(&self) -> Option<F> {
        self.0.take()
    }
}

/// For a constant of another type, such as a `&str` for a `Duration`: it is read as a literal is.
pub trait LiteralConstant<F> {
    /// Nothing, since the merge supplies this default.
    fn typed(&self) -> Option<F> {
        None
    }
    /// The constant as a literal.
    fn drawn(&self, picture: fn(&F) -> Value) -> Value;
}

impl<F, C: Serialize> LiteralConstant<F> for Constant<F, C> {
    fn drawn(&self, _: fn(&F) -> Value) -> Value {
        match constant(&self.0.take()) {
            Value { data: Data::Scalar(text, Style::String), .. } => {
                Value::scalar(text, Style::Text)
            }
            value => value,
        }
    }
}
