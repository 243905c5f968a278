//! Changes made at run time, which lie over all sources.

use std::fmt;

use serde::Serialize;

use crate::fault::{Fault, ProblemKind};
use crate::path::KeyPath;
use crate::schema::Schema;
use crate::source::{Context, Layer, Source, SourceError};
use crate::value::Value;
use crate::value::ser::{NoneFields, SerializeError, to_value};

/// Several changes for [`Live::apply`](super::Live::apply) to make at once.
///
/// ```
/// use settings_core::live::Changes;
///
/// let changes = Changes::new().set("pool.min", 10).set("pool.max", 20).unset("log.level");
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Changes(Vec<(String, Option<Result<Value, SerializeError>>)>);

impl Changes {
    /// No changes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a setting. `None` clears an `Option`, and a table sets only the keys that it has.
    pub fn set(mut self, path: impl fmt::Display, value: impl Serialize) -> Self {
        self.0.push((path.to_string(), Some(to_value(&value, NoneFields::Null))));
        self
    }

    /// Takes back what was set at run time, at this path and inside it.
    pub fn unset(mut self, path: impl fmt::Display) -> Self {
        self.0.push((path.to_string(), None));
        self
    }
}

impl fmt::Debug for Changes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Changes").field("count", &self.0.len()).finish_non_exhaustive()
    }
}

/// What has been set at run time, oldest first. Tables are taken apart, so that each key can be
/// unset or saved by itself.
#[derive(Clone, Default)]
pub(super) struct Runtime(pub Vec<(KeyPath, Value)>);

impl Runtime {
    /// This, with `changes` made; or every change that cannot be.
    pub fn with(&self, changes: Changes, schema: &Schema) -> Result<Self, Vec<Fault>> {
        let (mut changed, mut faults) = (self.clone(), Vec::new());
        for (path, value) in changes.0 {
            let outcome = match value {
                None => spelt(schema, &path)
                    .map(|path| changed.0.retain(|(set, _)| !set.starts_with(&path))),
                Some(Err(error)) => Err(Fault::invalid(format!("cannot set `{path}`: {error}"))),
                Some(Ok(value)) => changed.set(schema, &path, value),
            };
            faults.extend(outcome.err());
        }
        if faults.is_empty() { Ok(changed) } else { Err(faults) }
    }

    fn set(
        &mut self,
        schema: &Schema,
        path: &dyn fmt::Display,
        mut value: Value,
    ) -> Result<(), Fault> {
        let path = spelt(schema, path)?;
        if value.table_entries().is_empty() {
            self.0.retain(|(set, _)| !set.starts_with(&path));
            self.0.push((path, value));
            return Ok(());
        }
        let mut entries = value.take_entries().into_iter();
        entries.try_for_each(|entry| self.set(schema, &path.clone().key(&*entry.key), entry.value))
    }
}

/// The path as the schema spells it, so that `maxSize` and `max_size` are one change.
fn spelt(schema: &Schema, path: &dyn fmt::Display) -> Result<KeyPath, Fault> {
    let found =
        schema.find(path).map_err(|error| Fault::new(ProblemKind::Unknown, error.to_string()))?;
    Ok(found.path().clone())
}

impl Source for Runtime {
    fn name(&self) -> String {
        "a change at run time".to_owned()
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let mut layer = Layer::new(self.name());
        self.0.iter().for_each(|(path, value)| layer.insert(path, value.clone()));
        context.add(layer);
        Ok(())
    }
}
