//! A number of bytes, written with a unit.

use std::fmt;
use std::str::FromStr;

use serde::de::{self, Deserialize, Deserializer, Visitor};
use serde::ser::{Serialize, Serializer};

use super::scalar::{Integer, ScaleError, scaled};

/// A number of bytes, read from text such as `512`, `10MB` or `1.5 GiB`.
///
/// `kB`, `MB` and so on up to `EB` are powers of 1000; `KiB` to `EiB` are powers of 1024. The `B`
/// may be left out, and letter case does not matter.
///
/// ```
/// use settings_core::ByteSize;
///
/// let size: ByteSize = "1.5 KiB".parse()?;
/// assert_eq!(size.as_u64(), 1536);
/// assert_eq!(ByteSize::new(10_000_000).to_string(), "10MB");
/// # Ok::<(), settings_core::ParseByteSizeError>(())
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ByteSize(u64);

const PREFIXES: [char; 6] = ['K', 'M', 'G', 'T', 'P', 'E'];

impl ByteSize {
    pub(crate) const EXPECTED: &str = "a size such as 512, 10MB or 1 GiB";
    /// What it reads, for JSON Schema.
    pub(crate) const PATTERN: &str = "^[0-9_.]+ *([KMGTPEkmgtpe][Ii]?)?[Bb]?$";

    /// So many bytes.
    pub const fn new(bytes: u64) -> Self {
        Self(bytes)
    }

    /// The number of bytes.
    pub const fn as_u64(self) -> u64 {
        self.0
    }
}

impl From<u64> for ByteSize {
    fn from(bytes: u64) -> Self {
        Self(bytes)
    }
}

impl From<ByteSize> for u64 {
    fn from(size: ByteSize) -> Self {
        size.0
    }
}

/// Text that is not a [`ByteSize`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseByteSizeError {
    pub(crate) overflow: bool,
}

impl fmt::Display for ParseByteSizeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.overflow {
            f.write_str("it is too large to hold")
        } else {
            write!(f, "expected {}", ByteSize::EXPECTED)
        }
    }
}

impl std::error::Error for ParseByteSizeError {}

/// The binary spelling of a size such as `512m`, which Docker and Java read in powers of 1024.
pub(crate) fn as_docker_means(text: &str) -> Option<String> {
    let (number, letter) = text.trim().split_at_checked(text.trim().len().checked_sub(1)?)?;
    let is_size =
        matches!(letter, "m" | "g" | "t") && scaled(number, 1).is_ok_and(|it| it != (0, true));
    is_size.then(|| format!("{number}{}i", letter.to_uppercase()))
}

fn unit(name: &str) -> Option<u128> {
    let name = name.to_ascii_uppercase();
    let mut chars = name.strip_suffix('B').unwrap_or(&name).chars();
    let Some(prefix) = chars.next() else { return Some(1) };
    let power = PREFIXES.iter().position(|&known| known == prefix)? as u32 + 1;
    match chars.as_str() {
        "" => Some(1000_u128.pow(power)),
        "I" => Some(1024_u128.pow(power)),
        _ => None,
    }
}

impl FromStr for ByteSize {
    type Err = ParseByteSizeError;

    fn from_str(text: &str) -> Result<Self, ParseByteSizeError> {
        let invalid = ParseByteSizeError { overflow: false };
        let overflow = ParseByteSizeError { overflow: true };
        if let Some(bytes) =
            Integer::parse(text).or_else(|| Integer::parse_float(text)).and_then(Integer::to)
        {
            return Ok(Self(bytes));
        }
        let text = text.trim();
        let (number, name) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let unit = unit(name).ok_or(invalid.clone())?;
        match scaled(number.trim_end(), unit) {
            Ok((_, false)) if unit == 1 => Err(invalid),
            Ok((bytes, _)) => bytes.try_into().map(Self).map_err(|_| overflow),
            Err(ScaleError::Overflow) => Err(overflow),
            Err(ScaleError::Invalid) => Err(invalid),
        }
    }
}

/// Uses the largest unit that gives a whole number, so the text reads back exactly.
impl fmt::Display for ByteSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, prefix) in PREFIXES.iter().enumerate().rev() {
            for (base, suffix) in [(1024_u64, "iB"), (1000, "B")] {
                let unit = base.pow(index as u32 + 1);
                if self.0 >= unit && self.0.is_multiple_of(unit) {
                    return f.pad(&format!("{}{prefix}{suffix}", self.0 / unit));
                }
            }
        }
        f.pad(&format!("{}B", self.0))
    }
}

impl fmt::Debug for ByteSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for ByteSize {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for ByteSize {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Size;

        impl Visitor<'_> for Size {
            type Value = ByteSize;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(ByteSize::EXPECTED)
            }

            fn visit_u64<E: de::Error>(self, bytes: u64) -> Result<ByteSize, E> {
                Ok(ByteSize(bytes))
            }

            fn visit_i64<E: de::Error>(self, bytes: i64) -> Result<ByteSize, E> {
                self.visit_str(&bytes.to_string())
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<ByteSize, E> {
                text.parse().map_err(E::custom)
            }
        }

        if deserializer.is_human_readable() {
            deserializer.deserialize_any(Size)
        } else {
            deserializer.deserialize_str(Size)
        }
    }
}
