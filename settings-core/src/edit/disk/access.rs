//! Gives a draft the readers and writers of the file that it is to replace, and no others.

use std::fs::{File, Metadata, Permissions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

#[cfg(target_os = "linux")]
use super::attributes;
use crate::edit::error::{Error, ErrorKind, io};

const SET_USER: u32 = 0o4000;
const SET_GROUP: u32 = 0o2000;

/// Fills `draft`, which is empty and for its owner alone, and makes it like `old`.
///
/// Whoever opens a file can go on reading it, so no step may let in anyone that the last shuts out.
/// Hence the group comes before the ACL and the mode, which give it rights, and an inherited ACL
/// goes before the mode, which would bring its entries into force.
pub(super) fn write_like(old: &File, mut draft: &File, bytes: &[u8]) -> Result<(), Error> {
    let was = old.metadata().map_err(io)?;
    // Only root may give a file away, but any member of its group may keep that. What counts is
    // the outcome, since some file systems refuse even a change to the same owner.
    let _ = fchown(draft, Some(was.uid()), Some(was.gid()))
        .or_else(|_| fchown(draft, None, Some(was.gid())));
    let now = draft.metadata().map_err(io)?;
    let mode = mode_for(&now, &was)?;
    #[cfg(target_os = "linux")]
    {
        let acl = attributes::acl(old)?;
        if acl.is_some() && (now.uid(), now.gid()) != (was.uid(), was.gid()) {
            let message = format!(
                "its ACL cannot be kept, since this user may not give a file its owner and group \
                 ({}:{}); save it as root, or as its owner while in that group",
                was.uid(),
                was.gid()
            );
            return Err(Error::new(ErrorKind::Io, message));
        }
        attributes::copy(old, draft, acl.as_deref())?;
    }
    draft.write_all(bytes).map_err(io)?;
    // Last, since a write clears the set-ID bits.
    draft.set_permissions(Permissions::from_mode(mode)).map_err(io)
}

/// The mode of `old`, if it means the same with the owner and group that `draft` has.
fn mode_for(draft: &Metadata, old: &Metadata) -> Result<u32, Error> {
    let mut mode = old.mode();
    if draft.uid() != old.uid() {
        mode &= !SET_USER;
    }
    if draft.gid() != old.gid() {
        mode &= !SET_GROUP;
        let (group, others) = ((mode >> 3) & 0o7, mode & 0o7);
        if group != others {
            let message = format!(
                "its group ({}) cannot be kept, so another would get that group's permissions; \
                 save it as root or as a member of the group",
                old.gid()
            );
            return Err(Error::new(ErrorKind::Io, message));
        }
    }
    Ok(mode)
}
