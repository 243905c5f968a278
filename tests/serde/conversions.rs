//! Values that `from`, `try_from` or `deserialize_with` make: their secrets, and their names.
#![allow(dead_code)]

use secrecy::SecretString;
use serde::Deserializer;
use serde::de::Error as _;

use super::*;

#[derive(Deserialize, Settings)]
#[settings(serde)]
struct Holder<T> {
    v: T,
}

fn checked(text: String) -> Result<String, String> {
    if text.ends_with('!') { Err(format!("{text} is too loud")) } else { Ok(text) }
}

/// `file` has the secret `hunter2`, which the type refuses with a `!` after it.
#[track_caller]
fn assert_masked<T: Settings>(file: &str) {
    let loader = derived::<T>("c.toml", file, &[]);
    assert_lacks(format!("{:?}", loader.tree().unwrap()), "hunter2");
    assert_lacks(loader.load_with_report().unwrap().1, "hunter2");
    let refused = derived::<T>("c.toml", &file.replace("hunter2", "hunter2!"), &[]);
    assert_lacks(failure(refused), "hunter2");
}

macro_rules! made_from {
    ($source:ty as $name:literal, $ty:ident $fields:tt, $text:ident => $value:expr) => {
        #[derive(Deserialize, Settings)]
        #[settings(serde)]
        #[serde(try_from = $name)]
        struct $ty $fields

        impl TryFrom<$source> for $ty {
            type Error = String;

            fn try_from($text: $source) -> Result<Self, String> {
                Ok($value)
            }
        }
    };
}

#[derive(Deserialize, Settings)]
#[settings(serde)]
struct Marked {
    #[settings(secret)]
    pin: String,
}

#[test]
fn the_source_of_a_type_with_a_secret_is_masked() {
    #[derive(Deserialize)]
    struct Raw {
        key: String,
        password: Option<String>,
    }
    made_from!(String as "String", Own { key: Secret<String> },
        it => Self { key: Secret::new(checked(it)?) });
    made_from!(String as "String", Foreign { key: SecretString },
        it => Self { key: checked(it)?.into() });
    made_from!(String as "String", Deep { all: Vec<Marked>, next: Option<Box<Deep>> },
        it => Self { all: vec![Marked { pin: checked(it)? }], next: None });
    made_from!(Raw as "Raw", Table { key: Secret<String> },
        it => Self { key: Secret::new(checked(it.key)?) });

    assert_masked::<Holder<Own>>("v = 'hunter2'");
    assert_masked::<Holder<Foreign>>("v = 'hunter2'");
    assert_masked::<Holder<Deep>>("v = 'hunter2'");
    assert_masked::<Holder<Table>>("v.key = 'hunter2'");
}

#[test]
fn a_source_that_has_the_same_secrets_shows_its_other_values() {
    #[derive(Deserialize, Settings)]
    #[settings(serde)]
    struct Raw {
        host: String,
        key: Secret<String>,
    }
    made_from!(Raw as "Raw", Db { host: String, key: Secret<String> },
        it => Self { host: it.host, key: Secret::new(checked(it.key.expose().clone())?) });

    let file = "v = { host = 'example.org', key = 'hunter2' }";
    assert_masked::<Holder<Db>>(file);
    let (_, report) = derived::<Holder<Db>>("c.toml", file, &[]).load_with_report().unwrap();
    assert_has(report, "example.org");
}

#[test]
fn the_text_that_a_function_makes_a_secret_of_is_masked() {
    #[derive(Deserialize)]
    struct Plain {
        key: Secret<String>,
    }
    fn text<'de, D: Deserializer<'de>>(from: D) -> Result<String, D::Error> {
        checked(String::deserialize(from)?).map_err(D::Error::custom)
    }
    fn marked<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Marked>, D::Error> {
        Ok(Some(Marked { pin: text(from)? }))
    }
    fn plain<'de, D: Deserializer<'de>>(from: D) -> Result<Plain, D::Error> {
        Ok(Plain { key: Secret::new(text(from)?) })
    }
    #[derive(Settings)]
    struct OfMarked {
        #[settings(deserialize_with = marked)]
        v: Option<Marked>,
    }
    #[derive(Settings)]
    struct OfPlain {
        #[settings(deserialize_with = plain)]
        v: Plain,
    }
    assert_masked::<OfMarked>("v = 'hunter2'");
    assert_masked::<OfPlain>("v = 'hunter2'");
}

#[test]
fn a_field_that_is_not_read_may_borrow() {
    #[derive(Settings)]
    struct Config {
        #[settings(skip)]
        names: Vec<&'static str>,
    }
    assert!(clean(derived::<Config>("c.toml", "", &[])).names.is_empty());
}

#[test]
fn aliases_add_up() {
    #[derive(Deserialize, Settings)]
    #[settings(serde)]
    struct Config {
        #[serde(alias = "b", alias = "c")]
        #[settings(alias = "c", alias = "d")]
        a: u8,
    }
    for name in ["a", "b", "c", "d"] {
        assert_eq!(clean(derived::<Config>("c.toml", &format!("{name} = 1"), &[])).a, 1);
    }
}
