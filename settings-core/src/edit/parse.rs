//! Reads text as the loader would, with its references left as they are.

use std::sync::Arc;

use super::error::{Error, ErrorKind};
use crate::format::outline::Outline;
use crate::format::statement::Statement;
use crate::format::write::Syntax;
use crate::format::{Input, Lookup};
use crate::limits::{Budget, Limits};
use crate::span::{self, Span};
use crate::text::Text;
use crate::value::Value;

/// The type that a file is read for, if that is known.
pub(super) type Guide = Option<Arc<dyn Outline + Send + Sync + std::panic::RefUnwindSafe>>;

pub(super) fn invalid(message: &str, text: &str, offset: usize) -> Error {
    let (line, column) = span::Document::new(String::new(), None, text.into()).position(offset);
    Error::new(ErrorKind::Syntax, format_args!("{message} (line {line}, column {column})"))
}

/// What the loader's reader makes of `text`. A dotenv value with a reference is marked secret.
pub(super) fn parse(text: &Text, syntax: Syntax, guide: &Guide) -> Result<Value, Error> {
    let reader = syntax.reader().map_err(|message| Error::new(ErrorKind::Syntax, message))?;
    let (mut budget, mut lookup) = (Budget::new(Limits::default()), Unexpanded);
    let mut input = Input::new(text, &mut budget);
    input.lookup = Some(&mut lookup);
    input.outline = guide.as_deref().map(|it| it as _);
    reader.parse(&mut input).map_err(|error| {
        let diagnostic = error.with_likely_cause(text).into_diagnostic(Span::DEFAULT);
        invalid(&diagnostic.message, text, diagnostic.span.map_or(0, |at| at.offset as usize))
    })
}

/// The statements of INI or dotenv text that is valid.
pub(super) fn statements(text: &str, syntax: Syntax, guide: &Guide) -> Option<Vec<Statement>> {
    let (text, mut budget) = (Text::shared(text.to_owned()), Budget::new(Limits::default()));
    let mut input = Input::new(&text, &mut budget);
    (input.is_literal, input.statements) = (true, Some(Vec::new()));
    input.outline = guide.as_deref().map(|it| it as _);
    syntax.reader().ok()?.parse(&mut input).ok()?;
    input.statements
}

/// Stands in for the environment, and has the reader mark each value that refers to it.
struct Unexpanded;

impl Lookup for Unexpanded {
    fn environment(&mut self, _: &str) -> Option<Value> {
        Some(Value::text(""))
    }

    fn earlier(&mut self, _: &str) -> Option<Value> {
        None
    }

    /// The writer's own `${.:-}` is a way to spell text, and refers to nothing.
    fn note_use(&mut self, name: &str) -> bool {
        name != "."
    }
}
