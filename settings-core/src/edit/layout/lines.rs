//! Finds the ends of the line that an offset is in.

pub(in crate::edit) fn line_start(text: &str, at: usize) -> usize {
    text[..at].rfind('\n').map_or(0, |end| end + 1)
}

/// The offset of the line's `\n`, or the end of the text.
pub(in crate::edit) fn line_end(text: &str, at: usize) -> usize {
    text[at..].find('\n').map_or(text.len(), |length| at + length)
}
