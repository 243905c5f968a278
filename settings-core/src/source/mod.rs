//! Where settings come from.
//!
//! The common sources have a method on [`Loader`](crate::Loader). Those here take further options,
//! and [`Source`] lets you add your own.
//!
//! `Etcd`, `Vault`, `Http`, `Keyring` and `AgeIdentity` each need a cargo feature: `etcd`, `vault`,
//! `http`, `keyring` and `age`.

#[cfg(feature = "age")]
mod age;
mod anchors;
mod context;
mod default_section;
mod discovery;
mod disk;
mod document;
pub(crate) mod environment;
mod file;
mod include;
#[cfg(feature = "keyring")]
mod keyring;
mod layer;
mod mount;
#[cfg(all(feature = "edit", any(feature = "cli", feature = "watch")))]
mod once;
mod outline;
#[cfg(any(feature = "etcd", feature = "http", feature = "vault"))]
mod remote;
mod secrets;
pub(crate) mod seen;
mod serialized;
mod signal;
mod stamp;
mod variables;
mod volume;

#[cfg(feature = "age")]
pub use age::{AgeIdentity, AgeRecipients, EncryptError};
pub use context::Context;
pub(crate) use context::{Gathered, Profiles, Request};
pub(crate) use discovery::Discovery;
#[cfg(any(feature = "watch", all(feature = "cli", feature = "edit")))]
pub(crate) use disk::real_path;
pub use disk::{FileStatus, TriedFile};
pub use file::File;
pub(crate) use include::INCLUDE;
#[cfg(feature = "keyring")]
pub use keyring::Keyring;
pub use layer::Layer;
#[cfg(feature = "etcd")]
pub use remote::Etcd;
#[cfg(feature = "http")]
pub use remote::Http;
#[cfg(feature = "vault")]
pub use remote::Vault;
pub(crate) use secrets::{SecretsDir, SecretsDirEnv, secret_text};
pub(crate) use serialized::Overrides;
pub use serialized::Serialized;
pub use signal::Signal;
pub(crate) use variables::ProcessVariables;
#[cfg(all(feature = "edit", any(feature = "cli", feature = "watch")))]
pub(crate) use {
    mount::{Mount, Mounts},
    once::ReadOnce,
    outline::{DEFAULT, FileOutline},
};
#[cfg(feature = "watch")]
pub(crate) use {
    stamp::FileStamp,
    volume::{MAX_LINKS, Volumes},
};

use crate::span::Level;

/// Why a [`Source`] could not be read. Its text is shown, so it must hold no credential.
pub type SourceError = Box<dyn std::error::Error + Send + Sync>;

/// Something that settings are read from.
///
/// ```
/// use settings_core::source::{Context, Layer, SourceError};
/// use settings_core::{Settings, Source, Value};
///
/// /// Rows of a `settings` table in the application's database.
/// struct Rows(Vec<(String, String)>);
///
/// impl Source for Rows {
///     fn name(&self) -> String {
///         "the settings table".to_owned()
///     }
///
///     fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
///         let mut layer = Layer::new(self.name());
///         for (path, text) in &self.0 {
///             layer.insert(&path.parse()?, Value::text(text));
///         }
///         context.add(layer);
///         Ok(())
///     }
/// }
///
/// #[derive(Settings)]
/// struct Config {
///     workers: u8,
/// }
///
/// let rows = Rows(vec![("workers".into(), "4".into())]);
/// assert_eq!(Config::loader().source(rows).load()?.workers, 4);
/// # Ok::<(), settings_core::Error>(())
/// ```
pub trait Source: Send + Sync + 'static {
    /// What to call this source in a report. It must hold no credential.
    fn name(&self) -> String;

    /// Hands this source's layers to [`Context::add`], lowest first. It is called for every load.
    ///
    /// # Errors
    ///
    /// An error fails the load, and is reported with the source's name and its chain of causes.
    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError>;

    /// The level at which [`Loader::source`](crate::Loader::source) adds it.
    fn level(&self) -> Level {
        Level::Remote
    }

    /// Starts to watch for changes, for a source that can: called once by `Loader::watch`, before
    /// the first read. It must not block. Start a thread that calls [`Signal::changed`] after each
    /// change, also once when it has first seen the source, and that ends when the signal says so.
    ///
    /// # Errors
    ///
    /// An error fails `Loader::watch`.
    fn watch(&self, context: &mut Context<'_>, signal: Signal) -> Result<(), SourceError> {
        let _ = (context, signal);
        Ok(())
    }
}
