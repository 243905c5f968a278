//! What is set and what is wrong, even when the settings as a whole do not load.

use std::sync::Arc;

use crate::loader::{Plan, Purpose};
use crate::path::{KeyPath, Segment};
use crate::report::{Error, Findings, Problem, Report};
use crate::schema::{Kind, Shape};
use crate::value::{Data, KeyKind, Value};

/// Loads the program's type. With it, the subcommands need not be generic.
pub(super) type Load = fn(&Plan) -> Result<Report, Error>;

pub(super) struct Survey {
    /// The values as the program has them or, if it cannot have them, as they were set.
    pub report: Report,
    pub error: Option<Error>,
    /// The values as the program has them, if `report` has them as they were set though they load.
    #[cfg_attr(not(feature = "edit"), expect(dead_code, reason = "only edits need both"))]
    pub loaded: Option<Report>,
}

impl Survey {
    pub fn take(plan: &Plan, load: Load) -> Self {
        match load(plan) {
            Ok(report) => Self { report, error: None, loaded: None },
            Err(error) => Self::merged(plan, (*error.0).clone(), Some(error)),
        }
    }

    /// The values as they were set, even if they load.
    #[cfg(feature = "edit")]
    pub fn as_set(plan: &Plan, load: Load) -> Self {
        match Self::take(plan, load) {
            Self { report, error: None, .. } => {
                let merged = Self::merged(plan, report.findings.clone(), None);
                Self { loaded: Some(report), ..merged }
            }
            failed => failed,
        }
    }

    fn merged(plan: &Plan, findings: Findings, error: Option<Error>) -> Self {
        let mut merged = plan.merge(Purpose::Tree);
        merged.tree.walk_mut(&mut |node| {
            if let Data::Table(entries) = &mut node.data {
                entries.retain(|entry| entry.kind != KeyKind::Unknown);
            }
        });
        let tree = if merged.tree.is_absent() { Value::empty_table() } else { merged.tree };
        let places = Arc::new(merged.places);
        let mut report = Report::new(tree.clone(), &tree, places, findings, merged.profile);
        if error.is_some() {
            hide_misfits(&plan.schema.shape, &mut report.tree);
        }
        Self { report, error, loaded: None }
    }

    /// The node at a path whose keys are spelt just so.
    #[cfg(feature = "edit")]
    pub fn exactly(&self, path: &KeyPath) -> Option<&Value> {
        crate::edit::at(&self.report.tree, &path.0)
    }

    pub fn problems(&self) -> &[Problem] {
        &self.report.findings.problems
    }

    pub fn node(&self, path: &KeyPath) -> Option<&Value> {
        self.report.tree.find(&path.0)
    }
}

/// Blanks a list that stands for a table, and the reverse. The merge has not looked inside it, so
/// its secrets are not marked.
fn hide_misfits(shape: &Shape, node: &mut Value) {
    let chosen = match &shape.kind {
        Kind::Enum(choice) => (choice.tag.as_ref())
            .and_then(|tag| choice.find(node.get(tag.name)?.as_str()?))
            .map(|number| choice.variants[number].shape()),
        _ => None,
    };
    match (&shape.kind, &mut node.data) {
        (Kind::Any, _) => {}
        (Kind::List(item), Data::List(items)) => {
            items.iter_mut().for_each(|it| hide_misfits(item, it));
        }
        (Kind::Map(_) | Kind::Section(_) | Kind::Enum(_), Data::Table(entries)) => {
            for entry in entries {
                let step = Segment::Key(entry.key.clone());
                if let Some(inner) = chosen.unwrap_or(shape).child(&step, &mut Vec::new()) {
                    hide_misfits(inner, &mut entry.value);
                }
            }
        }
        (_, Data::List(_) | Data::Table(_)) => node.data = Data::broken(shape.mismatch(node)),
        _ => {}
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
