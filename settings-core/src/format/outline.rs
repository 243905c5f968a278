//! What a reader may ask of the type being loaded, where a dialect leaves a line's meaning open.

use std::collections::HashMap;

use crate::text::Text;
use crate::value::Value;

/// INI's section whose keys all others have too.
pub(crate) const DEFAULT: &str = "DEFAULT";

/// The type being loaded, as seen from the top of one document.
pub(crate) trait Outline {
    /// What the type has under these keys. `draft` may tell which variant an enum on the way has.
    fn at_in(&self, keys: &[&str], draft: Option<&Draft>) -> Expected;
    #[cfg(feature = "edit")]
    fn at(&self, keys: &[&str]) -> Expected {
        self.at_in(keys, None)
    }
    /// If the type has a map under `keys`: the name of its entry that `key` starts with, and the rest.
    #[cfg(feature = "properties")]
    fn split_entry<'k>(&self, _keys: &[&str], _key: &'k str) -> Option<(&'k str, &'k str)> {
        None
    }
    /// Whether a variable of this name is meant for the type.
    fn is_ours(&self, variable: &str) -> bool;
}

/// The default is what a reader goes by when it has no type.
#[derive(Clone, Copy, Default)]
pub(crate) struct Expected {
    pub sort: Sort,
    /// Whether the type names the key, rather than taking any.
    pub is_field: bool,
    pub is_secret: bool,
    /// Whether the key is inside a serde type that does not show its fields, and so may be one.
    pub is_hidden: bool,
    /// Whether the sort depends on an enum's tag, which a [`Draft`] may have.
    pub awaits_tag: bool,
    /// Whether a field on the way has `secret = false`, so that names make no secret.
    pub is_public: bool,
    /// A list's own separator.
    pub separator: Option<&'static str>,
}

impl Expected {
    /// Whether the value must not be shown. That of a key that is no setting never is.
    pub fn may_be_secret(self) -> bool {
        self.is_secret || self.sort == Sort::Nothing
    }
}

/// The single values that a first reading of a document found, by their keys joined with dots.
#[derive(Default)]
pub(crate) struct Draft(HashMap<String, Text>);

impl Draft {
    /// No tag has a longer path, and each key of a section would hold a copy of it.
    const MAX_LENGTH: usize = 256;

    pub fn of(tree: &Value) -> Self {
        let (mut draft, mut open) = (Self::default(), vec![(String::new(), tree)]);
        while let Some((path, value)) = open.pop() {
            let inside = value.entries().filter(|it| path.len() + it.0.len() <= Self::MAX_LENGTH);
            open.extend(inside.map(|(key, it)| (format!("{path}.{key}"), it)));
            draft.0.extend(value.as_str().map(|it| (Self::spelling(&path), it.into())));
        }
        draft
    }

    pub fn get(&self, keys: &[&str]) -> Option<&str> {
        self.0.get(&Self::spelling(&keys.join("."))).map(|it| &**it)
    }

    fn spelling(path: &str) -> String {
        let parts = path.split(['.', '[', ']']).filter(|it| !it.is_empty());
        Vec::from_iter(parts.map(crate::spelling::upper_snake)).join(".")
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Sort {
    #[default]
    Any,
    /// The key is no setting.
    Nothing,
    Bool,
    List,
    Table,
    Other,
}

/// How much a line looks like a key, rather than like the rest of the value before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Looks {
    Usual,
    Doubtful,
    Odd,
}

impl Looks {
    /// How the line looks if it is also indented further than the key before it.
    pub fn indented(self) -> Self {
        if self == Self::Usual { Self::Doubtful } else { Self::Odd }
    }

    /// Whether such a line may be that rest. Where any key is surely a setting, doubt is not enough.
    pub fn may_be_rest(self, key: Expected) -> bool {
        match self {
            Self::Usual => false,
            Self::Doubtful => key.sort == Sort::Nothing || key.is_hidden && !key.is_field,
            Self::Odd => !key.is_field,
        }
    }
}
