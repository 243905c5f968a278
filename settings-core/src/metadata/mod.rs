//! The public view of a schema: each setting's name, type, default and rules.
//!
//! A [`Schema`] holds enough to build a settings form or a help page from. Each setting in it is a
//! [`SettingInfo`].
//!
//! ```
//! use settings_core::Settings;
//!
//! #[derive(Settings)]
//! #[settings(prefix = "APP")]
//! struct Config {
//!     /// Port to listen on.
//!     #[settings(default = 8080, range = 1024.., meta(group = "Network"))]
//!     port: u16,
//!     api_key: String,
//! }
//!
//! let port = Config::schema().find("port")?;
//! assert_eq!(port.description(), "Port to listen on.");
//! assert_eq!(port.default(), Some(8080.into()));
//! assert_eq!(port.variables(), ["APP_PORT"]);
//! assert_eq!(port.rules()[0].to_string(), "at least 1024");
//! assert_eq!(port.meta().collect::<Vec<_>>(), [("group", "Network")]);
//!
//! let secrets: Vec<_> = Config::schema().settings().filter(|it| it.is_secret()).collect();
//! assert_eq!(secrets[0].path(), "api_key");
//! # Ok::<(), settings_core::metadata::FindError>(())
//! ```

mod defaults;
mod find;
#[cfg(any(feature = "cli", feature = "watch"))]
mod in_file;
mod terms;
mod walk;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub(crate) use defaults::in_style_of;
pub use find::FindError;
pub use terms::{RuleInfo, SettingType};

use crate::path::KeyPath;
use crate::schema::{
    Dialect, Enum, Field, Kind, Payload, Policy, Rule, Schema, Section, Shape, Transforms, Variant,
};
use crate::secrecy::Secrecy;
use crate::value::Value;

/// What is known of one setting, or of a section that holds settings.
///
/// It comes from [`Schema::settings`], [`Schema::find`] or [`Schema::root`], and is cheap to clone.
/// It never gives out a secret's default.
#[derive(Clone)]
pub struct SettingInfo<'s>(Arc<Node<'s>>);

struct Node<'s> {
    schema: &'s Schema,
    shape: &'s Shape,
    path: KeyPath,
    step: Step<'s>,
    parent: Option<SettingInfo<'s>>,
    /// Worked out on request, since a default may be any expression.
    defaults: OnceLock<Vec<defaults::Given>>,
}

/// How a setting stands in its parent.
#[derive(Clone, Copy)]
enum Step<'s> {
    Root,
    Field(&'s Section, usize),
    Tag(&'s Enum, &'s Field),
    Variant(&'s Enum, usize),
    Item,
}

impl<'s> SettingInfo<'s> {
    /// The setting's address.
    pub fn path(&self) -> &KeyPath {
        &self.0.path
    }

    /// The doc comment, which may have several lines; empty if there is none.
    pub fn description(&self) -> &'s str {
        match self.0.step {
            Step::Root => self.0.schema.description(),
            Step::Field(section, index) => section.fields[index].doc,
            Step::Variant(choice, number) => choice.variants[number].doc,
            // A tag has no comment of its own, and is how its enum is set.
            Step::Tag(..) => self.parent().map_or("", Self::description),
            Step::Item => "",
        }
    }

    /// What sort of value it takes.
    pub fn ty(&self) -> SettingType {
        SettingType::of(&self.shape().kind)
    }

    /// The type in a few words, such as `integer` or `list of durations`.
    pub fn type_name(&self) -> String {
        terms::type_name(self.shape())
    }

    /// Whether it is an `Option`, which a null clears.
    pub fn is_optional(&self) -> bool {
        self.shape().optional
    }

    /// Whether a source must set it, or something inside it. For a setting in an optional section,
    /// a variant or an item, that is once that part is in use.
    ///
    /// A struct that is read through serde does not show which fields it can do without, so none of
    /// them counts as required.
    pub fn is_required(&self) -> bool {
        let is_probed = matches!(self.0.step, Step::Field(section, _) if section.is_probed());
        if self.is_optional() || is_probed {
            return false;
        }
        match &self.shape().kind {
            Kind::Section(_) if self.has_default() && self.loses_default() => false,
            Kind::Section(_) if self.must_appear() => true,
            // A section that holds itself is a mistake, which a load reports.
            Kind::Section(_) => !self.is_recursive() && self.parts().iter().any(Self::is_required),
            Kind::Map(_) | Kind::Any if self.is_flattened() || self.parent().is_none() => false,
            // A default may name the variant and leave its settings open.
            Kind::Enum(choice) if choice.tag.is_some() && self.has_default() => {
                let is_in_use = |part: &&Self| part.is_tag() || part.has_default();
                self.parts().iter().filter(is_in_use).any(Self::is_required)
            }
            _ => !self.has_default(),
        }
    }

    /// Whether this is a section that serde wants to see, even if all its fields have defaults.
    pub(crate) fn must_appear(&self) -> bool {
        matches!(self.0.step, Step::Field(holder, _) if holder.form.dialect == Dialect::Serde)
            && self.shape().section().is_some_and(|it| !it.fields.is_empty())
            && !(self.is_flattened() || self.is_optional() || self.has_default())
    }

    /// Whether its value is a secret: by its type, its name or an attribute, or because it is
    /// inside one. A list or map of secrets is one too.
    pub fn is_secret(&self) -> bool {
        self.shape().is_secret() || self.secrecy().is_secret()
    }

    /// The verdict that a load gives it, wherever its value comes from.
    pub(crate) fn secrecy(&self) -> Secrecy {
        let outer = self.parent().map_or(Secrecy::ByName, Self::secrecy);
        let named = match self.0.step {
            Step::Item => outer.under(self.key()),
            Step::Variant(choice, number) if choice.tag.is_none() => {
                choice.variants[number].secrecy(outer)
            }
            _ => outer,
        };
        named.decide("", self.shape().secrecy)
    }

    /// The rules on the value. On a list or map, all but a length apply to each item. A secret's
    /// `one_of` is left out, since it lists the secret.
    pub fn rules(&self) -> Vec<RuleInfo> {
        let is_shown = |rule: &&Rule| !(matches!(rule, Rule::OneOf { .. }) && self.is_secret());
        self.shape().rules.iter().filter(is_shown).map(RuleInfo::of).collect()
    }

    /// The values to choose from: those of `one_of`, or else the variants that can be given by name
    /// alone. For a list or map they are its items'. Empty if the choice is free, or is among secrets.
    pub fn choices(&self) -> Vec<String> {
        let item = match &self.shape().kind {
            Kind::List(item) | Kind::Map(item) => item,
            _ => self.shape(),
        };
        let listed = item.rules.iter().chain(&self.shape().rules).rev().find_map(|it| match it {
            Rule::OneOf { choices, .. } => Some(choices),
            _ => None,
        });
        match (listed, &item.kind) {
            (Some(_), _) if self.is_secret() => Vec::new(),
            (Some(listed), _) => listed.iter().filter_map(Value::as_str).map(Into::into).collect(),
            (None, Kind::Enum(choice)) => (choice.variants.iter())
                .filter(|variant| variant.is_unit() || choice.tag.is_some())
                .map(|variant| variant.name.to_owned())
                .collect(),
            (None, _) => Vec::new(),
        }
    }

    /// The variables that set it, the preferred one first. Empty with `no_env`.
    pub fn variables(&self) -> Vec<String> {
        if self.fields().any(|field| field.no_env) {
            return Vec::new();
        }
        self.variables_in(&self.0.schema.options.naming)
    }

    pub(crate) fn variables_in(&self, naming: &crate::schema::naming::Naming) -> Vec<String> {
        let tagged = |it: &Self| match it.0.step {
            Step::Variant(choice, number) => choice.tag.as_ref().map(|_| number),
            _ => None,
        };
        let mut variants: Vec<usize> = self.lineage().filter_map(tagged).collect();
        variants.reverse();
        naming.variables(&self.0.schema.shape, &self.path().0, &variants)
    }

    /// The other keys that it may have in a file.
    pub fn aliases(&self) -> &'s [&'s str] {
        match self.0.step {
            Step::Field(section, index) => &section.fields[index].aliases,
            Step::Variant(choice, number) => choice.variants[number].aliases,
            _ => &[],
        }
    }

    /// The reason, which may be empty, if it or what holds it is deprecated.
    pub fn deprecated(&self) -> Option<&'s str> {
        self.fields().find_map(|field| field.deprecated)
    }

    /// Whether it, or what holds it, has the `restart` attribute.
    pub fn needs_restart(&self) -> bool {
        self.fields().any(|field| field.restart)
    }

    /// The pairs of the `meta` attribute, in the order written.
    pub fn meta(&self) -> impl Iterator<Item = (&'s str, &'s str)> + use<'s> {
        self.field().into_iter().flat_map(|field| field.meta.iter().copied())
    }

    /// The variants of an enum; empty for any other type.
    pub fn variants(&self) -> Vec<VariantInfo<'s>> {
        self.parts().into_iter().filter(Self::is_variant).map(VariantInfo).collect()
    }

    /// The key that names the variant, for an enum with the `tag` attribute.
    pub fn tag(&self) -> Option<Self> {
        let Kind::Enum(choice) = &self.shape().kind else { return None };
        let tag = choice.tag.as_ref()?;
        Some(self.inner(Step::Tag(choice, tag), &tag.shape, self.path().clone().key(tag.name)))
    }

    /// The nearest variant that this setting is part of. It counts only when that one is chosen.
    pub fn only_in(&self) -> Option<VariantInfo<'s>> {
        self.lineage().find(|it| it.is_variant()).cloned().map(VariantInfo)
    }

    pub(crate) fn shape(&self) -> &'s Shape {
        self.0.shape
    }

    pub(crate) fn is_tag(&self) -> bool {
        matches!(self.0.step, Step::Tag(..))
    }

    pub(crate) fn is_item(&self) -> bool {
        matches!(self.0.step, Step::Item)
    }

    pub(crate) fn is_variant(&self) -> bool {
        matches!(self.0.step, Step::Variant(..))
    }

    pub(crate) fn is_unit_variant(&self) -> bool {
        matches!(self.0.step, Step::Variant(choice, number) if choice.variants[number].is_unit())
    }

    /// What holds this setting, which may be a flattened field or a variant.
    pub(crate) fn parent(&self) -> Option<&Self> {
        self.0.parent.as_ref()
    }

    /// This setting and all that hold it, innermost first.
    pub(crate) fn lineage(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |it| it.parent())
    }

    /// The field that declares it.
    pub(crate) fn field(&self) -> Option<&'s Field> {
        match self.0.step {
            Step::Field(section, index) => Some(&section.fields[index]),
            Step::Tag(_, tag) => Some(tag),
            Step::Variant(choice, number) => match &choice.variants[number].payload {
                Payload::Newtype(field) => Some(field),
                Payload::Unit(_) | Payload::Struct(_) => None,
            },
            Step::Root | Step::Item => None,
        }
    }

    /// Its own field and those that hold it, innermost first.
    pub(crate) fn fields(&self) -> impl Iterator<Item = &'s Field> {
        self.lineage().filter_map(Self::field)
    }

    /// Whether its keys stand in its parent's table.
    pub(crate) fn is_flattened(&self) -> bool {
        self.parent().is_some_and(|parent| parent.path() == self.path())
    }

    /// Its own transforms, and those of the lists and maps that hold it.
    pub(crate) fn transforms(&self) -> Transforms {
        let holder =
            self.parent().filter(|_| matches!(self.0.step, Step::Item | Step::Variant(..)));
        self.shape().transforms.under(holder.map_or(Transforms::NONE, Self::transforms))
    }

    pub(crate) fn policy(&self) -> Policy {
        let overridden = Policy { unknown: self.0.schema.overrides.unknown, ..Policy::NONE };
        self.lineage().fold(overridden, |inner, outer| inner.under(outer.shape().policy))
    }
}

impl fmt::Debug for SettingInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("SettingInfo");
        fields.field("path", self.path()).field("ty", &self.ty()).finish_non_exhaustive()
    }
}

/// One variant of an enum.
#[derive(Clone)]
pub struct VariantInfo<'s>(pub(crate) SettingInfo<'s>);

impl<'s> VariantInfo<'s> {
    fn variant(&self) -> &'s Variant {
        match self.0.0.step {
            Step::Variant(choice, number) => &choice.variants[number],
            _ => unreachable!("made only from a variant's step"),
        }
    }

    /// The name, as it is written in a file.
    pub fn name(&self) -> &'s str {
        self.variant().name
    }

    /// The doc comment; empty if there is none.
    pub fn description(&self) -> &'s str {
        self.variant().doc
    }

    /// Its other names.
    pub fn aliases(&self) -> &'s [&'s str] {
        self.variant().aliases
    }

    /// The name, then the aliases.
    pub(crate) fn names(&self) -> impl Iterator<Item = &'s str> + use<'s> {
        std::iter::once(self.name()).chain(self.aliases().iter().copied())
    }

    /// The setting that chooses among the variants: the tag, or else the enum itself.
    pub fn selector(&self) -> SettingInfo<'s> {
        let owner = self.0.parent().unwrap_or(&self.0);
        owner.tag().unwrap_or_else(|| owner.clone())
    }

    /// What the variant holds, unless it is a unit variant. In an enum with a tag it has the enum's
    /// own path; in any other, the variant's name is one more key.
    pub fn contents(&self) -> Option<SettingInfo<'s>> {
        (!self.variant().is_unit()).then(|| self.0.clone())
    }
}

impl fmt::Debug for VariantInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("VariantInfo").field("name", &self.name()).finish_non_exhaustive()
    }
}
