//! Copies a file's extended attributes on Linux, one of which is its POSIX ACL.

use std::fmt::Display;
use std::fs::File;

use rustix::fs::{XattrFlags, fgetxattr, flistxattr, fremovexattr, fsetxattr};
use rustix::io::{Errno, Result as Outcome};

use crate::edit::error::{Error, ErrorKind};

const ACL: &[u8] = b"system.posix_acl_access";
/// These vouch for the old contents, so they would be wrong for the new.
const OF_CONTENTS: [&[u8]; 3] = [b"security.capability", b"security.evm", b"security.ima"];
/// The kernel's limit on a value, and on the list of names.
const MAX_BYTES: usize = 64 * 1024;

/// `None` if the mode alone says who may use the file.
pub(super) fn acl(file: &File) -> Result<Option<Vec<u8>>, Error> {
    value(file, ACL).map_err(|error| not_kept("ACL", error))
}

/// Gives `to` exactly this `acl`, and those other attributes of `from` that the process may set.
pub(super) fn copy(from: &File, to: &File, acl: Option<&[u8]>) -> Result<(), Error> {
    if self::acl(to)?.is_some() {
        fremovexattr(to, ACL).map_err(|error| not_kept("permissions", error))?;
    }
    let names = fetch(|buffer| flistxattr(from, buffer))
        .map_err(|error| not_kept("extended attributes", error))?
        .unwrap_or_default();
    for name in names.split(|&byte| byte == 0) {
        if !name.is_empty() && name != ACL && !OF_CONTENTS.contains(&name) {
            copy_if_allowed(from, to, name)?;
        }
    }
    // Last, since it opens the file to others, whom a security label may have to shut out.
    acl.map_or(Ok(()), |acl| fsetxattr(to, ACL, acl, XattrFlags::empty()))
        .map_err(|error| not_kept("ACL", error))
}

fn copy_if_allowed(from: &File, to: &File, name: &[u8]) -> Result<(), Error> {
    let set = |value: Vec<u8>| fsetxattr(to, name, &value, XattrFlags::empty());
    match value(from, name).and_then(|value| value.map_or(Ok(()), set)) {
        // SELinux calls a label invalid if its policy does not know it.
        Ok(()) | Err(Errno::PERM | Errno::ACCESS | Errno::NOTSUP | Errno::INVAL) => Ok(()),
        Err(error) => {
            Err(not_kept(format_args!("extended attribute {}", name.escape_ascii()), error))
        }
    }
}

fn value(file: &File, name: &[u8]) -> Outcome<Option<Vec<u8>>> {
    fetch(|buffer| fgetxattr(file, name, buffer))
}

/// `None` if the file, or its whole file system, has no such thing.
fn fetch(call: impl FnOnce(&mut [u8]) -> Outcome<usize>) -> Outcome<Option<Vec<u8>>> {
    let mut buffer = vec![0; MAX_BYTES];
    match call(&mut buffer) {
        Ok(length) => {
            buffer.truncate(length);
            Ok(Some(buffer))
        }
        Err(Errno::NODATA | Errno::NOTSUP | Errno::NOSYS) => Ok(None),
        Err(error) => Err(error),
    }
}

fn not_kept(what: impl Display, error: Errno) -> Error {
    Error::new(ErrorKind::Io, format_args!("its {what} cannot be kept: {error}"))
}
