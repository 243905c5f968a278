//! Untagged enums under defaults, layers and references.

use std::collections::BTreeMap;

use settings_core::{Secret, Settings};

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
