//! Templates, a reference table and a JSON Schema, made from a settings type.
//!
//! Each function takes [`Settings::schema`](crate::Settings::schema), or [`Loader::schema`] if the
//! loader changes the variables' names. None reads a source, and none writes a secret's default.
//!
//! ```
//! use settings_core::{Settings, generate};
//!
//! #[derive(Settings)]
//! #[settings(prefix = "APP")]
//! struct Config {
//!     /// Port to listen on.
//!     #[settings(default = 8080, range = 1024..)]
//!     port: u16,
//! }
//!
//! let template = generate::toml(Config::schema());
//! let lines: Vec<&str> = template.lines().rev().take(3).collect();
//! assert_eq!(lines[2], "## Port to listen on.");
//! assert_eq!(lines[1], "## Integer, at least 1024. Variable: APP_PORT.");
//! assert_eq!(lines[0], "#port = 8080");
//! ```
//!
//! In a template every value is commented out, so a copy of it goes on following the program's
//! defaults. `#key = value` shows a default, and removing the `#` changes nothing. `# key =`, with
//! a space, is a blank to fill in or an example. `##` starts a note.

mod json_schema;
mod markdown;
mod notes;
mod outline;
mod stale;
mod template;

pub use stale::assert_up_to_date;

use crate::format::write::Syntax;
use crate::loader::Loader;
use crate::schema::{Overrides, Schema};

/// A `.env.example`: each variable with its description, rules and default.
pub fn dotenv(schema: &Schema) -> String {
    template::render(schema, Syntax::Dotenv)
}

/// A commented TOML file with each setting's description, rules, variable and default.
pub fn toml(schema: &Schema) -> String {
    template::render(schema, Syntax::Toml)
}

/// A commented YAML file with each setting's description, rules, variable and default.
pub fn yaml(schema: &Schema) -> String {
    template::render(schema, Syntax::Yaml)
}

/// A Markdown table with one row for each setting.
pub fn markdown(schema: &Schema) -> String {
    markdown::render(schema)
}

/// A JSON Schema (2020-12) for a file that holds all the required settings itself.
///
/// It takes keys as they are declared and values in their own type: `port = 80`, not `Port = "80"`.
/// It refuses an unknown key unless the `unknown` policy is to ignore it.
pub fn json_schema(schema: &Schema) -> String {
    json_schema::render(schema, json_schema::Extent::Complete)
}

/// As [`json_schema()`], for a file that is one source of several: no setting is required. This is
/// the one for editors when secrets come from variables.
pub fn partial_json_schema(schema: &Schema) -> String {
    json_schema::render(schema, json_schema::Extent::Partial)
}

impl<T> Loader<T> {
    /// The description of the type as this loader reads it: with its [`prefix`](Self::prefix),
    /// [`delimiter`](Self::delimiter), [`unknown`](Self::unknown) and [`profile`](Self::profile).
    pub fn schema(&self) -> Schema {
        let plan = &self.plan;
        let mut schema = plan.schema.renamed(&plan.naming);
        schema.overrides = Overrides { unknown: plan.unknown, has_profile: plan.profile.is_some() };
        schema
    }
}
