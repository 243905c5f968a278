//! Stacks of layers give a type that hides its fields what they give one that shows them.

use std::fmt::Debug;

use fastrand::Rng;
use serde_json::{Value as Json, json};

use super::*;

type Map<T> = BTreeMap<String, T>;

macro_rules! both_ways {
    ($($item:item)*) => {$(
        #[derive(Debug, PartialEq, Deserialize, Settings)]
        #[settings(serde)]
        $item
    )*};
}

both_ways! {
    #[derive(Default)]
    #[serde(default, rename_all = "camelCase")]
    struct Retry { #[serde(alias = "tries")] max_tries: u32, wait: u32 }

    struct Tls { #[serde(default)] insecure: bool, ca: Option<String> }

    struct Http {
        url: String,
        #[serde(default)] headers: Map<String>,
        #[serde(default)] retry: Retry,
        #[serde(default)] ports: Vec<u16>,
        #[serde(default)] pools: Map<Retry>,
        tls: Option<Tls>,
        out: Option<Out>,
    }

    #[serde(rename_all = "lowercase")]
    enum Out { File(String), Tcp(u16) }

    #[serde(tag = "type")]
    enum Sink { Off, Http(Http) }

    #[serde(untagged)]
    enum Either { On(bool), Http(Http) }

    #[serde(untagged)]
    enum Switch { On(bool), Tls(Tls) }

    #[serde(tag = "type")]
    enum Format { Json { width: u32 }, Text, #[serde(other)] Unknown }

    struct Flat { #[serde(flatten)] http: Http }
    struct Rate { rate: u32, #[serde(default)] burst: u32 }

    struct Tagged { x: Sink }
    struct Untagged { x: Either }
    struct Flattened { x: Flat }
    struct Optional { x: Option<Sink>, y: Option<Switch>, z: Option<Format> }
    struct MaybeRate { #[serde(flatten)] it: Option<Rate> }
    struct MaybeSink { #[serde(flatten)] it: Option<Sink> }
    struct Nested { x: MaybeSink }
    struct FlatRetry { #[serde(flatten)] it: Retry }
    struct FlatFormat { #[serde(flatten)] it: Format }
}

/// Both ways in. A layer is JSON, a dotenv file after `.env `, or else the variables, one on a line.
fn stacked<T: Settings + DeserializeOwned>(layers: &[&str]) -> [Loader<T>; 2] {
    both::<T>("c.toml", "", &[]).map(|loader| {
        layers.iter().enumerate().fold(loader, |loader, (at, text)| {
            match text.strip_prefix(".env ") {
                Some(lines) => loader.text(format!("{at}.env"), lines),
                None if text.starts_with('{') => loader.text(format!("{at}.json"), *text),
                None => loader.env(text.lines().filter_map(|it| it.split_once('='))),
            }
        })
    })
}

/// Checks that both ways give one value, with no warning, and that it prints with `part` in it.
#[track_caller]
fn assert_gives<T: Settings + DeserializeOwned + Debug + PartialEq>(layers: &[&str], part: &str) {
    let [plain, derived] = stacked::<T>(layers).map(clean);
    assert_eq!(plain, derived, "{layers:?}");
    assert_has(format!("{plain:?}"), part);
}

const FILE: &str = r#"{"x": {"type": "Http", "url": "u", "retry": {"maxTries": 3, "wait": 9},
    "headers": {"a": "1"}, "out": {"file": "f"}}}"#;

#[test]
fn text_that_spells_a_table_or_a_list_merges() {
    let gives = assert_gives::<Tagged>;
    gives(&[FILE, r#"APP_X__RETRY={"maxTries":1}"#], "max_tries: 1, wait: 9");
    gives(&[FILE, "APP_X__HEADERS=b=2"], r#"{"a": "1", "b": "2"}"#);
    gives(&[FILE, ".env APP_X__HEADERS=b=2", "APP_X__HEADERS__C=3"], r#""1", "b": "2", "c": "3""#);
    gives(&[FILE, ".env APP_X__PORTS=1,2", "APP_X__PORTS__0=3"], "[3, 2]");
    gives(&[FILE, "APP_X__URL=a=b"], r#"url: "a=b""#);
    gives(&[FILE, "APP_X__OUT__TCP=1"], "Tcp(1)");
    let dir = folder(&[("x.headers", r#"{"c": "3"}"#), ("x.pools.a.maxTries", "1")]);
    for loader in stacked::<Tagged>(&[FILE, "APP_X__HEADERS__B=4\nAPP_X__POOLS__A__MAX_TRIES=2"]) {
        let Sink::Http(http) = clean(loader.secrets_dir(dir.path())).x else { panic!() };
        assert_eq!((http.headers.len(), http.pools["a"].max_tries), (3, 2));
    }
}

#[test]
fn a_table_of_empty_variables_is_not_set() {
    let gives = assert_gives::<Optional>;
    gives(&[r#"{"y": false}"#, "APP_Y__INSECURE=\nAPP_Y__CA="], "On(false)");
    gives(&[r#"{"y": false}"#, r#"{"y": {"insecure": null}}"#], "On(false)");
    gives(&["APP_X__TYPE=\nAPP_Y__INSECURE="], "x: None, y: None");
    gives(&[FILE, "APP_X__TLS__INSECURE="], "tls: None");
    gives(&[FILE, "APP_X__POOLS__A__WAIT=\nAPP_X__PORTS__0="], "ports: [], pools: {}");
    gives(&[FILE, "APP_X__HEADERS__B="], r#""b": """#);
    gives(&[FILE, "APP_X__OUT__TCP="], r#"File("f")"#);
}

#[test]
fn an_empty_layer_in_the_middle_hides_only_what_it_would_clear() {
    let (gives, top) = (assert_gives::<Tagged>, "APP_X__RETRY__MAX_TRIES=4\nAPP_X__HEADERS__B=2");
    gives(&[FILE, ".env APP_X__RETRY=", top], "max_tries: 4, wait: 9");
    gives(&[FILE, r#"{"x": {"retry": null}}"#, top], "max_tries: 4, wait: 9");
    gives(&[FILE, ".env APP_X__HEADERS=", top], r#"{"b": "2"}"#);
    let tls = r#"{"x": {"tls": {"ca": "c"}}}"#;
    gives(&[FILE, tls, ".env APP_X__TLS=", "APP_X__TLS__INSECURE=1"], "ca: None");
}

#[test]
fn a_variable_for_a_tag_is_other_only_if_it_names_no_variant() {
    for (tag, variant) in [("", "Text"), ("text", "Text"), ("JSON", "Json"), ("xml", "Unknown")] {
        let variables = format!("APP_Z__TYPE={tag}\nAPP_Z__WIDTH=1");
        for loader in stacked::<Optional>(&[r#"{"z": {"type": "Text"}}"#, &variables]) {
            assert_has(format!("{:?}", warned(loader).0.z), variant);
        }
    }
    for tag in ["APP_TYPE=", "APP_TYPE=json"] {
        assert_gives::<FlatFormat>(&[r#"{"type": "Json", "width": 1}"#, tag], "Json");
    }
}

#[test]
fn a_flattened_option_is_none_only_with_a_warning() {
    let http = r#"{"type": "Http", "url": "u"}"#;
    assert_gives::<MaybeRate>(&[r#"{"rate": 1}"#, r#"{"burst": null}"#], "rate: 1");
    assert_gives::<MaybeSink>(&[http, "APP_PORTS__0=1"], "ports: [1]");
    assert_gives::<MaybeSink>(&[http, "APP_TYPE=HTTP"], "Http");
    for wrong in ["APP_PORTS=1,x", "APP_TYPE=oops", r#"{"ports": [70000]}"#] {
        for (value, warnings) in stacked::<MaybeSink>(&[http, wrong]).map(warned) {
            assert_eq!(value.it, None);
            assert_has(warnings.concat(), "are not used");
        }
    }
    for (value, warnings) in stacked::<MaybeRate>(&[r#"{"rate": 1, "burst": -1}"#]).map(warned) {
        assert_eq!(value.it, None);
        assert_has(warnings.concat(), "are not used");
    }
}

#[test]
fn a_higher_alias_beats_a_respelt_variable() {
    assert_gives::<FlatRetry>(&[".env APP_MAX_TRIES=1", "APP_TRIES=2"], "max_tries: 2");
    assert_gives::<FlatRetry>(&[".env APP_TRIES=1", "APP_MAX_TRIES=2"], "max_tries: 2");
}

#[test]
fn serdes_own_words_are_not_scrubbed() {
    let file = r#"{"x": {"type": "Http", "url": "a", "ports": {"k": 1}}}"#;
    let [plain, _] = stacked::<Tagged>(&[file]);
    assert_has(failure(plain), "expected a sequence");
}

#[test]
#[allow(dead_code)]
fn the_keys_of_a_hidden_secret_are_masked() {
    #[derive(Deserialize)]
    struct Keys {
        keys: Option<Secret<Map<u8>>>,
    }
    #[derive(Deserialize)]
    #[serde(tag = "type")]
    enum Tagged {
        A(Keys),
    }
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Untagged {
        A(u8),
        B(Keys),
    }
    #[derive(Deserialize)]
    struct Flat<T> {
        #[serde(flatten)]
        inner: T,
    }
    fn check<T: DeserializeOwned + 'static>(start: &str) {
        let many = String::from_iter((0..210).map(|it| format!("hunter{it} = 1\n")));
        for keys in ["hunter2xyz = 1", &many] {
            let loader = plain::<Map<T>>("c.toml", &format!("{start}\n{keys}"), &[]);
            assert_lacks(format!("{:?}", loader.tree().unwrap()), "hunter");
            let (_, report) = loader.load_with_report().unwrap();
            assert_lacks(format!("{report} {report:?}"), "hunter");
        }
        let wrong = format!("{start}\nhunter2xyz = 'a'");
        assert_lacks(failure(plain::<Map<T>>("c.toml", &wrong, &[])), "hunter");
    }
    check::<Tagged>("x.type = 'A'\n[x.keys]");
    check::<Untagged>("[x.keys]");
    check::<Flat<Keys>>("[x.keys]");
    check::<Flat<Secret<Map<u8>>>>("[x]");
    let error = failure(plain::<Flat<Keys>>("c.toml", "keys.hunter2xyz = 'a'", &[]));
    assert_eq!(outline(&error)[0].0, "keys.***");
}

/// Each key under `x`, with values for a file and for a variable. Either may also be empty.
fn choices() -> Vec<(&'static str, Json, &'static [&'static str])> {
    vec![
        ("url", json!("v"), &["w", "a=b", "12"]),
        ("headers", json!({"b": "2"}), &["c=3", r#"{"a":"4"}"#]),
        ("headers.a", json!("5"), &["6"]),
        ("retry", json!({"wait": 1}), &[r#"{"wait":2}"#, r#"{"maxTries":5}"#]),
        ("retry.wait", json!(3), &["4"]),
        ("retry.maxTries", json!(6), &["7"]),
        ("ports", json!([1, 2]), &["3,4", "[5]", "6"]),
        ("ports.0", Json::Null, &["7"]),
        ("pools.a", json!({"wait": 1}), &[r#"{"maxTries":2}"#]),
        ("pools.a.wait", json!(3), &["4"]),
        ("tls", json!({"ca": "c"}), &[r#"{"insecure":true}"#]),
        ("tls.insecure", json!(true), &["yes", "false"]),
        ("tls.ca", json!("d"), &["e"]),
    ]
}

fn file(rng: &mut Rng, mut all: Json) -> String {
    for (path, value, _) in rng.choose_multiple(choices(), 3) {
        if !value.is_null() {
            let place = path.split('.').fold(&mut all["x"], |table, key| &mut table[key]);
            *place = if rng.u8(..3) == 0 { Json::Null } else { value };
        }
    }
    all.to_string()
}

fn variables(rng: &mut Rng, quote: &str) -> String {
    let count = rng.usize(1..4);
    let chosen = rng.choose_multiple(choices(), count);
    let line = |(path, _, texts): (&str, Json, &[&str])| {
        let name = path.replace('.', "__").replace("xT", "x_T").to_uppercase();
        let text = if rng.u8(..3) == 0 { "" } else { texts[rng.usize(..texts.len())] };
        format!("APP_X__{name}={quote}{text}{quote}\n")
    };
    chosen.into_iter().map(line).collect()
}

fn assert_agrees<T: Settings + DeserializeOwned + Debug + PartialEq>(base: &Json) {
    let mut differences = Vec::new();
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let mut layers = vec![file(rng, base.clone())];
        match rng.u8(..3) {
            0 => layers.push(file(rng, json!({}))),
            1 => layers.push(format!(".env {}", variables(rng, "'"))),
            _ => {}
        }
        if layers.len() == 1 || rng.u8(..4) > 0 {
            layers.push(variables(rng, ""));
        }
        let outcome = |it: Loader<T>| it.load_with_report().map(|it| it.0);
        let [plain, derived] =
            stacked::<T>(&Vec::from_iter(layers.iter().map(String::as_str))).map(outcome);
        if plain.as_ref().ok() != derived.as_ref().ok() {
            differences.push(format!("{layers:?}\n  {plain:?}\n  {derived:?}"));
        }
    }
    let first = differences[..differences.len().min(6)].join("\n");
    assert!(differences.is_empty(), "{} differ:\n{first}", differences.len());
}

#[test]
fn random_stacks_agree_under_a_tag() {
    assert_agrees::<Tagged>(&json!({"x": {"type": "Http", "url": "u"}}));
}

#[test]
fn random_stacks_agree_in_an_untagged_enum() {
    assert_agrees::<Untagged>(&json!({"x": {"url": "u"}}));
}

#[test]
fn random_stacks_agree_in_a_flattened_option() {
    assert_agrees::<Nested>(&json!({"x": {"type": "Http", "url": "u"}}));
}

#[test]
fn random_stacks_agree_in_a_flattened_struct() {
    assert_agrees::<Flattened>(&json!({"x": {"url": "u"}}));
}
