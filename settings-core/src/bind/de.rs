//! Reads a serde type from a merged node.
//!
//! serde stops at its first error. To report them all, the type is read again with each node that
//! failed left out, until nothing new fails.

use std::collections::HashSet;
use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::time::Duration;

use serde::de::value::{MapDeserializer, SeqDeserializer, StrDeserializer};
use serde::de::{
    self, DeserializeOwned, DeserializeSeed, Deserializer, Expected, Unexpected, Visitor,
};

use super::containers::key_node;
use super::parsed::short_name;
use super::{Binder, Setting};
use crate::fault::{Fault, ProblemKind};
use crate::path::Segment;
use crate::schema::probe::is_duration;
use crate::spelling;
use crate::text::Text;
use crate::value::scalar::Natural;
use crate::value::ser::TOML_DATETIME;
use crate::value::{Data, Entry, KeyKind, Style, Value};

/// The most problems to look for in one serde value.
const MAX_RUNS: usize = 64;

/// What a type that does not say what it wants is given. An untagged enum, a flattened struct and
/// an internally tagged enum take whatever comes and only then find that it does not fit, so each
/// way is tried until one does.
#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// What the format said: a variable is a string, and YAML's `1.10` is a number.
    AsWritten,
    /// Text without the spaces around it, and as a number or a boolean if it spells one.
    Typed,
    /// Every scalar as its text.
    Textual,
}

pub(crate) fn bind<T: DeserializeOwned>(node: &Value, binder: &mut Binder<'_>) -> Option<T> {
    let run = |mode, failed: &mut HashSet<usize>, binder: &mut Binder<'_>| {
        let mut state = State { binder, mode, failed };
        state.read(node, PhantomData::<T>).ok()
    };
    let (faults, errors) = (binder.faults.len(), binder.errors);
    for mode in [Mode::AsWritten, Mode::Typed, Mode::Textual] {
        if let Some(value) =
            run(mode, &mut HashSet::new(), binder).filter(|_| binder.errors == errors)
        {
            return Some(value);
        }
        binder.faults.truncate(faults);
        binder.errors = errors;
    }
    let mut failed = HashSet::new();
    for _ in 0..MAX_RUNS {
        if run(Mode::AsWritten, &mut failed, binder).is_some() || failed.contains(&address(node)) {
            break;
        }
    }
    if binder.errors == errors {
        binder.refused_by(node, &format!("not a valid {}", short_name::<T>()), String::new());
    }
    None
}

fn address(node: &Value) -> usize {
    std::ptr::from_ref(node).addr()
}

/// serde's own messages quote the value, so those that it has a method for are put in our words.
#[derive(Debug)]
enum Error {
    /// A node inside this one has failed, and is reported.
    Inner,
    /// This node has failed, and is reported.
    Reported,
    Expected(String),
    Missing(&'static str),
    Custom(String),
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Inner | Self::Reported => f.write_str("invalid value"),
            Self::Expected(what) => write!(f, "expected {what}"),
            Self::Missing(field) => write!(f, "`{field}` is missing"),
            Self::Custom(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}

impl de::Error for Error {
    fn custom<T: Display>(message: T) -> Self {
        Self::Custom(message.to_string())
    }

    fn invalid_type(_: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::Expected(expected.to_string())
    }

    fn invalid_value(unexpected: Unexpected<'_>, expected: &dyn Expected) -> Self {
        Self::invalid_type(unexpected, expected)
    }

    fn unknown_variant(_: &str, expected: &'static [&'static str]) -> Self {
        Self::Expected(format!("one of {}", expected.join(", ")))
    }

    fn missing_field(field: &'static str) -> Self {
        Self::Missing(field)
    }
}

struct State<'s, 'a> {
    binder: &'s mut Binder<'a>,
    mode: Mode,
    /// The addresses of the nodes to leave out.
    failed: &'s mut HashSet<usize>,
}

impl State<'_, '_> {
    fn read<'de, S: DeserializeSeed<'de>>(
        &mut self,
        node: &Value,
        seed: S,
    ) -> Result<S::Value, Error> {
        seed.deserialize(Reader { node, state: self })
            .map_err(|error| self.settle(node, node, error))
    }

    fn read_at<'de, S: DeserializeSeed<'de>>(
        &mut self,
        step: Segment,
        node: &Value,
        seed: S,
    ) -> Result<S::Value, Error> {
        self.binder.path.push(step);
        let outcome = self.read(node, seed);
        self.binder.path.pop();
        outcome
    }

    fn has_failed(&self, node: &Value) -> bool {
        self.failed.contains(&address(node))
    }

    /// Reports an error about `node`, unless it comes only of what was left out, and has `culprit`
    /// left out from now on.
    fn settle(&mut self, node: &Value, culprit: &Value, error: Error) -> Error {
        let is_incomplete = node.children().any(|child| self.has_failed(child));
        match error {
            Error::Inner => return error,
            Error::Reported => {}
            Error::Missing(field)
                if node.get(field).is_some_and(|child| self.has_failed(child)) => {}
            Error::Missing(field) => self.binder.at(Segment::Key(Text::Static(field)), |binder| {
                binder.report(Fault::new(ProblemKind::Missing, "missing"));
            }),
            _ if is_incomplete => {}
            Error::Expected(what) => self.binder.refused_by(node, "", format!("expected {what}")),
            Error::Custom(message) => self.binder.refused_by(node, "not valid", message),
        }
        self.failed.insert(address(culprit));
        Error::Inner
    }
}

struct Reader<'r, 's, 'a> {
    node: &'r Value,
    state: &'r mut State<'s, 'a>,
}

impl<'r> Reader<'r, '_, '_> {
    fn known<T: Setting>(self) -> Result<T, Error> {
        T::bind(self.node, self.state.binder).ok_or(Error::Reported)
    }

    fn text(self) -> Result<&'r str, Error> {
        let text = self.state.binder.text(self.node, String::shape).ok_or(Error::Reported)?;
        Ok(if self.state.mode == Mode::Typed { text.trim() } else { text })
    }

    fn scalar<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let is_untyped = self.node.style() == Some(Style::Text);
        let guessed = match (self.state.mode, self.node.as_str()) {
            (Mode::Typed, Some(text)) if is_untyped => guess(text.trim()),
            (Mode::Textual, _) => return visitor.visit_str(self.text()?),
            _ => None,
        };
        match guessed.as_ref().unwrap_or(self.node).natural() {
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
fn guess(text: &str) -> Option<Value> {
    let style = if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") {
        Style::Bool
    } else if text.parse::<i128>().is_ok_and(|number| number.to_string() == text) {
        Style::Integer
    } else if text.contains('.') && text.parse::<f64>().is_ok() {
        Style::Float
    } else {
        return None;
    };
    Some(Value::scalar(text, style))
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
        match &node.data {
            Data::Null => visitor.visit_unit(),
            Data::List(items) => {
                let mut access = Items { items: items.iter().enumerate(), state };
                let value = visitor.visit_seq(&mut access)?;
                match access.items.len() {
                    0 => Ok(value),
                    left => Err(Error::Custom(format!("it has {left} more items than it takes"))),
                }
            }
            Data::Table(entries) => visitor.visit_map(Entries {
                table: node,
                rest: entries.iter(),
                current: None,
                state,
            }),
            _ => Self { node, state }.scalar(visitor),
        }
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_str(self.text()?)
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
        if self.node.is_absent() || self.node.is_null() {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        // In a tuple the next item cannot take a failed one's place.
        if self.node.as_list().unwrap_or_default().iter().any(|item| self.state.has_failed(item)) {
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
        let (name, payload) = match node.table_entries() {
            [only] => (&*only.key, Some(only)),
            _ => (state.binder.text(node, String::shape).ok_or(Error::Reported)?, None),
        };
        // A map's key, or a value inside an untyped one, has not been spelt by the merge.
        let alike = variants.iter().find(|variant| spelling::same(variant, name.trim()));
        let name = alike.filter(|_| !variants.contains(&name)).map_or(name, |variant| variant);
        visitor.visit_enum(Choice { name, payload, state })
    }
}

struct Items<'r, 's, 'a> {
    items: std::iter::Enumerate<std::slice::Iter<'r, Value>>,
    state: &'r mut State<'s, 'a>,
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

struct Entries<'r, 's, 'a> {
    table: &'r Value,
    rest: std::slice::Iter<'r, Entry>,
    current: Option<&'r Entry>,
    state: &'r mut State<'s, 'a>,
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

struct Choice<'r, 's, 'a> {
    name: &'r str,
    payload: Option<&'r Entry>,
    state: &'r mut State<'s, 'a>,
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
