//! Enums with no tag, whose variant is a name or the one key of a table.

use super::merger::{Merger, Scope};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{Input, KeyKind, Stack};
use crate::node::{Content, Node};
use crate::path::Segment;
use crate::schema::Enum;
use crate::secrecy::Secrecy;
use crate::text::Text;
use crate::value::Style;

impl<'s> Merger<'s, '_> {
    pub(super) fn keyed(
        &mut self,
        choice: &'s Enum,
        inputs: Vec<Input>,
        default: Option<Content>,
        scope: Scope,
        (node, keeps_default): (&mut Node, &mut bool),
    ) -> Content {
        let (mut chosen, mut default) = match default {
            Some(Content::Fields(layout, mut slots)) => (layout.variant, slots.pop()),
            _ => (None, None),
        };
        let scope_of = |number: usize| Scope {
            secrecy: choice.variants[number].secrecy(scope.secrecy),
            ..scope
        };
        // Each with its variant, and whether it is a variable that does not choose that.
        let mut payloads: Vec<(usize, Input, bool)> = Vec::new();
        let (mut chooser, mut last_table) = (None, None);
        let is_alone = inputs.len() == 1 && (self.is_trial || chosen.is_none());
        for input in inputs {
            let (span, layer, is_secret) = (input.span(), input.layer, input.is_secret());
            let name = input.as_str().and_then(|name| choice.find(name));
            let mut keys = self.split(input);
            let (key, payload) = keys.pop().unzip();
            // The keys of a flattened enum come one at a time.
            let table = key.as_ref().and_then(|key| Some(key.written()?.0));
            let is_second = table.is_some() && std::mem::replace(&mut last_table, table) == table;
            let number = key.as_ref().map_or(name, |key| choice.find(&key.text));
            let Some(number) = number.filter(|_| keys.is_empty() && !is_second) else {
                self.mark(layer);
                (node.span, *keeps_default) = (span, false);
                let message = format!("expected a table with one key, {}", choice.expected());
                return Content::broken(Diagnostic::invalid(message));
            };
            match (key, &payload) {
                (Some(key), _) if matches!(key.kind, KeyKind::Variant(_)) => {
                    payloads.extend(payload.map(|it| (number, it, true)));
                    continue;
                }
                // A path or a variable's name chooses its variant only if it sets something there.
                (Some(key), Some(payload))
                    if !key.is_written() && !matches!(key.kind, KeyKind::Field(_)) =>
                {
                    let shape = choice.variants[number].shape();
                    if chosen != Some(number)
                        && !is_alone
                        && !self.sets(shape, &Stack::of(payload.clone()), scope)
                    {
                        continue;
                    }
                }
                _ => self.mark(layer),
            }
            if chosen.replace(number).is_some_and(|old| old != number) {
                let is_variable = self.context.source_map.variable(span).is_some();
                if let Some((first, _)) =
                    chooser.filter(|&(_, other)| is_variable && other == layer)
                {
                    let both =
                        Diagnostic::new(ProblemKind::Duplicate, "is set to two variants at once");
                    self.report(both.at(span).first_at(first));
                }
                payloads.retain(|&(.., is_idle)| is_idle);
                (default, *keeps_default) = (None, false);
            }
            node.secrecy =
                if is_secret && payload.is_none() { Secrecy::Secret } else { scope.secrecy };
            (chooser, node.span) = (Some((span, layer)), span);
            payloads.extend(payload.map(|it| (number, it, false)));
        }

        let Some(number) = chosen.or_else(|| self.only_one_set(choice, &payloads, scope)) else {
            return Content::Unset;
        };
        let variant = &choice.variants[number];
        let own: Vec<Input> =
            payloads.into_iter().filter(|it| it.0 == number).map(|it| it.1).collect();
        let name = Text::Static(variant.name);
        let payload = self.at(Some(Segment::Key(name.clone())), |it| {
            it.merge(variant.shape(), own.into(), default, scope_of(number))
        });
        if !variant.is_unit() {
            node.secrecy = scope.secrecy;
            Content::Fields(choice.layouts[number], vec![payload])
        } else if payload.is_compound() {
            node.secrecy = node.secrecy.of_scalar();
            Content::Scalar(name, Style::String)
        } else {
            Content::broken(Diagnostic::invalid(format!(
                "the variant `{}` takes no value",
                variant.name
            )))
        }
    }

    /// If nothing chooses a variant: the one whose own variables are set, unless there are several.
    fn only_one_set(
        &mut self,
        choice: &'s Enum,
        payloads: &[(usize, Input, bool)],
        scope: Scope,
    ) -> Option<usize> {
        let mut set = payloads.iter().filter(|(number, input, _)| {
            self.sets(choice.variants[*number].shape(), &Stack::of(input.clone()), scope)
        });
        let first = set.next()?.0;
        set.all(|it| it.0 == first).then_some(first)
    }
}
