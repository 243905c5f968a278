//! Merges one setting: finds the inputs that count, and what lies under them.

use std::any::Any;

use super::defaults;
use super::merger::{Merger, Scope, Work};
use super::normalise::Action;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{DEFAULTS, Input, Raw, Stack};
use crate::node::{Builder, Content, Evaluated, Node};
use crate::schema::{DefaultValue, Kind, Shape, Strategy};
use crate::secrecy::Secrecy;
use crate::value::{Data, Value};

impl<'s> Merger<'s, '_> {
    /// `inherited` is the setting's part of the typed default of what holds it.
    pub(super) fn merge(
        &mut self,
        shape: &'s Shape,
        stack: Stack,
        inherited: Option<Node>,
        outer: Scope,
    ) -> Node {
        let is_complete = stack.iter().any(|it| it.is_complete && it.has_arrived());
        let inherited = inherited.filter(|it| !it.is_unset() && !is_complete);
        let has_literal = stack.iter().next().is_some_and(|lowest| lowest.layer == DEFAULTS);
        let own = defaults::own(shape, inherited.is_some() || is_complete, has_literal);
        let scope = outer.enter(shape);
        let mut work = Work { shape, scope, stack, inherited, own, overridden: Vec::new() };
        if work.stack.len() > 1 {
            settle_variables(shape, &mut work.stack);
        }
        if shape.strategy == Strategy::Replace && !self.is_trial {
            self.keep_top_layer(&mut work);
        }
        self.run(work)
    }

    /// As [`merge`](Self::merge), for a value that has no key of its own to be missing under: if
    /// nothing sets it, it is an empty table.
    pub(super) fn merge_open(
        &mut self,
        shape: &'s Shape,
        stack: Stack,
        inherited: Option<Node>,
        outer: Scope,
    ) -> Node {
        let merged = self.merge(shape, stack, inherited, outer);
        if !merged.is_unset() || shape.optional || !shape.takes_any_key() {
            return merged;
        }
        let empty = Input::new(Raw::Written(Value::empty_table()), DEFAULTS);
        self.merge(shape, Stack::of(empty), None, outer)
    }

    /// For `merge = "replace"`: drops all but the highest layer that really sets something.
    fn keep_top_layer(&mut self, work: &mut Work<'s>) {
        let Work { shape, scope, .. } = *work;
        let Some(top) =
            work.stack.top().filter(|_| !shape.is_leaf() && !matches!(shape.kind, Kind::List(_)))
        else {
            return;
        };
        let mut layer = top.layer;
        if !top.is_plainly_set(scope) {
            // Layers are numbered as they were read, which is not always their order.
            let mut layers: Vec<u32> =
                work.stack.iter().map(|it| it.layer).filter(|&it| it != DEFAULTS).collect();
            layers.dedup();
            let mut stack = work.stack.clone();
            stack.iter_mut().for_each(|input| {
                input.layer = layers
                    .iter()
                    .zip(1..)
                    .find(|it| *it.0 == input.layer)
                    .map_or(DEFAULTS, |it| it.1);
            });
            // The default counts only if it may choose a variant.
            let own = work.own.filter(|_| {
                stack.iter().any(|it| it.route.iter().any(|it| it.waits_for_variant()))
            });
            let inherited = work.inherited.clone();
            let set_by = self.trial(|it| {
                it.run(Work { shape, scope, stack, inherited, own, overridden: Vec::new() })
            });
            let Some(position) = set_by.checked_sub(1) else { return };
            layer = layers[position as usize];
        }
        let mut all: Vec<Input> = std::mem::take(&mut work.stack).into_iter().collect();
        let kept = all.split_off(all.iter().position(|it| it.layer == layer).unwrap_or(0));
        work.overridden = all;
        work.overridden.splice(..0, self.literal_for_history(work.own));
        (work.stack, work.inherited, work.own) = (kept.into(), None, None);
    }

    pub(super) fn run(&mut self, mut work: Work<'s>) -> Node {
        let Work { shape, mut scope, .. } = work;
        // The inputs that make the value, highest first.
        let (mut used, mut base) = (Stack::default(), None);
        let mut whole = None;
        while let Some(mut input) = work.stack.pop().or_else(|| self.default(&mut work, &mut base))
        {
            match self.normalise(shape, &mut input, scope, !used.is_empty()) {
                Action::Skip => continue,
                Action::Unpack => {
                    self.unpack(input, &mut work.stack);
                    continue;
                }
                Action::Wait => {
                    work.stack.push(input);
                    used.into_iter().rev().for_each(|input| work.stack.push(input));
                    return self.defer(work);
                }
                Action::Merge => {
                    used.push(input);
                    continue;
                }
                Action::Start
                    if !matches!(shape.kind, Kind::Any) || used.iter().all(Input::is_patch) =>
                {
                    used.push(input);
                }
                _ if used.is_empty() => whole = Some(input),
                Action::Refuse => {
                    let refused = self.leaf(shape, input, scope);
                    refused.defect().into_iter().for_each(|it| self.report(it));
                }
                Action::Start | Action::Replace => work.stack.push(input),
            }
            break;
        }
        // What takes the place of a secret is one too, wherever it comes from.
        if work.stack.iter().chain(&work.overridden).any(Input::is_whole_secret) {
            scope.secrecy = Secrecy::Secret;
        }
        let mut node = match whole {
            Some(input) => self.leaf(shape, input, scope),
            None => {
                let has_inputs = !used.is_empty();
                let has_default =
                    base.is_some() || used.top().is_some_and(|it| it.layer == DEFAULTS);
                let (node, is_set) = self.tracking(|it| it.combine(shape, used, base, scope));
                // Inputs that set nothing leave no trace: what lies under them stands.
                let is_kept = shape.section().is_some() && !shape.optional && work.stack.is_empty();
                if has_inputs && !is_set && !has_default && !is_kept {
                    return self.run(work);
                }
                self.check_presence(shape, node, has_default, &work.stack)
            }
        };
        let literal = self.literal_for_history(work.own);
        if !(work.stack.is_empty() && work.overridden.is_empty() && literal.is_none()) {
            let lost = literal.into_iter().chain(work.overridden).chain(work.stack);
            self.keep_history(shape, &mut node, lost.collect(), scope);
        }
        node
    }

    /// The default, as an input or as the `base` that a compound's inputs lie over. It is evaluated
    /// only here, when nothing above it has hidden it.
    fn default(&mut self, work: &mut Work<'s>, base: &mut Option<Node>) -> Option<Input> {
        let node = match (work.inherited.take(), work.own.take()) {
            (Some(inherited), _) => inherited,
            (None, Some(DefaultValue::Literal(value))) => {
                return Some(Input::new(Raw::Written(value.clone()), DEFAULTS));
            }
            (None, own) => self.evaluate(own?, work.shape, work.scope)?,
        };
        if node.is_compound() && !node.has(|it| it.is_whole) {
            *base = Some(node);
            return None;
        }
        Some(Input::new(Raw::Copied(Box::new(node)), DEFAULTS))
    }

    pub(super) fn evaluate(
        &mut self,
        default: &DefaultValue,
        shape: &Shape,
        scope: Scope,
    ) -> Option<Node> {
        let builder =
            Builder { secrecy: scope.secrecy, copies: self.options.copies, variants: None };
        let (evaluate, value, mut node) = defaults::evaluate(default, shape, builder)?;
        let (type_id, slot) = (Any::type_id(&*value), Some(self.instances.len()));
        node.extra().default = Some(Evaluated { evaluate, type_id, slot });
        self.instances.push(Some(value));
        Some(node)
    }

    fn literal_for_history(&self, own: Option<&DefaultValue>) -> Option<Input> {
        let Some(DefaultValue::Literal(value)) = own.filter(|_| self.options.history) else {
            return None;
        };
        Some(Input::new(Raw::Written(value.clone()), DEFAULTS))
    }

    /// Stacks what a table includes under it, each as a layer of its own.
    fn unpack(&mut self, input: Input, stack: &mut Stack) {
        let Raw::Written(value) = input.raw else { return };
        let mut layers = value.into_layers().into_iter().peekable();
        while let Some(value) = layers.next() {
            let is_own = self.is_trial || layers.peek().is_none();
            stack.push(Input::new(
                Raw::Written(value),
                if is_own { input.layer } else { self.next_serial() },
            ));
        }
    }

    /// Builds a list or a table from its inputs, which come highest first, over its typed default.
    fn combine(
        &mut self,
        shape: &'s Shape,
        used: Stack,
        mut base: Option<Node>,
        scope: Scope,
    ) -> Node {
        let mut node = Node { secrecy: scope.secrecy, ..Node::unset() };
        if used.is_empty() && base.is_none() && (shape.optional || shape.section().is_none()) {
            return node;
        } else if let Some(top) = used.iter().next() {
            node.span = top.span();
            if self.path.len() > self.context.limits.depth {
                self.mark(top.layer);
                let too_deep = Diagnostic::new(ProblemKind::Limit, self.context.limits.too_deep());
                return Node { content: Content::broken(too_deep), ..node };
            }
        }
        // A section's keys are its fields' names, which are no secret; a map's may be.
        if shape.identity().is_none() && used.iter().any(Input::is_secret) {
            node.secrecy = Secrecy::Secret;
        }
        let copy = used.top().and_then(Input::copy).map(|it| (it.base, it.extra.clone()));
        let (is_only, transformed) = (used.len() == 1, self.transformed);
        if let Some(section) = shape.section() {
            let own = defaults::of_type(section, base.is_some());
            base = base.or_else(|| self.evaluate(&own?, shape, scope));
        }
        let mut inputs: Vec<Input> = used.into_iter().collect();
        inputs.reverse();
        let untyped = Scope { is_untyped: true, ..scope };
        let parts = base.as_mut().map(|base| std::mem::replace(&mut base.content, Content::Unset));
        let mut keeps_default = true;
        let (content, is_set) = self.tracking(|it| match &shape.kind {
            Kind::List(item) => it.list(item, inputs, parts, scope),
            Kind::Map(item) => it.map((shape, item), inputs, parts, scope, node.is_secret()),
            Kind::Section(section) => it.section(section, inputs, parts, scope),
            Kind::Enum(choice) if choice.tag.is_some() => {
                it.tagged(choice, inputs, parts, scope, (shape.optional, &mut keeps_default))
            }
            Kind::Enum(choice) => {
                it.keyed(choice, inputs, parts, scope, (&mut node, &mut keeps_default))
            }
            _ if super::list::is_list(&inputs) => it.list(Shape::any(), inputs, None, untyped),
            _ => it.map((shape, Shape::any()), inputs, None, untyped, node.is_secret()),
        });
        node.content = content;
        // A layer that changes the variant drops the default.
        if let Some(base) = base.filter(|_| keeps_default) {
            (node.base, node.extra) = (base.base, base.extra);
        }
        match copy.and_then(|(base, extra)| Some((base, extra?))) {
            // A value that only other code can read is kept as it is, unless something changes it.
            Some((base, extra)) if extra.is_whole => {
                if (is_only || !is_set) && transformed == self.transformed {
                    (node.base, node.extra) = (base, Some(extra));
                }
            }
            Some((_, extra)) if extra.copier.is_some() => {
                (node.extra().copier, node.extra().yields) = (extra.copier, extra.yields);
            }
            _ => {}
        }
        if let (Strategy::Unique, Content::List(items)) = (shape.strategy, &mut node.content) {
            super::list::drop_repeats(items);
            node.extra().is_unique = true;
        }
        node
    }

    /// An `Option` of a section is `None` until some key in it has a value. `lost` lies under it.
    fn check_presence(
        &mut self,
        shape: &Shape,
        node: Node,
        has_default: bool,
        lost: &Stack,
    ) -> Node {
        let is_opaque = |it: &Node| matches!(it.content, Content::Opaque);
        if lost.top().and_then(Input::copy).is_some_and(is_opaque)
            && !matches!(shape.default, Some(DefaultValue::Bare(_)))
        {
            let message =
                "what is set replaces the whole default, since its type is not `Serialize`";
            self.report(Diagnostic::new(ProblemKind::Declaration, message).warning());
        }
        let has_fields =
            shape.section().is_some() || matches!(&shape.kind, Kind::Enum(it) if it.tag.is_some());
        if shape.optional
            && has_fields
            && !has_default
            && node.is_compound()
            && !node.sets_something()
        {
            return Node { secrecy: node.secrecy, ..Node::unset() };
        }
        node
    }
}

/// Settles several variables of one layer that name this very setting.
fn settle_variables(shape: &Shape, stack: &mut Stack) {
    let is_own = |it: &Input| it.has_arrived() && it.variable.is_some();
    if stack.iter().filter(|it| is_own(it)).count() < 2 {
        return;
    }
    let mut kept: Vec<Input> = Vec::new();
    for mut input in std::mem::take(stack).into_iter().rev() {
        let is_file = |it: &Input| it.variable.is_some_and(|it| it.is_file);
        let is_empty = |it: &Input| it.as_str() == Some("") && !is_file(it);
        let Some(rival) =
            kept.iter_mut().rfind(|it| is_own(it) && is_own(&input) && it.layer == input.layer)
        else {
            kept.push(input);
            continue;
        };
        if is_file(rival) != is_file(&input) {
            if is_file(&input) {
                std::mem::swap(rival, &mut input);
            }
            if let (Raw::Written(file), false) = (&mut rival.raw, is_empty(&input)) {
                let both =
                    Diagnostic::new(ProblemKind::Duplicate, "is given both directly and as a file");
                file.data = Data::broken(both.hint("unset one of the two").first_at(input.span()));
            }
        // Two names for one list or table would be merged with each other; only the winner counts.
        } else if shape.is_leaf() || is_empty(rival) {
            kept.push(input);
        }
    }
    kept.reverse();
    *stack = kept.into();
}
