//! Turns an argument's text into the list or table that it spells, by the merge's own rules.

use crate::limits::Limits;
use crate::schema::{Kind, Shape};
use crate::secrecy::Secrecy;
use crate::value::{Data, Value};

/// One list of all the items that `texts` spell.
pub(super) fn list(shape: &Shape, texts: Vec<Value>, limits: Limits) -> Value {
    let mut all = Vec::new();
    for text in texts {
        match text.opened(shape, limits) {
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
    has_free_keys && text.opened(shape, limits).any(is_named)
}
