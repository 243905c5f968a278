//! Has the operating system watch the folders in which a change could alter what a load finds.
//!
//! Files themselves are never watched: a save by rename, or a swapped link, would leave the watch
//! on a file that nothing reads any more.

use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};

use notify::{RecommendedWatcher, RecursiveMode, Watcher};

use super::lock;
use crate::source::MAX_LINKS;
use crate::source::seen::{Found, Seen, Sort};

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

    fn includes(&self, path: &Path) -> bool {
        self.entries.contains(path)
            || path.parent().is_some_and(|folder| self.listed.contains(folder))
    }
}

pub(super) struct Folders {
    watcher: RecommendedWatcher,
    interest: Arc<Mutex<Interest>>,
    /// Each watched folder, and whether it may have been replaced since the watch was set.
    watched: Arc<Mutex<HashMap<PathBuf, bool>>>,
}

impl Folders {
    /// `on_event` is called for whatever may be a change.
    pub fn new(on_event: impl Fn() + Send + 'static) -> notify::Result<Self> {
        let interest: Arc<Mutex<Interest>> = Arc::default();
        let watched: Arc<Mutex<HashMap<PathBuf, bool>>> = Arc::default();
        let (of_handler, watched_of_handler) = (Arc::clone(&interest), Arc::clone(&watched));
        let watcher = notify::recommended_watcher(move |event: notify::Result<notify::Event>| {
            let paths = match &event {
                // Our own reads are events too.
                Ok(event) if event.kind.is_access() => return,
                Ok(event) if !event.need_rescan() => Some(&event.paths),
                _ => None,
            };
            if paths.is_none_or(|paths| paths.iter().any(|path| lock(&of_handler).includes(path))) {
                for (folder, is_doubtful) in lock(&watched_of_handler).iter_mut() {
                    *is_doubtful |=
                        paths.is_none_or(|paths| paths.iter().any(|path| folder.starts_with(path)));
                }
                on_event();
            }
        })?;
        Ok(Self { watcher, interest, watched })
    }

    /// Has every watch set anew, since a change came without an event.
    pub fn doubt(&self) {
        lock(&self.watched).values_mut().for_each(|is_doubtful| *is_doubtful = true);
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

        // The handler takes the same lock, and notify's calls wait for the handler's thread.
        let stale: Vec<PathBuf> = lock(&self.watched)
            .extract_if(|folder, is_doubtful| *is_doubtful || !wanted.contains(folder))
            .map(|(folder, _)| folder)
            .collect();
        stale.iter().for_each(|folder| drop(self.watcher.unwatch(folder)));
        for folder in wanted {
            if lock(&self.watched).contains_key(&folder) {
                continue;
            }
            lock(&self.watched).insert(folder.clone(), false);
            if self.watcher.watch(&folder, RecursiveMode::NonRecursive).is_err() {
                lock(&self.watched).remove(&folder);
            }
        }
    }
}
