//! What a load found in each place that it tried, so that a watcher can tell when to load again, and
//! what has been lost since.
#![cfg_attr(not(feature = "watch"), allow(dead_code, reason = "only a watcher looks"))]

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Context;
use super::volume::{Revision, Volumes};
use crate::limits::Limits;
use crate::path::KeyPath;

#[derive(Clone, PartialEq)]
pub(crate) struct Seen {
    /// As the user wrote it.
    pub name: PathBuf,
    pub path: PathBuf,
    pub found: Found,
    /// That of the Kubernetes volume which holds it.
    pub revision: Option<Revision>,
    /// For a file in a secrets folder: the setting that it is, unless that is a key of a map.
    pub setting: Option<KeyPath>,
}

/// Each holds `None` for what is not there or cannot be read.
#[derive(Clone, PartialEq)]
pub(crate) enum Found {
    File(Option<Vec<u8>>),
    /// The names in it.
    Folder(Option<Vec<OsString>>),
}

/// What a source gave other than through files.
#[derive(Clone)]
pub(crate) struct Supply {
    pub source: String,
    /// The name of each layer or entry, and whether it has contents.
    pub parts: Vec<(String, bool)>,
}

/// Whether a document is white space alone, in any encoding.
pub(crate) fn is_blank(bytes: &[u8]) -> bool {
    bytes.iter().all(|byte| b" \t\r\n\0\xEF\xBB\xBF\xFE\xFF".contains(byte))
}

impl Seen {
    /// Whether this is a pipe or a device, which may never end or give the same twice.
    pub fn is_stream(&self) -> bool {
        self.path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
    }

    /// What is at the same path now.
    pub fn again(&self, volumes: &mut Volumes, limits: &Limits) -> Self {
        let (found, revision) = match self.found {
            _ if self.is_stream() => return self.clone(),
            Found::File(_) => {
                let (outcome, revision) = volumes.read(&self.path, limits);
                (Found::File(outcome.ok().map(|it| it.bytes)), revision)
            }
            Found::Folder(_) => {
                let (outcome, revision) = volumes.list(&self.path);
                (Found::Folder(outcome.ok()), revision)
            }
        };
        let Self { name, path, setting, .. } = self;
        Self { name: name.clone(), path: path.clone(), found, revision, setting: setting.clone() }
    }
}

impl Context<'_> {
    pub(super) fn remember(
        &mut self,
        (name, path): (&Path, &Path),
        revision: Option<Revision>,
        found: impl FnOnce() -> Found,
    ) {
        if let Some(seen) = &mut self.gathered.seen {
            let (name, path) = (name.to_owned(), path.to_owned());
            seen.push(Seen { name, path, found: found(), revision, setting: None });
        }
    }

    /// Notes a layer or an entry of the source that is being read.
    pub(super) fn remember_part(&mut self, name: &str, has_contents: impl FnOnce() -> bool) {
        if let Some(supply) =
            self.gathered.supplies.last_mut().filter(|_| self.gathered.seen.is_some())
        {
            supply.parts.push((name.to_owned(), has_contents()));
        }
    }
}
