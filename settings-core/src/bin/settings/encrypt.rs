//! `settings encrypt`: turns standard input into an encrypted value.

use std::error::Error;
use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgGroup, ArgMatches, Command, value_parser};
use settings_core::Limits;
use settings_core::cli::__program::piped;
use settings_core::source::AgeRecipients;
use zeroize::Zeroizing;

pub fn command() -> Command {
    Command::new("encrypt")
        .about("Encrypt standard input, and print a value that any source can hold")
        .arg(
            Arg::new("recipient")
                .short('r')
                .long("recipient")
                .value_name("KEY")
                .action(ArgAction::Append)
                .help("A public key (age1...) whose private key can open the value; repeatable"),
        )
        .arg(
            Arg::new("recipients-file")
                .short('R')
                .long("recipients-file")
                .value_name("FILE")
                .value_parser(value_parser!(PathBuf))
                .action(ArgAction::Append)
                .help("A file with a public key on each line; repeatable"),
        )
        .group(
            ArgGroup::new("keys")
                .args(["recipient", "recipients-file"])
                .multiple(true)
                .required(true),
        )
        .arg(
            Arg::new("keep-newline")
                .long("keep-newline")
                .action(ArgAction::SetTrue)
                .help("Keep the input's final line end, which is otherwise dropped"),
        )
        // Without this, clap's error would print a secret that was given as an argument.
        .arg(Arg::new("stray").num_args(1..).hide(true))
}

/// Gives the line to print.
pub fn run(arguments: &ArgMatches) -> Result<String, Box<dyn Error>> {
    if arguments.contains_id("stray") {
        return Err("the text is read from standard input, not from an argument".into());
    }
    let mut keys: Vec<String> =
        arguments.get_many::<String>("recipient").into_iter().flatten().cloned().collect();
    for path in arguments.get_many::<PathBuf>("recipients-file").into_iter().flatten() {
        let text = read_text(File::open(path), &path.display().to_string())?;
        let lines = text.trim_start_matches('\u{FEFF}').lines().map(str::trim);
        keys.extend(lines.filter(|it| !it.is_empty() && !it.starts_with('#')).map(str::to_owned));
    }
    let recipients = AgeRecipients::new(keys)?;

    if io::stdin().is_terminal() {
        let end = if cfg!(windows) { "Ctrl-Z" } else { "Ctrl-D" };
        eprintln!("Type the text, which will be visible, then Enter and {end}.");
    }
    let text = read_text(Ok(io::stdin()), "standard input")?;
    let plain =
        piped(&text, arguments.get_flag("keep-newline")).ok_or("standard input is empty")?;
    Ok(recipients.encrypt(plain)? + "\n")
}

fn read_text(input: io::Result<impl Read>, name: &str) -> Result<Zeroizing<String>, String> {
    // What is larger would, once in base64, not fit a document with anything else.
    let limit = Limits::default().document_bytes / 2;
    let mut bytes = Zeroizing::new(Vec::new());
    input
        .and_then(|input| input.take(limit as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("{name} cannot be read: {error}"))?;
    if bytes.len() > limit {
        return Err(format!("{name} is larger than {limit} bytes"));
    }
    let text = str::from_utf8(&bytes).map_err(|_| format!("{name} is not UTF-8 text"))?;
    Ok(Zeroizing::new(text.to_owned()))
}
