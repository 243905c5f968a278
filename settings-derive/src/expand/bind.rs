//! Writes the methods that take a value apart and put one together.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::codecs::{Codecs, at, converted, is_untyped_closure, pick, wrapping};
use super::describe::option;
use super::{local, read_cases};
use crate::literal::Literal;
use crate::model::{Body, Field, Fields, Style, Type};

pub fn methods(model: &Type<'_>) -> TokenStream {
    let (bind, nodes) = match model.conversion.as_ref().map(converted) {
        Some(codec) => (
            quote!(__fields.field(0, &#codec, __base, __p::None)),
            quote!(__nodes.field(&#codec, self);),
        ),
        None => (bind_fields(model), field_nodes(model)),
    };
    let hooks = hooks(model);
    quote! {
        fn bind_fields(__fields: &mut __p::Fields<'_, '_>, __base: __p::Option<&mut Self>) -> __p::Option<Self> {
            #bind
        }

        fn field_nodes(&self, __nodes: &mut __p::FieldNodes) {
            #nodes
        }

        #hooks
    }
}

fn bind_fields(model: &Type<'_>) -> TokenStream {
    let mut codecs = Codecs::default();
    let case = |(path, fields)| bind_case(model, &path, fields, &mut codecs);
    let bodies: Vec<TokenStream> = read_cases(model).into_iter().map(case).collect();
    if let Body::Struct(_) = model.body {
        return quote!(#codecs #(#bodies)*);
    }
    let numbers: Vec<usize> = (0..bodies.len()).collect();
    quote! {
        #codecs
        match __fields.variant {
            #(#numbers => { #bodies })*
            _ => __p::None,
        }
    }
}

/// Binds the fields of the struct or of one variant.
fn bind_case(
    model: &Type<'_>,
    path: &TokenStream,
    fields: &Fields<'_>,
    codecs: &mut Codecs,
) -> TokenStream {
    let members: Vec<_> = fields.settings().map(|field| &field.member).collect();
    let locals: Vec<_> = (0..members.len()).map(local).collect();
    let nones = locals.iter().map(|_| quote!(__p::None));
    let calls = fields.settings().zip(&locals).enumerate().map(|(index, (field, local))| {
        let (codec, validator) = (codecs.of(field), option(validator(field)));
        quote!(let #local = __fields.field(#index, &#codec, #local, #validator);)
    });
    let calls: Vec<TokenStream> = calls.collect();
    let skipped: Vec<&Field<'_>> = fields.all.iter().filter(|field| field.is_skipped()).collect();
    let skipped_members: Vec<_> = skipped.iter().map(|field| &field.member).collect();
    let skipped_values = skipped.iter().map(|field| skipped_value(field));
    // A struct with `default` always has a base, so its skipped fields need no `Default` of their own.
    let is_always_patched = model.attrs.default.is_some()
        && matches!(model.body, Body::Struct(_))
        && fields.style != Style::Newtype;
    let built = (!is_always_patched).then(|| {
        quote!(if !__is_patch { __built = __p::Some(#path { #(#members: #locals?,)* #(#skipped_members: #skipped_values,)* }); })
    });
    let own_defaults = skipped.iter().map(|field| {
        let value = skipped_value(field);
        option(field.attrs.default.as_ref().map(|_| quote!(|| #value)))
    });
    let (positions, others) = (0..skipped.len(), (0..skipped.len()).map(local).collect::<Vec<_>>());
    let settle_skipped = (!skipped.is_empty()).then(|| quote! {
        if let __p::Some(#path { #(#skipped_members: #others,)* .. }) = __built.as_mut().or(__base) {
            #(__fields.skipped(#positions, #others, #own_defaults);)*
        }
    });
    quote! {
        let (mut __base, mut __built) = (__base, __p::None::<Self>);
        let (__is_patch, #(#locals,)*) = match __base.as_deref_mut() {
            __p::Some(#path { #(#members: #locals,)* .. }) => (true, #(__p::Some(#locals),)*),
            _ => (false, #(#nones,)*),
        };
        #(#calls)*
        #built
        #settle_skipped
        __built
    }
}

/// A skipped field's type need not be readable, so a literal default is plain Rust here.
fn skipped_value(field: &Field<'_>) -> TokenStream {
    let ty = field.ty;
    match field.attrs.default.as_ref().and_then(|default| default.0.as_ref()) {
        Some(text) if Literal::text(text).is_some() => {
            quote_spanned!(at(text)=> __p::Into::into(#text))
        }
        Some(expr) => quote!(#expr),
        None => quote_spanned!(at(ty)=> <#ty as __p::Default>::default()),
    }
}

fn validator(field: &Field<'_>) -> Option<TokenStream> {
    let (validate, wrapping) = (field.attrs.validate.as_ref()?, wrapping(field.ty));
    let call = call(validate, quote!(__value));
    Some(quote! {
        |__field| match (#wrapping.inner)(__field) {
            __p::Some(__value) => #call,
            __p::None => __p::Ok(()),
        }
    })
}

/// Calls a validator. A function is called directly, so that `&String` may stand for `&str`; a
/// closure goes through the core, which tells it the type of its argument.
fn call(validate: &syn::Expr, argument: TokenStream) -> TokenStream {
    match is_untyped_closure(validate) {
        true => quote_spanned!(at(validate)=> __p::verdict(__p::apply(#argument, #validate))),
        false => quote_spanned!(at(validate)=> __p::verdict((#validate)(#argument))),
    }
}

fn field_nodes(model: &Type<'_>) -> TokenStream {
    let mut codecs = Codecs::default();
    let arm = |(number, (path, fields)): (usize, (TokenStream, &Fields<'_>))| {
        let members = fields.all.iter().map(|field| &field.member);
        let locals: Vec<_> = (0..fields.all.len()).map(local).collect();
        let calls = fields.all.iter().zip(&locals).map(|(field, local)| {
            if field.is_skipped() {
                let pick = pick(field.ty);
                return quote!(__nodes.skipped((&&#pick).copier(), #local););
            }
            let codec = codecs.of(field);
            quote!(__nodes.field(&#codec, #local);)
        });
        let variant =
            matches!(model.body, Body::Enum(_)).then(|| quote!(__nodes.variant(#number);));
        quote!(#path { #(#members: #locals,)* } => { #variant #(#calls)* })
    };
    let arms: Vec<TokenStream> = read_cases(model).into_iter().enumerate().map(arm).collect();
    let rest = model
        .variants()
        .iter()
        .any(|it| it.is_skipped())
        .then(|| quote!(_ => __nodes.skipped_variant(),));
    quote!(#codecs match self { #(#arms)* #rest })
}

fn hooks(model: &Type<'_>) -> TokenStream {
    let default = model.attrs.default.as_ref().map(|default| {
        let value = match &default.0 {
            Some(expr) => quote!(#expr),
            None => quote_spanned!(default.name_span()=> <Self as __p::Default>::default()),
        };
        quote!(const DEFAULT: __p::Option<fn() -> Self> = __p::Some(|| #value);)
    });
    let after = model
        .attrs
        .after
        .as_ref()
        .map(|after| quote!(const AFTER: __p::Option<fn(&mut Self)> = __p::Some(#after);));
    let validate = model.attrs.validate.as_ref().map(|validate| {
        let call = call(validate, quote!(__value));
        quote!(const VALIDATE: __p::Option<__p::Validate<Self>> = __p::Some(|__value| #call);)
    });
    quote!(#default #after #validate)
}
