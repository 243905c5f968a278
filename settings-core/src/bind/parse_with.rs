//! Fields that a `parse_with` function reads, as a whole or item by item.
#![allow(missing_docs, reason = "each trait is one rank of a look-up like that of `pick`")]

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::fmt::Display;
use std::hash::{BuildHasher, Hash};
use std::marker::PhantomData;

use super::binder::Binder;
use super::lists::{drop_repeated_defaults, list};
use super::maps::{key_type, map};
use super::parsed::{Inside, Leaf};
use super::setting::{Bind, Serializer, Setting};
use crate::node::Node;
use crate::schema::{Kind, Shape};
use crate::secret::Secret;

/// A field's type that can hold what its `parse_with` function gives: that very type, or it inside
/// an `Option`, a `Secret` or both. `Route` is inferred.
#[diagnostic::on_unimplemented(
    message = "the `parse_with` function gives `{T}`, but the field is `{Self}`"
)]
pub trait Holds<T, Route> {
    /// Whether there is a `Secret` on the way.
    const IS_SECRET: bool = false;

    /// Puts the function's value in the field's type.
    fn hold(value: T) -> Self;
}

impl<T> Holds<T, Leaf> for T {
    fn hold(value: T) -> T {
        value
    }
}

impl<T, Route, U: Holds<T, Route>> Holds<T, Inside<Route>> for Option<U> {
    const IS_SECRET: bool = U::IS_SECRET;

    fn hold(value: T) -> Self {
        Some(U::hold(value))
    }
}

impl<T, Route, U: Holds<T, Route> + 'static> Holds<T, Inside<Route>> for Secret<U> {
    const IS_SECRET: bool = true;

    fn hold(value: T) -> Self {
        Secret::new(U::hold(value))
    }
}

type BindItem<'b, T> = &'b mut dyn FnMut(&mut Node, &mut Binder<'_>) -> Option<T>;

/// A list or a map of what a `parse_with` function gives, perhaps inside an `Option` or a `Secret`.
pub trait Collects<T, Route>: Sized {
    fn shape() -> Shape;
    fn collect(node: &mut Node, binder: &mut Binder<'_>, item: BindItem<'_, T>) -> Option<Self>;
}

/// The route to a collection's items.
pub struct Each<Route>(PhantomData<Route>);

fn item_shape<U: Holds<T, Route>, T, Route>() -> Shape {
    if U::IS_SECRET { Shape::of(Kind::Custom).secret() } else { Shape::of(Kind::Custom) }
}

macro_rules! lists {
    ($($ty:ty, [$($item:tt)*], [$($params:tt)*];)*) => {$(
        impl<T: 'static, Route: 'static, U: Holds<T, Route> + 'static $($item)*, $($params)*> Collects<T, Each<Route>> for $ty {
            fn shape() -> Shape {
                Shape::list(item_shape::<U, T, Route>)
            }

            fn collect(node: &mut Node, binder: &mut Binder<'_>, item: BindItem<'_, T>) -> Option<Self> {
                list(node, binder, |node, binder| node.copy().or_else(|| item(node, binder).map(U::hold))).map(Self::from_iter)
            }
        }
    )*};
}

lists! {
    Vec<U>, [], [];
    VecDeque<U>, [], [];
    Box<[U]>, [], [];
    BTreeSet<U>, [+ Ord], [];
    HashSet<U, S>, [+ Eq + Hash], [S: BuildHasher + Default];
}

macro_rules! maps {
    ($($(#[$condition:meta])? $ty:ty, [$($key:tt)*], [$($params:tt)*];)*) => {$(
        $(#[$condition])?
        impl<T: 'static, Route: 'static, U: Holds<T, Route> + 'static, K: Setting $($key)*, $($params)*> Collects<T, Each<Route>> for $ty {
            fn shape() -> Shape {
                Shape::map(item_shape::<U, T, Route>, Some(key_type::<K>()))
            }

            fn collect(node: &mut Node, binder: &mut Binder<'_>, item: BindItem<'_, T>) -> Option<Self> {
                map(node, binder, K::bind, |node, binder| node.copy().or_else(|| item(node, binder).map(U::hold)))
            }
        }
    )*};
}

maps! {
    BTreeMap<K, U>, [+ Ord], [];
    HashMap<K, U, S>, [+ Eq + Hash], [S: BuildHasher + Default];
    #[cfg(feature = "indexmap")]
    indexmap::IndexMap<K, U, S>, [+ Eq + Hash], [S: BuildHasher + Default];
}

impl<T, Route, C: Collects<T, Route>> Collects<T, Inside<Route>> for Option<C> {
    fn shape() -> Shape {
        C::shape().optional()
    }

    fn collect(node: &mut Node, binder: &mut Binder<'_>, item: BindItem<'_, T>) -> Option<Self> {
        if node.is_none() { Some(None) } else { C::collect(node, binder, item).map(Some) }
    }
}

impl<T, Route, C: Collects<T, Route> + 'static> Collects<T, Inside<Route>> for Secret<C> {
    fn shape() -> Shape {
        C::shape().secret()
    }

    fn collect(node: &mut Node, binder: &mut Binder<'_>, item: BindItem<'_, T>) -> Option<Self> {
        C::collect(node, binder, item).map(Secret::new)
    }
}

/// A `parse_with` function that gives a `T`, for a field of type `F`. Method look-up decides whether
/// that is the field's value or one item of it; a generic function gives the value.
pub struct Parser<F, T>(Box<Parse<T>>, PhantomData<fn() -> F>);

type Parse<T> = dyn Fn(&str) -> Result<T, String>;

/// What the derive knows of the field: its empty value, if it is an `Option`, and how to describe it.
type Field<F> = (Option<F>, Serializer<F>);

impl<F, T> Parser<F, T> {
    pub fn new<E: Display>(parse: impl Fn(&str) -> Result<T, E> + 'static) -> Self {
        Self(Box::new(move |text| parse(text).map_err(|error| error.to_string())), PhantomData)
    }

    /// `is_same` says whether a value has the text that it was read from. The function need not read
    /// a typed value's own text as that value: it may take `16` for 0x16.
    fn parse<V>(
        &self,
        (node, binder): (&Node, &mut Binder<'_>),
        hold: fn(T) -> V,
        is_same: impl Fn(&V, &str) -> bool,
    ) -> Option<V> {
        if node.is_typed() && node.is_compound() {
            binder.report(Binder::uncopied(node));
            return None;
        }
        let text = binder.text(node, || Shape::of(Kind::Custom))?;
        let parsed = (self.0)(text).map(hold);
        if node.is_typed() && !parsed.as_ref().is_ok_and(|value| is_same(value, text)) {
            binder.report(Binder::uncopied(node));
            return None;
        }
        parsed.map_err(|error| binder.refused_by(node, "not valid", &error)).ok()
    }

    /// `typed` makes an item of a default again, if the core knows its type.
    fn items<Route>(
        &self,
        (node, binder): (&mut Node, &mut Binder<'_>),
        serializer: Serializer<F>,
        typed: Option<Bind<T>>,
    ) -> Option<F>
    where
        F: Collects<T, Route>,
    {
        let item = &mut |node: &mut Node, binder: &mut Binder<'_>| match typed {
            Some(bind) if node.is_typed() && node.is_compound() => {
                binder.without_hooks(|it| bind(node, it))
            }
            _ => self.parse((node, binder), |it| it, |_, _| false),
        };
        let all = F::collect(node, binder, item)?;
        let bound = || serializer.to_node(&all, Default::default(), false);
        match drop_repeated_defaults(node, bound).iter().any(Option::is_some) {
            true => F::collect(node, binder, item),
            false => Some(all),
        }
    }

    fn whole(
        &self,
        input: (&mut Node, &mut Binder<'_>),
        (none, serializer): Field<F>,
        hold: fn(T) -> F,
    ) -> Option<F> {
        if none.is_some() && input.0.is_none() {
            return none;
        }
        self.parse((input.0, input.1), hold, |value, text| {
            serializer.to_node(value, Default::default(), true).as_str() == Some(text)
        })
    }
}

pub trait ParseSame<F> {
    fn shape(&self, whole: fn() -> Shape) -> Shape {
        whole()
    }

    fn bind(&self, input: (&mut Node, &mut Binder<'_>), field: Field<F>) -> Option<F>;
}

impl<F> ParseSame<F> for &&&Parser<F, F> {
    fn bind(&self, input: (&mut Node, &mut Binder<'_>), field: Field<F>) -> Option<F> {
        self.whole(input, field, |value| value)
    }
}

pub trait ParseKnownItems<F, Route> {
    fn shape(&self, whole: fn() -> Shape) -> Shape;
    fn bind(&self, input: (&mut Node, &mut Binder<'_>), field: Field<F>) -> Option<F>;
}

impl<F: Collects<T, Route>, T: Setting, Route> ParseKnownItems<F, Route> for &&Parser<F, T> {
    fn shape(&self, _: fn() -> Shape) -> Shape {
        Shape { is_converted: true, ..F::shape() }
    }

    fn bind(&self, input: (&mut Node, &mut Binder<'_>), field: Field<F>) -> Option<F> {
        self.items(input, field.1, Some(T::bind))
    }
}

pub trait ParseItems<F, Route> {
    fn shape(&self, whole: fn() -> Shape) -> Shape;
    fn bind(&self, input: (&mut Node, &mut Binder<'_>), field: Field<F>) -> Option<F>;
}

impl<F: Collects<T, Route>, T, Route> ParseItems<F, Route> for &Parser<F, T> {
    fn shape(&self, _: fn() -> Shape) -> Shape {
        Shape { is_converted: true, ..F::shape() }
    }

    fn bind(&self, input: (&mut Node, &mut Binder<'_>), field: Field<F>) -> Option<F> {
        self.items(input, field.1, None)
    }
}

/// The last rank takes every function and then demands `Holds`, for the sake of its error message.
pub trait ParseHeld<F, T> {
    fn shape(&self, whole: fn() -> Shape) -> Shape {
        whole()
    }

    fn bind<Route>(&self, input: (&mut Node, &mut Binder<'_>), field: Field<F>) -> Option<F>
    where
        F: Holds<T, Route>;
}

impl<F, T> ParseHeld<F, T> for Parser<F, T> {
    fn bind<Route>(&self, input: (&mut Node, &mut Binder<'_>), field: Field<F>) -> Option<F>
    where
        F: Holds<T, Route>,
    {
        self.whole(input, field, F::hold)
    }
}
