//! Why the writer left a file as it was.

use crate::edit;
use crate::report::Error;
use crate::secrecy::sanitise;

pub(crate) enum Refusal {
    /// The settings would have these new problems.
    Invalid(Error),
    /// The request makes no sense.
    Usage(String),
    Other(String),
}

impl Refusal {
    pub fn because(why: String) -> Self {
        Self::Other(sanitise(&format!("nothing was changed: {why}")))
    }
}

impl From<edit::Error> for Refusal {
    fn from(error: edit::Error) -> Self {
        Self::Other(error.to_string())
    }
}
