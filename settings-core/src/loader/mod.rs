//! Runs the stages: reads the sources, merges, binds and reports.

mod gather;
mod plan;
mod profile;
mod run;
mod settings;
mod tree;

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use plan::Plan;
pub use settings::Settings;
pub use tree::Tree;

use crate::bind::{Bind, serde_root};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::limits::Limits;
use crate::report::{Diagnostics, Error, Report};
use crate::schema::{Unknown, naming};
use crate::source::environment::Environment;
use crate::source::{File, SecretsDir, SecretsDirEnv, Source};
use crate::span::Level;
#[cfg(feature = "watch")]
pub(crate) use run::Merged;
pub(crate) use run::Purpose;

/// Loads a `T`, from the sources in its attributes and any that are added here.
///
/// Each source has a [`Level`], and a higher level wins whatever the order of the calls. Nothing is
/// read until a load, and a loader can load any number of times.
///
/// ```
/// use settings_core::Settings;
///
/// #[derive(Settings)]
/// #[settings(prefix = "APP")]
/// struct Config {
///     host: String,
///     port: u16,
/// }
///
/// let config = Config::loader()
///     .env([("APP_PORT", "9000")])
///     .text("base.json", r#"{"host": "db", "port": 5432}"#)
///     .optional_file("local.toml")
///     .load()?;
/// assert_eq!((config.host.as_str(), config.port), ("db", 9000));
/// # Ok::<(), settings_core::Error>(())
/// ```
#[must_use = "a loader reads nothing until it is told to load"]
pub struct Loader<T> {
    pub(crate) plan: Plan,
    pub(crate) bind: Bind<T>,
}

impl<T: Settings> Loader<T> {
    pub(crate) fn new() -> Self {
        Self { plan: Plan::new(T::schema()), bind: T::bind }
    }
}

impl<T: DeserializeOwned + 'static> Loader<T> {
    /// A loader for a type that has only `Deserialize`. A file gives it the value that the toml,
    /// serde_json or serde_yaml crate would.
    ///
    /// ```
    /// use std::collections::BTreeMap;
    /// use settings_core::Loader;
    ///
    /// // Or any struct that derives `Deserialize`.
    /// type Ports = BTreeMap<String, u16>;
    ///
    /// let loader = Loader::serde().prefix("APP").optional_file("config.toml");
    /// let ports: Ports = loader.env([("APP_HTTP", "80")]).load()?;
    /// assert_eq!(ports["http"], 80);
    /// # Ok::<(), settings_core::Error>(())
    /// ```
    pub fn serde() -> Self {
        Self { plan: Plan::new(serde_root::schema::<T>()), bind: serde_root::bind }
    }
}

impl<T> Loader<T> {
    /// Loads the settings, and writes any warnings to standard error, since no logger is up yet.
    ///
    /// # Errors
    ///
    /// With everything that is wrong.
    pub fn load(&self) -> Result<T, Error> {
        let (value, diagnostics) = self.plan.merge(Purpose::Value).bind(self.bind)?;
        diagnostics.print_warnings();
        Ok(value)
    }

    /// As [`load`](Self::load), but on an error it prints the report and exits with status 78.
    pub fn load_or_exit(&self) -> T {
        self.load().unwrap_or_else(|error| error.exit())
    }

    /// Loads the settings, with where each came from and the warnings. It prints nothing.
    ///
    /// # Errors
    ///
    /// With everything that is wrong.
    pub fn load_with_report(&self) -> Result<(T, Report), Error> {
        self.plan.merge(Purpose::Report).into_value_and_report(self.bind)
    }

    /// Merges the sources without binding them to `T`. Keys that `T` does not have are kept, and
    /// nothing is missing. It prints nothing.
    ///
    /// # Errors
    ///
    /// If a source cannot be read, or a value is broken whatever its type.
    pub fn tree(&self) -> Result<Tree, Error> {
        let mut merged = self.plan.merge(Purpose::Tree);
        if let Some((tree, mut binder)) = merged.binder() {
            binder.mask_hidden_keys(tree, self.bind);
        }
        Tree::new(merged)
    }

    /// Loads each profile that the `profiles` attribute declares, and writes any warnings to
    /// standard error.
    ///
    /// # Errors
    ///
    /// With the problems of all profiles, or if none is declared.
    pub fn load_profiles(&self) -> Result<BTreeMap<String, T>, Error> {
        let (loaded, diagnostics) = self.load_each_profile();
        if !diagnostics.problems.is_empty() {
            return Err(Error(Box::new(diagnostics)));
        }
        diagnostics.print_warnings();
        Ok(loaded)
    }

    pub(crate) fn load_each_profile(&self) -> (BTreeMap<String, T>, Diagnostics) {
        let mut plan = self.plan.clone();
        plan.environment.get_or_insert_with(|| Arc::new(Environment::of_process()));
        let mut all = Diagnostics::new(Vec::new(), plan.limits.shown_problems);
        let mut loaded = BTreeMap::new();
        let declared = plan.schema.options.profiles;
        if declared.is_empty() {
            let diagnostic = Diagnostic::new(ProblemKind::Declaration, "no profiles are declared");
            all = plan.diagnostics_of(vec![
                diagnostic.hint("list them with #[settings(profiles = [..])]"),
            ]);
        }
        for &profile in declared {
            plan.profile = Some(profile.to_owned());
            match plan.merge(Purpose::Value).bind(self.bind) {
                Ok((value, diagnostics)) => {
                    loaded.insert(profile.to_owned(), value);
                    all.add_profile(profile, diagnostics);
                }
                Err(error) => all.add_profile(profile, *error.0),
            }
        }
        (loaded, all)
    }

    /// Adds a file that must exist, in the format that its extension names.
    pub fn file(self, path: impl Into<PathBuf>) -> Self {
        self.source(File::new(path))
    }

    /// Adds a file that may be absent. One that is there and wrong is still an error.
    pub fn optional_file(self, path: impl Into<PathBuf>) -> Self {
        self.source(File::new(path).optional())
    }

    /// Adds a file that is part of the program. `name` gives its format, and stands in reports.
    pub fn text(self, name: impl Into<String>, text: impl Into<String>) -> Self {
        self.source(File::embedded(name, text))
    }

    /// Adds a dotenv file of any name, which may be absent.
    pub fn dotenv(self, path: impl Into<PathBuf>) -> Self {
        self.source(plan::dotenv(path))
    }

    /// Adds a folder with one file for each setting, which may be absent.
    pub fn secrets_dir(self, path: impl Into<PathBuf>) -> Self {
        self.source(SecretsDir(path.into()))
    }

    /// Adds the secrets folder that a variable names, as systemd's `CREDENTIALS_DIRECTORY` does. If
    /// the variable is not set there is none.
    pub fn secrets_dir_env(self, variable: impl Into<String>) -> Self {
        self.source(SecretsDirEnv(variable.into()))
    }

    /// Adds a source at its own level.
    pub fn source(self, source: impl Source) -> Self {
        self.source_at(source.level(), source)
    }

    /// Adds a source at the level given.
    pub fn source_at(mut self, level: Level, source: impl Source) -> Self {
        self.plan.add(level, Arc::new(source));
        self
    }

    /// Sets one setting, at [`Level::Overrides`]. `None` clears an `Option`.
    pub fn set(mut self, path: impl fmt::Display, value: impl Serialize) -> Self {
        self.plan.overrides.set(&path.to_string(), value);
        self
    }

    /// Stands in for the process's environment everywhere: for settings, references, profiles and
    /// discovery. It replaces any given before.
    pub fn env<K: AsRef<OsStr>, V: AsRef<OsStr>>(
        mut self,
        pairs: impl IntoIterator<Item = (K, V)>,
    ) -> Self {
        let pairs = pairs
            .into_iter()
            .map(|(name, value)| (name.as_ref().to_owned(), value.as_ref().to_owned()));
        self.plan.environment = Some(Arc::new(Environment::new(pairs.collect())));
        self
    }

    /// Sets what relative paths start from, in place of the working folder.
    pub fn dir(mut self, path: impl Into<PathBuf>) -> Self {
        self.plan.dir = Some(path.into());
        self
    }

    /// Overrides the `prefix` attribute. An empty prefix is none.
    pub fn prefix(mut self, prefix: impl AsRef<str>) -> Self {
        self.plan.naming.to_mut().prefix = naming::stem(prefix.as_ref());
        self
    }

    /// Overrides the `delimiter` attribute.
    pub fn delimiter(mut self, delimiter: impl Into<String>) -> Self {
        self.plan.naming.to_mut().delimiter = delimiter.into();
        self
    }

    /// Says that a variable is not ours: it sets nothing, and gets no warning. A final `*` stands
    /// for any ending. It adds to the `ignore_env` attributes.
    pub fn ignore_env(mut self, name: impl Into<String>) -> Self {
        self.plan.naming.to_mut().ignored.push(name.into());
        self
    }

    /// Chooses the profile, whatever `profile_env` and `default_profile` say. Of several, as in
    /// `"eu,dev"`, the later wins.
    pub fn profile(mut self, name: impl Into<String>) -> Self {
        self.plan.profile = Some(name.into());
        self
    }

    /// Overrides every `unknown` attribute.
    pub fn unknown(mut self, unknown: Unknown) -> Self {
        self.plan.unknown = Some(unknown);
        self
    }

    /// Sets the limits.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.plan.limits = limits.capped();
        self
    }

    /// Sets which levels are read, lowest first. The defaults in attributes always apply, below all.
    pub fn levels(mut self, levels: impl IntoIterator<Item = Level>) -> Self {
        self.plan.levels = levels.into_iter().collect::<Vec<_>>().into();
        self
    }
}

impl<T> Clone for Loader<T> {
    fn clone(&self) -> Self {
        Self { plan: self.plan.clone(), bind: self.bind }
    }
}

impl<T> fmt::Debug for Loader<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sources = self.plan.ordered_sources();
        let names: Vec<String> =
            sources.iter().map(|(_, it)| crate::secrecy::sanitise(&it.name())).collect();
        f.debug_struct("Loader")
            .field("settings", &self.plan.schema.name())
            .field("sources", &names)
            .finish_non_exhaustive()
    }
}
