//! The `config` subcommands.

mod action;
mod best_effort;
#[cfg(feature = "edit")]
mod change;
mod explain;
#[cfg(feature = "edit")]
mod new_value;
mod output;
mod reloadable;
mod show;

use std::ffi::OsStr;
use std::fmt;
use std::io::{self, BufRead, IsTerminal, Write};
use std::marker::PhantomData;
use std::process::ExitCode;
use std::sync::Arc;

use self::action::{Action, Invocation, subcommands};
use self::best_effort::Load;
use self::output::{Failure, GOOD, Output, Stream};
use crate::format::write::Syntax;
use crate::loader::{Plan, Purpose};
use crate::metadata::SettingInfo;
use crate::report::{Diagnostics, Error};
use crate::source::environment::Environment;
use crate::{Loader, Settings, generate};

/// Subcommands that let an operator check, read and change `T`'s settings.
///
/// | | |
/// |---|---|
/// | `check` | reports every problem; `--all-profiles` checks each declared profile |
/// | `show` | every value and its origin, or `--format toml`, `yaml` or `json`; masked |
/// | `explain PATH` | a setting's description, its value, what that overrode, and every way to set it |
/// | `get PATH` | one value, bare, for scripts; fails if it holds a secret |
/// | `set PATH VALUE`, `unset PATH` | change a file, if the result is valid; with feature `edit` |
/// | `template` | a file to start from, as TOML, YAML or `.env`, or a Markdown table |
/// | `schema` | the JSON Schema; with `--partial`, one that requires nothing |
///
/// The exit status is 78 if the settings are invalid, 2 if the request is, and 1 for any other
/// failure. Run it before you load the settings, so that it can help when they do not load.
///
/// ```
/// use clap::{Parser, Subcommand};
/// use settings_core::{Settings, cli};
/// use std::process::ExitCode;
///
/// #[derive(Settings)]
/// struct Config {
///     #[settings(default = 8080)]
///     port: u16,
/// }
///
/// #[derive(Parser)]
/// struct Cli {
///     #[command(subcommand)]
///     task: Task,
/// }
///
/// #[derive(Subcommand)]
/// enum Task {
///     /// Check, read and change the settings.
///     Config(cli::Command<Config>),
/// }
///
/// let Task::Config(command) = Cli::parse_from(["app", "config", "get", "port"]).task;
/// assert_eq!(command.run(&Config::loader()), ExitCode::SUCCESS);
/// ```
pub struct Command<T> {
    invocation: Invocation,
    settings: PhantomData<fn() -> T>,
}

/// Where `set` reads a value that is not among the arguments.
#[cfg_attr(not(feature = "edit"), expect(dead_code, reason = "only `set` reads"))]
struct Input<'a> {
    reader: &'a mut dyn BufRead,
    is_terminal: bool,
}

impl<T: Settings> Command<T> {
    /// Runs the subcommand on the sources of `loader`, and gives the status for `main` to return.
    ///
    /// It uses colour only on a terminal, and not if `NO_COLOR` is set. A closed pipe is no error.
    #[must_use = "it is the process's exit status"]
    pub fn run(&self, loader: &Loader<T>) -> ExitCode {
        let (stdin, mut stdout, mut stderr) = (io::stdin(), io::stdout(), io::stderr());
        let environment = environment(loader);
        let mut output = Output {
            out: Stream::new(stdout.is_terminal(), &environment),
            err: Stream::new(stderr.is_terminal(), &environment),
        };
        let input = Input { is_terminal: stdin.is_terminal(), reader: &mut stdin.lock() };
        let outcome = self.act(loader, input, &mut output);
        output.finish(outcome, &mut stdout, &mut stderr)
    }

    /// As [`run`](Self::run), with these in place of the standard streams, and no colour.
    #[must_use = "it says whether the subcommand succeeded"]
    pub fn run_with(
        &self,
        loader: &Loader<T>,
        mut stdin: impl BufRead,
        mut stdout: impl Write,
        mut stderr: impl Write,
    ) -> ExitCode {
        let mut output = Output::default();
        let outcome =
            self.act(loader, Input { reader: &mut stdin, is_terminal: false }, &mut output);
        output.finish(outcome, &mut stdout, &mut stderr)
    }

    #[cfg_attr(not(feature = "edit"), expect(unused_variables, reason = "only `set` reads"))]
    fn act(
        &self,
        loader: &Loader<T>,
        input: Input<'_>,
        output: &mut Output,
    ) -> Result<(), Failure> {
        let mut loader = loader.clone();
        // A subcommand may load several times, and each load must see the same variables.
        loader.plan.environment = Some(environment(&loader));
        loader.plan.profile = self.invocation.profile.clone().or(loader.plan.profile);
        let plan = &loader.plan;
        let load: Load = |plan| Ok(plan.merge(Purpose::Report).into_value_and_report(T::bind)?.1);
        #[cfg(feature = "edit")]
        let bind: change::Bind = |plan, gathered| crate::writer::bound(plan, gathered, T::bind);
        match &self.invocation.action {
            Action::Check { all_profiles: true } => {
                let (loaded, diagnostics) = loader.load_each_profile();
                check(diagnostics, loaded.into_keys().collect(), output)
            }
            Action::Check { all_profiles: false } => {
                let report = load(plan)?;
                check(report.diagnostics, Vec::from_iter(report.profile), output)
            }
            Action::Show(syntax) => show::show(plan, load, *syntax, output),
            Action::Explain(path) => explain::explain(plan, load, path, &mut output.out),
            Action::Get(path) => show::get(plan, load, path, output),
            #[cfg(feature = "edit")]
            Action::Set(edit, words) => change::set(plan, (load, bind), edit, words, input, output),
            #[cfg(feature = "edit")]
            Action::Unset(edit) => change::unset(plan, (load, bind), edit, output),
            Action::Template(syntax) => {
                let template = match syntax {
                    Some(Syntax::Toml) => generate::toml,
                    Some(Syntax::Yaml) => generate::yaml,
                    Some(_) => generate::dotenv,
                    None => generate::markdown,
                };
                output.out.document(&template(&loader.schema()));
                Ok(())
            }
            Action::Schema { is_partial } => {
                let schema =
                    if *is_partial { generate::partial_json_schema } else { generate::json_schema };
                output.out.document(&schema(&loader.schema()));
                Ok(())
            }
        }
    }
}

/// The setting that an operator means by `typed`.
fn find(plan: &Plan, typed: &OsStr) -> Result<SettingInfo<'static>, Failure> {
    match typed.to_str() {
        None => Err(Failure::Usage("the path is not valid Unicode".to_owned())),
        Some("") => Err(Failure::Usage("the path is empty; `show` lists the settings".to_owned())),
        Some(path) => plan.schema.find(path).map_err(|error| Failure::Usage(error.to_string())),
    }
}

fn environment<T>(loader: &Loader<T>) -> Arc<Environment> {
    loader.plan.environment.clone().unwrap_or_else(|| Arc::new(Environment::of_process()))
}

fn check(
    diagnostics: Diagnostics,
    profiles: Vec<String>,
    output: &mut Output,
) -> Result<(), Failure> {
    if !diagnostics.problems.is_empty() {
        return Err(Error(Box::new(diagnostics)).into());
    }
    let with = if profiles.is_empty() { "" } else { " with profile " };
    let verdict = format!("the settings are valid{with}{}", profiles.join(", "));
    output.out.headed(GOOD, &verdict);
    show::notes(&diagnostics, true, output);
    Ok(())
}

/// For a variant of your own subcommand enum: `Config(cli::Command<Config>)`.
impl<T> clap::Args for Command<T> {
    fn augment_args(command: clap::Command) -> clap::Command {
        command.subcommands(subcommands()).subcommand_required(true).arg_required_else_help(true)
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        command.subcommands(subcommands())
    }
}

/// For `#[command(subcommand)]` and `#[command(flatten)]`.
impl<T> clap::Subcommand for Command<T> {
    fn augment_subcommands(command: clap::Command) -> clap::Command {
        command.subcommands(subcommands())
    }

    fn augment_subcommands_for_update(command: clap::Command) -> clap::Command {
        command.subcommands(subcommands())
    }

    fn has_subcommand(name: &str) -> bool {
        subcommands().iter().any(|command| command.get_name() == name)
    }
}

impl<T> clap::FromArgMatches for Command<T> {
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self { invocation: Invocation::new(matches)?, settings: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        if matches.subcommand().is_some() {
            self.invocation = Invocation::new(matches)?;
        }
        Ok(())
    }
}

impl<T> Clone for Command<T> {
    fn clone(&self) -> Self {
        Self { invocation: self.invocation.clone(), settings: PhantomData }
    }
}

/// Names the subcommand, without its arguments.
impl<T> fmt::Debug for Command<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Command").field(&self.invocation.name).finish()
    }
}
