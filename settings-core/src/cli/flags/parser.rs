//! The flags as clap's arguments, with their help.

use std::ffi::{OsStr, OsString};

use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, ArgAction, Command, ValueHint};

use super::clash;
use super::table::{Flag, Role, flags_of};
use crate::metadata::RuleInfo;
use crate::schema::naming::Naming;
use crate::schema::{Kind, Schema};

/// Adds a schema's flags. They have no defaults in clap, so that only those given set anything.
pub(super) fn augment(command: Command, schema: &'static Schema, naming: &Naming) -> Command {
    let flags = flags_of(schema);
    let id = |number: usize| clash::id(schema, number, flags[number].path());
    let args = flags.iter().enumerate().map(|(number, flag)| {
        let variable = flag.setting.variables_in(naming).into_iter().next();
        let (help, long_help) = help(flag, variable);
        let arg = Arg::new(id(number))
            .long(flag.long.clone())
            .aliases(flag.aliases.clone())
            .short(flag.short)
            .help_heading("Settings")
            .help(help);
        let arg = long_help.into_iter().fold(arg, Arg::long_help);
        // As with most programs, the last use of a flag wins, so a wrapper script can be overruled.
        let arg = if flag.repeats() { arg } else { arg.overrides_with(id(number)) };
        match flag.role {
            Role::Off => arg.action(ArgAction::SetTrue).overrides_with(id(number - 1)),
            _ => with_value(arg, flag),
        }
    });
    command.args(args).defer(clash::settle)
}

fn with_value(arg: Arg, flag: &Flag) -> Arg {
    let choices = if flag.role == Role::File { Vec::new() } else { flag.setting.choices() };
    let arg = arg
        .action(if flag.repeats() { ArgAction::Append } else { ArgAction::Set })
        .value_name(placeholder(flag))
        .value_parser(AnyText(choices))
        .hide_possible_values(true);
    match flag.role {
        Role::On => arg.num_args(0..=1).require_equals(true).default_missing_value("true"),
        Role::File => arg.value_hint(ValueHint::FilePath),
        _ if matches!(flag.shape().kind, Kind::Path) => arg.value_hint(ValueHint::AnyPath),
        _ => arg.allow_negative_numbers(true),
    }
}

/// Takes any value, since the load checks it and knows what may be shown. The choices are for
/// shell completion.
#[derive(Clone)]
struct AnyText(Vec<String>);

impl TypedValueParser for AnyText {
    type Value = OsString;

    fn parse_ref(
        &self,
        _: &Command,
        _: Option<&Arg>,
        value: &OsStr,
    ) -> Result<Self::Value, clap::Error> {
        Ok(value.to_owned())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        let choices = self.0.iter().cloned().map(PossibleValue::new);
        (!self.0.is_empty()).then(|| Box::new(choices) as _)
    }
}

fn placeholder(flag: &Flag) -> &'static str {
    let kind = match &flag.shape().kind {
        _ if flag.role == Role::File => return "FILE",
        Kind::List(item) => &item.kind,
        Kind::Map(_) => return "KEY=VALUE",
        kind => kind,
    };
    match kind {
        Kind::Bool => "BOOL",
        Kind::Integer { .. } => "INTEGER",
        Kind::Float => "NUMBER",
        Kind::Text => "TEXT",
        Kind::Path => "PATH",
        Kind::Duration => "DURATION",
        Kind::ByteSize => "SIZE",
        Kind::Enum(choice) if choice.tag.is_none() => "CHOICE",
        Kind::List(_) | Kind::Map(_) | Kind::Section(_) | Kind::Enum(_) => "JSON",
        Kind::Parsed(_) | Kind::Custom | Kind::Untagged(_) | Kind::Any => "VALUE",
    }
}

/// A flag as it is typed, such as `-p, --port INTEGER`.
pub(in crate::cli) fn usage(flag: &Flag) -> String {
    let short = flag.short.map(|letter| format!("-{letter}, ")).unwrap_or_default();
    match flag.role {
        Role::On | Role::Off => format!("{short}--{}", flag.long),
        _ => format!("{short}--{} {}", flag.long, placeholder(flag)),
    }
}

/// The help for `-h` and, if the description has several paragraphs, for `--help`.
fn help(flag: &Flag, variable: Option<String>) -> (String, Option<String>) {
    let setting = &flag.setting;
    if flag.role == Role::Off {
        return (format!("The opposite of --{}", &flag.long["no-".len()..]), None);
    }
    let choices = setting.choices();
    let rules = setting.rules().into_iter().filter(|rule| !matches!(rule, RuleInfo::OneOf { .. }));
    let only_in =
        setting.only_in().map(|it| format!("with {} = {}", it.selector().path(), it.name()));
    let deprecated = setting.deprecated().map(|why| match why {
        "" => "deprecated".to_owned(),
        why => format!("deprecated: {why}"),
    });
    let from_file = (flag.role == Role::File).then(|| match setting.is_secret() {
        true => "secret: read from the file".to_owned(),
        false => "holds secrets: read from the file, as JSON".to_owned(),
    });
    let notes = [
        deprecated,
        from_file,
        only_in,
        flag.repeats().then(|| "repeatable".to_owned()),
        (!choices.is_empty()).then(|| format!("possible values: {}", choices.join(", "))),
    ];
    let last = [
        variable.map(|name| format!("env: {name}")),
        setting.default_text().map(|text| format!("default: {text}")),
    ];
    let notes = notes.into_iter().flatten().chain(rules.map(|rule| rule.to_string()));
    let notes: Vec<String> =
        notes.chain(last.into_iter().flatten()).map(|it| format!("[{it}]")).collect();
    let (description, notes) = (setting.description(), notes.join(" "));
    let summary = description.split("\n\n").next().unwrap_or_default();
    let long =
        (summary != description).then(|| format!("{description}\n\n{notes}").trim().to_owned());
    let summary = summary.replace('\n', " ");
    (format!("{} {notes}", summary.strip_suffix('.').unwrap_or(&summary)).trim().to_owned(), long)
}
