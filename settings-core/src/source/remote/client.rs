//! Makes requests within a time-out and a size limit, and says in our own words why one failed.

use std::io::{self, ErrorKind, Read};
use std::time::{Duration, Instant, SystemTime};

use ureq::http::header::{
    ACCEPT_ENCODING, CONTENT_ENCODING, DATE, IF_NONE_MATCH, LOCATION, RETRY_AFTER,
};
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

/// A longer `Retry-After` is cut to this, so that one wrong reply cannot stop reloads for good.
const MAX_PAUSE: Duration = Duration::from_secs(60 * 60);

/// Why a request failed, sorted by what is to be done about it.
pub(super) enum Failure {
    /// Any address would say the same, now and later. So it is with every refusal of credentials.
    Final(String),
    /// It may pass by itself. The server may have said how long to wait.
    Passing(String, Option<Duration>),
    /// This address is of no use, but another may be.
    Address(String),
}

impl From<String> for Failure {
    fn from(reason: String) -> Self {
        Self::Address(reason)
    }
}

impl Failure {
    pub fn with_remark(mut self, remark: &str) -> Self {
        let (Self::Final(reason) | Self::Passing(reason, _) | Self::Address(reason)) = &mut self;
        reason.push_str(remark);
        self
    }
}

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
    pub timeout: Duration,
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
        Ok(Client { route: self, agent: config.build().new_agent(), deadline: None })
    }

    pub fn too_large(&self, what: &str) -> String {
        format!("{what} is larger than {} bytes (Limits::document_bytes)", self.limit)
    }
}

/// One request: a POST if it has a body, otherwise a GET.
pub(super) struct Call {
    pub url: Url,
    headers: HeaderMap,
    pub body: Option<String>,
    /// Whether a redirect to another origin is followed, without the headers.
    pub may_leave_origin: bool,
    /// Whether a 307 that cannot be followed is a standby's, which is of no use until the cluster has
    /// settled.
    pub is_to_cluster: bool,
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
            is_to_cluster: false,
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
        // A tag belongs to one resource.
        self.headers.remove(IF_NONE_MATCH);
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

    /// What its status, which is not one of success, says about trying again.
    pub fn failure(&self) -> impl FnOnce(String) -> Failure + use<> {
        let (status, pause) = (self.status(), self.retry_after());
        move |reason| match status {
            401 | 403 => Failure::Final(reason),
            408 | 412 | 429 | 500.. => Failure::Passing(reason, pause),
            _ => Failure::Address(reason),
        }
    }

    /// It is a number of seconds, or a date by the server's clock.
    fn retry_after(&self) -> Option<Duration> {
        let text = self.header(RETRY_AFTER)?.trim();
        let pause = if !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit()) {
            text.parse().map_or(MAX_PAUSE, Duration::from_secs)
        } else {
            let date = |text| httpdate::parse_http_date(text).ok();
            let now = self.header(DATE).and_then(date).unwrap_or_else(SystemTime::now);
            date(text)?.duration_since(now).ok()?
        };
        Some(pause.min(MAX_PAUSE))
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

#[derive(Clone)]
pub(super) struct Client<'r> {
    pub route: &'r Route,
    pub agent: Agent,
    /// When a request must end, if that is before its time-out has run.
    pub deadline: Option<Instant>,
}

impl Client<'_> {
    pub fn is_past_deadline(&self) -> bool {
        self.deadline.is_some_and(|it| it <= Instant::now())
    }

    /// Sends a call and follows its redirects, all within one time-out.
    pub fn send(&self, mut call: Call) -> Result<Reply, Failure> {
        let deadline = self.deadline.unwrap_or_else(|| Instant::now() + self.route.timeout);
        let mut hops = 0;
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            let response = self.send_once(&call, left)?;
            let reply =
                Reply { response, was_redirected: hops > 0, left_for: call.left_for.clone() };
            if !matches!(reply.status(), 301..=303 | 307 | 308) {
                return Ok(reply);
            }
            hops += 1;
            let followed = match hops > MAX_REDIRECTS {
                true => Err(format!("the server redirects more than {MAX_REDIRECTS} times")),
                false => call.redirect(reply.header(LOCATION)),
            };
            followed.map_err(|reason| match call.is_to_cluster && reply.status() == 307 {
                true => Failure::Passing(reason, None),
                false => Failure::Address(reason),
            })?;
        }
    }

    fn send_once(&self, call: &Call, left: Duration) -> Result<Response<Body>, Failure> {
        if left.is_zero() {
            return Err(self.timed_out().into());
        }
        let (variable, proxy) = self.route.proxies.choose(&call.url)?.unzip();
        let target = origin(&call.url) + &call.url[Position::BeforePath..Position::AfterQuery];
        let mut request = Request::builder()
            .method(if call.body.is_some() { Method::POST } else { Method::GET })
            .uri(target)
            .body(())
            .map_err(|_| {
                "the URL is too long, or holds a character that must be escaped".to_owned()
            })?;
        *request.headers_mut() = call.headers.clone();
        // A request that names no encoding allows every one.
        request
            .headers_mut()
            .entry(ACCEPT_ENCODING)
            .or_insert(HeaderValue::from_static("identity"));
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
                self.describe(&error).with_remark(&format!(" (through the proxy in {variable})"))
            }
            None => self.describe(&error),
        })
    }

    /// The body of a reply. It may be `overhead` bytes past the limit, for an API's own wrapping.
    pub fn body(&self, reply: Reply, overhead: usize) -> Result<Vec<u8>, Failure> {
        if reply.header(CONTENT_ENCODING).is_some_and(|it| !it.eq_ignore_ascii_case("identity")) {
            return Err("the server sent a compressed reply, which was not asked for"
                .to_owned()
                .into());
        }
        let limit = self.route.limit.saturating_add(overhead);
        let mut bytes = Vec::new();
        match reply.into_reader().take(limit as u64 + 1).read_to_end(&mut bytes) {
            Ok(size) if size > limit => Err(self.route.too_large("the reply").into()),
            Ok(_) => Ok(bytes),
            Err(error) => Err(self.describe_io(&error)),
        }
    }

    fn timed_out(&self) -> String {
        format!("timed out after {:?}", self.route.timeout)
    }

    /// ureq's own text may quote the URL or a header.
    fn describe(&self, error: &ureq::Error) -> Failure {
        use ureq::Error;
        Failure::Address(match error {
            Error::Timeout(_) => self.timed_out(),
            Error::Io(error) => return self.describe_io(error),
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
        })
    }

    fn describe_io(&self, error: &io::Error) -> Failure {
        let inner = error.get_ref();
        if let Some(error) = inner.and_then(|it| it.downcast_ref::<ureq::Error>()) {
            return self.describe(error);
        } else if let Some(error) = inner.and_then(|it| it.downcast_ref::<rustls::Error>()) {
            return tls::describe(error).into();
        }
        Failure::Address(match error.kind() {
            ErrorKind::TimedOut | ErrorKind::WouldBlock => self.timed_out(),
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe => {
                let reason = "the server closed the connection before its reply was complete";
                return Failure::Passing(reason.to_owned(), None);
            }
            ErrorKind::ConnectionRefused => "connection refused".to_owned(),
            // What is left is the system's text, such as that of a failed name look-up.
            _ => format!("the connection failed: {error}"),
        })
    }
}
