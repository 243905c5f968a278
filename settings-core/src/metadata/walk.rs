//! Goes from a setting to those inside it.

use std::sync::{Arc, OnceLock};

use super::{Node, SettingInfo, Step};
use crate::path::{KeyPath, Segment};
use crate::schema::{Kind, Schema, Shape};

/// Stands for any key of a map.
pub(crate) const ANY_KEY: &str = "<key>";

impl Schema {
    /// The settings as a whole, to walk as a tree with [`SettingInfo::children`].
    pub fn root(&self) -> SettingInfo<'_> {
        SettingInfo(Arc::new(Node {
            schema: self,
            shape: &self.shape,
            path: KeyPath::root(),
            step: Step::Root,
            parent: None,
            defaults: OnceLock::new(),
        }))
    }

    /// Every setting that has a fixed path, in the order declared.
    ///
    /// Sections, and enums with a tag, are opened rather than listed. A list or a map is one
    /// setting, and so is a section inside its own type. A key that several variants have is listed
    /// for each of them; [`SettingInfo::only_in`] tells them apart.
    pub fn settings(&self) -> impl Iterator<Item = SettingInfo<'_>> {
        let all = self.root().descendants(false);
        all.into_iter().filter(|setting| !setting.is_table_of_settings() || setting.is_recursive())
    }
}

impl<'s> SettingInfo<'s> {
    /// The settings one key below this one, in the order declared: a section's fields, those of
    /// flattened ones included; a tag and every variant's fields; or, for an enum with no tag, the
    /// contents of its variants. Empty for any other type.
    ///
    /// A type may hold itself, so a walk must stop where [`is_recursive`](Self::is_recursive).
    pub fn children(&self) -> Vec<Self> {
        let open = |part: Self| match part.is_flattened() {
            _ if part.is_unit_variant() || part.repeats_in_table() => Vec::new(),
            true => part.children(),
            false => vec![part],
        };
        self.parts().into_iter().flat_map(open).collect()
    }

    /// What each item of a list or map is, or each further key of a section with a flattened map.
    /// Its path ends in `[0]` or `["<key>"]`; [`Schema::find`] gives the same for a real key.
    pub fn item(&self) -> Option<Self> {
        match self.shape().kind {
            Kind::List(_) => self.item_at(Segment::Index(0)),
            _ => self.item_at(Segment::Key(ANY_KEY.into())),
        }
    }

    /// Whether this setting has the type of one that holds it.
    pub fn is_recursive(&self) -> bool {
        let id = self.shape().type_id();
        self.lineage().skip(1).any(|outer| id.is_some() && outer.shape().type_id() == id)
    }

    /// Whether a flattened part holds itself with no key between, which a load reports as a mistake.
    pub(crate) fn repeats_in_table(&self) -> bool {
        let id = self.shape().type_id();
        let mut holders = self.lineage().skip(1).take_while(|outer| outer.path() == self.path());
        id.is_some() && holders.any(|outer| outer.shape().type_id() == id)
    }

    /// Whether this is a section or an enum with a tag: a table whose keys are settings.
    pub(crate) fn is_table_of_settings(&self) -> bool {
        match &self.shape().kind {
            Kind::Enum(choice) => choice.tag.is_some(),
            kind => matches!(kind, Kind::Section(_)),
        }
    }

    /// All that is inside this setting, parents first, sections included.
    pub(crate) fn descendants(&self, with_items: bool) -> Vec<Self> {
        let mut found = Vec::new();
        let item = with_items.then(|| self.item()).flatten();
        for child in self.children().into_iter().chain(item) {
            found.push(child.clone());
            if !child.is_recursive() {
                found.extend(child.descendants(with_items));
            }
        }
        found
    }

    /// The fields as declared, flattened ones unopened; or the tag and then every variant.
    pub(crate) fn parts(&self) -> Vec<Self> {
        let path = |key: Option<&str>| match key {
            Some(key) => self.path().clone().key(key),
            None => self.path().clone(),
        };
        match &self.shape().kind {
            Kind::Section(section) => (section.fields.iter().enumerate())
                .map(|(index, field)| {
                    let path = path((!field.flatten).then_some(field.name));
                    self.inner(Step::Field(section, index), &field.shape, path)
                })
                .collect(),
            Kind::Enum(choice) => {
                let variants = choice.variants.iter().enumerate().map(|(number, variant)| {
                    let path = path(choice.tag.is_none().then_some(variant.name));
                    self.inner(Step::Variant(choice, number), variant.shape(), path)
                });
                self.tag().into_iter().chain(variants).collect()
            }
            Kind::Untagged(choice) => (choice.variants.iter().enumerate())
                .map(|(number, it)| {
                    self.inner(Step::Variant(choice, number), it.shape(), path(None))
                })
                .collect(),
            _ => Vec::new(),
        }
    }

    pub(super) fn item_at(&self, step: Segment) -> Option<Self> {
        let shape = match &self.shape().kind {
            Kind::List(item) | Kind::Map(item) => item,
            Kind::Any => match &step {
                Segment::Key(key) => {
                    self.shape().own_field(key).map_or(Shape::any(), |it| &it.shape)
                }
                Segment::Index(_) => Shape::any(),
            },
            _ => {
                let is_open = |part: &Self| part.is_flattened() && !part.repeats_in_table();
                let mut flattened = self.parts().into_iter().filter(is_open);
                return flattened.find_map(|part| part.item_at(step.clone()));
            }
        };
        // Untyped data has whatever keys it is given, and no item to describe.
        let is_untyped = matches!(self.shape().kind, Kind::Any) && !self.is_flattened();
        if is_untyped && step == Segment::Key(ANY_KEY.into()) {
            return None;
        }
        let mut path = self.path().clone();
        path.0.push(step);
        Some(self.inner(Step::Item, shape, path))
    }

    pub(super) fn inner(&self, step: Step<'s>, shape: &'s Shape, path: KeyPath) -> Self {
        let (schema, parent) = (self.0.schema, Some(self.clone()));
        Self(Arc::new(Node { schema, shape, path, step, parent, defaults: OnceLock::new() }))
    }
}
