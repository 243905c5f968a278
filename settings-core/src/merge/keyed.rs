//! Enums with no tag, whose variant is a name or the one key of a table.

use super::merger::{Chosen, Compound, Merger, Scope};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{Input, KeyKind, Stack};
use crate::node::Content;
use crate::path::Segment;
use crate::schema::Enum;
use crate::secrecy::Secrecy;
use crate::span::SourceKind;
use crate::text::Text;
use crate::value::{Marks, Style};

impl<'s> Merger<'s, '_> {
    pub(super) fn keyed(&mut self, choice: &'s Enum, compound: &mut Compound<'s>) -> Content {
        let (number, inputs, default) = match self.choose_by_key(choice, compound) {
            Ok(Chosen { number: Some(number), inputs, default }) => (number, inputs, default),
            Ok(_) => return Content::Unset,
            Err(diagnostic) => return Content::broken(diagnostic),
        };
        let variant = &choice.variants[number];
        let scope = Scope { secrecy: variant.secrecy(compound.scope.secrecy), ..compound.scope };
        self.path.push(Segment::Key(Text::Static(variant.name)));
        let payload = self.merge(variant.shape(), inputs.into(), default, scope);
        self.path.pop();
        if !variant.is_unit() {
            compound.node.secrecy = compound.scope.secrecy;
            Content::Fields(choice.layouts[number], vec![payload])
        } else if payload.is_compound() {
            compound.node.secrecy = compound.node.secrecy.of_scalar();
            Content::Scalar(Text::Static(variant.name), Style::String)
        } else {
            Content::broken(Diagnostic::invalid(format!(
                "the variant `{}` takes no value",
                variant.name
            )))
        }
    }

    fn choose_by_key(
        &mut self,
        choice: &'s Enum,
        compound: &mut Compound<'s>,
    ) -> Result<Chosen, Diagnostic> {
        let ((inputs, default), scope) = (compound.take(), compound.scope);
        let (mut chosen, mut default) = match default {
            Content::Fields(layout, mut slots) => (layout.variant, slots.pop()),
            _ => (None, None),
        };
        let Compound { node, base, .. } = compound;
        let is_same = |a: usize, b: usize| choice.identity(a) == choice.identity(b);
        // Each with its variant, and whether it is a variable that does not choose that.
        let mut payloads: Vec<(usize, Input, bool)> = Vec::new();
        let (mut chooser, mut last_table) = (None, None);
        let is_alone =
            matches!(&inputs[..], [it] if self.is_trial || chosen.is_none() && !it.is_blank());
        let mut inputs = Self::open_copies(inputs, &choice.layouts).into_iter().peekable();
        while let Some(input) = inputs.next() {
            // An empty table leaves the choice to a higher layer.
            if input.is_empty_table() && inputs.peek().is_some() {
                continue;
            }
            let (span, layer, is_secret) = (input.span(), input.layer, input.is_secret());
            let name = input.as_str().and_then(|name| choice.choose(name));
            let mut keys =
                input.split(self.next_serial()).filter(|it| !it.1.has_mark(Marks::INHERITED));
            let (key, payload) = keys.next().unzip();
            // The keys of a flattened enum come one at a time.
            let table = key.as_ref().and_then(|key| Some(key.written()?.0));
            let is_second = table.is_some() && std::mem::replace(&mut last_table, table) == table;
            let number = key.as_ref().map_or(name, |key| choice.find(&key.text));
            let Some(number) = number.filter(|_| keys.next().is_none() && !is_second) else {
                self.mark(layer);
                (node.span, *base) = (span, None);
                let message = format!("expected a table with one key, {}", choice.expected());
                return Err(Diagnostic::invalid(message));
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
                    if !chosen.is_some_and(|it| is_same(it, number))
                        && !is_alone
                        && !self.sets(shape, &Stack::of(payload.clone()), scope)
                    {
                        continue;
                    }
                }
                _ => self.mark(layer),
            }
            if chosen.replace(number).is_some_and(|old| !is_same(old, number)) {
                // One layer of variables or secret files, or of a file's keys with dots, has no order to go by.
                let sources = self.context.source_map;
                let is_unordered =
                    !matches!(sources.get(span).kind, SourceKind::Default | SourceKind::Named(_));
                if let Some((first, _)) =
                    chooser.filter(|&(_, other)| is_unordered && other == layer)
                {
                    let both =
                        Diagnostic::new(ProblemKind::Duplicate, "is set to two variants at once");
                    self.report(both.at(span).first_at(first));
                }
                payloads.retain(|&(.., is_idle)| is_idle);
                (default, *base) = (None, None);
            }
            node.secrecy =
                if is_secret && payload.is_none() { Secrecy::Secret } else { scope.secrecy };
            (chooser, node.span) = (Some((span, layer)), span);
            payloads.extend(payload.map(|it| (number, it, false)));
        }

        let number = chosen.or_else(|| self.only_one_set(choice, &payloads, scope));
        payloads.retain(|it| number.is_some_and(|number| is_same(it.0, number)));
        let inputs = payloads.into_iter().map(|it| it.1).collect();
        Ok(Chosen { number, inputs, default })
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
        set.all(|it| choice.identity(it.0) == choice.identity(first)).then_some(first)
    }
}
