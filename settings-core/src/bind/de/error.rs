//! serde's errors, in words that quote no value; and the log of all that one run makes.

use std::cell::{Cell, RefCell};
use std::fmt::{self, Display};

use serde::de::{self, Expected, Unexpected};

use crate::diagnostic::Diagnostic;
use crate::secret::{READING, Reading};

/// Why a serde type was not read.
#[derive(Clone)]
pub struct Error(pub(super) Refusal);

/// serde's own messages quote the value, so those that it has a method for are kept as data.
#[derive(Clone)]
pub(super) enum Refusal {
    /// The marker of this slot was read, by a type that expects what the text says.
    Marker(usize, String, Reading),
    Expected(String),
    /// A list is too long or too short, and what was wanted.
    Length(String),
    Missing(&'static str),
    Duplicate(&'static str),
    /// A key that the struct does not have, and those that it has.
    Denied(String, &'static [&'static str]),
    /// A name that the enum does not have, and those that it has.
    Variant(String, &'static [&'static str]),
    Custom(String),
    /// The core's own reader has refused the value.
    Own(Diagnostic),
    /// There is nothing more to say: the run is over, or the cause is reported.
    Silent,
}

thread_local! {
    /// An untagged enum drops the errors of the variants that it tries, so they are noted as they
    /// are made. It is `None` outside a run.
    static LOG: RefCell<Option<Vec<Refusal>>> = const { RefCell::new(None) };

    static COUNT: Cell<usize> = const { Cell::new(0) };
}

/// How many errors this thread has made. It wraps.
pub(super) fn count() -> usize {
    COUNT.get()
}

/// Runs `read`, and gives every error that was made meanwhile.
pub(super) fn logged(read: impl FnOnce()) -> Vec<Refusal> {
    struct Restore(Option<Vec<Refusal>>);

    impl Drop for Restore {
        fn drop(&mut self) {
            _ = LOG.try_with(|log| log.replace(self.0.take()));
        }
    }

    let _outer = Restore(LOG.try_with(|log| log.replace(Some(Vec::new()))).ok().flatten());
    read();
    LOG.try_with(RefCell::take).ok().flatten().unwrap_or_default()
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        COUNT.set(count().wrapping_add(1));
        _ = LOG.try_with(|log| log.borrow_mut().iter_mut().for_each(|it| it.push(refusal.clone())));
        Self(refusal)
    }
}

/// Bytes that are no UTF-8, and so a value that next to no type takes. A UUID's reader would refuse
/// any other length in words of its own.
pub(super) fn marker(slot: usize) -> Vec<u8> {
    [&[0xFF], format!("{slot:015}").as_bytes()].concat()
}

fn marked(bytes: &[u8], start: &[u8]) -> Option<usize> {
    std::str::from_utf8(bytes.strip_prefix(start).filter(|it| it.len() == 15)?).ok()?.parse().ok()
}

impl Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Marker(_, what, _) | Self::Expected(what) | Self::Length(what) => {
                write!(f, "expected {what}")
            }
            Self::Missing(field) => write!(f, "`{field}` is missing"),
            Self::Duplicate(field) => write!(f, "`{field}` is set twice"),
            Self::Denied(_, []) => f.write_str("expected no other key"),
            Self::Denied(_, keys) => write!(f, "expected no key but {}", keys.join(", ")),
            Self::Variant(_, names) => write!(f, "expected one of {}", names.join(", ")),
            Self::Custom(message) => f.write_str(message),
            Self::Own(diagnostic) => f.write_str(&diagnostic.message),
            Self::Silent => f.write_str("invalid value"),
        }
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

impl de::Error for Error {
    fn custom<T: Display>(message: T) -> Self {
        let message = message.to_string();
        // A struct with a flattened field says this in place of `unknown_field`.
        match message.strip_prefix("unknown field `").and_then(|it| it.strip_suffix('`')) {
            Some(name) => Self::unknown_field(name, &[]),
            None => Refusal::Custom(message).into(),
        }
    }

    fn invalid_type(unexpected: Unexpected<'_>, expected: &dyn Expected) -> Self {
        let slot = if let Unexpected::Bytes(it) = unexpected { marked(it, &[0xFF]) } else { None };
        match slot {
            Some(slot) => Refusal::Marker(slot, expected.to_string(), READING.get()).into(),
            None => Refusal::Expected(expected.to_string()).into(),
        }
    }

    fn invalid_value(unexpected: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::invalid_type(unexpected, expected)
    }

    fn invalid_length(_: usize, expected: &dyn Expected) -> Self {
        Refusal::Length(expected.to_string()).into()
    }

    fn unknown_variant(name: &str, expected: &'static [&'static str]) -> Self {
        match marked(name.as_bytes(), "\u{FFFD}".as_bytes()) {
            Some(slot) => {
                Refusal::Marker(slot, "variant identifier".to_owned(), READING.get()).into()
            }
            None => Refusal::Variant(name.to_owned(), expected).into(),
        }
    }

    fn unknown_field(name: &str, expected: &'static [&'static str]) -> Self {
        Refusal::Denied(name.to_owned(), expected).into()
    }

    fn missing_field(field: &'static str) -> Self {
        Refusal::Missing(field).into()
    }

    fn duplicate_field(field: &'static str) -> Self {
        Refusal::Duplicate(field).into()
    }
}
