//! Describes typed values as nodes: for the merge to lay sources over, and for rules and reports.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::tree::{Base, Builder, Content, Copier, Node, Pair};
use crate::secrecy::Secrecy;
use crate::spelling::Keys;
use crate::value::{Data, Entry, KeyMask, Style, Value};

pub(crate) fn copier<T: Clone + Send + Sync + 'static>(value: &T) -> Copier {
    let value = value.clone();
    Copier(Arc::new(AssertUnwindSafe(Box::new(move |wanted| {
        if let Some(copy) = wanted.downcast_mut::<Option<T>>() {
            *copy = Some(value.clone());
        } else if let Some(copy) = wanted.downcast_mut::<Option<Option<T>>>() {
            *copy = Some(Some(value.clone()));
        }
    }))))
}

impl Builder {
    /// The builder for what stands under `key`, and is `declared` so.
    pub(crate) fn inside(self, key: &str, declared: Secrecy) -> Self {
        Self { secrecy: self.secrecy.decide(key, declared), variants: None, ..self }
    }

    pub(crate) fn node(self, content: Content) -> Node {
        let mut node = Node { base: Base::Part(0), ..Node::new(content) };
        node.secrecy = if node.is_compound() { self.secrecy } else { self.secrecy.of_scalar() };
        node
    }

    pub(crate) fn list(self, items: impl Iterator<Item = Node>) -> Node {
        let numbered = items.zip(0..).map(|(item, at)| Node { base: Base::Part(at), ..item });
        self.node(Content::List(numbered.collect()))
    }

    /// `key` is the node of a key, and `value` makes that of what stands under it.
    pub(crate) fn pair(self, mut key: Node, value: impl FnOnce(Self) -> Node) -> Pair {
        let declared = if key.is_secret() { Secrecy::Secret } else { Secrecy::ByName };
        let value = value(self.inside(key.as_str().unwrap_or_default(), declared));
        // A serde type's keys are its fields' names.
        if self.secrecy == Secrecy::Opaque {
            key.secrecy = self.secrecy;
        }
        Pair { key, value }
    }

    pub(crate) fn map(self, mut pairs: Vec<Pair>, keys: Keys) -> Node {
        for (pair, position) in pairs.iter_mut().zip(0..) {
            (pair.key.base, pair.value.base) = (Base::Part(position), Base::Part(position));
        }
        self.node(Content::Map(pairs, keys))
    }

    /// The node of a value that other code has serialised.
    pub(crate) fn value(self, value: Value) -> Node {
        let inner = self.inside("", value.secrecy);
        let pair = |Entry { key, mask, value, .. }| {
            let declared = if mask == KeyMask::Key { Secrecy::Secret } else { Secrecy::ByName };
            let key = inner.inside("", declared).node(Content::Scalar(key, Style::Text));
            inner.pair(key, |builder| builder.value(value))
        };
        match value.data {
            Data::List(items) => inner.list(items.into_iter().map(|item| inner.value(item))),
            Data::Table(entries) => {
                inner.map(entries.into_iter().map(pair).collect(), Keys::Untyped)
            }
            data => inner.node(Node::of(Value::new(data)).content),
        }
    }
}
