//! Brings one layer's value into the form that its setting takes, before it meets the others:
//! references and encryption are gone, and so is what counts as not set.

use super::candidates::{is_exactly, is_own_variable};
use super::merger::{Merger, Scope};
use super::text::{parse_text, reads_as_json};

use crate::diagnostic::Diagnostic;
use crate::input::{DEFAULTS, Input, Key, KeyKind, Raw};
use crate::node::{Content, Node};
use crate::path::list_index;
use crate::schema::{Dialect, Field, Kind, Shape};
use crate::secrecy::Secrecy;
use crate::span::Level;
use crate::value::{Data, Entry, Marks, Style, Value, scalar, sealed};

/// What the merge does with an input.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Action {
    /// It counts as not set.
    Skip,
    /// It is several layers.
    Unpack,
    /// It refers to a setting, which must be merged first.
    Wait,
    /// Lower layers may add to it.
    Merge,
    /// The lowest layer that is merged: higher layers patch it, and lower ones are ignored.
    Start,
    /// It is the value if it is on top. Under other layers, it only hides what is below it.
    Replace,
    /// As `Replace`, but of the wrong kind or broken, which is a problem even under other layers.
    Refuse,
}

/// Whether `input` is a scalar that [`Merger::normalise`] would leave as it is, in a setting of one
/// that has no `none`.
#[inline]
pub(super) fn is_normal(input: &Input) -> bool {
    let Raw::Written(Value { data: Data::Scalar(text, _), marks, .. }) = &input.raw else {
        return false;
    };
    let is_plain = |it: &[u8]| {
        it.first().is_some_and(u8::is_ascii_graphic) && !it.starts_with(sealed::MARK.as_bytes())
    };
    input.has_arrived() && marks.within(Marks::UNQUOTED) == *marks && is_plain(text.as_bytes())
}

fn takes_text(shape: &Shape) -> bool {
    match &shape.kind {
        Kind::Untagged(choice) => choice.variants.iter().any(|it| takes_text(it.shape())),
        Kind::Any => !shape.opaque.as_ref().is_some_and(|it| it.is_table),
        kind => matches!(kind, Kind::Text),
    }
}

fn takes_null(shape: &Shape) -> bool {
    match &shape.kind {
        Kind::Untagged(choice) => choice
            .variants
            .iter()
            .any(|it| it.is_unit() || it.shape().optional || takes_null(it.shape())),
        Kind::Any => !shape.opaque.as_ref().is_some_and(|it| it.is_table),
        _ => false,
    }
}

impl Input {
    /// Whether it is an empty variable, secret file or reference. A file's `""` is a string, and is meant.
    pub(super) fn is_empty_text(&self) -> bool {
        let is_untyped = |it: &Value| matches!(it.data, Data::Scalar(_, Style::Text));
        self.has_arrived()
            && self.layer != DEFAULTS
            && matches!(&self.raw, Raw::Written(it) if is_untyped(it) && it.is_blank())
    }
}

/// What the variant of an untagged enum that leaves the most room would do with a list or with text.
fn most_lenient(shape: &Shape, input: &Input) -> Action {
    let is_pairs = input.as_str().is_some_and(|text| text.contains('='));
    let (mut open, mut action) = (vec![shape], Action::Replace);
    while let Some(shape) = open.pop() {
        match &shape.kind {
            Kind::Untagged(choice) => open.extend(choice.variants.iter().map(|it| it.shape())),
            Kind::Map(_) if is_pairs => return Action::Merge,
            Kind::Enum(choice)
                if !choice.is_plain
                    && input.as_str().and_then(|it| choice.choose(it)).is_some() =>
            {
                return Action::Merge;
            }
            Kind::List(_) if shape.strategy.appends() => return Action::Merge,
            Kind::List(_) => action = Action::Start,
            _ => {}
        }
    }
    if input.is_list() { Action::Start } else { action }
}

/// Whether text for an untagged enum may be a table with a secret in it, which was not read as one.
fn may_hide_secret(shape: &Shape, text: &str) -> bool {
    let is_opening = |it: char| it.is_whitespace() || "'\"[".contains(it);
    matches!(shape.kind, Kind::Untagged(_))
        && text.trim_start_matches(is_opening).starts_with('{')
        && (shape.holds_secrets() || shape.takes_any_key())
}

/// Gives the forms that serde's crates write the meaning that those give them.
fn reshape(shape: &Shape, value: &mut Value, scope: Scope) {
    let is_tagged = value.marks.has(Marks::TAGGED);
    // A key with nothing after it.
    let is_empty = value.is_null() && value.marks.has(Marks::UNQUOTED);
    let is_table = shape.section().is_some() || shape.opaque.as_ref().is_some_and(|it| it.is_table);
    value.data = match (&shape.kind, &mut value.data) {
        (Kind::Enum(choice), Data::Table(only))
            if is_tagged && choice.is_plain && only[0].value.is_null() =>
        {
            Data::Scalar(only[0].key.clone(), Style::String)
        }
        (Kind::Enum(choice), _) if is_tagged && choice.tag.is_none() => return,
        (Kind::Untagged(_), _) => return,
        _ if is_tagged && !scope.is_opaque => Data::broken(Value::unknown_tag()),
        (Kind::Section(section), Data::List(items)) if section.is_tuple => {
            let (count, found) = (section.fields.len(), items.len());
            let entry = |(field, item): (&Field, _)| Entry::new(field.name.into(), item);
            match found <= count {
                true => {
                    Data::Table(section.fields.iter().zip(items.drain(..)).map(entry).collect())
                }
                false => Data::broken(Diagnostic::invalid(format!(
                    "expected a list of {count}, found one of {found}"
                ))),
            }
        }
        _ if !is_empty || shape.optional || scope.is_exact || scope.dialect != Dialect::Serde => {
            return;
        }
        (Kind::Text | Kind::Path, _) => Data::Scalar("".into(), Style::String),
        (Kind::List(_), _) => Data::List(Vec::new()),
        (kind, _) if is_table || matches!(kind, Kind::Map(_)) => Data::Table(Vec::new()),
        _ => return,
    };
}

impl Input {
    pub(super) fn copy(&self) -> Option<&Node> {
        if let (Raw::Copied(node), true) = (&self.raw, self.has_arrived()) {
            Some(node)
        } else {
            None
        }
    }

    /// Whether it is a table whose keys are all positions in a list.
    pub(super) fn is_patch(&self) -> bool {
        let is_index = |key: &str| list_index(key).is_some();
        match (self.route.last(), &self.raw) {
            // The rest of a variable's name may go on into the item.
            (Some(Key { kind: KeyKind::Rest(_), text }), _) => {
                text.split(|it: char| !it.is_alphanumeric()).next().is_some_and(is_index)
            }
            (Some(key), _) => is_index(&key.text),
            (None, Raw::Written(table)) => {
                table.entries().next().is_some() && table.entries().all(|it| is_index(it.0))
            }
            (None, Raw::Copied(node)) => {
                matches!(&node.content, Content::Map(all, _) if !all.is_empty() && all.iter().all(|it| is_index(it.as_ref())))
            }
        }
    }

    /// The position in a list that a path leads to next.
    pub(super) fn position(&self) -> Option<usize> {
        list_index(&self.route.last().filter(|it| matches!(it.kind, KeyKind::Index))?.text)
    }

    /// Whether it has nothing but empty variables and nulls.
    pub(super) fn is_hollow(&self) -> bool {
        let is_set = |it: &Value| !it.is_null() && !it.is_blank() && it.table_entries().is_empty();
        matches!(&self.raw, Raw::Written(value) if !value.any(&mut { is_set }))
    }

    /// Whether a list under it still counts, in a setting that may be a list or a table.
    pub(super) fn keeps_list(&self, shape: &Shape) -> bool {
        self.is_patch()
            || matches!(shape.kind, Kind::Untagged(_)) && (self.is_blank() || is_own_variable(self))
    }

    /// Whether it sets something, whatever the type is that it ends in.
    pub(super) fn is_plainly_set(&self, scope: Scope) -> bool {
        let Raw::Written(value) = &self.raw else { return false };
        let is_value = |text: &str| {
            !text.trim().is_empty() && !text.contains('{') && scope.policy.none != Some(text)
        };
        value.as_str().is_some_and(is_value) && !self.route.iter().any(Key::waits_for_variant)
    }
}

impl<'s> Merger<'s, '_> {
    pub(super) fn normalise(
        &mut self,
        shape: &Shape,
        input: &mut Input,
        scope: Scope,
        is_under_others: bool,
    ) -> Action {
        let is_expanded = matches!(&input.raw, Raw::Written(it) if it.marks.has(Marks::TEMPLATE));
        if !self.expand_now(shape, input, scope.secrecy) {
            self.mark(input.layer);
            self.passed_over += usize::from(self.is_trial);
            return if self.is_trial { Action::Skip } else { Action::Wait };
        }
        let is_emptied = input.as_str().is_some_and(|text| text.trim_start().is_empty());
        let mut is_null = false;
        if input.has_arrived() {
            // Text from a default is read anew only where it must spell a list or a table.
            let is_free = matches!(shape.kind, Kind::Any | Kind::Untagged(_));
            let text = input.copy().filter(|it| it.as_str().is_some() && !it.span.is_default());
            if let Some(value) = text.filter(|_| !input.is_complete).map(Node::to_shallow_value)
                && (!shape.is_leaf() && (!is_free || reads_as_json(&value))
                    || scope.is_exact && !is_exactly(shape, &value, scope.dialect))
            {
                input.raw = Raw::Written(value);
            }
            match &mut input.raw {
                Raw::Written(Value { data: Data::Layers(_), .. }) => return Action::Unpack,
                Raw::Written(_) if input.is_complete => {}
                Raw::Written(value) => {
                    if !self.read(shape, value, scope, is_under_others, is_expanded) {
                        return Action::Skip;
                    }
                }
                Raw::Copied(node) => is_null = node.is_none(),
            }
            is_null |= matches!(&input.raw, Raw::Written(value) if value.is_null());
        }
        let is_typed = input.copy().is_some_and(Node::is_typed);
        match &shape.kind {
            _ if is_null
                && !(shape.optional
                    || is_typed && input.span().is_default()
                    || takes_null(shape)) =>
            {
                Action::Skip
            }
            Kind::Duration if input.is_table() => Action::Merge,
            _ if is_null || shape.is_leaf() => Action::Replace,
            Kind::List(_) | Kind::Map(_) if is_emptied && input.as_str().is_none() => Action::Start,
            Kind::List(_) if input.is_list() && shape.strategy.appends() => Action::Merge,
            // What it means depends on the variant that the layers below choose.
            Kind::Untagged(_) if input.is_empty_text() => Action::Merge,
            Kind::Untagged(_) if input.is_list() || input.as_str().is_some() && !is_typed => {
                most_lenient(shape, input)
            }
            Kind::List(_) | Kind::Any if input.is_list() => Action::Start,
            Kind::List(_) if input.is_patch() => Action::Merge,
            // A struct that other code reads has all of its fields, so nothing shows through a copy of it.
            Kind::Section(_)
                if is_typed
                    && input.layer != DEFAULTS
                    && input.copy().is_some_and(|it| it.has(|it| it.is_whole))
                    && input.is_table() =>
            {
                Action::Start
            }
            Kind::Map(_) | Kind::Section(_) | Kind::Enum(_) | Kind::Any | Kind::Untagged(_)
                if input.is_table() =>
            {
                Action::Merge
            }
            Kind::Enum(choice) if input.as_str().and_then(|name| choice.choose(name)).is_some() => {
                Action::Merge
            }
            Kind::Any | Kind::Untagged(_) => Action::Replace,
            _ if is_typed && input.span().is_default() => Action::Replace,
            _ => Action::Refuse,
        }
    }

    /// The table that text would be to a map; or the list, if it `is_patched` by position.
    pub(super) fn spelt(&self, input: &Input, is_patched: bool) -> Option<Input> {
        let Raw::Written(text @ Value { data: Data::Scalar(words, style), .. }) = &input.raw else {
            return None;
        };
        // `docker --env-file` leaves quotes on.
        let is_typeless = *style == Style::Text && !text.marks.has(Marks::UNQUOTED);
        let unquoted = scalar::in_quotes(words).filter(|_| is_typeless);
        let read = |shape: Shape| {
            let mut value = text.clone();
            if let Some(inside) = unquoted {
                value.data = Value::text(inside).data;
            }
            parse_text(&shape, &mut value, self.context.limits);
            Input { raw: Raw::Written(value), variable: None, ..input.clone() }
        };
        let table = Some(read(Shape::map(|| Shape::any().clone(), None)))
            .filter(|it| it.is_table() && !input.is_blank() && (!is_patched || it.is_patch()));
        let list = || read(Shape::list(|| Shape::any().clone()));
        table.or_else(|| is_patched.then(list).filter(Input::is_list))
    }

    /// Decrypts a value, and reads text as a null, a list or a table. False if it sets nothing.
    fn read(
        &mut self,
        shape: &Shape,
        value: &mut Value,
        scope: Scope,
        is_under_others: bool,
        is_expanded: bool,
    ) -> bool {
        self.decrypt(shape, value);
        if matches!(value.data, Data::Broken(_)) {
            self.unreadable.insert(value.span);
        }
        if scope.is_exact && !is_exactly(shape, value, scope.dialect) {
            value.data = Data::broken(shape.mismatch(value));
        }
        if value.as_str().is_none() {
            reshape(shape, value, scope);
        }
        let Data::Scalar(text, style) = &value.data else { return true };
        let is_default = value.span.is_default();
        let takes_text = takes_text(shape);
        let takes_spaces = takes_text || matches!(shape.kind, Kind::Parsed(Kind::CHAR));
        if scope.policy.none == Some(text) && !is_default {
            value.data = Data::Null;
        } else if *style == Style::Text
            && if takes_spaces { text } else { text.trim_start() }.is_empty()
        {
            // An empty flag was typed on purpose.
            let is_flag = || self.context.source_map.get(value.span).level == Level::Args;
            if scope.policy.ignore_empty && !is_default && !is_flag() {
                return false;
            } else if shape.optional {
                value.data = Data::Null;
            } else if !(takes_text
                || is_default
                || matches!(shape.kind, Kind::List(_) | Kind::Map(_)))
            {
                return false;
            }
        }
        // A value of no type may be any text. It is JSON only in a variable or a default.
        let is_variable = || is_default || self.context.source_map.variable(value.span).is_some();
        let may_be_json = || match &shape.kind {
            Kind::Untagged(choice) => {
                choice.variants.iter().any(|it| !it.is_unit() && !it.shape().is_leaf())
                    && (is_expanded || !takes_text || is_variable())
            }
            _ if scope.is_opaque && is_under_others => true,
            _ => (!scope.is_untyped || is_under_others) && is_variable(),
        };
        let is_free = matches!(shape.kind, Kind::Any | Kind::Untagged(_));
        if !shape.is_leaf() && (!is_free || reads_as_json(value) && may_be_json()) {
            parse_text(shape, value, self.context.limits);
            reshape(shape, value, scope);
        }
        if value.as_str().is_some_and(|text| may_hide_secret(shape, text)) {
            value.secrecy = Secrecy::Secret;
        }
        true
    }

    /// Replaces an encrypted value with its text, which is secret and is never expanded.
    fn decrypt(&self, shape: &Shape, value: &mut Value) {
        let Some(text) = value.as_str().filter(|text| text.starts_with(sealed::MARK)) else {
            return;
        };
        // A list whose first item is encrypted is split first, and each item opened by itself.
        if matches!(shape.kind, Kind::List(_))
            && text.trim().contains(shape.separator.unwrap_or(","))
        {
            return;
        }
        value.data = match sealed::open(self.context.keys, text.trim_end()) {
            Ok(plain) => Data::Scalar(plain.into(), Style::Text),
            Err(reason) => {
                Data::broken(Diagnostic::invalid(format!("cannot be decrypted: {reason}")))
            }
        };
        (value.secrecy, value.marks) = (Secrecy::Secret, Marks::NONE);
    }
}
