//! Templates, references and JSON Schema, written from a [`Schema`](crate::Schema).
