//! Checks that an edit did to the merged settings what was asked, and no more.

use super::spot::{Spot, is_index, prefix, refusal};
use crate::cli::command::best_effort::BestEffort;
use crate::cli::command::output::Failure;
use crate::edit;
use crate::path::{KeyPath, Segment};
use crate::report::Origin;
use crate::schema::Schema;
use crate::value::Value;

/// `value` and all inside it, each with its path, outermost first.
pub(super) fn nodes<'v>(path: &KeyPath, value: &'v Value) -> Vec<(KeyPath, &'v Value)> {
    let items = value.as_list().unwrap_or_default().iter().enumerate();
    let items = items.flat_map(|(index, item)| nodes(&path.clone().index(index), item));
    let entries = value.entries().flat_map(|(key, it)| nodes(&path.clone().key(key), it));
    std::iter::once((path.clone(), value)).chain(items).chain(entries).collect()
}

/// Refuses a value that the program would not see at `path`. Gives the source that hides it, if
/// one does.
pub(super) fn arrives(
    after: &BestEffort,
    path: &KeyPath,
    value: &Value,
    spot: &Spot,
    asked: &KeyPath,
) -> Result<Option<Origin>, Failure> {
    let Some(node) = after.exactly(path).filter(|node| !node.span.is_default()) else {
        // These count as not set, which is what they are for.
        if value.is_null() || path != asked && value.children().next().is_none() && value.is_table()
        {
            return Ok(None);
        }
        return Err(refusal(format!("the program would not read {asked} from {}", spot.file.name)));
    };
    let origin = Origin::new(&after.report.source_map, node.span);
    let is_own = origin.file().is_some_and(|it| spot.file.is(it));
    Ok((!is_own || origin.variable() != spot.variable()).then_some(origin))
}

/// Refuses an edit by which a value outside the `changed` paths is lost, or gives way to another.
/// `old` is the tree to compare with. A value that follows a reference may change.
pub(super) fn spares_the_rest(
    schema: &Schema,
    (old, before): (&Value, &BestEffort),
    after: &BestEffort,
    scope: &KeyPath,
    changed: &[KeyPath],
) -> Result<(), Failure> {
    let free: Vec<KeyPath> = changed.iter().map(|path| reach(schema, before, path)).collect();
    let lists: Vec<KeyPath> = changed.iter().filter_map(outermost_list).collect();
    let source = |loaded: &BestEffort, node: &Value| {
        let origin = Origin::new(&loaded.report.source_map, node.span);
        (origin.level(), origin.file().map(ToOwned::to_owned))
    };
    let is_harmed = |(path, was): &(KeyPath, &Value)| {
        if was.style().is_none()
            || free.iter().any(|it| path.starts_with(it) || it.starts_with(path))
        {
            return false;
        }
        let Some(now) = after.exactly(path) else { return true };
        let is_in_list = !scope.is_root() || lists.iter().any(|list| path.starts_with(list));
        // A default may be another each time, and a broken value is reported as a problem.
        let counts = !(was.span.is_default() && now.span.is_default()) && now.defect().is_none();
        counts && now != *was && (is_in_list || source(before, was) != source(after, now))
    };
    let all = edit::at(old, &scope.0).map(|it| nodes(scope, it)).unwrap_or_default();
    let Some((path, _)) = all.into_iter().find(is_harmed) else { return Ok(()) };
    let first = changed.first().unwrap_or(scope);
    let whole = prefix(&path, path.0.iter().zip(&first.0).take_while(|(a, b)| a == b).count());
    // The keys of a secret table are secret.
    let other = match before.exactly(&whole).is_some_and(Value::is_secret) {
        true => "another value".to_owned(),
        false => path.to_string(),
    };
    let mend = match whole.is_root() {
        true => "make the change in an editor".to_owned(),
        false => format!("set the whole of {whole}, or name the file that has it with --file"),
    };
    Err(refusal(format!("that would change {other} too; {mend}")))
}

pub(super) fn outermost_list(path: &KeyPath) -> Option<KeyPath> {
    Some(prefix(path, path.0.iter().position(is_index)?))
}

/// What an edit at `path` may change: a whole enum, if it chooses the variant.
fn reach(schema: &Schema, before: &BestEffort, path: &KeyPath) -> KeyPath {
    let Ok(setting) = schema.find(path) else { return path.clone() };
    let chooser = setting
        .lineage()
        .filter(|it| it.is_tag() || it.is_variant() && before.exactly(it.path()).is_none());
    chooser.last().and_then(|it| it.parent()).map_or(path, |it| it.path()).clone()
}

/// `path` with a position wherever it has a number for an item of a list.
pub(super) fn with_positions(loaded: &BestEffort, path: &KeyPath) -> KeyPath {
    let mut exact = KeyPath::root();
    for step in &path.0 {
        let is_list = loaded.exactly(&exact).is_some_and(|it| it.as_list().is_some());
        exact.0.push(match step {
            Segment::Key(key) if is_list => {
                crate::path::list_index(key).map_or(step.clone(), Segment::Index)
            }
            _ => step.clone(),
        });
    }
    exact
}
