//! A value that has its type already is never printed and read again, and meets each rule and hook
//! once. The reader here takes octal, so a value that it read back from decimal text would change.

use std::collections::BTreeMap;
use std::num::ParseIntError;

use settings_core::{ProblemKind, Settings};

use crate::common::*;

fn octal(text: &str) -> Result<u32, ParseIntError> {
    u32::from_str_radix(text, 8)
}

#[derive(Debug, PartialEq, Settings)]
#[settings(after = |worker| worker.hooks += 1)]
struct Worker {
    #[settings(range = 1..=8)]
    threads: u8,
    #[settings(skip)]
    hooks: u8,
}

fn worker(threads: u8, hooks: u8) -> Worker {
    Worker { threads, hooks }
}

#[test]
fn setting_one_item_of_an_array_keeps_the_rest_of_its_default() {
    #[derive(Debug, PartialEq, Settings)]
    struct Socket {
        #[settings(parse_with = octal)]
        mode: u32,
        backlog: u8,
        #[settings(skip)]
        slot: u8,
    }
    fn socket(mode: u32, backlog: u8, slot: u8) -> Socket {
        Socket { mode, backlog, slot }
    }
    #[derive(Settings)]
    struct Config {
        #[settings(default = [socket(0o660, 1, 3), socket(0o644, 1, 4)])]
        sockets: [Socket; 2],
    }
    let config: Config = clean(with_env(&[("SOCKETS__0__BACKLOG", "9")]));
    assert_eq!(config.sockets, [socket(0o660, 9, 3), socket(0o644, 1, 4)]);
}

#[test]
fn after_runs_on_the_items_of_an_arrays_default() {
    #[derive(Settings)]
    struct Config {
        #[settings(default = [worker(2, 0), worker(3, 0)])]
        workers: [Worker; 2],
    }
    assert_eq!(clean(with_env::<Config>(&[])).workers, [worker(2, 1), worker(3, 1)]);
}

#[test]
fn after_runs_on_the_entries_of_a_maps_default() {
    #[derive(Settings)]
    struct Config {
        #[settings(default = BTreeMap::from([("io".to_owned(), worker(2, 0))]))]
        workers: BTreeMap<String, Worker>,
    }
    assert_eq!(clean(with_env::<Config>(&[])).workers["io"], worker(2, 1));
}

#[test]
fn rules_hold_for_the_entries_of_a_maps_default() {
    #[derive(Settings)]
    struct Config {
        #[settings(default = BTreeMap::from([("io".to_owned(), worker(20, 0))]))]
        _workers: BTreeMap<String, Worker>,
    }
    let error = failure(with_env::<Config>(&[]));
    assert_eq!(outline(&error), [("_workers.io.threads".into(), ProblemKind::Rule)]);
}

#[test]
fn a_section_copied_by_a_reference_keeps_its_defaults_value() {
    #[derive(Debug, PartialEq, Settings)]
    struct Folder {
        path: String,
        #[settings(parse_with = octal, default = 0o755)]
        mode: u32,
    }
    #[derive(Settings)]
    #[settings(interpolate)]
    struct Config {
        data: Folder,
        backup: Folder,
    }
    let config: Config = clean(with_text("a.toml", "data.path = 'p'\nbackup = '${this.data}'"));
    assert_eq!(config.data, Folder { path: "p".into(), mode: 0o755 });
    assert_eq!(config.backup, config.data);
}

#[test]
fn a_trees_section_has_an_appended_default_once() {
    #[derive(Settings)]
    struct Search {
        #[settings(default = ["/usr"], merge = "append")]
        roots: Vec<String>,
    }
    #[derive(Settings)]
    struct Config {
        search: Search,
    }
    let loader = with_text::<Config>("a.toml", "search.roots = ['/opt']");
    assert_eq!(loader.tree().unwrap().section::<Search>("search").unwrap().roots, ["/usr", "/opt"]);
    assert_eq!(clean(loader).search.roots, ["/usr", "/opt"]);
}

#[test]
fn clamp_gives_the_bound_itself_whatever_reads_the_text() {
    #[derive(Settings)]
    struct Mode(#[settings(parse_with = octal)] u32);
    #[derive(Settings)]
    struct Config {
        #[settings(range = 0..=511, clamp)]
        mode: Mode,
    }
    assert_eq!(warned(with_env::<Config>(&[("MODE", "4755")])).0.mode.0, 511);
}

#[test]
fn clamping_one_item_runs_no_other_items_hook_again() {
    #[derive(Settings)]
    #[settings(after = |weight| weight.0 += 1)]
    struct Weight(u16);
    #[derive(Settings)]
    struct Config {
        #[settings(range = 0..=50, clamp)]
        weights: Vec<Weight>,
    }
    assert_eq!(warned(with_env::<Config>(&[("WEIGHTS", "10,700")])).0.weights[0].0, 11);
}

#[test]
fn a_default_stays_typed_on_its_way_through_a_key_of_no_type() {
    #[derive(Debug, PartialEq, Settings)]
    struct Mode {
        #[settings(parse_with = octal, default = 0o20)]
        bits: u32,
    }
    #[derive(Debug, Settings)]
    #[settings(interpolate)]
    struct Config {
        first: Mode,
        second: Mode,
    }
    let file = "x-mode = '${this.first}'\nsecond = '${this.x-mode}'";
    let config = clean(with_text::<Config>("c.toml", file));
    assert_eq!((config.first.bits, config.second.bits), (0o20, 0o20));
}

#[test]
fn a_unique_list_compares_a_default_with_what_text_is_read_as() {
    #[derive(Debug, PartialEq, Settings)]
    struct Mode(#[settings(parse_with = octal)] u32);
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(parse_with = octal, merge = "unique", default = vec![0o20])]
        items: Vec<u32>,
        #[settings(merge = "unique", default = vec![Mode(0o20)])]
        modes: Vec<Mode>,
    }
    for (text, bits) in [("16", &[0o20, 0o16][..]), ("20", &[0o20]), ("7,20,7", &[0o20, 7])] {
        let config = clean(with_env::<Config>(&[("ITEMS", text), ("MODES", text)]));
        assert_eq!(config.items, bits);
        assert_eq!(Vec::from_iter(config.modes.iter().map(|it| it.0)), bits);
    }
}

#[test]
fn a_default_keeps_the_tables_and_lists_that_a_function_would_read() {
    fn several(text: &str) -> Result<Vec<u32>, ParseIntError> {
        text.split('+').map(octal).collect()
    }
    fn of_threads(text: &str) -> Result<Worker, ParseIntError> {
        text.parse().map(|threads| worker(threads, 0))
    }
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(parse_with = several, default = BTreeMap::from([("a".to_owned(), vec![8, 9])]))]
        modes: BTreeMap<String, Vec<u32>>,
        #[settings(parse_with = of_threads, merge = "append", default = vec![worker(2, 7)])]
        workers: Vec<Worker>,
    }
    let config = clean(with_env::<Config>(&[("MODES__B", "10+1"), ("WORKERS", "3")]));
    assert_eq!(Vec::from_iter(config.modes.into_values()), [[8, 9], [8, 1]]);
    assert_eq!(config.workers, [worker(2, 7), worker(3, 0)]);
}

#[test]
fn a_patch_of_a_unique_list_keeps_the_items_that_refer_to_settings() {
    #[derive(Debug, Settings)]
    #[settings(interpolate)]
    #[allow(dead_code)]
    struct Config {
        #[settings(merge = "unique")]
        x: Vec<crate::Pool>,
        p: String,
        q: String,
    }
    let file = "x = [{ name = '${this.p}/a' }, { name = '${this.q}/b' }, { name = 'c' }]";
    let loader = with_env::<Config>(&[("P", "p"), ("Q", "q"), ("X__1__MAX_SIZE", "5")]);
    let pools = [("p/a", 1), ("q/b", 5), ("c", 1)].map(|(name, size)| crate::pool(name, size));
    assert_eq!(clean(loader.text("c.toml", file)).x, pools);
}

#[test]
fn a_unique_list_tells_none_from_an_empty_list() {
    #[derive(Debug, Settings)]
    struct Rule {
        allow: Option<Vec<String>>,
    }
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(merge = "unique")]
        x: Vec<Rule>,
    }
    let rules = clean(with_text::<Config>("c.yaml", "x: [{}, {allow: []}, {allow: null}]")).x;
    assert_eq!(Vec::from_iter(rules.into_iter().map(|it| it.allow)), [None, Some(Vec::new())]);
}
