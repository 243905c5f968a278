//! One use of the writer: the loads that it needs, the edit, its proof, and the write.

use std::collections::{BTreeSet, HashSet};
use std::panic::AssertUnwindSafe;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::asked::{Asked, Hidden};
use super::draft::{Draft, Options, Spares, Write};
use super::locate::Copies;
use super::proof::{Proof, keeps_references, spreads_nothing};
use super::refusal::Refusal;
use super::view::{Bind, Sources};
use crate::edit::Document;
use crate::format::extensions;
use crate::format::write::Syntax;
use crate::loader::{Plan, Purpose};
use crate::path::KeyPath;
use crate::report::{Diagnostics, Error};
use crate::source::environment::Environment;
use crate::source::{File, FileOutline, Mount, ReadOnce, Source};
use crate::spelling;
use crate::value::Value;

/// How long to go on planning anew while other writers keep changing the file.
const PATIENCE: Duration = Duration::from_secs(30);

/// A setting, and its new value or `None` to remove it.
pub(crate) type Change = (KeyPath, Option<Value>);

pub(crate) struct Writer<'a> {
    /// The program's own plan, except that it reads each store only once.
    #[cfg_attr(not(feature = "watch"), expect(dead_code, reason = "only `Live` loads again"))]
    pub present: Plan,
    /// The same, under a profile that reads the named file; or with that file added, if none does.
    pub plan: Plan,
    /// As `plan`, under each other profile.
    pub(super) others: Vec<Plan>,
    /// The file that the caller named.
    pub file: Option<Mount>,
    /// Whether the program reads that file now.
    pub is_read: bool,
    pub(super) options: Options,
    bind: Bind<'a>,
}

/// An edit that is not written yet.
pub(crate) struct Edit {
    pub document: Document,
    pub writes: Vec<Write>,
    /// The tables whose old keys the changes put out of use.
    pub cleared: HashSet<KeyPath>,
    pub hidden: Hidden,
    #[cfg_attr(not(feature = "watch"), expect(dead_code, reason = "only `Live` plans again"))]
    pub copies: Copies,
}

/// `plan`, reading `document` in place of its file.
pub(crate) fn with_document(plan: &Plan, document: &Document) -> Plan {
    let mut plan = plan.clone();
    plan.stand_ins.insert(0, (document.path().to_owned(), document.bytes()));
    plan
}

/// The profiles but the active one: those that are declared, or else those that files have.
fn other_profiles(plan: &Plan, file: Option<&Path>) -> Vec<Option<String>> {
    let (sources, options) = (Sources::read(plan), &plan.schema.options);
    let name = file.and_then(Path::file_name).unwrap_or_default().to_string_lossy();
    let mut names = BTreeSet::from_iter(options.profiles.iter().copied());
    if names.is_empty() {
        // The named file may be the first of its profile.
        let own = name
            .split('.')
            .skip(1)
            .filter(|it| *it != "env" && extensions().all(|known| known != *it));
        names.extend(sources.mounts.profiles.iter().map(String::as_str).chain(own));
    }
    names.retain(|it| {
        (spelling::is_word(it) || options.profiles.contains(it))
            && sources.gathered.profile.as_deref() != Some(it)
    });
    // What the program chooses when the loader names none.
    let own_choice = (plan.profile.is_some() && options.uses_profiles(false)).then_some(None);
    names.into_iter().map(|it| Some(it.to_owned())).chain(own_choice).collect()
}

impl<'a> Writer<'a> {
    /// A relative `file` starts from the loader's folder.
    pub fn new(plan: &Plan, bind: Bind<'a>, file: Option<&Path>, options: Options) -> Self {
        let mut present = plan.clone();
        present.environment.get_or_insert_with(|| Arc::new(Environment::of_process()));
        for (_, source) in &mut present.sources {
            *source = Arc::new(ReadOnce::new(Arc::clone(source)));
        }
        let mut plans = vec![present.clone()];
        let profiles = other_profiles(&present, file);
        plans.extend(profiles.into_iter().map(|profile| Plan { profile, ..present.clone() }));

        let path = file.map(|it| plan.dir.as_deref().unwrap_or(Path::new("")).join(it));
        let mount = |plan: &Plan| Sources::read(plan).mounts_of(path.as_ref()?).pop();
        let candidates = if options.is_for_profile { &plans[..1] } else { &plans[..] };
        let reader = candidates.iter().position(|plan| mount(plan).is_some());
        if let (Some(file), None) = (file, reader) {
            let source = Arc::new(File::new(file));
            plans.truncate(1);
            if !present.levels.contains(&source.level()) {
                plans[0].levels.to_mut().push(source.level());
            }
            plans[0].add(source.level(), source);
        }
        let plan = plans.remove(reader.unwrap_or(0));
        plans.retain(|_| plan.schema.options.uses_profiles(present.profile.is_some()));
        let named = file
            .zip(mount(&plan))
            .map(|(name, it)| Mount { name: name.display().to_string(), ..it });
        let is_read = file.is_none() || reader == Some(0);
        Self { present, plan, others: plans, file: named, is_read, options, bind }
    }

    /// The profile that an edit for a profile changes: of several, the one that is named last.
    pub fn last_profile(&self) -> Option<&str> {
        self.plan.profile.as_ref()?.rsplit(',').next().map(str::trim)
    }

    /// Reads `file` as the load that gave `sources` does.
    pub(super) fn open(&self, file: &Mount, sources: &Sources<'_>) -> Result<Document, Refusal> {
        let schema = AssertUnwindSafe(self.plan.schema);
        let outline = FileOutline { schema, mounts: sources.mounts_of(&file.path) };
        let options = Document::options().create(true);
        Ok(if file.holds_variables { options.syntax(Syntax::Dotenv) } else { options }
            .open_for(&file.path, Some(Arc::new(outline)))?)
    }

    /// Writes the document that `prepare` makes of the file's present one. All that takes time is
    /// done before the file is locked, and again if another writer was quicker.
    pub fn commit<R>(
        &self,
        file: &Mount,
        has_secret: bool,
        mut prepare: impl FnMut(&Document) -> Result<(Document, R), Refusal>,
    ) -> Result<R, Refusal> {
        let deadline = Instant::now() + PATIENCE;
        let sources = Sources::read(&self.plan);
        while Instant::now() < deadline {
            let current = self.open(file, &sources)?;
            let (new, outcome) = prepare(&current)?;
            if current.replace_with(&new, has_secret)? {
                return Ok(outcome);
            }
        }
        Err(Refusal::because(format!("other writers keep changing {}", file.name)))
    }

    /// Makes `changes` in a copy of `document`, and proves the result under each profile.
    pub fn edit(
        &self,
        file: &Mount,
        document: &Document,
        changes: &[Change],
        spares: Spares<'_>,
    ) -> Result<Edit, Refusal> {
        let mut edit = self.draft(file, document, changes, spares)?;
        if !edit.writes.is_empty() {
            edit.hidden = self.prove(&self.plan, true, file, document, &edit)?;
            for plan in &self.others {
                self.prove(plan, false, file, document, &edit)?;
            }
        }
        Ok(edit)
    }

    /// As [`edit`](Self::edit) without the proof, for what the file holds already.
    pub fn draft(
        &self,
        file: &Mount,
        document: &Document,
        changes: &[Change],
        spares: Spares<'_>,
    ) -> Result<Edit, Refusal> {
        let plan = with_document(&self.plan, document);
        let sources = Sources::read(&plan);
        let mounts = sources.mounts_of(&file.path);
        let (full, own) = (sources.view(None), sources.view(mounts.last()));
        let mut draft = Draft::new(&plan, (&full, &own), document, mounts, self.options);
        draft.spares = spares;
        for (number, (path, value)) in changes.iter().enumerate() {
            value.iter().try_for_each(|value| draft.clear(number, path, value))?;
        }
        for (number, (path, value)) in changes.iter().enumerate() {
            match value {
                Some(value) => draft.set(number, path, value.clone())?,
                None => draft.unset(number, path)?,
            }
        }
        let edited = document.rewritten(&draft.finish()?, None, &|key| {
            draft.writes.iter().find_map(|it| it.shown_for(&plan, &key)).unwrap_or(key)
        })?;
        spreads_nothing(document.tree(), edited.tree(), &own, self.options.is_layer)?;
        keeps_references(&plan, &draft.writes, edited.tree())?;
        let copies = draft.copies();
        let Draft { writes, cleared, .. } = draft;
        Ok(Edit { document: edited, writes, cleared, hidden: Vec::new(), copies })
    }

    /// Proves an edit of `document` under one profile. Under the one that it `is_meant` for, it
    /// gives the settings that a higher source hides.
    fn prove(
        &self,
        plan: &Plan,
        is_meant: bool,
        file: &Mount,
        document: &Document,
        edit: &Edit,
    ) -> Result<Hidden, Refusal> {
        let proof =
            Proof { plan, writes: &edit.writes, cleared: &edit.cleared, is_bystander: false };
        let plans = [document, &edit.document].map(|it| with_document(plan, it));
        let [before, after] = plans.each_ref().map(Sources::read);
        let [Some(old), Some(new)] = [&before, &after].map(|it| it.mounts_of(&file.path).pop())
        else {
            return Ok(Vec::new());
        };
        let problems = |plan: &Plan| {
            let (_, error) = (self.bind)(plan, plan.gather(plan.begin(), Purpose::Report));
            error.map(|it| it.0.problems).unwrap_or_default()
        };
        let mut found = Diagnostics::new(Vec::new(), plan.limits.shown_problems);
        let mut named = found.clone();
        found.problems = proof.new_problems(&problems(&plans[0]), &problems(&plans[1]));
        if !found.problems.is_empty() && !self.options.is_forced {
            match before.gathered.profile.as_ref().filter(|_| !(is_meant && self.is_read)) {
                Some(profile) => named.add_profile(profile, found),
                None => named = found,
            }
            return Err(Refusal::Invalid(Error(Box::new(named))));
        }
        let (full, own) = (after.view(None), after.view(Some(&new)));
        let mut hidden = Vec::new();
        if is_meant {
            hidden = proof.arrives(&full, &own, &new)?;
            proof.wins_in_its_file([&full, &own], &new, edit.document.tree())?;
        }
        // Two profiles may include one file, and a change for one of them must not reach the other.
        let mut active = before.gathered.profile.iter().flat_map(|it| it.split(','));
        let is_bystander =
            self.options.is_for_profile && !active.any(|it| Some(it) == self.last_profile());
        let proof = Proof { is_bystander, ..proof };
        proof.spares_the_rest(&before.view(None), &full, is_meant)?;
        proof.spares_the_rest(&before.view(Some(&old)), &own, false)?;
        if is_meant {
            let (bind, is_typed) = (self.bind, self.options.is_layer);
            let asked =
                Asked { plan, bind, file: &new, sources: &after, full: &full, own: &own, is_typed };
            asked.check(&edit.writes, &hidden)?;
        }
        Ok(hidden)
    }
}
