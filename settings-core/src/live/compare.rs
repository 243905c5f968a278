//! What differs between two loads, and holding back what may change only with a restart.

use std::collections::HashSet;

use crate::path::{KeyPath, Segment};
use crate::schema::names::fixed_fields;
use crate::schema::{Kind, Section, Shape};
use crate::value::{Data, Entry, KeyIndex, KeyKind, Value};

/// The settings that differ between two published trees. A list of plain values is one setting, and
/// so is a secret map, whose keys are not to be shown.
pub(super) fn differences(old: &Value, new: &Value) -> Vec<KeyPath> {
    let mut found = Vec::new();
    differ(old, new, &mut Vec::new(), &mut found);
    found
}

fn differ(old: &Value, new: &Value, path: &mut Vec<Segment>, found: &mut Vec<KeyPath>) {
    let mut inside = |step: Segment, old: &Value, new: &Value| {
        path.push(step);
        differ(old, new, path, found);
        path.pop();
    };
    let is_open = !old.is_secret() && !new.is_secret();
    match (&old.data, &new.data) {
        (Data::Table(olds), Data::Table(news)) if is_open => {
            let (mut index, absent) = (KeyIndex::default(), Value::absent());
            for entry in news {
                let before = index.find(olds, &entry.key).map_or(&absent, |at| &olds[at].value);
                inside(entry.segment(false), before, &entry.value);
            }
            let kept: HashSet<&str> = news.iter().map(|entry| &*entry.key).collect();
            for entry in olds.iter().filter(|entry| !kept.contains(&*entry.key)) {
                inside(entry.segment(false), &entry.value, &absent);
            }
        }
        (Data::List(olds), Data::List(news))
            if is_open && olds.len() == news.len() && news.iter().any(Value::is_table) =>
        {
            olds.iter()
                .zip(news)
                .enumerate()
                .for_each(|(index, (old, new))| inside(Segment::Index(index), old, new));
        }
        _ if old != new => found.push(KeyPath(path.clone())),
        _ => {}
    }
}

/// Puts the old value back into a merged tree wherever a `restart` setting has a new one.
pub(super) struct Pinner<'a> {
    /// Makes a copy of an old node fit to stand in the new tree.
    pub adopt: &'a mut dyn FnMut(&mut Value),
    pub path: Vec<Segment>,
    /// Each setting that was put back, and the value that it was to have.
    pub pinned: Vec<(KeyPath, Value)>,
}

impl Pinner<'_> {
    pub fn value(&mut self, shape: &Shape, old: &Value, new: &mut Value) {
        if old == new {
            return;
        }
        match (&shape.kind, &old.data, &mut new.data) {
            (Kind::Section(section), Data::Table(olds), Data::Table(news)) => {
                self.section(section, olds, news)
            }
            (Kind::List(item), Data::List(olds), Data::List(news)) => {
                for (index, (old, new)) in olds.iter().zip(news).enumerate() {
                    self.at(Some(Segment::Index(index)), |it| it.value(item, old, new));
                }
            }
            (Kind::Map(item), Data::Table(olds), Data::Table(news)) => {
                let mut index = KeyIndex::default();
                for entry in news {
                    if let Some(before) = index.find(olds, &entry.key) {
                        let step = entry.segment(old.is_secret());
                        self.at(Some(step), |it| {
                            it.value(item, &olds[before].value, &mut entry.value)
                        });
                    }
                }
            }
            // In either layout of an enum, the last entry is the payload, under its variant's name.
            (Kind::Enum(choice), Data::Table(olds), Data::Table(news))
                if olds.last().map(|it| &it.key) == news.last().map(|it| &it.key) =>
            {
                if let (Some(old), Some(new)) = (olds.last(), news.last_mut())
                    && let Some(variant) = choice.find(&new.key)
                {
                    let shape = choice.variants[variant].shape();
                    self.at(step_of(new), |it| it.value(shape, &old.value, &mut new.value));
                }
            }
            // A section that comes or goes, or another variant, takes its `restart` settings along.
            _ if fixed_fields(shape).iter().any(|fixed| fixed.field.restart) => self.pin(old, new),
            _ => {}
        }
    }

    fn section(&mut self, section: &Section, olds: &[Entry], news: &mut [Entry]) {
        for ((field, old), new) in section.fields.iter().zip(olds).zip(news) {
            self.at(step_of(new), |it| match field.restart {
                true if old.value != new.value => it.pin(&old.value, &mut new.value),
                _ => it.value(&field.shape, &old.value, &mut new.value),
            });
        }
    }

    fn at(&mut self, step: Option<Segment>, visit: impl FnOnce(&mut Self)) {
        let depth = self.path.len();
        self.path.extend(step);
        visit(self);
        self.path.truncate(depth);
    }

    fn pin(&mut self, old: &Value, new: &mut Value) {
        let mut kept = old.clone();
        (self.adopt)(&mut kept);
        self.pinned.push((KeyPath(self.path.clone()), std::mem::replace(new, kept)));
    }
}

fn step_of(entry: &Entry) -> Option<Segment> {
    (entry.kind != KeyKind::Flattened).then(|| entry.segment(false))
}
