//! Runs a field's rules and its validator on the value that it was bound to.

use super::binder::Binder;
use super::origins::{Cause, carry_over};
use super::setting::Codec;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::node::{Base, Node};
use crate::path::Segment;
use crate::rules::Checker;
use crate::schema::Field;
use crate::value::Value;

/// A validator, with its error as text.
pub type Validate<T> = fn(&T) -> Result<(), String>;

impl Binder<'_> {
    /// `value` describes what the validator was given for `node`.
    #[cold]
    pub(super) fn failed_validation(
        &mut self,
        node: &Node,
        value: &Node,
        message: &str,
        has_one_place: bool,
    ) {
        let mut diagnostic =
            Diagnostic::new(ProblemKind::Rule, "").quoting(message, &Node::secrets(&[node, value]));
        diagnostic.span = has_one_place.then_some(node.span);
        self.report(diagnostic);
    }
}

#[inline(never)]
pub(super) fn check<T: 'static>(
    field: &Field,
    codec: &Codec<T>,
    validate: Option<Validate<T>>,
    value: &mut T,
    node: &mut Node,
    binder: &mut Binder<'_>,
) {
    let before = binder.errors;
    let describe =
        |value: &T, node: &Node| codec.to_node(value, field.shape.builder(node.builder()));
    if codec.patch.is_none() && binder.records(node) {
        carry_over(node, describe(value, node), Cause::Type);
    }
    if binder.checks_rules && !field.own_rules().is_empty() {
        let reread = |node: &mut Node| {
            let value = Binder::aside(|binder| codec.bind(node, binder))?;
            Some(describe(&value, node))
        };
        if let Some(mut clamped) =
            check_rules(field, node, binder, &reread, &|node| describe(value, node))
        {
            binder.without_hooks(|binder| match clamped.part() {
                Some(_) => codec.patch(value, &mut clamped, binder),
                None => codec.bind(&mut clamped, binder).into_iter().for_each(|new| *value = new),
            });
        }
    }
    if let Some(Err(message)) =
        validate.filter(|_| binder.errors == before && binder.checks_rules).map(|it| it(value))
    {
        binder.failed_validation(node, &describe(value, node), &message, true);
    }
}

/// Checks a field's own rules on its node. If one of them changes the value, the result is the node
/// to patch the value with: its own description, with only those parts changed.
fn check_rules(
    field: &Field,
    node: &mut Node,
    binder: &mut Binder<'_>,
    reread: &dyn Fn(&mut Node) -> Option<Node>,
    describe: &dyn Fn(&Node) -> Node,
) -> Option<Node> {
    let original = node.clone();
    // What a choice is as a value of this type: `https://a.test` is the URL `https://a.test/`.
    let canonical = |choice: &Value| {
        let mut sample = original.clone();
        sample.walk_mut(&mut |it| (it.base, it.extra) = (Base::None, None));
        fill(&mut sample, choice);
        let mut text = None;
        reread(&mut sample)?
            .any(&mut |it| it.as_str().is_some_and(|it| text.replace(it.to_owned()).is_none()));
        text
    };
    let check = |node: &mut Node, diagnostics: &mut Vec<Diagnostic>, path: &mut Vec<Segment>| {
        let mut checker = Checker::new(binder.dir, path, diagnostics, &canonical);
        field
            .own_rules()
            .iter()
            .fold(false, |changed, rule| checker.check(rule, &field.shape, node) | changed)
    };
    let first = binder.diagnostics.len();
    let is_changed = check(node, binder.diagnostics, &mut binder.path);
    binder.errors += binder.diagnostics[first..].iter().filter(|it| !it.is_warning).count();
    if !is_changed {
        return None;
    }
    let mut clamped = original.clone();
    carry_over(&mut clamped, describe(&original), Cause::Type);
    check(&mut clamped, &mut Vec::new(), &mut Vec::new());
    binder.changes += 1;
    Some(clamped)
}

/// Puts `scalar` in place of each scalar in `node`.
fn fill(node: &mut Node, scalar: &Value) {
    if node.as_str().is_some() {
        node.content = Node::of(scalar.clone()).content;
    }
    node.steps_mut(&mut |_, inner| fill(inner, scalar));
}
