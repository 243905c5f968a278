//! What the fuzz targets share: a type with one of every shape, and the checks on a load.

use std::collections::BTreeMap;
use std::time::Duration;

use settings_core::{ByteSize, Limits, Loader, Secret, Settings, Value};

#[derive(Debug, Settings)]
#[settings(prefix = "A", interpolate, none = "~")]
pub struct Typed {
    #[settings(default = "x", trim)]
    s: String,
    #[settings(default = 1, range = 1..=9, clamp)]
    n: u8,
    d: Option<Duration>,
    z: Option<ByteSize>,
    k: Option<Secret<String>>,
    #[settings(default = vec![1], merge = "unique")]
    l: Vec<i8>,
    #[settings(default)]
    m: BTreeMap<String, Vec<Choice>>,
    e: Option<Choice>,
    t: Option<Box<Typed>>,
    p: Option<(u8, String)>,
    v: Option<Value>,
    b: Option<bool>,
    o: Option<BTreeMap<String, String>>,
}

#[derive(Debug, Settings)]
#[settings(tag = "k")]
pub enum Choice {
    A,
    B {
        #[settings(default)]
        n: f32,
    },
    C(BTreeMap<u8, bool>),
}

/// Loads a document with and without a type, and prints all there is to print.
pub fn load(name: &str, text: &str) {
    check(Value::loader().prefix("A").text(name, text));
    check(Typed::loader().text(name, text).profile("p,q"));
}

fn check<T: Settings + std::fmt::Debug>(loader: Loader<T>) {
    // Low limits are reached by short inputs, and keep each run quick.
    let limits = Limits::default().depth(12).expanded_nodes(2000).expanded_bytes(20_000);
    let loader = loader.env([("V", "1"), ("E", ""), ("A_T__N", "2")]).limits(limits);
    let outcomes = [
        loader.load_with_report().map(|(value, report)| format!("{value:?}{report}")),
        loader.tree().map(|tree| format!("{tree:?}")),
    ];
    for outcome in outcomes {
        let shown = outcome.unwrap_or_else(|error| {
            assert!(!error.problems().is_empty(), "a load failed with no problem");
            error.to_string()
        });
        assert!(!shown.contains(|c: char| c.is_control() && c != '\n'), "unescaped: {shown:?}");
    }
}
