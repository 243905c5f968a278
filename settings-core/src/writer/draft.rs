//! Plans changes on one file's own contents, and gives the tree that the file is to have.

use std::collections::HashSet;

use super::locate::{Copies, Locator, holds_ciphertext, is_encrypted, plain};
use super::refusal::Refusal;
use super::slot::Slot;
use super::view::{View, children, is_index, masked, spans};
use crate::edit::{self, Document};
use crate::format::write::{Syntax, Writer};
use crate::loader::Plan;
use crate::metadata::SettingInfo;
use crate::path::{KeyPath, Segment};
use crate::schema::{Enum, Kind, Strategy};
use crate::source::{DEFAULT, INCLUDE, Mount};
use crate::value::{Data, Value};

#[derive(Clone, Copy, Default)]
pub(crate) struct Options {
    /// Whether only the own files and tables of the last active profile may change.
    pub is_for_profile: bool,
    /// Whether the settings may become invalid, and plain text may replace an encrypted value.
    pub is_forced: bool,
    /// Whether the changes are a layer over all sources, which the file is to take over. They then
    /// drop what such a layer hides, and leave references alone, which undoing could not restore.
    pub is_layer: bool,
}

/// One value that the draft sets or removes.
#[derive(Clone)]
pub(crate) struct Write {
    /// The position of the change that it is part of.
    #[cfg_attr(not(feature = "watch"), expect(dead_code, reason = "a command has one change"))]
    pub change: usize,
    pub path: KeyPath,
    /// Its path in the file, if it can have one.
    pub key: Option<KeyPath>,
    /// The other variables that set it or a part of it, which are removed.
    pub dropped: Vec<KeyPath>,
    pub value: Option<Value>,
}

impl Write {
    /// Each path in the file that it changes.
    pub fn keys(&self) -> impl Iterator<Item = &KeyPath> {
        self.key.iter().chain(&self.dropped)
    }

    /// What a message calls `key`, if this write meets it. A path in the file has the setting's
    /// keys, and is shown only if they may be.
    pub fn shown_for(&self, plan: &Plan, key: &KeyPath) -> Option<KeyPath> {
        let meets = |it: &KeyPath| it.starts_with(key) || key.starts_with(it);
        self.keys().any(meets).then(|| masked(plan, &self.path.0))
    }

    pub fn removes_item(&self) -> bool {
        self.value.is_none() && self.key.iter().any(|it| it.0.last().is_some_and(is_index))
    }
}

/// Says whether a write is to be left out, so that what the file has there stays.
pub(crate) type Spares<'a> = &'a dyn Fn(&Write) -> bool;

pub(super) struct Draft<'a> {
    locator: Locator<'a>,
    options: Options,
    pub spares: Spares<'a>,
    /// The file's mounts that may change, lowest first.
    mounts: Vec<Mount>,
    syntax: Syntax,
    root: Slot,
    pub writes: Vec<Write>,
    /// The tables whose old keys were dropped.
    pub cleared: HashSet<KeyPath>,
}

impl<'a> Draft<'a> {
    pub fn new(
        plan: &'a Plan,
        (full, own): (&'a View, &'a View),
        document: &Document,
        mut mounts: Vec<Mount>,
        options: Options,
    ) -> Self {
        mounts.retain(|it| !options.is_for_profile || it.is_for_last_profile);
        let (tree, syntax) = (document.tree(), document.syntax());
        let names = tree.table_entries().iter().filter(|_| syntax == Syntax::Dotenv);
        let variables = names.map(|it| (plain(&it.key), it.key.clone())).collect();
        let locator = Locator { plan, full, own, variables, copies: Default::default() };
        let root = Slot::new(Segment::Index(0), Some(tree.clone()));
        let (writes, cleared) = Default::default();
        Self { locator, options, spares: &|_| false, mounts, syntax, root, writes, cleared }
    }

    /// Whether `mount` gives the setting at `path`, or one that holds it.
    fn covers(&self, mount: &Mount, path: &[Segment]) -> bool {
        let identity = |end: usize, step: &Segment| match step {
            Segment::Key(key) => {
                Segment::Key(self.locator.plan.schema.key_identity(&path[..end], key))
            }
            Segment::Index(_) => step.clone(),
        };
        let mut steps = mount.at.0.iter().enumerate();
        steps.all(|(end, step)| {
            path.get(end).is_some_and(|it| identity(end, it) == identity(end, step))
        })
    }

    fn slot(
        &mut self,
        mount: &Mount,
        path: &[Segment],
        writes: bool,
    ) -> Result<Option<(KeyPath, &mut Slot)>, Refusal> {
        let (start, depth) = match mount.holds_variables {
            false => (mount.table.0.clone(), mount.at.0.len()),
            // A variable that is no setting goes by its own name.
            true if self.locator.plan.schema.find(KeyPath(path.to_vec())).is_err() => {
                (path.to_vec(), path.len())
            }
            true => match self.locator.variables(&mut self.root, mount, path).target {
                Some((name, depth)) => (vec![Segment::Key(name)], depth),
                None => return Ok(None),
            },
        };
        self.locator.slot(&mut self.root, mount, (&start, depth), path, writes)
    }

    /// What the file has for `path`.
    fn written(&mut self, mount: &Mount, path: &[Segment]) -> Option<&Value> {
        if !self.covers(mount, path) {
            return None;
        }
        self.slot(mount, path, false).ok()??.1.value.as_ref()
    }

    /// Whether `mount` has a value at or inside `path` from text that passes `test`, and that a key
    /// of its own would hide: one in INI's `[DEFAULT]`, or the variable of a table that holds it.
    fn inherits(&self, mount: &Mount, path: &[Segment], test: fn(&Value) -> bool) -> bool {
        let lower = self.root.value.as_ref().and_then(|tree| match self.syntax {
            Syntax::Ini if !mount.is_profile_table => tree.get(DEFAULT),
            Syntax::Dotenv => Some(tree),
            _ => None,
        });
        let own = self.locator.own;
        let node = lower.and_then(|_| own.node(path)).filter(|_| self.covers(mount, path));
        let spans = node.into_iter().flat_map(spans).filter(|it| own.is_in(*it, mount));
        let offsets: HashSet<_> = spans.map(|it| it.offset).collect();
        lower.filter(|_| !offsets.is_empty()).is_some_and(|lower| {
            lower.any(&mut |it| {
                it.style().is_some() && offsets.contains(&it.span.offset) && test(it)
            })
        })
    }

    /// The mounts, highest first, less those that have `path` in a variant which a higher one
    /// puts out of use.
    fn mounts_in_use(&mut self, path: &[Segment]) -> Vec<Mount> {
        let mut mounts = Vec::from_iter(self.mounts.iter().rev().cloned());
        let schema = self.locator.plan.schema;
        let setting =
            (mounts.len() > 1).then(|| schema.find(KeyPath(path.to_vec())).ok()).flatten();
        let variants = setting.iter().flat_map(|it| it.lineage()).filter(|it| it.is_variant());
        for tag in variants.filter_map(|it| it.parent()?.tag()) {
            let Kind::Enum(choice) = &tag.shape().kind else { continue };
            let (mut chosen, mut is_in_use) = (None, true);
            mounts.retain(|mount| {
                if let Some(name) = self.written(mount, &tag.path().0).and_then(Value::as_str) {
                    let named = choice.find(name);
                    is_in_use &= chosen.zip(named).is_none_or(|(chosen, named)| chosen == named);
                    chosen = chosen.or(named);
                }
                is_in_use
            });
        }
        mounts
    }

    /// The highest mount that sets `path`. A table of only includes counts if `is_removal`.
    pub fn mount_with(&mut self, path: &[Segment], is_removal: bool) -> Option<Mount> {
        let is_own =
            |it: &Value| is_removal || it.entries().count() != 1 || it.get(INCLUDE).is_none();
        self.mounts_in_use(path).into_iter().find(|mount| {
            self.written(mount, path).is_some_and(is_own)
                || !is_removal && !mount.holds_variables && self.inherits(mount, path, |_| true)
                || mount.holds_variables
                    && !self.locator.variables(&mut self.root, mount, path).others.is_empty()
        })
    }

    fn mount_for(&mut self, path: &KeyPath) -> Option<Mount> {
        let plan = self.locator.plan;
        let anchors = if self.mounts.len() > 1 { anchors(plan, path) } else { Vec::new() };
        anchors.iter().find_map(|it| self.mount_with(&it.0, false)).or_else(|| {
            let all = self.mounts.iter().filter(|it| self.covers(it, &path.0));
            all.max_by_key(|it| !it.is_profile_table).cloned()
        })
    }

    /// Sets the setting at `path`. A table is merged by key, as the loader would merge it.
    pub fn set(&mut self, change: usize, path: &KeyPath, mut value: Value) -> Result<(), Refusal> {
        let (plan, full, own) = (self.locator.plan, self.locator.full, self.locator.own);
        let path = full.settle(plan, path);
        let setting = plan.schema.find(&path).map_err(|it| Refusal::Usage(it.to_string()))?;
        let mount = self.mount_for(&path).ok_or_else(|| self.unread(&path))?;
        let written = self.written(&mount, &path.0);
        let has_table = written.is_some_and(Value::is_table);
        let mut merges = setting.shape().strategy != Strategy::Replace;
        if let (Kind::Enum(choice), false) = (&setting.shape().kind, setting.shape().is_leaf()) {
            let old = written.and_then(|it| variant(choice, it));
            let old = old.or_else(|| variant(choice, &own.node(&path.0)?.to_value()));
            merges &= variant(choice, &value).is_none_or(|new| Some(new) == old);
            // A name alone says nothing of the variant's settings.
            if let Some(name) = value.as_str().filter(|_| merges && has_table) {
                let tag = choice.tag.as_ref().map(|tag| (tag.name, name.into()));
                value = Value::table([tag.unwrap_or((name, Value::empty_table()))]);
            }
        }
        let is_table = |view: &View| view.given(&path.0).is_some_and(|it| it.is_table());
        let meets_table = has_table || is_table(own) || is_table(full) && written.is_none();
        if merges && value.is_table() && meets_table {
            return value.take_entries().into_iter().try_for_each(|entry| {
                let inner = plan.schema.find(path.clone().key(&*entry.key));
                let inner = inner.map_err(|error| Refusal::Usage(error.to_string()))?;
                self.set(change, inner.path(), entry.value)
            });
        }
        self.write(change, &mount, path, Some(value))
    }

    /// Drops the keys that setting `path` to `value` puts out of use: those of another variant and,
    /// for a layer, those of a table that is replaced.
    pub fn clear(&mut self, change: usize, path: &KeyPath, value: &Value) -> Result<(), Refusal> {
        let (plan, own) = (self.locator.plan, self.locator.own);
        let Ok(setting) = plan.schema.find(path) else { return Ok(()) };
        for (inner, holder) in setting.lineage().filter_map(|it| Some((it, it.parent()?))) {
            let is_stale = match (&holder.shape().kind, own.node(&inner.path().0)) {
                _ if self.options.is_layer && holder.shape().strategy == Strategy::Replace => {
                    !inner.path().0.last().is_some_and(is_index)
                }
                (Kind::Enum(choice), Some(old)) if inner.is_tag() && self.options.is_layer => {
                    old.as_str().map(|it| choice.find(it))
                        != value.as_str().map(|it| choice.find(it))
                }
                (Kind::Enum(choice), None) => choice.tag.is_none(),
                _ => false,
            };
            if !is_stale || !self.cleared.insert(holder.path().clone()) {
                continue;
            }
            for (step, _) in own.node(&holder.path().0).map(children).unwrap_or_default() {
                let old = KeyPath([&holder.path().0[..], &[step]].concat());
                // A flattened holder shares its table with other settings.
                let is_inside = |it: SettingInfo<'_>| {
                    it.lineage().any(|it| std::ptr::eq(it.shape(), holder.shape()))
                };
                // The new tag goes where the old one is, and not in a lower table that has one too.
                let is_new_tag = inner.is_tag() && old == *path;
                let is_own = !is_new_tag && plan.schema.find(&old).is_ok_and(is_inside);
                if let Some(mount) = self.mount_with(&old.0, true).filter(|_| is_own) {
                    self.write(change, &mount, old, None)?;
                }
            }
        }
        Ok(())
    }

    /// Removes the setting at `path` from the highest table that has it, if one does.
    pub fn unset(&mut self, change: usize, path: &KeyPath) -> Result<(), Refusal> {
        let Some(mount) = self.mount_with(&path.0, true) else { return Ok(()) };
        let Locator { plan, full, own, .. } = self.locator;
        // A key that the variant in use does not have can mean only the file's.
        let [ours, theirs] = [own, full].map(|it| it.find(&path.0).1);
        if !(ours.starts_with(&theirs) || theirs.starts_with(&ours))
            || own.is_in_other_variant(full, &path.0) && full.node(&path.0).is_some()
        {
            return Err(other_variant(plan, path, &mount));
        }
        self.write(change, &mount, path.clone(), None)
    }

    fn write(
        &mut self,
        change: usize,
        mount: &Mount,
        path: KeyPath,
        value: Option<Value>,
    ) -> Result<(), Refusal> {
        let (plan, file) = (self.locator.plan, &mount.name);
        let refuse = |why: &str| Err(Refusal::because(format!("{} {why}", masked(plan, &path.0))));
        let has_include = |value: &Value| value.any(&mut |it| it.get(INCLUDE).is_some());
        if value.as_ref().is_some_and(has_include) && !mount.holds_variables {
            return refuse(&format!("cannot have the key {INCLUDE}, which names a file to read"));
        }
        // INI's list is then written as JSON, in which what a reference gives would be read as JSON.
        if let (Syntax::Ini, [list @ .., Segment::Index(_)]) = (self.syntax, &path.0[..])
            && (value.is_none() || self.written(mount, &path.0).is_none())
            && let Some(list) = self.written(mount, list).cloned()
            && self.locator.has_reference(mount, &list)
        {
            return refuse(&format!("is in a list that has a reference in {file}; use an editor"));
        }
        let mut dropped = Vec::new();
        if mount.holds_variables {
            let found = self.locator.variables(&mut self.root, mount, &path.0);
            if let Some(name) =
                found.file.filter(|it| value.is_some() || !found.others.contains(it))
            {
                return refuse(&format!(
                    "is read from the file that {} in {file} names; change that file",
                    &*name
                ));
            }
            dropped.extend(found.others.into_iter().map(|it| KeyPath(vec![Segment::Key(it)])));
        }
        let key = self.slot(mount, &path.0, value.is_some())?.map(|it| it.0);
        if key.is_none() && value.is_some() {
            return refuse("has no variable, so a dotenv file cannot hold it");
        }
        let write = Write { change, path: path.clone(), key, dropped, value };
        if (self.spares)(&write) {
            return Ok(());
        }
        let mut olds = Vec::new();
        for name in &write.dropped {
            let slot = self.locator.slot(&mut self.root, mount, (&name.0, 0), &[], false)?;
            olds.extend(slot.and_then(|it| it.1.replace(None)));
        }
        let new = write.value.clone().and_then(|it| self.as_written(it));
        let slot = self.slot(mount, &path.0, new.is_some())?.map(|it| it.1);
        let slot = slot.filter(|it| new.is_some() || it.value.is_some());
        olds.extend(slot.and_then(|it| it.replace(new)));
        let is_linked = |old: &Value| self.locator.has_reference(mount, old) || has_include(old);
        if self.options.is_layer && olds.iter().any(is_linked) {
            return refuse(&format!("cannot be saved, as {file} has a reference there"));
        }
        let is_plain = write.value.as_ref().map_or(self.options.is_layer, |it| !is_encrypted(it));
        let hides_ciphertext = || {
            let test = if mount.holds_variables { is_encrypted } else { holds_ciphertext };
            olds.is_empty() && write.value.is_some() && self.inherits(mount, &path.0, test)
        };
        let was_encrypted = olds.iter().any(holds_ciphertext) || hides_ciphertext();
        if is_plain && !self.options.is_forced && was_encrypted {
            let force = if self.options.is_layer {
                ""
            } else {
                ", or add --force to write it as plain text"
            };
            return refuse(&format!(
                "is encrypted in {file}, and the new value is not; pipe it through \
                 `settings encrypt`{force}"
            ));
        }
        self.writes.push(write);
        Ok(())
    }

    /// `value` as the file must have it. TOML has no null, and leaves the key out.
    fn as_written(&self, value: Value) -> Option<Value> {
        Some(value).filter(|it| !it.is_null() || self.syntax != Syntax::Toml).map(|mut value| {
            let writer =
                Writer::new(self.syntax).interpolate(self.locator.plan.schema.options.interpolate);
            value.walk_mut(&mut |node| match &mut node.data {
                Data::Scalar(text, _) => *text = writer.literal(text).into_owned().into(),
                Data::Table(all) if self.syntax == Syntax::Toml => {
                    all.retain(|it| !it.value.is_null())
                }
                _ => {}
            });
            value
        })
    }

    fn unread(&self, path: &KeyPath) -> Refusal {
        let path = masked(self.locator.plan, &path.0);
        Refusal::because(format!("the program would not read {path} from that file"))
    }

    /// The copied lists that a lower source may come to have otherwise. None has a say inside an
    /// item, or in a table whose keys are dropped.
    pub fn copies(&self) -> Copies {
        let mut copies = self.locator.copies.take();
        let is_cleared = |path: &[Segment]| self.cleared.contains(&KeyPath(path.to_vec()));
        copies.retain(|KeyPath(path), _| {
            !path.iter().any(is_index) && !(1..path.len()).any(|end| is_cleared(&path[..end]))
        });
        copies
    }

    /// The tree that the file is to have.
    pub fn finish(&mut self) -> Result<Value, edit::Error> {
        self.root.close();
        let mut goal = self.root.value.take().unwrap_or_else(Value::empty_table);
        for value in goal.children_mut().filter(|_| self.syntax == Syntax::Dotenv) {
            if value.is_table() || value.as_list().is_some() {
                *value = Writer::embedded(value)?.into();
            }
        }
        Ok(goal)
    }
}

/// The variant that `value` names, or `None` if it names none. A name may be of no variant.
fn variant(choice: &Enum, value: &Value) -> Option<Option<usize>> {
    let name = match (value.as_str(), &choice.tag) {
        (Some(name), _) => name,
        (None, Some(_)) => value.entries().find(|(key, _)| choice.is_tag(key))?.1.as_str()?,
        (None, None) => value.entries().next()?.0,
    };
    Some(choice.find(name))
}

/// The settings whose place decides that of `path`, nearest first: itself, and then what holds it
/// and is not merged by key with what other files have. A new item follows the last one.
pub(super) fn anchors(plan: &Plan, path: &KeyPath) -> Vec<KeyPath> {
    let mut anchors = vec![path.clone()];
    let Ok(setting) = plan.schema.find(path) else { return anchors };
    for (inner, holder) in setting.lineage().filter_map(|it| Some((it, it.parent()?))) {
        if let Some(Segment::Index(index)) = inner.path().0.last().filter(|_| inner.is_item()) {
            let previous = index.checked_sub(1).map(|it| holder.path().clone().index(it));
            anchors.extend([inner.path().clone()].into_iter().chain(previous));
            anchors.push(holder.path().clone());
        } else if holder.shape().strategy == Strategy::Replace || inner.is_variant() {
            anchors.extend(
                (!holder.is_flattened() && !holder.path().is_root()).then(|| holder.path().clone()),
            );
        }
    }
    anchors
}

pub(super) fn other_variant(plan: &Plan, path: &KeyPath, file: &Mount) -> Refusal {
    Refusal::because(format!(
        "the program would not read {} from {}, which is for another variant; make the change \
         where the variant is chosen",
        masked(plan, &path.0),
        file.name,
    ))
}
