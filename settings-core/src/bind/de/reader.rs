//! The `Deserializer` for one node.

use std::any::type_name;
use std::time::Duration;

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{DeserializeSeed, Deserializer, Visitor};

use super::access::{Choice, Entries, Items, entries};
use super::error::Error;
use super::state::{Mode, State};
use crate::bind::leaves::Leaf;
use crate::bind::setting::Setting;
use crate::node::{Content, Node};
use crate::path::Segment;
use crate::schema::probe::is_duration;
use crate::spelling::{self, Keys};
use crate::value::Style;
use crate::value::scalar::{Natural, Scalar};
use crate::value::ser::TOML_DATETIME;

impl State<'_, '_> {
    pub fn read<'de, S: DeserializeSeed<'de>>(
        &mut self,
        node: &Node,
        seed: S,
    ) -> Result<S::Value, Error> {
        seed.deserialize(Reader { node, state: self })
            .map_err(|error| self.settle(node, node, error))
    }

    pub fn read_at<'de, S: DeserializeSeed<'de>>(
        &mut self,
        step: Segment,
        node: &Node,
        seed: S,
    ) -> Result<S::Value, Error> {
        self.read_for(step, (node, node), seed)
    }

    /// Reads `node`, and has `culprit` left out if that fails.
    pub fn read_for<'de, S: DeserializeSeed<'de>>(
        &mut self,
        step: Segment,
        (node, culprit): (&Node, &Node),
        seed: S,
    ) -> Result<S::Value, Error> {
        self.binder.path.push(step);
        let outcome = seed.deserialize(Reader { node, state: self });
        let outcome = outcome.map_err(|error| self.settle(node, culprit, error));
        self.binder.path.pop();
        outcome
    }
}

struct Reader<'r, 's, 'a> {
    node: &'r Node,
    state: &'r mut State<'s, 'a>,
}

impl<'r> Reader<'r, '_, '_> {
    fn known<T: Leaf>(self) -> Result<T, Error> {
        T::read(self.node, self.state.binder).ok_or(Error::Reported)
    }

    fn text(self) -> Result<&'r str, Error> {
        self.state.binder.text(self.node, String::shape).ok_or(Error::Reported)
    }

    fn scalar<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let scalar = match (self.state.mode, self.node.as_scalar()) {
            (Mode::Typed, Some(own @ Scalar(text, Style::Text))) => {
                guess(text.trim()).or(Some(own))
            }
            (Mode::Textual, _) => None,
            (_, scalar) => scalar,
        };
        match scalar.map(Scalar::natural) {
            Some(Natural::Bool(value)) => visitor.visit_bool(value),
            Some(Natural::Unsigned(value)) => match u64::try_from(value) {
                Ok(value) => visitor.visit_u64(value),
                Err(_) => visitor.visit_u128(value),
            },
            Some(Natural::Signed(value)) => match i64::try_from(value) {
                Ok(value) => visitor.visit_i64(value),
                Err(_) => visitor.visit_i128(value),
            },
            Some(Natural::Float(value)) => visitor.visit_f64(value),
            Some(Natural::Text(_)) | None => visitor.visit_str(self.text()?),
        }
    }
}

/// The typed scalar that text spells. `007` spells none: as a number it would lose its zeros.
fn guess(text: &str) -> Option<Scalar<'_>> {
    let style = if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") {
        Style::Bool
    } else if text.parse::<i128>().is_ok_and(|number| number.to_string() == text) {
        Style::Integer
    } else if text.contains('.') && text.parse::<f64>().is_ok() {
        Style::Float
    } else {
        return None;
    };
    Some(Scalar(text, style))
}

macro_rules! known {
    ($($method:ident => $visit:ident,)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            visitor.$visit(self.known()?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'_, '_, '_> {
    type Error = Error;

    known! {
        deserialize_i8 => visit_i8, deserialize_i16 => visit_i16, deserialize_i32 => visit_i32,
        deserialize_u8 => visit_u8, deserialize_u16 => visit_u16, deserialize_u32 => visit_u32,
        deserialize_i64 => visit_i64, deserialize_i128 => visit_i128,
        deserialize_u64 => visit_u64, deserialize_u128 => visit_u128,
        deserialize_f32 => visit_f32, deserialize_f64 => visit_f64,
        deserialize_bool => visit_bool, deserialize_char => visit_char,
    }

    serde::forward_to_deserialize_any!(unit unit_struct seq map bytes byte_buf);

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let Self { node, state } = self;
        match &node.content {
            Content::Null => visitor.visit_unit(),
            Content::List(items) => {
                let mut access = Items { items: items.iter().enumerate(), state };
                let value = visitor.visit_seq(&mut access)?;
                match access.items.len() {
                    0 => Ok(value),
                    left => Err(Error::Length(format!("a list of {}", items.len() - left))),
                }
            }
            Content::Map(..) | Content::Fields(..) => {
                visitor.visit_map(Entries { rest: entries(node).into_iter(), current: None, state })
            }
            _ => Self { node, state }.scalar(visitor),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let trims =
            self.state.mode == Mode::Typed && type_name::<V::Value>() != type_name::<String>();
        visitor.visit_str(if trims { self.text()?.trim() } else { self.text()? })
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_identifier<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_str(visitor)
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        if self.node.is_none() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        match name == crate::value::VALUE_NAME && self.node.is_secret() {
            true => visitor.visit_some(self),
            false => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        // In a tuple the next item cannot take a failed one's place.
        if matches!(self.node.content, Content::List(_))
            && self.node.children().any(|item| self.state.has_failed(item))
        {
            return Err(Error::Reported);
        }
        self.deserialize_any(visitor)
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
        if is_duration(name, fields) {
            let duration: Duration = self.known()?;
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
        let Self { node, state } = self;
        let entries = entries(node);
        let (name, payload) = match &entries[..] {
            [only] => (only.0.as_str().unwrap_or_default(), Some(only)),
            _ => (state.binder.text(node, String::shape).ok_or(Error::Reported)?, None),
        };
        // A value inside an untyped one has no canonical name from the merge.
        let name = spelling::find(name, Keys::Variants, variants.iter().map(|&it| (it, it)))
            .unwrap_or(name);
        visitor.visit_enum(Choice { name, payload, state })
    }
}
