//! Chooses the file that an edit belongs in, and the place in that file.

use std::path::{Path, PathBuf};

use crate::cli::command::survey::Survey;
use crate::format::{self, Input};
use crate::limits::Budget;
use crate::loader::{Plan, Purpose};
use crate::path::KeyPath;
use crate::place::{At, Level};
use crate::report::Findings;
use crate::source::{FileStatus, PROFILE, TriedFile, real_path};
use crate::text::Text;
use crate::value::Value;

#[derive(Clone)]
pub(super) struct File {
    /// As the operator knows it.
    pub name: String,
    pub path: PathBuf,
}

impl File {
    pub fn named(plan: &Plan, name: &Path) -> Self {
        let path = plan.dir.as_deref().unwrap_or(Path::new("")).join(name);
        Self { name: name.display().to_string(), path }
    }

    pub fn is(&self, other: &Path) -> bool {
        real_path(&self.path) == real_path(other)
    }
}

pub(super) fn holds_variables(path: &Path) -> bool {
    format::for_path(path).is_ok_and(|format| format.holds_variables())
}

/// Where a file has a setting, or would have it.
pub(super) struct Spot {
    pub file: File,
    /// The table that holds the settings: the root, a profile's table, or that of `File::root`.
    table: KeyPath,
    /// The setting's path in the file, or its variable.
    pub key: KeyPath,
}

/// The files of a load, as places to edit.
pub(super) struct Files<'a> {
    pub plan: &'a Plan,
    pub survey: &'a Survey,
    /// Whether only the active profile's own files and tables are wanted.
    pub is_for_profile: bool,
}

impl Files<'_> {
    /// Each place that sets `path` in a file, highest first.
    pub fn holding(&self, path: &KeyPath) -> Vec<Spot> {
        let Some(node) = self.survey.node(path) else { return Vec::new() };
        let stack = std::iter::once(node).chain(node.history().iter().rev());
        let is_wanted = |spot: &Spot| {
            !self.is_for_profile
                || self.is_overlay(&spot.file.path)
                || self.profile_table().is_some_and(|table| spot.table.0.ends_with(&table.0))
        };
        stack.filter_map(|node| self.spot_at(node.at, path)).filter(is_wanted).collect()
    }

    fn spot_at(&self, at: At, path: &KeyPath) -> Option<Spot> {
        let places = &self.survey.report.places;
        let document = places.document(at)?;
        let file = File { name: document.name.clone(), path: document.path.clone()? };
        if let Some(variable) = places.get(at).site.variable() {
            // It may be another setting's, which holds this one as JSON.
            let is_own = |own: &String| {
                [own.clone(), format!("{own}_FILE")]
                    .iter()
                    .any(|it| it.eq_ignore_ascii_case(variable))
            };
            let spot = Spot { file, table: KeyPath::root(), key: KeyPath::root().key(variable) };
            return self.plan.variables(path).iter().any(is_own).then_some(spot);
        }
        let tree = self.parse(&file.path, &document.text)?;
        // A YAML alias has its anchor's offset, so the likeliest tables are tried first.
        let mut tables =
            Vec::from_iter([Some(KeyPath::root()), self.profile_table()].into_iter().flatten());
        tables_in(&tree, KeyPath::root(), &mut tables);
        tables.into_iter().find_map(|table| {
            let (key, node) = self.plan.schema.spelt_in(&tree, &table, path);
            (node?.at.offset == at.offset).then(|| Spot { file: file.clone(), table, key })
        })
    }

    /// Where `path` belongs in a file with this text. `None` if it cannot stand there.
    pub fn spot_in(&self, file: File, text: &str, path: &KeyPath) -> Option<Spot> {
        if holds_variables(&file.path) {
            let key = KeyPath::root().key(self.plan.variables(path).into_iter().next()?);
            return Some(Spot { file, table: KeyPath::root(), key });
        }
        // The file's other settings show which table the program reads.
        let from_file =
            |entry: &crate::ReportEntry| entry.origin().file().is_some_and(|it| file.is(it));
        let sibling = self
            .survey
            .report
            .entries()
            .into_iter()
            .filter(from_file)
            .take(8)
            .find_map(|entry| self.spot_at(self.survey.node(entry.path())?.at, entry.path()));
        let mut table = sibling.map(|spot| spot.table).unwrap_or_default();
        if let Some(profile) = self.profile_table() {
            table.0 = table.0.strip_suffix(&profile.0[..]).unwrap_or(&table.0).to_vec();
            if self.is_for_profile && !self.is_overlay(&file.path) {
                table.0.extend(profile.0);
            }
        }
        let tree = self.parse(&file.path, &Text::shared(text.to_owned())).unwrap_or_default();
        Some(Spot { key: self.plan.schema.spelt_in(&tree, &table, path).0, file, table })
    }

    /// The file for a setting that none has yet: one that exists before one that does not, and of
    /// those the one that wins. A secret goes in `.env` if there is one, which is seldom committed.
    pub fn best(&self, path: &KeyPath, is_secret: bool) -> Option<File> {
        let has_variable = !self.plan.variables(path).is_empty();
        let tried = self.top_level();
        let is_drop_in = |file: &TriedFile| {
            tried.iter().any(|it| it.is_folder && Some(&*it.path) == file.path.parent())
        };
        let candidates = tried.iter().enumerate().filter_map(|(position, tried)| {
            let mut file = File { name: tried.name.clone(), path: tried.path.clone() };
            // Discovery lists a folder with nothing in it as `config.*`.
            let is_pattern = file.path.extension().is_some_and(|it| it == "*");
            if is_pattern {
                let extension = if cfg!(feature = "toml") { "toml" } else { "json" };
                file = File::named(self.plan, &Path::new(&file.name).with_extension(extension));
            }
            let (exists, is_dotenv) =
                (tried.status != FileStatus::NotFound, holds_variables(&file.path));
            // A dotenv file has no tables, so only its overlay can serve one profile.
            let suits_profile = match self.is_overlay(&file.path) {
                true => self.is_for_profile,
                false => !(self.is_for_profile && is_dotenv),
            };
            let suits = suits_profile && !tried.is_folder && (has_variable || !is_dotenv);
            // Of the folders that discovery tried, the user's comes last but for the working one.
            let is_in_home = is_pattern && Path::new(&file.name).has_root();
            let order = if exists || is_pattern { position as isize } else { -(position as isize) };
            let rank = (exists, is_dotenv == (is_secret && exists), !is_drop_in(tried), is_in_home);
            (suits && format::for_path(&file.path).is_ok()).then_some(((rank, order), file))
        });
        candidates.max_by_key(|(rank, _)| *rank).map(|(_, file)| file)
    }

    /// The files that the program asks for, without those that they include or name.
    fn top_level(&self) -> Vec<TriedFile> {
        let mut plan = self.plan.clone();
        plan.levels.to_mut().retain(|level| matches!(level, Level::Files | Level::Dotenv));
        let read = self.survey.report.files().iter().filter(|it| it.status == FileStatus::Read);
        let with_tables = read.filter(|file| !holds_variables(&file.path));
        plan.stand_ins = with_tables.map(|file| (file.path.clone(), Vec::new())).collect();
        let mut files = Findings::new(plan.merge(Purpose::Value).files, 0).files;
        let mut is_past_dotenv = false;
        files.retain(|file| {
            is_past_dotenv |= holds_variables(&file.path);
            !is_past_dotenv || holds_variables(&file.path)
        });
        files
    }

    fn profile_table(&self) -> Option<KeyPath> {
        Some(KeyPath::root().key(PROFILE).key(self.survey.report.profile()?))
    }

    /// Whether a file is the active profile's, as `config.prod.toml` and `.env.prod` are.
    fn is_overlay(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.rsplit('.').take(2).any(|part| {
            Some(part) == self.survey.report.profile() && !name.starts_with(&format!("{part}."))
        })
    }

    fn parse(&self, path: &Path, text: &Text) -> Option<Value> {
        let mut budget = Budget::new(self.plan.limits);
        format::for_path(path).ok()?.parse(&mut Input::new(text, &mut budget)).ok()
    }
}

fn tables_in(tree: &Value, path: KeyPath, found: &mut Vec<KeyPath>) {
    for (key, table) in tree.entries().filter(|(_, value)| value.is_table()) {
        found.push(path.clone().key(key));
        tables_in(table, path.clone().key(key), found);
    }
}

impl Spot {
    /// A key that is no setting, as a problem names it.
    pub fn stray(file: File, key: KeyPath) -> Self {
        Self { file, table: KeyPath::root(), key }
    }
}
