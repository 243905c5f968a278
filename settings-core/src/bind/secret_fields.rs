//! Lists the secrets that a type holds.
//!
//! A derived type's shape cannot tell: the list is wanted while shapes are built, and a type may
//! hold itself.

use std::any::{TypeId, type_name};
use std::collections::HashSet;

use crate::schema::{Kind, Shape};
use crate::secrecy::Secrecy;

/// Adds the secrets inside a type, which stands under this name.
pub type ListSecrets = fn(&'static str, &mut SecretFields);

/// The name of each secret in a type. It is empty for one that is the value itself.
#[derive(Default)]
pub struct SecretFields {
    names: Vec<&'static str>,
    seen: HashSet<(TypeId, &'static str)>,
}

impl SecretFields {
    /// Adds a field of type `T`. `declared` is its `secret` attribute.
    pub fn field<T: 'static>(
        &mut self,
        name: &'static str,
        declared: Option<bool>,
        inside: ListSecrets,
    ) {
        let is_wrapped = ["secrecy::", "::Secret<"].iter().any(|it| type_name::<T>().contains(it));
        if is_wrapped || declared.unwrap_or_else(|| Secrecy::is_implied_by(name)) {
            self.names.push(name);
        } else if self.seen.insert((TypeId::of::<T>(), name)) {
            inside(name, self);
        }
    }

    pub(super) fn of<T: 'static>(inside: ListSecrets) -> Self {
        let mut all = Self::default();
        all.field::<T>("", None, inside);
        all
    }

    /// Adds those of a shape that a probe has found, and that therefore ends.
    pub(super) fn probed(&mut self, name: &'static str, shape: &Shape) {
        match &shape.kind {
            _ if shape.secrecy.is_secret() => self.names.push(name),
            Kind::List(item) | Kind::Map(item) => self.probed(name, item),
            Kind::Section(section) => {
                section.fields.iter().for_each(|it| self.probed(it.name, &it.shape))
            }
            Kind::Enum(choice) => {
                choice.variants.iter().for_each(|it| self.probed(it.name, it.shape()))
            }
            _ => {}
        }
    }

    /// Whether `other` has a secret of the same name for each of these.
    pub(super) fn are_among(&self, mut other: Self) -> bool {
        self.names.iter().all(|name| {
            let found = other.names.iter().position(|it| it == name);
            found.map(|it| other.names.swap_remove(it)).is_some()
        })
    }
}
