//! `.env` files: `NAME=value` lines, with quotes and references.

mod expansion;
mod name;
mod quoting;

use self::expansion::Expander;
use self::name::{
    BLANK, after_export, after_sign, is_blank_or_comment, others, possible_names, split_name,
    starts_assignment, trim_start,
};
use super::input::{TableBuilder, entry, guard_swallowed_lines, split_line};
use super::statement::Statement;
use super::{Format, FormatError, Input};
use crate::diagnostic::ProblemKind;
use crate::path::Segment;
use crate::secrecy::Secrecy;
use crate::value::template::whole_variables;
use crate::value::{KeyMask, Value};

/// `.env` files: `.env`, `.env.*` and `*.env`.
///
/// Backslashes are literal outside double quotes, a bare `$` is literal everywhere, and `${NAME}`
/// expands outside single quotes.
#[derive(Clone, Copy, Debug, Default)]
pub struct Dotenv;

impl Format for Dotenv {
    fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
        let mut rest = input.text();
        note_sources(input);
        let mut reader =
            Reader { input, table: TableBuilder::default(), unfinished: None, unread_lines: 0 };
        loop {
            rest = trim_start(rest);
            if rest.is_empty() {
                return Ok(reader.table.finish(0));
            }
            rest = reader.line(rest)?;
        }
    }

    fn holds_variables(&self) -> bool {
        true
    }
}

/// Tells the load of each line such as `PASSWORD=${OTHER}`, before any other line expands `OTHER`.
/// The last line comes first, so that a chain of them is followed.
fn note_sources(input: &mut Input<'_>) {
    let text = input.text();
    let Some(lookup) = input.lookup.as_mut().filter(|_| text.contains("${")) else { return };
    for (name, after) in text.lines().rev().map(|it| split_name(trim_start(it))) {
        let value = after_sign(after).map(quoting::before_comment);
        // In a list or a table, that goes for each item.
        let items = value.unwrap_or_default().split(['"', ',', '=', '[', ']']);
        let whole = value.unwrap_or_default().trim().trim_matches('"');
        for source in items
            .map(|it| it.trim().trim_end_matches('\\'))
            .chain([whole])
            .flat_map(whole_variables)
        {
            lookup.note_source(name, source);
        }
    }
}

fn invalid(message: &str, offset: usize) -> FormatError {
    FormatError::new(format!("invalid .env line: {message}")).at_offset(offset)
}

/// Past so many, a file is most likely of another format, and trying each line could take long.
const MAX_UNREAD_LINES: usize = 100;

struct Reader<'r, 'a> {
    input: &'r mut Input<'a>,
    table: TableBuilder,
    /// The last variable, if it has no quotes and looks like the first of several lines.
    unfinished: Option<&'a str>,
    unread_lines: usize,
}

impl<'a> Reader<'_, 'a> {
    /// Reads the line that `text` starts with, and gives what follows it.
    fn line(&mut self, text: &'a str) -> Result<&'a str, FormatError> {
        let (line, rest) = split_line(text);
        if text.starts_with(['#', ';']) {
            self.input.note_comment(line);
            return Ok(rest);
        }
        let (name, after) = split_name(text);
        let offset = self.input.offset_of(name);
        match after_sign(after).filter(|_| !name.is_empty()) {
            Some(assigned) => return self.assignment(text, name, assigned),
            // Docker takes a name alone to mean that the variable is passed through.
            None if !name.is_empty() && is_blank_or_comment(split_line(after).0) => {
                self.input.warn(
                    FormatError::new("this line has no `=`, so it sets nothing").at_offset(offset),
                );
                self.input.note_comment(split_line(after).0);
            }
            None => self.pass_over(
                line,
                "expected NAME=value; put a value of several lines in quotes",
                offset,
            )?,
        }
        if let Some(found) = self.unfinished.take().and_then(|it| self.table.find(it)) {
            let value = &mut self.table.entries[found].value;
            let message = "seems to go on in the next line; put a value of several lines in quotes";
            *value = Value::broken(ProblemKind::Syntax, message).placed(value.span);
        }
        Ok(rest)
    }

    fn is_ours(&self, name: &str) -> bool {
        self.input.outline.is_some_and(|it| it.is_ours(name))
    }

    /// Other programs share the file, so a line that cannot be read is an error only if it may be ours.
    fn pass_over(&mut self, line: &str, why: &str, offset: usize) -> Result<(), FormatError> {
        self.unread_lines += 1;
        if self.unread_lines > MAX_UNREAD_LINES || possible_names(line).any(|it| self.is_ours(it)) {
            return Err(invalid(why, offset));
        }
        self.input
            .warn(FormatError::new(format!("this line is passed over: {why}")).at_offset(offset));
        Ok(())
    }

    fn assignment(
        &mut self,
        text: &'a str,
        name: &'a str,
        assigned: &'a str,
    ) -> Result<&'a str, FormatError> {
        let start = assigned.trim_start_matches(BLANK);
        let (offset, is_quoted) = (self.input.offset_of(start), start.starts_with(['"', '\'']));
        let read = match is_quoted {
            true => quoting::quoted(start),
            false => Some(quoting::bare(assigned, &|it| self.is_ours(it))),
        };
        let is_unread = read.is_none();
        let (mut value, after) = match read {
            Some((parts, after)) => {
                let value =
                    Expander { input: self.input, table: &mut self.table }.value(parts, offset)?;
                (value, after)
            }
            None => {
                let why = "the quote that opens this value is not closed where the value ends";
                self.pass_over(name, why, offset)?;
                (Value::broken(ProblemKind::Syntax, why), split_line(start).1)
            }
        };
        let written = &start[..start.len().saturating_sub(after.len())];
        // To a shell, `A=1 B=2`, `A= B=2` and `A=1;B=2` each set two variables.
        let is_tight = split_name(text).1.starts_with('=');
        let words = match is_quoted {
            true => "",
            false if is_tight => &assigned[..assigned.len() - after.len()],
            false => written,
        };
        let others = others(name, words, after_export(text).is_some());
        if self.input.outline.is_some() && others.names.iter().any(|it| Secrecy::is_implied_by(it))
        {
            value = value.secret();
        }
        if others.names.iter().any(|it| self.is_ours(it)) {
            let message = "a second variable on this line is read as part of the first one's value; give it a line of its own";
            self.input.warn(FormatError::new(message).at_offset(offset));
            value = value.secret();
        }
        let is_ambiguous = is_unread
            || others.are_certain
            || !is_quoted && written.lines().skip(1).any(|it| starts_assignment(it).is_some());
        let opens = |open: char, close: char| written.starts_with(open) && !written.contains(close);
        let is_unfinished = written.starts_with("-----BEGIN") && !written.contains("-----END")
            || opens('{', '}')
            || opens('[', ']');
        // The last line of Base64 reads as a variable with no value, or with one of `=`.
        let may_be_rest = self.input.outline.is_some()
            && written.trim_matches('=').is_empty()
            && !self.is_ours(name);
        if !may_be_rest {
            self.unfinished = is_unfinished.then_some(name);
        }
        let mut entry = entry(
            self.input.text.part(name),
            self.input.offset_of(name),
            guard_swallowed_lines(value.at_offset(offset), written),
        );
        if may_be_rest {
            entry.mask = KeyMask::Key;
        }
        let (path, lead) = (Segment::Key(entry.key.clone()), self.input.offset_of(assigned));
        let (start, value) = (
            self.input.offset_of(text),
            if written.is_empty() { lead..lead } else { self.input.range_of(written) },
        );
        self.input.note(|| Statement::Assignment {
            path: vec![path],
            start,
            lead,
            value,
            is_ambiguous,
        });
        let (trailing, rest) = split_line(after);
        self.input.note_comment(trailing);
        self.table.replace(entry, self.input);
        Ok(rest)
    }
}
