//! The lock under which the writers of one file take turns.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;

/// Held until it is dropped or the process dies.
pub(super) struct Lock(File);

impl Lock {
    /// `None` if another writer holds it, or if the file has just gone.
    pub fn try_new(path: &Path) -> io::Result<Option<Self>> {
        let file = match Self::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            file => file?,
        };
        match file.try_lock() {
            Ok(()) => Ok(Some(Self(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }
}

#[cfg(unix)]
impl Lock {
    fn open(path: &Path) -> io::Result<File> {
        File::options().read(true).write(true).open(path)
    }

    /// Whether the file that is locked is still the one at `path`.
    pub fn covers(&self, path: &Path) -> io::Result<bool> {
        use std::os::unix::fs::MetadataExt;
        let (locked, now) = (self.0.metadata()?, path.metadata()?);
        Ok((locked.dev(), locked.ino()) == (now.dev(), now.ino()))
    }

    /// The file that is to be replaced.
    pub fn file(&self) -> &File {
        &self.0
    }
}

#[cfg(not(unix))]
impl Lock {
    /// A lock on the file itself would shut out its readers, and a writer that had it open while
    /// it waited would stop the holder's rename. So a file beside it takes the lock.
    fn open(path: &Path) -> io::Result<File> {
        // Or else it would be waited for, like a file that is busy.
        if path.metadata().is_ok_and(|it| it.permissions().readonly()) {
            return Err(io::Error::new(io::ErrorKind::PermissionDenied, "it is read-only"));
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let path = path.with_file_name(format!(".{name}.lock"));
        File::options().write(true).create(true).truncate(false).open(path)
    }

    /// The lock is on the name, whichever file has it.
    pub fn covers(&self, _: &Path) -> io::Result<bool> {
        Ok(true)
    }
}

/// A child that another thread has just forked shares the lock, so closing it is not enough.
impl Drop for Lock {
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}
