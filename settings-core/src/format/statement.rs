//! Where the statements of a line-based format stand, for the editor.

use std::ops::Range;

use crate::path::Segment;
use crate::text::Text;

/// Lines that one type would read otherwise than another.
#[cfg_attr(not(feature = "edit"), allow(dead_code, reason = "only the editor asks"))]
pub(crate) struct Doubt {
    pub range: Range<usize>,
    /// The section in which they start, and then each that one of them may open.
    pub sections: Vec<Vec<Text>>,
    /// Each key that one of them may have.
    pub keys: Vec<Text>,
}

#[cfg_attr(not(feature = "edit"), expect(dead_code, reason = "only the editor asks"))]
pub(crate) enum Statement {
    /// Without its line end.
    Comment(Range<usize>),
    Doubt(Doubt),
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
