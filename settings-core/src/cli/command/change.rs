//! `set` and `unset`: what they ask of the writer, and what they tell the operator.

use std::ffi::OsString;
use std::sync::Arc;

use super::action::Edit;
use super::best_effort::{BestEffort, Load, concerns, counted};
use super::output::{Failure, Output};
use super::{Input, find, new_value};
use crate::loader::Plan;
use crate::node::Node;
use crate::path::KeyPath;
use crate::report::{Diagnostics, Error, Problem};
use crate::secrecy::sanitise;
use crate::source::{Gathered, Mount};
use crate::writer::{
    self, Bound, NEW_VALUE, NewValues, Options, Refusal, Writer, is_encrypted, is_index, masked,
};
use crate::{Level, ProblemKind, Value};

/// Binds the program's type for the writer.
pub(super) type Bind = fn(&Plan, Gathered) -> Bound;

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Invalid(error) => invalid(&error, "\n\nto write it all the same, add --force"),
            Refusal::Usage(message) => Self::Usage(message),
            Refusal::Other(message) => Self::Other(message),
        }
    }
}

fn invalid(error: &Error, advice: &str) -> Failure {
    Failure::Invalid(format!("nothing was changed, as it would give {error}{advice}"))
}

pub(super) fn set(
    plan: &Plan,
    (load, bind): (Load, Bind),
    edit: &Edit,
    words: &[OsString],
    input: Input<'_>,
    output: &mut Output,
) -> Result<(), Failure> {
    let setting = find(plan, &edit.path)?;
    let is_secret = new_value::is_secret(plan.schema, &setting);
    let value = new_value::read(&setting, is_secret, words, input, plan.limits)?;
    let (writer, before) = start(plan, load, &bind, edit)?;
    let path = writer.view().resolve(plan, setting.path(), &before.report.root)?;
    let shown = sanitise(&masked(plan, &path.0).to_string());
    check_value(&writer.plan, load, &path, &value)?;
    let has_secret = is_secret || new_value::has_secret(plan.schema, &path, &value);
    let Some(file) = writer.file_to_set(&path, &value, has_secret) else {
        let hint = match plan.variables(&path, &Node::unset()).first() {
            Some(variable) => format!("set {variable}, or name a file with --file"),
            None => "name a settings file with --file".to_owned(),
        };
        let why = "this program reads no settings file to put it in";
        return Err(Failure::Other(sanitise(&format!("cannot set {shown}: {why}; {hint}"))));
    };
    let (name, changes) = (sanitise(&file.name), [(path.clone(), Some(value))]);
    let made = writer.commit(&file, has_secret, |document| {
        let made = writer.edit(&file, document, &changes, &|_| false)?;
        if made.writes.is_empty() {
            return Err(Refusal::because(format!(
                "a table merges by key; to empty {shown}, unset it"
            )));
        } else if made.hidden.iter().any(|(_, origin)| origin.is_none()) {
            return Err(Refusal::because(format!(
                "the program would not read {shown} from {name}"
            )));
        }
        Ok((made.document.clone(), made))
    })?;

    warn(&writer, load, &file, &made, &path, output);
    output.out.line(format!("set {shown} in {name}"));
    for (part, origin) in made.hidden.iter().filter_map(|it| Some((&it.0, it.1.as_ref()?))) {
        let what = match (*part == path, is_secret) {
            (true, _) => NEW_VALUE.to_owned(),
            (false, true) => "part of the new value".to_owned(),
            (false, false) => sanitise(&format!("the new value of {}", masked(plan, &part.0))),
        };
        output.err.note("warning", format!("{what} has no effect while {origin} sets it"));
    }
    let mut values = made.writes.iter().flat_map(|it| &it.value);
    if has_secret && !values.all(|it| it.style().is_some() && is_encrypted(it)) && is_public(&file)
    {
        output.err.note("warning", format!("{name} holds a secret, and every user can read it"));
    }
    Ok(())
}

fn is_public(file: &Mount) -> bool {
    #[cfg(unix)]
    let test = |it: std::fs::Metadata| std::os::unix::fs::MetadataExt::mode(&it) & 0o004 != 0;
    #[cfg(not(unix))]
    let test = |_| false;
    file.path.metadata().is_ok_and(test)
}

pub(super) fn unset(
    plan: &Plan,
    (load, bind): (Load, Bind),
    edit: &Edit,
    output: &mut Output,
) -> Result<(), Failure> {
    let (writer, before) = start(plan, load, &bind, edit)?;
    let view = writer.view();
    let path = match find(plan, &edit.path) {
        Ok(setting) => view.resolve(plan, setting.path(), &before.report.root)?,
        Err(unknown) => stray(&before, edit).ok_or(unknown)?,
    };
    let (shown, changes) = (sanitise(&masked(plan, &path.0).to_string()), [(path.clone(), None)]);
    let is_item = path.0.last().is_some_and(is_index);
    if let Some(file) = writer.file_to_unset(&path) {
        if !file.path.exists() {
            return Err(Refusal::because(format!("{} does not exist", file.name)).into());
        }
        let made = writer.commit(&file, false, |document| {
            writer
                .edit(&file, document, &changes, &|_| false)
                .map(|made| (made.document.clone(), made))
        })?;
        if let Some(removal) = made.writes.first() {
            let after = warn(&writer, load, &file, &made, &path, output);
            output.out.line(format!("removed {shown} from {}", sanitise(&file.name)));
            // The items after one that is removed have moved up.
            let is_left = !removal.removes_item() && writer.view().node(&path.0).is_some();
            if let Some(entry) = after.report.entry(&path).filter(|_| is_left) {
                output.out.line(format!("it is now {} ({})", entry.value(), entry.origin()));
            }
            return Ok(());
        }
    }
    let why = match view.node(&path.0).map(|it| view.origin(it)) {
        Some(origin) if !origin.is_default() => {
            format!("comes from {origin}, and must be removed there")
        }
        Some(_) if is_item => "is an item of the default; set the whole list".to_owned(),
        _ => {
            output.out.line(format!("{shown} is not set"));
            for name in writer.profiles_with(&path) {
                let hint = format!("profile {name} sets it; add --profile {name} to remove that");
                output.err.note("note", sanitise(&hint));
            }
            return Ok(());
        }
    };
    Err(Refusal::because(format!("{shown} {why}")).into())
}

/// The key or variable that the operator named, if a file has it and it is no setting.
fn stray(before: &BestEffort, edit: &Edit) -> Option<KeyPath> {
    let typed = edit.path.to_str()?;
    let all = before.problems().iter().chain(before.report.warnings());
    all.filter(|problem| problem.kind() == ProblemKind::Unknown).find_map(|problem| {
        match problem.origin().filter(|it| it.file().is_some())?.variable() {
            Some(name) => (name == typed).then(|| KeyPath::root().key(name)),
            None => (*problem.path() == typed).then(|| problem.path().clone()),
        }
    })
}

/// The writer, and the settings before the edit.
fn start<'a>(
    plan: &Plan,
    load: Load,
    bind: &'a Bind,
    edit: &Edit,
) -> Result<(Writer<'a>, BestEffort), Failure> {
    let Edit { is_for_profile, is_forced, .. } = *edit;
    let options = Options { is_for_profile, is_forced, is_layer: false };
    let writer = Writer::new(plan, bind, edit.file.as_deref(), options);
    let before = BestEffort::take(&writer.plan, load);
    // No edit mends these, and with them no edit can be checked.
    let is_fatal = |it: &Problem| {
        it.kind() == ProblemKind::Declaration || it.kind() == ProblemKind::Profile && is_for_profile
    };
    if let Some(error) = before.error.clone().filter(|it| it.problems().iter().any(is_fatal)) {
        return Err(error.into());
    }
    match (&writer.file, writer.last_profile()) {
        (Some(Mount { name, holds_variables: true, is_overlay: false, .. }), Some(profile))
            if is_for_profile =>
        {
            let hint = format!("name {name}.{profile}, or leave out --profile");
            Err(Failure::Usage(sanitise(&format!("{name} serves every profile; {hint}"))))
        }
        _ => Ok((writer, before)),
    }
}

/// Says what is amiss after an edit, and gives the settings as they then are.
fn warn(
    writer: &Writer<'_>,
    load: Load,
    file: &Mount,
    made: &writer::Edit,
    path: &KeyPath,
    output: &mut Output,
) -> BestEffort {
    let after = BestEffort::take(&writer::with_document(&writer.plan, &made.document), load);
    if !writer.is_read {
        output
            .err
            .note("warning", format!("the program does not read {} now", sanitise(&file.name)));
    }
    let own = after.report.warnings().iter().filter(|it| concerns(it, path));
    own.for_each(|warning| output.err.note("warning", warning));
    if cfg!(feature = "watch") && made.document.text().trim().is_empty() {
        let why = "a running program will not reload it until it holds a setting or a comment";
        output.err.note("warning", format!("{} is empty now; {why}", sanitise(&file.name)));
    }
    if !after.problems().is_empty() {
        let count = counted(after.problems().len());
        output.err.note("warning", format!("the settings are invalid: {count}; see `check`"));
    }
    after
}

/// Checks the value on top of every source, since one that is hidden is never read.
fn check_value(plan: &Plan, load: Load, path: &KeyPath, value: &Value) -> Result<(), Failure> {
    let mut plan = plan.clone();
    plan.levels.to_mut().push(Level::Overrides);
    plan.add(Level::Overrides, Arc::new(NewValues(vec![(path.clone(), value.clone())])));
    let Err(error) = load(&plan) else { return Ok(()) };
    // A rule on what holds the setting may be about its other settings.
    let is_own = |it: &&Problem| {
        (it.path().starts_with(path) || it.kind() == ProblemKind::Invalid)
            && it.origin().is_some_and(|origin| origin.to_string() == NEW_VALUE)
    };
    let mut own = Diagnostics::new(Vec::new(), plan.limits.shown_problems);
    own.problems.extend(error.problems().iter().filter(is_own).cloned());
    if own.problems.is_empty() { Ok(()) } else { Err(invalid(&Error(Box::new(own)), "")) }
}
