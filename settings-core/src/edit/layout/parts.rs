//! The parts of a layout, which every format's scanner fills in.

use std::ops::Range;

use crate::path::Segment;

pub(in crate::edit) struct Layout {
    pub body: Body,
    /// In order, each without its line end.
    pub comments: Vec<Range<usize>>,
}

pub(in crate::edit) enum Body {
    /// JSON and YAML: one value, unless the document is empty.
    Nested(Option<Node>),
    /// TOML, INI and dotenv: the lines before any header, and then each header's.
    Sections(Vec<Section>),
}

/// A value.
#[derive(Default)]
pub(in crate::edit) struct Node {
    /// Without any YAML anchor or tag.
    pub span: Range<usize>,
    /// `None` unless it is a list or table that is written out here.
    pub items: Option<Vec<Item>>,
    /// Whether it is YAML that is laid out by indentation, not by brackets or quotes.
    pub is_block: bool,
    pub is_alias: bool,
    pub has_tag: bool,
    /// Whether the text alone does not show where it starts and ends.
    pub is_ambiguous: bool,
    pub anchor: Option<Range<usize>>,
}

impl Node {
    pub(super) fn leaf(span: Range<usize>) -> Self {
        Self { span, ..Self::default() }
    }

    pub(super) fn collection(span: Range<usize>, items: Vec<Item>) -> Self {
        Self { items: Some(items), ..Self::leaf(span) }
    }
}

/// An entry of a table, or an item of a list.
pub(in crate::edit) struct Item {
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
    pub(super) fn listed(index: usize, value: Node) -> Self {
        let start = value.span.start;
        Self { path: vec![Segment::Index(index)], start, lead: start, value }
    }

    pub fn span(&self) -> Range<usize> {
        self.start..self.value.span.end
    }
}

#[derive(Default)]
pub(in crate::edit) struct Section {
    /// With the position in each of TOML's `[[lists]]`.
    pub path: Vec<Segment>,
    /// Empty for the lines before the first header.
    pub header: Range<usize>,
    pub items: Vec<Item>,
}
