//! A setting's place in a file, and the change that is made there.

use super::files::{File, holds_variables};
use super::value::typed;
use crate::cli::command::output::Failure;
use crate::edit::{self, Document};
use crate::format::write::{Syntax, Writer};
use crate::loader::Plan;
use crate::path::{KeyPath, Segment};
use crate::secrecy::sanitise;
use crate::value::{Value, sealed};

/// Where a file has a setting, or would have it.
#[derive(Clone)]
pub(super) struct Spot {
    pub file: File,
    /// The table that holds the settings: the root, a profile's table, or that of `File::root`.
    pub table: KeyPath,
    /// The setting's path in the file, or a variable and the path inside its value. Counted from
    /// the end, its steps are those of the setting's own path.
    pub key: KeyPath,
    /// Whether this is a `NAME_FILE` variable, which has a file's name in place of the value.
    pub names_a_file: bool,
}

pub(super) fn prefix(path: &KeyPath, length: usize) -> KeyPath {
    KeyPath(path.0[..length].to_vec())
}

pub(super) fn is_index(step: &Segment) -> bool {
    matches!(step, Segment::Index(_))
}

pub(super) fn is_encrypted(value: &Value) -> bool {
    value.any(&mut |node| node.as_str().is_some_and(|text| text.starts_with(sealed::MARK)))
}

impl Spot {
    pub fn new(file: File, table: KeyPath, key: KeyPath) -> Self {
        Self { file, table, key, names_a_file: false }
    }

    pub fn of_variable(file: File, name: &str) -> Self {
        Self::new(file, KeyPath::root(), KeyPath::root().key(name))
    }

    pub fn inward(mut self, steps: &[Segment]) -> Self {
        self.key.0.extend_from_slice(steps);
        self
    }

    /// The place of what holds this setting, so many steps out, if the file has one for it.
    pub fn outward(mut self, steps: usize) -> Option<Self> {
        let length = self.key.0.len().checked_sub(steps).filter(|&it| it > self.table.0.len())?;
        self.key.0.truncate(length);
        Some(self)
    }

    pub fn variable(&self) -> Option<&str> {
        match self.key.0.first().filter(|_| holds_variables(&self.file.path))? {
            Segment::Key(name) => Some(name),
            Segment::Index(_) => None,
        }
    }

    /// What the file has here.
    pub fn read(&self, plan: &Plan, document: &Document, path: &KeyPath) -> Option<Value> {
        let (length, holder) = match self.spelt_holder(plan, document, path) {
            Ok(Some(found)) => found,
            _ => (0, document.root()),
        };
        edit::at(&holder, &self.key.0[length..]).cloned()
    }

    /// Sets the setting at `path`, or removes it. False if there was nothing to remove.
    pub fn write(
        &self,
        plan: &Plan,
        document: &mut Document,
        path: &KeyPath,
        value: Option<Value>,
    ) -> Result<bool, Failure> {
        if self.names_a_file && (value.is_some() || self.key.0.len() > 1) {
            return Err(refusal(format!(
                "{path} is read from the file that {} in {} names; change that file",
                self.variable().unwrap_or_default(),
                self.file.name
            )));
        }
        let is_exact = vec![true; self.key.0.len()];
        // TOML has no null, and leaves the key out.
        let value = value.filter(|it| !it.is_null() || document.syntax() != Syntax::Toml);
        let Some((length, holder)) = self.spelt_holder(plan, document, path)? else {
            return Ok(match value {
                Some(value) => document.set_exactly(&self.key, value, &is_exact).map(|()| true),
                None => document.unset_exactly(&self.key, &is_exact),
            }?);
        };
        let rest = &self.key.0[length..];
        let name = &path.0[..path.0.len() - rest.len()];
        let Some(mut holder) = edit::changed(holder, name, rest, value)? else { return Ok(false) };
        if self.variable().is_some() {
            // As text it may stand beside the variables for its other keys.
            holder = Writer::embedded(&holder).map_err(edit::Error::from)?.into();
        }
        document.set_exactly(&prefix(&self.key, length), holder, &is_exact)?;
        Ok(true)
    }

    /// The list or table that holds this setting, if the file spells it as text such as `a, b`,
    /// and how much of the key leads to it.
    fn spelt_holder(
        &self,
        plan: &Plan,
        document: &Document,
        path: &KeyPath,
    ) -> Result<Option<(usize, Value)>, Failure> {
        let root = document.root();
        let found = (self.table.0.len() + 1..self.key.0.len()).find_map(|length| {
            let text = edit::at(&root, &self.key.0[..length]).and_then(Value::as_str);
            let text = text.filter(|text| !text.is_empty());
            (text.is_some() || self.variable().is_some()).then_some((length, text))
        });
        let Some((length, text)) = found else { return Ok(None) };
        let Some(text) = text else { return Ok(Some((length, Value::null()))) };
        let name = prefix(path, path.0.len().saturating_sub(self.key.0.len() - length));
        let Ok(setting) = plan.schema.find(&name) else { return Ok(None) };
        let holder = typed(setting.shape(), Value::text(text), plan.limits);
        let expands = plan.schema.options.interpolate || self.variable().is_some();
        let is_plain = !(expands && text.contains("${") || text.starts_with(sealed::MARK));
        if is_plain && (holder.is_table() || holder.as_list().is_some()) {
            return Ok(Some((length, holder)));
        }
        let file = &self.file.name;
        Err(refusal(format!(
            "{file} has {name} as text that cannot be changed in part; set it whole"
        )))
    }
}

pub(super) fn refusal(why: String) -> Failure {
    Failure::Other(sanitise(&format!("nothing was changed: {why}")))
}
