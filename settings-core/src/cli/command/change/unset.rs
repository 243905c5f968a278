//! `unset`: removes a setting, or a key that is none, from the file that has it.

use super::files::{File, holds_variables};
use super::spot::{Spot, is_index, refusal};
use super::{Change, guard};
use crate::cli::command::action::Edit;
use crate::cli::command::best_effort::{BestEffort, Load};
use crate::cli::command::find;
use crate::cli::command::output::{Failure, Output};
use crate::loader::Plan;
use crate::path::KeyPath;
use crate::report::Origin;
use crate::schema::PROFILE;
use crate::secrecy::sanitise;
use crate::source::FileStatus;
use crate::{ProblemKind, edit};

pub(in crate::cli::command) fn unset(
    plan: &Plan,
    load: Load,
    edit: &Edit,
    output: &mut Output,
) -> Result<(), Failure> {
    let change = Change::new(plan, load, edit)?;
    let (path, spots) = match (find(plan, &edit.path), change.stray()) {
        (Ok(setting), _) => {
            let path = guard::with_positions(&change.before, setting.path());
            let spots = change.spots_of(&path)?;
            (path, spots)
        }
        (Err(_), Some((path, spot))) => (path.clone(), vec![(path, spot)]),
        (Err(unknown), None) => return Err(unknown),
    };
    let shown = sanitise(&if path.is_root() {
        edit.path.to_string_lossy().into()
    } else {
        path.to_string()
    });
    let Some((_, first)) = spots.first() else { return change.not_removed(&path, &shown, output) };
    let mut document = change.open(&first.file, false)?;
    let mut is_removed = false;
    for (part, spot) in &spots {
        is_removed |= spot.write(plan, &mut document, part, None)?;
    }
    if !is_removed {
        return change.not_removed(&path, &shown, output);
    }

    // The items after one that is removed move up.
    let is_item = [&path, &first.key].iter().all(|it| it.0.last().is_some_and(is_index));
    let mut old = change.before.report.tree().clone();
    if is_item {
        old = edit::changed(old, &[], &path.0, None)?.unwrap_or_default();
    }
    let changed = Vec::from_iter((!is_item).then(|| path.clone()));
    let check = |after: &BestEffort| match guard::outermost_list(&path) {
        Some(list) if is_item || first.variable().is_none() => {
            guard::spares_the_rest(plan.schema, (&old, &change.before), after, &list, &changed)
        }
        _ => Ok(()),
    };
    let after = change.save(&mut document, &first.file, &path, &check, output)?;
    output.out.line(format!("removed {shown} from {}", sanitise(&first.file.name)));
    let is_left = !path.is_root() && !is_item && after.exactly(&path).is_some();
    let report = after.loaded.as_ref().unwrap_or(&after.report);
    if let Some(entry) = report.entry(&path).filter(|_| is_left) {
        output.out.line(format!("it is now {} ({})", entry.value(), entry.origin()));
    }
    Ok(())
}

impl Change<'_> {
    /// What to remove from one file: the setting or, in a dotenv file, each variable for a part of it.
    fn spots_of(&self, path: &KeyPath) -> Result<Vec<(KeyPath, Spot)>, Failure> {
        let files = self.files();
        let file = (self.file.clone().or_else(|| Some(files.inside(path).next()?.1.file)))
            .or_else(|| files.best(path, false).filter(|file| file.path.exists()));
        let Some(file) = file else { return Ok(Vec::new()) };
        let files = files.only(&file);
        let mut spots: Vec<(KeyPath, Spot)> = match holds_variables(&file.path) {
            true => files
                .inside(path)
                .filter(|(it, spot)| it == path || spot.key.0.len() == 1)
                .collect(),
            false => Vec::from_iter(files.around(path).map(|spot| (path.clone(), spot))),
        };
        // A position in the merged list says nothing of a list that has no part in it.
        if spots.is_empty() && !path.0.iter().any(is_index) {
            let spot = files.spot_in(file.clone(), self.open(&file, false)?.text(), path);
            spots.extend(spot.map(|spot| (path.clone(), spot)));
        }
        Ok(spots)
    }

    /// The key or variable that the operator named, if a file has it and it is no setting.
    fn stray(&self) -> Option<(KeyPath, Spot)> {
        let typed = self.edit.path.to_str()?;
        let files = self.files();
        let all = self.before.problems().iter().chain(self.before.report.warnings());
        all.filter(|problem| problem.kind() == ProblemKind::Unknown).find_map(|problem| {
            let (origin, path) = (problem.origin()?, problem.path());
            let tried =
                self.before.report.files().iter().find(|it| Some(it.path()) == origin.file())?;
            let file = File { name: tried.name.clone(), path: tried.path.clone() };
            let spot = match origin.variable() {
                Some(name) if name == typed => Spot::of_variable(file, name),
                None if *path == typed => {
                    files.stray_in(&file, self.open(&file, false).ok()?.text(), path, origin)?
                }
                _ => return None,
            };
            files.wants(&spot).then(|| (path.clone(), spot))
        })
    }

    fn not_removed(&self, path: &KeyPath, shown: &str, output: &mut Output) -> Result<(), Failure> {
        let node = self.before.exactly(path);
        match node.map(|it| Origin::new(&self.before.report.source_map, it.span)) {
            Some(origin) if !origin.is_default() => {
                Err(refusal(format!("{shown} comes from {origin}, and must be removed there")))
            }
            Some(_) if path.0.last().is_some_and(is_index) => {
                Err(refusal(format!("{shown} is an item of the default; set the whole list")))
            }
            _ => {
                output.out.line(format!("{shown} is not set"));
                for name in self.other_profiles_with(path) {
                    let hint =
                        format!("profile {name} sets it; add --profile {name} to remove that");
                    output.err.note("note", sanitise(&hint));
                }
                Ok(())
            }
        }
    }

    /// The profiles that are not active, and whose tables set `path`.
    fn other_profiles_with(&self, path: &KeyPath) -> Vec<String> {
        let mut names = Vec::new();
        for tried in self.before.report.files().iter().filter(|it| it.status == FileStatus::Read) {
            let Ok(document) = edit::Document::open(&tried.path) else { continue };
            let root = document.root();
            for (name, table) in root.get(PROFILE).into_iter().flat_map(|it| it.entries()) {
                let has_it =
                    self.plan.schema.path_in_file(table, &KeyPath::root(), path).1.is_some();
                if has_it && self.before.report.profile() != Some(name) {
                    names.push(name.to_owned());
                }
            }
        }
        names.sort();
        names.dedup();
        names
    }
}
