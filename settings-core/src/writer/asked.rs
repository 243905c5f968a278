//! Compares what an edited file gives with what was asked for, which is the same values as a layer
//! over that file. Where the file holds them exactly, the layer changes nothing.

use std::collections::{HashMap, HashSet};

use super::draft::{Write, other_variant};
use super::refusal::Refusal;
use super::view::{Bind, Sources, View, children, is_index, masked};
use crate::loader::Plan;
use crate::metadata::SettingInfo;
use crate::node::{Content, Node};
use crate::path::{KeyPath, Segment};
use crate::report::Origin;
use crate::schema::Kind;
use crate::source::{Context, Layer, Mount, Source, SourceError};
use crate::span::SourceKind;
use crate::value::scalar::boolean;
use crate::value::{Style, Value};

/// The settings whose new value a higher source hides, and that source if it sets them too.
pub(super) type Hidden = Vec<(KeyPath, Option<Origin>)>;

/// The origin of a value that is not in a file yet.
pub(crate) const NEW_VALUE: &str = "the new value";

/// Settings with their new values, as a source.
pub(crate) struct NewValues(pub Vec<(KeyPath, Value)>);

impl NewValues {
    fn of(writes: &[&Write]) -> Self {
        Self(writes.iter().filter_map(|it| Some((it.path.clone(), it.value.clone()?))).collect())
    }
}

impl Source for NewValues {
    fn name(&self) -> String {
        NEW_VALUE.to_owned()
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let mut layer = Layer::new(NEW_VALUE);
        self.0.iter().for_each(|(path, value)| layer.insert(path, value.clone()));
        context.add(layer);
        Ok(())
    }
}

pub(super) struct Asked<'a> {
    pub plan: &'a Plan,
    pub bind: Bind<'a>,
    pub file: &'a Mount,
    /// The sources with the edited file, and their views with and without those above it.
    pub sources: &'a Sources<'a>,
    pub full: &'a View,
    pub own: &'a View,
    /// Whether a string was given as one, and not as a word of no type.
    pub is_typed: bool,
}

impl Asked<'_> {
    /// Refuses a write that goes to another variant, or that would load as another value.
    pub fn check(&self, writes: &[Write], hidden: &Hidden) -> Result<(), Refusal> {
        let sets = Vec::from_iter(writes.iter().filter(|it| it.value.is_some()));
        if sets.is_empty() {
            return Ok(());
        }
        let meant = self.sources.view_under(None, &NewValues::of(&sets));
        for Write { path, value, .. } in &sets {
            // A table that names no variant takes the one that a higher source names.
            let is_read = || self.full.has_from(&path.0, self.file);
            let is_null = value.iter().any(Value::is_null);
            let [ours, theirs] = [self.own, &meant].map(|it| it.find(&path.0).1);
            if ours != theirs && !(theirs.starts_with(&ours) && (is_null || is_read()))
                || self.own.is_in_other_variant(&meant, &path.0)
            {
                return Err(other_variant(self.plan, path, self.file));
            }
        }
        let hidden: HashSet<_> = hidden.iter().map(|it| &it.0).collect();
        let (own, rest): (Vec<_>, Vec<_>) = sets.into_iter().partition(|it| {
            self.own.node(&it.path.0).is_some()
                || self.full.node(&it.path.0).is_none()
                || hidden.contains(&it.path)
        });
        self.reads_back(&own, Some(self.file), self.own)?;
        self.reads_back(&rest, None, self.full)
    }

    /// `got` is the view of the sources up to `top`.
    fn reads_back(
        &self,
        writes: &[&Write],
        top: Option<&Mount>,
        got: &View,
    ) -> Result<(), Refusal> {
        if writes.is_empty() {
            return Ok(());
        }
        let layer = NewValues::of(writes);
        let asked = self.sources.view_under(top, &layer);
        let is_new = &mut |it: &Node| {
            !it.span.is_default()
                && matches!(&asked.source_map.get(it.span).kind, SourceKind::Named(it) if it == NEW_VALUE)
        };
        let mut bound = None;
        for Write { path, .. } in writes {
            let Some(node) = asked.node(&path.0) else { continue };
            // An item that repeats another may be dropped, and the next one is then in its place.
            if path.0.iter().any(is_index) && !node.any(is_new) {
                continue;
            }
            let mut doubts = Vec::new();
            self.doubts(node, got.node(&path.0), [path.clone(), path.clone()], &mut doubts);
            let differs = |paths: &[KeyPath; 2]| {
                let [asked, got] = bound.get_or_insert_with(|| {
                    [&layer, &NewValues(Vec::new())]
                        .map(|it| (self.bind)(self.plan, self.sources.under(top, it)).0)
                });
                !self.is_same(asked.node(&paths[0].0), got.node(&paths[1].0), &paths[0])
            };
            if got.is_in_other_variant(&asked, &path.0) || doubts.iter().any(differs) {
                return Err(Refusal::because(format!(
                    "{} would load from {} as another value; use an editor, or a format that can \
                     hold it",
                    masked(self.plan, &path.0),
                    self.file.name,
                )));
            }
        }
        Ok(())
    }

    /// Adds the places where the merged trees differ, so that only the bound ones can show whether
    /// the values do. Each has its path in both trees.
    fn doubts(
        &self,
        asked: &Node,
        got: Option<&Node>,
        paths: [KeyPath; 2],
        found: &mut Vec<[KeyPath; 2]>,
    ) {
        let setting = || self.plan.schema.find(&paths[0]).ok();
        let inner = |steps: [Segment; 2]| {
            let mut inner = paths.clone();
            inner.iter_mut().zip(steps).for_each(|(path, step)| path.0.push(step));
            inner
        };
        // A default may be another each time, and a broken value is reported as a problem.
        if !asked.any(&mut |it| !it.span.is_default())
            || [asked].into_iter().chain(got).any(|it| it.defect().is_some())
        {
            return;
        }
        let Some(got) = got else {
            // A field that is left out is empty, but a map's entry is gone.
            let is_empty = asked.is_none() && setting().is_some_and(|it| !it.is_item());
            return found.extend((!is_empty).then_some(paths));
        };
        let agrees = match (&asked.content, &got.content) {
            _ if asked.is_other_variant(got) => false,
            (Content::Scalar(a, style), Content::Scalar(b, other)) => {
                let takes_any = |kind: &Kind| matches!(kind, Kind::Any | Kind::Untagged(_));
                match a == b {
                    true => {
                        style == other || setting().is_some_and(|it| !takes_any(&it.shape().kind))
                    }
                    // A relative path is written as it was given.
                    false => setting().is_some_and(|it| it.transforms().resolve),
                }
            }
            (Content::List(all), Content::List(items)) => {
                let added = all.len().saturating_sub(items.len());
                let appends =
                    added > 0 && setting().is_some_and(|it| it.shape().strategy.appends());
                let (first, count) = (found.len(), if appends { added } else { items.len() });
                // The layer appends the file's own items once more.
                for pair in
                    all.iter().enumerate().rev().zip(items.iter().enumerate().rev()).take(count)
                {
                    let ((at, asked), (other, got)) = pair;
                    self.doubts(asked, Some(got), inner([at, other].map(Segment::Index)), found);
                }
                // A set has its own order once it is bound, so plain items are compared together.
                let is_plain = found.len() > first && !all.iter().any(Node::is_compound);
                found.truncate(if is_plain && !appends { first } else { found.len() });
                appends && added <= items.len() || all.len() == items.len() && !is_plain
            }
            _ if asked.is_table() && got.is_table() => {
                let got: HashMap<_, _> = children(got).into_iter().collect();
                for (step, asked) in children(asked) {
                    self.doubts(asked, got.get(&step).copied(), inner([step.clone(), step]), found);
                }
                true
            }
            (a, b) => std::mem::discriminant(a) == std::mem::discriminant(b),
        };
        found.extend((!agrees).then_some(paths));
    }

    /// Whether two bound nodes at or inside `path` are one value. The node of a type that cannot
    /// describe its value is still as it was merged.
    fn is_same(&self, asked: Option<&Node>, got: Option<&Node>, path: &KeyPath) -> bool {
        let (Some(asked), Some(got)) = (asked, got) else {
            return asked.is_none() && got.is_none();
        };
        let is_same = |(a, b): (&Node, &Node)| self.is_same(Some(a), Some(b), path);
        match (&asked.content, &got.content) {
            _ if asked.span.is_default() && got.span.is_default() => true,
            _ if asked.is_other_variant(got) => false,
            (Content::Scalar(a, _), Content::Scalar(b, _)) if a != b => false,
            // A serde type that hides what it takes may read this as a number or a boolean.
            (Content::Scalar(text, Style::String), Content::Scalar(_, Style::Text)) => {
                let is_hidden = |it: SettingInfo<'_>| {
                    it.lineage().any(|it| {
                        matches!(it.shape().kind, Kind::Any) && it.shape().opaque.is_some()
                    })
                };
                !(self.is_typed
                    && may_be_typed(text)
                    && self.plan.schema.find(path).is_ok_and(is_hidden))
            }
            (Content::Scalar(_, a), Content::Scalar(_, b)) => {
                a == b || [a, b].contains(&&Style::Text) || ![a, b].contains(&&Style::String)
            }
            // No format changes the order of items, but a hash set does.
            (Content::List(a), Content::List(b)) => {
                let sorted = |list| {
                    let mut items = Vec::from_iter(Node::children(list));
                    items.sort_by_cached_key(|it| it.fingerprint());
                    items.into_iter()
                };
                a.len() == b.len()
                    && (a.iter().zip(b).all(is_same) || sorted(asked).zip(sorted(got)).all(is_same))
            }
            _ if asked.is_table() && got.is_table() => {
                let mut rest: HashMap<_, _> = children(got).into_iter().collect();
                let mut all = children(asked).into_iter();
                all.all(|(step, it)| self.is_same(Some(it), rest.remove(&step), path))
                    && rest.is_empty()
            }
            (a, b) => std::mem::discriminant(a) == std::mem::discriminant(b),
        }
    }
}

/// Whether text of no type can be read as a number or a boolean.
pub(super) fn may_be_typed(text: &str) -> bool {
    text.trim().parse::<f64>().is_ok() || boolean(text).is_some()
}
