//! A `Deserializer` that follows one route into a type, notes the request at its end, and fails.

use std::any::type_name;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::PathBuf;

use serde::de::value::{Error, MapDeserializer, SeqDeserializer, StrDeserializer};
use serde::de::{self, DeserializeSeed, Deserializer, Error as _, IntoDeserializer, Visitor};

use super::shape::Kind;
use crate::value::ByteSize;
use crate::value::ser::{SECRET_NAME, TOML_DATETIME};

/// Whether serde's description of a struct is that of `std::time::Duration`.
pub(crate) fn is_duration(name: &str, fields: &[&str]) -> bool {
    name == "Duration" && fields == ["secs", "nanos"]
}

/// Whether this is the type in which serde puts a value aside, for `tag`, `untagged` or `flatten`.
pub(crate) fn is_buffer<T>() -> bool {
    let name = type_name::<T>();
    name.starts_with("serde") && name.trim_end_matches("<'_>").ends_with("::content::Content")
}

/// One step into a type.
#[derive(Clone)]
pub(super) enum Step {
    /// To an option's or a newtype's contents, a list's item or a map's value.
    Inside,
    /// To a map's key.
    Key,
    /// To a field or a variant.
    Named(String),
    /// To a field twice over. serde then gives the field's name, where this may be an alias.
    Twice(&'static str, Sample),
}

/// A value for [`Step::Twice`].
#[derive(Clone, Copy)]
pub(super) enum Sample {
    Null,
    Bool,
    Number,
    Text(&'static str),
    List,
    Table,
    Variant(&'static str),
}

pub(super) enum Request {
    Leaf(Kind),
    /// It takes whatever comes, and reads that out of sight; as a table, if it has a tag.
    Buffer {
        is_table: bool,
    },
    /// Its own visitor decides by the data.
    Any,
    Unit,
    Option,
    Newtype,
    List {
        is_uniform: bool,
        length: Option<usize>,
    },
    Map,
    Struct(&'static [&'static str]),
    Enum(&'static [&'static str]),
}

#[derive(Default)]
pub(super) struct Notes {
    /// The request at the end of the route, and the type that made it.
    pub request: Option<(Request, &'static str)>,
    pub is_secret: bool,
    /// Whether a table's visitor asked for a key alone, as a struct's does.
    pub asks_for_key: bool,
    /// Whether the last name on the route was refused.
    pub is_refused: bool,
    /// A number that is equal for all names that a derived type takes for one field or variant.
    pub identity: Option<u64>,
}

impl Notes {
    /// Gives `name` to the reader of a key.
    fn name<'de, S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
        name: &str,
    ) -> Result<S::Value, Error> {
        let key = seed.deserialize(StrDeserializer::new(name));
        let is_derived = type_name::<S::Value>().trim_end_matches("<'_>").ends_with("::__Field");
        let hash =
            |it| BuildHasherDefault::<DefaultHasher>::new().hash_one(std::mem::discriminant(it));
        self.is_refused = key.is_err();
        self.identity = key.as_ref().ok().filter(|_| is_derived).map(hash);
        key
    }
}

/// What a `deserialize_with` function is shown, so that it says what it takes.
pub struct Probe<'a> {
    pub(super) route: &'a [Step],
    pub(super) notes: &'a mut Notes,
}

fn stop<T>() -> Result<T, Error> {
    Err(Error::custom(""))
}

impl<'a> Probe<'a> {
    /// Notes `request` if the route ends here; otherwise takes its next step.
    fn meet<V>(self, request: Request) -> Result<(&'a Step, Probe<'a>), Error> {
        match self.route {
            [] => {
                self.notes.request = Some((request, type_name::<V>()));
                stop()
            }
            [step, route @ ..] => Ok((step, Probe { route, notes: self.notes })),
        }
    }

    fn leaf<V>(self, request: Request) -> Result<V, Error> {
        self.meet::<V>(request).and_then(|_| stop())
    }

    /// secrecy's types read themselves exactly as their contents do; only their names tell.
    pub(super) fn seed<'de, S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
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

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let (step, probe) = self.meet::<V::Value>(match type_name::<V::Value>() {
            name if name == type_name::<ByteSize>() => Request::Leaf(Kind::ByteSize),
            // The trees of serde_json, toml and their like hold data and nothing else.
            name if name.ends_with("::Value") => Request::Leaf(Kind::Any),
            _ if type_name::<V>().contains("::TaggedContentVisitor") => {
                Request::Buffer { is_table: true }
            }
            _ if is_buffer::<V::Value>() => Request::Buffer { is_table: false },
            _ => Request::Any,
        })?;
        match step {
            Step::Key => visitor.visit_map(Named::new(&Step::Inside, probe)),
            _ => visitor.visit_seq(probe),
        }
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
        visitor
            .visit_seq(self.meet::<V::Value>(Request::List { is_uniform: true, length: None })?.1)
    }

    fn deserialize_tuple<V: Visitor<'de>>(
        self,
        length: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        let is_uniform = type_name::<V::Value>().starts_with('[');
        visitor
            .visit_seq(self.meet::<V::Value>(Request::List { is_uniform, length: Some(length) })?.1)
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
        visitor.visit_map(Named::new(step, probe))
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
        visitor.visit_map(Named::new(step, probe))
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let (step, probe) = self.meet::<V::Value>(Request::Enum(variants))?;
        visitor.visit_enum(Named::new(step, probe))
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
    step: &'a Step,
    probe: Probe<'a>,
    keys: usize,
}

impl<'a> Named<'a> {
    fn new(step: &'a Step, probe: Probe<'a>) -> Self {
        Self { step, probe, keys: 0 }
    }

    fn inside<'de, S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        Probe { route: self.probe.route, notes: self.probe.notes }.seed(seed)
    }
}

impl<'de> de::MapAccess<'de> for Named<'_> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'de>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        (self.keys, self.probe.notes.asks_for_key) = (self.keys + 1, true);
        match (self.step, self.keys) {
            (Step::Named(name), 1) => self.probe.notes.name(seed, name).map(Some),
            (Step::Twice(name, ..), 1 | 2) => self.probe.notes.name(seed, name).map(Some),
            _ => stop(),
        }
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, Error> {
        let Step::Twice(_, sample) = *self.step else { return self.inside(seed) };
        // The user's own code is not given a value that no source has.
        let name = type_name::<S::Value>();
        let is_std = !name.contains("::")
            || ["core::", "alloc::", "std::"].iter().any(|it| name.starts_with(it));
        let nothing = std::iter::empty::<()>;
        match sample {
            _ if name.contains("::__DeserializeWith") => stop(),
            Sample::Table => seed.deserialize(MapDeserializer::new(nothing().zip(nothing()))),
            Sample::Variant(name) => seed.deserialize(StrDeserializer::new(name)),
            _ if !is_std || name.starts_with("alloc::boxed") => stop(),
            Sample::Null => seed.deserialize(().into_deserializer()),
            Sample::Bool => seed.deserialize(false.into_deserializer()),
            Sample::Number => seed.deserialize(1_u8.into_deserializer()),
            Sample::Text(text) => seed.deserialize(StrDeserializer::new(text)),
            Sample::List => seed.deserialize(SeqDeserializer::new(nothing())),
        }
    }

    /// Goes straight to the key or the value, so that no valid key has to be made up.
    fn next_entry_seed<K: DeserializeSeed<'de>, V: DeserializeSeed<'de>>(
        &mut self,
        key: K,
        value: V,
    ) -> Result<Option<(K::Value, V::Value)>, Error> {
        match self.step {
            Step::Key => self.inside(key).and_then(|_| stop()),
            _ => self.inside(value).and_then(|_| stop()),
        }
    }
}

impl<'de, 'a> de::EnumAccess<'de> for Named<'a> {
    type Error = Error;
    type Variant = Probe<'a>;

    fn variant_seed<S: DeserializeSeed<'de>>(
        self,
        seed: S,
    ) -> Result<(S::Value, Probe<'a>), Error> {
        let Step::Named(name) = self.step else { return stop() };
        Ok((self.probe.notes.name(seed, name)?, self.probe))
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
