//! Compiles and runs the Rust examples of the manual.
#![cfg(doctest)]

macro_rules! pages {
    ($feature:literal: $($name:ident = $file:literal,)*) => {$(
        #[cfg(feature = $feature)]
        #[doc = include_str!($file)]
        mod $name {}
    )*};
}

pages! {
    "full":
    readme = "../README.md",
    attributes = "attributes.md",
    editing = "editing.md",
    files = "files.md",
    flags = "flags.md",
    migrating = "migrating.md",
    reloading = "reloading.md",
    secrets = "secrets.md",
    serde_structs = "serde.md",
    sources = "sources.md",
    templates = "templates.md",
    upgrading = "upgrading.md",
    values = "values.md",
}

pages! {
    "stores":
    encrypted_values = "encrypted-values.md",
    remote = "remote.md",
}
