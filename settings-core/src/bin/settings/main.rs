//! The `settings` command: shows and edits a settings file, with no schema to go by.

#[cfg(feature = "age")]
mod encrypt;
mod listing;
mod typed;

use std::error::Error;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};
use settings_core::cli::{self, __program as program};
use settings_core::edit::{self, Document, Options};
use settings_core::{KeyPath, ParsePathError, format};

/// What to print, or what went wrong.
type Outcome = Result<String, Box<dyn Error>>;

const FORMATS: &[&str] = &[
    #[cfg(feature = "toml")]
    "toml",
    #[cfg(feature = "yaml")]
    "yaml",
    "json",
    "ini",
    "dotenv",
];

fn main() -> ExitCode {
    let printed = run(&arguments()).and_then(|text| {
        let mut out = io::stdout().lock();
        match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                Err(format!("cannot write the output: {error}").into())
            }
            _ => Ok(()),
        }
    });
    let Err(error) = printed else { return ExitCode::SUCCESS };
    let _ = writeln!(io::stderr(), "settings: {error}");
    ExitCode::FAILURE
}

/// Exits if they are wrong, and repeats none of them, since one may be a secret.
fn arguments() -> ArgMatches {
    command().try_get_matches().unwrap_or_else(|error| {
        let bad_path = error.source().and_then(|it| it.downcast_ref::<ParsePathError>());
        match bad_path {
            Some(why) => command().error(error.kind(), format!("PATH is malformed: {why}")).exit(),
            None => cli::redact(error).exit(),
        }
    })
}

fn command() -> Command {
    let flag = |name, help| Arg::new(name).long(name).action(ArgAction::SetTrue).help(help);
    let on_file = |name, about| {
        let file = Arg::new("FILE").required(true).value_parser(value_parser!(PathBuf));
        let format = Arg::new("format").long("format").value_name("FORMAT");
        Command::new(name).about(about).args([
            file.help("A TOML, YAML, JSON, INI or .env file"),
            format.value_parser(FORMATS.to_vec()).help("The format, if the extension does not say"),
            flag("interpolate", "The file is loaded with references on, so text spells ${ as $${"),
        ])
    };
    let at_path = |name, about| {
        let path = Arg::new("PATH").required(true).value_parser(value_parser!(KeyPath));
        on_file(name, about).args([
            path.help("Such as db.port, regions[0].name or weights[\"a.b\"]"),
            flag("exact", "Match keys only as they are spelt"),
        ])
    };
    let aliases = || flag("aliases", "Let a change under a YAML anchor reach its aliases");
    let value = Arg::new("VALUE")
        .required_unless_present("stdin")
        .conflicts_with("stdin")
        .allow_negative_numbers(true)
        .help("Text, a number, true, false, null, or a list or table in JSON");
    Command::new("settings")
        .about("Shows and edits a settings file, and keeps its comments and layout")
        .version(env!("CARGO_PKG_VERSION"))
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommands([
            on_file("show", "Lists what a file sets, with secrets masked"),
            at_path("get", "Prints one value, or a list or table as JSON")
                .arg(flag("reveal", "Print it even if it is a secret")),
            at_path("set", "Sets one value").args([
                value,
                flag("text", "Take the value as text, whatever it looks like"),
                flag("stdin", "Read the value from standard input, as text; for secrets"),
                flag("create", "Make the file if it does not exist"),
                aliases(),
            ]),
            at_path("unset", "Removes one key or list item").arg(aliases()),
            #[cfg(feature = "age")]
            encrypt::command(),
            #[cfg(not(feature = "age"))]
            Command::new("encrypt")
                .hide(true)
                .disable_help_flag(true)
                .arg(Arg::new("rest").num_args(0..).allow_hyphen_values(true)),
        ])
}

fn run(matches: &ArgMatches) -> Outcome {
    match matches.subcommand() {
        Some(("show", args)) => Ok(listing::lines(&open(args, Document::options())?)),
        Some(("get", args)) => get(args),
        Some(("set", args)) => set(args),
        Some(("unset", args)) => unset(args),
        #[cfg(feature = "age")]
        Some(("encrypt", args)) => encrypt::run(args),
        #[cfg(not(feature = "age"))]
        Some(("encrypt", _)) => Err("encrypt needs a build with `--features age`".into()),
        _ => Err("no such command; see settings --help".into()),
    }
}

fn open(args: &ArgMatches, options: Options) -> Result<Document, edit::Error> {
    let options = match args.get_one::<String>("format").map(String::as_str) {
        #[cfg(feature = "toml")]
        Some("toml") => options.format(format::Toml),
        #[cfg(feature = "yaml")]
        Some("yaml") => options.format(format::Yaml),
        Some("json") => options.format(format::Json),
        Some("ini") => options.format(format::Ini),
        Some("dotenv") => options.format(format::Dotenv),
        _ => options,
    };
    let file = args.get_one::<PathBuf>("FILE").cloned().unwrap_or_default();
    options.interpolate(args.get_flag("interpolate")).open(file)
}

fn open_at(args: &ArgMatches, options: Options) -> Result<(Document, KeyPath), edit::Error> {
    let document = open(args, options.exact_keys(args.get_flag("exact")))?;
    Ok((document, args.get_one::<KeyPath>("PATH").cloned().unwrap_or_default()))
}

fn get(args: &ArgMatches) -> Outcome {
    let (document, path) = open_at(args, Document::options())?;
    let value = document.get(&path)?.ok_or_else(|| listing::not_set(&document, &path))?;
    // A script would take a mask for the value.
    if program::holds_secret(&value) && !value.is_null() && !args.get_flag("reveal") {
        let name = if path.is_root() { "the file".to_owned() } else { path.to_string() };
        return Err(format!("{name} holds a secret; add --reveal to print it").into());
    }
    Ok(value.as_str().map_or_else(|| program::json(&value), |text| Ok(text.to_owned()))? + "\n")
}

fn set(args: &ArgMatches) -> Outcome {
    let options = Document::options().change_aliases(args.get_flag("aliases"));
    let (mut document, path) = open_at(args, options.create(args.get_flag("create")))?;
    // Most often a script's variable is unset, and the whole file is not meant.
    if path.is_root() {
        return Err("the path is empty".into());
    }
    let value = match args.get_one::<String>("VALUE") {
        Some(text) if args.get_flag("text") => text.as_str().into(),
        Some(text) => (document.get(&path)?.and_then(|old| program::in_type_of(&old, text)))
            .map_or_else(|| typed::guess(text), Ok)?,
        None => typed::from_stdin()?,
    };
    program::set(&mut document, &path, value)?;
    document.save()?;
    Ok(String::new())
}

fn unset(args: &ArgMatches) -> Outcome {
    let options = Document::options().change_aliases(args.get_flag("aliases"));
    let (mut document, path) = open_at(args, options)?;
    if !document.unset(&path)? {
        return Err(listing::not_set(&document, &path).into());
    }
    document.save()?;
    Ok(String::new())
}
