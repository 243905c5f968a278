//! Lists, which are replaced, appended to or patched; and maps, which merge by key.

use std::collections::{HashMap, HashSet};

use super::{Merger, Scope, sets_something};
use crate::fault::Fault;
use crate::path::{Segment, list_index};
use crate::schema::{Secrecy, Shape, Strategy};
use crate::spelling;
use crate::text::Text;
use crate::value::{Data, Entry, KeyIndex, KeyKind, Marks, Value};

/// Whether this is a table whose keys are all positions in a list.
pub(super) fn is_patch(value: &Value) -> bool {
    let entries = value.table_entries();
    !entries.is_empty() && entries.iter().all(|entry| list_index(&entry.key).is_some())
}

/// Whether the inputs for a value of no type make a list.
pub(super) fn is_list(inputs: &[Value]) -> bool {
    let is_indexed = |it: &Value| is_patch(it) && it.table_entries()[0].kind == KeyKind::Index;
    inputs.first().is_some_and(|lowest| lowest.as_list().is_some()) || inputs.iter().all(is_indexed)
}

impl<'s> Merger<'s, '_> {
    pub(super) fn list(
        &mut self,
        item: &'s Shape,
        inputs: Vec<Value>,
        strategy: Strategy,
        scope: Scope<'s>,
        marks: &mut Marks,
    ) -> Data {
        let mut items: Vec<Value> = Vec::new();
        let mut patches = Vec::new();
        for input in inputs {
            match input.data {
                Data::Table(entries) => patches.extend(entries),
                Data::List(more) if items.is_empty() && patches.is_empty() => items = more,
                Data::List(more) => {
                    self.patch(&mut items, std::mem::take(&mut patches));
                    items.extend(more);
                }
                _ => {}
            }
        }
        self.patch(&mut items, patches);
        for (index, node) in items.iter_mut().enumerate() {
            let at = node.at;
            *node = self.merge_at(Segment::Index(index), item, node.take(), scope);
            if node.is_absent() {
                node.at = at;
            }
        }
        if strategy == Strategy::Unique {
            marks.add(Marks::UNIQUE);
            drop_repeats(&mut items);
        }
        Data::List(items)
    }

    /// Puts each patch on its item, or after the last one.
    fn patch(&mut self, items: &mut Vec<Value>, patches: Vec<Entry>) {
        let mut order: Vec<(usize, usize)> =
            patches.iter().map(|it| list_index(&it.key).unwrap_or(usize::MAX)).zip(0..).collect();
        order.sort_unstable();
        let mut patches = patches;
        for (index, number) in order {
            let value = patches[number].value.take();
            let length = items.len();
            if let Some(item) = items.get_mut(index) {
                item.cover(value);
            } else if value.is_blank() {
                // An empty variable adds no item.
            } else if index == length {
                items.push(value);
            } else {
                let message = format!("item {index} is set, but item {length} is not");
                return self.report(
                    Fault::invalid(message)
                        .hint("number the items from 0, with no gap")
                        .at(value.at),
                );
            }
        }
    }

    pub(super) fn map(
        &mut self,
        item: &'s Shape,
        mut inputs: Vec<Value>,
        scope: Scope<'s>,
        hides_keys: bool,
    ) -> Data {
        let is_loose = |entry: &Entry| entry.kind == KeyKind::Loose;
        let mut entries = match &mut inputs[..] {
            [only] if !only.table_entries().iter().any(is_loose) => only.take_entries(),
            _ => by_key(inputs),
        };
        entries.retain_mut(|entry| {
            let is_named_secret =
                scope.secrecy != Secrecy::Public && spelling::names_a_secret(&entry.key);
            let scope =
                if is_named_secret { Scope { secrecy: Secrecy::Secret, ..scope } } else { scope };
            let is_null =
                |node: &Value| node.is_null() && node.history().iter().all(Value::is_null);
            let is_unset = is_null(&entry.value)
                || is_loose(entry) && entry.value.history().is_empty() && entry.value.is_blank();
            entry.value = self.merge_at(entry.segment(hides_keys), item, entry.value.take(), scope);
            entry.kind = KeyKind::Exact;
            // What counts as not set makes no entry, even if defaults could fill one.
            !(entry.value.is_absent()
                || is_unset && entry.value.is_table() && !sets_something(&entry.value))
        });
        Data::Table(entries)
    }
}

/// One entry for each key of the tables, with each table's value on top of the last.
fn by_key(mut inputs: Vec<Value>) -> Vec<Entry> {
    let all = || inputs.iter().flat_map(Value::table_entries);
    // A key from a variable takes the spelling of one that is there in another case or, since a
    // shell cannot export a dash or a dot, with those for its underscores.
    let mut spellings: HashMap<String, Text> = HashMap::new();
    let mut exact: HashSet<Text> = HashSet::new();
    if all().any(|entry| entry.kind == KeyKind::Loose) {
        let written = || all().filter(|entry| entry.kind != KeyKind::Loose);
        for entry in written() {
            let known =
                spellings.entry(entry.key.to_lowercase()).or_insert_with(|| entry.key.clone());
            if *known != entry.key {
                exact.insert(entry.key.clone());
            }
        }
        for entry in written().filter(|entry| entry.key.contains(['-', '.'])) {
            let exportable = entry.key.to_lowercase().replace(['-', '.'], "_");
            spellings.entry(exportable).or_insert_with(|| entry.key.clone());
        }
    }
    let mut entries: Vec<Entry> = Vec::new();
    let mut index = KeyIndex::default();
    for mut entry in inputs.iter_mut().flat_map(Value::take_entries) {
        if entry.kind == KeyKind::Loose && !exact.contains(&entry.key) {
            let spelling = spellings.entry(entry.key.to_lowercase()).or_insert_with_key(|lower| {
                if entry.key.contains(char::is_lowercase) {
                    entry.key.clone()
                } else {
                    lower.as_str().into()
                }
            });
            entry.key = spelling.clone();
        }
        match index.find(&entries, &entry.key) {
            Some(found) => {
                entries[found].offset = entry.offset;
                entries[found].value.cover(entry.value);
            }
            None => entries.push(entry),
        }
    }
    entries
}

/// Keeps the first of equal items. A typed default's items all stay, as the binder counts on.
pub(super) fn drop_repeats(items: &mut Vec<Value>) {
    let mut seen = HashSet::new();
    items.retain(|item| {
        let mut text = String::new();
        !fingerprint(item, &mut text)
            || seen.insert(text)
            || item.marks.has(Marks::TYPED | Marks::PATCH)
    });
}

/// Writes text that is equal for equal values. False if the value cannot be compared.
fn fingerprint(value: &Value, out: &mut String) -> bool {
    let mut entries: Vec<&Entry> =
        value.table_entries().iter().filter(|it| it.kind != KeyKind::Unknown).collect();
    entries.sort_by_key(|entry| &*entry.key);
    out.push('(');
    let is_comparable = match &value.data {
        Data::Absent | Data::Null => true,
        Data::Scalar(text, _) => {
            out.push_str(&format!("{:?}", &**text));
            true
        }
        Data::List(items) => items.iter().all(|item| fingerprint(item, out)),
        Data::Table(_) => entries.iter().all(|entry| {
            out.push_str(&format!("{:?}", &*entry.key));
            fingerprint(&entry.value, out)
        }),
        Data::Opaque | Data::Broken(_) | Data::Pending(_) => false,
    };
    out.push(')');
    is_comparable
}
