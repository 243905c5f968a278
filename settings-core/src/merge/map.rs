//! Maps, which merge by key. Each key is made canonical for its type before it is compared.

use std::collections::{HashMap, HashSet};

use super::merger::{Merger, Scope};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{DEFAULTS, Input, Key, KeyKind, Raw, Stack};
use crate::node::{Content, Node, Pair};
use crate::schema::{Identify, Kind, Shape, Transforms};
use crate::secrecy::Secrecy;
use crate::spelling::Keys;
use crate::text::Text;
use crate::value::scalar::{Integer, boolean};
use crate::value::{KeyIndex, Style, Value};

/// What the layers gave under one key.
struct Slot {
    /// Equal for all spellings of the key.
    identity: Text,
    /// The key, and the typed default's value under it.
    pair: Pair,
    stack: Stack,
    /// The last table that had the key.
    table: Option<u32>,
    /// The highest layer that wrote a table under the key, which makes an entry even if it is empty.
    named_by: u32,
}

impl AsRef<Text> for Slot {
    fn as_ref(&self) -> &Text {
        &self.identity
    }
}

impl<'s> Merger<'s, '_> {
    pub(super) fn map(
        &mut self,
        (map, item): (&'s Shape, &'s Shape),
        inputs: Vec<Input>,
        default: Option<Content>,
        scope: Scope,
        hides_keys: bool,
    ) -> Content {
        let key_shape = map.key.as_ref().map(|key| &**key.shape);
        let is_text =
            |it: &&Shape| matches!(it.kind, Kind::Text) && it.transforms == Transforms::NONE;
        let typed = key_shape.filter(|it| !is_text(it) && it.is_leaf());
        let keys = if key_shape.is_some_and(|it| matches!(it.kind, Kind::Text)) {
            Keys::Exact
        } else {
            Keys::Untyped
        };
        let secrecy = key_shape.map_or(Secrecy::ByName, |it| it.secrecy);
        let secrecy =
            if hides_keys || secrecy.is_secret() { Secrecy::Secret } else { Secrecy::ByName };
        let mut identify = map
            .key
            .as_ref()
            .filter(|_| typed.is_some())
            .and_then(|it| it.identify)
            .map(|start| start());
        let mut slots: Vec<Slot> = Vec::new();
        if let Some(Content::Map(pairs, _)) = default {
            slots.extend(pairs.into_iter().map(|mut pair| {
                if hides_keys {
                    pair.key.conceal();
                }
                let mut slot = self.slot(typed, pair.key, &mut identify);
                slot.pair.value = pair.value;
                slot
            }));
        }

        // One table has no key twice, so its entries need not wait for each other.
        let is_alone = slots.is_empty()
            && typed.is_none()
            && matches!(&inputs[..], [only] if only.has_arrived());
        let mut spellings = Spellings::of(&slots, &inputs);
        let (mut pairs, mut index) = (Vec::new(), KeyIndex::default());
        for input in inputs {
            pairs.reserve_exact(if is_alone { input.key_count() } else { 0 });
            input.split(self.next_serial(), &mut |key, input| {
                let (written, is_written) = (key.written(), key.is_written());
                let is_last =
                    matches!(key.kind, KeyKind::Loose | KeyKind::Exact) && input.has_arrived();
                let is_foreign = is_last && self.steers(&input);
                let mut node = spellings.key(key, &input);
                node.secrecy = node.secrecy.decide("", secrecy);
                let mut new = self.slot(typed, node, &mut identify);
                let found = index.find(&slots, &new.identity);
                if is_foreign
                    || is_last
                        && found.is_none()
                        && input.variable.is_some_and(|it| it.is_service_link)
                {
                    return;
                }
                let slot = match found {
                    Some(found) => &mut slots[found],
                    None => &mut new,
                };
                let table = written.map(|(table, _)| table);
                if table.is_some()
                    && std::mem::replace(&mut slot.table, table) == table
                    && identify.is_some()
                {
                    let twice =
                        Diagnostic::new(ProblemKind::Duplicate, "is the same key as another");
                    self.at(Some(slot.pair.step()), |it| {
                        it.report(twice.at(written.map_or(input.span(), |it| it.1)))
                    });
                }
                if input.layer == DEFAULTS || is_written && input.has_arrived() && input.is_table()
                {
                    slot.named_by = input.layer.max(1);
                    self.mark(input.layer);
                }
                slot.stack.push(input);
                match found {
                    Some(found) if new.pair.key.is_secret() => slots[found].pair.key.conceal(),
                    Some(_) => {}
                    None if is_alone => pairs.extend(self.entry(item, new, scope)),
                    None => slots.push(new),
                }
            });
        }
        pairs.reserve_exact(slots.len());
        for slot in slots {
            pairs.extend(self.entry(item, slot, scope));
        }
        Content::Map(pairs, keys)
    }

    /// Whether this is a variable that says what to load, and would be a key at the top.
    fn steers(&self, input: &Input) -> bool {
        let name = self.context.source_map.variable(input.span()).filter(|_| self.path.is_empty());
        name.zip(self.variables.as_deref()).is_some_and(|(name, all)| all.steers(name))
    }

    /// An empty slot for a key, which is of the type `shape` unless it is plain text.
    fn slot(
        &mut self,
        shape: Option<&'s Shape>,
        mut key: Node,
        identify: &mut Option<Identify>,
    ) -> Slot {
        if let Some(shape) = shape {
            let raw = if key.is_typed() {
                Raw::Copied(Box::new(key))
            } else {
                Raw::Written(key.outline())
            };
            key = self.leaf(shape, Input::new(raw, DEFAULTS), Scope::ROOT.enter(shape));
        }
        let pair = Pair { key, value: Node::unset() };
        let text = pair.as_ref();
        let identity = match (identify, shape.map(|it| &it.kind)) {
            (Some(identify), _) => identify(text, pair.key.is_typed()),
            (None, Some(Kind::Integer { .. })) => {
                Integer::parse(text).map(|it| it.to_string().into())
            }
            (None, Some(Kind::Bool)) => boolean(text).map(|it| it.to_string().into()),
            (None, _) => None,
        };
        let identity = identity.unwrap_or_else(|| text.clone());
        Slot { identity, pair, stack: Stack::default(), table: None, named_by: 0 }
    }

    /// What counts as not set makes no entry, even if defaults could fill one.
    fn entry(&mut self, shape: &'s Shape, slot: Slot, scope: Scope) -> Option<Pair> {
        let Slot { mut pair, stack, named_by, .. } = slot;
        let is_named = named_by > 0 || !pair.value.is_unset();
        let is_blank = stack.iter().all(|it| it.is_blank() && !it.has_arrived());
        let scope =
            Scope { secrecy: scope.secrecy.decide(pair.as_ref(), pair.key.secrecy), ..scope };
        self.path.push(pair.step());
        let default = Some(pair.value.take());
        let is_set;
        (pair.value, is_set) = self.tracking(|it| it.merge(shape, stack, default, scope));
        self.path.pop();
        let is_set =
            is_set && !(is_blank && pair.value.is_compound() && !pair.value.sets_something());
        ((is_named || is_set) && !pair.value.is_unset()).then_some(pair)
    }
}

/// A key from a variable takes the spelling of one that is there in another case or, since a shell
/// cannot export a dash or a dot, with those for its underscores.
#[derive(Default)]
struct Spellings {
    by_lower_case: HashMap<String, Text>,
    /// The keys that differ from an earlier one only in letter case.
    exact: HashSet<Text>,
}

impl Spellings {
    fn of(defaults: &[Slot], inputs: &[Input]) -> Self {
        let mut spellings = Self::default();
        let is_loose =
            |it: &Input| it.route.last().is_some_and(|key| matches!(key.kind, KeyKind::Loose));
        if !inputs.iter().any(is_loose) {
            return spellings;
        }
        let mut written: Vec<Text> =
            defaults.iter().map(|slot| slot.pair.as_ref().clone()).collect();
        inputs.iter().filter(|it| !is_loose(it)).for_each(|it| it.add_keys(&mut written));
        for key in &written {
            if spellings.by_lower_case.entry(key.to_lowercase()).or_insert_with(|| key.clone())
                != key
            {
                spellings.exact.insert(key.clone());
            }
        }
        for key in written.iter().filter(|key| key.contains(['-', '.'])) {
            let exportable = key.to_lowercase().replace(['-', '.'], "_");
            spellings.by_lower_case.entry(exportable).or_insert_with(|| key.clone());
        }
        spellings
    }

    /// The node for a key whose value is `input`.
    fn key(&mut self, key: Key, input: &Input) -> Node {
        let (span, is_secret) = (key.written().map_or(input.span(), |it| it.1), key.is_secret());
        let text = match key.kind {
            KeyKind::Copied(node) => return *node,
            KeyKind::Loose if !self.exact.contains(&key.text) => {
                let own = |lower: &String| match key.text.contains(char::is_lowercase) {
                    true => key.text.clone(),
                    false => lower.as_str().into(),
                };
                self.by_lower_case.entry(key.text.to_lowercase()).or_insert_with_key(own).clone()
            }
            _ => key.text,
        };
        let key = Value::scalar(text, Style::Text).placed(span);
        Node::of(if is_secret { key.secret() } else { key })
    }
}

impl Input {
    fn key_count(&self) -> usize {
        if let Raw::Written(table) = &self.raw { table.table_entries().len() } else { 0 }
    }

    fn add_keys(&self, keys: &mut Vec<Text>) {
        match (self.route.last(), &self.raw) {
            (Some(key), _) => keys.push(key.text.clone()),
            (None, Raw::Written(table)) => {
                keys.extend(table.table_entries().iter().map(|it| it.key.clone()))
            }
            (None, Raw::Copied(node)) => {
                keys.extend(node.clone().into_pairs().iter().map(|it| it.as_ref().clone()))
            }
        }
    }
}
