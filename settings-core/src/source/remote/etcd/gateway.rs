//! etcd's JSON gateway: logging in, paged reads, and going on to the next member.
//!
//! The gateway writes bytes in base64 and 64-bit integers as strings, and leaves out every field
//! that is empty, zero or false.

use std::sync::{Arc, Mutex};

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value as Json, json};

use crate::Secret;
use crate::source::remote::address::Address;
use crate::source::remote::client::{Call, Client, Failure, Reply, Route, unexpected};
use crate::source::remote::retry::Endpoints;
use crate::source::remote::{lock, translate};

const PAGE_KEYS: usize = 1000;

/// How often a read may start again because its revision was compacted between two pages.
const MAX_RESTARTS: usize = 3;

pub(super) const NOT_ETCD: &str = "the reply is not that of etcd's JSON gateway";
const COMPACTED: &str = "the revision was compacted while its pages were read";
const NO_AUTHENTICATION: &str = "authentication is off";

/// What another member would say too.
const REFUSALS: [(&str, &str); 8] = [
    ("authentication failed", "the user or the password is wrong"),
    ("authentication is not enabled", NO_AUTHENTICATION),
    ("user name is empty", "the server wants a user and a password"),
    ("permission denied", "permission denied: the user has no role that may read these keys"),
    ("invalid auth token", "the server refuses the token that it gave"),
    ("revision of auth store is old", "the server refuses the token that it gave"),
    ("has been compacted", COMPACTED),
    ("CommonName", "the gateway refuses a client certificate that has a common name"),
];

/// What passes when an election is over.
const PASSING: [(&str, &str); 3] = [
    ("no leader", "the cluster has no leader"),
    ("leader changed", "the cluster's leader changed"),
    ("request timed out", "the member timed out; the cluster may have lost its quorum"),
];

/// What the text of an error, or of a watch's cancellation, means, if it is one that is known.
pub(super) fn known_failure(message: &str) -> Option<Failure> {
    let find = |known: &[_]| translate(message, known).map(str::to_owned);
    find(&REFUSALS).map(Failure::Final).or_else(|| Some(Failure::Passing(find(&PASSING)?, None)))
}

pub(super) fn not_etcd() -> Failure {
    Failure::Address(NOT_ETCD.to_owned())
}

/// The keys from `start` up to `end`; with no end, `start` alone.
#[derive(Clone)]
pub(super) struct Range {
    start: Vec<u8>,
    end: Vec<u8>,
}

impl Range {
    pub fn key(key: &str) -> Self {
        Self { start: key.into(), end: Vec::new() }
    }

    pub fn prefix(prefix: &str) -> Self {
        match prefix.as_bytes().split_last() {
            // UTF-8 has no byte 255.
            Some((last, rest)) => Self { start: prefix.into(), end: [rest, &[last + 1]].concat() },
            // This is how etcd spells every key.
            None => Self { start: vec![0], end: vec![0] },
        }
    }

    pub fn to_json(&self) -> Json {
        let [key, end] = [&self.start, &self.end].map(|it| BASE64_STANDARD.encode(it));
        json!({ "key": key, "range_end": end })
    }
}

#[derive(Hash)]
pub(super) struct Pair {
    pub key: Vec<u8>,
    pub value: Vec<u8>,
}

#[derive(Clone, Default)]
pub(super) struct Cluster {
    pub endpoints: Endpoints,
    pub user: Option<(String, Secret<String>)>,
    /// Kept because checking a password is slow by design.
    token: Arc<Mutex<Option<Secret<String>>>>,
}

impl Cluster {
    /// Every key of `range` at one revision, in order.
    pub fn read(&self, route: &Route, range: &Range) -> Result<Vec<Pair>, String> {
        if range.start.is_empty() {
            return Err("the key is empty".to_owned());
        }
        self.ask(&route.client()?, |member| {
            for _ in 0..MAX_RESTARTS {
                match member.pages(range.clone()) {
                    Err(Failure::Final(reason)) if reason == COMPACTED => {}
                    outcome => return outcome,
                }
            }
            member.pages(range.clone())
        })
    }

    /// Does `work` with the first member that can.
    pub fn ask<T>(
        &self,
        client: &Client<'_>,
        work: impl Fn(&Member<'_>) -> Result<T, Failure>,
    ) -> Result<T, String> {
        self.endpoints.check()?;
        self.endpoints.ask(client, |client, address| self.ask_member(client, address, &work))
    }

    fn ask_member<T>(
        &self,
        client: &Client<'_>,
        address: &Address,
        work: &impl Fn(&Member<'_>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let mut member = Member { client, address, token: lock(&self.token).clone() };
        let Some((name, password)) = &self.user else { return work(&member) };
        if member.token.is_some() {
            match work(&member) {
                // Tokens expire, and a restart forgets them.
                Err(Failure::Final(_)) => member.token = None,
                outcome => return outcome,
            }
        }
        member.token = member.log_in(name, password)?;
        lock(&self.token).clone_from(&member.token);
        work(&member)
    }
}

pub(super) struct Member<'a> {
    pub client: &'a Client<'a>,
    address: &'a Address,
    token: Option<Secret<String>>,
}

impl Member<'_> {
    pub fn call(&self, path: &str, body: &Json) -> Result<Call, String> {
        let mut call = Call::new(self.address.join(path.split('/'))?);
        call.body = Some(body.to_string());
        call.header("Content-Type", "application/json", "a header")?;
        // Without this, a member that is cut off from the others lets a read wait, and keeps a
        // stream open and silent.
        call.header("Grpc-Metadata-hasleader", "true", "a header")?;
        if let Some(token) = &self.token {
            call.header("Authorization", token.expose(), "the server's token")?;
        }
        Ok(call)
    }

    /// A reply whose status says that all is well.
    pub fn send(&self, call: Call) -> Result<Reply, Failure> {
        let reply = self.client.send(call)?;
        match reply.status() {
            200 => Ok(reply),
            404 => Err(format!("{NOT_ETCD}, which must be on and of version 3.4 or later").into()),
            status => {
                let failure = reply.failure();
                let body = self.client.body(reply, self.overhead())?;
                Err(known_failure(&String::from_utf8_lossy(&body)).unwrap_or_else(
                    || match status {
                        // The gateway answers so to each error that has no code, and that will not pass.
                        500 => unexpected(status).into(),
                        _ => failure(unexpected(status)),
                    },
                ))
            }
        }
    }

    /// What base64 and each key's revisions may add to a page that is within the limit.
    pub fn overhead(&self) -> usize {
        self.client.route.limit / 3 + PAGE_KEYS * 256
    }

    fn post(&self, path: &str, body: &Json) -> Result<Json, Failure> {
        let reply = self.send(self.call(path, body)?)?;
        serde_json::from_slice(&self.client.body(reply, self.overhead())?).map_err(|_| not_etcd())
    }

    /// No token if the cluster does not authenticate, so that clients can get their passwords
    /// before it is turned on.
    fn log_in(
        &self,
        name: &str,
        password: &Secret<String>,
    ) -> Result<Option<Secret<String>>, Failure> {
        let body = json!({ "name": name, "password": password.expose() });
        match self.post("v3/auth/authenticate", &body) {
            Ok(reply) => Ok(Some(reply["token"].as_str().ok_or_else(not_etcd)?.into())),
            Err(Failure::Final(reason)) if reason == NO_AUTHENTICATION => Ok(None),
            Err(failure) => Err(failure),
        }
    }

    fn pages(&self, mut range: Range) -> Result<Vec<Pair>, Failure> {
        let route = self.client.route;
        let (mut pairs, mut size) = (Vec::new(), 0);
        // Zero asks for the latest.
        let mut revision = 0;
        loop {
            let mut request = range.to_json();
            request["limit"] = PAGE_KEYS.to_string().into();
            request["revision"] = revision.to_string().into();
            let page = self.post("v3/kv/range", &request)?;
            if revision == 0 {
                revision = revision_of(&page).ok_or_else(not_etcd)?;
            }
            let before = pairs.len();
            for item in page["kvs"].as_array().into_iter().flatten() {
                let pair = Pair { key: bytes(&item["key"])?, value: bytes(&item["value"])? };
                if pair.key < range.start {
                    return Err(not_etcd());
                }
                size += pair.key.len() + pair.value.len();
                if size > route.limit {
                    return Err(Failure::Final(route.too_large("the data")));
                }
                range.start = [&pair.key[..], &[0]].concat();
                pairs.push(pair);
            }
            if page["more"] != true {
                return Ok(pairs);
            } else if pairs.len() == before {
                return Err(not_etcd());
            }
        }
    }
}

pub(super) fn revision_of(reply: &Json) -> Option<u64> {
    let revision = &reply["header"]["revision"];
    revision.as_str().map_or(revision.as_u64(), |text| text.parse().ok())
}

fn bytes(field: &Json) -> Result<Vec<u8>, Failure> {
    match field {
        Json::Null => Ok(Vec::new()),
        Json::String(text) => BASE64_STANDARD.decode(text).map_err(|_| not_etcd()),
        _ => Err(not_etcd()),
    }
}
