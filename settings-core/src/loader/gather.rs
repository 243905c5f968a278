//! The first half of a load: reading every source.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::profile::Choice;
use super::{Plan, Purpose};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::schema::matcher::Matcher;
use crate::source::environment::{Environment, Variables};
use crate::source::{Context, Gathered, Profiles, Request};
use crate::span::Level;

/// How long a load goes on starting again for a Kubernetes volume that keeps changing.
const MAX_UNREST: Duration = Duration::from_secs(30);

impl Plan {
    /// The start of a load: nothing is read yet but the environment.
    pub fn begin(&self) -> Gathered {
        self.begin_in(
            self.environment.clone().unwrap_or_else(|| Arc::new(Environment::of_process())),
        )
    }

    fn begin_in(&self, environment: Arc<Environment>) -> Gathered {
        Gathered::new(Variables::new(environment, self.schema, self.naming.clone()), self.limits)
    }

    /// What sources are told, before a profile is chosen.
    pub fn request<'a>(&'a self, environment: &'a Environment, purpose: Purpose) -> Request<'a> {
        Request {
            matcher: Matcher { schema: self.schema, naming: &self.naming },
            environment,
            dir: self.dir.as_deref(),
            stand_ins: &self.stand_ins,
            watch_number: self.watch_number,
            limits: self.limits,
            profiles: Profiles::default(),
            interpolates: self.schema.options.interpolate,
            keeps_unknown: purpose == Purpose::Tree,
            unknown: self.unknown,
        }
    }

    /// Reads every source, unless the declaration itself is wrong. If a Kubernetes volume changes
    /// while it is read, all are read again.
    pub fn gather(&self, mut blank: Gathered, purpose: Purpose) -> Gathered {
        let mut first_tear = None;
        loop {
            let mut gathered =
                self.with_context(blank, purpose, |context| self.read_sources(context));
            if !gathered.volumes.is_torn() {
                return gathered;
            } else if first_tear.get_or_insert_with(Instant::now).elapsed() > MAX_UNREST {
                let message = "a Kubernetes volume changes faster than it can be read";
                gathered.diagnostics = vec![Diagnostic::new(ProblemKind::Source, message)];
                return gathered;
            }
            blank = Gathered {
                seen: gathered.seen.map(|_| Vec::new()),
                mounts: gathered.mounts.map(|_| Default::default()),
                streams: gathered.streams,
                ..self.begin_in(gathered.variables.environment)
            };
        }
    }

    /// Chooses the profile, and lets `read` at the sources.
    pub fn with_context(
        &self,
        mut gathered: Gathered,
        purpose: Purpose,
        read: impl FnOnce(&mut Context<'_>),
    ) -> Gathered {
        gathered.diagnostics.extend_from_slice(&self.schema.mistakes(&self.naming));
        if !gathered.diagnostics.is_empty() {
            return gathered;
        }
        let (environment, options) =
            (Arc::clone(&gathered.variables.environment), &self.schema.options);
        let mut request = self.request(&environment, purpose);
        let choice = self.choose_profile(request, &mut gathered).unwrap_or_else(|diagnostic| {
            gathered.diagnostics.push(diagnostic);
            None
        });
        let active = choice.as_ref().map(Choice::names).unwrap_or_default();
        request.profiles = Profiles {
            in_use: options.uses_profiles(self.profile.is_some()),
            chosen: choice.as_ref().map(|choice| &*choice.name),
            active: &active,
            declared: options.profiles,
        };
        let mut context = Context::new(request, gathered);
        read(&mut context);
        let mut gathered = context.gathered;
        if let Some(choice) = &choice {
            let is_idle = |(rank, _): &(usize, &&str)| {
                !choice.is_default
                    && options.profiles.is_empty()
                    && !gathered.matched_profiles.contains(rank)
            };
            let idle = Vec::from_iter(
                active.iter().enumerate().filter(is_idle).map(|it| choice.matches_nothing(it.1)),
            );
            gathered.diagnostics.extend(idle);
            gathered.profile = Some(choice.name.clone());
        }
        gathered
    }

    /// Dotenv files go first, since other sources may want their variables; what each gave is then
    /// put back in the order of the levels.
    fn read_sources(&self, context: &mut Context<'_>) {
        let sources = self.ordered_sources();
        let mut early = Vec::new();
        for &(level, source) in sources.iter().filter(|(level, _)| *level == Level::Dotenv) {
            let inputs = context.read(level, source);
            early.push((inputs, std::mem::take(&mut context.gathered.files)));
        }
        context.gathered.dotenv_diagnostics = context.gathered.diagnostics.len();
        let mut early = early.into_iter();
        let mut inputs = Vec::new();
        for (level, source) in sources {
            let (given, files) = match level {
                Level::Dotenv => early.next().unwrap_or_default(),
                _ => (context.read(level, source), Vec::new()),
            };
            if inputs.is_empty() {
                inputs = given
            } else {
                inputs.extend(given)
            }
            context.gathered.files.extend(files);
        }
        context.gathered.inputs = inputs;
    }
}
