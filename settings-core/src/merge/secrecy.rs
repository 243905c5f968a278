//! Marks the secrets in values that lost, and in the places that a YAML alias copied them to.

use super::{Merger, Scope};
use crate::schema::{Kind, Secrecy, Shape};
use crate::value::{Data, Marks, Value, sealed};

impl<'s> Merger<'s, '_> {
    /// Puts below `merged` what it overrode. None of that has been spelt, so where the secrets are
    /// inside it is not known: only a scalar in a setting of one scalar keeps its text.
    pub(super) fn keep_history(
        &mut self,
        shape: &Shape,
        merged: &mut Value,
        overridden: Vec<Value>,
        scope: Scope<'s>,
    ) {
        let plain_items = |item: &Shape| item.is_leaf() && !item.is_secret();
        let is_plain_list = matches!(&shape.kind, Kind::List(item) if plain_items(item));
        let shows_text = shape.is_leaf() || is_plain_list || scope.is_untyped;
        // What takes the place of a secret is one too, wherever it comes from.
        let was_secret = |it: &Value| {
            it.is_secret() || it.as_str().is_some_and(|text| text.starts_with(sealed::MARK))
        };
        if shape.is_leaf() && overridden.iter().any(was_secret) {
            self.conceal(merged);
        }
        let mut history = Vec::new();
        for value in overridden {
            let is_flat = is_plain_list && value.children().all(|item| item.style().is_some());
            let mut kept = if is_flat && !value.is_table() { value } else { value.outline() };
            if !is_flat && matches!(kept.data, Data::List(_) | Data::Table(_)) {
                kept.data = Data::Opaque;
            }
            if scope.is_secret()
                || scope.secrecy == Secrecy::Veiled
                || !shows_text && kept.style().is_some()
            {
                self.conceal(&mut kept);
            }
            if self.wishes.history {
                history.push(kept);
            }
        }
        if !history.is_empty() && !merged.is_absent() {
            history.extend(merged.below.take().into_iter().flat_map(|inner| *inner));
            merged.below = Some(Box::new(history));
        }
    }

    pub(super) fn conceal(&mut self, value: &mut Value) {
        value.walk_mut(&mut |node| {
            node.marks.add(Marks::SECRET);
            if node.marks.has(Marks::ALIASED) && node.style().is_some() {
                self.secret_aliases.insert(node.at);
            }
        });
    }

    /// A YAML scalar that is a secret in one setting is a secret wherever an alias put it.
    pub(super) fn conceal_aliases(&self, tree: &mut Value) {
        if !self.secret_aliases.is_empty() {
            tree.walk_mut(&mut |node| {
                if self.secret_aliases.contains(&node.at) {
                    node.marks.add(Marks::SECRET);
                }
            });
        }
    }
}
