//! Makes a random file for a shape, and works out the value that it should load to.

use fastrand::Rng;
use serde_json::{Map, Value as Json, json};

use crate::leaves::Leaf;
use crate::model::{Enum, Field, SET, Shape, below, object};

pub struct Sample {
    pub file: Json,
    pub expected: Json,
    /// The leaves that a variable can set without touching another.
    pub settings: Vec<Setting>,
    /// The variables of variants that were not chosen.
    pub strays: Vec<Stray>,
    /// A type's name, once for each of its values whose hooks must run.
    pub hooked: Vec<&'static str>,
}

pub struct Setting {
    pub leaf: Leaf,
    pub variable: String,
    /// Where it is in `expected`, as a JSON pointer.
    pub pointer: String,
}

pub struct Stray {
    pub variable: String,
    pub warns: bool,
}

impl Sample {
    /// For a root whose one field, `v`, has this shape.
    pub fn new(shape: &Shape, rng: &mut Rng) -> Self {
        let mut sampler = Sampler { rng, settings: vec![], strays: vec![], hooked: vec![] };
        let place = Place {
            variable: "APP_V".to_owned(),
            pointer: String::new(),
            in_collection: false,
            in_replaced: false,
        };
        let fill = if sampler.rng.u8(..4) == 0 { Fill::Least } else { Fill::Any };
        let (file, expected) = sampler.value(shape, None, fill, &place);
        let Sampler { settings, strays, hooked, .. } = sampler;
        let file = file.map_or(json!({}), |file| object([("v", file)]));
        Self { file, expected, settings, strays, hooked }
    }

    pub fn value_of(&self, setting: &Setting) -> &str {
        self.expected.pointer(&setting.pointer).unwrap().as_str().unwrap()
    }

    /// The expected value once the setting's variable holds `text`.
    pub fn expected_with(&self, setting: &Setting, text: &str) -> Json {
        let mut expected = self.expected.clone();
        *expected.pointer_mut(&setting.pointer).unwrap() =
            setting.leaf.read(text, Some(self.value_of(setting))).into();
        expected
    }
}

/// How much of a value the file sets.
#[derive(Clone, Copy, PartialEq)]
enum Fill {
    /// Only what has no default.
    Least,
    Any,
    /// At least one leaf or tag.
    Some,
}

#[derive(Clone)]
struct Place {
    variable: String,
    pointer: String,
    /// Inside a list or map, where `env` does not apply.
    in_collection: bool,
    /// Inside a field with `merge = "replace"`, where setting one leaf drops the others.
    in_replaced: bool,
}

impl Place {
    /// A step that the value has and its variable does not.
    fn inside(&self, key: &str) -> Self {
        Self { pointer: format!("{}/{key}", self.pointer), ..self.clone() }
    }

    fn key(&self, key: &str) -> Self {
        Self { variable: below(&self.variable, key), ..self.inside(key) }
    }

    fn item(&self, key: &str) -> Self {
        Self { in_collection: true, ..self.key(key) }
    }
}

/// What the file holds for a value, if anything, and the value.
type Drawn = (Option<Json>, Json);

struct Sampler<'a> {
    rng: &'a mut Rng,
    settings: Vec<Setting>,
    strays: Vec<Stray>,
    hooked: Vec<&'static str>,
}

impl Sampler<'_> {
    fn sets(&mut self, fill: Fill) -> bool {
        fill == Fill::Some || (fill == Fill::Any && self.rng.bool())
    }

    /// `default` is the outermost one that reaches this value, which beats all inside it.
    fn value(&mut self, shape: &Shape, default: Option<&Json>, fill: Fill, at: &Place) -> Drawn {
        match shape {
            Shape::Leaf(leaf) => self.leaf(*leaf, default.and_then(Json::as_str), fill, at),
            Shape::Section(fields) => self.section(fields, default, fill, at),
            Shape::Optional(inner) => match default.filter(|default| !default.is_null()) {
                Some(default) => self.value(inner, Some(default), fill, at),
                None if self.sets(fill) => self.value(inner, None, Fill::Some, at),
                None => (None, Json::Null),
            },
            Shape::List(item) => {
                let length = self.rng.usize(1..3);
                self.list(item, length, default, fill, at)
            }
            Shape::Array(item) => self.list(item, 2, default, fill, at),
            Shape::Set(item) => {
                let default = default.map(|default| &default[SET]);
                let (file, items) = self.list(item, 2, default, fill, &at.inside(SET));
                (file, object([(SET, items)]))
            }
            Shape::Map(entry) => self.map(entry, default, fill, at),
            Shape::Enum(it) => self.variant(it, default, fill, at),
            Shape::Defaulted(own, inner) => self.value(inner, default.or(Some(own)), fill, at),
            Shape::Hooked(name, inner) => {
                self.hooked.push(name);
                self.value(inner, default, fill, at)
            }
        }
    }

    fn leaf(&mut self, leaf: Leaf, default: Option<&str>, fill: Fill, at: &Place) -> Drawn {
        if !leaf.is_setting() {
            return (None, leaf.finish(default.unwrap_or("0")).into());
        }
        if !at.in_replaced {
            let (variable, pointer) = (at.variable.clone(), at.pointer.clone());
            self.settings.push(Setting { leaf, variable, pointer });
        }
        match default {
            Some(default) if !self.sets(fill) => (None, leaf.finish(default).into()),
            _ => {
                let text = leaf.sample(self.rng);
                (Some(leaf.in_file(&text)), leaf.read(&text, default).into())
            }
        }
    }

    fn section(
        &mut self,
        fields: &[Field],
        default: Option<&Json>,
        fill: Fill,
        at: &Place,
    ) -> Drawn {
        let settable = |field: &&Field| !matches!(field.shape, Shape::Leaf(it) if !it.is_setting());
        let settable: Vec<_> = fields.iter().filter(settable).collect();
        let sure = settable[self.rng.usize(..settable.len())].name;
        let (mut file, mut value) = (Map::new(), Map::new());
        for field in fields {
            let mut fill = if fill == Fill::Some && field.name != sure { Fill::Any } else { fill };
            let mut default = default.map(|it| &it[field.name]).or(field.default.as_ref());
            let mut at = if field.flatten { at.inside(field.name) } else { at.key(field.name) };
            if let Some(env) = field.env.filter(|_| !at.in_collection) {
                at.variable = env.to_owned();
            }
            if field.replace {
                at.in_replaced = true;
                (default, fill) =
                    if self.sets(fill) { (None, Fill::Some) } else { (default, Fill::Least) };
            }
            let (written, loaded) = self.value(&field.shape, default, fill, &at);
            match written {
                Some(Json::Object(keys)) if field.flatten => file.extend(keys),
                written => file.extend(written.map(|it| (field.name.to_owned(), it))),
            }
            value.insert(field.name.to_owned(), loaded);
        }
        ((!file.is_empty()).then(|| file.into()), value.into())
    }

    /// A file's list replaces the default's, so its items start from their own defaults.
    fn list(
        &mut self,
        item: &Shape,
        length: usize,
        default: Option<&Json>,
        fill: Fill,
        at: &Place,
    ) -> Drawn {
        let at = |index: usize| at.item(&index.to_string());
        match default {
            Some(Json::Array(items)) if !self.sets(fill) => {
                let items = items.iter().enumerate();
                let kept = items.map(|(i, it)| self.value(item, Some(it), Fill::Least, &at(i)).1);
                (None, kept.collect())
            }
            _ => {
                let (file, items): (Vec<_>, Vec<_>) =
                    (0..length).map(|i| self.value(item, None, Fill::Some, &at(i))).unzip();
                (Some(file.into_iter().flatten().collect()), items.into())
            }
        }
    }

    /// A file's map is merged with the default's by key.
    fn map(&mut self, entry: &Shape, default: Option<&Json>, fill: Fill, at: &Place) -> Drawn {
        let (mut file, mut value) = (Map::new(), Map::new());
        let kept = if fill == Fill::Some { Fill::Any } else { fill };
        let old = default.and_then(Json::as_object).into_iter().flatten();
        let mut entries: Vec<_> = old.map(|(key, it)| (key.as_str(), Some(it), kept)).collect();
        if default.is_none() || self.sets(fill) {
            entries.push(("c", None, Fill::Some));
        }
        for (key, default, fill) in entries {
            let (written, loaded) = self.value(entry, default, fill, &at.item(key));
            file.extend(written.map(|it| (key.to_owned(), it)));
            value.insert(key.to_owned(), loaded);
        }
        ((!file.is_empty()).then(|| file.into()), value.into())
    }

    /// A default is always the variant `held`, and a file that picks `other` drops it.
    fn variant(&mut self, it: &Enum, default: Option<&Json>, fill: Fill, at: &Place) -> Drawn {
        let switches = fill != Fill::Least && self.rng.u8(..6) == 0;
        let name = if switches { "other" } else { "held" };
        let inside = Place { variable: it.variable(&at.variable, name), ..at.inside(name) };
        let (file, value) = if switches {
            self.section(&it.other, None, Fill::Some, &inside)
        } else {
            self.strays.extend(it.other.iter().filter_map(|field| match field.env {
                Some(env) => Some(Stray { variable: env.to_owned(), warns: false }),
                // With no tag, a variable that spells out a variant's name does choose it.
                None if it.tag.is_none() => None,
                None => Some(Stray { variable: below(&at.variable, field.name), warns: true }),
            }));
            let fill = if default.is_none() && it.tag.is_none() { Fill::Some } else { fill };
            self.value(&it.held, default.map(|default| &default[name]), fill, &inside)
        };
        let file = match it.tag {
            None => file.map(|file| object([(name, file)])),
            Some(tag) if switches || default.is_none() || (file.is_some() && self.rng.bool()) => {
                let mut file = file.unwrap_or(json!({}));
                file[tag] = name.into();
                Some(file)
            }
            Some(_) => file,
        };
        (file, object([(name, value)]))
    }
}
