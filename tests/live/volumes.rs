//! Kubernetes' volumes, written in the kubelet's order.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;

use settings_core::source::{Context, File, SourceError};
use settings_core::{Level, Source};

use crate::common::*;
use crate::{Config, Watched, loader};

struct Volume {
    path: PathBuf,
    version: u32,
}

impl Volume {
    fn new(path: PathBuf, files: &[(&str, &str)]) -> Self {
        let mut volume = Self { path, version: 0 };
        volume.publish(files);
        volume
    }

    fn publish(&mut self, files: &[(&str, &str)]) {
        self.swap(files);
        self.tidy();
    }

    fn swap(&mut self, files: &[(&str, &str)]) {
        self.version += 1;
        let data = format!("..{}", self.version);
        fs::create_dir_all(self.path.join(&data)).unwrap();
        files.iter().for_each(|(name, text)| drop(write(&self.path.join(&data), name, text)));
        symlink(data, self.path.join("..data_tmp")).unwrap();
        fs::rename(self.path.join("..data_tmp"), self.path.join("..data")).unwrap();
    }

    /// Adds and removes the keys' links, and then the old folder.
    fn tidy(&self) {
        let names = |path: &Path| fs::read_dir(path).unwrap().map(|it| it.unwrap().file_name());
        for name in names(&self.path.join("..data")) {
            symlink(Path::new("..data").join(&name), self.path.join(name)).ok();
        }
        for link in names(&self.path).map(|it| self.path.join(it)).filter(|it| !it.exists()) {
            fs::remove_file(link).unwrap();
        }
        fs::remove_dir_all(self.path.join(format!("..{}", self.version - 1))).ok();
    }
}

#[test]
fn each_load_under_a_thousand_swaps_is_one_of_the_versions() {
    // The second file changes its name with each version, so its link comes and goes.
    let publish = |volume: &mut Volume, n: u32| {
        volume.publish(&[
            ("app.toml", &format!("min_size = {n}")),
            (&format!("part{}.toml", n % 2), &format!("max_size = {n}")),
            ("deep/labels.toml", &format!("labels.file = '{n}'")),
            ("key", &n.to_string()),
            ("labels/secret", &n.to_string()),
        ])
    };
    let dir = folder(&[]);
    let mut volume = Volume::new(dir.path().join("v"), &[]);
    publish(&mut volume, 1000);
    symlink("v/deep/labels.toml", dir.path().join("linked.toml")).unwrap();
    let base = || with_env::<Config>(&[]).dir(dir.path()).secrets_dir("v");
    let loaders = [
        base().source(File::folder("v")).optional_file("v/deep/labels.toml"),
        ["v/app.toml", "v/part0.toml", "v/part1.toml", "linked.toml"]
            .into_iter()
            .fold(base(), |all, it| all.optional_file(it)),
    ];
    let (is_done, loads) = (AtomicBool::new(false), AtomicU32::new(0));
    thread::scope(|scope| {
        let reader = scope.spawn(|| {
            for loader in loaders.iter().cycle().take_while(|_| !is_done.load(SeqCst)) {
                let config = loader.load().unwrap();
                let n = config.min_size.to_string();
                let texts = [
                    &config.max_size.to_string(),
                    config.key.as_ref().unwrap().expose(),
                    &config.labels["file"],
                    &config.labels["secret"],
                ];
                assert_eq!(texts, [&n; 4]);
                loads.fetch_add(1, SeqCst);
            }
        });
        for n in 1..=1000 {
            // Swaps come alone and in bursts, and never run far ahead of the loads.
            let before = loads.load(SeqCst);
            publish(&mut volume, 1000 + n);
            while n % 3 == 0 && loads.load(SeqCst) == before && !reader.is_finished() {
                thread::yield_now();
            }
        }
        is_done.store(true, SeqCst);
    });
    assert!(loads.into_inner() >= 333);
}

#[test]
fn a_load_between_the_swap_and_the_links_has_the_new_version() {
    let dir = folder(&[]);
    let mut volume =
        Volume::new(dir.path().join("v"), &[("old.toml", "min_size = 2"), ("old_key", "a")]);
    write(&volume.path, "mounted.toml", "port = 7");
    volume.swap(&[("new.toml", "max_size = 3"), ("key", "b")]);
    let base = || with_env::<Config>(&[("APP_KEY_FILE", "v/key")]).dir(dir.path());
    let files = base().optional_file("v/old.toml").file("v/new.toml").file("v/mounted.toml");
    for loader in [files, base().source(File::folder("v"))] {
        let config = clean(loader);
        assert_eq!(
            (config.min_size, config.max_size, config.port, config.key),
            (1, 3, 7, Some("b".into()))
        );
    }
}

/// Swaps a volume once, in the middle of a load.
struct Swapper(Arc<Mutex<Option<Volume>>>);

impl Source for Swapper {
    fn name(&self) -> String {
        "the swapper".to_owned()
    }

    fn level(&self) -> Level {
        Level::Files
    }

    fn read(&self, _: &mut Context<'_>) -> Result<(), SourceError> {
        if let Some(mut volume) = self.0.lock().unwrap().take() {
            volume.publish(&[("a.toml", "min_size = 4"), ("b.toml", "max_size = 5")]);
        }
        Ok(())
    }
}

#[test]
fn a_load_that_starts_again_does_not_read_a_pipe_twice() {
    use std::io::Write;
    use std::os::fd::AsRawFd;

    let dir = folder(&[]);
    let volume = Volume::new(
        dir.path().join("v"),
        &[("a.toml", "min_size = 2"), ("b.toml", "max_size = 3")],
    );
    let (reader, mut writer) = std::io::pipe().unwrap();
    writer.write_all(b"port = 9").unwrap();
    drop(writer);
    let pipe =
        File::new(format!("/dev/fd/{}", reader.as_raw_fd())).format(settings_core::format::Toml);
    let swapper = Swapper(Arc::new(Mutex::new(Some(volume))));
    let config = loader(dir.path())
        .source(pipe)
        .file("v/a.toml")
        .source(swapper)
        .file("v/b.toml")
        .load()
        .unwrap();
    assert_eq!((config.min_size, config.max_size, config.port), (4, 5, 9));
}

#[test]
fn what_leaves_a_volume_in_a_swap_is_meant_to() {
    let dir = folder(&[]);
    let mut volume = Volume::new(
        dir.path().join("v"),
        &[("app.toml", "min_size = 2"), ("max_size", "7"), ("key", "k")],
    );
    let watched = Watched::new(loader(dir.path()).optional_file("v/app.toml").secrets_dir("v"));
    volume.publish(&[("app.toml", "min_size = 2"), ("key", "k")]);
    assert_eq!(watched.changed("[max_size]").max_size, 100);
    volume.publish(&[("app.toml", ""), ("key", "k")]);
    assert_eq!(watched.changed("[min_size]").min_size, 1);
    volume.publish(&[("app.toml", "min_size = 3")]);
    assert_eq!(watched.changed("[min_size, key]").key, None);
    volume.publish(&[]);
    assert_eq!(watched.changed("[min_size]").min_size, 1);
    assert!(watched.events.try_recv().is_err());
}

#[test]
fn a_volume_that_is_emptied_in_place_or_taken_away_keeps_the_last_value() {
    let dir = folder(&[]);
    let volume = Volume::new(dir.path().join("v"), &[("app.toml", "min_size = 2")]);
    let watched = Watched::new(loader(dir.path()).optional_file("v/app.toml"));
    write(&volume.path, "app.toml", "");
    watched.failed("v/app.toml is empty now");
    fs::rename(&volume.path, dir.path().join("away")).unwrap();
    watched.failed("v/app.toml has gone");
    assert_eq!(watched.live.get().min_size, 2);
}

#[test]
fn a_secrets_folder_that_is_a_volume_may_have_others_mounted_in_it() {
    let dir = folder(&[]);
    Volume::new(dir.path().join("v"), &[("key", "a")]);
    Volume::new(dir.path().join("v/labels"), &[("inner", "b")]);
    write(dir.path(), "v/min_size", "7");
    let config = clean(loader(dir.path()).secrets_dir("v"));
    assert_eq!((config.key, &*config.labels["inner"], config.min_size), (Some("a".into()), "b", 7));
}

/// Counts the loads.
struct Counter(Arc<AtomicU32>);

impl Source for Counter {
    fn name(&self) -> String {
        "the counter".to_owned()
    }

    fn read(&self, _: &mut Context<'_>) -> Result<(), SourceError> {
        self.0.fetch_add(1, SeqCst);
        Ok(())
    }
}

#[test]
fn an_idle_watcher_does_not_load() {
    let dir = folder(&[("d/folder.toml/x", "")]);
    Volume::new(dir.path().join("v"), &[("key", "a"), ("sub.toml/x", "")]);
    symlink("/dev/null", dir.path().join("d/masked.toml")).unwrap();
    let loads = Arc::new(AtomicU32::new(0));
    let sources = [
        File::new("v/absent.toml"),
        File::folder("v/absent"),
        File::folder("v"),
        File::folder("d"),
    ];
    let loader = sources
        .into_iter()
        .fold(loader(dir.path()), |all, it| all.source(it.search_parents().optional()));
    let _watched =
        Watched::new(loader.secrets_dir("v").secrets_dir("v/none").source(Counter(loads.clone())));
    thread::sleep(std::time::Duration::from_millis(1500));
    assert_eq!(loads.load(SeqCst), 1);
}

#[test]
fn a_swap_does_not_excuse_the_loss_of_a_link_into_the_volume() {
    let dir = folder(&[("s/min_size", "2")]);
    let mut volume = Volume::new(dir.path().join("v"), &[("key", "a")]);
    symlink("../v/key", dir.path().join("s/key")).unwrap();
    let live = Watched::new(loader(dir.path()).secrets_dir("s")).live;
    fs::remove_file(dir.path().join("s/key")).unwrap();
    volume.publish(&[("key", "b")]);
    assert_has(live.reload().unwrap_err(), "s/key has gone");
}

#[test]
fn a_swap_that_was_refused_excuses_no_later_loss() {
    let dir = folder(&[]);
    let mut volume = Volume::new(dir.path().join("v"), &[("key", "a")]);
    let live = Watched::new(loader(dir.path()).secrets_dir("v")).live;
    volume.publish(&[("key", "b"), ("min_size", "bad")]);
    live.reload().unwrap_err();
    thread::sleep(std::time::Duration::from_millis(50));
    ["key", "min_size"]
        .iter()
        .for_each(|it| fs::remove_file(volume.path.join("..2").join(it)).unwrap());
    live.reload().unwrap_err();
    assert_eq!(live.get().key, Some("a".into()));
}

#[test]
fn a_swap_of_a_volume_that_is_no_longer_read_excuses_nothing() {
    let dir = folder(&[(".env", "D=v")]);
    let mut volume = Volume::new(dir.path().join("v"), &[("key", "a")]);
    let live = Watched::new(loader(dir.path()).dotenv(".env").secrets_dir_env("D")).live;
    crate::replace(dir.path(), ".env", "D=typo");
    volume.publish(&[("key", "b")]);
    assert_has(live.reload().unwrap_err(), "v/key has gone");
}
