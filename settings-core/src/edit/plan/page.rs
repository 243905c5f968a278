//! A document's text as lines and comments, and the splices that work on whole lines.

use std::ops::Range;

use crate::edit::layout::{line_end, line_start};
use crate::edit::sheet::Splice;
use crate::format::write::hang;

pub(super) const BLANK: [char; 2] = [' ', '\t'];

#[derive(Clone, Copy)]
pub(in crate::edit) struct Page<'a> {
    pub text: &'a str,
    pub comments: &'a [Range<usize>],
}

impl<'a> Page<'a> {
    /// What stands before `at` on its line.
    pub fn before(self, at: usize) -> &'a str {
        &self.text[line_start(self.text, at)..at]
    }

    /// The indentation of the line that `at` is on.
    pub fn indent(self, at: usize) -> &'a str {
        let line = &self.text[line_start(self.text, at)..];
        &line[..line.len() - line.trim_start_matches(BLANK).len()]
    }

    pub fn starts_line(self, at: usize) -> bool {
        self.before(at).trim_start().is_empty()
    }

    pub fn comments_in(self, range: Range<usize>) -> &'a [Range<usize>] {
        let rest = &self.comments[self.comments.partition_point(|it| it.start < range.start)..];
        &rest[..rest.partition_point(|it| it.end <= range.end)]
    }

    /// The first offset from `at` on that is in no comment, and not at one of `blanks`.
    pub fn skip(self, mut at: usize, blanks: &[char]) -> usize {
        loop {
            at = self.text.len() - self.text[at..].trim_start_matches(blanks).len();
            match self.comments.binary_search_by_key(&at, |comment| comment.start) {
                Ok(found) => at = self.comments[found].end,
                Err(_) => return at,
            }
        }
    }

    /// Where the line ends, if only blanks and comments are left on it.
    pub fn clear_to_line_end(self, at: usize) -> Option<usize> {
        Some(self.skip(at, &BLANK)).filter(|&end| end == line_end(self.text, end))
    }

    /// The start of the line at `at`, or of the comment lines right above it.
    pub fn above_comments(self, at: usize) -> usize {
        let mut start = line_start(self.text, at);
        for comment in self.comments_in(0..start).iter().rev() {
            if comment.end + 1 != start || !self.starts_line(comment.start) {
                break;
            }
            start = line_start(self.text, comment.start);
        }
        start
    }

    /// Adds lines below the one that `at` is on.
    pub fn lines_below(self, at: usize, indent: &str, lines: &str) -> Splice {
        Splice::insert(line_end(self.text, at), hang(&format!("\n{lines}"), indent))
    }

    /// Adds lines at the start of a line, or at the end of the text.
    pub fn lines_at(self, at: usize, lines: &str) -> Splice {
        match self.before(at).is_empty() {
            true => Splice::insert(at, format!("{lines}\n")),
            false => Splice::insert(at, format!("\n{lines}")),
        }
    }

    /// The text of `range`, less its comments and the lines that hold nothing else.
    #[cfg(any(feature = "cli", feature = "watch"))]
    pub fn without_comments(self, range: Range<usize>) -> String {
        let (mut text, mut done) = (String::new(), range.start);
        for comment in self.comments_in(range.clone()) {
            let before = self.text[done..comment.start].trim_end_matches(BLANK);
            text.push_str(before.strip_suffix('\n').unwrap_or(before));
            done = comment.end;
        }
        text + &self.text[done..range.end]
    }

    /// Removes the lines that `range` touches.
    pub fn without_lines(self, range: Range<usize>) -> Splice {
        let end = self.text.len().min(line_end(self.text, range.end) + 1);
        Splice::new(line_start(self.text, range.start)..end, "")
    }

    /// Adds to `splices` what saves each comment that they would remove: it gets a line of its own,
    /// above the place where it stood.
    pub fn keeping_comments(self, splices: Vec<Splice>) -> Vec<Splice> {
        let saved = splices.iter().flat_map(|splice| {
            self.comments_in(splice.range.clone()).iter().map(|comment| {
                let start = splice.range.start;
                let line = format!("{}{}\n", self.indent(start), &self.text[comment.clone()]);
                Splice::insert(line_start(self.text, start), line)
            })
        });
        let mut all: Vec<Splice> = saved.collect();
        all.extend(splices);
        all
    }
}
