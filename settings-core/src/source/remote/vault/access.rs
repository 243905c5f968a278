//! A source's way to its secret, with all that it needs of a load, so that a watcher can keep it.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::api::{Api, DENIED};
use super::auth::{Auth, Method};
use super::kv::{Found, Location, Newest};
use super::session::Session;
use crate::source::Signal;
use crate::source::remote::client::{Failure, Route};
use crate::source::remote::lock;
use crate::source::remote::retry::{Backoff, Endpoints};

/// How often the renewing thread looks whether a load has got another token.
const LEASE_CHECK: Duration = Duration::from_millis(500);

/// A namespace of one cluster, and what is kept of it from one load to the next.
pub(super) struct Cluster {
    pub endpoints: Endpoints,
    pub namespace: Option<String>,
    pub session: Session,
    pub newest: Newest,
}

#[derive(Clone)]
pub(super) struct Access {
    pub cluster: Arc<Cluster>,
    pub location: Location,
    pub auth: Auth,
    pub route: Route,
}

/// What the last load of one watch found. The variables that give an address or a token may change.
pub(super) struct Latest(pub Mutex<Access>);

impl Access {
    fn ask<T>(&self, work: impl Fn(&Api<'_>) -> Result<T, Failure>) -> Result<T, String> {
        let Cluster { endpoints, namespace, .. } = &*self.cluster;
        endpoints.check()?;
        endpoints.ask(&self.route.client()?, |client, address| {
            work(&Api { client, address, namespace: namespace.as_deref() })
        })
    }

    /// The secret, perhaps a warning, and which cluster it is from.
    pub fn fetch(&self) -> Result<(Found, Option<String>, usize), String> {
        let Self { cluster, location, auth, .. } = self;
        let outcome = self
            .ask(|api| cluster.session.with_token(auth, api, |token| location.read(api, token)));
        let (found, version) = outcome.map_err(|reason| match auth.method {
            Method::None if reason == DENIED => "permission denied: no token was given".to_owned(),
            _ => reason,
        })?;
        let (found, warning) = cluster.newest.or(found, version);
        Ok((found, warning, Arc::as_ptr(cluster).addr()))
    }
}

impl Latest {
    pub fn get(&self) -> Access {
        lock(&self.0).clone()
    }

    /// Renews the token until it is time to stop, since it may expire between two polls.
    pub fn keep_token_alive(&self, signal: &Signal) {
        let mut backoff = Backoff::default();
        let is_due = |it: &Access| {
            it.auth.has_lease() && it.cluster.session.due().is_some_and(|due| due <= Instant::now())
        };
        while signal.sleep(LEASE_CHECK) {
            let Some(access) = Some(self.get()).filter(is_due) else {
                backoff = Backoff::default();
                continue;
            };
            // The next poll reports a failure, if the token has expired by then.
            let outcome = access.ask(|api| access.cluster.session.keep_alive(&access.auth, api));
            if outcome.is_err() && !signal.sleep(backoff.next()) {
                return;
            }
        }
    }
}
