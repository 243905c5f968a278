//! Chooses the file that an edit belongs in, and the place in that file.

use std::path::{Path, PathBuf};

use super::guard::{nodes, outermost_list};
use super::spot::{Spot, is_index, prefix};
use crate::cli::command::best_effort::BestEffort;
use crate::format::{self, Input};
use crate::limits::Budget;
use crate::loader::{Plan, Purpose};
use crate::path::{KeyPath, Segment};
use crate::report::{Diagnostics, Origin};
use crate::schema::PROFILE;
use crate::schema::Strategy;
use crate::schema::matcher::FILE_SUFFIX;
use crate::source::{FileStatus, TriedFile, real_path};
use crate::span::{Document, Level, Span};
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

/// The files of a load, as places to edit.
#[derive(Clone, Copy)]
pub(super) struct Files<'a> {
    pub plan: &'a Plan,
    pub loaded: &'a BestEffort,
    /// Whether only the active profile's own files and tables are wanted.
    pub is_for_profile: bool,
    /// The one file that is wanted, if it is known.
    pub only: Option<&'a File>,
}

impl<'a> Files<'a> {
    pub fn only(self, file: &'a File) -> Self {
        Self { only: Some(file), ..self }
    }

    pub fn wants(&self, spot: &Spot) -> bool {
        let suits_profile = !self.is_for_profile
            || self.is_overlay(&spot.file.path)
            || self.profile_table().is_some_and(|table| spot.table.0.ends_with(&table.0));
        suits_profile && self.only.is_none_or(|file| file.is(&spot.file.path))
    }

    /// Each place that sets `path` in a file, highest first.
    pub fn holding(&self, path: &KeyPath) -> Vec<Spot> {
        let Some(node) = self.loaded.exactly(path) else { return Vec::new() };
        let history = self.loaded.node(path).map_or(&[][..], |it| it.history());
        let stack = std::iter::once(node).chain(history.iter().rev());
        stack.filter_map(|node| self.spot_at(node.span, path)).filter(|it| self.wants(it)).collect()
    }

    /// The places of `path`, and then of the settings inside it.
    pub fn inside(self, path: &KeyPath) -> impl Iterator<Item = (KeyPath, Spot)> + use<'a> {
        let all = self.loaded.exactly(path).map(|node| nodes(path, node)).unwrap_or_default();
        all.into_iter().flat_map(move |(path, _)| {
            self.holding(&path).into_iter().map(move |spot| (path.clone(), spot))
        })
    }

    /// The place of a list or table. Its own origin is that of its highest part only.
    pub fn around(&self, path: &KeyPath) -> Option<Spot> {
        self.inside(path).find_map(|(inner, spot)| spot.outward(inner.0.len() - path.0.len()))
    }

    /// The place for something new in an item of a list, or for a new last item.
    pub fn in_list(&self, path: &KeyPath) -> Option<Spot> {
        let end = path.0.iter().rposition(is_index)?;
        let in_item = (end + 1..=path.0.len())
            .rev()
            .find_map(|length| Some(self.around(&prefix(path, length))?.inward(&path.0[length..])));
        in_item.or_else(|| {
            let list = prefix(path, end);
            let length = self.loaded.exactly(&list)?.as_list()?.len();
            let Segment::Index(index) = path.0[end] else { return None };
            let beyond = index.checked_sub(length)?;
            let Some(last) = length.checked_sub(1) else {
                return Some(self.around(&list)?.inward(&path.0[end..]));
            };
            let mut spot = self.around(&list.index(last))?;
            let Segment::Index(own) = spot.key.0.last_mut()? else { return None };
            *own = (*own + 1).saturating_add(beyond);
            Some(spot.inward(&path.0[end + 1..]))
        })
    }

    /// Whether each source adds to this list.
    pub fn appends(&self, list: &KeyPath) -> bool {
        let strategy = self.plan.schema.find(list).map(|it| it.shape().strategy);
        strategy.is_ok_and(Strategy::appends)
    }

    fn spot_at(&self, at: Span, path: &KeyPath) -> Option<Spot> {
        let source_map = &self.loaded.report.source_map;
        let document = source_map.document(at)?;
        let file = File { name: document.name.clone(), path: document.path.clone()? };
        if self.only.is_some_and(|only| !only.is(&file.path)) {
            return None;
        }
        let lengths = || (1..=path.0.len()).rev();
        if let Some(variable) = source_map.variable(at) {
            // It may be another setting's, which holds this one as text.
            let plain = |name: &str| name.to_uppercase().replace(['-', '.'], "_");
            return lengths().find_map(|length| {
                let names = self.plan.variables(&prefix(path, length), &self.loaded.report.root);
                let is = |end| names.iter().any(|own| plain(own) + end == plain(variable));
                (is("") || is(FILE_SUFFIX)).then(|| Spot {
                    names_a_file: !is(""),
                    ..Spot::of_variable(file.clone(), variable)
                        .inward(&self.as_numbered(path, at, None).0[length..])
                })
            });
        }
        let tree = self.parse(&file.path, &document.text)?;
        self.tables(&tree).into_iter().find_map(|table| {
            let spelt = |path: &KeyPath| self.plan.schema.path_in_file(&tree, &table, path);
            let own_list = outermost_list(path).and_then(|list| spelt(&list).1?.as_list());
            let path = self.as_numbered(path, at, own_list);
            // What holds the setting may be text, whose parts all have its offset.
            let is_there = |length: usize| {
                spelt(&prefix(&path, length)).1.is_some_and(|node| {
                    node.span.offset == at.offset
                        && (length == path.0.len() || node.style().is_some())
                })
            };
            lengths().any(is_there).then(|| Spot::new(file.clone(), table.clone(), spelt(&path).0))
        })
    }

    /// `path` with the position that its item has in the source at `at`, whose own items are given
    /// unless it spells them as text. That differs where each source adds to the list.
    fn as_numbered(&self, path: &KeyPath, at: Span, own_items: Option<&[Value]>) -> KeyPath {
        let mut path = path.clone();
        let Some(list) = outermost_list(&path).filter(|it| self.appends(it)) else { return path };
        let Segment::Index(index) = &mut path.0[list.0.len()] else { return path };
        if let Some(items) = own_items {
            let has_it = |item: &Value| item.any(&mut |node| node.span.offset == at.offset);
            *index = items.iter().position(has_it).unwrap_or(*index);
        } else if let Some(merged) = self.loaded.node(&list) {
            let is_own = |item: &&crate::node::Node| {
                item.any(&mut |node| {
                    node.span == at || node.history().iter().any(|it| it.span == at)
                })
            };
            *index = merged.children().take(*index).filter(is_own).count();
        }
        path
    }

    /// The tables that may hold the settings. A YAML alias has its anchor's offset, so the
    /// likeliest come first.
    fn tables(&self, tree: &Value) -> Vec<KeyPath> {
        let mut tables = vec![KeyPath::root()];
        tables.extend(self.profile_table());
        tables_in(tree, KeyPath::root(), &mut tables);
        tables
    }

    /// The place of a key that is no setting, which a problem puts at `origin`.
    pub fn stray_in(
        &self,
        file: &File,
        text: &str,
        path: &KeyPath,
        origin: &Origin,
    ) -> Option<Spot> {
        let text = Text::shared(text.trim_start_matches('\u{FEFF}').to_owned());
        let tree = self.parse(&file.path, &text)?;
        let lines = Document::new(String::new(), None, text);
        let found = self.tables(&tree).into_iter().filter_map(|table| {
            let (key, node) = self.plan.schema.path_in_file(&tree, &table, path);
            let (line, column) = lines.position(node?.span.offset as usize);
            // A value starts on or after the line of its key.
            let distance =
                (line.wrapping_sub(origin.line()?), column.wrapping_sub(origin.column()?));
            Some((distance, Spot::new(file.clone(), table, key)))
        });
        found.filter(|(_, spot)| self.wants(spot)).min_by_key(|it| it.0).map(|(_, spot)| spot)
    }

    /// Where `path` belongs in a file with this text. `None` if it cannot stand there.
    pub fn spot_in(&self, file: File, text: &str, path: &KeyPath) -> Option<Spot> {
        if holds_variables(&file.path) {
            // A name does not keep the spelling of a map's key, so such a key goes in as JSON.
            let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
            let is_lost = |&end: &usize| {
                self.plan.schema.find(prefix(path, end + 1)).is_ok_and(|it| {
                    it.is_item() && (it.key().contains("__") || !it.key().chars().all(is_plain))
                })
            };
            let length = (0..path.0.len()).find(is_lost).unwrap_or(path.0.len());
            let name = self
                .plan
                .variables(&prefix(path, length), &self.loaded.report.root)
                .into_iter()
                .next()?;
            return Some(Spot::of_variable(file, &name).inward(&path.0[length..]));
        }
        // The file's other settings show which table the program reads.
        let from_file =
            |entry: &crate::ReportEntry| entry.origin().file().is_some_and(|it| file.is(it));
        let sibling = self
            .loaded
            .report
            .entries()
            .into_iter()
            .filter(from_file)
            .take(8)
            .find_map(|entry| self.spot_at(self.loaded.node(entry.path())?.span, entry.path()));
        let mut table = sibling.map(|spot| spot.table).unwrap_or_default();
        if let Some(profile) = self.profile_table() {
            table.0 = table.0.strip_suffix(&profile.0[..]).unwrap_or(&table.0).to_vec();
            if self.is_for_profile && !self.is_overlay(&file.path) {
                table.0.extend(profile.0);
            }
        }
        let tree = self.parse(&file.path, &Text::shared(text.to_owned())).unwrap_or_default();
        let key = self.plan.schema.path_in_file(&tree, &table, path).0;
        Some(Spot::new(file, table, key))
    }

    /// The file for a setting that none has yet: one that exists before one that does not, and of
    /// those the one that wins. A secret goes in `.env` if there is one, which is seldom committed.
    pub fn best(&self, path: &KeyPath, is_secret: bool) -> Option<File> {
        let has_variable = !self.plan.variables(path, &self.loaded.report.root).is_empty();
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
        let read = self.loaded.report.files().iter().filter(|it| it.status == FileStatus::Read);
        let with_tables = read.filter(|file| !holds_variables(&file.path));
        plan.stand_ins = with_tables.map(|file| (file.path.clone(), Vec::new())).collect();
        let mut files = Diagnostics::new(plan.merge(Purpose::Value).files, 0).files;
        let mut is_past_dotenv = false;
        files.retain(|file| {
            is_past_dotenv |= holds_variables(&file.path);
            !is_past_dotenv || holds_variables(&file.path)
        });
        files
    }

    fn profile_table(&self) -> Option<KeyPath> {
        Some(KeyPath::root().key(PROFILE).key(self.loaded.report.profile()?))
    }

    /// Whether a file is the active profile's, as `config.prod.toml` and `.env.prod` are.
    pub fn is_overlay(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name.rsplit('.').take(2).any(|part| {
            Some(part) == self.loaded.report.profile() && !name.starts_with(&format!("{part}."))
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
