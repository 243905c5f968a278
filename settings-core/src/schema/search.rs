//! Walks a shape along a variable's name. It stops at a tagged enum, whose variant is not known
//! until the merge, and leaves the rest of the name to be matched then.

use std::collections::HashMap;

use super::naming::Naming;
use super::shape::{Enum, Field, Kind, Section, Shape};
use crate::input::{Key, KeyKind, Matching};
use crate::limits::Limits;
use crate::path::{KeyPath, Segment, list_index};
use crate::secrecy::Secrecy;
use crate::spelling;
use crate::text::Text;

/// A setting that a name means. If it depends on a variant, all after the [`KeyKind::Rest`] is of
/// some variant that has the name, and it is secret if that holds for any of them.
#[derive(Clone)]
pub(crate) struct Match<'s> {
    /// Innermost first.
    pub route: Vec<Key>,
    pub shape: &'s Shape,
    pub is_secret: bool,
    /// Whether it is inside a serde type that hides its fields, and so may be a secret.
    pub is_hidden: bool,
    /// Of two names for one setting, the lower rank wins.
    pub rank: usize,
    /// Whether the name has a prefix or is spelt out in an attribute, so that it is surely ours.
    pub is_explicit: bool,
    /// Whether the name ends in `_FILE`, and stands for the file that holds the setting.
    pub names_file: bool,
}

impl Match<'_> {
    /// The keys that a path would show, outermost first.
    pub fn keys(&self) -> impl Iterator<Item = &Key> {
        self.route
            .iter()
            .rev()
            .filter(|it| !it.text.is_empty() && !matches!(it.kind, KeyKind::Rest(_)))
    }

    pub fn path(&self) -> KeyPath {
        let segment = |Key { text, kind }: &Key| match kind {
            KeyKind::Index => text.parse().map_or(Segment::Key(text.clone()), Segment::Index),
            KeyKind::Loose => Segment::Key(text.to_lowercase().into()),
            _ => Segment::Key(text.clone()),
        };
        KeyPath(self.keys().map(segment).collect())
    }

    pub fn ends_in_map_key(&self) -> bool {
        self.route.first().is_some_and(|key| matches!(key.kind, KeyKind::Loose))
    }

    /// The route as far as it is known.
    pub fn into_route(mut self) -> Vec<Key> {
        let rest = self.route.iter().rposition(|key| matches!(key.kind, KeyKind::Rest(_)));
        self.route.drain(..rest.unwrap_or(0));
        self.route
    }
}

pub(super) struct Search<'s> {
    naming: &'s Naming,
    pub state: Matching,
    pub secrecy: Secrecy,
    /// Whether a name that may be another program's is ours if a type hides a field of that name.
    pub finds_hidden: bool,
    depth: usize,
    /// The innermost struct or enum in which the name matched nothing, and how much of it was left.
    pub stuck: Option<(&'s Shape, usize)>,
    /// The outcome for each type and length of name, since many routes may lead to them.
    known: Option<HashMap<Question, Option<Match<'s>>>>,
}

/// A type, the length of the name that is left, and the state of the search.
type Question = (usize, usize, bool, bool);

impl Section {
    pub(super) fn may_start_variable(&self, name: &str) -> bool {
        self.initials & Self::initial(name) != 0
    }
}

impl<'s> Search<'s> {
    pub fn new(naming: &'s Naming, state: Matching, secrecy: Secrecy) -> Self {
        Self { naming, state, secrecy, finds_hidden: false, depth: 0, stuck: None, known: None }
    }

    pub fn arrive(&self, shape: &'s Shape) -> Match<'s> {
        let is_secret = self.secrecy.is_secret() || shape.is_secret();
        let route = Vec::with_capacity(self.depth);
        let is_hidden = self.secrecy == Secrecy::Opaque;
        Match { route, shape, is_secret, is_hidden, rank: 0, is_explicit: true, names_file: false }
    }

    /// Steps through `key` into `shape`, which then has the verdict `secrecy`, and matches `rest` there.
    #[inline(always)]
    fn enter(
        &mut self,
        key: Key,
        (shape, secrecy): (&'s Shape, Secrecy),
        rest: Option<&str>,
    ) -> Option<Match<'s>> {
        if rest.is_some() && shape.is_leaf() && !matches!(shape.kind, Kind::Duration) {
            return None;
        }
        let outer = (self.state, self.secrecy, self.depth);
        self.state.is_fixed &= matches!(key.kind, KeyKind::Field(_) | KeyKind::Exact);
        self.state.is_ours |= !key.text.is_empty();
        self.depth += usize::from(!key.text.is_empty());
        self.secrecy = secrecy.decide("", shape.secrecy);
        let found = match rest {
            None => Some(self.arrive(shape)),
            // The caller refuses so long a path; the rest of it does not matter.
            Some(_) if self.depth > Limits::MAX_DEPTH => Some(self.arrive(Shape::any())),
            Some(rest) => self.inside(shape, rest),
        };
        (self.state, self.secrecy, self.depth) = outer;
        let mut found = found?;
        found.route.push(key);
        Some(found)
    }

    pub fn inside(&mut self, shape: &'s Shape, name: &str) -> Option<Match<'s>> {
        // Only a type that holds itself goes deep enough for the routes to multiply.
        let Some(id) = shape.type_id().filter(|_| self.depth > 3) else {
            return self.step(shape, name);
        };
        let key = (id, name.len(), self.state.is_fixed, self.secrecy.is_secret());
        if let Some(known) = self.known.get_or_insert_default().get(&key) {
            return known.clone();
        }
        let found = self.step(shape, name);
        self.known.get_or_insert_default().insert(key, found.clone());
        found
    }

    fn step(&mut self, shape: &'s Shape, name: &str) -> Option<Match<'s>> {
        let found = match &shape.kind {
            _ if name.is_empty() => return None,
            Kind::Section(section) => self.section(section, name),
            Kind::Enum(choice) if !choice.is_plain => self.variant(choice, name),
            Kind::List(item) => {
                let (head, rest) = self.splits(name).next()?;
                list_index(head)?;
                return self.enter(Key::new(head, KeyKind::Index), (item, self.secrecy), rest);
            }
            Kind::Map(item) => return self.key(item, name),
            Kind::Untagged(choice) => self.in_any_variant(choice, name),
            Kind::Any => {
                return self.own_field(shape, name).unwrap_or_else(|| self.hidden(shape, name));
            }
            Kind::Duration => {
                let part =
                    ["secs", "nanos"].into_iter().find(|it| name.eq_ignore_ascii_case(it))?;
                let key = Key::new(Text::Static(part), KeyKind::Exact);
                return self.enter(key, (Shape::any(), self.secrecy), None);
            }
            _ => return None,
        };
        if found.is_none() && self.stuck.is_none_or(|(_, left)| name.len() <= left) {
            self.stuck = Some((shape, name.len()));
        }
        found
    }

    /// Each way to cut `name` at a delimiter, shortest head first, and last the whole of it.
    fn splits<'a>(
        &self,
        name: &'a str,
    ) -> impl Iterator<Item = (&'a str, Option<&'a str>)> + use<'a, 's> {
        let naming = self.naming;
        let first = naming.delimiter.bytes().next().map(|byte| byte.to_ascii_uppercase());
        (1..=name.len()).filter_map(move |at| match name.as_bytes().get(at) {
            None => Some((name, None)),
            Some(byte) if Some(byte.to_ascii_uppercase()) != first => None,
            Some(_) => {
                let (head, rest) = name.split_at_checked(at)?;
                Some((head, Some(naming.strip(rest, &naming.delimiter)?)))
            }
        })
    }

    fn key(&mut self, item: &'s Shape, name: &str) -> Option<Match<'s>> {
        // At the top and with no prefix, every variable of the process would be a key.
        if !self.state.is_ours {
            return None;
        }
        let kind = if self.naming.case_sensitive { KeyKind::Exact } else { KeyKind::Loose };
        // Only an underscore can be part of a key as well as a delimiter.
        let tries = if self.naming.delimiter == "_" { usize::MAX } else { 1 };
        let was_fixed = std::mem::take(&mut self.state.is_fixed);
        let found = self.splits(name).take(tries).find_map(|(key, rest)| {
            self.enter(Key::new(key, kind.clone()), (item, self.secrecy.under(key)), rest)
        });
        self.state.is_fixed = was_fixed;
        found
    }

    /// Takes the start of a name for a key in a value that does not show its fields.
    fn hidden(&mut self, shape: &'s Shape, name: &str) -> Option<Match<'s>> {
        let (was_ours, (head, _)) = (self.state.is_ours, self.splits(name).next()?);
        let hides = shape.opaque.as_ref().and_then(|it| it.hides).filter(|_| self.finds_hidden);
        self.state.is_ours = was_ours || hides.is_some_and(|hides| hides(head));
        let found = self.key(Shape::any(), name);
        self.state.is_ours = was_ours;
        found
    }

    /// For a serde struct with a flattened field: `Some` if the name starts with one of its own.
    fn own_field(&mut self, shape: &'s Shape, name: &str) -> Option<Option<Match<'s>>> {
        shape.opaque.as_ref()?.field.as_ref()?;
        let mut outcome = None;
        for (head, rest) in Vec::from_iter(self.splits(name).take(8)).into_iter().rev() {
            let spellings = spelling::spellings(head);
            let Some(field) = spellings.iter().find_map(|it| shape.own_field(it)) else { continue };
            let key = Key::new(Text::Static(field.name), KeyKind::Exact);
            let found = self.enter(key, (&field.shape, self.secrecy), rest);
            // With `_` as the delimiter, the start of a name may just happen to be a field's.
            if found.is_some() || self.naming.delimiter != "_" {
                outcome = outcome.flatten().or(found).into();
            }
        }
        outcome
    }

    fn section(&mut self, section: &'s Section, name: &str) -> Option<Match<'s>> {
        if section.may_start_variable(name) {
            // The longest name first: `labels_file` is not the key `file` of `labels`.
            let mut limit = section.longest_name;
            if name.len() <= limit {
                if let found @ Some(_) = self.field(section, name, None) {
                    return found;
                }
                limit = name.len() - 1;
            }
            while let Some((head, rest)) =
                self.splits(name).take_while(|(head, _)| head.len() <= limit).last()
            {
                if let found @ Some(_) = self.field(section, head, rest) {
                    return found;
                }
                limit = head.len() - 1;
            }
        }
        for takes_any_key in [false, true] {
            for &index in &section.flattened {
                let field = &section.fields[index];
                if field.shape.takes_any_key() != takes_any_key
                    || !self.has_derived_name(field, true)
                {
                    continue;
                }
                let key = Key::hidden(KeyKind::Field(index));
                // A field that has no such variable must not get one through a flattened map.
                let is_free = |key: &Key| section.find(&key.text).is_none_or(|it| it == index);
                let found = self.enter(key, (&field.shape, self.secrecy), Some(name));
                if let found @ Some(_) = found.filter(|it| it.keys().next().is_some_and(is_free)) {
                    return found;
                }
            }
        }
        None
    }

    fn has_derived_name(&self, field: &Field, goes_inside: bool) -> bool {
        let is_replaced = if goes_inside && field.shape.section().is_some() {
            field.prefix.is_some()
        } else {
            !field.env.is_empty() || (goes_inside && field.prefix.is_some())
        };
        !(field.no_env && self.state.heeds_no_env || is_replaced && self.state.is_fixed)
    }

    fn field(&mut self, section: &'s Section, head: &str, rest: Option<&str>) -> Option<Match<'s>> {
        let fingerprint = spelling::fingerprint(head);
        let start = section.variables.partition_point(|it| it.0 < fingerprint);
        let mut candidates = section.variables[start..].iter().take_while(|it| it.0 == fingerprint);
        candidates.find_map(|&(_, index, rank)| {
            let field = &section.fields[index];
            let is_named = *head == *field.variables[rank]
                || self.naming.equal(head, &field.variables[rank])
                || !self.naming.case_sensitive
                    && head.eq_ignore_ascii_case(field.names().nth(rank)?);
            if !is_named || !self.has_derived_name(field, rest.is_some()) {
                return None;
            }
            let key = Key::new(Text::Static(field.name), KeyKind::Field(index));
            let mut found = self.enter(key, (&field.shape, self.secrecy), rest)?;
            found.rank += 2 * rank;
            Some(found)
        })
    }

    fn variant(&mut self, choice: &'s Enum, name: &str) -> Option<Match<'s>> {
        let key = |name| Key::new(Text::Static(name), KeyKind::Exact);
        let Some(tag) = &choice.tag else {
            return self.splits(name).find_map(|(head, rest)| {
                let variant = &choice.variants[choice.find(head)?];
                self.enter(
                    key(variant.name),
                    (variant.shape(), variant.secrecy(self.secrecy)),
                    rest,
                )
            });
        };
        if self.naming.equal(name, &tag.variables[0]) {
            return self.enter(key(tag.name), (&tag.shape, self.secrecy), None);
        }
        self.in_any_variant(choice, name)
    }

    fn in_any_variant(&mut self, choice: &'s Enum, name: &str) -> Option<Match<'s>> {
        let key = || Key::hidden(KeyKind::Exact);
        let mut found = (choice.variants.iter())
            .filter_map(|it| self.enter(key(), (it.shape(), self.secrecy), Some(name)))
            .reduce(|a, b| {
                let is_secret = a.is_secret || b.is_secret;
                // A secrets folder is entered if any variant has a table there, and a file is left
                // undecoded if any takes its bytes.
                let needs = |it: &Match<'_>| (!it.shape.is_leaf(), it.shape.is_bytes);
                Match { is_secret, ..if needs(&b) > needs(&a) { b } else { a } }
            })?;
        found.route.push(Key::new(name, KeyKind::Rest(self.state)));
        Some(Match { rank: 0, ..found })
    }
}
