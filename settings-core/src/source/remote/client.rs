//! Makes requests within a time-out and a size limit, and says in our own words why one failed.

use std::io::{self, ErrorKind, Read};
use std::time::{Duration, Instant};

use ureq::http::header::{CONTENT_ENCODING, LOCATION};
use ureq::http::{HeaderMap, HeaderName, HeaderValue, Method, Request, Response, StatusCode};
use ureq::{Agent, Body};
use url::{Position, Url};

use super::address::origin;
use super::proxy::Proxies;
use super::tls::{self, TlsFiles};
use crate::source::{Context, SourceError};

const MAX_REDIRECTS: usize = 5;

/// Longer time-outs are cut to this, since adding them to an `Instant` could overflow.
const MAX_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);

/// How to reach a server, as the program set it.
#[derive(Clone)]
pub(super) struct Connection {
    pub timeout: Duration,
    pub tls: TlsFiles,
}

impl Default for Connection {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(10), tls: TlsFiles::default() }
    }
}

impl Connection {
    pub fn route(&self, context: &mut Context<'_>) -> Result<Route, SourceError> {
        Ok(Route {
            timeout: self.timeout.min(MAX_TIMEOUT),
            tls: self.tls.resolved(context),
            proxies: Proxies::of(context)?,
            limit: context.limits().document_bytes,
        })
    }
}

/// A connection with all that it needs of a load, so that a watcher can keep it.
#[derive(Clone)]
pub(super) struct Route {
    timeout: Duration,
    tls: TlsFiles,
    proxies: Proxies,
    pub limit: usize,
}

impl Route {
    /// Reads the certificates anew, so that renewed ones are picked up.
    pub fn client(&self) -> Result<Client<'_>, String> {
        let config = Agent::config_builder()
            .proxy(None)
            .tls_config(self.tls.read()?)
            .http_status_as_error(false)
            // ureq would take every header but `Authorization` along to another origin.
            .max_redirects(0)
            .user_agent(concat!("settings-core/", env!("CARGO_PKG_VERSION")));
        Ok(Client { route: self, agent: config.build().new_agent() })
    }

    pub fn too_large(&self, what: &str) -> String {
        format!("{what} is larger than {} bytes (Limits::document_bytes)", self.limit)
    }
}

/// One request: a POST if it has a body, otherwise a GET.
pub(super) struct Call {
    url: Url,
    headers: HeaderMap,
    pub body: Option<String>,
    /// Whether a redirect to another origin is followed, without the headers.
    pub may_leave_origin: bool,
    left_for: Option<String>,
    /// For a reply that never ends: how long it may be silent. The time-out then covers its head.
    pub max_silence: Option<Duration>,
}

impl Call {
    pub fn new(url: Url) -> Self {
        let headers = HeaderMap::new();
        Self {
            url,
            headers,
            body: None,
            may_leave_origin: false,
            left_for: None,
            max_silence: None,
        }
    }

    /// Sets a header. `what` names its value in the error.
    pub fn header(&mut self, name: &str, value: &str, what: &str) -> Result<(), String> {
        let name = HeaderName::try_from(name).map_err(|_| "a header's name is not valid")?;
        let mut value = HeaderValue::from_str(value.trim())
            .ok()
            .filter(|_| value.is_ascii())
            .ok_or_else(|| format!("{what} holds a character that a header cannot carry"))?;
        value.set_sensitive(true);
        self.headers.insert(name, value);
        Ok(())
    }

    fn redirect(&mut self, location: Option<&str>) -> Result<(), String> {
        let next = location
            .and_then(|location| self.url.join(location).ok())
            .filter(|next| matches!(next.scheme(), "http" | "https"))
            .ok_or("the server redirects to something that is not an HTTP URL")?;
        if next.origin() != self.url.origin() {
            let to = origin(&next);
            if !self.may_leave_origin {
                return Err(format!(
                    "the server redirects to another origin, {to}, and credentials do not follow"
                ));
            } else if (self.url.scheme(), next.scheme()) == ("https", "http") {
                return Err(format!("the server redirects to {to}, which is not encrypted"));
            }
            self.headers.clear();
            self.left_for = Some(to);
        }
        self.url = next;
        Ok(())
    }
}

/// A reply whose body is still to be read.
pub(super) struct Reply {
    response: Response<Body>,
    pub was_redirected: bool,
    /// The other origin that a redirect led to, at which the headers were dropped.
    pub left_for: Option<String>,
}

impl Reply {
    pub fn status(&self) -> u16 {
        self.response.status().as_u16()
    }

    pub fn header(&self, name: impl AsRef<str>) -> Option<&str> {
        self.response.headers().get(name.as_ref())?.to_str().ok()
    }

    pub fn into_reader(self) -> impl Read {
        self.response.into_body().into_reader()
    }
}

/// For a status that a source has no better words for.
pub(super) fn unexpected(status: u16) -> String {
    let reason = StatusCode::from_u16(status).ok().and_then(|it| it.canonical_reason());
    format!("the server answered {status} {}", reason.unwrap_or_default()).trim_end().to_owned()
}

pub(super) struct Client<'r> {
    pub route: &'r Route,
    pub agent: Agent,
}

impl Client<'_> {
    /// Sends a call and follows its redirects, all within one time-out.
    pub fn send(&self, mut call: Call) -> Result<Reply, String> {
        let deadline = Instant::now() + self.route.timeout;
        for hop in 0..=MAX_REDIRECTS {
            let left = deadline.saturating_duration_since(Instant::now());
            let response = self.send_once(&call, left)?;
            let reply =
                Reply { response, was_redirected: hop > 0, left_for: call.left_for.clone() };
            if !matches!(reply.status(), 301..=303 | 307 | 308) {
                return Ok(reply);
            }
            call.redirect(reply.header(LOCATION))?;
        }
        Err(format!("the server redirects more than {MAX_REDIRECTS} times"))
    }

    fn send_once(&self, call: &Call, left: Duration) -> Result<Response<Body>, String> {
        if left.is_zero() {
            return Err(self.timed_out());
        }
        let (variable, proxy) = self.route.proxies.choose(&call.url)?.unzip();
        let target = origin(&call.url) + &call.url[Position::BeforePath..Position::AfterQuery];
        let mut request = Request::builder()
            .method(if call.body.is_some() { Method::POST } else { Method::GET })
            .uri(target)
            .body(())
            .map_err(|_| "the URL is too long, or holds a character that must be escaped")?;
        *request.headers_mut() = call.headers.clone();
        let config = self.agent.configure_request(request).proxy(proxy);
        let left = Some(left);
        let request = match call.max_silence {
            None => config.timeout_global(left),
            silence => config
                .timeout_resolve(left)
                .timeout_connect(left)
                .timeout_send_request(left)
                .timeout_send_body(left)
                .timeout_recv_response(left)
                .timeout_per_read(silence),
        }
        .build();
        let outcome = match &call.body {
            Some(body) => self.agent.run(request.map(|()| body.as_str())),
            None => self.agent.run(request),
        };
        outcome.map_err(|error| match variable {
            Some(variable) => {
                format!("{} (through the proxy in {variable})", self.describe(&error))
            }
            None => self.describe(&error),
        })
    }

    /// The body of a reply. It may be `overhead` bytes past the limit, for an API's own wrapping.
    pub fn body(&self, reply: Reply, overhead: usize) -> Result<Vec<u8>, String> {
        if reply.header(CONTENT_ENCODING).is_some_and(|it| !it.eq_ignore_ascii_case("identity")) {
            return Err("the server sent a compressed reply, which was not asked for".to_owned());
        }
        let limit = self.route.limit.saturating_add(overhead);
        let mut bytes = Vec::new();
        match reply.into_reader().take(limit as u64 + 1).read_to_end(&mut bytes) {
            Ok(size) if size > limit => Err(self.route.too_large("the reply")),
            Ok(_) => Ok(bytes),
            Err(error) => Err(self.describe_io(&error)),
        }
    }

    fn timed_out(&self) -> String {
        format!("timed out after {:?}", self.route.timeout)
    }

    /// ureq's own text may quote the URL or a header.
    fn describe(&self, error: &ureq::Error) -> String {
        use ureq::Error;
        match error {
            Error::Timeout(_) => self.timed_out(),
            Error::Io(error) => self.describe_io(error),
            Error::Rustls(error) => tls::describe(error),
            Error::Tls(reason) => format!("TLS failed: {reason}"),
            Error::HostNotFound => "the host's name has no address".to_owned(),
            Error::ConnectProxyFailed(reason) if reason.contains("407") => {
                "the proxy wants a user and a password that it knows".to_owned()
            }
            Error::ConnectProxyFailed(_) => "the proxy did not connect to the server".to_owned(),
            Error::Protocol(_) | Error::LargeResponseHeader(..) => {
                "the exchange is not valid HTTP; are the URL's scheme and port right?".to_owned()
            }
            _ => "the connection failed".to_owned(),
        }
    }

    fn describe_io(&self, error: &io::Error) -> String {
        let inner = error.get_ref();
        if let Some(error) = inner.and_then(|it| it.downcast_ref::<ureq::Error>()) {
            return self.describe(error);
        } else if let Some(error) = inner.and_then(|it| it.downcast_ref::<rustls::Error>()) {
            return tls::describe(error);
        }
        match error.kind() {
            ErrorKind::TimedOut | ErrorKind::WouldBlock => self.timed_out(),
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe => {
                "the server closed the connection before its reply was complete".to_owned()
            }
            ErrorKind::ConnectionRefused => "connection refused".to_owned(),
            // What is left is the system's text, such as that of a failed name look-up.
            _ => format!("the connection failed: {error}"),
        }
    }
}
