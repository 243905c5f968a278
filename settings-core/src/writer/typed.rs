//! The form that a setting's value takes in a file.

use crate::limits::Limits;
use crate::metadata::in_style_of;
use crate::path::Segment;
use crate::schema::{Kind, Shape};
use crate::value::{Data, Style, Value, sealed};

/// `value` as a person would write it in a file: lists as lists, and numbers without quotes.
#[cfg(feature = "cli")]
pub(crate) fn typed(shape: &Shape, value: Value, limits: Limits) -> Value {
    in_form(shape, value, limits, &|_, value| guessed(value))
}

/// As `typed`, for a value that a source has already: what the program reads as text stays text.
pub(super) fn as_read(shape: &Shape, value: Value, limits: Limits) -> Value {
    in_form(shape, value, limits, &|shape, value| {
        let Kind::Untagged(choice) = &shape.kind else { return value };
        let is_text = |it: &Shape| matches!(it.kind, Kind::Text | Kind::Path);
        let is_typed = |it: &Shape| {
            matches!(it.kind, Kind::Bool | Kind::Integer { .. } | Kind::Float)
                && in_style_of(it, value.clone()).style() != Some(Style::String)
        };
        let mut shapes = choice.variants.iter().filter(|it| !it.is_unit()).map(|it| it.shape());
        let first = shapes.find(|it| is_text(it) || is_typed(it));
        if first.is_some_and(is_text) { value } else { guessed(value) }
    })
}

/// `free` gives the form of a value whose shape leaves its type open.
fn in_form(
    shape: &Shape,
    value: Value,
    limits: Limits,
    free: &dyn Fn(&Shape, Value) -> Value,
) -> Value {
    // Only its plain text can say which items or entries a ciphertext holds.
    if let Some(text) = value.as_str().filter(|it| is_one_ciphertext(it)) {
        return text.into();
    }
    let is_text = value.style() == Some(Style::Text);
    let mut value = if is_text { value.opened(shape, limits) } else { value };
    let inner = |step, child: &mut Value| match shape.child(&step) {
        Some(inner) if !matches!(inner.kind, Kind::Any) => {
            *child = in_form(inner, child.take(), limits, free);
        }
        _ => *child = free(Shape::any(), child.take()),
    };
    match &mut value.data {
        Data::List(items) => items.iter_mut().for_each(|item| inner(Segment::Index(0), item)),
        Data::Table(entries) => {
            entries.iter_mut().for_each(|it| inner(Segment::Key(it.key.clone()), &mut it.value));
        }
        _ => {}
    }
    if matches!(shape.kind, Kind::Any | Kind::Untagged(_)) && !shape.is_secret() {
        value = free(shape, value);
    }
    if value.style() == Some(Style::Text) { in_style_of(shape, value) } else { value }
}

fn is_one_ciphertext(text: &str) -> bool {
    let is_in_it = |c: char| c.is_ascii_alphanumeric() || matches!(c, ':' | '-' | '_');
    let rest = text.trim_end().strip_prefix(sealed::MARK);
    rest.is_some_and(|it| it.chars().all(is_in_it) && !it.contains(sealed::MARK))
}

/// Text of no type as the number or boolean that is written in just that way.
fn guessed(value: Value) -> Value {
    let finite = value.as_f64().filter(|it| it.is_finite());
    let guesses = [
        value.as_bool().map(Value::from),
        value.as_i64().map(Value::from),
        finite.map(Value::from),
    ];
    let is_same = |guess: &Value| value.style() == Some(Style::Text) && *guess == value;
    guesses.into_iter().flatten().find(is_same).unwrap_or(value)
}
