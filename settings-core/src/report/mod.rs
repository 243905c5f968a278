//! Problems, origins and values, as people see them.

mod debug;
mod diagnostics;
mod error;
mod origin;
mod problem;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub use debug::DebugField;
pub(crate) use diagnostics::Diagnostics;
pub use error::Error;
pub use origin::Origin;
pub use problem::Problem;

use crate::node::Node;
use crate::path::{KeyPath, Segment};
use crate::secrecy;
use crate::source::TriedFile;
use crate::span::SourceMap;
use crate::value::{Data, Value, brief};

/// What a successful load found: each setting's value and origin, the warnings, and the files tried.
///
/// It prints as a table, with secrets masked.
///
/// ```
/// use settings_core::Settings;
///
/// #[derive(Settings)]
/// struct Config {
///     #[settings(default = 80)]
///     port: u16,
/// }
///
/// let loader = Config::loader().text("app.json", r#"{"port": 8080}"#).env([("PORT", "9000")]);
/// let (_, report) = loader.load_with_report()?;
/// assert_eq!(report.origin("port").unwrap().to_string(), "environment variable PORT");
/// assert_eq!(report.history("port")[0].to_string(), "port = 8080 (app.json:1:10)");
/// # Ok::<(), settings_core::Error>(())
/// ```
#[derive(Clone)]
pub struct Report {
    /// The values as the program has them, each with its origin and history.
    pub(crate) root: Node,
    tree: OnceLock<Value>,
    pub(crate) source_map: Arc<SourceMap>,
    pub(crate) diagnostics: Diagnostics,
    pub(crate) profile: Option<String>,
}

/// One value of one setting, as a [`Report`] shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ReportEntry {
    path: KeyPath,
    value: String,
    origin: Origin,
}

impl Report {
    pub(crate) fn new(
        root: Node,
        source_map: Arc<SourceMap>,
        diagnostics: Diagnostics,
        profile: Option<String>,
    ) -> Self {
        Self { root, tree: OnceLock::new(), source_map, diagnostics, profile }
    }

    /// The values, laid out as in files.
    pub(crate) fn tree(&self) -> &Value {
        self.tree.get_or_init(|| self.root.to_value())
    }

    /// Where the value of a setting came from. `None` if there is no such setting.
    pub fn origin(&self, path: impl fmt::Display) -> Option<Origin> {
        self.find(path).map(|(_, node)| Origin::new(&self.source_map, node.span))
    }

    /// The value of a setting, masked, and its origin.
    pub fn entry(&self, path: impl fmt::Display) -> Option<ReportEntry> {
        self.find(path).map(|(path, node)| self.entry_of(&path.0, &node.to_value()))
    }

    /// The values that a setting's own overrode, highest first.
    pub fn history(&self, path: impl fmt::Display) -> Vec<ReportEntry> {
        let Some((path, node)) = self.find(path) else { return Vec::new() };
        // It may have become a secret since it overrode them.
        let shown =
            |lower: &Value| if node.is_secret() { lower.clone().secret() } else { lower.clone() };
        node.history().iter().rev().map(|lower| self.entry_of(&path.0, &shown(lower))).collect()
    }

    /// Every setting, in the order declared. A list of plain values is one entry.
    pub fn entries(&self) -> Vec<ReportEntry> {
        let mut entries = Vec::new();
        self.collect(self.tree(), &mut Vec::new(), &mut entries);
        entries
    }

    /// What did not stop the load but may be a mistake, in a stable order.
    pub fn warnings(&self) -> &[Problem] {
        &self.diagnostics.warnings
    }

    /// The files that were tried, in order.
    pub fn files(&self) -> &[TriedFile] {
        &self.diagnostics.files
    }

    /// The active profile.
    pub fn profile(&self) -> Option<&str> {
        self.profile.as_deref()
    }

    fn find(&self, path: impl fmt::Display) -> Option<(KeyPath, &Node)> {
        let path: KeyPath = path.to_string().parse().ok()?;
        let node = self.root.find(&path.0)?;
        Some((path, node))
    }

    fn entry_of(&self, path: &[Segment], node: &Value) -> ReportEntry {
        let (value, origin) = (brief(node), Origin::new(&self.source_map, node.span));
        ReportEntry { path: KeyPath(path.to_vec()), value, origin }
    }

    fn collect(&self, node: &Value, path: &mut Vec<Segment>, entries: &mut Vec<ReportEntry>) {
        let mut visit = |step: Segment, child: &Value| {
            path.push(step);
            self.collect(child, path, entries);
            path.pop();
        };
        match &node.data {
            Data::Table(table) if !node.is_secret() && !table.is_empty() => {
                for entry in table {
                    visit(
                        Segment::Key((*secrecy::mask_parts(entry.shown_key())).into()),
                        &entry.value,
                    );
                }
            }
            Data::List(items) if !node.is_secret() && items.iter().any(Value::is_table) => {
                items
                    .iter()
                    .enumerate()
                    .for_each(|(index, item)| visit(Segment::Index(index), item));
            }
            _ if path.is_empty() && node.is_table() => {}
            _ => entries.push(self.entry_of(path, node)),
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |entry: ReportEntry| {
            [secrecy::sanitise(&entry.path.to_string()), entry.value, entry.origin.to_string()]
        };
        let header = ["setting", "value", "origin"].map(str::to_owned);
        let rows: Vec<[String; 3]> =
            std::iter::once(header).chain(self.entries().into_iter().map(row)).collect();
        let width = |column: usize| {
            rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(48)
        };
        let (paths, values) = (width(0), width(1));
        for (number, [path, value, origin]) in rows.iter().enumerate() {
            let start = if number == 0 { "" } else { "\n" };
            write!(f, "{start}{path:paths$}  {value:values$}  {origin}")?;
        }
        self.diagnostics.write_notes(f)
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl ReportEntry {
    /// The setting.
    pub fn path(&self) -> &KeyPath {
        &self.path
    }

    /// The value as it is shown: masked if secret, in quotes if text, and cut short if long.
    pub fn value(&self) -> &str {
        &self.value
    }

    /// Where the value came from.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }
}

impl fmt::Display for ReportEntry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {} ({})", self.path, self.value, self.origin)
    }
}
