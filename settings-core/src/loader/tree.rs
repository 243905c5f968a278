//! The merged settings, before any type has had its say.

use std::ffi::OsString;
use std::fmt;
use std::sync::Arc;

use serde::de::DeserializeOwned;

use super::run::{Merged, conclude};
use super::{Plan, Settings};
use crate::bind::{Binder, de};
use crate::fault::Fault;
use crate::merge::{Surroundings, merge_part};
use crate::path::KeyPath;
use crate::place::Places;
use crate::report::{Error, Findings, Origin, Problem};
use crate::schema::{Shape, Unknown, check, probe};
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
    pub(crate) root: Value,
    pub(crate) places: Arc<Places>,
    pub(crate) findings: Findings,
    plan: Plan,
    home: Option<OsString>,
}

impl Tree {
    pub(super) fn new(mut merged: Merged<'_>) -> Result<Self, Error> {
        merged.tree.publish();
        if let Some((tree, mut binder)) = merged.binder() {
            binder.report_defects(tree);
        }
        let ((), findings) = conclude(Some(()), merged.findings())?;
        let Merged { plan, tree, places, home, .. } = merged;
        Ok(Self { root: tree, places: Arc::new(places), findings, plan: plan.clone(), home })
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
        let (value, findings) = self.read(&path.to_string(), shape, self.plan.unknown, S::bind)?;
        findings.print_warnings();
        Ok(value)
    }

    /// The whole tree.
    pub fn value(&self) -> &Value {
        &self.root
    }

    /// Where the value at `path` came from. `None` if there is none.
    pub fn origin(&self, path: impl fmt::Display) -> Option<Origin> {
        let path: KeyPath = path.to_string().parse().ok()?;
        Some(Origin::new(&self.places, self.root.find(&path.0)?.at))
    }

    /// What the sources warned of.
    pub fn warnings(&self) -> &[Problem] {
        &self.findings.warnings
    }

    fn read<U>(
        &self,
        path: &str,
        shape: &Shape,
        unknown: Option<Unknown>,
        bind: fn(&Value, &mut Binder<'_>) -> Option<U>,
    ) -> Result<(U, Findings), Error> {
        let plan = &self.plan;
        let path: KeyPath = path.parse().map_err(|error| {
            plan.refusal(vec![Fault::invalid(format!("cannot read `{path}`: {error}"))])
        })?;
        let part = self.root.find(&path.0).map_or(Value::absent(), Value::standalone);
        let dir = plan.dir.as_deref();
        let around = Surroundings {
            places: &self.places,
            limits: plan.limits,
            dir,
            home: self.home.as_deref(),
            keys: &[],
        };
        let mut faults = Vec::new();
        let part = merge_part(around, shape, part, &path.0, unknown, &mut faults);
        let value = bind(&part, &mut Binder::new(&path.0, &mut faults, dir, true));
        let mut findings = Findings::new(self.findings.files.clone(), plan.limits.shown_problems);
        findings.add(faults, &self.places, &|path| plan.variables(path));
        conclude(value, findings)
    }
}

/// Masks secrets, and the values of keys that the loaded type does not have.
impl fmt::Debug for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.root.fmt(f)
    }
}
