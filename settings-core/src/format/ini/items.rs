//! Tells one item of a list from text that spells a whole list.

use std::net::Ipv6Addr;

use crate::format::outline::Expected;
use crate::format::{Format, Input, Json};
use crate::limits::{Budget, Limits};
use crate::text::Text;
use crate::value::{Data, Marks, Value};

/// Whether `text` is meant for a JSON list, valid or not. `[::1]:80` and `[a-z]+` are not.
fn is_json_list(text: &str) -> bool {
    let Some(inside) = text.trim().strip_prefix('[') else { return false };
    match inside.split_once(']') {
        Some((first, _)) if first.parse::<Ipv6Addr>().is_ok() => false,
        Some((first, _)) => inside.ends_with(']') || first.contains(['"', ',']),
        None => true,
    }
}

/// Whether another line with this value's key adds to it.
pub(super) fn is_item(value: &Value) -> bool {
    !value.marks.has(Marks::LINES) && !value.as_str().is_some_and(is_json_list)
}

/// The items that `key = value` gives before a `key[]`, unless it takes the merge to find them.
pub(super) fn items_of(value: &Value, list: Expected, limits: Limits) -> Option<Vec<Value>> {
    let (text, separator) = (value.as_str()?, list.separator.unwrap_or(","));
    let mut items = if value.is_blank() {
        Vec::new()
    } else if is_json_list(text) {
        let text = Text::shared(text.to_owned());
        let json = Json.parse(&mut Input::new(&text, &mut Budget::new(limits))).ok()?;
        json.as_list()?.to_vec()
    } else if text.starts_with('{') {
        vec![value.clone()]
    } else if value.marks.has(Marks::LINES) && text.contains('\n') {
        let lines = text.lines().filter(|it| !it.is_empty());
        let item = |it: &str| {
            let is_wrapped = !separator.trim().is_empty() && it.ends_with(separator.trim_end());
            (!is_wrapped).then(|| Value::text(it))
        };
        lines.map(item).collect::<Option<_>>()?
    } else {
        (!text.contains(separator)).then(|| vec![value.clone()])?
    };
    for item in &mut items {
        item.walk_mut(&mut |node| {
            (node.span, node.secrecy) = (value.span, value.secrecy);
            if let Data::Table(entries) = &mut node.data {
                entries.iter_mut().for_each(|it| it.offset = value.span.offset);
            }
        });
    }
    Some(items)
}
