//! Works out the next value from the sources and the changes, and checks it before anyone sees it.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use super::changes::Runtime;
use super::compare::{Pinner, differences, is_shown};
use crate::bind::Bind;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::loader::{Merged, Plan, Purpose};
use crate::node::{Content, Node};
use crate::path::{KeyPath, Segment};
use crate::report::{Diagnostics, Error, Origin, Report};
use crate::secrecy::{MASK, mask_parts};
use crate::source::seen::{Found, Seen};
use crate::source::{Context, Gathered, real_path};
use crate::span::{Level, SourceKind};

/// Ends the origin of a `restart` setting whose source has changed since.
const KEPT: &str = ", as it was at start-up";

/// One good value, and all that it was made from.
pub(super) struct Version<T> {
    pub plan: Plan,
    pub bind: Bind<T>,
    /// A change at run time is merged over this, so it neither waits for a store nor fails because
    /// someone is halfway through editing a file.
    pub sources: Arc<Gathered>,
    pub runtime: Runtime,
    /// The merged tree, before it was bound.
    raw: Node,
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
    if sources.diagnostics.iter().all(|diagnostic| diagnostic.is_warning) {
        let now = sources.seen.iter().flatten();
        let losses =
            losses(before, now.filter(|it| saved.is_none_or(|saved| real_path(&it.path) != saved)));
        let gone = vanished_secrets(before, sources.seen.as_deref().unwrap_or_default());
        sources.diagnostics.extend(if losses.is_empty() { gone } else { losses });
    }
    sources
}

/// A file that has gone or is empty would load, with defaults in place of all that it held. It is
/// far more likely to be in the middle of a deployment or a save.
fn losses<'a>(before: &[Seen], now: impl Iterator<Item = &'a Seen>) -> Vec<Diagnostic> {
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
    let diagnostic = |seen: &Seen| {
        let what = if matches!(seen.found, Found::File(None) | Found::Folder(None)) {
            "has gone"
        } else {
            "is empty now"
        };
        Diagnostic::new(ProblemKind::Source, format!("{} {what}", seen.name.display())).hint(
            "if that is meant, restart the program, or leave a file that holds only a comment",
        )
    };
    lost.map(diagnostic).collect()
}

/// A folder's files may come and go, but a credential must not fall back to its default unnoticed.
fn vanished_secrets(before: &[Seen], now: &[Seen]) -> Vec<Diagnostic> {
    let supplied: HashSet<&KeyPath> = now.iter().filter_map(|it| it.setting.as_ref()).collect();
    let diagnostic = |(seen, setting): (&Seen, &KeyPath)| {
        let diagnostic =
            Diagnostic::new(ProblemKind::Source, format!("{} has gone", seen.name.display()));
        diagnostic.hint("if that is meant, restart the program").path(&setting.0)
    };
    let settings = before.iter().filter_map(|seen| Some((seen, seen.setting.as_ref()?)));
    settings.filter(|(_, setting)| !supplied.contains(setting)).map(diagnostic).collect()
}

fn merge<'p>(plan: &'p Plan, sources: &Gathered, runtime: &Runtime) -> Merged<'p> {
    let request = plan.request(&sources.variables.environment, Purpose::Report);
    let mut context = Context::new(request, Gathered { seen: None, ..sources.clone() });
    // The context adds to the inputs that are there, so the changes come last.
    context.gathered.inputs = context.read(Level::Overrides, runtime);
    plan.merge_gathered(context.gathered, Purpose::Watch)
}

impl<T> Version<T> {
    pub fn first(plan: Plan, bind: Bind<T>) -> Result<Self, Error> {
        let (sources, runtime) = (read(&plan, None, None), Runtime::default());
        let mut merged = merge(&plan, &sources, &runtime);
        let raw = merged.tree.clone();
        let (value, diagnostics) = merged.bind(bind)?;
        diagnostics.print_warnings();
        Ok(Self::new(merged, bind, raw, (value, diagnostics), Arc::new(sources), runtime))
    }

    fn new(
        merged: Merged<'_>,
        bind: Bind<T>,
        raw: Node,
        (value, diagnostics): (T, Diagnostics),
        sources: Arc<Gathered>,
        runtime: Runtime,
    ) -> Self {
        let Merged { plan, tree, source_map, profile, .. } = merged;
        let report = Arc::new(Report::new(tree, Arc::new(source_map), diagnostics, profile));
        Self { plan: plan.clone(), bind, sources, runtime, raw, value: Arc::new(value), report }
    }

    pub fn next(
        &self,
        plan: &Plan,
        sources: Arc<Gathered>,
        runtime: Runtime,
    ) -> Result<Next<T>, Error> {
        let mut merged = merge(plan, &sources, &runtime);
        let mut raw = merged.tree.clone();
        // What the files say must be valid as it is, or the next restart would fail.
        let (mut value, mut diagnostics) = merged.bind(self.bind)?;
        let held_back = self.hold_back(&mut merged, &mut raw);
        let rebound = held_back.is_some().then(|| {
            merged.tree = raw.clone();
            merged.bind(self.bind)
        });
        let held_back =
            held_back.filter(|diagnostics| !diagnostics.is_empty()).map(|diagnostics| {
                let mut own = Diagnostics::new(Vec::new(), plan.limits.shown_problems);
                own.add(diagnostics, &merged.source_map, &|_| Vec::new());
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
        diagnostics.warnings.extend(reasons);
        let mut version = Self::new(merged, self.bind, raw, (value, diagnostics), sources, runtime);
        let mut changed = version.changes_since(self);
        // A default that is random, say, is no change. Nor is what a hook makes of a field that no
        // source sets: the two cannot be told apart.
        let is_default =
            |path: &KeyPath| version.report.origin(path).is_none_or(|it| it.is_default());
        if !changed.is_empty() && version.raw == self.raw && changed.iter().all(is_default) {
            let Report { mut root, source_map, diagnostics, profile, .. } =
                Arc::unwrap_or_clone(version.report);
            root.keep_defaults_of(&self.report.root);
            version.report = Arc::new(Report::new(root, source_map, diagnostics, profile));
            version.value = Arc::clone(&self.value);
            changed.clear();
        }
        Ok(Next { changed, version, held_back })
    }

    /// Puts back in `raw` the `restart` settings that differ. If it changed the tree, it gives a diagnostic for
    /// each whose value differs, and not just its spelling.
    fn hold_back(&self, merged: &mut Merged<'_>, raw: &mut Node) -> Option<Vec<Diagnostic>> {
        let source_map = &mut merged.source_map;
        let mut adopt = |kept: &mut Node| {
            kept.forget_instances();
            kept.walk_mut(&mut |node| {
                node.extra.iter_mut().for_each(|extra| extra.history.clear());
                if !node.span.is_default() {
                    let origin = Origin::new(&self.report.source_map, node.span);
                    let name = format!("{}{KEPT}", origin.to_string().trim_end_matches(KEPT));
                    node.span = source_map.add(SourceKind::Named(name), origin.level());
                }
            });
        };
        let mut pinner = Pinner {
            adopt: &mut adopt,
            path: Vec::new(),
            pinned: Vec::new(),
            keeps_default: false,
        };
        pinner.value(&self.plan.schema.shape, &self.raw, raw);
        if pinner.pinned.is_empty() && !pinner.keeps_default {
            return None;
        }
        let (running, wanted) = (&self.report.root, &merged.tree);
        let is_unseen = |node: &Node| node.is_secret() || matches!(node.content, Content::Opaque);
        let differs =
            |(path, set): &&(KeyPath, Node)| match (running.find(&path.0), wanted.find(&path.0)) {
                (Some(old), Some(new)) => {
                    let was_set = self.raw.find(&path.0).is_none_or(|it| is_shown(it, old, false));
                    old.to_value() != new.to_value()
                        || new.any(&mut |it| is_unseen(it))
                        || !(was_set && is_shown(set, new, false))
                }
                _ => true,
            };
        let diagnostic = |(path, new): &(KeyPath, Node)| {
            Diagnostic::new(ProblemKind::Restart, "cannot change while the program runs")
                .hint("restart it to apply the change")
                .path(&path.0)
                .at(new.span)
        };
        Some(pinner.pinned.iter().filter(differs).map(diagnostic).collect())
    }

    fn changes_since(&self, old: &Self) -> Vec<KeyPath> {
        let mut changed = differences(old.report.tree(), self.report.tree());
        // A secret's own type may hide it from the report, so its text is compared too.
        let is_secret = |path: &KeyPath| {
            self.raw.find(&path.0).is_some_and(|it| it.any(&mut |it| it.is_secret()))
        };
        let known: HashSet<KeyPath> = changed.iter().cloned().collect();
        let is_new = |path: &KeyPath| {
            !(0..=path.0.len()).any(|end| known.contains(&KeyPath(path.0[..end].to_vec())))
        };
        let by_text =
            differences(&old.raw.to_value(), &self.raw.to_value()).into_iter().filter(is_new);
        let was_set =
            |path: &KeyPath| old.raw.find(&path.0).is_some_and(|it| !it.span.is_default());
        changed.extend(by_text.filter(|path| was_set(path) && is_secret(path)));
        changed
    }
}

impl<T> Next<T> {
    /// Refuses a change at run time that touches a `restart` setting. One that a file has changed
    /// is held back as before, and is no fault of this change.
    pub fn if_allowed(mut self) -> Result<Self, Error> {
        let Some(Error(mut diagnostics)) = self.held_back.take() else { return Ok(self) };
        // A problem's path has no secret key.
        let agree = |(shown, set): (&Segment, &Segment)| match (shown, set) {
            (Segment::Key(shown), Segment::Key(set)) => {
                &**shown == MASK || mask_parts(set) == **shown || shown == set
            }
            _ => shown == set,
        };
        let is_set = |path: &KeyPath| {
            self.version.runtime.0.iter().any(|(set, _)| {
                // A typed key has many spellings.
                let find =
                    |it: &KeyPath| self.version.raw.find(&it.0[..set.0.len().min(path.0.len())]);
                path.0.iter().zip(&set.0).all(agree)
                    || find(set).zip(find(path)).is_some_and(|(a, b)| std::ptr::eq(a, b))
            })
        };
        diagnostics.problems.retain(|problem| is_set(problem.path()));
        if diagnostics.problems.is_empty() { Ok(self) } else { Err(Error(diagnostics)) }
    }
}
