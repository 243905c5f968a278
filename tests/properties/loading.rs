//! Loads a type in each of the library's ways.

use std::any::type_name;
use std::fmt::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

use serde_json::{Value as Json, json};
use settings_core::{Error, Loader, Report, Settings, Tree};

use crate::leaves::HOME;
use crate::model::{Model, Shape, object};

#[derive(Settings)]
#[settings(prefix = "APP", ignore_empty)]
pub struct Root<T> {
    v: T,
}

/// Several types, which share one instance of `watch` since that is slow to compile. Each has a list
/// of at most one `Root`: `env` does not apply in a list, so their variables cannot clash.
pub trait Group: Settings + Send + Sync {
    const KEYS: &[&str];

    /// The value of the member at this key.
    fn member(&self, key: &str) -> Option<Json>;
}

#[derive(Settings)]
#[settings(prefix = "APP", ignore_empty, interpolate)]
struct Interpolated<G: Group> {
    group: G,
}

#[derive(Clone, Copy, Debug)]
pub enum Way {
    Load,
    WithReport,
    /// `tree()`, and then all of it as a section.
    Tree,
    // The rest load the type as a member of its group.
    Watch,
    Interpolated,
    /// `tree()` with `interpolate`, and then the group as a section.
    InterpolatedTree,
}

#[derive(Clone)]
pub struct Inputs {
    pub file: Json,
    pub variables: Vec<(String, String)>,
    pub secrets_dir: Option<PathBuf>,
}

impl Inputs {
    pub fn new(file: &Json) -> Self {
        let variables = vec![("HOME".to_owned(), HOME.to_owned())];
        Self { file: file.clone(), variables, secrets_dir: None }
    }

    pub fn with(mut self, variable: &str, text: &str) -> Self {
        self.variables.push((variable.to_owned(), text.to_owned()));
        self
    }

    /// The same settings, as the only item at `key` of a group with these keys.
    fn in_group(&self, key: &str, keys: &[&str]) -> Self {
        let mut inputs = self.under("0").under(key);
        inputs.file = keys.iter().map(|&key| (key, json!([]))).collect();
        inputs.file[key] = json!([self.file]);
        inputs
    }

    /// The same settings, one section further down.
    fn under(&self, key: &str) -> Self {
        let mut inputs = Self { file: object([(key, self.file.clone())]), ..self.clone() };
        for (name, _) in &mut inputs.variables {
            *name = name.replace("APP_", &format!("APP_{}__", key.to_uppercase()));
        }
        inputs
    }

    /// The same settings, with every other string of the file in a variable that
    /// a reference names.
    fn with_references(mut self) -> Self {
        fn refer(value: &mut Json, count: &mut usize, variables: &mut Vec<(String, String)>) {
            match value {
                Json::Array(items) => items.iter_mut().for_each(|it| refer(it, count, variables)),
                Json::Object(keys) => keys.values_mut().for_each(|it| refer(it, count, variables)),
                Json::String(text) => {
                    *count += 1;
                    if count.is_multiple_of(2) {
                        let old = std::mem::replace(text, format!("${{TEXT_{count}}}"));
                        variables.push((format!("TEXT_{count}"), old));
                    }
                }
                _ => {}
            }
        }
        refer(&mut self.file, &mut 0, &mut self.variables);
        self
    }

    fn loader<T: Settings>(&self) -> Loader<T> {
        let loader =
            T::loader().env(self.variables.clone()).text("sample.json", self.file.to_string());
        match &self.secrets_dir {
            Some(dir) => loader.secrets_dir(dir.clone()),
            None => loader,
        }
    }
}

impl fmt::Display for Inputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "file: {}\nvariables: {:?}", self.file, self.variables)
    }
}

/// What a load gave besides its value.
#[derive(Default)]
pub struct Outputs {
    pub report: Option<Report>,
    tree: Option<Tree>,
    error: Option<Error>,
}

impl Outputs {
    /// All that a program could print of them.
    pub fn printed(&self) -> String {
        let mut out = String::new();
        if let Some(report) = &self.report {
            writeln!(out, "{report}\n{report:?}\n{:?}", report.warnings()).unwrap();
            for entry in report.entries() {
                writeln!(out, "{entry} {entry:?} {:?}", report.history(entry.path())).unwrap();
            }
        }
        if let Some(tree) = &self.tree {
            writeln!(out, "{tree:?}\n{}\n{:?}", tree.value(), tree.warnings()).unwrap();
        }
        if let Some(error) = &self.error {
            writeln!(out, "{error}\n{error:?}").unwrap();
            for problem in error.problems().iter().chain(error.warnings()) {
                writeln!(out, "{problem} {problem:?} {}", problem.message()).unwrap();
            }
        }
        out
    }
}

/// One type under test.
pub struct Case {
    pub name: &'static str,
    pub shape: Shape,
    key: &'static str,
    alone: fn(Way, &Inputs, &mut Outputs) -> Result<Json, Error>,
    in_group: fn(Way, &Inputs, &str, &mut Outputs) -> Result<Json, Error>,
}

impl Case {
    /// The type `T`, which `G` has at `key`.
    pub fn of<T: Model, G: Group>(key: &'static str) -> Self
    where
        Root<T>: Settings,
    {
        let (name, shape) = (type_name::<T>(), T::shape());
        Self { name, shape, key, alone: load_alone::<T>, in_group: load_in_group::<G> }
    }

    /// The value, or else the text of the error.
    pub fn load(&self, way: Way, inputs: &Inputs) -> (Result<Json, String>, Outputs) {
        let mut outputs = Outputs::default();
        let load = || match way {
            Way::Load | Way::WithReport | Way::Tree => (self.alone)(way, inputs, &mut outputs),
            Way::Watch | Way::Interpolated | Way::InterpolatedTree => {
                (self.in_group)(way, inputs, self.key, &mut outputs)
            }
        };
        let value = match catch_unwind(AssertUnwindSafe(load)) {
            Ok(Ok(value)) => Ok(value),
            Ok(Err(error)) => Err(outputs.error.insert(error).to_string()),
            Err(_) => Err("a panic".to_owned()),
        };
        (value, outputs)
    }
}

impl<T: Model> Root<T> {
    pub fn to_json(&self) -> Json {
        self.v.to_json()
    }
}

fn load_alone<T: Model>(way: Way, inputs: &Inputs, outputs: &mut Outputs) -> Result<Json, Error>
where
    Root<T>: Settings,
{
    let loader = inputs.loader::<Root<T>>();
    let root: Root<T> = match way {
        Way::WithReport => {
            let (root, report) = loader.load_with_report()?;
            outputs.report = Some(report);
            root
        }
        Way::Tree => outputs.tree.insert(loader.tree()?).section("")?,
        _ => loader.load()?,
    };
    Ok(root.to_json())
}

fn load_in_group<G: Group>(
    way: Way,
    inputs: &Inputs,
    key: &str,
    outputs: &mut Outputs,
) -> Result<Json, Error> {
    let inputs = inputs.in_group(key, G::KEYS);
    let interpolated = || inputs.under("group").with_references().loader::<Interpolated<G>>();
    let member = match way {
        Way::Watch => inputs.loader::<G>().watch()?.get().member(key),
        Way::InterpolatedTree => {
            outputs.tree.insert(interpolated().tree()?).section::<G>("group")?.member(key)
        }
        _ => interpolated().load()?.group.member(key),
    };
    Ok(member.unwrap_or_else(|| "an empty list".into()))
}
