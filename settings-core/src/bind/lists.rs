//! Lists, arrays and sets of the types that the core knows.

use std::collections::{BTreeSet, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

#[cfg(feature = "indexmap")]
use indexmap::IndexSet;

use super::binder::Binder;
use super::origins::{Cause, carry_over};
use super::secret_fields::SecretFields;
use super::setting::{Setting, bind_over};
use super::wrappers::rebuild;
use crate::diagnostic::Diagnostic;
use crate::node::{Builder, Content, Node, retain_firsts};
use crate::path::Segment;
use crate::schema::Shape;

/// Binds every item, even after one has failed.
pub(super) fn list<T>(
    node: &mut Node,
    binder: &mut Binder<'_>,
    mut bind: impl FnMut(&mut Node, &mut Binder<'_>) -> Option<T>,
) -> Option<Vec<T>> {
    let Content::List(items) = &mut node.content else {
        binder.refuse(node, &Shape::list(|| Shape::any().clone()), None);
        return None;
    };
    let mut bound = Vec::with_capacity(items.len());
    for (index, item) in items.iter_mut().enumerate() {
        bound.extend(binder.at(Segment::Index(index), |binder| bind(item, binder)));
    }
    (bound.len() == items.len()).then_some(bound)
}

/// For a list that only its bound items can make unique: takes out of `node` each item that repeats
/// a default's, and says which those were. `bound` describes the bound list.
pub(super) fn drop_repeated_defaults(
    node: &mut Node,
    bound: impl FnOnce() -> Node,
) -> Vec<Option<usize>> {
    let (Content::List(items), true) = (&node.content, node.has(|it| it.compares_when_bound))
    else {
        return Vec::new();
    };
    let mut bound = bound().into_slots();
    if bound.len() != items.len() {
        return Vec::new();
    }
    bound.iter_mut().zip(items).for_each(|(it, item)| it.base = item.base);
    let mut firsts = Node::repeats(&bound, true);
    // Two texts that differ stay, as they would with no default.
    firsts.iter_mut().for_each(|first| *first = first.filter(|&it| items[it].is_typed()));
    node.drop_items(&firsts);
    firsts
}

/// Binds a list over the items of a default, in the order that their nodes were made in.
fn list_over<T: Setting>(
    defaults: Vec<T>,
    node: &mut Node,
    binder: &mut Binder<'_>,
) -> Option<Vec<T>> {
    let mut defaults: Vec<Option<T>> = defaults.into_iter().map(Some).collect();
    let mut items = list(node, binder, |item, binder| {
        bind_over(item.part().and_then(|position| defaults.get_mut(position)?.take()), item, binder)
    })?;
    let builder = Builder::default();
    let bound = || builder.list(items.iter().map(|it| it.to_node(builder)));
    let firsts = drop_repeated_defaults(node, bound);
    retain_firsts(&mut items, &firsts);
    Some(items)
}

/// Patches items that cannot be moved. False if the node has another number of them.
fn patch_in_place<T: Setting>(items: &mut [T], node: &mut Node, binder: &mut Binder<'_>) -> bool {
    if node.children().count() != items.len() {
        return false;
    }
    let mut items = items.iter_mut();
    list(node, binder, |node, binder| {
        let item = items.next()?;
        match node.part() {
            Some(_) => item.patch(node, binder),
            None => *item = T::bind(node, binder)?,
        }
        Some(())
    });
    true
}

/// Sorts what a hash table holds, since its own order changes from run to run.
pub(super) fn sort_by_text<T>(items: &mut [T], to_node: impl Fn(&T) -> Node) {
    items.sort_by_cached_key(|item| {
        let node = to_node(item);
        node.as_str().map_or_else(|| node.fingerprint(), str::to_owned)
    });
}

macro_rules! collections {
    ($($ty:ty, [$($bounds:tt)*], [$($params:tt)*], is_set: $is_set:literal, is_hashed: $is_hashed:literal;)*) => {$(
        impl<T: Setting $($bounds)*, $($params)*> Setting for $ty {
            fn list_secrets(name: &'static str, all: &mut SecretFields) {
                T::list_secrets(name, all);
            }

            fn shape() -> Shape {
                Shape::list(T::shape)
            }

            fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
                let mut value = Self::default();
                binder.succeeds(|binder| value.patch(node, binder)).then_some(value)
            }

            fn patch(&mut self, node: &mut Node, binder: &mut Binder<'_>) {
                let mut defaults: Vec<T> = std::mem::take(self).into_iter().collect();
                if $is_hashed {
                    sort_by_text(&mut defaults, |it| it.to_node(Builder::default()));
                }
                let Some(items) = list_over(defaults, node, binder) else { return };
                *self = items.into_iter().collect();
                if $is_set && binder.records {
                    carry_over(node, self.to_node(node.builder()), Cause::Order);
                }
            }

            fn to_node(&self, builder: Builder) -> Node {
                let mut items: Vec<&T> = self.iter().collect();
                if $is_hashed {
                    sort_by_text(&mut items, |it| it.to_node(Builder::default()));
                }
                builder.list(items.into_iter().map(|item| item.to_node(builder)))
            }
        }
    )*};
}

collections! {
    Vec<T>, [], [], is_set: false, is_hashed: false;
    VecDeque<T>, [], [], is_set: false, is_hashed: false;
    Box<[T]>, [], [], is_set: false, is_hashed: false;
    BTreeSet<T>, [+ Ord], [], is_set: true, is_hashed: false;
    HashSet<T, S>, [+ Eq + Hash], [S: BuildHasher + Default + 'static], is_set: true, is_hashed: true;
}

#[cfg(feature = "indexmap")]
collections!(IndexSet<T, S>, [+ Eq + Hash], [S: BuildHasher + Default + 'static], is_set: true, is_hashed: false;);

impl<T: Setting> Setting for Arc<[T]> {
    fn list_secrets(name: &'static str, all: &mut SecretFields) {
        T::list_secrets(name, all);
    }

    fn shape() -> Shape {
        Shape::list(T::shape)
    }

    fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
        list(node, binder, T::bind).map(Self::from)
    }

    fn patch(&mut self, node: &mut Node, binder: &mut Binder<'_>) {
        if !Arc::get_mut(self).is_some_and(|items| patch_in_place(items, node, binder)) {
            rebuild(self, node, binder);
        }
    }

    /// Its items cannot be moved into a longer one.
    fn to_node(&self, builder: Builder) -> Node {
        builder.list(self.iter().map(|item| item.to_node(Builder { copies: true, ..builder })))
    }
}

impl<T: Setting, const N: usize> Setting for [T; N] {
    fn list_secrets(name: &'static str, all: &mut SecretFields) {
        T::list_secrets(name, all);
    }

    fn shape() -> Shape {
        Shape { length: Some(N), ..Shape::list(T::shape) }
    }

    fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
        let miscounted = |items: Vec<T>| {
            Diagnostic::invalid(format!("expected a list of {N}, found one of {}", items.len()))
        };
        let items = list(node, binder, T::bind)?.try_into();
        items.map_err(|items| binder.report(miscounted(items).at(node.span))).ok()
    }

    fn patch(&mut self, node: &mut Node, binder: &mut Binder<'_>) {
        if !patch_in_place(self, node, binder) {
            rebuild(self, node, binder);
        }
    }

    fn to_node(&self, builder: Builder) -> Node {
        builder.list(self.iter().map(|item| item.to_node(builder)))
    }
}
