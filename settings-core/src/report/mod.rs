//! Problems, origins and values, as people see them.

mod error;
mod findings;
mod origin;
mod problem;
mod scrub;
pub(crate) mod show;

use std::fmt;
use std::sync::Arc;

pub use error::Error;
pub(crate) use findings::Findings;
pub use origin::Origin;
pub use problem::Problem;
pub use scrub::DebugField;

use crate::path::{KeyPath, Segment};
use crate::place::Places;
use crate::source::TriedFile;
use crate::value::{Data, Marks, Value};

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
    /// The values as the program has them, laid out as in files, each with its place and history.
    pub(crate) tree: Value,
    pub(crate) places: Arc<Places>,
    pub(crate) findings: Findings,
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
    /// `tree` is laid out as `raw`, the merged tree that it was bound from.
    pub(crate) fn new(
        mut tree: Value,
        raw: &Value,
        places: Arc<Places>,
        findings: Findings,
        profile: Option<String>,
    ) -> Self {
        scrub::conceal_computed(&mut tree, raw);
        tree.publish();
        conceal_by_key(&mut tree);
        Self { tree, places, findings, profile }
    }

    /// Where the value of a setting came from. `None` if there is no such setting.
    pub fn origin(&self, path: impl fmt::Display) -> Option<Origin> {
        self.find(path).map(|(_, node)| Origin::new(&self.places, node.at))
    }

    /// The value of a setting, masked, and its origin.
    pub fn entry(&self, path: impl fmt::Display) -> Option<ReportEntry> {
        self.find(path).map(|(path, node)| self.entry_of(&path.0, node))
    }

    /// The values that a setting's own overrode, highest first.
    pub fn history(&self, path: impl fmt::Display) -> Vec<ReportEntry> {
        let Some((path, node)) = self.find(path) else { return Vec::new() };
        node.history().iter().rev().map(|lower| self.entry_of(&path.0, lower)).collect()
    }

    /// Every setting, in the order declared. A list of plain values is one entry.
    pub fn entries(&self) -> Vec<ReportEntry> {
        let mut entries = Vec::new();
        self.collect(&self.tree, &mut Vec::new(), &mut entries);
        entries
    }

    /// What did not stop the load but may be a mistake, in a stable order.
    pub fn warnings(&self) -> &[Problem] {
        &self.findings.warnings
    }

    /// The files that were tried, in order.
    pub fn files(&self) -> &[TriedFile] {
        &self.findings.files
    }

    /// The active profile.
    pub fn profile(&self) -> Option<&str> {
        self.profile.as_deref()
    }

    fn find(&self, path: impl fmt::Display) -> Option<(KeyPath, &Value)> {
        let path: KeyPath = path.to_string().parse().ok()?;
        let node = self.tree.find(&path.0)?;
        Some((path, node))
    }

    fn entry_of(&self, path: &[Segment], node: &Value) -> ReportEntry {
        let (value, origin) = (show::brief(node), Origin::new(&self.places, node.at));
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
                    visit(Segment::Key((*show::mask_parts(&entry.key)).into()), &entry.value);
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

/// Entries are shown without the tables that hold them, so what a key's name masks is marked.
fn conceal_by_key(tree: &mut Value) {
    tree.walk_mut(&mut |node| {
        if let Data::Table(entries) = &mut node.data {
            entries
                .iter_mut()
                .filter(|entry| show::is_masked_by_key(entry))
                .for_each(|it| it.value.conceal());
        }
        if node.is_secret() {
            let lower = node.below.iter_mut().flat_map(|below| below.iter_mut());
            lower.for_each(|lower| lower.marks.add(Marks::SECRET));
        }
    });
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let row = |entry: ReportEntry| {
            [show::phrase(&entry.path.to_string()), entry.value, entry.origin.to_string()]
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
        self.findings.write_notes(f)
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
