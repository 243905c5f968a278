//! Maps of the types that the core knows.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};

#[cfg(feature = "indexmap")]
use indexmap::IndexMap;

use super::{Bind, Binder, Setting, builds_on_default};
use crate::fault::{Fault, ProblemKind};
use crate::schema::{Kind, Shape, link};
use crate::value::{Data, Entry, Marks, Style, Value};

pub(super) fn map_shape(item: fn() -> Shape) -> Shape {
    Shape::of(Kind::Map(link(item)))
}

/// What binding needs of a map.
pub(super) trait Map: Default {
    type Key;
    type Item;

    fn with_room_for(_entries: usize) -> Self {
        Self::default()
    }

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

#[cfg(feature = "indexmap")]
impl<K: Eq + Hash, V, S: BuildHasher + Default> Map for IndexMap<K, V, S> {
    type Key = K;
    type Item = V;

    fn put(&mut self, key: K, item: V) -> bool {
        self.insert(key, item).is_none()
    }

    fn take(&mut self, key: &K) -> Option<V> {
        self.swap_remove(key)
    }
}

impl<K: Ord, V> Map for BTreeMap<K, V> {
    type Key = K;
    type Item = V;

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

#[cfg(feature = "indexmap")]
maps!(IndexMap<K, V, S> where K: Eq, Hash; unordered: false);
