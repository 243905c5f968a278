//! A secret in the key-value engine, version 2, of Vault or OpenBao.

mod access;
mod api;
mod auth;
mod kv;
mod session;

use std::collections::HashMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use serde_json::Value as Json;

use self::access::{Access, Cluster, Latest};
use self::auth::{Auth, Credential, Method};
use self::kv::{Found, Location};
use super::address::Address;
use super::changes::{POLL_INTERVAL, Readings, spawn};
use super::client::Connection;
use super::lock;
use super::retry::Endpoints;
use crate::source::{Context, Layer, Signal, Source, SourceError};
use crate::{KeyPath, Level, Secret, Value};

/// A secret of Vault or OpenBao, in a key-value engine of version 2. It needs the `vault` feature.
///
/// The secret's keys are read as those of a JSON file would be, and every value is secret. It is at
/// [`Level::Secrets`]. When the loader is watched, the secret is polled.
///
/// ```no_run
/// use settings_core::source::Vault;
/// use settings_core::{Secret, Settings};
///
/// #[derive(Settings)]
/// struct Config {
///     api_key: Secret<String>,
/// }
///
/// // What `vault kv put -mount=secret shop/prod api_key=...` wrote.
/// let vault = Vault::new("https://vault.example.test:8200", "secret", "shop/prod")
///     .token_var("VAULT_TOKEN");
/// let config = Config::loader().source(vault).load()?;
/// # Ok::<(), settings_core::Error>(())
/// ```
pub struct Vault {
    addresses: Vec<Address>,
    /// Whether Vault's own variables give what no method has.
    reads_environment: bool,
    namespace: Option<String>,
    location: Location,
    auth: Auth,
    /// One for each value that the variables have had, so that no token goes to another server.
    clusters: Mutex<Vec<Arc<Cluster>>>,
    /// By the number of the watch, whose threads keep it alive.
    watches: Mutex<HashMap<u64, Weak<Latest>>>,
    connection: Connection,
    keys: Keys,
    is_optional: bool,
    poll_interval: Duration,
    readings: Readings,
}

/// What the secret's keys name.
enum Keys {
    /// The settings inside the one at this path.
    Under(String),
    Variables,
}

impl Vault {
    /// The secret at `path` in the engine at `mount`. The path is the one that `vault kv get` takes,
    /// with no `data/`. Without a token none is sent, which suits an agent that adds its own.
    ///
    /// `url` may be the addresses of several nodes, with commas between them.
    pub fn new(url: impl AsRef<str>, mount: impl AsRef<str>, path: impl AsRef<str>) -> Self {
        Self { reads_environment: false, ..Self::from_env(mount, path) }.endpoint(url)
    }

    /// As [`new`](Self::new), with `VAULT_ADDR`, `VAULT_TOKEN`, `VAULT_CACERT` and `VAULT_NAMESPACE`
    /// of the loader's environment or dotenv files. Only the address must be set, and the methods
    /// here beat the other three.
    pub fn from_env(mount: impl AsRef<str>, path: impl AsRef<str>) -> Self {
        let location = Location {
            mount: mount.as_ref().trim_matches('/').to_owned(),
            path: path.as_ref().trim_matches('/').to_owned(),
            version: None,
        };
        Self {
            addresses: Vec::new(),
            reads_environment: true,
            namespace: None,
            location,
            auth: Auth::default(),
            clusters: Mutex::default(),
            watches: Mutex::default(),
            connection: Connection::default(),
            keys: Keys::Under(String::new()),
            is_optional: false,
            poll_interval: POLL_INTERVAL,
            readings: Readings::default(),
        }
    }

    /// Adds another node of the cluster. When one does not answer, the next is tried.
    #[must_use]
    pub fn endpoint(mut self, url: impl AsRef<str>) -> Self {
        self.addresses.extend(Address::list(url.as_ref()));
        self
    }

    fn method(mut self, method: Method) -> Self {
        self.auth.method = method;
        self
    }

    /// Sends this token.
    #[must_use]
    pub fn token(self, token: impl Into<Secret<String>>) -> Self {
        self.method(Method::Token(Credential::Given(token.into())))
    }

    /// Sends the token in this file. It is read for each request, so an agent may replace it.
    #[must_use]
    pub fn token_file(self, path: impl Into<PathBuf>) -> Self {
        self.method(Method::Token(Credential::File(path.into())))
    }

    /// Sends the token in this variable of the loader's environment or dotenv files.
    #[must_use]
    pub fn token_var(self, name: impl Into<String>) -> Self {
        self.method(Method::Token(Credential::Variable(name.into())))
    }

    /// Renews the token that was given, for as long as the server allows. One from a login is always
    /// renewed.
    #[must_use]
    pub fn renew_token(mut self) -> Self {
        self.auth.renews_given = true;
        self
    }

    /// Logs in with AppRole. The token is renewed, and when that no longer helps, it logs in again.
    #[must_use]
    pub fn app_role(
        self,
        role_id: impl Into<String>,
        secret_id: impl Into<Secret<String>>,
    ) -> Self {
        let role_id = Credential::Given(role_id.into().into());
        self.method(Method::AppRole { role_id, secret_id: Credential::Given(secret_id.into()) })
    }

    /// As [`app_role`](Self::app_role), with the IDs in files. They are read for each login, so they
    /// may be replaced.
    #[must_use]
    pub fn app_role_files(
        self,
        role_id: impl Into<PathBuf>,
        secret_id: impl Into<PathBuf>,
    ) -> Self {
        let [role_id, secret_id] = [role_id.into(), secret_id.into()].map(Credential::File);
        self.method(Method::AppRole { role_id, secret_id })
    }

    /// Logs in as `role` with the token of the pod's service account, which is read for each login.
    /// Vault's token is renewed, and when that no longer helps, it logs in again.
    #[must_use]
    pub fn kubernetes(self, role: impl Into<String>) -> Self {
        self.method(Method::Kubernetes { role: role.into() })
    }

    /// Where [`kubernetes`](Self::kubernetes) finds the service account's token, if that is not
    /// `/var/run/secrets/kubernetes.io/serviceaccount/token`.
    #[must_use]
    pub fn service_account_token_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.auth.service_account_token = Credential::File(path.into());
        self
    }

    /// Where the login's method is enabled, if that is not `approle` or `kubernetes`.
    #[must_use]
    pub fn auth_mount(mut self, mount: impl AsRef<str>) -> Self {
        let mount = mount.as_ref().trim_matches('/');
        self.auth.mount = Some(mount.strip_prefix("auth/").unwrap_or(mount).to_owned());
        self
    }

    /// Looks for the mount in this namespace.
    #[must_use]
    pub fn namespace(mut self, namespace: impl Into<String>) -> Self {
        self.namespace = Some(namespace.into());
        self
    }

    /// Reads this version of the secret. They count from 1; 0 is the latest, as is the default.
    #[must_use]
    pub fn version(mut self, version: u64) -> Self {
        self.location.version = (version > 0).then_some(version);
        self
    }

    /// Puts the secret's keys inside this section: with `"db"`, `password` sets `db.password`.
    /// It replaces [`keys_are_variables`](Self::keys_are_variables).
    #[must_use]
    pub fn under(self, section: impl Into<String>) -> Self {
        Self { keys: Keys::Under(section.into()), ..self }
    }

    /// Reads the secret's keys as names of environment variables, such as `APP_DB__PASSWORD`.
    /// It replaces [`under`](Self::under).
    #[must_use]
    pub fn keys_are_variables(self) -> Self {
        Self { keys: Keys::Variables, ..self }
    }

    /// How often a watched loader asks for the secret. 30 seconds.
    #[must_use]
    pub fn poll_interval(self, interval: Duration) -> Self {
        Self { poll_interval: interval, ..self }
    }

    connection_methods!();

    fn access(&self, context: &mut Context<'_>) -> Result<Access, SourceError> {
        let (mut addresses, mut namespace) = (self.addresses.clone(), self.namespace.clone());
        let (mut auth, mut connection) = (self.auth.resolved(context)?, self.connection.clone());
        if self.reads_environment {
            if context.gathered.may_have_lost("VAULT_") {
                return Err(
                    "no server was asked, since a dotenv file that may name it is broken".into()
                );
            }
            let [address, token, authorities, named] =
                ["VAULT_ADDR", "VAULT_TOKEN", "VAULT_CACERT", "VAULT_NAMESPACE"]
                    .map(|it| context.var(it));
            addresses.splice(..0, address?.iter().flat_map(|it| Address::list(it)));
            if let (Method::None, Some(token)) = (&auth.method, token?) {
                auth.method = Method::Token(Credential::Given(token.into()));
            }
            connection.tls.authorities =
                connection.tls.authorities.or(authorities?.map(PathBuf::from));
            namespace = namespace.or(named?);
        }
        if addresses.is_empty() {
            return Err("VAULT_ADDR is not set; it should hold the server's URL".into());
        }
        let mut clusters = lock(&self.clusters);
        let known = clusters
            .iter()
            .find(|it| it.endpoints.addresses == addresses && it.namespace == namespace);
        let cluster = known.cloned().unwrap_or_else(|| {
            let (endpoints, (session, newest)) = (Endpoints::new(addresses), Default::default());
            let cluster = Arc::new(Cluster { endpoints, namespace, session, newest });
            clusters.push(Arc::clone(&cluster));
            cluster
        });
        let (location, route) = (self.location.clone(), connection.route(context)?);
        let access = Access { cluster, location, auth, route };
        let watch =
            context.request.watch_number.and_then(|it| lock(&self.watches).get(&it)?.upgrade());
        watch.iter().for_each(|latest| *lock(&latest.0) = access.clone());
        Ok(access)
    }

    fn name_on(&self, namespace: Option<&str>, server: &str) -> String {
        let Location { mount, path, version } = &self.location;
        let namespace = namespace.map(|it| format!("{}/", it.trim_matches('/')));
        let version = version.map(|it| format!(" version {it}"));
        let (namespace, version) = (namespace.unwrap_or_default(), version.unwrap_or_default());
        format!("Vault secret {namespace}{mount}/{path}{version} on {server}")
    }
}

/// Scalars become text of no stated type, since `vault kv put port=5432` stores a string.
fn to_value(json: Json) -> Value {
    match json {
        Json::Null => Value::null(),
        Json::String(text) => Value::text(text),
        Json::Bool(_) | Json::Number(_) => Value::text(json.to_string()),
        Json::Array(items) => Value::list(items.into_iter().map(to_value)),
        Json::Object(map) => Value::table(map.into_iter().map(|(key, it)| (key, to_value(it)))),
    }
}

impl Source for Vault {
    fn name(&self) -> String {
        let variable = self.reads_environment.then(|| "VAULT_ADDR".to_owned());
        let servers = Vec::from_iter(
            variable.into_iter().chain(self.addresses.iter().map(Address::to_string)),
        );
        self.name_on(self.namespace.as_deref(), &servers.join(", "))
    }

    fn level(&self) -> Level {
        Level::Secrets
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let access = self.access(context)?;
        let Cluster { endpoints, namespace, .. } = &*access.cluster;
        let (found, warning, _) = self.readings.note(access.fetch()).map_err(|reason| {
            // The source's name cannot say what the variable holds.
            match self.reads_environment && endpoints.addresses.len() == 1 {
                true => format!("{}: {reason}", endpoints.names()),
                false => reason,
            }
        })?;
        warning.into_iter().for_each(|it| context.warn(it));
        let name = self.name_on(namespace.as_deref(), &endpoints.names());
        let data = match found {
            Found::Secret(data) => data,
            _ if self.is_optional => {
                context.remember_part(&name, || None);
                return Ok(());
            }
            Found::Deleted => return Err("this version of the secret has been deleted".into()),
            Found::Nothing if self.location.path.starts_with("data/") => {
                return Err("there is no such secret; leave `data/` out of the path".into());
            }
            Found::Nothing => {
                return Err("there is no such secret, or the engine is not of version 2".into());
            }
        };
        let mut layer = Layer::new(name).secret();
        match &self.keys {
            Keys::Under(section) => {
                layer.insert(&section.parse::<KeyPath>()?, to_value(Json::Object(data)));
            }
            Keys::Variables => {
                data.into_iter().for_each(|(name, it)| layer.insert_variable(name, to_value(it)));
            }
        }
        context.add(layer);
        Ok(())
    }

    fn watch(&self, context: &mut Context<'_>, signal: Signal) -> Result<(), SourceError> {
        let latest = Arc::new(Latest(Mutex::new(self.access(context)?)));
        let mut watches = lock(&self.watches);
        watches.retain(|_, it| it.strong_count() > 0);
        watches.extend(context.request.watch_number.map(|it| (it, Arc::downgrade(&latest))));
        if self.auth.logs_in() || self.auth.renews_given {
            let (latest, signal) = (latest.clone(), signal.clone());
            spawn(move || latest.keep_token_alive(&signal))?;
        }
        self.readings.poll(signal, self.poll_interval, move || latest.get().fetch())
    }
}

impl fmt::Debug for Vault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Vault").field("name", &self.name()).finish_non_exhaustive()
    }
}
