//! Merges one setting: finds the inputs that count, and the default that lies under them.

use std::any::Any;

use super::defaults;
use super::merger::{Compound, Merger, Scope, Work};
use super::normalise::{Action, is_normal};
use super::precedence::settle_variables;
use super::untagged::is_for_variant;
use crate::input::{DEFAULTS, Input, Raw, Stack};
use crate::node::{Barrier, Builder, Content, Evaluated, Extra, Node};
use crate::schema::{DefaultValue, Dialect, Kind, Policy, Shape, Strategy, Transforms};
use crate::secrecy::Secrecy;
use crate::span::Span;
use crate::value::{Data, Marks, Style, Value};

/// Each level at which layers are also joined doubles the work for those inside it.
const MAX_JOINED_DEPTH: usize = 12;

impl Input {
    pub(super) fn is_null(&self) -> bool {
        match &self.raw {
            Raw::Written(value) => value.is_null(),
            Raw::Copied(node) => node.is_none(),
        }
    }
}

fn stacked<'i>(inputs: impl Iterator<Item = &'i Input>) -> Stack {
    Vec::from_iter(inputs.cloned()).into()
}

/// Whether only paths such as `hosts[0]` set a hidden value.
fn is_positional(work: &Work<'_>, inputs: &[Input]) -> bool {
    work.scope.is_opaque
        && matches!(work.shape.kind, Kind::Any)
        && !inputs.is_empty()
        && inputs.iter().all(|it| it.position().is_some())
}

/// Whether this is text that no file has quoted.
fn is_unquoted(input: &Input) -> bool {
    matches!(&input.raw, Raw::Written(Value { data: Data::Scalar(_, style), span, .. })
        if *style == Style::Text || span.offset == Span::NO_OFFSET)
}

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
            self.warn_of_both_forms(shape, &work.stack);
        }
        if shape.strategy == Strategy::Replace && !self.is_trial {
            self.keep_top_layer(&mut work);
        }
        self.run(&mut work)
    }

    /// What [`merge`](Self::merge) would give if `stack` has only scalars that need nothing done to
    /// them, as most do.
    #[inline(always)]
    pub(super) fn shortcut(
        &mut self,
        shape: &Shape,
        stack: &mut Stack,
        outer: &Scope,
    ) -> Option<Node> {
        let is_plain = |policy: &Policy| !policy.strict && policy.none.is_none();
        let is_as_written = shape.is_leaf()
            && !matches!(shape.kind, Kind::Enum(_) | Kind::ByteSize)
            && shape.transforms == Transforms::NONE
            && outer.transforms == Transforms::NONE
            && is_plain(&shape.policy)
            && is_plain(&outer.policy)
            && !outer.is_exact;
        let (lower, top) = stack.split_top()?;
        let loses_quietly = |it: &Input| it.layer != top.layer && is_normal(it) && !it.is_secret();
        if !(is_as_written && is_normal(top) && lower.iter().all(loses_quietly))
            || self.options.history && (shape.default.is_some() || !lower.is_empty())
        {
            return None;
        }
        let Raw::Written(value) = &mut top.raw else { return None };
        self.mark(top.layer);
        let mut node = Node::of(value.take());
        node.secrecy = Scope { secrecy: outer.secrecy.decide("", shape.secrecy), ..*outer }
            .verdict(node.secrecy);
        Some(node)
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
        // To serde a flattened `Option` is `Some` if it can be made, even of no keys.
        let is_open = match shape.optional {
            true => outer.dialect == Dialect::Serde,
            false => shape.takes_any_key() || matches!(shape.kind, Kind::Untagged(_)),
        };
        if !merged.is_unset() || !is_open {
            return merged;
        }
        let empty = Input::new(Raw::Written(Value::empty_table()), DEFAULTS);
        self.merge(shape, Stack::of(empty), None, outer)
    }

    pub(super) fn run(&mut self, work: &mut Work<'s>) -> Node {
        loop {
            let mut compound = Compound::new(work.shape);
            let mut node = match self.select(work, &mut compound) {
                Some(node) => node,
                None => {
                    let others = self.alternatives(&compound.inputs, work);
                    let is_positional = is_positional(work, &compound.inputs);
                    // Inputs that set nothing leave no trace: what lies under them stands.
                    if !self.combine(&mut compound, work) {
                        continue;
                    }
                    // Binding may find the rest of such a list under another of the field's names.
                    if is_positional {
                        compound.node.marks.add(Marks::LOOSE);
                    }
                    if let Some(Extra { overrides, is_hollow, joined, .. }) = others {
                        let extra = compound.node.extra();
                        (extra.overrides, extra.is_hollow, extra.joined) =
                            (overrides, is_hollow, joined);
                    }
                    compound.node
                }
            };
            // An untagged enum leaves the inputs of another sort than its variant.
            if matches!(work.shape.kind, Kind::Untagged(_)) {
                compound.inputs.into_iter().for_each(|it| work.stack.push(it));
            }
            self.keep_history(&mut node, work);
            return node;
        }
    }

    /// Reads the stack from the top, until some value leaves no room for those below. Gives the
    /// node if that is one value; the parts of a list or a table go into `compound` instead.
    fn select(&mut self, work: &mut Work<'s>, compound: &mut Compound<'s>) -> Option<Node> {
        let (shape, used, mut whole) = (work.shape, &mut compound.inputs, None);
        let mut was_empty = false;
        // Variables for what is inside a table are normalised where they arrive.
        if matches!(shape.kind, Kind::Section(_) | Kind::Map(_))
            && !work.stack.iter().any(Input::has_arrived)
        {
            *used = work.stack.take_all();
            used.reverse();
        }
        while let Some(mut input) =
            work.stack.pop().or_else(|| self.default(work, !used.is_empty(), &mut compound.base))
        {
            was_empty = self.is_trial && input.variable.is_some() && input.is_empty_text();
            let mut action = self.normalise(shape, &mut input, work.scope, !used.is_empty());
            // A path's position says that a hidden value is a list, so the text under it spells one.
            if action == Action::Replace
                && is_positional(work, used)
                && !input.is_blank()
                && let Some(list) = self.spelt(&input, true).filter(Input::is_list)
            {
                (input, action) = (list, Action::Start);
            }
            match action {
                Action::Skip => {}
                Action::Unpack => self.unpack(input, &mut work.stack),
                Action::Wait => {
                    std::iter::once(input)
                        .chain(used.drain(..).rev())
                        .for_each(|it| work.stack.push(it));
                    return Some(self.defer(work));
                }
                Action::Merge => used.push(input),
                Action::Start
                    if !matches!(shape.kind, Kind::Any | Kind::Untagged(_))
                        || used.iter().all(|it| it.keeps_list(shape)) =>
                {
                    used.push(input)
                }
                _ if used.is_empty() => whole = Some(input),
                Action::Refuse => {
                    let refused = self.leaf(shape, input, work.scope);
                    refused.defect().into_iter().for_each(|it| self.report(it));
                }
                Action::Start | Action::Replace => work.stack.push(input),
            }
            if matches!(action, Action::Start | Action::Replace | Action::Refuse) {
                break;
            }
        }
        used.reverse();
        // What takes the place of a secret is one too, wherever it comes from.
        if work.stack.iter().chain(&work.overridden).any(Input::is_whole_secret) {
            work.scope.secrecy = Secrecy::Secret;
        }
        let whole = whole?;
        // An empty variable clears an `Option`, but chooses no variant and replaces no table for that.
        if !(was_empty && whole.is_null()) {
            self.mark(whole.layer);
        }
        if is_for_variant(shape, &whole) {
            used.push(whole);
            return None;
        }
        // Only binding shows whether a type that hides its fields takes the empty text, or a null.
        let may_be_unset = whole.is_blank() || !shape.optional && whole.is_null();
        let may_be_unset = may_be_unset && work.scope.is_opaque && whole.layer != DEFAULTS;
        let lower = may_be_unset.then(|| self.aside(work.stack.clone(), work));
        let is_over_others = work.scope.is_opaque && !work.stack.is_empty() && is_unquoted(&whole);
        let table = is_over_others.then(|| self.spelt(&whole, false)).flatten();
        let joined = table.map(|it| self.aside(stacked(work.stack.iter().chain([&it])), work));
        let mut node = self.leaf(shape, whole, work.scope);
        if let Some(joined) = joined {
            node.extra().joined = Some((Barrier::Text, Box::new(joined)));
        }
        if let Some(lower) = lower.filter(|it| !it.is_unset()) {
            node.extra().overrides = Some(Box::new(lower));
        }
        Some(node)
    }

    /// What a type that hides its fields may get in place of the table that `inputs` make.
    fn alternatives(&mut self, inputs: &[Input], work: &Work<'s>) -> Option<Extra> {
        if !work.scope.is_opaque || !matches!(work.shape.kind, Kind::Any) || inputs.is_empty() {
            return None;
        }
        // A table that a file has is there, if nothing else is, even with only nulls in it.
        let is_hollow = inputs.iter().all(Input::is_hollow)
            && (!work.stack.is_empty() || !inputs.iter().any(Input::has_arrived));
        let lower = (is_hollow && !work.stack.is_empty())
            .then(|| Box::new(self.aside(work.stack.clone(), work)));
        let joined = self.join(inputs, work);
        (is_hollow || joined.is_some()).then(|| Extra {
            overrides: lower,
            is_hollow,
            joined,
            ..Extra::default()
        })
    }

    /// What `inputs` give with the rest of the stack, if the scalar under them does not hide that.
    fn join(&mut self, inputs: &[Input], work: &Work<'s>) -> Option<(Barrier, Box<Node>)> {
        let mut below = work.stack.iter();
        let scalar = below.next_back().filter(|it| it.has_arrived() && !inputs[0].is_list())?;
        let (barrier, spelt) = match (scalar.is_null(), scalar.is_blank()) {
            _ if self.path.len() > MAX_JOINED_DEPTH => return None,
            (false, false) => {
                (Barrier::Text, Some(self.spelt(scalar, inputs.iter().all(Input::is_patch))?))
            }
            _ if work.shape.optional || work.stack.len() == 1 => return None,
            (true, _) => (Barrier::Null, None),
            (_, true) => (Barrier::Blank, None),
        };
        Some((barrier, Box::new(self.aside(stacked(below.chain(&spelt).chain(inputs)), work))))
    }

    /// What another stack would give. An error in it counts only if it is read.
    fn aside(&mut self, stack: Stack, work: &Work<'s>) -> Node {
        let (inherited, first) = (work.inherited.clone(), self.diagnostics.len());
        let mut node = self.run(&mut Work { stack, inherited, overridden: Vec::new(), ..*work });
        if let Some(error) = self.diagnostics.drain(first..).find(|it| !it.is_warning) {
            node.content = Content::broken(error);
        }
        node
    }

    /// The default, as an input or as the `base` that a compound's inputs lie over. It is evaluated
    /// only here, when nothing above it has hidden it.
    fn default(
        &mut self,
        work: &mut Work<'s>,
        is_set: bool,
        base: &mut Option<Node>,
    ) -> Option<Input> {
        if is_set && defaults::gives_way(work.shape, work.own, work.inherited.as_ref()) {
            return None;
        }
        let node = match (work.inherited.take(), work.own.take()) {
            (Some(inherited), _) => inherited,
            (None, Some(DefaultValue::Literal(value))) => {
                return Some(Input::new(Raw::Written(value.clone()), DEFAULTS));
            }
            (None, own) => self.evaluate(own?, work.shape, work.scope)?,
        };
        if node.is_compound()
            && !node.has(|it| it.is_whole)
            && !matches!(work.shape.kind, Kind::Custom)
        {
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

    pub(super) fn literal_for_history(&self, own: Option<&DefaultValue>) -> Option<Input> {
        let Some(DefaultValue::Literal(value)) = own.filter(|_| self.options.history) else {
            return None;
        };
        Some(Input::new(Raw::Written(value.clone()), DEFAULTS))
    }

    /// Stacks what a table includes under it, each as a layer of its own.
    pub(super) fn unpack(&mut self, mut input: Input, stack: &mut Stack) {
        let (Raw::Written(Value { data: Data::Layers(layers), .. }), []) =
            (&mut input.raw, &input.route[..])
        else {
            return stack.push(input);
        };
        let mut layers = std::mem::take(layers).into_iter().peekable();
        // The file's earlier keys with dots are its own too, and go over what it includes.
        let is_dotted = |it: &Input| {
            it.layer == input.layer && !it.has_arrived() && it.span().source == input.span().source
        };
        let mut dotted = Vec::new();
        while stack.top().is_some_and(is_dotted) {
            dotted.extend(stack.pop());
        }
        while let Some(value) = layers.next() {
            if layers.peek().is_none() && value.span == input.span() {
                dotted.drain(..).rev().for_each(|it| stack.push(it));
            }
            let is_own = self.is_trial || layers.peek().is_none() && dotted.is_empty();
            stack.push(Input::new(
                Raw::Written(value),
                if is_own { input.layer } else { self.next_serial() },
            ));
        }
        dotted.into_iter().rev().for_each(|it| stack.push(it));
    }
}
