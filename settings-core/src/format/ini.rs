//! INI: `[sections]` of `key = value` lines.

use std::borrow::Cow;

use super::input::{TableBuilder, entry, guard_swallowed_lines};
use super::{Format, FormatError, Input};
use crate::text::Text;
use crate::value::{Style, Value};

/// INI: `.ini`.
///
/// `[a.b]` nests, `;` and `#` start comments, and backslashes are literal. A value in quotes may
/// span lines, and a doubled quote inside it stands for one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ini;

const BLANK: [char; 3] = [' ', '\t', '\u{A0}'];
const LINE_END: [char; 2] = ['\n', '\r'];

impl Format for Ini {
    fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
        let mut sections = Sections(vec![Section::default()]);
        let mut current = 0;
        let mut rest = input.text().trim_start();
        while !rest.is_empty() {
            let offset = input.offset_of(rest);
            let (line, mut after) = split_line(rest);
            if let Some(header) = line.strip_prefix('[') {
                let names = header_names(header).ok_or_else(|| {
                    invalid("expected a section's name and `]`, alone on the line", offset)
                })?;
                input.check_depth(names.len() + 1, offset)?;
                current = 0;
                for name in names {
                    current = sections.open(current, input.text.part(name), offset)?;
                }
            } else if !line.starts_with([';', '#']) {
                let (key, start) = split_key(line).ok_or_else(|| {
                    invalid(
                        "expected `key = value`; put a value of several lines in quotes",
                        offset,
                    )
                })?;
                let value;
                (value, after) = read_value(&rest[start..], input)?;
                sections.set(current, entry(input.text.part(key), offset, value), input)?;
            }
            rest = after.trim_start();
        }
        Ok(sections.finish(0, 0))
    }
}

fn invalid(message: &str, offset: usize) -> FormatError {
    FormatError::new(format!("invalid INI: {message}")).at_offset(offset)
}

fn split_line(text: &str) -> (&str, &str) {
    text.split_at(text.find(LINE_END).unwrap_or(text.len()))
}

fn is_blank_or_comment(text: &str) -> bool {
    text.trim_start().chars().next().is_none_or(|c| matches!(c, ';' | '#'))
}

/// The parts of `a.b]`, `a."b.c"]` or git's `a "b"]`.
fn header_names(mut rest: &str) -> Option<Vec<&str>> {
    let mut names = Vec::new();
    while names.len() <= crate::limits::Limits::MAX_DEPTH {
        rest = rest.trim_start();
        let name;
        (name, rest) = match rest.strip_prefix('"') {
            Some(quoted) => quoted.split_once('"')?,
            None => {
                let (name, after) = rest.split_at(rest.find(['.', ']', '"'])?);
                (Some(name.trim_end()).filter(|name| !name.is_empty())?, after)
            }
        };
        names.push(name);
        rest = rest.trim_start();
        if let Some(after) = rest.strip_prefix(']') {
            return is_blank_or_comment(after).then_some(names);
        } else if !rest.starts_with('"') {
            rest = rest.strip_prefix('.')?;
        }
    }
    Some(names)
}

/// A line's key, and where the text after its `=` starts. `:` serves if it comes first and a space
/// follows it, or if the line has no `=`.
fn split_key(line: &str) -> Option<(&str, usize)> {
    if let Some((key, after)) = line.strip_prefix('"').and_then(|quoted| quoted.split_once('"')) {
        let value = after.trim_start().strip_prefix(['=', ':'])?;
        return Some((key, line.len() - value.len()));
    }
    let end = match line.find('=') {
        Some(equals) => line[..equals].find(": ").unwrap_or(equals),
        None => line.find(':')?,
    };
    let key = line[..end].trim_end();
    (!key.is_empty()).then_some((key, end + 1))
}

/// The value that starts in `text`, and what follows its last line.
fn read_value<'a>(text: &'a str, input: &Input<'a>) -> Result<(Value, &'a str), FormatError> {
    let start = text.trim_start_matches(BLANK);
    let offset = input.offset_of(start);
    if let Some(quote) = start.chars().next().filter(|c| matches!(c, '"' | '\'')) {
        let unclosed = || invalid("the quote that opens this value is not closed", offset);
        let (inside, after) = quoted(&start[1..], quote).ok_or_else(unclosed)?;
        let (trailing, rest) = split_line(after);
        if is_blank_or_comment(trailing) {
            let value = input.scalar(inside, Style::String, offset);
            return Ok((guard_swallowed_lines(value, &start[..start.len() - after.len()]), rest));
        } else if inside.contains('\n') {
            return Err(unclosed());
        }
        // More follows, as in `"C:\Program Files\tool.exe" --fast`: the quotes are part of the text.
    }
    let (line, rest) = split_line(start);
    let comment = line.match_indices([';', '#']).map(|(at, _)| at).find(|&at| match at {
        // `colour = #fff` is a value.
        0 => line[1..].chars().next().is_none_or(char::is_whitespace) && start.len() < text.len(),
        _ => line[..at].ends_with(BLANK),
    });
    let value = line[..comment.unwrap_or(line.len())].trim_end();
    Ok((input.scalar(value.into(), Style::Text, offset), rest))
}

fn quoted(text: &str, quote: char) -> Option<(Cow<'_, str>, &str)> {
    let mut end = text.find(quote)?;
    while text[end + 1..].starts_with(quote) {
        end += 2 + text[end + 2..].find(quote)?;
    }
    let inside = match &text[..end] {
        inside if inside.contains(quote) => {
            Cow::Owned(inside.replace(&format!("{quote}{quote}"), &quote.to_string()))
        }
        inside => Cow::Borrowed(inside),
    };
    Some((inside, &text[end + 1..]))
}

/// A section may be opened again further down, so all stay open until the end.
struct Sections(Vec<Section>);

#[derive(Default)]
struct Section {
    table: TableBuilder,
    /// The entries that are sections: each one's position in the table, and its own number.
    children: Vec<(usize, usize)>,
}

impl Section {
    fn child(&self, position: usize) -> Option<usize> {
        let found = self.children.binary_search_by_key(&position, |child| child.0).ok()?;
        Some(self.children[found].1)
    }
}

impl Sections {
    fn open(&mut self, parent: usize, name: Text, offset: usize) -> Result<usize, FormatError> {
        let number = self.0.len();
        let parent = &mut self.0[parent];
        if let Some(found) = parent.table.find(&name) {
            let clash = || FormatError::repeated_key(&parent.table.entries[found], offset as u32);
            return parent.child(found).ok_or_else(clash);
        }
        parent.children.push((parent.table.entries.len(), number));
        parent.table.entries.push(entry(name, offset, Value::null()));
        self.0.push(Section::default());
        Ok(number)
    }

    fn set(
        &mut self,
        section: usize,
        entry: crate::value::Entry,
        input: &mut Input<'_>,
    ) -> Result<(), FormatError> {
        let section = &mut self.0[section];
        if section.table.find(&entry.key).is_some_and(|found| section.child(found).is_some()) {
            return section.table.insert(entry);
        }
        section.table.replace(entry, input);
        Ok(())
    }

    fn finish(&mut self, number: usize, offset: usize) -> Value {
        let Section { mut table, children } = std::mem::take(&mut self.0[number]);
        for (position, child) in children {
            let entry = &mut table.entries[position];
            entry.value = self.finish(child, entry.offset as usize);
        }
        table.finish(offset)
    }
}
