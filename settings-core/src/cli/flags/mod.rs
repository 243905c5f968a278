//! A flag for each setting.

mod arguments;
mod clash;
mod given;
mod parser;
mod table;

use std::fmt;
use std::marker::PhantomData;

use clap::error::ErrorKind;

use self::given::Given;
pub(super) use self::given::SOURCE_NAME;
pub(super) use self::parser::usage;
pub(super) use self::table::flags_of;
use crate::source::{Context, Source, SourceError};
use crate::{Level, Settings};

/// The flags of `T`'s settings, as part of your own clap parser, and then as a [`Source`].
///
/// Only the flags that were given set anything. Their values are checked by the load, with every
/// other source's. Leave the `cli` attribute off `T`: it would read your own arguments as flags too.
///
/// ```
/// use clap::Parser;
/// use settings_core::{Settings, cli};
///
/// #[derive(Settings)]
/// struct Config {
///     /// Port to listen on.
///     #[settings(default = 8080)]
///     port: u16,
/// }
///
/// #[derive(Parser)]
/// struct Cli {
///     #[arg(long)]
///     dry_run: bool,
///     #[command(flatten)]
///     settings: cli::Flags<Config>,
/// }
///
/// let cli = Cli::parse_from(["app", "--dry-run", "--port", "9000"]);
/// let config = Config::loader().source(cli.settings).load()?;
/// assert_eq!((cli.dry_run, config.port), (true, 9000));
/// # Ok::<(), settings_core::Error>(())
/// ```
pub struct Flags<T> {
    given: Given,
    settings: PhantomData<fn() -> T>,
}

impl<T: Settings> clap::Args for Flags<T> {
    fn augment_args(command: clap::Command) -> clap::Command {
        parser::augment(command, T::schema(), &T::schema().options.naming)
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl<T: Settings> clap::FromArgMatches for Flags<T> {
    fn from_arg_matches(matches: &clap::ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Self::default();
        flags.update_from_arg_matches(matches).map(|()| flags)
    }

    fn update_from_arg_matches(&mut self, matches: &clap::ArgMatches) -> Result<(), clap::Error> {
        let clashes = clash::found(matches);
        if !clashes.is_empty() {
            return Err(clap::Error::raw(ErrorKind::ArgumentConflict, clashes.join("\n")));
        }
        self.given.update(T::schema(), matches);
        Ok(())
    }
}

impl<T: Settings> Source for Flags<T> {
    fn name(&self) -> String {
        SOURCE_NAME.to_owned()
    }

    fn level(&self) -> Level {
        Level::Args
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        self.given.add_to(T::schema(), context);
        Ok(())
    }
}

/// No flag given.
impl<T> Default for Flags<T> {
    fn default() -> Self {
        Self { given: Given::default(), settings: PhantomData }
    }
}

impl<T> Clone for Flags<T> {
    fn clone(&self) -> Self {
        Self { given: self.given.clone(), settings: PhantomData }
    }
}

/// Names the flags that were given, without their values.
impl<T: Settings> fmt::Debug for Flags<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = self.given.flags(T::schema()).map(|(flag, _)| format!("--{}", flag.long));
        f.debug_tuple("Flags").field(&names.collect::<Vec<_>>()).finish()
    }
}
