//! Finds flags that share a name, before clap does: it would panic, or pick one and say nothing.

use std::collections::HashMap;

use clap::{Arg, ArgAction, ArgMatches, Command};

use crate::path::KeyPath;
use crate::schema::Schema;

/// What the ids of our arguments start with.
const OURS: &str = "settings:";

/// The hidden argument whose default values are the clashes, if there are any. clap gives the hook
/// that finds them no way to fail.
const CLASHES: &str = "settings-clashes";

/// The id of a schema's `number`th flag.
pub(super) fn id(schema: &Schema, number: usize, path: &KeyPath) -> String {
    format!("{OURS}{}:{number}:{path}", schema.name())
}

/// The setting that an argument is for, if it is one of ours.
fn setting(arg: &Arg) -> Option<&str> {
    arg.get_id().as_str().strip_prefix(OURS)?.splitn(3, ':').nth(2)
}

fn names(arg: &Arg) -> Vec<String> {
    let longs = arg.get_long().into_iter().chain(arg.get_all_aliases().unwrap_or_default());
    let shorts = arg.get_short().into_iter().chain(arg.get_all_short_aliases().unwrap_or_default());
    longs.map(|long| format!("--{long}")).chain(shorts.map(|short| format!("-{short}"))).collect()
}

/// Takes the names from each of our flags that clashes, and records why. It runs when clap builds
/// the command, since a program may add arguments after ours.
pub(super) fn settle(mut command: Command) -> Command {
    let wants_h = |arg: &Arg| setting(arg).is_some() && arg.get_short() == Some('h');
    if !command.is_disable_help_flag_set() && command.get_arguments().any(wants_h) {
        // `-h` for a host is too common to refuse. Turning clap's flag off reaches subcommands too.
        let help = Arg::new("help").long("help").action(ArgAction::Help).help("Print help");
        command = command.disable_help_flag(true).arg(help.global(true).help_heading(None));
    }
    let built_in = [
        (!command.is_disable_help_flag_set(), ["--help", "-h"]),
        (!command.is_disable_version_flag_set(), ["--version", "-V"]),
    ];
    let built_in = built_in.into_iter().filter(|(is_on, _)| *is_on).flat_map(|(_, names)| names);
    let foreign = command.get_arguments().filter(|arg| setting(arg).is_none()).flat_map(names);
    let mut owners: HashMap<String, Option<String>> =
        built_in.map(str::to_owned).chain(foreign).map(|name| (name, None)).collect();

    let mut clashes = Vec::new();
    command = command.mut_args(|arg| {
        let Some(path) = setting(&arg) else { return arg };
        let names = names(&arg);
        let Some((name, owner)) = names.iter().find_map(|name| owners.get_key_value(name)) else {
            owners.extend(names.into_iter().map(|name| (name, Some(path.to_owned()))));
            return arg;
        };
        clashes.push(match owner {
            Some(other) => format!(
                "{other} and {path} both have the flag {name}; rename one, or give it `no_cli`"
            ),
            None => format!(
                "{path} has the flag {name}, which the program has already; rename one, or give \
                 the setting `no_cli`"
            ),
        });
        let unused = format!("{CLASHES}-{}", clashes.len());
        arg.long(unused).short(None).alias(None).hide(true)
    });
    if clashes.is_empty() {
        return command;
    }
    let record = Arg::new(CLASHES).long(CLASHES).hide(true).action(ArgAction::Append);
    command.arg(record.default_values(clashes))
}

/// The clashes that [`settle`] found in the command that gave these matches.
pub(super) fn found(matches: &ArgMatches) -> Vec<String> {
    let clashes = matches.try_get_many::<String>(CLASHES).ok().flatten();
    clashes.into_iter().flatten().cloned().collect()
}
