//! Sifts a load's diagnostics into problems and warnings, and prints them.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::io::Write;

use super::Problem;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::format;
use crate::path::{KeyPath, Segment};
use crate::secrecy::sanitise;
use crate::source::{FileStatus, TriedFile};
use crate::span::SourceMap;

/// All that a load has to say, whether it succeeded or not.
#[derive(Clone, Default)]
pub(crate) struct Diagnostics {
    pub problems: Vec<Problem>,
    pub warnings: Vec<Problem>,
    /// The files that reports list.
    pub files: Vec<TriedFile>,
    /// The others that were tried.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the `config` command asks"))]
    pub unlisted: Vec<TriedFile>,
    pub shown: usize,
}

impl Diagnostics {
    pub fn new(files: Vec<TriedFile>, shown: usize) -> Self {
        let (files, unlisted) = files.into_iter().partition(|file| file.is_listed);
        Self { files, unlisted, shown, ..Self::default() }
    }

    /// `variables` gives the variables that would set a missing setting.
    pub fn add(
        &mut self,
        mut diagnostics: Vec<Diagnostic>,
        source_map: &SourceMap,
        variables: &dyn Fn(&KeyPath) -> Vec<String>,
    ) {
        if diagnostics.is_empty() {
            return;
        }
        drop_consequences(&mut diagnostics);
        let file = self.settings_file().map(str::to_owned);
        let warnings = diagnostics.iter().filter(|diagnostic| diagnostic.is_warning).count();
        self.warnings.reserve_exact(warnings);
        self.problems.reserve_exact(diagnostics.len() - warnings);
        for diagnostic in diagnostics {
            let list = if diagnostic.is_warning { &mut self.warnings } else { &mut self.problems };
            let mut problem = Problem::new(diagnostic, source_map);
            if problem.kind() == ProblemKind::Missing {
                problem.remedy =
                    ways_to_set(problem.path(), variables(problem.path()).first(), file.as_deref());
            }
            list.push(problem);
        }
    }

    /// The file to send people to: the first that was read, or else the first that was tried.
    fn settings_file(&self) -> Option<&str> {
        let holds_tables = |file: &&TriedFile| {
            !file.is_folder
                && format::for_path(&file.path).is_ok_and(|format| !format.holds_variables())
        };
        let files = || self.files.iter().filter(holds_tables);
        files()
            .find(|file| file.status == FileStatus::Read)
            .or(files().next())
            .map(|file| &*file.name)
    }

    /// Adds the diagnostics for one profile. What several profiles share is listed once.
    pub fn add_profile(&mut self, profile: &str, other: Self) {
        for (all, new) in
            [(&mut self.problems, other.problems), (&mut self.warnings, other.warnings)]
        {
            let mut known: HashMap<String, usize> =
                all.iter().map(Problem::identity).zip(0..).collect();
            for problem in new {
                let position = *known.entry(problem.identity()).or_insert(all.len());
                if position == all.len() {
                    all.push(problem);
                }
                all[position].profiles.push(profile.to_owned());
            }
        }
        let new: Vec<TriedFile> =
            other.files.into_iter().filter(|file| !self.files.contains(file)).collect();
        self.files.extend(new);
    }

    pub fn write_problems(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for problem in self.problems.iter().take(self.shown) {
            f.write_str("\n\n  ")?;
            problem.write(f, "    ")?;
        }
        match self.problems.len().saturating_sub(self.shown) {
            0 => Ok(()),
            rest => write!(f, "\n\n  ... and {rest} more"),
        }
    }

    /// The warnings and the files, after an empty line if there are any.
    pub fn write_notes(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.warnings.is_empty() {
            write!(f, "\n\n{}", Warnings(self))?;
        }
        if !self.files.is_empty() {
            let files: Vec<String> = self
                .files
                .iter()
                .take(self.shown)
                .map(|file| sanitise(&file.to_string()))
                .collect();
            let gap = if self.warnings.is_empty() { "\n\n" } else { "\n" };
            write!(f, "{gap}files: {}", files.join(", "))?;
            if self.files.len() > files.len() {
                write!(f, ", and {} more", self.files.len() - files.len())?;
            }
        }
        Ok(())
    }

    /// Unlike `eprintln!`, this does not panic if standard error is closed.
    pub fn print_warnings(&self) {
        if !self.warnings.is_empty() {
            drop(writeln!(std::io::stderr().lock(), "{}", Warnings(self)));
        }
    }
}

struct Warnings<'a>(&'a Diagnostics);

impl fmt::Display for Warnings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Diagnostics { warnings, shown, .. } = self.0;
        let mut lines: Vec<String> =
            warnings.iter().take(*shown).map(|it| format!("warning: {it}")).collect();
        if warnings.len() > *shown {
            lines.push(format!("warning: ... and {} more", warnings.len() - shown));
        }
        f.write_str(&lines.join("\n"))
    }
}

fn ways_to_set(path: &KeyPath, variable: Option<&String>, file: Option<&str>) -> Option<String> {
    Some(sanitise(&match (variable, file) {
        _ if path.is_root() => return None,
        (Some(variable), Some(file)) => format!("set {variable}, or `{path}` in {file}"),
        (Some(variable), None) => format!("set {variable}"),
        (None, file) => format!("set `{path}` in {}", file.unwrap_or("a settings file")),
    }))
}

/// Drops the diagnostics that only follow from others, or repeat them.
fn drop_consequences(diagnostics: &mut Vec<Diagnostic>) {
    use ProblemKind::{Invalid, Limit, Missing, Reference, Unknown};
    let is_unreadable = |diagnostic: &&Diagnostic| {
        matches!(diagnostic.kind, Invalid | Reference | Limit) && !diagnostic.is_warning
    };
    let unreadable: HashSet<Vec<Segment>> =
        diagnostics.iter().filter(is_unreadable).map(|it| it.path.0.clone()).collect();
    let mut seen = HashSet::new();
    diagnostics.retain(|diagnostic| match diagnostic.kind {
        Missing => {
            !(1..=diagnostic.path.0.len()).any(|end| unreadable.contains(&diagnostic.path.0[..end]))
        }
        // Each setting that uses a broken reference has its diagnostic, and each that comes after a
        // limit is passed has that.
        Reference | Unknown => seen.insert((diagnostic.span, diagnostic.message.clone())),
        Limit => seen.insert((None, diagnostic.message.clone())),
        _ => true,
    });
}
