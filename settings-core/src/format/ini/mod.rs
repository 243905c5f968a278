//! INI: `[sections]` of `key = value` lines.

mod continuation;
mod doubt;
mod items;
mod line;
mod sections;

use self::continuation::{Lines, continue_value};
use self::doubt::{depends_on_type, extent};
use self::items::{is_item, items_of};
use self::line::{
    BLANK, has_false_sign, header_names, indent_of, is_blank_or_comment, is_name, quoted,
    split_comment, split_key, split_typed_key,
};
use self::sections::Sections;
use super::input::{entry, guard_swallowed_lines, split_line};
use super::outline::{DEFAULT, Expected, Looks, Sort};
use super::statement::Statement;
use super::{Format, FormatError, Input};
use crate::path::Segment;
use crate::value::{Entry, KeyMask, Marks, Style, Value};

/// INI: `.ini`.
///
/// `[a.b]` nests, `;` and `#` start comments, and backslashes are literal. A value goes on in lines
/// that are indented further than its key, or up to its closing quote.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ini;

impl Format for Ini {
    fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
        input.with_tags(read)
    }
}

fn read(input: &mut Input<'_>) -> Result<Value, FormatError> {
    let mut rest = input.text().trim_start();
    let mut reader = Reader {
        input,
        sections: Sections::new(),
        current: 0,
        names: Vec::new(),
        last: None,
        has_colon: false,
        doubted: 0,
    };
    while !rest.is_empty() {
        rest = reader.statement(rest)?.trim_start();
    }
    Ok(reader.sections.finish(0, 0))
}

fn invalid(message: &str, offset: usize) -> FormatError {
    FormatError::new(format!("invalid INI: {message}")).at_offset(offset)
}

struct Reader<'r, 'a> {
    input: &'r mut Input<'a>,
    sections: Sections,
    /// The section at hand: its number, and the names in its header.
    current: usize,
    names: Vec<&'a str>,
    /// The last key of that section that surely is one, and how far it is indented.
    last: Option<(&'a str, usize)>,
    /// Whether that key's sign is a colon.
    has_colon: bool,
    /// Where the last doubt ends.
    doubted: usize,
}

impl<'a> Reader<'_, 'a> {
    /// Reads the statement that `text` starts with, and gives what follows it.
    fn statement(&mut self, text: &'a str) -> Result<&'a str, FormatError> {
        let (offset, (line, after)) = (self.input.offset_of(text), split_line(text));
        if let Some(header) = line.strip_prefix('[') {
            let (names, comment) = header_names(header).ok_or_else(|| {
                invalid("expected a section's name and `]`, alone on the line", offset)
            })?;
            self.input.check_depth(names.len() + 1, offset)?;
            let parts = || names.iter().map(|it| self.input.text.part(it));
            let shown = self.shown_names(line, &names, after);
            self.current = self.sections.open(parts(), shown, offset)?;
            let (text, end) = (self.input.text, self.input.offset_of(comment));
            let path = names.iter().map(|it| Segment::Key(text.part(it)));
            self.input.note(|| Statement::Header(path.collect(), offset..end));
            self.input.note_comment(comment);
            (self.names, self.last) = (names, None);
        } else if line.starts_with([';', '#']) {
            self.input.note_comment(line);
        } else if line.starts_with("!include") && split_key(line).is_none() {
            let message = "`!include` is not followed; use the key `$include`, or `File::folder`";
            self.input.warn(FormatError::new(message).at_offset(offset));
        } else {
            return match split_typed_key(line, &|it| self.expected(it)) {
                Some((key, lead)) if !is_name(split_comment(line, true).0) => {
                    self.assignment(text, key, lead)
                }
                _ => self.key_alone(line).map(|()| after),
            };
        }
        Ok(after)
    }

    fn expected(&self, key: &str) -> Expected {
        self.input.expected(&[&self.names[..], &[key]].concat())
    }

    fn indent_of(&self, line: &str) -> usize {
        let before = &self.input.text()[..self.input.offset_of(line)];
        before.chars().rev().take_while(|c| BLANK.contains(c)).count()
    }

    /// How many of a header's names may be shown: an indented one may be the rest of a secret.
    fn shown_names(&self, line: &str, names: &[&str], after: &str) -> usize {
        let indent = self.indent_of(line);
        let is_under_secret =
            self.last.is_some_and(|it| indent > it.1 && self.expected(it.0).may_be_secret());
        let is_rest = || {
            let next = after.split(['\n', '\r']).find(|it| !is_blank_or_comment(it));
            let has_keys = next.is_some_and(|it| indent_of(it) >= indent);
            let looks = if has_keys { Looks::Doubtful } else { Looks::Odd };
            looks.may_be_rest(self.input.expected(names))
        };
        if !(is_under_secret && is_rest()) {
            return names.len();
        }
        (1..names.len()).take_while(|&it| self.input.expected(&names[..it]).is_field).count()
    }

    /// Tells an editor with no type of the statement that `text` starts with, if a type may give it
    /// another key, or another end.
    fn note_doubt(&mut self, text: &str, has_open_end: bool) {
        if !self.input.wants_doubts() || self.input.offset_of(text) < self.doubted {
            return;
        }
        let line = split_line(text).0;
        let has_colon = split_key(line).is_some_and(|it| it.0.contains(':'));
        if has_open_end || has_colon && depends_on_type(line, |key, _| split_typed_key(line, key)) {
            let doubt = extent(text, self.indent_of(text), &self.names, self.input);
            self.doubted = doubt.range.end;
            self.input.note(|| Statement::Doubt(doubt));
        }
    }

    /// Makes a list of what stands under `key` so far, where that text spells a whole one.
    fn open_list(&mut self, key: &str, offset: usize) {
        let (expected, limits) = (self.expected(key), *self.input.limits());
        let Some(known) = self.sections.get_mut(self.current, key) else { return };
        match items_of(known, expected, limits) {
            Some(items) => *known = Value::list(items).placed(known.span),
            None => {
                let message = "the value that this line adds to counts as one item; write each item on a line of its own, with `[]`";
                self.input.warn(FormatError::new(message).at_offset(offset));
            }
        }
    }

    /// Whether `key` is a path through a field to a setting, as `db.host` is.
    fn leads_into_field(&self, key: &str) -> bool {
        let head = crate::path::split_key(key).filter(|it| !it.1.is_empty());
        head.is_some_and(|it| self.expected(it.0).is_field)
            && self.expected(key).sort != Sort::Nothing
    }

    /// The entry for a key. One that is no field is masked if it may be the rest of a secret before it.
    fn entry(&mut self, line: &str, key: &'a str, looks: Looks, value: Value) -> Entry {
        let entry = entry(self.input.text.part(key), self.input.offset_of(line), value);
        let indent = self.indent_of(line);
        let is_rest = self.last.is_some_and(|(last, its_indent)| {
            let looks = if indent > its_indent { looks.indented() } else { looks };
            looks != Looks::Usual
                && looks.may_be_rest(self.expected(key))
                && self.expected(last).may_be_secret()
                && !self.leads_into_field(key)
        });
        // The sign after a secret's name may be missing, or be a colon.
        let starts_as_secret = key.split_once([':', ' ', '\t']).is_some_and(|(head, _)| {
            let head = self.expected(head);
            head.is_secret
                && !self.expected(key).is_field
                && (key.contains(':') || head.is_field || head.is_hidden)
        });
        if is_rest || starts_as_secret {
            return Entry { mask: KeyMask::Key, value: entry.value.secret(), ..entry };
        }
        // An unknown switch has no value that could go on.
        let is_switch = entry.value.marks.has(Marks::SWITCH);
        self.last = Some((key, indent)).filter(|_| !is_switch || self.expected(key).is_secret);
        entry
    }

    /// A switch, as MySQL has them. Before any header, only a setting's name is taken for one.
    fn key_alone(&mut self, line: &'a str) -> Result<(), FormatError> {
        let ((key, comment), start) = (split_comment(line, true), self.input.offset_of(line));
        let expected = self.expected(key);
        if !is_name(key) || self.names.is_empty() && !expected.is_field {
            let message =
                "expected `key = value`; indent the further lines of a value, or put it in quotes";
            return Err(invalid(message, start));
        }
        let value = Value { marks: Marks::SWITCH, ..Value::scalar("true", Style::Bool) };
        let entry = self.entry(line, key, Looks::Odd, value.at_offset(start));
        let (path, lead) = (Segment::Key(entry.key.clone()), start + key.len());
        self.input.note(|| Statement::Assignment {
            path: vec![path],
            start,
            lead,
            value: lead..lead,
            is_ambiguous: false,
        });
        self.input.note_comment(comment);
        self.set(entry)
    }

    /// A section that is not read gets no warning: an include may take it for another type.
    fn set(&mut self, entry: Entry) -> Result<(), FormatError> {
        let is_unread = |keys: &[&str]| self.input.expected(keys).sort == Sort::Nothing;
        let is_quiet = self.sections.get(self.current, &entry.key).is_some()
            && !entry.key.starts_with('$')
            && !matches!(self.names[..], [] | [DEFAULT])
            && is_unread(&self.names);
        if is_quiet {
            self.sections.overwrite(self.current, entry);
            return Ok(());
        }
        self.sections.set((self.current, &self.names), entry, self.input)
    }

    fn assignment(
        &mut self,
        text: &'a str,
        key: &'a str,
        lead: usize,
    ) -> Result<&'a str, FormatError> {
        let item_of = key.strip_suffix("[]").filter(|it| {
            !it.is_empty()
                && !text.starts_with('"')
                && !matches!(self.expected(it).sort, Sort::Other | Sort::Bool | Sort::Table)
        });
        let (key, start) = (item_of.unwrap_or(key), self.input.offset_of(text));
        let Lines { value, range, comments, rest, is_ambiguous, hidden_key } =
            self.value(text, lead)?;
        self.note_doubt(text, is_ambiguous);
        if let Some(offset) = hidden_key {
            let message = "this line is read as more of the value above it; if it is a setting, indent it no further than that key, and otherwise put the value in quotes";
            self.input.warn(FormatError::new(message).at_offset(offset));
        }
        let is_tight = !text[..lead - 1].ends_with(BLANK) && !text[lead..].starts_with(BLANK);
        let has_colon = text[..lead].ends_with(':');
        let looks = match value.as_str().filter(|_| is_tight) {
            _ if has_false_sign(split_line(text).0) => Looks::Odd,
            Some(rest) if rest.trim_matches('=').is_empty() || key.contains(['+', '/']) => {
                Looks::Doubtful
            }
            Some(_) if self.last.is_some_and(|it| self.indent_of(text) > it.1) => Looks::Doubtful,
            _ if has_colon && !self.has_colon => Looks::Doubtful,
            _ => Looks::Usual,
        };
        let entry = self.entry(text, key, looks, value);
        if entry.mask == KeyMask::None {
            self.has_colon = has_colon;
        }
        let mut path = vec![Segment::Key(entry.key.clone())];
        let repeats = self.sections.get(self.current, key).is_some_and(is_item)
            && is_item(&entry.value)
            && self.expected(key).sort == Sort::List;
        if item_of.is_some() {
            if self.sections.get(self.current, key).is_some_and(|it| it.as_list().is_none()) {
                self.open_list(key, start);
            }
            path.push(Segment::Index(self.sections.push(self.current, entry)?));
        } else if repeats && entry.value.is_blank() {
            // systemd's way to start a list afresh.
            self.sections.overwrite(self.current, entry);
        } else if repeats {
            self.sections.push(self.current, entry)?;
        } else {
            self.set(entry)?;
        }
        let lead = start + lead;
        let value = if range.is_empty() { lead..lead } else { range };
        self.input.note(|| Statement::Assignment { path, start, lead, value, is_ambiguous });
        comments.into_iter().for_each(|it| self.input.note_comment(it));
        Ok(rest)
    }

    /// The value of the statement that `text` starts with.
    fn value(&self, text: &'a str, lead: usize) -> Result<Lines<'a>, FormatError> {
        let start = text[lead..].trim_start_matches(BLANK);
        let offset = self.input.offset_of(start);
        if let Some(quote) = start.chars().next().filter(|c| matches!(c, '"' | '\'')) {
            let unclosed = || invalid("the quote that opens this value is not closed", offset);
            let (inside, after) = quoted(&start[1..], quote).ok_or_else(unclosed)?;
            let (trailing, rest) = split_line(after);
            if is_blank_or_comment(trailing) {
                let written = &start[..start.len() - after.len()];
                let value = guard_swallowed_lines(
                    self.input.scalar(inside, Style::String, offset),
                    written,
                );
                return Ok(Lines::one(self.input, value, written, trailing, rest));
            } else if inside.contains('\n') {
                return Err(unclosed());
            }
            // More follows, as in `"C:\Program Files\tool.exe" --fast`: the quotes are part of the text.
        }
        let (line, rest) = split_line(start);
        let (written, comment) = split_comment(line, start.len() < text.len() - lead);
        let value = self.input.scalar(written.into(), Style::Text, offset);
        let first = Lines::one(self.input, value, written, comment, rest);
        Ok(continue_value(first, self.indent_of(text), &self.names, self.input))
    }
}
