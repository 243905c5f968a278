//! YAML 1.2 with merge keys, on granit-parser's events.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use granit_parser::{ErrorKind, Event, Parser, ScalarStyle, ScanError, Span, Tag};

use super::input::{TableBuilder, entry};
use super::{Format, FormatError, Input};
use crate::secrecy::Secrecy;
use crate::spelling;
use crate::text::Text;
use crate::value::scalar::{self, Integer};
use crate::value::{Data, Entry, KeyMask, Marks, Style, Value};

/// YAML 1.2, with anchors and `<<` merge keys: `.yaml` and `.yml`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Yaml;

impl Format for Yaml {
    fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
        let text = input.text();
        let mut is_strict = true;
        loop {
            let spent = input.budget.clone();
            let uses = alias_counts(text, is_strict);
            let mut builder =
                Builder { input, uses, anchors: HashMap::new(), open: Vec::new(), root: None };
            let failure = events(text, is_strict).find_map(|event| match event {
                Ok((event, span)) => builder.event(event, span).err().map(Ok),
                Err(error) => Some(Err(error)),
            });
            match failure {
                None => return Ok(builder.root.unwrap_or_default()),
                Some(Ok(error)) => return Err(error),
                Some(Err(error)) if is_strict && is_at_closing_bracket(text, &error) => {
                    is_strict = false
                }
                Some(Err(error)) => return Err(describe(&error, input)),
            }
            *input.budget = spent;
        }
    }
}

fn events(
    text: &str,
    is_strict: bool,
) -> impl Iterator<Item = Result<(Event<'_>, Span), ScanError>> {
    let options = granit_parser::options! { strict_indentation: is_strict, emit_comments: false };
    Parser::new_from_str_with_options(text, options)
}

/// The specification wants the `]` or `}` that closes a value indented more than its key. Few
/// people write it so, and every common reader takes it; a file that does is read leniently.
fn is_at_closing_bracket(text: &str, error: &ScanError) -> bool {
    let rest = error.marker().byte_offset().and_then(|offset| text.get(offset..));
    *error.kind() == ErrorKind::InvalidIndentation
        && rest.is_some_and(|it| it.starts_with([']', '}']))
}

/// How often each anchor is used, so that only those are kept, and only for as long as needed.
fn alias_counts(text: &str, is_strict: bool) -> HashMap<usize, usize> {
    let mut counts = HashMap::new();
    if text.contains('&') && text.contains('*') {
        for (event, _) in events(text, is_strict).map_while(Result::ok) {
            if let Event::Alias { anchor_id, .. } = event {
                *counts.entry(anchor_id).or_default() += 1;
            }
        }
    }
    counts
}

fn invalid(message: &str, offset: usize) -> FormatError {
    FormatError::new(format!("invalid YAML: {message}")).at_offset(offset)
}

fn describe(error: &ScanError, input: &Input<'_>) -> FormatError {
    let offset = error.marker().byte_offset().unwrap_or(0);
    let message = match error.kind() {
        ErrorKind::RecursionLimitExceeded => {
            return FormatError::limit(input.limits().too_deep()).at_offset(offset);
        }
        // The one message of the parser's that holds text of the document, and some that need a hint.
        ErrorKind::UnexpectedCharacter { .. } => {
            "a value cannot start with or hold this character; put it in quotes".into()
        }
        ErrorKind::UnknownAnchor => {
            "an alias names no anchor; put a value that starts with `*` in quotes".into()
        }
        ErrorKind::UnknownQuotedScalarEscape | ErrorKind::InvalidQuotedScalarHexEscape => {
            "invalid escape; put text with backslashes in single quotes, or write each as \\\\"
                .into()
        }
        ErrorKind::MappingValueNotAllowed => {
            "a key cannot start here; check the indentation, or quote a value that holds `: `"
                .into()
        }
        kind => Cow::Owned(kind.to_string()),
    };
    invalid(&message, offset)
}

struct Open {
    anchor: usize,
    offset: usize,
    variant: Option<(Text, usize)>,
    contents: Contents,
}

enum Contents {
    List(Vec<Value>),
    Table { table: TableBuilder, key: Option<Key>, merged: Vec<Value> },
}

enum Key {
    Name(Text, usize),
    Merge,
}

struct Builder<'r, 'a> {
    input: &'r mut Input<'a>,
    /// The uses that each anchor has left.
    uses: HashMap<usize, usize>,
    anchors: HashMap<usize, Value>,
    open: Vec<Open>,
    root: Option<Value>,
}

impl Builder<'_, '_> {
    fn event(&mut self, event: Event<'_>, span: Span) -> Result<(), FormatError> {
        let offset = span.start.byte_offset().unwrap_or(0);
        let tag_offset = span.tag_start().and_then(|tag| tag.byte_offset()).unwrap_or(offset);
        match event {
            Event::Scalar { value, style, anchor_id, tag, .. } => {
                let is_omitted = matches!(style, ScalarStyle::Plain { implicit: true, .. });
                if is_omitted
                    && anchor_id != 0
                    && tag.is_none()
                    && !self.uses.contains_key(&anchor_id)
                {
                    let message = "an anchor has no value and no use; put a value that starts with `&` in quotes";
                    return Err(invalid(message, offset));
                }
                let text = if is_omitted { Cow::Borrowed("") } else { value };
                let is_plain = matches!(style, ScalarStyle::Plain { .. }) && tag.is_none();
                let is_merge = is_plain || tag.as_deref().is_some_and(is_merge_tag);
                if let Some(Open { contents: Contents::Table { key: key @ None, .. }, .. }) =
                    self.open.last_mut()
                    && is_merge
                    && text == "<<"
                {
                    *key = Some(Key::Merge);
                    return Ok(());
                }
                let variant = self.variant_in(tag.as_deref(), tag_offset);
                let style = match tag {
                    Some(_) if variant.is_some() && matches!(style, ScalarStyle::Plain { .. }) => {
                        plain(&text)
                    }
                    Some(_) if variant.is_some() => Some(Style::String),
                    Some(tag) => tagged(&text, &tag).map_err(|it| invalid(it, tag_offset))?,
                    None if is_plain => plain(&text),
                    None => Some(Style::String),
                };
                // As a key, `null` is a word like any other.
                let mut value = match style.or(self.expects_key().then_some(Style::Text)) {
                    Some(style) => self.input.scalar(text, style, offset),
                    None => Value::null().at_offset(offset),
                };
                if is_omitted
                    || (is_plain || variant.is_some())
                        && style.is_some_and(|it| it != Style::String)
                {
                    value.marks.add(Marks::UNQUOTED);
                }
                self.finish(under(variant, value), anchor_id)
            }
            Event::SequenceStart { anchor_id, tag, .. } => {
                let variant = self.variant_in(tag.as_deref(), tag_offset);
                check_tag(tag.as_deref().filter(|_| variant.is_none()), "seq", tag_offset)?;
                let contents = Contents::List(Vec::new());
                self.begin(Open { anchor: anchor_id, offset, variant, contents })
            }
            Event::MappingStart { anchor_id, tag, .. } => {
                let variant = self.variant_in(tag.as_deref(), tag_offset);
                check_tag(tag.as_deref().filter(|_| variant.is_none()), "map", tag_offset)?;
                let (table, merged) = Default::default();
                let contents = Contents::Table { table, key: None, merged };
                self.begin(Open { anchor: anchor_id, offset, variant, contents })
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => self.end(),
            Event::Alias { anchor_id, .. } => self.alias(anchor_id, offset),
            _ => Ok(()),
        }
    }

    fn expects_key(&self) -> bool {
        matches!(self.open.last(), Some(Open { contents: Contents::Table { key: None, .. }, .. }))
    }

    /// The variant that a value's tag names, as in `!Circle 2`, and where.
    fn variant_in(&self, tag: Option<&Tag>, offset: usize) -> Option<(Text, usize)> {
        let ("!", name) = tag?.parts() else { return None };
        let is_value = !self.open.is_empty() && !self.expects_key();
        (is_value && spelling::is_word(name)).then(|| (name.into(), offset))
    }

    fn begin(&mut self, open: Open) -> Result<(), FormatError> {
        self.input.check_depth(self.open.len() + 1, open.offset)?;
        self.open.push(open);
        Ok(())
    }

    fn end(&mut self) -> Result<(), FormatError> {
        let Some(Open { anchor, offset, variant, contents }) = self.open.pop() else {
            return Ok(());
        };
        let value = match contents {
            Contents::List(items) => Value::list(items).at_offset(offset),
            Contents::Table { mut table, merged, .. } => {
                let own = table.entries.len();
                // The mapping's own keys win, then those of the mapping merged first.
                for entry in merged.into_iter().flat_map(|mut source| source.take_entries()) {
                    if table.find(&entry.key).is_none() {
                        table.entries.push(entry);
                    }
                }
                put_overridden_first(&mut table.entries, own);
                table.finish(offset)
            }
        };
        self.finish(under(variant, value), anchor)
    }

    /// Every copy of an anchored node is paid for before it is made: the first when the node is
    /// kept, and each later one when an alias leaves a copy behind for the next.
    fn alias(&mut self, anchor: usize, offset: usize) -> Result<(), FormatError> {
        let Some(value) = self.anchors.remove(&anchor) else {
            return Err(invalid("an alias stands inside the node that it names", offset));
        };
        self.input.check_depth(self.open.len() + value.size().depth, offset)?;
        if let Some(left) = self.uses.get_mut(&anchor) {
            *left = left.saturating_sub(1);
        }
        self.keep(&value, anchor, offset)?;
        self.finish(value, 0)
    }

    fn keep(&mut self, value: &Value, anchor: usize, offset: usize) -> Result<(), FormatError> {
        if self.uses.get(&anchor).is_some_and(|&left| left > 0) {
            let size = value.size();
            self.input.spend(size.nodes, size.bytes, offset)?;
            self.anchors.insert(anchor, value.clone());
        }
        Ok(())
    }

    fn finish(&mut self, mut value: Value, anchor: usize) -> Result<(), FormatError> {
        let offset = value.span.offset as usize;
        if anchor != 0 && self.uses.contains_key(&anchor) {
            value.walk_mut(&mut |node| node.marks.add(Marks::ALIASED));
            // The key here may be one that no setting takes, so no later stage would see its name.
            if let Some(Open {
                contents: Contents::Table { key: Some(Key::Name(name, _)), .. },
                ..
            }) = self.open.last()
                && Secrecy::is_implied_by(name)
            {
                value.conceal();
            }
            self.keep(&value, anchor, offset)?;
        }
        match self.open.last_mut().map(|open| &mut open.contents) {
            Some(Contents::List(items)) => items.push(value),
            Some(Contents::Table { table, key, merged }) => match (key.take(), value.data) {
                (None, Data::Scalar(name, _)) => *key = Some(Key::Name(name, offset)),
                (None, _) => {
                    let message = "a key must be plain text; put a value that starts with `{` or `[` in quotes";
                    return Err(invalid(message, offset));
                }
                (Some(Key::Name(name, at)), data) => {
                    table.insert(entry(name, at, Value { data, ..value }))?
                }
                (Some(Key::Merge), Data::List(sources)) if sources.iter().all(Value::is_table) => {
                    merged.extend(sources);
                }
                (Some(Key::Merge), data @ Data::Table(_)) => merged.push(Value::new(data)),
                (Some(Key::Merge), _) => {
                    return Err(invalid("`<<` takes a mapping or a list of mappings", offset));
                }
            },
            None if self.root.as_ref().is_none_or(Value::is_null) => self.root = Some(value),
            // A `---` before or after the contents starts a document, but one that holds nothing.
            None if value.is_null() => {}
            None => {
                return Err(invalid(
                    "a second document starts here; a file may hold only one",
                    offset,
                ));
            }
        }
        Ok(())
    }
}

/// Of `db.host` and `db` the later wins, so a merged one must come before the mapping's `own`.
fn put_overridden_first(entries: &mut Vec<Entry>, own: usize) {
    if own == entries.len() {
        return;
    }
    let head = |it: &Entry| it.key.split_once('.').map(|(head, _)| head.to_owned());
    let keys: HashSet<String> = entries[..own].iter().map(|it| it.key.to_string()).collect();
    let heads: HashSet<String> = entries[..own].iter().filter_map(head).collect();
    let meets_own = |it: &mut Entry| {
        heads.contains(&*it.key) && it.value.is_table()
            || head(it).is_some_and(|it| keys.contains(&it))
    };
    let first = Vec::from_iter(entries.extract_if(own.., meets_own));
    entries.splice(..0, first);
}

/// A tagged value, as the table of one key that any other format has for a variant.
fn under(variant: Option<(Text, usize)>, value: Value) -> Value {
    let Some((name, offset)) = variant else { return value };
    // It may be the start of a password that wanted quotes.
    let only = Entry { mask: KeyMask::Key, ..entry(name, offset, value) };
    Value { marks: Marks::TAGGED, ..Value::new(Data::Table(vec![only])).at_offset(offset) }
}

const UNKNOWN_TAG: &str = "unknown tag; put a value that starts with `!` in quotes";

/// Whether this is the bare `!`, which only says that a scalar is a string.
fn is_non_specific(tag: &Tag) -> bool {
    matches!(tag.parts(), ("!", "") | ("", "!"))
}

/// yq writes a merge key with its tag.
fn is_merge_tag(tag: &Tag) -> bool {
    let (prefix, name) = tag.parts();
    [prefix, name].concat() == "tag:yaml.org,2002:merge"
}

fn check_tag(tag: Option<&Tag>, own: &str, offset: usize) -> Result<(), FormatError> {
    match tag {
        Some(tag) if tag.core_suffix() != Some(own) && !is_non_specific(tag) => {
            Err(invalid(UNKNOWN_TAG, offset))
        }
        _ => Ok(()),
    }
}

/// The style that a tag gives a scalar; `None` for a null.
fn tagged(text: &str, tag: &Tag) -> Result<Option<Style>, &'static str> {
    match (tag.core_suffix(), plain(text)) {
        (Some("str"), _) => Ok(Some(Style::String)),
        (None, _) if is_non_specific(tag) => Ok(Some(Style::String)),
        (Some("null"), None) => Ok(None),
        (Some("bool"), _) if scalar::boolean(text).is_some() => Ok(Some(Style::Bool)),
        (Some("int"), _) if Integer::parse(text).is_some() => Ok(Some(Style::Integer)),
        (Some("float"), Some(Style::Integer | Style::Float)) => Ok(Some(Style::Float)),
        (Some(_), _) => Err("the value does not fit its tag"),
        (None, _) => Err(UNKNOWN_TAG),
    }
}

/// The style that the core schema gives an unquoted scalar; `None` for a null.
fn plain(text: &str) -> Option<Style> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let is_numeric = unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.');
    Some(match text {
        "" | "~" | "null" | "Null" | "NULL" => return None,
        "true" | "True" | "TRUE" | "false" | "False" | "FALSE" => Style::Bool,
        _ if !is_numeric || text.contains('_') => Style::Text,
        _ if Integer::parse(text).is_some() => Style::Integer,
        _ if scalar::float::<f64>(text).is_some() => Style::Float,
        _ => Style::Text,
    })
}
