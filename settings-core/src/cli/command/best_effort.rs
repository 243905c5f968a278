//! What is set and what is wrong, even when the settings as a whole do not load.

use std::sync::Arc;

use crate::loader::{Plan, Purpose};
use crate::node::Node;
use crate::path::KeyPath;
use crate::report::{Diagnostics, Error, Problem, Report};
use crate::value::Value;

/// Loads the program's type. With it, the subcommands need not be generic.
pub(super) type Load = fn(&Plan) -> Result<Report, Error>;

pub(super) struct BestEffort {
    /// The values as the program has them or, if it cannot have them, as they were set.
    pub report: Report,
    pub error: Option<Error>,
}

impl BestEffort {
    pub fn take(plan: &Plan, load: Load) -> Self {
        match load(plan) {
            Ok(report) => Self { report, error: None },
            Err(error) => Self::merged(plan, (*error.0).clone(), Some(error)),
        }
    }

    fn merged(plan: &Plan, diagnostics: Diagnostics, error: Option<Error>) -> Self {
        let mut merged = plan.merge(Purpose::Tree);
        merged.tree.drop_unknown_keys();
        let root =
            if merged.tree.is_unset() { Node::of(Value::empty_table()) } else { merged.tree };
        let report = Report::new(root, Arc::new(merged.source_map), diagnostics, merged.profile);
        Self { report, error }
    }

    pub fn problems(&self) -> &[Problem] {
        &self.report.diagnostics.problems
    }

    pub fn node(&self, path: &KeyPath) -> Option<&Node> {
        self.report.root.find(&path.0)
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
