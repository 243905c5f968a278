//! Sifts a load's faults into problems and warnings, and prints them.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::io::Write;

use super::Problem;
use super::show::phrase;
use crate::fault::{Fault, ProblemKind};
use crate::format;
use crate::path::{KeyPath, Segment};
use crate::place::Places;
use crate::source::{FileStatus, TriedFile};

/// All that a load has to say, whether it succeeded or not.
#[derive(Clone, Default)]
pub(crate) struct Findings {
    pub problems: Vec<Problem>,
    pub warnings: Vec<Problem>,
    /// The files that reports list.
    pub files: Vec<TriedFile>,
    /// The others that were tried.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the `config` command asks"))]
    pub unlisted: Vec<TriedFile>,
    pub shown: usize,
}

impl Findings {
    pub fn new(files: Vec<TriedFile>, shown: usize) -> Self {
        let (files, unlisted) = files.into_iter().partition(|file| file.is_listed);
        Self { files, unlisted, shown, ..Self::default() }
    }

    /// `variables` gives the variables that would set a missing setting.
    pub fn add(
        &mut self,
        mut faults: Vec<Fault>,
        places: &Places,
        variables: &dyn Fn(&KeyPath) -> Vec<String>,
    ) {
        if faults.is_empty() {
            return;
        }
        drop_consequences(&mut faults);
        let file = self.settings_file().map(str::to_owned);
        let warnings = faults.iter().filter(|fault| fault.is_warning).count();
        self.warnings.reserve_exact(warnings);
        self.problems.reserve_exact(faults.len() - warnings);
        for fault in faults {
            let list = if fault.is_warning { &mut self.warnings } else { &mut self.problems };
            let mut problem = Problem::new(fault, places);
            if problem.kind() == ProblemKind::Missing {
                problem.mend =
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

    /// Adds the findings for one profile. What several profiles share is listed once.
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
            let files: Vec<String> =
                self.files.iter().take(self.shown).map(|file| phrase(&file.to_string())).collect();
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

struct Warnings<'a>(&'a Findings);

impl fmt::Display for Warnings<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Findings { warnings, shown, .. } = self.0;
        let mut lines: Vec<String> =
            warnings.iter().take(*shown).map(|it| format!("warning: {it}")).collect();
        if warnings.len() > *shown {
            lines.push(format!("warning: ... and {} more", warnings.len() - shown));
        }
        f.write_str(&lines.join("\n"))
    }
}

fn ways_to_set(path: &KeyPath, variable: Option<&String>, file: Option<&str>) -> Option<String> {
    Some(phrase(&match (variable, file) {
        _ if path.is_root() => return None,
        (Some(variable), Some(file)) => format!("set {variable}, or `{path}` in {file}"),
        (Some(variable), None) => format!("set {variable}"),
        (None, file) => format!("set `{path}` in {}", file.unwrap_or("a settings file")),
    }))
}

/// Drops the faults that only follow from others, or repeat them.
fn drop_consequences(faults: &mut Vec<Fault>) {
    use ProblemKind::{Invalid, Limit, Missing, Reference};
    let is_unreadable =
        |fault: &&Fault| matches!(fault.kind, Invalid | Reference | Limit) && !fault.is_warning;
    let unreadable: HashSet<Vec<Segment>> =
        faults.iter().filter(is_unreadable).map(|it| it.path.0.clone()).collect();
    let mut seen = HashSet::new();
    faults.retain(|fault| match fault.kind {
        Missing => !(1..=fault.path.0.len()).any(|end| unreadable.contains(&fault.path.0[..end])),
        // Each setting that uses a broken reference has its fault, and each that comes after a
        // limit is passed has that.
        Reference => seen.insert((fault.at, fault.message.clone())),
        Limit => seen.insert((None, fault.message.clone())),
        _ => true,
    });
}
