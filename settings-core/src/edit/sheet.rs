//! One version of a file: its exact text, the text as readers see it, and its tree.

use std::ops::Range;

use super::layout;
use super::parse::{Guide, invalid, parse};
use super::{Error, ErrorKind};
use crate::format::decode::{Encoding, decode_exactly, normalise};
use crate::format::write::Syntax;
use crate::limits::Limits;
use crate::text::Text;
use crate::value::{Marks, Value};

/// New text, with `\n` line ends, for a range of [`Sheet::text`].
pub(super) struct Splice {
    pub range: Range<usize>,
    pub text: String,
}

impl Splice {
    pub fn new(range: Range<usize>, text: impl Into<String>) -> Self {
        Self { range, text: text.into() }
    }

    pub fn insert(at: usize, text: impl Into<String>) -> Self {
        Self::new(at..at, text)
    }
}

#[derive(Clone)]
pub(super) struct Sheet {
    pub syntax: Syntax,
    pub guide: Guide,
    encoding: Encoding,
    /// With its byte-order mark, and its own line ends.
    exact: String,
    /// With neither. All offsets are into this.
    pub text: Text,
    /// Always a table. References are not expanded.
    pub tree: Value,
}

impl Sheet {
    pub fn read(bytes: Vec<u8>, syntax: Syntax, guide: Guide) -> Result<Self, Error> {
        let limits = Limits::default();
        if bytes.len() > limits.document_bytes {
            let message = format!("the file is larger than {} bytes", limits.document_bytes);
            return Err(Error::new(ErrorKind::Syntax, message));
        }
        let (exact, encoding) = decode_exactly(bytes)
            .map_err(|error| invalid(error.message, &error.before, error.before.len()))?;
        let text = Text::shared(normalise(exact.clone()));
        let mut tree = parse(&text, syntax, &guide)?;
        if tree.is_null() {
            tree = Value::empty_table();
        } else if !tree.is_table() {
            return Err(Error::new(ErrorKind::Syntax, "it does not hold a table of settings"));
        }
        if syntax == Syntax::Dotenv {
            restore_references(&mut tree, &text);
        }
        Ok(Self { syntax, guide, encoding, exact, text, tree })
    }

    pub fn exact_text(&self) -> &str {
        self.exact.trim_start_matches('\u{FEFF}')
    }

    pub fn bytes(&self) -> Vec<u8> {
        encode(&self.exact, self.encoding)
    }

    /// The next version, read afresh from the very bytes that would be saved.
    pub fn spliced(&self, mut splices: Vec<Splice>) -> Result<Self, Error> {
        splices.sort_by_key(|splice| (splice.range.start, splice.range.end));
        if splices.windows(2).any(|pair| pair[0].range.end > pair[1].range.start) {
            return Err(Error::unsafe_edit());
        }
        let line_end = self.line_end();
        let (mut exact, mut done) = (String::with_capacity(self.exact.len()), 0);
        let mut offsets = self.exact_offsets().enumerate().peekable();
        let mut exact_offset = |offset: usize| {
            while offsets.next_if(|(at, _)| *at < offset).is_some() {}
            offsets.peek().map_or(self.exact.len(), |(_, exact)| *exact)
        };
        for Splice { range, text } in splices {
            exact.push_str(&self.exact[done..exact_offset(range.start)]);
            done = exact_offset(range.end);
            for line in text.split_inclusive('\n') {
                // A carriage return here is part of a value, and is written as it must be saved.
                match line.strip_suffix('\n').filter(|line| !line.ends_with('\r')) {
                    Some(line) => exact.extend([line, line_end]),
                    None => exact.push_str(line),
                }
            }
        }
        exact.push_str(&self.exact[done..]);
        if line_end != "\r" && exact.contains('\r') && !exact.contains('\n') {
            // Or else a value's carriage return would count as the file's line end.
            exact.push_str(line_end);
        }
        Self::read(encode(&exact, self.encoding), self.syntax, self.guide.clone())
    }

    /// The offset in the exact text of each byte of the readers' text.
    fn exact_offsets(&self) -> impl Iterator<Item = usize> {
        let start = self.exact.len() - self.exact_text().len();
        (start..self.exact.len()).filter(|&at| !self.exact.as_bytes()[..=at].ends_with(b"\r\n"))
    }

    /// The line end that most lines have.
    fn line_end(&self) -> &'static str {
        match (self.exact.matches('\n').count(), self.exact.matches("\r\n").count()) {
            (0, _) if self.exact.contains('\r') => "\r",
            (all, windows) if windows * 2 > all => "\r\n",
            _ => "\n",
        }
    }
}

fn encode(text: &str, encoding: Encoding) -> Vec<u8> {
    match encoding {
        Encoding::Utf8 => text.as_bytes().to_vec(),
        Encoding::Utf16Le => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        Encoding::Utf16Be => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    }
}

/// Gives each variable that has a reference its text as written, since its value is not ours to know.
fn restore_references(tree: &mut Value, text: &str) {
    let ranges = layout::dotenv_values(text);
    for value in tree.children_mut().filter(|it| it.is_secret() || it.as_str().is_none()) {
        let written = ranges.get(&(value.span.offset as usize)).map_or("", |it| &text[it.clone()]);
        let inside = written.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
        *value = Value { marks: Marks::TEMPLATE, ..Value::text(inside.unwrap_or(written)) };
    }
}
