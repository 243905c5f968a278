//! Takes an earlier save back out of a file, as far as the file still holds what was written.

use std::collections::{HashMap, HashSet};

use super::draft::Write;
use super::locate::plain;
use super::session::Edit;
use crate::edit::{self, Document};
use crate::format::write::Syntax;
use crate::loader::Plan;
use crate::metadata::SettingInfo;
use crate::path::{KeyPath, Segment};
use crate::schema::{Kind, Strategy};
use crate::value::{Data, Entry, KeyIndex, Value};

/// Paths in a file.
type Keys = HashSet<Vec<Segment>>;

/// A file before and after a save.
pub(crate) struct Journal {
    original: Document,
    written: Document,
    /// What was set or removed, each as a whole.
    keys: Keys,
    groups: Vec<Group>,
}

/// A new variant or a replaced table, which is taken back whole or not at all.
struct Group {
    keys: Keys,
    /// How the names of its variables start, in a dotenv file.
    stems: Vec<String>,
}

impl Journal {
    pub fn new(plan: &Plan, original: Document, edit: &Edit) -> Self {
        let setting = |write: &Write| plan.schema.find(&write.path).ok();
        let tags = edit.writes.iter().filter_map(setting).filter(SettingInfo::is_tag);
        let tagged: HashSet<_> = tags.filter_map(|it| Some(it.parent()?.path().clone())).collect();
        let is_whole = |it: &&SettingInfo<'_>| {
            (matches!(it.shape().kind, Kind::Enum(_)) || it.shape().strategy == Strategy::Replace)
                && (edit.cleared.contains(it.path()) || tagged.contains(it.path()))
        };
        let (mut keys, mut groups) = (Keys::new(), HashMap::<_, Keys>::new());
        for write in &edit.writes {
            let own = || write.keys().map(|it| it.0.clone());
            keys.extend(own());
            if let Some(whole) =
                setting(write).iter().flat_map(|it| it.lineage()).filter(is_whole).last()
            {
                groups.entry(whole.path().clone()).or_default().extend(own());
            }
        }
        let group = |(path, keys): (KeyPath, Keys)| {
            let names = plan.naming.variables(&plan.schema.shape, &path.0, &[]).into_iter();
            let names = names.filter(|_| original.syntax() == Syntax::Dotenv && !path.is_root());
            Group { keys, stems: names.map(|it| plain(&it) + "_").collect() }
        };
        let groups = groups.into_iter().map(group).collect();
        Self { original, written: edit.document.clone(), keys, groups }
    }

    /// `current` without the save, and the paths in it that are someone else's now.
    pub fn undo(&self, current: &Document) -> Result<(Document, Keys), edit::Error> {
        let mut edited = HashSet::new();
        if current.bytes() == self.written.bytes() {
            return Ok((self.original.clone(), edited));
        }
        let trees = [&self.original, &self.written, current].map(|it| Some(it.tree()));
        self.merge(trees, &Keys::new(), &mut Vec::new(), &mut edited);
        // A key that is added to a table which the save made may belong to its variant.
        let made = edited.iter().filter_map(|key| {
            prefixes(key).find(|it| edit::at(self.original.tree(), it).is_none())
        });
        let touched: HashSet<_> = made.chain(edited.iter().map(Vec::as_slice)).collect();
        let is_touched = |key: &Vec<Segment>| prefixes(key).any(|it| touched.contains(it));
        let is_named = |stem: &String| {
            edited
                .iter()
                .any(|it| matches!(&it[..], [Segment::Key(name)] if plain(name).starts_with(stem)))
        };
        let is_kept = |it: &&Group| it.keys.iter().any(is_touched) || it.stems.iter().any(is_named);
        let kept = self.groups.iter().filter(is_kept).flat_map(|it| &it.keys);
        let kept = kept.flat_map(|it| prefixes(it)).map(<[_]>::to_vec).collect();
        let goal = self.merge(trees, &kept, &mut Vec::new(), &mut edited);
        let goal = goal.unwrap_or_else(Value::empty_table);
        Ok((current.rewritten(&goal, Some(&self.original), &|path| path)?, edited))
    }

    /// A three-way merge, in which the other writer wins. Their version stays at the paths that are
    /// `kept` too, and that set has all that leads to them.
    fn merge(
        &self,
        all @ [original, written, current]: [Option<&Value>; 3],
        kept: &Keys,
        path: &mut Vec<Segment>,
        edited: &mut HashSet<Vec<Segment>>,
    ) -> Option<Value> {
        if current == written && !kept.contains(path) {
            return original.cloned();
        }
        let is_in_parts = !self.keys.contains(path);
        let mut inside = |step: Segment, all: [Option<&Value>; 3]| {
            path.push(step);
            let merged = self.merge(all, kept, path, edited);
            path.pop();
            merged
        };
        match all.map(|it| it.map(|it| &it.data)) {
            [None | Some(Data::Table(_)), Some(Data::Table(_)), Some(Data::Table(_))]
                if is_in_parts =>
            {
                let mut tables =
                    all.map(|it| (it.map_or(&[][..], Value::table_entries), KeyIndex::default()));
                let (mut seen, mut entries) = (HashSet::new(), Vec::new());
                let keys = [2, 0, 1].map(|it| tables[it].0).into_iter().flatten().map(|it| &it.key);
                for key in keys.filter(|key| seen.insert(*key)) {
                    let values = tables
                        .each_mut()
                        .map(|(all, index)| index.find(all, key).map(|at| &all[at].value));
                    entries.extend(
                        inside(Segment::Key(key.clone()), values)
                            .map(|it| Entry::new(key.clone(), it)),
                    );
                }
                (original.is_some() || !entries.is_empty())
                    .then(|| Value::new(Data::Table(entries)))
            }
            [Some(Data::List(a)), Some(Data::List(b)), Some(Data::List(c))]
                if is_in_parts
                    && a.len() == b.len()
                    && b.len() == c.len()
                    && !has_moved(a, b, c) =>
            {
                let item =
                    |at: usize| inside(Segment::Index(at), [a.get(at), b.get(at), c.get(at)]);
                Some(Value::list((0..a.len()).filter_map(item)))
            }
            _ => {
                edited.insert(path.clone());
                current.cloned()
            }
        }
    }
}

/// Whether someone has put another item where the save changed one.
fn has_moved(original: &[Value], written: &[Value], current: &[Value]) -> bool {
    let mut items = original.iter().zip(written).zip(current);
    items.any(|((old, ours), now)| {
        old != ours && ours != now && (current.contains(ours) || written.contains(now))
    })
}

/// `path` and all that hold it, outermost first.
fn prefixes(path: &[Segment]) -> impl Iterator<Item = &[Segment]> {
    (0..=path.len()).map(|end| &path[..end])
}
