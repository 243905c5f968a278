//! Merges all layers into one tree, with the names and the layout that the schema gives.
//!
//! The merge walks the schema once. At each setting it has what every layer gave for it, as a
//! stack, and reads that from the top until some value leaves no room for those below. Seeing all
//! layers at once is what lets an enum's tag come from any of them.

mod candidates;
mod compound;
pub(crate) mod defaults;
mod dotted;
mod duration;
mod expansion;
mod history;
mod keyed;
mod leaf;
mod list;
mod load;
mod map;
mod merger;
mod normalise;
mod precedence;
mod references;
mod section;
mod setting;
mod tagged;
pub(crate) mod text;
mod untagged;

pub(crate) use load::{merge_load, merge_part};
pub(crate) use merger::{MergeContext, MergeOptions};
