//! Lets a task wait for a change, on any executor.

use std::collections::HashMap;
use std::fmt;
use std::future::poll_fn;
use std::sync::{Arc, Mutex};
use std::task::{Poll, Waker};

use super::lock;

/// Waits for the changes of a [`Live`](super::Live), from [`subscribe`](super::Live::subscribe).
///
/// It does not keep the watching going. A clone waits on its own, from the same point.
///
/// ```
/// use settings_core::Settings;
///
/// #[derive(Settings)]
/// struct Config {
///     #[settings(default = 10)]
///     rate_limit: u32,
/// }
///
/// let live = Config::loader().watch()?;
/// let mut receiver = live.subscribe();
/// let task = async move {
///     while let Ok(config) = receiver.changed().await {
///         println!("the limit is now {}", config.rate_limit);
///     }
/// };
/// # Ok::<(), settings_core::Error>(())
/// ```
pub struct Receiver<T> {
    channel: Arc<Mutex<Channel<T>>>,
    /// Its key among the wakers.
    number: u64,
    /// How many changes it has accounted for.
    changes: u64,
}

/// The error of [`Receiver::changed`] once every [`Live`](super::Live) has been dropped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stopped;

/// The `Live`'s end. Dropping it ends each receiver's wait.
pub(super) struct Sender<T>(Arc<Mutex<Channel<T>>>);

struct Channel<T> {
    value: Arc<T>,
    changes: u64,
    is_stopped: bool,
    receivers: u64,
    /// Those of the receivers that wait.
    wakers: HashMap<u64, Waker>,
    /// Those that a change has come for, and that have not been woken yet.
    due: Vec<Waker>,
}

impl<T> Sender<T> {
    pub fn new(value: Arc<T>) -> Self {
        let (changes, is_stopped, receivers, wakers, due) = Default::default();
        Self(Arc::new(Mutex::new(Channel { value, changes, is_stopped, receivers, wakers, due })))
    }

    pub fn subscribe(&self) -> Receiver<T> {
        Receiver::new(&self.0, None)
    }

    /// Called under the lock that orders changes. Nobody is woken until [`wake`](Self::wake).
    pub fn send(&self, value: Arc<T>, is_change: bool) {
        let channel = &mut *lock(&self.0);
        channel.value = value;
        if is_change {
            channel.changes += 1;
            channel.due.extend(channel.wakers.drain().map(|it| it.1));
        }
    }

    /// Called with no lock held, since a waker may run its task at once.
    pub fn wake(&self) {
        let due = std::mem::take(&mut lock(&self.0).due);
        due.into_iter().for_each(Waker::wake);
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        {
            let channel = &mut *lock(&self.0);
            channel.is_stopped = true;
            channel.due.extend(channel.wakers.drain().map(|it| it.1));
        }
        self.wake();
    }
}

impl<T> Receiver<T> {
    fn new(shared: &Arc<Mutex<Channel<T>>>, changes: Option<u64>) -> Self {
        let mut channel = lock(shared);
        channel.receivers += 1;
        let (number, changes) = (channel.receivers, changes.unwrap_or(channel.changes));
        Self { channel: Arc::clone(shared), number, changes }
    }

    /// The current value, or the last if the watching has stopped.
    pub fn get(&self) -> Arc<T> {
        Arc::clone(&lock(&self.channel).value)
    }

    /// Waits for a change that this receiver has not given yet, and gives the current value. Several
    /// changes that came in the meantime count as one. Dropping the future loses none, so it may be
    /// an arm of a `select!`.
    ///
    /// # Errors
    ///
    /// If every `Live` has been dropped, and there is no such change.
    pub async fn changed(&mut self) -> Result<Arc<T>, Stopped> {
        poll_fn(|context| {
            let mut channel = lock(&self.channel);
            if channel.changes != self.changes {
                self.changes = channel.changes;
                return Poll::Ready(Ok(Arc::clone(&channel.value)));
            } else if channel.is_stopped {
                return Poll::Ready(Err(Stopped));
            }
            // A waker may own a task, and that another receiver, so it is dropped after the lock.
            let earlier = channel.wakers.insert(self.number, context.waker().clone());
            drop((channel, earlier));
            Poll::Pending
        })
        .await
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        Self::new(&self.channel, Some(self.changes))
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        let waker = lock(&self.channel).wakers.remove(&self.number);
        drop(waker);
    }
}

impl<T> fmt::Debug for Receiver<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Receiver").finish_non_exhaustive()
    }
}

impl fmt::Display for Stopped {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("the settings are no longer watched")
    }
}

impl std::error::Error for Stopped {}
