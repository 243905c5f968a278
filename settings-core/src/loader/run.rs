//! One load, from the sources to the value or the error.

use std::ffi::OsString;
use std::sync::Arc;

use super::Plan;
use crate::bind::picture::overlay;
use crate::bind::{Binder, Setting};
use crate::fault::{Fault, ProblemKind};
use crate::merge::{Wishes, merge_load};
use crate::place::{Level, Places};
use crate::report::{Error, Findings, Report};
use crate::schema::Unknown;
use crate::schema::matcher::Matcher;
use crate::schema::names::Suggestions;
use crate::source::environment::Environment;
use crate::source::{Context, Gathered, Profiles, Request, TriedFile};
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
        let mistakes = self.schema.mistakes(&self.naming);
        if !mistakes.is_empty() {
            let (tree, places, files, profile, home) =
                (Value::absent(), Places::new(), Vec::new(), None, None);
            let (faults, source_faults) = (mistakes.to_vec(), mistakes.len());
            return Merged {
                plan: self,
                tree,
                places,
                faults,
                files,
                profile,
                home,
                source_faults,
                is_bindable: false,
            };
        }
        let of_process;
        let environment = match &self.environment {
            Some(environment) => &**environment,
            None => {
                of_process = Environment::of_process();
                &of_process
            }
        };
        let options = &self.schema.options;
        let mut request = Request {
            matcher: Matcher { schema: self.schema, naming: &self.naming },
            environment,
            dir: self.dir.as_deref(),
            stand_ins: &self.stand_ins,
            limits: self.limits,
            profiles: Profiles::default(),
            interpolates: options.interpolate,
            keeps_unknown: purpose == Purpose::Tree,
        };
        let choice = self.choose_profile(request);
        let profile = choice.as_ref().ok().and_then(Option::as_ref);
        request.profiles = Profiles {
            in_use: !matches!(choice, Ok(None))
                || options.profile_env.is_some()
                || !options.profiles.is_empty(),
            active: profile.map(|choice| &*choice.name),
            declared: options.profiles,
        };

        let mut context = Context::new(request);
        context.gathered.faults.extend(choice.as_ref().err().cloned());
        let mut gathered = self.gather(context);
        if let Some(choice) = profile
            .filter(|it| !it.is_default && options.profiles.is_empty() && !gathered.profile_matched)
        {
            gathered.faults.push(choice.matches_nothing());
        }
        let source_faults = gathered.faults.len();
        let wishes = Wishes {
            history: purpose != Purpose::Value,
            typed_defaults: purpose == Purpose::Tree,
            unknown_keys: purpose == Purpose::Tree,
            unknown: if purpose == Purpose::Tree { Some(Unknown::Ignore) } else { self.unknown },
        };
        let tree = merge_load(request, &mut gathered, wishes);
        report_unknown_variables(
            request,
            &mut gathered,
            wishes.unknown.or(options.policy.unknown).unwrap_or_default(),
        );
        Merged {
            plan: self,
            tree,
            places: gathered.places,
            faults: gathered.faults,
            files: gathered.files,
            profile: request.profiles.active.map(str::to_owned),
            home: (purpose == Purpose::Tree)
                .then(|| environment.home().map(OsString::from))
                .flatten(),
            source_faults,
            is_bindable: true,
        }
    }

    /// Reads every source. Dotenv files go first, since other sources may want their variables;
    /// what each gave is then put back in the order of the levels.
    fn gather<'a>(&self, mut context: Context<'a>) -> Gathered<'a> {
        let sources = self.ordered_sources();
        let is_dotenv = |level: Level| level == Level::Dotenv;
        let mut early = Vec::new();
        for &(level, source) in sources.iter().filter(|(level, _)| is_dotenv(*level)) {
            let inputs = context.read(level, source);
            early.push((inputs, std::mem::take(&mut context.gathered.files)));
        }
        let mut early = early.into_iter();
        let mut inputs = Vec::new();
        for (level, source) in sources {
            let (given, files) = match is_dotenv(level) {
                true => early.next().unwrap_or_default(),
                false => (context.read(level, source), Vec::new()),
            };
            if inputs.is_empty() {
                inputs = given
            } else {
                inputs.extend(given)
            }
            context.gathered.files.extend(files);
        }
        Gathered { inputs, ..context.gathered }
    }
}

fn report_unknown_variables(request: Request<'_>, gathered: &mut Gathered<'_>, policy: Unknown) {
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
        gathered.faults.push(Fault { is_warning: policy == Unknown::Warn, ..fault });
    }
}

impl Merged<'_> {
    pub fn into_value<T: Setting>(mut self) -> Result<(T, Findings), Error> {
        let value = self.binder().and_then(|(tree, mut binder)| T::bind(tree, &mut binder));
        conclude(value, self.findings())
    }

    pub fn into_value_and_report<T: Setting>(mut self) -> Result<(T, Report), Error> {
        let value = self.binder().and_then(|(tree, mut binder)| T::bind(tree, &mut binder));
        let (value, findings) = conclude(value, self.findings())?;
        let tree = overlay(value.picture(), &self.tree);
        Ok((value, Report::new(tree, &self.tree, Arc::new(self.places), findings, self.profile)))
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
