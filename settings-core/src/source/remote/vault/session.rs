//! Keeps a token good: renews it, and logs in again when that no longer helps.

use std::hash::{BuildHasher, RandomState};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde_json::Value as Json;

use super::api::{Answer, Api, DENIED};
use super::auth::{Auth, Method};
use crate::Secret;
use crate::source::remote::client::Failure;
use crate::source::remote::lock;

/// A token that is refused though it is new lacks a policy. Another is not fetched for this long, or
/// each poll would leave one behind on the server.
const MIN_LOGIN_INTERVAL: Duration = Duration::from_secs(30);

/// The seconds after each refusal for which the same credentials are not sent again. By default a
/// server locks a role out at the fifth refusal, and forgets them after 15 quiet minutes.
const LOCKOUT_PAUSES: [u64; 4] = [5, 40, 300, 20 * 60];

/// A longer lease is cut to this, since adding it to an `Instant` could overflow.
const MAX_LEASE: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// The token that one cluster knows us by. Its lock is held through a login, so that two threads do
/// not both log in.
#[derive(Default)]
pub(super) struct Session(Mutex<State>);

#[derive(Default)]
struct State {
    lease: Option<Lease>,
    refusal: Option<Refusal>,
    hasher: RandomState,
}

struct Lease {
    token: Secret<String>,
    /// When to renew or replace it. None if it does not expire, or nothing can be done about that.
    due: Option<Instant>,
    length: Duration,
    is_renewable: bool,
    /// Whether the last renewal gave less time than the one before, as near the maximum lifetime.
    is_ending: bool,
    /// When a read was refused although the token was new.
    denied: Option<Instant>,
}

/// The last login, if the server refused it.
struct Refusal {
    fingerprint: u64,
    count: usize,
    until: Instant,
    reason: String,
}

fn is_denied<T>(outcome: &Result<T, Failure>) -> bool {
    matches!(outcome, Err(Failure::Final(reason)) if reason == DENIED)
}

impl Lease {
    /// One whose terms are not known: only a renewal tells them.
    fn new(token: Secret<String>) -> Self {
        let (due, length) = (Some(Instant::now()), Duration::ZERO);
        Self { token, due, length, is_renewable: true, is_ending: false, denied: None }
    }

    /// Takes the terms in the reply to a login or a renewal that was sent at `start`.
    fn set_terms(&mut self, terms: &Json, start: Instant) {
        let length =
            Duration::from_secs(terms["lease_duration"].as_u64().unwrap_or(0)).min(MAX_LEASE);
        self.due = (!length.is_zero()).then(|| start + length * 2 / 3);
        (self.is_renewable, self.is_ending) = (terms["renewable"] == true, length < self.length);
        self.length = length;
    }

    fn is_due(&self) -> bool {
        self.due.is_some_and(|it| it <= Instant::now())
    }

    /// It stays due if the server will not renew it.
    fn renew(&mut self, api: &Api<'_>) -> Result<(), Failure> {
        let mut call = api.call("auth/token/renew-self", Some(&self.token))?;
        call.body = Some("{}".to_owned());
        let start = Instant::now();
        let Answer { status, json, failure } = api.send(call)?;
        match (status, json["auth"]["lease_duration"].as_u64()) {
            (200, Some(1..)) => self.set_terms(&json["auth"], start),
            // A root token or a batch token, or one in its last second. A proxy's page says nothing.
            (200, Some(0)) => self.is_renewable = false,
            (400, _) if json["errors"].is_array() => self.is_renewable = false,
            _ => return Err(failure),
        }
        Ok(())
    }
}

impl State {
    /// Sees to it that the lease is not due, and says whether that took a login.
    fn refresh(&mut self, auth: &Auth, api: &Api<'_>) -> Result<bool, Failure> {
        if let Method::Token(given) = &auth.method {
            let token = given.read("the token")?;
            self.lease.take_if(|it| it.token != token);
            self.lease.get_or_insert_with(|| Lease::new(token));
        }
        if let Some(lease) = &mut self.lease {
            // If the login in place of a renewal fails, the next try is a renewal again.
            if lease.is_due()
                && lease.is_renewable
                && !(auth.logs_in() && std::mem::take(&mut lease.is_ending))
            {
                match lease.renew(api) {
                    Ok(()) if lease.is_renewable => return Ok(false),
                    Err(failure) if matches!(failure, Failure::Passing(..)) || !auth.logs_in() => {
                        return Err(failure);
                    }
                    _ => {}
                }
            }
            if !lease.is_due() {
                return Ok(false);
            } else if !auth.logs_in() {
                lease.due = None;
                return Ok(false);
            }
        }
        self.log_in(auth, api).map(|()| true)
    }

    fn log_in(&mut self, auth: &Auth, api: &Api<'_>) -> Result<(), Failure> {
        let (login, start) = (auth.login()?, Instant::now());
        let (fingerprint, may_lock_out) = (self.hasher.hash_one(&login), login.may_lock_out);
        self.refusal.take_if(|it| it.fingerprint != fingerprint);
        if let Some(refusal) = self.refusal.as_ref().filter(|it| it.until > start) {
            return Err(Failure::Final(refusal.reason.clone()));
        }
        let (token, terms) = login.send(api).inspect_err(|failure| {
            if let (Failure::Final(reason), true) = (failure, may_lock_out) {
                let count = self
                    .refusal
                    .as_ref()
                    .map_or(0, |it| (it.count + 1).min(LOCKOUT_PAUSES.len() - 1));
                let until = start + Duration::from_secs(LOCKOUT_PAUSES[count]);
                self.refusal = Some(Refusal { fingerprint, count, until, reason: reason.clone() });
            }
        })?;
        self.refusal = None;
        self.lease.insert(Lease::new(token)).set_terms(&terms, start);
        Ok(())
    }

    fn token(&self) -> Option<Secret<String>> {
        self.lease.as_ref().map(|it| it.token.clone())
    }
}

impl Session {
    /// When the token should next be renewed or replaced.
    pub fn due(&self) -> Option<Instant> {
        lock(&self.0).lease.as_ref()?.due
    }

    /// Renews or replaces the token, if that is due.
    pub fn keep_alive(&self, auth: &Auth, api: &Api<'_>) -> Result<(), Failure> {
        lock(&self.0).refresh(auth, api).map(drop)
    }

    /// Does `work` with a token. If one from an earlier login is refused, it logs in again.
    pub fn with_token<T>(
        &self,
        auth: &Auth,
        api: &Api<'_>,
        work: impl Fn(Option<&Secret<String>>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let given = match &auth.method {
            Method::Token(token) => Some(token.read("the token")?),
            _ => None,
        };
        if !auth.has_lease() {
            return work(given.as_ref());
        }
        let (upkeep, mut token) = {
            let mut state = lock(&self.0);
            (state.refresh(auth, api), given.or_else(|| state.token()))
        };
        // A token that could not be renewed or replaced may still be good for a while.
        let upkeep = match upkeep {
            Err(failure) if token.is_none() || matches!(failure, Failure::Passing(_, Some(_))) => {
                return Err(failure);
            }
            upkeep => upkeep,
        };
        let mut outcome = work(token.as_ref());
        if is_denied(&outcome) && auth.logs_in() && !upkeep? {
            let mut state = lock(&self.0);
            // Another thread may have logged in since.
            if let Some(lease) = state.lease.as_ref().filter(|it| Some(&it.token) == token.as_ref())
            {
                if lease.denied.is_some_and(|it| it.elapsed() < MIN_LOGIN_INTERVAL) {
                    return outcome;
                }
                state.log_in(auth, api)?;
            }
            token = state.token();
            drop(state);
            outcome = work(token.as_ref());
        }
        if let Some(lease) =
            lock(&self.0).lease.as_mut().filter(|it| Some(&it.token) == token.as_ref())
        {
            lease.denied = is_denied(&outcome).then(Instant::now);
        }
        outcome
    }
}
