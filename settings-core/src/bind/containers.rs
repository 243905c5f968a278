//! Options, pointers, secrets, lists and maps of the types that the core knows.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::hash::{BuildHasher, Hash};
use std::sync::Arc;

use super::{Bind, Binder, Setting, builds_on_default, replace_if_changed};
use crate::fault::{Fault, ProblemKind};
use crate::path::Segment;
use crate::schema::{Kind, Shape, link};
use crate::secret::Secret;
use crate::value::{Data, Entry, Marks, Style, Value};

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

pub(super) fn map_shape(item: fn() -> Shape) -> Shape {
    Shape::of(Kind::Map(link(item)))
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

/// What binding needs of `HashMap` and `BTreeMap`.
pub(super) trait Map: Sized {
    type Key;
    type Item;

    fn with_room_for(entries: usize) -> Self;
    /// False if the key was there already.
    fn put(&mut self, key: Self::Key, item: Self::Item) -> bool;
    fn take(&mut self, key: &Self::Key) -> Option<Self::Item>;
}

impl<K: Eq + Hash, V, S: BuildHasher + Default> Map for HashMap<K, V, S> {
    type Key = K;
    type Item = V;

    fn with_room_for(entries: usize) -> Self {
        Self::with_capacity_and_hasher(entries, S::default())
    }

    fn put(&mut self, key: K, item: V) -> bool {
        self.insert(key, item).is_none()
    }

    fn take(&mut self, key: &K) -> Option<V> {
        self.remove(key)
    }
}

impl<K: Ord, V> Map for BTreeMap<K, V> {
    type Key = K;
    type Item = V;

    fn with_room_for(_: usize) -> Self {
        Self::new()
    }

    fn put(&mut self, key: K, item: V) -> bool {
        self.insert(key, item).is_none()
    }

    fn take(&mut self, key: &K) -> Option<V> {
        self.remove(key)
    }
}

/// An entry's key, as a node to bind.
pub(super) fn key_node(table: &Value, entry: &Entry) -> Value {
    let key = Value::scalar(entry.key.clone(), Style::Text).placed(entry.key_at());
    Value { marks: table.marks.only(Marks::SECRET), ..key }
}

/// Binds every key and value, even after one has failed.
pub(super) fn map<M: Map>(
    node: &Value,
    binder: &mut Binder<'_>,
    bind_key: Bind<M::Key>,
    mut bind: impl FnMut(Option<&M::Key>, &Value, &mut Binder<'_>) -> Option<M::Item>,
) -> Option<M> {
    let Data::Table(entries) = &node.data else {
        return binder.refuse_as::<BTreeMap<String, Value>, _>(node);
    };
    let before = binder.errors;
    let mut map = M::with_room_for(entries.len());
    for entry in entries.iter().filter(|entry| !entry.value.is_absent()) {
        binder.at(entry.segment(node.is_secret()), |binder| {
            let faults = binder.faults.len();
            let key = bind_key(&key_node(node, entry), binder);
            binder.faults[faults..]
                .iter_mut()
                .for_each(|fault| fault.message.insert_str(0, "as a key, "));
            let item = bind(key.as_ref(), &entry.value, binder);
            // Two spellings, such as `1` and `01`, can be one key.
            if key.zip(item).is_some_and(|(key, item)| !map.put(key, item)) {
                binder.report(
                    Fault::new(ProblemKind::Duplicate, "is the same key as another")
                        .at(entry.key_at()),
                );
            }
        });
    }
    (binder.errors == before).then_some(map)
}

fn patch_map<M: Map<Key: Setting, Item: Setting>>(
    defaults: &mut M,
    node: &Value,
    binder: &mut Binder<'_>,
) {
    let bind = |key: Option<&M::Key>, node: &Value, binder: &mut Binder<'_>| match key
        .and_then(|key| defaults.take(key))
        .filter(|_| builds_on_default(node))
    {
        Some(mut item) => {
            item.patch(node, binder);
            Some(item)
        }
        None => Setting::bind(node, binder),
    };
    if node.is_table()
        && let Some(patched) = map(node, binder, Setting::bind, bind)
    {
        *defaults = patched;
    }
}

/// Sorted by key if `is_unordered`, since a hash map's own order changes from run to run.
fn picture_map<'m, K: Setting, V: Setting>(
    pairs: impl Iterator<Item = (&'m K, &'m V)>,
    is_unordered: bool,
) -> Value {
    let entry = |(key, value): (&K, &V)| match key.picture() {
        Value { data: Data::Scalar(text, _), marks, .. } if !marks.has(Marks::SECRET) => {
            Some(Entry::new(text, value.picture()))
        }
        _ => None,
    };
    let Some(mut entries) = pairs.map(entry).collect::<Option<Vec<Entry>>>() else {
        return Value::new(Data::Opaque).secret();
    };
    if is_unordered {
        entries.sort_by(|a, b| a.key.cmp(&b.key));
    }
    Value::new(Data::Table(entries))
}

macro_rules! maps {
    ($($ty:ident<K, V $(, $hasher:ident)?> where K: $($bound:path),*; unordered: $unordered:literal)*) => {$(
        impl<K: Setting $(+ $bound)*, V: Setting $(, $hasher: BuildHasher + Default + 'static)?> Setting for $ty<K, V $(, $hasher)?> {
            fn shape() -> Shape {
                map_shape(V::shape)
            }

            fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
                map(node, binder, K::bind, |_, node, binder| V::bind(node, binder))
            }

            fn patch(&mut self, node: &Value, binder: &mut Binder<'_>) {
                patch_map(self, node, binder);
            }

            fn picture(&self) -> Value {
                picture_map(self.iter(), $unordered)
            }
        }
    )*};
}

maps! {
    HashMap<K, V, S> where K: Eq, Hash; unordered: true
    BTreeMap<K, V> where K: Ord; unordered: false
}
