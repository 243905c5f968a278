//! Enums, whose tag and keys may come from different layers.

use settings_core::Settings;

use crate::common::*;
use crate::{Pool, Word, pool};

#[derive(Debug, Default, PartialEq, Settings)]
#[settings(tag = "kind")]
enum Sink {
    #[default]
    Stdout,
    File {
        path: String,
        #[settings(default = 1)]
        buffer: u8,
    },
    Socket {
        #[settings(default = 2)]
        buffer: u8,
    },
    Pooled(Pool),
}

#[derive(Debug, Settings)]
struct Logging {
    #[settings(default)]
    sink: Sink,
}

#[test]
fn a_tag_may_come_from_any_layer() {
    let loader = with_env::<Logging>(&[("SINK__KIND", "FILE")]).text("a.toml", "sink.path = 'p'");
    assert_eq!(clean(loader).sink, Sink::File { path: "p".into(), buffer: 1 });
    assert_eq!(clean(with_env::<Logging>(&[])).sink, Sink::Stdout);
    assert_eq!(clean(with_env::<Logging>(&[("SINK", "socket")])).sink, Sink::Socket { buffer: 2 });
    let pooled = with_env::<Logging>(&[("SINK__KIND", "pooled"), ("SINK__NAME", "n")]);
    assert_eq!(clean(pooled).sink, Sink::Pooled(pool("n", 1)));
}

#[test]
fn changing_the_variant_drops_the_old_ones_keys() {
    let file = "sink = { kind = 'file', path = 'p', buffer = 9 }";
    let load = |pairs| clean(with_env::<Logging>(pairs).text("a.toml", file)).sink;
    assert_eq!(load(&[("SINK__KIND", "socket")]), Sink::Socket { buffer: 2 });
    assert_eq!(
        load(&[("SINK__BUFFER", "5"), ("SINK__KIND", "socket")]),
        Sink::Socket { buffer: 5 }
    );
    assert_eq!(load(&[("SINK__KIND", "File")]), Sink::File { path: "p".into(), buffer: 9 });
    let set = with_text::<Logging>("a.toml", file).set("sink.buffer", 6).set("sink.kind", "socket");
    assert_eq!(clean(set).sink, Sink::Socket { buffer: 6 });
}

#[test]
fn a_wrong_or_missing_tag_or_a_stray_key_is_named() {
    assert_has(
        only_problem(with_env::<Logging>(&[("SINK__KIND", "pipe")])),
        "sink.kind: expected one of stdout, file, socket, pooled, found \"pipe\"",
    );
    assert_has(
        only_problem(with_env::<Logging>(&[("SINK", "pipe")])),
        "sink: expected one of stdout",
    );
    assert_eq!(only_problem(with_env::<Sink>(&[("PATH", "p")])), "kind: missing\n  set KIND");
    assert_eq!(
        warned(with_env::<Logging>(&[("SINK__PATH", "p")])).1,
        ["sink.path is not a setting; it belongs to `file`, and the variant here is `stdout`"]
    );
}

#[test]
fn without_a_tag_a_variant_is_a_table_with_one_key() {
    #[derive(Debug, PartialEq, Settings)]
    enum Store {
        Memory,
        Disk(String),
        Pooled { size: u8, name: String },
    }
    #[derive(Settings)]
    struct Config {
        store: Store,
    }
    let load = |pairs| {
        clean(with_env::<Config>(pairs).text("a.toml", "store.pooled = { size = 1, name = 'n' }"))
            .store
    };
    assert_eq!(load(&[("STORE__POOLED__SIZE", "2")]), Store::Pooled { size: 2, name: "n".into() });
    assert_eq!(load(&[("STORE__DISK", "/d")]), Store::Disk("/d".into()));
    assert_eq!(load(&[("STORE", "Memory")]), Store::Memory);
    assert_has(
        only_problem(with_env::<Config>(&[("STORE", "disk")])),
        "store.disk: missing\n  set STORE__DISK",
    );
    assert_has(
        failure(with_env::<Config>(&[("STORE__DISK", "d"), ("STORE__POOLED__SIZE", "1")])),
        "two variants at once",
    );
}

#[test]
fn flatten_takes_optional_sections_and_tagged_enums() {
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(flatten)]
        sink: Sink,
        #[settings(flatten)]
        word: Option<Word>,
    }
    let config: Config = clean(with_text("a.toml", "kind = 'file'\npath = 'p'"));
    assert_eq!(
        (config.sink, config.word.is_none()),
        (Sink::File { path: "p".into(), buffer: 1 }, true)
    );
    assert_eq!(
        clean(with_env::<Config>(&[("KIND", "stdout"), ("WORD", "w")])).word.unwrap().word,
        "w"
    );
}

#[test]
fn a_variant_that_was_dropped_comes_back_fresh() {
    #[derive(Settings)]
    struct Config {
        #[settings(default = Sink::File { path: "a".into(), buffer: 9 })]
        sink: Sink,
    }
    let loader = with_env::<Config>(&[("SINK__KIND", "file")]).text("a.toml", "sink = 'stdout'");
    assert_has(only_problem(loader), "sink.path: missing");
}

#[test]
fn unique_drops_a_repeated_variant_of_an_enum_that_has_a_default() {
    #[derive(Debug, Default, PartialEq, Settings)]
    #[settings(tag = "kind", default)]
    enum Alert {
        #[default]
        Bell,
        Mail {
            to: String,
        },
    }
    #[derive(Settings)]
    struct Config {
        #[settings(merge = "unique")]
        alerts: Vec<Alert>,
    }
    let loader = with_env::<Config>(&[("ALERTS", "bell")]).text("a.toml", "alerts = ['bell']");
    assert_eq!(clean(loader).alerts, [Alert::Bell]);
}

#[test]
fn a_flattened_variants_map_does_not_take_a_flattened_maps_keys() {
    type Map = std::collections::BTreeMap<String, String>;
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind")]
    enum Plugin {
        Fixed { size: u8 },
        Open(Map),
    }
    #[derive(Debug, Settings)]
    #[settings(prefix = "APP")]
    struct Config {
        #[settings(flatten)]
        plugin: Plugin,
        #[settings(flatten)]
        rest: Map,
    }
    let loader = with_text::<Config>("c.toml", "kind = 'fixed'\nsize = 1");
    let config = clean(loader.env([("APP_COLOUR", "red")]));
    assert_eq!(config.plugin, Plugin::Fixed { size: 1 });
    assert_eq!(config.rest, Map::from([("colour".into(), "red".into())]));
}
