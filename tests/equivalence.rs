//! Seeded properties: the same settings give the same value through every source, and our readers
//! agree with dotenvy and serde_yaml.

mod common;

use std::collections::BTreeMap;

use common::*;
use fastrand::Rng;
use serde_json::{Value as Json, json};
use settings_core::{Settings, Value};

#[derive(Clone, Debug, PartialEq, Settings, serde::Serialize)]
struct Node {
    host_name: String,
    port: u16,
}

#[derive(Clone, Debug, PartialEq, Settings, serde::Serialize)]
#[settings(tag = "kind")]
#[serde(tag = "kind")]
enum Sink {
    Stdout,
    File { path: String, max_size: u32 },
}

#[derive(Clone, Debug, PartialEq, Settings, serde::Serialize)]
#[settings(prefix = "APP")]
struct Config {
    name: String,
    offset: i64,
    ratio: f64,
    is_on: bool,
    primary: Node,
    spare: Option<Node>,
    nodes: Vec<Node>,
    pools: BTreeMap<String, Node>,
    tags: Vec<String>,
    sink: Sink,
}

fn pick<T: Copy>(rng: &mut Rng, items: &[T]) -> T {
    items[rng.usize(..items.len())]
}

fn text(rng: &mut Rng) -> String {
    let parts = [
        "007", "true", "null", "1.10", " ", "é", "#", "\"", "'", "\\", "$", "${A}", ",", "=", "[",
        "{", "\n", "word", ": ",
    ];
    (0..rng.usize(1..4)).map(|_| pick(rng, &parts)).collect()
}

fn node(rng: &mut Rng) -> Node {
    Node { host_name: text(rng), port: rng.u16(..) }
}

fn config(rng: &mut Rng) -> Config {
    Config {
        name: text(rng),
        offset: rng.i64(..),
        ratio: rng.f64() * 1e6,
        is_on: rng.bool(),
        primary: node(rng),
        spare: rng.bool().then(|| node(rng)),
        nodes: (0..rng.usize(1..13)).map(|_| node(rng)).collect(),
        pools: (0..rng.usize(1..4)).map(|number| (format!("pool{number}"), node(rng))).collect(),
        tags: (0..rng.usize(1..3)).map(|_| text(rng)).collect(),
        sink: if rng.bool() {
            Sink::Stdout
        } else {
            Sink::File { path: text(rng), max_size: rng.u32(..) }
        },
    }
}

type Leaf = (Vec<String>, Json);

fn leaves(path: Vec<String>, value: &Json) -> Vec<Leaf> {
    let inner = |key: String, value| leaves([&path[..], &[key]].concat(), value);
    match value {
        Json::Null => Vec::new(),
        Json::Array(items) => items
            .iter()
            .enumerate()
            .flat_map(|(index, item)| inner(index.to_string(), item))
            .collect(),
        Json::Object(entries) => {
            entries.iter().flat_map(|(key, value)| inner(key.clone(), value)).collect()
        }
        scalar => vec![(path, scalar.clone())],
    }
}

fn as_variables(leaves: &[Leaf]) -> Vec<(String, String)> {
    let text = |value: &Json| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    leaves
        .iter()
        .map(|(path, value)| (format!("APP_{}", path.join("__").to_uppercase()), text(value)))
        .collect()
}

fn as_dotenv(leaves: &[Leaf]) -> String {
    let line = |(name, value): &(String, String)| {
        let quoted = json!(value).to_string().replace('$', "\\$");
        // The empty reference keeps `"\\word\n"` from being taken for a Windows share.
        format!("{name}=\"${{UNSET:-}}{}\n", &quoted[1..])
    };
    as_variables(leaves).iter().map(line).collect()
}

fn as_toml(leaves: &[Leaf]) -> String {
    leaves.iter().map(|(path, value)| format!("{} = {value}\n", path.join("."))).collect()
}

#[test]
fn the_same_settings_load_the_same_from_every_source_in_any_order() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let expected = config(rng);
        let tree = serde_json::to_value(&expected).unwrap();
        let mut all = leaves(Vec::new(), &tree);
        rng.shuffle(&mut all);
        let (first, rest) = all.split_at(rng.usize(..all.len()));
        let (second, third) = rest.split_at(rng.usize(..rest.len()));
        let loaders = [
            with_text::<Config>("a.toml", &as_toml(&all)),
            with_text(".env", &as_dotenv(&all)),
            with_text("a.json", &tree.to_string()),
            with_text("a.yaml", &serde_yaml::to_string(&expected).unwrap()),
            Config::loader().env(as_variables(&all)),
            Config::loader()
                .text("a.toml", as_toml(first))
                .text(".env", as_dotenv(second))
                .env(as_variables(third)),
        ];
        for (number, loader) in loaders.into_iter().enumerate() {
            assert_eq!(clean(loader), expected, "seed {seed}, source {number}");
        }
    }
}

#[test]
fn variables_over_a_file_change_exactly_what_they_name_in_any_order() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let mut tree = serde_json::to_value(config(rng)).unwrap();
        let file = tree.to_string();
        let mut changes = leaves(Vec::new(), &tree);
        changes
            .retain(|(path, value)| value.is_string() && path != &["sink", "kind"] && rng.bool());
        for (path, value) in &mut changes {
            *value = text(rng).into();
            *tree.pointer_mut(&format!("/{}", path.join("/"))).unwrap() = value.clone();
        }
        let mut pairs = as_variables(&changes);
        let losers: Vec<_> =
            pairs.iter().map(|(name, _)| (name.to_lowercase(), "loses".to_owned())).collect();
        pairs.extend(losers);
        rng.shuffle(&mut pairs);
        let loaded = clean(Config::loader().text("a.json", file).env(pairs));
        let (mut loaded, mut tree) = (serde_json::to_value(loaded).unwrap(), tree);
        // serde_json does not read every float back exactly.
        assert_eq!(loaded["ratio"].take().to_string(), tree["ratio"].take().to_string());
        assert_eq!(loaded, tree, "seed {seed}");
    }
}

/// A file in the syntax that dotenvy and our reader share.
fn dotenv_file(rng: &mut Rng) -> String {
    let mut file = String::new();
    for number in 0..rng.usize(1..8) {
        let earlier = if number == 0 {
            String::new()
        } else {
            format!("${{SETTINGS_TEST_K{}}}", rng.usize(..number))
        };
        let plain = ["a", "007", "é", "/", ":", "=", ",", "@", "x#y", "-", "[1]"];
        let (quote, special): (&str, &[&str]) = match rng.u8(..3) {
            0 => ("", &[&earlier]),
            1 => ("'", &[" ", " # ", "\"", "\n", "$A", "${A}"]),
            _ => ("\"", &[" ", " # ", "'", "\n", "\\n", "\\\"", "\\\\ ", "\\$", &earlier]),
        };
        let value: String = (0..rng.usize(..5))
            .map(|_| if rng.bool() { pick(rng, &plain) } else { pick(rng, special) })
            .collect();
        let start = pick(rng, &["", "", "export ", "  ", "\n", "# comment\n"]);
        let (sign, end) = (pick(rng, &["=", "=", " = "]), pick(rng, &["", "", "  ", " # comment"]));
        file += &format!("{start}SETTINGS_TEST_K{number}{sign}{quote}{value}{quote}{end}\n");
    }
    file
}

#[test]
fn the_dotenv_reader_agrees_with_dotenvy() {
    for seed in 0..2000 {
        let file = dotenv_file(&mut Rng::with_seed(seed));
        let theirs = dotenvy::from_read_iter(file.as_bytes()).map(|pair| pair.expect(&file));
        let theirs: BTreeMap<String, String> = theirs
            .map(|(name, value)| (name["SETTINGS_TEST_".len()..].to_lowercase(), value))
            .collect();
        #[derive(Settings)]
        #[settings(prefix = "SETTINGS_TEST")]
        struct All(BTreeMap<String, String>);
        assert_eq!(
            with_text::<All>(".env", &file).load().expect(&file).0,
            theirs,
            "seed {seed}:\n{file}"
        );
    }
}

/// Writes YAML in block and flow style, with every kind of scalar, anchors and merge keys.
struct YamlWriter {
    rng: Rng,
    anchors: Vec<(String, bool)>,
    count: usize,
}

impl YamlWriter {
    fn scalar(&mut self) -> String {
        let plain = [
            "word",
            "two words",
            "é",
            "42",
            "-7",
            "0x1F",
            "0o17",
            "1.5",
            "-2e3",
            "true",
            "False",
            "null",
            "~",
            "yes",
            "1.2.3",
            "a:b",
            "a#b",
            "2001-02-03",
            "!!str 12",
        ];
        match self.rng.u8(..4) {
            0 => json!(text(&mut self.rng)).to_string(),
            1 => format!("'{}'", text(&mut self.rng).replace('\'', "''").replace('\n', " ")),
            _ => pick(&mut self.rng, &plain).to_owned(),
        }
    }

    /// What follows a `key:` or a `-`. `indent` is `None` in flow style.
    fn value(&mut self, depth: usize, indent: Option<usize>) -> String {
        if !self.anchors.is_empty() && self.rng.u8(..8) == 0 {
            return format!(" *{} ", self.anchors[self.rng.usize(..self.anchors.len())].0);
        }
        let inner = indent.filter(|_| self.rng.u8(..3) > 0).map(|indent| indent + 2);
        let kind = self.rng.u8(..if depth < 4 { 5 } else { 3 });
        let body = match (kind, inner) {
            (0, Some(indent)) => {
                let pad = " ".repeat(indent);
                format!(
                    " {}\n{pad}one # not a comment\n\n{pad}two",
                    pick(&mut self.rng, &["|", "|-", ">", ">-", "|+"])
                )
            }
            (0..3, _) => format!(" {}", self.scalar()),
            (3, _) => {
                let items: Vec<String> =
                    (0..self.rng.usize(1..4)).map(|_| self.value(depth + 1, inner)).collect();
                Self::join(items, inner, "-", ["[", "]"])
            }
            _ => self.table(depth + 1, inner),
        };
        if self.rng.u8(..5) > 0 {
            return body;
        }
        self.count += 1;
        self.anchors.push((format!("a{}", self.count), kind == 4 && !body.contains("<<")));
        format!(" &a{}{body}", self.count)
    }

    fn table(&mut self, depth: usize, indent: Option<usize>) -> String {
        let tables = self.anchors.iter().filter(|(_, is_mergeable)| *is_mergeable);
        let merged =
            tables.map(|(name, _)| format!("<<: *{name} ")).next_back().filter(|_| self.rng.bool());
        let mut keys = ["a", "b c", "\"d.e\"", "F_g", "é"];
        self.rng.shuffle(&mut keys);
        let count = self.rng.usize(1..5);
        let entries =
            keys[..count].iter().map(|key| format!("{key}:{}", self.value(depth, indent)));
        Self::join(merged.into_iter().chain(entries).collect(), indent, "", ["{", "}"])
    }

    fn join(
        items: Vec<String>,
        indent: Option<usize>,
        bullet: &str,
        [open, close]: [&str; 2],
    ) -> String {
        match indent {
            Some(indent) => {
                items.iter().map(|item| format!("\n{}{bullet}{item}", " ".repeat(indent))).collect()
            }
            None => format!(" {open}{}{close}", items.join(", ")),
        }
    }
}

#[test]
fn the_yaml_reader_agrees_with_serde_yaml() {
    let mut with_merge_keys = 0;
    for seed in 0..1500 {
        let document = YamlWriter { rng: Rng::with_seed(seed), anchors: Vec::new(), count: 0 }
            .table(0, Some(0))
            + "\n";
        with_merge_keys += usize::from(document.contains("<<"));
        let mut theirs: serde_yaml::Value = serde_yaml::from_str(&document).expect(&document);
        theirs.apply_merge().unwrap();
        let ours = with_text::<Value>("a.yaml", &document).load().expect(&document);
        assert_eq!(
            serde_json::to_value(ours).unwrap(),
            serde_json::to_value(theirs).unwrap(),
            "seed {seed}:{document}"
        );
    }
    assert!(with_merge_keys > 50);
}
