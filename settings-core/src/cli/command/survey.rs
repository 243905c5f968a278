//! What is set and what is wrong, even when the settings as a whole do not load.

use std::sync::Arc;

use crate::loader::{Plan, Purpose};
use crate::path::KeyPath;
use crate::report::{Error, Problem, Report};
use crate::value::{Data, KeyKind, Value};

/// Loads the program's type. With it, the subcommands need not be generic.
pub(super) type Load = fn(&Plan) -> Result<Report, Error>;

pub(super) struct Survey {
    /// The values as the program has them or, if it cannot have them, as they were set.
    pub report: Report,
    pub error: Option<Error>,
}

impl Survey {
    pub fn take(plan: &Plan, load: Load) -> Self {
        let error = match load(plan) {
            Ok(report) => return Self { report, error: None },
            Err(error) => error,
        };
        let mut merged = plan.merge(Purpose::Tree);
        merged.tree.walk_mut(&mut |node| {
            if let Data::Table(entries) = &mut node.data {
                entries.retain(|entry| entry.kind != KeyKind::Unknown);
            }
        });
        let tree = if merged.tree.is_absent() { Value::empty_table() } else { merged.tree };
        let (places, findings) = (Arc::new(merged.places), (*error.0).clone());
        let report = Report::new(tree.clone(), &tree, places, findings, merged.profile);
        Self { report, error: Some(error) }
    }

    pub fn problems(&self) -> &[Problem] {
        &self.report.findings.problems
    }

    pub fn node(&self, path: &KeyPath) -> Option<&Value> {
        self.report.tree.find(&path.0)
    }
}

/// Whether a problem is with the setting at `path`, with something inside it, or with what holds it.
pub(super) fn concerns(problem: &Problem, path: &KeyPath) -> bool {
    let own = problem.path();
    own.starts_with(path) || !own.is_root() && path.starts_with(own)
}

/// `1 problem`, `2 problems`.
pub(super) fn counted(count: usize) -> String {
    format!("{count} problem{}", if count == 1 { "" } else { "s" })
}
