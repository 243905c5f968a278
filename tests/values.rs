//! What each type takes.

mod common;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet, VecDeque};
use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU8;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use common::*;
use settings_core::{ByteSize, ProblemKind, Secret, Settings, Value};

#[derive(Debug, Settings)]
struct One<T> {
    v: T,
}

macro_rules! bounded {
    ($(fn $name:ident($($arg:ident),*) -> $out:ty $body:block)*) => {$(
        #[track_caller]
        fn $name<T>($($arg: &str),*) -> $out where One<T>: Settings $body
    )*};
}

bounded! {
    fn var(text) -> T { clean(with_env::<One<T>>(&[("V", text)])).v }
    fn bad_var(text) -> String { only_problem(with_env::<One<T>>(&[("V", text)])) }
    fn file(name, text) -> T { clean(with_text::<One<T>>(name, text)).v }
    fn bad_file(name, text) -> String { only_problem(with_text::<One<T>>(name, text)) }
}

#[test]
fn a_string_is_the_text_as_written() {
    assert_eq!(var::<String>(" 007 "), " 007 ");
    assert_eq!(var::<String>("[not json"), "[not json");
    for (name, text) in [
        ("a.toml", "v = 1.10"),
        ("a.yaml", "v: 1.10"),
        ("a.json", r#"{"v": 1.10}"#),
        ("a.ini", "v = 1.10"),
    ] {
        assert_eq!(file::<String>(name, text), "1.10");
    }
    assert_eq!(file::<String>("a.toml", "v = 1_000"), "1_000");
    assert_eq!(file::<String>("a.toml", "v = 2024-01-02 03:04:05Z"), "2024-01-02 03:04:05Z");
    assert_eq!(file::<String>("a.yaml", "v: no"), "no");
    assert_has(bad_file::<String>("a.toml", "v = [1]"), "expected text, found a list");
}

#[test]
fn a_bool_takes_twelve_words_in_any_case() {
    for text in ["true", "YES", "On", "y", "T", "1", " true "] {
        assert!(var::<bool>(text), "{text}");
    }
    for text in ["False", "no", "OFF", "N", "f", "0"] {
        assert!(!var::<bool>(text), "{text}");
    }
    for text in ["2", "enabled", "00", "tru"] {
        assert_has(bad_var::<bool>(text), "expected true or false");
    }
}

#[test]
fn integers_take_separators_and_radixes() {
    for (text, value) in [
        ("1_000", 1000),
        ("0xFF", 255),
        ("0o17", 15),
        ("0b101", 5),
        ("-0x10", -16),
        ("+7", 7),
        (" 8 ", 8),
        ("0750", 750),
    ] {
        assert_eq!(var::<i32>(text), value, "{text}");
    }
    assert_eq!(var::<i128>(&i128::MIN.to_string()), i128::MIN);
    assert_eq!(var::<u128>(&u128::MAX.to_string()), u128::MAX);
    for text in [
        "256",
        "-1",
        "1.5",
        "1e-2",
        "_1",
        "1_",
        "1__0",
        "0x",
        "--1",
        "1 2",
        "true",
        "٣",
        &"9".repeat(60),
    ] {
        assert_has(bad_var::<u8>(text), "expected an integer from 0 to 255");
    }
    assert_has(bad_var::<NonZeroU8>("0"), "from 1 to 255");
}

#[test]
fn a_leading_zero_in_yaml_is_ambiguous_only_where_it_matters() {
    assert_has(bad_file::<u32>("a.yaml", "v: 0750"), "write 0o750 for octal, or 750 for decimal");
    assert_has(bad_file::<f64>("a.yaml", "v: 010"), "ambiguous");
    assert_lacks(bad_file::<Secret<u32>>("a.yaml", "v: 0750"), "750");
    for (text, value) in
        [("v: 007", 7), ("v: 089", 89), ("v: 0", 0), ("v: 0o750", 0o750), ("v: '0750'", 750)]
    {
        assert_eq!(file::<u32>("a.yaml", text), value);
    }
}

#[test]
fn floats_refuse_overflow() {
    assert_eq!(var::<f64>("1_000.5"), 1000.5);
    assert_eq!(file::<f64>("a.toml", "v = 0x10"), 16.0);
    assert_eq!(file::<f32>("a.yaml", "v: -.inf"), f32::NEG_INFINITY);
    assert_has(bad_var::<f32>("1e39"), "expected a number");
    assert_has(bad_var::<f64>("1,5"), "expected a number");
}

#[test]
fn durations_take_units_iso_and_bare_seconds() {
    let cases = [
        ("250ms", 0.25),
        ("1h 30m", 5400.0),
        ("1h30m", 5400.0),
        ("PT5M", 300.0),
        ("P1DT1.5S", 86401.5),
        ("90", 90.0),
        ("0.5", 0.5),
        ("1.5h", 5400.0),
        ("30 S", 30.0),
        ("2 days", 172_800.0),
    ];
    for (text, seconds) in cases {
        assert_eq!(var::<Duration>(text), Duration::from_secs_f64(seconds), "{text}");
    }
    assert_eq!(file::<Duration>("a.toml", "v = 30"), Duration::from_secs(30));
    assert_has(bad_var::<Duration>("1M"), "`M` is ambiguous");
    for text in ["99999999999999999999s", "18446744073709551615s 1s", "P99999999999999999999W"] {
        assert_has(bad_var::<Duration>(text), "too long to hold");
    }
    for text in ["-1s", "1h 30", "s", "P", "PT", "P1Y", "P1M", "5 parsecs", "1e", "inf"] {
        assert_has(bad_var::<Duration>(text), "expected a duration");
    }
}

#[test]
fn sizes_tell_thousands_from_powers_of_two() {
    for (text, bytes) in [
        ("512", 512),
        ("10MB", 10_000_000),
        ("1 GiB", 1 << 30),
        ("1.5kb", 1500),
        ("256Mi", 256 << 20),
        ("0.1G", 100_000_000),
        ("7B", 7),
    ] {
        assert_eq!(var::<ByteSize>(text).as_u64(), bytes, "{text}");
        assert_eq!(ByteSize::new(bytes).to_string().parse(), Ok(ByteSize::new(bytes)));
    }
    assert_has(bad_var::<ByteSize>("16 EiB"), "too large to hold");
    for text in ["-1", "1.5", "MB", "10 XB", "1,000"] {
        assert_has(bad_var::<ByteSize>(text), "expected a size");
    }
}

#[test]
fn lists_are_separated_text_or_json() {
    assert_eq!(var::<Vec<u16>>("1, 2 ,3,"), [1, 2, 3]);
    assert_eq!(var::<Vec<String>>(r#"["a,b", "c"]"#), ["a,b", "c"]);
    assert_eq!(var::<Vec<String>>("a,,b"), ["a", "", "b"]);
    assert_eq!(var::<VecDeque<Vec<u8>>>("[[1], [2, 3]]"), [vec![1], vec![2, 3]]);
    assert_eq!(var::<BTreeSet<u8>>("2,1,2"), BTreeSet::from([1, 2]));
    assert_eq!(var::<HashSet<char>>("a"), HashSet::from(['a']));
    assert_eq!(file::<Vec<u16>>("a.toml", "v = 80"), [80]);
    assert_eq!(var::<Vec<SocketAddr>>("[::1]:80, 10.0.0.1:81").len(), 2);
    for text in ["[a, b]", "[1, 2", "['a']", "[1] x"] {
        assert_has(bad_var::<Vec<String>>(text), "invalid JSON");
    }
}

#[test]
fn each_wrong_item_of_a_list_is_reported() {
    let error = failure(with_env::<One<Vec<u8>>>(&[("V", "1,x,3,300")]));
    assert_eq!(
        outline(&error),
        [("v[1]".into(), ProblemKind::Invalid), ("v[3]".into(), ProblemKind::Invalid)]
    );
}

#[test]
fn a_separator_replaces_the_comma() {
    #[derive(Settings)]
    struct Config {
        #[settings(separator = ";")]
        a: Vec<String>,
        #[settings(separator = " ")]
        b: BTreeMap<String, u8>,
    }
    let config: Config = clean(with_env(&[("A", "x,y; z"), ("B", "p=1   q=2")]));
    assert_eq!(config.a, ["x,y", "z"]);
    assert_eq!(config.b, BTreeMap::from([("p".into(), 1), ("q".into(), 2)]));
}

#[test]
fn maps_are_pairs_or_json() {
    let expected =
        HashMap::from([("A".to_owned(), "x=y".to_owned()), ("b.c".to_owned(), String::new())]);
    assert_eq!(var::<HashMap<String, String>>("A = x=y, b.c="), expected);
    assert_eq!(var::<HashMap<String, String>>(r#"{"A": "x=y", "b.c": ""}"#), expected);
    assert_eq!(
        var::<BTreeMap<u16, bool>>("80=no,443=yes"),
        BTreeMap::from([(80, false), (443, true)])
    );
    assert_has(bad_var::<BTreeMap<String, u8>>("a=1,b"), "item 2 is not a pair");
    assert_has(bad_var::<BTreeMap<String, u8>>("a=1,a=2"), "the key of an earlier one");
    assert_has(bad_var::<BTreeMap<u8, u8>>("x=1"), "as a key, expected an integer");
    assert_has(bad_var::<BTreeMap<u8, u8>>("1=1,01=2"), "the same key as another");
}

#[derive(Debug, PartialEq, Settings)]
enum Mode {
    ReadOnly,
    #[settings(alias = "rw")]
    ReadWrite,
    #[settings(rename = "off")]
    Disabled,
}

#[test]
fn a_unit_enum_takes_any_spelling_and_lists_its_variants() {
    for text in ["read_only", "ReadOnly", "READ-ONLY", " readonly "] {
        assert_eq!(var::<Mode>(text), Mode::ReadOnly);
    }
    assert_eq!(var::<Vec<Mode>>("RW, off"), [Mode::ReadWrite, Mode::Disabled]);
    assert_has(bad_var::<Mode>("ro"), "expected one of read_only, read_write, off, found \"ro\"");
}

#[test]
fn pointers_paths_and_addresses_are_known() {
    assert_eq!(*var::<Arc<Box<u8>>>("4"), Box::new(4));
    assert_eq!(&*var::<Arc<str>>("x"), "x");
    assert_eq!(var::<PathBuf>(" /a b "), PathBuf::from("/a b"));
    assert_eq!(var::<IpAddr>(" ::1 "), "::1".parse::<IpAddr>().unwrap());
    assert_has(bad_var::<SocketAddr>("localhost:80"), "expected an IP address and a port");
}

#[test]
fn an_empty_variable_depends_on_the_type() {
    assert_eq!(var::<String>(""), "");
    assert_eq!(var::<Option<String>>(""), None);
    assert!(var::<Vec<u8>>("").is_empty());
    assert!(var::<BTreeMap<String, u8>>("").is_empty());
    assert_has(bad_var::<u8>(""), "v: missing");

    let over_file = |text| with_env::<One<Option<u8>>>(&[("V", text)]).text("a.toml", "v = 1");
    assert_eq!(clean(over_file("")).v, None);
    assert_eq!(clean(with_env::<One<u8>>(&[("V", " ")]).text("a.toml", "v = 1")).v, 1);
    let map = with_env::<One<BTreeMap<String, u8>>>(&[("V", "")]).text("a.toml", "v.a = 1");
    assert!(clean(map).v.is_empty());
}

#[test]
fn ignore_empty_makes_every_empty_variable_unset() {
    #[derive(Settings)]
    #[settings(ignore_empty)]
    struct Config {
        a: String,
        b: Option<u8>,
        c: Vec<u8>,
        #[settings(default = "")]
        d: String,
    }
    let loader = with_env::<Config>(&[("A", ""), ("B", ""), ("C", "")]);
    let config = clean(loader.text("a.toml", "a = 'x'\nb = 1\nc = [2]"));
    assert_eq!((&*config.a, config.b, config.c, &*config.d), ("x", Some(1), vec![2], ""));
}

#[test]
fn a_null_clears_an_option_and_is_otherwise_unset() {
    #[derive(Settings)]
    #[settings(none = "null")]
    struct Config {
        #[settings(default = 1)]
        a: Option<u8>,
        #[settings(default = 2)]
        b: u8,
    }
    for loader in
        [with_text::<Config>("a.yaml", "a: ~\nb:"), with_env(&[("A", "null"), ("B", "null")])]
    {
        let config = clean(loader);
        assert_eq!((config.a, config.b), (None, 2));
    }
    assert_eq!(var::<Option<String>>("null").as_deref(), Some("null"));
    assert_has(bad_file::<Vec<u8>>("a.yaml", "v: [1, null]"), "v[1]: missing\n  at a.yaml:1:8");
}

#[test]
fn strict_refuses_quoted_numbers_in_files_only() {
    #[derive(Settings)]
    #[settings(strict)]
    struct Config {
        port: u16,
    }
    assert_eq!(file::<u16>("a.toml", "v = '80'"), 80);
    assert_has(only_problem(with_text::<Config>("a.toml", "port = '80'")), "remove the quotes");
    assert_eq!(clean(with_text::<Config>(".env", "PORT='80'")).port, 80);
}

#[test]
fn a_value_field_takes_anything_and_guesses_nothing() {
    assert_eq!(var::<Value>("007").as_str(), Some("007"));
    assert_eq!(var::<Value>("[oops").as_str(), Some("[oops"));
    let loader = with_env::<One<Value>>(&[("V__B__C", "2"), ("V__LIST__1", "y")]);
    let value = clean(loader.text("a.yaml", "v: {a: 1.10, list: [x], n: null}")).v;
    assert_eq!(
        serde_json::to_value(&value).unwrap(),
        serde_json::json!({"a": 1.1, "list": ["x", "y"], "n": null, "b": {"c": "2"}})
    );
    assert_eq!(value.get("a").unwrap().as_str(), Some("1.10"));
    assert_eq!(var::<Value>(r#"{"a": true}"#).get("a").unwrap().as_bool(), Some(true));
}

#[cfg(unix)]
#[test]
fn variables_that_are_not_unicode_are_problems_only_where_used() {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    let pairs = |name: &'static [u8], value: &'static [u8]| {
        [(OsStr::from_bytes(name), OsStr::from_bytes(value))]
    };
    assert_eq!(
        only_problem(One::<String>::loader().env(pairs(b"V", b"\xFF"))),
        "v: the value is not valid Unicode; set it as UTF-8\n  at environment variable V"
    );
    assert_eq!(clean(One::<Option<u8>>::loader().env(pairs(b"OTHER\xFF", b"\xFF"))).v, None);
    let (_, warnings) =
        warned(One::<Option<u8>>::loader().prefix("APP").env(pairs(b"APP_\xFF", b"1")));
    assert_has(&warnings[0], "is not a setting");
}

#[test]
fn ignore_empty_does_not_cover_flags() {
    #[derive(Settings)]
    #[settings(ignore_empty)]
    struct Config {
        #[settings(default = [1])]
        list: Vec<u8>,
    }
    assert!(clean(with_env::<Config>(&[]).args(["--list="])).list.is_empty());
}

#[test]
fn a_variant_named_by_signs_takes_only_those_signs() {
    #[derive(Debug, PartialEq, Settings)]
    enum Step {
        #[settings(rename = "+")]
        Add,
        #[settings(rename = "*")]
        Multiply,
        #[settings(rename = "**")]
        Raise,
    }
    let loader = |text| with_env::<One<Step>>(&[("V", text)]);
    assert_eq!(clean(loader("**")).v, Step::Raise);
    for text in ["/", "%%"] {
        assert_has(only_problem(loader(text)), "expected one of");
    }
}

#[test]
fn a_char_may_be_a_tab() {
    #[derive(Settings)]
    struct Config {
        #[settings(default = ';')]
        between: char,
    }
    assert_eq!(clean(with_env::<Config>(&[("BETWEEN", "\t")])).between, '\t');
}
