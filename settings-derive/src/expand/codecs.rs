//! The expressions that pick how each field is read.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::Ident;
use syn::spanned::Spanned;

use crate::attrs::Function;
use crate::model::{Conversion, Field};

/// The codecs of one function. Fields whose types are spelt alike share one, which keeps the code
/// for a large struct small.
#[derive(Default)]
pub struct Codecs {
    known: Vec<String>,
    definitions: TokenStream,
}

impl Codecs {
    /// The local variable that holds a field's codec.
    pub fn of(&mut self, field: &Field<'_>) -> Ident {
        let codec = codec(field);
        let text = codec.to_string();
        let name = |number: usize| format_ident!("__codec{number}");
        if let Some(number) = self.known.iter().position(|known| *known == text) {
            return name(number);
        }
        let new = name(self.known.len());
        self.definitions.extend(quote!(let #new = #codec;));
        self.known.push(text);
        new
    }
}

impl ToTokens for Codecs {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.definitions.to_tokens(tokens);
    }
}

/// A span for our own code that puts its errors at the user's `tokens`.
pub fn at(tokens: &impl Spanned) -> Span {
    Span::call_site().located_at(tokens.span())
}

/// What describes a value. `pick` is the core's `Pick` for its type.
pub fn serializer(pick: &TokenStream, span: Span) -> TokenStream {
    quote_spanned!(span=> (&&&&&#pick).serializer((&&#pick).copier()))
}

pub fn pick(ty: &syn::Type) -> TokenStream {
    quote_spanned!(ty.span()=> __p::pick::Pick::<#ty>::NEW)
}

/// What sees through a field's `Option` and `Secret`.
pub fn wrapping(ty: &syn::Type) -> TokenStream {
    quote!((&&&&__p::pick::Pick::<#ty>::NEW).wrapping())
}

/// What lists the secrets inside a type.
pub fn secrets(ty: &syn::Type) -> TokenStream {
    quote!((&&&__p::pick::Pick::<#ty>::NEW).secret_lister())
}

pub fn codec(field: &Field<'_>) -> TokenStream {
    let (ty, pick) = (field.ty, pick(field.ty));
    let serializer = serializer(&pick, ty.span());
    let (wrapping, secrets) = (wrapping(ty), secrets(ty));
    let (shape, bind) = match (&field.attrs.parse_with, &field.attrs.deserialize_with) {
        (None, None) if field.attrs.bytes.is_present() => (
            quote!(__p::bytes::shape(#wrapping.shape)),
            quote_spanned!(at(ty)=> __p::bytes::bind((__node, __binder), #wrapping.none)),
        ),
        (None, None) => return read_as(ty),
        (Some(parse), _) => {
            // A closure must be the argument itself, to learn the type of its own.
            let function = match is_untyped_closure(parse) {
                true => quote!(#parse),
                false => quote_spanned!(at(parse)=> |__text| (#parse)(__text)),
            };
            let parser = quote_spanned!(at(parse)=> (&&&&__p::Parser::<#ty, _>::new(#function)));
            (
                quote!(__p::converted::parsed_shape::<#ty>(#parser.shape(#wrapping.shape), #secrets)),
                quote_spanned!(at(parse)=> #parser.bind((__node, __binder), (#wrapping.none, #serializer))),
            )
        }
        (None, Some(Function(read))) => (
            quote_spanned!(at(read)=> __p::converted::deserialized_shape((#wrapping, #secrets), || (), |__probe| __p::identity::<::core::result::Result<#ty, _>>(#read(__probe)).err(), |__name| __p::converted::hides::<#ty>(|__reader| #read(__reader), __name))),
            quote_spanned!(at(read)=> __p::converted::deserialize_with((__node, __binder), #wrapping.none, |__reader| #read(__reader))),
        ),
    };
    quote!(__p::pick::whole::<#ty>(|| #shape, |__node, __binder| #bind, #serializer))
}

fn read_as(ty: &syn::Type) -> TokenStream {
    let pick = pick(ty);
    let serializer = serializer(&pick, ty.span());
    quote_spanned!(ty.span()=> (&&&&&&&&&&&#pick).codec(#serializer))
}

/// The codec of a type that is made as a whole. It is its own one field.
pub fn converted(conversion: &Conversion) -> TokenStream {
    let pick = quote!(__p::pick::Pick::<Self>::NEW);
    let serializer = quote!((&&&&#pick).foreign_serializer((&&#pick).copier()));
    let (ty, convert) = match conversion {
        Conversion::Deserialize(_) => return quote!(__p::converted::delegated::<Self>(#serializer)),
        Conversion::From(ty) => (
            ty,
            quote!(|__source| __p::Ok::<Self, __p::Infallible>(<Self as __p::From<#ty>>::from(__source))),
        ),
        Conversion::TryFrom(ty) => (ty, quote!(<Self as __p::TryFrom<#ty>>::try_from)),
    };
    let (source, secrets) = (read_as(ty), secrets(ty));
    quote!(__p::pick::whole::<Self>(
        || __p::converted::converted_shape::<_, Self>(&#source, #secrets),
        |__node, __binder| __p::converted::convert((__node, __binder), &#source, #convert),
        #serializer,
    ))
}

pub fn is_untyped_closure(expr: &syn::Expr) -> bool {
    matches!(crate::literal::ungrouped(expr), syn::Expr::Closure(it) if !matches!(it.inputs.first(), Some(syn::Pat::Type(_))))
}
