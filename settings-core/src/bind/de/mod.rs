//! Reads a serde type from a merged node.
//!
//! serde stops at its first error. To report them all, the type is read again with each node that
//! failed left out, until nothing new fails.

mod access;
mod reader;

use std::collections::HashSet;
use std::fmt::{self, Display};
use std::marker::PhantomData;

use serde::de::{self, DeserializeOwned, DeserializeSeed, Expected, Unexpected};

use self::reader::Reader;
use super::Binder;
use super::parsed::short_name;
use crate::fault::{Fault, ProblemKind};
use crate::path::Segment;
use crate::text::Text;
use crate::value::Value;

/// The most problems to look for in one serde value.
const MAX_RUNS: usize = 64;

/// What a type that does not say what it wants is given. An untagged enum, a flattened struct and
/// an internally tagged enum take whatever comes and only then find that it does not fit, so each
/// way is tried until one does.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// What the format said: a variable is a string, and YAML's `1.10` is a number.
    AsWritten,
    /// Text without the spaces around it, and as a number or a boolean if it spells one.
    Typed,
    /// Every scalar as its text.
    Textual,
}

pub(crate) fn bind<T: DeserializeOwned>(node: &Value, binder: &mut Binder<'_>) -> Option<T> {
    let run = |mode, failed: &mut HashSet<usize>, binder: &mut Binder<'_>| {
        let mut state = State { binder, mode, failed };
        state.read(node, PhantomData::<T>).ok()
    };
    let (faults, errors) = (binder.faults.len(), binder.errors);
    for mode in [Mode::AsWritten, Mode::Typed, Mode::Textual] {
        if let Some(value) =
            run(mode, &mut HashSet::new(), binder).filter(|_| binder.errors == errors)
        {
            return Some(value);
        }
        binder.faults.truncate(faults);
        binder.errors = errors;
    }
    let mut failed = HashSet::new();
    for _ in 0..MAX_RUNS {
        if run(Mode::AsWritten, &mut failed, binder).is_some() || failed.contains(&address(node)) {
            break;
        }
    }
    if binder.errors == errors {
        binder.refused_by(node, &format!("not a valid {}", short_name::<T>()), String::new());
    }
    None
}

fn address(node: &Value) -> usize {
    std::ptr::from_ref(node).addr()
}

/// serde's own messages quote the value, so those that it has a method for are put in our words.
#[derive(Debug)]
enum Error {
    /// A node inside this one has failed, and is reported.
    Inner,
    /// This node has failed, and is reported.
    Reported,
    Expected(String),
    /// A list is too long or too short, and what was wanted.
    Length(String),
    Missing(&'static str),
    Custom(String),
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Inner | Self::Reported => f.write_str("invalid value"),
            Self::Expected(what) | Self::Length(what) => write!(f, "expected {what}"),
            Self::Missing(field) => write!(f, "`{field}` is missing"),
            Self::Custom(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}

impl de::Error for Error {
    fn custom<T: Display>(message: T) -> Self {
        Self::Custom(message.to_string())
    }

    fn invalid_type(_: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::Expected(expected.to_string())
    }

    fn invalid_value(unexpected: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::invalid_type(unexpected, expected)
    }

    fn invalid_length(_: usize, expected: &dyn Expected) -> Self {
        Self::Length(expected.to_string())
    }

    fn unknown_variant(_: &str, expected: &'static [&'static str]) -> Self {
        Self::Expected(format!("one of {}", expected.join(", ")))
    }

    fn missing_field(field: &'static str) -> Self {
        Self::Missing(field)
    }
}

struct State<'s, 'a> {
    binder: &'s mut Binder<'a>,
    mode: Mode,
    /// The addresses of the nodes to leave out.
    failed: &'s mut HashSet<usize>,
}

impl State<'_, '_> {
    fn read<'de, S: DeserializeSeed<'de>>(
        &mut self,
        node: &Value,
        seed: S,
    ) -> Result<S::Value, Error> {
        seed.deserialize(Reader { node, state: self })
            .map_err(|error| self.settle(node, node, error))
    }

    fn read_at<'de, S: DeserializeSeed<'de>>(
        &mut self,
        step: Segment,
        node: &Value,
        seed: S,
    ) -> Result<S::Value, Error> {
        self.binder.path.push(step);
        let outcome = self.read(node, seed);
        self.binder.path.pop();
        outcome
    }

    fn has_failed(&self, node: &Value) -> bool {
        self.failed.contains(&address(node))
    }

    /// Reports an error about `node`, unless it comes only of what was left out, and has `culprit`
    /// left out from now on.
    fn settle(&mut self, node: &Value, culprit: &Value, error: Error) -> Error {
        let is_incomplete = node.children().any(|child| self.has_failed(child));
        match error {
            Error::Inner => return error,
            Error::Reported => {}
            Error::Missing(field)
                if node.get(field).is_some_and(|child| self.has_failed(child)) => {}
            Error::Missing(field) => self.binder.at(Segment::Key(Text::Static(field)), |binder| {
                binder.report(Fault::new(ProblemKind::Missing, "missing"));
            }),
            _ if is_incomplete => {}
            Error::Length(what) if node.as_list().is_some() => {
                let found = node.children().count();
                self.binder.report(
                    Fault::invalid(format!("expected {what}, found a list of {found}")).at(node.at),
                );
            }
            // serde has looked through the table on its own, so which key is at fault is not known.
            Error::Expected(what) if node.is_table() => {
                let fault =
                    Fault::invalid("").foreign(format!("expected {what}"), vec![node.clone()]);
                self.binder.report(fault.hint(
                    "serde does not say at which key; if it is right, give the whole table as JSON",
                ));
            }
            Error::Expected(what) | Error::Length(what) => {
                self.binder.refused_by(node, "", format!("expected {what}"))
            }
            Error::Custom(message) => self.binder.refused_by(node, "not valid", message),
        }
        self.failed.insert(address(culprit));
        Error::Inner
    }
}
