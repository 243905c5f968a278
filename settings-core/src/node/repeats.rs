//! Finds the items of a list that repeat an earlier one.

use std::collections::HashMap;

use super::tree::{Content, Node};

impl Node {
    /// For each item, the position of the first equal one if it repeats that. A typed default's
    /// items all stay. Unless `mixes`, a typed value is never equal to text that is still to be read.
    pub(crate) fn repeats(items: &[Self], mixes: bool) -> Vec<Option<usize>> {
        let mut firsts: HashMap<_, usize> = HashMap::new();
        let is_unknown = &mut |it: &Self| match it.content {
            Content::Broken(_) | Content::Pending(_) => true,
            Content::Opaque => it.part().is_some() || !it.span.is_default(),
            _ => false,
        };
        let first = |(position, item): (usize, &Self)| {
            if item.is_unset() || item.any(is_unknown) {
                return None;
            }
            let (mut typed, mut variants) = (Vec::new(), Vec::new());
            item.any(&mut |it| {
                typed.extend((!mixes && it.as_str().is_some()).then(|| it.is_typed()));
                // Two variants of an untagged enum may hold the same text.
                let own = it.extra.iter().flat_map(|extra| &extra.variants);
                variants.extend(own.map(|&variant| (variant, it.fingerprint())));
                false
            });
            variants.sort_unstable();
            let first = *firsts.entry((item.fingerprint(), typed, variants)).or_insert(position);
            (first != position && item.part().is_none()).then_some(first)
        };
        items.iter().enumerate().map(first).collect()
    }

    /// Takes the [`repeats`](Self::repeats) out of a list. An item becomes secret if its repeat was.
    pub(crate) fn drop_items(&mut self, firsts: &[Option<usize>]) {
        let Content::List(items) = &mut self.content else { return };
        for (position, first) in firsts.iter().enumerate() {
            let is_secret = |it: usize| items[it].any(&mut Self::is_secret);
            if let Some(first) = first.filter(|&it| is_secret(position) && !is_secret(it)) {
                items[first].conceal();
            }
        }
        retain_firsts(items, firsts);
    }
}

/// Keeps the items that repeat no other.
pub(crate) fn retain_firsts<T>(items: &mut Vec<T>, firsts: &[Option<usize>]) {
    let mut firsts = firsts.iter();
    items.retain(|_| firsts.next().is_none_or(Option::is_none));
}
