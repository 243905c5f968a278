//! What differs between two loads, and holding back what may change only with a restart.

use std::collections::{HashMap, HashSet};

use crate::node::{Content, Node};
use crate::path::{KeyPath, Segment};
use crate::schema::fixed::fixed_fields;
use crate::schema::{Kind, Section, Shape};
use crate::secrecy::mask_parts;
use crate::text::Text;
use crate::value::{Data, Entry, KeyIndex, Style, Value};

/// The settings that differ between two published trees. A list of plain values is one setting, and
/// so is a secret map, whose keys are not to be shown.
pub(super) fn differences(old: &Value, new: &Value) -> Vec<KeyPath> {
    let mut found = Vec::new();
    differ(old, new, &mut Vec::new(), &mut found);
    found
}

fn differ(old: &Value, new: &Value, path: &mut Vec<Segment>, found: &mut Vec<KeyPath>) {
    let mut inside = |step: Segment, both: Option<(&Value, &Value)>| {
        path.push(step);
        match both {
            Some((old, new)) => differ(old, new, path, found),
            None => found.push(KeyPath(path.clone())),
        }
        path.pop();
    };
    let is_open = !old.is_secret() && !new.is_secret();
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
        _ if old != new => found.push(KeyPath(path.clone())),
        _ => {}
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

/// Puts the old value back into a merged tree wherever a `restart` setting has a new one.
pub(super) struct Pinner<'a> {
    /// Makes a copy of an old node fit to stand in the new tree.
    pub adopt: &'a mut dyn FnMut(&mut Node),
    pub path: Vec<Segment>,
    /// Each setting that was put back, and the value that it was to have.
    pub pinned: Vec<(KeyPath, Node)>,
    /// Whether a default was put back, which is no one's mistake.
    pub keeps_default: bool,
}

impl Pinner<'_> {
    pub fn value(&mut self, shape: &Shape, old: &Node, new: &mut Node) {
        match (&shape.kind, &old.content, &mut new.content) {
            (Kind::Section(section), Content::Fields(_, olds), Content::Fields(_, news)) => {
                self.section(section, olds, news)
            }
            (Kind::List(item), Content::List(olds), Content::List(news)) => {
                for (index, (old, new)) in olds.iter().zip(news).enumerate() {
                    self.at(Some(Segment::Index(index)), |it| it.value(item, old, new));
                }
            }
            (Kind::Map(item), Content::Map(olds, _), Content::Map(news, _)) => {
                let olds: HashMap<&str, &Node> =
                    olds.iter().flat_map(|it| it.spellings().map(|key| (key, &it.value))).collect();
                for pair in news {
                    let old = pair.spellings().find_map(|key| olds.get(key));
                    if let Some(old) = old {
                        self.at(Some(pair.step()), |it| it.value(item, old, &mut pair.value));
                    }
                }
            }
            (Kind::Enum(choice), Content::Fields(was, olds), Content::Fields(layout, news))
                if layout.is(was) =>
            {
                if let (Some(old), Some(new), Some(number)) =
                    (olds.last(), news.last_mut(), layout.variant)
                {
                    let variant = &choice.variants[number];
                    let step =
                        choice.tag.is_none().then_some(Segment::Key(Text::Static(variant.name)));
                    self.at(step, |it| it.value(variant.shape(), old, new));
                }
            }
            // A section that comes or goes, or another variant, takes its `restart` settings along.
            _ => {
                if !shape.is_leaf()
                    && old != new
                    && fixed_fields(shape).iter().any(|fixed| fixed.field().restart)
                {
                    self.pin(old, new)
                }
            }
        }
    }

    fn section(&mut self, section: &Section, olds: &[Node], news: &mut [Node]) {
        for ((field, old), new) in section.fields.iter().zip(olds).zip(news) {
            let step = (!field.flatten).then_some(Segment::Key(Text::Static(field.name)));
            self.at(step, |it| match field.restart {
                true if old != new => it.pin(old, new),
                // A default may be random.
                true if old.fingerprint() != new.fingerprint()
                    || new.any(&mut |it| matches!(it.content, Content::Opaque)) =>
                {
                    it.keeps_default = true;
                    it.put_back(old, new);
                }
                _ => it.value(&field.shape, old, new),
            });
        }
    }

    fn at(&mut self, step: Option<Segment>, visit: impl FnOnce(&mut Self)) {
        let depth = self.path.len();
        self.path.extend(step);
        visit(self);
        self.path.truncate(depth);
    }

    fn pin(&mut self, old: &Node, new: &mut Node) {
        let wanted = self.put_back(old, new);
        self.pinned.push((KeyPath(self.path.clone()), wanted));
    }

    fn put_back(&mut self, old: &Node, new: &mut Node) -> Node {
        let mut kept = old.clone();
        (self.adopt)(&mut kept);
        std::mem::replace(new, kept)
    }
}
