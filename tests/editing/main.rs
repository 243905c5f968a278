//! `edit::Document`: what an edit changes, what it keeps, and how it is saved.

#[path = "../common/mod.rs"]
mod common;
mod corpus;
mod layout;
mod properties;
mod refusals;
mod saving;

use std::path::PathBuf;

use settings_core::edit::Document;
use tempfile::TempDir;

/// A file in a folder that lasts as long as the first of the pair.
fn file(name: &str, contents: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let dir = TempDir::new().unwrap();
    let path = common::write(dir.path(), name, contents);
    (dir, path)
}

fn opened(name: &str, text: &str) -> (TempDir, Document) {
    let (dir, path) = file(name, text);
    (dir, Document::open(path).unwrap())
}
