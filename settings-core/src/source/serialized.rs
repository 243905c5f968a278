//! Values that the program itself gives.

use std::fmt;

use serde::Serialize;

use super::{Context, Layer, Source, SourceError};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::path::KeyPath;
use crate::span::{Level, SourceKind};
use crate::value::Value;
use crate::value::ser::{NoneFields, SerializeError, to_value};

/// A layer made of any `Serialize` value: a struct, a map, or another crate's tree.
///
/// A struct's field that is `None` sets nothing, so a struct of optional arguments overrides only
/// what was given. A [`Secret`](crate::Secret) gives its value, and it stays secret.
///
/// ```
/// use std::collections::BTreeMap;
/// use settings_core::Settings;
/// use settings_core::source::Serialized;
///
/// #[derive(Settings)]
/// struct Config {
///     workers: u8,
/// }
///
/// let defaults = Serialized::defaults(BTreeMap::from([("workers", 4)]));
/// assert_eq!(Config::loader().source(defaults).load()?.workers, 4);
/// # Ok::<(), settings_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Serialized {
    name: String,
    level: Level,
    tree: Result<Value, SerializeError>,
}

impl Serialized {
    /// A layer at [`Level::Defaults`]: it beats only the defaults in attributes.
    pub fn defaults(value: impl Serialize) -> Self {
        let tree = to_value(&value, NoneFields::LeftOut);
        Self { name: "the program's defaults".to_owned(), level: Level::Defaults, tree }
    }

    /// A layer at [`Level::Overrides`]: it beats every other level.
    pub fn overrides(value: impl Serialize) -> Self {
        Self { level: Level::Overrides, ..Self::defaults(value).named(Overrides::NAME) }
    }

    /// Sets what reports call it.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }
}

impl Source for Serialized {
    fn name(&self) -> String {
        self.name.clone()
    }

    fn level(&self) -> Level {
        self.level
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        context.add(Layer::tree(self.name(), self.tree.clone()?));
        Ok(())
    }
}

impl fmt::Debug for Serialized {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Serialized").field("name", &self.name).finish_non_exhaustive()
    }
}

/// Calls of [`Loader::set`](crate::Loader::set), which form one layer.
#[derive(Clone, Default)]
pub(crate) struct Overrides(Vec<Result<(KeyPath, Value), Diagnostic>>);

impl Overrides {
    const NAME: &str = "override";

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A path or a value that cannot be taken is a problem of the load.
    pub fn set(&mut self, path: &str, value: impl Serialize) {
        let cannot = |why: &dyn fmt::Display| {
            Diagnostic::new(ProblemKind::Invalid, format!("cannot set `{path}`: {why}"))
        };
        self.0.push(path.parse().map_err(|error| cannot(&error)).and_then(|path| {
            Ok((path, to_value(&value, NoneFields::Null).map_err(|error| cannot(&error))?))
        }));
    }
}

impl Source for Overrides {
    fn name(&self) -> String {
        Self::NAME.to_owned()
    }

    fn level(&self) -> Level {
        Level::Overrides
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let mut layer = Layer::new(Self::NAME);
        for change in &self.0 {
            match change {
                Ok((path, value)) => layer.insert(path, value.clone()),
                Err(diagnostic) => {
                    let at = context.add_source(SourceKind::Named(self.name()));
                    context.report(diagnostic.clone().at(at));
                }
            }
        }
        context.add(layer);
        Ok(())
    }
}
