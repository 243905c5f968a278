//! Waits out the refusals that Windows gives while another program has a file open.

use std::cell::Cell;
use std::io;
use std::time::{Duration, Instant};

/// Enough for a load or a virus scanner. It is short since a lasting denial looks the same.
const PATIENCE: Duration = Duration::from_secs(3);

/// On a machine that stalls, that time may pass with hardly a try.
const MIN_TRIES: u32 = 200;

/// This also answers a rename over an open file, and the opening of one that is being replaced.
const ERROR_ACCESS_DENIED: i32 = 5;
const ERROR_SHARING_VIOLATION: i32 = 32;

/// The time that is left for the tries at one operation.
pub(super) struct Wait {
    deadline: Instant,
    tries: Cell<u32>,
}

impl Wait {
    pub fn new() -> Self {
        Self { deadline: Instant::now() + PATIENCE, tries: Cell::new(0) }
    }

    pub fn retry<T>(&self, attempt: impl Fn() -> io::Result<T>) -> io::Result<T> {
        loop {
            match attempt() {
                Err(error) => self.pause_after(error)?,
                outcome => return outcome,
            }
        }
    }

    /// Pauses if another try may succeed, and otherwise fails.
    pub fn pause_after(&self, error: io::Error) -> io::Result<()> {
        let may_pass =
            matches!(error.raw_os_error(), Some(ERROR_ACCESS_DENIED | ERROR_SHARING_VIOLATION));
        if !(cfg!(windows) && may_pass) {
            return Err(error);
        }
        self.tries.set(self.tries.get() + 1);
        if Instant::now() >= self.deadline && self.tries.get() >= MIN_TRIES {
            let message = format!("another program may have it open: {error}");
            return Err(io::Error::new(error.kind(), message));
        }
        std::thread::sleep(Duration::from_millis(2));
        Ok(())
    }
}
