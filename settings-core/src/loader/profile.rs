//! Chooses the profile of a load.

use super::Plan;
use crate::diagnostic::{Culprit, Diagnostic, ProblemKind};
use crate::source::{Context, Gathered, Request};
use crate::span::Level;
use crate::spelling;
use crate::value::Value;

/// Each has a file beside every other, so a runaway variable must not name thousands.
const MAX_PROFILES: usize = 32;

pub(super) struct Choice {
    /// One profile, or several with commas between them.
    pub name: String,
    /// The variable that named it.
    pub variable: Option<&'static str>,
    pub is_default: bool,
}

impl Plan {
    /// The loader's own choice, or else the variable's, or else the default.
    pub(super) fn choose_profile(
        &self,
        request: Request<'_>,
        blank: &mut Gathered,
    ) -> Result<Option<Choice>, Diagnostic> {
        let options = &self.schema.options;
        let choice = |name: &str, variable, is_default| Choice {
            name: name.to_owned(),
            variable,
            is_default,
        };
        let mut chosen = self.profile.as_deref().map(|name| choice(name, None, false));
        if let (None, Some(variable)) = (&chosen, options.profile_env) {
            let value = self.variable_before_profile(request, blank, variable);
            if let Some(diagnostic) = value.as_ref().and_then(Value::defect) {
                return Err(Diagnostic::new(
                    ProblemKind::Profile,
                    format!("{variable}: {}", diagnostic.message),
                ));
            }
            let name = value
                .as_ref()
                .and_then(Value::as_str)
                .map(str::trim)
                .filter(|name| !name.is_empty());
            chosen = name.map(|name| choice(name, Some(variable), false));
        }
        let chosen =
            chosen.or_else(|| options.default_profile.map(|name| choice(name, None, true)));
        chosen.map(|choice| choice.checked(options.profiles)).transpose()
    }

    /// The variable may be in `.env`, which must then be read once with no profile to find it.
    fn variable_before_profile(
        &self,
        request: Request<'_>,
        blank: &mut Gathered,
        variable: &str,
    ) -> Option<Value> {
        let mut context = Context::new(request, blank.clone());
        if request.environment.get(variable).is_none() {
            for (level, source) in
                self.ordered_sources().into_iter().filter(|(level, _)| *level == Level::Dotenv)
            {
                context.read(level, source);
            }
        }
        let Gathered { volumes, streams, mut variables, .. } = context.gathered;
        (blank.volumes, blank.streams) = (volumes, streams);
        variables.get(variable)
    }
}

impl Choice {
    /// Each profile, lowest first. One that is named twice counts where it stands last.
    pub fn names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = Vec::new();
        for name in self.name.split(',').map(str::trim) {
            names.retain(|&it| it != name);
            names.push(name);
        }
        names
    }

    fn checked(self, declared: &[&str]) -> Result<Self, Diagnostic> {
        if self.name.split(',').count() > MAX_PROFILES {
            let message = format!("{} names more than {MAX_PROFILES} profiles", self.subject());
            return Err(Diagnostic::new(ProblemKind::Profile, message));
        }
        let names = self.names();
        names.iter().try_for_each(|name| self.check(name, declared))?;
        Ok(Self { name: names.join(","), ..self })
    }

    fn check(&self, name: &str, declared: &[&str]) -> Result<(), Diagnostic> {
        let expected = match declared {
            // The name becomes part of a file's, so it must not lead to another folder.
            [] if !spelling::is_word(name) => "a word of letters, digits, `-` and `_`".to_owned(),
            [_, ..] if !declared.contains(&name) => format!("one of {}", declared.join(", ")),
            _ => return Ok(()),
        };
        let mut diagnostic =
            Diagnostic::new(ProblemKind::Profile, format!("{} must be {expected}", self.subject()));
        diagnostic.found = Some(Value::from(name).describe().0);
        diagnostic.hint = spelling::nearest(name, declared, |name| name)
            .map(|name| format!("did you mean {name}?"));
        Err(diagnostic)
    }

    fn subject(&self) -> String {
        self.variable
            .map_or("the profile".to_owned(), |variable| format!("the profile in {variable}"))
    }

    pub fn matches_nothing(&self, name: &str) -> Diagnostic {
        let message = format!("{}, `{name}`, matches no file and no table", self.subject());
        Diagnostic::new(ProblemKind::Profile, message).warning()
    }
}
