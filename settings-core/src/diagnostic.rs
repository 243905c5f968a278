//! A problem as the stages find it: with ids for places, and with no secret in its words.

use std::ops::{Deref, DerefMut};

use crate::path::{KeyPath, Segment};
use crate::secrecy::Secrets;
use crate::span::Span;

/// What sort of thing a [`Problem`](crate::Problem) is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ProblemKind {
    /// A required setting that nothing sets.
    Missing,
    /// A value that its setting's type does not take.
    Invalid,
    /// A value that breaks a rule or fails a validator, or that was clamped to keep a rule.
    Rule,
    /// A key or variable that is not a setting.
    Unknown,
    /// A setting given twice in one place.
    Duplicate,
    /// A deprecated setting that is set.
    Deprecated,
    /// A document that is not valid in its format or encoding.
    Syntax,
    /// A file or another source that could not be read.
    Source,
    /// A reference or include that is undefined, malformed or part of a cycle.
    Reference,
    /// A profile that is not allowed, or that matches nothing.
    Profile,
    /// An input past one of the [`Limits`](crate::Limits).
    Limit,
    /// A change, in a running program, to a setting that has the `restart` attribute.
    Restart,
    /// A mistake in the program's own declaration of its settings.
    Declaration,
}

/// What to do about a key or variable that is not a setting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unknown {
    /// Load, with a warning.
    #[default]
    Warn,
    /// Fail.
    Deny,
    /// Load, and say nothing.
    Ignore,
}

/// Reads `message, found value; hint`. Neither `message` nor `hint` may hold any part of a value.
#[derive(Clone)]
pub(crate) struct Diagnostic(Box<Details>);

#[derive(Clone)]
pub(crate) struct Details {
    pub kind: ProblemKind,
    pub is_warning: bool,
    pub path: KeyPath,
    pub span: Option<Span>,
    pub message: String,
    pub found: Option<Found>,
    pub hint: Option<String>,
    /// The other place of a duplicate.
    pub first: Option<Span>,
}

/// What stood where something else was expected.
#[derive(Clone)]
pub(crate) enum Found {
    /// Such as "a list".
    Sort(&'static str),
    /// The value as it may be shown.
    Text(String),
}

/// A value that a diagnostic can be about. It masks itself, by the verdict that it carries.
pub(crate) trait Culprit {
    fn describe(&self) -> (Found, Span);
}

impl Deref for Diagnostic {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl DerefMut for Diagnostic {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

// A load that succeeds runs none of this, so none of it is inlined into the code that it does run.
impl Diagnostic {
    #[cold]
    #[inline(never)]
    pub fn new(kind: ProblemKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            is_warning: false,
            path: KeyPath::root(),
            span: None,
            message: message.into(),
            found: None,
            hint: None,
            first: None,
        }))
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ProblemKind::Invalid, message)
    }

    pub fn into_details(self) -> Details {
        *self.0
    }

    pub fn warning(mut self) -> Self {
        self.is_warning = true;
        self
    }

    pub fn at(mut self, span: Span) -> Self {
        self.0.span = Some(span);
        self
    }

    pub fn first_at(mut self, span: Span) -> Self {
        self.first = Some(span);
        self
    }

    #[inline(never)]
    pub fn path(mut self, path: &[Segment]) -> Self {
        self.0.path = KeyPath(path.to_vec());
        self
    }

    /// Names the value at fault, and its place with it.
    #[inline(never)]
    pub fn found(mut self, value: &dyn Culprit) -> Self {
        let (found, span) = value.describe();
        self.0.found = Some(found);
        self.at(span)
    }

    #[inline(never)]
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    /// Adds a message from code that is not ours, less the secrets that this code saw.
    #[inline(never)]
    pub fn quoting(mut self, foreign: &str, saw: &Secrets) -> Self {
        if !foreign.is_empty() && !self.message.is_empty() {
            self.message.push_str(": ");
        }
        self.message.push_str(&saw.scrub(foreign));
        self
    }
}
