//! Untagged enums: the inputs are merged as each variant in turn, until one of them can be bound.

use std::collections::HashSet;

use super::candidates::{Group, is_own_variable, takes_sort};
use super::merger::{Choice, Compound, Merger, Scope, Tentative, Work};
use super::normalise::Action;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{DEFAULTS, Input, Raw};
use crate::node::{Content, Node};
use crate::schema::{Dialect, Enum, Kind, Shape};
use crate::secrecy::Secrecy;
use crate::span::Span;
use crate::spelling;
use crate::value::{Data, Marks, Value};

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

/// The untagged enum at hand.
struct Setting<'s> {
    choice: &'s Enum,
    shape: &'s Shape,
    id: usize,
    scope: Scope,
    /// Its typed default.
    default: Option<Node>,
}

impl<'s> Merger<'s, '_> {
    /// The node of the variant's payload, with a note of which variant that is. The inputs that it
    /// overrides are left in `compound`. `is_there` if a file's table counts even with only nulls.
    pub(super) fn untagged(
        &mut self,
        choice: &'s Enum,
        compound: &mut Compound<'s>,
        work: &Work<'s>,
        is_there: bool,
    ) -> Node {
        let (shape, mut inputs) = (compound.shape, std::mem::take(&mut compound.inputs));
        let id = shape.type_id().unwrap_or_default();
        let scope = Scope { dialect: choice.form.dialect, ..work.scope };
        let is_typed_default = |it: &mut Input| it.layer == DEFAULTS && it.copy().is_some();
        let default = match inputs.extract_if(.., is_typed_default).next().map(|it| it.raw) {
            Some(Raw::Copied(node)) => Some(*node),
            _ => compound.base.take(),
        };
        // A typed value has its variant, and keeps it if what lies over it allows.
        let copies = inputs.iter().rev().filter_map(Input::copy);
        let typed = copies.chain(&default).find_map(|it| it.variant_of(id));
        let setting = Setting { choice, shape, id, scope, default };

        // Empty values and nulls choose a variant only if nothing else gives the enum a value.
        let (mut given, mut has_blanks) = (inputs.clone(), false);
        given.retain_mut(|it| self.drop_blanks(it, scope, &mut has_blanks));
        let mut choosing = given.clone();
        choosing.retain(|it| !it.is_empty_text());
        let has_empty_text = choosing.len() < given.len()
            && (typed.is_some() || !choosing.iter().all(is_own_variable));
        let choosing = if has_empty_text { &choosing } else { &given };
        let is_native = scope.dialect == Dialect::Native;
        let is_alone = work.stack.is_empty() && typed.is_none();
        let is_in_file = || inputs.iter().any(|it| it.variable.is_none());
        let is_idle = choosing.iter().all(is_own_variable);
        let may_choose = match is_native {
            true => is_alone && is_there,
            false => is_alone || is_in_file() && work.stack.iter().all(|it| it.layer == DEFAULTS),
        };
        let top = choosing.iter().rfind(|it| !is_own_variable(it));
        let blank = || inputs.iter().rfind(|it| may_choose && !is_own_variable(it));
        let Some(top) = top.or_else(blank) else {
            let unchosen = || setting.default.clone().unwrap_or(Node::unset());
            return typed.map_or_else(unchosen, |it| self.attempt(&setting, it, &inputs, false).0);
        };
        let ranked = if is_idle { &inputs } else { choosing };
        let mut groups = self.candidates(choice, (ranked, typed), scope, Self::merges_under_keys);
        // The loose pass of the enum that holds this one tries the rest.
        if scope.is_exact && is_native {
            groups.truncate(1);
        }
        let mut first = top.copy().and_then(|it| it.variant_of(id));
        if (has_blanks && is_native || has_empty_text) && !is_idle && first.is_none() {
            first = self.variant_for(&setting, &groups, choosing, top);
        }
        groups.splice(..0, first.map(|it| vec![it]));
        let is_scalar = first.is_some_and(|it| choice.variants[it].shape().is_leaf());
        let used = if is_scalar { &given } else { &inputs };
        match self.first_that_reads(&setting, &groups, used, top) {
            Ok((node, _)) if is_idle && !is_in_file() && !node.sets_something() => {
                self.set_by = 0;
                Node::unset()
            }
            Ok((node, lowest)) => {
                compound.inputs = used[..lowest].to_vec();
                node
            }
            Err(refusal) => refusal,
        }
    }

    /// Takes the empty values and nulls out of a table, and notes in `found` that there were some.
    /// False if it had nothing else.
    fn drop_blanks(&mut self, input: &mut Input, scope: Scope, found: &mut bool) -> bool {
        let is_table = input.is_table() && input.layer != DEFAULTS;
        match &mut input.raw {
            Raw::Written(value) if is_table => self.has_value(value, scope, found),
            _ => true,
        }
    }

    fn has_value(&mut self, value: &mut Value, scope: Scope, found: &mut bool) -> bool {
        if let Data::Table(entries) = &mut value.data {
            let was_empty = entries.is_empty();
            entries.retain_mut(|it| self.has_value(&mut it.value, scope, found));
            return was_empty || !entries.is_empty();
        }
        let is_blank = |it: &Value| {
            it.is_null()
                || it.is_blank()
                || it.as_str().is_some_and(|text| scope.policy.none == Some(text))
        };
        let mut is_none = is_blank(value);
        if value.marks.has(Marks::TEMPLATE) {
            let mut result = Input::new(Raw::Written(value.clone()), DEFAULTS);
            self.trial(|it| {
                it.expand_now(Shape::any(), &mut result, Secrecy::ByName);
                Node::unset()
            });
            is_none = matches!(&result.raw, Raw::Written(it) if is_blank(it));
        }
        *found |= is_none;
        !is_none
    }

    /// The variant that `inputs` would give. It leaves no other trace.
    fn variant_for(
        &mut self,
        setting: &Setting<'s>,
        groups: &[Group],
        inputs: &[Input],
        top: &Input,
    ) -> Option<usize> {
        let (diagnostics, outer) = (self.diagnostics.len(), (self.set_by, self.unknown_keys));
        let (pending, tentative) = (self.pending.len(), self.tentative.len());
        let chosen = self.first_that_reads(setting, groups, inputs, top);
        (self.set_by, self.unknown_keys) = outer;
        self.diagnostics.truncate(diagnostics);
        self.pending.truncate(pending);
        self.tentative.truncate(tentative);
        chosen.ok()?.0.variant_of(setting.id)
    }

    /// As [`attempt`](Self::attempt), for the first variant that can be bound. If none can, the node
    /// that says why.
    fn first_that_reads(
        &mut self,
        setting: &Setting<'s>,
        groups: &[Group],
        inputs: &[Input],
        top: &Input,
    ) -> Result<(Node, usize), Node> {
        let Setting { choice, shape, id, scope, .. } = *setting;
        // If only one variant can have been meant, its own problems say the most.
        let mut meant =
            (0..choice.variants.len()).filter(|&it| takes_sort(&choice.variants[it], top));
        let only = meant.next().filter(|_| meant.next().is_none() && top.as_str().is_none());
        let (mut closest, mut secrets, mut tried) = (None, HashSet::new(), Vec::new());
        let passes = || [true, false].into_iter().filter(|it| *it || !scope.is_exact);
        let in_each_pass = groups.iter().flat_map(|group| {
            passes().flat_map(move |is_exact| group.iter().map(move |&it| (it, is_exact)))
        });
        for (number, is_exact) in in_each_pass {
            let (first, outer) = (self.diagnostics.len(), (self.set_by, self.unknown_keys));
            // Each level of a type that holds itself could double the work.
            if let Err(limit) = self.budget.spend(usize::from(scope.is_exact), 0) {
                return Err(self.broken(Diagnostic::new(ProblemKind::Limit, limit), top));
            }
            let (pending, first_inner) = (self.pending.len(), self.tentative.len());
            let (mut node, lowest) = self.attempt(setting, number, inputs, is_exact);
            let waits = (self.pending.len() > pending).then(|| Choice {
                path: self.path.clone(),
                span: top.span(),
                id,
                number,
                is_exact,
            });
            let is_undecided = |it: &Diagnostic| {
                it.is_warning || it.span.is_some_and(|span| self.unreadable.contains(&span))
            };
            if let Some(accepts) = choice.form.accepts
                && self.diagnostics[first..].iter().all(is_undecided)
                && !node.is_unset()
                && waits.as_ref().is_none_or(|it| !self.refused.contains(it))
                && self.reads(accepts, node.clone())
            {
                let tentative =
                    |choice| Tentative { choice, node: node.clone(), accepts, first_inner };
                self.tentative.extend(waits.map(tentative));
                // What was meant for a secret of an earlier variant is one here too. A lower layer's
                // table may have been written for any of them.
                let has_lower = inputs.iter().any(|it| it.layer != top.layer && it.is_table());
                let rivals = if has_lower { choice.variants.len() } else { number };
                for rival in (0..rivals).filter(|it| *it != number && !tried.contains(it)) {
                    self.find_secrets(setting, rival, inputs, &mut secrets);
                }
                node.walk_mut(&mut |it| {
                    if it.as_str().is_some() && secrets.contains(&it.span) {
                        it.conceal()
                    }
                });
                return Ok((node, lowest));
            }
            secret_spans(&node, &mut secrets);
            tried.push(number);
            let diagnostics = self.diagnostics.split_off(first);
            if only == Some(number) {
                closest = Some((node, diagnostics, self.set_by));
            }
            (self.set_by, self.unknown_keys) = outer;
        }
        if inputs.iter().all(Input::is_blank) {
            return Err(Node::unset());
        } else if let Some((node, diagnostics, set_by)) = closest {
            self.diagnostics.extend(diagnostics);
            self.mark(set_by);
            return Err(node);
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
        Err(self.broken(mismatch.hint(format!("expected {}", shape.expected())), top))
    }

    /// Adds the places of what `inputs` have for the secrets of one variant.
    fn find_secrets(
        &mut self,
        setting: &Setting<'s>,
        number: usize,
        inputs: &[Input],
        spans: &mut HashSet<Span>,
    ) {
        if !self.is_trial && setting.choice.variants[number].shape().holds_secrets() {
            let unknown_keys = self.unknown_keys;
            self.trial(|it| {
                secret_spans(&it.attempt(setting, number, inputs, false).0, spans);
                Node::unset()
            });
            self.unknown_keys = unknown_keys;
        }
    }

    /// Merges `inputs` as one variant. Also gives the position of the lowest that it could use.
    fn attempt(
        &mut self,
        setting: &Setting<'s>,
        number: usize,
        inputs: &[Input],
        is_exact: bool,
    ) -> (Node, usize) {
        let Setting { choice, id, scope, ref default, .. } = *setting;
        let first = self.lowest_input(choice.variants[number].shape(), inputs, scope);
        let inherited =
            default.clone().filter(|it| it.variant_of(id) == Some(number) && first == 0);
        let scope = Scope { is_exact, ..scope };
        let mut node = self.as_variant(choice, number, &inputs[first..], inherited, scope);
        node.set_variant(id, number);
        (node, first)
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

    fn merges_under_keys(&mut self, shape: &Shape, input: &Input, scope: Scope) -> bool {
        let scope = Scope { is_exact: false, ..scope }.enter(shape);
        matches!(
            self.normalise(shape, &mut input.clone(), scope, true),
            Action::Merge | Action::Start
        )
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
