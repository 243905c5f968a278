//! Tells listeners of changes and errors: in order, one at a time, and with no lock held.

use std::collections::VecDeque;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::lock;
use crate::path::KeyPath;
use crate::report::Error;

/// A callback of a [`Live`](super::Live). Dropping this leaves the callback in place.
#[derive(Clone, Debug)]
pub struct Subscription(Arc<AtomicBool>);

impl Subscription {
    /// Removes the callback. If another thread is delivering an event, it may still get that one.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    fn is_active(&self) -> bool {
        !self.0.load(Ordering::Relaxed)
    }
}

pub(super) enum Event<T> {
    Changed { old: Arc<T>, new: Arc<T>, paths: Vec<KeyPath> },
    Failed(Error),
}

type OnChange<T> = Box<dyn FnMut(&T, &T, &[KeyPath]) + Send>;
type OnError = Box<dyn FnMut(&Error) + Send>;

pub(super) struct Callbacks<T>(Mutex<Queue<T>>);

struct Queue<T> {
    events: VecDeque<Event<T>>,
    /// Whether some thread has taken the listeners out to call them.
    is_delivering: bool,
    listeners: Listeners<T>,
}

struct Listeners<T> {
    on_change: Vec<(Subscription, OnChange<T>)>,
    on_error: Vec<(Subscription, OnError)>,
}

impl<T> Listeners<T> {
    fn none() -> Self {
        Self { on_change: Vec::new(), on_error: Vec::new() }
    }

    fn append(&mut self, later: &mut Self) {
        self.on_change.append(&mut later.on_change);
        self.on_error.append(&mut later.on_error);
    }

    /// A listener's panic has been printed by the panic hook; the others still get the event.
    fn tell(&mut self, event: Event<T>) {
        let guarded = |call: &mut dyn FnMut()| drop(catch_unwind(AssertUnwindSafe(call)));
        self.on_change.retain(|(subscription, _)| subscription.is_active());
        self.on_error.retain(|(subscription, _)| subscription.is_active());
        match event {
            Event::Changed { old, new, paths } => {
                self.on_change
                    .iter_mut()
                    .for_each(|(_, call)| guarded(&mut || call(&old, &new, &paths)));
            }
            Event::Failed(error) if self.on_error.is_empty() => {
                drop(writeln!(std::io::stderr().lock(), "the running settings were kept; {error}"));
            }
            Event::Failed(error) => {
                self.on_error.iter_mut().for_each(|(_, call)| guarded(&mut || call(&error)))
            }
        }
    }
}

impl<T> Callbacks<T> {
    pub fn new() -> Self {
        Self(Mutex::new(Queue {
            events: VecDeque::new(),
            is_delivering: false,
            listeners: Listeners::none(),
        }))
    }

    pub fn on_change(&self, callback: OnChange<T>) -> Subscription {
        let subscription = Subscription(Arc::default());
        lock(&self.0).listeners.on_change.push((subscription.clone(), callback));
        subscription
    }

    pub fn on_error(&self, callback: OnError) -> Subscription {
        let subscription = Subscription(Arc::default());
        lock(&self.0).listeners.on_error.push((subscription.clone(), callback));
        subscription
    }

    /// Called under the lock that orders changes, so events are in that order too.
    pub fn queue(&self, event: Event<T>) {
        lock(&self.0).events.push_back(event);
    }

    /// Delivers the queued events, unless that is going on already: on another thread, or further
    /// up this one's stack, in a callback that made a change.
    pub fn deliver(&self) {
        let mut queue = lock(&self.0);
        if std::mem::replace(&mut queue.is_delivering, true) {
            return;
        }
        let mut listeners = Listeners::none();
        loop {
            listeners.append(&mut queue.listeners);
            let Some(event) = queue.events.pop_front() else { break };
            drop(queue);
            // The last owner of an old value drops it here, and that may panic too.
            drop(catch_unwind(AssertUnwindSafe(|| listeners.tell(event))));
            queue = lock(&self.0);
        }
        (queue.listeners, queue.is_delivering) = (listeners, false);
    }
}
