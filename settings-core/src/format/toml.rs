//! TOML 1.1, on the events of toml_parser, which is the toml crate's own parser.
//!
//! Building the tree here, rather than from `toml::de::DeTable`, gives a duplicate key both of its
//! lines, keeps the file's order, and bounds the depth before anything deep is made.

use std::borrow::Cow;
use std::collections::HashMap;

use toml_parser::decoder::{Encoding, ScalarKind};
use toml_parser::lexer::TokenKind;
use toml_parser::parser::{EventReceiver, ValidateWhitespace, parse_document};
use toml_parser::{ErrorSink, Expected, ParseError, Raw, Source, Span};

use super::input::entry;
use super::{Format, FormatError, Input};
use crate::text::Text;
use crate::value::scalar::Integer;
use crate::value::{Data, Entry, KeyIndex, Marks, Style, Value};

/// TOML 1.1: `.toml`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Toml;

/// Lines are parsed in batches of about this many tokens, which keeps them in the cache.
const BATCH: usize = 1024;

impl Format for Toml {
    fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
        let source = Source::new(input.text());
        let mut builder = Builder::new(input);
        let mut tokens = Vec::with_capacity(BATCH.min(input.text().len()) + 64);
        let (mut brackets, mut dots) = (0_usize, 0);
        // The builder counts levels exactly. This only keeps the parser from a flood of them.
        let flood = input.limits().depth + 2;
        for token in source.lex() {
            tokens.push(token);
            let ends_batch = match token.kind() {
                TokenKind::LeftSquareBracket | TokenKind::LeftCurlyBracket => {
                    brackets += 1;
                    brackets > flood
                }
                TokenKind::RightSquareBracket | TokenKind::RightCurlyBracket => {
                    brackets = brackets.saturating_sub(1);
                    false
                }
                TokenKind::Dot => {
                    dots += 1;
                    dots > flood
                }
                kind @ (TokenKind::Equals | TokenKind::Comma | TokenKind::Newline) => {
                    dots = 0;
                    kind == TokenKind::Newline && brackets == 0 && tokens.len() > BATCH
                }
                kind => kind == TokenKind::Eof,
            };
            if ends_batch {
                let mut error: Option<ParseError> = None;
                let mut receiver = ValidateWhitespace::new(&mut builder, source);
                parse_document(&tokens, &mut receiver, &mut error);
                tokens.clear();
                if brackets.max(dots) > flood {
                    input.check_depth(usize::MAX, token.span().start())?;
                }
                builder.check(error)?;
            }
        }
        Ok(builder.root)
    }
}

/// Marks that say how a table or array came to be, which decides what may add to it.
impl Marks {
    /// Only named on the way to a deeper header; a header of its own may follow.
    const IMPLIED: Self = Self(1 << 13);
    /// Made by a dotted key.
    const DOTTED: Self = Self(1 << 14);
    /// Made by a header: `[table]`, or `[[array]]` and its items.
    const HEADED: Self = Self(1 << 15);
}

type Key = (Text, usize);

/// An inline table or array that is still open, and the key that it will be stored under.
struct Open {
    value: Value,
    keys: Vec<Key>,
    depth: usize,
}

struct Builder<'r, 'a> {
    input: &'r Input<'a>,
    root: Value,
    /// The entry numbers that lead to the table of the last header, and that table's depth.
    current: Vec<usize>,
    header_depth: usize,
    /// The parts of the key being read.
    keys: Vec<Key>,
    open: Vec<Open>,
    indexes: Indexes,
    /// The first error, and how far the text had been read by then.
    error: Option<(FormatError, usize)>,
}

/// The key indexes of large tables, by the offset of each one's first key.
#[derive(Default)]
struct Indexes(HashMap<u32, KeyIndex>);

impl Indexes {
    fn find(&mut self, entries: &[Entry], key: &str) -> Option<usize> {
        match entries {
            [first, ..] if entries.len() > KeyIndex::SMALL => {
                self.0.entry(first.offset).or_default().find(entries, key)
            }
            _ => KeyIndex::default().find(entries, key),
        }
    }

    /// The number of the entry for `key`, which `make` fills if it is new, and whether it was.
    fn entry(
        &mut self,
        entries: &mut Vec<Entry>,
        key: Key,
        make: impl FnOnce() -> Value,
    ) -> (usize, bool) {
        if let Some(found) = self.find(entries, &key.0) {
            return (found, false);
        }
        entries.push(entry(key.0, key.1, make()));
        (entries.len() - 1, true)
    }
}

fn marked(data: Data, marks: Marks, offset: usize) -> Value {
    Value { marks, ..Value::new(data).at_offset(offset) }
}

/// The entries that keys go into: a table's own, or those of the last item of `[[array]]`.
fn entries_of(value: &mut Value) -> Result<&mut Vec<Entry>, FormatError> {
    let offset = value.span.offset as usize;
    match &mut value.data {
        Data::Table(entries) => Some(entries),
        Data::List(items) => match items.last_mut().map(|item| &mut item.data) {
            Some(Data::Table(entries)) => Some(entries),
            _ => None,
        },
        _ => None,
    }
    .ok_or_else(|| FormatError::new("invalid TOML: expected a table").at_offset(offset))
}

impl<'r, 'a> Builder<'r, 'a> {
    fn new(input: &'r Input<'a>) -> Self {
        Self {
            input,
            root: Value::empty_table().at_offset(0),
            current: Vec::new(),
            header_depth: 1,
            keys: Vec::new(),
            open: Vec::new(),
            indexes: Indexes::default(),
            error: None,
        }
    }

    /// Gives the earlier of the parser's error and ours. Ours may only be a result of the parser's.
    fn check(&mut self, syntax: Option<ParseError>) -> Result<(), FormatError> {
        let start =
            |error: &ParseError| error.unexpected().or(error.context()).map(|it| it.start());
        match (syntax, self.error.take()) {
            (Some(syntax), Some((own, end))) if start(&syntax).is_some_and(|it| it > end) => {
                Err(own)
            }
            (Some(syntax), _) => Err(describe(&syntax).at_offset(start(&syntax).unwrap_or(0))),
            (None, Some((own, _))) => Err(own),
            (None, None) => Ok(()),
        }
    }

    fn attempt(
        &mut self,
        span: Span,
        step: impl FnOnce(&mut Self) -> Result<(), FormatError>,
    ) -> bool {
        if self.error.is_none() {
            self.error = step(self).err().map(|error| (error, span.end()));
        }
        self.error.is_none()
    }

    fn raw(&self, span: Span, encoding: Option<Encoding>) -> Raw<'a> {
        let text = self.input.text().get(span.start()..span.end()).unwrap_or_default();
        Raw::new_unchecked(text, encoding, span)
    }

    fn header(&mut self, is_array: bool) -> Result<(), FormatError> {
        self.current.clear();
        self.header_depth = 1;
        let mut entries = entries_of(&mut self.root)?;
        let count = self.keys.len();
        for (number, key) in self.keys.drain(..).enumerate() {
            let (offset, is_last) = (key.1, number + 1 == count);
            let table = |marks| marked(Data::Table(Vec::new()), marks, offset);
            let (found, is_new) = self.indexes.entry(entries, key, || match is_last && is_array {
                true => marked(Data::List(Vec::new()), Marks::HEADED, offset),
                false => table(Marks::IMPLIED),
            });
            let value = &mut entries[found].value;
            let marks = value.marks;
            match &mut value.data {
                Data::List(items) if is_last && is_array && marks == Marks::HEADED => {
                    items.push(table(Marks::HEADED));
                }
                Data::Table(_) if is_last && !is_array && marks == Marks::IMPLIED => {
                    value.marks = Marks::HEADED;
                }
                _ if !is_last && (is_new || marks != Marks::NONE) => {}
                _ => return Err(FormatError::repeated_key(&entries[found], offset as u32)),
            }
            self.header_depth += 1 + usize::from(entries[found].value.as_list().is_some());
            self.input.check_depth(self.header_depth, offset)?;
            self.current.push(found);
            entries = entries_of(&mut entries[found].value)?;
        }
        Ok(())
    }

    /// The depth of the table or array that the next value goes into.
    fn depth(&self) -> usize {
        self.open.last().map_or(self.header_depth, |open| open.depth)
            + self.keys.len().saturating_sub(1)
    }

    fn begin(&mut self, span: Span, data: Data) -> bool {
        self.attempt(span, |builder| {
            let depth = builder.depth() + 1;
            builder.input.check_depth(depth, span.start())?;
            let value = Value::new(data).at_offset(span.start());
            builder.open.push(Open { value, keys: std::mem::take(&mut builder.keys), depth });
            Ok(())
        })
    }

    fn end(&mut self, span: Span) {
        self.attempt(span, |builder| {
            let Some(Open { value, keys, .. }) = builder.open.pop() else { return Ok(()) };
            builder.keys = keys;
            builder.store(value)
        });
    }

    fn store(&mut self, value: Value) -> Result<(), FormatError> {
        self.input.check_depth(self.depth(), value.span.offset as usize)?;
        let mut entries = match self.open.last_mut().map(|open| &mut open.value) {
            Some(Value { data: Data::List(items), .. }) => {
                items.push(value);
                return Ok(());
            }
            Some(table) => entries_of(table)?,
            None => {
                let mut entries = entries_of(&mut self.root)?;
                for &number in &self.current {
                    entries = entries_of(&mut entries[number].value)?;
                }
                entries
            }
        };
        let Some(last) = self.keys.pop() else { return Ok(()) };
        for key in self.keys.drain(..) {
            let offset = key.1;
            let table = || marked(Data::Table(Vec::new()), Marks::DOTTED, offset);
            let (found, _) = self.indexes.entry(entries, key, table);
            if !entries[found].value.marks.has(Marks(Marks::DOTTED.0 | Marks::IMPLIED.0)) {
                return Err(FormatError::repeated_key(&entries[found], offset as u32));
            }
            entries[found].value.marks = Marks::DOTTED;
            entries = entries_of(&mut entries[found].value)?;
        }
        let offset = last.1 as u32;
        match self.indexes.entry(entries, last, || value) {
            (_, true) => Ok(()),
            (found, false) => Err(FormatError::repeated_key(&entries[found], offset)),
        }
    }
}

impl EventReceiver for Builder<'_, '_> {
    fn std_table_close(&mut self, span: Span, _: &mut dyn ErrorSink) {
        self.attempt(span, |builder| builder.header(false));
    }

    fn array_table_close(&mut self, span: Span, _: &mut dyn ErrorSink) {
        self.attempt(span, |builder| builder.header(true));
    }

    fn inline_table_open(&mut self, span: Span, _: &mut dyn ErrorSink) -> bool {
        self.begin(span, Data::Table(Vec::new()))
    }

    fn inline_table_close(&mut self, span: Span, _: &mut dyn ErrorSink) {
        self.end(span);
    }

    fn array_open(&mut self, span: Span, _: &mut dyn ErrorSink) -> bool {
        self.begin(span, Data::List(Vec::new()))
    }

    fn array_close(&mut self, span: Span, _: &mut dyn ErrorSink) {
        self.end(span);
    }

    fn simple_key(&mut self, span: Span, encoding: Option<Encoding>, errors: &mut dyn ErrorSink) {
        let mut key = Cow::Borrowed("");
        self.raw(span, encoding).decode_key(&mut key, errors);
        self.keys.push((self.input.share(key), span.start()));
    }

    fn scalar(&mut self, span: Span, encoding: Option<Encoding>, errors: &mut dyn ErrorSink) {
        let raw = self.raw(span, encoding);
        let mut text = Cow::Borrowed("");
        let style = match raw.decode_scalar(&mut text, errors) {
            ScalarKind::String => Style::String,
            ScalarKind::Boolean(_) => Style::Bool,
            ScalarKind::Integer(_) => Style::Integer,
            ScalarKind::Float => Style::Float,
            ScalarKind::DateTime => Style::Text,
        };
        // The parser leaves the last word on numbers and dates to whoever converts them.
        let is_valid = match style {
            Style::Integer => Integer::parse(raw.as_str()).is_some(),
            Style::Float => text.parse::<f64>().is_ok(),
            Style::Text => text.parse::<toml_datetime::Datetime>().is_ok(),
            Style::String | Style::Bool | Style::Bytes => true,
        };
        if !is_valid {
            let error = ParseError::new("invalid number or date; text must be in quotes");
            errors.report_error(error.with_unexpected(span));
        }
        let text = if style == Style::String { text } else { Cow::Borrowed(raw.as_str()) };
        let mut value = self.input.scalar(text, style, span.start());
        if style == Style::Text {
            value.marks.add(Marks::UNQUOTED);
        }
        self.attempt(span, |builder| builder.store(value));
    }
}

/// The parser's descriptions are fixed phrases; none holds text of the document.
fn describe(error: &ParseError) -> FormatError {
    let mut message = format!("invalid TOML: {}", error.description());
    let expected = error.expected().unwrap_or_default().iter().filter_map(|it| match it {
        Expected::Literal("\n") => Some("a new line".to_owned()),
        Expected::Literal(text) => Some(format!("`{text}`")),
        Expected::Description(text) => Some((*text).to_owned()),
        _ => None,
    });
    let expected: Vec<String> = expected.collect();
    if error.description().contains("escape") || error.description().contains("unicode") {
        message.push_str("; put text with backslashes in single quotes, or write each as \\\\");
    } else if !expected.is_empty() {
        message = format!("{message}, expected {}", expected.join(", "));
    }
    FormatError::new(message)
}
