//! Answers a reader's questions about the type being loaded.

use std::collections::{HashSet, VecDeque};

pub(crate) use crate::format::outline::DEFAULT;
use crate::format::outline::{Draft, Expected, Outline, Sort};
use crate::path::{Segment, split_key};
use crate::schema::matcher::Matcher;
use crate::schema::{Kind, PROFILE, Shape};
use crate::secrecy::Secrecy;
use crate::spelling::{self, Keys};

/// Where a document's settings stand.
#[derive(Clone, Copy)]
pub(super) struct Place<'p> {
    pub matcher: Matcher<'p>,
    /// The table of the document that is read.
    pub root: &'p [Segment],
    /// The path at which that stands among the settings.
    pub at: &'p [Segment],
    pub has_profile_tables: bool,
}

pub(super) fn text(step: &Segment) -> String {
    match step {
        Segment::Key(key) => key.to_string(),
        Segment::Index(index) => index.to_string(),
    }
}

fn sort(shape: &Shape) -> Sort {
    match &shape.kind {
        Kind::Any => Sort::Any,
        Kind::Bool => Sort::Bool,
        Kind::List(_) => Sort::List,
        Kind::Section(_) => Sort::Table,
        Kind::Untagged(choice) => {
            let has =
                |it: &Sort| choice.variants.iter().any(|variant| sort(variant.shape()) == *it);
            [Sort::List, Sort::Bool].into_iter().find(has).unwrap_or(Sort::Other)
        }
        _ => Sort::Other,
    }
}

impl Place<'_> {
    /// Gives `ask` the path among the settings of these keys of the document, if they are read.
    fn with_path<R>(&self, keys: &[&str], ask: impl FnOnce(&[&str]) -> Option<R>) -> Option<R> {
        let (root, keys) = keys.split_at_checked(self.root.len())?;
        if !root
            .iter()
            .zip(self.root)
            .all(|(key, it)| spelling::means(key, &text(it), Keys::Untyped))
        {
            return None;
        }
        let at = Vec::from_iter(self.at.iter().map(text));
        let path = Vec::from_iter(at.iter().map(String::as_str).chain(keys.iter().copied()));
        match &path[..] {
            [PROFILE, _, inside @ ..] if self.has_profile_tables => ask(inside),
            path => ask(path),
        }
    }

    /// The shapes that may be under these keys of the document: one for each variant that has them.
    pub fn shapes(&self, keys: &[&str]) -> Vec<&Shape> {
        let shapes = |path: &[&str]| {
            Some(
                walk(&self.matcher.schema.shape, path, NO_TAGS).iter().map(|it| it.shape).collect(),
            )
        };
        self.with_path(keys, shapes).unwrap_or_default()
    }

    /// What a reader is told of these keys, if they may be a setting.
    fn find(&self, keys: &[&str], draft: Option<&Draft>) -> Option<Expected> {
        self.with_path(keys, |path| {
            let shape = &self.matcher.schema.shape;
            let any = expect(&walk(shape, path, NO_TAGS))?;
            let Some(draft) = draft.filter(|_| any.awaits_tag) else { return Some(any) };
            let tags = |step: &Step<'_, '_>, tag: &str| {
                let own = keys.len().checked_sub(path.len() - step.index)?;
                let key = path[step.index];
                let start = &key[..key.len() - step.rest.len()];
                draft.get(&[&keys[..own], &[start, tag]].concat()).map(str::to_owned)
            };
            // A later layer may choose another variant, so what is secret in any stays so.
            let chosen = expect(&walk(shape, path, &tags));
            Some(Expected { sort: chosen.unwrap_or(any).sort, ..any })
        })
    }

    /// Whether [`DEFAULT`] has that meaning, which it has unless it is a setting.
    pub fn has_default_section(&self) -> bool {
        self.shapes(&[DEFAULT]).is_empty()
    }

    /// A struct of the type that has a field named `key`, wherever that is.
    pub fn holder_of(&self, key: &str) -> Option<&Shape> {
        self.matcher.schema.shape.find(&|it| it.claims(key))
    }
}

/// How far one way through the type has come.
#[derive(Clone, Copy)]
struct Step<'s, 'k> {
    shape: &'s Shape,
    /// The key at hand, and what is left of it.
    index: usize,
    rest: &'k str,
    /// All but the sort. `awaits_tag` says that it has passed an enum whose tag is not known.
    so_far: Expected,
}

/// Gives the value of the tag of this name, for the enum that a step has reached.
type Tags<'t> = &'t dyn Fn(&Step<'_, '_>, &str) -> Option<String>;

const NO_TAGS: Tags<'static> = &|_, _| None;

impl<'s, 'k> Step<'s, 'k> {
    /// The part of the key that this shape takes, and the rest.
    fn part(&self, key: &str) -> (&'k str, &'k str) {
        let is_path = self.rest.len() < key.len() || self.shape.nested(key).is_some();
        let split = is_path.then(|| self.shape.first_part(self.rest)).flatten();
        split.unwrap_or((self.rest, ""))
    }

    /// The variants or the flattened field whose keys stand in this shape's table, if `part` is theirs.
    fn holders(&self, part: &str, tags: Tags<'_>) -> Option<Vec<Self>> {
        let enter = |shape: &'s Shape, awaits_tag: bool| {
            let is_secret = self.so_far.is_secret || shape.is_secret();
            let awaits_tag = self.so_far.awaits_tag || awaits_tag;
            Self { shape, so_far: Expected { is_secret, awaits_tag, ..self.so_far }, ..*self }
        };
        match &self.shape.kind {
            Kind::Untagged(choice) => {
                Some(choice.variants.iter().map(|it| enter(it.shape(), false)).collect())
            }
            Kind::Enum(choice) if !choice.is_tag(part) => {
                let chosen =
                    tags(self, choice.tag.as_ref()?.name).and_then(|it| choice.choose(&it));
                let variants = chosen.map_or(&choice.variants[..], |it| &choice.variants[it..=it]);
                Some(variants.iter().map(|it| enter(it.shape(), chosen.is_none())).collect())
            }
            Kind::Section(section) => {
                let head = split_key(part).map_or(part, |it| it.0);
                let in_variant = || section.claimant(head).filter(|_| !self.shape.takes_any_key());
                let field = &section.fields[section.find(part).or_else(in_variant)?];
                field.flatten.then(|| vec![enter(&field.shape, false)])
            }
            _ => None,
        }
    }

    /// What is known of the value under `part`, and its shape.
    fn under(&self, part: &str) -> Option<(&'s Shape, Expected)> {
        let (holder, outer) = (self.shape, self.so_far);
        let (shape, is_shown) = (holder.under(part)?, holder.claims(part));
        let is_hidden = !is_shown && (outer.is_hidden || holder.opaque.is_some());
        // The type can be asked only for the keys at its own top.
        let hides = holder.opaque.as_ref().and_then(|it| it.hides).filter(|_| !outer.is_hidden);
        let is_field = is_shown || spelling::is_word(part) && hides.is_some_and(|it| it(part));
        let is_secret = outer.is_secret || shape.is_secret() || Secrecy::is_implied_by(part);
        let is_public = outer.is_public || shape.secrecy == Secrecy::Public;
        Some((shape, Expected { is_field, is_secret, is_hidden, is_public, ..outer }))
    }
}

/// Each end that `path` may lead to. Every variant counts, unless `tags` names one.
fn walk<'s, 'k>(shape: &'s Shape, path: &[&'k str], tags: Tags<'_>) -> Vec<Step<'s, 'k>> {
    let key = |index: usize| path.get(index).copied().unwrap_or_default();
    let first = Step { shape, index: 0, rest: key(0), so_far: Expected::default() };
    let (mut open, mut seen, mut ends) = (VecDeque::from([first]), HashSet::new(), Vec::new());
    while let Some(step) = open.pop_front() {
        if step.index == path.len() {
            ends.push(step);
            continue;
        }
        let (part, rest) = step.part(key(step.index));
        if let Some(holders) = step.holders(part, tags) {
            // The variants of a type that holds itself would multiply the ways.
            open.extend(holders.into_iter().filter(|it| {
                let shape = std::ptr::from_ref(it.shape);
                seen.insert((shape, it.index, it.rest.len(), it.so_far.is_secret))
            }));
        } else if let Some((shape, so_far)) = step.under(part) {
            let index = step.index + usize::from(rest.is_empty());
            let rest = if rest.is_empty() { key(index) } else { rest };
            open.push_back(Step { shape, index, rest, so_far });
        }
    }
    ends
}

/// What holds for a key that may lead to any of `ends`.
fn expect(ends: &[Step<'_, '_>]) -> Option<Expected> {
    let any = |test: fn(&Step<'_, '_>) -> bool| ends.iter().any(test);
    let has = |wanted: &Sort| ends.iter().any(|it| sort(it.shape) == *wanted);
    let first = sort(ends.first()?.shape);
    let is_agreed = ends.iter().all(|it| sort(it.shape) == first);
    let awaits_tag = !is_agreed && any(|it| it.so_far.awaits_tag);
    // A list chooses an untagged enum's variant, but may be refused by the one that a tag names.
    let sorts = if awaits_tag { &[Sort::Bool][..] } else { &[Sort::List, Sort::Bool] };
    Some(Expected {
        sort: if is_agreed { first } else { sorts.iter().copied().find(has).unwrap_or_default() },
        is_field: any(|it| it.so_far.is_field),
        is_secret: any(|Step { shape, so_far, .. }| {
            so_far.is_secret || so_far.is_hidden || shape.secrecy == Secrecy::Opaque
        }),
        is_hidden: any(|it| it.so_far.is_hidden),
        awaits_tag,
        is_public: ends.iter().all(|it| it.so_far.is_public),
        separator: ends.iter().find_map(|it| it.shape.separator),
    })
}

impl Outline for Place<'_> {
    fn at_in(&self, keys: &[&str], draft: Option<&Draft>) -> Expected {
        let found = match keys {
            [DEFAULT, key] if self.has_default_section() => {
                let inside = |holder: &Shape| expect(&walk(holder, &[key], NO_TAGS));
                let shape = &self.matcher.schema.shape;
                // It goes to every section, so any may be the one in which it is a secret.
                let is_secret =
                    shape.find(&|it| inside(it).is_some_and(|it| it.is_secret)).is_some();
                self.holder_of(key).and_then(inside).map(|it| Expected { is_secret, ..it })
            }
            _ => self.find(keys, draft),
        };
        found.unwrap_or_else(|| Expected {
            sort: Sort::Nothing,
            is_secret: keys.iter().any(|it| Secrecy::is_implied_by(it)),
            ..Expected::default()
        })
    }

    #[cfg(feature = "properties")]
    fn split_entry<'k>(&self, keys: &[&str], key: &'k str) -> Option<(&'k str, &'k str)> {
        let head = split_key(key)?.0;
        self.with_path(&[keys, &[head]].concat(), |path| {
            let (_, outer) = path.split_last().filter(|_| keys.len() >= self.root.len())?;
            if head == super::include::INCLUDE || self.has_profile_tables && path == [PROFILE] {
                return None;
            }
            let (mut open, mut splits) =
                (walk(&self.matcher.schema.shape, outer, NO_TAGS), Vec::new());
            let mut seen = HashSet::new();
            while let Some(step) = open.pop() {
                let step = Step { index: 0, rest: key, ..step };
                match step.holders(head, NO_TAGS) {
                    _ if !seen.insert(std::ptr::from_ref(step.shape)) => {}
                    Some(holders) => open.extend(holders),
                    None if step.shape.under(head).is_none() => {}
                    None => splits.push(step.shape.split_entry(key)),
                }
            }
            // Where variants differ, the merge decides.
            splits.iter().all(|it| *it == splits[0]).then(|| splits.pop()?)?
        })
    }

    fn is_ours(&self, variable: &str) -> bool {
        let Matcher { schema, naming } = self.matcher;
        !naming.ignores(variable)
            && (self.matcher.is_ours(variable)
                || schema.options.profile_env == Some(variable)
                || !self.matcher.find_with_files(variable).is_empty())
    }
}

/// The type as seen from the top of a file that is being edited, through all of that file's mounts.
#[cfg(all(feature = "edit", any(feature = "cli", feature = "watch")))]
pub(crate) struct FileOutline {
    /// It is only read, so a `Document` that holds it stays unwind safe.
    pub schema: std::panic::AssertUnwindSafe<&'static crate::schema::Schema>,
    pub mounts: Vec<super::Mount>,
}

#[cfg(all(feature = "edit", any(feature = "cli", feature = "watch")))]
impl Outline for FileOutline {
    fn at_in(&self, keys: &[&str], draft: Option<&Draft>) -> Expected {
        let matcher = Matcher { schema: self.schema.0, naming: &self.schema.options.naming };
        let answers = self.mounts.iter().map(|it| {
            let has_profile_tables = it.has_profile_tables;
            Place { matcher, root: &it.table.0, at: &it.at.0, has_profile_tables }
                .at_in(keys, draft)
        });
        answers.min_by_key(|it| it.sort == Sort::Nothing).unwrap_or_default()
    }

    /// Only dotenv's reader asks, and that is given no type by the editor.
    fn is_ours(&self, _: &str) -> bool {
        true
    }
}
