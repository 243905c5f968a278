//! Masks the fields in the `Debug` that the derive writes.

use std::fmt;

use crate::node::{Content, Node};
use crate::secrecy::{MASK, Secrecy, mask_parts};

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
        // The type's own `Debug` serves unless it shows a secret that a report would mask.
        let own = format!("{value:?}");
        let is_opaque = node.any(&mut |it| matches!(it.content, Content::Opaque));
        let mut escaped =
            secrets.texts().filter(|it| it.escape_debug().count() != it.chars().count());
        if secrets.are_in(&own, 1)
            || quotes_a_secret_part(&own)
            || is_opaque && names_a_secret(&own)
            || escaped.any(|text| own.contains(format!("{text:?}").trim_matches('"')))
        {
            node.to_value().fmt(f)
        } else {
            value.fmt(f)
        }
    }
}

/// Whether some string in `Debug` output has a secret part, such as a URL's password.
fn quotes_a_secret_part(debug: &str) -> bool {
    let debug = debug.replace(r"\\", "/").replace("\\\"", "\0").replace("'\"'", "");
    let mut strings = debug.split('"').skip(1).step_by(2).map(|text| text.replace('\0', "\""));
    strings.any(|text| mask_parts(&text) != text)
}

/// Whether `Debug` output has a field, key or variant that is named like a secret, and shows its value.
fn names_a_secret(debug: &str) -> bool {
    debug.match_indices([':', '(']).any(|(at, _)| {
        let value = debug[at + 1..].trim_start().trim_start_matches("Some(");
        Secrecy::is_implied_by(debug[..at].trim_end_matches('"'))
            && ![MASK, "None", "true", "false"].iter().any(|it| value.starts_with(it))
    })
}
