//! Writes the methods that take a value apart and put one together.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::codecs::{Codecs, at, wrapping};
use super::describe::option;
use super::{cases, local};
use crate::literal::Literal;
use crate::model::{Body, Field, Fields, Type};

pub fn methods(model: &Type<'_>) -> TokenStream {
    let (bind, draw, hooks) = (bind_fields(model), draw(model), hooks(model));
    quote! {
        fn bind_fields(__fields: &mut __p::Fields<'_, '_>, __base: __p::Option<&mut Self>) -> __p::Option<Self> {
            #bind
        }

        fn draw(&self, __canvas: &mut __p::Canvas) {
            #draw
        }

        #hooks
    }
}

/// A default that is Rust code, rather than a literal for the core to read.
pub enum TypedDefault {
    /// An expression of the field's type.
    Value(TokenStream),
    /// A constant of any type, wrapped for the core to choose by that.
    Constant(TokenStream),
}

impl TypedDefault {
    pub fn of(field: &Field<'_>) -> Option<Self> {
        let (default, ty) = (field.attrs.default.as_ref()?, field.ty);
        Some(match &default.0 {
            None => {
                Self::Value(quote_spanned!(default.name_span()=> <#ty as __p::Default>::default()))
            }
            // Only a string is text for a `parse_with` function: it might read `10` as sixteen.
            Some(expr) if field.attrs.parse_with.is_some() && expr.text().is_none() => {
                Self::Value(quote!(__p::identity::<#ty>(#expr)))
            }
            Some(expr) if expr.is_constant() => {
                Self::Constant(quote_spanned!(at(expr)=> (&&__p::Constant::<#ty, _>::new(#expr))))
            }
            Some(expr) if expr.is_computed() => Self::Value(quote!(__p::identity::<#ty>(#expr))),
            Some(_) => return None,
        })
    }

    fn closure(self) -> TokenStream {
        match self {
            Self::Value(value) => quote!(|| __p::Some(#value)),
            Self::Constant(constant) => quote!(|| #constant.typed()),
        }
    }
}

fn bind_fields(model: &Type<'_>) -> TokenStream {
    let mut codecs = Codecs::default();
    let (paths, bodies): (Vec<_>, Vec<_>) = cases(model)
        .into_iter()
        .map(|(path, fields)| (path.clone(), bind_case(model, &path, fields, &mut codecs)))
        .unzip();
    if let Body::Struct(_) = model.body {
        return quote!(#codecs #(#bodies)*);
    }
    let numbers: Vec<usize> = (0..paths.len()).collect();
    quote! {
        #codecs
        let __current = __base.as_deref().map(|__value| match __value { #(#paths { .. } => #numbers,)* });
        match __fields.variant(<Self as __p::Derived>::describe(), __current)? {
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
        let codec = codecs.of(field);
        match (TypedDefault::of(field).map(TypedDefault::closure), validator(field)) {
            (None, None) => quote!(let #local = __fields.plain(#index, #codec, #local);),
            (default, validator) => {
                let (default, validator) = (option(default), option(validator));
                quote!(let #local = __fields.field(#index, #codec, #local, #default, #validator);)
            }
        }
    });
    let calls: Vec<TokenStream> = calls.collect();
    let skipped: Vec<&Field<'_>> = fields.all.iter().filter(|field| field.is_skipped()).collect();
    let skipped_members = skipped.iter().map(|field| &field.member);
    let skipped_values = skipped.iter().map(|field| skipped_value(field));
    let built =
        quote!(__p::Some(#path { #(#members: #locals?,)* #(#skipped_members: #skipped_values,)* }));
    // A struct with `default` always has a base, so its skipped fields need no `Default` of their own.
    let is_always_patched = model.attrs.default.is_some() && matches!(model.body, Body::Struct(_));
    let built = if is_always_patched {
        quote!(__p::None)
    } else {
        quote!(if __is_patch { __p::None } else { #built })
    };
    let own_defaults = skipped.iter().filter(|field| is_always_patched && field.attrs.default.is_some()).map(|field| {
        let (member, value) = (&field.member, skipped_value(field));
        quote!(if let (true, __p::Some(__value)) = (__fields.has_own_base(), __base.as_deref_mut()) { __value.#member = #value; })
    });
    quote! {
        let mut __base = __base;
        #(#own_defaults)*
        let (__is_patch, #(#locals,)*) = match __base.as_deref_mut() {
            __p::Some(#path { #(#members: #locals,)* .. }) => (true, #(__p::Some(#locals),)*),
            _ => (false, #(#nones,)*),
        };
        #(#calls)*
        #built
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
    match crate::literal::ungrouped(validate) {
        syn::Expr::Closure(closure)
            if !matches!(closure.inputs.first(), Some(syn::Pat::Type(_))) =>
        {
            quote_spanned!(at(validate)=> __p::verdict(__p::apply(#argument, #validate)))
        }
        _ => quote_spanned!(at(validate)=> __p::verdict((#validate)(#argument))),
    }
}

fn draw(model: &Type<'_>) -> TokenStream {
    let mut codecs = Codecs::default();
    let arm = |(number, (path, fields)): (usize, (TokenStream, &Fields<'_>))| {
        let members = fields.settings().map(|field| &field.member);
        let codecs: Vec<_> = fields.settings().map(|field| codecs.of(field)).collect();
        let locals: Vec<_> = (0..codecs.len()).map(local).collect();
        let variant =
            matches!(model.body, Body::Enum(_)).then(|| quote!(__canvas.variant(#number);));
        quote!(#path { #(#members: #locals,)* .. } => { #variant #(__canvas.field(#codecs, #locals);)* })
    };
    let arms: Vec<TokenStream> = cases(model).into_iter().enumerate().map(arm).collect();
    quote!(#codecs match self { #(#arms)* })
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
