//! Where the keys, values and comments of a valid document stand in its text.

mod json;
mod lines;
mod parts;
mod statements;
#[cfg(feature = "toml")]
mod toml;
#[cfg(feature = "yaml")]
mod yaml;

pub(super) use self::lines::{line_end, line_start};
pub(super) use self::parts::{Body, Item, Layout, Node, Section};
pub(super) use self::statements::dotenv_values;
use super::sheet::Sheet;
use crate::format::write::Syntax;

/// The layout of text that the format's reader has accepted.
pub(super) fn scan(Sheet { text, syntax, guide, .. }: &Sheet) -> Option<Layout> {
    match syntax {
        #[cfg(feature = "toml")]
        Syntax::Toml => toml::scan(text),
        #[cfg(not(feature = "toml"))]
        Syntax::Toml => None,
        #[cfg(feature = "yaml")]
        Syntax::Yaml => yaml::scan(text),
        #[cfg(not(feature = "yaml"))]
        Syntax::Yaml => None,
        Syntax::Json => json::scan(text),
        Syntax::Ini | Syntax::Dotenv => statements::scan(text, *syntax, guide),
    }
}
