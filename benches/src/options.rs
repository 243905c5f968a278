//! Reads the command line.

use crate::Result;
use crate::cases::{ALL, Case};

#[derive(Default)]
pub struct Options {
    pub cases: Vec<&'static Case>,
    /// Run only ours, this often, and measure nothing.
    pub iterations: Option<u64>,
    /// Set in the process that a run starts for a case.
    pub child_size: Option<usize>,
}

impl Options {
    pub fn parse(mut arguments: impl Iterator<Item = String>) -> Result<Self> {
        let mut options = Self::default();
        while let Some(argument) = arguments.next() {
            match argument.as_str() {
                // Cargo adds this one.
                "--bench" => {}
                "--ours" => options.iterations = Some(number(arguments.next())?),
                "--child" => options.child_size = Some(number(arguments.next())?),
                name => {
                    options.cases.push(ALL.iter().find(|case| case.name == name).ok_or_else(usage)?)
                }
            }
        }
        if options.cases.is_empty() {
            options.cases.extend(ALL);
        }
        Ok(options)
    }
}

fn number<N: std::str::FromStr>(argument: Option<String>) -> Result<N> {
    Ok(argument.and_then(|text| text.parse().ok()).ok_or_else(usage)?)
}

fn usage() -> String {
    let names: Vec<_> = ALL.iter().map(|case| case.name).collect();
    format!(
        "usage: cargo bench [--bench time|memory] -- [CASE]... [--ours ITERATIONS]\ncases: {}",
        names.join(", ")
    )
}
