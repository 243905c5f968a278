//! Reads, locks and atomically replaces the file behind a document.

use std::fs::{self, File, Metadata, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::error::io;
use super::{Error, ErrorKind};
use crate::limits::Limits;

/// How long a save waits for other writers.
const PATIENCE: Duration = Duration::from_secs(30);
const MAX_LINKS: usize = 40;
const DRAFT_SUFFIX: &str = ".saving";
const DRAFT_RANDOM: usize = 8;

pub(super) fn deadline() -> Instant {
    Instant::now() + PATIENCE
}

/// `None` for a file that is not there.
fn found<T>(outcome: io::Result<T>) -> Result<Option<T>, Error> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        outcome => outcome.map(Some).map_err(io),
    }
}

/// Looks before it opens, since opening a pipe waits, and a device must not be replaced.
fn open(path: &Path, writes: bool) -> Result<Option<File>, Error> {
    if found(fs::metadata(path))?.is_some_and(|metadata| !metadata.is_file()) {
        return Err(Error::new(ErrorKind::Io, "it is not a regular file"));
    }
    found(File::options().read(true).write(writes).open(path))
}

/// The file's bytes, to one past the limit; `None` if it is not there.
pub(super) fn read(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    open(path, false)?.as_ref().map(contents).transpose()
}

fn contents(file: &File) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    file.take(Limits::default().document_bytes as u64 + 1).read_to_end(&mut bytes).map_err(io)?;
    Ok(bytes)
}

/// Where the links at `path` lead, even if nothing is there yet.
fn follow_links(path: &Path) -> Result<PathBuf, Error> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(Error::new(ErrorKind::Io, "its symbolic links form a loop"))
}

/// The right to replace a file, held until it is dropped or the process dies.
pub(super) struct Claim {
    path: PathBuf,
    /// `None` if there is no file yet. Of two writers that make it, one then loses and tries again.
    existing: Option<Existing>,
}

struct Existing {
    lock: File,
    metadata: Metadata,
    contents: Vec<u8>,
}

/// A child that another thread has just forked shares the lock, so closing it is not enough.
impl Drop for Existing {
    fn drop(&mut self) {
        let _ = self.lock.unlock();
    }
}

impl Claim {
    pub fn new(path: &Path, deadline: Instant) -> Result<Self, Error> {
        while Instant::now() < deadline {
            let path = follow_links(path)?;
            // A rename would replace a read-only file too, so it is opened as if to write it.
            let Some(file) = open(&path, true)? else { return Ok(Self { path, existing: None }) };
            let lock = platform::lock_for(&file, &path).map_err(io)?;
            match lock.try_lock() {
                Ok(()) => {
                    let (metadata, contents) = (file.metadata().map_err(io)?, contents(&file)?);
                    let claim =
                        Self { path, existing: Some(Existing { lock, metadata, contents }) };
                    // The last holder may have put another file in the place of the one we opened.
                    if claim.is_current()? {
                        return Ok(claim);
                    }
                }
                Err(TryLockError::WouldBlock) => std::thread::sleep(Duration::from_millis(2)),
                Err(TryLockError::Error(error)) => return Err(io(error)),
            }
        }
        let message = format!("another writer has kept it busy for {} seconds", PATIENCE.as_secs());
        Err(Error::new(ErrorKind::Io, message))
    }

    pub fn contents(&self) -> Option<&[u8]> {
        self.existing.as_ref().map(|existing| &*existing.contents)
    }

    fn is_current(&self) -> Result<bool, Error> {
        let Some(existing) = &self.existing else { return Ok(true) };
        let now = found(fs::metadata(&self.path))?;
        Ok(now.is_some_and(|now| platform::is_same_file(&now, &existing.metadata))
            && read(&self.path)?.as_deref() == self.contents())
    }

    /// Puts `bytes` in the file's place, unless another writer was quicker. A new file that
    /// `is_private` is for its owner alone.
    pub fn replace(&self, bytes: &[u8], is_private: bool) -> Result<bool, Error> {
        let folder = self.path.parent().unwrap_or(&self.path);
        let name = self.path.file_name().unwrap_or_default().to_string_lossy();
        // The dot keeps a draft out of a folder of settings files.
        let prefix = format!(".{}.", name.chars().take(48).collect::<String>());
        match self.existing {
            Some(_) => remove_drafts(folder, &prefix),
            None => fs::create_dir_all(folder).map_err(io)?,
        }
        let mut builder = tempfile::Builder::new();
        builder.prefix(&prefix).rand_bytes(DRAFT_RANDOM).suffix(DRAFT_SUFFIX);
        if self.existing.is_none() && !is_private {
            platform::leave_to_umask(&mut builder);
        }
        let mut draft = builder.tempfile_in(folder).map_err(|error| {
            Error::new(
                ErrorKind::Io,
                format_args!("no file can be made in its folder: {}", error.kind()),
            )
        })?;
        draft.as_file_mut().write_all(bytes).map_err(io)?;
        if let Some(Existing { metadata, .. }) = &self.existing {
            platform::copy_owner(metadata, draft.as_file());
            draft.as_file().set_permissions(metadata.permissions()).map_err(io)?;
        }
        draft.as_file().sync_all().map_err(io)?;
        // A text editor takes no lock, so look once more, as late as can be.
        if !self.is_current()? {
            return Ok(false);
        }
        let moved = match self.existing {
            Some(_) => draft.persist(&self.path),
            None => draft.persist_noclobber(&self.path),
        };
        if let Err(failure) = moved {
            return match failure.error.kind() {
                io::ErrorKind::AlreadyExists | io::ErrorKind::NotFound => Ok(false),
                io::ErrorKind::ResourceBusy => Err(Error::new(
                    ErrorKind::Io,
                    "it is a mount point, so it cannot be replaced; mount its folder instead",
                )),
                _ => Err(io(failure.error)),
            };
        }
        // The file is saved. Not every system can also flush a folder.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(true)
    }
}

/// Clears away what killed writers left. A live writer that loses its draft to this tries again.
fn remove_drafts(folder: &Path, prefix: &str) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let random =
            name.to_str().and_then(|it| it.strip_prefix(prefix)?.strip_suffix(DRAFT_SUFFIX));
        if random.is_some_and(|random| random.len() == DRAFT_RANDOM) {
            let _ = fs::remove_file(entry.path());
        }
    }
}

#[cfg(unix)]
mod platform {
    use std::fs::{File, Metadata, Permissions};
    use std::io;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    use std::path::Path;

    pub fn lock_for(file: &File, _: &Path) -> io::Result<File> {
        file.try_clone()
    }

    pub fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
        (a.dev(), a.ino()) == (b.dev(), b.ino())
    }

    pub fn leave_to_umask(builder: &mut tempfile::Builder<'_, '_>) {
        builder.permissions(Permissions::from_mode(0o666));
    }

    /// Only root may give a file away, but any member of its group may keep that.
    pub fn copy_owner(from: &Metadata, to: &File) {
        let _ = fchown(to, Some(from.uid()), Some(from.gid()))
            .or_else(|_| fchown(to, None, Some(from.gid())));
    }
}

#[cfg(not(unix))]
mod platform {
    use std::fs::{File, Metadata};
    use std::io;
    use std::path::Path;

    /// A lock on the file itself would shut out its readers, so one beside it takes the lock.
    pub fn lock_for(_: &File, path: &Path) -> io::Result<File> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let path = path.with_file_name(format!(".{name}.lock"));
        File::options().write(true).create(true).truncate(false).open(path)
    }

    pub fn is_same_file(_: &Metadata, _: &Metadata) -> bool {
        true
    }

    pub fn leave_to_umask(_: &mut tempfile::Builder<'_, '_>) {}

    pub fn copy_owner(_: &Metadata, _: &File) {}
}
