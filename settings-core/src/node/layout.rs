//! The names of a struct's fields or of an enum's variants, and which of them a name means.

use crate::spelling::{self, Keys};

pub(crate) struct Layout {
    /// One for each field or variant. A flattened field has none, since its keys are its parent's.
    pub slots: Vec<Option<&'static str>>,
    /// Every name and alias with its slot, sorted by fingerprint.
    names: Vec<(u64, &'static str, usize)>,
    keys: Keys,
    /// In the layout of one variant of an enum, its number. The last slot is then its payload.
    pub variant: Option<usize>,
}

impl Layout {
    /// Each slot comes with its name, and then its aliases. Layouts belong to types, which last
    /// as long as the program, so nodes can point to them for nothing.
    pub fn leak<N: IntoIterator<Item = &'static str>>(
        slots: impl IntoIterator<Item = N>,
        keys: Keys,
        variant: Option<usize>,
    ) -> &'static Self {
        let mut layout = Self { slots: Vec::new(), names: Vec::new(), keys, variant };
        for (slot, names) in slots.into_iter().enumerate() {
            let mut first = None;
            for name in names {
                first.get_or_insert(name);
                let fingerprint = spelling::fingerprint(name);
                let position = layout.names.partition_point(|it| it.0 <= fingerprint);
                layout.names.insert(position, (fingerprint, name, slot));
            }
            layout.slots.push(first);
        }
        Box::leak(Box::new(layout))
    }

    /// The slot that has `name` as its name or alias, in any spelling.
    pub fn find(&self, name: &str) -> Option<usize> {
        let mut names = &self.names[..];
        // A variant's name may have other signs between its words, and so another fingerprint.
        if self.keys == Keys::Fields {
            let fingerprint = spelling::fingerprint(name);
            names = &names[names.partition_point(|it| it.0 < fingerprint)..];
            names = &names[..names.partition_point(|it| it.0 == fingerprint)];
        }
        spelling::find(name, self.keys, names.iter().map(|&(_, name, slot)| (name, slot)))
    }

    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}
