//! The cases of the benchmarks, and the harness that `time.rs` and `memory.rs` share.
//!
//! A run writes a case's files, then starts its own program again with only that case's variables,
//! so that every library reads a real process environment.

mod cases;
mod child;
mod contender;
mod options;
mod table;

use std::process::ExitCode;

use cases::{Case, Goal};
use child::Figure;
pub use contender::Contender;
use options::Options;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// What is measured.
#[derive(Clone, Copy, PartialEq)]
pub enum Quantity {
    /// Seconds for one run.
    Time,
    /// The most bytes of heap that one run holds at once.
    Memory,
}

/// Gives one figure for each contender.
pub type Meter = fn(&[Contender]) -> Vec<f64>;

/// Does what the command line asks.
pub fn main(quantity: Quantity, meter: Meter) -> ExitCode {
    match run(quantity, meter) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("{error}");
            ExitCode::FAILURE
        }
    }
}

fn run(quantity: Quantity, meter: Meter) -> Result<()> {
    let options = Options::parse(std::env::args().skip(1))?;
    if let (Some(size), [case]) = (options.child_size, &options.cases[..]) {
        return child::serve(case, size, options.iterations, meter);
    }
    if let Some(iterations) = options.iterations {
        return options.cases.iter().try_for_each(|case| child::repeat(case, iterations));
    }
    table::print_head(quantity);
    for case in &options.cases {
        match case.goal {
            Goal::Peer { name, time, memory } => {
                let limit = if quantity == Quantity::Time { Some(time) } else { memory };
                let Some(limit) = limit else { continue };
                let figures = child::Stage::new(case, case.size)?.measure()?;
                table::print_row(quantity, case.name, &figures, name, limit);
            }
            Goal::Linear => {
                let figures = at_two_sizes(case, if quantity == Quantity::Time { 3 } else { 1 })?;
                table::print_row(quantity, case.name, &figures, &figures[1].name, 13.0);
            }
        }
    }
    Ok(())
}

/// Ours at the case's size and at a tenth of it. Each size needs its own environment, so here it is
/// processes that take turns.
fn at_two_sizes(case: &Case, turns: usize) -> Result<[Figure; 2]> {
    let tenth = case.size / 10;
    let stages = [child::Stage::new(case, case.size)?, child::Stage::new(case, tenth)?];
    let mut samples = [Vec::new(), Vec::new()];
    for _ in 0..turns {
        for (stage, samples) in stages.iter().zip(&mut samples) {
            samples.push(stage.measure()?[0].value);
        }
    }
    let [large, small] = samples.map(median);
    Ok([
        Figure { name: "ours".to_owned(), value: large },
        Figure { name: format!("ours at {tenth}"), value: small },
    ])
}

/// The middle of some samples.
pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}
