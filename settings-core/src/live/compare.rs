//! What differs between two loads.

use std::collections::{HashMap, HashSet};

use crate::node::{Content, Finder, Node};
use crate::path::{KeyPath, Segment};
use crate::schema::{Kind, Schema};
use crate::secrecy::{MASK, mask_parts};
use crate::text::Text;
use crate::value::scalar::boolean;
use crate::value::{Data, Entry, KeyIndex, Style, Value};

/// Finds many paths in one tree, each in constant time.
pub(super) struct Lookup<'n>(&'n Node, Finder<'n>);

impl<'n> Lookup<'n> {
    pub fn new(root: &'n Node) -> Self {
        Self(root, Finder { indexes: Some(HashMap::new()), ..Finder::default() })
    }

    pub fn find(&mut self, path: &[Segment]) -> Option<&'n Node> {
        self.1.find(self.0, path).filter(|node| !node.is_unset())
    }
}

/// Says whether two loads were given the same for a path.
pub(super) type HasSameInput<'a> = &'a mut dyn FnMut(&[Segment]) -> bool;

/// The settings that differ between two published trees. A list of plain values is one setting, and
/// so is a secret map, whose keys are not to be shown.
pub(super) fn differences(
    old: &Value,
    new: &Value,
    has_same_input: HasSameInput<'_>,
) -> Vec<KeyPath> {
    let mut found = Vec::new();
    differ(old, new, &mut Vec::new(), has_same_input, &mut found);
    found
}

/// Whether two values differ at most in the order of lists. A hash set gives the same input a new
/// order each time.
pub(super) fn is_permutation(a: &Value, b: &Value) -> bool {
    fn sorted(value: &Value) -> String {
        let items = value.as_list().unwrap_or_default().iter().map(sorted);
        let entries = value.entries().map(|(key, it)| format!("{key:?}:{}", sorted(it)));
        let mut parts: Vec<String> = items.chain(entries).collect();
        parts.sort_unstable();
        format!("({:?}{})", value.as_str(), parts.concat())
    }
    a == b || a.style().is_none() && sorted(a) == sorted(b)
}

fn differ(
    old: &Value,
    new: &Value,
    path: &mut Vec<Segment>,
    has_same_input: HasSameInput<'_>,
    found: &mut Vec<KeyPath>,
) {
    let is_open = !old.is_secret() && !new.is_secret();
    let is_whole = !(is_open && old.is_table());
    if is_whole && (old == new || is_permutation(old, new) && has_same_input(path)) {
        return;
    }
    let mut inside = |step: Segment, both: Option<(&Value, &Value)>| {
        path.push(step);
        match both {
            Some((old, new)) => differ(old, new, path, has_same_input, found),
            None => found.push(KeyPath(path.clone())),
        }
        path.pop();
    };
    match (&old.data, &new.data) {
        (Data::Table(olds), Data::Table(news)) if is_open => {
            let mut index = KeyIndex::default();
            let step = |entry: &Entry| Segment::Key((&*mask_parts(entry.shown_key())).into());
            for entry in news {
                inside(
                    step(entry),
                    index.find(olds, &entry.key).map(|at| (&olds[at].value, &entry.value)),
                );
            }
            let kept: HashSet<&str> = news.iter().map(|entry| &*entry.key).collect();
            for entry in olds.iter().filter(|entry| !kept.contains(&*entry.key)) {
                inside(step(entry), None);
            }
        }
        (Data::List(olds), Data::List(news))
            if is_open && olds.len() == news.len() && news.iter().any(Value::is_table) =>
        {
            olds.iter()
                .zip(news)
                .enumerate()
                .for_each(|(index, (old, new))| inside(Segment::Index(index), Some((old, new))));
        }
        _ => found.push(KeyPath(path.clone())),
    }
}

/// Whether all that is `set` is in the node of the value that it became. Where other code writes that
/// node, it may leave out a field or redact a text.
pub(super) fn is_shown(set: &Node, value: &Node, is_foreign: bool) -> bool {
    let is_foreign = is_foreign || value.has(|it| it.is_whole);
    match (&set.content, &value.content) {
        (Content::Scalar(text, _), Content::Scalar(shown, Style::String | Style::Text)) => {
            !is_foreign || text == shown
        }
        (Content::Fields(layout, slots), Content::Map(..)) => {
            layout.slots.iter().zip(slots).all(|(name, it)| {
                let shown = name.and_then(|name| value.find(&[Segment::Key(Text::Static(name))]));
                it.is_unset() || shown.is_some_and(|shown| is_shown(it, shown, is_foreign))
            })
        }
        _ => set
            .children()
            .zip(value.children())
            .all(|(set, value)| is_shown(set, value, is_foreign)),
    }
}

/// Whether other code writes the value at `path` in the `bound` tree, and does not show what is `set`
/// there.
pub(super) fn is_hidden(set: Option<&Node>, bound: &mut Lookup<'_>, path: &[Segment]) -> bool {
    let mut holders = (0..=path.len()).filter_map(|end| bound.find(&path[..end]));
    let is_foreign = holders.any(|it| it.has(|it| it.is_whole));
    match (set.filter(|it| !it.span.is_default()), bound.find(path)) {
        _ if !is_foreign => false,
        (Some(set), Some(value)) => !is_shown(set, value, true),
        _ => true,
    }
}

/// The settings that have the same text in two merged trees and may still be other values, since
/// their type takes what comes.
pub(super) fn retyped(old: &Node, new: &Node, schema: &Schema) -> Vec<KeyPath> {
    let mut found = Vec::new();
    find_retyped(old, new, &mut Vec::new(), &mut found);
    found.retain(|path| {
        schema.find(path).map_or(true, |setting| {
            setting.shape().holds(|it| matches!(it.kind, Kind::Any | Kind::Untagged(_)))
        })
    });
    found
}

fn find_retyped(old: &Node, new: &Node, path: &mut Vec<Segment>, found: &mut Vec<KeyPath>) {
    let mut inside = |step: Option<Segment>, old: &Node, new: &Node| {
        let depth = path.len();
        path.extend(step);
        find_retyped(old, new, path, found);
        path.truncate(depth);
    };
    let is_open = !old.is_secret() && !new.is_secret();
    match (&old.content, &new.content) {
        (Content::Fields(layout, olds), Content::Fields(other, news))
            if is_open && layout.is(other) =>
        {
            for (name, (old, new)) in layout.slots.iter().zip(olds.iter().zip(news)) {
                inside(name.map(|it| Segment::Key(Text::Static(it))), old, new);
            }
        }
        (Content::Map(olds, _), Content::Map(news, _)) if is_open => {
            let mut index = KeyIndex::default();
            for pair in news {
                let Some(at) = index.find(olds, pair.as_ref()) else { continue };
                let key =
                    if pair.key.is_secret() { MASK.into() } else { mask_parts(pair.as_ref()) };
                inside(Some(Segment::Key((&*key).into())), &olds[at].value, &pair.value);
            }
        }
        (Content::List(olds), Content::List(news))
            if is_open && news.iter().any(Node::is_table) =>
        {
            for (index, (old, new)) in olds.iter().zip(news).enumerate() {
                inside(Some(Segment::Index(index)), old, new);
            }
        }
        _ if is_retyped(old, new) => found.push(KeyPath(path.clone())),
        _ => {}
    }
}

/// Whether a text has another type, or an empty value stands over another value than it did.
fn is_retyped(old: &Node, new: &Node) -> bool {
    let is_text = |style| matches!(style, Style::Text | Style::String);
    let has_other_type = old.as_scalar().zip(new.as_scalar()).is_some_and(|(old, new)| {
        let may_be_typed = old.0.trim().parse::<f64>().is_ok() || boolean(old.0).is_some();
        old.0 == new.0 && old.1 != new.1 && (may_be_typed || !is_text(old.1) || !is_text(new.1))
    });
    has_other_type
        || old.lower() != new.lower() && old == new
        || old.children().zip(new.children()).any(|(old, new)| is_retyped(old, new))
}

impl Node {
    /// Takes from `old`, which was given the same, each value that no source set.
    pub(super) fn keep_defaults_of(&mut self, old: &Node) {
        if !self.any(&mut |it| !it.span.is_default()) {
            return self.clone_from(old);
        }
        let mut olds = old.children();
        self.steps_mut(&mut |_, new| {
            olds.next().into_iter().for_each(|old| new.keep_defaults_of(old))
        });
    }
}

/// The hidden values for which a type may take a lower layer's, and that has changed.
pub(super) fn changed_below(old: &Node, new: &Node) -> Vec<KeyPath> {
    fn collect(node: &mut Node, path: &mut Vec<Segment>, found: &mut Vec<(KeyPath, String)>) {
        if node.alternatives().next().is_some() {
            return found.push((KeyPath(path.clone()), node.fingerprint()));
        }
        node.steps_mut(&mut |step, inner| {
            let depth = path.len();
            path.extend(step);
            collect(inner, path, found);
            path.truncate(depth);
        });
    }
    let [old, new] = [old, new].map(|root| {
        let mut found = Vec::new();
        if root.any(&mut |it| it.alternatives().next().is_some()) {
            collect(&mut root.clone(), &mut Vec::new(), &mut found);
        }
        found
    });
    let [was, is] = [&old, &new].map(HashSet::<_>::from_iter);
    let changed = new.iter().chain(&old).filter(|it| was.contains(it) != is.contains(it));
    changed.map(|it| it.0.clone()).collect()
}
