//! Waiting for a change in a task.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};

use settings_core::Live;
use settings_core::live::Receiver;

use crate::common::*;
use crate::{Config, PATIENCE, loader, replace};

/// Polls once, with no runtime.
fn poll(receiver: &mut Receiver<Config>, waker: &Waker) -> Poll<Option<u32>> {
    pin!(receiver.changed())
        .poll(&mut Context::from_waker(waker))
        .map(|it| it.ok().map(|it| it.min_size))
}

/// Counts its calls, and uses the `Live` in each, as a task that is run at once may.
struct Counter(AtomicU32, Option<Live<Config>>);

impl Wake for Counter {
    fn wake(self: Arc<Self>) {
        self.1.iter().for_each(|live| live.unset("max_size").unwrap());
        self.0.fetch_add(1, SeqCst);
    }
}

#[test]
fn a_receiver_is_woken_by_changes_alone_and_misses_none() {
    let live = with_env::<Config>(&[]).watch().unwrap();
    live.set("min_size", 2).unwrap();
    let counter = Arc::new(Counter(AtomicU32::new(0), Some(live.clone())));
    let (mut receiver, waker) = (live.subscribe(), Waker::from(counter.clone()));
    assert_eq!((poll(&mut receiver, &waker), receiver.get().min_size), (Poll::Pending, 2));
    assert_eq!(poll(&mut receiver, &waker), Poll::Pending);

    live.set("min_size", 2).unwrap();
    live.set("min_size", 999).unwrap_err();
    assert_eq!(counter.0.load(SeqCst), 0);
    live.set("min_size", 3).unwrap();
    live.set("min_size", 4).unwrap();
    assert_eq!(counter.0.load(SeqCst), 1);
    for receiver in [&mut receiver.clone(), &mut receiver] {
        assert_eq!(poll(receiver, &waker), Poll::Ready(Some(4)));
        assert_eq!(poll(receiver, &waker), Poll::Pending);
    }
    drop((receiver, waker));
    assert_eq!(Arc::strong_count(&counter), 1, "a receiver's waker goes with it");
}

#[test]
fn a_receiver_gets_the_last_change_and_then_learns_that_the_watching_has_stopped() {
    let live = with_env::<Config>(&[]).watch().unwrap();
    let mut late = live.subscribe();
    live.set("min_size", 2).unwrap();
    let counter = Arc::new(Counter(AtomicU32::new(0), None));
    let (mut waiting, waker) = (live.subscribe(), Waker::from(counter.clone()));
    assert_eq!(poll(&mut waiting, &waker), Poll::Pending);
    drop(live);
    // The watcher's thread may hold the last handle for a moment.
    let start = std::time::Instant::now();
    while counter.0.load(SeqCst) == 0 {
        assert!(start.elapsed() < PATIENCE);
        std::thread::yield_now();
    }
    assert_eq!(poll(&mut waiting, &waker), Poll::Ready(None));
    assert_eq!(poll(&mut late, &waker), Poll::Ready(Some(2)));
    assert_eq!(poll(&mut late, &waker), Poll::Ready(None));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_task_waits_for_a_file_to_change() {
    let dir = folder(&[("app.toml", "min_size = 2")]);
    let live = loader(dir.path()).watch().unwrap();
    let mut receiver = live.subscribe();
    let task = tokio::spawn(async move { receiver.changed().await.unwrap().min_size });
    replace(dir.path(), "app.toml", "min_size = 3");
    assert_eq!(tokio::time::timeout(PATIENCE, task).await.unwrap().unwrap(), 3);
}
