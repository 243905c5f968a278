//! Defaults, under what is set.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};

use settings_core::{Secret, Settings};

use crate::common::*;
use crate::{Pool, pool};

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
fn a_newtype_with_a_default_takes_what_is_set_wherever_it_stands() {
    #[derive(Debug, Default, PartialEq, Settings)]
    #[settings(default)]
    struct Limit(u16);
    #[derive(Settings)]
    struct Plain {
        limit: Limit,
    }
    #[derive(Settings)]
    struct Mapped {
        limits: BTreeMap<String, Limit>,
    }
    #[derive(Default, Settings)]
    #[settings(default)]
    struct Defaulted {
        limit: Limit,
    }
    assert_eq!(clean(with_env::<Plain>(&[])).limit, Limit(0));
    assert_eq!(clean(with_env::<Plain>(&[("LIMIT", "80")])).limit, Limit(80));
    assert_eq!(
        clean(with_text::<Mapped>("a.toml", "limits.eu = 80")).limits,
        BTreeMap::from([("eu".into(), Limit(80))])
    );
    assert_eq!(clean(with_env::<Defaulted>(&[("LIMIT", "80")])).limit, Limit(80));
}

#[test]
fn a_bare_default_on_a_section_keeps_a_skipped_fields_default() {
    #[derive(Debug, Default, PartialEq, Settings)]
    struct Retry {
        #[settings(default = 4)]
        tries: u8,
        #[settings(skip, default = 10)]
        budget: u8,
    }
    #[derive(Settings)]
    struct Config {
        #[settings(default)]
        retry: Retry,
    }
    assert_eq!(clean(with_env::<Config>(&[])).retry, Retry { tries: 4, budget: 10 });
}

#[test]
fn a_bare_default_on_a_section_keeps_its_flattened_fields_defaults() {
    #[derive(Default, Settings)]
    struct Backoff {
        #[settings(default = 2)]
        factor: u8,
    }
    #[derive(Default, Settings)]
    struct Retry {
        #[settings(default = 4)]
        tries: u8,
        #[settings(flatten)]
        backoff: Backoff,
    }
    #[derive(Settings)]
    struct Config {
        #[settings(default)]
        retry: Retry,
    }
    let retry = clean(with_env::<Config>(&[])).retry;
    assert_eq!((retry.tries, retry.backoff.factor), (4, 2));
}

#[test]
fn an_enums_default_picks_a_variant_whose_fields_all_have_defaults() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind", default = Self::Fixed { pause: 5 })]
    enum Backoff {
        Never,
        Fixed {
            #[settings(default = 5)]
            pause: u8,
        },
    }
    #[derive(Settings)]
    struct Config {
        backoff: Backoff,
    }
    assert_eq!(clean(with_env::<Config>(&[])).backoff, Backoff::Fixed { pause: 5 });
}

#[test]
fn a_variants_field_default_beats_the_enums() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind", default)]
    enum Backoff {
        Never,
        Fixed {
            #[settings(default = 5)]
            pause: u8,
            tries: u8,
        },
    }
    impl Default for Backoff {
        fn default() -> Self {
            Self::Fixed { pause: 0, tries: 2 }
        }
    }
    #[derive(Settings)]
    struct Config {
        backoff: Backoff,
    }
    let load = |pairs| clean(with_env::<Config>(pairs)).backoff;
    assert_eq!(load(&[("BACKOFF__TRIES", "7")]), Backoff::Fixed { pause: 5, tries: 7 });
    assert_eq!(load(&[]), Backoff::Fixed { pause: 5, tries: 2 });
}

#[test]
fn a_variant_named_by_a_default_gets_its_payloads_default() {
    #[derive(Debug, PartialEq, Settings)]
    struct Buffer {
        #[settings(default = 2)]
        pages: u8,
    }
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind")]
    enum Output {
        Direct,
        Buffered(#[settings(default = Buffer { pages: 16 })] Buffer),
    }
    #[derive(Settings)]
    struct Config {
        #[settings(default = "buffered")]
        unset: Output,
        set: Output,
    }
    let config: Config = clean(with_env(&[("SET", "buffered")]));
    assert_eq!(config.set, Output::Buffered(Buffer { pages: 16 }));
    assert_eq!(config.unset, config.set);
}
