//! Types that do not show their fields, as with serde's `tag` and `flatten`.

use serde::Deserialize;
use settings_core::{Loader, Secret};

use crate::common::*;
use crate::{Db, one, one_warning, printed};

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct Fields {
    key: Option<Secret<String>>,
    password: Option<String>,
    host: Option<String>,
    port: u16,
    ssl: bool,
    tls: Tls,
}

#[derive(Debug, Default, Deserialize)]
struct Tls {
    verify: bool,
}

#[derive(Debug, Deserialize)]
#[serde(tag = "kind")]
enum Queue {
    Pg(Fields),
}

#[derive(Debug, Deserialize)]
struct Tagged {
    q: Queue,
}

#[derive(Debug, Deserialize)]
struct Flat {
    #[serde(flatten)]
    fields: Fields,
}

fn serde<T: serde::de::DeserializeOwned + 'static>(name: &str, text: &str) -> Loader<T> {
    Loader::<T>::serde().env([("X", "")]).text(name, text)
}

const RESTS: [&str; 9] = [
    "=\n  aGVsbG8-hunter2_d29ybGQ=",
    "=abc\nhunter2+a/b=",
    "=abc\nhunter2Ab==",
    "=abc\nhunter2=",
    "=abc\nhunter2",
    "=abc\n  hunter2 = x",
    "=abc\n  hunter2=x",
    "=abc\nhunter2.hunter2=\nhunter2.hunter2=",
    "=abc\n\n  hunter2:x",
];

#[test]
fn the_rest_of_a_value_is_never_named() {
    for line in RESTS.iter().flat_map(|rest| ["key", "password"].map(|key| format!("{key}{rest}")))
    {
        for shown in [
            printed(serde::<Tagged>("c.ini", &format!("[q]\nkind=Pg\n{line}"))),
            printed(serde::<Tagged>("c.ini", &format!("[q]\nkind=Pg\n[DEFAULT]\n{line}"))),
            printed(serde::<Tagged>("c.properties", &format!("q.kind=Pg\nq.{line}"))),
            printed(serde::<Flat>("c.ini", &line)),
            printed(serde::<Flat>("c.properties", &line)),
            printed(one!(Flat, "c.ini", &format!("[v]\n{line}"))),
            printed(one!(Db, "c.ini", &format!("[v]\n{line}"))),
            printed(one!(Db, "c.properties", &format!("v.{line}"))),
        ] {
            assert!(!shown.contains("hunter2"), "{line}\n{shown}");
        }
    }
    for line in ["key hunter2=x", "key:hunter2=="] {
        assert_lacks(
            printed(serde::<Tagged>("c.ini", &format!("[q]\nkind=Pg\n{line}"))),
            "hunter2",
        );
    }
    assert_has(printed(serde::<Tagged>("c.ini", "[q]\nkind=Pg\nkey=a\nprot=1")), "q.prot");
}

#[test]
fn a_setting_that_looks_like_such_a_rest_is_still_read() {
    for (name, text) in [
        ("c.ini", "[q]\nkind=Pg\nkey=a\nssl\nhost=\n  port = 3"),
        ("c.ini", "q.kind=Pg\nq.key=a\nq.host=\nq.ssl=true\n  q.port=3"),
        ("c.properties", "q.kind Pg\nq.key a\nq.ssl true\nq.host=\n  q.port=3"),
    ] {
        let Queue::Pg(fields) = clean(serde::<Tagged>(name, text)).q;
        assert_eq!((fields.ssl, fields.port), (true, 3), "{name}");
    }
    let fields = clean(serde::<Flat>("c.properties", "key=a\ntls.verify true")).fields;
    assert!(fields.tls.verify && fields.key.is_some() && fields.password.is_none());
}

#[test]
fn a_line_that_may_be_a_setting_is_not_taken_into_a_value_quietly() {
    for lines in ["host = h\n  ssl\n  port=3", "host =\n  a\n  port=3", "host = h\n  ssl"] {
        let (_, warning) = one_warning(serde::<Tagged>("c.ini", &format!("[q]\nkind=Pg\n{lines}")));
        assert_has(warning, "more of the value above it");
    }
    let fields = clean(serde::<Flat>("c.ini", "host =\n  a\n  b\n  port=3")).fields;
    assert_eq!((fields.host.as_deref(), fields.port), (Some("a\nb"), 3));
}
