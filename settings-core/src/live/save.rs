//! Writes the changes made at run time to a file.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Live;
use super::changes::{Change, Runtime, identity, prefixes};
use super::compare::Lookup;
use super::state::{self, Next, Version};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::edit::Document;
use crate::loader::Plan;
use crate::path::{KeyPath, Segment};
use crate::report::Error;
use crate::schema::Strategy;
use crate::secrecy::mask_parts;
use crate::source::{Gathered, Mount, real_path};
use crate::value::Value;
use crate::writer::{
    Copies, Edit, Journal, Options, Refusal, Write, Writer, bound, masked, outermost_list,
    with_document,
};

#[derive(Default)]
pub(super) struct Saving {
    autosave: Option<PathBuf>,
    /// The last save to each file, by its real path.
    saves: HashMap<PathBuf, Save>,
}

/// Each save is planned on the file without the one before it, so an unset change leaves no trace.
/// A change that would then come out otherwise than it did is held: its writes stay as they are.
struct Save {
    journal: Journal,
    written: Vec<Written>,
    copies: Copies,
    /// The tables whose old keys the writes put out of use.
    cleared: HashSet<KeyPath>,
    profile: Option<String>,
    /// Each replaced table that has been saved into, with the serial of a change that did so.
    tables: Vec<(Vec<Segment>, u64)>,
    edits: Edits,
    /// Whether someone else has changed the text while it held saved changes.
    is_shared: bool,
}

/// A write, with the serial of its change.
type Written = (u64, Write);

/// What someone else has done to a file since a change was saved in it.
#[derive(Clone, Default)]
struct Edits {
    /// The changes that are not written again, as they are held or their own values were edited.
    superseded: HashSet<u64>,
    /// The paths of the changes that their edits keep in the file, until a result has named them.
    stuck: Vec<KeyPath>,
    /// Each path in the file that they edited, with the last change saved before that.
    keys: HashMap<Vec<Segment>, u64>,
    /// The same for each path that holds one of those.
    holders: HashMap<Vec<Segment>, u64>,
}

impl Edits {
    /// Whether they have edited at, in or around `key` since the change `serial` was saved.
    fn is_later(&self, key: &KeyPath, serial: u64) -> bool {
        let around = prefixes(&key.0).filter_map(|it| self.keys.get(it));
        around.chain(self.holders.get(&key.0)).any(|last| *last >= serial)
    }
}

impl Save {
    /// `document` without this save, the edits of others so far, and the writes of the changes that
    /// they have left alone.
    fn undo(
        &self,
        plan: &Plan,
        document: &Document,
    ) -> Result<(Document, Edits, Vec<&Written>), Refusal> {
        let (original, edited) = self.journal.undo(plan, document)?;
        let mut edits = self.edits.clone();
        let Some(last) = self.written.iter().map(|it| it.0).max() else {
            (edits.keys, edits.holders) = Default::default();
            return Ok((original, edits, Vec::new()));
        };
        let mut lost = HashSet::new();
        for (serial, write) in &self.written {
            let Some(is_left) = edited.keeps(write) else { continue };
            lost.insert(*serial);
            edits.stuck.extend(is_left.then(|| write.path.clone()));
        }
        let intact = self.written.iter().filter(|it| !lost.contains(&it.0)).collect();
        edits.superseded.extend(lost);
        edits
            .holders
            .extend(edited.0.keys().flat_map(|it| prefixes(it)).map(|it| (it.to_vec(), last)));
        edits.keys.extend(edited.0.into_keys().map(|key| (key, last)));
        Ok((original, edits, intact))
    }
}

/// The changes that a [save](Live::save) has not made lasting.
#[derive(Clone, Default)]
pub struct Saved {
    secrets: Vec<KeyPath>,
    overridden: Vec<KeyPath>,
    /// Both lists, with the keys of secret maps masked.
    shown: [Vec<KeyPath>; 2],
    /// How many at the end of `overridden` were unset, and could not be taken out of the file.
    stuck: usize,
}

impl Saved {
    /// The changes that were not written, because they are secret.
    pub fn secrets(&self) -> &[KeyPath] {
        &self.secrets
    }

    /// Those that were written, but that a higher source would hide after a restart. If the loader
    /// does not read the file, that is all of them. So are those since edited in the file,
    /// and those that were unset but that someone's edit keeps there.
    pub fn overridden(&self) -> &[KeyPath] {
        &self.overridden
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        let [secrets, overridden] = &self.shown;
        let (hidden, stuck) = overridden.split_at(overridden.len() - self.stuck);
        let lists = [
            (&secrets[..], "is secret, so its change was not saved"),
            (hidden, "was saved, but after a restart another source wins"),
            (
                stuck,
                "was unset, but could not be taken back out of the file, which was edited there",
            ),
        ];
        let all = lists.into_iter().flat_map(|(paths, message)| {
            paths
                .iter()
                .map(move |it| Diagnostic::new(ProblemKind::Source, message).path(&it.0).warning())
        });
        all.collect()
    }
}

impl fmt::Debug for Saved {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [secrets, overridden] = &self.shown;
        f.debug_struct("Saved").field("secrets", secrets).field("overridden", overridden).finish()
    }
}

impl<T: Send + Sync + 'static> Live<T> {
    /// Writes what was set at run time to a file, and keeps all else in it. Nothing that came from
    /// a variable, a flag or any other source is written. A relative path starts from the loader's
    /// folder, and a file that does not exist is made.
    ///
    /// A change that was saved and has been unset since is taken out again. One that someone has
    /// edited in the file since is left as they wrote it. Secrets are never written. The result
    /// lists those, and so do the report's warnings.
    ///
    /// # Errors
    ///
    /// If the file cannot be edited, would not load, or would change another setting. It is then as
    /// it was.
    pub fn save(&self, file: impl AsRef<Path>) -> Result<Saved, Error> {
        self.alone(|state| {
            let (next, saved) =
                state.saving.write(file.as_ref(), &state.version, &state.version.runtime)?;
            self.adopt(state, next);
            Ok(saved)
        })
    }

    /// [Saves](Self::save) now, and as part of each later change: one that cannot be saved is not
    /// made.
    ///
    /// # Errors
    ///
    /// If this first save fails. Later changes are then not saved.
    pub fn autosave(&self, file: impl AsRef<Path>) -> Result<(), Error> {
        self.alone(|state| {
            let plan = &state.version.plan;
            // The working folder may change, and a link may come to lead elsewhere.
            let file = plan.dir.as_deref().unwrap_or(Path::new("")).join(file);
            let file = std::path::absolute(&file).unwrap_or(file);
            let (next, _) = state.saving.write(&file, &state.version, &state.version.runtime)?;
            state.saving.autosave = Some(file);
            self.adopt(state, next);
            Ok(())
        })
    }

    /// Stops saving each change.
    pub fn stop_autosave(&self) {
        self.alone(|state| state.saving.autosave = None);
    }
}

impl Saving {
    /// With autosave on: saves `runtime`, and gives the version that has it.
    pub fn autosave<T>(
        &mut self,
        current: &Version<T>,
        runtime: &Runtime,
    ) -> Result<Option<Next<T>>, Error> {
        let Some(file) = self.autosave.clone() else { return Ok(None) };
        self.write(&file, current, runtime).map(|(next, _)| Some(next))
    }

    /// Saves if the settings load with the new text. Gives that load, and what will not last.
    fn write<T>(
        &mut self,
        file: &Path,
        current: &Version<T>,
        runtime: &Runtime,
    ) -> Result<(Next<T>, Saved), Error> {
        let plan = &current.plan;
        // The changes are checked first, so that an error in one does not point into the file.
        let checked = current
            .next(plan, Arc::clone(&current.sources), runtime.clone())?
            .if_allowed()?
            .version;
        let mut running = Lookup::new(&checked.report.root);
        let mut lists = HashSet::new();
        let (secrets, plain) = runtime.0.iter().cloned().partition(|it| {
            // An item of a list that is not saved has no place in the file's own list.
            let is_secret = is_secret(plan, it)
                || prefixes(&it.identity).any(|it| lists.contains(it))
                || !it.value.is_null()
                    && running.find(&it.path.0).is_some_and(|it| is_masked(&it.to_value()));
            lists.extend(it.value.as_list().filter(|_| is_secret).map(|_| it.identity.clone()));
            is_secret
        });
        let bind = |plan: &Plan, gathered| bound(plan, gathered, current.bind);
        let options = Options { is_layer: true, ..Options::default() };
        let again = state::after(plan, current.sources.seen.as_deref().unwrap_or_default());
        if let Some(refusal) = state::refusal_by_dotenv(&again, &current.sources) {
            current.next(plan, Arc::new(refusal), runtime.clone())?;
        }
        let writer = Writer::new(&again, &bind, Some(file), options);
        let refused = |refusal| match refusal {
            Refusal::Invalid(error) => error,
            Refusal::Usage(why) | Refusal::Other(why) => {
                plan.refusal(vec![Diagnostic::new(ProblemKind::Source, why)])
            }
        };
        let unread = || refused(Refusal::because(format!("{} cannot be read", file.display())));
        let file = writer.file.as_ref().ok_or_else(unread)?;
        let real = real_path(&file.path);
        let attempt = Attempt { writer: &writer, file, current, checked: &checked, secrets, plain };
        let prepare = |document: &Document| attempt.prepare(document, self.saves.get(&real));
        let (mut next, [mut overridden, stuck], save) =
            writer.commit(file, false, prepare).map_err(refused)?;
        self.saves.insert(real, save);

        overridden.extend_from_slice(&stuck);
        let secrets: Vec<KeyPath> = attempt.secrets.into_iter().map(|it| it.path).collect();
        let shown =
            [&secrets, &overridden].map(|all| all.iter().map(|it| masked(plan, &it.0)).collect());
        let saved = Saved { secrets, overridden, shown, stuck: stuck.len() };
        let warnings = plan.diagnostics_of(saved.warnings()).warnings;
        Arc::make_mut(&mut next.version.report).diagnostics.warnings.extend(warnings);
        Ok((next, saved))
    }
}

/// A save that has not been written yet.
struct Attempt<'a, T> {
    writer: &'a Writer<'a>,
    file: &'a Mount,
    current: &'a Version<T>,
    /// The running version with the changes.
    checked: &'a Version<T>,
    secrets: Vec<Change>,
    plain: Vec<Change>,
}

/// The version after a save, the changes that a restart would not give and those that could not be
/// taken back, and the record of the save.
type Outcome<T> = (Next<T>, [Vec<KeyPath>; 2], Save);

/// The changes that are due, made in a file that has none of them.
struct Planned<'a> {
    /// That file, with the held changes and the lists that an earlier save copied.
    base: Document,
    due: Vec<&'a Change>,
    edit: Edit,
    tables: Vec<(Vec<Segment>, u64)>,
}

impl<T> Attempt<'_, T> {
    /// What is to take the place of `document`, to which the `earlier` save went.
    fn prepare(
        &self,
        document: &Document,
        earlier: Option<&Save>,
    ) -> Result<(Document, Outcome<T>), Refusal> {
        let Self { writer, current, checked, .. } = *self;
        // A file that is halfway through a deployment is no more to be saved over than loaded.
        let sources = state::read(&writer.present, Some(&current.sources), None);
        if sources.diagnostics.iter().any(|it| !it.is_warning) {
            self.load(&Arc::new(sources), &checked.runtime)?;
        }
        let (original, mut edits, intact) = match earlier {
            Some(save) => save.undo(&current.plan, document)?,
            None => (document.clone(), Edits::default(), Vec::new()),
        };
        let serials: HashSet<_> = self.plain.iter().map(|it| it.serial).collect();
        let (intact, gone): (Vec<_>, Vec<_>) =
            intact.into_iter().partition(|it| serials.contains(&it.0));
        let profile = current.sources.profile.as_deref().map(str::to_owned);
        let may_move = earlier.is_some_and(|it| it.profile != profile);
        let mut is_last_try = false;
        let (Planned { base, due, mut edit, tables }, held, whole) = loop {
            let (held, rest): (Vec<&Written>, Vec<_>) =
                intact.iter().partition(|it| edits.superseded.contains(&it.0));
            let (base, whole) = match earlier.filter(|_| !held.is_empty()) {
                Some(save) => {
                    let writes = held.iter().map(|it| &it.1);
                    save.journal.redo(&current.plan, document, &original, writes)?
                }
                None => (original.clone(), Default::default()),
            };
            let planned = self.plan(base, earlier, &edits)?;
            let set = planned.edit.writes.iter().filter(|it| it.value.is_some());
            let places: HashSet<_> =
                set.map(|it| (planned.due[it.change].serial, &it.key)).collect();
            let made: HashSet<_> = places.iter().map(|it| it.0).collect();
            let moved = Vec::from_iter(rest.into_iter().filter(|(serial, write)| {
                let stays = places.contains(&(*serial, &write.key));
                write.value.is_some() && !(stays || may_move && made.contains(serial))
            }));
            let Some((_, first)) = moved.first() else {
                let all = planned.due.iter().map(|it| it.serial);
                edits.superseded.extend(all.filter(|it| !made.contains(it)));
                break (planned, held, whole);
            };
            if std::mem::replace(&mut is_last_try, true) {
                let path = masked(&current.plan, &first.path.0);
                let why = format!("that would change what was saved for {path}; set or unset it");
                return Err(Refusal::because(why));
            }
            edits.superseded.extend(moved.iter().map(|it| it.0));
        };
        // Made again, the same edits would lose their places, and what someone has put around them.
        let has_changes = !due.is_empty() || !held.is_empty();
        let is_shared = has_changes
            && earlier.is_some_and(|it| it.is_shared || !it.journal.has_written(document));
        if has_changes && earlier.is_some() && edit.document.tree() == document.tree() {
            edit.document = document.clone();
        } else if is_shared || base.bytes() != original.bytes() {
            let planned = &edit.document;
            edit.document = document.rewritten(planned.tree(), Some(planned), &|key| {
                edit.writes.iter().find_map(|it| it.shown_for(&current.plan, &key)).unwrap_or(key)
            })?;
        }
        let (next, overridden) = self.compare(&base, &edit)?;
        // A held item may keep all of its list in the file, and an unset item with it.
        let left = gone.iter().filter(|it| whole.keeps(&it.1) == Some(true));
        let mut stuck = self.take_unset(&mut left.map(|it| it.1.path.clone()).collect());
        stuck.extend(self.take_unset(&mut edits.stuck));

        // What is held is still this save's to take back.
        let new = edit.writes.iter().map(|it| (due[it.change].serial, it.clone()));
        let written = held.iter().copied().cloned().chain(new).collect();
        let holders: HashSet<_> = held.iter().flat_map(|it| prefixes(&it.1.path.0)).collect();
        let cleared = earlier.into_iter().flat_map(|it| &it.cleared);
        edit.cleared.extend(cleared.filter(|it| holders.contains(&it.0[..])).cloned());
        edit.writes.extend(held.iter().map(|it| it.1.clone()));
        let journal = Journal::new(&current.plan, original, &edit);
        let Edit { document, copies, cleared, .. } = edit;
        let save = Save { journal, written, copies, cleared, profile, tables, edits, is_shared };
        Ok((document, (next, [overridden, stuck], save)))
    }

    /// Removes from `paths` those that no change sets any more, and gives each of them once.
    fn take_unset(&self, paths: &mut Vec<KeyPath>) -> Vec<KeyPath> {
        let all = self.plain.iter().chain(&self.secrets);
        let set: HashSet<_> = all.map(|it| &it.identity[..]).collect();
        let mut seen = HashSet::new();
        let distinct = paths.drain(..).filter(|it| seen.insert(it.clone()));
        let (still_set, unset) = distinct.partition(|path| {
            prefixes(&identity(self.current.plan.schema, &path.0)).any(|it| set.contains(it))
        });
        *paths = still_set;
        unset
    }

    /// `base` with the lists that `earlier` copied for items which are still changed, and those
    /// lists. Copied afresh, they would take up what has changed below them since.
    fn with_copies(
        &self,
        base: Document,
        earlier: &Save,
        edits: &Edits,
    ) -> Result<(Document, Copies), Refusal> {
        // For each list, whether all its changes are to items, and are due.
        let mut lists = HashMap::new();
        for change in &self.plain {
            let list = outermost_list(&change.identity);
            *lists.entry(list).or_insert(true) &=
                list != change.identity && !edits.superseded.contains(&change.serial);
        }
        let last = earlier.written.iter().map(|it| it.0).max().unwrap_or(0);
        let mut copies = earlier.copies.clone();
        copies.retain(|list, (key, _)| {
            lists.get(&identity(self.current.plan.schema, &list.0)[..]) == Some(&true)
                && !edits.is_later(key, last)
        });
        if copies.is_empty() {
            return Ok((base, copies));
        }
        let changes = Vec::from_iter(copies.iter().map(|it| (it.0.clone(), Some(it.1.1.clone()))));
        let is_elsewhere = |write: &Write| {
            let key = copies.get(&changes[write.change].0).map(|it| &it.0);
            write.value.is_none() || write.key.as_ref() != key || !write.dropped.is_empty()
        };
        let edit = self.writer.draft(self.file, &base, &changes, &is_elsewhere)?;
        let made = edit.writes.iter().filter_map(|it| copies.remove_entry(&changes[it.change].0));
        Ok((edit.document, made.collect()))
    }

    /// Makes the changes that are not superseded in `base`.
    fn plan(
        &self,
        base: Document,
        earlier: Option<&Save>,
        edits: &Edits,
    ) -> Result<Planned<'_>, Refusal> {
        let Self { writer, current, .. } = *self;
        let (base, copies) = match earlier {
            Some(save) => self.with_copies(base, save, edits)?,
            None => (base, Copies::new()),
        };
        let due =
            Vec::from_iter(self.plain.iter().filter(|it| !edits.superseded.contains(&it.serial)));
        let changes =
            Vec::from_iter(due.iter().map(|it| (it.path.clone(), Some(it.value.clone()))));
        // What the file has for a change that is not written stays, and so does a later edit.
        let superseded = self.plain.iter().filter(|it| edits.superseded.contains(&it.serial));
        let unsaved: HashSet<_> =
            self.secrets.iter().chain(superseded).flat_map(|it| prefixes(&it.identity)).collect();
        let schema = current.plan.schema;
        // A replaced table that someone has edited keeps its keys, until it is set as a whole.
        let in_use: HashSet<_> = self.plain.iter().flat_map(|it| prefixes(&it.identity)).collect();
        let earlier_tables = earlier.into_iter().flat_map(|it| it.tables.iter().cloned());
        let theirs: HashMap<_, _> = earlier_tables
            .filter(|(table, serial)| {
                edits.superseded.contains(serial) && in_use.contains(&table[..])
            })
            .collect();
        let whole: HashSet<_> =
            due.iter().flat_map(|it| prefixes(&it.identity).skip(it.named)).collect();
        let is_kept = |path: &[Segment]| {
            let table = path.split_last().map_or(path, |it| it.1);
            unsaved.contains(path) || theirs.contains_key(table) && !whole.contains(table)
        };
        let mut edit = writer.edit(self.file, &base, &changes, &|write| {
            write.value.is_none() && is_kept(&identity(schema, &write.path.0))
                || write.keys().any(|key| edits.is_later(key, due[write.change].serial))
        })?;
        edit.copies.extend(copies);
        let mut tables = Vec::from_iter(theirs);
        for change in &due {
            let replaced = replaced_tables(&current.plan, change).into_iter();
            tables.extend(replaced.map(|it| (identity(schema, &it.0), change.serial)));
        }
        Ok(Planned { base, due, edit, tables })
    }

    /// Refuses an edit that changes the running value. Gives the version with it, and the paths at
    /// which a restart would differ.
    fn compare(
        &self,
        original: &Document,
        edit: &Edit,
    ) -> Result<(Next<T>, Vec<KeyPath>), Refusal> {
        let [before, after] = [original, &edit.document].map(|document| {
            // Taking back the last change may leave the file empty, and that is meant.
            let (trial, real) =
                (with_document(&self.writer.present, document), real_path(&self.file.path));
            Arc::new(state::read(&trial, Some(&self.current.sources), Some(&real)))
        });
        let now = self.load(&after, &self.checked.runtime)?;
        // A replaced table that stays as someone left it is not cleared again, and may differ too.
        let mut tables = edit.cleared.clone();
        tables.extend(self.plain.iter().flat_map(|it| replaced_tables(&self.current.plan, it)));
        let differing = |other: &Version<T>, reach: fn(&[Segment]) -> &[Segment]| {
            let mut known = HashMap::new();
            let mut differs = now.version.differs_from(other);
            let changes = Vec::from_iter(self.plain.iter().filter(|it| {
                *known.entry(reach(&it.identity)).or_insert_with_key(|path| differs(path))
            }));
            let named: HashSet<_> = changes.iter().flat_map(|it| prefixes(&it.identity)).collect();
            let tables = tables.iter().filter(|it| !it.is_root() && !named.contains(&it.0[..]));
            let tables = tables.filter(|it| differs(&it.0));
            Vec::from_iter(changes.iter().map(|it| &it.path).chain(tables).cloned())
        };
        let unsaved = self.load(&before, &self.checked.runtime).ok();
        if let Some(path) =
            differing(unsaved.as_ref().map_or(self.checked, |it| &it.version), outermost_list)
                .first()
        {
            let path = masked(&self.current.plan, &path.0);
            return Err(Refusal::Other(format!(
                "cannot save {path}: it is merged with what the file has there"
            )));
        }
        let overridden =
            differing(&self.load(&after, &Runtime(self.secrets.clone()))?.version, |path| path);
        Ok((now, overridden))
    }

    fn load(&self, sources: &Arc<Gathered>, runtime: &Runtime) -> Result<Next<T>, Refusal> {
        let next = self.current.next(&self.current.plan, Arc::clone(sources), runtime.clone());
        next.map_err(Refusal::Invalid)
    }
}

/// The settings that hold `change` and are replaced, not merged.
fn replaced_tables(plan: &Plan, change: &Change) -> Vec<KeyPath> {
    let setting = plan.schema.find(&change.path).ok();
    let holders = setting.iter().flat_map(|it| it.lineage().skip(1));
    let replaced = holders.filter(|it| it.shape().strategy == Strategy::Replace);
    replaced.map(|it| it.path().clone()).collect()
}

fn is_secret(plan: &Plan, Change { path, value, .. }: &Change) -> bool {
    plan.schema.find(path).is_ok_and(|setting| setting.is_secret())
        || masked(plan, &path.0) != *path
        || is_masked(value)
}

fn is_masked(value: &Value) -> bool {
    value.any(&mut |it| {
        it.is_secret() && !it.is_null() || it.as_str().is_some_and(|text| mask_parts(text) != text)
    })
}
