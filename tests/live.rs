//! Reloads on the real file system, and changes at run time.

mod common;

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use common::*;
use settings_core::live::{Changes, WatchOptions};
use settings_core::source::{Context, File, Layer, Signal, SourceError};
use settings_core::{Live, Loader, ProblemKind, Secret, Settings, Source, Value};

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Debug, Settings)]
#[settings(prefix = "APP", validate = Self::check, profiles = ["dev", "prod"])]
struct Config {
    #[settings(default = 1, alias = "least")]
    min_size: u32,
    #[settings(default = 100)]
    max_size: u32,
    #[settings(default = 80, restart)]
    port: u16,
    key: Option<Secret<String>>,
    #[settings(default)]
    labels: BTreeMap<String, String>,
    tls: Option<Tls>,
}

#[derive(Debug, Settings)]
struct Tls {
    #[settings(restart)]
    version: u8,
    #[settings(default)]
    cert: String,
}

impl Config {
    fn check(&self) -> Result<(), &'static str> {
        assert_ne!(self.min_size, 666, "a validator may panic");
        if self.min_size <= self.max_size { Ok(()) } else { Err("min_size is above max_size") }
    }
}

/// A `Live`, and what its callbacks have been told: the changed paths, or the error.
struct Watched {
    live: Live<Config>,
    events: Receiver<Result<String, String>>,
}

impl Watched {
    fn new(loader: Loader<Config>) -> Self {
        Self::with(loader, WatchOptions::default().debounce(Duration::from_millis(20)))
    }

    fn with(loader: Loader<Config>, options: WatchOptions) -> Self {
        let live = loader.watch_with(options).unwrap();
        let (changes, events) = channel();
        let errors = changes.clone();
        live.on_change(move |_, _, paths| _ = changes.send(Ok(format!("{paths:?}"))));
        live.on_error(move |error| _ = errors.send(Err(error.to_string())));
        Self { live, events }
    }

    /// Waits for a change. A save that is not atomic may be seen halfway first, as an error.
    #[track_caller]
    fn changed(&self, paths: &str) -> Arc<Config> {
        let change = std::iter::repeat_with(|| self.events.recv_timeout(PATIENCE).unwrap())
            .find_map(Result::ok);
        assert_eq!(change.unwrap(), paths);
        self.live.get()
    }

    #[track_caller]
    fn failed(&self, message: &str) {
        while !self.events.recv_timeout(PATIENCE).expect(message).unwrap_err().contains(message) {}
    }
}

fn loader(dir: &Path) -> Loader<Config> {
    with_env(&[]).dir(dir).optional_file("app.toml")
}

/// Saves as editors and deployment tools do.
fn replace(dir: &Path, name: &str, text: &str) {
    fs::create_dir_all(dir.join(name).parent().unwrap()).unwrap();
    fs::rename(write(dir, ".new", text), dir.join(name)).unwrap();
}

#[test]
fn writes_in_place_and_saves_by_rename_are_seen_again_and_again() {
    let dir = folder(&[("app.toml", "min_size = 2")]);
    let watched = Watched::new(loader(dir.path()));
    for size in 3..9 {
        let text = format!("min_size = {size}");
        if size % 2 == 0 {
            replace(dir.path(), "app.toml", &text)
        } else {
            _ = write(dir.path(), "app.toml", text)
        }
        assert_eq!(watched.changed("[min_size]").min_size, size);
    }
}

#[test]
fn a_callback_gets_the_old_value_the_new_one_and_the_paths() {
    let dir = folder(&[("app.toml", "key = 'a'\nlabels = { a = '1', b = '2' }")]);
    let watched = Watched::new(loader(dir.path()));
    let (sender, sizes) = channel();
    watched.live.on_change(move |old, new, _| sender.send((old.max_size, new.max_size)).unwrap());
    replace(dir.path(), "app.toml", "key = 'b'\nlabels = { b = '2', c = '3' }\nmax_size = 7");
    watched.changed("[max_size, key, labels.c, labels.a]");
    assert_eq!(sizes.recv_timeout(PATIENCE), Ok((100, 7)));
    assert_eq!(watched.live.report().origin("max_size").unwrap().line(), Some(3));
}

#[test]
fn no_change_no_callback() {
    let dir = folder(&[("app.toml", "min_size = 16")]);
    let watched = Watched::new(loader(dir.path()));
    for text in ["min_size = 16", "# a comment\nminSize = 0x10\nport = 80"] {
        replace(dir.path(), "app.toml", text);
        assert_eq!(watched.live.reload().unwrap().len(), 0);
    }
    assert_eq!(watched.live.report().origin("min_size").unwrap().line(), Some(2));
    watched.live.set("min_size", 16).unwrap();
    assert!(watched.events.try_recv().is_err());
}

#[test]
fn includes_overlays_drop_ins_and_dotenv_files_are_watched_even_before_they_exist() {
    let dir = folder(&[
        ("app.toml", "'$include' = 'parts/base.yaml'"),
        ("parts/base.yaml", "min_size: 2"),
    ]);
    let loader =
        loader(dir.path()).profile("prod").optional_file("not/yet/late.json").dotenv(".env");
    let watched = Watched::new(loader.source(File::folder("conf.d").optional()));
    let steps = [
        ("parts/base.yaml", "min_size: 3"),
        ("app.prod.toml", "min_size = 4"),
        ("not/yet/late.json", r#"{"min_size": 5, "$include": "more.ini"}"#),
        ("conf.d/1.toml", "min_size = 6"),
        ("conf.d/2.toml", "min_size = 7"),
        (".env.prod", "APP_MIN_SIZE=8"),
    ];
    for ((name, text), size) in steps.into_iter().zip(3..) {
        replace(dir.path(), name, text);
        if text.contains("more.ini") {
            watched.failed("more.ini does not exist");
            replace(dir.path(), "not/yet/more.ini", "");
        }
        assert_eq!(watched.changed("[min_size]").min_size, size, "{name}");
    }
}

#[test]
fn a_drop_in_may_be_removed_and_its_folder_replaced() {
    let dir = folder(&[("d/1.toml", "min_size = 2"), ("d/2.toml", "min_size = 3")]);
    let watched = Watched::new(loader(dir.path()).source(File::folder("d")));
    fs::remove_file(dir.path().join("d/2.toml")).unwrap();
    assert_eq!(watched.changed("[min_size]").min_size, 2);
    fs::remove_dir_all(dir.path().join("d")).unwrap();
    watched.failed("d does not exist");
    for size in 4..6 {
        replace(dir.path(), "d/1.toml", &format!("min_size = {size}"));
        assert_eq!(watched.changed("[min_size]").min_size, size);
    }
}

#[cfg(unix)]
#[test]
fn kubernetes_swaps_of_the_data_link_are_seen() {
    use std::os::unix::fs::symlink;

    let dir = folder(&[]);
    let publish = |mount: &str, name: &str, version: u32, text: &str| {
        let mount = dir.path().join(mount);
        write(&mount, &format!("..{version}/{name}"), text);
        symlink(format!("..{version}"), mount.join("..data_tmp")).unwrap();
        fs::rename(mount.join("..data_tmp"), mount.join("..data")).unwrap();
        match version {
            1 => symlink(format!("..data/{name}"), mount.join(name)).unwrap(),
            _ => fs::remove_dir_all(mount.join(format!("..{}", version - 1))).unwrap(),
        }
    };
    publish("config", "app.yaml", 1, "min_size: 1");
    publish("secrets", "key", 1, "key 1");
    let watched = Watched::new(loader(dir.path()).file("config/app.yaml").secrets_dir("secrets"));
    for version in 2..5 {
        publish("config", "app.yaml", version, &format!("min_size: {version}"));
        assert_eq!(watched.changed("[min_size]").min_size, version);
        publish("secrets", "key", version, &format!("key {version}"));
        assert_eq!(watched.changed("[key]").key, Some(format!("key {version}").into()));
    }
}

#[cfg(unix)]
#[test]
fn a_secret_file_behind_a_link_in_another_folder_is_watched() {
    let dir = folder(&[("vault/key", "old")]);
    std::os::unix::fs::symlink("vault/key", dir.path().join("link")).unwrap();
    let watched = Watched::new(loader(dir.path()).env([("APP_KEY_FILE", "link")]));
    replace(dir.path(), "vault/key", "new");
    assert_eq!(watched.changed("[key]").key, Some("new".into()));
}

#[test]
fn a_bad_file_keeps_the_last_good_value_until_a_good_one_comes() {
    let dir = folder(&[("app.toml", "min_size = 2")]);
    let watched = Watched::new(loader(dir.path()));
    let faults = [
        (Some("min_size = 3\nmax_size = 'x'"), "max_size: expected an integer"),
        (Some("min_size = 999"), "min_size is above max_size"),
        (Some("min_size = 3\nlabels = { a = 'half"), "invalid TOML"),
        (Some("min_size = 666"), "panicked"),
        (Some(" \n"), "app.toml is empty now"),
        (None, "app.toml has gone"),
    ];
    for ((text, message), good) in faults.into_iter().zip(10..) {
        let before = watched.live.get();
        match text {
            Some(text) => replace(dir.path(), "app.toml", text),
            None => fs::remove_file(dir.path().join("app.toml")).unwrap(),
        }
        watched.failed(message);
        assert!(Arc::ptr_eq(&before, &watched.live.get()));
        replace(dir.path(), "app.toml", &format!("min_size = {good}"));
        assert_eq!(watched.changed("[min_size]").min_size, good);
    }
    replace(dir.path(), "app.toml", "# Nothing, on purpose.");
    assert_eq!(watched.changed("[min_size]").min_size, 1);
}

#[test]
fn a_restart_setting_is_reported_and_not_applied() {
    let dir = folder(&[("app.toml", "port = 81\ntls.version = 2")]);
    let watched = Watched::new(loader(dir.path()));
    replace(dir.path(), "app.toml", "min_size = 5\nport = 82\ntls = { version = 3, cert = 'c' }");
    let config = watched.changed("[min_size, tls.cert]");
    assert_eq!((config.min_size, config.port, config.tls.as_ref().unwrap().version), (5, 81, 2));
    watched.failed("port: cannot change while the program runs; restart it to apply the change\n    at app.toml:2:8");
    let report = watched.live.report();
    assert_eq!(report.warnings().iter().filter(|it| it.kind() == ProblemKind::Restart).count(), 2);
    assert_eq!(report.origin("port").unwrap().to_string(), "app.toml:1:8, as it was at start-up");

    watched.live.set("max_size", 9).unwrap();
    assert_eq!(
        watched.live.set("port", 83).unwrap_err().problems()[0].kind(),
        ProblemKind::Restart
    );
    replace(dir.path(), "app.toml", "min_size = 6");
    watched.live.reload().unwrap();
    let config = watched.live.get();
    assert_eq!((config.min_size, config.port, config.tls.is_some()), (6, 81, true));
}

#[test]
fn polling_needs_no_events() {
    let dir = folder(&[("app.toml", "min_size = 2")]);
    let tick = Duration::from_millis(5);
    let watched =
        Watched::with(loader(dir.path()), WatchOptions::default().poll(tick).debounce(tick));
    replace(dir.path(), "app.toml", "min_size = 3");
    assert_eq!(watched.changed("[min_size]").min_size, 3);
}

#[derive(Clone, Default)]
struct Store(Arc<Mutex<(Option<u32>, Option<Signal>)>>);

impl Store {
    fn put(&self, size: Option<u32>) -> Signal {
        let mut store = self.0.lock().unwrap();
        store.0 = size;
        store.1.clone().unwrap()
    }
}

impl Source for Store {
    fn name(&self) -> String {
        "the store".to_owned()
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let size = self.0.lock().unwrap().0.ok_or("it is down")?;
        context.add(Layer::tree(self.name(), Value::table([("min_size", size.into())])));
        Ok(())
    }

    fn watch(&self, _: &mut Context<'_>, signal: Signal) -> Result<(), SourceError> {
        self.0.lock().unwrap().1 = Some(signal);
        Ok(())
    }
}

#[test]
fn a_source_signals_its_changes_is_retried_and_is_told_to_stop() {
    let store = Store(Arc::new(Mutex::new((Some(2), None))));
    let watched = Watched::new(with_env(&[]).source(store.clone()));
    store.put(Some(3)).changed();
    assert_eq!(watched.changed("[min_size]").min_size, 3);

    store.put(None).changed();
    watched.failed("it is down");
    watched.live.set("max_size", 50).unwrap();
    watched.changed("[max_size]");
    let signal = store.put(Some(4));
    assert_eq!(watched.changed("[min_size]").min_size, 4);

    let (clone, weak) = (watched.live.clone(), watched.live.downgrade());
    drop(watched);
    assert!(!signal.is_stopped());
    drop(clone);
    assert!(!signal.sleep(PATIENCE) && weak.upgrade().is_none());
}

#[test]
fn a_callback_may_panic_or_call_back() {
    let dir = folder(&[("app.toml", "min_size = 2")]);
    let watched = Watched::new(loader(dir.path()));
    watched.live.on_change(|_, _, _| panic!("a callback may panic"));
    let weak = watched.live.downgrade();
    watched.live.on_change(move |_, new, _| {
        let live = weak.upgrade().unwrap();
        live.set("max_size", new.min_size * 2).unwrap();
        live.reload().unwrap();
        live.on_error(|_| ());
    });
    for size in 3..5 {
        replace(dir.path(), "app.toml", &format!("min_size = {size}"));
        watched.changed("[min_size]");
        assert_eq!(watched.changed("[max_size]").max_size, size * 2);
    }
}

#[test]
fn changes_are_validated_together_and_outlast_reloads() {
    let dir = folder(&[("app.toml", "min_size = 2\nlabels.a = 'file'")]);
    let live = loader(dir.path()).env([("APP_MAX_SIZE", "10")]).watch().unwrap();
    let sizes = || (live.get().min_size, live.get().max_size);
    assert_has(live.set("min_size", 20).unwrap_err(), "min_size is above max_size");
    assert_has(live.set("min_sise", 3).unwrap_err(), "did you mean min_size?");
    assert_has(
        live.apply(Changes::new().set("min_size", 3).set("max_size", "x")).unwrap_err(),
        "at a change at run time",
    );
    assert_eq!(sizes(), (2, 10));

    live.apply(Changes::new().set("min_size", 20).set("maxSize", 30)).unwrap();
    live.set("labels", BTreeMap::from([("a", "set"), ("b", "set")])).unwrap();
    live.reload().unwrap();
    assert_eq!(sizes(), (20, 30));
    assert!(live.unset("max_size").is_err());
    live.unset("labels.a").unwrap();
    assert_eq!(format!("{:?}", live.get().labels), r#"{"a": "file", "b": "set"}"#);
    live.reset().unwrap();
    assert_eq!((sizes(), live.get().labels.len()), ((2, 10), 1));
}

#[test]
fn switching_the_profile_switches_the_files_that_are_watched() {
    let dir = folder(&[("app.prod.toml", "min_size = 2"), ("app.dev.toml", "min_size = 999")]);
    let watched = Watched::new(loader(dir.path()));
    watched.live.switch_profile("prod").unwrap();
    assert_eq!(watched.changed("[min_size]").min_size, 2);
    assert!(
        watched.live.switch_profile("dev").is_err() && watched.live.switch_profile("qa").is_err()
    );
    assert_eq!(watched.live.report().profile(), Some("prod"));
    replace(dir.path(), "app.prod.toml", "min_size = 3");
    assert_eq!(watched.changed("[min_size]").min_size, 3);
}

#[test]
fn save_writes_only_the_changes_and_no_secret() {
    let dir = folder(&[
        ("app.toml", "# Sizes.\nleast = 2 # at least\n"),
        ("secrets/labels/mounted", "hunter2"),
    ]);
    let live =
        loader(dir.path()).env([("APP_MAX_SIZE", "77")]).secrets_dir("secrets").watch().unwrap();
    let changes =
        Changes::new().set("min_size", 5).set("key", "hunter2").set("labels.token", "hunter2");
    live.apply(changes.set("labels.url", "pg://u:hunter2@h").set("labels.team", "red")).unwrap();
    assert_eq!(
        format!("{:?}", live.save("app.toml").unwrap().secrets()),
        "[key, labels.token, labels.url]"
    );
    let saved = fs::read_to_string(dir.path().join("app.toml")).unwrap();
    assert!(saved.starts_with("# Sizes.\nleast = 5 # at least\n"), "{saved}");
    assert_eq!(
        clean(with_text::<Value>("a.toml", &saved)).to_string(),
        "{least: 5, labels: {team: \"red\"}}"
    );

    live.save("changes.env").unwrap();
    let saved = fs::read_to_string(dir.path().join("changes.env")).unwrap();
    assert_eq!(saved, "APP_MIN_SIZE=5\nAPP_LABELS__TEAM=red\n");
    assert_lacks(format!("{live:?}"), "hunter2");
}

#[test]
fn autosave_keeps_the_file_in_step_or_refuses_the_change() {
    let dir = folder(&[("app.toml", "min_size = 2\n")]);
    let live = loader(dir.path()).watch().unwrap();
    let saved = || fs::read_to_string(dir.path().join("app.toml")).unwrap();
    live.autosave("app.toml").unwrap();
    live.apply(Changes::new().set("min_size", 3).set("max_size", 4)).unwrap();
    assert_eq!(saved(), "min_size = 3\nmax_size = 4\n");
    assert!(live.set("min_size", 5).is_err() && live.set("port", 1).is_err());
    live.reset().unwrap();
    assert_eq!(
        (saved().as_str(), live.get().min_size, live.get().max_size),
        ("min_size = 2\n", 2, 100)
    );

    live.on_error(|_| ());
    replace(dir.path(), "app.toml", "min_size = ");
    assert_has(live.set("min_size", 6).unwrap_err(), "invalid TOML");
    assert_eq!((saved().as_str(), live.get().min_size), ("min_size = ", 2));
}

#[test]
fn a_vanished_secret_file_is_an_error_unless_it_was_a_key_of_a_map() {
    let dir =
        folder(&[("s/key", "k"), ("s/max_size", "7"), ("s/labels/a", "a"), ("s/labels/b", "b")]);
    let watched = Watched::new(loader(dir.path()).secrets_dir("s"));
    fs::remove_file(dir.path().join("s/labels/a")).unwrap();
    watched.changed("[labels.a]");
    fs::remove_file(dir.path().join("s/key")).unwrap();
    watched.failed("key: s/key has gone");
    assert!(watched.live.get().key.is_some());
}

#[test]
fn a_change_to_what_a_secrets_folder_supplies_is_secret() {
    let dir = folder(&[("s/labels/dsn", "old")]);
    let live = loader(dir.path()).secrets_dir("s").watch().unwrap();
    live.set("labels.dsn", "hunter2").unwrap();
    assert_eq!(live.save("app.toml").unwrap().secrets(), ["labels.dsn"]);
    assert_has(live.report(), "labels.dsn: is secret, so its change was not saved");
    assert_lacks(live.report(), "hunter2");
}

#[test]
fn save_goes_to_the_profiles_table_and_says_what_a_restart_would_hide() {
    let dir = folder(&[("app.toml", "min_size = 1\n[profile.dev]\nmin_size = 2\n")]);
    let live = loader(dir.path()).profile("dev").env([("APP_MAX_SIZE", "50")]).watch().unwrap();
    let changes = Changes::new().set("min_size", 7).set("max_size", 60);
    live.apply(changes.set("labels.image", "registry:5000/app@sha256:abc")).unwrap();
    let saved = live.save("app.toml").unwrap();
    assert_eq!(
        (saved.overridden(), saved.secrets().len()),
        (&["max_size".parse().unwrap()][..], 0)
    );
    let restarted = |profile| clean(loader(dir.path()).profile(profile));
    assert_eq!((restarted("dev").min_size, restarted("prod").min_size), (7, 1));
}

#[derive(Debug, PartialEq, Settings)]
#[settings(tag = "kind")]
enum Sink {
    Off,
    File { path: String },
    Tcp { host: String },
}

#[derive(Debug, Settings)]
#[settings(unknown = "deny")]
struct Shapes {
    #[settings(default = "off")]
    sink: Sink,
    #[settings(default, merge = "append")]
    list: Vec<u8>,
    #[settings(default = fastrand::u64(..))]
    id: u64,
    #[settings(parse_with = fs::read_to_string)]
    cert: Option<String>,
}

#[test]
fn a_new_variant_drops_the_changes_made_for_the_old() {
    let live = with_env::<Shapes>(&[]).watch().unwrap();
    live.set("sink", BTreeMap::from([("kind", "file"), ("path", "a")])).unwrap();
    live.set("sink.kind", "FILE").unwrap();
    assert_eq!(live.get().sink, Sink::File { path: "a".into() });
    live.apply(Changes::new().set("sink.host", "h").set("sink.kind", "tcp")).unwrap();
    assert_eq!(live.get().sink, Sink::Tcp { host: "h".into() });
    live.set("sink.kind", "off").unwrap();
}

#[test]
fn save_never_changes_the_running_value() {
    let dir = folder(&[("app.toml", "list = [1]")]);
    let live = with_env::<Shapes>(&[]).dir(dir.path()).file("app.toml").watch().unwrap();
    live.set("list", [2]).unwrap();
    assert_has(live.save("app.toml").unwrap_err(), "cannot save list");
    assert_eq!(
        (&live.get().list, &*fs::read_to_string(dir.path().join("app.toml")).unwrap()),
        (&vec![1, 2], "list = [1]")
    );
}

#[test]
fn a_reload_takes_what_a_parser_reads_anew_but_not_a_new_random_default() {
    let dir = folder(&[("cert", "old")]);
    let live = Shapes::loader().env([("CERT", dir.path().join("cert"))]).watch().unwrap();
    let (sender, calls) = channel();
    let subscription = live.on_change(move |_, _, _| sender.send(()).unwrap());
    let id = live.get().id;
    assert_eq!((live.reload().unwrap().len(), live.get().id), (0, id));
    write(dir.path(), "cert", "new");
    live.reload().unwrap();
    assert_eq!(live.get().cert.as_deref(), Some("new"));

    subscription.cancel();
    live.set("list", [1]).unwrap();
    assert_eq!(calls.iter().count(), 1);
}
