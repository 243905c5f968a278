//! Reads the value for `set`, and keeps a secret out of the arguments.

use std::ffi::OsString;
use std::io::{self, BufRead, Read, Write};

use super::Input;
use super::output::Failure;
use crate::cli::__program::piped;
use crate::cli::structured;
use crate::limits::Limits;
use crate::metadata::SettingInfo;
use crate::path::KeyPath;
use crate::schema::{Kind, Schema};
use crate::secrecy::Secrecy;
use crate::value::Value;
use crate::writer::typed;

/// Whether a setting is a secret, by its declaration or by the key that it has in a map.
pub(super) fn is_secret(schema: &Schema, setting: &SettingInfo<'_>) -> bool {
    // Several variants may have this key, and one of them may keep a secret there.
    let mut alike = schema.settings().filter(|it| it.path() == setting.path());
    let is_declared = setting.is_secret() || alike.any(|it| it.is_secret());
    // A switch has nothing to give away.
    !matches!(setting.shape().kind, Kind::Bool) && is_declared
}

/// Whether `value`, given for `path`, has a secret somewhere inside it.
pub(super) fn has_secret(schema: &Schema, path: &KeyPath, value: &Value) -> bool {
    let mut items = value.as_list().unwrap_or_default().iter().enumerate();
    value.style().is_some() && schema.find(path).is_ok_and(|setting| is_secret(schema, &setting))
        || items.any(|(index, item)| has_secret(schema, &path.clone().index(index), item))
        || value.entries().any(|(key, it)| has_secret(schema, &path.clone().key(key), it))
}

/// The value among the arguments, or else on standard input.
pub(super) fn read(
    setting: &SettingInfo<'_>,
    is_secret: bool,
    words: &[OsString],
    input: Input<'_>,
    limits: Limits,
) -> Result<Value, Failure> {
    let (path, shape) = (setting.path(), setting.shape());
    let is_sensitive = is_secret || !shape.is_leaf() && shape.holds_secrets();
    let names_variant = |word: &OsString| match (&shape.kind, word.to_str()) {
        (Kind::Enum(choice), Some(name)) => !is_secret && choice.find(name).is_some(),
        _ => false,
    };
    let has_secret_key = |word: &OsString| {
        setting.secrecy() != Secrecy::Public
            && structured::has_secret_key(shape, Value::text(word.to_string_lossy()), limits)
    };
    let text = match words {
        [] => from_input(input, limits)?,
        [dash] if dash == "-" => from_input(input, limits)?,
        [word, ..] if is_sensitive && !names_variant(word) || has_secret_key(word) => {
            let is = if is_secret { "is" } else { "can hold" };
            return Err(Failure::Usage(format!(
                "{path} {is} a secret, and arguments show in process lists and shell history; \
                 leave the value out, and give it on standard input"
            )));
        }
        [word] => word.to_str().ok_or_else(not_unicode)?.to_owned(),
        _ => {
            let message = "`set` takes one value; put quotes round one that has spaces";
            return Err(Failure::Usage(message.to_owned()));
        }
    };
    Ok(typed(shape, Value::text(text), limits))
}

fn not_unicode() -> Failure {
    Failure::Usage("the value is not valid Unicode; give it as UTF-8".to_owned())
}

/// All of a pipe or one line of a terminal, less its final line end.
fn from_input(input: Input<'_>, limits: Limits) -> Result<String, Failure> {
    let mut reader = input.reader.take(limits.document_bytes as u64 + 1);
    let mut bytes = Vec::new();
    let outcome = if input.is_terminal {
        drop(write!(io::stderr(), "value (it shows as you type; pipe it in to avoid that): "));
        reader.read_until(b'\n', &mut bytes)
    } else {
        reader.read_to_end(&mut bytes)
    };
    outcome.map_err(|error| Failure::Other(format!("cannot read standard input: {error}")))?;
    if bytes.len() > limits.document_bytes {
        return Err(Failure::Usage(format!("the value is {}", limits.too_large())));
    }
    let text = String::from_utf8(bytes).map_err(|_| not_unicode())?;
    let empty = || Failure::Usage("no value was given, and standard input is empty".to_owned());
    piped(&text, false).map(str::to_owned).ok_or_else(empty)
}
