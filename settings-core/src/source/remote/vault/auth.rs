//! Where the token comes from: the program, a file or a login. Renews it, and logs in again.

use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde_json::{Value as Json, json};

use super::api::{Answer, Api, DENIED};
use crate::Secret;
use crate::source::remote::client::Failure;
use crate::source::remote::{lock, read_token, translate};
use crate::source::{Context, SourceError};

/// A token that is refused though it is new lacks a policy. Another is not fetched for this long, or
/// each poll would leave one behind on the server.
const MIN_LOGIN_INTERVAL: Duration = Duration::from_secs(30);

/// A longer lease is cut to this, since adding it to an `Instant` could overflow.
const MAX_LEASE: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// Some versions of the server send these with the status 500.
const LOGIN_REFUSALS: [(&str, &str); 10] = [
    ("invalid role or secret ID", "the role ID or the secret ID is wrong, expired or used up"),
    ("invalid secret id", "the secret ID is wrong, expired or used up"),
    ("invalid role ID", "the role ID is wrong"),
    ("invalid role name", "the server has no such role"),
    ("service account name not authorized", "the role is not bound to this service account"),
    ("namespace not authorized", "the role is not bound to this Kubernetes namespace"),
    ("token is expired", "the service account's token has expired"),
    ("token not yet valid", "the service account's token is not valid yet; are the clocks right?"),
    ("invalid audience", "the service account's token is for another audience than the role's"),
    (
        "permission denied",
        "permission denied: the credentials are wrong or locked out, the server could not check them, \
         or the method is not enabled at that mount",
    ),
];

#[derive(Clone)]
pub(super) enum Credential {
    Given(Secret<String>),
    /// It is read each time, so it may be replaced.
    File(PathBuf),
    Variable(String),
}

#[derive(Clone)]
pub(super) enum Method {
    /// No token is sent.
    None,
    Token(Credential),
    AppRole {
        role_id: Credential,
        secret_id: Credential,
    },
    Kubernetes {
        role: String,
    },
}

#[derive(Clone)]
pub(super) struct Auth {
    pub method: Method,
    /// That of the login's method, if it is not the usual one.
    pub mount: Option<String>,
    pub service_account_token: Credential,
    /// Whether a token that no login gave is renewed.
    pub renews_given: bool,
}

/// The token that one cluster knows us by.
#[derive(Default)]
pub(super) struct Session(Mutex<Option<Lease>>);

#[derive(Clone)]
struct Lease {
    token: Secret<String>,
    /// When to renew or replace it. None if it does not expire.
    due: Option<Instant>,
    /// How long it was good for at first. A renewal that gives less has met the maximum.
    length: Duration,
    is_renewable: bool,
    /// When a read was refused although the token was new.
    denied: Option<Instant>,
}

impl Credential {
    fn resolved(&self, context: &mut Context<'_>) -> Result<Self, SourceError> {
        Ok(match self {
            Self::File(path) => Self::File(context.resolve(path)),
            Self::Variable(name) => {
                context.var(name)?.map_or_else(|| self.clone(), |it| Self::Given(it.into()))
            }
            Self::Given(_) => self.clone(),
        })
    }

    fn read(&self, what: &str) -> Result<Secret<String>, Failure> {
        match self {
            Self::Given(text) if text.expose().trim().is_empty() => Err(format!("{what} is empty")),
            Self::Given(text) => Ok(text.expose().trim().into()),
            Self::File(path) => read_token(&format!("{what} file"), path),
            Self::Variable(name) => Err(format!("{name} is not set; it should hold {what}")),
        }
        .map_err(Failure::Final)
    }
}

impl Lease {
    /// From the reply to a login or a renewal that was sent at `start`.
    fn of(token: Secret<String>, auth: &Json, start: Instant) -> Self {
        let length =
            Duration::from_secs(auth["lease_duration"].as_u64().unwrap_or(0)).min(MAX_LEASE);
        let due = (!length.is_zero()).then(|| start + length * 2 / 3);
        Self { token, due, length, is_renewable: auth["renewable"] == true, denied: None }
    }

    fn is_due(&self) -> bool {
        self.due.is_some_and(|it| it <= Instant::now())
    }

    /// The lease after a renewal, or none if the server will not renew it.
    fn renewed(&self, api: &Api<'_>) -> Result<Option<Self>, Failure> {
        let mut call = api.call("auth/token/renew-self", Some(&self.token))?;
        call.body = Some("{}".to_owned());
        let start = Instant::now();
        let Answer { status, json, failure } = api.send(call)?;
        if status != 200 {
            return if matches!(failure, Failure::Passing(..)) { Err(failure) } else { Ok(None) };
        }
        let new = Self::of(self.token.clone(), &json["auth"], start);
        Ok(new.due.map(|_| Self {
            is_renewable: new.is_renewable && new.length >= self.length,
            denied: self.denied,
            ..new
        }))
    }
}

impl Default for Auth {
    fn default() -> Self {
        let token = "/var/run/secrets/kubernetes.io/serviceaccount/token";
        Self {
            method: Method::None,
            mount: None,
            service_account_token: Credential::File(token.into()),
            renews_given: false,
        }
    }
}

impl Auth {
    /// This, with what it needs of the load.
    pub fn resolved(&self, context: &mut Context<'_>) -> Result<Self, SourceError> {
        let method = match &self.method {
            Method::Token(token) => Method::Token(token.resolved(context)?),
            Method::AppRole { role_id, secret_id } => Method::AppRole {
                role_id: role_id.resolved(context)?,
                secret_id: secret_id.resolved(context)?,
            },
            other => other.clone(),
        };
        let service_account_token = self.service_account_token.resolved(context)?;
        Ok(Self { method, service_account_token, ..self.clone() })
    }

    fn logs_in(&self) -> bool {
        matches!(self.method, Method::AppRole { .. } | Method::Kubernetes { .. })
    }

    pub fn has_lease(&self) -> bool {
        self.logs_in() || self.renews_given && matches!(self.method, Method::Token(_))
    }

    fn log_in(&self, api: &Api<'_>) -> Result<Lease, Failure> {
        let (name, usual_mount, body) = match &self.method {
            Method::AppRole { role_id, secret_id } => {
                let (role, secret) =
                    (role_id.read("the role ID")?, secret_id.read("the secret ID")?);
                (
                    "AppRole",
                    "approle",
                    json!({ "role_id": role.expose(), "secret_id": secret.expose() }),
                )
            }
            Method::Kubernetes { role } => {
                let token = self.service_account_token.read("the service account's token")?;
                ("Kubernetes", "kubernetes", json!({ "role": role, "jwt": token.expose() }))
            }
            Method::None | Method::Token(_) => return Err(Failure::Final(DENIED.to_owned())),
        };
        let path = format!("auth/{}/login", self.mount.as_deref().unwrap_or(usual_mount));
        let mut call = api.call(&path, None)?;
        call.body = Some(body.to_string());
        let start = Instant::now();
        let Answer { status, json, failure } = api.send(call)?;
        let refused =
            |why: &str| Failure::Final(format!("the {name} login at {path} was refused: {why}"));
        match (
            json["auth"]["client_token"].as_str(),
            translate(&json["errors"].to_string(), &LOGIN_REFUSALS),
        ) {
            (Some(token), _) if status == 200 && !token.is_empty() => {
                Ok(Lease::of(token.into(), &json["auth"], start))
            }
            (_, Some(why)) => Err(refused(why)),
            _ if status == 200 => {
                Err(format!("the reply to the {name} login holds no token").into())
            }
            _ if matches!(status, 400 | 401 | 403) => {
                Err(refused("the server does not accept the credentials"))
            }
            _ => Err(failure.with_remark(&format!(", at the {name} login"))),
        }
    }
}

impl Session {
    /// When the token should next be renewed or replaced.
    pub fn due(&self) -> Option<Instant> {
        lock(&self.0).as_ref()?.due
    }

    /// Does `work` with a token. If one from an earlier login is refused, it logs in again.
    pub fn with_token<T>(
        &self,
        auth: &Auth,
        api: &Api<'_>,
        work: impl Fn(Option<&Secret<String>>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        if !auth.has_lease() {
            return match &auth.method {
                Method::Token(token) => work(Some(&token.read("the token")?)),
                _ => work(None),
            };
        }
        // The lock is held throughout, so that two threads do not both log in.
        let mut held = lock(&self.0);
        let mut is_new = false;
        let upkeep = refresh(&mut held, auth, api).map(|has_logged_in| is_new = has_logged_in);
        let is_denied =
            |outcome: &Result<T, _>| matches!(outcome, Err(Failure::Final(it)) if it == DENIED);
        // A token that could not be renewed or replaced may still be good for a while.
        let Some(lease) = held.as_mut() else { return upkeep.and_then(|()| work(None)) };
        let mut outcome = work(Some(&lease.token));
        if is_denied(&outcome) && auth.logs_in() {
            upkeep?;
            if lease.denied.is_some_and(|it| it.elapsed() < MIN_LOGIN_INTERVAL) {
                return outcome;
            } else if !is_new {
                *lease = auth.log_in(api)?;
                outcome = work(Some(&lease.token));
            }
        }
        lease.denied = is_denied(&outcome).then(Instant::now);
        outcome
    }

    /// Renews or replaces the token, if that is due.
    pub fn keep_alive(&self, auth: &Auth, api: &Api<'_>) -> Result<(), Failure> {
        refresh(&mut lock(&self.0), auth, api).map(drop)
    }
}

/// Sees to it that there is a lease that is not due, and says whether that took a login.
fn refresh(held: &mut Option<Lease>, auth: &Auth, api: &Api<'_>) -> Result<bool, Failure> {
    if let Method::Token(given) = &auth.method {
        let token = given.read("the token").inspect_err(|_| *held = None)?;
        // Only a renewal tells how long a given token is good for.
        if held.as_ref().is_none_or(|it| it.token != token) {
            let (due, length) = (Some(Instant::now()), Duration::ZERO);
            *held = Some(Lease { token, due, length, is_renewable: true, denied: None });
        }
    }
    match held {
        Some(lease) if !lease.is_due() => return Ok(false),
        Some(lease) => {
            if let Some(renewed) =
                lease.is_renewable.then(|| lease.renewed(api)).transpose()?.flatten()
            {
                *lease = renewed;
                return Ok(false);
            } else if !auth.logs_in() {
                lease.due = None;
                return Ok(false);
            }
        }
        None => {}
    }
    *held = Some(auth.log_in(api)?);
    Ok(true)
}
