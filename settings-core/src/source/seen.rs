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
    pub sort: Sort,
    pub role: Role,
    /// The one table of it that is read, if that is so, and whether it has that.
    pub root: Option<(String, bool)>,
}

/// What is at a path, whether or not it can be read.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sort {
    Nothing,
    BrokenLink,
    File,
    Folder,
    /// A pipe or a device, which may never end or give the same twice.
    Stream,
}

/// What a file is to the source that read it.
#[derive(Clone, PartialEq)]
pub(crate) enum Role {
    None,
    /// One of the settings files in this folder.
    DropIn(PathBuf),
    Secret(SecretFile),
    /// A secret that a variable or a flag names.
    NamedSecret,
}

#[derive(Clone, PartialEq)]
pub(crate) struct SecretFile {
    /// The name of the source, whose folder may change.
    pub source: String,
    pub folder: PathBuf,
    pub setting: KeyPath,
    /// The positions in that path of the keys of maps.
    pub map_keys: Vec<usize>,
    pub is_in_subfolder: bool,
}

impl Sort {
    pub fn of(path: &Path) -> Self {
        match path.metadata() {
            Ok(it) if it.is_file() => Self::File,
            Ok(it) if it.is_dir() => Self::Folder,
            Ok(_) => Self::Stream,
            Err(_) if path.is_symlink() => Self::BrokenLink,
            Err(_) => Self::Nothing,
        }
    }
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
    /// The name of each layer or entry and, if it is there, whether it has contents.
    pub parts: Vec<(String, Option<bool>)>,
}

/// Whether a byte may be part of white space or of a byte-order mark, in any encoding.
pub(crate) fn is_filler(byte: &u8) -> bool {
    b" \t\r\n\0\xEF\xBB\xBF\xFE\xFF".contains(byte)
}

/// Whether a document holds nothing but white space, in any encoding, and nulls and the markers of YAML's
/// documents, which is what jq and yq print for nothing.
pub(crate) fn is_blank(bytes: &[u8]) -> bool {
    let mut rest = bytes.iter().filter(|it| !is_filler(it));
    while let Some(first) = rest.next() {
        let mut words = ["null", "~", "---", "..."].into_iter().map(str::as_bytes);
        if !words
            .find(|it| it[0] == *first)
            .is_some_and(|it| it[1..].iter().all(|it| rest.next() == Some(it)))
        {
            return false;
        }
    }
    true
}

impl Seen {
    fn new(
        (name, path): (&Path, &Path),
        found: Found,
        revision: Option<Revision>,
        sort: Sort,
    ) -> Self {
        Self {
            name: name.to_owned(),
            path: path.to_owned(),
            found,
            revision,
            sort,
            role: Role::None,
            root: None,
        }
    }

    /// What is at the same path now. A stream is not read.
    pub fn again(&self, volumes: &mut Volumes, limits: &Limits) -> Self {
        let sort = Sort::of(&volumes.way_to(&self.path));
        let (found, revision) = match self.found {
            // A reload takes a stream that has replaced a file for an empty one.
            Found::File(Some(_)) if sort == Sort::Stream && self.sort != sort => {
                (Found::File(Some(Vec::new())), None)
            }
            _ if sort == Sort::Stream => (self.found.clone(), self.revision.clone()),
            Found::File(_) => {
                let (outcome, revision) = volumes.read(&self.path, limits);
                (Found::File(outcome.ok().map(|it| it.bytes)), revision)
            }
            Found::Folder(_) => {
                let (outcome, revision) = volumes.list(&self.path);
                (Found::Folder(outcome.ok()), revision)
            }
        };
        Self {
            role: self.role.clone(),
            root: self.root.clone(),
            ..Self::new((&self.name, &self.path), found, revision, sort)
        }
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
            let sort = Sort::of(&self.gathered.volumes.way_to(path));
            seen.push(Seen::new((name, path), found(), revision, sort));
        }
    }

    /// Remembers a path that is passed over for being of this `sort`, so that a change to that is seen.
    pub(super) fn remember_unread(&mut self, (name, path): (&Path, &Path), sort: Sort) {
        if let Some(seen) = &mut self.gathered.seen {
            let revision = self.gathered.volumes.locate(path).map(|it| it.1);
            seen.push(Seen::new((name, path), Found::File(None), revision, sort));
        }
    }

    /// Gives a role to what was remembered from the `first` on.
    pub(super) fn assign_roles(&mut self, first: usize, role: impl Fn(&Seen) -> Role) {
        self.gathered
            .seen
            .iter_mut()
            .flat_map(|all| &mut all[first..])
            .for_each(|it| it.role = role(it));
    }

    pub(super) fn seen_count(&self) -> usize {
        self.gathered.seen.as_ref().map_or(0, Vec::len)
    }

    /// Notes a layer or an entry of the source that is being read. `None` says that it is not there.
    pub(super) fn remember_part(
        &mut self,
        name: &str,
        has_contents: impl FnOnce() -> Option<bool>,
    ) {
        if let Some(supply) =
            self.gathered.supplies.last_mut().filter(|_| self.gathered.seen.is_some())
        {
            supply.parts.push((name.to_owned(), has_contents()));
        }
    }
}
