//! The periodic check of what was read, which finds the changes that no event tells of: one through
//! a bind mount or a hard link, on a network file system, or to a folder further up.

use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use crate::source::FileStamp;
use crate::source::seen::Seen;

/// The shortest and the longest time between two checks.
const INTERVAL: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(30));
/// Checks are this many times as far apart as one takes, so they use 0.05% of a core.
const REST: u32 = 2000;
/// Contents are compared this often all the same, since writes through `mmap` and the files of
/// `/proc` and `/sys` change no stamp.
const MAX_TRUST: Duration = Duration::from_secs(60);
/// A file may be written twice within one tick of its file system's clock, which is at most this.
const TICK: Duration = Duration::from_secs(2);

pub(super) struct Patrol {
    seen: Arc<[Seen]>,
    stamps: Vec<Option<FileStamp>>,
    /// Until when equal stamps are taken for equal contents.
    trusted_until: Instant,
    /// The least time that a check has taken. The others were interrupted.
    cost: Duration,
}

impl Patrol {
    /// Takes the stamps. The contents must be compared after this, and not before.
    pub fn new(seen: Arc<[Seen]>) -> Self {
        let (start, now) = (Instant::now(), SystemTime::now());
        let stamps = Vec::from_iter(seen.iter().map(stamp));
        let is_fresh = |time| now.duration_since(time).unwrap_or_else(|it| it.duration()) < TICK;
        let has_fresh = stamps.iter().flatten().filter_map(|it| it.modified).any(is_fresh);
        let trusted_until = start + if has_fresh { Duration::ZERO } else { MAX_TRUST };
        Self { seen, stamps, trusted_until, cost: start.elapsed() }
    }

    /// How long to wait before the next check.
    pub fn interval(&self) -> Duration {
        (self.cost * REST).clamp(INTERVAL.0, INTERVAL.1)
    }

    /// Whether there is no need to compare the contents.
    pub fn finds_all_quiet(&mut self) -> bool {
        let start = Instant::now();
        let is_quiet = start < self.trusted_until
            && self.seen.iter().map(stamp).eq(self.stamps.iter().copied());
        self.cost = self.cost.min(start.elapsed());
        is_quiet
    }
}

fn stamp(seen: &Seen) -> Option<FileStamp> {
    seen.path.metadata().ok().filter(|it| it.is_file() || it.is_dir()).map(|it| FileStamp::of(&it))
}
