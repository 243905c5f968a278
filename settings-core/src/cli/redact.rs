//! Keeps what was typed out of messages about the command line, since it may be a secret.

use clap::error::{ContextKind, ContextValue, ErrorKind};

use crate::secrecy::MASK;
use crate::secrecy::Secrecy;
use crate::spelling;

/// Masks what a clap error quotes of the command line.
///
/// clap repeats a stray argument or a refused value, which may be a password that was meant for
/// another flag. The names of mistyped flags, the suggestions and the usage stay, and a request for
/// help or the version passes through.
///
/// ```
/// use clap::Parser;
///
/// #[derive(Debug, Parser)]
/// struct Cli {}
///
/// let error = Cli::try_parse_from(["app", "hunter2"]).map_err(settings_core::cli::redact);
/// assert!(error.unwrap_err().to_string().contains("unexpected argument '***'"));
/// ```
pub fn redact(mut error: clap::Error) -> clap::Error {
    let text = |kind| error.get(kind).map(ToString::to_string).filter(|text| !text.is_empty());
    if let Some(tip) =
        tip(error.kind(), text(ContextKind::InvalidArg), text(ContextKind::InvalidSubcommand))
    {
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
        return error;
    }
    let quoted = match error.kind() {
        ErrorKind::UnknownArgument => text(ContextKind::InvalidArg)
            .filter(|typed| !may_repeat(typed, text(ContextKind::SuggestedArg).as_deref()))
            .map(|_| ContextKind::InvalidArg),
        ErrorKind::InvalidSubcommand | ErrorKind::ArgumentConflict => {
            text(ContextKind::InvalidSubcommand).map(|_| ContextKind::InvalidSubcommand)
        }
        _ => text(ContextKind::InvalidValue).map(|_| ContextKind::InvalidValue),
    };
    let Some(quoted) = quoted else { return error };
    if std::error::Error::source(&error).is_some() {
        // A value parser's own message may quote the value too, and cannot be taken out.
        let mut bare = clap::Error::new(error.kind());
        error.context().for_each(|(kind, value)| drop(bare.insert(kind, value.clone())));
        error = bare;
    }
    error.insert(quoted, ContextValue::String(MASK.to_owned()));
    // These tips repeat the argument.
    error.remove(ContextKind::Suggested);
    error
}

/// The mend for a value that clap took for something else. What it quotes of these is no secret.
fn tip(kind: ErrorKind, flag: Option<String>, subcommand: Option<String>) -> Option<&'static str> {
    match (kind, flag.or(subcommand)?.as_bytes()) {
        (ErrorKind::UnknownArgument, [b'-', b'0'..=b'9' | b'.']) => {
            Some("give a value that starts with `-` as --flag=VALUE, or after `--`")
        }
        (ErrorKind::UnknownArgument | ErrorKind::InvalidSubcommand, b"true" | b"false") => {
            Some("a switch takes its value after `=`, as in --flag=false")
        }
        _ => None,
    }
}

/// Whether an unknown argument is surely a flag's name and nothing more. `nearest` is the flag
/// that it resembles.
pub(super) fn may_repeat(typed: &str, nearest: Option<&str>) -> bool {
    let Some(name) = typed.strip_prefix("--") else {
        return typed.starts_with('-') && typed.chars().count() == 2;
    };
    let is_slip = nearest.is_some_and(|known| spelling::distance(name, known) <= 2);
    let is_plain = |c: char| c.is_ascii_lowercase() || matches!(c, '-' | '_' | '.');
    // As in `--passwordhunter`, where the `=` was left out.
    let runs_on = |(at, _)| Secrecy::is_implied_by(&name[..at]);
    name.len() <= 64 && (is_slip || name.chars().all(is_plain) && !name.char_indices().any(runs_on))
}
