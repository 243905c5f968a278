//! Maps, which merge by key. Each key is made canonical for its type before it is compared.

use std::collections::{HashMap, HashSet};

use super::dotted::{is_part_of_key, joined};
use super::merger::{Compound, Merger, Scope};
use crate::diagnostic::{Diagnostic, ProblemKind, Unknown};
use crate::input::{DEFAULTS, Input, Key, KeyKind, Raw, Stack};
use crate::node::{Content, Node, Pair};
use crate::schema::probe::NO_NAME;
use crate::schema::{Dialect, Field, Identify, Kind, Shape, Transforms};
use crate::secrecy::Secrecy;
use crate::span::Level;
use crate::spelling::{self, Keys};
use crate::text::Text;
use crate::value::scalar::{Integer, boolean, plain_path};
use crate::value::{Data, KeyIndex, Marks, Style, Value};

/// What the layers gave under one key.
struct Slot {
    /// Equal for all spellings of the key.
    identity: Text,
    /// The key, and the typed default's value under it.
    pair: Pair,
    stack: Stack,
    /// The field that the key is, if the table is a serde struct with a flattened field.
    field: Option<&'static Field>,
    /// The last table that had the key.
    table: Option<u32>,
    /// Whether a default or a table is under the key, which makes an entry even if it is empty.
    is_named: bool,
    /// Whether a table has the key, which makes an entry of a scalar that has a default.
    is_written: bool,
    /// The rank of the first table that had the key.
    first_rank: Option<u32>,
}

impl AsRef<Text> for Slot {
    fn as_ref(&self) -> &Text {
        &self.identity
    }
}

/// The entries of one map so far.
struct Entries<'s> {
    table: &'s Shape,
    slots: Vec<Slot>,
    index: KeyIndex,
    spellings: Spellings,
    /// The keys' type, unless they are plain text.
    shape: Option<&'s Shape>,
    identify: Option<Identify>,
    are_secret: bool,
    /// The last key from a variable's name, and its slot.
    last: Option<(Text, usize)>,
    /// The number of the table at hand, if only binding shows which keys are one.
    rank: Option<u32>,
}

impl Entries<'_> {
    /// Whether the keys' type says which spellings are one key, so that a table must not have two.
    fn knows_spellings(&self) -> bool {
        self.identify.is_some()
            || matches!(self.shape.map(|it| &it.kind), Some(Kind::Enum(it)) if it.form.other.is_none())
    }
}

impl<'s> Merger<'s, '_> {
    pub(super) fn map(&mut self, item: &'s Shape, compound: &mut Compound<'s>) -> Content {
        let (mut entries, inputs) = self.entries(item, compound);
        // One table has no key twice, so its entries need not wait for each other.
        let is_alone = entries.slots.is_empty()
            && entries.shape.is_none()
            && compound.shape.opaque.is_none()
            && matches!(&inputs[..], [it] if it.has_arrived());
        let mut pairs = Vec::new();
        let is_ranked = compound.scope.is_opaque && inputs.len() > 1;
        for table in inputs {
            let (mut keys, mut rejoined) = (table.split(self.next_serial()), Vec::new());
            entries.rank = is_ranked.then_some(self.serial);
            pairs.reserve_exact(if is_alone { keys.size_hint().0 } else { 0 });
            while let Some((key, input)) = rejoined.pop().or_else(|| keys.next()) {
                if is_part_of_key(item, &input) {
                    rejoined.extend(joined(&key, input).into_iter().rev());
                    continue;
                } else if input.has_mark(Marks::INHERITED)
                    && !matches!(item.kind, Kind::Text | Kind::Any)
                {
                    continue;
                }
                self.add(&mut entries, key, input);
                if is_alone {
                    self.take_entries(item, &mut entries.slots, compound.scope, &mut pairs);
                }
            }
        }
        if is_ranked {
            keep_positions(&mut entries.slots);
        }
        pairs.reserve_exact(entries.slots.len());
        self.take_entries(item, &mut entries.slots, compound.scope, &mut pairs);
        let is_text =
            compound.shape.key.as_ref().is_some_and(|it| matches!(it.shape.kind, Kind::Text));
        Content::Map(pairs, if is_text { Keys::Exact } else { Keys::Untyped })
    }

    /// The entries of the default, and the inputs to add to them.
    fn entries(&mut self, item: &Shape, compound: &mut Compound<'s>) -> (Entries<'s>, Vec<Input>) {
        let (inputs, default) = compound.take();
        let key = compound.shape.key.as_ref();
        let is_plain =
            |it: &Shape| matches!(it.kind, Kind::Text) && it.transforms == Transforms::NONE;
        let is_scalar = |it: &Shape| it.is_leaf() || matches!(it.kind, Kind::Untagged(_));
        let typed = key.filter(|it| is_scalar(&it.shape) && !is_plain(&it.shape));
        let pairs = Node::new(default).into_pairs();
        let mut entries = Entries {
            table: compound.shape,
            slots: Vec::new(),
            index: KeyIndex::default(),
            last: None,
            rank: None,
            spellings: Spellings::of(&pairs, &inputs, item, compound.scope.is_opaque, |it| {
                self.is_secret_file(it)
            }),
            shape: typed.map(|it| &**it.shape),
            identify: typed.and_then(|it| it.identify).map(|start| start()),
            are_secret: compound.node.is_secret() || key.is_some_and(|it| it.shape.is_secret()),
        };
        for pair in pairs {
            let slot = self.slot(&mut entries, pair);
            entries.slots.push(slot);
        }
        (entries, inputs)
    }

    fn add(&mut self, entries: &mut Entries<'s>, key: Key, input: Input) {
        // Variables come sorted, so those for one entry follow each other.
        let is_inside = matches!(key.kind, KeyKind::Loose) && !input.has_arrived();
        if let Some((_, position)) =
            entries.last.as_ref().filter(|(last, _)| is_inside && *last == key.text)
        {
            return entries.slots[*position].stack.push(input);
        }
        let is_loose = matches!(key.kind, KeyKind::Loose);
        let is_stray = is_loose && self.is_stray(entries.table, &input);
        if let (true, Raw::Written(Value { data: Data::Broken(_), span, .. })) =
            (is_stray, &input.raw)
        {
            let unread = Diagnostic::invalid("a secret file that may be a setting cannot be read");
            return self
                .report(unread.hint("if it is one, give its name the prefix").at(*span).warning());
        }
        let last = is_inside.then(|| key.text.clone());
        let (written, is_written) = (key.written(), key.is_written());
        let ends_name = !is_written && input.has_arrived();
        let pair = Pair { key: entries.spellings.key(key, &input), value: Node::unset() };
        let spelling = entries.shape.map(|_| pair.as_ref().clone());
        let new = self.slot(entries, pair);
        let found = entries.index.find(&entries.slots, &new.identity);
        let is_link = found.is_none() && input.variable.is_some_and(|it| it.is_service_link);
        if ends_name && (is_link || self.steers(&input)) {
            return;
        }
        let (position, is_secret) =
            (found.unwrap_or(entries.slots.len()), new.pair.key.is_secret());
        entries.slots.extend(found.is_none().then_some(new));
        entries.last = last.zip(Some(position));
        let knows_spellings = entries.knows_spellings();
        let slot = &mut entries.slots[position];
        if let Some(rank) = entries.rank {
            slot.first_rank.get_or_insert(rank);
            // The key that a variable has met may be no field, where the variable's name is one.
            if is_loose {
                slot.pair.key.marks.add(Marks::LOOSE);
            }
            slot.pair.key.extra().rank = rank;
            if !(input.has_arrived() && (input.is_blank() || input.is_null())) {
                slot.pair.key.extra().lower_rank = rank;
            }
        }
        if is_stray && found.is_none() {
            slot.pair.key.extra().unknown = Some(Unknown::Ignore);
        } else if slot.pair.key.has(|it| it.unknown.is_some()) && !is_stray {
            slot.pair.key.extra().unknown = None;
        }
        // A path may spell a typed key as any layer does.
        let spelling = spelling.filter(|it| *it != slot.identity);
        for other in spelling.into_iter().flat_map(|it| [it, slot.identity.clone()]) {
            if slot.pair.spellings().skip(1).all(|known| known != &*other) {
                slot.pair.key.extra().history.push(Value::scalar(other, Style::Text));
            }
        }
        if is_secret {
            slot.pair.key.conceal();
        }
        if let Some((table, span)) = written
            && slot.table.replace(table) == Some(table)
            && (knows_spellings || slot.field.is_some())
        {
            let twice = Diagnostic::new(ProblemKind::Duplicate, "is the same key as another");
            self.at(Some(slot.pair.step()), |it| it.report(twice.at(span)));
        }
        if input.layer == DEFAULTS || is_written && input.has_arrived() && input.is_table() {
            slot.is_named = true;
            self.mark(input.layer);
        }
        slot.is_written |= is_written && input.has_arrived();
        slot.stack.push(input);
    }

    fn is_secret_file(&self, input: &Input) -> bool {
        input.variable.is_some()
            && !input.span().is_default()
            && self.context.source_map.get(input.span()).level == Level::Secrets
    }

    /// Whether this is a secret file with no prefix, for a root that cannot say which names it has.
    fn is_stray(&self, table: &Shape, input: &Input) -> bool {
        let hides = table.opaque.as_ref().and_then(|it| it.hides);
        self.path.is_empty()
            && input.variable.is_some_and(|it| it.rank > 0)
            && self.is_secret_file(input)
            && hides.is_some_and(|hides| hides(&format!("{NO_NAME}_{NO_NAME}")))
    }

    /// Whether this is a variable that says what to load, and would be a key at the top.
    fn steers(&self, input: &Input) -> bool {
        let name = self.context.source_map.variable(input.span()).filter(|_| self.path.is_empty());
        name.zip(self.variables.as_deref()).is_some_and(|(name, all)| all.steers(name))
    }

    /// A slot with no inputs, and with its key in the form of its type.
    fn slot(&mut self, entries: &mut Entries<'s>, mut pair: Pair) -> Slot {
        match entries.shape {
            Some(shape) if shape.is_leaf() => {
                let key = Input::new(Raw::Copied(Box::new(pair.key)), DEFAULTS);
                pair.key = self.leaf(shape, key, Scope::ROOT.enter(shape));
            }
            Some(shape) if !pair.key.is_typed() => self.choose_variant(shape, &mut pair.key),
            _ => {}
        }
        if entries.are_secret {
            pair.key.conceal();
        }
        let field = entries.table.own_field(pair.as_ref());
        if let Some(field) = field {
            (pair.key.content, pair.key.marks) =
                (Content::Scalar(Text::Static(field.name), Style::Text), Marks::NONE);
        }
        let (text, mut twins) = (pair.as_ref(), Vec::new());
        let identity = match (&mut entries.identify, entries.shape.map(|it| &it.kind)) {
            (Some(identify), _) => identify(text, pair.key.is_typed()),
            (None, Some(Kind::Integer { .. })) => {
                Integer::parse(text).map(|it| it.to_string().into())
            }
            (None, Some(Kind::Bool)) => boolean(text).map(|it| it.to_string().into()),
            (None, Some(Kind::Enum(choice))) => {
                let names = choice.find(text).map(|it| Vec::from_iter(choice.twins(it)));
                twins = names.unwrap_or_default();
                twins.first().map(|it| Text::Static(it))
            }
            (None, _) => None,
        };
        let identity = match entries.shape.map(|it| &it.kind) {
            Some(Kind::Path) => plain_path(identity.as_ref().unwrap_or(text)).map(Text::from),
            _ => identity,
        };
        let (identity, is_named) =
            (identity.unwrap_or_else(|| text.clone()), !pair.value.is_unset());
        // A path may have any of a variant's names, and any may make the entry a secret.
        for name in twins.iter().filter(|_| twins.len() > 1) {
            pair.key.extra().history.push(Value::scalar(Text::Static(name), Style::Text));
        }
        Slot {
            identity,
            pair,
            stack: Stack::default(),
            field,
            table: None,
            is_named,
            is_written: false,
            first_rank: None,
        }
    }

    /// Reads a key as an untagged enum, unless that makes more than a scalar of it.
    fn choose_variant(&mut self, shape: &'s Shape, key: &mut Node) {
        // To serde a key is a string.
        let style =
            if shape.dialect() == Some(Dialect::Native) { Style::Text } else { Style::String };
        let value = Value::scalar(key.as_str().unwrap_or_default(), style);
        let value = Value { secrecy: key.secrecy, ..value.placed(key.span) };
        let stack = Stack::of(Input::new(Raw::Written(value), DEFAULTS));
        let chosen = self.merge(shape, stack, None, Scope::ROOT);
        if chosen.as_str().is_some() {
            *key = Node { marks: key.marks, ..chosen };
        }
    }

    /// Merges each of `slots`, and moves those that make an entry to `pairs`.
    fn take_entries(
        &mut self,
        shape: &'s Shape,
        slots: &mut Vec<Slot>,
        scope: Scope,
        pairs: &mut Vec<Pair>,
    ) {
        for slot in &mut *slots {
            if self.entry(shape, slot, scope) {
                pairs.push(Pair { key: slot.pair.key.take(), value: slot.pair.value.take() });
            }
        }
        slots.clear();
    }

    /// What counts as not set makes no entry, even if defaults could fill one.
    fn entry(&mut self, shape: &'s Shape, slot: &mut Slot, scope: Scope) -> bool {
        let Slot { pair, stack, field, is_named, is_written, first_rank, .. } = slot;
        let (shape, scope) = field.map_or((shape, scope), |it| (&it.shape, scope.of_field()));
        let is_blank = stack.iter().all(|it| it.is_blank() && !it.has_arrived());
        let decide = |outer: Secrecy, key| outer.decide(key, pair.key.secrecy);
        let scope = Scope { secrecy: pair.spellings().fold(scope.secrecy, decide), ..scope };
        if let Some(value) = self.shortcut(shape, stack, &scope) {
            pair.value = value;
            return true;
        }
        self.path.push(pair.step());
        let is_null =
            |it: &&Input| it.has_arrived() && matches!(&it.raw, Raw::Written(it) if it.is_null());
        let has_lower = stack.len() > 1 || !pair.value.is_unset();
        let null =
            stack.top().filter(is_null).filter(|_| has_lower && field.is_none()).map(Input::span);
        let default = Some(pair.value.take());
        let is_set;
        (pair.value, is_set) =
            self.tracking(|it| it.merge(shape, std::mem::take(stack), default, scope));
        if let Some(span) = null.filter(|_| !pair.value.is_none()) {
            let stays = Diagnostic::invalid("a null does not remove a map's entry, so it stays");
            let hint = "remove it where it is set, or give the map `merge = \"replace\"`";
            self.report(stays.hint(hint).at(span).warning());
        }
        self.path.pop();
        // Binding may find another name for the setting, in a layer between this one's.
        if let Some(rank) = first_rank.filter(|_| has_lower && pair.value.is_compound()) {
            pair.value.extra().rank = rank;
        }
        // Among several layers a null may count as not set, even with nothing under it.
        if pair.key.has(|it| it.rank > 0) && matches!(pair.value.content, Content::Null) {
            pair.value.extra().overrides.get_or_insert_with(|| Box::new(Node::unset()));
        }
        let is_set =
            is_set && !(is_blank && pair.value.is_compound() && !pair.value.sets_something());
        (*is_named || is_set || *is_written && !pair.value.is_table()) && !pair.value.is_unset()
    }
}

/// A path such as `hosts[1]` may be for a list that another hidden key has, under an alias. Then it
/// must get to binding as a position, not as a list with a gap.
fn keep_positions(slots: &mut [Slot]) {
    let may_be_list = |it: &Input| it.is_list() || it.as_str().is_some_and(|it| it.contains(','));
    if !slots.iter().any(|it| it.stack.iter().any(may_be_list)) {
        return;
    }
    for Slot { stack, .. } in slots.iter_mut().filter(|it| it.field.is_none()) {
        let positions: Option<HashSet<usize>> = stack.iter().map(Input::position).collect();
        if positions.is_some_and(|all| all.iter().any(|&it| it >= all.len())) {
            let keys = stack.iter_mut().filter_map(|it| it.route.last_mut());
            keys.for_each(|it| it.kind = KeyKind::Loose);
        }
    }
}

/// A key from a variable takes the spelling of one that is there in another case or, since a shell
/// cannot export a dash or a dot, with those for its underscores.
#[derive(Default)]
struct Spellings {
    by_lower_case: HashMap<String, Text>,
    /// The keys that would be taken for another one beside them.
    exact: HashSet<Text>,
}

impl Spellings {
    fn of(
        defaults: &[Pair],
        inputs: &[Input],
        item: &Shape,
        may_be_fields: bool,
        is_file: impl Fn(&Input) -> bool,
    ) -> Self {
        let mut spellings = Self::default();
        let is_loose =
            |it: &Input| it.route.last().is_some_and(|key| matches!(key.kind, KeyKind::Loose));
        if !inputs.iter().any(is_loose) {
            return spellings;
        }
        let mut written: Vec<Text> = defaults.iter().map(|pair| pair.as_ref().clone()).collect();
        inputs.iter().filter(|it| !is_loose(it)).for_each(|it| it.add_keys(item, &mut written));
        for key in &written {
            if spellings.by_lower_case.entry(key.to_lowercase()).or_insert_with(|| key.clone())
                != key
            {
                spellings.exact.insert(key.clone());
            }
        }
        for key in written.iter().filter(|key| key.contains(['-', '.'])) {
            spellings.by_lower_case.entry(exportable(key)).or_insert_with(|| key.clone());
        }
        spellings.add_files(inputs.iter().filter(|it| is_loose(it) && is_file(it)));
        // The name of a secret's file is loose too, but may have a field's own spelling.
        let named = inputs.iter().filter_map(|it| Some(&it.route.last()?.text));
        let named = named.filter(|it| it.contains(char::is_lowercase) && !it.contains('_'));
        for key in written.iter().chain(named).filter(|_| may_be_fields) {
            let words = spelling::upper_snake(key).to_lowercase();
            spellings.by_lower_case.entry(words).or_insert_with(|| key.clone());
        }
        spellings
    }

    /// The names of secret files are loose, but a folder spells its keys as a table does. One that is
    /// all in upper case is a variable's name.
    fn add_files<'i>(&mut self, files: impl Iterator<Item = &'i Input>) {
        let (mut firsts, mut keys) = (HashMap::new(), Vec::new());
        for file in files {
            let Some(Key { text, .. }) = file.route.last() else { continue };
            keys.push(text);
            if file.variable.is_some_and(|it| it.has_lower_case) {
                let first = *firsts.entry((file.layer, exportable(text))).or_insert(text);
                if first != text {
                    self.exact.extend([first.clone(), text.clone()]);
                }
            }
        }
        // Of keys that stand side by side, a variable means the one that is most like its name.
        let mut rivals = Vec::from_iter(keys.iter().filter(|it| self.exact.contains(**it)));
        rivals.sort_by_key(|it| it.contains(char::is_uppercase));
        for &key in rivals {
            self.by_lower_case.entry(key.to_lowercase()).or_insert_with(|| key.clone());
        }
        for key in keys.into_iter().filter(|key| key.contains(['-', '.'])) {
            let spelt = self.spell(key);
            self.by_lower_case.entry(exportable(key)).or_insert(spelt);
        }
    }

    fn spell(&mut self, loose: &Text) -> Text {
        if self.exact.contains(loose) {
            return loose.clone();
        }
        let own = |lower: &String| match loose.contains(char::is_lowercase) {
            true => loose.clone(),
            false => lower.as_str().into(),
        };
        self.by_lower_case.entry(loose.to_lowercase()).or_insert_with_key(own).clone()
    }

    /// The node for a key whose value is `input`.
    fn key(&mut self, key: Key, input: &Input) -> Node {
        let (span, is_secret, is_loose) =
            (key.span(input), key.is_secret(), matches!(key.kind, KeyKind::Loose));
        let text = match key.kind {
            KeyKind::Copied(node) => return *node,
            KeyKind::Loose => self.spell(&key.text),
            _ => key.text,
        };
        let key = Value::scalar(text, Style::Text).placed(span);
        let marks = if is_loose { Marks::LOOSE } else { Marks::NONE };
        Node { marks, ..Node::of(if is_secret { key.secret() } else { key }) }
    }
}

fn exportable(key: &str) -> String {
    key.to_lowercase().replace(['-', '.'], "_")
}

impl Input {
    /// Adds the keys that it gives a map of `item`s.
    fn add_keys(&self, item: &Shape, keys: &mut Vec<Text>) {
        let has_dots = |it: &Value| it.marks.has(Marks::FROM_DOTS);
        if matches!(&self.raw, Raw::Written(it) if has_dots(it) || it.entries().any(|it| has_dots(it.1)))
        {
            let mut open = Vec::from_iter(self.clone().split(0));
            open.reverse();
            while let Some((key, input)) = open.pop() {
                match is_part_of_key(item, &input) {
                    true => open.extend(joined(&key, input).into_iter().rev()),
                    false => keys.push(key.text),
                }
            }
            return;
        }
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
