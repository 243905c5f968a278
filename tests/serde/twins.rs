//! Layers that give one variant or one typed key different names, and functions that read a table.

#![allow(dead_code)]

use std::fmt::{self, Debug};
use std::net::{IpAddr, SocketAddr};

use serde::Deserializer;
use serde::de::value::MapAccessDeserializer;
use serde::de::{IgnoredAny, MapAccess, Visitor};

use super::names::{assert_all, outcome};
use super::*;

#[derive(Debug, Default, Deserialize, Settings)]
#[settings(serde)]
#[serde(default)]
struct Build {
    ctx: String,
    #[serde(alias = "jobs")]
    n: u8,
}

/// The recipe of serde.rs. Its words are those that serde has for an enum.
fn string_or_struct<'de, D: Deserializer<'de>>(from: D) -> Result<Build, D::Error> {
    struct Either;
    impl<'de> Visitor<'de> for Either {
        type Value = Build;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("string or map")
        }

        fn visit_str<E>(self, text: &str) -> Result<Build, E> {
            Ok(Build { ctx: text.to_owned(), n: 0 })
        }

        fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Build, A::Error> {
            Build::deserialize(MapAccessDeserializer::new(map))
        }
    }
    from.deserialize_any(Either)
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct Service {
    #[serde(deserialize_with = "string_or_struct")]
    b: Build,
}

#[derive(Debug, Deserialize)]
struct Flat<T> {
    #[serde(flatten)]
    inner: T,
}

#[derive(Debug, Deserialize)]
#[serde(tag = "kind")]
enum Tagged<T> {
    On(T),
}

#[derive(Debug, Deserialize)]
#[serde(untagged)]
enum Untagged<T> {
    Off(bool),
    On(T),
}

#[derive(Debug, Deserialize)]
struct At<T> {
    a: T,
}

#[test]
fn a_string_or_struct_keeps_every_layer() {
    let (file, right) = ("toml:b = { ctx = 'c', jobs = 1 }", r#"ctx: "c", n: 2"#);
    let cases: &[(&[&str], &str)] = &[
        (&[file, "var:B__N=2"], right),
        (&[file, "var:B__JOBS=2"], right),
        (&[file, "toml:b.n = 2"], right),
        (&[file, "set:b.n=2"], right),
        (&[file, "secret:A_B__N=2"], right),
        (&["toml:b.ctx = 'c'", "var:B__N=2"], right),
        (&["toml:b = { ctx = 'c', n = 1 }", "var:B__JOBS=2"], right),
        (&[file, "var:B=d"], r#"ctx: "d", n: 0"#),
    ];
    assert_all(Loader::<Service>::serde, &[], cases);
    assert_all(Service::loader, &[], cases);
    assert_all(Loader::<Flat<Service>>::serde, &[], cases);
    assert_all(Loader::<Tagged<Service>>::serde, &["toml:kind = 'On'"], cases);
    for loader in [Loader::serde(), Service::loader()] {
        assert_has(outcome(loader, &["toml:b.n = 300", "var:B__CTX=c"]), "error: ");
    }
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct Host {
    host: Option<String>,
    port: Option<u16>,
}

#[derive(Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Store {
    #[serde(alias = "disk", alias = "local")]
    File {
        path: Option<String>,
        size: Option<u32>,
    },
    Pipe {
        path: Option<String>,
        size: Option<u32>,
    },
    #[serde(alias = "bearer")]
    Token(String),
    #[serde(alias = "remote")]
    Net(Host),
}

#[test]
fn a_variant_is_one_under_all_its_names() {
    let (file, right) = ("toml:a.disk.path = 'p'", r#"File { path: Some("p"), size: Some(3) }"#);
    let cases: &[(&[&str], &str)] = &[
        (&[file, "var:A__FILE__SIZE=3"], right),
        (&[file, "toml:a.file.size = 3"], right),
        (&[file, "set:a.file.size=3"], right),
        (&[file, "secret:A_A__FILE__SIZE=3"], right),
        (&[file, r#"var:A__FILE={"size":3}"#], right),
        (&["toml:a.file.path = 'p'", "var:A__DISK__SIZE=3"], right),
        (&[file, "toml:a.local.size = 1", "var:A__FILE__SIZE=3"], right),
        (&[file, "var:A__PIPE__SIZE=3"], "Pipe { path: None, size: Some(3) }"),
        (&[file, "toml:a.token = 't'", "var:A__FILE__SIZE=3"], "path: None, size: Some(3)"),
        (&["toml:a.bearer = 's'", "var:A__TOKEN=t"], r#"Token("t")"#),
    ];
    let newtype: &[(&[&str], &str)] = &[(
        &["toml:a.remote.host = 'h'", "var:A__NET__PORT=1"],
        r#"host: Some("h"), port: Some(1)"#,
    )];
    for cases in [cases, newtype] {
        assert_all(Loader::<At<Store>>::serde, &[], cases);
        assert_all(Loader::<At<Option<Store>>>::serde, &[], cases);
        assert_all(Loader::<Flat<At<Store>>>::serde, &[], cases);
        assert_all(Loader::<Tagged<At<Store>>>::serde, &["toml:kind = 'On'"], cases);
        assert_all(Loader::<Untagged<At<Store>>>::serde, &[], cases);
    }
    assert_all(Loader::<At<Flat<Store>>>::serde, &[], cases);
    let doubted = outcome(Loader::<At<Flat<Store>>>::serde(), newtype[0].0);
    assert_has(&doubted, "may be the same under an alias");
}

#[test]
fn a_wrong_value_does_not_give_way_to_a_lower_variant() {
    for higher in ["var:A__FILE__SIZE=x", "var:A__PIPE__SIZE=x", "toml:a.file.size = -1"] {
        let layers = ["toml:a.disk.path = 'p'", higher];
        assert_has(outcome(Loader::<At<Store>>::serde(), &layers), "error: ");
        assert_has(outcome(Loader::<At<Flat<Store>>>::serde(), &layers), "error: ");
        assert_has(outcome(Loader::<Flat<At<Store>>>::serde(), &layers), "error: ");
    }
}

#[test]
fn variants_that_hold_one_type_are_not_merged() {
    #[derive(Debug, Deserialize)]
    enum Plain {
        Main(Host),
        Spare(Host),
    }

    #[derive(Debug, Deserialize)]
    enum Aliased {
        #[serde(alias = "First")]
        Main(Host),
        Spare(Host),
    }

    let layers = ["toml:a.Main.host = 'h'", "var:A__SPARE__PORT=1"];
    let right = "Spare(Host { host: None, port: Some(1) })";
    assert_all(Loader::<Flat<At<Plain>>>::serde, &[], &[(&layers, right)]);
    assert_all(Loader::<At<Aliased>>::serde, &[], &[(&layers, right)]);
    let doubted = outcome(Loader::<Flat<At<Aliased>>>::serde(), &layers);
    assert_has(&doubted, right);
    assert_has(&doubted, "may be the same under an alias");
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Key {
    #[serde(alias = "production")]
    Prod,
    Dev,
    #[serde(alias = "bearer")]
    Token,
}

#[test]
fn any_name_of_a_variant_makes_it_secret() {
    fn shown<T: DeserializeOwned + 'static>() -> String {
        let loader = plain::<At<T>>("c.toml", "a = { bearer = 'hunter22' }", &[]);
        format!("{:?} {}", loader.tree().unwrap(), loader.load_with_report().unwrap().1)
    }
    assert_lacks(shown::<Store>(), "hunter22");
    assert_lacks(shown::<Flat<Store>>(), "hunter22");
    assert_lacks(shown::<BTreeMap<Key, String>>(), "hunter22");
}

#[test]
fn a_typed_key_is_one_in_all_its_spellings() {
    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
    struct Peer(IpAddr);

    fn check<K: Debug + Ord + DeserializeOwned + 'static>(first: &str, second: &str) {
        let loader = Loader::<At<BTreeMap<K, Host>>>::serde;
        let lower = format!("toml:a.'{first}'.host = 'h'");
        for higher in [format!("toml:a.'{second}'.port = 1"), format!("var:A__{second}__PORT=1")] {
            assert_all(loader, &[], &[(&[&lower, &higher], r#"host: Some("h"), port: Some(1)"#)]);
        }
        let twice = format!("{lower}\na.'{second}'.port = 1");
        assert_has(outcome(loader(), &[&twice]), "is the same key as another");
    }
    check::<Key>("production", "prod");
    check::<Key>("prod", "production");
    check::<IpAddr>("::1", "0::1");
    check::<Peer>("0::1", "::1");
    check::<SocketAddr>("[::1]:80", "[0::1]:80");
}

/// Reads `db_password`, as a module of serde_with's `with_prefix!` would.
fn prefixed<'de, D: Deserializer<'de>>(from: D) -> Result<Option<String>, D::Error> {
    struct Keys;
    impl<'de> Visitor<'de> for Keys {
        type Value = Option<String>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("a map")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            let mut found = None;
            while let Some(key) = map.next_key::<String>()? {
                match &*key {
                    "db_password" => found = Some(map.next_value()?),
                    _ => _ = map.next_value::<IgnoredAny>()?,
                }
            }
            Ok(found)
        }
    }
    from.deserialize_map(Keys)
}

#[test]
fn a_secret_file_reaches_a_flattened_field_that_a_function_reads() {
    #[derive(Debug, Deserialize, Settings)]
    #[settings(serde)]
    struct Root {
        #[serde(flatten, deserialize_with = "prefixed")]
        a: Option<String>,
        z: Option<u8>,
    }

    let cases: &[(&[&str], &str)] = &[
        (&["secret:db_password=p"], r#"a: Some("p")"#),
        (&["secret:db_password=p", "secret:not_ours=x", "var:Z=1"], r#"a: Some("p"), z: Some(1)"#),
        (&["secret:A_DB_PASSWORD=p"], r#"a: Some("p")"#),
    ];
    assert_all(Loader::<Root>::serde, &[], cases);
    assert_all(Root::loader, &[], cases);
}

#[test]
fn a_secret_file_needs_the_prefix_for_a_flattened_map() {
    #[derive(Debug, Deserialize, Settings)]
    #[settings(serde)]
    struct Root {
        #[serde(flatten)]
        all: BTreeMap<String, Host>,
    }

    let cases: &[(&[&str], &str)] =
        &[(&["secret:db__host=h"], "host: None"), (&["secret:A_DB__HOST=h"], r#"host: Some("h")"#)];
    assert_all(Loader::<Root>::serde, &["toml:db.port = 1"], cases);
    assert_all(Root::loader, &["toml:db.port = 1"], cases);
}
