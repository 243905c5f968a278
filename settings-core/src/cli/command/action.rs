//! The subcommands, as clap defines them and as it found them.

use std::ffi::OsString;
#[cfg(feature = "edit")]
use std::path::PathBuf;

use clap::error::ErrorKind;
use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

use crate::format::write::Syntax;

#[derive(Clone)]
pub(super) enum Action {
    Check {
        all_profiles: bool,
    },
    /// With no syntax, a table.
    Show(Option<Syntax>),
    Explain(OsString),
    Get(OsString),
    #[cfg(feature = "edit")]
    Set(Edit, Vec<OsString>),
    #[cfg(feature = "edit")]
    Unset(Edit),
    /// With no syntax, Markdown.
    Template(Option<Syntax>),
    Schema {
        is_partial: bool,
    },
}

/// What `set` and `unset` are both told.
#[cfg(feature = "edit")]
#[derive(Clone)]
pub(super) struct Edit {
    pub path: OsString,
    pub file: Option<PathBuf>,
    pub is_for_profile: bool,
    pub is_forced: bool,
}

#[derive(Clone)]
pub(super) struct Invocation {
    pub name: String,
    pub action: Action,
    pub profile: Option<String>,
}

/// The subcommands. They have no short flags, which might be among the program's global ones.
pub(super) fn subcommands() -> Vec<Command> {
    let option = |name: &'static str, help| Arg::new(name).long(name).help(help);
    let switch = |name, help| option(name, help).action(ArgAction::SetTrue);
    let profile = option("profile", "Use this profile").value_name("NAME");
    let loading = |name: &'static str, about| Command::new(name).about(about).arg(profile.clone());
    let path = Arg::new("PATH").required(true).value_parser(value_parser!(OsString));
    let path = path.help("The setting, such as db.port or regions[0].name");
    let format = |choices: [&'static str; 4]| {
        let format = option("format", "How to write it").value_name("FORMAT");
        format.value_parser(choices).default_value(choices[0])
    };
    #[cfg(feature = "edit")]
    let editing = |name, about| {
        let file = option("file", "The file to change [default: the one that has the setting]");
        let force = switch("force", "Write even if other settings become invalid");
        let file = file.value_name("FILE").value_parser(value_parser!(PathBuf));
        loading(name, about).args([path.clone(), file, force])
    };
    vec![
        loading("check", "Check the settings; exit with 0 if they are valid, 78 if not")
            .arg(switch("all-profiles", "Check every profile").conflicts_with("profile")),
        loading("show", "Show every setting's value and origin, with secrets masked")
            .arg(format(["table", "toml", "yaml", "json"])),
        loading("explain", "Say what a setting is, why it has its value, and how to set it")
            .arg(path.clone()),
        loading("get", "Print one setting's value").arg(path.clone()),
        #[cfg(feature = "edit")]
        editing("set", "Set a setting in a file, if the result is valid").arg(
            // Taking any number keeps clap from quoting the rest of an unquoted passphrase.
            Arg::new("VALUE")
                .num_args(1..)
                .allow_negative_numbers(true)
                .value_parser(value_parser!(OsString))
                .help("The value. Leave it out to read standard input, as a secret requires"),
        ),
        #[cfg(feature = "edit")]
        editing("unset", "Remove a setting from a file, if the result is valid"),
        Command::new("template")
            .about("Print a settings file to start from, or a reference table")
            .arg(format(["toml", "yaml", "env", "markdown"])),
        Command::new("schema")
            .about("Print the JSON Schema of a settings file")
            .arg(switch("partial", "Require nothing, for a file that is one source of several")),
    ]
}

impl Invocation {
    pub fn new(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let missing = || clap::Error::new(ErrorKind::MissingSubcommand);
        let (name, matches) = matches.subcommand().ok_or_else(missing)?;
        // A global argument of the program's may stand in for one of ours, with a type of its own.
        let all = |id| matches.try_get_raw(id).ok().flatten().into_iter().flatten();
        let one = |id| all(id).next().map(OsString::from);
        let is_on = |id| one(id).is_some_and(|it| it == "true");
        let profile = one("profile").map(|name| name.to_string_lossy().into_owned());
        let path = one("PATH").unwrap_or_default();
        let syntax = one("format").and_then(|format| match format.to_str()? {
            "toml" => Some(Syntax::Toml),
            "yaml" => Some(Syntax::Yaml),
            "json" => Some(Syntax::Json),
            "env" => Some(Syntax::Dotenv),
            _ => None,
        });
        #[cfg(feature = "edit")]
        let edit = |path| Edit {
            path,
            file: one("file").map(PathBuf::from),
            is_for_profile: profile.is_some(),
            is_forced: is_on("force"),
        };
        let action = match name {
            "check" => Action::Check { all_profiles: is_on("all-profiles") },
            "show" => Action::Show(syntax),
            "explain" => Action::Explain(path),
            "get" => Action::Get(path),
            #[cfg(feature = "edit")]
            "set" => Action::Set(edit(path), all("VALUE").map(OsString::from).collect()),
            #[cfg(feature = "edit")]
            "unset" => Action::Unset(edit(path)),
            "template" => Action::Template(syntax),
            "schema" => Action::Schema { is_partial: is_on("partial") },
            _ => return Err(missing()),
        };
        Ok(Self { name: name.to_owned(), action, profile })
    }
}
