//! Why a file could not be opened, changed or saved.

use std::{fmt, io};

use crate::format::write::WriteError;
use crate::secrecy;

/// Why a file could not be opened, changed or saved. The file is as it was.
///
/// It names the file and the setting, and quotes no value. `Debug` prints as `Display` does.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

/// The kind of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file does not exist.
    NotFound,
    /// The file could not be read, locked or written.
    Io,
    /// The file is not valid in its format, or its format is not known.
    Syntax,
    /// The path is malformed, or leads through a single value or past the end of a list.
    Path,
    /// The format cannot hold the value, or one of the keys.
    Value,
    /// The change cannot be made alone, as when YAML aliases share the value.
    Entangled,
    /// Another writer changed a list in which an edit names a position.
    Conflict,
}

impl Error {
    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(super) fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        Self { kind, message: secrecy::sanitise(&message.to_string()) }
    }

    /// For text that the editor cannot change and still be sure of.
    pub(super) fn unsafe_edit() -> Self {
        let message = "the file would not read back with just this change; make it in an editor";
        Self::new(ErrorKind::Entangled, message)
    }

    /// Puts what was being done before the reason.
    pub(super) fn during(self, action: impl fmt::Display) -> Self {
        Self::new(self.kind, format_args!("cannot {action}: {}", self.message))
    }
}

pub(super) fn io(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::new(ErrorKind::NotFound, "it does not exist"),
        _ => Error::new(ErrorKind::Io, error),
    }
}

impl From<WriteError> for Error {
    fn from(error: WriteError) -> Self {
        Self::new(ErrorKind::Value, error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
