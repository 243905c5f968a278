//! The tree of raw scalars: what formats and sources give, and what programs see of untyped settings.

mod api;
mod byte_size;
pub(crate) mod duration;
pub(crate) mod scalar;
pub(crate) mod sealed;
pub(crate) mod ser;
mod serde_impls;
mod show;
pub(crate) mod template;
mod tree;

pub(crate) use byte_size::as_docker_means;
pub use byte_size::{ByteSize, ParseByteSizeError};
pub(crate) use serde_impls::VALUE_NAME;
pub(crate) use show::brief;
pub use tree::Value;
pub(crate) use tree::{Data, Defect, Entry, KeyIndex, KeyMask, Marks, Style};
