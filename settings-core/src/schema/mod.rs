//! What a type expects: its settings, their names, defaults and rules.

pub(crate) mod attributes;
mod cache;
pub(crate) mod check;
mod declare;
mod dotted;
mod expected;
pub(crate) mod fixed;
mod lookup;
pub(crate) mod matcher;
pub(crate) mod naming;
pub(crate) mod probe;
mod requests;
mod root;
mod rule;
mod search;
mod shape;
pub(crate) mod variables;

pub use crate::diagnostic::Unknown;
pub(crate) use attributes::{Dialect, Options, Policy, Strategy, Transforms};
pub use cache::Cache;
pub use declare::{Body, FieldList, VariantList, declare};
pub(crate) use lookup::{EXTENSION_PREFIX, PROFILE, SCHEMA_KEY, is_reserved};
pub(crate) use root::Overrides;
pub use root::Schema;
pub(crate) use rule::{Pattern, Rule};
pub(crate) use search::Match;
pub use shape::Shape;
pub(crate) use shape::{
    DefaultValue, Enum, Field, Identify, KeyType, Kind, Payload, Section, Variant, link,
};
