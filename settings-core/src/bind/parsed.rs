//! Types that read themselves from text: by `FromStr`, or by a `parse_with` function.

use std::any::type_name;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt::Display;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::str::FromStr;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::containers::{list, list_shape, optional};
use super::maps::{map, map_shape};
use super::{Bind, Binder, Setting, de};
use crate::schema::{Kind, Shape, probe};
use crate::secret::Secret;
use crate::value::Value;

/// How a `FromStr` error is put into words.
pub trait Voice<E> {
    fn words(error: E) -> String;
}

/// For an error that is `Display`.
pub struct Spoken;
/// For one that is not, such as `()`.
pub struct Mute;

impl<E: Display> Voice<E> for Spoken {
    fn words(error: E) -> String {
        error.to_string()
    }
}

impl<E> Voice<E> for Mute {
    fn words(_: E) -> String {
        String::new()
    }
}

/// A `FromStr` type, or containers of one. `Route` is inferred: it says which of the impls below
/// lead to the leaf, and so keeps them from overlapping.
pub trait Parsed<V, Route>: Sized + 'static {
    fn shape() -> Shape;
    fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self>;
}

pub struct Leaf;
pub struct Mixed;
pub struct Inside<Route>(PhantomData<Route>);

/// A type's name without its module and parameters.
pub(super) fn short_name<T>() -> &'static str {
    let name = type_name::<T>().split('<').next().unwrap_or_default();
    name.rsplit("::").next().unwrap_or(name)
}

impl<T: FromStr + 'static, V: Voice<T::Err>> Parsed<V, Leaf> for T {
    fn shape() -> Shape {
        Shape::of(Kind::Parsed("text"))
    }

    fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
        let text = binder.text(node, <Self as Parsed<V, Leaf>>::shape)?;
        // Spaces may mean something to the type, so they are dropped only if it refuses them.
        let parsed = text
            .parse()
            .or_else(|error| if text.trim() == text { Err(error) } else { text.trim().parse() });
        let message = || format!("not a valid {}", short_name::<T>());
        parsed.map_err(|error| binder.refused_by(node, &message(), V::words(error))).ok()
    }
}

macro_rules! containers {
    ($($ty:ty, [$($item:tt)*], [$($params:tt)*] => $shape:expr, $bind:expr;)*) => {$(
        impl<V, Route, T: Parsed<V, Route> $($item)*, $($params)*> Parsed<V, Inside<Route>> for $ty {
            fn shape() -> Shape {
                $shape
            }

            fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
                let bind: Bind<Self> = $bind;
                bind(node, binder)
            }
        }
    )*};
}

containers! {
    Option<T>, [], [] => T::shape().optional(), |node, binder| optional(node, binder, T::bind);
    Secret<T>, [], [] => T::shape().secret(), |node, binder| T::bind(node, binder).map(Secret::new);
    Box<T>, [], [] => T::shape(), |node, binder| T::bind(node, binder).map(Box::new);
    Arc<T>, [], [] => T::shape(), |node, binder| T::bind(node, binder).map(Arc::new);
    Vec<T>, [], [] => list_shape(T::shape), |node, binder| list(node, binder, T::bind);
    BTreeSet<T>, [+ Ord], [] => list_shape(T::shape),
        |node, binder| list(node, binder, T::bind).map(Self::from_iter);
    HashSet<T, S>, [+ Eq + Hash], [S: BuildHasher + Default + 'static] => list_shape(T::shape),
        |node, binder| list(node, binder, T::bind).map(Self::from_iter);
    BTreeMap<K, T>, [], [K: Setting + Ord] => map_shape(T::shape),
        |node, binder| map(node, binder, K::bind, |_, node, binder| T::bind(node, binder));
    HashMap<K, T, S>, [], [K: Setting + Eq + Hash, S: BuildHasher + Default + 'static] => map_shape(T::shape),
        |node, binder| map(node, binder, K::bind, |_, node, binder| T::bind(node, binder));
}

/// One way to read a map's key or value.
pub trait Way<T> {
    const SHAPE: fn() -> Shape;
    const BIND: Bind<T>;
}

pub struct Known;
pub struct Serde;

impl<T: Setting> Way<T> for Known {
    const SHAPE: fn() -> Shape = T::shape;
    const BIND: Bind<T> = T::bind;
}

impl<T: DeserializeOwned + 'static> Way<T> for Serde {
    const SHAPE: fn() -> Shape = || probe::shape_of::<T>().clone();
    const BIND: Bind<T> = de::bind;
}

impl<T: FromStr<Err: Display> + 'static> Way<T> for Spoken {
    const SHAPE: fn() -> Shape = <T as Parsed<Self, Leaf>>::shape;
    const BIND: Bind<T> = <T as Parsed<Self, Leaf>>::bind;
}

/// In place of a voice, a pair says how to read a map whose keys and values need different ways.
macro_rules! mixed_maps {
    ($($ty:ty, [$($key:tt)*], [$($params:tt)*];)*) => {$(
        impl<KeyWay: Way<K>, ItemWay: Way<T>, K: 'static $($key)*, T: 'static, $($params)*> Parsed<(KeyWay, ItemWay), Mixed> for $ty {
            fn shape() -> Shape {
                map_shape(ItemWay::SHAPE)
            }

            fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
                map(node, binder, KeyWay::BIND, |_, node, binder| ItemWay::BIND(node, binder))
            }
        }
    )*};
}

mixed_maps! {
    BTreeMap<K, T>, [+ Ord], [];
    HashMap<K, T, S>, [+ Eq + Hash], [S: BuildHasher + Default + 'static];
}

/// A field's type that can hold what its `parse_with` function gives: that very type, or it inside
/// an `Option`, a `Secret` or both. `Route` is inferred.
#[diagnostic::on_unimplemented(
    message = "the `parse_with` function gives `{T}`, but the field is `{Self}`"
)]
pub trait Holds<T, Route> {
    /// Puts the function's value in the field's type.
    fn hold(value: T) -> Self;
}

impl<T> Holds<T, Leaf> for T {
    fn hold(value: T) -> T {
        value
    }
}

impl<T, Route, U: Holds<T, Route>> Holds<T, Inside<Route>> for Option<U> {
    fn hold(value: T) -> Self {
        Some(U::hold(value))
    }
}

impl<T, Route, U: Holds<T, Route> + 'static> Holds<T, Inside<Route>> for Secret<U> {
    fn hold(value: T) -> Self {
        Secret::new(U::hold(value))
    }
}

/// Binds a field that has `parse_with`. `none` is the field's empty value, if it is an `Option`.
pub fn parse_with<F: Holds<T, Route>, T, Route, E: Display>(
    node: &Value,
    binder: &mut Binder<'_>,
    none: Option<F>,
    parse: impl FnOnce(&str) -> Result<T, E>,
) -> Option<F> {
    if none.is_some() && (node.is_absent() || node.is_null()) {
        return none;
    }
    let parsed = parse(binder.text(node, || Shape::of(Kind::Custom))?);
    parsed
        .map(F::hold)
        .map_err(|error| binder.refused_by(node, "not valid", error.to_string()))
        .ok()
}
