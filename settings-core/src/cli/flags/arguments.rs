//! A whole command line as a source, for a program that has no parser of its own.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use clap::error::{ContextKind, ErrorKind};

use super::clash;
use super::given::{Given, SOURCE_NAME};
use super::parser::augment;
use super::table::{Flag, Role, flags_of};
use crate::cli::redact::may_repeat;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::schema::Schema;
use crate::schema::naming::Naming;
use crate::source::{Context, Source, SourceError};
use crate::span::{Level, SourceKind};
use crate::{Loader, spelling};

impl<T> Loader<T> {
    /// Reads flags from these arguments, at [`Level::Args`]. They replace any given before, and
    /// those that the `cli` attribute reads. See [the module](crate::cli) for how flags are spelt.
    ///
    /// The first item is the program's name, unless it starts with `-`. So `std::env::args_os()`
    /// and `["--port", "80"]` both work.
    ///
    /// A mistake in the arguments is a problem of the load, like any other. On `--help`, a load
    /// prints the help and ends the process with status 0, provided that the process itself was
    /// started with that argument. Otherwise, as in a test, the load fails.
    ///
    /// ```
    /// use settings_core::Settings;
    ///
    /// #[derive(Settings)]
    /// struct Config {
    ///     #[settings(short = 'p')]
    ///     port: u16,
    ///     #[settings(default = true)]
    ///     color: bool,
    /// }
    ///
    /// let config = Config::loader().args(["app", "-p", "80", "--no-color"]).load()?;
    /// assert_eq!((config.port, config.color), (80, false));
    /// # Ok::<(), settings_core::Error>(())
    /// ```
    pub fn args(mut self, args: impl IntoIterator<Item = impl Into<OsString>>) -> Self {
        let mut args = args.into_iter().map(Into::into).peekable();
        let program = args.next_if(|first| !is_flag(first));
        let arguments = Arguments { schema: self.plan.schema, program, args: args.collect() };
        self.plan.arguments = Some(Arc::new(arguments));
        self
    }

    /// The text that `--help` prints for a program of this name, without colour.
    pub fn help(&self, program: &str) -> String {
        parser(self.plan.schema, &self.plan.naming, program).render_long_help().to_string()
    }

    /// A process's first argument is its name even if it starts with `-`, as a login shell's does.
    pub(in crate::cli) fn process_args(mut self) -> Self {
        let mut args = std::env::args_os();
        let (schema, program) = (self.plan.schema, args.next());
        self.plan.arguments = Some(Arc::new(Arguments { schema, program, args: args.collect() }));
        self
    }
}

fn is_flag(arg: &OsString) -> bool {
    arg.as_encoded_bytes().starts_with(b"-")
}

fn parser(schema: &'static Schema, naming: &Naming, program: &str) -> clap::Command {
    let command = clap::Command::new(program.to_owned()).no_binary_name(true);
    let description = schema.description();
    let command = match description.split_once("\n\n") {
        _ if description.is_empty() => command,
        Some((summary, _)) => command.about(summary.to_owned()).long_about(description.to_owned()),
        None => command.about(description.to_owned()),
    };
    augment(command, schema, naming)
}

struct Arguments {
    schema: &'static Schema,
    program: Option<OsString>,
    args: Vec<OsString>,
}

impl Source for Arguments {
    fn name(&self) -> String {
        SOURCE_NAME.to_owned()
    }

    fn level(&self) -> Level {
        Level::Args
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let program = self.program.clone().or_else(|| std::env::args_os().next());
        let program = Path::new(program.as_deref().unwrap_or_default()).file_name();
        let program = program.unwrap_or_default().to_string_lossy();
        let mut parser = parser(self.schema, context.request.matcher.naming, &program);
        let mut parse = |args: &[OsString]| parser.try_get_matches_from_mut(args);

        let clashes = parse(&[]).map(|matches| clash::found(&matches)).unwrap_or_default();
        if !clashes.is_empty() {
            clashes
                .into_iter()
                .for_each(|it| context.report(Diagnostic::new(ProblemKind::Declaration, it)));
            return Ok(());
        }
        let matches = parse(&self.args).or_else(|_| {
            let sound = self.sift(&mut parse, context);
            parse(&sound)
        });
        let mut given = Given::default();
        given.update(self.schema, &matches.map_err(|error| error.kind().to_string())?);
        given.add_to(self.schema, context);
        Ok(())
    }
}

type Parse<'p> = dyn FnMut(&[OsString]) -> Result<clap::ArgMatches, clap::Error> + 'p;

impl Arguments {
    /// Reports each argument that is wrong, and gives the rest. clap stops at the first mistake and
    /// does not say where it is, so it is shown one flag at a time.
    fn sift(&self, parse: &mut Parse<'_>, context: &mut Context<'_>) -> Vec<OsString> {
        let flags = flags_of(self.schema);
        let mut sound = Vec::new();
        let mut next = 0;
        let mut flags_ended = false;
        while let Some(arg) = self.args.get(next) {
            let number = next + 1;
            let pair = self.args.get(next..next + 2).filter(|pair| pair[1] != "--");
            next += 1;
            let diagnostic = match parse(std::slice::from_ref(arg)) {
                _ if flags_ended || !is_flag(arg) || arg == "-" => self.stray(number, &flags),
                Ok(_) if arg == "--" => {
                    flags_ended = true;
                    continue;
                }
                Ok(_) => {
                    sound.push(arg.clone());
                    continue;
                }
                Err(help) if help.kind() == ErrorKind::DisplayHelp => {
                    if std::env::args_os().skip(1).any(|own| own == *arg) {
                        help.exit();
                    }
                    Diagnostic::new(ProblemKind::Source, "help was asked for")
                        .hint("Loader::help gives its text")
                }
                Err(error) if error.kind() == ErrorKind::InvalidValue => {
                    if let Some(pair) = pair.filter(|pair| parse(pair).is_ok()) {
                        sound.extend_from_slice(pair);
                        next += 1;
                        continue;
                    }
                    let name = name_in(&error);
                    let diagnostic = Diagnostic::invalid(format!("{name} needs a value"));
                    match pair.filter(|pair| !pair[1].as_encoded_bytes().starts_with(b"--")) {
                        Some(_) => {
                            diagnostic.hint(format!("if it starts with `-`, write {name}=VALUE"))
                        }
                        None => diagnostic,
                    }
                }
                Err(error) if error.kind() == ErrorKind::TooManyValues => {
                    Diagnostic::invalid(format!("{} takes no value", name_in(&error)))
                }
                Err(_) => {
                    let typed = arg.to_string_lossy();
                    // What follows an unknown flag is most likely its value, not a second mistake.
                    let has_value = !typed.contains('=') && pair.is_some_and(|it| !is_flag(&it[1]));
                    next += usize::from(has_value);
                    self.unknown(typed.split('=').next().unwrap_or_default(), &flags, context)
                }
            };
            let at = context.add_source(SourceKind::Named(format!("argument {number}")));
            context.report(diagnostic.at(at));
        }
        sound
    }

    fn stray(&self, number: usize, flags: &[Flag]) -> Diagnostic {
        let previous = number.checked_sub(2).map(|index| self.args[index].to_string_lossy());
        let previous = previous.as_deref().and_then(|it| it.strip_prefix("--"));
        let switch = flags.iter().find(|it| it.role == Role::On && Some(&*it.long) == previous);
        Diagnostic::new(ProblemKind::Unknown, "an argument belongs to no flag").hint(match switch {
            Some(Flag { long, .. }) => format!("write --{long} or --no-{long}, with no value"),
            None => "each value needs a flag of its own, and quotes if it has spaces".to_owned(),
        })
    }

    fn unknown(&self, typed: &str, flags: &[Flag], context: &Context<'_>) -> Diagnostic {
        // A secret's flag is also suggested for the name that it would have if it were none.
        let names = flags.iter().flat_map(|flag| {
            [Some(&*flag.long), flag.forbidden()].into_iter().flatten().map(move |it| (it, flag))
        });
        let nearest = typed.strip_prefix("--").and_then(|name| {
            let by_last_key = |(known, _): &(&str, &Flag)| known.rsplit('.').next() == Some(name);
            spelling::nearest(name, names.clone(), |(known, _)| known)
                .or_else(|| names.clone().find(by_last_key))
        });
        let message = match may_repeat(typed, nearest.map(|(known, _)| known)) {
            true => format!("{typed} is not a flag"),
            false => "an argument is not a known flag".to_owned(),
        };
        Diagnostic::new(ProblemKind::Unknown, message).hint(match nearest {
            Some((known, flag)) if flag.forbidden() == Some(known) => {
                let naming = context.request.matcher.naming;
                let variables = flag.setting.variables_in(naming);
                let or_set = variables.first().map(|name| format!(", or set {name}"));
                format!(
                    "a secret would show in process lists, so use --{} FILE{}",
                    flag.long,
                    or_set.unwrap_or_default()
                )
            }
            Some((_, flag)) => format!("did you mean --{}?", flag.long),
            None => "--help lists them".to_owned(),
        })
    }
}

/// The flag of ours that an error is about. clap spells it from its definition, not from the input.
fn name_in(error: &clap::Error) -> String {
    let usage = error.get(ContextKind::InvalidArg).map(ToString::to_string).unwrap_or_default();
    usage.split([' ', '[']).next().unwrap_or_default().to_owned()
}
