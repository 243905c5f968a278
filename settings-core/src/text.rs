//! A string that can share the document it was read from.

use std::borrow::Borrow;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

/// Immutable text. Readers hand out slices of their document, so most keys and scalars cost no
/// allocation, yet the tree needs no lifetime.
#[derive(Clone)]
pub(crate) enum Text {
    Static(&'static str),
    Owned(Box<str>),
    Slice(Arc<String>, u32, u32),
}

impl Text {
    /// Makes `text` cheap to clone and to slice.
    pub fn shared(text: String) -> Self {
        match u32::try_from(text.len()) {
            Ok(end) => Self::Slice(Arc::new(text), 0, end),
            Err(_) => text.into(),
        }
    }

    /// `part` as a `Text`, without a copy if it lies inside a shared `self`.
    pub fn part(&self, part: &str) -> Self {
        if let Self::Slice(document, ..) = self {
            let start = part.as_ptr().addr().wrapping_sub(document.as_ptr().addr());
            if start < document.len() && part.len() <= document.len() - start {
                return Self::Slice(
                    Arc::clone(document),
                    start as u32,
                    (start + part.len()) as u32,
                );
            }
        }
        part.into()
    }

    /// Quicker than by way of `str`, since no character boundary is checked.
    #[inline]
    pub fn as_bytes(&self) -> &[u8] {
        match self {
            Self::Slice(document, start, end) => {
                &document.as_bytes()[*start as usize..*end as usize]
            }
            _ => str::as_bytes(self),
        }
    }

    /// Lets go of the document, which may be large and hold secrets.
    pub fn detach(&mut self) {
        if matches!(self, Self::Slice(..)) {
            *self = Self::from(&**self);
        }
    }
}

impl Deref for Text {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        match self {
            Self::Static(text) => text,
            Self::Owned(text) => text,
            Self::Slice(document, start, end) => &document[*start as usize..*end as usize],
        }
    }
}

impl From<String> for Text {
    fn from(text: String) -> Self {
        Self::Owned(text.into())
    }
}

impl From<&str> for Text {
    fn from(text: &str) -> Self {
        Self::Owned(text.into())
    }
}

impl Borrow<str> for Text {
    fn borrow(&self) -> &str {
        self
    }
}

impl PartialEq for Text {
    fn eq(&self, other: &Self) -> bool {
        self.as_bytes() == other.as_bytes()
    }
}

impl Eq for Text {}

impl Hash for Text {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (**self).hash(state);
    }
}

/// `text` less one final LF or CR LF, which `echo` and editors add to a value.
pub(crate) fn without_line_end(text: &str) -> &str {
    text.strip_suffix("\r\n").or(text.strip_suffix('\n')).unwrap_or(text)
}
