//! Writes the impls: a description of the type, and one call into the core for each field.
//!
//! All of it stands in an anonymous constant, where `__p` is the core's hidden module. Local names
//! start with two underscores, since a constant of the user's could capture a plain one.

mod bind;
mod codecs;
mod debug;
mod describe;
mod type_checks;

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};
use syn::{Generics, Ident, TypeParamBound, WherePredicate, parse_quote};

use crate::model::{Body, Fields, Type};
use crate::serde::SerdeAttr;

pub fn expand(model: &Type<'_>) -> TokenStream {
    let ident = model.ident;
    let generics = bounded(model);
    let (params, arguments, bounds) = generics.split_for_impl();
    let describe = describe::describe(model);
    let list_secrets = describe::list_secrets(model);
    let bind = bind::methods(model);
    let checks = type_checks::constants(model);
    let loader = model.attrs.cli.is_present().then(|| {
        quote!(
            fn loader() -> __core::Loader<Self> {
                __p::loader_with_arguments()
            }
        )
    });
    let debug = debug::masked(model, &generics);
    let warnings = model.ignored().into_iter().map(SerdeAttr::warning);
    let impls = wrapped(
        model,
        quote! {
            #[automatically_derived]
            impl #params __p::Derived for #ident #arguments #bounds {
                fn describe() -> &'static __core::Schema {
                    static __SCHEMAS: __p::Cache<__core::Schema> = __p::Cache::new();
                    __SCHEMAS.get::<Self>(|| #describe)
                }

                #bind
            }

            #[automatically_derived]
            impl #params __p::Setting for #ident #arguments #bounds {
                fn shape() -> __p::Shape {
                    __p::shape::<Self>()
                }

                fn bind(__node: &mut __p::Node, __binder: &mut __p::Binder<'_>) -> __p::Option<Self> {
                    __p::bind(__node, __binder)
                }

                fn patch(&mut self, __node: &mut __p::Node, __binder: &mut __p::Binder<'_>) {
                    __p::patch(self, __node, __binder)
                }

                fn to_node(&self, __builder: __p::Builder) -> __p::Node {
                    __p::to_node(self, __builder)
                }

                #list_secrets
            }

            #[automatically_derived]
            impl #params __core::Settings for #ident #arguments #bounds {
                fn schema() -> &'static __core::Schema {
                    <Self as __p::Derived>::describe()
                }

                #loader
            }

            #debug
            #checks
        },
    );
    quote!(#impls #(#warnings)*)
}

/// Impls that only satisfy the type checker, for a type whose attributes have errors.
pub fn stand_in(model: &Type<'_>) -> TokenStream {
    let ident = model.ident;
    let mut generics = bounded(model);
    generics.make_where_clause().predicates.push(parse_quote!(Self: 'static));
    let (params, arguments, bounds) = generics.split_for_impl();
    let debug = debug::stand_in(model);
    wrapped(
        model,
        quote! {
            impl #params __p::Setting for #ident #arguments #bounds {
                fn shape() -> __p::Shape { loop {} }
                fn bind(_: &mut __p::Node, _: &mut __p::Binder<'_>) -> __p::Option<Self> { loop {} }
                fn patch(&mut self, _: &mut __p::Node, _: &mut __p::Binder<'_>) {}
                fn to_node(&self, _: __p::Builder) -> __p::Node { loop {} }
            }

            impl #params __core::Settings for #ident #arguments #bounds {
                fn schema() -> &'static __core::Schema { loop {} }
            }

            #debug
        },
    )
}

fn wrapped(model: &Type<'_>, impls: TokenStream) -> TokenStream {
    let krate =
        model.attrs.krate.as_ref().map_or(quote!(::settings_core), ToTokens::to_token_stream);
    quote! {
        #[allow(deprecated, unused_imports, clippy::all, clippy::pedantic)]
        const _: () = {
            use #krate as __core;
            use __core::__private as __p;
            use __p::traits::*;

            #impls
        };
    }
}

/// The type's generics, with what loading needs of each parameter.
fn bounded(model: &Type<'_>) -> Generics {
    let mut generics = model.generics.clone();
    for param in model.generics.type_params() {
        let ident = &param.ident;
        let is_read = model.fields().any(|field| {
            !field.is_skipped()
                && !field.has_reader()
                && mentions(field.ty.to_token_stream(), ident)
        });
        let bound = if is_read && !has_reading_bound(model.generics, param) {
            quote!(__p::Setting)
        } else {
            quote!('static)
        };
        generics.make_where_clause().predicates.push(parse_quote!(#ident: #bound));
    }
    let is_generic = |ty: &syn::Type| {
        model.generics.type_params().any(|it| mentions(ty.to_token_stream(), &it.ident))
    };
    let is_bare = |default: &Option<crate::attrs::Given<crate::attrs::Optional<_>>>| {
        default.as_ref().map(|it| it.0.is_none())
    };
    for field in model.fields().filter(|field| is_generic(field.ty)) {
        if is_bare(&field.attrs.default).unwrap_or(field.is_skipped()) {
            let ty = field.ty;
            generics.make_where_clause().predicates.push(parse_quote!(#ty: __p::Default));
        }
    }
    if is_bare(&model.attrs.default) == Some(true) && model.generics.type_params().next().is_some()
    {
        generics.make_where_clause().predicates.push(parse_quote!(Self: __p::Default));
    }
    generics
}

fn mentions(tokens: TokenStream, ident: &Ident) -> bool {
    tokens.into_iter().any(|token| match token {
        proc_macro2::TokenTree::Ident(found) => found == *ident,
        proc_macro2::TokenTree::Group(group) => mentions(group.stream(), ident),
        _ => false,
    })
}

/// Whether the user has said how a parameter is read, by bounding it with serde or `FromStr`.
fn has_reading_bound(generics: &Generics, param: &syn::TypeParam) -> bool {
    let predicates = generics.where_clause.iter().flat_map(|clause| &clause.predicates);
    let in_clause = predicates.filter_map(|predicate| match predicate {
        WherePredicate::Type(it) if mentions(it.bounded_ty.to_token_stream(), &param.ident) => {
            Some(&it.bounds)
        }
        _ => None,
    });
    in_clause.flatten().chain(&param.bounds).any(|bound| match bound {
        TypeParamBound::Trait(bound) => (bound.path.segments.last()).is_some_and(|last| {
            ["DeserializeOwned", "Deserialize", "FromStr"].iter().any(|name| last.ident == name)
        }),
        _ => false,
    })
}

/// The struct or each variant: its path, and its fields.
fn cases<'m, 'a>(model: &'m Type<'a>) -> Vec<(TokenStream, &'m Fields<'a>)> {
    match &model.body {
        Body::Struct(fields) => vec![(quote!(Self), fields)],
        Body::Enum(variants) => variants
            .iter()
            .map(|it| (it.ident, &it.fields))
            .map(|(ident, fields)| (quote!(Self::#ident), fields))
            .collect(),
    }
}

/// As [`cases`], without the variants that no source can give.
fn read_cases<'m, 'a>(model: &'m Type<'a>) -> Vec<(TokenStream, &'m Fields<'a>)> {
    let mut variants = model.variants().iter();
    let mut all = cases(model);
    all.retain(|_| variants.next().is_none_or(|it| !it.is_skipped()));
    all
}

/// The local name for a field's value.
fn local(position: usize) -> Ident {
    format_ident!("__field{position}")
}
