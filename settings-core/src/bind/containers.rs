//! Options, pointers, secrets and lists of the types that the core knows.

use std::collections::{BTreeSet, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

#[cfg(feature = "indexmap")]
use indexmap::IndexSet;

use super::{Bind, Binder, Setting, builds_on_default, replace_if_changed};
use crate::fault::Fault;
use crate::path::Segment;
use crate::schema::{Kind, Shape, link};
use crate::secret::Secret;
use crate::value::Value;

pub(super) fn optional<T>(
    node: &Value,
    binder: &mut Binder<'_>,
    bind: Bind<T>,
) -> Option<Option<T>> {
    if node.is_absent() || node.is_null() { Some(None) } else { bind(node, binder).map(Some) }
}

impl<T: Setting> Setting for Option<T> {
    fn shape() -> Shape {
        T::shape().optional()
    }

    fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
        optional(node, binder, T::bind)
    }

    fn patch(&mut self, node: &Value, binder: &mut Binder<'_>) {
        match self {
            Some(inner) => inner.patch(node, binder),
            None => replace_if_changed(self, node, binder, Self::bind),
        }
    }

    fn picture(&self) -> Value {
        self.as_ref().map_or(Value::null(), T::picture)
    }
}

impl<T: Setting> Setting for Box<T> {
    fn shape() -> Shape {
        T::shape()
    }

    fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
        T::bind(node, binder).map(Box::new)
    }

    fn patch(&mut self, node: &Value, binder: &mut Binder<'_>) {
        T::patch(self, node, binder);
    }

    fn picture(&self) -> Value {
        T::picture(self)
    }
}

impl<T: Setting> Setting for Arc<T> {
    fn shape() -> Shape {
        T::shape()
    }

    fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
        T::bind(node, binder).map(Arc::new)
    }

    fn patch(&mut self, node: &Value, binder: &mut Binder<'_>) {
        match Arc::get_mut(self) {
            Some(inner) => inner.patch(node, binder),
            None => replace_if_changed(self, node, binder, Self::bind),
        }
    }

    fn picture(&self) -> Value {
        T::picture(self)
    }
}

impl<T: Setting> Setting for Secret<T> {
    fn shape() -> Shape {
        T::shape().secret()
    }

    fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
        T::bind(node, binder).map(Secret::new)
    }

    fn patch(&mut self, node: &Value, binder: &mut Binder<'_>) {
        self.value.patch(node, binder);
    }

    fn picture(&self) -> Value {
        self.value.picture().secret()
    }
}

pub(super) fn list_shape(item: fn() -> Shape) -> Shape {
    Shape::of(Kind::List(link(item)))
}

/// Binds every item, even after one has failed.
pub(super) fn list<T>(
    node: &Value,
    binder: &mut Binder<'_>,
    mut bind: impl FnMut(&Value, &mut Binder<'_>) -> Option<T>,
) -> Option<Vec<T>> {
    let Some(items) = node.as_list() else { return binder.refuse_as::<Vec<Value>, _>(node) };
    let mut bound = Vec::with_capacity(items.len());
    for (index, item) in items.iter().enumerate() {
        bound.extend(binder.at(Segment::Index(index), |binder| bind(item, binder)));
    }
    (bound.len() == items.len()).then_some(bound)
}

/// The default's items come first in the merged list, and in their own order.
fn patch_list<T: Setting, C>(items: &mut C, node: &Value, binder: &mut Binder<'_>)
where
    C: Default + IntoIterator<Item = T> + FromIterator<T>,
{
    let mut defaults = std::mem::take(items).into_iter();
    let patch = |mut item: T, node: &Value, binder: &mut Binder<'_>| {
        item.patch(node, binder);
        Some(item)
    };
    let patched = if node.as_list().is_some() {
        list(node, binder, |node, binder| match defaults.next() {
            Some(default) if builds_on_default(node) => patch(default, node, binder),
            _ => T::bind(node, binder),
        })
    } else {
        // Nothing is set, but the items' own rules still hold.
        let untouched = |(index, item)| {
            binder.at(Segment::Index(index), |it| patch(item, &Value::absent(), it))
        };
        defaults.enumerate().map(untouched).collect()
    };
    *items = patched.into_iter().flatten().collect();
}

macro_rules! lists {
    ($($ty:ident)*) => {$(
        impl<T: Setting> Setting for $ty<T> {
            fn shape() -> Shape {
                list_shape(T::shape)
            }

            fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
                list(node, binder, T::bind).map(Self::from)
            }

            fn patch(&mut self, node: &Value, binder: &mut Binder<'_>) {
                patch_list(self, node, binder);
            }

            fn picture(&self) -> Value {
                Value::list(self.iter().map(T::picture))
            }
        }
    )*};
}

lists!(Vec VecDeque);

/// Lists that are made whole, from a `Vec`.
macro_rules! slices {
    ($($ty:ty),*) => {$(
        impl<T: Setting> Setting for $ty {
            fn shape() -> Shape {
                list_shape(T::shape)
            }

            fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
                list(node, binder, T::bind).map(Self::from)
            }

            fn picture(&self) -> Value {
                Value::list(self.iter().map(T::picture))
            }
        }
    )*};
}

slices!(Box<[T]>, Arc<[T]>);

impl<T: Setting, const N: usize> Setting for [T; N] {
    fn shape() -> Shape {
        list_shape(T::shape)
    }

    fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
        let miscounted = |items: Vec<T>| {
            Fault::invalid(format!("expected a list of {N}, found one of {}", items.len()))
        };
        let items = list(node, binder, T::bind)?.try_into();
        items.map_err(|items| binder.report(miscounted(items).at(node.at))).ok()
    }

    fn picture(&self) -> Value {
        Value::list(self.iter().map(T::picture))
    }
}

macro_rules! sets {
    ($($ty:ident<T $(, $hasher:ident)?> where T: $($bound:path),*; unordered: $unordered:literal)*) => {$(
        impl<T: Setting $(+ $bound)* $(, $hasher: BuildHasher + Default + 'static)?> Setting for $ty<T $(, $hasher)?> {
            fn shape() -> Shape {
                list_shape(T::shape)
            }

            fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
                list(node, binder, T::bind).map(Self::from_iter)
            }

            fn picture(&self) -> Value {
                let mut items: Vec<Value> = self.iter().map(T::picture).collect();
                // A hash set's own order changes from run to run.
                if $unordered {
                    items.sort_by(|a, b| a.as_str().cmp(&b.as_str()));
                }
                Value::list(items)
            }
        }
    )*};
}

sets! {
    HashSet<T, S> where T: Eq, Hash; unordered: true
    BTreeSet<T> where T: Ord; unordered: false
}

#[cfg(feature = "indexmap")]
sets!(IndexSet<T, S> where T: Eq, Hash; unordered: false);
