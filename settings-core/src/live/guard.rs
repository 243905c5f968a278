//! Keeps the last good value when what had contents is empty or gone.
//!
//! Such a load would succeed, with defaults in place of all that was lost. It is far more likely to
//! have come in the middle of a deployment, a save or an accident.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::changes::prefixes;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::path::Segment;
use crate::source::seen::{Found, Role, SecretFile, Seen, Supply, is_blank, is_filler};
use crate::source::{Gathered, Volumes, real_path};

/// What `before` had and `now` lacks. Only the file that is being `saved` may lose its contents.
pub(super) fn losses(before: &Gathered, now: &Gathered, saved: Option<&Path>) -> Vec<Diagnostic> {
    let has = now.seen.as_deref().unwrap_or_default();
    let mut had = guarded(before, has);
    let unsaved = has.iter().filter(|it| saved.is_none_or(|saved| real_path(&it.path) != saved));
    // A source or a folder may well have nothing for another profile.
    let is_same_profile = before.profile == now.profile;
    let mut found = emptied_files(&had, unsaved.clone());
    if found.is_empty() {
        found = lost_roots(&had, unsaved);
    }
    if found.is_empty() {
        // Files that are still there, and that this profile does not read, are not lost.
        had.retain(|it| is_same_profile || !it.path.is_file());
        found = vanished_secrets(&had, has);
        found.extend(emptied_folders(&had, has));
    }
    if is_same_profile {
        found.extend(orphaned_overlays(before.seen.as_deref().unwrap_or_default(), has));
    }
    found.extend(emptied_sources(&before.supplies, &now.supplies, is_same_profile));
    found
}

/// As [`losses`], for files alone. `now` may be of only some of the sources.
pub(super) fn lost_files(before: &Gathered, now: &[Seen]) -> Vec<Diagnostic> {
    emptied_files(&guarded(before, now), now.iter())
}

/// Kubernetes swaps in a volume's files all at once, so what is missing there then is meant to be,
/// provided that the volume is still read.
fn guarded<'a>(before: &'a Gathered, now: &[Seen]) -> Vec<&'a Seen> {
    let mut still_read = Vec::from_iter(now.iter().filter_map(|it| it.revision.as_ref()));
    still_read.dedup();
    let mut volumes = Volumes::default();
    let mut is_swapped = |seen: &Seen| {
        let revision = seen
            .revision
            .as_ref()
            .filter(|old| still_read.iter().any(|it| it.is_of_same_volume(old)));
        revision.is_some_and(|it| {
            volumes.locate_folder(&seen.path).is_some_and(|inside| it.is_replaced(&inside))
        })
    };
    before.seen.iter().flatten().filter(|it| !is_swapped(it)).collect()
}

/// `None` for what is not there.
fn has_contents(seen: &Seen) -> Option<bool> {
    match &seen.found {
        Found::File(bytes) if matches!(seen.role, Role::Secret(_) | Role::NamedSecret) => {
            bytes.as_deref().map(|it| !it.iter().all(is_filler))
        }
        Found::File(bytes) => bytes.as_deref().map(|it| !is_blank(it)),
        Found::Folder(names) => names.as_ref().map(|it| !it.is_empty()),
    }
}

fn loss(subject: impl std::fmt::Display, is_there: bool) -> Diagnostic {
    let what = if is_there { "is empty now" } else { "has gone" };
    Diagnostic::new(ProblemKind::Source, format!("{subject} {what}"))
}

fn emptied_files<'a>(before: &[&Seen], now: impl Iterator<Item = &'a Seen>) -> Vec<Diagnostic> {
    let mut full: HashSet<&Path> =
        before.iter().filter(|it| has_contents(it) == Some(true)).map(|it| &*it.name).collect();
    let diagnostic = |seen: &Seen| {
        loss(seen.name.display(), has_contents(seen).is_some()).hint(
            "if that is meant, restart the program; a settings file may also be left with only a comment",
        )
    };
    let has_left_its_folder =
        |it: &Seen| matches!(it.role, Role::DropIn(_)) && has_contents(it).is_none();
    now.filter(|it| {
        has_contents(it) != Some(true) && !has_left_its_folder(it) && full.remove(&*it.name)
    })
    .map(diagnostic)
    .collect()
}

/// Optional files that are still there, without the one table of theirs that is read.
fn lost_roots<'a>(before: &[&Seen], now: impl Iterator<Item = &'a Seen>) -> Vec<Diagnostic> {
    let had: HashSet<(&Path, &str)> = before
        .iter()
        .filter_map(|it| match &it.root {
            Some((table, true)) => Some((&*it.name, &**table)),
            _ => None,
        })
        .collect();
    let diagnostic = |seen: &Seen| match &seen.root {
        Some((table, false)) if had.contains(&(&*seen.name, &**table)) => {
            let loss = loss(format!("the table `{table}` of {}", seen.name.display()), false);
            Some(loss.hint("if that is meant, restart the program, or leave an empty table"))
        }
        _ => None,
    };
    now.filter_map(diagnostic).collect()
}

/// Drop-ins may come and go, as long as one is left.
fn emptied_folders<'a>(
    before: &'a [&'a Seen],
    now: &'a [Seen],
) -> impl Iterator<Item = Diagnostic> {
    fn folder(seen: &Seen) -> Option<&Path> {
        if let Role::DropIn(folder) = &seen.role { Some(folder) } else { None }
    }
    let mut done = HashSet::<&Path>::from_iter(
        now.iter().filter(|it| has_contents(it) == Some(true)).filter_map(folder),
    );
    // One that is still there has been emptied by a save, or it would have been reported.
    let is_lost = |it: &&&Seen| has_contents(it) == Some(true) && !it.path.is_file();
    let had = before.iter().filter(is_lost).filter_map(|it| folder(it));
    had.filter(move |it| done.insert(it)).map(|it| {
        Diagnostic::new(
            ProblemKind::Source,
            format!("{} has no settings file any more", it.display()),
        )
        .hint("if that is meant, restart the program, or leave a file that holds only a comment")
    })
}

/// Where profiles are not declared, `1.dev.toml` is known for another profile's overlay only by the
/// `1.toml` beside it. So these are drop-ins that were there before, and were passed over.
fn orphaned_overlays(before: &[Seen], now: &[Seen]) -> Vec<Diagnostic> {
    let tried: HashSet<&Path> = before.iter().map(|it| &*it.name).collect();
    let was_listed = |file: &Path| {
        before.iter().any(|it| match &it.found {
            Found::Folder(Some(names)) if file.parent() == Some(&it.name) => {
                names.iter().any(|name| file.file_name() == Some(name))
            }
            _ => false,
        })
    };
    let is_orphan = |it: &&Seen| {
        matches!(it.role, Role::DropIn(_))
            && has_contents(it) == Some(true)
            && !tried.contains(&*it.name)
            && it.name.file_stem().is_some_and(|stem| Path::new(stem).extension().is_some())
            && was_listed(&it.name)
    };
    let diagnostic = |seen: &Seen| {
        let message = format!(
            "{} was another profile's overlay, and the file under it has gone",
            seen.name.display()
        );
        Diagnostic::new(ProblemKind::Source, message)
            .hint("remove it too, or declare the `profiles`")
    };
    now.iter().filter(is_orphan).map(diagnostic).collect()
}

/// A map's entries may come and go, but a credential must not fall back to its default unnoticed.
fn vanished_secrets(before: &[&Seen], now: &[Seen]) -> Vec<Diagnostic> {
    fn secret(seen: &Seen) -> Option<&SecretFile> {
        if let Role::Secret(file) = &seen.role { Some(file) } else { None }
    }
    let supplied: HashSet<(&str, &[Segment])> =
        (now.iter().filter(|it| has_contents(it) != Some(false)).filter_map(secret))
            .flat_map(|file| prefixes(&file.setting.0).map(|it| (&*file.source, it)))
            .collect();
    let diagnostic = |seen: &&Seen| {
        let SecretFile { source, folder, setting, map_keys, is_in_subfolder } = secret(seen)?;
        let has =
            |length: usize| length == 0 || supplied.contains(&(&**source, &setting.0[..length]));
        // A map with a folder of its own may not lose its last entry.
        let has_left_its_map =
            map_keys.iter().any(|&at| !has(at + 1) && (has(at) || !is_in_subfolder));
        (!has(setting.0.len()) && !has_left_its_map).then(|| {
            // A map's keys may be secret.
            let shown = &setting.0[..map_keys.first().copied().unwrap_or(setting.0.len())];
            let subject = if map_keys.is_empty() {
                seen.name.display().to_string()
            } else {
                format!("a file in {}", folder.display())
            };
            loss(subject, false).hint("if that is meant, restart the program").path(shown)
        })
    };
    before.iter().filter(|it| has_contents(it) == Some(true)).filter_map(diagnostic).collect()
}

/// A source that gives nothing any more, or the parts of one that it gives empty.
fn emptied_sources(before: &[Supply], now: &[Supply], is_same_profile: bool) -> Vec<Diagnostic> {
    // Two sources may have one name, such as URLs that differ in their queries.
    let mut earlier: HashMap<&str, Vec<&Supply>> = HashMap::new();
    before.iter().rev().for_each(|it| earlier.entry(&it.source).or_default().push(it));
    let mut found = Vec::new();
    for supply in now {
        let Some(old) = earlier.get_mut(&*supply.source).and_then(Vec::pop) else { continue };
        let (had, has) = (full_parts(old), full_parts(supply));
        if is_same_profile && has.is_empty() && !had.is_empty() {
            found.push(loss(&supply.source, supply.parts.iter().any(|it| it.1.is_some())));
        } else {
            let lost =
                supply.parts.iter().filter(|it| had.contains(&*it.0) && !has.contains(&*it.0));
            found.extend(lost.map(|it| loss(&it.0, it.1.is_some())));
        }
    }
    found.into_iter().map(|it| it.hint("if that is meant, restart the program")).collect()
}

fn full_parts(supply: &Supply) -> HashSet<&str> {
    supply.parts.iter().filter(|it| it.1 == Some(true)).map(|it| &*it.0).collect()
}
