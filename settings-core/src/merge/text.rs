//! Text that spells a list or a table: JSON, `a, b` or `k=v, k2=v2`.

use std::net::SocketAddrV6;

use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::format::{Format, Input, Json};
use crate::limits::{Budget, Limits};
use crate::schema::{Kind, Shape};
use crate::secrecy::Secrecy;
use crate::span::Span;
use crate::text::Text;
use crate::value::{Data, Defect, Entry, KeyIndex, Marks, Style, Value};

/// Replaces a scalar with the list or table that it spells for `shape`, if it spells one.
pub(crate) fn parse_text(shape: &Shape, value: &mut Value, limits: Limits) {
    let Data::Scalar(text, style) = &value.data else { return };
    let mut separator = shape.separator.unwrap_or(",");
    let has_lines = value.marks.has(Marks::LINES) && text.contains('\n') && !looks_like_json(text);
    let lines = has_lines.then(|| item_lines(text, std::mem::replace(&mut separator, "\n")));
    let text = lines.as_ref().unwrap_or(text);
    let is_json = looks_like_json(text);
    let data = match &shape.kind {
        _ if shape.is_leaf() => return,
        // For a value of no type, text that is not valid JSON is just text.
        Kind::Any | Kind::Untagged(_) => match reads_as_json(value).then(|| json(text, limits)) {
            Some(Data::Broken(_)) | None => return,
            Some(data) => data,
        },
        _ if is_json => json(text, limits),
        Kind::List(_) if !matches!(style, Style::Text | Style::String) => {
            Data::List(vec![value.clone()])
        }
        Kind::List(item) if item.section().is_none() || text.trim().is_empty() => {
            // An empty item is an item, not an empty variable.
            let style = |item: &str| if item.is_empty() { Style::String } else { Style::Text };
            Data::List(
                items(text, separator).map(|it| Value::scalar(text.part(it), style(it))).collect(),
            )
        }
        Kind::Section(section) if section.is_tuple => Data::List(
            items(text, separator).map(|it| Value::scalar(text.part(it), Style::Text)).collect(),
        ),
        Kind::Map(_) => pairs(text, separator),
        _ => return,
    };
    // A separator inside a URL's password leaves pieces that no longer look like one.
    let is_rest_of_url = |item: &str| item.contains('@') && !item.contains("://");
    if !is_json && text.contains("://") && items(text, separator).any(is_rest_of_url) {
        value.secrecy = Secrecy::Secret;
    }
    value.marks.remove(Marks::UNQUOTED);
    let Value { span, secrecy, marks, .. } = *value;
    value.data = data;
    value.walk_mut(&mut |node| {
        (node.span, node.secrecy, node.marks) = (span, secrecy, marks);
        if let Data::Table(entries) = &mut node.data {
            entries.iter_mut().for_each(|entry| entry.offset = span.offset);
        }
    });
}

/// INI's lines with one item on each. They have that already, unless they are one list that is
/// wrapped after a separator: `a>=1,<2` is one item.
fn item_lines(text: &Text, separator: &str) -> Text {
    let is_wrapped = text.lines().any(|line| line.ends_with(separator.trim_end()));
    if is_wrapped { text.replace(separator, "\n").into() } else { text.clone() }
}

/// Whether this is untyped text that starts as JSON does.
pub(super) fn reads_as_json(value: &Value) -> bool {
    matches!(&value.data, Data::Scalar(text, Style::Text) if looks_like_json(text))
}

fn json(text: &str, limits: Limits) -> Data {
    let text = Text::shared(text.to_owned());
    match Json.parse(&mut Input::new(&text, &mut Budget::new(limits))) {
        Ok(value) => value.data,
        Err(error) => {
            let diagnostic = error.into_diagnostic(Span::DEFAULT);
            let offset = diagnostic.span.map_or(0, |at| at.offset as usize);
            let position = text.char_indices().take_while(|(at, _)| *at < offset).count() + 1;
            let message = format!("{} (character {position} of the value)", diagnostic.message);
            let is_limit = diagnostic.kind == ProblemKind::Limit;
            let discreet = diagnostic.first.map(|_| "invalid JSON: duplicate key".to_owned());
            let diagnostic = if is_limit {
                Diagnostic::new(diagnostic.kind, message)
            } else {
                Diagnostic::invalid(message)
            };
            Data::Broken(Box::new(Defect { diagnostic, discreet }))
        }
    }
}

/// `[::1]:80` starts with a bracket too.
fn looks_like_json(text: &str) -> bool {
    let text = text.trim_start();
    let is_address = || {
        let port = text.find("]:").map(|at| at + 2);
        let digits = |start: usize| text[start..].bytes().take_while(u8::is_ascii_digit).count();
        port.is_some_and(|start| text[..start + digits(start)].parse::<SocketAddrV6>().is_ok())
    };
    text.starts_with('{') || text.starts_with('[') && !is_address()
}

/// The trimmed parts of `text`. A separator at the end adds none, and blanks in a row count once.
fn items<'t>(text: &'t str, separator: &'t str) -> impl Iterator<Item = &'t str> {
    let is_blank = separator.trim().is_empty();
    text.trim()
        .split_terminator(separator)
        .map(str::trim)
        .filter(move |item| !(is_blank && item.is_empty()))
}

fn pairs(text: &Text, separator: &str) -> Data {
    let mut entries: Vec<Entry> = Vec::new();
    let mut index = KeyIndex::default();
    for (item, number) in items(text, separator).zip(1..) {
        let pair = item.split_once('=').map(|(key, value)| (key.trim_end(), value.trim_start()));
        let Some((key, value)) = pair.filter(|(key, _)| !key.is_empty()) else {
            let message = format!(
                "expected key=value pairs or a JSON object, but item {number} is not a pair"
            );
            return Data::broken(Diagnostic::invalid(message));
        };
        if index.find(&entries, key).is_some() {
            let message = format!("item {number} has the key of an earlier one");
            return Data::broken(Diagnostic::new(ProblemKind::Duplicate, message));
        }
        entries.push(Entry::new(text.part(key), Value::scalar(text.part(value), Style::Text)));
    }
    Data::Table(entries)
}
