//! The library's modules depend one way, and the manual's examples are all compiled.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// Each module may use those in its own row and the rows before it.
const STAGES: &[&[&str]] = &[
    &["limits", "text", "spelling"],
    &["secrecy"],
    &["path", "span"],
    &["diagnostic"],
    &["value"],
    &["secret", "node"],
    &["input"],
    &["schema"],
    &["format"],
    &["source"],
    &["merge"],
    &["rules", "bind"],
    &["report"],
    &["metadata"],
    &["loader"],
    &["generate", "edit"],
    &["writer"],
    &["cli", "live"],
];

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn files_in(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files_in(entry.unwrap().path())).collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn no_module_uses_a_later_stage() {
    let source = root().join("settings-core/src");
    let front_page = fs::read_to_string(source.join("lib.rs")).unwrap();
    let stage = |module: &str| STAGES.iter().position(|row| row.contains(&module));
    let words = |text: &str| -> Vec<String> {
        text.split(|c: char| !c.is_alphanumeric() && c != '_')
            .filter(|it| !it.is_empty())
            .map(str::to_owned)
            .collect()
    };
    // `crate::Report` is a use of `report`, which is what the front page exports it from.
    let stage_of_item = |item: &str| {
        let exports =
            front_page.lines().filter_map(|line| line.strip_prefix("pub use ")).map(words);
        stage(item).or_else(|| {
            stage(&exports.into_iter().find(|it| it[1..].contains(&item.to_owned()))?[0])
        })
    };

    let mut uses = 0;
    for file in files_in(source.clone()) {
        let module = &words(file.strip_prefix(&source).unwrap().to_str().unwrap())[0];
        if module == "lib" || module == "bin" {
            continue;
        }
        let own = stage(module).unwrap_or_else(|| panic!("`{module}` has no stage"));
        let text = fs::read_to_string(&file).unwrap();
        let code: String =
            text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
        for after in code.split("crate::").skip(1) {
            let named = words(
                after.strip_prefix('{').map_or(after, |group| group.split('}').next().unwrap()),
            );
            for item in &named[..if after.starts_with('{') { named.len() } else { 1 }] {
                uses += 1;
                assert!(
                    stage_of_item(item).is_none_or(|used| used <= own),
                    "{} uses `{item}`",
                    file.display()
                );
            }
        }
    }
    assert!(uses > 300);
}

#[test]
fn every_page_with_rust_is_a_doc_test_and_is_in_the_readme() {
    let read = |name: &str| fs::read_to_string(root().join(name)).unwrap();
    let (doctests, readme) = (read("docs/doctests.rs"), read("README.md"));
    for page in
        files_in(root().join("docs")).iter().filter(|file| file.extension().unwrap() == "md")
    {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(readme.contains(&format!("(docs/{name})")), "the README does not list {name}");
        let has_rust = fs::read_to_string(page).unwrap().contains("```rust");
        assert!(!has_rust || doctests.contains(&format!("\"{name}\"")), "{name} is not compiled");
    }
}

#[test]
fn no_files_of_a_stage_import_each_other() {
    for stage in ["secrecy", "value", "node", "schema", "merge", "bind", "bind/de", "writer"] {
        let mut imports = BTreeMap::new();
        for entry in fs::read_dir(root().join("settings-core/src").join(stage)).unwrap() {
            let path = entry.unwrap().path();
            let text = fs::read_to_string(&path).unwrap_or_default();
            let code = text.split("#[cfg(test)]").next().unwrap();
            let name = |after: &str| -> String {
                after.chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect()
            };
            let used: Vec<String> = code.split("use super::").skip(1).map(name).collect();
            imports.insert(path.file_stem().unwrap().to_str().unwrap().to_owned(), used);
        }
        assert!(imports.values().any(|used| !used.is_empty()), "{stage} has no imports");
        // Takes away the files that import none of those left, until only circles remain.
        while let Some(free) =
            imports.keys().find(|file| imports[*file].iter().all(|it| !imports.contains_key(it)))
        {
            imports.remove(&free.clone());
        }
        assert!(imports.is_empty(), "{stage} has a circle among {:?}", imports.keys());
    }
}
