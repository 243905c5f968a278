//! Keys with dots: they nest where the type has a section, and stay whole where it has a map.

use super::merger::Merger;
use super::text::reads_as_json;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{Input, Key, KeyKind, Raw, Stack};
use crate::path::list_index;
use crate::schema::{Kind, Section, Shape};
use crate::value::{Data, Marks, Value};

impl Input {
    pub(super) fn has_mark(&self, mark: Marks) -> bool {
        self.has_arrived() && matches!(&self.raw, Raw::Written(it) if it.marks.has(mark))
    }
}

/// Whether a table has none of a struct's fields itself, but further down.
fn leads_to_field(shape: &Shape, input: &Input) -> bool {
    let Raw::Written(table) = &input.raw else { return false };
    let has_field = &mut |it: &Value| it.entries().any(|(key, _)| shape.claims(key));
    !shape.takes_any_key() && !has_field(table) && table.any(has_field)
}

/// Whether a table that only dots have made must be taken apart again for a map of `item`s.
pub(super) fn is_part_of_key(item: &Shape, input: &Input) -> bool {
    let takes = |shape: &Shape| match shape.kind {
        Kind::List(_) => input.is_list() || input.is_patch(),
        Kind::Section(_) => !leads_to_field(shape, input),
        _ => !shape.is_leaf(),
    };
    // Only a whole value can have an `$include`.
    let has_include = matches!(&input.raw, Raw::Written(it) if matches!(it.data, Data::Layers(_)));
    input.has_mark(Marks::FROM_DOTS)
        && !has_include
        && match &item.kind {
            Kind::Untagged(choice) => {
                !choice.variants.iter().any(|it| !it.is_unit() && takes(it.shape()))
            }
            _ => !takes(item),
        }
}

/// As [`is_part_of_key`], for a struct: `key` is a field of one value, or the start of a field's name.
pub(super) fn is_part_of_name(shape: &Shape, section: &Section, key: &Key, input: &Input) -> bool {
    let continues =
        |name: &str| name.strip_prefix(&*key.text).is_some_and(|it| it.starts_with('.'));
    input.has_mark(Marks::FROM_DOTS)
        && match shape.under(&key.text).filter(|_| shape.claims(&key.text)) {
            Some(field) => field.is_leaf(),
            None => section.keyed_fields().iter().any(|it| it.names().any(continues)),
        }
}

/// The keys inside such a table or list, each joined to `key`.
pub(super) fn joined(key: &Key, input: Input) -> Vec<(Key, Input)> {
    let (table, span) = key.written().unwrap_or((0, input.span()));
    let own = |text: String, span, is_secret: bool| {
        Key::new(text, KeyKind::Written { table, span, is_secret: is_secret || key.is_secret() })
    };
    if input.is_list() {
        let item =
            |(at, it): (usize, Input)| (own(format!("{}[{at}]", &*key.text), span, false), it);
        return input.items().enumerate().map(item).collect();
    }
    let entry = |(inner, it): (Key, Input)| {
        (own(format!("{}.{}", &*key.text, &*inner.text), inner.span(&it), inner.is_secret()), it)
    };
    input.split(table).map(entry).collect()
}

/// Whether `top` leaves nothing of `lower`.
fn replaces(shape: &Shape, top: &Input, lower: &Input) -> bool {
    let is_empty = |it: &Input| {
        it.has_arrived() && matches!(&it.raw, Raw::Written(it) if it.is_null() || it.is_blank())
    };
    let has_keys = |it: &Input| {
        let is_json = matches!(&it.raw, Raw::Written(it) if reads_as_json(it));
        !it.has_arrived()
            || it.is_table()
            || is_json && it.as_str().is_some_and(|it| it.trim_start().starts_with('{'))
    };
    // A value of no fixed sort is either one value or a table, and only tables merge.
    let is_open = matches!(shape.kind, Kind::Any | Kind::Untagged(_));
    let is_item =
        lower.is_list() && top.route.last().is_some_and(|it| list_index(&it.text).is_some());
    match has_keys(top) {
        _ if shape.strategy.appends() => false,
        true if is_open => !has_keys(lower) && !is_empty(lower) && !is_item,
        _ if !top.has_arrived() || top.is_table() => false,
        _ if matches!(shape.kind, Kind::Untagged(_)) => shape.optional || !is_empty(top),
        _ => {
            is_open
                || shape.is_leaf()
                || shape.optional && is_empty(top)
                || matches!(shape.kind, Kind::List(_))
        }
    }
}

impl Merger<'_, '_> {
    /// Warns if one file sets a value, and also sets it or a part of it by a key with dots.
    pub(super) fn warn_of_both_forms(&mut self, shape: &Shape, stack: &Stack) {
        let is_nested = |it: &Input| {
            matches!(&it.raw, Raw::Written(it) if it.marks.has(Marks::NESTED))
                || it.variable.is_none()
                    && it.route.first().is_some_and(|it| it.written().is_some())
        };
        let Some(last) = stack.top() else { return };
        let in_file = || {
            let is_beside =
                |it: &&Input| it.layer == last.layer && it.span().source == last.span().source;
            stack.iter().rev().take_while(is_beside)
        };
        let clash = in_file().zip(in_file().skip(1)).find(|(top, lower)| {
            (is_nested(top) || is_nested(lower)) && replaces(shape, top, lower)
        });
        if let Some((top, lower)) = clash {
            let twice = Diagnostic::new(ProblemKind::Duplicate, "is set twice; the last one wins");
            self.report(twice.at(top.span()).first_at(lower.span()).warning());
        }
    }

    /// Takes a written key of a struct for a path, if that leads into one of its fields.
    pub(super) fn nest(&mut self, shape: &Shape, key: Key, mut input: Input) -> (Key, Input) {
        let parts =
            key.written().filter(|_| !key.is_secret()).and_then(|_| shape.nested(&key.text));
        let Some([first, between @ .., last]) = parts.as_deref() else { return (key, input) };
        let (table, span) = (self.next_serial(), key.span(&input));
        if let Raw::Written(value) = &mut input.raw
            && !matches!(value.data, Data::Table(_))
        {
            value.marks.add(Marks::NESTED);
        }
        input.route.push(Key::new(
            key.text.part(last),
            KeyKind::Written { table, span, is_secret: false },
        ));
        let exact = |part: &&str| Key::new(key.text.part(part), KeyKind::Exact);
        input.route.extend(between.iter().rev().map(exact));
        (exact(first), input)
    }
}
