//! Flags and a `config` command, on clap.
//!
//! | To | Use |
//! |---|---|
//! | take flags, with no parser of your own | the `cli` attribute, or [`Loader::args`](crate::Loader::args) |
//! | add the flags to your own clap parser | [`Flags`] |
//! | give operators `app config check`, `show`, `explain`, `set` and more | [`Command`] |
//! | keep a mistyped secret out of your parser's errors | [`redact`] |
//!
//! A flag is its setting's path, with dashes between words:
//!
//! | Setting | Flag |
//! |---|---|
//! | `db.max_conns: u32` | `--db.max-conns 5` |
//! | `color: bool` | `--color`, `--no-color`, `--color=false` |
//! | `hosts: Vec<String>` | `--hosts a --hosts b`, `--hosts a,b` |
//! | `labels: HashMap<String, String>` | `--labels team=red --labels tier=web` |
//! | `api_key: Secret<String>` | `--api-key-file /run/secrets/key` only, since arguments show in process lists |
//!
//! On a field, `short = 'p'` adds `-p`, and `no_cli` takes the flag away.

#[cfg(feature = "edit")]
#[doc(hidden)]
#[path = "program.rs"]
pub mod __program;
mod command;
mod flags;
mod redact;
mod structured;

pub use command::Command;
pub use flags::Flags;
pub use redact::redact;

pub(crate) mod hidden {
    /// The loader of a type that has the `cli` attribute.
    pub fn loader_with_arguments<T: crate::Settings>() -> crate::Loader<T> {
        crate::Loader::new().process_args()
    }
}
