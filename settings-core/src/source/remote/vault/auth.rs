//! Where a token comes from: the program, a file or a login.

use std::path::PathBuf;

use serde_json::{Value as Json, json};

use super::api::{Answer, Api};
use crate::Secret;
use crate::source::remote::client::Failure;
use crate::source::remote::{read_token, translate};
use crate::source::{Context, SourceError};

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

/// A login that is ready to be sent.
#[derive(Hash)]
pub(super) struct Login {
    method: &'static str,
    path: String,
    body: String,
    /// Whether the server locks out the role, for every client, after a few refusals.
    pub may_lock_out: bool,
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

    pub fn read(&self, what: &str) -> Result<Secret<String>, Failure> {
        match self {
            Self::Given(text) if text.expose().trim().is_empty() => Err(format!("{what} is empty")),
            Self::Given(text) => Ok(text.expose().trim().into()),
            Self::File(path) => read_token(&format!("{what} file"), path),
            Self::Variable(name) => Err(format!("{name} is not set; it should hold {what}")),
        }
        .map_err(Failure::Final)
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

    pub fn logs_in(&self) -> bool {
        matches!(self.method, Method::AppRole { .. } | Method::Kubernetes { .. })
    }

    pub fn has_lease(&self) -> bool {
        self.logs_in() || self.renews_given && matches!(self.method, Method::Token(_))
    }

    /// The login, with the credentials as they are now.
    pub fn login(&self) -> Result<Login, Failure> {
        let (method, usual_mount, body) = match &self.method {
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
            Method::None | Method::Token(_) => {
                return Err(Failure::Final("there is no way to log in".to_owned()));
            }
        };
        let path = format!("auth/{}/login", self.mount.as_deref().unwrap_or(usual_mount));
        let may_lock_out = matches!(self.method, Method::AppRole { .. });
        Ok(Login { method, path, body: body.to_string(), may_lock_out })
    }
}

impl Login {
    /// The token, and the terms of its lease.
    pub fn send(self, api: &Api<'_>) -> Result<(Secret<String>, Json), Failure> {
        let Self { method, path, body, .. } = self;
        let mut call = api.call(&path, None)?;
        call.body = Some(body);
        let Answer { status, mut json, failure } = api.send(call)?;
        let refused =
            |why: &str| Failure::Final(format!("the {method} login at {path} was refused: {why}"));
        let token =
            json["auth"]["client_token"].as_str().filter(|it| !it.is_empty()).map(Secret::from);
        match (token, translate(&json["errors"].to_string(), &LOGIN_REFUSALS)) {
            (Some(token), _) if status == 200 => Ok((token, json["auth"].take())),
            (_, Some(why)) => Err(refused(why)),
            _ if status == 200 => {
                Err(format!("the reply to the {method} login holds no token").into())
            }
            _ if matches!(status, 400 | 401 | 403) => {
                Err(refused("the server does not accept the credentials"))
            }
            _ => Err(failure.with_remark(&format!(", at the {method} login"))),
        }
    }
}
