//! How a file is to be opened for editing.

use std::path::Path;

use super::parse::Guide;
use super::{Document, Error};
use crate::format::write::Syntax;
use crate::format::{self, Format};

/// How to open a [`Document`], from [`Document::options`].
///
/// ```
/// use settings_core::edit::Document;
/// use settings_core::format::Ini;
///
/// # let dir = tempfile::tempdir()?;
/// # let path = dir.path().join("app.conf");
/// let mut document = Document::options().create(true).format(Ini).interpolate(true).open(&path)?;
/// document.set("prompt", "${user}>")?;
/// assert_eq!(document.text(), "prompt = $${user}>\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Options {
    pub(super) syntax: Option<Syntax>,
    pub(super) creates: bool,
    pub(super) interpolates: bool,
    pub(super) has_exact_keys: bool,
    pub(super) changes_aliases: bool,
}

impl Options {
    /// Takes a file that does not exist for an empty one. Saving an edit makes it, and its folder.
    pub fn create(self, creates: bool) -> Self {
        Self { creates, ..self }
    }

    /// Names the format, in place of the one that the file's extension calls for.
    pub fn format<F: Editable>(self, _format: F) -> Self {
        self.syntax(F::SYNTAX)
    }

    pub(crate) fn syntax(self, syntax: Syntax) -> Self {
        Self { syntax: Some(syntax), ..self }
    }

    /// Says that the file is loaded with `interpolate`, so that text with `${` in it is written
    /// with `$${` and stays text. Leave it off to write a reference.
    pub fn interpolate(self, interpolates: bool) -> Self {
        Self { interpolates, ..self }
    }

    /// Matches keys only as they are spelt. Use it for the keys of a map, in which `team-a` and
    /// `team_a` are two entries.
    pub fn exact_keys(self, has_exact_keys: bool) -> Self {
        Self { has_exact_keys, ..self }
    }

    /// Lets a change under a YAML anchor reach the aliases of that anchor. Otherwise it is refused,
    /// since it changes settings that it does not name.
    pub fn change_aliases(self, changes_aliases: bool) -> Self {
        Self { changes_aliases, ..self }
    }

    /// Reads the file.
    ///
    /// # Errors
    ///
    /// If it cannot be read, or is not valid in its format.
    pub fn open(self, path: impl AsRef<Path>) -> Result<Document, Error> {
        self.open_for(path.as_ref(), None)
    }

    /// Reads the file as the loader of one type does.
    pub(crate) fn open_for(self, path: &Path, guide: Guide) -> Result<Document, Error> {
        Document::read(path, self, guide)
            .map_err(|it| it.during(format_args!("open {}", path.display())))
    }
}

/// A [`Format`] that a [`Document`] can edit. It cannot be implemented outside this crate.
pub trait Editable: Format + sealed::Sealed {}

mod sealed {
    pub trait Sealed {
        const SYNTAX: super::Syntax;
    }
}

macro_rules! editable {
    ($($(#[$condition:meta])? $name:ident)*) => {$(
        $(#[$condition])?
        impl sealed::Sealed for format::$name {
            const SYNTAX: Syntax = Syntax::$name;
        }

        $(#[$condition])?
        impl Editable for format::$name {}
    )*};
}

editable!(#[cfg(feature = "toml")] Toml #[cfg(feature = "yaml")] Yaml Json Ini Dotenv);
