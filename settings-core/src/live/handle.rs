//! The handle on settings that change, and the one place where a new value is published.

use std::fmt;
use std::sync::{Arc, Mutex, Weak};

use arc_swap::ArcSwap;
use serde::Serialize;

use super::callbacks::{Callbacks, Event, Subscription};
use super::changes::{Changes, Runtime};
use super::lock;
use super::receiver::{Receiver, Sender};
use super::state::{self, Next, Version};
use super::watcher::{WatchOptions, Watcher};
use crate::loader::{Loader, Plan};
use crate::path::KeyPath;
use crate::report::{Error, Report};
use crate::source::Gathered;
use crate::source::seen::Seen;

/// Settings that follow their sources, from [`Loader::watch`].
///
/// Every value that it gives has passed all rules. Clones share one value, and the watching stops
/// when the last of them is dropped.
///
/// ```
/// use settings_core::Settings;
///
/// #[derive(Settings)]
/// struct Config {
///     #[settings(default = 10, range = 1..)]
///     rate_limit: u32,
/// }
///
/// let live = Config::loader().optional_file("app.json").watch()?;
/// live.on_change(|old, new, _paths| println!("{} -> {}", old.rate_limit, new.rate_limit));
///
/// live.set("rate_limit", 50)?;
/// assert!(live.set("rate_limit", 0).is_err());
/// assert_eq!(live.get().rate_limit, 50);
/// # Ok::<(), settings_core::Error>(())
/// ```
pub struct Live<T>(pub(super) Arc<Shared<T>>);

/// A [`Live`] that does not keep the watching going. A callback should hold one of these, since
/// one that holds a `Live` keeps it alive for ever.
pub struct WeakLive<T>(Weak<Shared<T>>);

pub(super) struct Shared<T> {
    value: ArcSwap<T>,
    report: ArcSwap<Report>,
    /// Held through each change, which puts them in one order.
    pub state: Mutex<State<T>>,
    callbacks: Callbacks<T>,
    sender: Sender<T>,
    watcher: Watcher,
}

pub(super) struct State<T> {
    pub version: Version<T>,
    /// What the last read found, even if it was no good.
    pub seen: Arc<[Seen]>,
    /// Whether the last reload failed, so that the watcher must try again.
    pub is_behind: bool,
    /// The last error told to listeners, so that the watcher does not repeat it.
    complaint: Option<String>,
    #[cfg(feature = "edit")]
    pub saving: super::save::Saving,
}

/// The sources, read with no lock held.
pub(super) struct Reading {
    /// What the running value was made from at that time.
    last: Arc<Gathered>,
    sources: Gathered,
}

impl<T: Send + Sync + 'static> Loader<T> {
    /// Loads the settings, and keeps them up to date with their sources. Warnings of this first
    /// load go to standard error.
    ///
    /// # Errors
    ///
    /// If the first load fails, or a source cannot start to watch.
    pub fn watch(&self) -> Result<Live<T>, Error> {
        self.watch_with(WatchOptions::default())
    }

    /// As [`watch`](Self::watch), with options.
    ///
    /// # Errors
    ///
    /// If the first load fails, or a source cannot start to watch.
    pub fn watch_with(&self, options: WatchOptions) -> Result<Live<T>, Error> {
        let mut plan = self.plan.clone();
        let watcher = Watcher::new(&mut plan)?;
        let mut version = Version::first(plan, self.bind)?;
        // From now on a pipe's bytes stand in for it only as long as it is a pipe.
        version.plan.stand_ins.clone_from(&self.plan.stand_ins);
        let live = Live(Arc::new(Shared {
            value: ArcSwap::new(Arc::clone(&version.value)),
            report: ArcSwap::new(Arc::clone(&version.report)),
            sender: Sender::new(Arc::clone(&version.value)),
            state: Mutex::new(State {
                seen: seen_in(&version.sources),
                version,
                is_behind: false,
                complaint: None,
                #[cfg(feature = "edit")]
                saving: super::save::Saving::default(),
            }),
            callbacks: Callbacks::new(),
            watcher,
        }));
        live.0.watcher.start(options, &self.plan, live.downgrade())?;
        Ok(live)
    }
}

impl<T> Live<T> {
    /// The current value, without taking a lock. Keep it for one piece of work, such as a request,
    /// and all its settings belong together.
    #[inline]
    pub fn get(&self) -> Arc<T> {
        self.0.value.load_full()
    }

    /// The report for the current value.
    pub fn report(&self) -> Arc<Report> {
        self.0.report.load_full()
    }

    /// Calls `callback` after each change, with the old value, the new one and the settings that
    /// differ.
    ///
    /// Callbacks run one at a time and in the order of the changes, on the watcher's thread or on
    /// one that made a change. They may call any method of this `Live`, and may panic.
    pub fn on_change(
        &self,
        callback: impl FnMut(&T, &T, &[KeyPath]) + Send + 'static,
    ) -> Subscription {
        self.0.callbacks.on_change(Box::new(callback))
    }

    /// Calls `callback` when a reload fails, or holds back a change to a `restart` setting. Until
    /// there is such a callback, these errors go to standard error.
    pub fn on_error(&self, callback: impl FnMut(&Error) + Send + 'static) -> Subscription {
        self.0.callbacks.on_error(Box::new(callback))
    }

    /// A receiver whose `changed().await` ends with each change from now on. It works on any
    /// executor.
    pub fn subscribe(&self) -> Receiver<T> {
        self.0.sender.subscribe()
    }

    /// A handle that does not keep the watching going.
    pub fn downgrade(&self) -> WeakLive<T> {
        WeakLive(Arc::downgrade(&self.0))
    }

    /// What the last read found, and whether the running value is behind that.
    pub(super) fn seen(&self) -> (Arc<[Seen]>, bool) {
        let state = lock(&self.0.state);
        (Arc::clone(&state.seen), state.is_behind)
    }

    /// Runs `change` alone, and then the callbacks that it has earned.
    pub(super) fn alone<R>(&self, change: impl FnOnce(&mut State<T>) -> R) -> R {
        let outcome = change(&mut lock(&self.0.state));
        self.0.sender.wake();
        self.0.callbacks.deliver();
        outcome
    }

    fn publish(&self, state: &mut State<T>, version: Version<T>, paths: &[KeyPath]) {
        let (old, new) = (Arc::clone(&state.version.value), Arc::clone(&version.value));
        self.0.report.store(Arc::clone(&version.report));
        self.0.value.store(Arc::clone(&new));
        state.version = version;
        self.0.sender.send(Arc::clone(&new), !paths.is_empty());
        if !paths.is_empty() {
            self.0.callbacks.queue(Event::Changed { old, new, paths: paths.to_vec() });
        }
    }

    pub(super) fn complain(&self, state: &mut State<T>, error: Option<&Error>, repeats: bool) {
        let before = std::mem::replace(&mut state.complaint, error.map(Error::to_string));
        if let Some(error) = error.filter(|_| repeats || before != state.complaint) {
            self.0.callbacks.queue(Event::Failed(error.clone()));
        }
    }
}

impl<T: Send + Sync + 'static> Live<T> {
    /// Reads every source again, now, and gives the settings that changed.
    ///
    /// # Errors
    ///
    /// If the result is not valid. The value stays as it was, and `on_error` is called too.
    pub fn reload(&self) -> Result<Vec<KeyPath>, Error> {
        let reading = self.read_ahead();
        self.alone(|state| self.reload_in(state, reading, true))
    }

    /// A store may take its whole time-out, and a change at run time must not wait for that.
    pub(super) fn read_ahead(&self) -> Reading {
        let (plan, last) = {
            let Version { plan, sources, .. } = &lock(&self.0.state).version;
            (plan.clone(), Arc::clone(sources))
        };
        Reading { sources: state::read(&plan, Some(&last), None), last }
    }

    pub(super) fn reload_in(
        &self,
        state: &mut State<T>,
        reading: Reading,
        repeats: bool,
    ) -> Result<Vec<KeyPath>, Error> {
        let plan = state.version.plan.clone();
        // Another reload or a save may have come in between, with sources that are newer.
        let sources = Arc::ptr_eq(&reading.last, &state.version.sources).then_some(reading.sources);
        state.is_behind = true;
        let outcome = self.read_again(state, &plan, sources);
        outcome.inspect_err(|error| self.complain(state, Some(error), repeats))
    }

    fn read_again(
        &self,
        state: &mut State<T>,
        plan: &Plan,
        ahead: Option<Gathered>,
    ) -> Result<Vec<KeyPath>, Error> {
        let current = &state.version;
        let sources =
            Arc::new(ahead.unwrap_or_else(|| state::read(plan, Some(&current.sources), None)));
        // The files of a profile that was refused are not the ones to watch.
        if plan.profile == current.plan.profile {
            state.seen = seen_in(&sources);
            self.0.watcher.look_again();
        }
        let next = current.next(plan, sources, current.runtime.clone())?;
        Ok(self.adopt(state, next))
    }

    /// Publishes a version whose sources were read afresh, and gives the settings that changed.
    pub(super) fn adopt(&self, state: &mut State<T>, next: Next<T>) -> Vec<KeyPath> {
        let Next { version, changed, held_back, .. } = next;
        (state.seen, state.is_behind) = (seen_in(&version.sources), false);
        self.0.watcher.look_again();
        self.publish(state, version, &changed);
        self.complain(state, held_back.as_ref(), false);
        changed
    }

    /// Sets one setting, over every source, until it is unset. It outlasts reloads.
    ///
    /// # Errors
    ///
    /// If the result is not valid, or the setting needs a restart. Nothing changes then.
    pub fn set(&self, path: impl fmt::Display, value: impl Serialize) -> Result<(), Error> {
        self.apply(Changes::new().set(path, value))
    }

    /// Takes back what was set at run time, at this path and inside it.
    ///
    /// # Errors
    ///
    /// If the result is not valid. Nothing changes then.
    pub fn unset(&self, path: impl fmt::Display) -> Result<(), Error> {
        self.apply(Changes::new().unset(path))
    }

    /// Makes several changes, all or none. Only their joint result must be valid.
    ///
    /// # Errors
    ///
    /// If the result is not valid, or a setting needs a restart. Nothing changes then.
    pub fn apply(&self, changes: Changes) -> Result<(), Error> {
        self.alone(|state| {
            let Version { plan, runtime, report, .. } = &state.version;
            let runtime = runtime
                .with(changes, plan.schema, &report.root)
                .map_err(|diagnostics| plan.refusal(diagnostics))?;
            self.change_to(state, runtime)
        })
    }

    /// Takes back all that was set at run time.
    ///
    /// # Errors
    ///
    /// If the result is not valid. Nothing changes then.
    pub fn reset(&self) -> Result<(), Error> {
        self.alone(|state| self.change_to(state, Runtime::default()))
    }

    fn change_to(&self, state: &mut State<T>, runtime: Runtime) -> Result<(), Error> {
        let current = &state.version;
        #[cfg(feature = "edit")]
        if let Some(next) = state.saving.autosave(current, &runtime)? {
            self.adopt(state, next);
            return Ok(());
        }
        let next =
            current.next(&current.plan, Arc::clone(&current.sources), runtime)?.if_allowed()?;
        self.publish(state, next.version, &next.changed);
        // It may have been an earlier change that the sources did not go with.
        if state.is_behind {
            self.0.watcher.reload_soon();
        }
        Ok(())
    }

    /// Loads another profile, and stays with it. What was set at run time stays too.
    ///
    /// # Errors
    ///
    /// If the profile is not allowed or its settings are not valid. Nothing changes then.
    pub fn switch_profile(&self, name: impl Into<String>) -> Result<(), Error> {
        self.alone(|state| {
            let plan = Plan { profile: Some(name.into()), ..state.version.plan.clone() };
            // A store follows the variables of its last load, which must be the running profile's.
            self.read_again(state, &plan, None)
                .map(drop)
                .inspect_err(|_| self.0.watcher.reload_soon())
        })
    }
}

fn seen_in(sources: &Gathered) -> Arc<[Seen]> {
    sources.seen.as_deref().unwrap_or_default().into()
}

impl<T> WeakLive<T> {
    /// The `Live`, unless its last handle has been dropped.
    pub fn upgrade(&self) -> Option<Live<T>> {
        self.0.upgrade().map(Live)
    }
}

impl<T> Clone for Live<T> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<T> Clone for WeakLive<T> {
    fn clone(&self) -> Self {
        Self(Weak::clone(&self.0))
    }
}

impl<T> fmt::Debug for Live<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Live").field(self.report().tree()).finish()
    }
}

impl<T> fmt::Debug for WeakLive<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WeakLive").finish_non_exhaustive()
    }
}
