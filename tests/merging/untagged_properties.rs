//! What holds for an untagged enum whose variants share keys, under seeded layers.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde::Serialize;
use settings_core::Settings;

use crate::common::*;

#[derive(Clone, Debug, Serialize, Settings)]
#[settings(untagged, serde = false)]
enum Store {
    Off(bool),
    Signed {
        bucket: String,
        key: String,
        note: Option<String>,
        #[settings(default = 5)]
        timeout: u32,
    },
    Public {
        bucket: String,
        #[settings(default = 5)]
        timeout: u32,
    },
    Local {
        path: String,
        note: Option<String>,
        #[settings(default = 5)]
        timeout: u32,
    },
    Memory {
        size: Option<u32>,
        note: Option<String>,
    },
}

const KEYS: [&str; 6] = ["bucket", "key", "note", "timeout", "path", "size"];

type Table = BTreeMap<String, String>;

/// Files, lowest first, and the variables over them.
#[derive(Clone, Debug)]
struct Layers {
    is_off_below: bool,
    files: Vec<Table>,
    variables: Table,
}

/// The variant with its fields, and the warnings. `None` if the load fails.
type Outcome = Option<((String, Table), Vec<String>)>;

impl Layers {
    fn sample(rng: &mut Rng) -> Self {
        let table = |rng: &mut Rng| -> Table {
            let count = rng.usize(..3);
            let entry = |_| (KEYS[rng.usize(..KEYS.len())].into(), rng.u32(10..99).to_string());
            (0..count).map(entry).collect()
        };
        let files = (0..rng.usize(..3)).map(|_| table(rng)).filter(|it| !it.is_empty()).collect();
        Self { is_off_below: rng.bool(), files, variables: table(rng) }
    }

    fn load<T: Settings>(&self, store: fn(T) -> Option<Store>) -> Outcome {
        let name = |key: &String| format!("APP_X__{}", key.to_uppercase());
        let mut loader = with_env::<T>(&[]).env(self.variables.iter().map(|it| (name(it.0), it.1)));
        if self.is_off_below {
            loader = loader.text("c.yaml", "x: false");
        }
        for file in &self.files {
            let lines: String = file.iter().map(|it| format!("  {}: {}\n", it.0, it.1)).collect();
            loader = loader.text("c.yaml", format!("x:\n{lines}"));
        }
        let (config, report) = loader.load_with_report().ok()?;
        let json = serde_json::to_value(store(config)).unwrap();
        let (variant, fields) = json.as_object().into_iter().flatten().next().unzip();
        let fields = fields.and_then(|it| it.as_object()).into_iter().flatten();
        let fields = fields.map(|(key, it)| (key.clone(), it.to_string().replace('"', "")));
        let warnings = report.warnings().iter().map(|it| it.message().to_owned()).collect();
        Some(((variant.cloned().unwrap_or_default(), fields.collect()), warnings))
    }
}

fn check<T: Settings>(store: fn(T) -> Option<Store>) {
    for seed in 0..150 {
        let layers = Layers::sample(&mut Rng::with_seed(seed));
        let Some(((variant, fields), warnings)) = layers.load(store) else { continue };

        let mut set = Table::new();
        layers.files.iter().chain([&layers.variables]).for_each(|it| set.extend(it.clone()));
        for (key, value) in &set {
            let is_named = warnings.iter().any(|it| it.contains(&format!("x.{key} ")));
            assert!(fields.get(key) == Some(value) || is_named, "{key} is lost: {layers:?}");
        }

        // `value` is what `key` becomes, if the variant has it.
        let changes_only = |changed: Layers, key: &str, value: Option<&str>| {
            let mut fields = fields.clone();
            if let Some((field, value)) = fields.get_mut(key).zip(value) {
                *field = value.into();
            }
            let found = changed.load(store).map(|it| it.0);
            assert_eq!(found, Some((variant.clone(), fields)), "{key} in {changed:?}");
        };
        let with_variable = |key: &str, value: &str| {
            let mut changed = layers.clone();
            changed.variables.insert(key.into(), value.into());
            changed
        };
        for key in KEYS.into_iter().filter(|it| !layers.variables.contains_key(*it)) {
            let cleared = ["note", "size"].contains(&key).then_some("null");
            let emptied = cleared.or((key != "timeout").then_some(""));
            changes_only(with_variable(key, ""), key, emptied);
            let mut changed = layers.clone();
            changed.files.push(Table::from([(key.into(), "null".into())]));
            changes_only(changed, key, cleared);
        }
        // A new key may complete a variant that has more of the others, which were warned of.
        for key in fields.keys().filter(|it| warnings.is_empty() || set.contains_key(*it)) {
            changes_only(with_variable(key, "7"), key, Some("7"));
        }
    }
}

macro_rules! holders {
    ($($name:ident: $(#[$attribute:meta])* $type:ty;)*) => {$(
        #[test]
        fn $name() {
            #[derive(Settings)]
            #[settings(prefix = "APP")]
            struct Config {
                $(#[$attribute])*
                x: $type,
            }
            check(|it: Config| it.x.into());
        }
    )*};
}

holders! {
    required: Store;
    optional: Option<Store>;
    over_a_scalar: #[settings(default = false)] Store;
    over_a_literal: #[settings(default = r#"{"path": "/tmp"}"#)] Store;
    over_a_typed_default: #[settings(default = Store::Local { path: "/tmp".into(), note: None, timeout: 1 })] Store;
}
