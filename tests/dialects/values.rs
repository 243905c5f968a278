//! Numbers, durations, sizes and YAML documents as Helm, .NET and Docker write them.

use std::time::Duration;

use settings_core::{ByteSize, Loader, Settings};

use crate::common::*;
use crate::{Db, Map, db, map, one, one_warning};

#[test]
fn yaml_with_empty_documents_and_tagged_merge_keys() {
    assert_eq!(clean(one!(u8, "c.yaml", "---\n# Source: x\n---\nv: 1\n---\n")).v, 1);
    assert_has(only_problem(one!(u8, "c.yaml", "---\n---\nv: 1\n---\nv: 2")), "a second document");
    let merged = "x-base: &a {port: 1}\nv:\n  !!merge <<: *a\n  host: h";
    assert_eq!(clean(one!(Db, "c.yaml", merged)).v, db("h", 1));
}

#[test]
fn a_whole_number_may_be_spelt_as_a_float() {
    for (text, number) in [
        ("1e+06", 1_000_000),
        ("5432.0", 5432),
        ("1.5E3", 1500),
        ("10e-1", 1),
        ("9.007199254740993e15", 9_007_199_254_740_993),
    ] {
        for (name, file) in [
            ("c.yaml", format!("v: {text}")),
            ("c.toml", format!("v = {text}")),
            (".env", format!("APP_V={text}")),
        ] {
            assert_eq!(clean(one!(u64, name, &file)).v, number);
            assert_eq!(clean(one!(ByteSize, name, &file)).v.as_u64(), number);
            assert_eq!(clean(one!(Duration, name, &file)).v, Duration::from_secs(number));
        }
    }
    assert_eq!(clean(one!(i8, "c.json", r#"{"v": -1.28e2}"#)).v, -128);
    for text in ["1.5", "1e-1", "1e400", "1e99999", "1.00000000000000000001", "e5", ".", "0x1.0"] {
        assert_has(
            only_problem(one!(u64, ".env", &format!("APP_V={text}"))),
            "expected an integer",
        );
    }
}

#[test]
fn strict_refuses_that_spelling_and_a_choice_keeps_it_a_float() {
    #[derive(Debug, Settings)]
    #[settings(strict)]
    #[allow(dead_code)]
    struct Strict {
        count: u32,
        size: ByteSize,
        pause: Duration,
    }
    let error = failure(with_text::<Strict>("c.yaml", "count: 1.0\nsize: 1e+06\npause: 1e+06"));
    assert_eq!(error.problems().len(), 3);

    #[derive(Debug, PartialEq, serde::Deserialize, Settings)]
    #[settings(serde)]
    #[serde(untagged)]
    enum Number {
        Whole(u32),
        Real(f64),
    }
    #[derive(Debug, serde::Deserialize)]
    struct Hidden {
        count: u32,
    }
    #[derive(Debug, serde::Deserialize)]
    struct Plain {
        v: Number,
        size: u32,
        #[serde(flatten)]
        hidden: Hidden,
    }
    assert_eq!(clean(one!(Number, ".env", "APP_V=1.0")).v, Number::Real(1.0));
    let loader = Loader::<Plain>::serde().env([("V", "1.0")]);
    let plain = clean(loader.text("c.yaml", "size: 1e+06\ncount: 2e+06"));
    assert_eq!(
        (plain.v, plain.size, plain.hidden.count),
        (Number::Real(1.0), 1_000_000, 2_000_000)
    );
}

#[test]
fn a_duration_as_a_clock_shows_it() {
    let read = |text| one!(Duration, "c.yaml", &format!("v: {text}"));
    for (text, millis) in [
        ("01:00:00", 3_600_000),
        ("0:01:30.5", 90_500),
        ("2.00:00:01", 172_801_000),
        ("1 day, 0:00:00", 86_400_000),
    ] {
        assert_eq!(clean(read(text)).v.as_millis(), millis);
    }
    assert_has(only_problem(read("01:30")), "1h 30m for hours and minutes, or 1m 30s");
    for text in ["00:60:00", "1:2:3", "1:00:00:00", "-1:00:00"] {
        assert_has(only_problem(read(text)), "expected a duration");
    }
}

#[test]
fn a_size_that_docker_reads_otherwise_gets_a_warning() {
    let (config, warning) = one_warning(one!(ByteSize, ".env", "APP_V=512m"));
    assert_eq!(config.v.as_u64(), 512_000_000);
    assert_has(warning, "Docker means 512Mi");
    assert_has(one_warning(one!(Vec<ByteSize>, "c.yaml", "v: [2g]")).1, "2Gi");
    for text in ["512MB", "512M", "512Mi", "0m"] {
        clean(one!(ByteSize, "c.yaml", &format!("v: {text}")));
    }
}

#[test]
fn a_null_over_a_maps_entry_gets_a_warning() {
    let lower = "v: {a: x, b: y}";
    let (config, warning) =
        one_warning(one!(Map<String>, "c.yaml", lower).text("d.yaml", "v: {a: null, c: null}"));
    assert_eq!(config.v, map(&[("a", "x"), ("b", "y")]));
    assert_has(warning, "merge = \"replace\"");
    let optional = one!(Map<Option<String>>, "c.yaml", lower).text("d.yaml", "v: {a: null}");
    assert_eq!(clean(optional).v["a"], None);
}
