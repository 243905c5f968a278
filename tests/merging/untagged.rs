//! Untagged enums under defaults, layers and references.

use std::collections::BTreeMap;

use settings_core::{Loader, Secret, Settings};

use crate::common::*;

#[derive(Clone, Debug, PartialEq, Settings)]
#[settings(untagged)]
enum Store {
    Bucket { bucket: String },
    Local { path: String },
}

#[derive(Debug, Settings)]
#[settings(prefix = "APP", interpolate)]
struct One<T: Settings> {
    x: T,
    y: Option<String>,
}

fn one<T: Settings>(files: &[&str], variables: &[(&str, &str)]) -> (T, Vec<String>) {
    let loader = with_env::<One<T>>(variables);
    let (one, warnings) = warned(files.iter().fold(loader, |it, text| it.text("c.toml", *text)));
    assert!(one.y.is_none_or(|it| !it.is_empty()));
    (one.x, warnings)
}

#[test]
fn what_is_set_beats_the_variant_of_the_default() {
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(default = Store::Local { path: "/tmp".into() })]
        store: Store,
    }
    let bucket = Store::Bucket { bucket: "b".into() };
    assert_eq!(clean(with_text::<Config>("c.toml", "store.bucket = 'b'")).store, bucket);
    assert_eq!(clean(with_env::<Config>(&[("STORE__BUCKET", "b")])).store, bucket);
    let (config, warnings) = warned(with_text::<Config>("c.toml", "store.pth = 'p'"));
    assert_eq!((config.store, warnings.len()), (Store::Local { path: "/tmp".into() }, 1));
}

#[test]
fn a_higher_layer_beats_the_order_of_the_variants() {
    let (bucket, local) = (Store::Bucket { bucket: "b".into() }, Store::Local { path: "p".into() });
    let (in_bucket, in_folder) = ("x.bucket = 'b'", "x.path = 'p'");
    assert_eq!(one::<Store>(&[in_bucket, in_folder], &[]).0, local);
    assert_eq!(one::<Store>(&[in_folder, in_bucket], &[]).0, bucket);
    assert_eq!(one::<Store>(&[in_bucket], &[("APP_X__PATH", "p")]).0, local);
    assert_eq!(one::<Store>(&[in_bucket], &[("APP_X__PATH", "")]).0, bucket);
    assert_eq!(one::<Store>(&[in_bucket, in_folder], &[("APP_X__BUCKET", "")]).0, local);
    assert_eq!(one::<Store>(&[in_bucket, "x.pth = 'p'"], &[]).0, bucket);
    assert_eq!(one::<Store>(&["x = { path = 'p', bucket = 'b' }"], &[]).0, bucket);
}

#[test]
fn the_variable_of_a_variant_does_not_choose_it() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Login {
        Key {
            #[settings(env = "API_KEY")]
            key: String,
            region: Option<String>,
        },
        User {
            user: String,
        },
    }
    let login = |file| one::<Login>(&[file], &[("API_KEY", "1")]).0;
    assert_eq!(login("x.user = 'a'"), Login::User { user: "a".into() });
    assert_eq!(login("x.region = 'r'"), Login::Key { key: "1".into(), region: Some("r".into()) });
}

#[test]
fn a_list_or_a_map_merges_as_it_would_outside_the_enum() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Some {
        One(u32),
        List(Vec<u32>),
        Map(BTreeMap<String, u32>),
    }
    let some = |files, variables| one::<Some>(files, variables).0;
    let map =
        |pairs: &[(&str, u32)]| Some::Map(pairs.iter().map(|it| (it.0.to_owned(), it.1)).collect());
    assert_eq!(some(&[], &[("APP_X", "1,2"), ("APP_X__0", "9")]), Some::List(vec![9, 2]));
    assert_eq!(some(&[], &[("APP_X", "c=2"), ("APP_X__D", "3")]), map(&[("c", 2), ("d", 3)]));
    assert_eq!(some(&["x.b = 1"], &[("APP_X", "c=2")]), map(&[("b", 1), ("c", 2)]));
    assert_eq!(some(&["x = 'c=2'"], &[("APP_X__D", "3")]), map(&[("c", 2), ("d", 3)]));
    assert_eq!(some(&["x = [1]"], &[("APP_X", "c=2")]), map(&[("c", 2)]));
    assert_eq!(some(&["x = 4"], &[("APP_X__D", "3")]), map(&[("d", 3)]));
    assert_eq!(some(&["x.b = 1"], &[("APP_X", "4")]), Some::One(4));

    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Hosts {
        Count(u32),
        Names(#[settings(merge = "append")] Vec<String>),
        Table { name: String },
    }
    let hosts = |files| one::<Hosts>(files, &[]).0;
    assert_eq!(hosts(&["x = ['a']", "x = ['b']"]), Hosts::Names(vec!["a".into(), "b".into()]));
    assert_eq!(hosts(&["x.name = 'a'", "x = ['b']"]), Hosts::Names(vec!["b".into()]));
    assert_eq!(hosts(&["x = ['a']", "x = 2"]), Hosts::Count(2));
    assert_eq!(hosts(&["x = ['a']", "x.name = 'b'"]), Hosts::Table { name: "b".into() });
}

#[test]
fn the_result_of_a_reference_chooses_the_variant() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Inner {
        Count { v: u32 },
        Name { v: String },
    }
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Outer {
        Nested { inner: Inner },
        Other { inner: BTreeMap<String, String> },
    }
    let name = || Inner::Name { v: "abc".into() };
    assert_eq!(one::<Inner>(&["x.v = '${this.y}'\ny = 'abc'"], &[]).0, name());
    assert_eq!(one::<Inner>(&["x.v = '${this.y}'"], &[("APP_Y", "4")]).0, Inner::Count { v: 4 });
    let nested = one::<Outer>(&["x.inner.v = '${this.y}'\ny = 'abc'"], &[]).0;
    assert_eq!(nested, Outer::Nested { inner: name() });
}

#[test]
fn a_copy_of_a_typed_default_is_not_read_again() {
    #[derive(Clone, Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Mask {
        Bits(#[settings(parse_with = |text| u32::from_str_radix(text, 16))] u32),
        Name(String),
    }
    #[derive(Debug, Settings)]
    #[settings(interpolate)]
    struct Config {
        #[settings(default = Mask::Bits(0x20))]
        x: Mask,
        y: Mask,
        #[settings(default = Mask::Name("20".into()))]
        name: Mask,
        z: Mask,
    }
    let config = clean(with_text::<Config>("c.toml", "y = '${this.x}'\nz = '${this.name}'"));
    assert_eq!((config.x, config.y), (Mask::Bits(0x20), Mask::Bits(0x20)));
    assert_eq!(config.z, config.name);
}

#[test]
fn it_can_be_the_key_of_a_map() {
    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Settings)]
    #[settings(untagged)]
    enum Port {
        Number(u16),
        Name(String),
    }
    #[derive(Debug, Settings)]
    struct Ports(BTreeMap<Port, u8>);
    let (Ports(map), _) = one::<Ports>(&["x = { 80 = 1, ssh = 2 }"], &[("APP_X__80", "3")]);
    assert_eq!(map, BTreeMap::from([(Port::Number(80), 3), (Port::Name("ssh".into()), 2)]));
}

#[test]
fn what_an_earlier_variant_or_a_lower_layer_has_as_a_secret_stays_masked() {
    #[derive(Debug, Settings)]
    #[settings(untagged)]
    #[allow(dead_code)]
    enum Login {
        Key { k: Secret<String>, port: u32 },
        Other(BTreeMap<String, String>),
    }
    for file in ["x.k = 'hunter2xyz'", "x = { k = 'hunter2xyz', port = '1' }"] {
        let (_, report) = with_text::<One<Login>>("c.toml", file).load_with_report().unwrap();
        assert_lacks(format!("{report}{report:?}"), "hunter2xyz");
    }
}

/// TOML files, lowest first, under variables.
fn layers<T: Settings>(files: &[&str], variables: &[(&str, &str)]) -> Loader<T> {
    files.iter().fold(with_env(variables), |it, text| it.text("c.toml", *text))
}

fn quiet<T: Settings>(files: &[&str], variables: &[(&str, &str)]) -> T {
    clean(layers::<One<T>>(files, variables)).x
}

fn texts(all: &[&str]) -> Vec<String> {
    all.iter().map(|it| (*it).to_owned()).collect()
}

#[derive(Debug, PartialEq, Settings)]
#[settings(untagged)]
enum Auth {
    Full { user: String, password: Secret<String> },
    Basic { user: String },
}

#[test]
fn an_unreadable_secret_is_the_error_that_a_struct_gives() {
    #[derive(Debug, Settings)]
    #[allow(dead_code)]
    struct Full {
        user: String,
        password: Secret<String>,
    }
    let dir = folder(&[("key", "k")]);
    let [missing, key] = ["missing", "key"].map(|it| dir.path().join(it).display().to_string());
    for (file, variables) in [
        ("x.user = 'u'", &[("APP_X__PASSWORD_FILE", &*missing)][..]),
        ("x.user = 'u'", &[("APP_X__PASSWORD_FILE", &key), ("APP_X__PASSWORD", "p")]),
        ("x = { user = 'u', password = 'enc:age:abc' }", &[]),
        ("x = { user = '${this.y}', password = 'enc:age:abc' }\ny = 'u'", &[]),
    ] {
        assert_eq!(
            only_problem(layers::<One<Auth>>(&[file], variables)),
            only_problem(layers::<One<Full>>(&[file], variables))
        );
    }
}

#[test]
fn the_next_layer_down_settles_a_tie() {
    #[derive(Clone, Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Store {
        S3 {
            bucket: String,
            #[settings(default = 5)]
            timeout: u8,
        },
        Local {
            path: String,
            #[settings(default = 5)]
            timeout: u8,
        },
    }
    #[derive(Debug, Settings)]
    #[settings(prefix = "APP")]
    struct Config {
        #[settings(default = Store::Local { path: "/tmp".into(), timeout: 1 })]
        x: Store,
    }
    let store = |files| warned(layers::<Config>(files, &[("APP_X__TIMEOUT", "9")])).0.x;
    let local = |path: &str| Store::Local { path: path.into(), timeout: 9 };
    assert_eq!(store(&["x.bucket = 'b'"]), Store::S3 { bucket: "b".into(), timeout: 9 });
    assert_eq!(store(&["x.bucket = 'b'", "x.path = 'p'"]), local("p"));
    assert_eq!(store(&[]), local("/tmp"));
}

#[test]
fn keys_count_before_the_types_of_their_values() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Tls {
        Plain { ca: String },
        Mutual { ca: String, cert: String, port: u16 },
    }
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Outer {
        Off(bool),
        On { auth: Auth },
    }
    let full = || Auth::Full { user: "u".into(), password: "123456".into() };
    assert_eq!(quiet::<Auth>(&["x = { user = 'u', password = 123456 }"], &[]), full());
    let nested = quiet::<Outer>(&["x.auth = { user = 'u', password = 123456 }"], &[]);
    assert_eq!(nested, Outer::On { auth: full() });
    assert_eq!(
        quiet::<Tls>(&["x = { ca = 'a', cert = 'c', port = '443' }"], &[]),
        Tls::Mutual { ca: "a".into(), cert: "c".into(), port: 443 }
    );
}

#[test]
fn an_empty_value_or_a_null_turns_no_variant_on() {
    macro_rules! check {
        ($($dialect:ident)?) => {{
            #[derive(Debug, PartialEq, serde::Deserialize, Settings)]
            #[settings(untagged $(, $dialect)?)]
            #[serde(untagged)]
            enum Tls {
                On(bool),
                Files { cert: Option<String> },
            }
            let (off, empty) = (Tls::On(false), &[("APP_X__CERT", "")]);
            assert_eq!(quiet::<Tls>(&["x = false"], empty), off);
            assert_eq!(quiet::<Tls>(&["x = false", "x.cert = '${C:-}'"], &[]), off);
            assert_eq!(quiet::<Tls>(&["x = false", "x.cert = '${this.y:-}'"], &[]), off);
            let null = layers::<One<Tls>>(&["x = false"], &[]).text("c.yaml", "x: {cert: null}");
            assert_eq!(clean(null).x, off);
            assert_eq!(quiet::<Tls>(&["x.cert = 'c'"], empty), Tls::Files { cert: None });
            let alone = with_text::<One<Tls>>("c.yaml", "x: {cert: null}");
            assert_eq!(clean(alone).x, Tls::Files { cert: None });

            #[derive(Debug, Settings)]
            struct Holders {
                option: Option<Tls>,
                map: BTreeMap<String, Tls>,
            }
            let empty = [("OPTION__CERT", ""), ("MAP__A__CERT", "")];
            let Holders { option, map } = clean(layers(&["map.a = false"], &empty));
            assert_eq!((option, &map["a"]), (None, &off));
        }};
    }
    check!(serde);
    check!();
    let basic = quiet::<Auth>(&["x.user = 'u'"], &[("APP_X__PASSWORD", "")]);
    assert_eq!(basic, Auth::Basic { user: "u".into() });
}

#[test]
fn a_position_goes_to_the_variant_that_reads_the_lower_layer() {
    macro_rules! check {
        ($($dialect:ident)?; $($variants:tt)*) => {{
            #[derive(Debug, PartialEq, serde::Deserialize, Settings)]
            #[settings(untagged $(, $dialect)?)]
            #[serde(untagged)]
            enum Some { One(String), $($variants)* }
            let list = |all| Some::List(texts(all));
            assert_eq!(quiet::<Some>(&["x = ['a', 'b']"], &[("APP_X__1", "z")]), list(&["a", "z"]));
            let with_blank = [("APP_X__1", "z"), ("APP_X__K", "")];
            assert_eq!(quiet::<Some>(&["x = ['a', 'b']"], &with_blank), list(&["a", "z"]));
            assert_eq!(quiet::<Some>(&[], &[("APP_X", "a,b"), ("APP_X__0", "c")]), list(&["c", "b"]));
            let map = BTreeMap::from([("0".into(), "b".into()), ("B".into(), "2".into())]);
            assert_eq!(quiet::<Some>(&["x.B = '2'"], &[("APP_X__0", "b")]), Some::Map(map));
        }};
    }
    check!(; Map(BTreeMap<String, String>), List(Vec<String>));
    check!(; List(Vec<String>), Map(BTreeMap<String, String>));
    check!(serde; Map(BTreeMap<String, String>), List(Vec<String>));
    check!(serde; List(Vec<String>), Map(BTreeMap<String, String>));

    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Pools {
        One(crate::Pool),
        Many(Vec<crate::Pool>),
    }
    let pools = quiet::<Pools>(&["x = [{ name = 'a' }]"], &[("APP_X__0__MAX_SIZE", "2")]);
    assert_eq!(pools, Pools::Many(vec![crate::pool("a", 2)]));
}

#[test]
fn a_copy_of_an_untyped_table_chooses_as_the_table_would() {
    let (store, _) = one::<Store>(&["x.bucket = 'b'", "x = '${this.z}'\nz.path = 'p'"], &[]);
    assert_eq!(store, Store::Local { path: "p".into() });
}

#[test]
fn the_name_of_a_tagged_variant_merges_as_it_would_outside_the_enum() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind")]
    enum Tagged {
        P {
            #[settings(env = "PK")]
            key: Option<String>,
        },
        Q {
            #[settings(default = 7)]
            a: u8,
        },
    }
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Outer {
        Known(Tagged),
        Other(String),
    }
    let (p, q) = (Tagged::P { key: Some("k".into()) }, || Outer::Known(Tagged::Q { a: 2 }));
    assert_eq!(quiet::<Outer>(&["x = 'p'"], &[("PK", "k")]), Outer::Known(p));
    assert_eq!(quiet::<Outer>(&["x = 'r'"], &[("PK", "k")]), Outer::Other("r".into()));
    assert_eq!(quiet::<Outer>(&["x = { kind = 'q', a = 2 }"], &[("APP_X", "q")]), q());
    assert_eq!(quiet::<Outer>(&["x = 'q'"], &[("APP_X__A", "2")]), q());
}

#[test]
fn json_is_read_from_a_reference_and_masked_where_it_stays_text() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Database {
        Url(String),
        Parts { host: String, pass: Option<Secret<String>> },
    }
    let json = r#"{"host":"h","pass":"hunter2xyz"}"#;
    let parts = Database::Parts { host: "h".into(), pass: Some("hunter2xyz".into()) };
    assert_eq!(quiet::<Database>(&["x = '${E}'"], &[("E", json)]), parts);
    for text in [json.trim_end_matches('}'), &format!("'{json}'"), &json.replace('"', "'")] {
        let (one, report) =
            with_env::<One<Database>>(&[("APP_X", text)]).load_with_report().unwrap();
        assert_eq!(one.x, Database::Url(text.into()));
        assert_lacks(format!("{report}{report:?}"), "hunter2xyz");
    }

    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Scalar {
        Count(u8),
        Text(String),
    }
    assert_eq!(quiet::<Scalar>(&["x = '${E}'"], &[("E", json)]), Scalar::Text(json.into()));
    assert_eq!(quiet::<Scalar>(&[], &[("APP_X", json)]), Scalar::Text(json.into()));
}

#[test]
fn the_secret_of_an_earlier_variant_with_fewer_keys_stays_masked() {
    #[derive(Debug, Settings)]
    #[settings(untagged)]
    #[allow(dead_code)]
    enum Login {
        Key { k: Secret<String> },
        Named { k: String, name: String },
    }
    let loader = with_text::<One<Login>>("c.toml", "x = { k = 'hunter2xyz', name = 'n' }");
    assert_lacks(loader.load_with_report().unwrap().1, "hunter2xyz");
}

#[test]
fn a_unique_list_keeps_two_variants_that_hold_the_same_text() {
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(merge = "unique")]
        x: Vec<Store>,
    }
    let file = "x = [{ bucket = 'a' }, { path = 'a' }, { path = 'a' }]";
    let both = [Store::Bucket { bucket: "a".into() }, Store::Local { path: "a".into() }];
    assert_eq!(clean(with_text::<Config>("c.toml", file)).x, both);
}
