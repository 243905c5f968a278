//! The derive macro of [settings-core](https://docs.rs/settings-core). Depend on that crate, which
//! re-exports it.
//!
//! The macro works in three steps: `attrs` reads the attributes, `model` and `check` make a checked
//! description of the type, and `expand` writes that down for the core, which holds all the logic.

mod attrs;
mod case;
mod check;
mod expand;
mod literal;
mod model;
mod serde;

use proc_macro::TokenStream;

#[doc = include_str!("attributes.md")]
#[proc_macro_derive(Settings, attributes(settings))]
pub fn derive_settings(input: TokenStream) -> TokenStream {
    let input = syn::parse_macro_input!(input as syn::DeriveInput);
    let mut errors = darling::Error::accumulator();
    let model = model::Type::read(&input, &mut errors);
    check::check(&model, &mut errors);
    match errors.finish() {
        Ok(()) => expand::expand(&model),
        // The impls are still written, so that each use of the type adds no error of its own.
        Err(errors) => [errors.write_errors(), expand::stand_in(&model)].into_iter().collect(),
    }
    .into()
}
