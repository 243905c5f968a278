//! Runs a property over all types and seeds, and gathers its failures.

use std::cell::RefCell;

use fastrand::Rng;
use serde_json::Value as Json;

use crate::loading::{Case, Inputs, Outputs, Way};
use crate::model::comparable;
use crate::sample::{Sample, Setting};
use crate::types;

const SEEDS: u64 = 8;
/// How many of a sample's variables are tried, one at a time.
const TRIES: usize = 5;
const SHOWN_FAILURES: usize = 5;

/// One type with one seed.
pub struct Trial<'a> {
    pub case: &'a Case,
    pub sample: Sample,
    rng: RefCell<Rng>,
}

impl Trial<'_> {
    /// The sample's file, and no variable that sets anything.
    pub fn inputs(&self) -> Inputs {
        Inputs::new(&self.sample.file)
    }

    pub fn some_of<'a, T>(&self, all: &'a [T]) -> Vec<&'a T> {
        let mut some: Vec<_> = all.iter().collect();
        self.rng.borrow_mut().shuffle(&mut some);
        some.truncate(TRIES);
        some
    }

    pub fn text_for(&self, setting: &Setting) -> String {
        setting.leaf.sample(&mut self.rng.borrow_mut())
    }

    /// Inputs that have a variable over the file half of the time, and their value.
    pub fn with_a_leaf_set_at_times(&self) -> (Inputs, Json) {
        let sets = self.rng.borrow_mut().bool();
        // A variable named by `env` does not apply when the type is loaded in its group.
        let derived = |setting: &&Setting| setting.variable.starts_with("APP_");
        match self.some_of(&self.sample.settings).into_iter().find(derived) {
            Some(setting) if sets => {
                let text = self.text_for(setting);
                let inputs = self.inputs().with(&setting.variable, &text);
                (inputs, self.sample.expected_with(setting, &text))
            }
            _ => (self.inputs(), self.sample.expected.clone()),
        }
    }

    pub fn gives(&self, way: Way, inputs: &Inputs, expected: &Json) -> Result<Outputs, String> {
        let expected = comparable(expected, false);
        let (value, outputs) = self.case.load(way, inputs);
        let found = match value.map(|value| comparable(&value, false)) {
            Ok(value) if value == expected => return Ok(outputs),
            Ok(value) => value.to_string(),
            Err(error) => error,
        };
        Err(format!("{inputs}\nway: {way:?}\nexpected: {expected}\nfound:    {found}"))
    }

    pub fn gives_expected(&self, inputs: &Inputs) -> Result<Outputs, String> {
        self.gives(Way::WithReport, inputs, &self.sample.expected)
    }
}

/// Fails with the number of types that break the property, and the first failure of a few.
#[track_caller]
pub fn for_every_type(property: impl Fn(&Trial<'_>) -> Result<(), String>) {
    let cases = types::all();
    let first_failure = |case: &Case| {
        // A type's samples depend on its own name, and not on which others are in the list.
        let name = without_modules(case.name);
        let base = name.bytes().fold(0, |sum: u64, byte| (sum * 31 + u64::from(byte)) % 1_000_003);
        (base..base + SEEDS).find_map(|seed| {
            let mut rng = Rng::with_seed(seed);
            let sample = Sample::new(&case.shape, &mut rng);
            let failure = property(&Trial { case, sample, rng: rng.into() }).err()?;
            Some(format!("{name}, seed {seed}\n{}", without_modules(&failure)))
        })
    };
    let failures: Vec<_> = cases.iter().filter_map(first_failure).collect();
    assert!(
        failures.is_empty(),
        "{} of {} types fail. The first:\n\n{}",
        failures.len(),
        cases.len(),
        failures[..failures.len().min(SHOWN_FAILURES)].join("\n\n")
    );
}

/// Passes over samples whose file alone gives a wrong value. One property reports those, and they
/// would hide what each of the others finds.
#[track_caller]
pub fn for_every_type_that_loads(property: impl Fn(&Trial<'_>) -> Result<(), String>) {
    for_every_type(|trial| match trial.gives_expected(&trial.inputs()) {
        Ok(_) => property(trial),
        Err(_) => Ok(()),
    });
}

fn without_modules(text: &str) -> String {
    let modules = [
        "properties::holders::",
        "properties::subjects::",
        "alloc::collections::btree::map::",
        "alloc::collections::btree::set::",
        "alloc::boxed::",
        "alloc::string::",
        "alloc::sync::",
        "alloc::vec::",
        "core::option::",
    ];
    modules.iter().fold(text.to_owned(), |text, module| text.replace(module, ""))
}
