//! A file that is open for editing, and the edits that it has not saved yet.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::address::{self, Address};
use super::change::Change;
use super::disk::{self, Claim};
use super::error::io;
use super::parse::Guide;
use super::sheet::Sheet;
use super::{Error, ErrorKind, Options};
use crate::format::write::{Syntax, Writer};
use crate::path::KeyPath;
use crate::secrecy;
use crate::value::ser::{NoneFields, to_value};
use crate::value::{Entry, Value};

/// A TOML, YAML, JSON, INI or dotenv file, open for editing.
///
/// An edit keeps every comment, the order and spelling of keys, the encoding and the line ends.
/// Nothing is written until [`save`](Self::save). The [module](super) has an example.
///
/// Paths are spelt as the loader takes them: `db.port`, `regions[0].name`, `weights["a.b"]`. A key
/// that is not there as spelt is found in any spelling, so `max_size` finds `max-size`. In a dotenv
/// file a path is a variable's name, in any letter case, and `db.port` stands for `DB__PORT`.
#[derive(Clone)]
pub struct Document {
    /// As the user spelt it.
    path: PathBuf,
    /// The same, whatever becomes of the working folder.
    absolute: PathBuf,
    options: Options,
    /// The file as it was last read or written; `None` if there was none.
    base: Option<Vec<u8>>,
    sheet: Sheet,
    changes: Vec<Change>,
}

impl Document {
    /// Reads a file in the format that its extension calls for.
    ///
    /// # Errors
    ///
    /// If it does not exist, cannot be read, or is not valid in its format.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::options().open(path)
    }

    /// Other ways to open a file: one that does not exist yet, one in a named format, and more.
    pub fn options() -> Options {
        Options::default()
    }

    pub(super) fn read(name: &Path, options: Options, guide: Guide) -> Result<Self, Error> {
        let syntax = options.syntax.or_else(|| Syntax::of(name)).ok_or_else(|| {
            let message = match crate::format::read_only(name) {
                Some((extension, _)) => format!("a .{extension} file can be read, but not edited"),
                None => "unknown file extension; use .toml, .yaml, .json, .ini or .env, or name the format".to_owned(),
            };
            Error::new(ErrorKind::Syntax, message)
        })?;
        let absolute = std::path::absolute(name).map_err(io)?;
        let base = disk::read(&absolute)?;
        let guide = guide.filter(|_| syntax == Syntax::Ini);
        let sheet = sheet_of(base.as_deref(), syntax, guide, options)?;
        Ok(Self { path: name.to_owned(), absolute, options, base, sheet, changes: Vec::new() })
    }

    /// The file's path, as it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file's text with the edits so far. It holds any secrets that the file does.
    pub fn text(&self) -> &str {
        self.sheet.exact_text()
    }

    /// What this file has at `path`, with the edits so far; the empty path gives all of it. It is
    /// `None` if the file has nothing there.
    ///
    /// Text with a `${...}` reference in it is given as it is written, and includes are not read.
    ///
    /// # Errors
    ///
    /// If the path is malformed.
    pub fn get(&self, path: impl Display) -> Result<Option<Value>, Error> {
        let path = path.to_string();
        let path = parse(&path).map_err(|it| it.during(self.action("get", &path)))?;
        Ok(address::get(&self.sheet.tree, &self.address(&path, &[]), self.writer()))
    }

    /// Sets the value at `path`, and makes the tables on the way to it. The position just past the
    /// end of a list adds an item. A list or table takes the place of the one that is there.
    ///
    /// A [`Secret`](crate::Secret) is written as its real value. INI and dotenv get a list as JSON,
    /// and `None` as an empty value. A struct's `None` fields are left out of TOML, which has no
    /// null.
    ///
    /// # Errors
    ///
    /// If the path leads nowhere, the format cannot hold the value, or the change would alter
    /// another setting. The document is then as it was.
    pub fn set(&mut self, path: impl Display, value: impl Serialize) -> Result<(), Error> {
        let path = path.to_string();
        let failed = |error: Error| error.during(self.action("set", &path));
        let value = to_value(&value, NoneFields::Null)
            .map_err(|error| failed(Error::new(ErrorKind::Value, error)))?;
        self.set_exactly(&parse(&path).map_err(failed)?, value, &[])
    }

    /// Removes the key or the list item at `path`, and says whether there was one. Its comments
    /// stay.
    ///
    /// # Errors
    ///
    /// If the path is malformed, or the change would alter another setting. The document is then as
    /// it was.
    pub fn unset(&mut self, path: impl Display) -> Result<bool, Error> {
        let path = path.to_string();
        self.unset_exactly(&parse(&path).map_err(|it| it.during(self.action("unset", &path)))?, &[])
    }

    /// [`set`](Self::set) for a caller that knows which parts of the path are a map's keys.
    pub(crate) fn set_exactly(
        &mut self,
        path: &KeyPath,
        value: Value,
        is_exact: &[bool],
    ) -> Result<(), Error> {
        self.edit(path, Some(value), is_exact).map(drop)
    }

    /// [`unset`](Self::unset) for a caller that knows which parts of the path are a map's keys.
    fn unset_exactly(&mut self, path: &KeyPath, is_exact: &[bool]) -> Result<bool, Error> {
        self.edit(path, None, is_exact)
    }

    /// Writes the edits, so that a reader or a crash finds the old file or the new one, whole.
    ///
    /// If the file has changed since it was read, the edits are made again on what it holds now.
    /// It keeps its permissions, its ACL on Linux, and its owner where the process may set that; the
    /// save is refused if those would come to apply to someone else. A symbolic link stays, and the
    /// file behind it changes. A file that the edits leave the same is not written.
    ///
    /// # Errors
    ///
    /// If the file cannot be written, or has changed so that an edit no longer applies. The file
    /// is then as it was, and the document keeps its edits.
    pub fn save(&mut self) -> Result<(), Error> {
        self.save_if(|_| Ok(()))
    }

    /// Saves only if `check` accepts the whole new text. It is called while other writers wait,
    /// and again if the file changes all the same.
    ///
    /// # Errors
    ///
    /// As [`save`](Self::save), or with the error of `check`.
    pub fn save_if<E: From<Error>>(
        &mut self,
        mut check: impl FnMut(&str) -> Result<(), E>,
    ) -> Result<(), E> {
        let action = format!("save {}", self.path.display());
        let failed = |error: Error| error.during(&action);
        let deadline = disk::deadline();
        loop {
            let claim = Claim::new(&self.absolute, deadline).map_err(failed)?;
            let sheet = self.replayed_on(claim.contents()).map_err(failed)?;
            check(sheet.exact_text())?;
            let bytes = sheet.bytes();
            if bytes == claim.contents().unwrap_or_default() {
                self.base = claim.contents().map(<[u8]>::to_vec);
            } else if claim.replace(&bytes, self.holds_secrets(&sheet)).map_err(failed)? {
                self.base = Some(bytes);
            } else {
                continue;
            }
            self.sheet = sheet;
            self.changes.clear();
            return Ok(());
        }
    }

    fn edit(
        &mut self,
        path: &KeyPath,
        value: Option<Value>,
        exact: &[bool],
    ) -> Result<bool, Error> {
        let verb = if value.is_some() { "set" } else { "unset" };
        let change = Change::new(self.address(path, exact), value, &self.sheet, self.writer());
        let edited = change
            .apply(&self.sheet, self.writer(), self.options.changes_aliases)
            .map_err(|error| error.during(self.action(verb, path)))?;
        // Even an edit that changes nothing here may change what another writer leaves.
        self.changes.push(change);
        Ok(edited.map(|sheet| self.sheet = sheet).is_some())
    }

    fn replayed_on(&self, contents: Option<&[u8]>) -> Result<Sheet, Error> {
        if contents == self.base.as_deref() {
            return Ok(self.sheet.clone());
        }
        let fresh = sheet_of(contents, self.sheet.syntax, self.sheet.guide.clone(), self.options)?;
        self.changes.iter().try_fold(fresh, |sheet, change| {
            change.check_positions(&sheet, self.writer())?;
            Ok(change.apply(&sheet, self.writer(), self.options.changes_aliases)?.unwrap_or(sheet))
        })
    }

    fn holds_secrets(&self, sheet: &Sheet) -> bool {
        sheet.syntax == Syntax::Dotenv
            || self.changes.iter().any(Change::is_secret)
            || shows_masked(&sheet.tree)
    }

    fn address(&self, path: &KeyPath, is_exact: &[bool]) -> Address {
        let is_exact = |at: usize| self.options.has_exact_keys || is_exact.get(at) == Some(&true);
        path.0.iter().enumerate().map(|(at, segment)| (segment.clone(), is_exact(at))).collect()
    }

    fn writer(&self) -> Writer {
        Writer::new(self.sheet.syntax).interpolate(self.options.interpolates)
    }

    fn action(&self, verb: &str, path: impl Display) -> String {
        match path.to_string().as_str() {
            "" => format!("{verb} the whole of {}", self.path.display()),
            path => format!("{verb} {path} in {}", self.path.display()),
        }
    }
}

/// For the writer, which plans on the file's tree and makes its edits again itself.
#[cfg(any(feature = "cli", feature = "watch"))]
impl Document {
    /// All that the file has, as it is written.
    pub(crate) fn tree(&self) -> &Value {
        &self.sheet.tree
    }

    pub(crate) fn syntax(&self) -> Syntax {
        self.sheet.syntax
    }

    pub(crate) fn bytes(&self) -> Vec<u8> {
        self.sheet.bytes()
    }

    /// This document with the tree `goal`. A value that `model` has too is written as it is there.
    /// `shown` gives what an error may say of a path in the file.
    pub(crate) fn rewritten(
        &self,
        goal: &Value,
        model: Option<&Self>,
        shown: &dyn Fn(KeyPath) -> KeyPath,
    ) -> Result<Self, Error> {
        let sheet = super::batch::rewrite(&self.sheet, goal, model.map(|it| &it.sheet));
        let failed = |(path, error): (_, Error)| error.during(self.action("change", shown(path)));
        Ok(Self { sheet: sheet.map_err(failed)?, ..self.clone() })
    }

    /// Puts `new` in the file's place, unless the file has changed since this was read. Nothing but
    /// that comparison and the write happens under the lock.
    pub(crate) fn replace_with(&self, new: &Self, has_secret: bool) -> Result<bool, Error> {
        let failed = |error: Error| error.during(format_args!("save {}", self.path.display()));
        let (bytes, is_private) = (new.bytes(), has_secret || self.holds_secrets(&new.sheet));
        let claim = Claim::new(&self.absolute, disk::deadline()).map_err(failed)?;
        Ok(claim.contents() == self.base.as_deref()
            && (bytes == self.bytes() || claim.replace(&bytes, is_private).map_err(failed)?))
    }
}

/// Whether a key's name, or the form of some text, gives away a secret in `tree`.
pub(crate) fn shows_masked(tree: &Value) -> bool {
    let is_secret = |it: &Entry| match it.verdict(secrecy::Secrecy::ByName) {
        secrecy::Secrecy::Public => false,
        verdict => verdict.is_secret() || address::names_a_secret(&it.key),
    };
    tree.any(&mut |node| {
        node.table_entries().iter().any(is_secret)
            || node.as_str().is_some_and(|text| secrecy::mask_parts(text) != text)
    })
}

fn parse(path: &str) -> Result<KeyPath, Error> {
    path.parse().map_err(|error| Error::new(ErrorKind::Path, error))
}

fn sheet_of(
    contents: Option<&[u8]>,
    syntax: Syntax,
    guide: Guide,
    options: Options,
) -> Result<Sheet, Error> {
    if contents.is_none() && !options.creates {
        return Err(io(std::io::ErrorKind::NotFound.into()));
    }
    Sheet::read(contents.unwrap_or_default().to_vec(), syntax, guide)
}

/// Shows none of the file's text, which may hold secrets.
impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Document")
            .field("path", &self.path)
            .field("unsaved_edits", &self.changes.len())
            .finish_non_exhaustive()
    }
}
