//! Expands the references in a dotenv value.

use super::quoting::Parts;
use crate::format::input::TableBuilder;
use crate::format::{FormatError, Input};
use crate::value::template::{self, Fallback, Piece};
use crate::value::{Data, Marks, Style, Value};

/// What references may use.
pub(super) struct Expander<'r, 'a> {
    pub input: &'r mut Input<'a>,
    /// The variables of the lines so far.
    pub table: &'r mut TableBuilder,
}

impl<'a> Expander<'_, 'a> {
    pub fn value(&mut self, mut parts: Parts<'a>, offset: usize) -> Result<Value, FormatError> {
        let is_command = parts.iter().any(|(text, expands)| *expands && holds_command(text));
        let marks = if is_command { Marks::COMMAND } else { Marks::NONE };
        parts.iter_mut().for_each(|(_, expands)| *expands &= !self.input.is_literal);
        if let [(text, expands)] = &mut parts[..]
            && !(*expands && text.contains('$'))
        {
            return Ok(Value {
                marks,
                ..self.input.scalar(std::mem::take(text), Style::Text, offset)
            });
        }
        let mut expansion =
            Expansion { text: String::new(), marks, is_secret: false, defect: None, offset };
        for (text, expands) in &parts {
            match template::parse(text).filter(|_| *expands) {
                Some(pieces) => {
                    self.expand(&pieces, parts.len() == 1 && pieces.len() == 1, &mut expansion)?
                }
                None if *expands => {
                    expansion.defect = Some(template::malformed(
                        "put the value in single quotes to keep it as it is",
                    ));
                }
                None => expansion.text.push_str(text),
            }
        }
        let Expansion { text, marks, is_secret, defect, .. } = expansion;
        let value = Value { marks, ..defect.map_or_else(|| Value::text(text), Value::new) };
        Ok(if is_secret { value.secret() } else { value })
    }

    fn expand(
        &mut self,
        pieces: &[Piece<'_>],
        is_whole: bool,
        out: &mut Expansion,
    ) -> Result<(), FormatError> {
        for piece in pieces {
            let reference = match piece {
                Piece::Reference(reference) => reference,
                Piece::Literal(text) => {
                    if bare_names(text).any(|name| self.variable(name).is_some()) {
                        out.marks.add(Marks::BARE_DOLLAR);
                    }
                    out.text.push_str(text);
                    continue;
                }
            };
            let found = self.variable(reference.name);
            let is_secret =
                self.input.lookup.as_mut().is_some_and(|it| it.note_use(reference.name));
            match (
                found.filter(|it| !(reference.rejects_empty && it.as_str() == Some(""))),
                &reference.fallback,
            ) {
                (Some(Value { data: Data::Scalar(..), .. }), Fallback::Alternative(other)) => {
                    self.expand(other, false, out)?
                }
                (None, Fallback::Alternative(_)) => {}
                (Some(Value { data: Data::Scalar(text, _), secrecy, .. }), _) => {
                    self.input.spend(0, text.len(), out.offset)?;
                    out.text.push_str(&text);
                    out.is_secret |= secrecy.is_secret();
                }
                (Some(broken), _) => out.defect = Some(broken.data),
                (None, Fallback::Default(default)) => self.expand(default, false, out)?,
                (None, _) => out.defect = Some(reference.undefined(is_whole)),
            }
            out.is_secret |= is_secret;
        }
        Ok(())
    }

    /// The environment first, then earlier lines, then earlier files.
    fn variable(&mut self, name: &str) -> Option<Value> {
        let lookup = &mut self.input.lookup;
        lookup
            .as_mut()
            .and_then(|lookup| lookup.environment(name))
            .or_else(|| self.table.find(name).map(|found| self.table.entries[found].value.clone()))
            .or_else(|| lookup.as_mut()?.earlier(name))
    }
}

struct Expansion {
    text: String,
    marks: Marks,
    is_secret: bool,
    defect: Option<Data>,
    offset: usize,
}

/// The words that follow a `$`.
fn bare_names(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split('$').skip(1);
    words
        .filter_map(|after| after.split(|c: char| !c.is_alphanumeric() && c != '_').next())
        .filter(|it| !it.is_empty())
}

/// Whether a shell would run some of `text`.
fn holds_command(text: &str) -> bool {
    text.split_once("$(").is_some_and(|(_, rest)| rest.contains(')'))
        || text.len() > 2 && text.starts_with('`') && text.ends_with('`')
}
