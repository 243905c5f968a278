//! Turns any `Serialize` value into a tree.

use std::any::type_name;
use std::fmt::{self, Display};
use std::time::Duration;

use serde::ser::{self, Serialize};

use super::duration;
use super::tree::{Data, Entry, KeyMask, Value};
use crate::limits::Limits;
use crate::text::Text;

/// The struct name under which the toml crate's dates pass through serde.
pub(crate) const TOML_DATETIME: &str = "$__toml_private_Datetime";

/// The newtype name by which our own serializer and deserializers know a `Secret`.
pub(crate) const SECRET_NAME: &str = "$settings_core::Secret";

/// The error type is private to this crate, and serde's adapters pass it along unchanged.
pub(crate) fn is_own_serializer<S: ser::Serializer>() -> bool {
    type_name::<S::Error>() == type_name::<SerializeError>()
}

/// What a struct's field that is `None` becomes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NoneFields {
    Null,
    LeftOut,
}

pub(crate) fn to_value<T: Serialize + ?Sized>(
    value: &T,
    none_fields: NoneFields,
) -> Result<Value, SerializeError> {
    value.serialize(Serializer { none_fields, depth: 0 })
}

/// Holds none of the text of a `Serialize` impl's own error, which may quote its value.
#[derive(Clone, Debug)]
pub(crate) struct SerializeError(&'static str);

impl Display for SerializeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

impl std::error::Error for SerializeError {}

impl ser::Error for SerializeError {
    fn custom<T: Display>(_: T) -> Self {
        Self("the value's `Serialize` implementation failed")
    }
}

type Outcome<T = Value> = Result<T, SerializeError>;

#[derive(Clone, Copy)]
struct Serializer {
    none_fields: NoneFields,
    depth: usize,
}

impl Serializer {
    fn inner<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        if self.depth >= Limits::MAX_DEPTH {
            return Err(SerializeError("the value is nested too deep (Limits::depth)"));
        }
        value.serialize(Self { depth: self.depth + 1, ..self })
    }

    fn open(self, name: &'static str, variant: Option<&'static str>) -> Outcome<Compound> {
        Ok(Compound { serializer: self, name, variant, items: Vec::new(), entries: Vec::new() })
    }
}

macro_rules! scalars {
    ($($method:ident($ty:ty))*) => {$(
        fn $method(self, value: $ty) -> Outcome {
            Ok(value.into())
        }
    )*};
}

impl ser::Serializer for Serializer {
    type Ok = Value;
    type Error = SerializeError;
    type SerializeSeq = Compound;
    type SerializeTuple = Compound;
    type SerializeTupleStruct = Compound;
    type SerializeTupleVariant = Compound;
    type SerializeMap = Compound;
    type SerializeStruct = Compound;
    type SerializeStructVariant = Compound;

    scalars! {
        serialize_bool(bool) serialize_str(&str) serialize_f32(f32) serialize_f64(f64)
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64)
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64)
        serialize_i128(i128) serialize_u128(u128)
    }

    fn serialize_char(self, value: char) -> Outcome {
        Ok(value.to_string().into())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Outcome {
        Ok(Value::list(bytes.iter().map(|&byte| byte.into())))
    }

    fn serialize_none(self) -> Outcome {
        Ok(Value::null())
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Outcome {
        Ok(Value::null())
    }

    fn serialize_unit_struct(self, _: &'static str) -> Outcome {
        Ok(Value::null())
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Outcome {
        Ok(variant.into())
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: &str, value: &T) -> Outcome {
        let value = value.serialize(self)?;
        Ok(if name == SECRET_NAME { value.secret() } else { value })
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Outcome {
        Ok(Value::table([(variant, self.inner(value)?)]))
    }

    fn serialize_seq(self, _: Option<usize>) -> Outcome<Compound> {
        self.open("", None)
    }

    fn serialize_tuple(self, _: usize) -> Outcome<Compound> {
        self.open("", None)
    }

    fn serialize_tuple_struct(self, name: &'static str, _: usize) -> Outcome<Compound> {
        self.open(name, None)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Outcome<Compound> {
        self.open("", Some(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Outcome<Compound> {
        self.open("", None)
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Outcome<Compound> {
        self.open(name, None)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Outcome<Compound> {
        self.open("", Some(variant))
    }
}

struct Compound {
    serializer: Serializer,
    name: &'static str,
    variant: Option<&'static str>,
    items: Vec<Value>,
    entries: Vec<Entry>,
}

impl Compound {
    fn finish(variant: Option<&'static str>, value: Value) -> Outcome {
        Ok(match variant {
            Some(variant) => Value::table([(variant, value)]),
            None => value,
        })
    }

    /// The text form of the structs that stand for one scalar.
    fn as_scalar(&self) -> Option<Value> {
        match (self.name, self.entries.as_slice()) {
            ("Duration", [secs, nanos]) if &*secs.key == "secs" && &*nanos.key == "nanos" => {
                let secs = Duration::from_secs(secs.value.integer()?.to()?);
                let nanos = Duration::from_nanos(nanos.value.integer()?.to()?);
                Some(duration::format(secs.checked_add(nanos)?).into())
            }
            (TOML_DATETIME, [text]) => Some(text.value.clone()),
            _ => None,
        }
    }
}

macro_rules! sequences {
    ($($trait:ident::$method:ident)*) => {$(
        impl ser::$trait for Compound {
            type Ok = Value;
            type Error = SerializeError;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome<()> {
                self.items.push(self.serializer.inner(value)?);
                Ok(())
            }

            fn end(self) -> Outcome {
                Self::finish(self.variant, Value::list(self.items))
            }
        }
    )*};
}

sequences! {
    SerializeSeq::serialize_element SerializeTuple::serialize_element
    SerializeTupleStruct::serialize_field SerializeTupleVariant::serialize_field
}

macro_rules! structs {
    ($($trait:ident)*) => {$(
        impl ser::$trait for Compound {
            type Ok = Value;
            type Error = SerializeError;

            fn serialize_field<T: Serialize + ?Sized>(
                &mut self,
                key: &'static str,
                value: &T,
            ) -> Outcome<()> {
                let value = self.serializer.inner(value)?;
                if !(value.is_null() && self.serializer.none_fields == NoneFields::LeftOut) {
                    self.entries.push(Entry::new(Text::Static(key), value));
                }
                Ok(())
            }

            fn end(self) -> Outcome {
                let scalar = self.as_scalar();
                Self::finish(self.variant, scalar.unwrap_or(Value::new(Data::Table(self.entries))))
            }
        }
    )*};
}

structs!(SerializeStruct SerializeStructVariant);

impl ser::SerializeMap for Compound {
    type Ok = Value;
    type Error = SerializeError;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Outcome<()> {
        let key = self.serializer.inner(key)?;
        let mask = if key.is_secret() { KeyMask::Key } else { KeyMask::None };
        let Data::Scalar(key, _) = key.data else {
            return Err(SerializeError("a map's keys must be text, numbers or booleans"));
        };
        self.entries.push(Entry { mask, ..Entry::new(key, Value::null()) });
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome<()> {
        if let Some(entry) = self.entries.last_mut() {
            entry.value = self.serializer.inner(value)?;
        }
        Ok(())
    }

    fn end(self) -> Outcome {
        Ok(Value::new(Data::Table(self.entries)))
    }
}
