//! Lists, which are replaced, appended to or patched by position.

use super::merger::{Compound, Merger, Scope};
use crate::diagnostic::Diagnostic;
use crate::input::{DEFAULTS, Input, KeyKind, Stack};
use crate::node::{Content, Node, retain_firsts};
use crate::path::{Segment, list_index};
use crate::schema::{Kind, Shape, Strategy};

/// What the layers gave one item.
#[derive(Clone, Default)]
struct Item {
    stack: Stack,
    /// Its part of the typed default.
    default: Option<Node>,
    /// Whether a repeat of it, which is gone, was a secret.
    is_secret: bool,
}

impl From<Stack> for Item {
    fn from(stack: Stack) -> Self {
        Self { stack, ..Self::default() }
    }
}

/// Whether the inputs for a value of no type make a list.
pub(super) fn is_list(inputs: &[Input]) -> bool {
    let is_indexed =
        |it: &Input| it.route.last().is_some_and(|key| matches!(key.kind, KeyKind::Index));
    inputs.first().is_some_and(Input::is_list) || inputs.iter().all(is_indexed)
}

impl<'s> Merger<'s, '_> {
    pub(super) fn list(&mut self, shape: &'s Shape, compound: &mut Compound<'s>) -> Content {
        let (items, scope) = (self.items(shape, compound), compound.scope);
        let mut nodes = Vec::with_capacity(items.len());
        for (index, Item { mut stack, default, is_secret }) in items.into_iter().enumerate() {
            let span = stack.top().map(Input::span);
            self.path.push(Segment::Index(index));
            let quick = self.shortcut(shape, &mut stack, &scope);
            let mut node = quick.unwrap_or_else(|| self.merge(shape, stack, default, scope));
            self.path.pop();
            // A null in a list is a missing item that has a place.
            node.span = span.filter(|_| node.is_unset()).unwrap_or(node.span);
            if is_secret {
                node.conceal();
            }
            nodes.push(node);
        }
        Content::List(nodes)
    }

    fn items(&mut self, shape: &'s Shape, compound: &mut Compound<'s>) -> Vec<Item> {
        let (inputs, default) = compound.take();
        let defaults = Node::new(default).into_slots().into_iter();
        let mut items: Vec<Item> =
            defaults.map(|it| Item { default: Some(it), ..Item::default() }).collect();
        let mut patches = Vec::new();
        for input in inputs {
            if input.is_list() {
                self.patch(shape, &mut items, std::mem::take(&mut patches), compound.scope);
                items.extend(input.items().map(|item| Stack::of(item).into()));
            } else {
                if patches.is_empty() && compound.shape.strategy == Strategy::Unique {
                    self.drop_repeated_items(shape, compound, &mut items);
                }
                let keys = input.split(self.next_serial());
                patches.extend(
                    keys.map(|(key, it)| (list_index(&key.text).unwrap_or(usize::MAX), it)),
                );
            }
        }
        self.patch(shape, &mut items, patches, compound.scope);
        items
    }

    /// A position counts the items that a list of unique ones would have if nothing lay over it.
    fn drop_repeated_items(
        &mut self,
        shape: &'s Shape,
        list: &Compound<'s>,
        items: &mut Vec<Item>,
    ) {
        let mut nodes = Vec::new();
        for Item { stack, default, .. } in items.iter().cloned() {
            self.trial(|it| {
                let passed_over = it.passed_over;
                let node = it.merge(shape, stack, default, list.scope);
                // An item that waits for another setting is not known yet, so it repeats none.
                nodes.push(if it.passed_over == passed_over { node } else { Node::unset() });
                Node::unset()
            });
        }
        let firsts = Node::repeats(&nodes, !is_read_by_function(list.shape));
        for (_, first) in nodes.iter().zip(&firsts).filter(|it| it.0.any(&mut Node::is_secret)) {
            first
                .iter()
                .for_each(|&it| items[it].is_secret |= !nodes[it].any(&mut Node::is_secret));
        }
        retain_firsts(items, &firsts);
    }

    /// Puts each patch on its item, or after the last one.
    fn patch(
        &mut self,
        shape: &'s Shape,
        items: &mut Vec<Item>,
        mut patches: Vec<(usize, Input)>,
        scope: Scope,
    ) {
        patches.sort_by_key(|(index, _)| *index);
        for group in patches.chunk_by(|a, b| a.0 == b.0) {
            let (index, length) = (group[0].0, items.len());
            let inputs = group.iter().map(|(_, input)| input.clone());
            if let Some(item) = items.get_mut(index) {
                inputs.for_each(|input| item.stack.push(input));
                continue;
            }
            // An empty variable adds no item.
            let stack = Stack::from(inputs.collect::<Vec<_>>());
            if stack.iter().all(Input::is_blank)
                || !(self.is_trial || self.sets(shape, &stack, scope))
            {
                continue;
            } else if index > length && !self.is_trial {
                self.mark(group[0].1.layer);
                let gap =
                    Diagnostic::invalid(format!("item {index} is set, but item {length} is not"));
                return self.report(
                    gap.hint("number the items from 0, with no gap").at(group[0].1.span()),
                );
            }
            items.push(stack.into());
        }
    }

    /// Whether these inputs would set anything in a value of `shape`.
    pub(super) fn sets(&mut self, shape: &'s Shape, stack: &Stack, scope: Scope) -> bool {
        stack.iter().any(|it| it.layer == DEFAULTS || it.is_plainly_set(scope))
            || self.trial(|it| it.merge(shape, stack.clone(), None, scope)) > 0
    }
}

/// Whether a function reads something in the list, so that a default's text says nothing of what
/// the same text in a source means.
fn is_read_by_function(list: &Shape) -> bool {
    list.holds(|it| matches!(it.kind, Kind::Custom))
}

pub(super) fn make_unique(shape: &Shape, list: &mut Node) {
    let has_default = list.children().any(|it| it.any(&mut Node::is_typed));
    (list.extra().is_unique, list.extra().compares_when_bound) =
        (true, has_default && is_read_by_function(shape));
    drop_repeats(list);
}

pub(super) fn drop_repeats(list: &mut Node) {
    if let Content::List(items) = &list.content {
        let firsts = Node::repeats(items, !list.has(|it| it.compares_when_bound));
        list.drop_items(&firsts);
    }
}
