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
    Edit, Journal, Options, Refusal, Write, Writer, bound, masked, outermost_list, with_document,
};

#[derive(Default)]
pub(super) struct Saving {
    autosave: Option<PathBuf>,
    /// The last save to each file, by its real path.
    saves: HashMap<PathBuf, Save>,
}

/// Each save is planned on the file without the one before it, so an unset change leaves no trace.
struct Save {
    journal: Journal,
    /// The serial of each change that was written, with the path in the file that it set.
    written: Vec<(u64, Option<KeyPath>)>,
    /// Each replaced table that has been saved into, with the serial of a change that did so.
    tables: Vec<(Vec<Segment>, u64)>,
    edits: Edits,
    /// Whether someone else has changed the text while it held saved changes.
    is_shared: bool,
}

/// What someone else has done to a file since a change was saved in it.
#[derive(Clone, Default)]
struct Edits {
    /// The changes whose own values they edited, and which are not written again.
    superseded: HashSet<u64>,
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
    /// `document` without this save, and the edits of others so far.
    fn undo(&self, plan: &Plan, document: &Document) -> Result<(Document, Edits), Refusal> {
        let (original, edited) = self.journal.undo(plan, document)?;
        let Some(last) = self.written.iter().map(|it| it.0).max() else {
            return Ok((
                original,
                Edits { superseded: self.edits.superseded.clone(), ..Edits::default() },
            ));
        };
        let mut edits = self.edits.clone();
        let is_edited = |key: &KeyPath| prefixes(&key.0).any(|it| edited.contains(it));
        let set = self.written.iter().filter_map(|(serial, key)| Some((serial, key.as_ref()?)));
        edits.superseded.extend(set.filter(|it| is_edited(it.1)).map(|it| it.0));
        edits
            .holders
            .extend(edited.iter().flat_map(|it| prefixes(it)).map(|it| (it.to_vec(), last)));
        edits.keys.extend(edited.into_iter().map(|key| (key, last)));
        Ok((original, edits))
    }
}

/// The changes that a [save](Live::save) has not made lasting.
#[derive(Clone, Default)]
pub struct Saved {
    secrets: Vec<KeyPath>,
    overridden: Vec<KeyPath>,
    /// Both lists, with the keys of secret maps masked.
    shown: [Vec<KeyPath>; 2],
}

impl Saved {
    /// The changes that were not written, because they are secret.
    pub fn secrets(&self) -> &[KeyPath] {
        &self.secrets
    }

    /// Those that were written, but that a higher source would hide after a restart. If the loader
    /// does not read the file, that is all of them. So are those since edited in the file.
    pub fn overridden(&self) -> &[KeyPath] {
        &self.overridden
    }

    fn warnings(&self) -> Vec<Diagnostic> {
        let messages = [
            "is secret, so its change was not saved",
            "was saved, but after a restart another source wins",
        ];
        let all = self.shown.iter().zip(messages).flat_map(|(paths, message)| {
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
        let (mut next, overridden, save) = writer.commit(file, false, prepare).map_err(refused)?;
        self.saves.insert(real, save);

        let secrets: Vec<KeyPath> = attempt.secrets.into_iter().map(|it| it.path).collect();
        let shown =
            [&secrets, &overridden].map(|all| all.iter().map(|it| masked(plan, &it.0)).collect());
        let saved = Saved { secrets, overridden, shown };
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

/// The version after a save, the changes that a restart would not give, and the record of the save.
type Outcome<T> = (Next<T>, Vec<KeyPath>, Save);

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
        let (original, mut edits) = match earlier {
            Some(save) => save.undo(&current.plan, document)?,
            None => (document.clone(), Edits::default()),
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
        let mut edit = writer.edit(self.file, &original, &changes, &|write| {
            write.value.is_none() && is_kept(&identity(schema, &write.path.0))
                || write.keys().any(|key| edits.is_later(key, due[write.change].serial))
        })?;
        let made: HashSet<_> =
            edit.writes.iter().filter(|it| it.value.is_some()).map(|it| it.change).collect();
        let spared = (0..due.len()).filter(|it| !made.contains(it));
        edits.superseded.extend(spared.map(|it| due[it].serial));
        // Made again, the same edits would lose their places, and what someone has put around them.
        let is_shared = !due.is_empty()
            && earlier.is_some_and(|it| it.is_shared || !it.journal.has_written(document));
        if !due.is_empty() && earlier.is_some() && edit.document.tree() == document.tree() {
            edit.document = document.clone();
        } else if is_shared {
            let planned = &edit.document;
            edit.document = document.rewritten(planned.tree(), Some(planned), &|key| {
                edit.writes.iter().find_map(|it| it.shown_for(&current.plan, &key)).unwrap_or(key)
            })?;
        }
        let (next, overridden) = self.compare(&original, &edit)?;
        let set = |it: &Write| (due[it.change].serial, it.value.as_ref().and(it.key.clone()));
        let written = edit.writes.iter().map(set).collect();
        let mut tables = Vec::from_iter(theirs);
        for change in &due {
            let replaced = replaced_tables(&current.plan, change).into_iter();
            tables.extend(replaced.map(|it| (identity(schema, &it.0), change.serial)));
        }
        let journal = Journal::new(&current.plan, original, &edit);
        Ok((edit.document, (next, overridden, Save { journal, written, tables, edits, is_shared })))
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
