//! The layout of JSON, from its tokens.

use std::ops::Range;

use jsonc_parser::tokens::Token;
use jsonc_parser::{Scanner, ScannerOptions};

use super::parts::{Body, Item, Layout, Node};
use crate::path::Segment;

pub(super) fn scan(text: &str) -> Option<Layout> {
    let scanner = Scanner::new(text, &ScannerOptions::default());
    let mut tokens = Tokens { scanner, comments: Vec::new() };
    let root = match tokens.next() {
        Some(first) => Some(tokens.node(&first)?),
        None => None,
    };
    tokens.next();
    Some(Layout { body: Body::Nested(root), comments: tokens.comments })
}

struct Tokens<'a> {
    scanner: Scanner<'a>,
    comments: Vec<Range<usize>>,
}

impl<'a> Tokens<'a> {
    fn span(&self) -> Range<usize> {
        self.scanner.token_start()..self.scanner.token_end()
    }

    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            match self.scanner.scan().ok()?? {
                Token::CommentLine(_) | Token::CommentBlock(_) => self.comments.push(self.span()),
                Token::Comma => {}
                token => return Some(token),
            }
        }
    }

    fn node(&mut self, first: &Token<'a>) -> Option<Node> {
        if !matches!(first, Token::OpenBrace | Token::OpenBracket) {
            return Some(Node::leaf(self.span()));
        }
        let (start, mut items) = (self.span().start, Vec::new());
        loop {
            let item = match self.next()? {
                Token::CloseBrace | Token::CloseBracket => {
                    return Some(Node::collection(start..self.span().end, items));
                }
                Token::String(key) if *first == Token::OpenBrace => {
                    let start = self.span().start;
                    self.next()?;
                    let (lead, token) = (self.span().end, self.next()?);
                    let path = vec![Segment::Key((*key).into())];
                    Item { path, start, lead, value: self.node(&token)? }
                }
                token => Item::listed(items.len(), self.node(&token)?),
            };
            items.push(item);
        }
    }
}
