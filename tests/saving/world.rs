//! A seeded set of files and variables, and seeded changes to them.

use std::collections::BTreeMap;
use std::fs;

use fastrand::Rng;
use serde_json::{Map, Value as Json, json};
use settings_core::edit::Document;
use settings_core::source::File;
use settings_core::{Loader, Settings};
use tempfile::TempDir;

use crate::types::{Flat, Root, flat};

/// Starts each planted secret. Every value has a number of its own, so a copy can be told.
pub const MARKER: &str = "zq7x";
/// Starts the text of each reference, which is no secret but must not be copied either.
pub const REFERENCE: &str = "ref_";
pub const PROFILES: [Option<&str>; 3] = [None, Some("dev"), Some("prod")];
const HOLDERS: [&str; 8] =
    ["", "nested.", "optional.", "list[0].", "list[1].", "map.k.", "tagged.", "keyed.one."];

pub struct World {
    pub rng: Rng,
    dir: TempDir,
    pub loader: Loader<Root>,
    /// The files that may be named, some of which only one profile reads.
    pub files: Vec<String>,
    pub profile: Option<&'static str>,
    count: u32,
}

impl World {
    pub fn new(seed: u64) -> Self {
        let dir = TempDir::new().unwrap();
        let (rng, loader) = (Rng::with_seed(seed), Root::loader().dir(dir.path()));
        let profile = PROFILES[seed as usize % 3];
        let mut world = Self { rng, dir, loader, files: Vec::new(), profile, count: 100 };
        let formats = ["toml", "yaml", "json", "ini"];
        let [low, main, part] = [(); 3].map(|()| world.pick(&formats));
        let (low_name, part) = (format!("low/base.{low}"), format!("parts/nested.{part}"));

        let (lower, included, overlay) = (world.settings(), world.subject(), world.settings());
        world.write(&low_name, &json!({"tool": lower}));
        world.write(&part, &included);
        world.write(&format!("app.prod.{main}"), &overlay);
        let mut own = world.settings();
        own["nested"]["$include"] = part.into();
        own["profile"]["dev"] = world.settings();
        world.write(&format!("app.{main}"), &own);
        let lines = world.variables().into_iter().map(|(name, text)| (name, Json::from(text)));
        world.write(".env", &Json::Object(lines.collect()));
        let mut variables = world.variables();
        variables.push(("HOME".into(), "/home/me".into()));
        let loader =
            world.loader.source(File::new(low_name).root("tool")).file(format!("app.{main}"));
        world.loader = loader.dotenv(".env").env(variables);
        world
    }

    pub fn pick<T: Clone>(&mut self, all: &[T]) -> T {
        all[self.rng.usize(..all.len())].clone()
    }

    fn number(&mut self) -> u32 {
        self.count += 1;
        self.count
    }

    fn word(&mut self) -> String {
        format!("w{}", self.number())
    }

    /// A value for a file, which may be one that must not be copied.
    fn item(&mut self) -> String {
        match self.rng.u8(..10) {
            0 => format!("pg://u:{MARKER}{}@h", self.number()),
            1 => format!("${{UNSET:-{REFERENCE}{}}}", self.number()),
            _ => self.word(),
        }
    }

    fn subject(&mut self) -> Json {
        let all = [
            ("number", json!(self.number())),
            ("word", json!(self.item())),
            ("mask", json!(self.number().to_string())),
            ("words", json!([self.item(), self.item()])),
            ("appended", json!([self.item(), self.word()])),
            ("paths", json!([self.word(), "~/x"])),
            ("merged", json!({self.pick(&["a", "b"]): self.item(), "c": self.word()})),
            ("replaced", json!({self.pick(&["a", "b"]): self.item(), "c": self.word()})),
            ("hidden", json!(format!("{MARKER}{}", self.number()))),
        ];
        let mut some: Map<_, _> = all
            .into_iter()
            .filter(|_| self.rng.u8(..3) == 0)
            .map(|(key, it)| (key.into(), it))
            .collect();
        if some.is_empty() {
            some.insert("number".into(), self.number().into());
        }
        some.into()
    }

    fn settings(&mut self) -> Json {
        let (mut root, mut tagged) = (self.subject(), self.subject());
        tagged["kind"] = "one".into();
        let holders = [
            ("nested", self.subject()),
            ("optional", self.subject()),
            ("list", json!([self.subject(), self.subject()])),
            ("map", json!({"k": self.subject()})),
            ("tagged", if self.rng.bool() { tagged } else { json!({"kind": "two"}) }),
            (
                "keyed",
                if self.rng.bool() {
                    json!({"one": self.subject()})
                } else {
                    json!({"two": {"number": 1}})
                },
            ),
            ("foreign", json!({"word": self.item()})),
        ];
        holders.into_iter().filter(|_| self.rng.bool()).for_each(|(key, it)| root[key] = it);
        root
    }

    fn variables(&mut self) -> Vec<(String, String)> {
        let variable = |_| {
            let holder = self.pick(&["", "NESTED__", "MAP__K__", "OPTIONAL__"]);
            let (name, text) = match self.rng.u8(..6) {
                0 => ("NUMBER", self.number().to_string()),
                1 => ("WORDS", format!("{},{}", self.word(), self.word())),
                2 => ("APPENDED", self.word()),
                3 => ("REPLACED", format!("a={}", self.word())),
                4 => ("WORDS__0", self.word()),
                _ => ("MERGED__A", self.word()),
            };
            (format!("APP_{holder}{name}"), text)
        };
        (0..2).map(variable).collect()
    }

    fn write(&mut self, name: &str, value: &Json) {
        let mut document =
            Document::options().create(true).open(self.dir.path().join(name)).unwrap();
        document.set("", value).unwrap();
        document.save().unwrap();
        if name.ends_with(".ini") {
            let text: String = document.text().lines().map(|it| self.respelt(it) + "\n").collect();
            fs::write(document.path(), text).unwrap();
        }
        self.files.push(name.to_owned());
    }

    /// A line of INI, in which a list may become a repeated key, or one item on each line.
    fn respelt(&mut self, line: &str) -> String {
        let list = |(key, json)| Some((key, serde_json::from_str::<Vec<String>>(json).ok()?));
        match (line.split_once(" = ").and_then(list), self.rng.u8(..3)) {
            (Some((key, items)), 0) => format!("{key} = {}", items.join(&format!("\n{key} = "))),
            (Some((key, items)), 1) => format!("{key} =\n  {}", items.join("\n  ")),
            _ => line.to_owned(),
        }
    }

    /// A path, and a new value for it.
    pub fn change(&mut self) -> (String, Json) {
        let (holder, index, key) =
            (self.pick(&HOLDERS), self.rng.usize(..4), self.pick(&["a", "b", "n"]));
        let own = |path: &str| format!("{holder}{path}");
        match self.rng.u8(..17) {
            0 => (own("number"), json!(self.number())),
            1 => (own("word"), json!(format!("${{{}}} #'", self.word()))),
            2 => (own("mask"), json!(self.number().to_string())),
            3 => (own("words"), json!([self.word()])),
            4 | 5 => (own(&format!("words[{}]", index % 3)), json!(self.word())),
            6 | 7 => (own(&format!("appended[{index}]")), json!(self.word())),
            8 => (own("paths[0]"), json!(format!("/{}", self.word()))),
            9 => (own(&format!("merged.{key}")), json!(self.word())),
            10 => (own("merged"), json!({key: self.word()})),
            11 => (own(&format!("replaced.{key}")), json!(self.word())),
            12 => (own("hidden"), json!(self.word())),
            13 => (
                self.pick(&["nested", "optional", "map.n", "foreign"]).into(),
                json!({"number": self.number()}),
            ),
            14 => (
                "tagged".into(),
                json!({"kind": self.pick(&["one", "two"]), "number": self.number()}),
            ),
            15 => ("keyed".into(), json!({self.pick(&["one", "two"]): {"number": self.number()}})),
            _ => (own("replaced"), json!({key: self.word()})),
        }
    }

    /// Sets a key that no change sets, as an operator would in an editor.
    pub fn edit_outside(&mut self, name: &str) -> String {
        let (word, key) = (self.word(), format!("merged.o{}", self.count));
        let table = if name.starts_with("low") { "tool." } else { "" };
        let path = if name == ".env" {
            format!("APP_{}", key.to_uppercase().replace('.', "__"))
        } else {
            format!("{table}{key}")
        };
        let mut document = Document::open(self.dir.path().join(name)).unwrap();
        document.set(path, &word).unwrap();
        document.save().unwrap();
        word
    }

    pub fn loader_for(&self, profile: Option<&str>) -> Loader<Root> {
        profile.into_iter().fold(self.loader.clone(), Loader::profile)
    }

    /// The settings under each profile.
    #[track_caller]
    pub fn loads(&self) -> [Flat; 3] {
        PROFILES.map(|it| flat(&self.loader_for(it).load_with_report().unwrap().0))
    }

    pub fn texts(&self) -> BTreeMap<String, String> {
        let text =
            |name: &String| (name.clone(), fs::read_to_string(self.dir.path().join(name)).unwrap());
        self.files.iter().map(text).collect()
    }

    /// The text of the folder, which a resolved path starts with.
    pub fn folder(&self) -> &str {
        self.dir.path().to_str().unwrap()
    }
}
