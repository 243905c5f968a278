//! INI as Python, MySQL, PHP, git and systemd have it.

use settings_core::source::File;
use settings_core::{Secret, Settings, Value};

use crate::common::*;
use crate::{Db, Map, db, map, one, one_warning, printed};

#[test]
fn indented_lines_continue_a_value() {
    let secret = clean(one!(Secret<String>, "c.ini", "v =\n    c2VjcmV0LXZhbHVl==")).v;
    assert_eq!(secret.expose(), "c2VjcmV0LXZhbHVl==");
    for (text, value) in [
        ("v = one\n  two ; note\n  # note\n\n  three\n\n", "one\ntwo\n\nthree"),
        ("v =\n  A=1\n  B = 2", "A=1\nB = 2"),
        ("v = run \\\n--fast \\\n  --now", "run --fast --now"),
        ("v = C:\\dir\\\n", "C:\\dir\\"),
    ] {
        assert_eq!(clean(one!(String, "c.ini", text)).v, value, "{text}");
    }
    let mirrors = "[v]\nmirrors = https://a.test,\n  https://b.test?x=1\n  other = 1";
    assert_eq!(
        clean(one!(Map<String>, "c.ini", mirrors)).v,
        map(&[("mirrors", "https://a.test,\nhttps://b.test?x=1"), ("other", "1")])
    );
}

#[test]
fn an_indented_key_that_names_a_setting_stays_a_key() {
    assert_eq!(clean(one!(Db, "c.ini", "[v]\nhost = h\n    port = 1")).v, db("h", 1));
    assert_eq!(clean(one!(Db, "c.ini", "[v]\nhost =\n    port=1")).v, db("", 1));
    let keys = clean(one!(Map<String>, "c.ini", "[v]\na =\n  b = 2\n    c:3\n    d=")).v;
    assert_eq!(keys, map(&[("a", ""), ("b", "2"), ("c", "3"), ("d", "")]));
    let (config, warning) = one_warning(one!(Db, "c.ini", "[v]\nhost = h\n  prot = 1"));
    assert_eq!(config.v, db("h", 5432));
    assert_has(warning, "did you mean v.port?");
}

#[test]
fn lines_and_repeated_keys_are_the_items_of_a_list() {
    for (text, items) in [
        ("v =\n  alpha\n\n  beta", &["alpha", "beta"][..]),
        ("v = alpha, beta,\n  gamma", &["alpha", "beta", "gamma"]),
        ("v =\n  alpha, beta", &["alpha", "beta"]),
        ("v =\n  a>=1,<2\n  b", &["a>=1,<2", "b"]),
        ("v = [\n  \"a\",\n  \"b\"\n  ]", &["a", "b"]),
        ("v =\n  [\"a\"]", &["a"]),
        ("v[] = a\nv[] = b", &["a", "b"]),
        ("v[1] = b\nv[0] = a", &["a", "b"]),
        ("v = a\nv = b\nv = c", &["a", "b", "c"]),
        ("v = a\nv = b\nv =\nv = c", &["c"]),
    ] {
        assert_eq!(clean(one!(Vec<String>, "c.ini", text)).v, items, "{text}");
    }
    let pairs = map(&[("A", "1"), ("B", "2,3")]);
    assert_eq!(clean(one!(Map<String>, "c.ini", "v =\n  A=1\n  B = 2,3")).v, pairs);
    assert_eq!(clean(one!(Map<String>, "c.ini", "v[A] = 1\nv[B] = 2,3")).v, pairs);
    assert_has(only_problem(one!(Vec<u8>, "c.ini", "v = 1\nv = x")), "at c.ini:2:5");
    assert_eq!(one_warning(one!(String, "c.ini", "v = a\nv = b")).0.v, "b");
    assert_eq!(clean(one!(Map<String>, "c.ini", "[v]\na[] = 1")).v, map(&[("a[]", "1")]));
}

#[test]
fn a_key_alone_is_a_switch() {
    #[derive(Debug, PartialEq, Settings)]
    struct Server {
        #[settings(default)]
        skip_name_resolve: bool,
        user: Option<String>,
    }
    assert!(clean(one!(bool, "c.ini", "v")).v);
    for text in ["[v]\nskip-name-resolve # note", "[v]\nuser = u\n  skip-name-resolve"] {
        assert!(clean(one!(Server, "c.ini", text)).v.skip_name_resolve);
    }
    assert_has(only_problem(one!(Server, "c.ini", "[v]\nuser")), "has no `=`");
    assert_has(one_warning(one!(Server, "c.ini", "[v]\nquick")).1, "v.quick is not a setting");
    assert_has(one_warning(one!(Server, "c.ini", "!includedir /etc/x")).1, "is not followed");
}

#[test]
fn the_rest_of_a_secret_is_not_shown_as_a_key() {
    #[derive(Debug, Settings)]
    #[allow(dead_code)]
    struct Login {
        key: Secret<String>,
    }
    for rest in
        ["hunter2", "hunter2=", "hunter2==", "  hunter2 = x", "a\nhunter2\nhunter2", "x/hunter2=y"]
    {
        let text = format!("[v]\nkey = first\n{rest}");
        let shown = printed(one!(Login, "c.ini", &text));
        assert_has(&shown, "is not a setting");
        assert_lacks(shown, "hunter2");
    }
    assert_lacks(printed(with_text::<Value>("c.ini", "[v]\npassword = a\nhunter2")), "hunter2");
    assert_has(printed(one!(Login, "c.ini", "[v]\nkey = a\nprot = 1")), "v.prot");
    assert_has(printed(one!(Map<String>, "c.ini", "[v]\ntoken=a\nproxy=")), "v.proxy");
}

#[test]
fn the_default_section_fills_the_others_and_the_top() {
    #[derive(Debug, Settings)]
    #[settings(profiles = ["prod"])]
    struct Config {
        port: u16,
        first: Db,
        second: Db,
        absent: Option<Db>,
        named: Map<Db>,
        labels: Map<String>,
        weights: Map<u8>,
    }
    let text = "[DEFAULT]\nport = 6000\n[first]\nhost = h\n[second]\nPORT = 1\n[named.a]\n\
        [labels]\n[weights]\nw = 1\n[profile.prod.second]\nhost = p";
    let config = clean(with_text::<Config>("c.ini", text).profile("prod"));
    assert_eq!((config.port, config.first, config.second), (6000, db("h", 6000), db("p", 1)));
    assert_eq!((config.absent, config.named.len()), (None, 1));
    assert_eq!(config.named["a"], db("localhost", 6000));
    assert_eq!((config.labels, config.weights.len()), (map(&[("port", "6000")]), 1));

    let text = "[DEFAULT]\nport = 6000\nprot = 1\n[v]\nhost = h";
    let (config, warning) = one_warning(one!(Db, "c.ini", text));
    assert_eq!(config.v, db("h", 6000));
    assert_has(warning, "DEFAULT.prot is not a setting");
    let part = File::embedded("c.ini", "[DEFAULT]\nport = 2\n[app]\nhost = h").root("app");
    assert_eq!(clean(with_env::<Db>(&[]).source(part)), db("h", 2));
}

#[test]
fn the_default_section_is_ordinary_where_it_is_a_setting() {
    #[derive(Debug, Settings)]
    struct Config {
        default: Db,
        other: Db,
    }
    let text = "[DEFAULT]\nport = 1\n[other]\nhost = h";
    let config = clean(with_text::<Config>("c.ini", text));
    assert_eq!((config.default.port, config.other.port), (1, 5432));
    assert!(clean(with_text::<Value>("c.ini", text)).get("DEFAULT").is_some());
}

#[test]
fn a_default_that_is_a_secret_in_one_section_is_masked_in_all() {
    #[derive(Debug, Settings)]
    #[allow(dead_code)]
    struct Config {
        k: Secret<String>,
        labels: Map<String>,
    }
    assert_lacks(
        printed(with_text::<Config>("c.ini", "k = own\n[DEFAULT]\nk = hunter2\n[labels]")),
        "hunter2",
    );
}

#[test]
fn an_included_file_is_read_for_the_place_that_includes_it() {
    let dir = folder(&[("c.toml", "v.'$include' = 'l.ini'"), ("l.ini", "a = 1\na = 2")]);
    let config = clean(one!(Map<Vec<u8>>, "e.toml", "").file(dir.path().join("c.toml")));
    assert_eq!(config.v["a"], [1, 2]);
}

#[test]
fn lines_and_switches_reach_a_type_that_reads_them_later() {
    #[derive(Debug, serde::Deserialize, Settings)]
    struct Inner {
        tags: Vec<String>,
        quick: Option<bool>,
        password: Option<String>,
    }
    #[derive(Debug, serde::Deserialize)]
    struct Outer {
        #[serde(flatten)]
        inner: Inner,
    }
    let section = |text| with_text::<Value>("c.ini", text).tree().unwrap().section::<Inner>("v");
    let text = "[v]\ntags =\n a\n b\nquick";
    for inner in [section(text).unwrap(), clean(one!(Outer, "c.ini", text)).v.inner] {
        assert_eq!(
            (inner.tags, inner.quick, inner.password),
            (vec!["a".into(), "b".into()], Some(true), None)
        );
    }
    let text = "[v]\ntags = a\npassword";
    assert_has(section(text).unwrap_err(), "has no `=`");
    assert_has(failure(one!(Outer, "c.ini", text)), "v.password");
    assert_lacks(printed(one!(Outer, "c.ini", "[v]\ntags = a\npassword=a\n hunter2=x")), "hunter2");
}

#[test]
fn a_block_with_a_line_that_is_no_key_is_one_value() {
    let query = clean(one!(Map<String>, "c.ini", "[v]\nq =\n  SELECT a\n  WHERE a = 1")).v;
    assert_eq!(query, map(&[("q", "SELECT a\nWHERE a = 1")]));
    let text = "[v]\nenv =\n  A = 1\n  {[base]env}\nb = x \\\n/p=2";
    let entries = [("env", "A = 1\n{[base]env}"), ("b", "x \\"), ("/p", "2")];
    assert_eq!(clean(one!(Map<String>, "c.ini", text)).v, map(&entries));
    assert_eq!(
        one_warning(one!(Db, "c.ini", "[v]\nhost =\n  [other]\n  port = 9")).0.v,
        db("", 5432)
    );
}

#[test]
fn the_default_section_is_checked_against_the_file_and_the_limits() {
    #[derive(Debug, Settings)]
    #[allow(dead_code)]
    struct Config {
        db: Db,
        labels: Option<Map<String>>,
    }
    assert_has(
        one_warning(with_text::<Config>("c.ini", "[DEFAULT]\nprot = 1\n[db]")).1,
        "DEFAULT.prot",
    );
    let limits = settings_core::Limits::default().expanded_bytes(20);
    let long = with_text::<Config>("c.ini", "[DEFAULT]\nhost = 0123456789\n[db]").limits(limits);
    assert_eq!(outline(&failure(long))[0].1, settings_core::ProblemKind::Limit);
}

#[test]
fn a_colon_after_a_fields_name_is_its_sign() {
    let secret = clean(one!(Secret<String>, "c.ini", "v:aHVudGVyMg==")).v;
    assert_eq!(secret.expose(), "aHVudGVyMg==");
    assert_eq!(clean(one!(Db, "c.ini", "[v]\nport:1\n  host:a=b")).v, db("a=b", 1));
    assert_eq!(clean(one!(Map<String>, "c.ini", "[v]\na:b=c")).v, map(&[("a:b", "c")]));
    assert_lacks(printed(one!(Secret<String>, "c.ini", "v hunter2=x")), "hunter2");
    assert_lacks(printed(one!(Map<String>, "c.ini", "[v]\npassword:hunter2==")), "hunter2");
}

#[test]
fn a_key_of_the_default_section_is_no_variant() {
    #[derive(Debug, PartialEq, Settings)]
    enum Listener {
        Tcp(Db),
    }
    let listener = clean(one!(Listener, "c.ini", "[DEFAULT]\nport = 5\n[v]\n[v.tcp]")).v;
    assert_eq!(listener, Listener::Tcp(db("localhost", 5)));
}

#[test]
fn an_item_is_added_to_the_items_before_it() {
    for (text, items) in [
        ("v=\n  a\n\n  b\nv[]=c", &["a", "b", "c"][..]),
        ("v=a\n  b\nv[]=c\nv=d", &["a", "b", "c", "d"]),
        ("v=[\"a\",\"b\"]\nv[]=c", &["a", "b", "c"]),
        ("v=[]\nv[]=c", &["c"]),
        ("v=\nv[]=c", &["c"]),
        ("v=[::1]:80\nv[]=c", &["[::1]:80", "c"]),
        ("v=a:80\nv=[::2]:80\nv=c:80", &["a:80", "[::2]:80", "c:80"]),
        ("v=[::1]\nv=[a-z]+", &["[::1]", "[a-z]+"]),
    ] {
        assert_eq!(clean(one!(Vec<String>, "c.ini", text)).v, items, "{text}");
    }
    for text in ["v=a,b\nv[]=c", "v=a,\n  b\nv[]=c", "v=[a]\nv[]=c"] {
        assert_has(one_warning(one!(Vec<String>, "c.ini", text)).1, "counts as one item");
    }
    assert_eq!(one_warning(one!(Vec<String>, "c.ini", "v=a\nv=[\"b\"]")).0.v, ["b"]);
}
