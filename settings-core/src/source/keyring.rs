//! Secrets in the operating system's credential store.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fmt, thread};

use keyring_core::{CredentialStore, Error};

use crate::source::{Context, Layer, Source, SourceError};
use crate::text::without_line_end;
use crate::{KeyPath, Level, Value};

/// The secret settings, from the operating system's credential store. It needs the `keyring`
/// feature.
///
/// Each secret setting is looked up under the service's name, with its path (`db.password`) as the
/// user's name. One that has no entry is left to the other sources. It is at [`Level::Secrets`].
///
/// The store is the one given, or else keyring-core's default if the program has set one, or else
/// the Secret Service, the macOS keychain or the Windows credential manager.
///
/// ```no_run
/// use settings_core::source::Keyring;
/// use settings_core::{Secret, Settings};
///
/// #[derive(Settings)]
/// struct Config {
///     // secret-tool store --label=shop service shop username api_key
///     api_key: Secret<String>,
/// }
///
/// let config = Config::loader().source(Keyring::new("shop")).load()?;
/// # Ok::<(), settings_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Keyring {
    service: String,
    store: Option<Arc<CredentialStore>>,
    timeout: Duration,
}

impl Keyring {
    /// The entries of this service.
    pub fn new(service: impl Into<String>) -> Self {
        Self { service: service.into(), store: None, timeout: Duration::from_secs(30) }
    }

    /// Looks in this store of keyring-core 1.
    #[must_use]
    pub fn store(self, store: Arc<CredentialStore>) -> Self {
        Self { store: Some(store), ..self }
    }

    /// How long all look-ups together may take. 30 seconds, since a locked store asks its user for
    /// a password.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Each path with the text of its entry, if it has one.
    fn look_up(&self, paths: Vec<KeyPath>) -> Result<Vec<(KeyPath, Option<String>)>, String> {
        let store = self.store.clone().or_else(keyring_core::get_default_store);
        let store = store.map_or_else(system_store, Ok)?;
        let entry = |path: KeyPath| match store
            .build(&self.service, &path.to_string(), None)
            .and_then(|it| it.get_password())
        {
            Ok(text) => Ok((path, Some(text))),
            Err(Error::NoEntry) => Ok((path, None)),
            Err(error) => Err(format!("{path}: {}", describe(&error))),
        };
        paths.into_iter().map(entry).collect()
    }
}

/// A store's own error may carry the entry's bytes.
fn describe(error: &Error) -> &'static str {
    match error {
        Error::NoStorageAccess(_) => "the store is locked, or refuses access",
        Error::BadEncoding(_) | Error::BadDataFormat(..) => "the entry is not text",
        Error::Ambiguous(_) => "several entries match; delete all but one",
        Error::TooLong(..) | Error::Invalid(..) => "the store does not take this service or name",
        Error::BadStoreFormat(_) => "the store is damaged",
        _ => "the store failed",
    }
}

fn system_store() -> Result<Arc<CredentialStore>, &'static str> {
    #[cfg(target_os = "macos")]
    return match apple_native_keyring_store::keychain::Store::new() {
        Ok(store) => Ok(store),
        Err(_) => Err("the keychain cannot be opened"),
    };
    #[cfg(windows)]
    return match windows_native_keyring_store::Store::new() {
        Ok(store) => Ok(store),
        Err(_) => Err("the credential manager cannot be opened"),
    };
    #[cfg(any(target_os = "linux", target_os = "freebsd", target_os = "openbsd"))]
    return match zbus_secret_service_keyring_store::Store::new() {
        Ok(store) => Ok(store),
        Err(_) => Err("no Secret Service, such as gnome-keyring, answers on the D-Bus session bus"),
    };
    #[allow(unreachable_code, reason = "most platforms have returned")]
    Err("this platform has no built-in store; give one with Keyring::store")
}

impl Source for Keyring {
    fn name(&self) -> String {
        format!("keyring service {}", self.service)
    }

    fn level(&self) -> Level {
        Level::Secrets
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let mut seen = HashSet::new();
        let secrets = context.schema().settings().filter(|setting| setting.is_secret());
        let paths: Vec<KeyPath> =
            secrets.map(|it| it.path().clone()).filter(|it| seen.insert(it.clone())).collect();
        if paths.is_empty() {
            context.warn("no setting is secret, so nothing was looked up");
            return Ok(());
        }
        // The stores have no time-out of their own, and some start an async runtime, which panics
        // on a thread of another one.
        let (keyring, (sender, receiver)) = (self.clone(), mpsc::channel());
        thread::Builder::new()
            .name("settings-keyring".to_owned())
            .spawn(move || drop(sender.send(keyring.look_up(paths))))?;
        let entries = receiver.recv_timeout(self.timeout).map_err(|error| match error {
            RecvTimeoutError::Timeout => {
                format!("timed out after {:?}; is the store waiting to be unlocked?", self.timeout)
            }
            RecvTimeoutError::Disconnected => "the store panicked".to_owned(),
        })??;
        let mut layer = Layer::new(self.name()).secret();
        for (path, text) in entries {
            let origin = format!("keyring entry {path} of {}", self.service);
            let text = text.as_deref().map(without_line_end);
            context.remember_part(&origin, || text.map(|it| !it.is_empty()));
            if let Some(text) = text {
                layer.insert_from(origin, &path, Value::text(text));
            }
        }
        context.add(layer);
        Ok(())
    }
}

impl fmt::Debug for Keyring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Keyring").field("service", &self.service).finish_non_exhaustive()
    }
}
