//! INI's `[DEFAULT]`, whose keys fill the top of its file and each section that lacks them.

use std::collections::{HashMap, HashSet};

use super::Context;
use super::include::INCLUDE;
use super::outline::{DEFAULT, Place};
use crate::diagnostic::{Diagnostic, ProblemKind, Unknown};
use crate::limits::{Budget, Limits};
use crate::path::KeyPath;
use crate::schema::{Kind, PROFILE, Shape};
use crate::secrecy::MASK;
use crate::spelling::upper_snake;
use crate::text::Text;
use crate::value::{Data, Entry, KeyMask, Marks, Value};

pub(super) fn is_default_section(entry: &Entry) -> bool {
    entry.value.marks.has(Marks::SECTION) && &*entry.key == DEFAULT
}

impl Context<'_> {
    /// Moves the keys of a document's `[DEFAULT]` to where they apply, and says whether it had one.
    pub(super) fn spread_defaults(&mut self, tree: &mut Value, place: &Place<'_>) -> bool {
        let Data::Table(entries) = &mut tree.data else { return false };
        let Some(found) =
            entries.iter().position(is_default_section).filter(|_| place.has_default_section())
        else {
            return false;
        };
        let mut defaults = entries.remove(found).value.take_entries();
        let shape = &place.matcher.schema.shape;
        let has_open_table = has_open_section(tree, &mut Vec::new(), place);
        let policy = self.request.unknown.or(shape.policy.unknown).unwrap_or_default();
        for Entry { key, mask, offset, value } in &mut defaults {
            let key: &str = key;
            let is_known = place.holder_of(key).is_some() || shape.nested(key).is_some();
            if !(is_known || has_open_table || key == INCLUDE || policy == Unknown::Ignore) {
                let path = KeyPath::root().key(DEFAULT).key(if *mask == KeyMask::Key {
                    MASK
                } else {
                    key
                });
                let mut unknown =
                    Diagnostic::new(ProblemKind::Unknown, format!("{path} is not a setting"));
                (unknown.path, unknown.is_warning) = (path, policy == Unknown::Warn);
                self.report(unknown.at(value.span.with_offset(*offset)));
            }
            value.marks.add(Marks::INHERITED);
            // It is a secret even if the section that it is meant for has its own.
            let is_secret =
                |it: &Shape| it.claims(key) && it.under(key).is_some_and(Shape::is_secret);
            if shape.find(&is_secret).is_some() {
                value.conceal();
            }
        }
        if let Err(limit) =
            fill(tree, &defaults, true, place.has_profile_tables, &mut self.gathered.budget)
        {
            self.report(Diagnostic::new(ProblemKind::Limit, limit).at(tree.span));
        }
        true
    }
}

/// Whether the file has a section, at `keys` or inside, that takes any key with text.
fn has_open_section<'v>(table: &'v Value, keys: &mut Vec<&'v str>, place: &Place<'_>) -> bool {
    let takes_text = |shape: &Shape| match &shape.kind {
        Kind::Map(item) => matches!(item.kind, Kind::Text | Kind::Any),
        _ => shape.takes_any_key(),
    };
    table.marks.has(Marks::SECTION) && place.shapes(keys).into_iter().any(takes_text)
        || table.entries().filter(|it| it.1.is_table()).any(|(key, inner)| {
            keys.push(key);
            let is_open = has_open_section(inner, keys, place);
            keys.pop();
            is_open
        })
}

/// A profile's sections are left alone: they lie over the others, which have the defaults already.
fn fill(
    table: &mut Value,
    defaults: &[Entry],
    is_top: bool,
    has_profiles: bool,
    budget: &mut Budget,
) -> Result<(), String> {
    let Data::Table(entries) = &mut table.data else { return Ok(()) };
    for entry in entries.iter_mut().filter(|it| !(has_profiles && &*it.key == PROFILE)) {
        fill(&mut entry.value, defaults, false, false, budget)?;
    }
    if is_top || table.marks.has(Marks::SECTION) {
        let own: HashSet<String> = entries.iter().map(|it| upper_snake(&it.key)).collect();
        for default in defaults.iter().filter(|it| !own.contains(&upper_snake(&it.key))) {
            let size = default.value.size();
            budget.spend(size.nodes, size.bytes + default.key.len())?;
            entries.push(default.clone());
        }
    }
    Ok(())
}

/// `values`, with the tables that each includes in its place.
fn unstacked<'v>(values: impl IntoIterator<Item = &'v Value>) -> Vec<&'v Value> {
    let parts = |it: &'v Value| match &it.data {
        Data::Layers(layers) => unstacked(layers),
        _ => vec![it],
    };
    values.into_iter().flat_map(parts).collect()
}

/// Takes out of `table`, and of those inside it, each default that they do not lack, since one of the
/// `included` tables has that setting. `keys` lead from `place` to them all.
pub(super) fn yield_to_included(
    table: &mut Value,
    included: &[&Value],
    keys: &mut Vec<Text>,
    place: &Place<'_>,
) {
    yield_to(table, &entries_of(included.iter().copied()), keys, place);
}

fn entries_of<'v>(tables: impl IntoIterator<Item = &'v Value>) -> Vec<(&'v str, &'v Value)> {
    unstacked(tables).into_iter().flat_map(Value::entries).collect()
}

fn yield_to(
    table: &mut Value,
    included: &[(&str, &Value)],
    keys: &mut Vec<Text>,
    place: &Place<'_>,
) {
    if let Data::Layers(layers) = &mut table.data {
        return layers.iter_mut().for_each(|it| yield_to(it, included, keys, place));
    }
    let Data::Table(entries) = &mut table.data else { return };
    let is_default = |it: &Entry| it.value.marks.has(Marks::INHERITED);
    // What is inside each key. `db.port` is inside `db`.
    let mut given = HashMap::<String, Vec<(&str, &Value)>>::new();
    for &(key, value) in included {
        given.entry(upper_snake(key)).or_default().extend(entries_of([value]));
        for (dot, _) in key.match_indices('.').take(Limits::MAX_DEPTH) {
            given.entry(upper_snake(&key[..dot])).or_default().push((&key[dot + 1..], value));
        }
    }
    if entries.iter().any(is_default) {
        let shapes = place.shapes(&Vec::from_iter(keys.iter().map(|it| &**it)));
        // A field may have other names, but has one shape.
        let fields = |key: &str| {
            let holders = shapes.iter().filter(|it| it.claims(key));
            Vec::from_iter(holders.filter_map(|it| it.under(key)).map(std::ptr::from_ref))
        };
        let set: HashSet<_> = included.iter().flat_map(|it| fields(it.0)).collect();
        let is_given = |key: &str| {
            given.contains_key(&upper_snake(key)) || fields(key).iter().any(|it| set.contains(it))
        };
        entries.retain(|it| !(is_default(it) && is_given(&it.key)));
    }
    for entry in entries {
        if let Some(inside) = given.get(&upper_snake(&entry.key)) {
            keys.push(entry.key.clone());
            yield_to(&mut entry.value, inside, keys, place);
            keys.pop();
        }
    }
}
