//! Types that read themselves from text: by `FromStr`, alone or in containers.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::fmt::Display;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;
use std::str::FromStr;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::binder::Binder;
use super::de;
use super::lists::list;
use super::maps::{Map, key_node, key_type, map};
use super::setting::{Bind, Setting};
use super::wrappers::optional;
use crate::node::Node;
use crate::schema::{Identify, KeyType, Kind, Shape, link, probe};
use crate::secret::Secret;
use crate::text::Text;

/// How a `FromStr` error is put into words.
pub trait ErrorText<E> {
    fn text(error: E) -> String;
}

/// For an error that is `Display`.
pub struct WithMessage;
/// For one that is not, such as `()`.
pub struct WithoutMessage;

impl<E: Display> ErrorText<E> for WithMessage {
    fn text(error: E) -> String {
        error.to_string()
    }
}

impl<E> ErrorText<E> for WithoutMessage {
    fn text(_: E) -> String {
        String::new()
    }
}

/// A `FromStr` type, or containers of one. `Route` is inferred: it says which of the impls below
/// lead to the leaf, and so keeps them from overlapping.
pub trait Parsed<V, Route>: Sized + 'static {
    fn shape() -> Shape;
    fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self>;
}

pub struct Leaf;
pub struct Mixed<Route>(PhantomData<Route>);
pub struct Inside<Route>(PhantomData<Route>);

impl<T: FromStr + 'static, V: ErrorText<T::Err>> Parsed<V, Leaf> for T {
    fn shape() -> Shape {
        Shape::of(Kind::Parsed("text"))
    }

    fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
        if let copy @ Some(_) = node.copy() {
            return copy;
        }
        let text = binder.text(node, <Self as Parsed<V, Leaf>>::shape)?;
        // Spaces may mean something to the type, so they are dropped only if it refuses them.
        let parsed = text
            .parse()
            .or_else(|error| if text.trim() == text { Err(error) } else { text.trim().parse() });
        let message = || format!("not a valid {}", de::short_name::<T>());
        parsed.map_err(|error| binder.refused_by(node, &message(), &V::text(error))).ok()
    }
}

macro_rules! containers {
    ($($ty:ty, [$($item:tt)*], [$($params:tt)*] => $shape:expr, $bind:expr;)*) => {$(
        impl<V: 'static, Route: 'static, T: Parsed<V, Route> $($item)*, $($params)*> Parsed<V, Inside<Route>> for $ty {
            fn shape() -> Shape {
                $shape
            }

            fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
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
    Vec<T>, [], [] => Shape::list(T::shape), |node, binder| list(node, binder, T::bind);
    BTreeSet<T>, [+ Ord], [] => Shape::list(T::shape),
        |node, binder| list(node, binder, T::bind).map(Self::from_iter);
    HashSet<T, S>, [+ Eq + Hash], [S: BuildHasher + Default + 'static] => Shape::list(T::shape),
        |node, binder| list(node, binder, T::bind).map(Self::from_iter);
    BTreeMap<K, T>, [], [K: Setting + Ord] => Shape::map(T::shape, Some(key_type::<K>())),
        |node, binder| map(node, binder, K::bind, T::bind);
    HashMap<K, T, S>, [], [K: Setting + Eq + Hash, S: BuildHasher + Default + 'static] =>
        Shape::map(T::shape, Some(key_type::<K>())), |node, binder| map(node, binder, K::bind, T::bind);
}

/// One way to read a map's key or value.
pub trait Way<T, Route> {
    const SHAPE: fn() -> Shape;
    const BIND: Bind<T>;
    /// For a key: its type, if the way has a means of its own to tell keys apart.
    const KEY: Option<fn() -> KeyRule> = None;
}

/// How the merge treats a map's keys.
pub struct KeyRule(KeyType);

pub struct Known;
pub struct Serde;

impl<T: Setting> Way<T, Leaf> for Known {
    const SHAPE: fn() -> Shape = T::shape;
    const BIND: Bind<T> = T::bind;
    const KEY: Option<fn() -> KeyRule> = Some(|| KeyRule(key_type::<T>()));
}

impl<T: DeserializeOwned + 'static> Way<T, Leaf> for Serde {
    const SHAPE: fn() -> Shape = || probe::shape_of::<T>().clone();
    const BIND: Bind<T> = de::bind;
}

impl<T: Parsed<Self, Route>, Route> Way<T, Route> for WithMessage {
    const SHAPE: fn() -> Shape = T::shape;
    const BIND: Bind<T> = T::bind;
}

/// Keys that only other code can read are one if they are equal. `M` maps each to its first spelling.
fn by_equality<W: Way<M::Key, Leaf>, M: Map<Item = Text> + 'static>(
    get: fn(&M, &M::Key) -> Option<Text>,
) -> Identify {
    let mut seen = M::default();
    Box::new(move |text, _| {
        let key = Binder::aside(|binder| W::BIND(&mut key_node(text), binder))?;
        get(&seen, &key).or_else(|| seen.put(key, text.clone()).then(|| text.clone()))
    })
}

/// In place of one way, a pair says how to read a map whose keys and values need their own.
macro_rules! maps {
    ($($ty:ident [$($hasher:ident)?], [$($key:tt)*];)*) => {$(
        impl<KeyWay, ItemWay, Route, K, T, $($hasher)?> Parsed<(KeyWay, ItemWay), Mixed<Route>> for $ty<K, T, $($hasher)?>
        where
            KeyWay: Way<K, Leaf>,
            ItemWay: Way<T, Route>,
            K: 'static $($key)*,
            T: 'static,
            $($hasher: BuildHasher + Default + 'static)?
        {
            fn shape() -> Shape {
                let identify = || by_equality::<KeyWay, $ty<K, Text>>(|seen, key| seen.get(key).cloned());
                let foreign = || KeyType { shape: link(KeyWay::SHAPE), identify: Some(identify) };
                Shape::map(ItemWay::SHAPE, Some(KeyWay::KEY.map_or_else(foreign, |key| key().0)))
            }

            fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
                map(node, binder, KeyWay::BIND, ItemWay::BIND)
            }
        }
    )*};
}

maps! {
    BTreeMap [], [+ Ord];
    HashMap [S], [+ Eq + Hash];
}
