//! `set` and `unset`: edits that are checked before they are saved.

mod files;
mod value;

use std::ffi::OsString;
use std::sync::Arc;

use self::files::{File, Files, Spot, holds_variables};
use super::Input;
use super::action::Edit;
use super::find;
use super::output::{Failure, Output};
use super::survey::{Load, Survey, concerns, counted};
use crate::edit::{self, Document};
use crate::loader::Plan;
use crate::path::KeyPath;
use crate::report::show::phrase;
use crate::report::{Error, Findings, Problem};
use crate::source::{self, Context, Layer, Source, SourceError};
use crate::{Level, ProblemKind, Value};

const NEW_VALUE: &str = "the new value";

impl From<edit::Error> for Failure {
    fn from(error: edit::Error) -> Self {
        Self::Other(error.to_string())
    }
}

pub(super) fn set(
    plan: &Plan,
    load: Load,
    edit: &Edit,
    words: &[OsString],
    input: Input<'_>,
    output: &mut Output,
) -> Result<(), Failure> {
    let setting = find(plan, &edit.path)?;
    let (path, is_secret) = (setting.path(), value::is_secret(plan.schema, &setting));
    let value = value::read(&setting, is_secret, words, input, plan.limits)?;
    let change = Change::new(plan, load, edit)?;
    change.check_value(path, &value)?;

    let files = change.files();
    let held = files.holding(path).into_iter().find(|spot| change.allows(&spot.file));
    let file = (change.file.clone().or(held.as_ref().map(|spot| spot.file.clone())))
        .or_else(|| files.best(path, is_secret))
        .ok_or_else(|| nowhere(plan, path, "this program reads no settings file to put it in"))?;
    let mut document = change.open(&file, true)?;
    let spot = (held.or_else(|| files.spot_in(file, document.text(), path))).ok_or_else(|| {
        nowhere(plan, path, "it has no variable, so a dotenv file cannot hold it")
    })?;
    // A new file that gets a secret is made for its owner alone.
    let value = if is_secret { value.secret() } else { value };
    document.set_exactly(&spot.key, value, &vec![true; spot.key.0.len()])?;
    let after = change.save(&mut document, &spot.file, path, true, output)?;

    let name = phrase(&spot.file.name);
    output.out.line(format!("set {} in {name}", phrase(&path.to_string())));
    let is_elsewhere = |it: &crate::Origin| !it.file().is_some_and(|it| spot.file.is(it));
    if let Some(origin) = after.report.origin(path).filter(is_elsewhere) {
        output.err.note("warning", format!("the new value has no effect while {origin} sets it"));
    }
    #[cfg(unix)]
    if is_secret {
        use std::os::unix::fs::PermissionsExt;
        if spot.file.path.metadata().is_ok_and(|it| it.permissions().mode() & 0o004 != 0) {
            output
                .err
                .note("warning", format!("{name} holds a secret, and every user can read it"));
        }
    }
    Ok(())
}

fn nowhere(plan: &Plan, path: &KeyPath, why: &str) -> Failure {
    let mend = match plan.variables(path).first() {
        Some(variable) => format!("set {variable}, or name a file with --file"),
        None => "name a settings file with --file".to_owned(),
    };
    Failure::Other(phrase(&format!("cannot set {path}: {why}; {mend}")))
}

pub(super) fn unset(
    plan: &Plan,
    load: Load,
    edit: &Edit,
    output: &mut Output,
) -> Result<(), Failure> {
    let change = Change::new(plan, load, edit)?;
    let files = change.files();
    let (path, held) = match (find(plan, &edit.path), change.stray()) {
        (Ok(setting), _) => {
            let path = setting.path().clone();
            let held = files.holding(&path).into_iter().find(|spot| change.allows(&spot.file));
            (path, held)
        }
        (Err(_), Some((path, spot))) => (path, Some(spot)),
        (Err(unknown), None) => return Err(unknown),
    };
    let shown =
        phrase(&if path.is_root() { edit.path.to_string_lossy().into() } else { path.to_string() });
    let file = (change.file.clone().or(held.as_ref().map(|spot| spot.file.clone())))
        .or_else(|| files.best(&path, false).filter(|file| file.path.exists()));
    if let Some(file) = file {
        let mut document = change.open(&file, false)?;
        if let Some(spot) = held.or_else(|| files.spot_in(file, document.text(), &path))
            && document.unset_exactly(&spot.key, &vec![true; spot.key.0.len()])?
        {
            let after = change.save(&mut document, &spot.file, &path, false, output)?;
            output.out.line(format!("removed {shown} from {}", phrase(&spot.file.name)));
            if let Some(entry) = after.report.entry(&path).filter(|_| !path.is_root()) {
                output.out.line(format!("it is now {} ({})", entry.value(), entry.origin()));
            }
            return Ok(());
        }
    }
    match change.before.report.origin(&path).filter(|origin| !origin.is_default()) {
        Some(origin) => Err(Failure::Other(format!(
            "nothing was changed: {shown} comes from {origin}, and must be removed there"
        ))),
        None => {
            output.out.line(format!("{shown} is not set"));
            Ok(())
        }
    }
}

/// An edit in the making, and the settings as they were before it.
struct Change<'a> {
    plan: &'a Plan,
    load: Load,
    edit: &'a Edit,
    /// The file that the operator named.
    file: Option<File>,
    before: Survey,
}

impl<'a> Change<'a> {
    fn new(plan: &'a Plan, load: Load, edit: &'a Edit) -> Result<Self, Failure> {
        let before = Survey::take(plan, load);
        // No edit mends these, and with them no edit can be checked.
        let is_fatal = |it: &Problem| {
            it.kind() == ProblemKind::Declaration
                || it.kind() == ProblemKind::Profile && edit.is_for_profile
        };
        if let Some(error) = before.error.clone().filter(|it| it.problems().iter().any(is_fatal)) {
            return Err(error.into());
        }
        let file = edit.file.as_deref().map(|name| File::named(plan, name));
        Ok(Self { plan, load, edit, file, before })
    }

    fn files(&self) -> Files<'_> {
        Files { plan: self.plan, survey: &self.before, is_for_profile: self.edit.is_for_profile }
    }

    fn allows(&self, file: &File) -> bool {
        self.file.as_ref().is_none_or(|named| named.is(&file.path))
    }

    fn open(&self, file: &File, may_create: bool) -> Result<Document, Failure> {
        let interpolates = self.plan.schema.options.interpolate;
        Ok(Document::options().create(may_create).interpolate(interpolates).open(&file.path)?)
    }

    /// The key or variable that the operator named, if a file has it and it is no setting.
    fn stray(&self) -> Option<(KeyPath, Spot)> {
        let typed = self.edit.path.to_str()?;
        let all = self.before.problems().iter().chain(self.before.report.warnings());
        all.filter(|problem| problem.kind() == ProblemKind::Unknown).find_map(|problem| {
            let origin = problem.origin()?;
            let tried =
                self.before.report.files().iter().find(|it| Some(it.path()) == origin.file())?;
            let file = File { name: tried.name.clone(), path: tried.path.clone() };
            let key =
                origin.variable().map_or(problem.path().clone(), |it| KeyPath::root().key(it));
            (key == typed && self.allows(&file))
                .then(|| (problem.path().clone(), Spot::stray(file, key)))
        })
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

    /// Saves the document unless it makes matters worse, and gives the settings as they then are.
    fn save(
        &self,
        document: &mut Document,
        file: &File,
        path: &KeyPath,
        must_count: bool,
        output: &mut Output,
    ) -> Result<Survey, Failure> {
        let findings = &self.before.report.findings;
        let is_read = findings.files.iter().chain(&findings.unlisted).any(|it| file.is(&it.path));
        let mut plan = self.plan.clone();
        if !is_read {
            let level = if holds_variables(&file.path) { Level::Dotenv } else { Level::Files };
            plan.add(level, Arc::new(source::File::new(&file.name)));
        }
        let mut judge = |text: &str| {
            plan.stand_ins = vec![(file.path.clone(), text.into())];
            let after = Survey::take(&plan, self.load);
            self.judge(&after, path)?;
            if must_count && after.report.origin(path).is_none_or(|it| it.is_default()) {
                return Err(Failure::Other(phrase(&format!(
                    "nothing was changed: the program would not read {path} from {}",
                    file.name
                ))));
            }
            Ok(after)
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
                .note("warning", format!("the program does not read {} now", phrase(&file.name)));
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
    fn judge(&self, after: &Survey, path: &KeyPath) -> Result<(), Failure> {
        let is_among = |problem: &Problem, others: &Survey| {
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
        let mut findings = Findings::new(Vec::new(), self.plan.limits.shown_problems);
        findings.problems.extend(problems.cloned());
        if findings.problems.is_empty() {
            return Ok(());
        }
        let error = Error(Box::new(findings));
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
