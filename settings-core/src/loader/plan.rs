//! All that a loader has been told, without its type.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use crate::diagnostic::Diagnostic;
use crate::format::Dotenv;
use crate::limits::Limits;
use crate::node::Node;
use crate::path::KeyPath;
use crate::report::{Diagnostics, Error};
use crate::schema::attributes::SourceAttr;
use crate::schema::naming::Naming;
use crate::schema::{Schema, Unknown};
use crate::source::environment::Environment;
use crate::source::{
    Discovery, File, Overrides, ProcessVariables, SecretsDir, SecretsDirEnv, Source,
};
use crate::span::{Level, SourceMap};

#[derive(Clone)]
pub(crate) struct Plan {
    pub schema: &'static Schema,
    pub sources: Vec<(Level, Arc<dyn Source>)>,
    /// The calls of `set` since the last source was added at their level.
    pub overrides: Overrides,
    /// The command line, which a later call of `args` replaces.
    pub arguments: Option<Arc<dyn Source>>,
    /// Bytes to read in place of files on disk, to check an edit before it is saved.
    pub stand_ins: Vec<(PathBuf, Vec<u8>)>,
    /// Tells the loads of one `Live` from those of another that shares its sources.
    pub watch_number: Option<u64>,
    pub naming: Cow<'static, Naming>,
    pub environment: Option<Arc<Environment>>,
    pub dir: Option<PathBuf>,
    pub profile: Option<String>,
    pub unknown: Option<Unknown>,
    pub limits: Limits,
    pub levels: Cow<'static, [Level]>,
}

pub(super) fn dotenv(path: impl Into<PathBuf>) -> File {
    File::new(path).format(Dotenv).optional()
}

impl Plan {
    pub fn new(schema: &'static Schema) -> Self {
        let source = |attr: &SourceAttr| -> Arc<dyn Source> {
            match *attr {
                SourceAttr::App(name) => Arc::new(Discovery(name)),
                SourceAttr::File(path) => Arc::new(File::new(path)),
                SourceAttr::OptionalFile(path) => Arc::new(File::new(path).optional()),
                SourceAttr::FileEnv(variable) => Arc::new(File::named_by(variable)),
                SourceAttr::Dotenv(path) => Arc::new(dotenv(path)),
                SourceAttr::SecretsDir(path) => Arc::new(SecretsDir(path.into())),
                SourceAttr::SecretsDirEnv(variable) => Arc::new(SecretsDirEnv(variable.into())),
            }
        };
        Self {
            schema,
            sources: schema
                .options
                .sources
                .iter()
                .map(source)
                .map(|source| (source.level(), source))
                .collect(),
            overrides: Overrides::default(),
            arguments: None,
            stand_ins: Vec::new(),
            watch_number: None,
            naming: Cow::Borrowed(&schema.options.naming),
            environment: None,
            dir: None,
            profile: None,
            unknown: None,
            limits: Limits::default(),
            levels: Cow::Borrowed(&Level::ALL),
        }
    }

    pub fn add(&mut self, level: Level, source: Arc<dyn Source>) {
        if level == Level::Overrides && !self.overrides.is_empty() {
            self.sources.push((level, Arc::new(std::mem::take(&mut self.overrides))));
        }
        self.sources.push((level, source));
    }

    /// The sources to read, lowest first.
    pub fn ordered_sources(&self) -> Vec<(Level, &dyn Source)> {
        let added = self.sources.iter().map(|(level, source)| (*level, &**source));
        let set = (!self.overrides.is_empty())
            .then_some((Level::Overrides, &self.overrides as &dyn Source));
        let mut sources: Vec<(Level, &dyn Source)> =
            [(Level::Env, &ProcessVariables as &dyn Source)]
                .into_iter()
                .chain(self.arguments.as_deref().map(|source| (Level::Args, source)))
                .chain(added)
                .chain(set)
                .collect();
        let rank = |level: Level| self.levels.iter().rposition(|&known| known == level);
        sources.retain(|&(level, _)| rank(level).is_some());
        sources.sort_by_key(|&(level, _)| rank(level));
        sources
    }

    /// The variables that would set a setting, if variables are read at all. `tree` says which
    /// variants are chosen.
    pub fn variables(&self, path: &KeyPath, tree: &Node) -> Vec<String> {
        let is_read = self.levels.iter().any(|level| matches!(level, Level::Env | Level::Dotenv));
        if is_read {
            self.naming.variables(&self.schema.shape, &path.0, &tree.variants_along(&path.0))
        } else {
            Vec::new()
        }
    }

    /// The error for diagnostics that have no place.
    pub fn refusal(&self, diagnostics: Vec<Diagnostic>) -> Error {
        Error(Box::new(self.diagnostics_of(diagnostics)))
    }

    /// The diagnostics for diagnostics that have no place.
    pub fn diagnostics_of(&self, found: Vec<Diagnostic>) -> Diagnostics {
        let mut diagnostics = Diagnostics::new(Vec::new(), self.limits.shown_problems);
        diagnostics.add(found, &SourceMap::new(), &|path| self.variables(path, &Node::unset()));
        diagnostics
    }
}
