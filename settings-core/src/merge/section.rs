//! Sections: each layer's keys go to the fields that they name.

use super::dotted::{is_part_of_name, joined};
use super::merger::{Compound, Merger, Scope};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{DEFAULTS, Input, Key, KeyKind, Raw, Stack};
use crate::node::{Content, Node};
use crate::path::{KeyPath, Segment};
use crate::schema::{Dialect, Field, SCHEMA_KEY, Section, Shape, Unknown, is_reserved};
use crate::secrecy::{MASK, Secrecy};
use crate::span::Span;
use crate::spelling;
use crate::text::Text;
use crate::value::Marks;

/// What the layers gave one field, and the last table and key that gave it something.
type Slot = (Stack, Option<(u32, Span)>);

impl<'s> Merger<'s, '_> {
    pub(super) fn section(&mut self, section: &'s Section, compound: &mut Compound<'s>) -> Content {
        let (inputs, default) = compound.take();
        let mut unknown = Vec::new();
        let mut slots =
            self.distribute((compound.shape, section), inputs, &mut unknown, compound.scope);
        let mut defaults = Node::new(default).into_slots().into_iter();
        let scope = compound.scope.of_field();
        let mut nodes = Vec::with_capacity(slots.len());
        for ((stack, _), field) in slots.iter_mut().zip(&section.fields) {
            let default = defaults.next();
            let quick =
                field.deprecated.is_none().then(|| self.shortcut(&field.shape, stack, &scope));
            nodes.push(
                quick
                    .flatten()
                    .unwrap_or_else(|| self.field(field, std::mem::take(stack), default, scope)),
            );
        }
        if !unknown.is_empty() {
            let secrecy =
                if scope.secrecy == Secrecy::Public { Secrecy::ByName } else { scope.secrecy };
            let scope = Scope { is_untyped: true, secrecy, ..scope };
            // They are kept only to be looked up, and must not change what the settings are.
            let set_by = self.set_by;
            let any = Shape::any();
            nodes.push(Node::new(
                self.map(any, &mut Compound { inputs: unknown, scope, ..Compound::new(any) }),
            ));
            self.set_by = set_by;
        }
        Content::Fields(section.layout, nodes)
    }

    fn distribute(
        &mut self,
        (shape, section): (&Shape, &Section),
        inputs: Vec<Input>,
        unknown: &mut Vec<Input>,
        scope: Scope,
    ) -> Vec<Slot> {
        let mut slots: Vec<Slot> = section.fields.iter().map(|_| Slot::default()).collect();
        let mut next = 0;
        for table in Self::open_copies(inputs, &[section.layout]) {
            let (mut keys, mut rejoined) = (table.split(self.next_serial()), Vec::new());
            while let Some((mut key, mut input)) = rejoined.pop().or_else(|| keys.next()) {
                // Files mostly list keys as the struct does.
                let is_next = section
                    .layout
                    .slots
                    .get(next)
                    .is_some_and(|it| it.map(str::as_bytes) == Some(key.text.as_bytes()));
                if is_part_of_name(shape, section, &key, &input) {
                    rejoined.extend(joined(&key, input).into_iter().rev());
                    continue;
                } else if !is_next {
                    (key, input) = self.nest(shape, key, input);
                }
                let known = Some(next).filter(|_| is_next);
                let Some(index) = self.field_for(section, (&key, &input), known, scope) else {
                    unknown.extend(self.options.unknown_keys.then(|| input.under(key)));
                    continue;
                };
                next = index + 1;
                self.give(&section.fields[index], &mut slots[index], key, input);
            }
        }
        slots
    }

    /// The field that takes a key; any other key is reported. `known` is the one of its very name.
    #[inline(always)]
    fn field_for(
        &mut self,
        section: &Section,
        (key, input): (&Key, &Input),
        known: Option<usize>,
        scope: Scope,
    ) -> Option<usize> {
        let found = match key.kind {
            KeyKind::Field(index) => Some(index),
            _ if known.is_some() => known,
            // To serde another spelling is another key, which counts where something else may take it.
            _ if scope.dialect == Dialect::Serde
                && key.written().is_some()
                && (scope.is_exact || section.catch_all().is_some()) =>
            {
                section
                    .find_exactly(&key.text)
                    .filter(|&it| !(section.fields[it].flatten && self.is_schema_key(key)))
            }
            _ => section
                .find(&key.text)
                .filter(|&it| !(section.fields[it].flatten && self.is_schema_key(key))),
        };
        match found {
            None if input.has_mark(Marks::INHERITED) => {}
            // serde writes a struct's tag, and does not read it.
            None if section.form.tag == Some(&key.text) && !section.form.denies_unknown => {}
            None => {
                self.unknown_keys += usize::from(input.variable.is_none());
                self.unknown_key(key, input, scope, section.form.denies_unknown, |key| {
                    suggestion(section, key)
                })
            }
            // It has come inside the JSON of a variable for something that holds it.
            Some(it)
                if section.fields[it].no_env
                    && self.context.source_map.variable(input.span()).is_some() =>
            {
                self.unknown_key(key, input, scope, false, |_| {
                    Hint::Text("it cannot be set by a variable".to_owned())
                });
            }
            Some(_) => return found,
        }
        None
    }

    #[inline(always)]
    fn give(&mut self, field: &Field, (stack, last): &mut Slot, key: Key, input: Input) {
        if field.flatten && !matches!(key.kind, KeyKind::Field(_)) {
            return stack.push(input.under(key));
        }
        // A section's own key beats `[DEFAULT]` under any of its names.
        if input.has_mark(Marks::INHERITED) && stack.top().is_some_and(|it| it.layer == input.layer)
        {
            return;
        }
        let before = std::mem::replace(last, key.written());
        if let Some(((_, first), (_, span))) = before.zip(*last).filter(|(a, b)| a.0 == b.0) {
            let twice =
                Diagnostic::new(ProblemKind::Duplicate, "is set twice, under two spellings");
            let twice = twice.hint("remove one of them").at(span).first_at(first);
            self.at(Some(Segment::Key(Text::Static(field.name))), |it| it.report(twice));
        }
        stack.push(input);
    }

    fn is_schema_key(&self, key: &Key) -> bool {
        self.path.is_empty() && &*key.text == SCHEMA_KEY
    }

    fn field(
        &mut self,
        field: &'s Field,
        stack: Stack,
        default: Option<Node>,
        scope: Scope,
    ) -> Node {
        if field.flatten {
            return self.merge_open(&field.shape, stack, default, scope);
        }
        self.path.push(Segment::Key(Text::Static(field.name)));
        let merged = self.merge(&field.shape, stack, default, scope);
        if let Some(why) = field.deprecated.filter(|_| merged.sets_something()) {
            let message =
                if why.is_empty() { "deprecated".to_owned() } else { format!("deprecated: {why}") };
            self.report(
                Diagnostic::new(ProblemKind::Deprecated, message).at(merged.span).warning(),
            );
        }
        self.path.pop();
        // A serde struct is asked for only if it is there, or its holder's default could not apply.
        match merged.has(|it| it.is_absent) && field.shape.section().is_some_and(Section::is_probed)
        {
            true => Node::unset(),
            false => merged,
        }
    }

    /// Reports a key that no field takes. `hint` gives what to say of a key.
    pub(super) fn unknown_key(
        &mut self,
        key: &Key,
        input: &Input,
        scope: Scope,
        is_denied: bool,
        hint: impl FnOnce(&str) -> Hint,
    ) {
        // Its author meant to set something here. A variable may be meant for another variant.
        if input.variable.is_none() {
            self.mark(input.layer);
        }
        let own = is_denied.then_some(Unknown::Deny);
        let policy = self.options.unknown.or(own).or(scope.policy.unknown).unwrap_or_default();
        let is_reserved = self.path.is_empty() && is_reserved(&key.text) && !is_denied;
        let is_typed = input.layer == DEFAULTS && matches!(input.raw, Raw::Copied(_));
        if policy == Unknown::Ignore || is_reserved || is_typed {
            return;
        }
        let parent = KeyPath(self.path.clone());
        let path = parent.clone().key(if key.is_secret() { MASK } else { &key.text });
        let span = key.span(input);
        let mut diagnostic =
            Diagnostic::new(ProblemKind::Unknown, format!("{path} is not a setting")).at(span);
        diagnostic.hint =
            match (self.diagnostics.len() < spelling::MAX_SUGGESTIONS).then(|| hint(&key.text)) {
                Some(Hint::Nearest(name)) => Some(format!("did you mean {}?", parent.key(name))),
                Some(Hint::Text(text)) => Some(text),
                Some(Hint::None) | None => None,
            };
        (diagnostic.path, diagnostic.is_warning) = (path, policy == Unknown::Warn);
        self.diagnostics.push(diagnostic);
    }
}

pub(super) enum Hint {
    None,
    Nearest(&'static str),
    Text(String),
}

fn suggestion(section: &Section, key: &str) -> Hint {
    let fields = section.keyed_fields();
    spelling::nearest(key, fields, |field| field.name)
        .map_or(Hint::None, |field| Hint::Nearest(field.name))
}
