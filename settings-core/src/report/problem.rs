//! One thing that is wrong, in words.

use std::fmt;

use super::Origin;
use super::scrub::Secrets;
use super::show::{found, phrase};
use crate::fault::{Fault, ProblemKind};
use crate::path::{KeyPath, Segment};
use crate::place::Places;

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
    pub(super) mend: Option<String>,
    pub(super) profiles: Vec<String>,
}

impl Problem {
    pub(crate) fn new(fault: Fault, places: &Places) -> Self {
        let fault = fault.into_details();
        let mut message = fault.message;
        if let Some(foreign) = fault.foreign.filter(|foreign| !foreign.message.is_empty()) {
            let separator = if message.is_empty() { "" } else { ": " };
            message = format!(
                "{message}{separator}{}",
                Secrets::of(&foreign.saw).scrub(&foreign.message)
            );
        }
        let mut message = phrase(&message);
        message.extend(fault.found.map(|value| format!(", found {}", found(&value))));
        message.extend(fault.hint.map(|hint| format!("; {}", phrase(&hint))));
        // The path must not keep its document, and the secrets in that, alive.
        let mut path = fault.path;
        for segment in &mut path.0 {
            if let Segment::Key(key) = segment {
                *key = (*super::show::mask_parts(key)).into();
            }
        }
        let origin = |at| Origin::new(places, at);
        let (origin, first) = (fault.at.map(origin), fault.first.map(origin));
        Self { kind: fault.kind, path, origin, message, first, mend: None, profiles: Vec::new() }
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
        Self { profiles: Vec::new(), mend: None, ..self.clone() }.to_string()
    }

    /// Writes the problem, with `indent` before each line but the first.
    pub(super) fn write(&self, f: &mut fmt::Formatter<'_>, indent: &str) -> fmt::Result {
        // An unknown key's message names it.
        if !self.path.is_root() && self.kind != ProblemKind::Unknown {
            write!(f, "{}: ", phrase(&self.path.to_string()))?;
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
        if let Some(mend) = &self.mend {
            write!(f, "\n{indent}{mend}")?;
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
