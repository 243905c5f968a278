//! `.env` files exactly as the dotenvy crate reads them.

use std::cell::Cell;
use std::io::{self, Read};

use super::input::{TableBuilder, entry};
use super::{Format, FormatError, Input};
use crate::value::Value;

/// `.env` files as the dotenvy crate reads them, for a file shared with tools built on it.
///
/// Unlike [`Dotenv`](super::Dotenv) it reads `pa$$word` as `pa`, takes backslashes as escapes, and
/// expands references from the process's real environment, whatever
/// [`Loader::env`](crate::Loader::env) says. It does not tell which variables a value was built
/// from, so a value whose line holds a `$` is secret. Positions give the line only.
///
/// ```
/// use settings_core::format::Dotenvy;
/// use settings_core::source::File;
///
/// let file = File::new(".env").format(Dotenvy).optional();
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct Dotenvy;

impl Format for Dotenvy {
    fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
        let text = input.text();
        let read = Cell::new(0);
        let mut pairs = dotenvy::from_read_iter(LineByLine { text, read: &read });
        let mut table = TableBuilder::default();
        // The longest text that one reference could give.
        let mut longest = 0;
        loop {
            let start = next_assignment(text, read.get());
            let line = text[start..].lines().next().unwrap_or_default();
            // dotenvy expands with no bound, so a line that could pass ours is refused unread.
            let at_most = line.matches('$').count().saturating_mul(longest);
            if at_most > input.limits().expanded_bytes {
                input.spend(0, at_most, start)?;
            }
            let Some(pair) = pairs.next() else { return Ok(table.finish(0)) };
            // dotenvy's own error quotes the line, or all the rest of the file.
            let (name, value) = pair.map_err(|_| {
                FormatError::new("invalid .env line: dotenvy cannot read it; check its quotes, spaces and backslashes")
                    .at_offset(start)
            })?;
            let written = text.get(start..read.get()).unwrap_or_default();
            input.spend(0, value.len().saturating_sub(written.len()), start)?;
            longest = longest.max(value.len());
            let value = Value::text(value).at_offset(start);
            let value = if written.contains('$') { value.secret() } else { value };
            table.replace(entry(name.into(), start, value), input);
        }
    }

    fn holds_variables(&self) -> bool {
        true
    }
}

/// Where the first line from `offset` on starts that is neither blank nor a comment.
fn next_assignment(text: &str, offset: usize) -> usize {
    let rest = text.get(offset..).unwrap_or_default();
    let skipped = rest
        .split_inclusive('\n')
        .take_while(|line| line.trim_start().chars().next().is_none_or(|c| c == '#'));
    text.len() - rest.len() + skipped.map(str::len).sum::<usize>()
}

/// Gives no more than a line at a time, so that what has been read says where dotenvy is.
struct LineByLine<'a> {
    text: &'a str,
    read: &'a Cell<usize>,
}

impl Read for LineByLine<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let rest = &self.text.as_bytes()[self.read.get()..];
        let rest = &rest[..rest.len().min(buffer.len())];
        let line = rest.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        buffer[..line.len()].copy_from_slice(line);
        self.read.set(self.read.get() + line.len());
        Ok(line.len())
    }
}
