//! One schema object while it is being put together.

use crate::schema::Rule;
use crate::value::Value;

/// Keywords in the order set. With none it takes any value.
#[derive(Clone, Default)]
pub(super) struct Keywords(Vec<(String, Value)>);

pub(super) fn names<'a>(names: impl IntoIterator<Item = &'a str>) -> Value {
    Value::list(names.into_iter().map(Value::from))
}

impl Keywords {
    pub fn of(keyword: &str, value: impl Into<Value>) -> Self {
        Self::default().with(keyword, value)
    }

    pub fn with(mut self, keyword: &str, value: impl Into<Value>) -> Self {
        self.set(keyword, value);
        self
    }

    pub fn set(&mut self, keyword: &str, value: impl Into<Value>) {
        match self.get(keyword) {
            Some(old) => *old = value.into(),
            None => self.0.push((keyword.to_owned(), value.into())),
        }
    }

    /// Adds a demand. A keyword can stand only once, so a second goes in `allOf`.
    pub fn demand(&mut self, keyword: &str, value: impl Into<Value>) {
        match self.get(keyword) {
            Some(_) => self.append("allOf", Self::of(keyword, value).into()),
            None => self.set(keyword, value),
        }
    }

    /// Adds an item to a keyword's list, making a list of one value that is there.
    pub fn append(&mut self, keyword: &str, item: Value) {
        let old = self.get(keyword).map_or_else(Vec::new, |old| match old.as_list() {
            Some(items) => items.to_vec(),
            None => vec![old.clone()],
        });
        self.set(keyword, Value::list(old.into_iter().chain([item])));
    }

    pub fn extend(&mut self, other: Self) {
        self.0.extend(other.0);
    }

    /// The number that a keyword has.
    pub fn bound(&mut self, keyword: &str) -> Option<f64> {
        self.get(keyword)?.as_f64()
    }

    fn get(&mut self, keyword: &str) -> Option<&mut Value> {
        self.0.iter_mut().find(|(known, _)| known == keyword).map(|(_, value)| value)
    }

    /// A schema that takes what either does.
    pub fn or(mut self, other: Self) -> Self {
        match &self.0[..] {
            [] => return self,
            [(only, _)] if only == "anyOf" => {}
            _ => self = Self::of("anyOf", Value::list([self.into()])),
        }
        self.append("anyOf", other.into());
        self
    }

    pub fn or_null(mut self) -> Self {
        let has_conditions = self.get("allOf").is_some();
        if self.get("type").is_none() || has_conditions {
            return self.or(Self::of("type", "null"));
        }
        self.append("type", "null".into());
        if self.get("enum").is_some() {
            self.append("enum", Value::null());
        }
        self
    }

    /// Sets `min{unit}` and `max{unit}`. The least length counts only if the value `is_whole`.
    pub fn set_length(&mut self, unit: &str, rules: &[&Rule], is_whole: bool) {
        for rule in rules {
            let Rule::Length { min, max } = **rule else { continue };
            if min > 0 && is_whole {
                self.demand(&format!("min{unit}"), min);
            }
            max.into_iter().for_each(|max| self.demand(&format!("max{unit}"), max));
        }
    }
}

impl From<Keywords> for Value {
    fn from(keywords: Keywords) -> Self {
        Self::table(keywords.0)
    }
}
