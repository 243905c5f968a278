//! `set` and `unset`: edits that are checked before they are saved.

mod files;
mod guard;
mod set;
mod spot;
mod unset;
mod value;

use std::sync::Arc;

use self::files::{File, Files, holds_variables};
pub(super) use self::set::set;
pub(super) use self::unset::unset;
use super::action::Edit;
use super::best_effort::{BestEffort, Load, concerns, counted};
use super::output::{Failure, Output};
use crate::edit::{self, Document};
use crate::loader::Plan;
use crate::path::KeyPath;
use crate::report::{Diagnostics, Error, Problem};
use crate::secrecy::sanitise;
use crate::source::{self, Context, Layer, Source, SourceError};
use crate::{Level, ProblemKind, Value};

const NEW_VALUE: &str = "the new value";

impl From<edit::Error> for Failure {
    fn from(error: edit::Error) -> Self {
        Self::Other(error.to_string())
    }
}

/// An edit in the making, and the settings as they were before it.
struct Change<'a> {
    plan: &'a Plan,
    load: Load,
    edit: &'a Edit,
    /// The file that the operator named.
    file: Option<File>,
    before: BestEffort,
}

impl<'a> Change<'a> {
    fn new(plan: &'a Plan, load: Load, edit: &'a Edit) -> Result<Self, Failure> {
        let before = BestEffort::as_set(plan, load);
        // No edit mends these, and with them no edit can be checked.
        let is_fatal = |it: &Problem| {
            it.kind() == ProblemKind::Declaration
                || it.kind() == ProblemKind::Profile && edit.is_for_profile
        };
        if let Some(error) = before.error.clone().filter(|it| it.problems().iter().any(is_fatal)) {
            return Err(error.into());
        }
        let file = edit.file.as_deref().map(|name| File::named(plan, name));
        let change = Self { plan, load, edit, file, before };
        let is_shared =
            |it: &&File| holds_variables(&it.path) && !change.files().is_overlay(&it.path);
        if let Some(file) = change.file.as_ref().filter(|it| edit.is_for_profile && is_shared(it)) {
            let (name, profile) = (&file.name, change.before.report.profile().unwrap_or_default());
            return Err(Failure::Usage(sanitise(&format!(
                "{name} serves every profile; name {name}.{profile}, or leave out --profile"
            ))));
        }
        Ok(change)
    }

    fn files(&self) -> Files<'_> {
        let is_for_profile = self.edit.is_for_profile;
        Files { plan: self.plan, loaded: &self.before, is_for_profile, only: self.file.as_ref() }
    }

    fn open(&self, file: &File, may_create: bool) -> Result<Document, Failure> {
        let interpolates = self.plan.schema.options.interpolate;
        Ok(Document::options().create(may_create).interpolate(interpolates).open(&file.path)?)
    }

    /// Checks the value on top of every source, since one that is hidden is never read.
    fn check_value(&self, path: &KeyPath, value: &Value) -> Result<(), Failure> {
        let mut plan = self.plan.clone();
        plan.levels.to_mut().push(Level::Overrides);
        plan.add(Level::Overrides, Arc::new(NewValue(path.clone(), value.clone())));
        let Err(error) = (self.load)(&plan) else { return Ok(()) };
        // A rule on what holds the setting may be about its other settings.
        let is_own = |it: &&Problem| {
            (it.path().starts_with(path) || it.kind() == ProblemKind::Invalid)
                && it.origin().is_some_and(|origin| origin.to_string() == NEW_VALUE)
        };
        self.refuse(error.problems().iter().filter(is_own), "")
    }

    /// Saves the document unless it makes matters worse or fails `check`, and gives the settings
    /// as they then are.
    fn save(
        &self,
        document: &mut Document,
        file: &File,
        path: &KeyPath,
        check: &dyn Fn(&BestEffort) -> Result<(), Failure>,
        output: &mut Output,
    ) -> Result<BestEffort, Failure> {
        let diagnostics = &self.before.report.diagnostics;
        let is_read =
            diagnostics.files.iter().chain(&diagnostics.unlisted).any(|it| file.is(&it.path));
        let mut plan = self.plan.clone();
        if !is_read {
            let level = if holds_variables(&file.path) { Level::Dotenv } else { Level::Files };
            plan.add(level, Arc::new(source::File::new(&file.name)));
        }
        let mut judge = |text: &str| {
            plan.stand_ins = vec![(file.path.clone(), text.into())];
            let after = BestEffort::as_set(&plan, self.load);
            self.judge(&after, path)?;
            check(&after)?;
            Ok::<_, Failure>(after)
        };
        // Judged before the file is locked, since a load may wait on a remote source.
        let mut after = judge(document.text())?;
        let judged = document.text().to_owned();
        document.save_if(|text| {
            // Another writer may have changed the file since it was opened.
            if text != judged {
                after = judge(text)?;
            }
            Ok::<(), Failure>(())
        })?;

        if !is_read {
            output
                .err
                .note("warning", format!("the program does not read {} now", sanitise(&file.name)));
        }
        let is_own = |it: &&Problem| !path.is_root() && concerns(it, path);
        after.report.warnings().iter().filter(is_own).for_each(|it| output.err.note("warning", it));
        if !after.problems().is_empty() {
            let count = counted(after.problems().len());
            output.err.note("warning", format!("the settings are invalid: {count}; see `check`"));
        }
        Ok(after)
    }

    /// Problems that were there before do not stop an edit, or none could be mended by itself. Nor
    /// do those that come to light when one is mended, such as a rule across several settings.
    fn judge(&self, after: &BestEffort, path: &KeyPath) -> Result<(), Failure> {
        let is_among = |problem: &Problem, others: &BestEffort| {
            let is_same = |it: &Problem| (it.kind(), it.path()) == (problem.kind(), problem.path());
            others.problems().iter().any(is_same)
        };
        let gone = || self.before.problems().iter().filter(|old| !is_among(old, after));
        let comes_to_light = |new: &Problem| {
            let is_own = new.path() == path && new.kind() != ProblemKind::Missing;
            // A table's own rules are checked only once all inside it is sound.
            let is_inside =
                |old: &Problem| old.path().starts_with(new.path()) && old.path() != new.path();
            !is_own && gone().any(|old| old.path().starts_with(path) || is_inside(old))
        };
        let new = after.problems().iter().filter(|it| !is_among(it, &self.before));
        let new = new.filter(|it| !self.edit.is_forced && !comes_to_light(it));
        self.refuse(new, "\n\nto write it all the same, add --force")
    }

    fn refuse<'p>(
        &self,
        problems: impl Iterator<Item = &'p Problem>,
        advice: &str,
    ) -> Result<(), Failure> {
        let mut diagnostics = Diagnostics::new(Vec::new(), self.plan.limits.shown_problems);
        diagnostics.problems.extend(problems.cloned());
        if diagnostics.problems.is_empty() {
            return Ok(());
        }
        let error = Error(Box::new(diagnostics));
        Err(Failure::Invalid(format!("nothing was changed, as it would give {error}{advice}")))
    }
}

struct NewValue(KeyPath, Value);

impl Source for NewValue {
    fn name(&self) -> String {
        NEW_VALUE.to_owned()
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let mut layer = Layer::new(NEW_VALUE);
        layer.insert(&self.0, self.1.clone());
        context.add(layer);
        Ok(())
    }
}
