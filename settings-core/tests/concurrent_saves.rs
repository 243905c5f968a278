//! Saves that meet other writers and readers. `.ci/other-systems` also runs these under Wine.
#![cfg(feature = "edit")]

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{env, thread};

use settings_core::edit::{Document, Error};
use tempfile::TempDir;

const WRITERS: usize = 4;
const SAVES: usize = 25;

fn file() -> (TempDir, PathBuf) {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("a.ini");
    fs::write(&path, "first = 1\n").unwrap();
    (dir, path)
}

fn keys(writer: usize) -> impl Iterator<Item = String> {
    (0..SAVES).map(move |save| format!("w{writer}_k{save}"))
}

fn set(path: &Path, key: &str) -> Result<(), Error> {
    let mut document = Document::options().create(true).open(path)?;
    document.set(key, 1)?;
    document.save()
}

/// Goes on after a failure, so that a failed test tells how many there were.
fn write(path: &Path, writer: usize) -> Vec<Error> {
    keys(writer).filter_map(|key| set(path, &key).err()).collect()
}

fn write_in_threads(path: &Path) -> Vec<Error> {
    let start = &Barrier::new(WRITERS);
    thread::scope(|scope| {
        let spawn = |writer| {
            scope.spawn(move || {
                start.wait();
                write(path, writer)
            })
        };
        let writers: Vec<_> = (0..WRITERS).map(spawn).collect();
        writers.into_iter().flat_map(|writer| writer.join().unwrap()).collect()
    })
}

fn drafts(path: &Path) -> usize {
    let entries = fs::read_dir(path.parent().unwrap()).unwrap();
    entries.filter(|it| it.as_ref().unwrap().path().extension().unwrap() == "saving").count()
}

#[track_caller]
fn assert_all_saved(path: &Path, failures: &[impl std::fmt::Debug]) {
    let document = Document::open(path).unwrap();
    let lost = (0..WRITERS).flat_map(keys).filter(|key| document.get(key).unwrap().is_none());
    let counts = (failures.len(), lost.count(), drafts(path));
    assert_eq!(counts, (0, 0, 0), "failed saves, lost keys, drafts; {:?}", failures.first());
}

#[test]
fn four_threads_lose_nothing() {
    let (_dir, path) = file();
    assert_all_saved(&path, &write_in_threads(&path));
}

#[test]
fn four_threads_that_make_the_file_lose_nothing() {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("new/a.ini");
    assert_all_saved(&path, &write_in_threads(&path));
}

/// Run with the variables set, this test is one of the writers.
#[test]
fn four_processes_lose_nothing() {
    const FILE: &str = "SETTINGS_TEST_FILE";
    const WRITER: &str = "SETTINGS_TEST_WRITER";
    if let (Some(path), Ok(writer)) = (env::var_os(FILE), env::var(WRITER)) {
        eprintln!("ready");
        io::stdin().read_to_end(&mut Vec::new()).unwrap();
        write(path.as_ref(), writer.parse().unwrap()).iter().for_each(|it| eprintln!("{it}"));
        return;
    }
    let (_dir, path) = file();
    let spawn = |writer: usize| {
        let mut child = Command::new(env::current_exe().unwrap())
            .args(["four_processes_lose_nothing", "--nocapture"])
            .env(FILE, &path)
            .env(WRITER, writer.to_string())
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
        assert_eq!(lines.next().unwrap().unwrap(), "ready");
        (child, lines)
    };
    let mut writers: Vec<_> = (0..WRITERS).map(spawn).collect();
    // The end of their input starts them all at once.
    writers.iter_mut().for_each(|(child, _)| drop(child.stdin.take()));
    let mut failures = Vec::new();
    for (mut child, lines) in writers {
        failures.extend(lines.map(Result::unwrap));
        assert!(child.wait().unwrap().success(), "{failures:?}");
    }
    assert_all_saved(&path, &failures);
}

#[test]
fn a_reader_stops_no_writer_and_always_finds_a_whole_file() {
    let (_dir, path) = file();
    let is_done = AtomicBool::new(false);
    let failures = thread::scope(|scope| {
        scope.spawn(|| {
            while !is_done.load(Ordering::Relaxed) {
                let start = std::time::Instant::now();
                let document = Document::open(&path).unwrap();
                assert!(document.text().starts_with("first = 1\n"));
                assert!(document.text().ends_with(" = 1\n"));
                // On Windows, one that has the file open nearly all the time does stop a writer. So
                // its share of the time must not grow on a slow machine.
                thread::sleep(Duration::from_millis(1) + start.elapsed() * 4);
            }
        });
        let failures = scope.spawn(|| write_in_threads(&path)).join();
        is_done.store(true, Ordering::Relaxed);
        failures.unwrap()
    });
    assert_all_saved(&path, &failures);
}

/// Opens the file as many programs do, which on Windows lets nobody write or replace it.
fn hold(path: &Path) -> File {
    let mut options = File::options();
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut options, 1);
    options.read(true).open(path).unwrap()
}

#[test]
fn a_save_outwaits_a_reader_that_has_the_file_open_for_a_moment() {
    for open in [hold, |path: &Path| File::open(path).unwrap()] {
        let (_dir, path) = file();
        let reader = open(&path);
        thread::scope(|scope| {
            scope.spawn(|| {
                thread::sleep(Duration::from_millis(300));
                drop(reader);
            });
            set(&path, "second").unwrap();
        });
        assert_eq!(fs::read_to_string(&path).unwrap(), "first = 1\nsecond = 1\n");
    }
}

#[cfg(windows)]
#[test]
fn a_save_gives_up_on_a_reader_that_stays() {
    let (_dir, path) = file();
    let (mut document, mut reader) = (Document::open(&path).unwrap(), None);
    document.set("second", 1).unwrap();
    // The first save meets the reader as it renames, and the second as it opens the file.
    for _ in 0..2 {
        let arrive = |_: &str| {
            reader = Some(hold(&path));
            Ok::<(), Error>(())
        };
        let error = document.save_if(arrive).unwrap_err().to_string();
        assert!(error.contains("another program may have it open"), "{error}");
        assert_eq!((&*fs::read_to_string(&path).unwrap(), drafts(&path)), ("first = 1\n", 0));
    }
    drop(reader);
    document.save().unwrap();
    assert_eq!(fs::read_to_string(&path).unwrap(), "first = 1\nsecond = 1\n");
}

#[cfg(windows)]
#[test]
fn a_read_only_file_is_not_taken_for_a_busy_one() {
    let (_dir, path) = file();
    let writable = fs::metadata(&path).unwrap().permissions();
    let mut read_only = writable.clone();
    read_only.set_readonly(true);
    fs::set_permissions(&path, read_only).unwrap();
    let error = set(&path, "second").unwrap_err().to_string();
    assert!(error.ends_with("it is read-only"), "{error}");
    assert_eq!(fs::read_to_string(&path).unwrap(), "first = 1\n");
    fs::set_permissions(&path, writable).unwrap();
}
