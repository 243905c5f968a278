//! The periodic check of what was read, which finds the changes that no event tells of: one through
//! a bind mount or a hard link, on a network file system, or to a folder further up.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use crate::source::FileStamp;
use crate::source::seen::Seen;

/// The shortest and the longest time between two checks.
const INTERVAL: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(30));
/// Checks are this many times as far apart as one takes, so they use 0.025% of a core.
const REST: u32 = 4000;
/// Contents are compared after this many checks all the same, since writes through `mmap` and the files of
/// `/proc` and `/sys` change no stamp.
const TRUSTED_CHECKS: u32 = 60;
/// A file may be written twice within one tick of its file system's clock, which is at most this.
const TICK: Duration = Duration::from_secs(2);

pub(super) struct Patrol {
    seen: Arc<[Seen]>,
    stamps: Vec<Option<FileStamp>>,
    /// How many more times equal stamps are taken for equal contents.
    trusted_checks: u32,
    /// What a check takes. It grows slowly, since one that takes long was most often interrupted.
    cost: Duration,
}

impl Patrol {
    /// Takes the stamps. The contents must be compared after this, and not before.
    pub fn new(seen: Arc<[Seen]>) -> Self {
        let (start, now) = (Instant::now(), SystemTime::now());
        let stamps = Vec::from_iter(seen.iter().map(stamp));
        let is_fresh = |time| now.duration_since(time).unwrap_or_else(|it| it.duration()) < TICK;
        let has_fresh = stamps.iter().flatten().filter_map(|it| it.modified).any(is_fresh);
        let trusted_checks = if has_fresh { 0 } else { TRUSTED_CHECKS };
        Self { seen, stamps, trusted_checks, cost: start.elapsed() }
    }

    /// How long to wait before the next check.
    pub fn interval(&self) -> Duration {
        (self.cost * REST).clamp(INTERVAL.0, INTERVAL.1)
    }

    /// Whether there is no need to compare the contents.
    pub fn finds_all_quiet(&mut self) -> bool {
        let start = Instant::now();
        let is_quiet =
            self.trusted_checks > 0 && self.seen.iter().map(stamp).eq(self.stamps.iter().copied());
        self.cost = start.elapsed().min(self.cost * 3 / 2);
        self.trusted_checks = self.trusted_checks.saturating_sub(1);
        is_quiet
    }
}

fn stamp(seen: &Seen) -> Option<FileStamp> {
    seen.path.metadata().ok().filter(|it| it.is_file() || it.is_dir()).map(|it| FileStamp::of(&it))
}
