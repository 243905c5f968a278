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
    Other,
}
