//! The address of a setting, and its text form.

use std::fmt::{self, Write};
use std::str::FromStr;

use crate::limits::Limits;
use crate::spelling;
use crate::text::Text;

/// The key by which a table includes others.
pub(crate) const INCLUDE: &str = "$include";

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum Segment {
    Key(Text),
    Index(usize),
}

/// The address of a setting: `db.port`, `regions[0].name`, `weights["eu.example.test"]`.
///
/// The empty path stands for the settings as a whole.
///
/// ```
/// use settings_core::KeyPath;
///
/// let path = KeyPath::root().key("weights").key("eu.example.test");
/// assert_eq!(path, r#"weights["eu.example.test"]"#);
/// assert_eq!("regions[0]".parse(), Ok(KeyPath::root().key("regions").index(0)));
/// ```
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct KeyPath(pub(crate) Vec<Segment>);

impl KeyPath {
    /// The empty path.
    pub fn root() -> Self {
        Self::default()
    }

    /// This path followed by a key, which may hold any character.
    #[must_use]
    pub fn key(mut self, key: impl Into<String>) -> Self {
        self.0.push(Segment::Key(key.into().into()));
        self
    }

    /// This path followed by a position in a list.
    #[must_use]
    pub fn index(mut self, index: usize) -> Self {
        self.0.push(Segment::Index(index));
        self
    }

    /// Whether this is the empty path.
    pub fn is_root(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether this path is `other` or lies inside it.
    pub fn starts_with(&self, other: &KeyPath) -> bool {
        self.0.starts_with(&other.0)
    }
}

impl fmt::Display for KeyPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        for segment in &self.0 {
            match segment {
                Segment::Index(index) => write!(text, "[{index}]")?,
                Segment::Key(key) if spelling::is_word(key) || &**key == crate::secrecy::MASK => {
                    if !text.is_empty() {
                        text.push('.');
                    }
                    text.push_str(key);
                }
                Segment::Key(key) => write!(text, "[{:?}]", &**key)?,
            }
        }
        f.pad(&text)
    }
}

impl fmt::Debug for KeyPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl PartialEq<str> for KeyPath {
    fn eq(&self, other: &str) -> bool {
        other.parse().is_ok_and(|other: KeyPath| *self == other)
    }
}

impl PartialEq<&str> for KeyPath {
    fn eq(&self, other: &&str) -> bool {
        self == *other
    }
}

/// Text that is not a [`KeyPath`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParsePathError(&'static str);

impl fmt::Display for ParsePathError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}; paths look like db.port, regions[0] or weights[\"a.b\"]", self.0)
    }
}

impl std::error::Error for ParsePathError {}

impl FromStr for KeyPath {
    type Err = ParsePathError;

    fn from_str(mut rest: &str) -> Result<Self, ParsePathError> {
        let mut segments = Vec::new();
        while !rest.is_empty() {
            if segments.len() == Limits::MAX_DEPTH {
                return Err(ParsePathError("the path has too many parts"));
            }
            let (segment, after) = match rest.strip_prefix('[') {
                Some(inside) => bracketed(inside).ok_or(ParsePathError(
                    "a bracket must hold a number or a quoted key, and be closed",
                ))?,
                None if segments.is_empty() => bare(rest)?,
                None => bare(rest.strip_prefix('.').ok_or(ParsePathError("a dot is missing"))?)?,
            };
            segments.push(segment);
            rest = after;
        }
        Ok(Self(segments))
    }
}

fn bare(text: &str) -> Result<(Segment, &str), ParsePathError> {
    match text.split_at(text.find(['.', '[', ']', '"']).unwrap_or(text.len())) {
        ("", _) => Err(ParsePathError("a key is empty")),
        (key, rest) => Ok((Segment::Key(key.into()), rest)),
    }
}

/// Reads `0]` or `"key"]`, with the escapes that `{:?}` writes.
fn bracketed(text: &str) -> Option<(Segment, &str)> {
    let Some(quoted) = text.strip_prefix('"') else {
        let (digits, rest) = text.split_once(']')?;
        return Some((Segment::Index(list_index(digits)?), rest));
    };
    let mut key = String::new();
    let mut chars = quoted.chars();
    loop {
        key.push(match chars.next()? {
            '"' => return Some((Segment::Key(key.into()), chars.as_str().strip_prefix(']')?)),
            '\\' => match chars.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                '0' => '\0',
                'u' => {
                    let (digits, rest) = chars.as_str().strip_prefix('{')?.split_once('}')?;
                    chars = rest.chars();
                    char::from_u32(u32::from_str_radix(digits, 16).ok()?)?
                }
                c @ ('"' | '\\' | '\'') => c,
                _ => return None,
            },
            c => c,
        });
    }
}

/// `text` as a position in a list, if it is digits and nothing else.
pub(crate) fn list_index(text: &str) -> Option<usize> {
    text.bytes().all(|byte| byte.is_ascii_digit()).then(|| text.parse().ok())?
}

/// The first part of a key such as `db.hosts[0]` or `levels[com.example]`, and the rest.
pub(crate) fn split_key(key: &str) -> Option<(&str, &str)> {
    let (part, rest) = match key.strip_prefix('[') {
        Some(inside) => {
            inside.split_once(']').filter(|it| it.1.is_empty() || it.1.starts_with(['.', '[']))?
        }
        None => key.split_at(key.find(['.', '[']).unwrap_or(key.len())),
    };
    (!part.is_empty() && rest != ".").then(|| (part, rest.strip_prefix('.').unwrap_or(rest)))
}

/// All the parts of such a key, if it is well formed.
#[cfg(feature = "properties")]
pub(crate) fn key_parts(mut key: &str) -> Option<Vec<&str>> {
    let mut parts = Vec::new();
    while !key.is_empty() || parts.is_empty() {
        let part;
        (part, key) = split_key(key)?;
        parts.push(part);
    }
    Some(parts)
}
