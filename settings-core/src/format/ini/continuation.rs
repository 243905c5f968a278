//! Decides which of the lines after a key are more of its value.
//!
//! Python's configparser takes every line that is indented further, while git and Samba indent keys
//! freely. So a line that could be a key stays one, unless the type or its looks rule that out.

use std::ops::Range;

use super::doubt::depends_on_type;
use super::line::{
    BLANK, has_false_sign, header_names, indent_of, is_blank_or_comment, is_name, split_comment,
    split_key, split_typed_key,
};
use crate::format::Input;
use crate::format::input::{guard_swallowed_keys, next_line};
use crate::format::outline::{Expected, Sort};
use crate::value::{Marks, Value};

/// A value, with what stands in its lines.
pub(super) struct Lines<'a> {
    pub value: Value,
    pub range: Range<usize>,
    /// The ends of lines that may hold a comment, if the editor wants them.
    pub comments: Vec<&'a str>,
    /// What follows its last line.
    pub rest: &'a str,
    /// Whether some type would end it at another line. Only an editor with no type is told.
    pub is_ambiguous: bool,
    /// The offset of the first of its lines that may be a field of a type that does not show them.
    pub hidden_key: Option<usize>,
}

impl<'a> Lines<'a> {
    pub fn one(
        input: &Input<'_>,
        value: Value,
        written: &str,
        comment: &'a str,
        rest: &'a str,
    ) -> Self {
        let comments = Vec::from_iter(input.statements.as_ref().map(|_| comment));
        Self {
            value,
            range: input.range_of(written),
            comments,
            rest,
            is_ambiguous: false,
            hidden_key: None,
        }
    }
}

/// What comes before the line in question, its own indentation included.
#[derive(Clone, Copy)]
struct Before {
    /// The value is empty, ends as if more were to come, or has several lines already.
    is_open: bool,
    has_several: bool,
    has_blank_line: bool,
    is_indented: bool,
}

/// `lines` with those that continue it. `indent` is that of their key.
pub(super) fn continue_value<'a>(
    mut lines: Lines<'a>,
    indent: usize,
    section: &[&str],
    input: &Input<'a>,
) -> Lines<'a> {
    let first = &input.text()[lines.range.clone()];
    let (mut joined, mut rest, mut blank_lines) = (None::<String>, lines.rest, 0);
    let (mut comments, mut is_block) = (Vec::new(), None);
    while let Some((whole, after)) = next_line(rest) {
        let (line, so_far) = (whole.trim_start(), joined.as_deref().unwrap_or(first));
        rest = after;
        if line.is_empty() || line.starts_with([';', '#']) {
            blank_lines += usize::from(line.is_empty());
            comments.push(line);
            continue;
        }
        // systemd's and Samba's way, which needs no indentation.
        let wrapped =
            so_far.strip_suffix('\\').filter(|it| it.ends_with(BLANK) && blank_lines == 0);
        let is_indented = indent_of(whole) > indent;
        if wrapped.is_none() && !is_indented {
            break;
        }
        let before = Before {
            is_open: joined.is_some() || so_far.is_empty() || so_far.ends_with([',', '\\']),
            has_several: joined.is_some(),
            has_blank_line: blank_lines > 0,
            is_indented,
        };
        let (more, comment) = split_comment(line, false);
        let expected = |key: &str| input.expected(&[section, &[key]].concat());
        let name = split_typed_key(more, &expected).map_or(more, |it| it.0);
        // The type has a say through these two arguments alone.
        let mut goes_on = |key: &dyn Fn(&str) -> Expected, header: &dyn Fn(&[&str]) -> Expected| {
            let name = split_typed_key(more, key).map_or(more, |it| it.0);
            continues(more, before, key, header)
                || before.is_open
                    && is_indented
                    && !key(name).is_field
                    && *is_block.get_or_insert_with(|| holds_text(after, indent))
        };
        let is_more = goes_on(&expected, &|names| input.expected(names));
        // As a statement, text would be an error.
        lines.is_ambiguous |=
            input.wants_doubts() && !is_text(more) && depends_on_type(more, goes_on);
        if !is_more {
            break;
        }
        // A type that hides its fields may well have this one.
        let may_be_key = is_name(name)
            && !has_false_sign(more)
            && is_block != Some(true)
            && (name != more || !before.is_open || before.has_blank_line);
        if may_be_key && wrapped.is_none() && lines.hidden_key.is_none() && expected(name).is_hidden
        {
            lines.hidden_key = Some(input.offset_of(more));
        }
        if is_indented && is_text(more) {
            is_block = Some(true);
        }
        let kept = wrapped.map(|it| it.trim_end().len());
        let text = joined.get_or_insert_with(|| first.to_owned());
        match kept {
            Some(length) => text.replace_range(length.., " "),
            None if text.is_empty() => lines.value = lines.value.at_offset(input.offset_of(more)),
            None => text.extend(std::iter::repeat_n('\n', blank_lines + 1)),
        }
        text.push_str(more);
        lines.comments.extend(comments.drain(..).chain([comment]));
        (lines.range.end, lines.rest, blank_lines) = (input.range_of(more).end, after, 0);
    }
    if let Some(text) = joined {
        let value = Value { marks: Marks::LINES, ..Value::text(text).placed(lines.value.span) };
        let is_secret = |key: &str| input.expected(&[section, &[key]].concat()).is_secret;
        lines.value = guard_swallowed_keys(value, &input.text()[lines.range.clone()], is_secret);
    }
    lines
}

/// Whether the lines that `rest` starts with, as far as they have more than `indent`, hold one that
/// can be no statement. They are then all one value.
fn holds_text(rest: &str, indent: usize) -> bool {
    let lines = rest.split(['\n', '\r']).filter(|it| !is_blank_or_comment(it));
    let mut block = lines
        .take_while(|it| indent_of(it) > indent)
        .map(|it| split_comment(it.trim_start(), false).0);
    block.any(is_text)
}

/// Whether a line with no comment can be no statement.
fn is_text(line: &str) -> bool {
    !line.starts_with('[') && !is_name(line) && split_key(line).is_none()
}

/// Whether `line`, which has no comment, is more of the value before it.
fn continues(
    line: &str,
    before: Before,
    expected: &dyn Fn(&str) -> Expected,
    header: &dyn Fn(&[&str]) -> Expected,
) -> bool {
    let may_hang = before.is_open && !before.has_blank_line;
    if let Some((names, _)) = line.strip_prefix('[').and_then(header_names) {
        let is_json = !line[1..].trim_start().starts_with(char::is_alphabetic);
        return may_hang && is_json && header(&names).sort == Sort::Nothing;
    }
    let Some((name, lead)) = split_typed_key(line, expected).filter(|_| !line.starts_with('['))
    else {
        return may_hang || !(expected(line).is_field && expected(line).sort == Sort::Bool);
    };
    let own = expected(name.trim_end_matches("[]"));
    let is_spaced = line[lead..].starts_with(BLANK);
    let is_usual = name.split(' ').all(is_name)
        && (is_spaced || line[..lead].ends_with('=') && !line[lead..].starts_with('='));
    match own.sort {
        _ if own.is_field || name == crate::path::INCLUDE => false,
        _ if has_false_sign(line) => true,
        Sort::Nothing => may_hang || !is_usual && !before.has_blank_line,
        // Any key is a setting here.
        _ => may_hang && before.is_indented && (!is_usual || before.has_several && !is_spaced),
    }
}
