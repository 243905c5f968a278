//! The trait that the derive implements.

use std::sync::LazyLock;

use super::Loader;
use crate::bind::Setting;
use crate::report::Error;
use crate::schema::{Options, Schema};
use crate::value::Value;

/// A type that can be loaded. Derive it: see [the derive](derive@crate::Settings) for its attributes.
pub trait Settings: Setting {
    /// The description of this type.
    fn schema() -> &'static Schema;

    /// Loads from the environment and the sources in the attributes, and writes any warnings to
    /// standard error.
    ///
    /// # Errors
    ///
    /// With everything that is wrong.
    fn load() -> Result<Self, Error> {
        Self::loader().load()
    }

    /// As [`load`](Self::load), but on an error it prints the report and exits with status 78.
    fn load_or_exit() -> Self {
        Self::loader().load_or_exit()
    }

    /// A loader that starts with the sources in the attributes.
    fn loader() -> Loader<Self> {
        Loader::new()
    }
}

/// Loads whatever the sources hold. Variables count only if the loader has a prefix.
impl Settings for Value {
    fn schema() -> &'static Schema {
        static SCHEMA: LazyLock<Schema> =
            LazyLock::new(|| Schema::new("Value", "", Value::shape(), Options::default()));
        &SCHEMA
    }
}
