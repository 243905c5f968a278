//! Changes made at run time, which lie over all sources.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};

use serde::Serialize;

use super::compare::Lookup;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::metadata::SettingInfo;
use crate::node::Node;
use crate::path::{KeyPath, Segment};
use crate::schema::{Kind, Schema, Shape};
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
pub(super) struct Runtime(pub Vec<Change>);

/// The origin of a value that was set at run time.
pub(super) const RUN_TIME: &str = "a change at run time";

#[derive(Clone)]
pub(super) struct Change {
    pub path: KeyPath,
    pub value: Value,
    /// The path, with one spelling for each typed key of a map.
    pub identity: Vec<Segment>,
    /// Higher for a later change, even one that sets the same value again.
    pub serial: u64,
    /// How many steps of the path the caller named. The rest are keys of the table that was given.
    #[cfg_attr(not(feature = "edit"), expect(dead_code, reason = "only a save asks"))]
    pub named: usize,
}

fn next_serial() -> u64 {
    static SERIAL: AtomicU64 = AtomicU64::new(0);
    SERIAL.fetch_add(1, Ordering::Relaxed)
}

pub(super) fn identity(schema: &Schema, path: &[Segment]) -> Vec<Segment> {
    let step = |(end, step): (usize, &Segment)| match step {
        Segment::Key(key) => Segment::Key(schema.key_identity(&path[..end], key)),
        Segment::Index(_) => step.clone(),
    };
    path.iter().enumerate().map(step).collect()
}

/// `path` and all that hold it, outermost first.
pub(super) fn prefixes(path: &[Segment]) -> impl DoubleEndedIterator<Item = &[Segment]> {
    (0..=path.len()).map(|end| &path[..end])
}

impl Runtime {
    /// This, with `changes` made; or every change that cannot be. `current` is the running tree.
    pub fn with(
        &self,
        changes: Changes,
        schema: &Schema,
        current: &Node,
    ) -> Result<Self, Vec<Diagnostic>> {
        let (mut all, mut diagnostics, first) = (self.0.clone(), Vec::new(), next_serial());
        // When each path was last set or unset, which ends the earlier changes inside it.
        let mut touched: HashMap<Vec<Segment>, u64> = HashMap::new();
        for (path, value) in changes.0 {
            let mut leaves = Vec::new();
            let named = schema.find(&path).map_or(0, |it| it.path().0.len());
            let outcome = match value {
                None => canonical(schema, &path)
                    .map(|path| _ = touched.insert(identity(schema, &path.0), next_serial())),
                Some(Err(error)) => {
                    Err(Diagnostic::invalid(format!("cannot set `{path}`: {error}")))
                }
                Some(Ok(value)) => take_apart(schema, &path, value, &mut leaves),
            };
            diagnostics.extend(outcome.err());
            for (path, value) in leaves {
                let (identity, serial) = (identity(schema, &path.0), next_serial());
                touched.insert(identity.clone(), serial);
                all.push(Change { path, value, identity, serial, named });
            }
        }
        all.retain(|it| {
            prefixes(&it.identity).all(|path| touched.get(path).is_none_or(|&at| at <= it.serial))
        });
        // All changes are one layer, so the merge cannot tell which were for an earlier variant.
        let mut current = Lookup::new(current);
        let is_new_tag = |Change { path, value, serial, .. }: &&Change| {
            let tag = schema.find(path).ok().filter(|it| *serial > first && it.is_tag());
            let Some(Kind::Enum(choice)) = tag.map(|it| &it.shape().kind) else { return false };
            let running = current.find(&path.0).and_then(Node::as_str).zip(value.as_str());
            running.is_none_or(|(old, new)| choice.find(old) != choice.find(new))
        };
        let holder = |tag: &Change| tag.identity[..tag.identity.len() - 1].to_vec();
        let enums: HashSet<Vec<Segment>> = all.iter().filter(is_new_tag).map(holder).collect();
        let is_of_variant = |key: &[Segment]| {
            enums.contains(&key[..key.len() - 1])
                && schema.find(KeyPath(key.to_vec())).is_ok_and(|it| it.only_in().is_some())
        };
        all.retain(|it| it.serial > first || !prefixes(&it.identity).skip(1).any(is_of_variant));
        let last: HashMap<_, _> = all.iter().flat_map(|it| keyed_variants(schema, it)).collect();
        all.retain(|it| {
            keyed_variants(schema, it).iter().all(|(at, key)| last.get(at) == Some(key))
        });
        if diagnostics.is_empty() { Ok(Self(all)) } else { Err(diagnostics) }
    }
}

/// An enum's path and its shape, since flattened ones share a path.
type Choice = (Vec<Segment>, *const Shape);

/// Each enum on the way to `change` whose variant is chosen by a key, and that key.
fn keyed_variants(schema: &Schema, change: &Change) -> Vec<(Choice, Segment)> {
    let choice = |variant: &SettingInfo<'_>| {
        let holder = variant.parent()?.shape();
        let (key, path) = change.identity.get(..variant.path().0.len())?.split_last()?;
        let is_keyed = matches!(&holder.kind, Kind::Enum(choice) if choice.tag.is_none());
        is_keyed.then(|| ((path.to_vec(), std::ptr::from_ref(holder)), key.clone()))
    };
    let setting = schema.find(&change.path).ok();
    setting
        .iter()
        .flat_map(|it| it.lineage())
        .filter(|it| it.is_variant())
        .filter_map(choice)
        .collect()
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
        RUN_TIME.to_owned()
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let mut layer = Layer::new(self.name());
        self.0.iter().for_each(|it| layer.insert(&it.path, it.value.clone()));
        context.add(layer);
        Ok(())
    }
}
