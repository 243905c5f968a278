//! serde's errors, in words that quote no value.

use std::fmt::{self, Display};

use serde::de::{self, Expected, Unexpected};

/// serde's own messages quote the value, so those that it has a method for are put in our words.
#[derive(Debug)]
pub(super) enum Error {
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
