//! Templates, a reference table and a JSON Schema, made from a settings type.

use crate::loader::Loader;
use crate::schema::{Overrides, Schema};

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
