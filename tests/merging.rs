//! How layers, defaults and variants combine.

mod common;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use common::*;
use settings_core::source::{File, Serialized};
use settings_core::{Level, ProblemKind, Secret, Settings};

#[derive(Clone, Debug, PartialEq, Settings)]
struct Pool {
    name: String,
    #[settings(default = 1)]
    max_size: u8,
}

fn pool(name: &str, max_size: u8) -> Pool {
    Pool { name: name.into(), max_size }
}

#[derive(Debug, Settings)]
struct Word {
    word: String,
}

#[test]
fn levels_decide_before_the_order_of_calls() {
    let all = Level::Defaults..=Level::Overrides;
    let levels = [
        Level::Defaults,
        Level::Files,
        Level::Remote,
        Level::Secrets,
        Level::Dotenv,
        Level::Env,
        Level::Args,
        Level::Overrides,
    ];
    assert!(levels.is_sorted() && levels.iter().all(|level| all.contains(level)));
    for count in 1..=levels.len() {
        let loader = levels[..count].iter().rev().fold(with_env::<Word>(&[]), |loader, &level| {
            loader.source_at(level, File::embedded("a.toml", format!("word = '{level:?}'")))
        });
        assert_eq!(clean(loader).word, format!("{:?}", levels[count - 1]));
    }
}

#[test]
fn within_a_level_the_last_wins_and_levels_can_be_reordered() {
    let loader = with_env::<Word>(&[("WORD", "env")])
        .text("a.toml", "word = 'a'")
        .text("b.toml", "word = 'b'");
    assert_eq!(clean(loader.clone()).word, "env");
    assert_eq!(clean(loader.clone().levels([Level::Env, Level::Files])).word, "b");
    assert_eq!(
        only_problem(loader.clone().levels([])),
        "word: missing\n  set `word` in a settings file"
    );

    let over = |word| Serialized::overrides(BTreeMap::from([("word", word)]));
    assert_eq!(clean(loader.clone().set("word", "set").source(over("source"))).word, "source");
    assert_eq!(clean(loader.source(over("source")).set("word", "set")).word, "set");
}

#[test]
fn attribute_files_are_read_in_the_order_written() {
    #[derive(Settings)]
    #[settings(
        optional_file = "a.toml",
        file = "b.json",
        optional_file = "c.ini",
        dotenv,
        dotenv = ".env.local"
    )]
    struct Config {
        a: u8,
        b: u8,
        c: u8,
    }
    let dir = folder(&[
        ("a.toml", "a = 1\nb = 1"),
        ("b.json", r#"{"a": 2, "b": 2}"#),
        ("c.ini", "b = 3"),
        (".env", "C=4"),
        (".env.local", "C=5"),
    ]);
    let config = clean(with_env::<Config>(&[]).dir(dir.path()));
    assert_eq!((config.a, config.b, config.c), (2, 3, 5));
}

#[test]
fn a_key_may_have_any_spelling_but_only_one_in_a_table() {
    for key in ["max_size", "max-size", "maxSize", "MAX_SIZE", "MaxSize"] {
        assert_eq!(clean(with_text::<Pool>("a.yaml", &format!("name: n\n{key}: 7"))).max_size, 7);
    }
    assert_eq!(
        only_problem(with_text::<Pool>("a.yaml", "name: n\nmax_size: 1\nmaxSize: 2")),
        "max_size: is set twice, under two spellings; remove one of them\n  at a.yaml:3:1\n  and at a.yaml:2:1"
    );
}

#[test]
fn renames_aliases_and_deprecations() {
    #[derive(Settings)]
    #[settings(prefix = "APP", rename_all = "camelCase")]
    struct Config {
        user_name: String,
        #[settings(rename = "type", alias = "sort")]
        kind: String,
        #[settings(default, deprecated = "use userName")]
        login: String,
    }
    let loader =
        with_env::<Config>(&[("APP_USER_NAME", "u"), ("APP_SORT", "alias"), ("APP_TYPE", "name")]);
    let config = clean(loader.clone());
    assert_eq!((&*config.user_name, &*config.kind), ("u", "name"));
    let (config, report) = loader.text("a.toml", "login = 'l'").load_with_report().unwrap();
    assert_eq!(config.login, "l");
    assert_eq!(
        report.warnings()[0].to_string(),
        "login: deprecated: use userName\n  at a.toml:1:9"
    );
    assert_has(failure(with_env::<Config>(&[])), "userName: missing\n    set APP_USER_NAME");
}

#[test]
fn lists_are_replaced_and_maps_merged_unless_merge_says_otherwise() {
    #[derive(Settings)]
    struct Config {
        list: Vec<u8>,
        map: BTreeMap<String, u8>,
        #[settings(merge = "append", default = [0])]
        append: Vec<u8>,
        #[settings(merge = "unique", default = vec![2])]
        unique: Vec<u8>,
        #[settings(merge = "replace")]
        replace: BTreeMap<String, u8>,
    }
    let pairs = [
        ("LIST", "2,3"),
        ("MAP__B", "2"),
        ("APPEND", "2,3"),
        ("UNIQUE", "2,3"),
        ("REPLACE__B", "2"),
        ("REPLACE__C", "3"),
    ];
    let file = "list = [1, 2]\nmap.'a.b' = 1\nappend = [1, 2]\nunique = [1, 2]\nreplace.a = 1";
    let config = clean(with_env::<Config>(&pairs).text("a.toml", file));
    assert_eq!(
        (config.list, config.append, config.unique),
        (vec![2, 3], vec![0, 1, 2, 2, 3], vec![2, 1, 3])
    );
    assert_eq!(config.map.keys().collect::<Vec<_>>(), ["a.b", "b"]);
    assert_eq!(config.replace.keys().collect::<Vec<_>>(), ["b", "c"]);
}

#[test]
fn an_optional_section_is_none_until_a_key_is_set() {
    #[derive(Settings)]
    struct Config {
        pool: Option<Pool>,
    }
    assert_eq!(clean(with_env::<Config>(&[])).pool, None);
    assert_eq!(clean(with_text::<Config>("a.toml", "[pool]")).pool, None);
    assert_eq!(clean(with_env::<Config>(&[("POOL__MAX_SIZE", "")])).pool, None);
    assert_eq!(clean(with_env::<Config>(&[("POOL__NAME", "n")])).pool, Some(pool("n", 1)));
    assert_has(only_problem(with_env::<Config>(&[("POOL__MAX_SIZE", "2")])), "pool.name: missing");
    let cleared = with_text::<Config>("a.toml", "pool.name = 'n'").text("b.yaml", "pool: null");
    assert_eq!(clean(cleared).pool, None);
}

#[test]
fn a_typed_default_is_patched_at_any_depth() {
    struct Handle(u8);
    impl std::str::FromStr for Handle {
        type Err = std::num::ParseIntError;

        fn from_str(text: &str) -> Result<Self, Self::Err> {
            text.parse().map(Self)
        }
    }
    #[derive(Settings)]
    struct Inner {
        handle: Handle,
        #[settings(skip)]
        cache: u8,
        pools: Vec<Pool>,
        by_name: BTreeMap<String, Pool>,
        spare: Option<Pool>,
        pin: Secret<u8>,
    }
    fn inner() -> Inner {
        let by_name = BTreeMap::from([("Main".into(), pool("m", 3))]);
        Inner {
            handle: Handle(7),
            cache: 9,
            pools: vec![pool("a", 2)],
            by_name,
            spare: Some(pool("s", 4)),
            pin: 6.into(),
        }
    }
    #[derive(Settings)]
    struct Config {
        #[settings(default = inner())]
        inner: Inner,
    }
    let pairs = [
        ("INNER__POOLS__0__NAME", "b"),
        ("INNER__POOLS__1__NAME", "c"),
        ("INNER__BY_NAME__MAIN__NAME", "n"),
        ("INNER__BY_NAME__NEW__NAME", "o"),
        ("INNER__SPARE__NAME", "t"),
    ];
    let inner = clean(with_env::<Config>(&pairs)).inner;
    assert_eq!((inner.handle.0, inner.cache, *inner.pin.expose()), (7, 9, 6));
    assert_eq!(inner.pools, [pool("b", 2), pool("c", 1)]);
    assert_eq!(
        inner.by_name,
        BTreeMap::from([("Main".into(), pool("n", 3)), ("new".into(), pool("o", 1))])
    );
    assert_eq!(inner.spare, Some(pool("t", 4)));

    let inner = clean(with_env::<Config>(&[
        ("INNER__HANDLE", "8"),
        ("INNER__POOLS", r#"[{"name": "z"}]"#),
        ("INNER__SPARE", ""),
    ]))
    .inner;
    assert_eq!((inner.handle.0, inner.pools, inner.spare), (8, vec![pool("z", 1)], None));
}

#[test]
fn a_text_default_for_a_section_is_a_lowest_layer() {
    #[derive(Settings)]
    struct Config {
        #[settings(default = r#"{"max_size": 5}"#)]
        pool: Pool,
    }
    assert_eq!(clean(with_env::<Config>(&[("POOL__NAME", "n")])).pool, pool("n", 5));
}

#[test]
fn a_fields_default_beats_its_types() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(default)]
    struct Config {
        a: u8,
        #[settings(default = 2)]
        b: u8,
        #[settings(default = u8::from(true) + 2)]
        c: u8,
        #[settings(skip)]
        d: u8,
        #[settings(skip, default = 5)]
        e: u8,
        #[settings(flatten)]
        pool: Pool,
    }
    impl Default for Config {
        fn default() -> Self {
            Self { a: 9, b: 9, c: 9, d: 9, e: 9, pool: pool("nine", 9) }
        }
    }
    let config: Config = clean(with_env(&[("MAX_SIZE", "6")]));
    assert_eq!(config, Config { a: 9, b: 2, c: 3, d: 9, e: 5, pool: pool("nine", 6) });
}

#[test]
fn a_default_is_evaluated_only_when_needed() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    #[derive(Settings)]
    struct Config {
        #[settings(default = vec![CALLS.fetch_add(1, Ordering::Relaxed)])]
        list: Vec<usize>,
    }
    assert_eq!(clean(with_env::<Config>(&[("LIST", "5")])).list, [5]);
    assert_eq!(CALLS.load(Ordering::Relaxed), 0);
    assert_eq!(with_env::<Config>(&[]).load().unwrap().list, [0]);
    assert_eq!(CALLS.load(Ordering::Relaxed), 1);
}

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
fn mistakes_across_types_are_declaration_problems() {
    #[derive(Settings)]
    struct Twice {
        word: String,
        #[settings(flatten)]
        other: Word,
    }
    #[derive(Settings)]
    struct Endless {
        #[settings(flatten)]
        again: Option<Box<Endless>>,
        #[settings(flatten)]
        number: u8,
    }
    assert_has(only_problem(with_env::<Twice>(&[])), "two fields are both named word");
    let error = failure(with_env::<Endless>(&[]));
    assert!(error.problems().iter().all(|problem| problem.kind() == ProblemKind::Declaration));
    assert_has(&error, "`again` holds its own type without end");
    assert_has(&error, "`number` is flattened");
}

#[test]
fn unknown_keys_warn_with_a_suggestion_unless_reserved() {
    #[derive(Settings)]
    #[settings(unknown = "deny")]
    struct Closed {
        _a: Option<u8>,
    }
    #[derive(Settings)]
    struct Config {
        _pool: Option<Pool>,
        _closed: Closed,
    }
    let text = "$schema: s\nx-base: 1\npool: {name: n, maxsiez: 1, x-no: 1}\npool.name: n";
    assert_eq!(
        warned(with_text::<Config>("a.yaml", text)).1,
        [
            "[\"pool.name\"] is not a setting; a dot in a key does not nest here; put it in the table `_pool`",
            "_pool.maxsiez is not a setting; did you mean _pool.max_size?",
            "_pool.x-no is not a setting",
        ]
    );
    assert_eq!(
        only_problem(with_text::<Config>("a.toml", "closed.zzz = 1")),
        "_closed.zzz is not a setting\n  at a.toml:1:8"
    );
}

#[test]
fn set_takes_any_serialize_value_at_any_path() {
    #[derive(Settings)]
    struct Config {
        pools: Vec<Pool>,
        weights: BTreeMap<String, f32>,
        pause: std::time::Duration,
        key: Secret<String>,
        #[settings(default = 1)]
        limit: Option<u8>,
    }
    let loader = with_text::<Config>("a.toml", "pools = [{ name = 'a' }]")
        .set("pools[0].max_size", 3)
        .set("pools[1]", BTreeMap::from([("name", "b")]))
        .set(r#"weights["eu.example.test"]"#, 0.1_f32)
        .set("pause", std::time::Duration::from_millis(1500))
        .set("key", Secret::new("hunter2"))
        .set("limit", None::<u8>);
    let config = clean(loader.clone());
    assert_eq!(config.pools, [pool("a", 3), pool("b", 1)]);
    assert_eq!(
        (config.weights["eu.example.test"], config.pause.as_millis(), config.limit),
        (0.1, 1500, None)
    );
    assert_eq!(config.key.expose(), "hunter2");
    assert_has(only_problem(loader.clone().set("pools[", 1)), "cannot set `pools[`");
    assert_has(only_problem(loader.set("limit", 300)), "found 300\n  at override");
}

#[test]
fn serialized_takes_other_crates_trees_and_skips_none_fields() {
    #[derive(serde::Serialize)]
    struct Arguments {
        name: Option<String>,
        max_size: Option<u8>,
    }
    let yaml: serde_yaml::Value = serde_yaml::from_str("name: yaml\nmaxSize: 2").unwrap();
    let loader = with_env::<Pool>(&[])
        .source(Serialized::overrides(Arguments { name: None, max_size: Some(3) }));
    assert_eq!(clean(loader.source(Serialized::defaults(yaml))), pool("yaml", 3));
    assert_has(
        only_problem(with_env::<Pool>(&[]).source(Serialized::defaults(5))),
        "expected a table of settings",
    );
}

#[test]
fn a_bare_default_on_a_section_keeps_its_fields_own_defaults() {
    #[derive(Debug, Default, PartialEq, Settings)]
    struct Server {
        #[settings(default = 8080)]
        port: u16,
        #[settings(default = vec![1])]
        list: Vec<u8>,
        name: String,
    }
    #[derive(Settings)]
    struct Config {
        #[settings(default)]
        bare: Server,
        #[settings(default = Server::default())]
        written: Server,
    }
    for pairs in [&[][..], &[("BARE__NAME", "")]] {
        let config: Config = clean(with_env(pairs));
        assert_eq!(config.bare, Server { port: 8080, list: vec![1], name: String::new() });
        assert_eq!(config.written, Server::default());
    }
    assert_eq!(Config::schema().find("bare.port").unwrap().default(), Some(8080.into()));
}

#[test]
fn a_constant_of_another_type_is_read_as_a_literal() {
    const HOST: &str = "localhost";
    const PAUSE: &str = "2s";
    const PORT: u16 = 80;
    const EXACT: std::time::Duration = std::time::Duration::from_secs(3);
    #[derive(Settings)]
    struct Config {
        #[settings(default = HOST)]
        host: String,
        #[settings(default = PAUSE)]
        pause: std::time::Duration,
        #[settings(default = PORT)]
        port: Option<u16>,
        #[settings(default = EXACT)]
        exact: std::time::Duration,
        #[settings(default = concat!("/var/", "lib"))]
        path: std::path::PathBuf,
        #[settings(default = 10 * (1 << 20))]
        size: settings_core::ByteSize,
    }
    let config: Config = clean(with_env(&[]));
    assert_eq!(
        (&*config.host, config.pause.as_secs(), config.port, config.exact),
        (HOST, 2, Some(80), EXACT)
    );
    assert_eq!((config.path, config.size.as_u64()), ("/var/lib".into(), 10 << 20));
}

#[test]
fn a_default_that_cannot_be_merged_says_so() {
    #[derive(Debug, serde::Deserialize)]
    struct Id(#[expect(dead_code)] u8);
    #[derive(Settings)]
    struct Config {
        #[settings(default = vec![Id(1)], merge = "append")]
        full: Vec<Id>,
        #[settings(default = Vec::new(), merge = "append")]
        empty: Vec<Id>,
    }
    let (config, warnings) = warned(with_env::<Config>(&[("FULL", "2"), ("EMPTY", "2")]));
    assert_eq!((config.full.len(), config.empty.len(), warnings.len()), (1, 1, 1));
    assert_has(&warnings[0], "replaces the whole default");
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
