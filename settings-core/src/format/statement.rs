//! Where the statements of a line-based format stand, for the editor.

use std::ops::Range;

use crate::path::Segment;

#[cfg_attr(not(feature = "edit"), expect(dead_code, reason = "only the editor asks"))]
pub(crate) enum Statement {
    /// Without its line end.
    Comment(Range<usize>),
    Header(Vec<Segment>, Range<usize>),
    Assignment {
        path: Vec<Segment>,
        start: usize,
        /// Just after its sign, or after its key if it has none.
        lead: usize,
        value: Range<usize>,
        /// Whether only a type can tell where the value ends, or which value the line is part of.
        is_ambiguous: bool,
    },
}
