//! What a reader may ask of the type being loaded, where a dialect leaves a line's meaning open.

/// The type being loaded, as seen from the top of one document.
pub(crate) trait Outline {
    /// What the type has under these keys.
    fn at(&self, keys: &[&str]) -> Expected;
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

    /// Whether such a line may be that rest. Where any key is a setting, doubt is not enough.
    pub fn may_be_rest(self, key: Expected) -> bool {
        match self {
            Self::Usual => false,
            Self::Doubtful => key.sort == Sort::Nothing,
            Self::Odd => !key.is_field,
        }
    }
}
