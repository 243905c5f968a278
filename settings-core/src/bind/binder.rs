//! The state of one binding.

use std::any::TypeId;
use std::path::Path;

use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::node::{Builder, Content, Instances, Node};
use crate::path::Segment;
use crate::schema::Shape;

/// Where the binding is, and what has gone wrong so far.
pub struct Binder<'a> {
    pub(super) path: Vec<Segment>,
    pub(super) diagnostics: &'a mut Vec<Diagnostic>,
    /// How many of the diagnostics that this binder added are errors.
    pub(super) errors: usize,
    pub(super) dir: Option<&'a Path>,
    instances: Instances,
    /// False once a source has failed: a type's hooks would see values that it should have set.
    pub(crate) runs_hooks: bool,
    pub(super) checks_rules: bool,
    /// Whether each node is to get the text of the value that it became.
    pub(crate) records: bool,
    /// How many values a hook or a rule may have changed.
    pub(super) changes: usize,
    /// Whether the struct at hand has serde's meaning for a section that is absent.
    pub(super) follows_serde: bool,
}

impl<'a> Binder<'a> {
    pub(crate) fn new(
        path: &[Segment],
        diagnostics: &'a mut Vec<Diagnostic>,
        dir: Option<&'a Path>,
        instances: Instances,
    ) -> Self {
        let (path, runs_hooks, checks_rules) = (path.to_vec(), true, true);
        Self {
            path,
            diagnostics,
            errors: 0,
            dir,
            instances,
            runs_hooks,
            checks_rules,
            records: false,
            changes: 0,
            follows_serde: false,
        }
    }

    /// Reads something that is no setting, such as a key or a choice, with no effect on the load.
    pub(super) fn aside<R>(bind: impl FnOnce(&mut Binder<'_>) -> R) -> R {
        Binder::new(&[], &mut Vec::new(), None, Vec::new()).without_hooks(|binder| {
            binder.records = true;
            bind(binder)
        })
    }

    /// As [`aside`](Self::aside), with the reason if there is no value.
    pub(super) fn attempt<T>(
        bind: impl FnOnce(&mut Binder<'_>) -> Option<T>,
    ) -> Result<T, Diagnostic> {
        let mut diagnostics = Vec::new();
        let bound = bind(&mut Binder::new(&[], &mut diagnostics, None, Vec::new()));
        bound.ok_or_else(|| diagnostics.pop().unwrap_or_else(|| Diagnostic::invalid("not valid")))
    }

    /// For a value that has had its hooks and rules already.
    pub(super) fn without_hooks<R>(&mut self, bind: impl FnOnce(&mut Self) -> R) -> R {
        let outer = (self.runs_hooks, self.checks_rules);
        (self.runs_hooks, self.checks_rules) = (false, false);
        let bound = bind(self);
        (self.runs_hooks, self.checks_rules) = outer;
        bound
    }

    pub(super) fn succeeds(&mut self, bind: impl FnOnce(&mut Self)) -> bool {
        let before = self.errors;
        bind(self);
        self.errors == before
    }

    /// The default that starts at `node`, if it is a `T`. The node is then part of that value.
    pub(super) fn take_default<T: 'static>(&mut self, node: &mut Node) -> Option<T> {
        let default = node.extra.as_mut()?.default.take_if(|it| it.type_id == TypeId::of::<T>())?;
        let kept = default.slot.and_then(|slot| self.instances.get_mut(slot)?.take());
        let value = kept.unwrap_or_else(|| (default.evaluate)(Builder::default()).0);
        value.downcast().ok().map(|value| *value)
    }

    /// Whether `node` is to get the text of its value. A secret's does, for messages to be scrubbed of.
    pub(super) fn records(&self, node: &Node) -> bool {
        self.records || node.is_secret()
    }

    pub(super) fn report(&mut self, diagnostic: Diagnostic) {
        self.errors += usize::from(!diagnostic.is_warning);
        self.diagnostics.push(diagnostic.path(&self.path));
    }

    pub(super) fn at<R>(&mut self, step: Segment, bind: impl FnOnce(&mut Self) -> R) -> R {
        self.path.push(step);
        let bound = bind(self);
        self.path.pop();
        bound
    }

    /// Reports why `node` gives no value of `shape`, with a hint for the case that it is just wrong.
    #[cold]
    pub(super) fn refuse(&mut self, node: &Node, shape: &Shape, hint: Option<String>) {
        let diagnostic = match &node.content {
            Content::Unset => {
                let missing = Diagnostic::new(ProblemKind::Missing, "missing");
                // A null in a list has a place.
                if node.span.is_default() { missing } else { missing.at(node.span) }
            }
            Content::Opaque | Content::Pending(_) => Self::uncopied(node),
            _ => node.defect().unwrap_or_else(|| {
                let mut diagnostic = shape.mismatch(&node.to_shallow_value());
                diagnostic.hint = diagnostic.hint.take().or(hint);
                diagnostic
            }),
        };
        self.report(diagnostic);
    }

    /// The problem with a typed value that is wanted in a second place, and cannot be had there.
    pub(super) fn uncopied(node: &Node) -> Diagnostic {
        let message =
            "takes a default that cannot be copied here: its type is another, or is not `Clone`";
        let kind =
            if node.span.is_default() { ProblemKind::Declaration } else { ProblemKind::Reference };
        Diagnostic::new(kind, message).at(node.span)
    }

    /// The text of a scalar, or else the reason that there is none.
    pub(super) fn text<'v>(&mut self, node: &'v Node, shape: fn() -> Shape) -> Option<&'v str> {
        if node.as_str().is_none() {
            self.refuse(node, &shape(), None);
        }
        node.as_str()
    }

    /// Reports that code which is not ours has refused `node`.
    #[cold]
    pub(super) fn refused_by(&mut self, node: &Node, message: &str, foreign: &str) {
        let diagnostic = Diagnostic::invalid(message).quoting(foreign, &Node::secrets(&[node]));
        self.report(if node.as_str().is_some() {
            diagnostic.found(node)
        } else {
            diagnostic.at(node.span)
        });
    }

    /// Reports each broken node in a tree, except under keys that no field takes.
    pub(crate) fn report_defects(&mut self, node: &mut Node) {
        node.defect().into_iter().for_each(|diagnostic| self.report(diagnostic));
        node.steps_mut(&mut |step, inner| {
            let depth = self.path.len();
            self.path.extend(step);
            self.report_defects(inner);
            self.path.truncate(depth);
        });
    }
}
