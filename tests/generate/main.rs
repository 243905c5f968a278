//! What is made from a schema: metadata, templates, the reference table and the JSON Schema.

#[path = "../common/mod.rs"]
mod common;
mod fixtures;
mod json_schema;
mod metadata;
mod secrets;
mod stale;
mod templates;
