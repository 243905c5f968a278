//! The masked `Debug` of a type that has a `secret` field.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::{Generics, Ident, Member, parse_quote};

use super::codecs::{pick, serializer};
use super::{cases, local};
use crate::model::{Body, Field, Type};

/// The first `secret`. The impl is written at it, so that is where the compiler points if the type
/// derives `Debug` as well.
fn secret_span(model: &Type<'_>) -> Option<Span> {
    model
        .fields()
        .find(|field| field.is_secret())?
        .attrs
        .secret
        .as_ref()
        .map(|secret| secret.name_span())
}

fn implement(model: &Type<'_>, generics: &Generics, body: TokenStream) -> Option<TokenStream> {
    let span = secret_span(model)?;
    let mut ident = model.ident.clone();
    ident.set_span(span);
    let (params, arguments, bounds) = generics.split_for_impl();
    Some(quote_spanned! {span=>
        #[automatically_derived]
        impl #params __p::fmt::Debug for #ident #arguments #bounds {
            #body
        }
    })
}

pub fn stand_in(model: &Type<'_>) -> Option<TokenStream> {
    implement(
        model,
        model.generics,
        quote!(
            fn fmt(&self, _: &mut __p::fmt::Formatter<'_>) -> __p::fmt::Result {
                loop {}
            }
        ),
    )
}

pub fn masked(model: &Type<'_>, generics: &Generics) -> Option<TokenStream> {
    let mut generics = generics.clone();
    for param in model.generics.type_params().map(|param| &param.ident) {
        if model.fields().any(|it| {
            !it.is_secret() && super::mentions(quote::ToTokens::to_token_stream(it.ty), param)
        }) {
            generics.make_where_clause().predicates.push(parse_quote!(#param: __p::fmt::Debug));
        }
    }
    let names: Vec<&Ident> = match &model.body {
        Body::Struct(_) => vec![model.ident],
        Body::Enum(variants) => variants.iter().map(|variant| variant.ident).collect(),
    };
    let arms = cases(model).into_iter().zip(names).map(|((path, fields), name)| {
        let name = name.unraw().to_string();
        let members = fields.all.iter().map(|field| &field.member);
        let locals: Vec<Ident> = (0..fields.all.len()).map(local).collect();
        let labels = fields.all.iter().map(Field::rust_name);
        let shown = fields.all.iter().zip(&locals).map(|(field, local)| shown(field, local));
        let builder = match fields.all.first().map(|it| &it.member) {
            Some(Member::Unnamed(_)) => quote!(debug_tuple(#name) #(.field(&#shown))*),
            _ => quote!(debug_struct(#name) #(.field(#labels, &#shown))*),
        };
        quote!(#path { #(#members: #locals),* } => __formatter.#builder.finish(),)
    });
    let body = quote! {
        fn fmt(&self, __formatter: &mut __p::fmt::Formatter<'_>) -> __p::fmt::Result {
            match self { #(#arms)* }
        }
    };
    implement(model, &generics, body)
}

fn shown(field: &Field<'_>, local: &Ident) -> TokenStream {
    if field.is_secret() {
        return quote!(__p::DebugField::SECRET);
    }
    let attrs = &field.attrs;
    let others = attrs.alias.iter().chain(&attrs.env).map(|name| name.value.clone());
    let names = [field.rust_name(), field.name.clone()]
        .into_iter()
        .chain(others)
        .filter(|_| attrs.secret.is_none());
    let serializer = serializer(&pick(field.ty), Span::call_site());
    quote!(__p::DebugField::new(&[#(#names),*], #local, #serializer.to_node(#local, __p::Default::default(), false)))
}
