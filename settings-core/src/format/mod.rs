//! File formats: each turns text into a tree of raw scalars with positions.
//!
//! A file's extension picks its format. Name one only to override that, with
//! [`File::format`](crate::source::File::format), or in a [`Source`](crate::Source) of your own.

pub(crate) mod decode;
mod dotenv;
#[cfg(feature = "dotenvy")]
mod dotenvy;
mod ini;
mod input;
pub(crate) mod json;
pub(crate) mod outline;
#[cfg(feature = "properties")]
mod properties;
pub(crate) mod statement;
#[cfg(feature = "toml")]
mod toml;
pub(crate) mod write;
#[cfg(feature = "yaml")]
mod yaml;

use std::path::Path;
use std::sync::Arc;

pub use self::dotenv::Dotenv;
#[cfg(feature = "dotenvy")]
pub use self::dotenvy::Dotenvy;
pub use self::ini::Ini;
pub(crate) use self::input::Lookup;
pub use self::input::{FormatError, Input};
pub use self::json::Json;
#[cfg(feature = "json5")]
pub use self::json::Json5;
#[cfg(feature = "properties")]
pub use self::properties::Properties;
#[cfg(feature = "toml")]
pub use self::toml::Toml;
use self::write::Syntax;
#[cfg(feature = "yaml")]
pub use self::yaml::Yaml;
use crate::value::Value;

/// A file format.
///
/// ```
/// use settings_core::format::{FormatError, Input};
/// use settings_core::source::File;
/// use settings_core::{Format, Settings, Value};
///
/// /// One `name value` on each line.
/// struct Words;
///
/// impl Format for Words {
///     fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
///         let mut entries = Vec::new();
///         let mut offset = 0;
///         for line in input.text().split_inclusive('\n') {
///             let (name, value) = line
///                 .split_once(' ')
///                 .ok_or_else(|| FormatError::new("expected a name and a value").at_offset(offset))?;
///             entries.push((name, Value::text(value.trim()).at_offset(offset + name.len() + 1)));
///             offset += line.len();
///         }
///         Ok(Value::table(entries))
///     }
/// }
///
/// #[derive(Debug, Settings)]
/// struct Config {
///     port: u16,
/// }
///
/// let file = File::embedded("app.words", "port http\n").format(Words);
/// let error = Config::loader().source(file).load().unwrap_err();
/// assert!(error.to_string().contains("at app.words:1:6"));
/// ```
pub trait Format: Send + Sync + 'static {
    /// Reads one document into a table. A null stands for an empty one.
    fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError>;

    /// Whether the table's keys are variables' names, as in `.env`, to be matched as the
    /// environment's are. Otherwise they are the settings' own names.
    fn holds_variables(&self) -> bool {
        false
    }
}

macro_rules! pointers {
    ($($ty:ty),*) => {$(
        impl<F: Format + ?Sized> Format for $ty {
            fn parse(&self, input: &mut Input<'_>) -> Result<Value, FormatError> {
                F::parse(self, input)
            }

            fn holds_variables(&self) -> bool {
                F::holds_variables(self)
            }
        }
    )*};
}

pointers!(&'static F, Arc<F>);

const EXTENSIONS: [&str; 6] = ["toml", "yaml", "yml", "json", "jsonc", "ini"];

/// The formats that cannot be written, by the name of both their extension and their feature.
const READ_ONLY: [(&str, Option<&dyn Format>); 2] = [
    #[cfg(feature = "json5")]
    ("json5", Some(&Json5)),
    #[cfg(not(feature = "json5"))]
    ("json5", None),
    #[cfg(feature = "properties")]
    ("properties", Some(&Properties)),
    #[cfg(not(feature = "properties"))]
    ("properties", None),
];

/// The extensions that discovery tries, in the order it reads them.
pub(crate) fn extensions() -> impl Iterator<Item = &'static str> {
    EXTENSIONS.into_iter().chain(READ_ONLY.into_iter().filter_map(|(name, it)| it.map(|_| name)))
}

/// The format that a file's name calls for, if that is one that cannot be written.
pub(crate) fn read_only(path: &Path) -> Option<(&'static str, Option<&'static dyn Format>)> {
    let extension = path.extension().filter(|_| Syntax::of(path).is_none())?;
    READ_ONLY.into_iter().find(|(name, _)| extension.eq_ignore_ascii_case(name))
}

/// Whether a folder's file is one to read. TOML and YAML are, even if their feature is off.
pub(crate) fn is_known(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default();
    extensions().chain(["env"]).any(|known| extension.eq_ignore_ascii_case(known))
}

/// The format that a file's name calls for.
///
/// # Errors
///
/// If the extension is not known, or its format's feature is off.
pub fn for_path(path: &Path) -> Result<&'static dyn Format, FormatError> {
    let unknown = || {
        format!(
            "unknown file extension; use .{} or .env, or name the format with File::format",
            Vec::from_iter(extensions()).join(", .")
        )
    };
    if let Some((name, format)) = read_only(path) {
        let message = || format!("reading .{name} needs the `{name}` feature of settings-core");
        return format.ok_or_else(|| FormatError::new(message()));
    }
    Syntax::of(path).ok_or_else(unknown).and_then(Syntax::reader).map_err(FormatError::new)
}

impl Syntax {
    /// The one that a file's name calls for.
    pub(crate) fn of(path: &Path) -> Option<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_ascii_lowercase();
        match name.rsplit_once('.').map_or("", |(_, extension)| extension) {
            "toml" => Some(Self::Toml),
            "yaml" | "yml" => Some(Self::Yaml),
            "json" | "jsonc" => Some(Self::Json),
            "ini" => Some(Self::Ini),
            "env" => Some(Self::Dotenv),
            _ => name.contains(".env.").then_some(Self::Dotenv),
        }
    }

    /// What reads it, or which feature is missing.
    pub(crate) fn reader(self) -> Result<&'static dyn Format, String> {
        match self {
            #[cfg(feature = "toml")]
            Self::Toml => Ok(&Toml),
            #[cfg(not(feature = "toml"))]
            Self::Toml => Err("reading TOML needs the `toml` feature of settings-core".to_owned()),
            #[cfg(feature = "yaml")]
            Self::Yaml => Ok(&Yaml),
            #[cfg(not(feature = "yaml"))]
            Self::Yaml => Err("reading YAML needs the `yaml` feature of settings-core".to_owned()),
            Self::Json => Ok(&Json),
            Self::Ini => Ok(&Ini),
            Self::Dotenv => Ok(&Dotenv),
        }
    }
}
