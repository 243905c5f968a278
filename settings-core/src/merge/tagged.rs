//! Enums with a tag: which variant wins, and which layers' keys are still its own.

use super::merger::{Chosen, Compound, Merger, Scope};
use super::section::Hint;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{Input, Key, KeyKind, Raw, Stack, sort_variables};
use crate::node::{Content, Node};
use crate::path::{KeyPath, Segment};
use crate::schema::{Dialect, Enum, Field, Match, Transforms, Variant};
use crate::text::Text;

/// An input that names a variant: its position, its layer, and the variant if it is one.
type Named = (usize, u32, Option<usize>);

impl<'s> Merger<'s, '_> {
    /// Gives the tag and a flattened payload.
    pub(super) fn tagged(&mut self, choice: &'s Enum, compound: &mut Compound<'s>) -> Content {
        let mut chosen = Chosen::default();
        let Some(tag) =
            choice.tag.as_ref().map(|tag| self.choose_by_tag(choice, tag, compound, &mut chosen))
        else {
            return Content::Unset;
        };
        let Chosen { number: Some(number), inputs, default } = chosen else {
            return Content::Fields(choice.tag_layout, vec![tag]);
        };
        let payload = self.merge_open(
            choice.variants[number].shape(),
            inputs.into(),
            default,
            compound.scope,
        );
        Content::Fields(choice.layouts[number], vec![tag, payload])
    }

    /// Gives the tag that wins.
    fn choose_by_tag(
        &mut self,
        choice: &'s Enum,
        tag: &'s Field,
        compound: &mut Compound<'s>,
        chosen: &mut Chosen,
    ) -> Node {
        let ((inputs, default), scope) = (compound.take(), compound.scope);
        let (mut named, mut default_tag) = (Vec::<Named>::new(), None);
        if let Content::Fields(layout, mut slots) = default {
            named.push((0, 0, layout.variant));
            (chosen.default, default_tag) = (slots.pop(), slots.pop());
        }
        let (mut tags, mut keys) = (Stack::default(), Vec::new());
        for (input, position) in inputs.into_iter().zip(1..) {
            let layer = input.layer;
            let Some(given) =
                self.take_tag(choice, input, &mut |key, it| keys.push((position, key, it)))
            else {
                continue;
            };
            // A reference that fails names nothing, if a higher layer makes it needless.
            let name = self.merge_tag(tag, Stack::of(given.clone()), None, scope);
            if !name.is_unset() && name.defect().is_none_or(|it| it.kind != ProblemKind::Reference)
            {
                named.push((position, layer, name.as_str().and_then(|it| choice.find(it))));
            }
            tags.push(given);
        }
        let winner = self.merge_tag(tag, tags, default_tag, scope);
        let Some(number) = winner.as_str().and_then(|name| choice.find(name)) else {
            compound.base = None;
            if winner.is_unset() {
                keys.iter().for_each(|(_, key, input)| {
                    self.without_tag(
                        tag,
                        key,
                        input,
                        compound.shape.optional && scope.dialect == Dialect::Native,
                    )
                });
            }
            return winner;
        };

        if let Some(changed) = named.iter().rposition(|it| it.2 != Some(number)) {
            let ((old_position, _, old), (new_position, new_layer, _)) =
                (named[changed], named[changed + 1]);
            let old = old.map(|old| &choice.variants[old]);
            let (new, mut unused) = (&choice.variants[number], Vec::new());
            keys.retain(|(position, key, input)| {
                // Layers between the two tags may have been written for either variant.
                let is_between = *position < new_position && input.layer != new_layer;
                let is_olds = |old: &Variant| {
                    old.shape().takes_any_key() || self.owns(old, key, scope).is_some()
                };
                if matches!(key.kind, KeyKind::Variant(_)) {
                    return true;
                }
                let is_for_old = *position > old_position && is_between && old.is_some_and(is_olds);
                let is_for_either = is_for_old && input.variable.is_some() && !input.is_blank();
                unused.extend(
                    is_for_either
                        .then(|| self.owns(new, key, scope))
                        .flatten()
                        .map(|it| (it, input.span())),
                );
                *position > old_position && !is_for_old
            });
            for (name, span) in unused {
                let path = KeyPath(self.path.clone()).key(&*name);
                let message = format!(
                    "{path} is not taken from here, since a higher source changes the variant"
                );
                let unused = Diagnostic::new(ProblemKind::Unknown, message);
                self.report(
                    unused
                        .hint("set it there too, if it is meant for the new one")
                        .at(span)
                        .warning(),
                );
            }
            (chosen.default, compound.base) = (None, None);
        }
        let mut inputs: Vec<Input> = keys
            .into_iter()
            .filter_map(|(_, key, input)| self.for_variant(choice, number, key, input, scope))
            .collect();
        for layer in inputs
            .chunk_by_mut(|a, b| a.layer == b.layer && a.variable.is_some() && b.variable.is_some())
        {
            sort_variables(layer, self.context.source_map);
        }
        (chosen.number, chosen.inputs) = (Some(number), inputs);
        winner
    }

    fn merge_tag(
        &mut self,
        tag: &'s Field,
        stack: Stack,
        default: Option<Node>,
        scope: Scope,
    ) -> Node {
        let scope = Scope { transforms: Transforms::NONE, ..scope };
        self.at(Some(Segment::Key(Text::Static(tag.name))), |it| {
            it.merge(&tag.shape, stack, default, scope)
        })
    }

    /// Takes the tag out of one input, and gives its other keys to `rest`. A variant's name alone
    /// is short for a table that holds only the tag.
    fn take_tag(
        &mut self,
        choice: &Enum,
        input: Input,
        rest: &mut dyn FnMut(Key, Input),
    ) -> Option<Input> {
        if !input.is_table() {
            return Some(input);
        }
        let mut tag: Option<Input> = None;
        let (parts, table) = (Self::open_copies(vec![input], &choice.layouts), self.next_serial());
        for (key, input) in parts.into_iter().flat_map(|it| it.split(table)) {
            match &tag {
                _ if matches!(key.kind, KeyKind::Rest(_)) || !choice.is_tag(&key.text) => {
                    rest(key, input)
                }
                None => tag = Some(input),
                Some(first) => {
                    let twice = Diagnostic::new(
                        ProblemKind::Duplicate,
                        "has its tag twice, under two spellings",
                    );
                    self.report(twice.at(key.span(&input)).first_at(first.span()));
                }
            }
        }
        tag
    }

    /// The settings of `variant` that a variable means, if `key` is the rest of its name.
    fn matches<'v>(
        &'v self,
        variant: &'v Variant,
        key: &Key,
        scope: Scope,
    ) -> Option<Vec<Match<'v>>> {
        let KeyKind::Rest(state) = key.kind else { return None };
        Some(self.context.naming.find_in_variant(
            variant.shape(),
            (&key.text, state),
            scope.secrecy,
        ))
    }

    /// The variant's name for `key`, if it has a field for it.
    fn owns(&self, variant: &Variant, key: &Key, scope: Scope) -> Option<Text> {
        match self.matches(variant, key, scope) {
            Some(found) => Some(found.first()?.keys().next()?.text.clone()),
            None => variant.shape().claims(&key.text).then(|| key.text.clone()),
        }
    }

    /// The input for the payload of the variant `number`. One that is another variant's is reported.
    pub(super) fn for_variant(
        &mut self,
        choice: &Enum,
        number: usize,
        key: Key,
        mut input: Input,
        scope: Scope,
    ) -> Option<Input> {
        let own = &choice.variants[number];
        match (&key.kind, self.matches(own, &key, scope), &mut input.variable) {
            // Other programs may set a variable that a variant names, so it gets no warning.
            (KeyKind::Variant(its), ..) => return (*its == number).then_some(input),
            (KeyKind::Field(_), ..) => return Some(input),
            // serde_json writes no contents for a unit variant, but reads a null.
            _ if own.is_unit()
                && choice.form.content == Some(&key.text)
                && matches!(&input.raw, Raw::Written(it) if it.is_null()) =>
            {
                return None;
            }
            (_, Some(found), Some(variable)) if !found.is_empty() => {
                let found = found.into_iter().find(|it| it.names_file == variable.is_file)?;
                variable.rank += found.rank as u16;
                input.decode_for(found.shape);
                return Some(Input { route: found.into_route(), ..input });
            }
            (_, None, _) if own.shape().takes_any_key() || own.shape().claims(&key.text) => {
                return Some(input.under(key));
            }
            _ => {}
        }
        let Some((owner, name)) =
            choice.variants.iter().find_map(|it| Some((it, self.owns(it, &key, scope)?)))
        else {
            return (!key.waits_for_variant()).then(|| input.under(key));
        };
        if !input.is_blank() {
            let hint =
                format!("it belongs to `{}`, and the variant here is `{}`", owner.name, own.name);
            let (set_by, is_denied) = (
                self.set_by,
                choice.form.denies_unknown && !own.is_unit() && input.variable.is_none(),
            );
            self.unknown_key(&Key { text: name, ..key }, &input, scope, is_denied, |_| {
                Hint::Text(hint)
            });
            self.set_by = set_by;
        }
        None
    }

    /// With no tag, a key is a sign that one is missing; in an `Option` it is passed over.
    fn without_tag(&mut self, tag: &Field, key: &Key, input: &Input, is_optional: bool) {
        if input.is_blank() || matches!(key.kind, KeyKind::Variant(_)) {
            return;
        } else if !is_optional {
            return self.mark(input.layer);
        }
        let tag = KeyPath(self.path.clone()).key(tag.name);
        let idle = Diagnostic::new(
            ProblemKind::Unknown,
            format!("a key beside {tag} has no effect, since that is not set"),
        );
        self.report(idle.at(key.span(input)).warning());
    }
}
