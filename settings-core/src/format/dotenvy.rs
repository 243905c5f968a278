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
        if let Some(offset) = text.find('$').filter(|_| input.is_literal) {
            let message =
                "dotenvy would expand this `$` from the local environment; use the Dotenv format";
            return Err(FormatError::new(message).at_offset(offset));
        }
        let (read, dollars_left) = (Cell::new(0), Cell::new(Some(usize::MAX)));
        let mut pairs =
            dotenvy::from_read_iter(LineByLine { text, read: &read, dollars_left: &dollars_left });
        let mut table = TableBuilder::default();
        // The longest text that one reference could give.
        let mut longest = 1;
        loop {
            let start = next_assignment(text, read.get());
            // dotenvy expands with no bound, so it is not given a line that could pass ours.
            dollars_left.set(Some(input.limits().expanded_bytes / longest));
            let Some(pair) = pairs.next() else { return Ok(table.finish(0)) };
            if dollars_left.get().is_none() {
                input.spend(0, usize::MAX, start)?;
            }
            // dotenvy's own error quotes the line, or all the rest of the file.
            let message = "invalid .env line: dotenvy cannot read it; check its quotes, spaces and backslashes";
            let (name, value) = pair.map_err(|_| FormatError::new(message).at_offset(start))?;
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
    /// How many more `$` this assignment may hold; `None` once it has too many.
    dollars_left: &'a Cell<Option<usize>>,
}

impl Read for LineByLine<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let rest = &self.text.as_bytes()[self.read.get()..];
        let rest = &rest[..rest.len().min(buffer.len())];
        let line = rest.split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        let dollars = line.iter().filter(|&&byte| byte == b'$').count();
        self.dollars_left.set(self.dollars_left.get().and_then(|left| left.checked_sub(dollars)));
        self.dollars_left.get().ok_or(io::ErrorKind::QuotaExceeded)?;
        buffer[..line.len()].copy_from_slice(line);
        self.read.set(self.read.get() + line.len());
        Ok(line.len())
    }
}
