//! The merged settings, before any type has had its say.

use std::ffi::OsString;
use std::fmt;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::run::{Merged, conclude};
use super::{Plan, Settings};
use crate::bind::{Binder, de};
use crate::diagnostic::Diagnostic;
use crate::merge::{MergeContext, MergeOptions, merge_part};
use crate::node::Node;
use crate::path::KeyPath;
use crate::report::{Diagnostics, Error, Origin, Problem};
use crate::schema::{Shape, Unknown, check, probe};
use crate::span::SourceMap;
use crate::value::Value;

/// The merged settings, unbound, from [`Loader::tree`](crate::Loader::tree). Parts of it can be read
/// as any type, as a plug-in reads its own section.
///
/// ```
/// use settings_core::{Settings, Value};
///
/// #[derive(Settings)]
/// struct Auth {
///     #[settings(default = "15m")]
///     ttl: std::time::Duration,
/// }
///
/// let tree = Value::loader().text("app.json", r#"{"db": {"port": "5432"}}"#).tree()?;
/// assert_eq!(tree.get::<u16>("db.port")?, 5432);
/// assert_eq!(tree.get::<Option<String>>("db.host")?, None);
/// assert_eq!(tree.section::<Auth>("modules.auth")?.ttl.as_secs(), 900);
/// # Ok::<(), settings_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Tree {
    root: Node,
    value: Value,
    pub(crate) source_map: Arc<SourceMap>,
    pub(crate) diagnostics: Diagnostics,
    plan: Plan,
    home: Option<OsString>,
}

impl Tree {
    pub(super) fn new(mut merged: Merged<'_>) -> Result<Self, Error> {
        if let Some((tree, mut binder)) = merged.binder() {
            binder.report_defects(tree);
        }
        let ((), diagnostics) = conclude(Some(()), merged.diagnostics(), merged.plan)?;
        let Merged { plan, tree, source_map, home, .. } = merged;
        let value = if tree.is_unset() { Value::empty_table() } else { tree.to_value() };
        Ok(Self {
            root: tree,
            value,
            source_map: Arc::new(source_map),
            diagnostics,
            plan: plan.clone(),
            home,
        })
    }

    /// Reads the value at `path` as a field of type `U` would. Ask for an `Option` if it may be
    /// absent. For a type that derives `Settings`, use [`section`](Self::section).
    ///
    /// # Errors
    ///
    /// If the value is missing, or is not a `U`.
    pub fn get<U: DeserializeOwned + 'static>(&self, path: impl fmt::Display) -> Result<U, Error> {
        let read =
            self.read(&path.to_string(), probe::shape_of::<U>(), Some(Unknown::Ignore), de::bind);
        read.map(|(value, _)| value)
    }

    /// Binds the table at `path` to `S`, with its defaults and rules, and writes any warnings to
    /// standard error. The attributes of `S` that name sources or variables do not count.
    ///
    /// # Errors
    ///
    /// With everything that is wrong in that table.
    pub fn section<S: Settings>(&self, path: impl fmt::Display) -> Result<S, Error> {
        let shape = &S::schema().shape;
        let mistakes = check::mistakes(shape, None);
        if !mistakes.is_empty() {
            return Err(self.plan.refusal(mistakes));
        }
        let (value, diagnostics) =
            self.read(&path.to_string(), shape, self.plan.unknown, S::bind)?;
        diagnostics.print_warnings();
        Ok(value)
    }

    /// The whole tree.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// Where the value at `path` came from. `None` if there is none.
    pub fn origin(&self, path: impl fmt::Display) -> Option<Origin> {
        let path: KeyPath = path.to_string().parse().ok()?;
        Some(Origin::new(&self.source_map, self.root.find(&path.0)?.span))
    }

    /// What the sources warned of.
    pub fn warnings(&self) -> &[Problem] {
        &self.diagnostics.warnings
    }

    fn read<U>(
        &self,
        path: &str,
        shape: &Shape,
        unknown: Option<Unknown>,
        bind: fn(&mut Node, &mut Binder<'_>) -> Option<U>,
    ) -> Result<(U, Diagnostics), Error> {
        let plan = &self.plan;
        let path: KeyPath = path.parse().map_err(|error| {
            plan.refusal(vec![Diagnostic::invalid(format!("cannot read `{path}`: {error}"))])
        })?;
        let (part, dir) = (self.root.find(&path.0), plan.dir.as_deref());
        let context = MergeContext {
            root: &plan.schema.shape,
            source_map: &self.source_map,
            naming: &plan.naming,
            limits: plan.limits,
            dir,
            home: self.home.as_deref(),
            keys: &[],
        };
        let options = MergeOptions { unknown, ..MergeOptions::default() };
        let (mut node, instances, mut found) =
            merge_part(context, options, shape, (part.cloned(), &path.0));
        // A value of this very type is merged already, with its defaults as they are. The merge
        // above has then only looked for unknown keys.
        let declared = plan.schema.shape.at(&path.0, &self.root.variants_along(&path.0));
        let is_same = |it: &Shape| it.type_id().is_some() && it.type_id() == shape.type_id();
        if let Some(part) = part.filter(|it| declared.is_some_and(is_same) && !it.is_none()) {
            node = part.clone();
            node.drop_unknown_keys();
            node.detach();
            node.forget_instances();
        }
        let value = bind(&mut node, &mut Binder::new(&path.0, &mut found, dir, instances));
        let mut diagnostics =
            Diagnostics::new(self.diagnostics.files.clone(), plan.limits.shown_problems);
        diagnostics.add(found, &self.source_map, &|path| plan.variables(path, &self.root));
        conclude(value, diagnostics, plan)
    }
}

/// Masks secrets, and the values of keys that the loaded type does not have.
impl fmt::Debug for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(f)
    }
}
