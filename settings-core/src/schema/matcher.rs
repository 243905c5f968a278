//! Finds the setting that a variable's name means, by walking the schema.

use super::names::Naming;
use super::{Enum, Field, Kind, Schema, Secrecy, Section, Shape};
use crate::limits::Limits;
use crate::path::{Segment, list_index};
use crate::spelling;
use crate::text::Text;
use crate::value::KeyKind;

/// What sort of name is being matched.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NameKind {
    Variable,
    /// A file in a secrets folder: its variable's name, or its path with or without the prefix.
    SecretFile,
}

pub(crate) struct Match<'s> {
    pub keys: Vec<(Text, KeyKind)>,
    pub shape: &'s Shape,
    pub is_secret: bool,
    /// Of two names for one setting, the lower rank wins.
    pub rank: usize,
    /// Whether the name has a prefix or is spelt out in an attribute, so that it is surely ours.
    pub is_explicit: bool,
    /// Whether the last key was found among a struct's fields.
    pub is_field: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Matcher<'s> {
    pub schema: &'s Schema,
    pub naming: &'s Naming,
}

impl<'s> Matcher<'s> {
    pub fn find(self, name: &str, kind: NameKind) -> Option<Match<'s>> {
        Search::new(self).run(name, kind)
    }

    /// A test of a name's first byte that turns away most of an environment's variables.
    pub fn first_look(self) -> impl Fn(&[u8]) -> bool {
        let bit = |name: &[u8]| {
            name.first().map_or(u64::MAX, |byte| 1 << (byte.to_ascii_uppercase() % 64))
        };
        let anchors = self.schema.anchors().iter().map(|anchor| anchor.name.as_str());
        let starts = anchors.chain([self.naming.prefix.as_str()]);
        let initials = starts.fold(0, |initials, start| initials | bit(start.as_bytes()));
        move |name| initials & bit(name) != 0
    }

    /// For a name that matches nothing: the innermost struct or enum that it led into, and the part
    /// of the name that was left.
    pub fn stuck_at(self, name: &str) -> Option<(&'s Shape, &str)> {
        let mut search = Search::new(self);
        search.run(name, NameKind::Variable);
        search.stuck.map(|(shape, left)| (shape, &name[name.len() - left..]))
    }

    /// Whether a name that matches nothing was still meant for these settings.
    pub fn is_ours(self, name: &str) -> bool {
        let Naming { prefix, delimiter, .. } = self.naming;
        if self.is_slip_under_a_fields_prefix(name) {
            return true;
        } else if !prefix.is_empty() {
            return self.naming.strip(name, prefix).is_some();
        }
        // With `_` as the delimiter, `DB_ANYTHING` is too common a name to claim.
        delimiter != "_"
            && name.len() > delimiter.len()
            && self.schema.shape.section().is_some_and(|root| {
                (root.may_start_variable(name) || !root.flattened.is_empty())
                    && name.contains(delimiter.as_str())
                    && self.stuck_at(name).is_some_and(|(_, left)| left.len() < name.len())
            })
    }

    /// A prefix such as `PG` is shared with other programs, so only a name that is one edit from a
    /// setting's is claimed.
    fn is_slip_under_a_fields_prefix(self, name: &str) -> bool {
        let mut prefixes =
            self.schema.anchors().iter().filter(|it| it.is_prefix && !it.name.is_empty());
        prefixes.any(|anchor| {
            let fields = anchor.shape.section().map(|section| &section.fields);
            self.naming.strip(name, &anchor.name).zip(fields).is_some_and(|(rest, fields)| {
                fields.iter().any(|field| spelling::distance(rest, field.name) == 1)
            })
        })
    }

    /// Whether a secret file's name is a setting's with `_` for the delimiter, as `db_password` is.
    pub fn lacks_only_a_delimiter(self, name: &str) -> bool {
        let naming = Naming { delimiter: "_".to_owned(), ..self.naming.clone() };
        let found =
            Matcher { naming: &naming, ..self }.find(&name.replace('-', "_"), NameKind::SecretFile);
        found.is_some_and(|found| found.keys.iter().all(|(_, kind)| *kind == KeyKind::Exact))
    }

    /// Whether the value of this variable must not be shown.
    pub fn is_secret(self, name: &str) -> bool {
        self.find(name, NameKind::Variable)
            .map_or_else(|| spelling::names_a_secret(name), |found| found.is_secret)
    }

    /// The keys of a name that the schema does not know, split at each delimiter.
    pub fn split(self, name: &str) -> Option<Match<'s>> {
        let mut search = Search::new(self);
        search.is_explicit = true;
        search.inside(Shape::any(), self.naming.strip(name, &self.naming.prefix)?)
    }
}

struct Search<'s> {
    matcher: Matcher<'s>,
    keys: Vec<(Text, KeyKind)>,
    is_explicit: bool,
    /// Whether `env` and `prefix` on fields have replaced their derived names here.
    is_fixed: bool,
    heeds_no_env: bool,
    stuck: Option<(&'s Shape, usize)>,
}

impl<'s> Search<'s> {
    fn new(matcher: Matcher<'s>) -> Self {
        let keys = Vec::new();
        Self { matcher, keys, is_explicit: true, is_fixed: true, heeds_no_env: true, stuck: None }
    }

    fn run(&mut self, name: &str, kind: NameKind) -> Option<Match<'s>> {
        if let found @ Some(_) = self.anchored(name) {
            return found;
        }
        let Matcher { schema, naming } = self.matcher;
        let unprefixed = naming.strip(name, &naming.prefix);
        let rest = match kind {
            NameKind::Variable => {
                self.is_explicit = !naming.prefix.is_empty();
                unprefixed?
            }
            NameKind::SecretFile => {
                (self.is_fixed, self.heeds_no_env) = (false, false);
                if let found @ Some(_) =
                    unprefixed.and_then(|rest| self.inside(&schema.shape, rest))
                {
                    return found;
                }
                self.is_explicit = false;
                name
            }
        };
        let mut found = self.inside(&schema.shape, rest)?;
        found.rank += usize::from(unprefixed.is_none());
        Some(found)
    }

    fn anchored(&mut self, name: &str) -> Option<Match<'s>> {
        let naming = self.matcher.naming;
        let mut best: Option<(bool, Match<'s>)> = None;
        for anchor in self.matcher.schema.anchors() {
            let Some(rest) = naming.strip(name, &anchor.name) else { continue };
            self.keys.clear();
            self.keys.extend(anchor.path.0.iter().filter_map(|segment| match segment {
                Segment::Key(key) => Some((key.clone(), KeyKind::Exact)),
                Segment::Index(_) => None,
            }));
            self.is_explicit = !anchor.name.is_empty();
            let found = if anchor.is_prefix {
                self.inside(&anchor.shape, rest)
            } else if rest.is_empty() {
                Some(self.arrive(&anchor.shape))
            } else {
                naming.strip(rest, &naming.delimiter).and_then(|it| self.inside(&anchor.shape, it))
            };
            let is_whole = !anchor.is_prefix && rest.is_empty();
            if let Some(mut found) = found.filter(|_| is_whole || best.is_none()) {
                // The spelling in the attribute beats the same name in another case.
                found.rank += 2 * anchor.rank + usize::from(!name.starts_with(&anchor.name));
                found.is_secret |= anchor.is_secret;
                if !matches!(best, Some((true, _))) {
                    best = Some((is_whole, found));
                }
            }
        }
        self.keys.clear();
        self.is_explicit = true;
        best.map(|(_, found)| found)
    }

    fn arrive(&mut self, shape: &'s Shape) -> Match<'s> {
        Match {
            keys: std::mem::take(&mut self.keys),
            shape,
            is_secret: shape.is_secret(),
            rank: 0,
            is_explicit: self.is_explicit,
            is_field: false,
        }
    }

    /// Steps through `key` into `shape`, and matches `rest` there.
    fn enter(
        &mut self,
        key: (Text, KeyKind),
        shape: &'s Shape,
        rest: Option<&str>,
    ) -> Option<Match<'s>> {
        if rest.is_some() && shape.is_leaf() {
            return None;
        }
        let is_named_secret = key.1 == KeyKind::Loose && spelling::names_a_secret(&key.0);
        self.keys.push(key);
        let found = match rest {
            None => Some(self.arrive(shape)),
            // The caller refuses so long a path; the rest of it does not matter.
            Some(_) if self.keys.len() > Limits::MAX_DEPTH => Some(self.arrive(Shape::any())),
            Some(rest) => self.inside(shape, rest),
        };
        let Some(mut found) = found else {
            self.keys.pop();
            return None;
        };
        found.is_secret |= is_named_secret || shape.secrecy == Secrecy::Secret;
        Some(found)
    }

    fn inside(&mut self, shape: &'s Shape, name: &str) -> Option<Match<'s>> {
        if name.is_empty() {
            return None;
        }
        let found = match &shape.kind {
            Kind::Section(section) => self.section(section, name),
            Kind::Enum(choice) if !choice.is_plain => self.variant(choice, name),
            Kind::List(item) => {
                let (head, rest) = self.splits(name).next()?;
                list_index(head)?;
                return self.element(|it| it.enter((head.into(), KeyKind::Index), item, rest));
            }
            Kind::Map(item) => return self.key(item, name),
            Kind::Any => return self.key(Shape::any(), name),
            _ => return None,
        };
        if found.is_none() && self.stuck.is_none_or(|(_, left)| name.len() <= left) {
            self.stuck = Some((shape, name.len()));
        }
        found
    }

    fn element(
        &mut self,
        search: impl FnOnce(&mut Self) -> Option<Match<'s>>,
    ) -> Option<Match<'s>> {
        let was_fixed = std::mem::replace(&mut self.is_fixed, false);
        let found = search(self);
        self.is_fixed = was_fixed;
        found
    }

    /// Each way to cut `name` at a delimiter, shortest head first, and last the whole of it.
    fn splits<'a>(
        &self,
        name: &'a str,
    ) -> impl Iterator<Item = (&'a str, Option<&'a str>)> + use<'a, 's> {
        let naming = self.matcher.naming;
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
        if !self.is_explicit && self.keys.is_empty() {
            return None;
        }
        let naming = self.matcher.naming;
        let kind = if naming.case_sensitive { KeyKind::Exact } else { KeyKind::Loose };
        // Only an underscore can be part of a key as well as a delimiter.
        let tries = if naming.delimiter == "_" { usize::MAX } else { 1 };
        let mut splits =
            self.splits(name).take(tries).filter(|it| it.1.is_none() || !item.is_leaf());
        self.element(|it| splits.find_map(|(key, rest)| it.enter((key.into(), kind), item, rest)))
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
        let flattened = section.flattened.iter().map(|&index| &section.fields[index]);
        for takes_any_key in [false, true] {
            for field in flattened.clone().filter(|it| it.shape.takes_any_key() == takes_any_key) {
                if !self.has_derived_name(field, true) {
                    continue;
                }
                let keys = self.keys.clone();
                let Some(mut found) = self.inside(&field.shape, name) else { continue };
                // A field that has no such variable must not get one through a flattened map.
                let key = &found.keys[keys.len()];
                if field.shape.claims(&key.0) || section.claimant(&key.0).is_none() {
                    found.is_secret |= field.shape.secrecy == Secrecy::Secret;
                    return Some(found);
                }
                self.keys = keys;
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
        !(field.no_env && self.heeds_no_env || is_replaced && self.is_fixed)
    }

    fn field(&mut self, section: &'s Section, head: &str, rest: Option<&str>) -> Option<Match<'s>> {
        let naming = self.matcher.naming;
        section.candidates(head).find_map(|name| {
            let field = &section.fields[name.field];
            let is_named = naming.equal(head, &field.variables[name.rank])
                || !naming.case_sensitive && head.eq_ignore_ascii_case(name.text);
            if !is_named || !self.has_derived_name(field, rest.is_some()) {
                return None;
            }
            let key = (Text::Static(field.name), KeyKind::Exact);
            let mut found = self.enter(key, &field.shape, rest)?;
            found.rank += 2 * name.rank;
            found.is_field |= rest.is_none();
            Some(found)
        })
    }

    fn variant(&mut self, choice: &'s Enum, name: &str) -> Option<Match<'s>> {
        let Some(tag) = &choice.tag else {
            return self.splits(name).find_map(|(head, rest)| {
                let variant = &choice.variants[choice.find(head)?];
                self.enter((Text::Static(variant.name), KeyKind::Exact), variant.shape(), rest)
            });
        };
        if self.matcher.naming.equal(name, &tag.variables[0]) {
            return self.enter((Text::Static(tag.name), KeyKind::Exact), &tag.shape, None);
        }
        choice.variants.iter().find_map(|variant| self.inside(variant.shape(), name))
    }
}
