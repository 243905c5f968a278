//! The `Deserializer` for one value.

use std::any::type_name;
use std::time::Duration;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{Deserializer, Error as _, Unexpected, Visitor};

use super::access::{Choice, Entries, Items};
use super::error::{Error, Refusal, marker};
use super::run::Reader;
use super::slots::Offer;
use crate::bind::binder::Binder;
use crate::bind::leaves::Leaf;
use crate::bind::setting::Setting;
use crate::node::{Content, Node};
use crate::schema::probe::{is_buffer, is_duration};
use crate::spelling::{self, Keys};
use crate::value::scalar::Natural;
use crate::value::ser::TOML_DATETIME;
use crate::value::{Marks, VALUE_NAME, Value};

/// Whether a visitor is serde's own, which takes just what it asks for. To the toml crate a request
/// is only a hint, and other visitors rely on that.
fn is_exact<V>() -> bool {
    type_name::<V>().starts_with("serde_core::de::impls::")
}

impl<'de> Reader<'de> {
    fn own<T>(&self, read: impl FnOnce(&Node, &mut Binder<'_>) -> Option<T>) -> Result<T, Error> {
        Binder::attempt(|binder| read(self.node, binder)).map_err(|it| Refusal::Own(it).into())
    }

    fn text(&self) -> Result<&'de str, Error> {
        let refusal = || self.own(|node, binder| binder.text(node, String::shape).map(|_| ""));
        self.node.as_str().map_or_else(refusal, Ok)
    }

    fn known<T: Leaf, V: Visitor<'de>>(
        self,
        visitor: V,
        visit: fn(V, T) -> Result<V::Value, Error>,
    ) -> Result<V::Value, Error> {
        let is_free = !is_exact::<V>() && self.node.as_str().is_some();
        if self.offer == Offer::Marker || is_free && self.offer != Offer::AsWritten {
            return self.deserialize_any(visitor);
        }
        match self.own(T::read) {
            Err(_) if is_free => self.deserialize_any(visitor),
            read => visit(visitor, read?),
        }
    }

    fn list<V: Visitor<'de>>(self, visitor: V, is_tuple: bool) -> Result<V::Value, Error> {
        let all = self.run.children(self.id, is_tuple);
        let (count, mut items) = (all.len(), Items { run: self.run, rest: all.into_iter() });
        let value = visitor.visit_seq(&mut items)?;
        match items.rest.len() {
            0 => Ok(value),
            left => Err(Refusal::Length(format!("a list of {}", count - left)).into()),
        }
    }

    fn is_list(&self) -> bool {
        self.offer == Offer::AsWritten && matches!(self.node.content, Content::List(_))
    }
}

macro_rules! known {
    ($($method:ident => $visit:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            self.known(visitor, V::$visit)
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'de> {
    type Error = Error;

    known! {
        deserialize_i8 => visit_i8, deserialize_i16 => visit_i16, deserialize_i32 => visit_i32,
        deserialize_u8 => visit_u8, deserialize_u16 => visit_u16, deserialize_u32 => visit_u32,
        deserialize_i64 => visit_i64, deserialize_i128 => visit_i128,
        deserialize_u64 => visit_u64, deserialize_u128 => visit_u128,
        deserialize_f32 => visit_f32, deserialize_f64 => visit_f64,
        deserialize_bool => visit_bool, deserialize_char => visit_char,
    }

    serde::forward_to_deserialize_any!(unit unit_struct map bytes byte_buf);

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let Self { run, id, node, offer } = self;
        // An untagged enum may take as text what an earlier variant would read.
        if is_buffer::<V::Value>() && node.is_typeless() {
            run.hidden.set(run.hidden.get() + 1);
        }
        if offer == Offer::AsWritten && node.is_soft() {
            run.unasked.borrow_mut().push(id);
        }
        let offer = match (offer, node.as_scalar().map(|it| it.natural())) {
            (Offer::AsWritten, Some(Natural::Bool(value))) => Offer::Bool(value),
            (Offer::AsWritten, Some(Natural::Unsigned(value))) => Offer::Unsigned(value),
            (Offer::AsWritten, Some(Natural::Signed(value))) => Offer::Signed(value),
            (Offer::AsWritten, Some(Natural::Float(value))) => Offer::Float(value),
            _ => offer,
        };
        match (offer, &node.content) {
            (Offer::Marker, _) => visitor.visit_byte_buf(marker(id)),
            (Offer::Bool(value), _) => visitor.visit_bool(value),
            (Offer::Unsigned(value), _) => match u64::try_from(value) {
                Ok(value) => visitor.visit_u64(value),
                Err(_) => visitor.visit_u128(value),
            },
            (Offer::Signed(value), _) => match i64::try_from(value) {
                Ok(value) => visitor.visit_i64(value),
                Err(_) => visitor.visit_i128(value),
            },
            (Offer::Float(value), _) => visitor.visit_f64(value),
            (Offer::Trimmed, _) => visitor.visit_borrowed_str(self.text()?.trim()),
            (Offer::Null, _) | (_, Content::Null) => visitor.visit_unit(),
            (Offer::Items, _) | (_, Content::List(_)) => {
                self.list(visitor, run.slots[id].children.len() <= 16)
            }
            _ if node.marks.has(Marks::TAGGED) => Err(Refusal::Own(Value::unknown_tag()).into()),
            (_, Content::Map(..) | Content::Fields(..)) => {
                let (rest, types_keys) = (run.children(id, false), offer == Offer::TypedKeys);
                visitor.visit_map(Entries { run, rest: rest.into_iter(), current: id, types_keys })
            }
            _ => visitor.visit_borrowed_str(self.text()?),
        }
    }

    /// The toml crate gives a number or a boolean as that, and serde_yaml gives its text.
    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let is_text = match self.offer {
            Offer::Marker => false,
            Offer::Trimmed => type_name::<V::Value>() == type_name::<String>(),
            _ if is_exact::<V>() => true,
            Offer::AsWritten => self.node.marks.has(Marks::UNQUOTED) || self.node.is_none(),
            _ => false,
        };
        if is_text {
            visitor.visit_borrowed_str(self.text()?)
        } else {
            self.deserialize_any(visitor)
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    /// A number would be taken for a variant's position.
    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let slot = &self.run.slots[self.id];
        // An enum with `other` takes any tag, so that is no sign that a variable's is right.
        if self.node.address() == slot.node.address() && self.node.is_typeless() {
            slot.variant.set(Some(0));
            self.run.hidden.set(self.run.hidden.get() + 1);
        }
        match self.offer {
            Offer::Marker => self.deserialize_any(visitor),
            _ => visitor.visit_borrowed_str(self.text()?),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.run.slots[self.id].key().is_some() {
            self.run.hide(self.id);
        }
        visitor.visit_unit()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.offer == Offer::Null || self.offer == Offer::AsWritten && self.node.is_none() {
            true => visitor.visit_none(),
            false => visitor.visit_some(self),
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        match name == VALUE_NAME && self.node.is_secret() {
            true => visitor.visit_some(self),
            false => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.is_list() { self.list(visitor, false) } else { self.deserialize_any(visitor) }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        if self.is_list() { self.list(visitor, true) } else { self.deserialize_any(visitor) }
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        if self.offer == Offer::Marker {
            // The visitor's own words may not say that it is a struct's.
            Err(Error::invalid_type(
                Unexpected::Bytes(&marker(self.id)),
                &&*format!("struct {name}"),
            ))
        } else if self.node.is_compound() {
            self.deserialize_any(visitor)
        } else if is_duration(name, fields) {
            let duration = self.own(Duration::read)?;
            let parts = [duration.as_secs(), duration.subsec_nanos().into()];
            visitor.visit_seq(SeqDeserializer::new(parts.into_iter()))
        } else if let (TOML_DATETIME, &[field]) = (name, fields) {
            visitor.visit_map(MapDeserializer::new([(field, self.text()?)].into_iter()))
        } else {
            self.deserialize_any(visitor)
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let Self { run, id, node, offer } = self;
        let (name, payload) =
            match (node.as_str(), node.is_table().then(|| run.children(id, false))) {
                _ if offer == Offer::Marker => return self.deserialize_any(visitor),
                (Some(name), _)
                    if node.is_blank() && node.address() == run.slots[id].node.address() =>
                {
                    return Err(Error::unknown_variant(name, variants));
                }
                (Some(name), _) => (name, None),
                (_, Some(keys)) if keys.len() == 1 && run.slots[id].children.len() == 1 => {
                    (run.slots[keys[0]].name().unwrap_or_default(), Some(keys[0]))
                }
                _ if node.is_compound() => {
                    return Err(Refusal::Expected(format!("one of {}", variants.join(", "))).into());
                }
                _ => (self.text()?, None),
            };
        // A value inside an untyped one has no canonical name from the merge.
        let name = spelling::find(name, Keys::Variants, variants.iter().map(|&it| (it, it)))
            .unwrap_or(name);
        visitor.visit_enum(Choice { run, name, payload })
    }
}
