//! Times each case: the median of rounds in which the contenders take turns.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use settings_benches::{Contender, Quantity, median};

/// Long enough to hide the clock's cost, short enough that all contenders meet the same noise.
const BATCH: Duration = Duration::from_millis(2);
const TIME_PER_CONTENDER: Duration = Duration::from_secs(1);
const FEWEST_ROUNDS: usize = 7;

fn main() -> ExitCode {
    settings_benches::main(Quantity::Time, medians)
}

fn medians(contenders: &[Contender]) -> Vec<f64> {
    let count = contenders.len();
    let batches: Vec<u64> = contenders.iter().map(batch_size).collect();
    let mut samples = vec![Vec::new(); count];
    let end = Instant::now() + TIME_PER_CONTENDER * count as u32;
    let mut round = 0;
    while round < FEWEST_ROUNDS || Instant::now() < end {
        // The direction alternates, so that none always inherits the same neighbour's heap.
        for turn in 0..count {
            let index = if round % 2 == 0 { turn } else { count - 1 - turn };
            // The allocator puts off some of the work of freeing, and this run pays for the last's.
            contenders[index].run(1);
            let elapsed = time(&contenders[index], batches[index]);
            samples[index].push(elapsed.as_secs_f64() / batches[index] as f64);
        }
        round += 1;
    }
    samples.into_iter().map(median).collect()
}

fn batch_size(contender: &Contender) -> u64 {
    let mut times = 1;
    while time(contender, times) < BATCH {
        times *= 2;
    }
    times
}

fn time(contender: &Contender, times: u64) -> Duration {
    let start = Instant::now();
    contender.run(times);
    start.elapsed()
}
