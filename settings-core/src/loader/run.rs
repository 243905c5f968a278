//! One load, from the sources to the value or the error.

use std::ffi::OsString;
use std::sync::Arc;

use super::Plan;
use crate::bind::picture::overlay;
use crate::bind::{Binder, Setting};
use crate::fault::{Fault, ProblemKind};
use crate::merge::{Wishes, merge_load};
use crate::place::Places;
use crate::report::{Error, Findings, Report};
use crate::schema::Unknown;
use crate::schema::matcher::Matcher;
use crate::schema::names::Suggestions;
use crate::source::{Gathered, Request, TriedFile};
use crate::value::Value;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Value,
    /// The value, and each setting's history.
    Report,
    /// The tree with its defaults, its history, and the keys that no field takes.
    Tree,
}

/// A load that has got as far as the merged tree.
pub(crate) struct Merged<'p> {
    pub plan: &'p Plan,
    pub tree: Value,
    pub places: Places,
    pub faults: Vec<Fault>,
    pub files: Vec<TriedFile>,
    pub profile: Option<String>,
    /// What `~` stood for, if the tree is to be bound later.
    pub home: Option<OsString>,
    /// How many of the faults came from reading the sources.
    source_faults: usize,
    /// Whether the declaration is sound, so that there is a tree at all.
    is_bindable: bool,
}

impl Plan {
    pub fn merge(&self, purpose: Purpose) -> Merged<'_> {
        self.merge_gathered(self.gather(self.begin(), purpose), purpose)
    }

    pub fn merge_gathered(&self, mut gathered: Gathered, purpose: Purpose) -> Merged<'_> {
        let environment = Arc::clone(&gathered.variables.environment);
        let request = self.request(&environment, purpose);
        let source_faults = gathered.faults.len();
        let is_tree = purpose == Purpose::Tree;
        let wishes = Wishes {
            history: purpose != Purpose::Value,
            typed_defaults: is_tree,
            unknown_keys: is_tree,
            unknown: if is_tree { Some(Unknown::Ignore) } else { self.unknown },
        };
        let is_bindable = !gathered.faults.iter().any(|it| it.kind == ProblemKind::Declaration);
        let tree =
            if is_bindable { merge_load(request, &mut gathered, wishes) } else { Value::absent() };
        let policy = wishes.unknown.or(self.schema.options.policy.unknown).unwrap_or_default();
        report_unknown_variables(request, &mut gathered, policy);
        let Gathered { places, faults, files, profile, .. } = gathered;
        let home = is_tree.then(|| environment.home()).flatten().map(OsString::from);
        Merged {
            plan: self,
            tree,
            places,
            faults,
            files,
            profile,
            home,
            source_faults,
            is_bindable,
        }
    }
}

fn report_unknown_variables(request: Request<'_>, gathered: &mut Gathered, policy: Unknown) {
    let Matcher { schema, naming } = request.matcher;
    let mut unknown = std::mem::take(&mut gathered.unknown_variables);
    let is_profile = |name: &str| schema.options.profile_env == Some(name);
    unknown.retain(|(name, _)| {
        policy != Unknown::Ignore && !gathered.variables.was_used(name) && !is_profile(name)
    });
    if unknown.is_empty() {
        return;
    }
    unknown.sort_by(|(a, _), (b, _)| a.cmp(b));
    let suggestions = Suggestions::new(&schema.shape, naming);
    for (number, (name, at)) in unknown.into_iter().enumerate() {
        let mut fault =
            Fault::new(ProblemKind::Unknown, format!("{} is not a setting", &*name)).at(at);
        if number < crate::spelling::MAX_SUGGESTIONS {
            fault.hint = suggestions.hint(&name, request.matcher.stuck_at(&name));
        }
        fault.is_warning = policy == Unknown::Warn;
        gathered.faults.push(fault);
    }
}

impl Merged<'_> {
    pub fn into_value_and_report<T: Setting>(mut self) -> Result<(T, Report), Error> {
        let (value, findings) = self.bind::<T>()?;
        let report = self.report(value.picture(), findings);
        Ok((value, report))
    }

    pub fn bind<T: Setting>(&mut self) -> Result<(T, Findings), Error> {
        let value = self.binder().and_then(|(tree, mut binder)| T::bind(tree, &mut binder));
        conclude(value, self.findings())
    }

    /// The report for a value with this picture.
    pub fn report(&self, picture: Value, findings: Findings) -> Report {
        let (tree, places) = (overlay(picture, &self.tree), Arc::new(self.places.clone()));
        Report::new(tree, &self.tree, places, findings, self.profile.clone())
    }

    fn has_failed_source(&self) -> bool {
        self.faults[..self.source_faults].iter().any(|fault| !fault.is_warning)
    }

    pub fn binder(&mut self) -> Option<(&Value, Binder<'_>)> {
        let runs_hooks = !self.has_failed_source();
        let binder = Binder::new(&[], &mut self.faults, self.plan.dir.as_deref(), runs_hooks);
        self.is_bindable.then_some((&self.tree, binder))
    }

    /// Takes the faults and the files, and puts them into words.
    pub fn findings(&mut self) -> Findings {
        let has_failed_source = self.has_failed_source();
        let mut faults = std::mem::take(&mut self.faults);
        let later = faults.split_off(std::mem::take(&mut self.source_faults));
        // What a failed source would have set is not known, so nothing is said to be unset.
        let may_be_consequence = |fault: &Fault| match fault.kind {
            ProblemKind::Missing | ProblemKind::Reference => true,
            ProblemKind::Rule => fault.at.is_some_and(|at| at.is_default()),
            _ => false,
        };
        faults.extend(
            later.into_iter().filter(|fault| !(has_failed_source && may_be_consequence(fault))),
        );
        let mut findings =
            Findings::new(std::mem::take(&mut self.files), self.plan.limits.shown_problems);
        findings.add(faults, &self.places, &|path| self.plan.variables(path));
        findings
    }
}

/// The value, if there is one and nothing is wrong.
pub(super) fn conclude<T>(value: Option<T>, findings: Findings) -> Result<(T, Findings), Error> {
    match value {
        Some(value) if findings.problems.is_empty() => Ok((value, findings)),
        _ => Err(Error(Box::new(findings))),
    }
}
