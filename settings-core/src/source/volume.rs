//! Reads Kubernetes' volumes whole, one version at a time.
//!
//! The kubelet writes each version of a ConfigMap or a Secret to a new folder, and swaps the link
//! `..data` to it. Only then does it add and remove the links that programs open, such as
//! `app.yaml -> ..data/app.yaml`, and delete the old folder. So files are read through `..data`, and
//! a load during which that link has changed starts again.

use std::ffi::OsStr;
use std::io::ErrorKind;
use std::path::{Component, Path, PathBuf};

use super::stamp::FileStamp;

pub(super) const DATA_LINK: &str = "..data";

/// More links than this on the way to one file are a loop.
pub(crate) const MAX_LINKS: usize = 40;

/// A volume's `..data` link, as it was at some time.
#[derive(Clone, PartialEq)]
pub(crate) struct Revision {
    link: PathBuf,
    target: PathBuf,
    stamp: FileStamp,
}

impl Revision {
    fn of(link: PathBuf) -> Option<Self> {
        let target = link.read_link().ok()?;
        Some(Self { stamp: FileStamp::of(&link.symlink_metadata().ok()?), link, target })
    }

    #[cfg(feature = "watch")]
    pub fn is_of_same_volume(&self, other: &Self) -> bool {
        self.link == other.link
    }

    fn is_current(&self) -> bool {
        Self::of(self.link.clone()).as_ref() == Some(self)
    }

    /// Whether the link has been swapped to another version, in which nothing at `inside` has been
    /// written or removed since.
    #[cfg(feature = "watch")]
    pub fn is_replaced(&self, inside: &Path) -> bool {
        let Some(now) = Self::of(self.link.clone()) else { return false };
        let nearest = inside.ancestors().find_map(|it| it.metadata().ok());
        now.target != self.target
            && self.link.is_dir()
            && nearest.is_some_and(|it| it.modified().ok() <= now.stamp.modified)
    }
}

/// A path with no link in it but `..data`.
#[derive(Clone, Default)]
struct Place {
    path: PathBuf,
    /// The number of the volume that it is in.
    volume: Option<usize>,
}

/// The volumes that one load has met.
#[derive(Clone, Default)]
pub(crate) struct Volumes {
    /// Each as it was before the first read in it.
    met: Vec<Revision>,
    /// The folder of the last path, and where that leads. The next path is often beside it.
    last: Option<(PathBuf, Option<Place>)>,
    has_unchecked_reads: bool,
    is_torn: bool,
}

impl Volumes {
    /// If `path` leads into a volume: the way there through `..data`, and the volume's revision.
    pub fn locate(&mut self, path: &Path) -> Option<(PathBuf, Revision)> {
        let (folder, name) = (path.parent()?, path.components().next_back()?);
        if self.last.as_ref().is_none_or(|it| it.0 != folder) {
            self.last = Some((folder.to_owned(), self.follow(Place::default(), folder, &mut 0)));
        }
        let start = self.last.as_ref()?.1.clone()?;
        let Place { path, volume } = self.follow(start, name.as_ref(), &mut 0)?;
        let revision = self.met[volume?].clone();
        self.has_unchecked_reads = true;
        Some((path, revision))
    }

    /// `path`, or the way through `..data` if it leads into a volume.
    pub fn way_to(&mut self, path: &Path) -> PathBuf {
        self.locate(path).map_or_else(|| path.to_owned(), |it| it.0)
    }

    /// As [`locate`](Self::locate), for a path that may also be a volume's top.
    pub fn locate_folder(&mut self, path: &Path) -> Option<PathBuf> {
        self.locate(path).or_else(|| self.locate(&path.join(DATA_LINK))).map(|it| it.0)
    }

    /// Follows `path` as the operating system will once the kubelet has made all its links. It gives
    /// nothing for a path that is not there and is in no volume.
    fn follow(&mut self, mut place: Place, path: &Path, links: &mut usize) -> Option<Place> {
        for component in path.components() {
            place = match component {
                Component::Normal(name) if place.volume.is_none() => {
                    self.enter(place.path, name, links)?
                }
                Component::ParentDir
                    if place.volume.is_some() && place.path.ends_with(DATA_LINK) =>
                {
                    Place { path: place.path.with_file_name(""), volume: None }
                }
                _ => Place { path: place.path.join(component), ..place },
            };
        }
        Some(place)
    }

    fn enter(&mut self, folder: PathBuf, name: &OsStr, links: &mut usize) -> Option<Place> {
        let path = folder.join(name);
        if name == DATA_LINK {
            return Some(Place { volume: Some(self.meet(&path)?), path });
        }
        match path.read_link() {
            Ok(target) if *links < MAX_LINKS => {
                *links += 1;
                self.follow(Place { path: folder, volume: None }, &target, links)
            }
            Ok(_) => None,
            Err(error) if error.kind() == ErrorKind::NotFound => {
                let link = folder.join(DATA_LINK);
                Some(Place { volume: Some(self.meet(&link)?), path: link.join(name) })
            }
            Err(_) => Some(Place { path, volume: None }),
        }
    }

    fn meet(&mut self, link: &Path) -> Option<usize> {
        self.met.iter().position(|it| it.link == link).or_else(|| {
            self.met.push(Revision::of(link.to_owned())?);
            Some(self.met.len() - 1)
        })
    }

    /// Notes whether what was read since the last call may be of two versions. A later swap does
    /// no harm, unless more is read after it.
    pub fn check(&mut self) {
        if std::mem::take(&mut self.has_unchecked_reads) {
            self.is_torn |= !self.met.iter().all(Revision::is_current);
        }
    }

    pub fn is_torn(&self) -> bool {
        self.is_torn
    }
}

/// Whether an entry of a volume's top is a link that the kubelet keeps, or has just removed.
pub(super) fn is_key_link(path: &Path) -> bool {
    match path.read_link() {
        Ok(target) => target.starts_with(DATA_LINK),
        Err(error) => error.kind() == ErrorKind::NotFound,
    }
}
