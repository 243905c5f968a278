//! Settings in a running program: reloads, changes at run time, and scoped overrides.
//!
//! [`Global`] is always there. The rest needs the `watch` feature, and starts from `Loader::watch`.

#[cfg(feature = "watch")]
mod callbacks;
#[cfg(feature = "watch")]
mod changes;
#[cfg(feature = "watch")]
mod compare;
#[cfg(feature = "watch")]
mod folders;
mod global;
#[cfg(feature = "watch")]
mod guard;
#[cfg(feature = "watch")]
mod handle;
#[cfg(feature = "watch")]
mod patrol;
#[cfg(feature = "watch")]
mod receiver;
#[cfg(feature = "watch")]
mod restart;
#[cfg(all(feature = "watch", feature = "edit"))]
mod save;
#[cfg(feature = "watch")]
mod state;
#[cfg(feature = "watch")]
mod watcher;

#[cfg(feature = "watch")]
pub use callbacks::Subscription;
#[cfg(feature = "watch")]
pub use changes::Changes;
pub use global::{Global, GlobalError};
#[cfg(feature = "watch")]
pub use handle::{Live, WeakLive};
#[cfg(feature = "watch")]
pub use receiver::{Receiver, Stopped};
#[cfg(all(feature = "watch", feature = "edit"))]
pub use save::Saved;
#[cfg(feature = "watch")]
pub use watcher::WatchOptions;

/// No lock here guards anything that a panic leaves half changed, so poison is ignored.
#[cfg(feature = "watch")]
fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
