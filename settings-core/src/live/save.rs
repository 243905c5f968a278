//! Writes the changes made at run time to a file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Live;
use super::changes::Runtime;
use super::state::{self, Next, Version};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::edit::{self, Document};
use crate::format;
use crate::loader::Plan;
use crate::path::KeyPath;
use crate::report::{Error, Report};
use crate::schema::PROFILE;
use crate::secrecy;
use crate::source::real_path;
use crate::value::Value;

#[derive(Default)]
pub(super) struct Saving {
    autosave: Option<PathBuf>,
    /// What each file had under each key that was written, to put back when the change is unset.
    replaced: Vec<Replaced>,
}

#[derive(Clone)]
struct Replaced {
    file: PathBuf,
    key: KeyPath,
    value: Option<Value>,
}

/// The changes that a [save](Live::save) has not made lasting.
#[derive(Clone, Debug, Default)]
pub struct Saved {
    secrets: Vec<KeyPath>,
    overridden: Vec<KeyPath>,
}

impl Saved {
    /// The changes that were not written, because they are secret.
    pub fn secrets(&self) -> &[KeyPath] {
        &self.secrets
    }

    /// Those that were written, but that a higher source would hide after a restart. If the loader
    /// does not read the file, that is all of them.
    pub fn overridden(&self) -> &[KeyPath] {
        &self.overridden
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        let secrets =
            self.secrets.iter().map(|path| (path, "is secret, so its change was not saved"));
        let overridden = self
            .overridden
            .iter()
            .map(|path| (path, "was saved, but after a restart another source wins"));
        let warning = |(path, message): (&KeyPath, &str)| {
            Diagnostic::new(ProblemKind::Source, message).path(&path.0).warning()
        };
        secrets.chain(overridden).map(warning).collect()
    }
}

impl<T: Send + Sync + 'static> Live<T> {
    /// Writes what was set at run time to a file, and keeps all else in it. Nothing that came from
    /// a variable, a flag or any other source is written. A relative path starts from the loader's
    /// folder, and a file that does not exist is made.
    ///
    /// A change that was saved and has been unset since is taken out again. Secrets are never
    /// written. The result lists those, and so do the report's warnings.
    ///
    /// # Errors
    ///
    /// If the file cannot be edited, or would not load. It is then as it was.
    pub fn save(&self, file: impl AsRef<Path>) -> Result<Saved, Error> {
        self.alone(|state| {
            let file = located(&state.version.plan, file.as_ref());
            let (next, saved) =
                state.saving.write(&file, &state.version, &state.version.runtime)?;
            self.adopt(state, next);
            Ok(saved)
        })
    }

    /// [Saves](Self::save) now, and as part of each later change: one that cannot be saved is not
    /// made.
    ///
    /// # Errors
    ///
    /// If this first save fails. Later changes are then not saved.
    pub fn autosave(&self, file: impl AsRef<Path>) -> Result<(), Error> {
        self.alone(|state| {
            let file = located(&state.version.plan, file.as_ref());
            let (next, _) = state.saving.write(&file, &state.version, &state.version.runtime)?;
            state.saving.autosave = Some(file);
            self.adopt(state, next);
            Ok(())
        })
    }

    /// Stops saving each change.
    pub fn stop_autosave(&self) {
        self.alone(|state| state.saving.autosave = None);
    }
}

fn located(plan: &Plan, file: &Path) -> PathBuf {
    real_path(&plan.dir.as_deref().unwrap_or(Path::new("")).join(file))
}

enum Failure {
    Unsaved(String),
    Load(Error),
}

impl From<edit::Error> for Failure {
    fn from(error: edit::Error) -> Self {
        Self::Unsaved(error.to_string())
    }
}

impl Saving {
    /// With autosave on: saves `runtime`, and gives the version that has it.
    pub fn autosave<T>(
        &mut self,
        current: &Version<T>,
        runtime: &Runtime,
    ) -> Result<Option<Next<T>>, Error> {
        let Some(file) = self.autosave.clone() else { return Ok(None) };
        self.write(&file, current, runtime).map(|(next, _)| Some(next))
    }

    /// Saves if the settings load with the new text. Gives that load, and what will not last.
    fn write<T>(
        &mut self,
        file: &Path,
        current: &Version<T>,
        runtime: &Runtime,
    ) -> Result<(Next<T>, Saved), Error> {
        let plan = &current.plan;
        // The changes are checked first, so that an error in one does not point into the file.
        let checked =
            current.next(plan, Arc::clone(&current.sources), runtime.clone())?.if_allowed()?;
        let is_secret = |(path, value): &&(KeyPath, Value)| {
            let is_masked = &mut |node: &Value| {
                node.is_secret() || node.as_str().is_some_and(|it| secrecy::mask_parts(it) != it)
            };
            plan.schema.find(path).is_ok_and(|setting| setting.is_secret())
                || value.any(is_masked)
                || checked
                    .version
                    .report
                    .root
                    .find(&path.0)
                    .is_some_and(|node| node.to_value().any(is_masked))
        };
        let (secrets, plain): (Vec<_>, Vec<_>) = runtime.0.iter().partition(is_secret);
        let paths = || plain.iter().map(|(path, _)| path);
        let mut saved = Saved {
            secrets: secrets.iter().map(|(path, _)| path.clone()).collect(),
            ..Saved::default()
        };
        let unsaved = Runtime(secrets.into_iter().cloned().collect());

        let mut next = None;
        let mut check = |text: &str| {
            let mut trial = plan.clone();
            trial.stand_ins.push((file.to_owned(), text.into()));
            // Taking back the last change may leave the file empty, and that is meant.
            let sources = Arc::new(state::read(&trial, Some(&current.sources), Some(file)));
            let load = |runtime: &Runtime| {
                current.next(plan, Arc::clone(&sources), runtime.clone()).map_err(Failure::Load)
            };
            let (now, restarted) = (load(runtime)?, load(&unsaved)?.version.report);
            let differs = |report: &Report, path: &KeyPath| {
                let value = |report: &Report| report.root.find(&path.0).map(|it| it.to_value());
                value(report) != value(&checked.version.report)
            };
            if let Some(path) = paths().find(|path| differs(&now.version.report, path)) {
                return Err(Failure::Unsaved(format!(
                    "cannot save {path}: it is merged with what the file has there"
                )));
            }
            saved.overridden = paths().filter(|path| differs(&restarted, path)).cloned().collect();
            next = Some(now);
            Ok(())
        };
        let outcome = self
            .edit(file, current, &plain)
            .and_then(|(mut document, replaced)| document.save_if(&mut check).map(|()| replaced));
        self.replaced = outcome.map_err(|failure| match failure {
            Failure::Load(error) => error,
            Failure::Unsaved(message) => {
                plan.refusal(vec![Diagnostic::new(ProblemKind::Source, message)])
            }
        })?;
        let mut next = next.unwrap_or(checked);
        let warnings = plan.diagnostics_of(saved.warnings()).warnings;
        Arc::make_mut(&mut next.version.report).diagnostics.warnings.extend(warnings);
        Ok((next, saved))
    }

    /// The file with what was written before taken back, and `changes` made; and what they replace.
    fn edit<T>(
        &self,
        file: &Path,
        current: &Version<T>,
        changes: &[&(KeyPath, Value)],
    ) -> Result<(Document, Vec<Replaced>), Failure> {
        let plan = &current.plan;
        let interpolates = plan.schema.options.interpolate;
        let options = Document::options().create(true).exact_keys(true);
        let mut document = options.interpolate(interpolates).open(file)?;
        let holds_variables = format::for_path(file).is_ok_and(|format| format.holds_variables());
        let tree = document.root();
        let profile_table =
            current.report.profile().map(|name| KeyPath::root().key(PROFILE).key(name));
        let key_of =
            |path: &KeyPath| match plan.variables(path, &current.report.root).into_iter().next() {
                Some(variable) if holds_variables => KeyPath::root().key(variable),
                // The active profile's table would hide a value at the top.
                _ => match profile_table
                    .as_ref()
                    .map(|table| plan.schema.path_in_file(&tree, table, path))
                {
                    Some((key, Some(_))) => key,
                    _ => plan.schema.path_in_file(&tree, &KeyPath::root(), path).0,
                },
            };
        let keys: Vec<KeyPath> = changes.iter().map(|(path, _)| key_of(path)).collect();

        let mut replaced = self.replaced.clone();
        for undone in replaced
            .extract_if(.., |it| it.file == file && !keys.contains(&it.key))
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
        {
            match undone.value {
                Some(value) => document.set_exactly(&undone.key, value, &[])?,
                None => _ = document.unset_exactly(&undone.key, &[])?,
            }
        }
        for (key, (_, value)) in keys.into_iter().zip(changes) {
            let before = document.get(&key).ok().flatten();
            document.set_exactly(&key, value.clone(), &[])?;
            if !replaced.iter().any(|it| it.file == file && it.key == key) {
                // A reference could not be put back as one.
                let is_reference =
                    &mut |node: &Value| node.as_str().is_some_and(|text| text.contains("${"));
                if (holds_variables || interpolates)
                    && before.as_ref().is_some_and(|it| it.any(is_reference))
                {
                    let message =
                        format!("cannot save {key}: {} has a reference there", file.display());
                    return Err(Failure::Unsaved(message));
                }
                replaced.push(Replaced { file: file.to_owned(), key, value: before });
            }
        }
        Ok((document, replaced))
    }
}
