//! Turns an argument's text into the list or table that it spells, by the merge's own rules.

use crate::limits::Limits;
use crate::merge::{Surroundings, merge_part};
use crate::place::{At, Level, Places, Site};
use crate::schema::{Kind, Shape, link};
use crate::spelling;
use crate::value::{Data, Value};

/// Whether this is text that starts as a JSON object does.
pub(super) fn is_object(value: &Value) -> bool {
    value.as_str().is_some_and(|text| text.trim_start().starts_with('{'))
}

/// The list or table that `text` spells for `shape`, with what is inside it left as it was typed.
/// Text that spells none comes back as it is, and text that is wrong as a broken node.
pub(super) fn open(shape: &Shape, text: Value, limits: Limits) -> Value {
    let anything = || link(|| Shape::any().clone());
    let mut places = Places::new();
    let flag = places.add(Site::Named(String::new()), Level::Args);
    let (kind, at) = match shape.kind {
        Kind::List(_) if is_object(&text) => return Value::list([text]),
        Kind::List(_) => (Kind::List(anything()), flag),
        Kind::Map(_) => (Kind::Map(anything()), flag),
        Kind::Section(_) | Kind::Enum(_) if is_object(&text) => (Kind::Map(anything()), flag),
        // A value of no type is JSON only in a variable or a default.
        Kind::Any if text.as_str().is_some() => (Kind::Any, At::DEFAULT),
        _ => return text,
    };
    let loose = Shape { separator: shape.separator, ..Shape::of(kind) };
    let around = Surroundings { places: &places, limits, dir: None, home: None, keys: &[] };
    let mut value = merge_part(around, &loose, text.placed(at), &[], None, &mut Vec::new());
    value.detach();
    value
}

/// One list of all the items that `texts` spell.
pub(super) fn list(shape: &Shape, texts: Vec<Value>, limits: Limits) -> Value {
    let mut all = Vec::new();
    for text in texts {
        match open(shape, text, limits) {
            Value { data: Data::List(items), .. } => all.extend(items),
            broken => return broken,
        }
    }
    Value::list(all)
}

/// Whether `text` spells a map or free-form data in which some key names a secret.
pub(super) fn has_secret_key(shape: &Shape, text: Value, limits: Limits) -> bool {
    let is_named = &mut |node: &Value| node.entries().any(|(key, _)| spelling::names_a_secret(key));
    let is_free = |shape: &Shape| matches!(shape.kind, Kind::Any);
    let has_free_keys = match &shape.kind {
        Kind::Map(item) => item.is_leaf() || is_free(item),
        _ => is_free(shape),
    };
    has_free_keys && open(shape, text, limits).any(is_named)
}
