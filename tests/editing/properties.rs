//! Random edits, judged by the loader and by other people's readers.

use std::collections::BTreeMap;
use std::path::Path;

use fastrand::Rng;
use serde_json::{Value as Json, json};
use settings_core::edit::Document;
use settings_core::{KeyPath, Settings, Value};

use crate::common::with_env;
use crate::file;

const PIECES: &[&str] = &[
    "a", "Z", "é", "日本", "🦀", " ", "  ", "\t", "\n", "\r", "\r\n", "\"", "'", "\\", "#", " #",
    ";", " ;", "|", ">", "${", "${A}", "$${", "$", "}", "{", "[", "]", ",", ":", ": ", "=", "-",
    "- ", "?", "*", "&", "!", "%", "@", "`", "~", ".", "C:", "//", "/*", "007", "1.10", "1e3",
    "0x1F", "true", "no", "null", "<<", "---", "\"\"\"", "\u{1B}", "\u{7F}", "\u{85}", "\u{A0}",
    "\u{2028}", "\u{FEFF}",
];

fn text(random: &mut Rng) -> String {
    (0..random.usize(..6)).map(|_| PIECES[random.usize(..PIECES.len())]).collect()
}

fn key(random: &mut Rng) -> String {
    if random.u8(..4) == 0 { text(random) } else { random.char('a'..='e').to_string() }
}

fn value(random: &mut Rng, depth: u8, has_null: bool) -> Json {
    let inner = |random: &mut Rng| value(random, depth - 1, has_null);
    match random.u8(..if depth == 0 { 6 } else { 10 }) {
        0 => json!(random.i64(..)),
        1 => json!(f64::from(random.i16(..)) / 8.0),
        2 if has_null && random.bool() => Json::Null,
        2 => json!(random.bool()),
        3..6 => json!(text(random)),
        6 | 7 => (0..random.u8(..4)).map(|_| inner(random)).collect(),
        _ => (0..random.u8(..4)).map(|_| (key(random), inner(random))).collect(),
    }
}

/// A path that exists, or that adds one key or item; its holder; and its last key or position.
fn place<'m>(
    random: &mut Rng,
    model: &'m mut Json,
    path: KeyPath,
) -> (KeyPath, &'m mut Json, Json) {
    let step = match &*model {
        Json::Array(items) => json!(random.usize(..=items.len())),
        Json::Object(map) if !map.is_empty() && random.u8(..4) > 0 => {
            json!(map.keys().nth(random.usize(..map.len())))
        }
        _ => json!(key(random)),
    };
    let (path, child) = match step.as_str() {
        Some(key) => (path.key(key), model.get(key)),
        None => (path.index(position(&step)), model.get(position(&step))),
    };
    if child.is_some_and(|it| it.is_array() || it.is_object()) && random.u8(..4) > 0 {
        return place(random, slot(model, &step), path);
    }
    (path, model, step)
}

fn position(step: &Json) -> usize {
    step.as_u64().unwrap() as usize
}

fn slot<'m>(holder: &'m mut Json, step: &Json) -> &'m mut Json {
    match holder {
        Json::Array(items) => {
            items.resize(items.len().max(position(step) + 1), Json::Null);
            &mut items[position(step)]
        }
        table => &mut table[step.as_str().unwrap()],
    }
}

fn remove(holder: &mut Json, step: &Json) -> bool {
    match holder {
        Json::Array(items) => (position(step) < items.len()).then(|| items.remove(position(step))),
        table => table.as_object_mut().unwrap().remove(step.as_str().unwrap()),
    }
    .is_some()
}

/// The loader counts a table's nulls and empty tables as not set.
fn settled(value: &Json) -> Json {
    match value {
        Json::Array(items) => items.iter().map(settled).collect(),
        Json::Object(map) => {
            let entries = map.iter().map(|(key, value)| (key.clone(), settled(value)));
            entries.filter(|(_, value)| !value.is_null() && *value != json!({})).collect()
        }
        other => other.clone(),
    }
}

#[derive(Settings)]
#[settings(interpolate)]
struct Interpolated {
    #[settings(flatten)]
    all: BTreeMap<String, Value>,
}

fn load(path: &Path, interpolates: bool) -> Json {
    match interpolates {
        true => json!(with_env::<Interpolated>(&[]).file(path).load().unwrap().all),
        false => json!(with_env::<Value>(&[]).file(path).load().unwrap()),
    }
}

const TOML: &str = r#"# note1
a = [ # note2
  1, # note3
  { b.c = 2, b.d = [] },
]
e.a = """
x""" # note4
e.b.c = 'y'

# note5
[b.a] # note6
  c = {}
[[c]]
a = 1
[c.b] # note7
[d]
[[c]]
[[c.a]]
b = 2 # note8"#;

const YAML: &str = "# note1
---
a: # note2
- 1 # note3
- b: !!str 2
  # note4
  c:
- - x
  -   y: 'q'
b:
    a: | # note5
      # text
    b: >+
      folded

    c: [1, {a: 2, b: [ ]}] # note6
    d: plain
      words
c: &unused {
  a: 1, # note7
  b: \"x\"
}
d:
  # note8
e: ~
";

const JSON: &str = r#"// note1
{ /* note2 */
  "a": [1, /* note3 */ {"b": 2}, [] ], // note4
  "b": { // note5
  },
  "c": {
    // note6
    "a": null
    , "b": [
      1, 2, // note7
    ]
  } // note8
}"#;

#[test]
fn set_save_and_load_give_the_value_back_and_change_nothing_else() {
    for (name, start) in [("a.toml", TOML), ("a.yaml", YAML), ("a.json", JSON)] {
        for seed in 0..cases(25) {
            let random = &mut Rng::with_seed(seed);
            let start = if seed % 5 == 4 { "" } else { start };
            let end = if random.bool() { "\n" } else { "\r\n" };
            let (_dir, path) = file(name, start.replace('\n', end));
            let interpolates = random.bool();
            let options = Document::options().exact_keys(true).interpolate(interpolates);
            let mut document = options.open(&path).unwrap();
            for _ in 0..12 {
                let (before, mut model) =
                    (document.text().to_owned(), json!(document.get("").unwrap()));
                let (at, holder, step) = place(random, &mut model, KeyPath::root());
                let new = (random.u8(..3) > 0).then(|| value(random, 2, name != "a.toml"));
                let case = format!("seed {seed}, {at} = {}, in\n{before}", json!(new));
                match new {
                    Some(new) => {
                        document.set(&at, &new).expect(&case);
                        *slot(holder, &step) = new;
                    }
                    None => assert_eq!(document.unset(&at).expect(&case), remove(holder, &step)),
                }
                document.save().unwrap();
                assert_eq!(settled(&load(&path, interpolates)), settled(&model), "{case}");
                for note in (1..=8).map(|number| format!(" note{number}")) {
                    let count = |text: &str| text.matches(&note).count();
                    assert_eq!(count(document.text()), count(start), "{note}: {case}");
                }
                if start.is_empty() && !interpolates && name != "a.toml" {
                    let theirs: Json = match name {
                        "a.json" => serde_json::from_str(document.text()).unwrap_or(json!({})),
                        _ => serde_yaml::from_str::<Option<Json>>(document.text())
                            .unwrap()
                            .unwrap_or(json!({})),
                    };
                    assert_eq!(theirs, model, "{case}");
                }
            }
        }
    }
}

/// `EDIT_CASES` asks for a longer run.
fn cases(usual: u64) -> u64 {
    std::env::var("EDIT_CASES").map_or(usual, |count| count.parse().unwrap())
}

#[derive(Clone, Debug, Default, PartialEq, Settings, serde::Serialize)]
#[settings(default)]
struct Typed {
    text: String,
    number: i64,
    ratio: f64,
    limit: Option<u8>,
    list: Vec<String>,
    inner: Inner,
}

#[derive(Clone, Debug, Default, PartialEq, Settings, serde::Serialize)]
#[settings(default)]
struct Inner {
    word: String,
    flag: bool,
    map: BTreeMap<String, String>,
}

#[derive(Settings)]
#[settings(interpolate)]
struct TypedInterpolated {
    #[settings(flatten)]
    typed: Typed,
}

#[test]
fn typed_values_come_back_from_every_format() {
    let files = [
        ("a.ini", "; note\ntext = 'a\nb' ; note\nnumber=1\n[inner] # note\nword = ; note\n"),
        (".env", "# note\nexport TEXT=\"a\nb\" # note\nNUMBER = 1 # note\nINNER__WORD= # note"),
        ("a.toml", ""),
        ("a.yaml", ""),
        ("a.json", ""),
    ];
    for (name, start) in files {
        for seed in 0..cases(25) {
            let random = &mut Rng::with_seed(seed);
            let (_dir, path) =
                file(name, start.replace('\n', if random.bool() { "\n" } else { "\r\n" }));
            let interpolates = random.bool();
            let load = || match interpolates {
                true => with_env::<TypedInterpolated>(&[]).file(&path).load().map(|it| it.typed),
                false => with_env::<Typed>(&[]).file(&path).load(),
            };
            let mut model = load().unwrap();
            let mut document = Document::options().interpolate(interpolates).open(&path).unwrap();
            for _ in 0..12 {
                let before = document.text().to_owned();
                macro_rules! set {
                    ($($field:ident).+ = $value:expr) => {{
                        model.$($field).+ = $value;
                        document.set([$(stringify!($field)),+].join("."), &model.$($field).+)
                    }};
                }
                let outcome = match random.u8(..11) {
                    0 | 1 => set!(text = text(random)),
                    2 | 3 => set!(inner.word = text(random)),
                    4 => set!(number = random.i64(..)),
                    5 => {
                        set!(ratio = [1e300, -1e-7, f64::INFINITY, random.f64()][random.usize(..4)])
                    }
                    6 => set!(inner.flag = random.bool()),
                    7 => set!(limit = (name == "a.toml" || random.bool()).then(|| random.u8(..))),
                    8 => set!(list = (0..random.u8(..3)).map(|_| text(random)).collect()),
                    9 => set!(
                        inner.map =
                            (0..random.u8(..3)).map(|_| (key(random), text(random))).collect()
                    ),
                    _ => {
                        model.text.clear();
                        document.unset("text").map(drop)
                    }
                };
                let case =
                    format!("{name}, seed {seed}: {model:?}\n{before:?}\n{:?}", document.text());
                outcome.expect(&case);
                document.save().unwrap();
                assert_eq!(load().expect(&case), model, "{case}");
                assert_eq!(
                    document.text().matches(" note").count(),
                    start.matches(" note").count()
                );
            }
        }
    }
}

#[test]
fn text_that_starts_like_a_windows_path_stays_text_in_dotenv() {
    for text in ["C:\n", "C:\r'", ".\"'", "..${A}'", "\\host\n'", "C:\\new's"] {
        let (_dir, path) = file(".env", "");
        let mut document = Document::open(&path).unwrap();
        document.set("TEXT", text).unwrap();
        document.save().unwrap();
        assert_eq!(with_env::<Typed>(&[]).file(&path).load().unwrap().text, text);
    }
}
