//! The merged tree: laid out as the schema says, with each value's origin and secrecy on it.

mod builder;
mod find;
mod layout;
mod publish;
mod repeats;
mod tree;

pub(crate) use builder::copier;
pub(crate) use find::Finder;
pub(crate) use layout::Layout;
pub(crate) use repeats::retain_firsts;
pub use tree::Copier;
pub use tree::Node;
pub(crate) use tree::{Barrier, Base, Content, Evaluated, Extra, Instances, Pair};
pub use tree::{Builder, TypedDefault};
