//! Splits text into literal parts and `${...}` references, for dotenv files and `interpolate` alike.

use super::tree::{Data, Defect};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::secrecy::mask_parts;

pub(crate) enum Piece<'a> {
    Literal(&'a str),
    Reference(Reference<'a>),
}

pub(crate) struct Reference<'a> {
    pub name: &'a str,
    pub fallback: Fallback<'a>,
    /// Whether an empty value takes the fallback too, as with `:-`, `:+` and `:?`.
    pub rejects_empty: bool,
    /// All of the text that holds it.
    text: &'a str,
}

pub(crate) enum Fallback<'a> {
    None,
    Default(Vec<Piece<'a>>),
    Message(&'a str),
    /// What stands for the reference if it has a value. If it has none, nothing does.
    Alternative(Vec<Piece<'a>>),
}

/// How deep defaults may hold further references.
const MAX_NESTING: usize = 16;

/// `None` if a `${` does not open a well-formed reference.
pub(crate) fn parse(text: &str) -> Option<Vec<Piece<'_>>> {
    pieces(text, text, 0).map(|(pieces, _)| pieces)
}

/// The variables that could each give all of `text`, as both in `${A:-${B}}` could.
pub(crate) fn whole_variables(text: &str) -> Vec<&str> {
    let (mut names, mut pieces) = (Vec::new(), parse(text).unwrap_or_default());
    while let Ok([Piece::Reference(Reference { name, fallback, .. })]) = <[_; 1]>::try_from(pieces)
    {
        names.extend((!matches!(fallback, Fallback::Alternative(_))).then_some(name));
        pieces = match fallback {
            Fallback::Default(inner) | Fallback::Alternative(inner) => inner,
            _ => break,
        };
    }
    names
}

/// Reads to the end of `rest` or, inside a default, through the `}` that closes it.
fn pieces<'a>(
    whole: &'a str,
    mut rest: &'a str,
    nesting: usize,
) -> Option<(Vec<Piece<'a>>, &'a str)> {
    let mut found = Vec::new();
    let mut open_braces = 0_usize;
    let mut scanned = 0;
    while let Some(offset) = rest[scanned..].find(['$', '{', '}']) {
        let (before, here) = rest.split_at(scanned + offset);
        let literal = (!before.is_empty()).then_some(Piece::Literal(before));
        if let Some(after) = here.strip_prefix("$${") {
            found.extend(literal.into_iter().chain([Piece::Literal("${")]));
            open_braces += 1;
            (rest, scanned) = (after, 0);
        } else if let Some(inside) = here.strip_prefix("${") {
            let (reference, after) = reference(whole, inside, nesting)?;
            found.extend(literal.into_iter().chain([Piece::Reference(reference)]));
            (rest, scanned) = (after, 0);
        } else if here.starts_with('}') && nesting > 0 && open_braces == 0 {
            found.extend(literal);
            return Some((found, &here[1..]));
        } else {
            open_braces += usize::from(here.starts_with('{'));
            open_braces = open_braces.saturating_sub(here.starts_with('}').into());
            scanned = before.len() + 1;
        }
    }
    found.extend((!rest.is_empty()).then_some(Piece::Literal(rest)));
    (nesting == 0).then_some((found, ""))
}

fn reference<'a>(
    whole: &'a str,
    text: &'a str,
    nesting: usize,
) -> Option<(Reference<'a>, &'a str)> {
    let (name, rest) = text.split_at(name_length(text)?);
    let rejects_empty = rest.starts_with(':');
    let rest = &rest[usize::from(rejects_empty)..];
    let (fallback, after) = match rest.split_at_checked(1)? {
        ("}", after) if !rejects_empty => (Fallback::None, after),
        ("-", default) if nesting < MAX_NESTING => {
            let (pieces, after) = pieces(whole, default, nesting + 1)?;
            (Fallback::Default(pieces), after)
        }
        ("+", other) if nesting < MAX_NESTING => {
            let (pieces, after) = pieces(whole, other, nesting + 1)?;
            (Fallback::Alternative(pieces), after)
        }
        ("?", message) => {
            let (message, after) = message.split_once('}')?;
            (Fallback::Message(message), after)
        }
        _ => return None,
    };
    (!name.is_empty()).then_some((Reference { name, fallback, rejects_empty, text: whole }, after))
}

fn name_length(text: &str) -> Option<usize> {
    if !(text.starts_with("this.") || text.starts_with("this[")) {
        return text.find(|c: char| !(c.is_alphanumeric() || matches!(c, '_' | '.')));
    }
    let (mut quoted, mut escaped) = (false, false);
    text.find(|c: char| {
        quoted ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        !quoted && matches!(c, ':' | '}')
    })
}

/// The node for text that [`parse`] refused. `escape` says how to write a literal `${` there.
pub(crate) fn malformed(escape: &str) -> Data {
    let message = "`${` must open a reference such as ${NAME} or ${NAME:-default}";
    Data::broken(Diagnostic::new(ProblemKind::Reference, message).hint(escape))
}

impl Reference<'_> {
    /// The node for text that needs this reference, which has no value.
    pub fn undefined(&self, is_whole_text: bool) -> Data {
        let note = match self.fallback {
            Fallback::Message(message) if !message.is_empty() => format!(": {message}"),
            _ => String::new(),
        };
        // In a secret, what looks like a reference may be part of a password that wanted quotes.
        let looks_meant = !self.name.contains(char::is_lowercase) || self.name.starts_with("this");
        let discreet = "holds a ${...} reference to something that is not set";
        let is_in_secret_part = !mask_parts(self.text).contains(&format!("${{{}", self.name));
        let message = match is_in_secret_part && !looks_meant {
            true => discreet.to_owned(),
            false => format!("refers to {}, which is not set{note}", self.name),
        };
        Data::Broken(Box::new(Defect {
            diagnostic: Diagnostic::new(ProblemKind::Reference, message),
            discreet: (!(is_whole_text && looks_meant)).then(|| discreet.to_owned()),
        }))
    }
}
