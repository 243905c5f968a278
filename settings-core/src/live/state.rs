//! Works out the next value from the sources and the changes, and checks it before anyone sees it.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use super::changes::Runtime;
use super::compare::{Pinner, differences};
use crate::bind::Setting;
use crate::fault::{Fault, ProblemKind};
use crate::loader::{Merged, Plan, Purpose};
use crate::path::KeyPath;
use crate::place::{Level, Site};
use crate::report::{Error, Findings, Origin, Report};
use crate::source::seen::{Found, Seen};
use crate::source::{Context, Gathered, real_path};
use crate::value::{Data, Value};

/// Ends the origin of a `restart` setting whose source has changed since.
const KEPT: &str = ", as it was at start-up";

/// One good value, and all that it was made from.
pub(super) struct Version<T> {
    pub plan: Plan,
    /// A change at run time is merged over this, so it neither waits for a store nor fails because
    /// someone is halfway through editing a file.
    pub sources: Arc<Gathered>,
    pub runtime: Runtime,
    /// The merged tree, and the same as files would have it.
    raw: Value,
    published: Value,
    pub value: Arc<T>,
    pub report: Arc<Report>,
}

/// A version that is ready to replace another.
pub(super) struct Next<T> {
    pub version: Version<T>,
    pub changed: Vec<KeyPath>,
    /// The changes to `restart` settings, which it does not have.
    pub held_back: Option<Error>,
}

/// Reads every source. `last` is what was read for the running value. Only the file that
/// is being `saved` may have lost its contents.
pub(super) fn read(plan: &Plan, last: Option<&Gathered>, saved: Option<&Path>) -> Gathered {
    let before = last.and_then(|last| last.seen.as_deref()).unwrap_or_default();
    // A pipe cannot be read twice.
    let mut plan = plan.clone();
    plan.stand_ins.extend(before.iter().filter_map(|seen| match &seen.found {
        Found::File(Some(bytes)) if seen.is_stream() => Some((seen.path.clone(), bytes.clone())),
        _ => None,
    }));
    let mut sources =
        plan.gather(Gathered { seen: Some(Vec::new()), ..plan.begin() }, Purpose::Report);
    if sources.faults.iter().all(|fault| fault.is_warning) {
        let now = sources.seen.iter().flatten();
        let losses =
            losses(before, now.filter(|it| saved.is_none_or(|saved| real_path(&it.path) != saved)));
        let gone = vanished_secrets(before, sources.seen.as_deref().unwrap_or_default());
        sources.faults.extend(if losses.is_empty() { gone } else { losses });
    }
    sources
}

/// A file that has gone or is empty would load, with defaults in place of all that it held. It is
/// far more likely to be in the middle of a deployment or a save.
fn losses<'a>(before: &[Seen], now: impl Iterator<Item = &'a Seen>) -> Vec<Fault> {
    let has_contents = |found: &Found| match found {
        // Blank, in any encoding.
        Found::File(Some(bytes)) => {
            !bytes.iter().all(|byte| b" \t\r\n\0\xEF\xBB\xBF\xFE\xFF".contains(byte))
        }
        Found::Folder(Some((names, _))) => !names.is_empty(),
        Found::File(None) | Found::Folder(None) => false,
    };
    let mut had_contents: HashMap<&Path, bool> =
        before.iter().map(|it| (&*it.name, has_contents(&it.found))).collect();
    let lost =
        now.filter(|it| !has_contents(&it.found) && had_contents.remove(&*it.name) == Some(true));
    let fault = |seen: &Seen| {
        let what = if matches!(seen.found, Found::File(None) | Found::Folder(None)) {
            "has gone"
        } else {
            "is empty now"
        };
        Fault::new(ProblemKind::Source, format!("{} {what}", seen.name.display())).hint(
            "if that is meant, restart the program, or leave a file that holds only a comment",
        )
    };
    lost.map(fault).collect()
}

/// A folder's files may come and go, but a credential must not fall back to its default unnoticed.
fn vanished_secrets(before: &[Seen], now: &[Seen]) -> Vec<Fault> {
    let supplied: HashSet<&KeyPath> = now.iter().filter_map(|it| it.setting.as_ref()).collect();
    let fault = |(seen, setting): (&Seen, &KeyPath)| {
        let fault = Fault::new(ProblemKind::Source, format!("{} has gone", seen.name.display()));
        fault.hint("if that is meant, restart the program").path(&setting.0)
    };
    let settings = before.iter().filter_map(|seen| Some((seen, seen.setting.as_ref()?)));
    settings.filter(|(_, setting)| !supplied.contains(setting)).map(fault).collect()
}

fn merge<'p>(plan: &'p Plan, sources: &Gathered, runtime: &Runtime) -> Merged<'p> {
    let request = plan.request(&sources.variables.environment, Purpose::Report);
    let mut context = Context::new(request, Gathered { seen: None, ..sources.clone() });
    // The context adds to the inputs that are there, so the changes come last.
    context.gathered.inputs = context.read(Level::Overrides, runtime);
    plan.merge_gathered(context.gathered, Purpose::Report)
}

impl<T: Setting> Version<T> {
    pub fn first(plan: Plan) -> Result<Self, Error> {
        let (sources, runtime) = (read(&plan, None, None), Runtime::default());
        let mut merged = merge(&plan, &sources, &runtime);
        let (value, findings) = merged.bind::<T>()?;
        findings.print_warnings();
        Ok(Self::new(&merged, Arc::new(value), findings, Arc::new(sources), runtime))
    }

    fn new(
        merged: &Merged<'_>,
        value: Arc<T>,
        findings: Findings,
        sources: Arc<Gathered>,
        runtime: Runtime,
    ) -> Self {
        let report = Arc::new(merged.report(value.picture(), findings));
        let published = merged.tree.standalone();
        Self {
            plan: merged.plan.clone(),
            sources,
            runtime,
            raw: merged.tree.clone(),
            published,
            value,
            report,
        }
    }

    pub fn next(
        &self,
        plan: &Plan,
        sources: Arc<Gathered>,
        runtime: Runtime,
    ) -> Result<Next<T>, Error> {
        let mut merged = merge(plan, &sources, &runtime);
        // What the files say must be valid as it is, or the next restart would fail.
        let (mut value, mut findings) = merged.bind::<T>()?;
        let held_back = self.hold_back(&mut merged, &value);
        let rebound = held_back.is_some().then(|| merged.bind::<T>());
        let held_back = held_back.filter(|faults| !faults.is_empty()).map(|faults| {
            let mut own = Findings::new(Vec::new(), plan.limits.shown_problems);
            own.add(faults, &merged.places, &|_| Vec::new());
            Error(Box::new(own))
        });
        let reasons = held_back.iter().flat_map(|error| error.problems()).cloned();
        match rebound {
            Some(Ok((with_old_settings, _))) => value = with_old_settings,
            // It is the old value of a `restart` setting that does not suit the rest.
            Some(Err(mut error)) => {
                error.0.problems.extend(reasons);
                return Err(error);
            }
            None => {}
        }
        findings.warnings.extend(reasons);
        let mut version = Self::new(&merged, Arc::new(value), findings.clone(), sources, runtime);
        let mut changed = version.changes_since(self);
        // A default that is random, say, is no change. A value that a hook read from a file is one.
        let is_default =
            |path: &KeyPath| version.report.origin(path).is_none_or(|it| it.is_default());
        if !changed.is_empty() && merged.tree == self.raw && changed.iter().all(is_default) {
            version = Self::new(
                &merged,
                Arc::clone(&self.value),
                findings,
                version.sources,
                version.runtime,
            );
            changed.clear();
        }
        Ok(Next { changed, version, held_back })
    }

    /// Puts back the `restart` settings that differ. If it changed the tree, it gives a fault for
    /// each whose value differs, and not just its spelling.
    fn hold_back(&self, merged: &mut Merged<'_>, wanted: &T) -> Option<Vec<Fault>> {
        let places = &mut merged.places;
        let mut adopt = |kept: &mut Value| {
            kept.walk_mut(&mut |node| {
                node.below = None;
                if !node.at.is_default() {
                    let origin = Origin::new(&self.report.places, node.at);
                    let name = format!("{}{KEPT}", origin.to_string().trim_end_matches(KEPT));
                    node.at = places.add(Site::Named(name), origin.level());
                }
            });
        };
        let mut pinner = Pinner { adopt: &mut adopt, path: Vec::new(), pinned: Vec::new() };
        pinner.value(&self.plan.schema.shape, &self.raw, &mut merged.tree);
        if pinner.pinned.is_empty() {
            return None;
        }
        let (running, wanted) = (self.value.picture().standalone(), wanted.picture().standalone());
        let is_unseen = |node: &Value| node.is_secret() || matches!(node.data, Data::Opaque);
        let differs =
            |(path, _): &&(KeyPath, Value)| match (running.find(&path.0), wanted.find(&path.0)) {
                (Some(old), Some(new)) => old != new || new.any(&mut |it| is_unseen(it)),
                _ => true,
            };
        let fault = |(path, new): &(KeyPath, Value)| {
            Fault::new(ProblemKind::Restart, "cannot change while the program runs")
                .hint("restart it to apply the change")
                .path(&path.0)
                .at(new.at)
        };
        Some(pinner.pinned.iter().filter(differs).map(fault).collect())
    }

    fn changes_since(&self, old: &Self) -> Vec<KeyPath> {
        let mut changed = differences(&old.report.tree, &self.report.tree);
        // A secret's own type may hide it from every picture, so its text is compared too.
        let is_secret = |path: &KeyPath| {
            self.published.find(&path.0).is_some_and(|it| it.any(&mut |it| it.is_secret()))
        };
        let known: HashSet<KeyPath> = changed.iter().cloned().collect();
        let is_new = |path: &KeyPath| {
            !(0..=path.0.len()).any(|end| known.contains(&KeyPath(path.0[..end].to_vec())))
        };
        let by_text = differences(&old.published, &self.published).into_iter().filter(is_new);
        let was_set = |path: &KeyPath| old.published.find(&path.0).is_some();
        changed.extend(by_text.filter(|path| was_set(path) && is_secret(path)));
        changed
    }
}

impl<T> Next<T> {
    /// Refuses a change at run time that touches a `restart` setting. One that a file has changed
    /// is held back as before, and is no fault of this change.
    pub fn if_allowed(mut self) -> Result<Self, Error> {
        let Some(Error(mut findings)) = self.held_back.take() else { return Ok(self) };
        let is_set = |path: &KeyPath| {
            self.version
                .runtime
                .0
                .iter()
                .any(|(set, _)| set.starts_with(path) || path.starts_with(set))
        };
        findings.problems.retain(|problem| is_set(problem.path()));
        if findings.problems.is_empty() { Ok(self) } else { Err(Error(findings)) }
    }
}
