//! Builds a list or a table from its inputs, over its typed default.

use super::defaults;
use super::list::{is_list, make_unique};
use super::merger::{Compound, Merger, Work};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{DEFAULTS, Input, Raw};
use crate::node::{Content, Node};
use crate::schema::{DefaultValue, Dialect, Kind, Shape, Strategy};
use crate::secrecy::Secrecy;
use crate::span::Span;
use crate::value::Marks;

impl<'s> Merger<'s, '_> {
    /// Fills in the compound's node. False if there were inputs, and they set nothing.
    pub(super) fn combine(&mut self, compound: &mut Compound<'s>, work: &Work<'s>) -> bool {
        let (shape, inputs) = (compound.shape, &compound.inputs);
        (compound.scope, compound.node.secrecy) = (work.scope, work.scope.secrecy);
        let has_default =
            compound.base.is_some() || inputs.first().is_some_and(|it| it.layer == DEFAULTS);
        // A section whose fields all have defaults need not appear.
        let is_implied = shape.section().is_some() && !shape.optional;
        if inputs.is_empty() && !has_default && !is_implied {
            return true;
        }
        // A table that a file has is there, if nothing else is, even with only nulls in it.
        let is_written = inputs.iter().any(Input::has_arrived);
        let is_there = is_written && (!shape.optional || work.scope.follows_serde(shape));
        // If the inputs set nothing, a default that gave way to them is back, or serde finds no section.
        let has_other_outcome =
            work.own.is_some() || work.inherited.is_some() || work.scope.dialect != Dialect::Native;
        let stands = has_default
            || inputs.is_empty()
            || (is_implied && !has_other_outcome || is_there) && work.stack.is_empty();
        let is_absent = inputs.is_empty() && !has_default && work.scope.dialect != Dialect::Native;
        let empty_table = inputs
            .iter()
            .rfind(|it| it.has_arrived())
            .filter(|it| it.is_empty_table())
            .map(Input::span);
        if let Kind::Untagged(choice) = &shape.kind {
            let (node, is_set) = self.tracking(|it| it.untagged(choice, compound, work, is_there));
            compound.node = node;
            return is_set || stands;
        }
        let unknown_keys = self.unknown_keys;
        let copy = inputs.first().and_then(Input::copy).map(|it| (it.base, it.extra.clone()));
        let (is_only, transformed) = (inputs.len() == 1, self.transformed);
        let (content, is_set) = self.tracking(|it| match &shape.kind {
            _ if !it.open(compound) => compound.node.take().content,
            Kind::List(item) => it.list(item, compound),
            Kind::Map(item) => it.map(item, compound),
            Kind::Section(section) => it.section(section, compound),
            Kind::Enum(choice) if choice.tag.is_some() => it.tagged(choice, compound),
            Kind::Enum(choice) => it.keyed(choice, compound),
            Kind::Duration => it.duration(compound),
            _ if is_list(&compound.inputs) => it.list(Shape::any(), compound),
            _ => it.map(Shape::any(), compound),
        });
        let node = &mut compound.node;
        node.content = content;
        if let Some(base) = compound.base.take() {
            (node.base, node.extra) = (base.base, base.extra);
        }
        let is_unchanged = (is_only || !is_set) && transformed == self.transformed;
        match copy {
            // A value that only other code can read is kept as it is, unless something changes it.
            Some((base, Some(extra))) if extra.is_whole && is_unchanged => {
                (node.base, node.extra) = (base, Some(extra));
            }
            Some((_, Some(extra))) if !extra.is_whole && extra.copier.is_some() => {
                (node.extra().copier, node.extra().yields) = (extra.copier, extra.yields);
            }
            _ => {}
        }
        if is_absent && shape.section().is_some_and(|it| !it.fields.is_empty()) {
            node.extra().is_absent = true;
        }
        if is_set || stands {
            self.close(node, work);
            if shape.optional && !has_default && !is_there {
                self.drop_if_idle(node, shape, self.unknown_keys > unknown_keys, empty_table);
            }
        }
        is_set || stands
    }

    /// Notes what the inputs say of the node itself. False if it is nested too deep.
    fn open(&mut self, compound: &mut Compound<'s>) -> bool {
        let Compound { shape, scope, inputs, base, node } = compound;
        // A table with keys sets only what they set. Anything else is a value in itself.
        let has_keys = |it: &Input| {
            !it.has_arrived()
                || matches!(&it.raw, Raw::Written(it) if !it.table_entries().is_empty())
        };
        let is_too_deep = self.path.len() > self.context.limits.depth;
        for input in inputs.iter() {
            self.mark(if has_keys(input) && !is_too_deep { DEFAULTS } else { input.layer });
            node.span = input.span();
            if let (Raw::Written(value), true) = (&input.raw, input.has_arrived()) {
                node.marks = value.marks.within(Marks::TAGGED);
            }
            // A section's keys are its fields' names, which are no secret; a map's may be.
            if shape.identity().is_none() && input.is_secret() {
                node.secrecy = Secrecy::Secret;
            }
        }
        if is_too_deep && !inputs.is_empty() {
            let too_deep = Diagnostic::new(ProblemKind::Limit, self.context.limits.too_deep());
            node.content = Content::broken(too_deep.at(node.span));
            return false;
        }
        if let Some(own) = shape.section().and_then(|it| defaults::of_type(it, base.is_some())) {
            *base = self.evaluate(&own, shape, *scope);
        }
        scope.is_untyped |= matches!(shape.kind, Kind::Any);
        scope.dialect = shape.dialect().map_or(scope.dialect, |own| own.under(scope.dialect));
        true
    }

    fn close(&mut self, node: &mut Node, work: &Work<'s>) {
        let shape = work.shape;
        if work
            .stack
            .top()
            .and_then(Input::copy)
            .is_some_and(|it| matches!(it.content, Content::Opaque))
            && !matches!(shape.default, Some(DefaultValue::Bare(_) | DefaultValue::Fallback(_)))
        {
            let message =
                "what is set replaces the whole default, since its type is not `Serialize`";
            self.report(Diagnostic::new(ProblemKind::Declaration, message).warning());
        }
        if let (Strategy::Unique, Content::List(_)) = (shape.strategy, &node.content) {
            make_unique(shape, node);
        }
        let unknown = self.options.unknown.or(work.scope.policy.unknown);
        if work.scope.is_opaque && unknown.is_some() {
            node.extra().unknown = unknown;
        }
    }

    /// An `Option` of a section is `None` until some key in it has a value. A key that is no
    /// setting counts: it is most likely a misspelt one.
    fn drop_if_idle(
        &mut self,
        node: &mut Node,
        shape: &Shape,
        has_unknown_key: bool,
        empty_table: Option<Span>,
    ) {
        let has_fields = match &shape.kind {
            Kind::Section(_) => !has_unknown_key,
            Kind::Enum(choice) => choice.tag.is_some(),
            _ => false,
        };
        if !has_fields || !node.is_compound() || node.sets_something() {
            return;
        }
        *node = Node { secrecy: node.secrecy, ..Node::unset() };
        // With `replace`, an empty table is the way to clear a section.
        if let Some(span) = empty_table.filter(|_| shape.strategy != Strategy::Replace) {
            let idle = Diagnostic::invalid("is empty, so it stays off")
                .hint("set a key in it, or remove it");
            self.report(idle.at(span).warning());
        }
    }
}
