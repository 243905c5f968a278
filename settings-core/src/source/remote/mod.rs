//! The sources that talk to a server over HTTP, and the client that they share.
#![cfg_attr(
    not(all(feature = "etcd", feature = "http", feature = "vault")),
    allow(dead_code, reason = "each source uses a part of what they share")
)]

/// The builder methods of a source that has the fields `connection` and `is_optional`.
macro_rules! connection_methods {
    () => {
        /// How long one request may take, from looking up the host to the last byte, and for how long
        /// one that fails for a passing reason is tried again. 10 seconds.
        #[must_use]
        pub fn timeout(mut self, timeout: std::time::Duration) -> Self {
            self.connection.timeout = timeout;
            self
        }

        /// Trusts the authorities in this PEM file, in place of the system's.
        #[must_use]
        pub fn ca_file(mut self, path: impl Into<std::path::PathBuf>) -> Self {
            self.connection.tls.authorities = Some(path.into());
            self
        }

        /// Presents this certificate to the server. Both files are PEM, and may be the same one.
        #[must_use]
        pub fn client_certificate(
            mut self,
            certificate: impl Into<std::path::PathBuf>,
            key: impl Into<std::path::PathBuf>,
        ) -> Self {
            self.connection.tls.identity = Some((certificate.into(), key.into()));
            self
        }

        /// Takes the server's word that there is nothing to read for an empty layer. A server that
        /// is down, or that refuses, still fails the load.
        #[must_use]
        pub fn optional(mut self) -> Self {
            self.is_optional = true;
            self
        }
    };
}

mod address;
mod changes;
mod client;
#[cfg(feature = "etcd")]
mod etcd;
#[cfg(feature = "http")]
mod http;
mod proxy;
mod retry;
mod tls;
#[cfg(feature = "vault")]
mod vault;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use zeroize::Zeroizing;

#[cfg(feature = "etcd")]
pub use self::etcd::Etcd;
#[cfg(feature = "http")]
pub use self::http::Http;
#[cfg(feature = "vault")]
pub use self::vault::Vault;
use crate::{Format, Secret};

/// A format that a source keeps, and lends to each layer that it makes.
type AnyFormat = Arc<dyn Format>;

/// A token, a key or certificates. `what` names the file in errors.
fn read_credential(what: &str, path: &Path) -> Result<Zeroizing<Vec<u8>>, String> {
    const MAX_BYTES: usize = 4 << 20;
    let mut bytes = Zeroizing::new(Vec::new());
    let name = path.display();
    match File::open(path).and_then(|it| it.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)) {
        Ok(0..=MAX_BYTES) => Ok(bytes),
        Ok(_) => Err(format!("{what} {name} is larger than {MAX_BYTES} bytes")),
        Err(error) => Err(format!("{what} {name} cannot be read: {error}")),
    }
}

/// The one line of a file that holds a token or an id.
fn read_token(what: &str, path: &Path) -> Result<Secret<String>, String> {
    let bytes = read_credential(what, path)?;
    match String::from_utf8_lossy(&bytes).trim_start_matches('\u{FEFF}').trim() {
        "" => Err(format!("{what} {} is empty", path.display())),
        token => Ok(token.into()),
    }
}

/// Our words for the first phrase of `known` that a server's message holds. The message itself is
/// never shown, since a server, or a proxy before it, may quote the request's credentials.
fn translate(message: &str, known: &[(&str, &'static str)]) -> Option<&'static str> {
    known.iter().find(|(phrase, _)| message.contains(phrase)).map(|(_, ours)| *ours)
}

/// No lock here guards anything that a panic leaves half changed, so poison is ignored.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
