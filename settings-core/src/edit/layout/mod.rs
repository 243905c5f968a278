//! Where the keys, values and comments of a valid document stand in its text.

mod json;
mod statements;
#[cfg(feature = "toml")]
mod toml;
#[cfg(feature = "yaml")]
mod yaml;

use std::ops::Range;

pub(super) use self::statements::dotenv_value_at;
use crate::format::write::Syntax;
use crate::path::Segment;

pub(super) struct Layout {
    pub body: Body,
    /// In order, each without its line end.
    pub comments: Vec<Range<usize>>,
}

pub(super) enum Body {
    /// JSON and YAML: one value, unless the document is empty.
    Nested(Option<Node>),
    /// TOML, INI and dotenv: the lines before any header, and then each header's.
    Sections(Vec<Section>),
}

/// A value.
#[derive(Default)]
pub(super) struct Node {
    /// Without any YAML anchor or tag.
    pub span: Range<usize>,
    /// `None` unless it is a list or table that is written out here.
    pub items: Option<Vec<Item>>,
    /// Whether it is YAML that is laid out by indentation, not by brackets or quotes.
    pub is_block: bool,
    pub is_alias: bool,
    pub has_tag: bool,
    pub anchor: Option<Range<usize>>,
}

impl Node {
    fn leaf(span: Range<usize>) -> Self {
        Self { span, ..Self::default() }
    }

    fn collection(span: Range<usize>, items: Vec<Item>) -> Self {
        Self { items: Some(items), ..Self::leaf(span) }
    }
}

/// An entry of a table, or an item of a list.
pub(super) struct Item {
    /// The way from its holder to its value: one step, but for TOML's dotted keys. YAML's `<<` has
    /// none.
    pub path: Vec<Segment>,
    /// Where its key or dash starts.
    pub start: usize,
    /// Just after its `=`, `:` or dash.
    pub lead: usize,
    pub value: Node,
}

impl Item {
    /// An item of a list in brackets.
    fn listed(index: usize, value: Node) -> Self {
        let start = value.span.start;
        Self { path: vec![Segment::Index(index)], start, lead: start, value }
    }

    pub fn span(&self) -> Range<usize> {
        self.start..self.value.span.end
    }
}

#[derive(Default)]
pub(super) struct Section {
    /// With the position in each of TOML's `[[lists]]`.
    pub path: Vec<Segment>,
    /// Empty for the lines before the first header.
    pub header: Range<usize>,
    pub items: Vec<Item>,
}

/// The layout of text that the format's reader has accepted.
pub(super) fn scan(text: &str, syntax: Syntax) -> Option<Layout> {
    match syntax {
        #[cfg(feature = "toml")]
        Syntax::Toml => toml::scan(text),
        #[cfg(not(feature = "toml"))]
        Syntax::Toml => None,
        #[cfg(feature = "yaml")]
        Syntax::Yaml => yaml::scan(text),
        #[cfg(not(feature = "yaml"))]
        Syntax::Yaml => None,
        Syntax::Json => json::scan(text),
        Syntax::Ini | Syntax::Dotenv => statements::scan(text, syntax),
    }
}

pub(super) fn line_start(text: &str, at: usize) -> usize {
    text[..at].rfind('\n').map_or(0, |end| end + 1)
}

/// The offset of the line's `\n`, or the end of the text.
pub(super) fn line_end(text: &str, at: usize) -> usize {
    text[at..].find('\n').map_or(text.len(), |length| at + length)
}
