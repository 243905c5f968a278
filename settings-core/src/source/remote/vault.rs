//! A secret in the key-value engine, version 2, of Vault or OpenBao.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::Value as Json;

use super::address::Address;
use super::changes::{POLL_INTERVAL, Readings};
use super::client::{Call, Connection, Route, unexpected};
use super::{read_credential, translate};
use crate::source::{Context, Layer, Signal, Source, SourceError};
use crate::{KeyPath, Level, Secret, Value};

/// Room in a reply for what surrounds the secret.
const ENVELOPE_BYTES: usize = 64 << 10;

const KNOWN_ERRORS: [(&str, &str); 7] = [
    ("is sealed", "the server is sealed"),
    ("not initialized", "the server is not initialized"),
    ("missing client token", "the server wants a token"),
    ("permission denied", "permission denied: the token is wrong, expired or lacks the policy"),
    ("no handler for route", "the server has no secrets engine at that mount"),
    ("namespace not found", "the server has no such namespace"),
    ("HTTP request to an HTTPS server", "the server wants TLS; the URL must be https://"),
];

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
    location: Location,
    token: Token,
    connection: Connection,
    keys: Keys,
    is_optional: bool,
    poll_interval: Duration,
    readings: Readings,
}

#[derive(Clone)]
struct Location {
    address: Address,
    namespace: Option<String>,
    mount: String,
    path: String,
    version: Option<u64>,
}

#[derive(Clone)]
enum Token {
    None,
    Given(Secret<String>),
    File(PathBuf),
    Variable(String),
}

/// What the secret's keys name.
enum Keys {
    /// The settings inside the one at this path.
    Under(String),
    Variables,
}

#[derive(Hash)]
enum Found {
    Secret(serde_json::Map<String, Json>),
    Deleted,
    Nothing,
}

impl Vault {
    /// The secret at `path` in the engine at `mount`. The path is the one that `vault kv get` takes,
    /// with no `data/`. Without a token none is sent, which suits an agent that adds its own.
    pub fn new(url: impl AsRef<str>, mount: impl AsRef<str>, path: impl AsRef<str>) -> Self {
        let location = Location {
            address: Address::new(url.as_ref()),
            namespace: None,
            mount: mount.as_ref().trim_matches('/').to_owned(),
            path: path.as_ref().trim_matches('/').to_owned(),
            version: None,
        };
        Self {
            location,
            token: Token::None,
            connection: Connection::default(),
            keys: Keys::Under(String::new()),
            is_optional: false,
            poll_interval: POLL_INTERVAL,
            readings: Readings::default(),
        }
    }

    /// Sends this token.
    #[must_use]
    pub fn token(self, token: impl Into<Secret<String>>) -> Self {
        Self { token: Token::Given(token.into()), ..self }
    }

    /// Sends the token in this file. It is read for each request, so an agent may replace it.
    #[must_use]
    pub fn token_file(self, path: impl Into<PathBuf>) -> Self {
        Self { token: Token::File(path.into()), ..self }
    }

    /// Sends the token in this variable of the loader's environment or dotenv files.
    #[must_use]
    pub fn token_var(self, name: impl Into<String>) -> Self {
        Self { token: Token::Variable(name.into()), ..self }
    }

    /// Looks for the mount in this namespace.
    #[must_use]
    pub fn namespace(mut self, namespace: impl Into<String>) -> Self {
        self.location.namespace = Some(namespace.into());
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
}

impl Token {
    /// This token with what it needs of the load.
    fn resolved(&self, context: &mut Context<'_>) -> Result<Self, SourceError> {
        Ok(match self {
            Self::File(path) => Self::File(context.resolve(path)),
            Self::Variable(name) => {
                context.var(name)?.map_or_else(|| self.clone(), |it| Self::Given(it.into()))
            }
            _ => self.clone(),
        })
    }

    fn add_to(&self, call: &mut Call) -> Result<(), String> {
        let mut add = |token: &str, what: &str| match token.trim() {
            "" => Err(format!("{what} is empty")),
            token => call.header("X-Vault-Token", token, what),
        };
        match self {
            Self::None => Ok(()),
            Self::Given(token) => add(token.expose(), "the token"),
            Self::File(path) => {
                let bytes = read_credential("the token file", path)?;
                let what = format!("the token file {}", path.display());
                add(String::from_utf8_lossy(&bytes).trim_start_matches('\u{FEFF}'), &what)
            }
            Self::Variable(name) => Err(format!("{name} is not set; it should hold the token")),
        }
    }
}

impl Location {
    fn call(&self, token: &Token) -> Result<Call, String> {
        let segments = self.mount.split('/').chain(["data"]).chain(self.path.split('/'));
        if segments.clone().any(|it| matches!(it, "" | "." | "..")) {
            return Err("the mount and the path may have no part that is empty, . or ..".to_owned());
        }
        let mut url = self.address.join(["v1"].into_iter().chain(segments))?;
        url.set_query(self.version.map(|version| format!("version={version}")).as_deref());
        let mut call = Call::new(url);
        // An agent can be set to refuse requests without it.
        call.header("X-Vault-Request", "true", "a header")?;
        if let Some(namespace) = &self.namespace {
            call.header("X-Vault-Namespace", namespace, "the namespace")?;
        }
        token.add_to(&mut call)?;
        Ok(call)
    }

    fn fetch(&self, token: &Token, route: &Route) -> Result<Found, String> {
        let call = self.call(token)?;
        let client = route.client()?;
        let reply = client.send(call)?;
        let status = reply.status();
        let body = client.body(reply, ENVELOPE_BYTES)?;
        let mut json: Json = serde_json::from_slice(&body).unwrap_or_default();
        let has_metadata = json["data"]["metadata"].is_object();
        // A 404 also comes from a wrong mount, a wrong namespace, or a server that is not Vault.
        match (status, json.pointer_mut("/data/data").map(Json::take)) {
            (200, Some(data)) if data.to_string().len() > route.limit => {
                Err(route.too_large("the secret"))
            }
            (200, Some(Json::Object(data))) if has_metadata => Ok(Found::Secret(data)),
            (200, _) => Err("the reply is not that of a key-value engine of version 2".to_owned()),
            (404, Some(Json::Null)) if has_metadata => Ok(Found::Deleted),
            (404, _) if json["errors"].as_array().is_some_and(Vec::is_empty) => Ok(Found::Nothing),
            _ => Err(translate(&String::from_utf8_lossy(&body), &KNOWN_ERRORS)
                .map_or_else(|| unexpected(status), str::to_owned)),
        }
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
        let Location { address, namespace, mount, path, version } = &self.location;
        let namespace = namespace.as_ref().map(|it| format!("{}/", it.trim_matches('/')));
        let version = version.map(|it| format!(" version {it}"));
        let (namespace, version) = (namespace.unwrap_or_default(), version.unwrap_or_default());
        format!("Vault secret {namespace}{mount}/{path}{version} on {address}")
    }

    fn level(&self) -> Level {
        Level::Secrets
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let (token, route) = (self.token.resolved(context)?, self.connection.route(context)?);
        let data = match self.readings.note(self.location.fetch(&token, &route))? {
            Found::Secret(data) => data,
            _ if self.is_optional => return Ok(()),
            Found::Deleted => return Err("this version of the secret has been deleted".into()),
            Found::Nothing if self.location.path.starts_with("data/") => {
                return Err("there is no such secret; leave `data/` out of the path".into());
            }
            Found::Nothing => {
                return Err("there is no such secret, or the engine is not of version 2".into());
            }
        };
        let mut layer = Layer::new(self.name()).secret();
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
        let (token, route) = (self.token.resolved(context)?, self.connection.route(context)?);
        let location = self.location.clone();
        self.readings.poll(signal, self.poll_interval, move || location.fetch(&token, &route))
    }
}

impl fmt::Debug for Vault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Vault").field("name", &self.name()).finish_non_exhaustive()
    }
}
