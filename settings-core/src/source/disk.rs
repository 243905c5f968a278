//! Reads files and folders within the limits, and keeps the list of those tried.

use std::ffi::OsString;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use super::seen::{Found, Sort};
use super::volume::{DATA_LINK, Revision, Volumes, is_key_link};
use super::{Context, Gathered};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::limits::Limits;

/// A file or folder that a load looked for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TriedFile {
    /// As the user wrote it.
    pub(crate) name: String,
    pub(crate) path: PathBuf,
    pub(crate) status: FileStatus,
    pub(crate) is_folder: bool,
    /// False for what is looked for only on the way, and for a name that may be a secret.
    pub(crate) is_listed: bool,
}

/// What became of a [`TriedFile`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileStatus {
    /// It was read, though what it holds may be wrong.
    Read,
    /// It is not there.
    NotFound,
    /// It is there, and could not be read.
    Unreadable,
}

impl TriedFile {
    /// Where it was looked for.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What became of it.
    pub fn status(&self) -> FileStatus {
        self.status
    }
}

impl fmt::Display for TriedFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let status = match self.status {
            FileStatus::Read => "read",
            FileStatus::NotFound => "not found",
            FileStatus::Unreadable => "unreadable",
        };
        write!(f, "{} ({status})", self.name)
    }
}

pub(super) enum ReadError {
    NotFound,
    Failed(Diagnostic),
}

impl ReadError {
    pub fn failed(message: impl Into<String>) -> Self {
        Self::Failed(Diagnostic::new(ProblemKind::Source, message))
    }

    fn of(error: &io::Error, path: &Path) -> Self {
        match error.kind() {
            ErrorKind::NotFound if path.is_symlink() => {
                Self::failed("is a link to something that does not exist")
            }
            ErrorKind::NotFound | ErrorKind::NotADirectory => Self::NotFound,
            _ => Self::failed(format!("cannot be read: {error}")),
        }
    }

    /// A diagnostic that starts with `subject`.
    pub fn about(self, subject: &str) -> Diagnostic {
        match self {
            Self::NotFound => {
                Diagnostic::new(ProblemKind::Source, format!("{subject} does not exist"))
            }
            Self::Failed(mut diagnostic) => {
                diagnostic.message.insert_str(0, &format!("{subject} "));
                diagnostic
            }
        }
    }
}

/// One spelling for all paths to a file, even one that does not exist yet.
pub(crate) fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
        folder.zip(path.file_name()).map_or(path.clone(), |(folder, name)| folder.join(name))
    })
}

pub(super) struct FileContents {
    pub bytes: Vec<u8>,
    /// Whether they came from a pipe or a device, which does not give them twice.
    is_stream: bool,
}

/// Reads at most one byte past the limit, so that an endless device ends too.
fn read_bounded(path: &Path, limits: &Limits) -> Result<FileContents, ReadError> {
    let too_large = || {
        ReadError::Failed(Diagnostic::new(ProblemKind::Limit, format!("is {}", limits.too_large())))
    };
    let failed = |error: io::Error| match path.is_dir() {
        true => ReadError::failed("is a folder, not a file"),
        false => ReadError::of(&error, path),
    };
    let file = fs::File::open(path).map_err(failed)?;
    let limit = limits.document_bytes as u64;
    let (expected, is_stream) = file.metadata().map_or((0, false), |it| (it.len(), !it.is_file()));
    if expected > limit {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(expected as usize + 1);
    file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() > limits.document_bytes {
        Err(too_large())
    } else {
        Ok(FileContents { bytes, is_stream })
    }
}

/// The names in a folder, in order, less those that start with a dot.
fn list(path: &Path) -> io::Result<Vec<OsString>> {
    let mut names =
        fs::read_dir(path)?.map(|it| Ok(it?.file_name())).collect::<io::Result<Vec<_>>>()?;
    names.retain(|name| !name.as_encoded_bytes().starts_with(b"."));
    names.sort();
    Ok(names)
}

impl Volumes {
    /// A file, and the revision of the volume that it is in.
    pub(super) fn read(
        &mut self,
        path: &Path,
        limits: &Limits,
    ) -> (Result<FileContents, ReadError>, Option<Revision>) {
        let (inside, revision) = self.locate(path).unzip();
        (read_bounded(inside.as_deref().unwrap_or(path), limits), revision)
    }

    /// The names in a folder, and the revision of the volume that it is, or is in.
    pub(super) fn list(&mut self, path: &Path) -> (io::Result<Vec<OsString>>, Option<Revision>) {
        if let Some((inside, revision)) = self.locate(path) {
            return (list(&inside), Some(revision));
        }
        let Some((data, revision)) = self.locate(&path.join(DATA_LINK)) else {
            return (list(path), None);
        };
        // Other volumes may be mounted among this one's keys.
        let names = list(path).and_then(|mut names| {
            names.retain(|name| !is_key_link(&path.join(name)));
            names.extend(list(&data)?);
            names.sort();
            names.dedup();
            Ok(names)
        });
        (names, Some(revision))
    }
}

impl Context<'_> {
    /// What is at `path`, or will be once Kubernetes has made its links.
    pub(super) fn sort_of(&mut self, path: &Path) -> Sort {
        Sort::of(&self.gathered.volumes.way_to(path))
    }

    /// Whether a limit on the whole load has been passed, and so has been reported.
    pub(super) fn is_exhausted(&self) -> bool {
        self.files_read > self.request.limits.files || self.gathered.budget.is_spent()
    }

    pub(super) fn count_file(&mut self) -> Result<(), ReadError> {
        self.files_read += 1;
        let limit = self.request.limits.files;
        if self.files_read <= limit {
            return Ok(());
        }
        let message = format!("is past the {limit} files that a load may read (Limits::files)");
        Err(ReadError::Failed(Diagnostic::new(ProblemKind::Limit, message)))
    }

    /// Reads the file at `path`, which the user knows as `name`.
    pub(super) fn read_file(&mut self, name: &Path, path: &Path) -> Result<Vec<u8>, ReadError> {
        let Gathered { volumes, streams, .. } = &mut self.gathered;
        let mut stand_ins = self.request.stand_ins.iter().chain(&*streams);
        let (outcome, revision) = match stand_ins.find(|it| real_path(&it.0) == real_path(path)) {
            Some((_, bytes)) => (Ok(bytes.clone()), volumes.locate(path).map(|it| it.1)),
            None => {
                let (outcome, revision) = volumes.read(path, &self.request.limits);
                let stream = outcome.iter().filter(|it| it.is_stream);
                streams.extend(stream.map(|it| (path.to_owned(), it.bytes.clone())));
                (outcome.map(|it| it.bytes), revision)
            }
        };
        self.remember((name, path), revision, || Found::File(outcome.as_ref().ok().cloned()));
        let outcome = outcome.and_then(|bytes| self.count_file().map(|()| bytes));
        self.note(name, path, false, outcome.as_ref().err());
        outcome
    }

    /// Lists the folder at `path`, which the user knows as `name`.
    pub(super) fn read_folder(
        &mut self,
        name: &Path,
        path: &Path,
    ) -> Result<Vec<OsString>, ReadError> {
        let (outcome, revision) = self.gathered.volumes.list(path);
        self.remember((name, path), revision, || Found::Folder(outcome.as_ref().ok().cloned()));
        let outcome = outcome.map_err(|error| match path.is_file() {
            true => ReadError::failed("is a file, not a folder"),
            false => ReadError::of(&error, path),
        });
        self.note(name, path, true, outcome.as_ref().err());
        outcome
    }

    pub(super) fn note(
        &mut self,
        name: &Path,
        path: &Path,
        is_folder: bool,
        error: Option<&ReadError>,
    ) {
        let status = match error {
            None => FileStatus::Read,
            Some(ReadError::NotFound) => FileStatus::NotFound,
            Some(ReadError::Failed(_)) => FileStatus::Unreadable,
        };
        let name = name.display().to_string();
        self.gathered.files.push(TriedFile {
            name,
            path: path.to_owned(),
            status,
            is_folder,
            is_listed: true,
        });
    }

    /// Keeps the file noted last out of reports.
    pub(super) fn unlist_last(&mut self) {
        self.gathered.files.last_mut().into_iter().for_each(|file| file.is_listed = false);
    }
}
