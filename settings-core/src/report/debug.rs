//! Masks the fields in the `Debug` that the derive writes.

use std::fmt;

use crate::node::Node;
use crate::secrecy::{MASK, Secrecy};

/// A field in that `Debug`.
pub struct DebugField<'a>(Option<(&'a dyn fmt::Debug, Node)>);

impl<'a> DebugField<'a> {
    /// A field that is declared secret.
    pub const SECRET: Self = Self(None);

    /// Any other field. `names` are those that may mark it as a secret.
    pub fn new(names: &[&str], value: &'a dyn fmt::Debug, node: Node) -> Self {
        Self(Some((value, node)).filter(|_| !names.iter().copied().any(Secrecy::is_implied_by)))
    }
}

impl fmt::Debug for DebugField<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((value, node)) = &self.0 else { return f.write_str(MASK) };
        let secrets = Node::secrets(&[node]);
        if secrets.shortest().is_none() {
            return value.fmt(f);
        }
        // The type's own `Debug` serves unless it shows a secret that a report would mask.
        let own = format!("{value:?}");
        let mut escaped =
            secrets.texts().filter(|it| it.escape_debug().count() != it.chars().count());
        if secrets.are_in(&own, 1)
            || escaped.any(|text| own.contains(format!("{text:?}").trim_matches('"')))
        {
            node.to_value().fmt(f)
        } else {
            value.fmt(f)
        }
    }
}
