//! The state of one merge.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::path::Path;

use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{Input, Stack};
use crate::limits::Budget;
use crate::node::{Content, Instances, Layout, Node};
use crate::path::Segment;
use crate::schema::naming::Naming;
use crate::schema::{DefaultValue, Dialect, Policy, Shape, Transforms, Unknown};
use crate::secrecy::Secrecy;
use crate::source::environment::Variables;
use crate::span::{SourceMap, Span};
use crate::text::Text;
use crate::value::{Value, sealed};

/// What the caller wants of a merge, beyond the values.
#[derive(Clone, Copy, Default)]
pub(crate) struct MergeOptions {
    /// Keep what each value overrode.
    pub history: bool,
    /// Keep a clone of each part of a default, since parts of the tree may be bound by themselves.
    pub copies: bool,
    /// Keep the keys that no field takes.
    pub unknown_keys: bool,
    /// Stands in for every `unknown` attribute.
    pub unknown: Option<Unknown>,
}

/// What the merge needs to know of the load.
#[derive(Clone, Copy)]
pub(crate) struct MergeContext<'a> {
    /// The shape in which a reference's path starts.
    pub root: &'a Shape,
    pub source_map: &'a SourceMap,
    pub naming: &'a Naming,
    pub limits: crate::limits::Limits,
    pub dir: Option<&'a Path>,
    pub home: Option<&'a OsStr>,
    pub keys: &'a [sealed::Key],
}

/// What a value inherits from those that hold it.
#[derive(Clone, Copy)]
pub(super) struct Scope {
    pub secrecy: Secrecy,
    pub policy: Policy,
    /// A list's or a map's transforms apply to its items.
    pub transforms: Transforms,
    /// Whether this is inside a value of no type, rather than that value itself.
    pub is_untyped: bool,
    /// Whether that value is a serde type that hides its fields.
    pub is_opaque: bool,
    /// That of the innermost struct or enum that holds it.
    pub dialect: Dialect,
    /// Whether a file's value must have the very type, as when a variant is chosen by it.
    pub is_exact: bool,
}

impl Scope {
    pub const ROOT: Self = Self {
        secrecy: Secrecy::ByName,
        policy: Policy::NONE,
        transforms: Transforms::NONE,
        is_untyped: false,
        is_opaque: false,
        dialect: Dialect::Native,
        is_exact: false,
    };

    /// The verdict on a scalar here. One from where it was before holds only if it is that of a secret.
    pub fn verdict(&self, before: Secrecy) -> Secrecy {
        if before.is_secret() { before } else { self.secrecy.of_scalar() }
    }

    pub fn enter(self, shape: &Shape) -> Self {
        Self {
            secrecy: self.secrecy.decide("", shape.secrecy),
            policy: shape.policy.under(self.policy),
            transforms: shape.transforms.under(self.transforms),
            is_opaque: self.is_opaque || shape.opaque.is_some(),
            ..self
        }
    }

    /// The scope of a field that its struct shows.
    pub fn of_field(self) -> Self {
        let secrecy = if self.secrecy == Secrecy::Opaque { Secrecy::ByName } else { self.secrecy };
        Self { secrecy, transforms: Transforms::NONE, is_untyped: false, is_opaque: false, ..self }
    }

    /// Whether a table for `shape` is there once it is written, whatever is in it.
    pub fn follows_serde(&self, shape: &Shape) -> bool {
        self.dialect != Dialect::Native || shape.dialect().is_some_and(|it| it != Dialect::Native)
    }
}

/// One setting whose merge is under way.
pub(super) struct Work<'s> {
    pub shape: &'s Shape,
    pub scope: Scope,
    pub stack: Stack,
    /// Its part of the typed default of what holds it.
    pub inherited: Option<Node>,
    /// Its own default, if that applies.
    pub own: Option<&'s DefaultValue>,
    /// The inputs that lost, lowest first.
    pub overridden: Vec<Input>,
}

/// A list or a table whose merge is under way.
pub(super) struct Compound<'s> {
    pub shape: &'s Shape,
    pub scope: Scope,
    /// Lowest first.
    pub inputs: Vec<Input>,
    /// The typed default that they lie over.
    pub base: Option<Node>,
    pub node: Node,
}

impl<'s> Compound<'s> {
    pub fn new(shape: &'s Shape) -> Self {
        Self { shape, scope: Scope::ROOT, inputs: Vec::new(), base: None, node: Node::unset() }
    }

    /// Takes the inputs, and the parts of the default.
    pub fn take(&mut self) -> (Vec<Input>, Content) {
        let parts = self.base.as_mut().map(|it| std::mem::replace(&mut it.content, Content::Unset));
        (std::mem::take(&mut self.inputs), parts.unwrap_or(Content::Unset))
    }
}

/// The variant of an enum that wins, with what is left for its payload.
#[derive(Default)]
pub(super) struct Chosen {
    pub number: Option<usize>,
    pub inputs: Vec<Input>,
    pub default: Option<Node>,
}

/// One try of one variant, for the untagged enum `id` at one place.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Choice {
    pub path: Vec<Segment>,
    pub span: Span,
    pub id: usize,
    pub number: usize,
    pub is_exact: bool,
}

/// A variant that was chosen while references inside it were still to be expanded.
pub(super) struct Tentative {
    pub choice: Choice,
    pub node: Node,
    pub accepts: fn(Node) -> bool,
    /// The position of the first such choice inside it. They come before it.
    pub first_inner: usize,
}

pub(super) struct Merger<'s, 'a> {
    pub context: MergeContext<'a>,
    pub options: MergeOptions,
    /// `None` for a part of a finished tree, which has no references left.
    pub variables: Option<&'a mut Variables>,
    pub budget: Budget,
    /// The results of the references to settings that gave nothing, by their text. They are known only
    /// when a merge is done, and so call for another.
    pub blanks: HashMap<Text, Value>,
    /// Whether a variable has turned out a secret after it was used, which calls for another too.
    pub has_late_secret: bool,
    pub tentative: Vec<Tentative>,
    /// The tentative choices that did not read their references' results. They too call for another merge.
    pub refused: HashSet<Choice>,
    /// The places of the values that are broken whatever their type, such as a secret with no file.
    pub unreadable: HashSet<Span>,
    pub path: Vec<Segment>,
    pub diagnostics: Vec<Diagnostic>,
    pub instances: Instances,
    /// The settings that wait for a reference, each with its path.
    pub pending: Vec<Option<(Work<'s>, Vec<Segment>)>>,
    /// The highest layer that has really set something in the setting at hand; 0 if none has.
    pub set_by: u32,
    /// Whether this is only to learn `set_by`.
    pub is_trial: bool,
    /// How many references to settings trials have passed over.
    pub passed_over: usize,
    /// The last number given to a layer or a table.
    pub serial: u32,
    pub transformed: usize,
    /// How many keys of files no field has taken.
    pub unknown_keys: usize,
}

impl<'s, 'a> Merger<'s, 'a> {
    pub fn new(context: MergeContext<'a>, options: MergeOptions, serial: u32) -> Self {
        let (variables, blanks, path, diagnostics, instances, pending) = Default::default();
        let (budget, set_by, is_trial, transformed) = (Budget::new(context.limits), 0, false, 0);
        Self {
            context,
            options,
            variables,
            budget,
            blanks,
            has_late_secret: false,
            tentative: Vec::new(),
            refused: HashSet::new(),
            unreadable: HashSet::new(),
            path,
            diagnostics,
            instances,
            pending,
            set_by,
            is_trial,
            passed_over: 0,
            serial,
            transformed,
            unknown_keys: 0,
        }
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic.path(&self.path));
    }

    pub fn at<R>(&mut self, step: Option<Segment>, merge: impl FnOnce(&mut Self) -> R) -> R {
        let depth = self.path.len();
        self.path.extend(step);
        let merged = merge(self);
        self.path.truncate(depth);
        merged
    }

    pub fn next_serial(&mut self) -> u32 {
        self.serial += 1;
        self.serial
    }

    /// Takes apart each input that is a copy of a value with one of these layouts.
    pub fn open_copies(inputs: Vec<Input>, layouts: &[&'static Layout]) -> Vec<Input> {
        match inputs.iter().any(|it| it.copy().is_some()) {
            true => inputs
                .into_iter()
                .flat_map(|mut it| it.fields(layouts).unwrap_or_else(|| vec![it]))
                .collect(),
            false => inputs,
        }
    }

    /// Notes that a layer has given a real value.
    pub fn mark(&mut self, layer: u32) {
        self.set_by = self.set_by.max(layer);
    }

    /// Runs `merge`, and says whether any source set something in it.
    pub fn tracking<R>(&mut self, merge: impl FnOnce(&mut Self) -> R) -> (R, bool) {
        let outer = std::mem::take(&mut self.set_by);
        let merged = merge(self);
        let is_set = self.set_by > 0;
        self.mark(outer);
        (merged, is_set)
    }

    /// Whether an untagged enum `accepts` a node. A value that no type could read speaks for no
    /// variant, as a failed reference does.
    pub fn reads(&self, accepts: fn(Node) -> bool, mut node: Node) -> bool {
        node.walk_mut(&mut |it| match &mut it.content {
            Content::Broken(defect) if self.unreadable.contains(&it.span) => {
                defect.diagnostic.kind = ProblemKind::Reference
            }
            _ => {}
        });
        accepts(node)
    }

    /// The highest layer that sets something in `merge`, which leaves no other trace.
    pub fn trial(&mut self, merge: impl FnOnce(&mut Self) -> Node) -> u32 {
        let (diagnostics, instances) = (self.diagnostics.len(), self.instances.len());
        let outer = (self.set_by, self.is_trial, self.budget.clone());
        (self.set_by, self.is_trial) = (0, true);
        merge(self);
        let set_by = self.set_by;
        (self.set_by, self.is_trial, self.budget) = outer;
        self.diagnostics.truncate(diagnostics);
        self.instances.truncate(instances);
        set_by
    }
}
