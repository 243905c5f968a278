//! What a save keeps of a file, and how it stands up to other writers and to being killed.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};

use settings_core::edit::{Document, ErrorKind};

use crate::{file, opened};

fn set(path: &Path, key: &str, value: impl serde::Serialize) {
    let mut document = Document::options().create(true).open(path).unwrap();
    document.set(key, value).unwrap();
    document.save().unwrap();
}

fn text(path: &Path) -> String {
    fs::read_to_string(path).unwrap()
}

fn count(dir: &Path) -> usize {
    fs::read_dir(dir).unwrap().count()
}

#[test]
fn the_encoding_the_mark_and_the_line_ends_stay() {
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| text.into(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for encode in encodings {
        for mark in ["", "\u{FEFF}"] {
            for end in ["\n", "\r\n", "\r"] {
                let bytes = |text: &str| encode(&format!("{mark}{}", text.replace('\n', end)));
                let (_dir, path) = file("a.yaml", bytes("# é\na: 1\nb: 2\n"));
                set(&path, "a", "ü");
                set(&path, "c.d", 3);
                assert_eq!(fs::read(path).unwrap(), bytes("# é\na: ü\nb: 2\nc:\n  d: 3\n"));
            }
        }
    }
    let (_dir, path) = file("a.ini", "a = 1\r\nb = 2\nc = 3\r\n");
    set(&path, "b", 4);
    assert_eq!(text(&path), "a = 1\r\nb = 4\nc = 3\r\n");
}

#[cfg(unix)]
#[test]
fn permissions_the_owner_and_links_stay() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
    let (dir, real) = file("real/a.toml", "a = 1\n");
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    // This succeeds for root, for whom keeping the owner takes work.
    let _ = chown(&real, Some(1234), Some(1234));
    let facts = || fs::metadata(&real).map(|it| (it.mode(), it.uid(), it.gid())).unwrap();
    let (before, link) = (facts(), dir.path().join("link.toml"));
    symlink("real/a.toml", &link).unwrap();
    set(&link, "a", 2);
    assert!(link.is_symlink());
    assert_eq!((facts(), &*text(&real)), (before, "a = 2\n"));

    fs::remove_file(&real).unwrap();
    set(&link, "password", "x");
    assert!(link.is_symlink());
    assert_eq!(facts().0 & 0o777, 0o600);
}

#[test]
fn a_file_is_made_only_when_there_is_something_to_put_in_it() {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("new/a.toml");
    Document::options().create(true).open(&path).unwrap().save().unwrap();
    assert_eq!(count(dir.path()), 0);
    set(&path, "a", 1);
    assert_eq!((&*text(&path), count(path.parent().unwrap())), ("a = 1\n", 1));
}

#[test]
fn edits_are_made_again_on_what_another_writer_left() {
    let (_dir, mut document) = opened("a.toml", "a = 1\nb = 1\n");
    document.set("a", 1).unwrap();
    document.unset("b").unwrap();
    fs::write(document.path(), "# theirs\na = 5\nb = 1\nc = 3\n").unwrap();
    document.save().unwrap();
    assert_eq!(text(document.path()), "# theirs\na = 1\nc = 3\n");
    assert_eq!(document.get("c").unwrap().unwrap().as_i64(), Some(3));
}

#[test]
fn a_writer_that_takes_no_lock_is_noticed_up_to_the_last_moment() {
    let (_dir, mut document) = opened("a.toml", "a = 1\n");
    let (path, mut theirs) = (document.path().to_owned(), Some("a = 1\nb = 1\n"));
    document.set("a", 2).unwrap();
    let interfere = |_: &str| -> Result<(), Box<dyn std::error::Error>> {
        Ok(theirs.take().map_or(Ok(()), |text| fs::write(&path, text))?)
    };
    document.save_if(interfere).unwrap();
    assert_eq!(text(&path), "a = 2\nb = 1\n");
}

#[test]
fn a_failed_save_leaves_the_file_and_keeps_the_edits() {
    let (dir, mut document) = opened("a.toml", "a = [1]\n");
    document.set("a[1]", 2).unwrap();
    let refused = document.save_if(|text| Err::<(), Box<dyn std::error::Error>>(text.into()));
    assert_eq!(refused.unwrap_err().to_string(), "a = [1, 2]\n");
    assert_eq!(text(document.path()), "a = [1]\n");
    for (theirs, kind) in [("a = [1, 9]\n", ErrorKind::Conflict), ("a = [", ErrorKind::Syntax)] {
        fs::write(document.path(), theirs).unwrap();
        assert_eq!(document.save().unwrap_err().kind(), kind);
        assert_eq!((&*text(document.path()), count(dir.path())), (theirs, 1));
    }
    fs::remove_file(document.path()).unwrap();
    assert_eq!(document.save().unwrap_err().kind(), ErrorKind::NotFound);
    fs::write(document.path(), "a = [7]\n").unwrap();
    document.save().unwrap();
    assert_eq!(text(document.path()), "a = [7, 2]\n");
}

#[test]
fn concurrent_writers_lose_nothing() {
    let dir = tempfile::tempdir().unwrap();
    let path = &dir.path().join("a.toml");
    let keys = |writer| (0..20).map(move |round| format!("w{writer}.k{round}"));
    std::thread::scope(|scope| {
        for writer in 0..8 {
            scope.spawn(move || keys(writer).for_each(|key| set(path, &key, 1)));
        }
    });
    let document = Document::open(path).unwrap();
    let lost: Vec<_> =
        (0..8).flat_map(keys).filter(|key| document.get(key).unwrap().is_none()).collect();
    assert!(lost.is_empty(), "{lost:?}");
}

const VICTIM: &str = "SETTINGS_TEST_VICTIM";

fn version(number: i64) -> String {
    format!("first = {number}\n# {}\nlast = {number}\n", "x".repeat(20_000))
}

/// Run with the variable set, this test is the writer: it saves until it is killed.
#[test]
fn a_killed_writer_leaves_the_old_file_or_the_new() {
    let number_in = |path: &Path| {
        Document::open(path).unwrap().get("first").unwrap().unwrap().as_i64().unwrap()
    };
    if let Some(path) = std::env::var_os(VICTIM) {
        let mut document = Document::open(&path).unwrap();
        for number in (number_in(path.as_ref()) + 1..).take(10_000) {
            document.set("first", number).unwrap();
            document.set("last", number).unwrap();
            let announce = |_: &str| {
                eprintln!("saving");
                Ok::<(), settings_core::edit::Error>(())
            };
            document.save_if(announce).unwrap();
        }
        return;
    }
    let (dir, path) = file("a.toml", version(0));
    let mut random = fastrand::Rng::with_seed(4);
    let (mut number, mut old, mut new, mut drafts) = (0, 0, 0, 0);
    // The wait homes in on the moment of the rename, however quick the disk is.
    let mut wait = 500.0_f64;
    for _ in 0..200 {
        let mut child = Command::new(std::env::current_exe().unwrap())
            .args(["a_killed_writer", "--nocapture"])
            .env(VICTIM, &path)
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
        assert_eq!(lines.next().unwrap().unwrap(), "saving");
        std::thread::sleep(std::time::Duration::from_micros((wait * 2.0 * random.f64()) as u64));
        child.kill().unwrap();
        child.wait().unwrap();

        let found = number_in(&path);
        assert!(found >= number && text(&path) == version(found), "torn at version {found}");
        wait *= if found == number { 1.1 } else { 0.9 };
        *(if found == number { &mut old } else { &mut new }) += 1;
        drafts += usize::from(count(dir.path()) > 1);
        number = found;
    }
    println!("{old} kills left the old file, {new} a new one, {drafts} a draft");
    assert!(old > 0 && new > 0, "the kills missed the save: {old} old, {new} new");
    set(&path, "first", -1);
    assert_eq!(count(dir.path()), 1, "a draft was left behind");
}
