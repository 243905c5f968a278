//! JSON with comments and trailing commas, on jsonc-parser's scanner.
//!
//! The tree is built straight from its tokens: its own parser recurses far past our depth limit
//! before it stops, and would make a second tree.

use std::borrow::Cow;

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
        let mut reader = Reader { scanner: Scanner::new(input.text(), &OPTIONS), input };
        let Some(first) = reader.next()? else { return Ok(Value::null()) };
        let value = reader.value(Some(first), 0)?;
        match reader.next()? {
            None => Ok(value),
            Some(_) => Err(reader.error("more text follows the value")),
        }
    }
}

struct Reader<'r, 'a> {
    scanner: Scanner<'a>,
    input: &'r Input<'a>,
}

impl<'a> Reader<'_, 'a> {
    fn next(&mut self) -> Result<Option<Token<'a>>, FormatError> {
        loop {
            match self.scanner.scan().map_err(|error| describe(&error))? {
                Some(Token::CommentLine(_) | Token::CommentBlock(_)) => {}
                token => return Ok(token),
            }
        }
    }

    fn error(&self, message: &str) -> FormatError {
        invalid(message, self.scanner.token_start())
    }

    fn value(&mut self, token: Option<Token<'a>>, depth: usize) -> Result<Value, FormatError> {
        let offset = self.scanner.token_start();
        let raw = Cow::Borrowed(&self.input.text()[offset..self.scanner.token_end()]);
        let (text, style) = match token {
            Some(Token::OpenBrace) => return self.object(offset, depth + 1),
            Some(Token::OpenBracket) => return self.array(offset, depth + 1),
            Some(Token::Null) => return Ok(Value::null().at_offset(offset)),
            Some(Token::String(_)) if raw.contains('\n') => {
                return Err(self.error("a string is not closed on its line"));
            }
            Some(Token::String(text)) => (text, Style::String),
            Some(Token::Boolean(_)) => (raw, Style::Bool),
            Some(Token::Number(_)) if raw.contains(['.', 'e', 'E']) => (raw, Style::Float),
            Some(Token::Number(_)) => (raw, Style::Integer),
            Some(Token::Word(_)) => return Err(self.error("text must be in double quotes")),
            _ => return Err(self.error("expected a value")),
        };
        Ok(self.input.scalar(text, style, offset))
    }

    fn array(&mut self, offset: usize, depth: usize) -> Result<Value, FormatError> {
        self.input.check_depth(depth, offset)?;
        let mut items = Vec::new();
        let mut token = self.next()?;
        while token != Some(Token::CloseBracket) {
            items.push(self.value(token, depth)?);
            token = self.after_item(Token::CloseBracket, offset, "expected `,` or `]`")?;
        }
        Ok(Value::list(items).at_offset(offset))
    }

    fn object(&mut self, offset: usize, depth: usize) -> Result<Value, FormatError> {
        self.input.check_depth(depth, offset)?;
        let mut table = TableBuilder::default();
        let mut token = self.next()?;
        while token != Some(Token::CloseBrace) {
            let key_offset = self.scanner.token_start();
            let Some(Token::String(key)) = token else {
                return Err(self.error("expected a key in double quotes, or `}`"));
            };
            if self.next()? != Some(Token::Colon) {
                return Err(self.error("expected `:` after the key"));
            }
            let first = self.next()?;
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
        match self.next()? {
            Some(Token::Comma) => self.next(),
            Some(token) if token == close => Ok(Some(token)),
            Some(_) => Err(self.error(expected)),
            None => Err(invalid("this bracket is never closed", opened_at)),
        }
    }
}

fn invalid(message: &str, offset: usize) -> FormatError {
    FormatError::new(format!("invalid JSON: {message}")).at_offset(offset)
}

fn describe(error: &ParseError) -> FormatError {
    let message = match error.kind() {
        ParseErrorKind::String(ParseStringErrorKind::UnterminatedStringLiteral) => {
            "a string is not closed"
        }
        ParseErrorKind::String(_) => "invalid escape in a string; write a backslash as \\\\",
        ParseErrorKind::SingleQuotedStringsNotAllowed => "text must be in double quotes",
        ParseErrorKind::UnterminatedCommentBlock => "a comment is not closed",
        ParseErrorKind::UnexpectedToken => "unexpected character; text must be in double quotes",
        _ => "invalid number",
    };
    invalid(message, error.range().start)
}
