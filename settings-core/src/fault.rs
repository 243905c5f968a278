//! A problem as the stages find it: ids and raw values, not yet words for people.

use std::ops::{Deref, DerefMut};

use crate::path::{KeyPath, Segment};
use crate::place::At;
use crate::value::Value;

/// What sort of thing a [`Problem`](crate::Problem) is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ProblemKind {
    /// A required setting that nothing sets.
    Missing,
    /// A value that its setting's type does not take.
    Invalid,
    /// A value that breaks a rule or fails a validator, or that was mended to keep a rule.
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

/// Reads `message: foreign, found value; hint`. Neither `message` nor `hint` may hold any part of
/// a value: values travel in `found` and `foreign`, and the report decides what of them to show.
#[derive(Clone)]
pub(crate) struct Fault(Box<Details>);

#[derive(Clone)]
pub(crate) struct Details {
    pub kind: ProblemKind,
    pub is_warning: bool,
    pub path: KeyPath,
    pub at: Option<At>,
    pub message: String,
    pub foreign: Option<Foreign>,
    pub found: Option<Value>,
    pub hint: Option<String>,
    /// The other place of a duplicate.
    pub first: Option<At>,
}

/// A message from code that is not ours, and the values that this code saw.
#[derive(Clone)]
pub(crate) struct Foreign {
    pub message: String,
    pub saw: Vec<Value>,
}

impl Deref for Fault {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl DerefMut for Fault {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

// A load that succeeds runs none of this, so none of it is inlined into the code that it does run.
impl Fault {
    #[cold]
    #[inline(never)]
    pub fn new(kind: ProblemKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            is_warning: false,
            path: KeyPath::root(),
            at: None,
            message: message.into(),
            foreign: None,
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

    pub fn at(mut self, at: At) -> Self {
        self.0.at = Some(at);
        self
    }

    pub fn first_at(mut self, at: At) -> Self {
        self.first = Some(at);
        self
    }

    #[inline(never)]
    pub fn path(mut self, path: &[Segment]) -> Self {
        self.0.path = KeyPath(path.to_vec());
        self
    }

    /// Names the value at fault, and its place with it.
    #[inline(never)]
    pub fn found(mut self, value: &Value) -> Self {
        self.0.found = Some(value.outline());
        self.at(value.at)
    }

    #[inline(never)]
    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    #[inline(never)]
    pub fn foreign(mut self, message: String, saw: Vec<Value>) -> Self {
        self.0.foreign = Some(Foreign { message, saw });
        self
    }
}
