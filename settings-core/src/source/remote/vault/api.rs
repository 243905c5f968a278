//! Requests to one server of Vault or OpenBao, and what its errors mean.

use serde_json::Value as Json;

use crate::Secret;
use crate::source::remote::address::Address;
use crate::source::remote::client::{Call, Client, Failure, unexpected};
use crate::source::remote::translate;

/// Room in a reply for what surrounds the secret.
const ENVELOPE_BYTES: usize = 64 << 10;

pub(super) const DENIED: &str =
    "permission denied: the token is wrong, expired or lacks the policy";

/// What every server of a cluster would say.
const REFUSALS: [(&str, &str); 4] = [
    ("missing client token", "the server wants a token"),
    ("permission denied", DENIED),
    ("no handler for route", "the server has no secrets engine at that mount"),
    ("namespace not found", "the server has no such namespace"),
];

const STATES: [(&str, &str); 5] = [
    ("is sealed", "the server is sealed"),
    ("not initialized", "the server is not initialized"),
    ("HTTP request to an HTTPS server", "the server wants TLS; the URL must be https://"),
    ("rate limit quota", "the server's rate limit is used up (429)"),
    ("active cluster node not found", "the cluster has no leader"),
];

pub(super) struct Api<'a> {
    pub client: &'a Client<'a>,
    pub address: &'a Address,
    pub namespace: Option<&'a str>,
}

pub(super) struct Answer {
    pub status: u16,
    pub json: Json,
    /// What it means, if it is not what was asked for.
    pub failure: Failure,
}

impl Api<'_> {
    /// A request for `path`, which is what follows `/v1/`.
    pub fn call(&self, path: &str, token: Option<&Secret<String>>) -> Result<Call, Failure> {
        let build = || {
            if path.split('/').any(|it| matches!(it, "" | "." | "..")) {
                return Err(
                    "the mount and the path may have no part that is empty, . or ..".to_owned()
                );
            }
            let mut call = Call::new(self.address.join(["v1"].into_iter().chain(path.split('/')))?);
            call.is_to_cluster = true;
            // An agent can be set to refuse requests without it.
            call.header("X-Vault-Request", "true", "a header")?;
            if let Some(namespace) = self.namespace {
                call.header("X-Vault-Namespace", namespace, "the namespace")?;
            }
            if let Some(token) = token {
                call.header("X-Vault-Token", token.expose(), "the token")?;
            }
            Ok(call)
        };
        build().map_err(Failure::Final)
    }

    pub fn send(&self, call: Call) -> Result<Answer, Failure> {
        let reply = self.client.send(call)?;
        let (status, by_status) = (reply.status(), reply.failure());
        let body = match self.client.body(reply, ENVELOPE_BYTES) {
            // The status alone says what is to be done.
            Err(_) if !matches!(status, 200 | 404) => Vec::new(),
            body => body?,
        };
        let text = String::from_utf8_lossy(&body);
        let find = |known: &[_]| translate(&text, known).map(str::to_owned);
        let failure = match find(&REFUSALS) {
            Some(reason) => Failure::Final(reason),
            None => by_status(find(&STATES).unwrap_or_else(|| unexpected(status))),
        };
        Ok(Answer { status, json: serde_json::from_slice(&body).unwrap_or_default(), failure })
    }
}
