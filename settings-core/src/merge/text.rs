//! Text that spells a list or a table: JSON, `a, b` or `k=v, k2=v2`.

use std::net::SocketAddrV6;

use super::{Merger, Scope};
use crate::fault::Fault;
use crate::format::{Format, Input, Json};
use crate::limits::Budget;
use crate::schema::{Kind, Shape};
use crate::text::Text;
use crate::value::{Data, Defect, Entry, KeyIndex, Marks, Style, Value, sealed};

impl<'s> Merger<'s, '_> {
    /// Replaces a scalar with the list or table that it spells for `shape`, if it spells one.
    pub(super) fn read_text(
        &self,
        shape: &Shape,
        input: &mut Value,
        scope: Scope<'s>,
        is_under_others: bool,
    ) {
        let Data::Scalar(text, style) = &input.data else { return };
        let separator = shape.separator.unwrap_or(",");
        let is_json = looks_like_json(text);
        let data = match &shape.kind {
            // A value of no type may be any text. It is JSON only if it is valid, and a variable's.
            Kind::Any
                if is_json && *style == Style::Text && (!scope.is_untyped || is_under_others) =>
            {
                let is_variable = self.around.places.get(input.at).site.variable().is_some();
                match self.json(text) {
                    Data::Broken(_) => return,
                    data if is_variable || input.at.is_default() => data,
                    _ => return,
                }
            }
            Kind::Any => return,
            _ if is_json => self.json(text),
            Kind::List(_) if !matches!(style, Style::Text | Style::String) => {
                Data::List(vec![input.outline()])
            }
            Kind::List(item) if item.section().is_none() || text.trim().is_empty() => {
                // An empty item is an item, not an empty variable.
                let style = |item: &str| if item.is_empty() { Style::String } else { Style::Text };
                Data::List(
                    items(text, separator)
                        .map(|it| Value::scalar(text.part(it), style(it)))
                        .collect(),
                )
            }
            Kind::Map(_) => pairs(text, separator),
            _ => return,
        };
        let (at, mut marks) = (input.at, input.marks.only(Marks::SECRET | Marks::ALIASED));
        // A separator inside a URL's password leaves pieces that no longer look like one.
        let is_rest_of_url = |item: &str| item.contains('@') && !item.contains("://");
        if !is_json && text.contains("://") && items(text, separator).any(is_rest_of_url) {
            marks.add(Marks::SECRET);
        }
        input.data = data;
        input.walk_mut(&mut |node| {
            node.at = at;
            node.marks.add(marks);
            if let Data::Table(entries) = &mut node.data {
                entries.iter_mut().for_each(|entry| entry.offset = at.offset);
            }
        });
    }

    /// Replaces an encrypted value with its text, which is secret and is never expanded.
    pub(super) fn decrypt(&self, shape: &Shape, input: &mut Value) {
        let Some(text) = input.as_str().filter(|text| text.starts_with(sealed::MARK)) else {
            return;
        };
        // A list whose first item is encrypted is split first, and each item opened by itself.
        if matches!(shape.kind, Kind::List(_))
            && text.trim().contains(shape.separator.unwrap_or(","))
        {
            return;
        }
        input.data = match sealed::open(self.around.keys, text.trim_end()) {
            Ok(plain) => Data::Scalar(plain.into(), Style::Text),
            Err(reason) => Data::broken(Fault::invalid(format!("cannot be decrypted: {reason}"))),
        };
        input.marks = Marks::SECRET;
    }

    fn json(&self, text: &str) -> Data {
        let limits = self.around.limits;
        let text = Text::shared(text.to_owned());
        match Json.parse(&mut Input::new(&text, &mut Budget::new(limits))) {
            Ok(value) => value.data,
            Err(error) => {
                let fault = error.into_fault(crate::place::At::DEFAULT);
                let offset = fault.at.map_or(0, |at| at.offset as usize);
                let position = text.char_indices().take_while(|(at, _)| *at < offset).count() + 1;
                let message = format!("{} (character {position} of the value)", fault.message);
                let is_limit = fault.kind == crate::fault::ProblemKind::Limit;
                let discreet = fault.first.map(|_| "invalid JSON: duplicate key".to_owned());
                let fault = if is_limit {
                    Fault::new(fault.kind, message)
                } else {
                    Fault::invalid(message)
                };
                Data::Broken(Box::new(Defect { fault, discreet }))
            }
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
            return Data::broken(Fault::invalid(message));
        };
        if index.find(&entries, key).is_some() {
            let message = format!("item {number} has the key of an earlier one");
            return Data::broken(Fault::new(crate::fault::ProblemKind::Duplicate, message));
        }
        entries.push(Entry::new(text.part(key), Value::scalar(text.part(value), Style::Text)));
    }
    Data::Table(entries)
}
