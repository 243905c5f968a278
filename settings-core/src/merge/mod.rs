//! Merges all layers into one tree, spelt and laid out as the schema says.
//!
//! The merge walks the schema once. At each setting it has what every layer gave for it, as a
//! stack, and reads that from the top until some value leaves no room for those below. Seeing all
//! layers at once is what lets an enum's tag come from any of them.
//!
//! In the result a section has one entry for each field, in the order declared, so the binder needs
//! no look-ups; its unknown keys follow those.

mod collection;
mod leaf;
mod meaning;
mod references;
mod secrecy;
mod section;
mod text;
mod variant;

use std::collections::HashSet;

use self::meaning::Meaning;
use crate::fault::Fault;
use crate::path::Segment;
use crate::place::{At, Places};
use crate::schema::{Fallback, Kind, Mend, Policy, Secrecy, Shape, Strategy, Unknown};
use crate::source::{Gathered, Request};
use crate::value::{Data, KeyKind, Marks, Value, sealed};

/// What the caller wants of a merge, beyond the values.
#[derive(Clone, Copy, Default)]
pub(crate) struct Wishes {
    /// Keep what each value overrode.
    pub history: bool,
    /// Put a picture of each typed default that applies in the tree.
    pub typed_defaults: bool,
    /// Keep the keys that no field takes.
    pub unknown_keys: bool,
    /// Stands in for every `unknown` attribute.
    pub unknown: Option<Unknown>,
}

/// What the merge needs to know of the load.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings<'a> {
    pub places: &'a Places,
    pub limits: crate::limits::Limits,
    pub dir: Option<&'a std::path::Path>,
    pub home: Option<&'a std::ffi::OsStr>,
    pub keys: &'a [sealed::Key],
}

/// Merges what the sources gave, and expands its references.
pub(crate) fn merge_load(
    request: Request<'_>,
    gathered: &mut Gathered,
    mut wishes: Wishes,
) -> Value {
    // A reference may be to a default, or to a key that is there only to be referred to.
    wishes.typed_defaults |= request.interpolates;
    wishes.unknown_keys |= request.interpolates;
    let surroundings = Surroundings {
        places: &gathered.places,
        limits: request.limits,
        dir: request.dir,
        home: request.environment.home(),
        keys: &gathered.keys,
    };
    let mut merger = Merger::new(surroundings, wishes, &[], &mut gathered.faults);
    let shape = &request.matcher.schema.shape;
    let mut stack = std::mem::take(&mut gathered.inputs);
    // With no input at all, a map or an untyped tree is empty rather than missing.
    if stack.is_empty() && shape.default.is_none() && shape.takes_any_key() {
        stack.push(Value::empty_table());
    }
    let mut tree = merger.merge_stack(shape, stack, Scope::ROOT);
    if !merger.pending.is_empty() {
        references::expand(&mut merger, &mut tree, &mut gathered.variables, &mut gathered.budget);
    }
    merger.conceal_aliases(&mut tree);
    tree
}

/// Spells a part of an untyped tree, which stands at `path`, as `shape` does.
pub(crate) fn merge_part(
    surroundings: Surroundings<'_>,
    shape: &Shape,
    part: Value,
    path: &[Segment],
    unknown: Option<Unknown>,
    faults: &mut Vec<Fault>,
) -> Value {
    let is_secret =
        |step: &Segment| matches!(step, Segment::Key(key) if crate::spelling::names_a_secret(key));
    let secrecy = if path.iter().any(is_secret) { Secrecy::Secret } else { Secrecy::ByName };
    let wishes = Wishes { unknown, ..Wishes::default() };
    Merger::new(surroundings, wishes, path, faults).merge(
        shape,
        part,
        Scope { secrecy, ..Scope::ROOT },
    )
}

/// What a value inherits from those that hold it.
#[derive(Clone, Copy)]
struct Scope<'s> {
    secrecy: Secrecy,
    policy: Policy,
    /// A list's or a map's mends, which apply to its items.
    mends: &'s [Mend],
    /// Whether this is inside a value of no type, rather than that value itself.
    is_untyped: bool,
}

impl<'s> Scope<'s> {
    const ROOT: Self =
        Self { secrecy: Secrecy::ByName, policy: Policy::NONE, mends: &[], is_untyped: false };

    fn enter(self, shape: &'s Shape) -> Self {
        Self {
            secrecy: match (self.secrecy, shape.secrecy) {
                (Secrecy::Secret, _)
                | (_, Secrecy::ByName)
                | (Secrecy::Public, Secrecy::Veiled) => self.secrecy,
                (_, own) => own,
            },
            policy: shape.policy.under(self.policy),
            mends: if shape.mends.is_empty() { self.mends } else { &shape.mends },
            is_untyped: self.is_untyped,
        }
    }

    fn is_secret(self) -> bool {
        self.secrecy == Secrecy::Secret
    }
}

struct Merger<'s, 'a> {
    around: Surroundings<'a>,
    wishes: Wishes,
    path: Vec<Segment>,
    faults: &'a mut Vec<Fault>,
    pending: Vec<references::Pending<'s>>,
    /// The places of the YAML scalars that stand in a secret setting and elsewhere too.
    secret_aliases: HashSet<At>,
    /// Numbers the scalars of typed defaults, so that a reference can say which it used.
    typed_scalars: u32,
    unknown_keys: usize,
}

impl<'s, 'a> Merger<'s, 'a> {
    fn new(
        around: Surroundings<'a>,
        wishes: Wishes,
        path: &[Segment],
        faults: &'a mut Vec<Fault>,
    ) -> Self {
        let (pending, secret_aliases) = Default::default();
        let path = path.to_vec();
        Self {
            around,
            wishes,
            path,
            faults,
            pending,
            secret_aliases,
            typed_scalars: 0,
            unknown_keys: 0,
        }
    }

    /// Merges a node with those below it.
    fn merge(&mut self, shape: &'s Shape, mut node: Value, outer: Scope<'s>) -> Value {
        // Most settings are one scalar from one layer, and need no stack.
        if node.below.is_none()
            && shape.is_leaf()
            && !(self.wishes.history && shape.default.is_some())
        {
            let scope = outer.enter(shape);
            if node.is_absent() && shape.default.is_none() {
                return node;
            } else if node.style().is_some()
                && !node.marks.has(Marks::TEMPLATE)
                && self.meaning(shape, &mut node, scope, false) == Meaning::Whole
            {
                self.finish_leaf(shape, &mut node, scope);
                return node;
            }
        }
        self.merge_stack(shape, node.into_stack(), outer)
    }

    fn merge_at(
        &mut self,
        step: Segment,
        shape: &'s Shape,
        node: Value,
        scope: Scope<'s>,
    ) -> Value {
        self.path.push(step);
        let merged = self.merge(shape, node, scope);
        self.path.pop();
        merged
    }

    fn merge_stack(&mut self, shape: &'s Shape, mut stack: Vec<Value>, outer: Scope<'s>) -> Value {
        let scope = outer.enter(shape);
        let mut wants_default = !stack.first().is_some_and(|lowest| lowest.at.is_default());
        // The inputs that make the value, highest first.
        let mut used: Vec<Value> = Vec::with_capacity(stack.len());
        let mut is_whole = false;
        loop {
            if stack.is_empty() && std::mem::take(&mut wants_default) {
                stack.extend(self.default(shape, !used.is_empty()));
            }
            let Some(mut input) = stack.pop() else { break };
            if shape.strategy == Strategy::Replace && self.is_replaced(shape, &used, &input) {
                stack.push(input);
                break;
            } else if references::template_in(shape, &mut input).is_some() {
                stack.extend(std::iter::once(input).chain(used.into_iter().rev()));
                return self.defer(shape, stack, outer);
            }
            match self.meaning(shape, &mut input, scope, !used.is_empty()) {
                Meaning::Nothing => continue,
                Meaning::Part => {
                    used.push(input);
                    continue;
                }
                Meaning::Base
                    if !matches!(shape.kind, Kind::Any)
                        || used.iter().all(collection::is_patch) =>
                {
                    used.push(input);
                }
                _ if used.is_empty() => {
                    used.push(input);
                    is_whole = true;
                }
                Meaning::Unusable => {
                    self.finish_leaf(shape, &mut input, scope);
                    input.defect().into_iter().for_each(|fault| self.report(fault));
                }
                Meaning::Base | Meaning::Whole => stack.push(input),
            }
            break;
        }
        used.reverse();
        let mut merged = match used.pop_if(|_| is_whole) {
            Some(mut whole) => {
                self.finish_leaf(shape, &mut whole, scope);
                whole
            }
            None => self.combine(shape, used, scope),
        };
        if let (true, true, Some(Fallback::Literal(default))) =
            (self.wishes.history, wants_default, &shape.default)
        {
            stack.insert(0, default.clone());
        }
        self.keep_history(shape, &mut merged, stack, scope);
        merged
    }

    /// Whether `merge = "replace"` hides `input`: it is not of the layer that is on top.
    fn is_replaced(&self, shape: &Shape, used: &[Value], input: &Value) -> bool {
        let is_other_layer = |top: &Value| self.layer(top) != self.layer(input);
        !matches!(shape.kind, Kind::List(_)) && used.first().is_some_and(is_other_layer)
    }

    fn layer(&self, value: &Value) -> u32 {
        self.around.places.get(value.at).layer
    }

    /// The default as an input. A typed one is evaluated only if the merge has a use for it: the
    /// binder evaluates it again for the value itself.
    fn default(&mut self, shape: &Shape, is_under_others: bool) -> Option<Value> {
        match shape.default.as_ref()? {
            Fallback::Literal(value) => Some(value.clone()),
            Fallback::Typed(_)
                if is_under_others
                    && shape.strategy == Strategy::Replace
                    && !matches!(shape.kind, Kind::List(_)) =>
            {
                None
            }
            Fallback::Typed(picture) => {
                let has_use = is_under_others
                    || self.wishes.typed_defaults
                    || !shape.mends.is_empty()
                    || shape.section().is_some();
                let mut default = has_use.then(|| self.picture(shape.default_picture(*picture)))?;
                shape.vet(&mut default);
                if is_under_others
                    && matches!(default.data, Data::Opaque)
                    && !shape.has_bare_default
                {
                    let message =
                        "what is set replaces the whole default, since its type is not `Serialize`";
                    self.report(
                        Fault::new(crate::fault::ProblemKind::Declaration, message).warning(),
                    );
                }
                Some(default)
            }
        }
    }

    fn picture(&mut self, mut value: Value) -> Value {
        value.walk_mut(&mut |node| {
            node.marks.add(Marks::TYPED);
            self.typed_scalars += 1;
            node.at = At::DEFAULT.with_offset(self.typed_scalars);
        });
        value
    }

    /// Builds a list or a table from its inputs, lowest first.
    fn combine(&mut self, shape: &'s Shape, inputs: Vec<Value>, scope: Scope<'s>) -> Value {
        let Some(top) = inputs.last() else {
            // A section whose fields all have defaults need not appear.
            return match shape.section().filter(|_| !shape.optional) {
                Some(section) => Value::new(self.section(section, inputs, scope)),
                None => Value::absent(),
            };
        };
        let mut merged = Value::absent().placed(top.at);
        if self.path.len() > self.around.limits.depth {
            let fault = Fault::new(crate::fault::ProblemKind::Limit, self.around.limits.too_deep());
            return merged.with_data(Data::broken(fault));
        }
        let has_default = inputs[0].at.is_default();
        if inputs[0].marks.has(Marks::TYPED) {
            merged.marks.add(Marks::PATCH);
        }
        // A section's keys are its fields' names, which are no secret; a map's may be.
        let is_secret = scope.is_secret() || inputs.iter().any(Value::is_secret);
        if is_secret && matches!(shape.kind, Kind::List(_) | Kind::Map(_) | Kind::Any) {
            merged.marks.add(Marks::SECRET);
        }
        let untyped = Scope { is_untyped: true, ..scope };
        merged.data = match &shape.kind {
            Kind::List(item) => self.list(item, inputs, shape.strategy, scope, &mut merged.marks),
            Kind::Map(item) => self.map(item, inputs, scope, is_secret),
            Kind::Section(section) => self.section(section, inputs, scope),
            Kind::Enum(choice) => self.variant(choice, inputs, scope, &mut merged),
            _ if collection::is_list(&inputs) => {
                self.list(Shape::any(), inputs, Strategy::Usual, untyped, &mut merged.marks)
            }
            _ => self.map(Shape::any(), inputs, untyped, is_secret),
        };
        if shape.optional && !has_default && matches!(merged.data, Data::Table(_)) {
            let has_fields = matches!(shape.kind, Kind::Section(_))
                || matches!(&shape.kind, Kind::Enum(it) if it.tag.is_some());
            if has_fields && !sets_something(&merged) {
                return Value::absent();
            }
        }
        merged
    }

    fn report(&mut self, fault: Fault) {
        self.faults.push(fault.path(&self.path));
    }
}

/// Whether a source, not a default, gave some setting in this merged node a value.
fn sets_something(merged: &Value) -> bool {
    match &merged.data {
        Data::Absent | Data::Null => false,
        Data::Table(entries) => entries
            .iter()
            .any(|entry| entry.kind != KeyKind::Unknown && sets_something(&entry.value)),
        _ => !merged.at.is_default(),
    }
}
