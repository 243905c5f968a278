//! Adapters that put a value aside, try to read it, and drop the error.

use serde::de::IntoDeserializer;
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::{Deserializer, de};
use serde_json::Value as Json;

use super::*;

/// Reads a tree with the errors of the deserializer that it came from, as serde_with's buffer does.
struct Buffer<E>(Json, std::marker::PhantomData<E>);

fn buffer<E>(tree: Json) -> Buffer<E> {
    Buffer(tree, std::marker::PhantomData)
}

impl<E: de::Error> IntoDeserializer<'_, E> for Buffer<E> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de, E: de::Error> Deserializer<'de> for Buffer<E> {
    type Error = E;

    fn deserialize_any<V: de::Visitor<'de>>(self, visitor: V) -> Result<V::Value, E> {
        match self.0 {
            Json::Null => visitor.visit_unit(),
            Json::Bool(it) => visitor.visit_bool(it),
            Json::Number(it) => visitor.visit_u64(it.as_u64().unwrap()),
            Json::String(it) => visitor.visit_string(it),
            Json::Array(all) => {
                visitor.visit_seq(SeqDeserializer::new(all.into_iter().map(buffer)))
            }
            Json::Object(all) => visitor
                .visit_map(MapDeserializer::new(all.into_iter().map(|(k, v)| (k, buffer(v))))),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map struct enum identifier ignored_any
    }
}

#[derive(Debug, Default, PartialEq)]
struct Lenient<T>(Option<T>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Lenient<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let tree = Json::deserialize(from).ok();
        Ok(Self(tree.and_then(|it| T::deserialize(buffer::<D::Error>(it)).ok())))
    }
}

#[derive(Debug, Default, PartialEq, Deserialize)]
struct Db {
    host: String,
    port: u16,
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct Config {
    #[serde(default)]
    count: Lenient<u16>,
    #[serde(default)]
    ports: Vec<Lenient<u16>>,
    #[serde(default)]
    db: Lenient<Db>,
}

#[test]
fn a_valid_variable_is_not_dropped() {
    let file = "ports = [80, 443]\ndb = { host = 'a', port = 1 }";
    let pairs = [("APP_COUNT", "5"), ("APP_PORTS__0", "81"), ("APP_DB__PORT", "2")];
    for config in both::<Config>("c.toml", file, &pairs).map(clean) {
        assert_eq!(config.count.0, Some(5));
        assert_eq!(config.ports, [Lenient(Some(81)), Lenient(Some(443))]);
        assert_eq!(config.db.0, Some(Db { host: "a".into(), port: 2 }));
    }
    for config in both::<Config>("c.ini", "ports = 80,x\n[db]\nhost = 1\nport = 2", &[]).map(clean)
    {
        assert_eq!(config.ports, [Lenient(Some(80)), Lenient(None)]);
        assert_eq!(config.db.0, Some(Db { host: "1".into(), port: 2 }));
    }
}

#[test]
fn text_that_a_file_quoted_is_dropped_as_in_serde() {
    for config in both::<Config>("c.toml", "count = '5'", &[]).map(clean) {
        assert_eq!(config.count.0, None);
    }
}
