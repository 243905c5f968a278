//! Keeps the last good value when what had contents is empty or gone.
//!
//! Such a load would succeed, with defaults in place of all that was lost. It is far more likely to
//! have come in the middle of a deployment, a save or an accident.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::path::KeyPath;
use crate::source::seen::{Found, Seen, Supply, is_blank};
use crate::source::{Gathered, real_path};

/// What `before` had and `now` lacks. Only the file that is being `saved` may lose its contents.
pub(super) fn losses(before: &Gathered, now: &Gathered, saved: Option<&Path>) -> Vec<Diagnostic> {
    let [had, has] = [before, now].map(|it| it.seen.as_deref().unwrap_or_default());
    // Kubernetes swaps in a volume's files all at once, so what is missing then is meant to be.
    let had = Vec::from_iter(
        had.iter().filter(|it| !it.revision.as_ref().is_some_and(|it| it.is_replaced())),
    );
    let unsaved = has.iter().filter(|it| saved.is_none_or(|saved| real_path(&it.path) != saved));
    let mut found = emptied_files(&had, unsaved);
    if found.is_empty() {
        found = vanished_secrets(&had, has);
    }
    // A source may well have nothing for another profile.
    if before.profile == now.profile {
        found.extend(emptied_sources(&before.supplies, &now.supplies));
    }
    found
}

fn loss(subject: impl std::fmt::Display, is_there: bool) -> Diagnostic {
    let what = if is_there { "is empty now" } else { "has gone" };
    Diagnostic::new(ProblemKind::Source, format!("{subject} {what}"))
}

fn emptied_files<'a>(before: &[&Seen], now: impl Iterator<Item = &'a Seen>) -> Vec<Diagnostic> {
    // `None` for what is not there.
    let has_contents = |seen: &Seen| match &seen.found {
        Found::File(bytes) => bytes.as_deref().map(|it| !is_blank(it)),
        Found::Folder(names) => names.as_ref().map(|it| !it.is_empty()),
    };
    let mut full: HashSet<&Path> =
        before.iter().filter(|it| has_contents(it) == Some(true)).map(|it| &*it.name).collect();
    let diagnostic = |seen: &Seen| {
        loss(seen.name.display(), has_contents(seen).is_some()).hint(
            "if that is meant, restart the program, or leave a file that holds only a comment",
        )
    };
    now.filter(|it| has_contents(it) != Some(true) && full.remove(&*it.name))
        .map(diagnostic)
        .collect()
}

/// A folder's files may come and go, but a credential must not fall back to its default unnoticed.
fn vanished_secrets(before: &[&Seen], now: &[Seen]) -> Vec<Diagnostic> {
    let supplied: HashSet<&KeyPath> = now.iter().filter_map(|it| it.setting.as_ref()).collect();
    let diagnostic = |(seen, setting): (&&Seen, &KeyPath)| {
        loss(seen.name.display(), false)
            .hint("if that is meant, restart the program")
            .path(&setting.0)
    };
    let settings = before.iter().filter_map(|seen| Some((seen, seen.setting.as_ref()?)));
    settings.filter(|(_, setting)| !supplied.contains(setting)).map(diagnostic).collect()
}

/// A source that gives nothing any more, or the parts of one that it gives empty.
fn emptied_sources(before: &[Supply], now: &[Supply]) -> Vec<Diagnostic> {
    // Two sources may have one name, such as URLs that differ in their queries.
    let mut earlier: HashMap<&str, Vec<&Supply>> = HashMap::new();
    before.iter().rev().for_each(|it| earlier.entry(&it.source).or_default().push(it));
    let mut found = Vec::new();
    for supply in now {
        let Some(old) = earlier.get_mut(&*supply.source).and_then(Vec::pop) else { continue };
        let (had, has) = (full_parts(old), full_parts(supply));
        if has.is_empty() && !had.is_empty() {
            found.push(loss(&supply.source, !supply.parts.is_empty()));
        } else {
            let lost =
                supply.parts.iter().filter(|it| had.contains(&*it.0) && !has.contains(&*it.0));
            found.extend(lost.map(|it| loss(&it.0, true)));
        }
    }
    found.into_iter().map(|it| it.hint("if that is meant, restart the program")).collect()
}

fn full_parts(supply: &Supply) -> HashSet<&str> {
    supply.parts.iter().filter(|it| it.1).map(|it| &*it.0).collect()
}
