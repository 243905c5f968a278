//! Measures each case's peak heap. It is a program of its own because counting slows allocation.

use std::process::ExitCode;

use peak_alloc::PeakAlloc;
use settings_benches::{Contender, Quantity};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

fn main() -> ExitCode {
    settings_benches::main(Quantity::Memory, |contenders| contenders.iter().map(peak).collect())
}

fn peak(contender: &Contender) -> f64 {
    let before = HEAP.current_usage();
    HEAP.reset_peak_usage();
    contender.run(1);
    (HEAP.peak_usage() - before) as f64
}
