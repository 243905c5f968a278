//! Where a value came from, in words.

use std::fmt;
use std::path::{Path, PathBuf};

use super::show::phrase;
use crate::place::{At, Level, Places, Site};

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
    pub(crate) fn new(places: &Places, at: At) -> Self {
        let place = places.get(at);
        let named = |text: &str| Self {
            text: phrase(text),
            level: place.level,
            is_default: at.is_default(),
            file: None,
            position: None,
            variable: None,
        };
        match &place.site {
            Site::Default => named("default"),
            Site::Named(name) => named(name),
            Site::SecretFile(paths) => {
                Self { file: Some(paths.1.clone()), ..named(&paths.0.display().to_string()) }
            }
            Site::Document(document) => {
                let position =
                    (at.offset != At::NO_OFFSET).then(|| document.position(at.offset as usize));
                let mut origin =
                    Self { file: document.path.clone(), position, ..named(&document.name) };
                origin.text.extend(position.map(|(line, column)| format!(":{line}:{column}")));
                origin
            }
            Site::Variable { name, within } => {
                let mut origin = within
                    .map_or_else(|| named("environment variable"), |at| Self::new(places, at));
                let name = phrase(name);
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
