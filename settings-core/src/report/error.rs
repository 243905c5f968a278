//! The error of a failed load.

use std::fmt;

use super::{Diagnostics, Problem};
use crate::source::TriedFile;

/// Everything that was wrong with a load.
///
/// `Display` and `Debug` print the same report, so `?` in `main` reads well. It holds no secret.
#[derive(Clone)]
pub struct Error(pub(crate) Box<Diagnostics>);

impl Error {
    /// What must be fixed, in a stable order. There is at least one.
    pub fn problems(&self) -> &[Problem] {
        &self.0.problems
    }

    /// What would not have stopped the load, but may explain why it failed.
    pub fn warnings(&self) -> &[Problem] {
        &self.0.warnings
    }

    /// The files that were tried, in order.
    pub fn files(&self) -> &[TriedFile] {
        &self.0.files
    }

    /// Prints the report to standard error, and ends the process with status 78 (`EX_CONFIG`).
    pub fn exit(&self) -> ! {
        use std::io::Write;
        drop(writeln!(std::io::stderr().lock(), "{self}"));
        std::process::exit(Self::EXIT_STATUS.into())
    }

    pub(crate) const EXIT_STATUS: u8 = 78;
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.problems().len();
        write!(f, "invalid settings: {count} problem{}", if count == 1 { "" } else { "s" })?;
        self.0.write_problems(f)?;
        self.0.write_notes(f)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
