//! The layout of INI and dotenv, as their readers note it.

use std::collections::HashMap;
use std::ops::Range;

use super::parts::{Body, Item, Layout, Node, Section};
use crate::edit::parse::{Guide, statements};
use crate::format::statement::Statement;
use crate::format::write::Syntax;

pub(super) fn scan(text: &str, syntax: Syntax, guide: &Guide) -> Option<Layout> {
    let (mut sections, mut comments) = (vec![Section::default()], Vec::new());
    // The column of an ambiguous key. Those that are indented further may be part of its value.
    let mut open_column = None;
    for statement in statements(text, syntax, guide)? {
        match statement {
            Statement::Comment(range) => comments.push(range),
            Statement::Doubt(_) => {}
            Statement::Header(path, header) => {
                sections.push(Section { path, header, items: Vec::new() });
                open_column = None;
            }
            Statement::Assignment { path, start, lead, value, is_ambiguous } => {
                let is_ambiguous = is_ambiguous && guide.is_none();
                let column = start - super::lines::line_start(text, start);
                open_column =
                    open_column.filter(|&it| column > it).or(is_ambiguous.then_some(column));
                let value = Node { is_ambiguous: open_column.is_some(), ..Node::leaf(value) };
                sections.last_mut()?.items.push(Item { path, start, lead, value });
            }
        }
    }
    Some(Layout { body: Body::Sections(sections), comments })
}

/// The range of each value of a dotenv file, by its start.
pub(in crate::edit) fn dotenv_values(text: &str) -> HashMap<usize, Range<usize>> {
    let value = |statement| match statement {
        Statement::Assignment { value, .. } => Some((value.start, value)),
        _ => None,
    };
    statements(text, Syntax::Dotenv, &None).into_iter().flatten().filter_map(value).collect()
}
