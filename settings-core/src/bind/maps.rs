//! Maps of the types that the core knows.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};

#[cfg(feature = "indexmap")]
use indexmap::IndexMap;

use super::binder::Binder;
use super::lists::sort_by_text;
use super::secret_fields::SecretFields;
use super::setting::{Setting, bind_over};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::node::{Builder, Content, Node, Pair};
use crate::schema::{Identify, KeyType, Shape, link};
use crate::spelling::Keys;
use crate::text::Text;
use crate::value::{KeyIndex, Style};

/// What binding needs of a map.
pub(super) trait Map: Default {
    type Key;
    type Item;

    fn with_room_for(_entries: usize) -> Self {
        Self::default()
    }

    /// False if the key was there already.
    fn put(&mut self, key: Self::Key, item: Self::Item) -> bool;
}

/// Two keys are one if the values that they give have the same text.
pub(super) fn key_type<K: Setting>() -> KeyType {
    fn identify<K: Setting>() -> Identify {
        Box::new(|text, is_typed| {
            let mut node = key_node(text);
            if !is_typed {
                Binder::aside(|binder| K::bind(&mut node, binder))?;
            }
            node.as_str().map(Text::from)
        })
    }
    KeyType { shape: link(K::shape), identify: Some(identify::<K>) }
}

pub(super) fn key_node(text: &Text) -> Node {
    Node::new(Content::Scalar(text.clone(), Style::Text))
}

/// Binds every key and value, even after one has failed.
pub(super) fn map<M: Map>(
    node: &mut Node,
    binder: &mut Binder<'_>,
    mut bind_key: impl FnMut(&mut Node, &mut Binder<'_>) -> Option<M::Key>,
    mut bind: impl FnMut(&mut Node, &mut Binder<'_>) -> Option<M::Item>,
) -> Option<M> {
    let Content::Map(pairs, _) = &mut node.content else {
        binder.refuse(node, &Shape::map(|| Shape::any().clone(), None), None);
        return None;
    };
    let before = binder.errors;
    let mut map = M::with_room_for(pairs.len());
    for pair in pairs {
        binder.at(pair.step(), |binder| {
            let first = binder.diagnostics.len();
            let key = bind_key(&mut pair.key, binder);
            binder.diagnostics[first..]
                .iter_mut()
                .for_each(|it| it.message.insert_str(0, "as a key, "));
            // A hook or a rule can make two keys one.
            if key.zip(bind(&mut pair.value, binder)).is_some_and(|(key, item)| !map.put(key, item))
            {
                binder.report(
                    Diagnostic::new(ProblemKind::Duplicate, "is the same key as another")
                        .at(pair.key.span),
                );
            }
        });
    }
    (binder.errors == before).then_some(map)
}

/// Puts the entries of a node in the order of `keys`, which are those of the map that it became.
fn reorder(node: &mut Node, keys: &mut dyn Iterator<Item = Node>) {
    let Content::Map(pairs, _) = &mut node.content else { return };
    let (mut index, mut ranks) = (KeyIndex::default(), vec![usize::MAX; pairs.len()]);
    for (rank, key) in keys.enumerate() {
        key.as_str()
            .and_then(|key| index.find(pairs, key))
            .into_iter()
            .for_each(|at| ranks[at] = rank);
    }
    let mut ranked: Vec<(usize, Pair)> = ranks.into_iter().zip(pairs.drain(..)).collect();
    ranked.sort_by_key(|(rank, _)| *rank);
    pairs.extend(ranked.into_iter().map(|(_, pair)| pair));
}

/// The entries of a map in the order that its node has them.
fn ordered<K: std::borrow::Borrow<T>, T: Setting, V>(
    pairs: impl IntoIterator<Item = (K, V)>,
    is_hashed: bool,
) -> Vec<(K, V)> {
    let mut pairs: Vec<(K, V)> = pairs.into_iter().collect();
    if is_hashed {
        sort_by_text(&mut pairs, |(key, _)| key.borrow().to_node(Builder::default()));
    }
    pairs
}

macro_rules! maps {
    ($($ty:ident<K, V $(, $hasher:ident)?> where K: $($bound:path),*; is_hashed: $is_hashed:literal)*) => {$(
        impl<K: Sized $(+ $bound)*, V $(, $hasher: BuildHasher + Default)?> Map for $ty<K, V $(, $hasher)?> {
            type Key = K;
            type Item = V;

            $(fn with_room_for(entries: usize) -> Self {
                Self::with_capacity_and_hasher(entries, $hasher::default())
            })?

            fn put(&mut self, key: K, item: V) -> bool {
                self.insert(key, item).is_none()
            }
        }

        impl<K: Setting $(+ $bound)*, V: Setting $(, $hasher: BuildHasher + Default + 'static)?> Setting for $ty<K, V $(, $hasher)?> {
            fn list_secrets(name: &'static str, all: &mut SecretFields) {
                V::list_secrets(name, all);
            }

            fn shape() -> Shape {
                Shape::map(V::shape, Some(key_type::<K>()))
            }

            fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
                let mut value = Self::default();
                binder.succeeds(|binder| value.patch(node, binder)).then_some(value)
            }

            fn patch(&mut self, node: &mut Node, binder: &mut Binder<'_>) {
                let defaults = ordered::<K, K, V>(std::mem::take(self), $is_hashed).into_iter();
                let (mut keys, mut items): (Vec<_>, Vec<_>) = defaults.map(|(key, it)| (Some(key), Some(it))).unzip();
                let bound = map(
                    node,
                    binder,
                    |node, binder| bind_over(node.part().and_then(|at| keys.get_mut(at)?.take()), node, binder),
                    |node, binder| bind_over(node.part().and_then(|at| items.get_mut(at)?.take()), node, binder),
                );
                *self = bound.unwrap_or_default();
                if binder.records {
                    let keys = ordered::<&K, K, &V>(&*self, $is_hashed);
                    reorder(node, &mut keys.into_iter().map(|(key, _)| key.to_node(Builder::default())));
                }
            }

            fn to_node(&self, builder: Builder) -> Node {
                let pair = |(key, item): (&K, &V)| builder.pair(key.to_node(builder), |it| item.to_node(it));
                builder.map(ordered::<&K, K, &V>(self, $is_hashed).into_iter().map(pair).collect(), Keys::Exact)
            }
        }
    )*};
}

maps! {
    HashMap<K, V, S> where K: Eq, Hash; is_hashed: true
    BTreeMap<K, V> where K: Ord; is_hashed: false
}

#[cfg(feature = "indexmap")]
maps!(IndexMap<K, V, S> where K: Eq, Hash; is_hashed: false);
