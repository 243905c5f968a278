//! Finds the shape of a serde type by watching what its `Deserialize` asks for.
//!
//! One run follows one route into the type, notes the request at its end, and fails on purpose.

use std::any::type_name;
use std::path::PathBuf;

use serde::de::value::{Error, StrDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, Deserializer, Error as _, Visitor};

use super::cache::Cache;
use super::shape::{Enum, Field, KeyType, Kind, Payload, Section, Shape, Variant, link};
use crate::secrecy::Secrecy;
use crate::value::ByteSize;
use crate::value::ser::{SECRET_NAME, TOML_DATETIME};

/// How many runs one type may take. What lies beyond is taken as it comes.
const MAX_RUNS: usize = 5000;

/// The step that leads to a map's key, rather than to its value.
const KEY: usize = 1;

pub(crate) fn shape_of<T: DeserializeOwned + 'static>() -> &'static Shape {
    static SHAPES: Cache<Shape> = Cache::new();
    SHAPES.get::<T>(|| {
        let run = |probe: Probe<'_>| drop(probe.seed(std::marker::PhantomData::<T>));
        Explorer { run, route: Vec::new(), open: Vec::new(), runs: 0 }.shape()
    })
}

/// Whether serde's description of a struct is that of `std::time::Duration`.
pub(crate) fn is_duration(name: &str, fields: &[&str]) -> bool {
    name == "Duration" && fields == ["secs", "nanos"]
}

enum Request {
    Leaf(Kind),
    /// The type decides by the data, so it shows nothing.
    Any,
    Unit,
    Option,
    Newtype,
    List {
        is_uniform: bool,
    },
    Map,
    Struct(&'static [&'static str]),
    Enum(&'static [&'static str]),
}

#[derive(Default)]
struct Notes {
    /// The request at the end of the route, and the type that made it.
    request: Option<(Request, &'static str)>,
    is_secret: bool,
}

struct Explorer {
    run: fn(Probe<'_>),
    route: Vec<usize>,
    /// The types being explored; meeting one again means that it is recursive.
    open: Vec<&'static str>,
    runs: usize,
}

impl Explorer {
    fn notes(&mut self) -> Notes {
        let mut notes = Notes::default();
        self.runs += 1;
        if self.runs <= MAX_RUNS {
            (self.run)(Probe { route: &self.route, notes: &mut notes });
        }
        notes
    }

    fn within<R>(&mut self, step: usize, explore: impl FnOnce(&mut Self) -> R) -> R {
        self.route.push(step);
        let found = explore(self);
        self.route.pop();
        found
    }

    fn inner(&mut self) -> Shape {
        self.within(0, Self::shape)
    }

    fn shape(&mut self) -> Shape {
        let opaque = Shape { secrecy: Secrecy::Opaque, ..Shape::of(Kind::Any) };
        let Notes { request, mut is_secret } = self.notes();
        let (request, owner) = request.unwrap_or((Request::Any, ""));
        // A variant's contents are read by a visitor of the enum itself.
        let is_recursive = self.open.iter().rev().skip(1).any(|&open| open == owner);
        self.open.push(owner);
        let shape = match request {
            Request::Leaf(kind) => Shape::of(kind),
            _ if is_recursive => opaque,
            Request::Any | Request::Unit => opaque,
            Request::Option => self.inner().optional(),
            Request::Newtype => self.inner(),
            Request::List { is_uniform } => {
                is_secret &= !is_uniform;
                let item = if is_uniform { self.inner() } else { self.tuple_item() };
                Shape::list(|| item)
            }
            // A struct with a flattened field asks for a map too, but never for a whole entry.
            Request::Map if self.within(0, Self::notes).request.is_none() => opaque,
            Request::Map => {
                is_secret = false;
                let (item, key) = (self.inner(), self.within(KEY, Self::shape));
                Shape::map(|| item, Some(KeyType { shape: link(|| key), identify: None }))
            }
            Request::Struct(names) => {
                let field =
                    |(step, &name)| Field::new(name, "", self.within(step, Self::shape), &[]);
                let fields = names.iter().enumerate().map(field).collect();
                Shape::of(Kind::Section(link(|| Section {
                    is_probed: true,
                    ..Section::new(fields, None)
                })))
            }
            Request::Enum(names) => {
                let variant = |(step, &name)| self.within(step, |it| it.variant(name));
                let variants = names.iter().enumerate().map(variant).collect();
                Shape::of(Kind::Enum(link(|| Enum::new(None, variants))))
            }
        };
        self.open.pop();
        if is_secret { shape.secret() } else { shape }
    }

    /// A tuple's items differ, so they are taken as they come; only its type's name can say that
    /// one of them is a secret.
    fn tuple_item(&self) -> Shape {
        let name = self.open.last().copied().unwrap_or_default();
        let words = name.split(|c: char| !c.is_alphanumeric() && !matches!(c, '_' | ':'));
        let mut crates = words.filter_map(|word| word.split_once("::")).map(|(first, _)| first);
        let secrecy = match crates.all(|first| ["alloc", "core", "std"].contains(&first)) {
            true => Secrecy::ByName,
            false if name.contains("::Secret") => Secrecy::Secret,
            false => Secrecy::Opaque,
        };
        Shape { secrecy, ..Shape::of(Kind::Any) }
    }

    fn variant(&mut self, name: &'static str) -> Variant {
        let payload = match self.notes().request {
            Some((Request::Unit, _)) => Payload::unit(),
            _ => Payload::Newtype(Box::new(Field::new(name, "", self.shape(), &[]))),
        };
        Variant { name, doc: "", aliases: &[], payload }
    }
}

struct Probe<'a> {
    route: &'a [usize],
    notes: &'a mut Notes,
}

fn stop<T>() -> Result<T, Error> {
    Err(Error::custom(""))
}

impl<'a> Probe<'a> {
    /// Notes `request` if the route ends here; otherwise takes its next step.
    fn meet<V>(self, request: Request) -> Result<(usize, Probe<'a>), Error> {
        match self.route {
            [] => {
                self.notes.request = Some((request, type_name::<V>()));
                stop()
            }
            [step, route @ ..] => Ok((*step, Probe { route, notes: self.notes })),
        }
    }

    fn leaf<V>(self, request: Request) -> Result<V, Error> {
        self.meet::<V>(request).and_then(|_| stop())
    }

    /// secrecy's types read themselves exactly as their contents do; only their names tell.
    fn seed<'de, S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        self.notes.is_secret |=
            self.route.is_empty() && type_name::<S::Value>().contains("secrecy::");
        seed.deserialize(self)
    }
}

macro_rules! leaves {
    ($($method:ident => $kind:expr,)*) => {$(
        fn $method<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
            self.leaf(Request::Leaf($kind))
        }
    )*};
}

macro_rules! integers {
    ($($method:ident($ty:ty))*) => {
        leaves!($($method => Kind::Integer { min: <$ty>::MIN as i128, max: <$ty>::MAX as u128 },)*);
    };
}

fn text_kind<T>() -> Kind {
    match type_name::<T>() {
        name if name == type_name::<String>() => Kind::Text,
        name if name == type_name::<PathBuf>() => Kind::Path,
        _ => Kind::Parsed("text"),
    }
}

impl<'de> Deserializer<'de> for Probe<'_> {
    type Error = Error;

    integers! {
        deserialize_i8(i8) deserialize_i16(i16) deserialize_i32(i32) deserialize_i64(i64)
        deserialize_u8(u8) deserialize_u16(u16) deserialize_u32(u32) deserialize_u64(u64)
        deserialize_i128(i128) deserialize_u128(u128)
    }

    leaves! {
        deserialize_bool => Kind::Bool,
        deserialize_f32 => Kind::Float,
        deserialize_f64 => Kind::Float,
        deserialize_char => Kind::Parsed(Kind::CHAR),
        deserialize_str => text_kind::<V::Value>(),
        deserialize_string => text_kind::<V::Value>(),
    }

    serde::forward_to_deserialize_any!(bytes byte_buf unit unit_struct identifier ignored_any);

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Error> {
        self.leaf(match type_name::<V::Value>() {
            name if name == type_name::<ByteSize>() => Request::Leaf(Kind::ByteSize),
            // The trees of serde_json, toml and their like hold data and nothing else.
            name if name.ends_with("::Value") => Request::Leaf(Kind::Any),
            _ => Request::Any,
        })
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self.meet::<V::Value>(Request::Option)?.1)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        if !self.route.is_empty() {
            return visitor.visit_newtype_struct(self.meet::<V::Value>(Request::Newtype)?.1);
        }
        // Only by way of a sequence does a derived newtype show the name of its field's type.
        let mut inner = Notes::default();
        drop(visitor.visit_seq(Probe { route: &[], notes: &mut inner }));
        self.notes.is_secret |= inner.is_secret || name == SECRET_NAME;
        self.leaf(Request::Newtype)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_seq(self.meet::<V::Value>(Request::List { is_uniform: true })?.1)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        let is_uniform = type_name::<V::Value>().starts_with('[');
        visitor.visit_seq(self.meet::<V::Value>(Request::List { is_uniform })?.1)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let (step, probe) = self.meet::<V::Value>(Request::Map)?;
        visitor.visit_map(Named { name: (step == KEY).then_some(""), probe: Some(probe) })
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        if is_duration(name, fields) {
            return self.leaf(Request::Leaf(Kind::Duration));
        } else if name == TOML_DATETIME {
            return self.leaf(Request::Leaf(Kind::Parsed("a date or time")));
        }
        let (step, probe) = self.meet::<V::Value>(Request::Struct(fields))?;
        visitor.visit_map(Named { name: fields.get(step).copied(), probe: Some(probe) })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let (step, probe) = self.meet::<V::Value>(Request::Enum(variants))?;
        visitor.visit_enum(Named { name: variants.get(step).copied(), probe: Some(probe) })
    }
}

impl<'de> de::SeqAccess<'de> for Probe<'_> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        Probe { route: self.route, notes: self.notes }.seed(seed).and_then(|_| stop())
    }
}

/// One field, variant or map entry, with the probe for its value.
struct Named<'a> {
    name: Option<&'static str>,
    probe: Option<Probe<'a>>,
}

impl<'de> de::MapAccess<'de> for Named<'_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        let Some(name) = self.name.take() else { return stop() };
        seed.deserialize(StrDeserializer::new(name)).map(Some)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        self.probe.take().map_or_else(stop, |probe| probe.seed(seed))
    }

    /// Goes straight to the key or the value, so that no valid key has to be made up.
    fn next_entry_seed<K: DeserializeSeed<'de>, V: DeserializeSeed<'de>>(
        &mut self,
        key: K,
        value: V,
    ) -> Result<Option<(K::Value, V::Value)>, Error> {
        if self.name.is_some() {
            return self.next_value_seed(key).and_then(|_| stop());
        }
        self.next_value_seed(value).and_then(|_| stop())
    }
}

impl<'de, 'a> de::EnumAccess<'de> for Named<'a> {
    type Error = Error;
    type Variant = Probe<'a>;

    fn variant_seed<S: DeserializeSeed<'de>>(
        self,
        seed: S,
    ) -> Result<(S::Value, Probe<'a>), Error> {
        let Self { name: Some(name), probe: Some(probe) } = self else { return stop() };
        Ok((seed.deserialize(StrDeserializer::new(name))?, probe))
    }
}

impl<'de> de::VariantAccess<'de> for Probe<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.leaf(Request::Unit)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        self.seed(seed)
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_tuple(length, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_struct("", fields, visitor)
    }
}
