//! One load, from the sources to the value or the error.

use std::ffi::OsString;
use std::sync::Arc;

use super::Plan;
use crate::bind::{Bind, Binder};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::merge::{MergeOptions, merge_load};
use crate::node::{Instances, Node};
use crate::report::{Diagnostics, Error, Report};
use crate::schema::Unknown;
use crate::schema::matcher::Matcher;
use crate::schema::variables::Suggestions;
use crate::source::{Gathered, Request, TriedFile};
use crate::span::SourceMap;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Value,
    /// The value, and each setting's history.
    Report,
    /// As `Report`, and parts of the tree may go into a later one.
    #[cfg(feature = "watch")]
    Watch,
    /// The tree with its defaults, its history, and the keys that no field takes.
    Tree,
}

/// A load that has got as far as the merged tree.
pub(crate) struct Merged<'p> {
    pub plan: &'p Plan,
    pub tree: Node,
    pub instances: Instances,
    pub source_map: SourceMap,
    pub diagnostics: Vec<Diagnostic>,
    pub files: Vec<TriedFile>,
    pub profile: Option<String>,
    /// What `~` stood for, if the tree is to be bound later.
    pub home: Option<OsString>,
    /// How many of the diagnostics came from reading the sources.
    source_diagnostics: usize,
    /// Whether the declaration is sound, so that there is a tree at all.
    is_bindable: bool,
    records: bool,
}

impl Plan {
    pub fn merge(&self, purpose: Purpose) -> Merged<'_> {
        self.merge_gathered(self.gather(self.begin(), purpose), purpose)
    }

    pub fn merge_gathered(&self, mut gathered: Gathered, purpose: Purpose) -> Merged<'_> {
        let environment = Arc::clone(&gathered.variables.environment);
        let request = self.request(&environment, purpose);
        let source_diagnostics = gathered.diagnostics.len();
        let is_tree = purpose == Purpose::Tree;
        let options = MergeOptions {
            history: purpose != Purpose::Value,
            copies: !matches!(purpose, Purpose::Value | Purpose::Report),
            unknown_keys: is_tree,
            unknown: if is_tree { Some(Unknown::Ignore) } else { self.unknown },
        };
        let is_bindable =
            !gathered.diagnostics.iter().any(|it| it.kind == ProblemKind::Declaration);
        let (tree, instances) = if is_bindable {
            merge_load(request, &mut gathered, options)
        } else {
            (Node::unset(), Vec::new())
        };
        let policy = options.unknown.or(self.schema.options.policy.unknown).unwrap_or_default();
        report_unknown_variables(request, &mut gathered, policy);
        let Gathered { source_map, diagnostics, files, profile, .. } = gathered;
        let home = is_tree.then(|| environment.home()).flatten().map(OsString::from);
        Merged {
            plan: self,
            tree,
            instances,
            records: purpose != Purpose::Value,
            source_map,
            diagnostics,
            files,
            profile,
            home,
            source_diagnostics,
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
        let mut diagnostic =
            Diagnostic::new(ProblemKind::Unknown, format!("{} is not a setting", &*name)).at(at);
        if number < crate::spelling::MAX_SUGGESTIONS {
            diagnostic.hint = suggestions.hint(&name, request.matcher.stuck_at(&name));
        }
        diagnostic.is_warning = policy == Unknown::Warn;
        gathered.diagnostics.push(diagnostic);
    }
}

impl Merged<'_> {
    pub fn into_value_and_report<T>(mut self, bind: Bind<T>) -> Result<(T, Report), Error> {
        let (value, diagnostics) = self.bind(bind)?;
        Ok((value, Report::new(self.tree, Arc::new(self.source_map), diagnostics, self.profile)))
    }

    /// For a report, the tree then has the values as the program has them.
    pub fn bind<T>(&mut self, bind: Bind<T>) -> Result<(T, Diagnostics), Error> {
        let value = self.binder().and_then(|(tree, mut binder)| bind(tree, &mut binder));
        conclude(value, self.diagnostics(), self.plan)
    }

    fn has_failed_source(&self) -> bool {
        self.diagnostics[..self.source_diagnostics].iter().any(|diagnostic| !diagnostic.is_warning)
    }

    pub fn binder(&mut self) -> Option<(&mut Node, Binder<'_>)> {
        let (runs_hooks, instances) =
            (!self.has_failed_source(), std::mem::take(&mut self.instances));
        let mut binder =
            Binder::new(&[], &mut self.diagnostics, self.plan.dir.as_deref(), instances);
        (binder.runs_hooks, binder.records) = (runs_hooks, self.records);
        self.is_bindable.then_some((&mut self.tree, binder))
    }

    /// Takes the diagnostics and the files, and puts them into words.
    pub fn diagnostics(&mut self) -> Diagnostics {
        let has_failed_source = self.has_failed_source();
        let mut found = std::mem::take(&mut self.diagnostics);
        let later = found.split_off(std::mem::take(&mut self.source_diagnostics));
        // What a failed source would have set is not known, so nothing is said to be unset.
        let may_be_consequence = |diagnostic: &Diagnostic| match diagnostic.kind {
            ProblemKind::Missing | ProblemKind::Reference => true,
            ProblemKind::Rule => diagnostic.span.is_some_and(|at| at.is_default()),
            _ => false,
        };
        found.extend(
            later
                .into_iter()
                .filter(|diagnostic| !(has_failed_source && may_be_consequence(diagnostic))),
        );
        let mut diagnostics =
            Diagnostics::new(std::mem::take(&mut self.files), self.plan.limits.shown_problems);
        diagnostics.add(found, &self.source_map, &|path| self.plan.variables(path, &self.tree));
        diagnostics
    }
}

/// The value, if there is one and nothing is wrong. Without one, there is always a problem to show.
pub(super) fn conclude<T>(
    value: Option<T>,
    mut diagnostics: Diagnostics,
    plan: &Plan,
) -> Result<(T, Diagnostics), Error> {
    match value {
        Some(value) if diagnostics.problems.is_empty() => return Ok((value, diagnostics)),
        None if diagnostics.problems.is_empty() => {
            let message = format!("{} could not be made from what is set", plan.schema.name());
            diagnostics.problems = plan.diagnostics_of(vec![Diagnostic::invalid(message)]).problems;
        }
        _ => {}
    }
    Err(Error(Box::new(diagnostics)))
}
