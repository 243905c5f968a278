//! A source's way to its secret, with all that it needs of a load, so that a watcher can keep it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::api::{Api, DENIED};
use super::auth::{Auth, Method, Session};
use super::kv::{Found, Location, Newest};
use crate::source::Signal;
use crate::source::remote::client::{Failure, Route};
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

impl Access {
    fn ask<T>(&self, work: impl Fn(&Api<'_>) -> Result<T, Failure>) -> Result<T, String> {
        let Cluster { endpoints, namespace, .. } = &*self.cluster;
        endpoints.check()?;
        endpoints.ask(&self.route.client()?, |client, address| {
            work(&Api { client, address, namespace: namespace.as_deref() })
        })
    }

    /// The secret, and perhaps a warning.
    pub fn fetch(&self) -> Result<(Found, Option<String>), String> {
        let Self { cluster, location, auth, .. } = self;
        let outcome = self
            .ask(|api| cluster.session.with_token(auth, api, |token| location.read(api, token)));
        let (found, version) = outcome.map_err(|reason| match auth.method {
            Method::None if reason == DENIED => "permission denied: no token was given".to_owned(),
            _ => reason,
        })?;
        Ok(cluster.newest.or(found, version))
    }

    /// Renews the token until it is time to stop, since it may expire between two polls.
    pub fn keep_token_alive(&self, signal: &Signal) {
        let (session, mut backoff) = (&self.cluster.session, Backoff::default());
        while signal.sleep(LEASE_CHECK) {
            if session.due().is_none_or(|it| it > Instant::now()) {
                backoff = Backoff::default();
                continue;
            }
            // The next poll reports a failure, if the token has expired by then.
            if self.ask(|api| session.keep_alive(&self.auth, api)).is_err()
                && !signal.sleep(backoff.next() * 3)
            {
                return;
            }
        }
    }
}
