//! Reads, locks and atomically replaces the file behind a document.

#[cfg(unix)]
mod access;
#[cfg(target_os = "linux")]
mod attributes;
mod lock;
mod sharing;

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use tempfile::TempPath;

use self::lock::Lock;
use self::sharing::Wait;
use super::error::{Error, ErrorKind, io};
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

/// Asked before a file is opened, since opening a pipe waits, and a device must not be replaced.
fn exists(path: &Path) -> Result<bool, Error> {
    match found(Wait::new().retry(|| fs::metadata(path)))? {
        Some(metadata) if !metadata.is_file() => {
            Err(Error::new(ErrorKind::Io, "it is not a regular file"))
        }
        metadata => Ok(metadata.is_some()),
    }
}

fn open(path: &Path, writes: bool) -> Result<Option<File>, Error> {
    if !exists(path)? {
        return Ok(None);
    }
    found(Wait::new().retry(|| File::options().read(true).write(writes).open(path)))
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
    lock: Lock,
    contents: Vec<u8>,
}

impl Claim {
    pub fn new(path: &Path, deadline: Instant) -> Result<Self, Error> {
        let mut pause = Duration::from_millis(2);
        while Instant::now() < deadline {
            let path = follow_links(path)?;
            if !exists(&path)? {
                return Ok(Self { path, existing: None });
            }
            let Some(lock) = Lock::try_new(&path).map_err(io)? else {
                // On a busy machine, those who ask often take the time that the holder needs.
                std::thread::sleep(pause);
                pause = (pause * 2).min(Duration::from_millis(64));
                continue;
            };
            // A rename would replace a read-only file too, so it is opened as if to write it. It is
            // closed at once, since Windows may refuse to replace a file that is open.
            let Some(contents) = open(&path, true)?.as_ref().map(contents).transpose()? else {
                continue;
            };
            // The last holder may have put another file in the place of the one we locked.
            if found(lock.covers(&path))? == Some(true) {
                return Ok(Self { path, existing: Some(Existing { lock, contents }) });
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
        Ok(found(existing.lock.covers(&self.path))? == Some(true)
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
        // Any other draft starts out as its owner's alone.
        if self.existing.is_none() && !is_private {
            #[cfg(unix)]
            builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        }
        let draft = builder.tempfile_in(folder).map_err(|error| {
            Error::new(
                ErrorKind::Io,
                format_args!("no file can be made in its folder: {}", error.kind()),
            )
        })?;
        match &self.existing {
            #[cfg(unix)]
            Some(existing) => access::write_like(existing.lock.file(), draft.as_file(), bytes)?,
            _ => draft.as_file().write_all(bytes).map_err(io)?,
        }
        draft.as_file().sync_all().map_err(io)?;
        if !self.move_into_place(draft.into_temp_path())? {
            return Ok(false);
        }
        // The file is saved. Not every system can also flush a folder.
        let _ = File::open(folder).and_then(|folder| folder.sync_all());
        Ok(true)
    }

    fn move_into_place(&self, mut draft: TempPath) -> Result<bool, Error> {
        let wait = Wait::new();
        // A text editor takes no lock, so look once more, as late as can be.
        while self.is_current()? {
            let moved = match self.existing {
                Some(_) => draft.persist(&self.path),
                None => draft.persist_noclobber(&self.path),
            };
            let Err(failure) = moved else { return Ok(true) };
            draft = failure.path;
            match failure.error.kind() {
                io::ErrorKind::AlreadyExists | io::ErrorKind::NotFound => break,
                io::ErrorKind::ResourceBusy => {
                    let message =
                        "it is a mount point, so it cannot be replaced; mount its folder instead";
                    return Err(Error::new(ErrorKind::Io, message));
                }
                _ => wait.pause_after(failure.error).map_err(io)?,
            }
        }
        Ok(false)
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
