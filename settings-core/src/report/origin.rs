//! Where a value came from, in words.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::secrecy::sanitise;
use crate::span::{Level, SourceKind, SourceMap, Span};

/// Where a value came from: `config.toml:7:8`, `environment variable APP_PORT`, `default`.
#[derive(Clone, PartialEq, Eq)]
pub struct Origin {
    text: String,
    level: Level,
    is_default: bool,
    file: Option<PathBuf>,
    position: Option<(usize, usize)>,
    variable: Option<String>,
}

impl Origin {
    pub(crate) fn new(source_map: &SourceMap, span: Span) -> Self {
        let source = source_map.get(span);
        let named = |text: &str| Self {
            text: sanitise(text),
            level: source.level,
            is_default: span.is_default(),
            file: None,
            position: None,
            variable: None,
        };
        match &source.kind {
            SourceKind::Default => named("default"),
            SourceKind::Named(name) => named(name),
            SourceKind::SecretFile(paths) => {
                Self { file: Some(paths.1.clone()), ..named(&paths.0.display().to_string()) }
            }
            SourceKind::Document(document) => {
                let position = (span.offset != Span::NO_OFFSET)
                    .then(|| document.position(span.offset as usize));
                let mut origin =
                    Self { file: document.path.clone(), position, ..named(&document.name) };
                origin.text.extend(position.map(|(line, column)| format!(":{line}:{column}")));
                origin
            }
            SourceKind::Variable { name, within } => {
                let mut origin = within
                    .map_or_else(|| named("environment variable"), |at| Self::new(source_map, at));
                let name = sanitise(name);
                origin.text +=
                    &if within.is_some() { format!(" ({name})") } else { format!(" {name}") };
                Self { variable: Some(name), ..origin }
            }
        }
    }

    /// The level of the source.
    pub fn level(&self) -> Level {
        self.level
    }

    /// Whether no source set the value, so that it is the setting's default.
    pub fn is_default(&self) -> bool {
        self.is_default
    }

    /// The file on disk that holds the value.
    pub fn file(&self) -> Option<&Path> {
        self.file.as_deref()
    }

    /// The line in the document, from 1.
    pub fn line(&self) -> Option<usize> {
        self.position.map(|(line, _)| line)
    }

    /// The column in the document, in characters from 1.
    pub fn column(&self) -> Option<usize> {
        self.position.map(|(_, column)| column)
    }

    /// The full name of the variable, be it in the environment or in a dotenv file.
    pub fn variable(&self) -> Option<&str> {
        self.variable.as_deref()
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
