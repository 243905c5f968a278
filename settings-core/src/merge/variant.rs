//! Enums whose variants hold data: which variant wins, and which layers' keys are still its own.

use super::section::Hint;
use super::{Merger, Scope};
use crate::fault::{Fault, ProblemKind};
use crate::path::Segment;
use crate::schema::{Enum, Field};
use crate::text::Text;
use crate::value::{Data, Entry, KeyKind, Marks, Style, Value};

impl<'s> Merger<'s, '_> {
    /// A tagged enum becomes its tag and a flattened payload. Any other becomes a variant's name,
    /// or a table with that name as its one key.
    pub(super) fn variant(
        &mut self,
        choice: &'s Enum,
        inputs: Vec<Value>,
        scope: Scope<'s>,
        merged: &mut Value,
    ) -> Data {
        match &choice.tag {
            Some(tag) => self.tagged(choice, tag, inputs, scope, merged),
            None => self.keyed(choice, inputs, scope, merged),
        }
    }

    fn tagged(
        &mut self,
        choice: &'s Enum,
        tag: &'s Field,
        mut inputs: Vec<Value>,
        scope: Scope<'s>,
        merged: &mut Value,
    ) -> Data {
        let tag_scope = Scope { mends: &[], ..scope };
        let step = || Segment::Key(Text::Static(tag.name));
        let mut tags = Vec::with_capacity(inputs.len());
        for input in &mut inputs {
            let given = self.take_tag(choice, input);
            tags.push(self.merge_at(step(), &tag.shape, given, tag_scope));
        }
        // For each input that names a variant: its position, and the variant if it is one.
        let named: Vec<(usize, Option<usize>)> = (tags.iter().enumerate())
            .filter(|(_, tag)| !tag.is_absent())
            .map(|(position, tag)| (position, tag.as_str().and_then(|name| choice.find(name))))
            .collect();
        let mut winner = Value::from_stack(tags.into_iter().filter(|tag| !tag.is_absent()));
        if !self.wishes.history {
            winner.below = None;
        }
        let mut entries = vec![Entry::new(Text::Static(tag.name), winner)];
        let Some(&(_, Some(number))) = named.last() else { return Data::Table(entries) };
        let variant = &choice.variants[number];

        if let Some(changed) = named.iter().rposition(|&(_, other)| other != Some(number)) {
            let ((old_position, old), (new_position, _)) = (named[changed], named[changed + 1]);
            let new_layer = self.layer(&inputs[new_position]);
            // Layers between the two tags may have been written for either variant.
            for input in &mut inputs[old_position + 1..new_position] {
                if let (true, Data::Table(keys), Some(old)) =
                    (self.around.places.get(input.at).layer != new_layer, &mut input.data, old)
                {
                    let old = choice.variants[old].shape();
                    keys.retain(|entry| !old.claims(&entry.key) && !old.takes_any_key());
                }
            }
            inputs.drain(..=old_position);
            merged.marks.remove(Marks::PATCH);
        }
        if !variant.shape().takes_any_key() {
            inputs
                .iter_mut()
                .for_each(|input| self.drop_other_variants_keys(choice, number, input, scope));
        }
        let mut payload = self.merge_stack(variant.shape(), inputs, scope);
        if payload.is_absent() {
            payload = Value::empty_table();
        }
        entries.push(Entry::new(Text::Static(variant.name), payload).of_kind(KeyKind::Flattened));
        Data::Table(entries)
    }

    /// Takes the tag out of one input, and leaves a table of the rest. A variant's name alone is
    /// short for a table that holds only the tag.
    fn take_tag(&mut self, choice: &Enum, input: &mut Value) -> Value {
        let Data::Table(entries) = &mut input.data else {
            let table = input.with_data(Data::Table(Vec::new()));
            return std::mem::replace(input, table);
        };
        let mut tag = Value::absent();
        for mut entry in std::mem::take(entries) {
            if entry.kind == KeyKind::Flattened && choice.find(&entry.key).is_some() {
                // A picture of a typed default is laid out as a merged value is.
                entries.extend(entry.value.take_entries());
            } else if !choice.is_tag(&entry.key) {
                entries.push(entry);
            } else if tag.is_absent() {
                tag = entry.value;
            } else {
                let fault =
                    Fault::new(ProblemKind::Duplicate, "has its tag twice, under two spellings");
                self.report(fault.at(entry.key_at()).first_at(tag.at));
            }
        }
        tag
    }

    fn drop_other_variants_keys(
        &mut self,
        choice: &Enum,
        number: usize,
        input: &mut Value,
        scope: Scope<'s>,
    ) {
        let own = &choice.variants[number];
        let mut entries = input.take_entries();
        entries.retain(|entry| {
            let owner = choice.variants.iter().find(|variant| variant.shape().claims(&entry.key));
            let Some(owner) = owner.filter(|_| !own.shape().claims(&entry.key)) else {
                return true;
            };
            if !entry.value.is_blank() {
                let text = format!(
                    "it belongs to `{}`, and the variant here is `{}`",
                    owner.name, own.name
                );
                self.unknown_key(entry, input, scope, |_| Hint::Text(text));
            }
            false
        });
        input.data = Data::Table(entries);
    }

    fn keyed(
        &mut self,
        choice: &'s Enum,
        inputs: Vec<Value>,
        scope: Scope<'s>,
        merged: &mut Value,
    ) -> Data {
        let mut current: Option<(usize, Value)> = None;
        let mut payload = Value::absent();
        for mut input in inputs {
            let mut entries = input.take_entries();
            let name = match &entries[..] {
                [] => input.as_str(),
                [only] => Some(&*only.key),
                _ => None,
            };
            let Some(number) = name.and_then(|name| choice.find(name)) else {
                merged.at = input.at;
                return Data::broken(Fault::invalid(format!(
                    "expected a table with one key, {}",
                    choice.expected()
                )));
            };
            if let Some((_, previous)) = current.as_ref().filter(|(old, _)| *old != number) {
                let is_variable =
                    |it: &Value| self.around.places.get(it.at).site.variable().is_some();
                if is_variable(&input) && self.layer(previous) == self.layer(&input) {
                    let fault =
                        Fault::new(ProblemKind::Duplicate, "is set to two variants at once");
                    self.report(fault.at(input.at).first_at(previous.at));
                }
                payload = Value::absent();
                merged.marks.remove(Marks::PATCH);
            }
            entries.pop().into_iter().for_each(|entry| payload.cover(entry.value));
            current = Some((number, input));
        }
        let Some((number, _)) = current else { return Data::Absent };
        let variant = &choice.variants[number];
        let name = Text::Static(variant.name);
        let payload = self.merge_at(Segment::Key(name.clone()), variant.shape(), payload, scope);
        if !variant.is_unit() {
            return Data::Table(vec![Entry::new(name, payload)]);
        } else if !payload.is_table() {
            return Data::broken(Fault::invalid(format!(
                "the variant `{}` takes no value",
                variant.name
            )));
        } else if scope.is_secret() {
            merged.marks.add(Marks::SECRET);
        }
        Data::Scalar(name, Style::String)
    }
}
