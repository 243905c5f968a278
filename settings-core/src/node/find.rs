//! Follows a path into the merged tree.

use std::collections::HashMap;

use super::tree::{Content, Node};
use crate::path::{Segment, list_index};
use crate::spelling;
use crate::value::KeyIndex;

#[derive(Default)]
pub(crate) struct Finder<'n> {
    /// What fills each [`Content::Pending`], as far as that is known.
    pub filled: &'n [Option<Node>],
    /// The pending nodes met that are not filled yet.
    pub needs: Vec<usize>,
    /// For many look-ups: the key indexes of large maps, by the address of their entries.
    pub indexes: Option<HashMap<usize, KeyIndex>>,
    /// The variant of each tagged enum on the way.
    pub variants: Vec<usize>,
}

impl Node {
    /// The node at `path`, if something is there.
    pub(crate) fn find(&self, path: &[Segment]) -> Option<&Node> {
        Finder::default().find(self, path).filter(|node| !node.is_unset())
    }

    /// The variant of each tagged enum on the way to `path`.
    pub(crate) fn variants_along(&self, path: &[Segment]) -> Vec<usize> {
        let mut finder = Finder::default();
        finder.find(self, path);
        finder.variants
    }
}

impl<'n> Finder<'n> {
    pub fn find(&mut self, root: &'n Node, path: &[Segment]) -> Option<&'n Node> {
        let node = path.iter().try_fold(root, |node, step| self.child(node, step))?;
        self.follow(node)
    }

    /// The node, or what fills it if it is pending.
    pub fn follow(&mut self, mut node: &'n Node) -> Option<&'n Node> {
        while let Content::Pending(number) = node.content {
            let Some(result) = self.filled.get(number).and_then(Option::as_ref) else {
                self.needs.push(number);
                return None;
            };
            node = result;
        }
        Some(node)
    }

    pub fn child(&mut self, node: &'n Node, step: &Segment) -> Option<&'n Node> {
        let node = self.follow(node)?;
        match (&node.content, step) {
            // What is inside a broken value is as broken.
            (Content::Broken(_), _) => Some(node),
            (Content::List(items), Segment::Index(index)) => items.get(*index),
            (Content::List(items), Segment::Key(key)) => items.get(list_index(key)?),
            (_, Segment::Key(key)) => {
                self.keyed(node, key, false).or_else(|| self.keyed(node, key, true))
            }
            (_, Segment::Index(_)) => None,
        }
    }

    /// A field beats the key of a map in the same table, so the two are looked for apart.
    fn keyed(&mut self, node: &'n Node, key: &str, in_maps: bool) -> Option<&'n Node> {
        match &self.follow(node)?.content {
            Content::Map(pairs, keys) if in_maps => {
                if let Some(indexes) =
                    self.indexes.as_mut().filter(|_| pairs.len() > KeyIndex::SMALL)
                {
                    let exact = indexes.entry(pairs.as_ptr().addr()).or_default().find(pairs, key);
                    // Other spellings are a struct's, and no struct is this large.
                    if exact.is_some() || pairs.len() > 2048 {
                        return Some(&pairs[exact?].value);
                    }
                }
                let known =
                    pairs.iter().flat_map(|it| it.spellings().map(move |key| (key, &it.value)));
                spelling::find(key, *keys, known)
            }
            Content::Fields(layout, slots) => {
                if let Some(slot) = layout.find(key) {
                    return slots.get(slot);
                }
                let is_flattened =
                    |slot: &usize| layout.slots.get(*slot).is_none_or(Option::is_none);
                let before = self.variants.len();
                self.variants.extend(layout.variant);
                let found = (0..slots.len())
                    .filter(is_flattened)
                    .find_map(|slot| self.keyed(&slots[slot], key, in_maps));
                self.variants.truncate(if found.is_some() { usize::MAX } else { before });
                found
            }
            _ => None,
        }
    }
}
