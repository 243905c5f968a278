//! What a source is told about the load, and where it puts what it read.

use std::fmt;
use std::path::{Path, PathBuf};

use super::disk::TriedFile;
use super::environment::{Environment, Variables};
use super::mount::Mounts;
use super::seen::{Seen, Supply};
use super::volume::Volumes;
use super::{Layer, Source, SourceError};
use crate::diagnostic::{Diagnostic, ProblemKind, Unknown};
use crate::input::{DEFAULTS, Input};
use crate::limits::{Budget, Limits};
use crate::schema::Schema;
use crate::schema::matcher::Matcher;
use crate::secrecy::Secrets;
use crate::span::{Level, SourceKind, SourceMap, Span};
use crate::text::Text;
use crate::value::{Value, sealed};

/// What stays the same through one load.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub matcher: Matcher<'a>,
    pub environment: &'a Environment,
    pub dir: Option<&'a Path>,
    pub stand_ins: &'a [(PathBuf, Vec<u8>)],
    #[cfg_attr(not(feature = "vault"), expect(dead_code, reason = "only Vault asks"))]
    pub watch_number: Option<u64>,
    pub limits: Limits,
    pub profiles: Profiles<'a>,
    pub interpolates: bool,
    /// Whether keys and variables that are not settings are wanted too, as in the untyped tree.
    pub keeps_unknown: bool,
    /// Stands in for every `unknown` attribute.
    pub unknown: Option<Unknown>,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Profiles<'a> {
    /// Whether the program has profiles at all. If not, `profile` is a key like any other.
    pub in_use: bool,
    /// The active ones as they were chosen, such as `eu,dev`.
    pub chosen: Option<&'a str>,
    /// Each of those, lowest first.
    pub active: &'a [&'a str],
    pub declared: &'a [&'a str],
}

impl Profiles<'_> {
    /// The position of a profile among the active ones.
    pub fn rank(&self, name: &str) -> Option<usize> {
        self.active.iter().position(|&it| it == name)
    }
}

impl Request<'_> {
    pub fn resolve(&self, path: &Path) -> PathBuf {
        self.dir.map_or_else(|| path.to_owned(), |dir| dir.join(path))
    }
}

/// All that the sources of one load gave.
#[derive(Clone)]
pub(crate) struct Gathered {
    /// What to merge, lowest first.
    pub inputs: Vec<Input>,
    /// The number of the last layer begun.
    pub layer: u32,
    pub has_references: bool,
    pub has_aliases: bool,
    /// Whether a `[DEFAULT]` has filled some sections.
    pub has_inherited: bool,
    pub source_map: SourceMap,
    pub diagnostics: Vec<Diagnostic>,
    pub files: Vec<TriedFile>,
    pub variables: Variables,
    /// The variables that were meant for these settings and match none.
    pub unknown_variables: Vec<(Text, Span)>,
    pub budget: Budget,
    pub profile: Option<String>,
    /// The ranks of the active profiles that have a file or a table.
    pub matched_profiles: Vec<usize>,
    /// What was found at each path, if the load is one that will be repeated when that changes.
    pub seen: Option<Vec<Seen>>,
    /// How many of the diagnostics are from the dotenv files, which are read first.
    pub dotenv_diagnostics: usize,
    /// In such a load, what each source gave.
    pub supplies: Vec<Supply>,
    pub volumes: Volumes,
    /// What pipes and devices gave, for when the load reads them again.
    pub streams: Vec<(PathBuf, Vec<u8>)>,
    /// Where the files keep their settings, if the load comes before an edit.
    pub mounts: Option<Mounts>,
    /// What opens encrypted values.
    pub keys: Vec<sealed::Key>,
}

/// A source's view of the load in progress.
pub struct Context<'a> {
    pub(crate) request: Request<'a>,
    pub(crate) gathered: Gathered,
    pub(super) level: Level,
    pub(super) files_read: usize,
    /// While a file and its overlays are read: the rank of the profile whose turn it is.
    pub(super) profile_at_hand: Option<usize>,
    /// The tables of profiles whose turn has not come, each with its profile's rank.
    pub(super) profile_tables: Vec<(usize, Value)>,
    /// The file that was read last, if it was an overlay.
    pub(super) last_overlay: Option<PathBuf>,
    /// What the source being read has done, if that is to be replayed.
    pub(super) calls: Option<Vec<Call>>,
    /// Warnings of the source being read; they get its name when it is done.
    warnings: Vec<String>,
}

/// A source's call of a method of its [`Context`].
#[cfg_attr(
    not(all(feature = "edit", any(feature = "cli", feature = "watch"))),
    expect(dead_code, reason = "only the writer replays")
)]
pub(super) enum Call {
    Add(Layer),
    Var(String),
    Warn(String),
}

impl Context<'_> {
    /// Adds a layer, over those added before.
    pub fn add(&mut self, layer: Layer) {
        self.calls.iter_mut().for_each(|calls| calls.push(Call::Add(layer.copy())));
        layer.add_to(self);
    }

    /// A variable of the loader's environment or, failing that, of its dotenv files. An empty one
    /// counts as not set. Asking for a variable keeps it from being reported as unknown.
    ///
    /// # Errors
    ///
    /// If the variable is not valid Unicode, or holds a reference that cannot be expanded.
    pub fn var(&mut self, name: &str) -> Result<Option<String>, SourceError> {
        self.calls.iter_mut().for_each(|calls| calls.push(Call::Var(name.to_owned())));
        let Some(value) = self.gathered.variables.get_for_loader(name) else { return Ok(None) };
        match value.defect() {
            Some(diagnostic) => Err(format!("{name}: {}", diagnostic.message).into()),
            None => Ok(value.as_str().filter(|text| !text.is_empty()).map(str::to_owned)),
        }
    }

    /// `path` as the loader would open it: a relative one starts from [`Loader::dir`](crate::Loader::dir).
    pub fn resolve(&self, path: impl AsRef<Path>) -> PathBuf {
        self.request.resolve(path.as_ref())
    }

    /// The active profile. Several are joined by commas, as in `eu,dev`.
    pub fn profile(&self) -> Option<&str> {
        self.request.profiles.chosen
    }

    /// Each active profile. A later one wins.
    pub fn profiles(&self) -> &[&str] {
        self.request.profiles.active
    }

    /// The limits of this load.
    pub fn limits(&self) -> &Limits {
        &self.request.limits
    }

    /// The description of the type being loaded.
    pub fn schema(&self) -> &Schema {
        self.request.matcher.schema
    }

    /// Adds a warning to the load's report. It is shown as it is, so it must hold no secret.
    pub fn warn(&mut self, message: impl Into<String>) {
        let message = message.into();
        self.calls.iter_mut().for_each(|calls| calls.push(Call::Warn(message.clone())));
        self.warnings.push(message);
    }
}

impl Gathered {
    pub fn new(variables: Variables, limits: Limits) -> Self {
        Self {
            inputs: Vec::new(),
            layer: DEFAULTS,
            has_references: false,
            has_aliases: false,
            has_inherited: false,
            source_map: SourceMap::new(),
            diagnostics: Vec::new(),
            files: Vec::new(),
            variables,
            unknown_variables: Vec::new(),
            budget: Budget::new(limits),
            profile: None,
            matched_profiles: Vec::new(),
            seen: None,
            dotenv_diagnostics: 0,
            supplies: Vec::new(),
            volumes: Volumes::default(),
            streams: Vec::new(),
            mounts: None,
            keys: Vec::new(),
        }
    }

    /// Whether a variable whose name has this `start` may have a lower file's value by accident: a
    /// dotenv file could not be read, or a line of one that has such a name.
    #[cfg(feature = "vault")]
    pub fn may_have_lost(&self, start: &str) -> bool {
        let line = |span: Span| {
            let (before, after) =
                self.source_map.document(span)?.text.split_at_checked(span.offset as usize)?;
            Some(format!("{}{}", before.rsplit('\n').next()?, after.split('\n').next()?))
        };
        self.diagnostics.iter().take(self.dotenv_diagnostics).any(|it| {
            !it.is_warning
                || it.kind == ProblemKind::Syntax
                    && it.span.and_then(line).is_some_and(|it| it.contains(start))
        })
    }

    pub fn add_inputs(&mut self, inputs: Vec<Input>) {
        if self.inputs.is_empty() { self.inputs = inputs } else { self.inputs.extend(inputs) }
    }
}

impl<'a> Context<'a> {
    pub(crate) fn new(request: Request<'a>, gathered: Gathered) -> Self {
        Self {
            request,
            gathered,
            level: Level::Defaults,
            files_read: 0,
            profile_at_hand: None,
            profile_tables: Vec::new(),
            last_overlay: None,
            calls: None,
            warnings: Vec::new(),
        }
    }

    /// Reads one source, and gives its inputs, lowest first.
    pub(crate) fn read(&mut self, level: Level, source: &dyn Source) -> Vec<Input> {
        if self.gathered.seen.is_some() {
            self.gathered.supplies.push(Supply { source: source.name(), parts: Vec::new() });
        }
        self.call(level, source, |context| source.read(context));
        self.gathered.volumes.check();
        std::mem::take(&mut self.gathered.inputs)
    }

    /// Calls one of a source's methods, and reports its error and its warnings.
    pub(crate) fn call(
        &mut self,
        level: Level,
        source: &dyn Source,
        method: impl FnOnce(&mut Self) -> Result<(), SourceError>,
    ) {
        self.level = level;
        let failure = method(self).err().map(|error| {
            let causes =
                std::iter::successors(Some(&*error as &dyn std::error::Error), |it| it.source());
            let mut parts: Vec<String> = Vec::new();
            for cause in causes.take(16).map(ToString::to_string) {
                // Many errors repeat their cause in their own text.
                if !parts.iter().any(|part| part.contains(&cause)) {
                    parts.push(cause);
                }
            }
            Diagnostic::new(ProblemKind::Source, "could not be read")
                .quoting(&parts.join(": "), &Secrets::default())
        });
        let warnings = std::mem::take(&mut self.warnings).into_iter();
        for diagnostic in
            warnings.map(|it| Diagnostic::new(ProblemKind::Source, it).warning()).chain(failure)
        {
            let at = self.add_source(SourceKind::Named(source.name()));
            self.report(diagnostic.at(at));
        }
    }

    pub(crate) fn begin_layer(&mut self) -> u32 {
        self.gathered.layer += 1;
        self.gathered.layer
    }

    pub(crate) fn add_source(&mut self, kind: SourceKind) -> Span {
        self.gathered.source_map.add(kind, self.level)
    }

    pub(crate) fn report(&mut self, diagnostic: Diagnostic) {
        self.gathered.diagnostics.push(diagnostic);
    }
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("profile", &self.profile()).finish_non_exhaustive()
    }
}
