//! Has the compiler check what only it can: that literals and rules suit their fields' types.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use super::describe::option;
use super::mentions;
use crate::literal::{Kind, Literal};
use crate::model::{Field, Type};

/// Constant items, since `cargo check` evaluates those. They cannot name generic parameters, so
/// fields that do are checked when they are loaded.
pub fn constants(model: &Type<'_>) -> TokenStream {
    let types = model.generics.type_params().map(|param| param.ident.clone());
    let constants = model.generics.const_params().map(|param| param.ident.clone());
    let names: Vec<_> = types.chain(constants).chain([format_ident!("Self")]).collect();
    let is_concrete =
        |field: &&Field<'_>| !names.iter().any(|name| mentions(field.ty.to_token_stream(), name));
    model
        .fields()
        .filter(is_concrete)
        .filter(|field| !field.is_skipped() && model.conversion.is_none())
        .flat_map(of_field)
        .collect()
}

/// The text of a default, if it looks like a function's name.
fn function_name(default: &Literal) -> Option<syn::Ident> {
    let text = default.text().filter(|it| it.contains('_') || it.contains("default"))?;
    syn::parse_str(text)
        .ok()
        .filter(|_| text.trim() == text && !text.starts_with(char::is_uppercase))
}

fn of_field(field: &Field<'_>) -> Vec<TokenStream> {
    let (options, ty) = (&field.attrs, field.ty);
    let check = |span, holds: TokenStream, message: &str| quote_spanned!(span=> const _: () = __p::assert!(#holds, #message););
    let bounds = options.range.iter().flat_map(|range| range.min.iter().chain(&range.max));
    let default = options.default.as_ref().and_then(|default| default.0.as_ref());
    let literals = default
        .into_iter()
        .chain(bounds)
        .chain(options.one_of.iter().flat_map(|choices| &choices.0));
    let mut checks = Vec::new();
    if let Some((default, name)) = default.and_then(|it| Some((it, function_name(it)?))) {
        let is_no_word = (!field.has_reader()).then(|| quote!(!__p::Takes::<#ty>::IS_NO_WORD &&));
        // The glob hides the constant if the user's module has an item of that name.
        let is_function = match name != "default" && name.to_string().contains("default") {
            true => quote!({
                #[allow(dead_code, non_upper_case_globals)]
                const #name: u8 = 0;
                { use self::*; __p::is_function(&#name) }
            }),
            false => quote!(false),
        };
        checks.push(check(
            default.span(),
            quote!(#is_no_word !#is_function),
            &default.function_advice(),
        ));
    }
    if field.has_reader() {
        return checks;
    }
    for value in literals
        .filter(|it| it.integer().is_some() || matches!(it.kind, Kind::Float(_) | Kind::Bool(_)))
    {
        let number = option(value.integer().map(proc_macro2::Literal::i128_unsuffixed));
        let holds = quote!(__p::fits(__p::Takes::<#ty>::RANGE, #number));
        checks.push(check(value.span(), holds, "this value does not fit the field's type"));
    }
    if let Some(range) = &options.range {
        let message = "`range` is for numbers, durations and sizes; for a string use `length`";
        checks.push(check(range.name_span(), quote!(!__p::Takes::<#ty>::IS_TEXT), message));
    }
    if let Some(length) = &options.length {
        let message = "`length` is for strings, lists and maps; for a number use `range`";
        checks.push(check(length.name_span(), quote!(__p::Takes::<#ty>::RANGE.is_none()), message));
    }
    checks
}
