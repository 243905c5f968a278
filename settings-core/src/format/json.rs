//! JSON with comments and trailing commas, and JSON5, on jsonc-parser's scanner.
//!
//! The tree is built straight from its tokens: its own parser recurses far past our depth limit
//! before it stops, and would make a second tree.

use std::borrow::Cow;
use std::ops::Range;

use jsonc_parser::errors::{ParseError, ParseErrorKind};
use jsonc_parser::tokens::Token;
use jsonc_parser::{ParseStringErrorKind, Scanner, ScannerOptions};

use super::input::{TableBuilder, entry};
use super::{Format, FormatError, Input};
use crate::value::{Style, Value};

/// JSON, with `//` and `/* */` comments and trailing commas: `.json` and `.jsonc`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Json;

/// Every extension is off: JSON5's escapes would turn `"C:\dir"` into `C:dir`.
const OPTIONS: ScannerOptions = ScannerOptions {
    allow_single_quoted_strings: false,
    allow_hexadecimal_numbers: false,
    allow_unary_plus_numbers: false,
    allow_bare_decimal_point_numbers: false,
    allow_non_finite_numbers: false,
    allow_extended_string_escapes: false,
};

impl Format for Json {
    fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
        read(input, false)
    }
}

/// JSON5: `.json5`. Needs the `json5` feature.
#[cfg(feature = "json5")]
#[derive(Clone, Copy, Debug, Default)]
pub struct Json5;

#[cfg(feature = "json5")]
impl Format for Json5 {
    fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
        read(input, true)
    }
}

fn read(input: &Input<'_>, is_json5: bool) -> Result<Value, FormatError> {
    let scanner = Scanner::new(input.text(), &OPTIONS);
    let mut reader = Reader { scanner, input, is_json5, token: 0..0 };
    let Some(first) = reader.next(false)? else { return Ok(Value::null()) };
    let value = reader.value(Some(first), 0)?;
    match reader.next(false)? {
        None => Ok(value),
        Some(_) => Err(reader.error("more text follows the value")),
    }
}

struct Reader<'r, 'a> {
    scanner: Scanner<'a>,
    input: &'r Input<'a>,
    is_json5: bool,
    /// Where the last token stands.
    token: Range<usize>,
}

impl<'a> Reader<'_, 'a> {
    fn is_json5(&self) -> bool {
        cfg!(feature = "json5") && self.is_json5
    }

    fn next(&mut self, is_key: bool) -> Result<Option<Token<'a>>, FormatError> {
        loop {
            let mut base = 0;
            // The scanner knows neither all of JSON5's blanks nor all of its names, so it starts
            // afresh at each token.
            if self.is_json5() {
                let rest = self.input.text()[self.token.end..]
                    .trim_start_matches(|c: char| c.is_whitespace() || c == '\u{FEFF}');
                base = self.input.offset_of(rest);
                if let Some((name, length)) = is_key.then(|| identifier(rest)).flatten() {
                    self.token = base..base + length;
                    return Ok(Some(Token::String(name)));
                }
                self.scanner = Scanner::new(rest, &ScannerOptions::default());
            }
            let token = self.scanner.scan().map_err(|error| self.describe(&error, base))?;
            self.token = base + self.scanner.token_start()..base + self.scanner.token_end();
            if !matches!(token, Some(Token::CommentLine(_) | Token::CommentBlock(_))) {
                return Ok(token);
            }
        }
    }

    fn error(&self, message: &str) -> FormatError {
        self.invalid(message, self.token.start)
    }

    fn value(&mut self, token: Option<Token<'a>>, depth: usize) -> Result<Value, FormatError> {
        let offset = self.token.start;
        let raw = Cow::Borrowed(&self.input.text()[self.token.clone()]);
        let (text, style) = match token {
            Some(Token::OpenBrace) => return self.object(offset, depth + 1),
            Some(Token::OpenBracket) => return self.array(offset, depth + 1),
            Some(Token::Null) => return Ok(Value::null().at_offset(offset)),
            Some(Token::String(_)) if raw.contains('\n') && has_bare_line_end(&raw) => {
                return Err(self.error("a string is not closed on its line"));
            }
            Some(Token::String(text)) => (text, Style::String),
            Some(Token::Boolean(_)) => (raw, Style::Bool),
            Some(Token::Number(_))
                if raw.contains(['.', 'e', 'E', 'I', 'N']) && !raw.contains(['x', 'X']) =>
            {
                (raw, Style::Float)
            }
            Some(Token::Number(_)) => (raw, Style::Integer),
            Some(Token::Word(_)) => return Err(self.error("text must be in double quotes")),
            _ => return Err(self.error("expected a value")),
        };
        Ok(self.input.scalar(text, style, offset))
    }

    fn array(&mut self, offset: usize, depth: usize) -> Result<Value, FormatError> {
        self.input.check_depth(depth, offset)?;
        let mut items = Vec::new();
        let mut token = self.next(false)?;
        while token != Some(Token::CloseBracket) {
            items.push(self.value(token, depth)?);
            token = self.after_item(Token::CloseBracket, offset, "expected `,` or `]`")?;
        }
        Ok(Value::list(items).at_offset(offset))
    }

    fn object(&mut self, offset: usize, depth: usize) -> Result<Value, FormatError> {
        self.input.check_depth(depth, offset)?;
        let mut table = TableBuilder::default();
        let mut token = self.next(true)?;
        while token != Some(Token::CloseBrace) {
            let key_offset = self.token.start;
            let Some(Token::String(key)) = token else {
                return Err(self.error("expected a key in double quotes, or `}`"));
            };
            if self.next(false)? != Some(Token::Colon) {
                return Err(self.error("expected `:` after the key"));
            }
            let first = self.next(false)?;
            table.insert(entry(self.input.share(key), key_offset, self.value(first, depth)?))?;
            token = self.after_item(Token::CloseBrace, offset, "expected `,` or `}`")?;
        }
        Ok(table.finish(offset))
    }

    /// The token that starts the next item, or `close`.
    fn after_item(
        &mut self,
        close: Token<'a>,
        opened_at: usize,
        expected: &str,
    ) -> Result<Option<Token<'a>>, FormatError> {
        match self.next(false)? {
            Some(Token::Comma) => self.next(close == Token::CloseBrace),
            Some(token) if token == close => Ok(Some(token)),
            Some(_) => Err(self.error(expected)),
            None => Err(self.invalid("this bracket is never closed", opened_at)),
        }
    }

    fn invalid(&self, message: &str, offset: usize) -> FormatError {
        let name = if self.is_json5() { "JSON5" } else { "JSON" };
        FormatError::new(format!("invalid {name}: {message}")).at_offset(offset)
    }

    fn describe(&self, error: &ParseError, base: usize) -> FormatError {
        let message = match error.kind() {
            ParseErrorKind::String(ParseStringErrorKind::UnterminatedStringLiteral) => {
                "a string is not closed"
            }
            ParseErrorKind::String(_) => "invalid escape in a string; write a backslash as \\\\",
            ParseErrorKind::SingleQuotedStringsNotAllowed => "text must be in double quotes",
            ParseErrorKind::UnterminatedCommentBlock => "a comment is not closed",
            ParseErrorKind::UnexpectedToken => {
                "unexpected character; text must be in double quotes"
            }
            _ => "invalid number",
        };
        self.invalid(message, base + error.range().start)
    }
}

/// Whether a string has a line end with no backslash to continue it.
fn has_bare_line_end(written: &str) -> bool {
    let mut lines = written.rsplit('\n').skip(1);
    lines.any(|line| (line.len() - line.trim_end_matches('\\').len()).is_multiple_of(2))
}

/// The JSON5 key with no quotes that `text` starts with, and its length there. Past ASCII, any
/// character but a blank may be part of it.
fn identifier(text: &str) -> Option<(Cow<'_, str>, usize)> {
    let is_part = |c: char| match c.is_ascii() {
        true => c.is_ascii_alphanumeric() || matches!(c, '_' | '$'),
        false => !c.is_whitespace() && !matches!(c, '\u{FEFF}' | '\u{2018}'..='\u{201F}'),
    };
    let written = &text[..text.find(|c| !is_part(c) && c != '\\').unwrap_or(text.len())];
    let mut pieces = written.split('\\');
    let mut name = Cow::Borrowed(pieces.next()?);
    for piece in pieces {
        let (digits, plain) = piece.strip_prefix('u')?.split_at_checked(4)?;
        name.to_mut()
            .push(char::from_u32(u32::from_str_radix(digits, 16).ok()?).filter(|&c| is_part(c))?);
        name += plain;
    }
    name.starts_with(|c: char| !c.is_ascii_digit()).then_some((name, written.len()))
}
