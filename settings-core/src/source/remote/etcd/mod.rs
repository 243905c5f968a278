//! Settings in etcd: a key for each, or one key that holds a document.

mod gateway;
mod watch;

use std::fmt;
use std::sync::Arc;

use self::gateway::{Cluster, Pair, Range};
use super::AnyFormat;
use super::address::Address;
use super::changes::Readings;
use super::client::Connection;
use crate::source::{Context, Layer, Signal, Source, SourceError};
use crate::{Format, KeyPath, Secret, Value};

/// Settings in etcd, version 3.4 or later. It needs the `etcd` feature.
///
/// A load sees all keys at one revision. A watched loader follows changes as they are made.
///
/// ```no_run
/// use settings_core::Settings;
/// use settings_core::source::Etcd;
///
/// #[derive(Settings)]
/// struct Config {
///     workers: u16, // etcdctl put /shop/workers 8
/// }
///
/// let etcd = Etcd::new("https://etcd-1.example.test:2379", "/shop")
///     .endpoint("https://etcd-2.example.test:2379")
///     .ca_file("/etc/etcd/ca.pem");
/// let config = Config::loader().source(etcd).load()?;
/// # Ok::<(), settings_core::Error>(())
/// ```
pub struct Etcd {
    cluster: Cluster,
    connection: Connection,
    /// The document's key, or the prefix with its final `/`.
    key: String,
    /// The format of the document, if the key holds one.
    format: Option<AnyFormat>,
    is_optional: bool,
    is_secret: bool,
    readings: Readings,
}

impl Etcd {
    /// The keys under `key_prefix`, nested by `/`: with `/app`, the key `/app/db/port` sets
    /// `db.port`, and `/app2/port` is not read. Each value is read as a variable's text would be.
    ///
    /// `url` may be several endpoints, with commas between them.
    pub fn new(url: impl AsRef<str>, key_prefix: impl Into<String>) -> Self {
        let mut key = key_prefix.into();
        if !key.is_empty() && !key.ends_with('/') {
            key.push('/');
        }
        Self::of(url.as_ref(), key, None)
    }

    /// The document that one key holds.
    pub fn document(url: impl AsRef<str>, key: impl Into<String>, format: impl Format) -> Self {
        Self::of(url.as_ref(), key.into(), Some(Arc::new(format)))
    }

    fn of(url: &str, key: String, format: Option<AnyFormat>) -> Self {
        let (cluster, connection, readings) = Default::default();
        let (is_optional, is_secret) = (false, false);
        Self { cluster, connection, key, format, is_optional, is_secret, readings }.endpoint(url)
    }

    /// Adds another member of the cluster. When one does not answer, the next is tried.
    #[must_use]
    pub fn endpoint(mut self, url: impl AsRef<str>) -> Self {
        self.cluster.endpoints.addresses.extend(Address::list(url.as_ref()));
        self
    }

    /// Logs in as this user.
    #[must_use]
    pub fn user(mut self, name: impl Into<String>, password: impl Into<Secret<String>>) -> Self {
        self.cluster.user = Some((name.into(), password.into()));
        self
    }

    /// Makes every value secret.
    #[must_use]
    pub fn secret(self) -> Self {
        Self { is_secret: true, ..self }
    }

    connection_methods!();

    fn layer_name(&self) -> String {
        if self.format.is_some() { format!("etcd key {}", self.key) } else { self.name() }
    }

    fn range(&self) -> Range {
        if self.format.is_some() { Range::key(&self.key) } else { Range::prefix(&self.key) }
    }

    fn nest(&self, pairs: Vec<Pair>) -> Result<Layer, String> {
        let mut layer = Layer::new(self.name());
        for Pair { key, value } in pairs {
            let key = String::from_utf8(key).map_err(|error| {
                format!("the key {} is not UTF-8", String::from_utf8_lossy(error.as_bytes()))
            })?;
            // Some tools mark a folder with an empty key of its name.
            if key.ends_with('/') && value.is_empty() {
                continue;
            }
            let text = String::from_utf8(value)
                .map_err(|_| format!("the value of {key} is not UTF-8 text"))?;
            let rest = key.strip_prefix(&self.key).ok_or(gateway::NOT_ETCD)?;
            let path = rest.trim_start_matches('/').split('/').fold(KeyPath::root(), KeyPath::key);
            layer.insert_from(format!("etcd key {key}"), &path, Value::text(text));
        }
        Ok(layer)
    }
}

impl Source for Etcd {
    fn name(&self) -> String {
        let keys = match &self.format {
            Some(_) => format!("key {}", self.key),
            None => format!("keys {}*", self.key),
        };
        format!("etcd {keys} on {}", self.cluster.endpoints.names())
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let route = self.connection.route(context)?;
        let mut pairs = self.readings.note(self.cluster.read(&route, &self.range()))?;
        let layer = match &self.format {
            _ if pairs.is_empty() && self.is_optional => {
                context.remember_part(&self.layer_name(), || None);
                return Ok(());
            }
            None if pairs.is_empty() => return Err("there is no key with this prefix".into()),
            None => self.nest(pairs)?,
            Some(format) => {
                let document = pairs.pop().ok_or("there is no such key")?.value;
                Layer::document(self.layer_name(), document, format.clone())
            }
        };
        context.add(if self.is_secret { layer.secret() } else { layer });
        Ok(())
    }

    fn watch(&self, context: &mut Context<'_>, signal: Signal) -> Result<(), SourceError> {
        let route = self.connection.route(context)?;
        watch::start(self.cluster.clone(), route, self.range(), self.readings.clone(), signal)
    }
}

impl fmt::Debug for Etcd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Etcd").field("name", &self.name()).finish_non_exhaustive()
    }
}
