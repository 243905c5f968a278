//! What the docs say of one setting: the texts that it takes, and the value that each gives.
//!
//! A value is kept as the string that [`Show`] makes of it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use serde_json::{Value as Json, json};
use settings_core::Secret;

/// A part of every secret, and of nothing else.
pub const MARKER: &str = "zq7xk9vw";
pub const HOME: &str = "/home/u";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Leaf {
    Number,
    Word,
    Trimmed,
    Lowercase,
    /// A list with `lowercase`, of a newtype with `trim`.
    Tags,
    Resolved,
    /// `range = 10..=99, clamp`.
    Clamped,
    /// `one_of = [16, 32, 64]`.
    Choice,
    /// The same, with `nearest`.
    Nearest,
    /// Read as hexadecimal.
    Hex,
    /// `Hex` and `Clamped` at once.
    ClampedHex,
    /// A `FromStr` type, written `#12`.
    Ticket,
    Tickets,
    Appended,
    Unique,
    /// A map with `merge = "replace"`.
    Pairs,
    SecretWord,
    SecretNumber,
    /// `Pairs`, whose keys are secret.
    SecretPairs,
    /// A plain string or a list of one, which is secret when it comes from a secrets folder.
    Mountable,
    /// A field with `skip`.
    Skipped,
    /// A field with `skip`, to which `after` adds one.
    Calls,
}

impl Leaf {
    pub fn is_setting(self) -> bool {
        !matches!(self, Self::Skipped | Self::Calls)
    }

    /// A text that the setting takes.
    pub fn sample(self, rng: &mut Rng) -> String {
        let n = rng.u8(10..90);
        match self {
            Self::Number => n.to_string(),
            Self::Word | Self::Mountable => format!("w{n}"),
            Self::Trimmed => format!("  w{n} "),
            Self::Lowercase => format!("Word{n}"),
            Self::Tags => format!("Red{n},BLUE"),
            Self::Resolved if rng.bool() => format!("~/p{n}"),
            Self::Resolved => format!("{HOME}/q{n}"),
            Self::Clamped => rng.u8(..150).to_string(),
            Self::Choice => (16 << rng.u8(..3)).to_string(),
            Self::Nearest => ((16 << rng.u8(..3)) + rng.u8(..3)).to_string(),
            Self::Hex | Self::ClampedHex => format!("{:x}", rng.u8(..150)),
            Self::Ticket => format!("#{n}"),
            Self::Tickets => format!("#{n},#{}", n + 1),
            Self::Appended => format!("{n},{}", n + 1),
            // Few enough that layers share some.
            Self::Unique => format!("{},{}", rng.u8(1..4), rng.u8(4..7)),
            Self::Pairs => format!("k{}={n}", rng.u8(..3)),
            Self::SecretPairs => format!("{MARKER}{n}=1"),
            Self::SecretWord => format!("{MARKER}{n}"),
            Self::SecretNumber => (1000 + u16::from(n)).to_string(),
            Self::Skipped | Self::Calls => unreachable!("nothing sets a skipped field"),
        }
    }

    /// A text as a file would hold it.
    pub fn in_file(self, text: &str) -> Json {
        match self {
            Self::Number | Self::Clamped | Self::Nearest => json!(number(text)),
            Self::Appended | Self::Unique => text.split(',').map(number).collect(),
            Self::Tags => text.split(',').map(|tag| format!(" {tag} ")).collect(),
            Self::Tickets => text.split(',').collect(),
            Self::Pairs | Self::SecretPairs => text.split_once('=').into_iter().collect(),
            _ => json!(text),
        }
    }

    /// The value when `text` is set over the value `below`.
    pub fn read(self, text: &str, below: Option<&str>) -> String {
        let value = match (self, below) {
            (Self::Trimmed, _) => text.trim().to_owned(),
            (Self::Lowercase | Self::Tags, _) => text.to_lowercase(),
            (Self::Hex | Self::ClampedHex, _) => u32::from_str_radix(text, 16).unwrap().to_string(),
            (Self::Appended, Some(below)) => format!("{below},{text}"),
            (Self::Unique, Some(below)) => {
                let new = text.split(',').filter(|item| !below.split(',').any(|old| old == *item));
                below.split(',').chain(new).collect::<Vec<_>>().join(",")
            }
            _ => text.to_owned(),
        };
        self.finish(&value)
    }

    /// What becomes of a value that has its type already, as a default does.
    pub fn finish(self, value: &str) -> String {
        match self {
            Self::Resolved => value.replace('~', HOME),
            Self::Clamped | Self::ClampedHex => number(value).clamp(10, 99).to_string(),
            Self::Nearest => {
                let distance = |choice: &u32| choice.abs_diff(number(value));
                [16, 32, 64].into_iter().min_by_key(distance).unwrap().to_string()
            }
            Self::Calls => (number(value) + 1).to_string(),
            _ => value.to_owned(),
        }
    }

    /// The text that leaves `value` as it is. A list that is appended to has none.
    pub fn text_of(self, value: &str) -> Option<String> {
        match self {
            Self::Appended => None,
            Self::Hex | Self::ClampedHex => Some(format!("{:x}", number(value))),
            _ => Some(value.to_owned()),
        }
    }
}

fn number(text: &str) -> u32 {
    text.parse().unwrap()
}

/// A setting's value as a string, made without the library's help.
pub trait Show {
    fn show(&self) -> String;
}

macro_rules! displayed {
    ($($ty:ty),*) => {$(
        impl Show for $ty {
            fn show(&self) -> String {
                self.to_string()
            }
        }
    )*};
}
displayed!(u32, String);

impl Show for PathBuf {
    fn show(&self) -> String {
        Path::to_string_lossy(self).replace('\\', "/")
    }
}

impl<T: Show> Show for Secret<T> {
    fn show(&self) -> String {
        self.expose().show()
    }
}

impl<T: Show> Show for Option<T> {
    fn show(&self) -> String {
        self.as_ref().map_or("none".to_owned(), T::show)
    }
}

impl<T: Show> Show for Vec<T> {
    fn show(&self) -> String {
        self.iter().map(T::show).collect::<Vec<_>>().join(",")
    }
}

impl Show for BTreeMap<String, u32> {
    fn show(&self) -> String {
        self.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().show()
    }
}
