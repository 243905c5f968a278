//! The value that an argument stands for, where no schema gives its type.

use std::io::{self, Read};

use settings_core::cli::__program::piped;
use settings_core::{Limits, Settings, Value};

/// A number only if it would be written back as it was typed, so `007` and `1.10` stay text.
pub fn guess(text: &str) -> Result<Value, String> {
    if text.starts_with(['[', '{']) {
        let message =
            "the value starts like JSON but is not a valid list or table; add --text if it is text";
        return json(text).ok_or_else(|| message.to_owned());
    }
    let typed = [
        text.parse::<bool>().ok().map(Value::from),
        text.parse::<i64>().ok().map(Value::from),
        text.parse::<u64>().ok().map(Value::from),
        text.parse::<f64>().ok().filter(|number| number.is_finite()).map(Value::from),
    ];
    let exact = typed.into_iter().flatten().find(|value| value.as_str() == Some(text));
    Ok(if text == "null" { Value::null() } else { exact.unwrap_or_else(|| text.into()) })
}

fn json(text: &str) -> Option<Value> {
    // Inside a list, the merge leaves it as it is.
    let document = format!("{{\"value\": [{text}\n]}}");
    let tree = Value::loader().env::<&str, &str>([]).text("value.json", document).tree().ok()?;
    match tree.value().get("value")?.as_list()? {
        [value] => Some(value.clone()),
        _ => None,
    }
}

/// All of standard input, less one final line end.
pub fn from_stdin() -> Result<Value, String> {
    // One byte more than a file may hold, so that endless input ends, and is then refused.
    let input = io::stdin().take(Limits::default().document_bytes as u64 + 1);
    let text = io::read_to_string(input).map_err(|it| format!("cannot read the value: {it}"))?;
    let empty = "standard input is empty; to set empty text, give '' as the value";
    Ok(Value::from(piped(&text, false).ok_or(empty)?).secret())
}
