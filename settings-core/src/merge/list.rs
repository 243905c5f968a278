//! Lists, which are replaced, appended to or patched by position.

use std::collections::HashMap;

use super::merger::{Compound, Merger, Scope};
use crate::diagnostic::Diagnostic;
use crate::input::{DEFAULTS, Input, KeyKind, Stack};
use crate::node::{Content, Node};
use crate::path::{Segment, list_index};
use crate::schema::Shape;

/// What the layers gave one item, and its part of the typed default.
type Item = (Stack, Option<Node>);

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
        for (index, (mut stack, default)) in items.into_iter().enumerate() {
            let span = stack.top().map(Input::span);
            self.path.push(Segment::Index(index));
            let quick = self.shortcut(shape, &mut stack, &scope);
            let mut node = quick.unwrap_or_else(|| self.merge(shape, stack, default, scope));
            self.path.pop();
            // A null in a list is a missing item that has a place.
            node.span = span.filter(|_| node.is_unset()).unwrap_or(node.span);
            nodes.push(node);
        }
        Content::List(nodes)
    }

    fn items(&mut self, shape: &'s Shape, compound: &mut Compound<'s>) -> Vec<Item> {
        let (inputs, default) = compound.take();
        let defaults = Node::new(default).into_slots().into_iter();
        let mut items: Vec<Item> = defaults.map(|it| (Stack::default(), Some(it))).collect();
        let mut patches = Vec::new();
        for input in inputs {
            if input.is_list() {
                self.patch(shape, &mut items, std::mem::take(&mut patches), compound.scope);
                items.extend(input.items().map(|item| (Stack::of(item), None)));
            } else {
                let keys = input.split(self.next_serial());
                patches.extend(
                    keys.map(|(key, it)| (list_index(&key.text).unwrap_or(usize::MAX), it)),
                );
            }
        }
        self.patch(shape, &mut items, patches, compound.scope);
        items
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
            if let Some((stack, _)) = items.get_mut(index) {
                inputs.for_each(|input| stack.push(input));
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
            items.push((stack, None));
        }
    }

    /// Whether these inputs would set anything in a value of `shape`.
    pub(super) fn sets(&mut self, shape: &'s Shape, stack: &Stack, scope: Scope) -> bool {
        stack.iter().any(|it| it.layer == DEFAULTS || it.is_plainly_set(scope))
            || self.trial(|it| it.merge(shape, stack.clone(), None, scope)) > 0
    }
}

/// Keeps the first of equal items, and makes it secret if a repeat was. A typed default's all stay.
pub(super) fn drop_repeats(items: &mut Vec<Node>) {
    let mut first: HashMap<String, usize> = HashMap::new();
    for item in std::mem::take(items) {
        let is_unknown = &mut |it: &Node| match it.content {
            Content::Broken(_) | Content::Pending(_) => true,
            Content::Opaque => it.part().is_some() || !it.span.is_default(),
            _ => false,
        };
        let position = match item.any(is_unknown) {
            true => items.len(),
            false => *first.entry(item.fingerprint()).or_insert(items.len()),
        };
        if position == items.len() || item.part().is_some() {
            items.push(item);
        } else if item.any(&mut Node::is_secret) && !items[position].any(&mut Node::is_secret) {
            items[position].conceal();
        }
    }
}
