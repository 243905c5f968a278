//! What becomes of the values that lost: they are kept for reports, and pass their secrecy on.

use std::collections::HashSet;

use super::merger::{Merger, Work};
use crate::input::{Input, KeyKind, Raw};
use crate::node::{Content, Finder, Node};
use crate::path::Segment;
use crate::schema::Kind;
use crate::secrecy::Secrecy;
use crate::value::{Data, Value, sealed};

fn is_secret(value: &Value) -> bool {
    value.is_secret() || value.as_str().is_some_and(|text| text.starts_with(sealed::MARK))
}

impl Input {
    /// Whether it gives the setting at hand, as a whole, a secret.
    pub(super) fn is_whole_secret(&self) -> bool {
        self.has_arrived()
            && (self.is_secret() || matches!(&self.raw, Raw::Written(it) if is_secret(it)))
            && !self.span().is_default()
    }

    fn holds_secret(&self) -> bool {
        match &self.raw {
            Raw::Written(value) => value.any(&mut is_secret),
            Raw::Copied(node) => !node.span.is_default() && node.any(&mut Node::is_secret),
        }
    }
}

impl Merger<'_, '_> {
    /// Notes on `node` what it overrode. None of that has been merged, so where the secrets are
    /// inside it is not known: only a scalar in a setting of one scalar keeps its text.
    pub(super) fn keep_history(&mut self, node: &mut Node, work: &mut Work<'_>) {
        let literal = self.literal_for_history(work.own);
        if work.stack.is_empty() && work.overridden.is_empty() && literal.is_none() {
            return;
        }
        let (shape, scope, stack) = (work.shape, work.scope, std::mem::take(&mut work.stack));
        let lost: Vec<Input> =
            literal.into_iter().chain(work.overridden.drain(..)).chain(stack).collect();
        let is_plain_list =
            matches!(&shape.kind, Kind::List(item) if item.is_leaf() && !item.is_secret());
        let shows_text = shape.is_leaf() || is_plain_list || scope.is_untyped;
        let mut heirs = HashSet::new();
        for input in lost.iter().filter(|it| it.holds_secret()) {
            find_heirs(node, input.clone(), &mut heirs);
        }
        if !heirs.is_empty() {
            node.walk_mut(&mut |node| {
                if heirs.contains(&node.address()) {
                    self.conceal(node);
                }
            });
        }
        let hides = node.secrecy.of_scalar().is_secret();
        for input in lost {
            let (span, has_arrived) = (input.span(), input.has_arrived());
            let mut value = match input.raw {
                _ if !has_arrived => Value::new(Data::Opaque).placed(span),
                Raw::Written(value) => value,
                // A typed default is evaluated only if it may apply, so it is no part of a history.
                Raw::Copied(_) if span.is_default() => continue,
                Raw::Copied(node) => node.to_value(),
            };
            if hides {
                value.conceal();
            }
            let is_flat = is_plain_list
                && value.as_list().is_some_and(|all| all.iter().all(|it| it.style().is_some()));
            if !is_flat && matches!(value.data, Data::List(_) | Data::Table(_) | Data::Layers(_)) {
                value.data = Data::Opaque;
            } else if !shows_text && value.style().is_some() {
                value.conceal();
            }
            if self.options.history && !node.is_unset() {
                node.extra().history.push(value);
            }
        }
    }

    /// Makes a node secret after its merge, and with it what is still to be merged inside it.
    fn conceal(&mut self, node: &mut Node) {
        node.walk_mut(&mut |node| {
            node.secrecy = Secrecy::Secret;
            node.extra.iter_mut().flat_map(|it| &mut it.history).for_each(Value::conceal);
            if let Content::Pending(number) = node.content {
                self.pending[number]
                    .iter_mut()
                    .for_each(|(work, _)| work.scope.secrecy = Secrecy::Secret);
            }
        });
    }
}

/// Adds the address of each part of `node` that stands where `lost` has a secret. Where that is not
/// certain, as in a list, it is that of the whole.
fn find_heirs(node: &Node, lost: Input, heirs: &mut HashSet<usize>) {
    let address = node.address();
    if !lost.is_table() || !node.is_table() {
        heirs.insert(address);
        return;
    }
    for (key, inner) in lost.split(0) {
        let child = |key: &str| Finder::default().child(node, &Segment::Key(key.into()));
        match child(&key.text) {
            _ if !inner.holds_secret() => {}
            _ if key.text.is_empty() => find_heirs(node, inner, heirs),
            Some(child) if !matches!(key.kind, KeyKind::Rest(_)) || child.as_str().is_some() => {
                find_heirs(child, inner, heirs)
            }
            _ if matches!(key.kind, KeyKind::Loose | KeyKind::Rest(_)) => _ = heirs.insert(address),
            _ => {}
        }
    }
}
