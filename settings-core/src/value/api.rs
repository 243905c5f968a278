//! What programs can do with a [`Value`].

use super::scalar;
use super::tree::{Data, Entry, KeyIndex, Style, Value};
use crate::span::Span;
use crate::text::Text;

impl Value {
    /// A null: it clears an `Option`, and otherwise counts as not set.
    pub const fn null() -> Self {
        Self::new(Data::Null)
    }

    /// Text of no stated type, as a variable holds it. When empty it follows the rules for an
    /// empty variable; `Value::from("")` is always a string.
    pub fn text(text: impl Into<String>) -> Self {
        Self::scalar(text.into(), Style::Text)
    }

    /// A list.
    pub fn list(items: impl IntoIterator<Item = Value>) -> Self {
        Self::new(Data::List(items.into_iter().collect()))
    }

    /// A table, in the order given. Of two entries with one key the last is kept.
    pub fn table<K: Into<String>>(entries: impl IntoIterator<Item = (K, Value)>) -> Self {
        let mut table: Vec<Entry> = Vec::new();
        let mut index = KeyIndex::default();
        for (key, value) in entries {
            let key = Text::from(key.into());
            match index.find(&table, &key) {
                Some(found) => table[found].value = value,
                None => table.push(Entry::new(key, value)),
            }
        }
        Self::new(Data::Table(table))
    }

    /// Records the byte offset in its document at which a [`Format`](crate::Format) found this
    /// value, for reports to give its line and column.
    #[must_use]
    pub fn at_offset(mut self, offset: usize) -> Self {
        self.span.offset = u32::try_from(offset).unwrap_or(Span::NO_OFFSET);
        self
    }

    /// Makes this value, and all inside it, secret.
    #[must_use]
    pub fn secret(mut self) -> Self {
        self.conceal();
        self
    }

    /// Whether this is a null.
    pub fn is_null(&self) -> bool {
        matches!(self.data, Data::Null)
    }

    /// The text of any scalar, as it was written.
    pub fn as_str(&self) -> Option<&str> {
        match &self.data {
            Data::Scalar(text, _) => Some(text),
            _ => None,
        }
    }

    /// This scalar as a `bool` setting would read it.
    pub fn as_bool(&self) -> Option<bool> {
        scalar::boolean(self.as_str()?)
    }

    /// This scalar as an `i64` setting would read it.
    pub fn as_i64(&self) -> Option<i64> {
        self.integer()?.to()
    }

    /// This scalar as a `u64` setting would read it.
    pub fn as_u64(&self) -> Option<u64> {
        self.integer()?.to()
    }

    /// This scalar as an `f64` setting would read it.
    pub fn as_f64(&self) -> Option<f64> {
        self.as_scalar()?.float().ok()
    }

    /// The items of a list.
    pub fn as_list(&self) -> Option<&[Value]> {
        match &self.data {
            Data::List(items) => Some(items),
            _ => None,
        }
    }

    /// Whether this is a table.
    pub fn is_table(&self) -> bool {
        matches!(self.data, Data::Table(_))
    }

    /// The keys and values of a table, in order; nothing for any other value.
    pub fn entries(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.table_entries().iter().map(|entry| (&*entry.key, &entry.value))
    }

    /// The value that a table has under exactly this key.
    pub fn get(&self, key: &str) -> Option<&Value> {
        self.entries().find(|(known, _)| *known == key).map(|(_, value)| value)
    }
}

impl Default for Value {
    fn default() -> Self {
        Self::null()
    }
}

/// Compares text and structure. Origins, quoting and the order of keys do not count.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (&self.data, &other.data) {
            (Data::Null, Data::Null) | (Data::Opaque, Data::Opaque) => true,
            (Data::Scalar(a, _), Data::Scalar(b, _)) => a == b,
            (Data::List(a), Data::List(b)) => a == b,
            (Data::Table(a), Data::Table(b)) => {
                let mut index = KeyIndex::default();
                let mut agrees = |entry: &Entry| {
                    index.find(b, &entry.key).is_some_and(|found| b[found].value == entry.value)
                };
                a.len() == b.len() && a.iter().all(&mut agrees)
            }
            _ => false,
        }
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::scalar(text, Style::String)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::scalar(text, Style::String)
    }
}

macro_rules! from_scalars {
    ($style:ident: $($ty:ty)*) => {$(
        impl From<$ty> for Value {
            fn from(value: $ty) -> Self {
                Self::scalar(format!("{value:?}"), Style::$style)
            }
        }
    )*};
}

from_scalars!(Bool: bool);
from_scalars!(Integer: i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);
from_scalars!(Float: f32 f64);
