//! `Serialize` and `Deserialize` for [`Value`].

use std::any::type_name;
use std::collections::HashSet;
use std::fmt;

use serde::de::{self, Deserialize, Deserializer, MapAccess, SeqAccess, Visitor};
use serde::ser::{Serialize, Serializer};

use super::scalar::Natural;
use super::ser::{SECRET_NAME, is_own_serializer};
use super::tree::{Data, KeyMask, Value};

/// Writes the real data, secrets included. A scalar has the type that its format gave it; text from
/// a variable is a string.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.is_secret() && is_own_serializer::<S>() {
            serializer.serialize_newtype_struct(SECRET_NAME, &Contents(self))
        } else {
            Contents(self).serialize(serializer)
        }
    }
}

struct Contents<'a>(&'a Value);

impl Serialize for Contents<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match (&self.0.data, self.0.natural()) {
            (_, Some(Natural::Bool(value))) => serializer.serialize_bool(value),
            (_, Some(Natural::Unsigned(value))) => match u64::try_from(value) {
                Ok(value) => serializer.serialize_u64(value),
                Err(_) => serializer.serialize_u128(value),
            },
            (_, Some(Natural::Signed(value))) => match i64::try_from(value) {
                Ok(value) => serializer.serialize_i64(value),
                Err(_) => serializer.serialize_i128(value),
            },
            (_, Some(Natural::Float(value))) => serializer.serialize_f64(value),
            (_, Some(Natural::Text(text))) => serializer.serialize_str(text),
            (Data::List(items), _) => serializer.collect_seq(items),
            (Data::Table(_), _) => serializer.collect_map(self.0.entries()),
            _ => serializer.serialize_unit(),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Other formats may give a newtype a syntax of its own, so only ours is asked for one.
        match type_name::<D::Error>().starts_with(concat!(env!("CARGO_CRATE_NAME"), "::bind::")) {
            true => {
                deserializer.deserialize_newtype_struct(VALUE_NAME, AnyValue { asks_verdict: true })
            }
            false => deserializer.deserialize_any(AnyValue { asks_verdict: false }),
        }
    }
}

/// Asked for a newtype of this name, the binder answers with `Some` if the value is secret.
pub(crate) const VALUE_NAME: &str = "$settings_core::Value";

struct AnyValue {
    /// Whether it was given to `deserialize_newtype_struct` with [`VALUE_NAME`].
    asks_verdict: bool,
}

macro_rules! visit_scalars {
    ($($method:ident($ty:ty))*) => {$(
        fn $method<E: de::Error>(self, value: $ty) -> Result<Value, E> {
            Ok(value.into())
        }
    )*};
}

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    visit_scalars! {
        visit_bool(bool) visit_str(&str) visit_f64(f64)
        visit_i64(i64) visit_i128(i128) visit_u64(u64) visit_u128(u128)
    }

    fn visit_unit<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::null())
    }

    fn visit_none<E: de::Error>(self) -> Result<Value, E> {
        Ok(Value::null())
    }

    fn visit_some<D: Deserializer<'de>>(self, inner: D) -> Result<Value, D::Error> {
        let value = inner.deserialize_any(Self { asks_verdict: false })?;
        Ok(if self.asks_verdict { value.secret() } else { value })
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<Value, D::Error> {
        inner.deserialize_any(Self { asks_verdict: false })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let items = std::iter::from_fn(|| items.next_element().transpose());
        Ok(Value::new(Data::List(items.collect::<Result<_, _>>()?)))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let (mut entries, mut secret_keys) = (Vec::new(), HashSet::new());
        while let Some((key, value)) = map.next_entry::<Value, Value>()? {
            let is_secret = key.is_secret();
            let key = key.as_str().ok_or_else(|| de::Error::custom("a key must be a scalar"))?;
            secret_keys.extend(is_secret.then(|| key.to_owned()));
            entries.push((key.to_owned(), value));
        }
        let mut table = Value::table(entries);
        if let Data::Table(entries) = &mut table.data {
            entries
                .iter_mut()
                .filter(|it| secret_keys.contains(&*it.key))
                .for_each(|it| it.mask = KeyMask::Key);
        }
        Ok(table)
    }
}
