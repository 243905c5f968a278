//! Encrypted values, as the stages that hold no cipher see them.

use std::sync::Arc;

/// What the text of every encrypted value starts with, whatever its version.
pub(crate) const MARK: &str = "enc:age:";

/// Opens the whole text of an encrypted value, or says why it cannot, quoting none of it.
pub(crate) type Key = Arc<dyn Fn(&str) -> Result<String, String> + Send + Sync>;

/// The plain text from the first key that opens `text`.
pub(crate) fn open(keys: &[Key], text: &str) -> Result<String, String> {
    let mut reasons: Vec<String> = Vec::new();
    for key in keys {
        match key(text) {
            Ok(plain) => return Ok(plain),
            Err(reason) if reasons.contains(&reason) => {}
            Err(reason) => reasons.push(reason),
        }
    }
    Err(match reasons.is_empty() {
        false => reasons.join("; "),
        true if cfg!(feature = "age") => {
            "the loader has no identity; add a source::AgeIdentity".to_owned()
        }
        true => "that needs the `age` feature of settings-core".to_owned(),
    })
}
