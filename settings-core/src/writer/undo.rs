//! Takes an earlier save back out of a file, as far as the file still holds what was written.

use std::collections::{HashMap, HashSet};

use super::draft::Write;
use super::locate::{is_encrypted, plain};
use super::session::Edit;
use super::typed::as_read;
use crate::edit::{self, Document};
use crate::format::write::{Syntax, Writer};
use crate::loader::Plan;
use crate::metadata::SettingInfo;
use crate::path::{KeyPath, Segment};
use crate::schema::{Kind, Strategy};
use crate::value::{Data, Entry, KeyIndex, Marks, Value};

/// Paths in a file.
type Keys = HashSet<Vec<Segment>>;

/// The paths at which a merge has left the file as it is, with what became of the saved value there.
#[derive(Default)]
pub(crate) struct Edited(pub HashMap<Vec<Segment>, Fate>);

#[derive(Clone, Copy)]
pub(crate) enum Fate {
    Same,
    Changed,
    Removed,
}

impl Edited {
    /// If the value of `write` is at or in one of the paths: whether some of it may be left there.
    pub fn keeps(&self, write: &Write) -> Option<bool> {
        let (key, value) = write.key.as_ref().zip(write.value.as_ref())?;
        let (path, fate) = prefixes(&key.0).find_map(|it| self.0.get_key_value(it))?;
        Some(match fate {
            Fate::Same => true,
            Fate::Changed => *path != key.0 || value.is_table() || value.as_list().is_some(),
            Fate::Removed => false,
        })
    }
}

/// A file before and after a save.
pub(crate) struct Journal {
    original: Document,
    written: Document,
    /// What was set or removed, each as a whole.
    keys: Keys,
    groups: HashMap<KeyPath, Group>,
    /// The variables that were changed in part, each with the list or table that its text spells.
    spelled: HashMap<Vec<Segment>, KeyPath>,
}

/// A new variant or a replaced table, which is taken back whole or not at all.
#[derive(Default)]
struct Group {
    keys: Keys,
    /// The [`steps`] to its tables, where the file has or spells them.
    tables: HashSet<Vec<String>>,
    /// Whether it shares those with other settings.
    is_flattened: bool,
    /// How the names of its variables start, in a dotenv file.
    stems: Vec<String>,
}

impl Journal {
    pub fn new(plan: &Plan, original: Document, edit: &Edit) -> Self {
        let setting = |write: &Write| plan.schema.find(&write.path).ok();
        let tags = edit.writes.iter().filter_map(setting).filter(SettingInfo::is_tag);
        let tagged: HashSet<_> = tags.filter_map(|it| Some(it.parent()?.path().clone())).collect();
        let is_whole = |it: &&SettingInfo<'_>| {
            is_unit(it) && (edit.cleared.contains(it.path()) || tagged.contains(it.path()))
        };
        let (mut keys, mut groups) = (Keys::new(), HashMap::<KeyPath, Group>::new());
        let has_variables = original.syntax() == Syntax::Dotenv;
        let mut spelled = HashMap::new();
        for write in &edit.writes {
            if let Some([name, inner @ ..]) = write.key.as_ref().map(|it| &it.0[..])
                && has_variables
                && !inner.is_empty()
            {
                let holder = &write.path.0[..write.path.0.len().saturating_sub(inner.len())];
                spelled.insert(vec![name.clone()], KeyPath(holder.to_vec()));
            }
            let own = || write.keys().map(|it| it.0.clone());
            keys.extend(own());
            if let Some(whole) =
                setting(write).iter().flat_map(|it| it.lineage()).filter(is_whole).last()
            {
                let group = groups.entry(whole.path().clone()).or_default();
                group.keys.extend(own());
                group.is_flattened = whole.is_flattened();
                let depth = steps(&write.path.0).len().saturating_sub(steps(&whole.path().0).len());
                let has_table = |key: &&KeyPath| !has_variables || steps(&key.0).len() > depth;
                group.tables.extend(write.key.iter().filter(has_table).map(|key| {
                    let mut table = steps(&key.0);
                    table.truncate(table.len().saturating_sub(depth));
                    table
                }));
            }
        }
        for (path, group) in groups.iter_mut().filter(|it| has_variables && !it.0.is_root()) {
            let names = plan.naming.variables(&plan.schema.shape, &path.0, &[]);
            group.stems.extend(names.iter().map(|it| plain(it) + "_"));
        }
        Self { original, written: edit.document.clone(), keys, groups, spelled }
    }

    pub fn has_written(&self, current: &Document) -> bool {
        current.bytes() == self.written.bytes()
    }

    /// `current` without the save, and the paths in it that are someone else's now.
    pub fn undo(&self, plan: &Plan, current: &Document) -> Result<(Document, Edited), edit::Error> {
        let mut edited = Edited::default();
        if self.has_written(current) {
            return Ok((self.original.clone(), edited));
        }
        let trees = [&self.original, &self.written, current].map(|it| Some(it.tree()));
        self.merge(plan, trees, &Keys::new(), &mut Vec::new(), &mut edited);
        // A key that is added to a table which the save made may belong to its variant.
        let made = edited.0.keys().filter_map(|key| {
            prefixes(key).find(|it| edit::at(self.original.tree(), it).is_none())
        });
        let touched: HashSet<_> = made.chain(edited.0.keys().map(Vec::as_slice)).collect();
        let is_touched = |key: &Vec<Segment>| prefixes(key).any(|it| touched.contains(it));
        let is_named = |stem: &String| {
            edited.0.keys().any(
                |it| matches!(&it[..], [Segment::Key(name), ..] if plain(name).starts_with(stem)),
            )
        };
        // The keys that are edited in each table, at any depth.
        let mut inside = HashMap::<_, HashSet<_>>::new();
        for key in edited.0.keys().map(|it| steps(it)) {
            for (end, step) in key.iter().enumerate() {
                inside.entry(key[..end].to_vec()).or_default().insert(step.clone());
            }
        }
        let is_kept = |(path, group): &(&KeyPath, &Group)| {
            let is_own = |key: &String| {
                let setting = plan.schema.find((*path).clone().key(&**key));
                setting.is_ok_and(|it| it.lineage().any(|it| it.path() == *path && is_unit(it)))
            };
            let mut theirs = group.tables.iter().filter_map(|it| inside.get(it)).flatten();
            group.keys.iter().any(is_touched)
                || group.stems.iter().any(is_named)
                || theirs.any(|key| !group.is_flattened || is_own(key))
        };
        let kept = self.groups.iter().filter(is_kept).flat_map(|it| &it.1.keys);
        let kept = kept.flat_map(|it| prefixes(it)).map(<[_]>::to_vec).collect();
        let goal = self.merge(plan, trees, &kept, &mut Vec::new(), &mut edited);
        let goal = goal.unwrap_or_else(Value::empty_table);
        Ok((current.rewritten(&goal, Some(&self.original), &|path| path)?, edited))
    }

    /// `undone`, which is `current` without the save, with what the `held` writes did put back; and
    /// the paths that are put back as a whole.
    pub fn redo<'w>(
        &self,
        plan: &Plan,
        current: &Document,
        undone: &Document,
        held: impl Iterator<Item = &'w Write>,
    ) -> Result<(Document, Edited), edit::Error> {
        let kept = held.flat_map(Write::keys).flat_map(|it| prefixes(&it.0));
        let kept = kept.map(<[_]>::to_vec).collect();
        let trees = [undone, current, current].map(|it| Some(it.tree()));
        let mut whole = Edited::default();
        let goal = self.merge(plan, trees, &kept, &mut Vec::new(), &mut whole);
        let goal = goal.unwrap_or_else(Value::empty_table);
        Ok((undone.rewritten(&goal, Some(current), &|path| path)?, whole))
    }

    /// The lists or tables that `texts` spell, if the save changed a part of the variable at `path`.
    fn parts(
        &self,
        plan: &Plan,
        texts: [Option<&Value>; 3],
        path: &[Segment],
    ) -> Option<[Option<Value>; 3]> {
        let setting = plan.schema.find(self.spelled.get(path)?).ok()?;
        let read = |text: &Value| {
            let is_plain = !text.marks.has(Marks::TEMPLATE) && !is_encrypted(text);
            let text = Value::text(text.as_str().filter(|_| is_plain)?);
            Some(as_read(setting.shape(), text, plan.limits))
                .filter(|it| it.is_table() || it.as_list().is_some())
        };
        let [original, written, current] = texts;
        let original = match original.filter(|it| !it.is_blank()) {
            Some(text) => Some(read(text)?),
            None => None,
        };
        Some([original, Some(read(written?)?), Some(read(current?)?)])
    }

    /// A three-way merge, in which the other writer wins. Their version stays at the paths that are
    /// `kept` too, and that set has all that leads to them.
    fn merge(
        &self,
        plan: &Plan,
        all @ [original, written, current]: [Option<&Value>; 3],
        kept: &Keys,
        path: &mut Vec<Segment>,
        edited: &mut Edited,
    ) -> Option<Value> {
        if current == written && !kept.contains(path) {
            return original.cloned();
        }
        let is_in_parts = !self.keys.contains(path);
        if is_in_parts && let Some(parts) = self.parts(plan, all, path) {
            let merged = self.merge(plan, parts.each_ref().map(Option::as_ref), kept, path, edited);
            return match parts.iter().rposition(|it| *it == merged) {
                Some(same) => all[same].cloned(),
                None => Writer::embedded(&merged?).ok().map(Value::from).or(current.cloned()),
            };
        }
        let mut inside = |step: Segment, all: [Option<&Value>; 3]| {
            path.push(step);
            let merged = self.merge(plan, all, kept, path, edited);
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
                if is_in_parts && a.len() == b.len() && !has_moved(a, b, c) =>
            {
                // Where they have added or removed items, all that follow the saved ones are theirs.
                let own = if b.len() == c.len() { c.len() } else { unmoved(b, c) };
                let item =
                    |at: usize| inside(Segment::Index(at), [a.get(at), b.get(at), c.get(at)]);
                let items = Value::list((0..own).filter_map(item).chain(c[own..].iter().cloned()));
                let theirs = (own..b.len().max(c.len())).map(Segment::Index);
                edited.0.extend(theirs.map(|step| ([&path[..], &[step]].concat(), Fate::Changed)));
                Some(items)
            }
            _ => {
                let fate = match current {
                    _ if current == written => Fate::Same,
                    Some(_) => Fate::Changed,
                    None => Fate::Removed,
                };
                edited.0.insert(path.clone(), fate);
                current.cloned()
            }
        }
    }
}

/// Whether a new value of `setting` may put all its old keys out of use.
fn is_unit(setting: &SettingInfo<'_>) -> bool {
    matches!(setting.shape().kind, Kind::Enum(_)) || setting.shape().strategy == Strategy::Replace
}

/// The steps of `path`, which are the same whether a file nests its keys or joins them with dots.
fn steps(path: &[Segment]) -> Vec<String> {
    let parts = |step: &Segment| match step {
        Segment::Key(key) => key.split('.').map(str::to_owned).collect(),
        Segment::Index(index) => vec![index.to_string()],
    };
    path.iter().flat_map(parts).collect()
}

/// How many items at the start of a list are surely before all that were added or removed.
fn unmoved(written: &[Value], current: &[Value]) -> usize {
    let is_same = |(ours, now): &(&Value, &Value)| ours == now;
    let start = written.iter().zip(current).take_while(is_same).count();
    // Among equal items, any may be the one that came or went.
    let end = written.iter().rev().zip(current.iter().rev()).take_while(is_same).count();
    start.min(written.len().min(current.len()) - end)
}

/// Whether someone may have put another item where the save changed one.
fn has_moved(original: &[Value], written: &[Value], current: &[Value]) -> bool {
    if written.len() != current.len() {
        let mut rest = original.iter().zip(written).skip(unmoved(written, current));
        return rest.any(|(old, ours)| old != ours);
    }
    // An item that has only gained keys is the same one, if no other item is edited.
    let may_grow = written.iter().zip(current).filter(|(ours, now)| ours != now).count() == 1;
    let mut items = original.iter().zip(written).zip(current);
    items.any(|((old, ours), now)| {
        old != ours
            && ours != now
            && (current.contains(ours)
                || written.contains(now)
                || !keeps_the_rest([old, ours, now].map(Some), may_grow))
    })
}

/// Whether all that the save left alone in a value is still as it was.
fn keeps_the_rest(all @ [old, ours, now]: [Option<&Value>; 3], may_grow: bool) -> bool {
    if ours == now || old == ours {
        return ours == now || ours.is_none() && may_grow;
    }
    match all.map(|it| it.map(|it| &it.data)) {
        [Some(Data::Table(_)), Some(Data::Table(_)), _] => {
            let tables: [HashMap<_, _>; 3] =
                all.map(|it| it.into_iter().flat_map(Value::entries).collect());
            let mut keys = tables[1].keys().chain(tables[2].keys());
            keys.all(|key| {
                keeps_the_rest(tables.each_ref().map(|it| it.get(key).copied()), may_grow)
            })
        }
        [Some(Data::List(a)), Some(Data::List(b)), Some(Data::List(c))] => {
            (0..b.len().max(c.len()))
                .all(|at| keeps_the_rest([a, b, c].map(|it| it.get(at)), may_grow))
        }
        _ => true,
    }
}

/// `path` and all that hold it, outermost first.
fn prefixes(path: &[Segment]) -> impl Iterator<Item = &[Segment]> {
    (0..=path.len()).map(|end| &path[..end])
}
