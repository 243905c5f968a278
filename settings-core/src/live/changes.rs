//! Changes made at run time, which lie over all sources.

use std::collections::HashSet;
use std::fmt;

use serde::Serialize;

use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::node::Node;
use crate::path::KeyPath;
use crate::schema::{Kind, Schema};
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
    /// This, with `changes` made; or every change that cannot be. `current` is the running tree.
    pub fn with(
        &self,
        changes: Changes,
        schema: &Schema,
        current: &Node,
    ) -> Result<Self, Vec<Diagnostic>> {
        let (mut kept, mut added, mut diagnostics) = (self.0.clone(), Vec::new(), Vec::new());
        for (path, value) in changes.0 {
            let mut leaves = Vec::new();
            let touched = match value {
                None => canonical(schema, &path).map(|path| HashSet::from([path])),
                Some(Err(error)) => {
                    Err(Diagnostic::invalid(format!("cannot set `{path}`: {error}")))
                }
                Some(Ok(value)) => take_apart(schema, &path, value, &mut leaves)
                    .map(|()| leaves.iter().map(|(path, _)| path.clone()).collect()),
            };
            let Ok(touched) = touched.map_err(|diagnostic| diagnostics.push(diagnostic)) else {
                continue;
            };
            let stays = |(set, _): &(KeyPath, Value)| {
                !(0..=set.0.len()).any(|end| touched.contains(&KeyPath(set.0[..end].to_vec())))
            };
            kept.retain(stays);
            added.retain(stays);
            added.extend(leaves);
        }
        // All changes are one layer, so the merge cannot tell which were for an earlier variant.
        let is_new_tag = |(path, value): &&(KeyPath, Value)| {
            let running = current.find(&path.0).and_then(Node::as_str).zip(value.as_str());
            let Some(tag) = schema.find(path).ok().filter(|it| it.is_tag()) else { return false };
            let Kind::Enum(choice) = &tag.shape().kind else { return false };
            running.is_none_or(|(old, new)| choice.find(old) != choice.find(new))
        };
        for (tag, _) in added.iter().filter(is_new_tag) {
            let holder = &tag.0[..tag.0.len() - 1];
            kept.retain(|(set, _)| {
                let key = set.0.get(..=holder.len()).filter(|key| key.starts_with(holder));
                !key.is_some_and(|key| {
                    schema.find(KeyPath(key.to_vec())).is_ok_and(|it| it.only_in().is_some())
                })
            });
        }
        kept.extend(added);
        if diagnostics.is_empty() { Ok(Self(kept)) } else { Err(diagnostics) }
    }
}

fn take_apart(
    schema: &Schema,
    path: &dyn fmt::Display,
    mut value: Value,
    leaves: &mut Vec<(KeyPath, Value)>,
) -> Result<(), Diagnostic> {
    let path = canonical(schema, path)?;
    if value.table_entries().is_empty() {
        leaves.push((path, value));
        return Ok(());
    }
    let mut entries = value.take_entries().into_iter();
    entries.try_for_each(|entry| {
        take_apart(schema, &path.clone().key(&*entry.key), entry.value, leaves)
    })
}

/// The path as the schema spells it, so that `maxSize` and `max_size` are one change.
fn canonical(schema: &Schema, path: &dyn fmt::Display) -> Result<KeyPath, Diagnostic> {
    let found = schema
        .find(path)
        .map_err(|error| Diagnostic::new(ProblemKind::Unknown, error.to_string()))?;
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
