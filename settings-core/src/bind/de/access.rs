//! Hands serde a list's items, a table's entries or a variant, less those that have failed.

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, Visitor};

use super::error::Error;
use super::state::State;
use crate::node::{Content, Node};
use crate::path::Segment;
use crate::secrecy::MASK;
use crate::text::Text;
use crate::value::Style;

/// The keys of a table that are set, each as a node, with their values.
pub(super) fn entries(table: &Node) -> Vec<(Node, &Node)> {
    match &table.content {
        Content::Map(pairs, _) => {
            pairs.iter().map(|pair| (pair.key.clone(), &pair.value)).collect()
        }
        Content::Fields(layout, slots) => {
            let key = |name| Node::new(Content::Scalar(Text::Static(name), Style::Text));
            let named =
                layout.slots.iter().zip(slots).filter_map(|(name, it)| Some((key((*name)?), it)));
            // A variant's name counts even with nothing under it.
            named.filter(|(_, it)| !it.is_unset() || layout.variant.is_some()).collect()
        }
        _ => Vec::new(),
    }
}

fn step(key: &Node) -> Segment {
    Segment::Key(key.as_str().filter(|_| !key.is_secret()).unwrap_or(MASK).into())
}

pub(super) struct Items<'r, 's, 'a> {
    pub items: std::iter::Enumerate<std::slice::Iter<'r, Node>>,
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
    pub rest: std::vec::IntoIter<(Node, &'r Node)>,
    pub current: Option<(Segment, &'r Node)>,
    pub state: &'r mut State<'s, 'a>,
}

impl<'de> de::MapAccess<'de> for Entries<'_, '_, '_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some((key, value)) = self.rest.find(|(_, value)| !self.state.has_failed(value)) else {
            return Ok(None);
        };
        self.current = Some((step(&key), value));
        self.state.read_for(step(&key), (&key, value), seed).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let (step, value) = self
            .current
            .take()
            .ok_or(Error::Custom("a value was read before its key".to_owned()))?;
        self.state.read_at(step, value, seed)
    }
}

pub(super) struct Choice<'r, 's, 'a> {
    pub name: &'r str,
    pub payload: Option<&'r (Node, &'r Node)>,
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
            Some((_, value)) if self.state.has_failed(value) => Err(Error::Reported),
            Some((key, value)) => self.state.read_at(step(key), value, seed),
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
