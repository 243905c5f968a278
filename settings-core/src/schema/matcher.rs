//! Finds the settings that a variable's name means.

use super::fixed::Anchor;
use super::naming::Naming;
use super::root::Schema;
use super::search::{Match, Search};
use super::shape::Shape;
use crate::input::{Key, KeyKind, Matching};
use crate::secrecy::Secrecy;
use crate::spelling;

pub(crate) const FILE_SUFFIX: &str = "_FILE";

/// What sort of name is being matched.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NameKind {
    Variable,
    /// A file in a secrets folder: its variable's name, or its path with or without the prefix.
    SecretFile,
}

#[derive(Clone, Copy)]
pub(crate) struct Matcher<'s> {
    pub schema: &'s Schema,
    pub naming: &'s Naming,
}

impl<'s> Matcher<'s> {
    /// The setting that a name means. There may be one more for each variant that names it.
    pub fn find(self, name: &str, kind: NameKind) -> Vec<Match<'s>> {
        self.run(&mut self.search(), name, kind)
    }

    /// As [`find`](Self::find), for a variable that may be a secret's `NAME_FILE`.
    pub fn find_with_files(self, name: &str) -> Vec<Match<'s>> {
        self.naming.with_files(name, &mut |name| self.find(name, NameKind::Variable))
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
        let mut search = self.search();
        self.run(&mut search, name, NameKind::Variable);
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
        let is_free = |key: &Key| matches!(key.kind, KeyKind::Loose | KeyKind::Index);
        found.iter().any(|found| !found.keys().any(is_free))
    }

    /// Whether the value of this variable must not be shown.
    pub fn is_secret(self, name: &str) -> bool {
        match &self.find(name, NameKind::Variable)[..] {
            [] => Secrecy::is_implied_by(name),
            found => {
                found.iter().any(|it| it.is_secret || it.is_hidden || it.shape.holds_secrets())
            }
        }
    }

    /// The keys of a name that the schema does not know, split at each delimiter.
    pub fn split(self, name: &str) -> Option<Match<'s>> {
        self.search().inside(Shape::any(), self.naming.strip(name, &self.naming.prefix)?)
    }

    fn search(self) -> Search<'s> {
        let state = Matching { is_fixed: true, heeds_no_env: true, is_ours: true };
        Search::new(self.naming, state, self.schema.shape.secrecy)
    }

    fn run(self, search: &mut Search<'s>, name: &str, kind: NameKind) -> Vec<Match<'s>> {
        let mut all =
            if self.schema.anchors().is_empty() { Vec::new() } else { self.anchored(search, name) };
        if all.iter().any(|it| guards(it).next().is_none()) {
            return all;
        }
        let root = &self.schema.shape;
        search.secrecy = root.secrecy;
        let unprefixed = self.naming.strip(name, &self.naming.prefix);
        let is_file = kind == NameKind::SecretFile;
        let is_ours = is_file || !self.naming.prefix.is_empty();
        search.state = Matching { is_fixed: !is_file, heeds_no_env: !is_file, is_ours };
        let mut found = unprefixed.and_then(|rest| search.inside(root, rest));
        if is_file && found.is_none() {
            (search.state.is_ours, search.finds_hidden) = (false, true);
            found = search.inside(root, name).map(|it| Match { rank: it.rank + 1, ..it });
        }
        // A name that a variant has for itself is no key of a map.
        let found = found.filter(|it| all.is_empty() || !it.ends_in_map_key());
        if let Some(found) = found {
            all.reserve_exact(1);
            all.push(Match { is_explicit: search.state.is_ours, ..found });
        }
        all
    }

    /// The best match among `env` and `prefix` on fields, for each set of variants that has one.
    fn anchored(self, search: &mut Search<'s>, name: &str) -> Vec<Match<'s>> {
        let mut best: Vec<(bool, Match<'s>)> = Vec::new();
        for anchor @ Anchor { shape, route, .. } in self.schema.anchors() {
            let Some(rest) = self.naming.strip(name, &anchor.name) else { continue };
            search.secrecy = anchor.secrecy;
            search.state.is_ours =
                !anchor.name.is_empty() || route.iter().any(|it| !it.text.is_empty());
            let is_whole = !anchor.is_prefix && rest.is_empty();
            let found = match anchor.is_prefix {
                true => search.inside(shape, rest),
                false if is_whole => Some(search.arrive(shape)),
                false => self
                    .naming
                    .strip(rest, &self.naming.delimiter)
                    .and_then(|it| search.inside(shape, it)),
            };
            let Some(mut found) = found else { continue };
            found.route.extend(route.iter().rev().cloned());
            found.is_explicit = !anchor.name.is_empty();
            // The spelling in the attribute beats the same name in another case.
            found.rank += 2 * anchor.rank + usize::from(!name.starts_with(&anchor.name));
            match best.iter_mut().find(|(_, other)| guards(other).eq(guards(&found))) {
                Some(other) if is_whole && !other.0 => *other = (is_whole, found),
                Some(_) => {}
                None => best.push((is_whole, found)),
            }
        }
        best.into_iter().map(|(_, found)| found).collect()
    }
}

impl Naming {
    /// Matches what is left of a variable's name against the variant that was chosen.
    pub fn find_in_variant<'s>(
        &'s self,
        variant: &'s Shape,
        (rest, state): (&str, Matching),
        secrecy: Secrecy,
    ) -> Vec<Match<'s>> {
        let secrecy = secrecy.decide("", variant.secrecy);
        let search = |rest: &str| Search::new(self, state, secrecy).inside(variant, rest);
        self.with_files(rest, &mut |rest| Vec::from_iter(search(rest)))
    }

    /// What `name` means, with the secrets for which it is `NAME_FILE`. A field of that very name
    /// comes first, unless the two may be of different variants.
    fn with_files<'s>(
        &self,
        name: &str,
        find: &mut dyn FnMut(&str) -> Vec<Match<'s>>,
    ) -> Vec<Match<'s>> {
        let mut direct = find(name);
        let halves = name.split_at_checked(name.len().saturating_sub(FILE_SUFFIX.len()));
        let Some((base, suffix)) = halves.filter(|(_, it)| self.equal(it, FILE_SUFFIX)) else {
            return direct;
        };
        let waits =
            |it: &Match<'_>| it.route.iter().any(|key| matches!(key.kind, KeyKind::Rest(_)));
        let are_rivals = |a: &Match<'_>, b: &Match<'_>| {
            !(waits(a) && waits(b)) && guards(a).zip(guards(b)).all(|(a, b)| a == b)
        };
        let mut by_file = find(base);
        by_file.retain(|file| {
            // In a map of plain values, `token_file` is a key like any other.
            file.is_secret
                && (!file.ends_in_map_key() || file.shape.is_secret() || waits(file))
                && !direct.iter().any(|it| !it.ends_in_map_key() && are_rivals(it, file))
        });
        direct.retain(|it| !by_file.iter().any(|file| are_rivals(it, file)));
        for mut file in by_file {
            for key in file.route.iter_mut().filter(|key| matches!(key.kind, KeyKind::Rest(_))) {
                key.text = format!("{}{suffix}", &*key.text).into();
            }
            direct.push(Match { names_file: true, ..file });
        }
        direct
    }
}

/// The variants that a match is for, outermost first.
fn guards<'m>(found: &'m Match<'_>) -> impl Iterator<Item = usize> + 'm {
    let number =
        |key: &Key| if let KeyKind::Variant(number) = key.kind { Some(number) } else { None };
    found.route.iter().rev().filter_map(number)
}
