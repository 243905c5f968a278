//! Sections: each layer's keys go to the fields that they name.

use super::{Merger, Scope, sets_something};
use crate::fault::{Fault, ProblemKind};
use crate::path::{KeyPath, Segment};
use crate::schema::{Field, Secrecy, Section, Shape, Unknown};
use crate::secret::MASK;
use crate::spelling;
use crate::text::Text;
use crate::value::{Data, Entry, KeyKind, Marks, Value};

impl<'s> Merger<'s, '_> {
    pub(super) fn section(
        &mut self,
        section: &'s Section,
        inputs: Vec<Value>,
        scope: Scope<'s>,
    ) -> Data {
        let slot = |field: &Field| {
            let kind = if field.flatten { KeyKind::Flattened } else { KeyKind::Exact };
            Entry::new(Text::Static(field.name), Value::absent()).of_kind(kind)
        };
        let mut slots: Vec<Entry> = section.fields.iter().map(slot).collect();
        let has_parent_default =
            inputs.first().is_some_and(|lowest| lowest.marks.has(Marks::TYPED));
        if let Some(picture) = section.default.filter(|_| !has_parent_default) {
            let defaults = self.picture(picture()).take_entries();
            for ((slot, default), field) in slots.iter_mut().zip(defaults).zip(&section.fields) {
                if !field.has_default {
                    slot.value = default.value;
                }
            }
        }

        // For each slot, the last input that gave it a key, counting from 1.
        let mut givers = vec![0; slots.len()];
        let mut unknown = Vec::new();
        for (mut input, number) in inputs.into_iter().zip(1_usize..) {
            let mut next = 0;
            for entry in input.take_entries() {
                let found = find(section, &entry, next)
                    .filter(|&it| !(section.fields[it].flatten && self.is_schema_key(&entry)));
                let Some(index) = found else {
                    self.unknown_key(&entry, &input, scope, |key| suggestion(section, key));
                    unknown.extend(self.wishes.unknown_keys.then_some(entry));
                    continue;
                };
                // It has come inside the JSON of a variable for something that holds it.
                if section.fields[index].no_env
                    && self.around.places.get(entry.value.at).site.variable().is_some()
                {
                    let hint = Hint::Text("it cannot be set by a variable".to_owned());
                    self.unknown_key(&entry, &input, scope, |_| hint);
                    continue;
                }
                next = index + 1;
                let is_repeat = std::mem::replace(&mut givers[index], number) == number;
                let slot = &mut slots[index];
                if slot.kind == KeyKind::Flattened && entry.kind != KeyKind::Flattened {
                    if !is_repeat {
                        slot.value.cover(input.outline());
                    }
                    if let Data::Table(entries) = &mut slot.value.data {
                        entries.push(entry);
                    }
                    continue;
                } else if is_repeat {
                    let fault =
                        Fault::new(ProblemKind::Duplicate, "is set twice, under two spellings");
                    let first = slot.value.at.with_offset(slot.offset);
                    self.path.push(Segment::Key(slot.key.clone()));
                    self.report(
                        fault.hint("remove one of them").at(entry.key_at()).first_at(first),
                    );
                    self.path.pop();
                }
                slot.offset = entry.offset;
                slot.value.cover(entry.value);
            }
        }

        let scope = Scope { mends: &[], is_untyped: false, ..scope };
        for (slot, field) in slots.iter_mut().zip(&section.fields) {
            slot.value = self.field(field, slot.value.take(), scope);
        }
        if !unknown.is_empty() {
            slots.extend(self.unknown_entries(unknown, scope));
        }
        Data::Table(slots)
    }

    /// Whether this is the key by which editors find a file's JSON Schema.
    fn is_schema_key(&self, entry: &Entry) -> bool {
        self.path.is_empty() && &*entry.key == "$schema"
    }

    fn field(&mut self, field: &'s Field, mut node: Value, scope: Scope<'s>) -> Value {
        let shape = &field.shape;
        let depth = self.path.len();
        if !field.flatten {
            self.path.push(Segment::Key(Text::Static(field.name)));
        } else if node.is_absent() && !shape.optional && shape.default.is_none() {
            node = Value::empty_table();
        }
        let merged = self.merge(shape, node, scope);
        if let Some(why) = field.deprecated.filter(|_| sets_something(&merged)) {
            let message =
                if why.is_empty() { "deprecated".to_owned() } else { format!("deprecated: {why}") };
            self.report(Fault::new(ProblemKind::Deprecated, message).at(merged.at).warning());
        }
        self.path.truncate(depth);
        merged
    }

    fn unknown_entries(
        &mut self,
        entries: Vec<Entry>,
        scope: Scope<'s>,
    ) -> impl Iterator<Item = Entry> + use<> {
        // Two layers may give one key, so each entry is an input of its own.
        let inputs = entries.into_iter().map(|entry| {
            Value::absent().placed(entry.value.at).with_data(Data::Table(vec![entry]))
        });
        let secrecy =
            if scope.secrecy == Secrecy::Public { Secrecy::ByName } else { scope.secrecy };
        let scope = Scope { is_untyped: true, secrecy, ..scope };
        let merged =
            Value::new(self.map(Shape::any(), inputs.collect(), scope, false)).take_entries();
        merged.into_iter().map(|entry| entry.of_kind(KeyKind::Unknown))
    }

    /// Reports a key of `table` that no field takes. `hint` gives what to say of a key.
    pub(super) fn unknown_key(
        &mut self,
        entry: &Entry,
        table: &Value,
        scope: Scope<'s>,
        hint: impl FnOnce(&str) -> Hint,
    ) {
        let policy = self.wishes.unknown.or(scope.policy.unknown).unwrap_or_default();
        // `x-` keys are the custom for holding YAML anchors.
        let is_reserved =
            self.is_schema_key(entry) || self.path.is_empty() && entry.key.starts_with("x-");
        if policy == Unknown::Ignore || is_reserved || entry.value.marks.has(Marks::TYPED) {
            return;
        }
        self.unknown_keys += 1;
        let parent = KeyPath(self.path.clone());
        let path = parent.clone().key(if table.is_secret() { MASK } else { &entry.key });
        let mut fault =
            Fault::new(ProblemKind::Unknown, format!("{path} is not a setting")).at(entry.key_at());
        fault.hint =
            match (self.unknown_keys <= spelling::MAX_SUGGESTIONS).then(|| hint(&entry.key)) {
                Some(Hint::Nearest(name)) => Some(format!("did you mean {}?", parent.key(name))),
                Some(Hint::Text(text)) => Some(text),
                Some(Hint::None) | None => None,
            };
        (fault.path, fault.is_warning) = (path, policy == Unknown::Warn);
        self.faults.push(fault);
    }
}

pub(super) enum Hint {
    None,
    Nearest(&'static str),
    Text(String),
}

/// The field for an entry. Files mostly list keys as the struct does, so `next` is tried first.
fn find(section: &Section, entry: &Entry, next: usize) -> Option<usize> {
    let is_flattened = entry.kind == KeyKind::Flattened;
    let is_it = |field: &Field| field.flatten == is_flattened && field.name == &*entry.key;
    if section.fields.get(next).is_some_and(is_it) {
        Some(next)
    } else if is_flattened {
        section.fields.iter().position(is_it)
    } else {
        section.find(&entry.key)
    }
}

fn suggestion(section: &Section, key: &str) -> Hint {
    let fields = section.keyed_fields();
    // `db.host` as one key, in a format whose dots do not nest.
    if let Some((head, _)) = key.split_once('.')
        && let Some(field) =
            fields.iter().find(|it| spelling::same(it.name, head) && !it.shape.is_leaf())
    {
        return Hint::Text(format!(
            "a dot in a key does not nest here; put it in the table `{}`",
            field.name
        ));
    }
    spelling::nearest(key, fields, |field| field.name)
        .map_or(Hint::None, |field| Hint::Nearest(field.name))
}
