//! One library's way to do a case's work.

use std::hint::black_box;

/// One library's way to do a case's work, known to give the right result.
pub struct Contender {
    pub(crate) name: &'static str,
    repeat: Box<dyn Fn(u64)>,
}

impl Contender {
    /// Panics unless `work` gives `expected`.
    pub(crate) fn checked<T: PartialEq>(
        name: &'static str,
        expected: &T,
        work: impl Fn() -> T + 'static,
    ) -> Self {
        assert!(work() == *expected, "{name} gives a wrong result");
        // The loop is inside the box, so that work of a few nanoseconds pays for no dynamic call.
        let repeat = move |times| (0..times).for_each(|_| drop(black_box(work())));
        Self { name, repeat: Box::new(repeat) }
    }

    /// Does the work, and drops its result, this many times.
    pub fn run(&self, times: u64) {
        (self.repeat)(times);
    }
}
