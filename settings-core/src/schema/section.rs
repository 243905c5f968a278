//! Structs and enums: sets of fields, and finding the one that a key means.

use super::attributes::FieldAttr;
use super::{Field, Kind, Shape, link};
use crate::spelling;
use crate::value::Value;

pub(crate) struct Section {
    pub fields: Vec<Field>,
    /// A picture of the type's `Default`, if it has the `default` attribute.
    pub default: Option<fn() -> Value>,
    /// Every name and alias, sorted by fingerprint.
    names: Vec<Name>,
    /// One bit for each first letter of a name, to turn away most variables at a glance.
    initials: u64,
    pub longest_name: usize,
    pub flattened: Vec<usize>,
    /// Whether this is a serde struct, which does not show its defaults or aliases.
    pub is_probed: bool,
}

pub(crate) struct Name {
    fingerprint: u64,
    pub text: &'static str,
    pub field: usize,
    /// 0 for the field's name, then counting its aliases.
    pub rank: usize,
}

fn initial(name: &str) -> u64 {
    name.bytes().next().map_or(0, |byte| 1 << (byte.to_ascii_uppercase() % 64))
}

impl Section {
    pub fn new(fields: Vec<Field>, default: Option<fn() -> Value>) -> Self {
        let (mut names, mut flattened) = (Vec::new(), Vec::new());
        let (mut initials, mut longest_name) = (0, 0);
        for (index, field) in fields.iter().enumerate() {
            if field.flatten {
                flattened.push(index);
                continue;
            }
            for (rank, (text, variable)) in field.names().zip(&field.variables).enumerate() {
                initials |= initial(variable);
                longest_name = longest_name.max(variable.len());
                let (own, other) = (spelling::fingerprint(text), spelling::fingerprint(variable));
                for fingerprint in std::iter::once(own).chain((other != own).then_some(other)) {
                    let at = names.partition_point(|it: &Name| it.fingerprint <= fingerprint);
                    names.insert(at, Name { fingerprint, text, field: index, rank });
                }
            }
        }
        Self { fields, default, names, initials, longest_name, flattened, is_probed: false }
    }

    pub fn probed(fields: Vec<Field>) -> Self {
        Self { is_probed: true, ..Self::new(fields, None) }
    }

    pub fn may_start_variable(&self, name: &str) -> bool {
        self.initials & initial(name) != 0
    }

    /// The names that may be `key` in another spelling.
    pub fn candidates(&self, key: &str) -> impl Iterator<Item = &Name> + Clone {
        let fingerprint = spelling::fingerprint(key);
        let start = self.names.partition_point(|name| name.fingerprint < fingerprint);
        self.names[start..].iter().take_while(move |name| name.fingerprint == fingerprint)
    }

    /// The field that has `key` as its name or alias. Of `user_name` and `username`, the one with
    /// the same words is meant.
    fn named(&self, key: &str) -> Option<usize> {
        let candidates = self.candidates(key);
        if let Some(exact) = candidates.clone().find(|name| name.text == key) {
            return Some(exact.field);
        }
        let mut alike = candidates.clone().filter(|name| spelling::same(name.text, key));
        let has_same_words = |name: &&Name| {
            self.fields[name.field].variables[name.rank] == spelling::upper_snake(key)
        };
        alike.clone().find(has_same_words).or_else(|| alike.next()).map(|name| name.field)
    }

    /// The field that is named `key`, or the flattened one that has such a field.
    pub fn claimant(&self, key: &str) -> Option<usize> {
        let mut flattened = self.flattened.iter().copied();
        self.named(key).or_else(|| flattened.find(|&index| self.fields[index].shape.claims(key)))
    }

    /// The flattened field that takes the keys that no field claims.
    pub fn catch_all(&self) -> Option<usize> {
        self.flattened.iter().copied().find(|&index| self.fields[index].shape.takes_any_key())
    }

    pub fn find(&self, key: &str) -> Option<usize> {
        self.claimant(key).or_else(|| self.catch_all())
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

pub(crate) struct Enum {
    /// The key that names the variant. Without one, a variant with data is a table with one key.
    pub tag: Option<Field>,
    pub variants: Vec<Variant>,
    /// Whether a value is always just a variant's name.
    pub is_plain: bool,
}

pub(crate) struct Variant {
    pub name: &'static str,
    pub doc: &'static str,
    pub aliases: &'static [&'static str],
    pub payload: Payload,
}

pub(crate) enum Payload {
    /// A section of no fields, so that stray keys beside a tag are unknown like any others.
    Unit(Shape),
    Struct(Shape),
    Newtype(Box<Field>),
}

impl Payload {
    pub fn unit() -> Self {
        Self::Unit(Shape::of(Kind::Section(link(|| Section::new(Vec::new(), None)))))
    }
}

impl Variant {
    pub fn shape(&self) -> &Shape {
        match &self.payload {
            Payload::Unit(shape) | Payload::Struct(shape) => shape,
            Payload::Newtype(field) => &field.shape,
        }
    }

    pub fn is_unit(&self) -> bool {
        matches!(self.payload, Payload::Unit(_))
    }
}

impl Enum {
    pub fn new(tag: Option<&'static str>, variants: Vec<Variant>) -> Self {
        let is_plain = tag.is_none() && variants.iter().all(Variant::is_unit);
        let tag = tag.map(|tag| {
            let names = variants.iter().map(|it| Variant { payload: Payload::unit(), ..*it });
            let names = Self::new(None, names.collect());
            Field::new(tag, "", Shape::of(Kind::Enum(link(|| names))), &[FieldAttr::Secret(false)])
        });
        Self { tag, variants, is_plain }
    }

    /// The variant that `name` means, in any case or spelling.
    pub fn find(&self, name: &str) -> Option<usize> {
        let name = name.trim();
        let by = |test: fn(&str, &str) -> bool| {
            self.variants.iter().position(|variant| {
                test(variant.name, name) || variant.aliases.iter().any(|alias| test(alias, name))
            })
        };
        by(|a, b| a == b)
            .or_else(|| by(|a, b| spelling::upper_snake(a) == spelling::upper_snake(b)))
            .or_else(|| by(spelling::same))
    }

    pub fn is_tag(&self, key: &str) -> bool {
        self.tag.as_ref().is_some_and(|tag| spelling::same(tag.name, key))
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

    pub fn expected(&self) -> String {
        let names: Vec<&str> = self.variants.iter().map(|variant| variant.name).collect();
        format!("one of {}", names.join(", "))
    }
}

/// Collects a derived type's fields.
pub struct FieldList(Vec<Field>);

impl FieldList {
    pub(crate) fn run(list: fn(&mut Self)) -> Vec<Field> {
        let mut fields = Self(Vec::new());
        list(&mut fields);
        fields.0
    }

    /// Adds a field.
    pub fn add(
        &mut self,
        name: &'static str,
        doc: &'static str,
        shape: fn() -> Shape,
        attrs: &[FieldAttr<'_>],
    ) {
        self.0.push(Field::new(name, doc, shape(), attrs));
    }
}

/// Collects a derived enum's variants.
pub struct VariantList(Vec<Variant>);

impl VariantList {
    pub(crate) fn run(list: fn(&mut Self), tag: Option<&'static str>) -> Enum {
        let mut variants = Self(Vec::new());
        list(&mut variants);
        Enum::new(tag, variants.0)
    }

    /// Adds a variant. A unit variant has no body.
    pub fn add(
        &mut self,
        name: &'static str,
        doc: &'static str,
        aliases: &'static [&'static str],
        body: Option<super::Body>,
    ) {
        let payload = match body {
            Some(body @ super::Body::Struct(_)) => {
                Payload::Struct(super::declare(name, doc, &[], body).shape)
            }
            Some(body) => super::declare(name, doc, &[], body)
                .inner
                .map_or_else(Payload::unit, |field| Payload::Newtype(Box::new(field))),
            None => Payload::unit(),
        };
        self.0.push(Variant { name, doc, aliases, payload });
    }
}
