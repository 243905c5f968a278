//! The layout of INI and dotenv, found by asking their readers about one statement at a time, so
//! that neither grammar is written twice.

use std::ops::Range;

use super::parts::{Body, Item, Layout, Node, Section};
use crate::edit::parse::parse;
use crate::format::write::Syntax;
use crate::path::Segment;
use crate::value::Value;

const LINE_END: [char; 2] = ['\n', '\r'];

pub(super) fn scan(text: &str, syntax: Syntax) -> Option<Layout> {
    let (mut sections, mut comments) = (vec![Section::default()], Vec::new());
    let mut end = 0;
    while let Some(blanks) = text[end..].find(|c: char| !c.is_whitespace() && c != '\u{FEFF}') {
        let start = end + blanks;
        let statement = Statement::read(&text[start..], syntax)?;
        end = start + statement.text.len();
        let code = statement.code();
        let comment = statement.text[code.len()..].trim_start();
        comments.extend((!comment.is_empty()).then(|| end - comment.len()..end));
        let Some(entry) = statement.tree.table_entries().first() else { continue };
        if entry.value.is_table() {
            let tables = std::iter::successors(Some(entry), |it| it.value.table_entries().first());
            let path = tables.map(|entry| Segment::Key(entry.key.clone())).collect();
            sections.push(Section { path, header: start..start + code.len(), items: Vec::new() });
        } else {
            let value = statement.value_span(code)?;
            sections.last_mut()?.items.push(Item {
                path: vec![Segment::Key(entry.key.clone())],
                start,
                lead: start + code[..value.start].trim_end().len(),
                value: Node::leaf(start + value.start..start + value.end),
            });
        }
    }
    Some(Layout { body: Body::Sections(sections), comments })
}

/// The value that starts at `offset` of a dotenv file, as it is written.
pub(in crate::edit) fn dotenv_value_at(text: &str, offset: usize) -> &str {
    let start = text[..offset].rfind(LINE_END).map_or(0, |end| end + 1);
    let statement = Statement::read(&text[start..], Syntax::Dotenv);
    statement.and_then(|it| it.code().get(offset - start..)).unwrap_or_default()
}

struct Statement<'a> {
    text: &'a str,
    syntax: Syntax,
    tree: Value,
}

impl<'a> Statement<'a> {
    /// The fewest whole lines at the start of `rest` that the reader accepts.
    fn read(rest: &'a str, syntax: Syntax) -> Option<Self> {
        let mut end = 0;
        loop {
            end += rest[end..].find(LINE_END).unwrap_or(rest.len() - end);
            if let Ok(tree) = parse(&rest[..end].into(), syntax) {
                return Some(Self { text: &rest[..end], syntax, tree });
            }
            // Only an open quote makes a statement go on.
            end += rest[end..].find(['"', '\''])?;
        }
    }

    /// The text before the comment, which starts at the first sign that the statement can do
    /// without.
    fn code(&self) -> &'a str {
        let signs: &[char] = if self.syntax == Syntax::Ini { &['#', ';'] } else { &['#'] };
        let value = self.tree.children().next();
        // No value is longer than its spelling, so most of the signs inside one need no trial.
        let least = value.and_then(|it| Some(it.span.offset as usize + it.as_str()?.len()));
        let is_same = |tree: Value| match (value, tree.children().next()) {
            (Some(a), Some(b)) => a == b || a.defect().is_some() && b.defect().is_some(),
            (a, b) => a.is_none() && b.is_none(),
        };
        let mut starts = self.text.match_indices(signs).map(|(at, _)| at);
        let comment = starts.find(|&at| {
            at >= least.unwrap_or(0)
                && parse(&self.text[..at].into(), self.syntax).is_ok_and(is_same)
        });
        self.text[..comment.unwrap_or(self.text.len())].trim_end()
    }

    fn value_span(&self, code: &str) -> Option<Range<usize>> {
        Some(code.len().min(self.tree.children().next()?.span.offset as usize)..code.len())
    }
}
