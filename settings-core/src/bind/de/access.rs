//! Hands serde a list's items, a table's entries or a variant, less those that have failed.

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, Visitor};

use super::{Error, Reader, State};
use crate::bind::maps::key_node;
use crate::path::Segment;
use crate::value::{Entry, KeyKind, Value};

pub(super) struct Items<'r, 's, 'a> {
    pub items: std::iter::Enumerate<std::slice::Iter<'r, Value>>,
    pub state: &'r mut State<'s, 'a>,
}

impl<'de> de::SeqAccess<'de> for Items<'_, '_, '_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let next = self.items.find(|(_, item)| !self.state.has_failed(item));
        next.map(|(index, item)| self.state.read_at(Segment::Index(index), item, seed)).transpose()
    }
}

pub(super) struct Entries<'r, 's, 'a> {
    pub table: &'r Value,
    pub rest: std::slice::Iter<'r, Entry>,
    pub current: Option<&'r Entry>,
    pub state: &'r mut State<'s, 'a>,
}

impl<'de> de::MapAccess<'de> for Entries<'_, '_, '_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let state = &mut *self.state;
        self.current = self.rest.find(|entry| {
            entry.kind != KeyKind::Unknown
                && !entry.value.is_absent()
                && !state.has_failed(&entry.value)
        });
        let Some(entry) = self.current else { return Ok(None) };
        let key = key_node(self.table, entry);
        state.binder.path.push(entry.segment(self.table.is_secret()));
        let outcome = seed.deserialize(Reader { node: &key, state });
        let outcome = outcome.map_err(|error| state.settle(&key, &entry.value, error));
        state.binder.path.pop();
        outcome.map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let entry = self
            .current
            .take()
            .ok_or(Error::Custom("a value was read before its key".to_owned()))?;
        self.state.read_at(entry.segment(self.table.is_secret()), &entry.value, seed)
    }
}

pub(super) struct Choice<'r, 's, 'a> {
    pub name: &'r str,
    pub payload: Option<&'r Entry>,
    pub state: &'r mut State<'s, 'a>,
}

impl<'de> de::EnumAccess<'de> for Choice<'_, '_, '_> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(StrDeserializer::new(self.name))?, self))
    }
}

/// Lets a visitor stand where a seed is wanted.
struct AnySeed<V>(V);

impl<'de, V: Visitor<'de>> DeserializeSeed<'de> for AnySeed<V> {
    type Value = V::Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<V::Value, D::Error> {
        deserializer.deserialize_tuple(0, self.0)
    }
}

impl<'de> de::VariantAccess<'de> for Choice<'_, '_, '_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        match self.payload {
            Some(entry) if self.state.has_failed(&entry.value) => Err(Error::Reported),
            Some(entry) => self.state.read_at(entry.segment(false), &entry.value, seed),
            None => Err(Error::Expected("a table with the variant's name as its key".to_owned())),
        }
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.newtype_variant_seed(AnySeed(visitor))
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.newtype_variant_seed(AnySeed(visitor))
    }
}
