//! Merges the values of two keys that only the type shows to be one setting. The outcome is the node
//! that the merge makes of one key, with the same alternatives left open.

use super::readings::spelt_node;
use crate::diagnostic::Diagnostic;
use crate::node::{Barrier, Content, Node, Pair};
use crate::path::list_index;
use crate::schema::Shape;
use crate::spelling::{self, Keys};
use crate::value::{KeyIndex, Marks};

#[derive(Default)]
pub(super) struct Overlay {
    /// Whether something in a lower value has given way.
    pub has_replaced: bool,
}

impl Overlay {
    pub fn merge(&mut self, lower: &Node, higher: &Node) -> Node {
        if lower.is_unset() || higher.is_unset() {
            return if higher.is_unset() { lower } else { higher }.clone();
        }
        let mut node = higher.clone();
        if higher.is_empty() || higher.has(|it| it.is_hollow) && !lower.is_compound() {
            let under = self.merge(lower, higher.lower().unwrap_or(&Node::unset()));
            node.extra().overrides = Some(Box::new(under));
        }
        if let Some((barrier, joined)) = higher.joined() {
            node.extra().joined = Some((barrier, Box::new(self.merge(lower, joined))));
        } else if higher.is_table() || is_patch(higher) {
            self.merge_parts(lower, &mut node);
        } else if !higher.is_empty() {
            self.has_replaced = true;
            let is_free = higher.is_typeless() || higher.is_programs_string();
            if let Some(table) = as_table(higher).filter(|_| is_free) {
                node.extra().joined = Some((Barrier::Text, Box::new(self.merge(lower, &table))));
            }
            // What takes the place of a secret is one too.
            if lower.is_secret() {
                node.conceal();
            }
        }
        node
    }

    /// Puts `lower` under a node that sets some keys or positions.
    fn merge_parts(&mut self, lower: &Node, node: &mut Node) {
        let higher = node.clone();
        let joined = match &lower.content {
            Content::Map(pairs, keys) => {
                node.content = Content::Map(self.entries(pairs, &higher), *keys);
                node.marks.remove(Marks::LOOSE);
                lower.joined().map(|(barrier, it)| (barrier, it.clone()))
            }
            Content::List(items) if is_patch(&higher) => {
                (node.content, node.marks) = (self.items(items, &higher), lower.marks);
                None
            }
            _ if lower.is_empty() => {
                let barrier = if lower.is_blank() { Barrier::Blank } else { Barrier::Null };
                lower.lower().map(|it| (barrier, it.clone()))
            }
            _ => {
                let spelt = match is_patch(&higher) {
                    true => spelt_node(lower, &Shape::list(|| Shape::any().clone())),
                    false => as_table(lower),
                };
                match spelt {
                    Some(it) if !higher.is_table() || spelt_node(lower, Shape::any()).is_some() => {
                        return self.merge_parts(&it, node);
                    }
                    Some(it) => Some((Barrier::Text, it)),
                    None => {
                        self.has_replaced = true;
                        None
                    }
                }
            }
        };
        if lower.is_compound() && node.has(|it| it.is_hollow) {
            node.extra().is_hollow = lower.has(|it| it.is_hollow);
        }
        if let Some((barrier, under)) = joined {
            node.extra().joined = Some((barrier, Box::new(self.merge(&under, &higher))));
        }
    }

    fn entries(&mut self, lower: &[Pair], higher: &Node) -> Vec<Pair> {
        let mut all = Vec::from_iter(lower.iter().map(|it| raised(it.clone(), 0)));
        let top = all.iter().map(|it| ranks(&it.key).0).max().unwrap_or(0);
        let (mut index, is_loose) =
            (KeyIndex::default(), |it: &Pair| it.key.marks.has(Marks::LOOSE));
        for pair in parts(higher).into_iter().map(|it| raised(it, top)) {
            let is_meant = |it: &Pair| {
                (is_loose(it) || is_loose(&pair))
                    && spelling::means(
                        &pair.as_ref().replace('.', "_"),
                        &it.as_ref().replace('.', "_"),
                        Keys::Untyped,
                    )
            };
            let found = index.find(lower, pair.as_ref());
            let Some(at) = found.or_else(|| lower.iter().position(is_meant)) else {
                all.push(pair);
                continue;
            };
            let known = &mut all[at];
            known.value = self.merge(&known.value, &pair.value);
            if is_loose(known) && !is_loose(&pair) {
                known.key.content = pair.key.content.clone();
            }
            if is_loose(&pair) {
                known.key.marks.add(Marks::LOOSE);
            }
            if pair.key.is_secret() {
                known.key.conceal();
            }
            take_ranks(&mut known.key, &pair.key);
        }
        all
    }

    fn items(&mut self, lower: &[Node], higher: &Node) -> Content {
        let patch = |it: Pair| Some((list_index(it.as_ref())?, it.value));
        let mut patches = Vec::from_iter(parts(higher).into_iter().filter_map(patch));
        patches.sort_by_key(|it| it.0);
        let mut items = lower.to_vec();
        for (index, value) in patches {
            let length = items.len();
            match items.get_mut(index) {
                Some(item) => *item = self.merge(item, &value),
                // An empty variable adds no item.
                None if value.is_blank() || value.has(|it| it.is_hollow) => {}
                None if index == length => items.push(value),
                None => return Content::broken(gap(index, length)),
            }
        }
        Content::List(items)
    }
}

/// The problem with a table of positions that skips one.
pub(super) fn first_gap(node: &Node) -> Option<Diagnostic> {
    let Content::Map(pairs, _) = &node.content else { return None };
    let mut all: Vec<usize> =
        pairs.iter().map(|it| list_index(it.as_ref())).collect::<Option<_>>()?;
    all.sort_unstable();
    all.into_iter().zip(0..).find(|(index, at)| index > at).map(|(index, at)| gap(index, at))
}

fn gap(index: usize, length: usize) -> Diagnostic {
    Diagnostic::invalid(format!("item {index} is set, but item {length} is not"))
        .hint("number the items from 0, with no gap")
}

/// A key's rank, and that of the value which counts if empty variables and nulls do not.
pub(super) fn ranks(key: &Node) -> (u32, u32) {
    key.extra.as_ref().map_or((0, 0), |it| (it.rank, it.lower_rank))
}

/// Notes that the layers of `other` have set `key` too.
pub(super) fn take_ranks(key: &mut Node, other: &Node) {
    let ((rank, lower_rank), own) = (ranks(other), key.extra());
    (own.rank, own.lower_rank) = (own.rank.max(rank), own.lower_rank.max(lower_rank));
}

/// An entry as it ranks in a table whose entries so far go up to `floor`.
fn raised(mut pair: Pair, floor: u32) -> Pair {
    let (rank, lower_rank) = match ranks(&pair.key) {
        (0, _) => (1, u32::from(!pair.value.is_empty())),
        ranks => ranks,
    };
    let raise = |rank: u32| if rank == 0 { 0 } else { rank.saturating_add(floor) };
    (pair.key.extra().rank, pair.key.extra().lower_rank) = (raise(rank), raise(lower_rank));
    pair.value.extra.iter_mut().for_each(|it| it.rank = raise(it.rank));
    pair
}

/// Whether a node sets only positions in a list.
fn is_patch(node: &Node) -> bool {
    match &node.content {
        Content::List(_) => node.marks.has(Marks::LOOSE),
        Content::Map(all, _) => {
            !all.is_empty() && all.iter().all(|it| list_index(it.as_ref()).is_some())
        }
        _ => false,
    }
}

/// The entries of a table, or the items of a list under their positions.
fn parts(node: &Node) -> Vec<Pair> {
    let pair = |(index, item): (usize, &Node)| Pair {
        key: Node { span: item.span, ..super::slots::key_node(index.to_string()).into_owned() },
        value: item.clone(),
    };
    match &node.content {
        Content::Map(pairs, _) => pairs.clone(),
        _ => node.children().enumerate().map(pair).collect(),
    }
}

fn as_table(text: &Node) -> Option<Node> {
    spelt_node(text, &Shape::map(|| Shape::any().clone(), None)).filter(Node::is_table)
}
