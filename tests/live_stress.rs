//! Readers, reloads and changes all at once. This is the only test in its process, so that the
//! process's threads and file descriptors are its own to count.

mod common;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;
use std::time::Duration;

use common::*;
use settings_core::Settings;
use settings_core::live::{Changes, WatchOptions};

#[derive(Debug, Settings)]
struct Config {
    /// The file sets both to one number.
    file: (u32, u32),
    /// Each writer sets its two keys to one number.
    #[settings(default)]
    first: BTreeMap<String, u32>,
    #[settings(default)]
    second: BTreeMap<String, u32>,
    #[settings(default = 1, range = 1..)]
    positive: u8,
}

const ROUNDS: u32 = 5000;

fn threads_and_descriptors() -> Option<(usize, usize)> {
    let count = |folder| std::fs::read_dir(folder).ok().map(Iterator::count);
    count("/proc/self/task").zip(count("/proc/self/fd"))
}

/// Threads and descriptors are given back a moment after their owner is dropped.
#[track_caller]
fn assert_falls_to(limit: Option<(usize, usize)>) {
    let is_within = || {
        threads_and_descriptors()
            .zip(limit)
            .is_none_or(|(now, limit)| now.0 <= limit.0 && now.1 <= limit.1)
    };
    let has_fallen =
        (0..3000).any(|_| is_within() || (thread::sleep(Duration::from_millis(10)), false).1);
    assert!(has_fallen, "{:?} is above {limit:?}", threads_and_descriptors());
}

#[test]
fn no_value_is_mixed_no_change_is_lost_and_nothing_leaks() {
    let dir = folder(&[("app.toml", "file = [0, 0]")]);
    let save = |number: u32| {
        let new = write(dir.path(), ".new", format!("file = [{number}, {number}]"));
        std::fs::rename(new, dir.path().join("app.toml")).unwrap();
    };
    let loader = with_env::<Config>(&[]).dir(dir.path()).file("app.toml");
    let before = threads_and_descriptors();
    assert!(before.is_some() || !cfg!(target_os = "linux"));
    let live =
        loader.watch_with(WatchOptions::default().debounce(Duration::from_millis(1))).unwrap();

    // Each callback's old value must be the last one's new value.
    let (breaks, mut last) = (Arc::new(AtomicUsize::new(0)), format!("{:?}", live.get()));
    let counter = Arc::clone(&breaks);
    let (sender, changes) = std::sync::mpsc::channel();
    live.on_change(move |old, new, _| {
        counter.fetch_add(usize::from(last != format!("{old:?}")), Ordering::Relaxed);
        last = format!("{new:?}");
        sender.send(()).unwrap();
    });
    save(1);
    changes.recv_timeout(Duration::from_secs(30)).unwrap();
    let while_watching = threads_and_descriptors();

    let is_done = AtomicBool::new(false);
    thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                let mut previous = live.get();
                while !is_done.load(Ordering::Relaxed) {
                    let config = live.get();
                    assert!(
                        config.file.0 == config.file.1
                            && config.first == config.second
                            && config.positive > 0
                    );
                    let has_kept = |(key, old): (&String, &u32)| config.first[key] >= *old;
                    assert!(config.file >= previous.file && previous.first.iter().all(has_kept));
                    previous = config;
                    thread::yield_now();
                }
            });
        }
        let set = |writer: &'static str| {
            let live = &live;
            scope.spawn(move || {
                for number in 1..=ROUNDS {
                    let both = Changes::new()
                        .set(format!("first.{writer}"), number)
                        .set(format!("second.{writer}"), number);
                    if number % 10 == 0 {
                        assert!(live.apply(both.clone().set("positive", 0)).is_err());
                    }
                    live.apply(both).unwrap();
                    assert_eq!(live.get().first[writer], number);
                }
            })
        };
        let reload = scope.spawn(|| {
            for number in 2..=2 * ROUNDS + 1 {
                save(number);
                live.reload().unwrap();
                assert_eq!(live.get().file.0, number);
            }
        });
        let outcomes = [set("a"), set("b"), reload].map(thread::ScopedJoinHandle::join);
        is_done.store(true, Ordering::Relaxed);
        assert!(outcomes.iter().all(Result::is_ok));
    });
    assert_eq!(live.get().first, BTreeMap::from([("a".into(), ROUNDS), ("b".into(), ROUNDS)]));
    assert_eq!(breaks.load(Ordering::Relaxed), 0);
    assert_falls_to(while_watching);

    drop(live);
    (0..50).for_each(|_| drop(loader.watch().unwrap()));
    assert_falls_to(before);
}
