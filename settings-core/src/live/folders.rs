//! Has the operating system watch the folders in which a change could alter what a load finds.
//!
//! Files themselves are never watched: a save by rename, or a swapped link, would leave the watch
//! on a file that nothing reads any more.

use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};

use notify::event::ModifyKind;
use notify::{Config, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};

use super::lock;
use crate::source::MAX_LINKS;
use crate::source::seen::{Found, Seen, Sort};

/// More events than this about other files, between two periodic checks, make a folder too costly.
const MAX_NOISE: u32 = 10;

/// What matters to a load, by real paths.
#[derive(Default)]
struct Interest {
    /// Each folder, link and file on the way to something that it tried.
    entries: HashSet<PathBuf>,
    /// The folders that it listed.
    listed: HashSet<PathBuf>,
    /// The folders to watch for those.
    folders: HashSet<PathBuf>,
}

impl Interest {
    /// Follows `path` as the operating system does, and gives where it ends if all of it is there.
    fn follow(&mut self, mut folder: PathBuf, path: &Path, links: &mut usize) -> Option<PathBuf> {
        let mut components = path.components().peekable();
        while let Some(component) = components.next() {
            match component {
                Component::Normal(name) => {
                    let entry = folder.join(name);
                    let target = entry.read_link().ok();
                    let is_missing = target.is_none() && !entry.exists();
                    if target.is_some() || is_missing || components.peek().is_none() {
                        self.folders.insert(folder.clone());
                    }
                    self.entries.insert(entry.clone());
                    *links += usize::from(target.is_some());
                    folder = match target {
                        _ if is_missing || *links > MAX_LINKS => return None,
                        Some(target) => self.follow(folder, &target, links)?,
                        None => entry,
                    };
                }
                Component::ParentDir => _ = folder.pop(),
                Component::CurDir => {}
                Component::Prefix(_) | Component::RootDir => folder.push(component),
            }
        }
        Some(folder)
    }

    /// A write changes no folder's list, so it matters only to a file that was tried.
    fn includes(&self, path: &Path, is_write: bool) -> bool {
        self.entries.contains(path)
            || !is_write && path.parent().is_some_and(|folder| self.listed.contains(folder))
    }
}

#[derive(Default)]
struct Watch {
    /// Whether the folder may have been replaced since the watch was set.
    is_doubtful: bool,
    /// The events about other files since the last periodic check.
    noise: u32,
}

pub(super) struct Folders {
    watcher: RecommendedWatcher,
    interest: Arc<Mutex<Interest>>,
    watched: Arc<Mutex<HashMap<PathBuf, Watch>>>,
}

impl Folders {
    /// `on_event` is called for whatever may be a change.
    pub fn new(on_event: impl Fn() + Send + 'static) -> notify::Result<Self> {
        let interest: Arc<Mutex<Interest>> = Arc::default();
        let watched: Arc<Mutex<HashMap<PathBuf, Watch>>> = Arc::default();
        let (of_handler, watched_of_handler) = (Arc::clone(&interest), Arc::clone(&watched));
        let handler = move |event: notify::Result<notify::Event>| {
            let paths = event.as_ref().ok().filter(|it| !it.need_rescan()).map(|it| &it.paths);
            let is_write = event.as_ref().is_ok_and(|it| {
                matches!(it.kind, EventKind::Modify(ModifyKind::Data(_) | ModifyKind::Any))
            });
            if paths.is_none_or(|paths| {
                paths.iter().any(|path| lock(&of_handler).includes(path, is_write))
            }) {
                for (folder, watch) in lock(&watched_of_handler).iter_mut() {
                    watch.is_doubtful |=
                        paths.is_none_or(|paths| paths.iter().any(|path| folder.starts_with(path)));
                }
                on_event();
            } else if let Some(folder) = paths.and_then(|it| it.first()?.parent())
                && let Some(watch) = lock(&watched_of_handler).get_mut(folder)
            {
                watch.noise = watch.noise.saturating_add(1);
            }
        };
        // Otherwise each opening of a file, by us or by any program, would be an event.
        let config = Config::default().with_event_kinds(EventKindMask::CORE);
        let watcher = RecommendedWatcher::new(handler, config)?;
        Ok(Self { watcher, interest, watched })
    }

    /// Has every watch set anew, since a change came without an event.
    pub fn doubt(&self) {
        lock(&self.watched).values_mut().for_each(|it| it.is_doubtful = true);
    }

    /// Leaves the folders in which other files keep changing, as a log does, to the periodic check,
    /// until they are followed again.
    pub fn leave_noisy(&mut self) {
        self.unwatch(|_, watch| std::mem::take(&mut watch.noise) > MAX_NOISE);
    }

    fn unwatch(&mut self, is_stale: impl FnMut(&PathBuf, &mut Watch) -> bool) {
        // The handler takes the same lock, and notify's calls wait for the handler's thread.
        let stale = Vec::from_iter(lock(&self.watched).extract_if(is_stale));
        stale.iter().for_each(|(folder, _)| drop(self.watcher.unwatch(folder)));
    }

    /// Watches what `seen` calls for, and nothing else. A folder that cannot be watched is left to
    /// the periodic check.
    pub fn follow(&mut self, seen: &[Seen]) {
        let mut interest = Interest::default();
        for seen in seen.iter().filter(|seen| seen.sort != Sort::Stream) {
            let path = std::path::absolute(&seen.path).unwrap_or_else(|_| seen.path.clone());
            if let (Some(folder), Found::Folder(_)) =
                (interest.follow(PathBuf::new(), &path, &mut 0), &seen.found)
            {
                interest.folders.insert(folder.clone());
                interest.listed.insert(folder);
            }
        }
        let wanted = std::mem::take(&mut interest.folders);
        *lock(&self.interest) = interest;

        self.unwatch(|folder, watch| watch.is_doubtful || !wanted.contains(folder));
        for folder in wanted {
            if lock(&self.watched).contains_key(&folder) {
                continue;
            }
            lock(&self.watched).insert(folder.clone(), Watch::default());
            if self.watcher.watch(&folder, RecursiveMode::NonRecursive).is_err() {
                lock(&self.watched).remove(&folder);
            }
        }
    }
}
