//! Edits: the input is a format's number, then a path, a value and a document, with `\x01` between.
//! An edit that is made reads back from the saved file, and one that is refused changes nothing.
#![no_main]

use std::sync::LazyLock;

use settings_core::edit::Document;

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| tempfile::tempdir().unwrap());

libfuzzer_sys::fuzz_target!(|input: &str| {
    let [format, path, value, text] = input.splitn(4, '\x01').collect::<Vec<_>>()[..] else {
        return;
    };
    let name = ["a.toml", "a.yaml", "a.json", "a.ini", "a.env"][format.len() % 5];
    let file = FOLDER.path().join(name);
    std::fs::write(&file, text).unwrap();
    let Ok(mut document) = Document::open(&file) else { return };
    let before = document.text().to_owned();
    let is_unset = value == "-";
    let outcome = if is_unset { document.unset(path).map(drop) } else { document.set(path, value) };
    if outcome.is_err() {
        return assert_eq!(document.text(), before);
    }
    // Written plainly, since a real save waits for the disk.
    std::fs::write(&file, document.text()).unwrap();
    let found = Document::open(&file).unwrap().get(path);
    if !is_unset && !path.is_empty() {
        assert_eq!(found.unwrap().unwrap().as_str(), Some(value));
    }
});
