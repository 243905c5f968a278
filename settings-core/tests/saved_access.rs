//! Who may use a file after a save: its ACL, its owner and group, and its other attributes.
//!
//! The temporary folder must be on a file system with ACLs and `user.*` attributes. The ignored
//! tests act as other users, which takes root; `.ci/run` runs them.
#![cfg(all(feature = "edit", target_os = "linux"))]

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, thread};

use rustix::fs::{XattrFlags, fgetxattr, setxattr};
use rustix::io::Errno;
use settings_core::edit::{Document, Error};
use tempfile::TempDir;

const ACCESS: &str = "system.posix_acl_access";
const DEFAULT: &str = "system.posix_acl_default";
const OLD: &str = "a = 1\n";
const NEW: &str = "a = 2\n";

// Each of these users is in the group of the same number, and no other.
const OWNER: u32 = 4001;
const GUEST: u32 = 4002;
const STRANGER: u32 = 4003;

/// `user::rw-, user:USER:RIGHTS, group::---, mask::RIGHTS, other::---`, as the kernel spells it.
fn acl(user: u32, rights: u16) -> Vec<u8> {
    let nobody = u32::MAX;
    let entries: [(u16, u16, u32); 5] =
        [(1, 6, nobody), (2, rights, user), (4, 0, nobody), (16, rights, nobody), (32, 0, nobody)];
    let mut bytes = 2_u32.to_le_bytes().to_vec();
    for (tag, rights, id) in entries {
        bytes.extend([&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat());
    }
    bytes
}

fn put(path: &Path, name: &str, value: &[u8]) {
    setxattr(path, name, value, XattrFlags::empty()).unwrap();
}

fn attribute(file: &File, name: &str) -> Option<Vec<u8>> {
    let mut buffer = [0; 1024];
    match fgetxattr(file, name, &mut buffer[..]) {
        Err(Errno::NODATA) => None,
        length => Some(buffer[..length.unwrap()].to_vec()),
    }
}

fn get(path: &Path, name: &str) -> Option<Vec<u8>> {
    attribute(&File::open(path).unwrap(), name)
}

fn chmod(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

fn file(mode: u32) -> (TempDir, PathBuf) {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("a.ini");
    fs::write(&path, OLD).unwrap();
    chmod(&path, mode);
    (dir, path)
}

/// In a folder that anyone may write.
fn file_of(owner: u32, group: u32, mode: u32) -> (TempDir, PathBuf) {
    let (dir, path) = file(mode);
    chmod(dir.path(), 0o777);
    chown(&path, Some(owner), Some(group)).expect("this test needs root");
    chmod(&path, mode);
    (dir, path)
}

fn access(path: &Path) -> (u32, u32, u32, Option<Vec<u8>>) {
    let metadata = fs::metadata(path).unwrap();
    (metadata.uid(), metadata.gid(), metadata.mode() & 0o7777, get(path, ACCESS))
}

fn set(path: &Path, key: &str, value: u32) -> Result<(), Error> {
    let mut document = Document::options().create(true).open(path)?;
    document.set(key, value)?;
    document.save()
}

#[track_caller]
fn assert_save_keeps_access(path: &Path) {
    let before = access(path);
    set(path, "a", 2).unwrap();
    assert_eq!((access(path), &*fs::read_to_string(path).unwrap()), (before, NEW));
}

#[test]
fn an_acl_stays() {
    let (_dir, path) = file(0o600);
    put(&path, ACCESS, &acl(GUEST, 4));
    assert_save_keeps_access(&path);
    assert_eq!(get(&path, ACCESS), Some(acl(GUEST, 4)));
}

#[test]
fn a_folders_default_acl_adds_no_reader() {
    for own in [None, Some(acl(GUEST, 4))] {
        let (dir, path) = file(0o640);
        own.iter().for_each(|acl| put(&path, ACCESS, acl));
        put(dir.path(), DEFAULT, &acl(STRANGER, 6));
        assert_save_keeps_access(&path);
        assert_eq!(get(&path, ACCESS), own);
    }
}

#[test]
fn a_new_file_follows_the_default_acl_unless_it_is_private() {
    let dir = TempDir::new().unwrap();
    put(dir.path(), DEFAULT, &acl(GUEST, 4));
    let (open, private) = (dir.path().join("open.ini"), dir.path().join("private.ini"));
    set(&open, "a", 1).unwrap();
    set(&private, "password", 1).unwrap();
    assert_eq!(get(&open, ACCESS), Some(acl(GUEST, 4)));
    // The group bits are the ACL's mask.
    assert_eq!(access(&private).2, 0o600);
}

#[test]
fn access_that_is_withdrawn_during_a_save_is_not_given_back() {
    let (_dir, path) = file(0o644);
    let mut document = Document::open(&path).unwrap();
    document.set("a", 2).unwrap();
    let restrict = |_: &str| {
        put(&path, ACCESS, &acl(GUEST, 4));
        Ok::<(), Error>(())
    };
    document.save_if(restrict).unwrap();
    assert_eq!(get(&path, ACCESS), Some(acl(GUEST, 4)));
}

#[test]
fn other_attributes_stay() {
    let (_dir, path) = file(0o600);
    let attributes = [("user.origin", &b"deploy\0\xff"[..]), ("user.empty", b"")];
    attributes.iter().for_each(|(name, value)| put(&path, name, value));
    assert_save_keeps_access(&path);
    for (name, value) in attributes {
        assert_eq!(get(&path, name).as_deref(), Some(value), "{name}");
    }
}

#[test]
fn a_draft_is_its_owners_alone_until_it_has_the_files_acl() {
    let (dir, path) = file(0o600);
    put(&path, ACCESS, &acl(GUEST, 4));
    put(dir.path(), DEFAULT, &acl(STRANGER, 6));
    let mut looks = 0;
    // A draft is short-lived, so it may take many saves to catch sight of some.
    for round in 0..200 {
        thread::scope(|scope| {
            let writer = scope.spawn(|| (2..12).for_each(|it| set(&path, "a", it).unwrap()));
            while !writer.is_finished() {
                let paths = fs::read_dir(dir.path()).unwrap().map(|it| it.unwrap().path());
                for draft in paths.filter(|it| *it != path).flat_map(File::open) {
                    looks += 1;
                    if draft.metadata().unwrap().mode() & 0o077 != 0 {
                        assert_eq!(attribute(&draft, ACCESS), Some(acl(GUEST, 4)));
                    }
                }
            }
        });
        if round >= 3 && looks > 0 {
            return;
        }
    }
    panic!("no draft was seen");
}

const FILE: &str = "SETTINGS_TEST_FILE";

/// This program, by a way that passes no folder that the user may be shut out of.
fn as_user(user: u32) -> Command {
    let mut command = Command::new("/proc/self/exe");
    command.uid(user).gid(user);
    command
}

/// Has `command` run the calling test, which must start with `is_saver`. Gives its error, if any.
fn save_in(mut command: Command, path: &Path) -> String {
    let test = thread::current().name().unwrap().to_owned();
    command.args([&test, "--exact", "--ignored", "--nocapture"]).env(FILE, path);
    let output = command.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

fn is_saver() -> bool {
    let Some(path) = env::var_os(FILE) else { return false };
    if let Err(error) = set(path.as_ref(), "a", 2) {
        eprint!("{error}");
    }
    true
}

#[track_caller]
fn assert_refused(command: Command, path: &Path, reason: &str) {
    let before = access(path);
    let error = save_in(command, path);
    assert!(error.contains(reason), "{error:?}");
    assert_eq!((access(path), &*fs::read_to_string(path).unwrap()), (before, OLD));
    assert_eq!(fs::read_dir(path.parent().unwrap()).unwrap().count(), 1, "a draft was left");
}

#[test]
#[ignore = "needs root"]
fn the_same_users_can_read_after_a_save() {
    let (dir, path) = file_of(OWNER, STRANGER, 0o600);
    put(&path, ACCESS, &acl(GUEST, 4));
    put(dir.path(), DEFAULT, &acl(STRANGER, 6));
    assert_save_keeps_access(&path);
    let reads = |user| Command::new("cat").arg(&path).uid(user).gid(user).output().unwrap().stdout;
    assert_eq!([OWNER, GUEST, STRANGER].map(reads), [NEW.as_bytes(), NEW.as_bytes(), b""]);
}

#[test]
#[ignore = "needs root"]
fn an_acl_is_kept_with_its_owner_and_group_or_the_save_is_refused() {
    if is_saver() {
        return;
    }
    for (group, saver) in [(GUEST, GUEST), (STRANGER, OWNER)] {
        let (_dir, path) = file_of(OWNER, group, 0o600);
        put(&path, ACCESS, &acl(GUEST, 6));
        assert_refused(as_user(saver), &path, "cannot be kept");
    }
    let (_dir, path) = file_of(OWNER, OWNER, 0o600);
    put(&path, ACCESS, &acl(GUEST, 4));
    assert_eq!(save_in(as_user(OWNER), &path), "");
    assert_eq!(access(&path), (OWNER, OWNER, 0o640, Some(acl(GUEST, 4))));
    assert_eq!(fs::read_to_string(&path).unwrap(), NEW);
}

/// As in a container whose users do not include the one that the ACL names.
#[test]
#[ignore = "needs root"]
fn an_acl_that_the_kernel_will_not_set_refuses_the_save() {
    if is_saver() {
        return;
    }
    let (_dir, path) = file(0o600);
    put(&path, ACCESS, &acl(GUEST, 4));
    let mut command = Command::new("unshare");
    command.arg("--map-root-user").arg(env::current_exe().unwrap());
    assert_refused(command, &path, "its ACL cannot be kept: Invalid argument");
}

#[test]
#[ignore = "needs root"]
fn a_groups_permissions_never_pass_to_another_group() {
    if is_saver() {
        return;
    }
    for mode in [0o640, 0o664, 0o604] {
        let (_dir, path) = file_of(OWNER, STRANGER, mode);
        assert_refused(as_user(OWNER), &path, "its group (4003) cannot be kept");
    }
    // Here the group has no permissions of its own.
    for (mode, kept) in [(0o600, 0o600), (0o644, 0o644), (0o2755, 0o755)] {
        let (_dir, path) = file_of(OWNER, STRANGER, mode);
        assert_eq!(save_in(as_user(OWNER), &path), "");
        assert_eq!(access(&path), (OWNER, OWNER, kept, None));
    }
}

#[test]
#[ignore = "needs root"]
fn a_member_of_the_group_saves_and_becomes_the_owner() {
    if is_saver() {
        return;
    }
    let (_dir, path) = file_of(OWNER, GUEST, 0o4660);
    assert_eq!(save_in(as_user(GUEST), &path), "");
    assert_eq!(access(&path), (GUEST, GUEST, 0o660, None));
}

#[test]
#[ignore = "needs root"]
fn privileged_attributes_stay_where_the_process_may_set_them() {
    if is_saver() {
        return;
    }
    let (_dir, path) = file_of(OWNER, OWNER, 0o600);
    put(&path, "security.label", b"settings");
    put(&path, "security.ima", b"\x01a hash of the old text");
    put(&path, "user.origin", b"deploy");
    let kept =
        || ["security.label", "security.ima", "user.origin"].map(|it| get(&path, it).is_some());
    set(&path, "a", 3).unwrap();
    assert_eq!(kept(), [true, false, true]);
    assert_eq!(save_in(as_user(OWNER), &path), "");
    assert_eq!((kept(), &*fs::read_to_string(&path).unwrap()), ([false, false, true], NEW));
}
