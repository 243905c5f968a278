//! Following files and sources as they change.

use std::fs;
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use settings_core::live::WatchOptions;
use settings_core::source::{Context, File, Layer, Signal, SourceError};
use settings_core::{ProblemKind, Settings, Source, Value};

use crate::common::*;
use crate::{PATIENCE, Shapes, Watched, loader, replace};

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

#[test]
fn a_reload_takes_what_a_hook_reads_anew_but_not_what_it_makes_up() {
    #[derive(Settings)]
    #[settings(after = Self::complete)]
    struct Config {
        file: String,
        #[settings(default)]
        password: String,
        #[settings(default)]
        nonce: u64,
    }
    impl Config {
        fn complete(&mut self) {
            (self.password, self.nonce) =
                (fs::read_to_string(&self.file).unwrap(), fastrand::u64(..));
        }
    }
    let dir = folder(&[("pw", "old")]);
    let live = Config::loader().env([("FILE", dir.path().join("pw"))]).watch().unwrap();
    let nonce = live.get().nonce;
    assert_eq!((live.reload().unwrap().len(), live.get().nonce), (0, nonce));
    write(dir.path(), "pw", "new");
    assert_eq!(live.reload().unwrap()[0], "password");
    assert_eq!(live.get().password, "new");
}

#[test]
fn the_order_of_a_hash_set_is_no_change_but_that_of_a_list_is() {
    #[derive(serde::Deserialize, serde::Serialize)]
    struct Access {
        users: std::collections::HashSet<u8>,
        order: Vec<u8>,
    }
    #[derive(Settings)]
    struct Config {
        access: Access,
    }
    let text = |order| format!("[access]\nusers = [1, 2, 3, 4, 5, 6, 7, 8]\norder = [{order}]");
    let dir = folder(&[("app.toml", &text("1, 2"))]);
    let options = WatchOptions::default().poll(PATIENCE);
    let live =
        with_env::<Config>(&[]).dir(dir.path()).file("app.toml").watch_with(options).unwrap();
    let (sender, calls) = channel();
    live.on_change(move |_, _, paths| _ = sender.send(format!("{paths:?}")));
    for order in ["1, 2", "1, 2", "2, 1"] {
        replace(dir.path(), "app.toml", &text(order));
        live.reload().unwrap();
    }
    assert_eq!(calls.recv_timeout(PATIENCE).unwrap(), "[access.order]");
}
