//! A description of each type that owes nothing to the library's schema.
//!
//! Values are compared as JSON: a leaf is a string, a section or map an object, a variant an object
//! with one key, `None` null, a list an array, and a set an array under the key [`SET`].

use serde_json::Value as Json;

use crate::leaves::Leaf;

pub const SET: &str = "(set)";

pub trait Model: Sized + Send + Sync + 'static {
    fn shape() -> Shape;

    /// A value to use as a default. Each `n` gives another, so a load shows which default it took.
    fn preset(n: u32) -> Self;

    fn to_json(&self) -> Json;
}

pub enum Shape {
    Leaf(Leaf),
    Section(Vec<Field>),
    Optional(Box<Shape>),
    List(Box<Shape>),
    /// Of two items.
    Array(Box<Shape>),
    Set(Box<Shape>),
    Map(Box<Shape>),
    Enum(Box<Enum>),
    /// A type with a `default` of its own.
    Defaulted(Json, Box<Shape>),
    /// The type of this name has `after` and `validate`.
    Hooked(&'static str, Box<Shape>),
}

/// An enum with the variants `held`, which holds the type under test, and `other`.
pub struct Enum {
    pub tag: Option<&'static str>,
    pub held: Shape,
    pub other: Vec<Field>,
}

pub struct Field {
    pub name: &'static str,
    pub shape: Shape,
    pub default: Option<Json>,
    pub env: Option<&'static str>,
    pub flatten: bool,
    pub replace: bool,
}

impl Field {
    pub fn new(name: &'static str, shape: Shape) -> Self {
        Self { name, shape, default: None, env: None, flatten: false, replace: false }
    }

    pub fn number(name: &'static str) -> Self {
        Self::new(name, Shape::Leaf(Leaf::Number))
    }

    pub fn or(self, default: impl Into<Json>) -> Self {
        Self { default: Some(default.into()), ..self }
    }

    /// With a bare `default`, where `Default::default()` is `value`.
    pub fn or_bare(self, mut value: Json) -> Self {
        self.shape.put_field_defaults(&mut value);
        self.or(value)
    }
}

impl Shape {
    /// With a `default` on the type, which its own fields' defaults beat.
    pub fn or(self, mut value: Json) -> Self {
        self.put_field_defaults(&mut value);
        Self::Defaulted(value, Box::new(self))
    }

    /// Writes the defaults of a section's direct and flattened fields over `value`.
    fn put_field_defaults(&self, value: &mut Json) {
        match self {
            Self::Defaulted(_, inner) | Self::Hooked(_, inner) => inner.put_field_defaults(value),
            Self::Section(fields) => {
                for field in fields {
                    if let Some(default) = &field.default {
                        value[field.name] = default.clone();
                    } else if field.flatten {
                        field.shape.put_field_defaults(&mut value[field.name]);
                    }
                }
            }
            _ => {}
        }
    }

    /// Adds the variable `name` and those below it, whether or not a given value has such a part.
    pub fn variables(&self, name: &str, all: &mut Vec<String>) {
        all.push(name.to_owned());
        match self {
            Self::Leaf(_) => {}
            Self::Section(fields) => variables_of(fields, name, all),
            Self::Optional(inner) | Self::Defaulted(_, inner) | Self::Hooked(_, inner) => {
                inner.variables(name, all);
            }
            Self::List(item) | Self::Array(item) | Self::Set(item) => {
                (0..3).for_each(|index| item.variables(&below(name, &index.to_string()), all));
            }
            Self::Map(entry) => {
                ["a", "new"].iter().for_each(|key| entry.variables(&below(name, key), all));
            }
            Self::Enum(it) => {
                all.extend(it.tag.map(|tag| below(name, tag)));
                it.held.variables(&it.variable(name, "held"), all);
                variables_of(&it.other, &it.variable(name, "other"), all);
            }
        }
    }
}

impl Enum {
    /// What the variables of a variant start with, if the enum's own is `name`.
    pub fn variable(&self, name: &str, variant: &str) -> String {
        if self.tag.is_some() { name.to_owned() } else { below(name, variant) }
    }
}

fn variables_of(fields: &[Field], name: &str, all: &mut Vec<String>) {
    for field in fields {
        all.extend(field.env.map(str::to_owned));
        let name = if field.flatten { name.to_owned() } else { below(name, field.name) };
        field.shape.variables(&name, all);
    }
}

pub fn below(variable: &str, key: &str) -> String {
    format!("{variable}__{}", key.to_uppercase())
}

/// The form in which values are compared. A set's order does not count, and hooks' calls count only
/// if asked for, so that a missed hook fails one property and not all.
pub fn comparable(value: &Json, with_calls: bool) -> Json {
    match value {
        Json::Array(items) => items.iter().map(|item| comparable(item, with_calls)).collect(),
        Json::Object(entries) => {
            let kept = entries.iter().filter(|(key, _)| with_calls || *key != "calls");
            let mut table: Json =
                kept.map(|(key, entry)| (key, comparable(entry, with_calls))).collect();
            table.sort_all_objects();
            if let Some(Json::Array(items)) = table.get_mut(SET) {
                items.sort_by_cached_key(Json::to_string);
                items.dedup();
            }
            table
        }
        _ => value.clone(),
    }
}

/// Implements what holders ask of a type, by way of its `Model`: an order, for sets, and `Default`.
macro_rules! holdable {
    ($name:ident $(<$param:ident>)?) => {
        impl$(<$param: Model>)? Default for $name$(<$param>)? {
            fn default() -> Self {
                Self::preset(0)
            }
        }
        impl$(<$param: Model>)? Ord for $name$(<$param>)? {
            fn cmp(&self, other: &Self) -> std::cmp::Ordering {
                self.to_json().to_string().cmp(&other.to_json().to_string())
            }
        }
        impl$(<$param: Model>)? PartialOrd for $name$(<$param>)? {
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                Some(self.cmp(other))
            }
        }
        impl$(<$param: Model>)? PartialEq for $name$(<$param>)? {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }
        impl$(<$param: Model>)? Eq for $name$(<$param>)? {}
    };
}
pub(crate) use holdable;

/// An object with these entries. Unlike `json!`, it adds little code to each instance of a holder.
pub fn object<const N: usize>(entries: [(&str, Json); N]) -> Json {
    entries.into_iter().collect()
}
