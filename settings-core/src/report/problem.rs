//! One thing that is wrong, in words.

use std::fmt;

use super::Origin;
use crate::diagnostic::{Diagnostic, Found, ProblemKind};
use crate::path::{KeyPath, Segment};
use crate::secrecy::{mask_parts, sanitise};
use crate::span::SourceMap;

/// One error or warning of a load. It holds no secret.
#[derive(Clone, PartialEq, Eq)]
pub struct Problem {
    kind: ProblemKind,
    path: KeyPath,
    origin: Option<Origin>,
    message: String,
    /// The other place of a duplicate.
    first: Option<Origin>,
    /// The ways to set a missing setting.
    pub(super) remedy: Option<String>,
    pub(super) profiles: Vec<String>,
}

impl Problem {
    pub(crate) fn new(diagnostic: Diagnostic, source_map: &SourceMap) -> Self {
        let diagnostic = diagnostic.into_details();
        let mut message = sanitise(&diagnostic.message);
        message.extend(diagnostic.found.map(|found| match found {
            Found::Sort(sort) => format!(", found {sort}"),
            Found::Text(text) => format!(", found {text}"),
        }));
        message.extend(diagnostic.hint.map(|hint| format!("; {}", sanitise(&hint))));
        // The path must not keep its document, and the secrets in that, alive.
        let mut path = diagnostic.path;
        for segment in &mut path.0 {
            if let Segment::Key(key) = segment {
                *key = (*mask_parts(key)).into();
            }
        }
        let origin = |at| Origin::new(source_map, at);
        let (origin, first) = (diagnostic.span.map(origin), diagnostic.first.map(origin));
        Self {
            kind: diagnostic.kind,
            path,
            origin,
            message,
            first,
            remedy: None,
            profiles: Vec::new(),
        }
    }

    /// What sort of problem it is.
    pub fn kind(&self) -> ProblemKind {
        self.kind
    }

    /// The setting that it concerns. It is empty for a problem with a whole file or variable.
    pub fn path(&self) -> &KeyPath {
        &self.path
    }

    /// Where the value at fault came from. A missing value has no origin.
    pub fn origin(&self) -> Option<&Origin> {
        self.origin.as_ref()
    }

    /// What is wrong, on one line, without the path and the origin.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// After [`Loader::load_profiles`](crate::Loader::load_profiles): the profiles that have it.
    pub fn profiles(&self) -> &[String] {
        &self.profiles
    }

    /// Text that is equal for one problem in two profiles.
    pub(super) fn identity(&self) -> String {
        Self { profiles: Vec::new(), remedy: None, ..self.clone() }.to_string()
    }

    /// Writes the problem, with `indent` before each line but the first.
    pub(super) fn write(&self, f: &mut fmt::Formatter<'_>, indent: &str) -> fmt::Result {
        // An unknown key's message names it.
        if !self.path.is_root() && self.kind != ProblemKind::Unknown {
            write!(f, "{}: ", sanitise(&self.path.to_string()))?;
        }
        f.write_str(&self.message)?;
        let is_named = |origin: &Origin| {
            self.path.is_root()
                && origin.line().is_none()
                && origin.variable().is_some_and(|it| self.message.starts_with(it))
        };
        match &self.origin {
            Some(origin) if origin.is_default() => write!(f, "\n{indent}in its default")?,
            Some(origin) if !is_named(origin) => write!(f, "\n{indent}at {origin}")?,
            _ => {}
        }
        if let Some(first) = &self.first {
            write!(f, "\n{indent}and at {first}")?;
        }
        if let Some(remedy) = &self.remedy {
            write!(f, "\n{indent}{remedy}")?;
        }
        if !self.profiles.is_empty() {
            write!(f, "\n{indent}with profile {}", self.profiles.join(", "))?;
        }
        Ok(())
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, "  ")
    }
}

impl fmt::Debug for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
