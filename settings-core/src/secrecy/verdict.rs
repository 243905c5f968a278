//! The one rule that says whether a value is secret.

use crate::spelling;

/// What a type declares of a value, and the verdict that the value then carries through a load.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Secrecy {
    /// Keys' names decide.
    #[default]
    ByName,
    /// Keys' names do not count.
    Public,
    /// A serde type that does not show its fields. Any scalar in it might be a secret.
    Opaque,
    Secret,
}

/// `key` without the position or the bracket that it ends in, as `token[0]` and `db[token]` do.
fn without_brackets(key: &str) -> &str {
    let Some(open) = key.strip_suffix(']') else { return key };
    let list = open.trim_end_matches(|c: char| c.is_ascii_digit()).strip_suffix('[');
    list.map_or(open, |it| it.strip_suffix(']').unwrap_or(it))
}

fn names_a_secret(key: &str) -> bool {
    let key = without_brackets(key);
    // Most keys end in another letter than any of these.
    let last = key.bytes().rfind(u8::is_ascii_alphanumeric).unwrap_or_default();
    let endings: [&[&str]; 6] = [
        &["password"],
        &["secret"],
        &["token"],
        &["api", "key"],
        &["secret", "key"],
        &["private", "key"],
    ];
    b"dtny".contains(&last.to_ascii_lowercase())
        && endings.iter().any(|ending| spelling::ends_with(key, ending))
}

impl Secrecy {
    /// The verdict on a value that is `declared` so, and stands under `key` in a value with this
    /// verdict. `key` is empty where the value has no name of its own.
    #[inline]
    pub fn decide(self, key: &str, declared: Self) -> Self {
        match (self, declared) {
            (Self::Secret, _) | (_, Self::Secret) => Self::Secret,
            (Self::Public, _) | (_, Self::Public) => Self::Public,
            _ if !key.is_empty() && names_a_secret(key) => Self::Secret,
            (_, Self::ByName) => self,
            (_, Self::Opaque) => declared,
        }
    }

    /// The verdict on what stands under `key` in a value with this one.
    pub fn under(self, key: &str) -> Self {
        self.decide(key, Self::ByName)
    }

    /// The verdict on a scalar, which has no keys that could decide later.
    pub fn of_scalar(self) -> Self {
        if self == Self::Opaque { Self::Secret } else { self }
    }

    /// Whether a name alone makes the value under it a secret.
    pub fn is_implied_by(name: &str) -> bool {
        Self::ByName.under(name).is_secret()
    }

    /// Whether `key` may end a secret's name that the key of its table starts, as in `api.key`.
    pub fn may_end_name(key: &str) -> bool {
        key.eq_ignore_ascii_case("key")
    }

    pub fn is_secret(self) -> bool {
        self == Self::Secret
    }
}
