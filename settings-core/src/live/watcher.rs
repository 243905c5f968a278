//! The thread that waits for files to change or sources to signal, and reloads.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::folders::Folders;
use super::patrol::Patrol;
use super::{WeakLive, lock};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::limits::Limits;
use crate::loader::{Plan, Purpose};
use crate::report::Error;
use crate::source::seen::Seen;
use crate::source::{Signal, Volumes};
use crate::span::Level;

/// Changes that never pause are loaded after this many debounce times all the same.
const MAX_DEBOUNCES: u32 = 20;
/// The shortest and longest wait before a reload that failed is tried again.
const RETRY: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(60));

/// How [`Loader::watch_with`](crate::Loader::watch_with) watches files.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct WatchOptions {
    debounce: Duration,
    poll: Option<Duration>,
}

impl Default for WatchOptions {
    fn default() -> Self {
        Self { debounce: Duration::from_millis(100), poll: None }
    }
}

impl WatchOptions {
    /// Sets how long files must be quiet before they are read. It is 100 ms.
    pub fn debounce(self, debounce: Duration) -> Self {
        Self { debounce, ..self }
    }

    /// Compares the files' contents at this interval, and asks the operating system for no events.
    /// Without it, a change that sends no event is found by a check about once a second.
    pub fn poll(self, interval: Duration) -> Self {
        Self { poll: Some(interval.max(Duration::from_millis(1))), ..self }
    }
}

/// Why the thread should wake. These are flags, not a queue, so a flood of events takes no room.
#[derive(Clone, Copy, Default, PartialEq)]
struct Mail {
    file_event: bool,
    source_changed: bool,
    /// Someone else has loaded, and may have tried other files.
    look_again: bool,
    stop: bool,
}

#[derive(Default)]
struct Inbox {
    mail: Mutex<Mail>,
    arrived: Condvar,
}

impl Inbox {
    fn post(&self, write: impl FnOnce(&mut Mail)) {
        write(&mut lock(&self.mail));
        self.arrived.notify_one();
    }

    /// Takes the mail, waiting for some for at most `timeout`.
    fn take(&self, timeout: Duration) -> Mail {
        let waited = self
            .arrived
            .wait_timeout_while(lock(&self.mail), timeout, |mail| *mail == Mail::default());
        std::mem::take(&mut waited.unwrap_or_else(PoisonError::into_inner).0)
    }
}

/// Dropping this stops the thread, and the sources' own.
pub(super) struct Watcher {
    inbox: Arc<Inbox>,
    signal: Signal,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl Watcher {
    /// Has the sources start to watch. That comes before the first read, so no change is missed.
    /// What it has to read from pipes, it leaves in the plan.
    pub fn new(plan: &mut Plan) -> Result<Self, Error> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        plan.watch_number = Some(COUNT.fetch_add(1, Ordering::Relaxed));
        let inbox = Arc::new(Inbox::default());
        let of_signal = Arc::clone(&inbox);
        let signal = Signal::new(move || of_signal.post(|mail| mail.source_changed = true));
        let watcher = Self { inbox, signal, thread: Mutex::new(None) };
        let mut gathered = plan.with_context(plan.begin(), Purpose::Value, |context| {
            let sources = plan.ordered_sources();
            // A source may want its token from `.env`. What is wrong there, the load will say.
            let known = context.gathered.diagnostics.len();
            for &(level, source) in sources.iter().filter(|(level, _)| *level == Level::Dotenv) {
                context.read(level, source);
            }
            context.gathered.diagnostics.truncate(known);
            for (level, source) in sources {
                context
                    .call(level, source, |context| source.watch(context, watcher.signal.clone()));
            }
        });
        gathered
            .diagnostics
            .retain(|diagnostic| !diagnostic.is_warning && diagnostic.kind == ProblemKind::Source);
        plan.stand_ins.append(&mut gathered.streams);
        if gathered.diagnostics.is_empty() {
            return Ok(watcher);
        }
        let mut diagnostics = plan.diagnostics_of(Vec::new());
        diagnostics.add(gathered.diagnostics, &gathered.source_map, &|_| Vec::new());
        Err(Error(Box::new(diagnostics)))
    }

    pub fn start<T: Send + Sync + 'static>(
        &self,
        options: WatchOptions,
        plan: &Plan,
        live: WeakLive<T>,
    ) -> Result<(), Error> {
        let worker = Worker { inbox: Arc::clone(&self.inbox), options, limits: plan.limits, live };
        let thread = thread::Builder::new()
            .name("settings-watch".to_owned())
            .spawn(move || _ = worker.run());
        let cannot = |error| {
            Diagnostic::new(
                ProblemKind::Source,
                format!("cannot start the watcher's thread: {error}"),
            )
        };
        *lock(&self.thread) = Some(thread.map_err(|error| plan.refusal(vec![cannot(error)]))?);
        Ok(())
    }

    pub fn reload_soon(&self) {
        self.inbox.post(|mail| mail.source_changed = true);
    }

    pub fn look_again(&self) {
        self.inbox.post(|mail| mail.look_again = true);
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        self.signal.stop();
        self.inbox.post(|mail| mail.stop = true);
        // The thread itself drops the last handle if that goes while it reloads.
        if let Some(thread) =
            lock(&self.thread).take().filter(|it| it.thread().id() != thread::current().id())
        {
            drop(thread.join());
        }
    }
}

struct Worker<T> {
    inbox: Arc<Inbox>,
    options: WatchOptions,
    limits: Limits,
    live: WeakLive<T>,
}

impl<T: Send + Sync + 'static> Worker<T> {
    /// Runs until the last handle is gone.
    fn run(&self) -> Option<()> {
        let inbox = Arc::clone(&self.inbox);
        let on_event = move || inbox.post(|mail| mail.file_event = true);
        let mut folders =
            self.options.poll.is_none().then(|| Folders::new(on_event).ok()).flatten();
        let mut retry: Option<(Instant, Duration)> = None;
        let mut mail = Mail::default();
        loop {
            // Files are compared after the watches are set and the stamps taken, so a change in
            // between is not missed.
            let (seen, is_behind) = self.live.upgrade()?.seen();
            // The cause of a failure may pass with nothing to say so: a store, a path that must
            // exist, or whatever the program's own rules look at.
            retry = is_behind.then(|| retry.unwrap_or((Instant::now() + RETRY.0, RETRY.0)));
            folders.iter_mut().for_each(|folders| folders.follow(&seen));
            let mut patrol = Patrol::new(Arc::clone(&seen));
            let now = self.look(&seen);
            let until_retry = || {
                retry
                    .map_or(Duration::MAX, |(due, _)| due.saturating_duration_since(Instant::now()))
            };
            if mail.source_changed || until_retry().is_zero() || now != seen {
                if now != seen && !mail.file_event {
                    folders.iter().for_each(Folders::doubt);
                }
                self.reload(self.debounce(now)?)?;
                let pause = retry.map_or(RETRY.0, |(_, pause)| RETRY.1.min(pause * 2));
                retry = Some((Instant::now() + pause, pause));
                mail = Mail::default();
                continue;
            }
            loop {
                let interval = self.options.poll.unwrap_or_else(|| patrol.interval());
                mail = Some(self.inbox.take(interval.min(until_retry()))).filter(|it| !it.stop)?;
                let is_due = self.options.poll.is_some() || until_retry().is_zero();
                if mail != Mail::default() || is_due || !patrol.finds_all_quiet() {
                    break;
                }
                folders.iter_mut().for_each(Folders::leave_noisy);
            }
        }
    }

    fn look(&self, seen: &[Seen]) -> Arc<[Seen]> {
        let mut volumes = Volumes::default();
        seen.iter().map(|seen| seen.again(&mut volumes, &self.limits)).collect()
    }

    /// Waits for one debounce time in which there is no event and no file's contents change.
    fn debounce(&self, mut files: Arc<[Seen]>) -> Option<Arc<[Seen]>> {
        for _ in 0..MAX_DEBOUNCES {
            let (start, mut is_quiet) = (Instant::now(), true);
            while let Some(left) = self.options.debounce.checked_sub(start.elapsed()) {
                let mail = Some(self.inbox.take(left)).filter(|mail| !mail.stop)?;
                is_quiet &= !mail.file_event && !mail.source_changed;
            }
            let now = self.look(&files);
            if std::mem::replace(&mut files, now) == files && is_quiet {
                break;
            }
        }
        Some(files)
    }

    /// `files` is what was there just before.
    fn reload(&self, files: Arc<[Seen]>) -> Option<()> {
        let live = self.live.upgrade()?;
        // A hook, a validator or a source of the program's may panic.
        let reading = catch_unwind(AssertUnwindSafe(|| live.read_ahead()));
        live.alone(|state| {
            let reload = |reading| {
                catch_unwind(AssertUnwindSafe(|| drop(live.reload_in(state, reading, false))))
            };
            if reading.and_then(reload).is_err() {
                let diagnostic =
                    Diagnostic::new(ProblemKind::Rule, "a hook, a validator or a source panicked");
                let error = state.version.plan.refusal(vec![diagnostic]);
                live.complain(state, Some(&error), false);
                // The load may not have got as far as noting the files.
                (state.seen, state.is_behind) = (files, true);
            }
        });
        Some(())
    }
}
