//! Types and rules, as public data and in words.

use std::fmt;

use crate::schema::{Kind, Rule, Shape};
use crate::value::Value;

/// What sort of value a setting takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SettingType {
    /// True or false.
    Bool,
    /// A whole number.
    #[non_exhaustive]
    Integer {
        /// The least that the Rust type holds.
        min: i128,
        /// The most that the Rust type holds.
        max: u128,
    },
    /// Any number.
    Float,
    /// A string.
    Text,
    /// A path in the file system.
    Path,
    /// A length of time, such as `30s`.
    Duration,
    /// A number of bytes, such as `10MB`.
    ByteSize,
    /// Text that its type or a `parse_with` function reads, such as an address.
    Parsed,
    /// A list; see [`item`](super::SettingInfo::item).
    List,
    /// A table with keys of the user's choice; see [`item`](super::SettingInfo::item).
    Map,
    /// A struct; see [`children`](super::SettingInfo::children).
    Section,
    /// An enum; see [`variants`](super::SettingInfo::variants).
    Enum,
    /// Free-form data, an untagged enum, or a serde type that does not show what it takes.
    Any,
}

impl SettingType {
    pub(super) fn of(kind: &Kind) -> Self {
        match *kind {
            Kind::Bool => Self::Bool,
            Kind::Integer { min, max } => Self::Integer { min, max },
            Kind::Float => Self::Float,
            Kind::Text => Self::Text,
            Kind::Path => Self::Path,
            Kind::Duration => Self::Duration,
            Kind::ByteSize => Self::ByteSize,
            Kind::Parsed(_) | Kind::Custom => Self::Parsed,
            Kind::List(_) => Self::List,
            Kind::Map(_) => Self::Map,
            Kind::Section(_) => Self::Section,
            Kind::Enum(_) => Self::Enum,
            Kind::Untagged(_) | Kind::Any => Self::Any,
        }
    }
}

/// The words for one value of a kind, and for several.
fn nouns(kind: &Kind) -> (&'static str, &'static str) {
    match kind {
        Kind::Bool => ("boolean", "booleans"),
        Kind::Integer { .. } => ("integer", "integers"),
        Kind::Float => ("number", "numbers"),
        Kind::Text | Kind::Custom => ("text", "text"),
        Kind::Path => ("path", "paths"),
        Kind::Duration => ("duration", "durations"),
        Kind::ByteSize => ("size", "sizes"),
        Kind::Parsed(expected) => {
            let expected = expected.split(", such as").next().unwrap_or(expected);
            let bare = expected.strip_prefix("an ").or(expected.strip_prefix("a "));
            (bare.unwrap_or(expected), "text")
        }
        Kind::List(_) => ("list", "lists"),
        Kind::Map(_) => ("map", "maps"),
        Kind::Enum(choice) if choice.is_plain => ("choice", "choices"),
        Kind::Enum(choice) if choice.tag.is_none() => ("choice or table", "choices or tables"),
        Kind::Section(_) | Kind::Enum(_) => ("table", "tables"),
        Kind::Untagged(_) | Kind::Any => ("any value", "any values"),
    }
}

pub(super) fn type_name(shape: &Shape) -> String {
    let name = nouns(&shape.kind).0;
    match &shape.kind {
        Kind::List(item) | Kind::Map(item) => format!("{name} of {}", nouns(&item.kind).1),
        Kind::Untagged(choice) => {
            let mut all: Vec<&str> = Vec::new();
            for variant in choice.variants.iter().filter(|it| !it.is_unit()) {
                all.extend(Some(nouns(&variant.shape().kind).0).filter(|it| !all.contains(it)));
            }
            all.join(" or ")
        }
        _ => name.to_owned(),
    }
}

/// A rule on a setting's value. `Display` puts it in a few words, such as `at least 1024`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum RuleInfo {
    /// `range`. A bound is a number, or the text of a duration or a size.
    #[non_exhaustive]
    Range {
        /// The least value allowed.
        min: Option<Value>,
        /// The upper bound.
        max: Option<Value>,
        /// Whether `max` itself is allowed.
        includes_max: bool,
        /// Whether a miss is corrected, with a warning.
        clamp: bool,
    },
    /// `length`: of text in characters, of a list or map in items. Both ends are included.
    #[non_exhaustive]
    Length {
        /// The least length allowed.
        min: usize,
        /// The greatest length allowed.
        max: Option<usize>,
    },
    /// `one_of`.
    #[non_exhaustive]
    OneOf {
        /// The values allowed.
        choices: Vec<Value>,
        /// Whether a miss is corrected, with a warning.
        nearest: bool,
    },
    /// `pattern`: a regular expression that must match some part of the text.
    #[non_exhaustive]
    Pattern {
        /// The regular expression.
        regex: String,
    },
    /// `email`.
    Email,
    /// `url`.
    #[non_exhaustive]
    Url {
        /// The schemes allowed; any, if empty.
        schemes: Vec<String>,
    },
    /// `exists`.
    Exists,
}

impl RuleInfo {
    pub(super) fn of(rule: &Rule) -> Self {
        match rule.clone() {
            Rule::Range { min, max, inclusive, clamp } => {
                Self::Range { min, max, includes_max: inclusive, clamp }
            }
            Rule::Length { min, max } => Self::Length { min, max },
            Rule::OneOf { choices, nearest } => Self::OneOf { choices, nearest },
            Rule::Pattern(pattern) => Self::Pattern { regex: pattern.source.to_owned() },
            Rule::Email => Self::Email,
            Rule::Url(schemes) => {
                Self::Url { schemes: schemes.iter().map(|&it| it.into()).collect() }
            }
            Rule::Exists => Self::Exists,
        }
    }
}

impl fmt::Display for RuleInfo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Range { min, max, includes_max, .. } => {
                let [min, max] = [min, max].map(|it| it.as_ref().and_then(Value::as_str));
                match (min, max, includes_max) {
                    (Some(min), Some(max), true) => write!(f, "from {min} to {max}"),
                    (Some(min), Some(max), false) => {
                        write!(f, "at least {min} and less than {max}")
                    }
                    (Some(min), None, _) => write!(f, "at least {min}"),
                    (None, Some(max), true) => write!(f, "at most {max}"),
                    (None, Some(max), false) => write!(f, "less than {max}"),
                    (None, None, _) => f.write_str("any value"),
                }
            }
            Self::Length { min, max: None } => write!(f, "length at least {min}"),
            Self::Length { min, max: Some(max) } if min == max => write!(f, "length {max}"),
            Self::Length { min: 0, max: Some(max) } => write!(f, "length at most {max}"),
            Self::Length { min, max: Some(max) } => write!(f, "length from {min} to {max}"),
            Self::OneOf { choices, .. } => {
                let names: Vec<&str> = choices.iter().filter_map(Value::as_str).collect();
                write!(f, "one of {}", names.join(", "))
            }
            Self::Pattern { regex } => write!(f, "matching {regex}"),
            Self::Email => f.write_str("an email address"),
            Self::Url { schemes } if schemes.is_empty() => f.write_str("a URL"),
            Self::Url { schemes } => write!(f, "a URL with the scheme {}", schemes.join(" or ")),
            Self::Exists => f.write_str("a path that exists"),
        }
    }
}
