//! Turns an argument's text into the list or table that it spells, by the merge's own rules.

use crate::limits::Limits;
use crate::merge::text::parse_text;
use crate::schema::{Kind, Shape};
use crate::secrecy::Secrecy;
use crate::value::{Data, Value};

/// Whether this is text that starts as a JSON object does.
pub(super) fn is_object(value: &Value) -> bool {
    value.as_str().is_some_and(|text| text.trim_start().starts_with('{'))
}

/// The list or table that `text` spells for `shape`, with what is inside it left as it was typed.
/// Text that spells none comes back as it is, and text that is wrong as a broken node.
pub(super) fn open(shape: &Shape, mut text: Value, limits: Limits) -> Value {
    let anything = || Shape::any().clone();
    let loose = match shape.kind {
        Kind::List(_) if is_object(&text) => return Value::list([text]),
        // Which items are sections is not its concern.
        Kind::List(_) => Shape { separator: shape.separator, ..Shape::list(anything) },
        _ => shape.clone(),
    };
    parse_text(&loose, &mut text, limits);
    text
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
    let is_named = &mut |node: &Value| node.entries().any(|(key, _)| Secrecy::is_implied_by(key));
    let is_free = |shape: &Shape| matches!(shape.kind, Kind::Any);
    let has_free_keys = match &shape.kind {
        Kind::Map(item) => item.is_leaf() || is_free(item),
        _ => is_free(shape),
    };
    has_free_keys && open(shape, text, limits).any(is_named)
}
