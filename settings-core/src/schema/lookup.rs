//! Which field or variant a key belongs to, through flattened fields; and the keys that are reserved.

use super::shape::{Enum, Field, Kind, Section, Shape};
use crate::path::Segment;

/// The key by which editors find a file's JSON Schema. At the top of a file no map takes it.
pub(crate) const SCHEMA_KEY: &str = "$schema";
/// What the keys start with that by custom hold YAML anchors. At the top they get no warning.
pub(crate) const EXTENSION_PREFIX: &str = "x-";
/// The key of a file's tables for each profile.
pub(crate) const PROFILE: &str = "profile";

/// Whether a key at the top of a file is for other tools, and so gets no warning.
pub(crate) fn is_reserved(key: &str) -> bool {
    key == SCHEMA_KEY || key.starts_with(EXTENSION_PREFIX)
}

impl Shape {
    /// Whether a field of this shape, if flattened, has `key` as one of its own names.
    pub(crate) fn claims(&self, key: &str) -> bool {
        match &self.kind {
            Kind::Section(section) => section.claimant(key).is_some(),
            Kind::Enum(choice) => choice.claims(key),
            Kind::Untagged(choice) => choice.variants.iter().any(|it| it.shape().claims(key)),
            _ => self.own_field(key).is_some(),
        }
    }

    /// Whether a field of this shape, if flattened, takes the keys that no field claims.
    pub(crate) fn takes_any_key(&self) -> bool {
        match &self.kind {
            Kind::Section(section) => section.catch_all().is_some(),
            Kind::Untagged(choice) => choice.variants.iter().any(|it| it.shape().takes_any_key()),
            Kind::Map(_) | Kind::Any => true,
            _ => false,
        }
    }

    /// Whether the key [`PROFILE`] is free to hold profiles' tables. A setting of that name keeps
    /// the key, unless it is a plain value and so no table.
    pub(crate) fn leaves_profile_key(&self) -> bool {
        !self.claims(PROFILE) || self.child(&Segment::Key(PROFILE.into())).is_none_or(Self::is_leaf)
    }

    /// The shape one step inside this one. In a tagged enum the first variant that has the key answers.
    pub(crate) fn child(&self, step: &Segment) -> Option<&Self> {
        self.step(step, &mut Vec::new(), &mut &[][..])
    }

    /// The shape at `path`, given the variant of each tagged enum on the way.
    pub(crate) fn at(&self, path: &[Segment], mut variants: &[usize]) -> Option<&Self> {
        path.iter().try_fold(self, |shape, step| shape.step(step, &mut Vec::new(), &mut variants))
    }

    /// As [`child`](Self::child), but each tagged enum on the way takes the next of `variants`.
    /// The fields passed on the way, flattened ones included, are added to `fields`.
    pub(super) fn step<'s>(
        &'s self,
        step: &Segment,
        fields: &mut Vec<&'s Field>,
        variants: &mut &[usize],
    ) -> Option<&'s Self> {
        match (&self.kind, step) {
            (Kind::Any, Segment::Key(key)) if self.own_field(key).is_some() => {
                fields.extend(self.own_field(key));
                Some(&self.own_field(key)?.shape)
            }
            (Kind::Any, _) if self.opaque.as_ref().is_some_and(|it| it.field.is_some()) => {
                Some(Self::any())
            }
            (Kind::Any, _) => Some(self),
            (Kind::Untagged(choice), _) => {
                choice.variants.iter().find_map(|it| it.shape().step(step, fields, variants))
            }
            (Kind::List(item), Segment::Index(_)) | (Kind::Map(item), Segment::Key(_)) => {
                Some(item)
            }
            (Kind::Section(section), Segment::Key(key)) => {
                let field = &section.fields[section.find(key)?];
                fields.push(field);
                if field.flatten {
                    field.shape.step(step, fields, variants)
                } else {
                    Some(&field.shape)
                }
            }
            (Kind::Enum(choice), Segment::Key(key)) => match &choice.tag {
                Some(tag) if choice.is_tag(key) => {
                    fields.push(tag);
                    Some(&tag.shape)
                }
                Some(_) => {
                    let chosen = variants.split_off_first().and_then(|&it| choice.variants.get(it));
                    let mut all = chosen.into_iter().chain(&choice.variants);
                    all.find_map(|it| it.shape().step(step, fields, variants))
                }
                None => Some(choice.variants[choice.find(key)?].shape()),
            },
            _ => None,
        }
    }
}

impl Section {
    /// The field that is named `key`, or the flattened one that has such a field.
    pub fn claimant(&self, key: &str) -> Option<usize> {
        let mut flattened = self.flattened.iter().copied();
        self.layout.find(key).or_else(|| flattened.find(|&it| self.fields[it].shape.claims(key)))
    }

    /// The flattened field that takes the keys that no field claims.
    pub fn catch_all(&self) -> Option<usize> {
        self.flattened.iter().copied().find(|&index| self.fields[index].shape.takes_any_key())
    }

    pub fn find(&self, key: &str) -> Option<usize> {
        self.claimant(key).or_else(|| self.catch_all())
    }

    /// As [`find`](Self::find), for a key that names a field only if it is spelt just so.
    pub fn find_exactly(&self, key: &str) -> Option<usize> {
        let is_exact = |&index: &usize| {
            let (field, mut passed) = (&self.fields[index], Vec::new());
            if field.flatten {
                field.shape.step(&Segment::Key(key.into()), &mut passed, &mut &[][..]);
            }
            let own = passed.last().copied().unwrap_or(field);
            own.flatten || own.names().any(|name| name == key)
        };
        self.claimant(key).filter(is_exact).or_else(|| self.catch_all())
    }

    /// The fields whose keys stand in this section's table, through flattened sections.
    pub fn keyed_fields(&self) -> Vec<&Field> {
        let mut keyed = Vec::new();
        for field in &self.fields {
            match &field.shape.kind {
                _ if !field.flatten => keyed.push(field),
                Kind::Section(section) => keyed.extend(section.keyed_fields()),
                Kind::Enum(choice) => keyed.extend(choice.keyed_fields()),
                _ => {}
            }
        }
        keyed
    }
}

impl Enum {
    /// The variant that `name` means, in any case or spelling.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.names.find(name)
    }

    /// The variant that a value of this name has, which may be the one for all other names.
    pub fn choose(&self, name: &str) -> Option<usize> {
        self.find(name).or(self.form.other)
    }

    pub fn is_tag(&self, key: &str) -> bool {
        self.tag_layout.find(key).is_some()
    }

    pub fn claims(&self, key: &str) -> bool {
        match self.tag {
            Some(_) => self.is_tag(key) || self.variants.iter().any(|it| it.shape().claims(key)),
            None => self.find(key).is_some(),
        }
    }

    /// The tag and every variant's fields, which all stand in one table.
    pub fn keyed_fields(&self) -> Vec<&Field> {
        let Some(tag) = &self.tag else { return Vec::new() };
        let sections = self.variants.iter().filter_map(|variant| variant.shape().section());
        std::iter::once(tag).chain(sections.flat_map(Section::keyed_fields)).collect()
    }
}
