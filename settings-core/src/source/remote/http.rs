//! A document at a URL.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;

use super::address::{Address, has_user};
use super::changes::{POLL_INTERVAL, Readings};
use super::client::{Call, Client, Connection, Failure, Route, unexpected};
use super::retry::Endpoints;
use super::{AnyFormat, lock, read_token};
use crate::format::for_path;
use crate::source::{Context, Layer, Signal, Source, SourceError};
use crate::{Format, Secret};

/// A document at a URL. It needs the `http` feature.
///
/// Its format is the one given, or else that of the URL's extension, or else that of the reply's
/// `Content-Type`. When the loader is watched, the URL is polled with `If-None-Match`.
///
/// ```no_run
/// use settings_core::Settings;
/// use settings_core::source::Http;
///
/// #[derive(Settings)]
/// struct Config {
///     workers: u16,
/// }
///
/// # let token = "";
/// let source = Http::new("https://config.example.test/shop.json")
///     .header("Authorization", format!("Bearer {token}"));
/// let config = Config::loader().source(source).load()?;
/// # Ok::<(), settings_core::Error>(())
/// ```
pub struct Http {
    resource: Resource,
    connection: Connection,
    format: Option<AnyFormat>,
    is_optional: bool,
    is_secret: bool,
    poll_interval: Duration,
    readings: Readings,
}

#[derive(Clone)]
struct Resource {
    address: Address,
    endpoints: Endpoints,
    headers: Vec<(String, Secret<String>)>,
    token_file: Option<PathBuf>,
    /// The last document that had an ETag, with that tag.
    cache: Arc<Mutex<Option<(String, Document)>>>,
}

#[derive(Clone, Hash)]
struct Document {
    bytes: Arc<[u8]>,
    content_type: String,
}

impl Http {
    /// The document at `url`. A user and a password in it are sent as basic authentication.
    /// Reports show the URL without them, and without its query.
    pub fn new(url: impl AsRef<str>) -> Self {
        let address = Address::new(url.as_ref());
        Self {
            resource: Resource {
                endpoints: Endpoints::new(vec![address.clone()]),
                address,
                headers: Vec::new(),
                token_file: None,
                cache: Arc::default(),
            },
            connection: Connection::default(),
            format: None,
            is_optional: false,
            is_secret: false,
            poll_interval: POLL_INTERVAL,
            readings: Readings::default(),
        }
    }

    /// Sets a header. It is never shown, and never follows a redirect to another origin.
    #[must_use]
    pub fn header(mut self, name: impl Into<String>, value: impl Into<Secret<String>>) -> Self {
        self.resource.headers.push((name.into(), value.into()));
        self
    }

    /// Sends the token in this file as `Authorization: Bearer`. It is read for each request, so it may
    /// be replaced, as Kubernetes replaces a service account's.
    #[must_use]
    pub fn token_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.resource.token_file = Some(path.into());
        self
    }

    /// Reads the document in this format, whatever the URL and the server say.
    #[must_use]
    pub fn format(self, format: impl Format) -> Self {
        Self { format: Some(Arc::new(format)), ..self }
    }

    /// Makes every value of the document secret.
    #[must_use]
    pub fn secret(self) -> Self {
        Self { is_secret: true, ..self }
    }

    /// How often a watched loader asks for the document. 30 seconds.
    #[must_use]
    pub fn poll_interval(self, interval: Duration) -> Self {
        Self { poll_interval: interval, ..self }
    }

    connection_methods!();

    fn format_of(&self, document: &Document) -> Result<AnyFormat, String> {
        if let Some(format) = &self.format {
            return Ok(format.clone());
        }
        // `application/json`, `application/x-yaml` and `application/vnd.shop+json` all end in an
        // extension.
        let media_type = document.content_type.split(';').next().unwrap_or_default().trim();
        let by_type = format!("reply.{}", media_type.rsplit(['/', '+', '-']).next().unwrap_or(""));
        for_path(Path::new(self.resource.address.url()?.path()))
            .or_else(|_| for_path(Path::new(&by_type)))
            .map(|format| Arc::new(format) as AnyFormat)
            .map_err(|_| {
                "neither the URL's extension nor the Content-Type names a format that is \
                 compiled in; name one with Http::format"
                    .to_owned()
            })
    }
}

impl Resource {
    /// This resource with what it needs of the load.
    fn resolved(&self, context: &Context<'_>) -> Self {
        Self { token_file: self.token_file.as_ref().map(|it| context.resolve(it)), ..self.clone() }
    }

    fn call(&self) -> Result<Call, String> {
        let url = self.address.url()?;
        let mut call = Call::new(url.clone());
        call.may_leave_origin = true;
        if has_user(url) {
            let pair = format!("{}:{}", url.username(), url.password().unwrap_or_default());
            let pair = BASE64_STANDARD.encode(percent_decode_str(&pair).collect::<Vec<u8>>());
            call.header("Authorization", &format!("Basic {pair}"), "the URL's user")?;
        }
        for (name, value) in &self.headers {
            call.header(name, value.expose(), &format!("the value of {name}"))?;
        }
        if let Some(path) = &self.token_file {
            let value =
                Secret::new(format!("Bearer {}", read_token("the token file", path)?.expose()));
            call.header(
                "Authorization",
                value.expose(),
                &format!("the token file {}", path.display()),
            )?;
        }
        Ok(call)
    }

    /// The document, or none if the server says that it has none.
    fn fetch(&self, route: &Route) -> Result<Option<Document>, String> {
        self.endpoints.ask(&route.client()?, |client, _| self.fetch_once(client))
    }

    fn fetch_once(&self, client: &Client<'_>) -> Result<Option<Document>, Failure> {
        let cached = lock(&self.cache).clone();
        let mut call = self.call()?;
        if let Some((tag, _)) = &cached {
            call.header("If-None-Match", tag, "the ETag")?;
        }
        let reply = client.send(call)?;
        // Many servers answer a stranger with 404, which must not pass for an absent document.
        let has_credentials =
            !self.headers.is_empty() || self.token_file.is_some() || has_user(self.address.url()?);
        if let Some(to) =
            reply.left_for.as_ref().filter(|_| has_credentials && reply.status() >= 400)
        {
            return Err(reply.failure()(format!(
                "{} after a redirect to another origin, {to}, which headers and credentials do not \
                 follow; use the final URL",
                unexpected(reply.status())
            )));
        }
        match (reply.status(), cached) {
            (200 | 203, _) => {}
            (304, Some((_, document))) if !reply.was_redirected => return Ok(Some(document)),
            (404 | 410, _) => return Ok(None),
            (status, _) => return Err(reply.failure()(unexpected(status))),
        }
        // A tag belongs to one resource, and a redirect may lead to another the next time.
        let tag = reply.header("ETag").filter(|_| !reply.was_redirected).map(str::to_owned);
        let content_type = reply.header("Content-Type").unwrap_or_default().to_owned();
        let document = Document { bytes: client.body(reply, 0)?.into(), content_type };
        *lock(&self.cache) = tag.map(|tag| (tag, document.clone()));
        Ok(Some(document))
    }
}

impl Source for Http {
    fn name(&self) -> String {
        self.resource.address.to_string()
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let route = self.connection.route(context)?;
        match self.readings.note(self.resource.resolved(context).fetch(&route))? {
            Some(document) => {
                let format = self.format_of(&document)?;
                let layer = Layer::document(self.name(), &*document.bytes, format);
                context.add(if self.is_secret { layer.secret() } else { layer });
                Ok(())
            }
            None if self.is_optional => {
                context.remember_part(&self.name(), || None);
                Ok(())
            }
            None => Err("the server has no such document".into()),
        }
    }

    fn watch(&self, context: &mut Context<'_>, signal: Signal) -> Result<(), SourceError> {
        let (resource, route) = (self.resource.resolved(context), self.connection.route(context)?);
        self.readings.poll(signal, self.poll_interval, move || resource.fetch(&route))
    }
}

impl fmt::Debug for Http {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Http").field("name", &self.name()).finish_non_exhaustive()
    }
}
