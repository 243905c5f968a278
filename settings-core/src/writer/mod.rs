//! Changes settings in a file for `config set`, `config unset` and `Live::save`, and loses nothing.
//!
//! The edit is planned on the file's own contents (`draft`, `locate`), and is written only if loads
//! before and after it differ in the changed settings alone (`proof`), and those have the values
//! that were given (`asked`).

mod asked;
#[cfg(feature = "cli")]
mod choose;
mod draft;
mod locate;
mod proof;
mod refusal;
mod session;
mod slot;
mod typed;
#[cfg(feature = "watch")]
mod undo;
mod view;

pub(crate) use draft::Options;
pub(crate) use refusal::Refusal;
pub(crate) use session::{Edit, Writer, with_document};
pub(crate) use view::{bound, masked};
#[cfg(feature = "cli")]
pub(crate) use {
    asked::{NEW_VALUE, NewValues},
    locate::is_encrypted,
    typed::typed,
    view::{Bound, is_index},
};
#[cfg(feature = "watch")]
pub(crate) use {draft::Write, locate::Copies, undo::Journal, view::outermost_list};
