//! Untagged enums: the inputs are merged as each variant in turn, until one of them can be bound.

use std::collections::HashSet;

use super::merger::{Compound, Merger, Scope};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{DEFAULTS, Input, KeyKind, Raw};
use crate::node::{Content, Node};
use crate::schema::{Dialect, Enum, Kind, Shape, Variant};
use crate::spelling;
use crate::value::scalar::{Scalar, has_leading_zero};
use crate::value::{Data, Marks, Style, Value};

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

/// Whether a value has the very type of `shape`, if its source gave it a type at all.
pub(super) fn is_exactly(shape: &Shape, value: &Value, dialect: Dialect) -> bool {
    let Some(Scalar(text, style)) = value.as_scalar() else { return true };
    let (is_text, is_native) =
        (matches!(style, Style::Text | Style::String), dialect == Dialect::Native);
    match &shape.kind {
        Kind::Integer { .. } | Kind::Float if has_leading_zero(text) => false,
        _ if style == Style::Text && !value.marks.has(Marks::UNQUOTED) => true,
        Kind::Bool => style == Style::Bool,
        Kind::Integer { .. } => style == Style::Integer,
        Kind::Float => matches!(style, Style::Integer | Style::Float),
        Kind::Text | Kind::Path | Kind::Parsed(Kind::CHAR) => is_text,
        Kind::Parsed(_) => is_text && text.trim() == text,
        Kind::Duration => is_native,
        Kind::Enum(_) if is_native => is_text,
        Kind::Enum(choice) => {
            is_text
                && choice.tag.is_none()
                && (choice.form.other.is_some()
                    || choice.variants.iter().flat_map(Variant::names).any(|it| it == text))
        }
        Kind::List(_) | Kind::Map(_) | Kind::Section(_) => false,
        Kind::ByteSize | Kind::Custom | Kind::Untagged(_) | Kind::Any => true,
    }
}

/// Whether a variant takes values of the sort that `input` is: a table, a list or a scalar.
fn takes_sort(variant: &Variant, input: &Input) -> bool {
    let shape = variant.shape();
    let is_list =
        matches!(shape.kind, Kind::List(_)) || shape.section().is_some_and(|it| it.is_tuple);
    match &shape.kind {
        _ if variant.is_unit() => false,
        Kind::Any | Kind::Untagged(_) => true,
        _ if input.is_list() => is_list,
        _ if input.is_table() => !shape.is_leaf() && (!is_list || input.is_patch()),
        _ => shape.is_leaf(),
    }
}

impl<'s> Merger<'s, '_> {
    /// The node of the variant's payload, with a note of which variant that is.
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
        let typed =
            inputs.iter().filter_map(Input::copy).chain(&default).find_map(|it| it.variant_of(id));
        let attempt = |merger: &mut Self, number: usize, is_exact| {
            let inherited = default.clone().filter(|it| it.variant_of(id) == Some(number));
            let mut node =
                merger.as_variant(choice, number, &inputs, inherited, Scope { is_exact, ..scope });
            node.set_variant(id, number);
            node
        };
        let Some(top) = inputs.last() else {
            return typed.map_or_else(
                || default.clone().unwrap_or(Node::unset()),
                |it| attempt(self, it, false),
            );
        };
        // A variant's own variable does not choose it.
        if inputs
            .iter()
            .all(|it| it.route.last().is_some_and(|key| matches!(key.kind, KeyKind::Variant(_))))
            && typed.is_none()
        {
            return Node::unset();
        }
        // If only one variant can have been meant, its own problems say the most.
        let mut meant =
            (0..choice.variants.len()).filter(|&it| takes_sort(&choice.variants[it], top));
        let only = meant.next().filter(|_| meant.next().is_none() && top.as_str().is_none());
        let (mut closest, mut secrets) = (None, HashSet::new());
        let others = (0..choice.variants.len()).filter(|&it| Some(it) != typed);
        for is_exact in [true, false].into_iter().filter(|it| *it || !scope.is_exact) {
            for number in typed.into_iter().chain(others.clone()) {
                let (first, outer) = (self.diagnostics.len(), (self.set_by, self.unknown_keys));
                // Each level of a type that holds itself could double the work.
                if let Err(limit) = self.budget.spend(usize::from(scope.is_exact), 0) {
                    return self.broken(Diagnostic::new(ProblemKind::Limit, limit), top);
                }
                let mut node = attempt(self, number, is_exact);
                if self.diagnostics[first..].iter().all(|it| it.is_warning)
                    && !node.is_unset()
                    && choice.form.accepts.is_some_and(|accepts| accepts(node.clone()))
                {
                    // What was meant for a secret of an earlier variant is one here too.
                    node.walk_mut(&mut |it| {
                        if it.as_str().is_some() && secrets.contains(&it.span) {
                            it.conceal()
                        }
                    });
                    return node;
                }
                node.walk_mut(&mut |it| {
                    secrets.extend(Some(it.span).filter(|_| {
                        it.is_secret() && it.as_str().is_some() && !it.span.is_default()
                    }))
                });
                let diagnostics = self.diagnostics.split_off(first);
                if only == Some(number) {
                    closest = Some((node, diagnostics, self.set_by));
                }
                (self.set_by, self.unknown_keys) = outer;
            }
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
