//! What a subcommand has to say, its colours, and its exit status.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::process::ExitCode;

use clap::builder::styling::{AnsiColor, Style};

use crate::report::Error;
use crate::source::environment::Environment;

pub(super) const HEADING: Style = Style::new().bold();
pub(super) const FAINT: Style = Style::new().dimmed();
pub(super) const GOOD: Style = AnsiColor::Green.on_default().bold();
pub(super) const BAD: Style = AnsiColor::Red.on_default().bold();
const NOTE: Style = AnsiColor::Yellow.on_default().bold();

/// Why a subcommand did not do what was asked.
pub(super) enum Failure {
    /// The settings are invalid, or would be.
    Invalid(String),
    /// The request makes no sense.
    Usage(String),
    Other(String),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Invalid(error.to_string())
    }
}

/// The text for one stream.
#[derive(Default)]
pub(super) struct Stream {
    text: String,
    pub is_terminal: bool,
    has_colour: bool,
}

impl Stream {
    pub fn new(is_terminal: bool, environment: &Environment) -> Self {
        let set = |name| environment.get(name).filter(|value| !value.is_empty());
        // The old Windows console prints escape codes as they are.
        let understands = set("TERM")
            .map_or_else(|| !cfg!(windows) || set("WT_SESSION").is_some(), |term| term != "dumb");
        let has_colour = is_terminal && understands && set("NO_COLOR").is_none();
        Self { text: String::new(), is_terminal, has_colour }
    }

    pub fn paint(&self, style: Style, text: impl Display) -> String {
        if self.has_colour { format!("{style}{text}{style:#}") } else { text.to_string() }
    }

    pub fn line(&mut self, text: impl Display) {
        self.text += &format!("{text}\n");
    }

    /// Adds text that ends its own last line.
    pub fn document(&mut self, text: &str) {
        self.text += text;
    }

    /// Adds `text`, with its first line in `style`.
    pub fn headed(&mut self, style: Style, text: &str) {
        let (first, rest) = text.split_at(text.find('\n').unwrap_or(text.len()));
        self.line(self.paint(style, first) + rest);
    }

    pub fn note(&mut self, label: &str, text: impl Display) {
        self.line(format!("{} {text}", self.paint(NOTE, format!("{label}:"))));
    }

    fn write_to(&self, writer: &mut dyn Write) -> io::Result<()> {
        writer.write_all(self.text.as_bytes()).and_then(|()| writer.flush())
    }
}

#[derive(Default)]
pub(super) struct Output {
    pub out: Stream,
    pub err: Stream,
}

impl Output {
    pub fn finish(
        mut self,
        outcome: Result<(), Failure>,
        out: &mut dyn Write,
        err: &mut dyn Write,
    ) -> ExitCode {
        let outcome = match self.out.write_to(out) {
            // A reader that has seen enough, such as `head`, is no failure.
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                outcome.and(Err(Failure::Other(format!("cannot write the output: {error}"))))
            }
            _ => outcome,
        };
        match &outcome {
            Ok(()) => {}
            Err(Failure::Invalid(report)) => self.err.headed(BAD, report),
            Err(Failure::Usage(message) | Failure::Other(message)) => {
                self.err.line(format!("{} {message}", self.err.paint(BAD, "error:")));
            }
        }
        drop(self.err.write_to(err));
        ExitCode::from(match outcome {
            Ok(()) => 0,
            Err(Failure::Other(_)) => 1,
            Err(Failure::Usage(_)) => 2,
            Err(Failure::Invalid(_)) => Error::EXIT_STATUS,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn colour_is_for_a_terminal_that_wants_it() {
        let painted = |is_terminal, pairs: &[(&str, &str)]| {
            let pairs = pairs.iter().map(|(name, value)| (name.into(), value.into())).collect();
            Stream::new(is_terminal, &Environment::new(pairs)).paint(HEADING, "x")
        };
        assert_eq!(painted(true, &[("TERM", "xterm")]), "\x1b[1mx\x1b[0m");
        assert_eq!(painted(true, &[("TERM", "xterm"), ("NO_COLOR", "")]), "\x1b[1mx\x1b[0m");
        assert_eq!(painted(true, &[("TERM", "xterm"), ("NO_COLOR", "1")]), "x");
        assert_eq!(painted(true, &[("TERM", "dumb")]), "x");
        assert_eq!(painted(false, &[("TERM", "xterm")]), "x");
    }
}
