//! Values as the text of a file: the one place that quotes keys and scalars.
//!
//! What is written here, the readers next door read back as the same thing. Nothing is masked: a
//! caller that shows the result masks the value first.

mod dotenv;
mod ini;
mod json;
mod scalar;
mod toml;
mod yaml;

use std::borrow::Cow;
use std::fmt;

#[cfg(feature = "edit")]
pub(crate) use self::scalar::is_unprintable;
use crate::value::{Entry, Value};

/// A format that can be written, whether or not its reader's feature is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    Toml,
    Yaml,
    Json,
    Ini,
    Dotenv,
}

impl Syntax {
    /// Whether all its values are text, so that a list in it is spelt as JSON.
    #[cfg(feature = "edit")]
    pub(crate) fn is_untyped(self) -> bool {
        matches!(self, Self::Ini | Self::Dotenv)
    }
}

/// What a format cannot hold. It quotes no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct WriteError(&'static str);

impl fmt::Display for WriteError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0)
    }
}

pub(crate) type Written = Result<String, WriteError>;

/// Writes one format, with `\n` line ends.
///
/// A scalar has the type that its style gives it, and one of no stated type is text. INI and dotenv
/// have no null, and get an empty value, which clears an `Option` too. TOML has none either: a
/// table's null entry is left out, and any other null is refused.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Writer {
    pub syntax: Syntax,
    interpolates: bool,
}

impl Writer {
    pub fn new(syntax: Syntax) -> Self {
        Self { syntax, interpolates: false }
    }

    /// Says that the text is read with `interpolate`, where a literal `${` is spelt `$${`. That
    /// never applies to dotenv files, which have references and quotes of their own.
    pub fn interpolate(self, interpolates: bool) -> Self {
        Self { interpolates: interpolates && self.syntax != Syntax::Dotenv, ..self }
    }

    #[cfg(feature = "edit")]
    pub fn interpolates(self) -> bool {
        self.interpolates
    }

    /// A list or table as the text of a format that has only text.
    pub fn embedded(value: &Value) -> Written {
        Self::new(Syntax::Json).inline(value)
    }

    /// One key, in quotes if it needs them.
    pub fn key(self, key: &str) -> Written {
        match self.syntax {
            Syntax::Toml => Ok(toml::key(key)),
            Syntax::Yaml => yaml::key(key),
            Syntax::Json => Ok(scalar::quoted(key)),
            Syntax::Ini => ini::key(key),
            Syntax::Dotenv => dotenv::key(key),
        }
    }

    /// The keys with dots between them, as in the `[header]` of a TOML table or an INI section.
    pub fn dotted<K: AsRef<str>>(self, keys: &[K]) -> Written {
        let part = |key: &K| match self.syntax {
            Syntax::Ini => ini::section_name(key.as_ref()),
            _ => self.key(key.as_ref()),
        };
        Ok(keys.iter().map(part).collect::<Result<Vec<_>, _>>()?.join("."))
    }

    /// A value as it stands after its key. It takes one line, but for INI text that has several. In
    /// INI and dotenv, a list or table is JSON.
    pub fn inline(self, value: &Value) -> Written {
        match self.syntax {
            Syntax::Toml => toml::inline(self, value),
            Syntax::Yaml => yaml::inline(self, value),
            Syntax::Json => json::inline(self, value),
            Syntax::Ini => ini::inline(self, value),
            Syntax::Dotenv => dotenv::inline(value),
        }
    }

    /// A key and its [`inline`](Self::inline) value, with no line end.
    pub fn pair(self, key: &str, value: &Value) -> Written {
        let sign = match self.syntax {
            Syntax::Toml | Syntax::Ini => " = ",
            Syntax::Yaml | Syntax::Json => ": ",
            Syntax::Dotenv => "=",
        };
        let (key, value) = (self.key(key)?, self.inline(value)?);
        Ok(format!("{key}{}{value}", if value.is_empty() { sign.trim_end() } else { sign }))
    }

    /// A table as a whole file, laid out as people write that format, with a final line end. For
    /// dotenv its keys are variables' names.
    pub fn document(self, table: &Value) -> Written {
        if !table.is_table() {
            return Err(WriteError("a file holds a table of settings, not a list or one value"));
        }
        match self.syntax {
            Syntax::Toml | Syntax::Ini => self.sections::<&str>(&[], table),
            Syntax::Yaml | Syntax::Json => Ok(self.block(table, "  ")? + "\n"),
            Syntax::Dotenv => {
                entries(table).map(|it| Ok(self.pair(&it.key, &it.value)? + "\n")).collect()
            }
        }
    }

    /// YAML or JSON over several lines, each level indented by `step`, with no final line end.
    pub fn block(self, value: &Value, step: &str) -> Written {
        match self.syntax {
            Syntax::Yaml => yaml::block(self, value, step),
            Syntax::Json => json::block(self, value, step),
            _ => self.inline(value),
        }
    }

    /// The TOML or INI of the table at `path`, or of TOML's list of tables there: headers and all,
    /// with a final line end.
    pub fn sections<K: AsRef<str>>(self, path: &[K], value: &Value) -> Written {
        let mut out = String::new();
        self.section(&mut path.iter().map(AsRef::as_ref).collect(), value, false, &mut out)?;
        Ok(out)
    }

    /// Whether TOML or INI gives this value a header of its own, rather than a line.
    pub fn has_header(self, key: &str, value: &Value) -> bool {
        match self.syntax {
            Syntax::Toml => match value.as_list() {
                Some(items) => !items.is_empty() && items.iter().all(Value::is_table),
                None => value.is_table(),
            },
            Syntax::Ini => ini::is_section(key, value),
            _ => false,
        }
    }

    fn section<'v>(
        self,
        path: &mut Vec<&'v str>,
        value: &'v Value,
        is_item: bool,
        out: &mut String,
    ) -> Result<(), WriteError> {
        if let Some(items) = value.as_list() {
            return items.iter().try_for_each(|item| self.section(path, item, true, out));
        }
        let (headed, lines): (Vec<_>, Vec<_>) =
            self.written_entries(value).partition(|it| self.has_header(&it.key, &it.value));
        if !path.is_empty() && (is_item || !lines.is_empty() || headed.is_empty()) {
            let gap = if out.is_empty() { "" } else { "\n" };
            let (open, close) = if is_item { ("[[", "]]") } else { ("[", "]") };
            out.extend([gap, open, &self.dotted(path)?, close, "\n"]);
        }
        for entry in lines {
            out.extend([&self.pair(&entry.key, &entry.value)?, "\n"]);
        }
        for entry in headed {
            path.push(&entry.key);
            self.section(path, &entry.value, false, out)?;
            path.pop();
        }
        Ok(())
    }

    /// The entries of a table that this format writes.
    pub fn written_entries(self, table: &Value) -> impl Iterator<Item = &Entry> {
        entries(table).filter(move |it| !(self.syntax == Syntax::Toml && it.value.is_null()))
    }

    /// `text` as a file must hold it for the loader to give `text`.
    pub fn literal(self, text: &str) -> Cow<'_, str> {
        match self.interpolates && text.contains("${") {
            true => text.replace("${", "$${").into(),
            false => text.into(),
        }
    }

    /// A list or table on one line, in the brackets that TOML, YAML and JSON share. `pad` stands
    /// inside the braces of a table.
    fn bracketed(self, value: &Value, pad: &str) -> Written {
        let join = |parts: Result<Vec<String>, WriteError>| parts.map(|parts| parts.join(", "));
        if let Some(items) = value.as_list() {
            return Ok(format!("[{}]", join(items.iter().map(|it| self.inline(it)).collect())?));
        }
        let pairs =
            join(self.written_entries(value).map(|it| self.pair(&it.key, &it.value)).collect())?;
        Ok(if pairs.is_empty() { "{}".to_owned() } else { format!("{{{pad}{pairs}{pad}}}") })
    }
}

fn entries(table: &Value) -> impl Iterator<Item = &Entry> {
    table.table_entries().iter()
}

/// `text` with `indent` before each line but the first.
pub(crate) fn hang(text: &str, indent: &str) -> String {
    text.replace('\n', &format!("\n{indent}"))
}
