//! The keys of a `Secret` that a type hides. They are known once it has refused a marker.

use std::collections::HashSet;

use super::error::Refusal;
use super::slots::Slots;
use crate::bind::binder::Binder;
use crate::bind::setting::Bind;
use crate::node::{Content, Node, Pair};
use crate::path::Segment;
use crate::secrecy::{MASK, Secrecy};
use crate::secret::Reading;
use crate::text::Text;

/// Each by its depth and its letters, since the type may have read another merge of its layers.
pub(super) struct SecretKeys(HashSet<(usize, String)>);

fn letters(key: &str) -> String {
    key.to_lowercase().replace(['-', '_', '.'], "")
}

impl Slots<'_> {
    pub fn note_secret(&self, refusal: &Refusal) {
        let Refusal::Marker(id, _, reading) = refusal else { return };
        let Some(slot) = self.0.get(*id).filter(|_| *reading != Reading::Outside) else { return };
        if *reading == Reading::Flattened {
            slot.has_secret_key.set(true);
        }
        slot.holds_secret_keys.set(true);
    }

    pub fn secret_keys(&self) -> SecretKeys {
        let all = (0..self.0.len()).filter(|&it| self.is_key_secret(it));
        let key = |id| Some((self.path(id).len(), letters(self[id].name()?)));
        SecretKeys(all.filter_map(key).collect())
    }
}

impl Binder<'_> {
    /// Masks them in a tree that is to stay unbound, by binding a copy.
    pub(crate) fn mask_hidden_keys<T>(&mut self, tree: &mut Node, bind: Bind<T>) {
        if !tree.any(&mut |it| it.is_table() && it.secrecy == Secrecy::Opaque) {
            return;
        }
        let (mut copy, count, mut found) = (tree.clone(), self.diagnostics.len(), HashSet::new());
        copy.drop_unknown_keys();
        self.records = false;
        self.without_hooks(|it| bind(&mut copy, it));
        self.diagnostics.truncate(count);
        let identity = |it: &Pair| (it.key.span, it.as_ref().clone());
        copy.walk_mut(&mut |node| {
            if let Content::Map(pairs, _) = &node.content {
                found.extend(pairs.iter().filter(|it| it.key.is_secret()).map(identity));
            }
        });
        tree.walk_mut(&mut |node| {
            if let Content::Map(pairs, _) = &mut node.content {
                let secret = pairs.iter_mut().filter(|it| found.contains(&identity(it)));
                secret.for_each(|it| it.key.conceal());
            }
        });
    }
}

impl SecretKeys {
    /// Masks them in the tree, and in the problems that were found before they were known.
    pub fn mask(&self, node: &mut Node, binder: &mut Binder<'_>) {
        if self.0.is_empty() {
            return;
        }
        self.conceal(node, 1);
        let inside = binder.diagnostics.iter_mut().filter(|it| it.path.0.starts_with(&binder.path));
        for (step, depth) in
            inside.flat_map(|it| it.path.0[binder.path.len()..].iter_mut().zip(1..))
        {
            if matches!(step, Segment::Key(key) if self.0.contains(&(depth, letters(key)))) {
                *step = Segment::Key(Text::Static(MASK));
            }
        }
    }

    fn conceal(&self, node: &mut Node, depth: usize) {
        if let Content::Map(pairs, _) = &mut node.content {
            let is_secret = |key: &Text| self.0.contains(&(depth, letters(key)));
            for pair in pairs.iter_mut().filter(|it| is_secret(it.as_ref())) {
                pair.key.conceal();
                pair.value.conceal();
            }
        }
        node.each_mut(&mut |inner| self.conceal(inner, depth + 1));
    }
}
