//! Tells that a file has changed, without reading it.

use std::fs::Metadata;
use std::time::SystemTime;

/// What the file system notes anew when a file is written or replaced.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FileStamp {
    size: u64,
    pub modified: Option<SystemTime>,
    /// The device, the inode and when that last changed, which no tool can set back.
    #[cfg(unix)]
    inode: (u64, u64, i64, i64),
}

impl FileStamp {
    pub fn of(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        Self {
            size: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            inode: (metadata.dev(), metadata.ino(), metadata.ctime(), metadata.ctime_nsec()),
        }
    }
}
