//! Settings in a `static`, with overrides for one thread or one task.

use std::any::{Any, type_name};
use std::cell::RefCell;
use std::fmt;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::{Arc, OnceLock};

thread_local! {
    /// The overrides in force on this thread, innermost last, each with its `Global`'s address.
    static SCOPES: RefCell<Vec<(usize, Arc<dyn Any + Send + Sync>)>> = const { RefCell::new(Vec::new()) };
}

/// Settings for a `static`: given once at start-up, and read anywhere.
///
/// ```
/// use settings_core::{Global, Settings};
///
/// #[derive(Settings)]
/// struct Config {
///     #[settings(default = 10)]
///     page_size: u32,
/// }
///
/// static CONFIG: Global<Config> = Global::new();
///
/// CONFIG.init(Config::load()?)?;
/// assert_eq!(CONFIG.get()?.page_size, 10);
///
/// // A test, or one tenant's request, gets its own.
/// CONFIG.scope(Config { page_size: 2 }, || assert_eq!(CONFIG.get().unwrap().page_size, 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Global<T>(OnceLock<Holder<T>>);

enum Holder<T> {
    Fixed(Arc<T>),
    #[cfg(feature = "watch")]
    Live(super::Live<T>),
}

/// A [`Global`] was read before it was initialised, or initialised twice.
#[derive(Clone, PartialEq, Eq)]
pub struct GlobalError {
    settings: &'static str,
    is_initialised: bool,
}

impl<T> Global<T> {
    /// A `Global` that holds nothing yet.
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn error(is_initialised: bool) -> GlobalError {
        GlobalError { settings: type_name::<T>(), is_initialised }
    }
}

impl<T: Send + Sync + 'static> Global<T> {
    /// Gives it its value.
    ///
    /// # Errors
    ///
    /// If it has one already, which it keeps.
    pub fn init(&self, value: impl Into<Arc<T>>) -> Result<(), GlobalError> {
        self.0.set(Holder::Fixed(value.into())).map_err(|_| Self::error(true))
    }

    /// Makes it follow a [`Live`](super::Live).
    ///
    /// # Errors
    ///
    /// If it has a value already, which it keeps.
    #[cfg(feature = "watch")]
    pub fn init_live(&self, live: super::Live<T>) -> Result<(), GlobalError> {
        self.0.set(Holder::Live(live)).map_err(|_| Self::error(true))
    }

    /// The value of the innermost scope, or else the one that it was initialised with.
    ///
    /// # Errors
    ///
    /// If there is neither.
    pub fn get(&self) -> Result<Arc<T>, GlobalError> {
        let scoped = SCOPES.try_with(|scopes| {
            let scopes = scopes.borrow();
            let (_, value) = scopes.iter().rfind(|(owner, _)| *owner == self.address())?;
            Arc::clone(value).downcast().ok()
        });
        match (scoped, self.0.get()) {
            (Ok(Some(value)), _) => Ok(value),
            (_, Some(Holder::Fixed(value))) => Ok(Arc::clone(value)),
            #[cfg(feature = "watch")]
            (_, Some(Holder::Live(live))) => Ok(live.get()),
            (_, None) => Err(Self::error(false)),
        }
    }

    /// Runs `work` with `value` in force on this thread. Scopes nest, and end even if `work` panics.
    /// Threads that `work` starts are outside it.
    pub fn scope<R>(&self, value: impl Into<Arc<T>>, work: impl FnOnce() -> R) -> R {
        struct Leave;

        impl Drop for Leave {
            fn drop(&mut self) {
                // The value is dropped only after the borrow ends, since its `Drop` may call `get`.
                drop(SCOPES.try_with(|scopes| scopes.borrow_mut().pop()));
            }
        }

        let value: Arc<T> = value.into();
        let _leave = SCOPES
            .try_with(|scopes| scopes.borrow_mut().push((self.address(), value)))
            .map(|()| Leave);
        work()
    }

    /// Wraps a future so that `value` is in force whenever it runs, on any thread of any executor.
    /// Tasks that it spawns are outside the scope.
    pub fn scope_future<F: IntoFuture>(
        &self,
        value: impl Into<Arc<T>>,
        future: F,
    ) -> impl Future<Output = F::Output> {
        let (value, future) = (value.into(), future.into_future());
        async move {
            let mut future = pin!(future);
            poll_fn(|context| self.scope(Arc::clone(&value), || future.as_mut().poll(context)))
                .await
        }
    }
}

impl<T> Default for Global<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Global<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Global")
            .field("is_initialised", &self.0.get().is_some())
            .finish_non_exhaustive()
    }
}

impl fmt::Display for GlobalError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.is_initialised {
            true => "are initialised already",
            false => {
                "were read before they were initialised; call `init` at start-up, or `scope` in a test"
            }
        };
        write!(f, "the global settings `{}` {what}", self.settings)
    }
}

impl fmt::Debug for GlobalError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for GlobalError {}
