//! The settings under test: each merge strategy, default, transform, reader and secret, in each
//! sort of holder. A value is compared as a flat map from its paths to text.

use std::collections::BTreeMap;
use std::num::ParseIntError;
use std::path::PathBuf;

use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value as Json;
use settings_core::{Secret, Settings};

#[derive(Serialize, Settings)]
#[settings(prefix = "APP", interpolate, profiles = ["dev", "prod"])]
pub struct Root {
    nested: Subject,
    optional: Option<Subject>,
    #[settings(default)]
    list: Vec<Subject>,
    #[settings(default)]
    map: BTreeMap<String, Subject>,
    tagged: Option<Tagged>,
    keyed: Option<Keyed>,
    #[settings(flatten)]
    #[serde(flatten)]
    flat: Box<Subject>,
    foreign: Option<Foreign>,
}

#[derive(Serialize, Settings)]
#[settings(tag = "kind", serde = false)]
#[serde(tag = "kind", rename_all = "lowercase")]
enum Tagged {
    One(Subject),
    Two {
        #[settings(default = 2)]
        number: u32,
    },
}

#[derive(Serialize, Settings)]
#[settings(serde = false)]
#[serde(rename_all = "lowercase")]
enum Keyed {
    One(Subject),
    Two { number: u32 },
}

#[derive(Deserialize, Serialize)]
struct Foreign {
    #[serde(default)]
    number: u32,
    word: Option<String>,
}

#[derive(Serialize, Settings)]
struct Subject {
    #[settings(default = 11, range = 1..)]
    number: u32,
    word: Option<String>,
    #[settings(default = "20", parse_with = hex)]
    #[serde(serialize_with = "as_hex")]
    mask: u32,
    #[settings(default = ["d0", "d1"])]
    words: Vec<String>,
    #[settings(default = ["d2"], merge = "append")]
    appended: Vec<String>,
    #[settings(default, resolve)]
    paths: Vec<PathBuf>,
    #[settings(default)]
    merged: BTreeMap<String, String>,
    #[settings(default, merge = "replace")]
    replaced: BTreeMap<String, String>,
    #[serde(serialize_with = "exposed")]
    hidden: Option<Secret<String>>,
}

fn hex(text: &str) -> Result<u32, ParseIntError> {
    u32::from_str_radix(text, 16)
}

fn as_hex<S: Serializer>(value: &u32, serializer: S) -> Result<S::Ok, S::Error> {
    format!("{value:x}").serialize(serializer)
}

fn exposed<S: Serializer>(
    value: &Option<Secret<String>>,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    value.as_ref().map(|it| it.expose()).serialize(serializer)
}

pub type Flat = BTreeMap<String, String>;

pub fn flat(root: &Root) -> Flat {
    let mut all = Flat::new();
    add(String::new(), &serde_json::to_value(root).unwrap(), &mut all);
    all
}

pub fn add(path: String, value: &Json, all: &mut Flat) {
    let dot = if path.is_empty() { "" } else { "." };
    match value {
        Json::Null => {}
        Json::Array(items) => {
            (0..).zip(items).for_each(|(at, it)| add(format!("{path}[{at}]"), it, all))
        }
        Json::Object(entries) => {
            entries.iter().for_each(|(key, it)| add(format!("{path}{dot}{key}"), it, all))
        }
        Json::String(text) => _ = all.insert(path, text.clone()),
        other => _ = all.insert(path, other.to_string()),
    }
}
