//! What a load found at each path that it tried, so that a watcher can tell when to load again.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Context;
use super::disk::list;
use crate::path::KeyPath;

/// The link that Kubernetes swaps to change all of a mounted folder's files at once.
pub(super) const DATA_LINK: &str = "..data";

#[derive(Clone, PartialEq)]
pub(crate) struct Seen {
    /// As the user wrote it. In a Kubernetes mount this stays while the path changes.
    pub name: PathBuf,
    pub path: PathBuf,
    pub found: Found,
    /// For a file in a secrets folder: the setting that it is, unless that is a key of a map.
    pub setting: Option<KeyPath>,
}

/// Each holds `None` for what is not there or cannot be read.
#[derive(Clone, PartialEq)]
pub(crate) enum Found {
    File(Option<Vec<u8>>),
    /// The names in it, and where its `..data` leads.
    Folder(Option<(Vec<OsString>, Option<PathBuf>)>),
}

impl Found {
    pub(super) fn folder(path: &Path) -> Self {
        Self::Folder(list(path).ok().map(|names| (names, path.join(DATA_LINK).read_link().ok())))
    }
}

#[cfg(feature = "watch")]
impl Seen {
    /// Whether this is a pipe or a device, which may never end or give the same twice.
    pub fn is_stream(&self) -> bool {
        self.path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
    }

    /// What is at the same path now.
    pub fn again(&self, limits: &crate::limits::Limits) -> Self {
        let found = match self.found {
            _ if self.is_stream() => self.found.clone(),
            Found::File(_) => Found::File(super::disk::read_bounded(&self.path, limits).ok()),
            Found::Folder(_) => Found::folder(&self.path),
        };
        Self {
            name: self.name.clone(),
            path: self.path.clone(),
            found,
            setting: self.setting.clone(),
        }
    }
}

impl Context<'_> {
    pub(super) fn remember(&mut self, name: &Path, path: &Path, found: impl FnOnce() -> Found) {
        if let Some(seen) = &mut self.gathered.seen {
            seen.push(Seen {
                name: name.to_owned(),
                path: path.to_owned(),
                found: found(),
                setting: None,
            });
        }
    }
}
