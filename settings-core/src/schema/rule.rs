//! The rules on a value, as data.

use crate::value::Value;

#[derive(Clone)]
pub(crate) enum Rule {
    Range {
        min: Option<Value>,
        max: Option<Value>,
        inclusive: bool,
        clamp: bool,
    },
    /// Both ends are included.
    Length {
        min: usize,
        max: Option<usize>,
    },
    OneOf {
        choices: Vec<Value>,
        nearest: bool,
    },
    Pattern(Pattern),
    Email,
    /// The schemes allowed; any, if empty.
    Url(&'static [&'static str]),
    Exists,
}

#[derive(Clone)]
pub(crate) struct Pattern {
    pub source: &'static str,
    #[cfg(feature = "regex")]
    pub compiled: std::sync::OnceLock<Option<regex::Regex>>,
}
