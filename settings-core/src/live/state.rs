//! Works out the next value from the sources and the changes, and checks it before anyone sees it.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use super::changes::{RUN_TIME, Runtime, identity, prefixes};
use super::compare::{Lookup, changed_below, differences, is_hidden, is_shown, retyped};
use super::guard;
use super::restart::{self, Paths, Pinner};
use crate::bind::Bind;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::loader::{Merged, Plan, Purpose};
use crate::node::Node;
use crate::path::{KeyPath, Segment};
use crate::report::{Diagnostics, Error, Origin, Report};
use crate::source::seen::{Found, Seen, Sort};
use crate::source::{Context, Gathered, Volumes};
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
    /// The same, before any `restart` setting was put back, if one was.
    wanted: Option<Node>,
    pub value: Arc<T>,
    pub report: Arc<Report>,
}

/// A version that is ready to replace another.
pub(super) struct Next<T> {
    pub version: Version<T>,
    pub changed: Vec<KeyPath>,
    /// The changes to `restart` settings, which it does not have.
    pub held_back: Option<Error>,
    /// Those of them that a new change at run time asks for.
    refused: Option<Error>,
}

/// `plan`, for a load after the one that read `last`. A pipe cannot be read twice, and one that has
/// taken the place of a file may never be written to.
pub(super) fn after(plan: &Plan, last: &[Seen]) -> Plan {
    let mut plan = plan.clone();
    plan.stand_ins.extend(last.iter().filter_map(|seen| match &seen.found {
        Found::File(Some(bytes)) if Sort::of(&seen.path) == Sort::Stream => Some((
            seen.path.clone(),
            if seen.sort == Sort::Stream { bytes.clone() } else { Vec::new() },
        )),
        _ => None,
    }));
    plan
}

fn gather(plan: &Plan) -> Gathered {
    plan.gather(Gathered { seen: Some(Vec::new()), ..plan.begin() }, Purpose::Report)
}

/// The refusal, if a dotenv file has lost its contents. It may have named a server, and the one that
/// a lower file names must not get the credentials. So this is found before any store is asked.
pub(super) fn refusal_by_dotenv(plan: &Plan, last: &Gathered) -> Option<Gathered> {
    let mut volumes = Volumes::default();
    let now =
        Vec::from_iter(last.seen.iter().flatten().map(|it| it.again(&mut volumes, &plan.limits)));
    if guard::lost_files(last, &now).is_empty() || !plan.levels.contains(&Level::Dotenv) {
        return None;
    }
    let dotenv = gather(&Plan { levels: vec![Level::Dotenv].into(), ..plan.clone() });
    let diagnostics = guard::lost_files(last, dotenv.seen.as_deref()?);
    (!diagnostics.is_empty()).then(|| Gathered { seen: Some(now), diagnostics, ..plan.begin() })
}

/// Reads every source. `last` is what was read for the running value. Only the file that
/// is being `saved` may have lost its contents.
pub(super) fn read(plan: &Plan, last: Option<&Gathered>, saved: Option<&Path>) -> Gathered {
    let before = last.and_then(|last| last.seen.as_deref()).unwrap_or_default();
    let plan = after(plan, before);
    if let Some(refusal) =
        last.filter(|_| saved.is_none()).and_then(|it| refusal_by_dotenv(&plan, it))
    {
        return refusal;
    }
    let mut sources = gather(&plan);
    if let Some(last) = last.filter(|_| sources.diagnostics.iter().all(|it| it.is_warning)) {
        let losses = guard::losses(last, &sources, saved);
        sources.diagnostics.extend(losses);
    }
    sources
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
        Self {
            plan: plan.clone(),
            bind,
            sources,
            runtime,
            raw,
            wanted: None,
            value: Arc::new(value),
            report,
        }
    }

    pub fn next(
        &self,
        plan: &Plan,
        sources: Arc<Gathered>,
        runtime: Runtime,
    ) -> Result<Next<T>, Error> {
        let (mut next, unkept) = self.load(plan, sources, runtime)?;
        let Next { version, changed, .. } = &mut next;
        *changed = version.changes_since(self);
        if !changed.is_empty()
            && version.raw == self.raw
            && self.is_made_up(version, changed, &unkept)
        {
            let mut root = version.report.root.clone();
            root.keep_defaults_of(&self.report.root);
            let Report { source_map, diagnostics, profile, .. } = (*version.report).clone();
            version.report = Arc::new(Report::new(root, source_map, diagnostics, profile));
            version.value = Arc::clone(&self.value);
            changed.clear();
        } else if !unkept.is_empty() {
            let message = "has changed, since a hook or its type sets it anew on each load";
            let warning = |it: &Paths| {
                Diagnostic::new(ProblemKind::Restart, message).path(&it.shown).warning()
            };
            let warnings = plan.diagnostics_of(unkept.iter().map(warning).collect()).warnings;
            Arc::make_mut(&mut version.report).diagnostics.warnings.extend(warnings);
        }
        Ok(next)
    }

    /// Whether all that has `changed` in `new`, which was given the same as this, is no reason to
    /// publish it: a default, a `restart` setting, or what code makes up anew for each load. What a
    /// hook reads from elsewhere is told from that by one more load, which gives it again.
    fn is_made_up(&self, new: &Self, changed: &[KeyPath], unkept: &[Paths]) -> bool {
        let is_default = |path: &KeyPath| new.report.origin(path).is_none_or(|it| it.is_default());
        let text = |raw: &Node, path: &KeyPath| raw.find(&path.0).map(Node::fingerprint);
        let is_from_code = |path: &&KeyPath| {
            text(&self.raw, path) == text(&new.raw, path)
                && !unkept.iter().any(|it| path.0.starts_with(&it.shown))
        };
        let from_code: Vec<&KeyPath> = changed.iter().filter(is_from_code).collect();
        let is_random = || {
            let again = self.load(&new.plan, Arc::clone(&new.sources), new.runtime.clone());
            let unstable = again.map(|(it, _)| it.version.changes_since(new)).unwrap_or_default();
            from_code
                .iter()
                .all(|path| unstable.iter().any(|it| it.starts_with(path) || path.starts_with(it)))
        };
        changed.iter().all(is_default) && (from_code.is_empty() || is_random())
    }

    /// The next version with the old values of the `restart` settings, and those of them that
    /// could not be kept.
    fn load(
        &self,
        plan: &Plan,
        sources: Arc<Gathered>,
        runtime: Runtime,
    ) -> Result<(Next<T>, Vec<Paths>), Error> {
        let mut merged = merge(plan, &sources, &runtime);
        let (wanted, mut raw) = (merged.tree.clone(), merged.tree.clone());
        // What the files say must be valid as it is, or the next restart would fail.
        let (mut value, mut diagnostics) = merged.bind(self.bind)?;
        let pinned = self.hold_back(&mut merged, &mut raw, &runtime);
        let error = |only_asked: bool| {
            let found =
                pinned.iter().flatten().filter(|it| it.1 || !only_asked).map(|it| it.0.clone());
            let mut own = Diagnostics::new(Vec::new(), plan.limits.shown_problems);
            own.add(found.collect(), &merged.source_map, &|_| Vec::new());
            (!own.problems.is_empty()).then(|| Error(Box::new(own)))
        };
        let (held_back, refused) = (error(false), error(true));
        let reasons = || held_back.iter().flat_map(|error| error.problems()).cloned();
        if pinned.is_some() {
            merged.tree = raw.clone();
            // It is the old value of a `restart` setting that does not suit the rest.
            (value, _) = merged.bind(self.bind).map_err(|mut error| {
                error.0.problems.extend(reasons());
                error
            })?;
        }
        let unkept = self.keep_made_up(&mut merged, &mut raw, &mut value);
        diagnostics.warnings.extend(reasons());
        let version = Self::new(merged, self.bind, raw, (value, diagnostics), sources, runtime);
        let version = Self { wanted: pinned.map(|_| wanted), ..version };
        Ok((Next { version, changed: Vec::new(), held_back, refused }, unkept))
    }

    /// Visits each `restart` setting of `raw`, with what this version was given for it.
    fn each_fixed(&self, raw: &mut Node, visit: &mut dyn FnMut(&Paths, &Node, &mut Node)) {
        let wanted = self.wanted.as_ref().unwrap_or(&self.raw);
        Pinner::new(wanted, visit).value(&self.plan.schema.shape, false, &self.raw, raw);
    }

    /// Puts back in `raw` the `restart` settings that differ. If it changed the tree, it gives a
    /// diagnostic for each whose value differs, and not just its spelling; and whether a new change
    /// in `runtime` asks for that.
    fn hold_back(
        &self,
        merged: &mut Merged<'_>,
        raw: &mut Node,
        runtime: &Runtime,
    ) -> Option<Vec<(Diagnostic, bool)>> {
        let last = self.runtime.0.last().map(|it| it.serial);
        let changes =
            || runtime.0.iter().filter(|it| Some(it.serial) > last).map(|it| &it.identity[..]);
        let (set, holders): (HashSet<_>, HashSet<_>) =
            (changes().collect(), changes().flat_map(prefixes).collect());
        let (mut running, mut bound) = (Lookup::new(&self.report.root), Lookup::new(&merged.tree));
        let (source_map, mut found) = (&mut merged.source_map, None::<Vec<_>>);
        self.each_fixed(raw, &mut |paths, old, new| {
            if old == new && !restart::may_differ(old, new) {
                return;
            }
            let differs = old != new
                && running.find(&paths.old).zip(bound.find(&paths.new)).is_none_or(|(was, is)| {
                    was.to_value() != is.to_value()
                        || is.any(&mut Node::is_secret)
                        || restart::is_opaque(is)
                        || !(is_shown(old, was, false) && is_shown(new, is, false))
                });
            let found = found.get_or_insert_default();
            if differs {
                let path = identity(self.plan.schema, &paths.new);
                let is_set = &mut |it: &Node| match &source_map.get(it.span).kind {
                    SourceKind::Named(name) => name == RUN_TIME,
                    _ => false,
                };
                let is_asked = prefixes(&path).any(|it| set.contains(it))
                    || holders.contains(&path[..]) && new.any(is_set);
                let diagnostic =
                    Diagnostic::new(ProblemKind::Restart, "cannot change while the program runs")
                        .hint("restart it to apply the change");
                found.push((diagnostic.path(&paths.shown).at(new.span), is_asked));
            }
            new.clone_from(old);
            new.forget_instances();
            new.walk_mut(&mut |node| {
                node.extra.iter_mut().for_each(|extra| extra.history.clear());
                if !node.span.is_default() {
                    let origin = Origin::new(&self.report.source_map, node.span);
                    let name = format!("{}{KEPT}", origin.to_string().trim_end_matches(KEPT));
                    node.span = source_map.add(SourceKind::Named(name), origin.level());
                }
            });
        });
        found
    }

    /// Binds again with the old value of each `restart` setting that a hook or a serde default has
    /// made otherwise. Gives those for which that does not help.
    fn keep_made_up(&self, merged: &mut Merged<'_>, raw: &mut Node, value: &mut T) -> Vec<Paths> {
        let mut running = Lookup::new(&self.report.root);
        let mut differing = |raw: &mut Node, tree: &Node| {
            let (mut bound, mut found) = (Lookup::new(tree), Vec::new());
            self.each_fixed(raw, &mut |paths, _, _| {
                // A flattened map or enum has only its holder's path.
                let is_own = self.plan.schema.find(KeyPath(paths.new.clone()));
                if is_own.is_ok_and(|it| it.needs_restart())
                    && !restart::agree(running.find(&paths.old), bound.find(&paths.new))
                {
                    found.push(paths.clone());
                }
            });
            found
        };
        let all = differing(raw, &merged.tree);
        let mut tried: HashSet<&[Segment]> = all.iter().map(|it| &it.new[..]).collect();
        while !tried.is_empty() {
            let (first, mut filled) = (merged.tree.take(), raw.clone());
            let (mut running, mut bound) = (Lookup::new(&self.report.root), Lookup::new(&first));
            self.each_fixed(&mut filled, &mut |paths, _, new| {
                if tried.contains(&paths.new[..]) {
                    restart::fill(new, running.find(&paths.old), bound.find(&paths.new));
                }
            });
            merged.tree = filled;
            let Ok((again, _)) = merged.bind(self.bind) else {
                merged.tree = first;
                break;
            };
            // Text that does not read back as the old value must not be left in its place.
            let left = differing(raw, &merged.tree);
            if left.iter().filter(|it| tried.remove(&it.new[..])).count() == 0 {
                *value = again;
                return left;
            }
            merged.tree = first;
        }
        all
    }

    /// The settings whose values differ from those of `old`.
    pub fn changes_since(&self, old: &Self) -> Vec<KeyPath> {
        let (mut olds, mut news) = (Lookup::new(&old.raw), Lookup::new(&self.raw));
        let mut has_same_input = |path: &[Segment]| {
            let mut holders = prefixes(path).rev().map(|it| (olds.find(it), news.find(it)));
            holders.find(|it| it.0.is_some() || it.1.is_some()).is_none_or(|(old, new)| old == new)
        };
        let mut changed = differences(old.report.tree(), self.report.tree(), &mut has_same_input);
        // A secret's own type may hide it from the report, so its text is compared too.
        let known: HashSet<&[Segment]> = changed.iter().map(|it| &it.0[..]).collect();
        let mut by_text = differences(&old.raw.to_value(), &self.raw.to_value(), &mut |_| false);
        let (mut was, mut is) = (Lookup::new(&old.report.root), Lookup::new(&self.report.root));
        let holders: HashSet<_> = known.iter().flat_map(|it| prefixes(it)).collect();
        by_text.retain(|KeyPath(path)| {
            let (old, new) = (olds.find(path), news.find(path));
            old.is_some_and(|it| !it.span.is_default())
                && new.is_some_and(|it| it.any(&mut Node::is_secret))
                || !holders.contains(&path[..])
                    && is_hidden(old, &mut was, path)
                    && is_hidden(new, &mut is, path)
        });
        by_text.extend(retyped(&old.raw, &self.raw, self.plan.schema));
        by_text.extend(changed_below(&old.raw, &self.raw));
        let mut seen = HashSet::new();
        by_text
            .retain(|it| !prefixes(&it.0).any(|it| known.contains(it)) && seen.insert(it.clone()));
        changed.extend(by_text);
        changed
    }

    /// Says whether the setting at a path has another value in `other`.
    #[cfg(feature = "edit")]
    pub fn differs_from<'a>(&'a self, other: &'a Self) -> impl FnMut(&[Segment]) -> bool + 'a {
        let mut trees =
            [&self.report.root, &other.report.root, &self.raw, &other.raw].map(Lookup::new);
        move |path| {
            let [a, b, raw_a, raw_b] = trees.each_mut().map(|it| it.find(path));
            let value = |it: Option<&Node>| it.map(Node::to_value).unwrap_or_default();
            value(a) != value(b) && raw_a != raw_b
        }
    }
}

impl<T> Next<T> {
    /// Refuses a change at run time that touches a `restart` setting. One that a file has changed
    /// is held back as before, and is no fault of this change.
    pub fn if_allowed(self) -> Result<Self, Error> {
        self.refused.clone().map_or(Ok(self), Err)
    }
}
