//! Hands serde a list's items, a table's entries or a variant.

use serde::de::value::StrDeserializer;
use serde::de::{self, DeserializeSeed, Deserializer, Error as _, Visitor};

use super::error::{Error, Refusal};
use super::readings::guess;
use super::run::{Reader, Run};
use super::slots::Offer;

pub(super) struct Items<'de> {
    pub run: &'de Run<'de>,
    pub rest: std::vec::IntoIter<usize>,
}

impl<'de> de::SeqAccess<'de> for Items<'de> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.rest.next().map(|id| self.run.read(id, |it| seed.deserialize(it))).transpose()
    }
}

pub(super) struct Entries<'de> {
    pub run: &'de Run<'de>,
    pub rest: std::vec::IntoIter<usize>,
    pub current: usize,
    pub types_keys: bool,
}

impl<'de> de::MapAccess<'de> for Entries<'de> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let run = self.run;
        let Some((id, node)) = self.rest.find_map(|id| Some((id, run.slots[id].key()?))) else {
            return Ok(None);
        };
        self.current = id;
        let typed = node.as_str().filter(|_| self.types_keys).and_then(guess);
        let reader = Reader { run, id, node, offer: typed.unwrap_or(Offer::AsWritten) };
        seed.deserialize(reader).map(Some).inspect_err(|error| {
            if run.focus.first() == Some(&id) {
                run.outcome.replace(Some(Err(error.0.clone())));
            }
        })
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        if self.run.slots[self.current].key().is_none() {
            return Err(Error::custom("a value was read before its key"));
        }
        self.run.read(self.current, |it| seed.deserialize(it))
    }
}

pub(super) struct Choice<'de> {
    pub run: &'de Run<'de>,
    pub name: &'de str,
    pub payload: Option<usize>,
}

impl<'de> Choice<'de> {
    fn read<T>(self, read: impl FnOnce(Reader<'de>) -> Result<T, Error>) -> Result<T, Error> {
        let bare = || Refusal::Expected("a table with the variant's name as its key".to_owned());
        self.run.read(self.payload.ok_or_else(bare)?, read)
    }
}

impl<'de> de::EnumAccess<'de> for Choice<'de> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(StrDeserializer::<Error>::new(self.name))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Choice<'de> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        if self.payload.is_some() { self.read(|_| Ok(())) } else { Ok(()) }
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        self.read(|it| seed.deserialize(it))
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        self.read(|it| it.deserialize_tuple(length, visitor))
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.read(|it| it.deserialize_struct("variant", fields, visitor))
    }
}
