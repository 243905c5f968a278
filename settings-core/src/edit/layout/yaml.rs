//! The layout of YAML. Its parser's events give the scalars; a cursor that follows them finds the
//! signs, anchors and comments in between.

use std::ops::Range;

use granit_parser::{Event, Parser, ScalarStyle, Span, StructureStyle};

use super::lines::{line_end, line_start};
use super::parts::{Body, Item, Layout, Node};
use crate::path::Segment;

pub(super) fn scan(text: &str) -> Option<Layout> {
    // The reader has been strict already, where it is so at all.
    let options = granit_parser::options! { strict_indentation: false, emit_comments: false };
    let events: Result<Vec<_>, _> = Parser::new_from_str_with_options(text, options).collect();
    let mut cursor = Cursor { text, at: 0, events: events.ok()?.into_iter(), comments: Vec::new() };
    let mut root = None;
    while let Some((event, span)) = cursor.events.next() {
        match event {
            Event::StreamStart { .. } => {}
            Event::DocumentStart { explicit: true, .. } => {
                cursor.skip();
                cursor.at = span.byte_range()?.end;
            }
            Event::DocumentStart { .. } => {}
            Event::DocumentEnd { .. } => _ = cursor.eat("..."),
            Event::StreamEnd { .. } => break,
            event => {
                root = Some(cursor.node(event, span)?).filter(|node| !node.span.is_empty());
                // A document that holds nothing may come before the one that counts.
                if root.is_some() {
                    break;
                }
            }
        }
    }
    cursor.skip();
    Some(Layout { body: Body::Nested(root), comments: cursor.comments })
}

struct Cursor<'a> {
    text: &'a str,
    at: usize,
    events: std::vec::IntoIter<(Event<'a>, Span)>,
    comments: Vec<Range<usize>>,
}

impl<'a> Cursor<'a> {
    /// Moves past blanks and comments, and gives the offset of what follows.
    fn skip(&mut self) -> usize {
        loop {
            let rest = self.text[self.at..].trim_start_matches([' ', '\t', '\n', '\r']);
            self.at = self.text.len() - rest.len();
            if !rest.starts_with('#') {
                return self.at;
            }
            let comment = self.at..line_end(self.text, self.at);
            self.at = comment.end;
            if self.comments.last().is_none_or(|last| last.end < comment.end) {
                self.comments.push(comment);
            }
        }
    }

    /// Moves past `sign` if it is next, and otherwise not at all.
    fn eat(&mut self, sign: &str) -> bool {
        let before = self.at;
        let start = self.skip();
        let is_next = self.text[start..].starts_with(sign);
        self.at = if is_next { start + sign.len() } else { before };
        is_next
    }

    /// Moves past an anchor, a tag or the header of a block scalar.
    fn word(&mut self) -> Range<usize> {
        let start = self.skip();
        let rest = &self.text[start..];
        let length = match rest.starts_with("!<") {
            true => rest.find('>').map(|end| end + 1),
            false => rest.find([' ', '\t', '\n', ',', '[', ']', '{', '}']),
        };
        self.at = start + length.unwrap_or(rest.len());
        start..self.at
    }

    fn node(&mut self, event: Event<'a>, span: Span) -> Option<Node> {
        let (has_anchor, has_tag) = match &event {
            Event::Scalar { anchor_id, tag, .. }
            | Event::SequenceStart { anchor_id, tag, .. }
            | Event::MappingStart { anchor_id, tag, .. } => (*anchor_id != 0, tag.is_some()),
            _ => (false, false),
        };
        let mut anchor = None;
        for _ in 0..usize::from(has_anchor) + usize::from(has_tag) {
            anchor =
                Some(self.word()).filter(|it| self.text[it.clone()].starts_with('&')).or(anchor);
        }
        let node = match event {
            Event::Scalar { style: ScalarStyle::Plain { implicit: true, .. }, .. } => {
                Node::leaf(self.at..self.at)
            }
            Event::Scalar { .. } | Event::Alias { .. } => {
                let start = self.skip();
                let end = span.byte_range()?.end;
                match self.text[start..].starts_with(['|', '>']) {
                    true => self.block_scalar(end),
                    false => Node {
                        is_alias: matches!(event, Event::Alias { .. }),
                        ..Node::leaf(start..end.max(start))
                    },
                }
            }
            Event::SequenceStart { style, .. } => self.collection(style, false)?,
            Event::MappingStart { style, .. } => self.collection(style, true)?,
            _ => return None,
        };
        self.at = node.span.end;
        Some(Node { anchor, has_tag, ..node })
    }

    fn block_scalar(&mut self, end: usize) -> Node {
        let header = self.word();
        let header_end = line_end(self.text, header.end);
        let comment = self.text[header.end..header_end].find('#');
        self.comments.extend(comment.map(|at| header.end + at..header_end));
        let content = &self.text[..end.max(header_end)];
        // With `+`, the blank lines at the end are part of the value.
        let end = match self.text[header.clone()].contains('+') {
            true if content[line_start(content, content.len())..].trim().is_empty() => {
                line_start(content, content.len()).saturating_sub(1)
            }
            _ => line_end(self.text, content.trim_end_matches([' ', '\n']).len()),
        };
        Node { is_block: true, ..Node::leaf(header.start..end.max(header_end)) }
    }

    fn collection(&mut self, style: StructureStyle, is_table: bool) -> Option<Node> {
        let is_block = style == StructureStyle::Block;
        let start = self.skip();
        let has_brackets = !is_block && self.eat(if is_table { "{" } else { "[" });
        let mut items: Vec<Item> = Vec::new();
        loop {
            let (event, span) = self.events.next()?;
            if has_brackets {
                self.eat(",");
            }
            if matches!(event, Event::SequenceEnd { .. } | Event::MappingEnd { .. }) {
                break;
            }
            let start = self.skip();
            let (path, (event, span)) = match is_table {
                true => (self.key(event, span)?, self.events.next()?),
                false => (vec![Segment::Index(items.len())], (event, span)),
            };
            if is_table || is_block {
                self.eat(if is_table { ":" } else { "-" });
            }
            items.push(Item { path, start, lead: self.at, value: self.node(event, span)? });
        }
        if has_brackets && !self.eat(if is_table { "}" } else { "]" }) {
            return None;
        }
        Some(match is_block || has_brackets {
            true => Node { is_block, ..Node::collection(start..self.at, items) },
            // The lone pair of `[a: 1]` has no room for another, so it is only ever replaced.
            false => Node::leaf(start..self.at),
        })
    }

    fn key(&mut self, event: Event<'a>, span: Span) -> Option<Vec<Segment>> {
        let _ = self.eat("? ") || self.eat("?\n");
        let path = match &event {
            Event::Scalar { value, style: ScalarStyle::Plain { .. }, .. } if value == "<<" => {
                vec![]
            }
            Event::Scalar { value, .. } => vec![Segment::Key((**value).into())],
            _ => vec![],
        };
        self.node(event, span).map(|_| path)
    }
}
