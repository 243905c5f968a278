//! Where values came from: a small id on each node, and the table that the ids point into.

use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use crate::text::Text;

/// The rank of a source. A higher level overrides a lower one; within a level the source added
/// last wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Level {
    /// Values that stand in for what nothing else sets.
    Defaults,
    /// Settings files.
    Files,
    /// Stores on the network, and a [`Source`](crate::Source) that names no level.
    Remote,
    /// Secrets folders and secret stores.
    Secrets,
    /// `.env` files.
    Dotenv,
    /// Environment variables.
    Env,
    /// Command-line flags.
    Args,
    /// Values that the program sets.
    Overrides,
}

impl Level {
    pub(crate) const ALL: [Self; 8] = [
        Self::Defaults,
        Self::Files,
        Self::Remote,
        Self::Secrets,
        Self::Dotenv,
        Self::Env,
        Self::Args,
        Self::Overrides,
    ];
}

/// An index into the [`SourceMap`], and a byte offset in that source's text.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub source: u32,
    pub offset: u32,
}

impl Span {
    pub const NO_OFFSET: u32 = u32::MAX;
    /// A default, or a value that no source has handed in yet.
    pub const DEFAULT: Self = Self::whole(0);

    pub const fn whole(source: u32) -> Self {
        Self { source, offset: Self::NO_OFFSET }
    }

    pub fn with_offset(self, offset: u32) -> Self {
        Self { offset, ..self }
    }

    pub fn is_default(self) -> bool {
        self.source == 0
    }
}

#[derive(Clone)]
pub(crate) struct SourceInfo {
    pub kind: SourceKind,
    pub level: Level,
}

#[derive(Clone)]
pub(crate) enum SourceKind {
    Default,
    Document(Arc<Document>),
    /// A variable of the environment, or of the document or source at `within`.
    Variable {
        name: Text,
        within: Option<Span>,
    },
    /// A file that holds one secret, as the user wrote it and as it was opened.
    SecretFile(Box<(PathBuf, PathBuf)>),
    /// Anything else, in its source's own words.
    Named(String),
}

pub(crate) struct Document {
    /// As the user wrote it.
    pub name: String,
    /// Where it is on disk, if it is.
    pub path: Option<PathBuf>,
    pub text: Text,
    /// The line and column at every `STRIDE`th byte, so that a look-up is quick even in a file of
    /// one long line.
    checkpoints: OnceLock<Vec<(usize, usize)>>,
}

impl Document {
    const STRIDE: usize = 256;

    pub fn new(name: String, path: Option<PathBuf>, text: Text) -> Self {
        Self { name, path, text, checkpoints: OnceLock::new() }
    }

    /// The line and column of a byte offset, both from 1.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let bytes = self.text.as_bytes();
        let checkpoints = self.checkpoints.get_or_init(|| {
            let rest = bytes.chunks(Self::STRIDE).scan((1, 1), |position, chunk| {
                *position = advance(*position, chunk);
                Some(*position)
            });
            std::iter::once((1, 1)).chain(rest).collect()
        });
        let offset = offset.min(bytes.len());
        let chunk = offset / Self::STRIDE;
        advance(checkpoints[chunk], &bytes[chunk * Self::STRIDE..offset])
    }
}

/// The line and column that follow UTF-8 `bytes`.
fn advance(start: (usize, usize), bytes: &[u8]) -> (usize, usize) {
    bytes.iter().fold(start, |(line, column), byte| match byte {
        b'\n' => (line + 1, 1),
        0x80..0xC0 => (line, column),
        _ => (line, column + 1),
    })
}

#[derive(Clone)]
pub(crate) struct SourceMap(Vec<SourceInfo>);

impl SourceMap {
    pub fn new() -> Self {
        let mut all = Vec::with_capacity(32);
        all.push(SourceInfo { kind: SourceKind::Default, level: Level::Defaults });
        Self(all)
    }

    pub fn add(&mut self, kind: SourceKind, level: Level) -> Span {
        self.0.push(SourceInfo { kind, level });
        Span::whole(self.0.len() as u32 - 1)
    }

    pub fn get(&self, span: Span) -> &SourceInfo {
        &self.0[span.source as usize]
    }

    /// The name of the variable that holds `span`, if one does.
    pub fn variable(&self, span: Span) -> Option<&str> {
        match &self.get(span).kind {
            SourceKind::Variable { name, .. } => Some(name),
            _ => None,
        }
    }

    /// The document that holds `span`, directly or as one of its variables.
    pub fn document(&self, span: Span) -> Option<&Document> {
        match &self.get(span).kind {
            SourceKind::Document(document) => Some(document),
            SourceKind::Variable { within, .. } => self.document((*within)?),
            SourceKind::Default | SourceKind::SecretFile(_) | SourceKind::Named(_) => None,
        }
    }
}
