//! A wrapper that keeps a value out of logs.

use std::any::{Any, TypeId, type_name};
use std::cell::Cell;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;

use serde::de::{Deserialize, Deserializer, Visitor};
use serde::ser::{Serialize, Serializer};
use zeroize::Zeroize;

use crate::secrecy::MASK;
use crate::value::ser::{SECRET_NAME, is_own_serializer};

/// A value that prints and serialises as `***`.
///
/// A `String`, `Box<str>`, `Vec<u8>`, `Box<[u8]>` or `Vec<String>` inside is wiped on drop.
/// Comparing secrets does not take constant time.
///
/// ```
/// use settings_core::Secret;
///
/// let key: Secret<String> = "hunter2".into();
/// assert_eq!(format!("{key} {key:?}"), "*** ***");
/// assert_eq!(key.expose(), "hunter2");
/// ```
#[derive(Clone)]
pub struct Secret<T> {
    pub(crate) value: T,
    // Chosen at construction, so that the type itself needs no `'static` bound.
    wipe: fn(&mut T),
}

impl<T: 'static> Secret<T> {
    /// Wraps a value.
    pub fn new(value: T) -> Self {
        Self { value, wipe: |value| wipe(value) }
    }
}

impl<T> Secret<T> {
    /// The value itself.
    pub fn expose(&self) -> &T {
        &self.value
    }
}

fn wipe(value: &mut dyn Any) {
    fn wipe_as<T: Zeroize + 'static>(value: &mut dyn Any) {
        if let Some(value) = value.downcast_mut::<T>() {
            value.zeroize();
        }
    }
    wipe_as::<String>(value);
    wipe_as::<Option<String>>(value);
    wipe_as::<Box<str>>(value);
    wipe_as::<Vec<u8>>(value);
    wipe_as::<Box<[u8]>>(value);
    wipe_as::<Vec<String>>(value);
}

impl<T> Drop for Secret<T> {
    fn drop(&mut self) {
        (self.wipe)(&mut self.value);
    }
}

impl<T> fmt::Debug for Secret<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(MASK)
    }
}

impl<T> fmt::Display for Secret<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(MASK)
    }
}

impl<T: Default + 'static> Default for Secret<T> {
    fn default() -> Self {
        Self::new(T::default())
    }
}

impl<T: 'static> From<T> for Secret<T> {
    fn from(value: T) -> Self {
        Self::new(value)
    }
}

impl From<&str> for Secret<String> {
    fn from(value: &str) -> Self {
        Self::new(value.to_owned())
    }
}

impl<T: PartialEq> PartialEq for Secret<T> {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl<T: Eq> Eq for Secret<T> {}

impl<T: Hash> Hash for Secret<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.value.hash(state);
    }
}

/// Writes `***`. Only [`Loader::set`](crate::Loader::set) and its kin get the value, still as a
/// secret.
impl<T: Serialize> Serialize for Secret<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if is_own_serializer::<S>() {
            serializer.serialize_newtype_struct(SECRET_NAME, &self.value)
        } else {
            serializer.serialize_str(MASK)
        }
    }
}

/// Where a thread is among the secrets that serde reads, which it may do out of the binder's sight.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    Outside,
    Inside,
    /// Inside a flattened one, which has keys of the table that holds it.
    Flattened,
}

thread_local! {
    pub(crate) static READING: Cell<Reading> = const { Cell::new(Reading::Outside) };

    /// Set whenever a secret is read that may have keys.
    pub(crate) static MAY_HAVE_KEYS: Cell<bool> = const { Cell::new(false) };
}

/// Puts back the state that it holds, even after a panic.
struct Restore(Reading);

impl Drop for Restore {
    fn drop(&mut self) {
        READING.set(self.0);
    }
}

impl<'de, T: Deserialize<'de> + 'static> Deserialize<'de> for Secret<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Inner<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de> + 'static> Visitor<'de> for Inner<T> {
            type Value = T;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a secret")
            }

            fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<T, D::Error> {
                let is_flat = type_name::<D>().contains("::FlatMapDeserializer<");
                let _outer = Restore(READING.replace(match READING.get() {
                    _ if is_flat => Reading::Flattened,
                    Reading::Outside => Reading::Inside,
                    outer => outer,
                }));
                MAY_HAVE_KEYS
                    .set(MAY_HAVE_KEYS.get() || TypeId::of::<T>() != TypeId::of::<String>());
                T::deserialize(inner)
            }
        }

        deserializer.deserialize_newtype_struct(SECRET_NAME, Inner(PhantomData)).map(Self::new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drop_runs_the_wipe() {
        let wipes = std::cell::Cell::new(0);
        drop(Secret { value: &wipes, wipe: |wipes| wipes.set(wipes.get() + 1) });
        assert_eq!(wipes.get(), 1);
    }

    #[test]
    fn the_wipe_clears_strings_and_bytes() {
        let mut text = Secret::new(String::from("hunter2"));
        (text.wipe)(&mut text.value);
        assert_eq!(text.expose(), "");

        let mut bytes = Secret::new(Box::<[u8]>::from([1, 2]));
        (bytes.wipe)(&mut bytes.value);
        assert_eq!(**bytes.expose(), [0, 0]);
    }
}
