//! Turns the merged tree into typed values, collecting problems instead of stopping at one.
//!
//! Each node is bound once, in place. For a report, the node then gets the text of the value that
//! it became, and so keeps its origin and its secrecy.

mod binder;
pub mod bytes;
mod checks;
pub mod converted;
pub(crate) mod de;
pub(crate) mod derived;
mod field_nodes;
mod fields;
mod item_index;
mod leaves;
mod lists;
pub(crate) mod literal;
mod maps;
mod origins;
pub(crate) mod parse_with;
mod parsed;
pub mod pick;
mod secret_fields;
pub(crate) mod serde_root;
mod setting;
mod wrappers;

pub use binder::Binder;
pub use checks::Validate;
pub use field_nodes::FieldNodes;
pub use fields::Fields;
pub use secret_fields::SecretFields;
pub(crate) use setting::Bind;
pub use setting::{Codec, Serializer, Setting};
