//! Every setting of other people's files, changed and removed in turn.

use std::fs;

use serde_json::{Value as Json, json};
use settings_core::edit::{Document, ErrorKind};
use settings_core::{KeyPath, Value};

use crate::common::shared;
use crate::file;

fn paths(value: &Value, path: &KeyPath) -> Vec<KeyPath> {
    let entries = value.entries().map(|(key, value)| (path.clone().key(key), value));
    let items = value.as_list().unwrap_or_default().iter().enumerate();
    let children = entries.chain(items.map(|(index, item)| (path.clone().index(index), item)));
    children.flat_map(|(path, child)| [paths(child, &path), vec![path]].concat()).collect()
}

/// Whole lines that are comments, and what follows ` #` on other lines.
fn comments(text: &str) -> Vec<&str> {
    let lines = text.lines().map(str::trim);
    let comments = lines.filter_map(|line| match line.starts_with(['#', ';']) {
        true => Some(line),
        false => line.find(" #").map(|at| &line[at + 1..]),
    });
    comments.collect()
}

#[test]
#[ignore = "needs ../shared"]
fn edits_to_real_files_keep_every_comment() {
    let (mut files, mut made, mut refused) = (0, 0, 0);
    for entry in fs::read_dir(shared("real")).unwrap() {
        let source = entry.unwrap().path();
        if source.is_dir() || source.extension().unwrap() == "md" {
            continue;
        }
        files += 1;
        let name = source.file_name().unwrap().to_str().unwrap();
        let (_dir, copy) = file(name, fs::read(&source).unwrap());
        let original = Document::options().change_aliases(true).open(copy).unwrap();
        let all = paths(&original.get("").unwrap().unwrap(), &KeyPath::root());
        for path in all.into_iter().chain([KeyPath::root().key("added")]) {
            for new in [Some(json!("it's#new")), Some(json!({"k": [1, 2]})), None] {
                let mut document = original.clone();
                let outcome = match &new {
                    Some(new) => document.set(&path, new),
                    None => document.unset(&path).map(drop),
                };
                if let Err(error) = outcome {
                    let is_shared =
                        ["anchor", "merge key"].iter().any(|it| error.to_string().contains(it));
                    assert!(error.kind() == ErrorKind::Entangled && is_shared, "{error}");
                    refused += 1;
                    continue;
                }
                made += 1;
                assert_eq!(comments(document.text()), comments(original.text()), "{name}: {path}");
                if let Some(Json::String(text)) = &new {
                    assert_eq!(document.get(&path).unwrap().unwrap().as_str(), Some(&**text));
                }
            }
        }
    }
    println!("{files} files: {made} edits made, {refused} refused");
    assert!(files >= 9 && refused * 50 < made);
}

#[test]
#[ignore = "needs ../shared"]
fn the_odd_corners_of_toml_and_yaml_are_edited_or_refused() {
    for (suite, name) in [("toml-test", "a.toml"), ("yaml-test-suite", "a.yaml")] {
        let (mut made, mut anchored, mut refused) = (0, 0, Vec::new());
        for line in fs::read_to_string(shared(&format!("suites/{suite}.jsonl"))).unwrap().lines() {
            let case: Json = serde_json::from_str(line).unwrap();
            let (_dir, copy) = file(name, case["text"].as_str().unwrap());
            let Ok(original) = Document::options().change_aliases(true).open(copy) else {
                continue;
            };
            let mut all = paths(&original.get("").unwrap().unwrap(), &KeyPath::root());
            for holder in all.clone().into_iter().chain([KeyPath::root()]) {
                let value = original.get(&holder).unwrap().unwrap();
                all.extend(value.as_list().map(|items| holder.clone().index(items.len())));
                all.extend(value.is_table().then(|| holder.key("added")));
            }
            for path in all {
                for new in [Some(json!("new")), Some(json!({"k": [1, 2]})), None] {
                    let mut document = original.clone();
                    let outcome = match &new {
                        Some(new) => document.set(&path, new),
                        None => document.unset(&path).map(drop),
                    };
                    match outcome {
                        Ok(()) => made += 1,
                        Err(error) if error.to_string().contains("anchor") => {
                            anchored += 1;
                            continue;
                        }
                        Err(_) => {
                            refused.push(format!("{} {path} = {}", case["name"], json!(new)));
                            assert_eq!(document.text(), original.text());
                            continue;
                        }
                    }
                    if let Some(new) = new {
                        assert_eq!(json!(document.get(&path).unwrap()), new);
                    }
                }
            }
        }
        println!(
            "{suite}: {made} edits made, {anchored} refused for an anchor, {} more",
            refused.len()
        );
        assert!(made > 1000 && refused.len().max(anchored) * 30 < made, "{}", refused.join("\n"));
    }
}
