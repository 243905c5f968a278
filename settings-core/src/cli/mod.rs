//! Flags and a `config` command, on clap.

pub(crate) mod hidden {
    /// The loader of a type that has the `cli` attribute.
    pub fn loader_with_arguments<T: crate::Settings>() -> crate::Loader<T> {
        crate::Loader::new()
    }
}
