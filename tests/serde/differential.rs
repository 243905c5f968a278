//! On generated files, both ways in agree with the toml, serde_json and serde_yaml crates.

use std::fmt::Debug;

use fastrand::Rng;
use serde::Serialize;
use serde_json::Value as Json;
use serde_yaml::Value as Yaml;

use super::sample::{Sample, types};
use super::types::*;
use super::*;

const SEEDS: u64 = 40;

trait Subject: Sample + Settings + Serialize + DeserializeOwned + PartialEq + Debug {}

impl<T: Sample + Settings + Serialize + DeserializeOwned + PartialEq + Debug> Subject for T {}

fn tables<'v>(value: &'v mut Yaml, visit: &mut dyn FnMut(&mut serde_yaml::Mapping)) {
    match value {
        Yaml::Mapping(table) => {
            table.values_mut().for_each(|it| tables(it, visit));
            visit(table);
        }
        Yaml::Sequence(items) => items.iter_mut().for_each(|it| tables(it, visit)),
        Yaml::Tagged(tagged) => tables(&mut tagged.value, visit),
        _ => {}
    }
}

/// Drops, adds or misspells one key, or empties one table.
fn disturb(tree: &mut Yaml, rng: &mut Rng) {
    let mut count = 0;
    tables(tree, &mut |_| count += 1);
    let mut left = rng.isize(0..count);
    tables(tree, &mut |table| {
        left -= 1;
        let key = table.keys().nth(rng.usize(..table.len().max(1))).cloned();
        match (rng.u8(..7), key) {
            _ if left != -1 => {}
            (0..3, Some(key)) => _ = table.shift_remove(key),
            (3 | 4, Some(Yaml::String(key))) => {
                let value = table.shift_remove(&key).unwrap();
                table.insert(format!("{key}x").into(), value);
            }
            (5, _) => table.clear(),
            _ => _ = table.insert("stray".into(), 5.into()),
        }
    });
}

/// The file's name and text, and what its format's own crate makes of it.
fn written<T: Subject>(
    value: &T,
    format: &str,
    rng: &mut Rng,
) -> Option<(String, Result<T, String>)> {
    let mut tree = match format {
        "c.yaml" => serde_yaml::to_value(value).ok()?,
        _ => serde_yaml::to_value(serde_json::to_value(value).ok()?).ok()?,
    };
    (0..rng.u8(..3)).for_each(|_| disturb(&mut tree, rng));
    let text = match format {
        "c.yaml" => serde_yaml::to_string(&tree).ok()?,
        "c.json" => serde_json::to_string(&tree).ok()?,
        _ => {
            tables(&mut tree, &mut |table| table.retain(|_, it| !it.is_null()));
            toml::to_string(&tree).ok()?
        }
    };
    let theirs = match format {
        "c.yaml" => serde_yaml::from_str(&text).map_err(|it| it.to_string()),
        "c.json" => serde_json::from_str(&text).map_err(|it| it.to_string()),
        _ => toml::from_str(&text).map_err(|it| it.message().to_owned()),
    };
    Some((text, theirs))
}

fn agrees_on_files<T: Subject>() {
    let (mut read, mut refused) = (0, 0);
    for (seed, format) in
        (0..SEEDS).flat_map(|it| ["c.toml", "c.json", "c.yaml"].map(|format| (it, format)))
    {
        let rng = &mut Rng::with_seed(seed);
        let Some((text, theirs)) = written(&T::sample(rng), format, rng) else { continue };
        for (way, loader) in
            ["Loader::serde", "the derive"].iter().zip(both::<T>(format, &text, &[]))
        {
            let ours = loader.load_with_report().map(|it| it.0);
            let case = format!("{way}, seed {seed}, {format}:\n{text}\n");
            match (&theirs, ours) {
                (Ok(theirs), Ok(ours)) => {
                    assert_eq!(ours, *theirs, "{case}");
                    read += 1;
                }
                (Ok(_), Err(error)) => panic!("{case}{error}"),
                (Err(why), ours)
                    if why.contains("missing field") || why.contains("unknown field") =>
                {
                    assert!(ours.is_err(), "{case}{why}, but we read {ours:?}");
                    refused += 1;
                }
                (Err(_), _) => {}
            }
        }
    }
    assert!(read >= SEEDS, "only {read} files were read, and {refused} refused");
}

/// The JSON pointer of each scalar that has a key.
fn scalars(value: &Json, pointer: &str, all: &mut Vec<String>) {
    let keyed = value.as_object().into_iter().flatten().map(|(key, it)| (key.clone(), it));
    let items = value.as_array().into_iter().flatten().enumerate();
    for (key, inner) in keyed.chain(items.map(|(index, it)| (index.to_string(), it))) {
        let is_scalar = !(inner.is_null() || inner.is_array() || inner.is_object());
        all.extend((is_scalar && value.is_object()).then(|| format!("{pointer}/{key}")));
        scalars(inner, &format!("{pointer}/{key}"), all);
    }
}

fn take(tree: &mut Json, pointer: &str) -> Option<Json> {
    let (table, key) = pointer.rsplit_once('/')?;
    tree.pointer_mut(table)?.as_object_mut()?.remove(key)
}

fn variable(pointer: &str) -> String {
    let mut name = "APP_".to_owned();
    for c in pointer[1..].replace('/', "__").replace('-', "_").chars() {
        let starts_word = c.is_uppercase() && name.ends_with(char::is_lowercase);
        name.extend(starts_word.then_some('_').into_iter().chain([c]));
    }
    name.to_uppercase()
}

fn agrees_with_a_variable<T: Subject>() {
    let mut moved = 0;
    for seed in 0..SEEDS / 4 {
        let Ok(tree) = serde_json::to_value(T::sample(&mut Rng::with_seed(seed))) else { continue };
        let Ok(whole) = serde_json::from_value::<T>(tree.clone()) else { continue };
        let mut pointers = Vec::new();
        scalars(&tree, "", &mut pointers);
        for pointer in pointers {
            let mut file = tree.clone();
            let scalar = take(&mut file, &pointer).unwrap();
            let (name, text) =
                (variable(&pointer), scalar.as_str().map_or(scalar.to_string(), str::to_owned));
            let loaders = both::<T>("c.json", &file.to_string(), &[(&name, &text)]);
            for (way, loader) in ["Loader::serde", "the derive"].iter().zip(loaders) {
                let case = format!("{way}, {name}={text} over {file}");
                let (ours, _) =
                    loader.load_with_report().unwrap_or_else(|it| panic!("{case}\n{it}"));
                let [mut ours, mut theirs] =
                    [&ours, &whole].map(|it| serde_json::to_value(it).unwrap());
                // An earlier variant of an untagged enum may read the text itself.
                let [own, was] = [&mut ours, &mut theirs].map(|it| take(it, &pointer));
                let is_retyped =
                    scalar.is_string() && own.as_ref().is_some_and(|it| !it.is_string());
                assert!(own == was || is_retyped, "{case} gave {own:?}");
                assert_eq!(ours, theirs, "{case}");
                moved += 1;
            }
        }
    }
    assert!(moved > 0);
}

/// Each type is tried as a field and, if it is a table, as the root.
macro_rules! subjects {
    ($($test:ident: $ty:ty $(, as $root:ident)?;)*) => {$(
        #[test]
        fn $test() {
            types!(struct Holder { value: $ty });
            agrees_on_files::<Holder>();
            agrees_with_a_variable::<Holder>();
            $(
                let $root = [agrees_on_files::<$ty>, agrees_with_a_variable::<$ty>];
                $root.iter().for_each(|check| check());
            )?
        }
    )*};
}

subjects! {
    scalars_of_each_type: Scalars;
    defaults_of_fields: Db, as root;
    absent_sections: Absent;
    defaults_of_structs: Pooled, as root;
    kebab_case_and_denied_keys: Kebab, as root;
    camel_case: Camel;
    upper_case: Loud;
    skipped_fields: Skips;
    functions: Functions;
    wrappers_and_conversions: Wrappers;
    external_tags: Shape;
    internal_tags: Queue, as root;
    internal_tags_that_deny: Strict;
    adjacent_tags: Adjacent;
    untagged: Dependency;
    enums_in_collections: Enums;
    flattened_structs: Flat, as root;
    a_flattened_map: Rest, as root;
    flattened_and_denied: Closed;
    a_flattened_tag: Backend;
    a_flattened_untagged_enum: Either;
    a_type_that_holds_itself: Tree;
    all_inside_each_other: Deep;
}
