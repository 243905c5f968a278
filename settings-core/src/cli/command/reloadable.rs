//! The values for `show --format`, in a form that loads to those values again.

use super::best_effort::Load;
use crate::format::write::Writer;
use crate::loader::{Plan, Purpose};
use crate::path::{KeyPath, Segment};
use crate::report::Report;
use crate::source::File;
use crate::span::Level;
use crate::value::{Data, Entry, KeyIndex, Value};

/// A tree as the program has it, and as the sources set it.
type Forms<'v> = [Option<&'v Value>; 2];

/// The tree to write, and the settings that would not load from it as they are now.
///
/// A value is written as the program has it, unless that reads as another, as with `parse_with` or
/// a list that is appended to its default. It is then written as its sources have it.
pub(super) fn tree(
    plan: &Plan,
    load: Load,
    writer: Writer,
    report: &Report,
) -> (Value, Vec<KeyPath>) {
    if writer.syntax.reader().is_err() {
        return (report.tree().clone(), Vec::new());
    }
    let as_set = |plan: &Plan| {
        let mut merged = plan.merge(Purpose::Tree);
        merged.tree.drop_unknown_keys();
        merged.tree.to_value()
    };
    let load_again = |tree: &Value| {
        let name = format!("shown.{:?}", writer.syntax);
        let file = File::embedded(name, writer.document(tree).ok()?);
        let mut alone =
            Plan { sources: Vec::new(), levels: vec![Level::Files].into(), ..plan.clone() };
        alone.add(Level::Files, std::sync::Arc::new(file));
        Some((load(&alone).ok()?.tree().clone(), as_set(&alone)))
    };
    let (set, mut tree, mut lost) = (as_set(plan), report.tree().clone(), Vec::new());
    for _ in 0..3 {
        let again = load_again(&tree);
        let again = [again.as_ref().map(|it| &it.0), again.as_ref().map(|it| &it.1)];
        lost.clear();
        let now = [Some(report.tree()), Some(&set)];
        let mended = mend(Some(&tree), now, again, &mut Vec::new(), &mut lost);
        if lost.is_empty() {
            break;
        }
        tree = mended.unwrap_or_else(Value::empty_table);
    }
    (tree, lost)
}

/// `written`, with the sources' form wherever it loads `again` as another value than it has now.
fn mend(
    written: Option<&Value>,
    [bound, set]: Forms<'_>,
    again: Forms<'_>,
    path: &mut Vec<Segment>,
    lost: &mut Vec<KeyPath>,
) -> Option<Value> {
    let is_hidden = |it: &Value| it.any(&mut |it| matches!(it.data, Data::Opaque));
    let given = set.and_then(without_defaults);
    // What a hook or a set's order makes of the same input may differ each time.
    if bound == again[0] && !bound.is_some_and(is_hidden)
        || again[0].is_some() && given == again[1].and_then(without_defaults)
    {
        return written.cloned();
    }
    let Some(table) = bound
        .filter(|it| !it.is_secret() && it.is_table() && again[0].is_some_and(Value::is_table))
    else {
        lost.push(KeyPath(path.clone()));
        return given.map(|it| mask_like(it, bound));
    };
    let mut tables = [written, bound, set, again[0], again[1]]
        .map(|it| (it.map_or(&[][..], Value::table_entries), KeyIndex::default()));
    let added =
        tables[3].0.iter().filter(|it| tables[1].1.find(table.table_entries(), &it.key).is_none());
    let entries: Vec<&Entry> = table.table_entries().iter().chain(added).collect();
    let entries = entries.into_iter().filter_map(|entry| {
        let [written, bound, set, again @ ..] = tables
            .each_mut()
            .map(|(all, index)| index.find(all, &entry.key).map(|at| &all[at].value));
        path.push(Segment::Key((&*crate::secrecy::mask_parts(entry.shown_key())).into()));
        let value = mend(written, [bound, set], again, path, lost);
        path.pop();
        Some(Entry { value: value?, key: entry.key.clone(), ..*entry })
    });
    Some(table.with_data(Data::Table(entries.collect())))
}

/// What sources gave of `value`. A load adds the rest again.
fn without_defaults(value: &Value) -> Option<Value> {
    let data = match &value.data {
        Data::List(items) => Data::List(items.iter().filter_map(without_defaults).collect()),
        Data::Table(entries) => {
            let entry = |it: &Entry| {
                Some(Entry { value: without_defaults(&it.value)?, key: it.key.clone(), ..*it })
            };
            Data::Table(entries.iter().filter_map(entry).collect())
        }
        data => data.clone(),
    };
    Some(value.with_data(data)).filter(|it| !it.span.is_default() || it.children().next().is_some())
}

/// `value`, with the secrets that binding has found in it.
fn mask_like(mut value: Value, bound: Option<&Value>) -> Value {
    match (&mut value.data, bound) {
        (Data::Table(entries), Some(table)) if table.is_table() && !table.is_secret() => {
            for entry in entries {
                entry.value = mask_like(
                    entry.value.take(),
                    table.get(&entry.key).or(Some(&Value::null().secret())),
                );
            }
        }
        _ if bound.is_some_and(|it| it.any(&mut Value::is_secret)) => value.conceal(),
        _ => {}
    }
    value
}
