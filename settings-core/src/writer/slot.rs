//! A file's tree while it is edited. Only the lists and tables on the way to a change are opened.

use std::collections::HashMap;

use crate::path::Segment;
use crate::text::Text;
use crate::value::{Data, Entry, Value};

/// A place in a file, which may be empty.
pub(super) struct Slot {
    /// Its key as the file spells it, or its position in the file's own list.
    pub step: Segment,
    pub value: Option<Value>,
    pub is_changed: bool,
    pub inside: Option<Inside>,
}

/// The slots in a list or table.
#[derive(Default)]
pub(super) struct Inside {
    pub slots: Vec<Slot>,
    /// The slot that each step of a setting's path leads to.
    pub positions: HashMap<Segment, usize>,
    /// The keys that have a dot or a bracket, and so may stand for a path.
    pub dotted: Vec<Segment>,
    /// As `positions`, for other spellings, once one has been asked for.
    identities: Option<HashMap<Text, usize>>,
}

impl Slot {
    pub fn new(step: Segment, value: Option<Value>) -> Self {
        Self { step, value, is_changed: false, inside: None }
    }

    /// Sets or removes the value, and gives the old one.
    pub fn replace(&mut self, value: Option<Value>) -> Option<Value> {
        (self.is_changed, self.inside) = (true, None);
        std::mem::replace(&mut self.value, value)
    }

    /// Brings `value` up to date with the slots inside it, and says whether it has changed.
    pub fn close(&mut self) -> bool {
        let mut slots = self.inside.take().unwrap_or_default().slots;
        if slots.iter_mut().map(Self::close).filter(|is_changed| *is_changed).count() > 0 {
            let (mut items, mut entries) = (Vec::new(), Vec::new());
            let is_list = matches!(slots[0].step, Segment::Index(_));
            for Self { step, value, .. } in slots {
                match step {
                    Segment::Key(key) => entries.extend(value.map(|it| Entry::new(key, it))),
                    Segment::Index(_) => items.extend(value),
                }
            }
            self.replace(Some(Value::new(if is_list {
                Data::List(items)
            } else {
                Data::Table(entries)
            })));
        }
        self.is_changed
    }
}

impl Inside {
    pub fn of(value: &Value) -> Self {
        let items = (0..).map(Segment::Index).zip(value.as_list().unwrap_or_default());
        let entries =
            value.table_entries().iter().map(|it| (Segment::Key(it.key.clone()), &it.value));
        let slots: Vec<Slot> =
            items.chain(entries).map(|(step, it)| Slot::new(step, Some(it.clone()))).collect();
        let positions = slots.iter().map(|it| it.step.clone()).zip(0..).collect();
        let dotted = value.table_entries().iter().filter(|it| it.key.contains(['.', '[']));
        Self {
            slots,
            positions,
            dotted: dotted.map(|it| Segment::Key(it.key.clone())).collect(),
            identities: None,
        }
    }

    /// As [`slot`](Self::slot), for a key that leads to the settings and is not one of them, such as
    /// `profile`. Its `identity` is not the settings' own, and so is not kept.
    pub fn outer_slot(&mut self, step: &Segment, identity: &dyn Fn(&Text) -> Text) -> &mut Slot {
        if let (Segment::Key(key), false) = (step, self.positions.contains_key(step)) {
            let wanted = identity(key);
            let is_same =
                |it: &Slot| matches!(&it.step, Segment::Key(key) if identity(key) == wanted);
            let position = self.slots.iter().position(is_same).unwrap_or(self.slots.len());
            self.positions.insert(step.clone(), position);
        }
        self.slot(step, identity)
    }

    /// The slot for `step`, which is added if there is none. `identity` gives the same text for all
    /// spellings of a key.
    pub fn slot(&mut self, step: &Segment, identity: &dyn Fn(&Text) -> Text) -> &mut Slot {
        let (slots, next) = (&self.slots, self.slots.len());
        let position = *self.positions.entry(step.clone()).or_insert_with(|| {
            let Segment::Key(key) = step else { return next };
            let known = self.identities.get_or_insert_with(|| {
                let key_of = |(slot, at): (&Slot, usize)| match &slot.step {
                    Segment::Key(key) => Some((identity(key), at)),
                    Segment::Index(_) => None,
                };
                slots.iter().zip(0..).filter_map(key_of).collect()
            });
            *known.entry(identity(key)).or_insert(next)
        });
        if position == next {
            let own =
                if let Segment::Index(_) = step { Segment::Index(next) } else { step.clone() };
            self.slots.push(Slot::new(own, None));
        }
        &mut self.slots[position]
    }
}
