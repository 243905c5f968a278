//! Validation rules, mends and hooks.

mod common;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use common::*;
use settings_core::{ByteSize, ProblemKind, Secret, Settings};

const MAX_WORKERS: u8 = 64;

fn even(number: &u8) -> Result<(), String> {
    if number.is_multiple_of(2) { Ok(()) } else { Err(format!("{number} is odd")) }
}

fn no_spaces(text: &str) -> Result<(), &'static str> {
    if text.contains(' ') { Err("has a space") } else { Ok(()) }
}

#[derive(Debug, Default, Settings)]
#[settings(default)]
struct Ruled {
    #[settings(range = 1..=MAX_WORKERS)]
    workers: Option<u8>,
    #[settings(range = 0.0..1.0)]
    ratio: f32,
    #[settings(range = "1s"..=Duration::from_secs(60))]
    pause: Option<Duration>,
    #[settings(range = ..="1MiB")]
    size: ByteSize,
    #[settings(range = 1000..)]
    pin: Option<Secret<u16>>,
    #[settings(range = 1..)]
    ports: Vec<u16>,
    #[settings(length = 2..4)]
    code: Option<String>,
    #[settings(length = ..=1)]
    tags: Vec<String>,
    #[settings(one_of = ["eu", "us"])]
    region: Option<String>,
    #[settings(one_of = [1, 2, 4])]
    lanes: Option<u8>,
    #[settings(pattern = "^[a-z]+$")]
    slug: Option<String>,
    #[settings(email)]
    admin: Option<String>,
    #[settings(url)]
    site: Option<String>,
    #[settings(url = ["postgres", "mysql"])]
    database: Option<url::Url>,
    #[settings(exists)]
    cert: Option<PathBuf>,
    #[settings(validate = even)]
    pairs: Option<u8>,
    #[settings(validate = no_spaces)]
    word: Option<Secret<String>>,
    #[settings(validate = |n| if *n == 13 { Err("is unlucky") } else { Ok(()) })]
    floor: u8,
}

/// Each variable, a value that keeps its rule, one that breaks it, and the message.
const CASES: [(&str, &str, &str, &str); 21] = [
    ("WORKERS", "1", "0", "must be at least 1, found 0"),
    ("WORKERS", "64", "0x41", "must be at most 64, found 65"),
    ("RATIO", "0.999", "1", "must be less than 1.0, found 1.0"),
    ("RATIO", "0", "NaN", "must be at least 0.0, found NaN"),
    ("PAUSE", "1", "999ms", "must be at least 1s, found \"999ms\""),
    ("PAUSE", "PT1M", "61", "must be at most 1m, found \"1m 1s\""),
    ("SIZE", "1024KiB", "1.1MB", "must be at most 1MiB, found \"1100KB\""),
    ("PIN", "1000", "999", "must be at least 1000, found ***"),
    ("PORTS", "1,2", "1,0", "must be at least 1, found 0"),
    ("CODE", "éé", "é", "must have at least 2 characters, found 1"),
    ("CODE", "abc", "abcd", "must have at most 3 characters, found 4"),
    ("TAGS", "a", "a,b", "must have at most 1 item, found 2"),
    ("REGION", "eu", "EU", "must be one of eu, us, found \"EU\""),
    ("LANES", "0b100", "3", "must be one of 1, 2, 4, found 3"),
    ("SLUG", "abc", "a1", "must match the pattern ^[a-z]+$, found \"a1\""),
    ("ADMIN", "a.b+c@example.test", "a@@b", "must be an email address, found \"a@@b\""),
    (
        "SITE",
        "https://example.test",
        "localhost:80",
        "must be a URL that starts with scheme://, found \"localhost:80\"",
    ),
    (
        "DATABASE",
        "mysql://h/d",
        "redis://u:pw@h",
        "must be a URL with the scheme postgres or mysql, found \"redis://u:***@h\"",
    ),
    ("PAIRS", "2", "3", "3 is odd"),
    ("WORD", "ab", "x y", "has a space"),
    ("FLOOR", "12", "13", "is unlucky"),
];

#[test]
fn each_rule_passes_what_keeps_it_and_names_what_breaks_it() {
    for (name, good, bad, message) in CASES {
        clean(with_env::<Ruled>(&[(name, good)]));
        let error = failure(with_env::<Ruled>(&[(name, bad)]));
        let [problem] = error.problems() else { panic!("{error}") };
        assert_eq!((problem.message(), problem.kind()), (message, ProblemKind::Rule));
        assert_eq!(problem.origin().unwrap().variable(), Some(name));
    }
}

#[test]
fn all_broken_rules_are_reported_at_once() {
    let pairs: std::collections::BTreeMap<&str, &str> =
        CASES.iter().map(|case| (case.0, case.2)).collect();
    assert_eq!(failure(Ruled::loader().env(&pairs)).problems().len(), pairs.len());
}

#[test]
fn exists_looks_from_the_loaders_folder() {
    let dir = folder(&[("cert.pem", "")]);
    clean(with_env::<Ruled>(&[("CERT", "cert.pem")]).dir(dir.path()));
    assert_has(
        only_problem(with_env::<Ruled>(&[("CERT", "no.pem")]).dir(dir.path())),
        "must be a path that exists",
    );
}

#[test]
fn defaults_are_checked_too() {
    #[derive(Default, Settings)]
    struct Inner {
        #[settings(range = 1..)]
        n: u8,
    }
    #[derive(Settings)]
    struct Config {
        #[settings(default, range = 1..)]
        _a: u8,
        #[settings(default = 3, validate = even)]
        _b: u8,
        #[settings(default)]
        _c: Inner,
        #[settings(default = vec![Inner::default()])]
        _d: Vec<Inner>,
        #[settings(default = "soon")]
        _e: Duration,
    }
    let error = failure(with_env::<Config>(&[]));
    let paths: Vec<String> = outline(&error).into_iter().map(|(path, _)| path).collect();
    assert_eq!(paths, ["_a", "_b", "_c.n", "_d[0].n", "_e"]);
    assert_eq!(
        error.problems()[0].to_string(),
        "_a: must be at least 1, found 0\n  in its default"
    );
}

#[test]
fn text_is_mended_before_it_is_read_and_checked() {
    #[derive(Settings)]
    struct Config {
        #[settings(trim, lowercase, one_of = ["eu"])]
        region: String,
        #[settings(uppercase)]
        codes: Vec<String>,
        #[settings(trim, default = " x ".to_owned().into())]
        key: Secret<String>,
    }
    let config: Config = clean(with_env(&[("REGION", " EU "), ("CODES", "a,b")]));
    assert_eq!((&*config.region, &**config.key.expose()), ("eu", "x"));
    assert_eq!(config.codes, ["A", "B"]);
}

#[cfg(unix)]
#[test]
fn resolve_anchors_a_path_at_the_file_that_set_it() {
    #[derive(Settings)]
    struct Config {
        #[settings(resolve)]
        paths: Vec<PathBuf>,
        #[settings(resolve, default = "~/cache")]
        cache: PathBuf,
        #[settings(resolve)]
        log: String,
    }
    let dir = folder(&[("etc/app.toml", "paths = ['./data', '/abs', '~other']")]);
    let loader = |pairs| with_env::<Config>(pairs).dir(dir.path()).file("etc/app.toml");
    let config = clean(loader(&[("HOME", "/home/u"), ("LOG", "out.log")]));
    assert_eq!(
        config.paths,
        [dir.path().join("etc/data"), "/abs".into(), dir.path().join("etc/~other")]
    );
    assert_eq!(config.cache, PathBuf::from("/home/u/cache"));
    assert_eq!(PathBuf::from(config.log), dir.path().join("out.log"));
    assert_has(only_problem(loader(&[("LOG", "x")])), "HOME is not set");
}

#[test]
fn clamp_and_nearest_mend_with_a_warning() {
    #[derive(Settings)]
    struct Config {
        #[settings(range = 1..=8, clamp)]
        workers: u8,
        #[settings(one_of = ["debug", "info"], nearest)]
        level: Option<String>,
        #[settings(one_of = [16, 32, 64], nearest)]
        bits: u8,
    }
    let (config, warnings) =
        warned(with_env::<Config>(&[("WORKERS", "99"), ("LEVEL", "inof"), ("BITS", "40")]));
    assert_eq!((config.workers, config.level.as_deref(), config.bits), (8, Some("info"), 32));
    assert_eq!(warnings[0], "must be at most 8, found 99; using 8");
    assert_eq!(warnings.len(), 3);
}

#[derive(Debug, Settings)]
#[settings(after = Self::fill, validate = Self::check)]
struct Span {
    min: u8,
    max: u8,
    #[settings(skip)]
    width: i16,
}

impl Span {
    fn fill(&mut self) {
        self.width = i16::from(self.max) - i16::from(self.min);
    }

    fn check(&self) -> Result<(), impl std::fmt::Display + use<>> {
        if self.width < 0 { Err("min is above max") } else { Ok(()) }
    }
}

#[test]
fn after_runs_before_validate_and_neither_on_a_broken_struct() {
    #[derive(Debug, Settings)]
    struct Config {
        span: Span,
        _other: u8,
    }
    assert_eq!(
        clean(with_text::<Config>("a.toml", "other = 1\nspan = { min = 1, max = 4 }")).span.width,
        3
    );
    let error = failure(with_text::<Config>("a.toml", "span = { min = 4, max = 1 }"));
    assert_eq!(
        outline(&error),
        [("span".into(), ProblemKind::Rule), ("_other".into(), ProblemKind::Missing)]
    );
    assert_eq!(error.problems()[0].to_string(), "span: min is above max");
    assert_has(only_problem(with_env::<Span>(&[("MIN", "4"), ("MAX", "x")])), "max: expected");
}

#[cfg(unix)]
#[test]
fn resolve_reaches_the_items_of_a_default_list_whether_or_not_one_is_set() {
    #[derive(Settings)]
    struct Cache {
        #[settings(resolve)]
        folder: PathBuf,
        days: u8,
    }
    #[derive(Settings)]
    struct Config {
        #[settings(default = vec![Cache { folder: "~/.cache".into(), days: 7 }])]
        caches: Vec<Cache>,
    }
    let home = ("HOME", "/home/u");
    for pairs in [&[home][..], &[home, ("CACHES__0__DAYS", "7")]] {
        let cache = &clean(with_env::<Config>(pairs)).caches[0];
        assert_eq!((&cache.folder, cache.days), (&PathBuf::from("/home/u/.cache"), 7));
    }
}

#[test]
fn a_lists_transform_and_its_items_own_both_apply() {
    #[derive(Debug, PartialEq, Settings)]
    struct Tag(#[settings(trim)] String);
    #[derive(Settings)]
    struct Config {
        #[settings(lowercase)]
        main: Tag,
        #[settings(lowercase)]
        others: Vec<Tag>,
    }
    let config: Config = clean(with_env(&[("MAIN", " Blue "), ("OTHERS", r#"[" Blue "]"#)]));
    assert_eq!((config.main, config.others), (Tag("blue".into()), vec![Tag("blue".into())]));
}

#[test]
fn one_of_compares_values_and_not_how_they_print() {
    #[derive(Settings)]
    struct Config {
        // A `Url` prints with a final slash.
        #[settings(one_of = ["https://a.test"])]
        mirror: url::Url,
    }
    let loader = |text| with_env::<Config>(&[("MIRROR", text)]);
    assert_eq!(clean(loader("https://a.test")).mirror.as_str(), "https://a.test/");
    assert_eq!(outline(&failure(loader("https://b.test"))), [("mirror".into(), ProblemKind::Rule)]);
}

#[test]
fn a_sets_item_that_breaks_a_rule_is_named_by_its_own_line() {
    #[derive(Settings)]
    struct Config {
        #[settings(range = 1024..)]
        _ports: BTreeSet<u16>,
    }
    // The set's order is not the file's.
    let problem = only_problem(with_text::<Config>("a.yaml", "ports:\n- 9000\n- 8000\n- 22\n"));
    assert_has(&problem, "found 22");
    assert_has(&problem, "a.yaml:4");
}
