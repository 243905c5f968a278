//! How a source tells a running service that it has changed.

use std::fmt;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

/// Given to [`Source::watch`](super::Source::watch), to ask for reloads and to learn when to stop.
#[derive(Clone)]
pub struct Signal(Arc<Shared>);

struct Shared {
    on_change: Box<dyn Fn() + Send + Sync>,
    is_stopped: Mutex<bool>,
    stopping: Condvar,
}

impl Signal {
    /// Asks for a reload. It does not wait for one, and asking when nothing has changed is harmless.
    pub fn changed(&self) {
        (self.0.on_change)();
    }

    /// Whether nothing is listening any more, so that the source should stop watching.
    pub fn is_stopped(&self) -> bool {
        *self.0.is_stopped.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Sleeps for `duration`, or until it is time to stop. The result is whether to go on.
    #[must_use = "false means that the watcher should end"]
    pub fn sleep(&self, duration: Duration) -> bool {
        let is_stopped = self.0.is_stopped.lock().unwrap_or_else(PoisonError::into_inner);
        let waited = self.0.stopping.wait_timeout_while(is_stopped, duration, |it| !*it);
        !*waited.unwrap_or_else(PoisonError::into_inner).0
    }
}

#[cfg(feature = "watch")]
impl Signal {
    pub(crate) fn new(on_change: impl Fn() + Send + Sync + 'static) -> Self {
        let (is_stopped, stopping) = Default::default();
        Self(Arc::new(Shared { on_change: Box::new(on_change), is_stopped, stopping }))
    }

    pub(crate) fn stop(&self) {
        *self.0.is_stopped.lock().unwrap_or_else(PoisonError::into_inner) = true;
        self.0.stopping.notify_all();
    }
}

impl fmt::Debug for Signal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Signal").field("is_stopped", &self.is_stopped()).finish()
    }
}
