//! Sources that fail or go empty, and reloads that must be tried again with nothing to say so.

use std::fs;
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};

use settings_core::live::WatchOptions;
use settings_core::source::{Context, Layer, SourceError};
use settings_core::{Settings, Source, Value};

use crate::common::*;
use crate::{PATIENCE, Watched, loader, replace};

type Answer = Result<Vec<Layer>, SourceError>;
type Read = Arc<dyn Fn() -> Answer + Send + Sync>;

/// A store that does what the test last told it, and never signals.
#[derive(Clone)]
struct Store(Arc<Mutex<Read>>);

impl Store {
    fn new() -> Self {
        Self(Arc::new(Mutex::new(Arc::new(|| Ok(vec![document("a", "max_size = 50")])))))
    }

    fn answers(&self, read: impl Fn() -> Answer + Send + Sync + 'static) {
        *self.0.lock().unwrap() = Arc::new(read);
    }
}

impl Source for Store {
    fn name(&self) -> String {
        "the store".to_owned()
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let read = self.0.lock().unwrap().clone();
        read()?.into_iter().for_each(|it| context.add(it));
        Ok(())
    }
}

fn document(name: &str, text: &str) -> Layer {
    Layer::document(name, text, settings_core::format::Toml)
}

#[test]
fn a_source_of_ones_own_that_goes_empty_keeps_the_last_value() {
    let store = Store::new();
    store.answers(|| Ok(vec![document("a", "min_size = 2"), document("b", "max_size = 3")]));
    let live = Watched::new(with_env(&[]).source(store.clone())).live;
    type Layers = fn() -> Vec<Layer>;
    let cases: [(Layers, _); 4] = [
        (Vec::new, "the store has gone"),
        (|| vec![Layer::new("a")], "the store is empty now"),
        (|| vec![Layer::tree("c", Value::table::<&str>([]))], "the store is empty now"),
        (|| vec![document("a", "min_size = 2"), document("b", "\n")], "b is empty now"),
    ];
    for (layers, message) in cases {
        store.answers(move || Ok(layers()));
        assert_has(live.reload().unwrap_err(), message);
    }
    store.answers(|| Ok(vec![document("a", "# Nothing, on purpose.")]));
    live.reload().unwrap();
    assert_eq!((live.get().min_size, live.get().max_size), (1, 100));
    store.answers(|| Ok(Vec::new()));
    live.switch_profile("dev").unwrap();
}

#[test]
fn a_change_at_run_time_does_not_wait_for_a_slow_store() {
    let (store, (asks, asked), (release, released)) = (Store::new(), channel(), channel());
    let live = Watched::new(with_env(&[]).source(store.clone())).live;
    let released = Mutex::new(released);
    store.answers(move || {
        asks.send(())?;
        released.lock().unwrap().recv_timeout(PATIENCE)?;
        Ok(vec![document("a", "min_size = 3")])
    });
    std::thread::scope(|scope| {
        scope.spawn(|| live.reload().unwrap());
        asked.recv().unwrap();
        live.set("max_size", 9).unwrap();
        release.send(()).unwrap();
    });
    assert_eq!((live.get().min_size, live.get().max_size), (3, 9));
}

#[test]
fn an_edit_that_met_a_failure_is_applied_once_that_has_passed() {
    let failures: [(fn() -> Answer, _); 3] = [
        (|| Err("down".into()), "down"),
        (|| Ok(Vec::new()), "has gone"),
        (|| panic!("a source may panic"), "panicked"),
    ];
    for (failure, message) in failures {
        let (store, dir) = (Store::new(), folder(&[("app.toml", "min_size = 2")]));
        let watched = Watched::new(loader(dir.path()).source(store.clone()));
        store.answers(failure);
        replace(dir.path(), "app.toml", "min_size = 3");
        watched.failed(message);
        store.answers(|| Ok(vec![document("a", "max_size = 50")]));
        assert_eq!(watched.changed("[min_size]").min_size, 3);
    }
}

#[test]
fn a_reload_of_the_programs_that_fails_is_tried_again_too() {
    let (store, dir) = (Store::new(), folder(&[("app.toml", "min_size = 2")]));
    let options = WatchOptions::default().poll(PATIENCE * 10);
    let watched = Watched::with(loader(dir.path()).source(store.clone()), options);
    store.answers(|| Err("down".into()));
    replace(dir.path(), "app.toml", "min_size = 3");
    watched.live.reload().unwrap_err();
    store.answers(|| Ok(vec![document("a", "max_size = 50")]));
    assert_eq!(watched.changed("[min_size]").min_size, 3);
}

#[test]
fn an_edit_that_a_change_at_run_time_stood_against_follows_its_reset() {
    let dir = folder(&[("app.toml", "min_size = 2")]);
    let watched = Watched::new(loader(dir.path()));
    watched.live.set("max_size", 5).unwrap();
    watched.changed("[max_size]");
    replace(dir.path(), "app.toml", "min_size = 9");
    watched.failed("min_size is above max_size");
    watched.live.reset().unwrap();
    watched.changed("[max_size]");
    assert_eq!(watched.changed("[min_size]").min_size, 9);
}

#[tokio::test]
async fn a_path_that_must_exist_may_come_after_the_edit() {
    #[derive(Settings)]
    struct Config {
        #[settings(resolve, exists)]
        cert: Option<std::path::PathBuf>,
    }
    let dir = folder(&[("app.toml", "# None yet.")]);
    let live = with_env::<Config>(&[]).dir(dir.path()).file("app.toml").watch().unwrap();
    live.on_error(|_| ());
    let mut receiver = live.subscribe();
    replace(dir.path(), "app.toml", "cert = 'late.pem'");
    live.reload().unwrap_err();
    fs::write(dir.path().join("late.pem"), "").unwrap();
    assert!(
        tokio::time::timeout(PATIENCE, receiver.changed()).await.unwrap().unwrap().cert.is_some()
    );
}
