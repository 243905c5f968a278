//! Untagged enums: the inputs are merged as each variant in turn, until one of them can be bound.

use std::collections::HashSet;

use super::candidates::{is_own_variable, takes_sort};
use super::merger::{Choice, Compound, Merger, Scope, Tentative};
use super::normalise::Action;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{DEFAULTS, Input, Raw};
use crate::node::{Content, Node};
use crate::schema::{Enum, Kind, Shape};
use crate::span::Span;
use crate::spelling;
use crate::value::Data;

/// Whether a single value is one that a variant must be chosen for.
pub(super) fn is_for_variant(shape: &Shape, input: &Input) -> bool {
    matches!(shape.kind, Kind::Untagged(_))
        && match &input.raw {
            Raw::Written(value) => {
                !(value.is_null() && shape.optional || matches!(value.data, Data::Broken(_)))
            }
            Raw::Copied(node) => !(node.is_none() && shape.optional),
        }
}

/// The places of the texts in `node` that are secret.
fn secret_spans(node: &Node, spans: &mut HashSet<Span>) {
    node.any(&mut |it| {
        if it.is_secret() && it.as_str().is_some() && !it.span.is_default() {
            spans.insert(it.span);
        }
        false
    });
}

impl<'s> Merger<'s, '_> {
    /// The node of the variant's payload, with a note of which variant that is. The inputs that it
    /// overrides are left in `compound`.
    pub(super) fn untagged(
        &mut self,
        choice: &'s Enum,
        compound: &mut Compound<'s>,
        scope: Scope,
    ) -> Node {
        let (shape, mut inputs) = (compound.shape, std::mem::take(&mut compound.inputs));
        let id = shape.type_id().unwrap_or_default();
        let scope = Scope { dialect: choice.form.dialect, ..scope };
        let is_typed_default = |it: &mut Input| it.layer == DEFAULTS && it.copy().is_some();
        let default = match inputs.extract_if(.., is_typed_default).next().map(|it| it.raw) {
            Some(Raw::Copied(node)) => Some(*node),
            _ => compound.base.take(),
        };
        // A typed value has its variant, and keeps it if what lies over it allows.
        let copies = inputs.iter().rev().filter_map(Input::copy);
        let typed = copies.chain(&default).find_map(|it| it.variant_of(id));
        let attempt = |merger: &mut Self, number: usize, is_exact| {
            let first = merger.lowest_input(choice.variants[number].shape(), &inputs, scope);
            let inherited =
                default.clone().filter(|it| it.variant_of(id) == Some(number) && first == 0);
            let scope = Scope { is_exact, ..scope };
            let mut node = merger.as_variant(choice, number, &inputs[first..], inherited, scope);
            node.set_variant(id, number);
            (node, first)
        };
        let Some(top) = inputs.last().filter(|_| !inputs.iter().all(is_own_variable)) else {
            let unchosen = || default.clone().unwrap_or(Node::unset());
            return typed.map_or_else(unchosen, |it| attempt(self, it, false).0);
        };
        // If only one variant can have been meant, its own problems say the most.
        let mut meant =
            (0..choice.variants.len()).filter(|&it| takes_sort(&choice.variants[it], top));
        let only = meant.next().filter(|_| meant.next().is_none() && top.as_str().is_none());
        let (mut closest, mut secrets) = (None, HashSet::new());
        let groups = self.candidates(choice, (&inputs, typed), scope, Self::sets_in_variant);
        let passes = || [true, false].into_iter().filter(|it| *it || !scope.is_exact);
        let in_each_pass = groups.iter().flat_map(|group| {
            passes().flat_map(move |is_exact| group.iter().map(move |&it| (it, is_exact)))
        });
        for (number, is_exact) in in_each_pass {
            let (first, outer) = (self.diagnostics.len(), (self.set_by, self.unknown_keys));
            // Each level of a type that holds itself could double the work.
            if let Err(limit) = self.budget.spend(usize::from(scope.is_exact), 0) {
                return self.broken(Diagnostic::new(ProblemKind::Limit, limit), top);
            }
            let (pending, first_inner) = (self.pending.len(), self.tentative.len());
            let (mut node, lowest) = attempt(self, number, is_exact);
            let waits = (self.pending.len() > pending).then(|| Choice {
                path: self.path.clone(),
                span: top.span(),
                id,
                number,
                is_exact,
            });
            if let Some(accepts) = choice.form.accepts
                && self.diagnostics[first..].iter().all(|it| it.is_warning)
                && !node.is_unset()
                && waits.as_ref().is_none_or(|it| !self.refused.contains(it))
                && accepts(node.clone())
            {
                let tentative =
                    |choice| Tentative { choice, node: node.clone(), accepts, first_inner };
                self.tentative.extend(waits.map(tentative));
                // What was meant for a secret of an earlier variant is one here too.
                node.walk_mut(&mut |it| {
                    if it.as_str().is_some() && secrets.contains(&it.span) {
                        it.conceal()
                    }
                });
                compound.inputs = inputs[..lowest].to_vec();
                return node;
            }
            secret_spans(&node, &mut secrets);
            let diagnostics = self.diagnostics.split_off(first);
            if only == Some(number) {
                closest = Some((node, diagnostics, self.set_by));
            }
            (self.set_by, self.unknown_keys) = outer;
        }
        if inputs.iter().all(Input::is_blank) {
            return Node::unset();
        } else if let Some((node, diagnostics, set_by)) = closest {
            self.diagnostics.extend(diagnostics);
            self.mark(set_by);
            return node;
        }
        let mut found = self.leaf(Shape::any(), top.clone(), scope).to_shallow_value();
        // It may be a broken table, with a secret in it.
        if shape.holds_secrets()
            || choice.variants.iter().any(|it| !it.is_unit() && !it.shape().is_leaf())
                && !found.as_str().is_some_and(spelling::is_word)
        {
            found.conceal();
        }
        let mismatch = Diagnostic::invalid("matches no variant").found(&found);
        self.broken(mismatch.hint(format!("expected {}", shape.expected())), top)
    }

    fn broken(&mut self, diagnostic: Diagnostic, input: &Input) -> Node {
        self.mark(input.layer);
        Node { span: input.span(), ..Node::new(Content::broken(diagnostic)) }
    }

    /// The position of the lowest input that a variant's `shape` can merge with those above it.
    fn lowest_input(&mut self, shape: &Shape, inputs: &[Input], scope: Scope) -> usize {
        let scope = Scope { is_exact: false, ..scope }.enter(shape);
        let is_other_sort = |it: &Input| {
            it.has_arrived()
                && !(it.is_table() && matches!(shape.kind, Kind::Map(_) | Kind::Section(_)))
                && self.normalise(shape, &mut it.clone(), scope, true) == Action::Refuse
        };
        let lower = &inputs[..inputs.iter().rposition(|it| !is_own_variable(it)).unwrap_or(0)];
        lower.iter().rposition(is_other_sort).map_or(0, |it| it + 1)
    }

    /// Whether a variant has the keys of `inputs`, and they set something in it.
    fn sets_in_variant(
        &mut self,
        choice: &'s Enum,
        number: usize,
        inputs: &[Input],
        scope: Scope,
    ) -> bool {
        if !inputs.iter().all(|it| takes_sort(&choice.variants[number], it)) {
            return false;
        }
        let (unknown_keys, scope) = (self.unknown_keys, Scope { is_exact: false, ..scope });
        let set_by = self.trial(|it| it.as_variant(choice, number, inputs, None, scope));
        std::mem::replace(&mut self.unknown_keys, unknown_keys) == unknown_keys && set_by > 0
    }

    fn as_variant(
        &mut self,
        choice: &'s Enum,
        number: usize,
        inputs: &[Input],
        inherited: Option<Node>,
        scope: Scope,
    ) -> Node {
        let variant = &choice.variants[number];
        let scope = Scope { secrecy: variant.secrecy(scope.secrecy), ..scope };
        if variant.is_unit() {
            let only =
                inputs.last().map(|it| self.leaf(Shape::any(), it.clone(), scope)).or(inherited);
            return only.filter(Node::is_none).unwrap_or(Node::unset());
        }
        let mut own = Vec::new();
        for mut input in inputs.iter().cloned() {
            match input.route.pop() {
                Some(key) if key.waits_for_variant() => {
                    own.extend(self.for_variant(choice, number, key, input, scope))
                }
                key => {
                    own.push(Input { route: input.route.drain(..).chain(key).collect(), ..input })
                }
            }
        }
        if own.is_empty() && inherited.is_none() {
            return Node::unset();
        }
        self.merge(variant.shape(), own.into(), inherited, scope)
    }
}
