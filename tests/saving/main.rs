//! Properties of every edit by `config set`, `config unset`, `Live::save` and autosave.
//!
//! Each seed gives files in five formats with a root, an include, a profile's table and file, and
//! variables over them. Someone else edits the files between the steps.
#![cfg(feature = "full")]

mod exact;
mod types;
mod world;

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use serde_json::Value as Json;
use settings_core::cli;
use settings_core::live::WatchOptions;
use types::{Flat, Root, add, flat};
use world::{MARKER, PROFILES, REFERENCE, World};

const SEEDS: u64 = 24;
const STEPS: usize = 8;

#[derive(Parser)]
struct Cli {
    #[command(subcommand)]
    command: cli::Command<Root>,
}

type Texts = BTreeMap<String, String>;

/// The old and new text of each file that has changed.
fn edits(before: &Texts, world: &World) -> String {
    let changed = world.texts().into_iter().filter(|(name, text)| before[name] != *text);
    changed.map(|(name, text)| format!("{name}: {:?}\nbecame {text:?}\n", before[&name])).collect()
}

fn is_inside(path: &str, holder: &str) -> bool {
    path.strip_prefix(holder).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

fn leaves(path: &str, value: &Json) -> Flat {
    let mut all = Flat::new();
    add(path.to_owned(), value, &mut all);
    all
}

/// What a change at `path` may alter. Items move, and an enum or a replaced table is one value.
fn reach(path: &str, is_layer: bool, moves_items: bool) -> &str {
    let holder = |name: &str| path.find(name).map(|start| &path[..start + name.len()]);
    (holder("appended").or(holder("words")).or(holder("paths")).filter(|_| moves_items))
        .or(holder("replaced").filter(|_| is_layer))
        .unwrap_or(path)
}

/// Fails unless all that sources set outside `changed` is as it was. Defaults come and go with the
/// section that holds them, and a keyed enum's variant is chosen by setting any key of it.
#[track_caller]
fn assert_spared(before: &Flat, after: &Flat, changed: &[&str], story: &str) {
    let is_default = |text: &String| ["0", "2", "11", "20", "d0", "d1", "d2"].contains(&&**text);
    let chooses = changed.iter().any(|it| is_inside(it, "keyed"));
    for path in before.keys().chain(after.keys()) {
        let (old, new) = (before.get(path), after.get(path));
        let is_free =
            changed.iter().any(|it| is_inside(path, it)) || chooses && is_inside(path, "keyed");
        let comes_or_goes = old.xor(new).is_some_and(is_default);
        assert!(old == new || is_free || comes_or_goes, "{path}: {old:?} became {new:?}\n{story}");
    }
}

/// Fails if a secret, a reference or a resolved path stands more often in a file than it did.
#[track_caller]
fn assert_nothing_spread(world: &World, before: &Texts, story: &str) {
    for (name, text) in world.texts() {
        let planted = [MARKER, REFERENCE].into_iter().flat_map(|it| text.match_indices(it));
        let planted = planted.map(|(at, start)| &text[at..at + start.len() + 3]);
        for part in planted.chain([world.folder(), "/home/me"]) {
            let count = |text: &str| text.matches(part).count();
            assert!(count(&text) <= count(&before[&name]), "{part} is new in {name}\n{story}");
        }
    }
}

#[test]
fn a_command_changes_what_it_names_and_no_more() {
    let mut made = 0;
    for seed in 0..SEEDS {
        let mut world = World::new(seed);
        for _ in 0..STEPS {
            let file = world.pick(&world.files.clone());
            if world.rng.u8(..4) == 0 {
                world.edit_outside(&file);
            }
            let ((path, value), is_set) = (world.change(), world.rng.u8(..3) > 0);
            let mut words = vec!["app", if is_set { "set" } else { "unset" }, &path];
            let (names_file, for_profile) =
                (world.rng.bool(), world.profile.filter(|_| world.rng.bool()));
            words.extend(["--file", &file].into_iter().filter(|_| names_file));
            words.extend(for_profile.into_iter().flat_map(|name| ["--profile", name]));
            let input = value.as_str().map_or(value.to_string(), str::to_owned);

            let (texts, before) = (world.texts(), world.loads());
            let (mut out, mut err, loader) =
                (Vec::new(), Vec::new(), world.loader_for(world.profile));
            let status = Cli::parse_from(&words).command.run_with(
                &loader,
                input.as_bytes(),
                &mut out,
                &mut err,
            );
            let said = String::from_utf8([out, err].concat()).unwrap();
            let story = format!(
                "seed {seed}, {:?}: {words:?} < {input}\n{said}{}",
                world.profile,
                edits(&texts, &world)
            );
            assert!(!said.contains(MARKER), "{story}");
            if status != ExitCode::SUCCESS {
                assert_eq!(world.texts(), texts, "{story}");
                continue;
            }
            made += usize::from(world.texts() != texts);
            assert_nothing_spread(&world, &texts, &story);
            for ((profile, before), after) in PROFILES.into_iter().zip(&before).zip(&world.loads())
            {
                let is_own = profile == world.profile && !said.contains("does not read");
                let moves_items = !is_set || !is_own && path.contains("appended");
                let new = leaves(&path, &value);
                let merges = is_set
                    && value.is_object()
                    && !["replaced", "tagged"].iter().any(|it| path.ends_with(it));
                let changed = match merges {
                    _ if for_profile.is_some() && !is_own && !said.contains("does not read") => {
                        Vec::new()
                    }
                    true => new.keys().map(String::as_str).collect(),
                    false => vec![reach(&path, false, moves_items)],
                };
                assert_spared(before, after, &changed, &story);
                if is_set && is_own && !said.contains("has no effect") {
                    assert!(
                        new.iter().all(|(path, text)| after.get(path) == Some(text)),
                        "{story}"
                    );
                }
            }
        }
    }
    assert!(made > SEEDS as usize * STEPS / 3, "only {made} edits were made");
}

#[test]
fn a_save_lasts_or_says_so_and_a_reset_takes_it_back() {
    let mut made = 0;
    for seed in 0..SEEDS {
        let mut world = World::new(seed);
        let (file, autosaves, is_edited) =
            (world.pick(&world.files.clone()), seed % 2 == 0, seed % 4 > 1);
        // Only the test's own reloads are to count.
        let options = WatchOptions::default()
            .poll(Duration::from_secs(3600))
            .debounce(Duration::from_secs(3600));
        let live = world.loader_for(world.profile).watch_with(options).unwrap();
        if autosaves {
            live.autosave(&file).unwrap();
        }
        let (first_texts, first) = (world.texts(), world.loads());
        let (mut paths, mut outside, mut story) =
            (Vec::new(), Vec::new(), format!("seed {seed}, {file}"));
        for _ in 0..STEPS {
            if is_edited && world.rng.bool() {
                outside.push(world.edit_outside(&file));
                live.reload().unwrap();
            }
            let ((path, value), texts) = (world.change(), world.texts());
            story += &format!("\nset {path} = {value}");
            if live.set(&path, &value).is_err() {
                assert_eq!(world.texts(), texts, "{story}");
                continue;
            }
            let running = flat(&live.get());
            let Ok(saved) = live.save(&file) else {
                assert!(!autosaves && world.texts() == texts, "{story}");
                // A change that cannot be saved may have taken the place of one that was.
                live.reset().unwrap();
                live.save(&file).expect(&story);
                paths.clear();
                continue;
            };
            made += usize::from(world.texts() != texts);
            // A change of variant may take back a saved one, and so restore the file's own keys.
            let is_changed_again =
                |name: &&str| path == *name && paths.iter().any(|it: &String| is_inside(it, name));
            let restored = Vec::from_iter(["tagged", "keyed"].into_iter().filter(is_changed_again));
            paths.push(path);
            let story = format!("{story}\n{saved:?}\n{}", edits(&first_texts, &world));
            let mut both = [running, flat(&live.get())];
            let running = both[1].clone();
            both.iter_mut().for_each(|all| {
                all.retain(|path, _| !restored.iter().any(|it| is_inside(path, it)))
            });
            assert!(both[0] == both[1], "the running value changed\n{story}");
            assert_nothing_spread(&world, &first_texts, &story);

            let named = Vec::from_iter(
                saved.secrets().iter().chain(saved.overridden()).map(ToString::to_string),
            );
            let named = Vec::from_iter(
                named
                    .iter()
                    .map(|it| reach(it, true, false))
                    .map(|it| it.trim_end_matches(".kind")),
            );
            let changed =
                Vec::from_iter(paths.iter().map(|it| reach(it, true, it.contains("appended"))));
            for ((profile, before), mut after) in
                PROFILES.into_iter().zip(&first).zip(world.loads())
            {
                if profile == world.profile {
                    assert_spared(&running, &after, &named, &story);
                }
                after.retain(|_, text| !outside.contains(text));
                assert_spared(before, &after, &changed, &story);
            }
        }
        live.reset().expect(&story);
        live.save(&file).expect(&story);
        if outside.is_empty() {
            assert_eq!(world.texts(), first_texts, "{story}");
        }
        assert!(outside.iter().all(|word| world.texts()[&file].contains(word)), "{story}");
        for (before, mut after) in first.into_iter().zip(world.loads()) {
            after.retain(|_, text| !outside.contains(text));
            assert_eq!(before, after, "{story}");
        }
    }
    assert!(made > SEEDS as usize * STEPS / 4, "only {made} saves were made");
}
