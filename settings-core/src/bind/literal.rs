//! Lets the compiler check a number in an attribute against its field's type.
//!
//! Literals are read as text at run time, so that `30` suits a `Duration` and `8080` an
//! `Option<u16>`. An inherent constant hides a trait's, so `Takes::<T>::RANGE` is exact for the
//! types listed here and lets everything through for the rest.

use std::any::Any;
use std::cell::Cell;
use std::marker::PhantomData;
use std::num::NonZero;

use serde::Serialize;

use super::parse_with::Holds;
use super::setting::Codec;
use crate::node::{Builder, Node};
use crate::schema::attributes::{FieldAttr, Literal};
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
    /// Whether a word, such as a function's name, is surely no value of the type.
    const IS_NO_WORD: bool = false;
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
macro_rules! no_words {
    ($($ty:ty),*) => {$(takes!($ty, IS_NO_WORD: bool = true);)*};
}

no_words!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize, f32, f64, bool);
no_words!(std::time::Duration, crate::value::ByteSize, std::net::IpAddr, std::net::SocketAddr);
takes!(String, IS_TEXT: bool = true);

/// Whether a literal fits `range`. `literal` is `None` if it is not a whole number.
pub const fn fits(range: Option<(i128, u128)>, literal: Option<i128>) -> bool {
    match (range, literal) {
        (None, _) => true,
        (Some(_), None) => false,
        (Some((min, max)), Some(value)) => value >= min && (value < 0 || value as u128 <= max),
    }
}

/// Whether a name that the derive has declared as a number is hidden by a function, which has no size.
pub const fn is_function<T>(_item: &T) -> bool {
    size_of::<T>() == 0
}

/// A constant of type `C`, as the default of a field of type `F`.
pub struct Constant<F, C>(Cell<Option<C>>, PhantomData<fn() -> F>);

/// A constant as the field's own type, or else as a literal.
pub struct Converted<F>(Result<F, Value>);

impl<F, C> Constant<F, C> {
    /// Wraps the constant, for the traits below to choose by its type.
    pub fn new(constant: C) -> Self {
        Self(Cell::new(Some(constant)), PhantomData)
    }

    fn typed(&self, convert: fn(C) -> F) -> Converted<F> {
        Converted(self.0.take().map(convert).ok_or(Value::null()))
    }
}

impl<F: 'static> Converted<F> {
    /// The attribute for this default, given the two functions that could evaluate it.
    pub fn attribute(
        self,
        typed: crate::node::TypedDefault,
        literal: fn() -> Value,
    ) -> FieldAttr<'static> {
        if self.0.is_ok() {
            FieldAttr::TypedDefault(typed)
        } else {
            FieldAttr::Default(Literal::Computed(literal))
        }
    }

    /// What the first of those gives.
    pub fn evaluated(self, codec: &Codec<F>, builder: Builder) -> (Box<dyn Any>, Node) {
        self.0.map_or_else(
            |_| (Box::new(()) as _, Node::unset()),
            |value| codec.evaluated(value, builder),
        )
    }

    /// What the second gives.
    pub fn literal(self) -> Value {
        self.0.err().unwrap_or_default()
    }
}

/// For a constant of the field's own type, or of the type inside its `Option` or `Secret`.
pub trait HeldConstant<F, Route> {
    /// The constant.
    fn convert(&self) -> Converted<F>;
}

impl<F: Holds<C, Route>, C, Route> HeldConstant<F, Route> for &&Constant<F, C> {
    fn convert(&self) -> Converted<F> {
        self.typed(F::hold)
    }
}

/// For an array of the items of the field's collection.
pub trait ArrayConstant<F> {
    /// The collection.
    fn convert(&self) -> Converted<F>;
}

impl<F: From<[C; N]> + IntoIterator<Item = C>, C, const N: usize> ArrayConstant<F>
    for &Constant<F, [C; N]>
{
    fn convert(&self) -> Converted<F> {
        self.typed(F::from)
    }
}

/// For a constant of another type, such as a `&str` for a `Duration`: it is read as a literal is.
pub trait LiteralConstant<F> {
    /// The literal.
    fn convert(&self) -> Converted<F>;
}

impl<F, C: Serialize> LiteralConstant<F> for Constant<F, C> {
    fn convert(&self) -> Converted<F> {
        Converted(Err(match to_value(&self.0.take(), NoneFields::Null).unwrap_or_default() {
            Value { data: Data::Scalar(text, Style::String), .. } => {
                Value::scalar(text, Style::Text)
            }
            value => value,
        }))
    }
}
