//! Writes down the type's attributes and fields, for the core to build its schema from.

use darling::util::{Flag, Override};
use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;

use super::codecs::{Codecs, at, codec, converted, secrets, serializer};
use crate::attrs::{Merge, Unknown};
use crate::literal::{Kind, Literal};
use crate::model::{Body, Field, Fields, Style, Type};

pub fn describe(model: &Type<'_>) -> TokenStream {
    let (name, doc) = (model.ident.unraw().to_string(), &model.attrs.doc);
    let attrs = type_attrs(model);
    let body = match (&model.body, model.conversion.as_ref().map(converted)) {
        (_, Some(codec)) => {
            let secret =
                model.fields().any(Field::is_secret).then(|| quote!(__p::FieldAttr::Secret(true)));
            quote!(__p::Body::Newtype(|__fields| __fields.add("", "", #codec.shape, &[#secret])))
        }
        (Body::Struct(fields), _) => body(fields),
        (Body::Enum(variants), _) => {
            let variants = variants.iter().filter(|it| !it.is_skipped()).map(|variant| {
                let (name, doc) = (&variant.name, &variant.attrs.doc);
                let aliases = variant.attrs.alias.iter().map(|alias| &alias.value);
                let body =
                    option((variant.fields.style != Style::Unit).then(|| body(&variant.fields)));
                quote!(__variants.add(#name, #doc, &[#(#aliases),*], #body);)
            });
            quote!(__p::Body::Enum(|__variants| { #(#variants)* }))
        }
    };
    quote!(__p::declare(#name, #doc, &[#(__p::TypeAttr::#attrs),*], #body))
}

/// Lists the type's secrets. A field with no name has that of its variant, or of the type's holder.
pub fn list_secrets(model: &Type<'_>) -> TokenStream {
    let mut variants = model.variants().iter();
    let mut calls = TokenStream::new();
    for fields in model.field_sets() {
        let outer = variants.next().map_or(quote!(__name), |it| it.name.to_token_stream());
        for field in &fields.all {
            let name =
                if field.name.is_empty() { outer.clone() } else { field.name.to_token_stream() };
            let declared = option(field.attrs.secret.as_ref().map(|it| it.value));
            let (ty, inside) = (field.ty, secrets(field.ty));
            calls.extend(quote!(__all.field::<#ty>(#name, #declared, #inside);));
        }
    }
    // `inline` keeps it from being compiled unless some conversion asks for it.
    quote! {
        #[inline]
        fn list_secrets(__name: &'static ::core::primitive::str, __all: &mut __p::SecretFields) {
            #calls
        }
    }
}

pub fn option(value: Option<impl ToTokens>) -> TokenStream {
    value.map_or(quote!(__p::None), |value| quote!(__p::Some(#value)))
}

/// A list of the core's attribute variants.
#[derive(Default)]
struct Attrs(Vec<TokenStream>);

impl Attrs {
    fn flag(&mut self, flag: Flag, variant: TokenStream) {
        self.0.extend(flag.is_present().then_some(variant));
    }

    fn each<T>(&mut self, values: impl IntoIterator<Item = T>, variant: impl Fn(T) -> TokenStream) {
        self.0.extend(values.into_iter().map(variant));
    }

    fn texts<'a>(
        &mut self,
        values: impl IntoIterator<Item = &'a crate::attrs::Given<String>>,
        variant: &str,
    ) {
        let variant = format_ident!("{variant}");
        self.each(values.into_iter().map(|given| &given.value), |text| quote!(#variant(#text)));
    }
}

fn type_attrs(model: &Type<'_>) -> Vec<TokenStream> {
    let options = &model.attrs;
    let mut attrs = Attrs::default();
    attrs.texts(&options.prefix, "Prefix");
    attrs.texts(&options.delimiter, "Delimiter");
    attrs.flag(options.case_sensitive, quote!(CaseSensitive));
    attrs.each(sources(model), |source| quote!(Source(__p::SourceAttr::#source)));
    attrs.texts(&options.profile_env, "ProfileEnv");
    attrs.texts(&options.default_profile, "DefaultProfile");
    attrs.each(
        options.profiles.iter().map(|names| &names.0),
        |names| quote!(Profiles(&[#(#names),*])),
    );
    attrs.flag(options.interpolate, quote!(Interpolate));
    attrs.each(options.unknown, |unknown| match unknown {
        Unknown::Warn => quote!(Unknown(__core::Unknown::Warn)),
        Unknown::Deny => quote!(Unknown(__core::Unknown::Deny)),
        Unknown::Ignore => quote!(Unknown(__core::Unknown::Ignore)),
    });
    attrs.flag(options.ignore_empty, quote!(IgnoreEmpty));
    attrs.each(&options.none, |text| quote!(None(#text)));
    attrs.flag(options.strict, quote!(Strict));
    attrs.each(&options.default, |_| quote!(Default(__p::type_default::<Self>)));
    attrs.each(options.follows("default"), |_| quote!(Fallback));
    attrs.texts(&options.tag, "Tag");
    attrs.each(
        options.follows("content").and_then(|it| it.value.as_ref()),
        |key| quote!(Content(#key)),
    );
    attrs.flag(options.untagged, quote!(Untagged(__p::accepts::<Self>)));
    let mut variants = model.variants().iter().filter(|it| !it.is_skipped());
    attrs
        .each(variants.position(|it| it.attrs.follows("other").is_some()), |it| quote!(Other(#it)));
    attrs.texts(&options.ignore_env, "IgnoreEnv");
    attrs.0.extend(model.is_serde().then(|| quote!(Serde)));
    attrs.each(options.follows("deny_unknown_fields"), |_| quote!(DenyUnknownFields));
    attrs.0
}

/// Lowest first: discovered files, then those named in the order written, then the variable's.
fn sources(model: &Type<'_>) -> Vec<TokenStream> {
    let options = &model.attrs;
    let mut sources = Attrs::default();
    sources.texts(&options.app, "App");
    let (mut files, mut optional_files, mut dotenvs) =
        (options.file.iter(), options.optional_file.iter(), options.dotenv.iter());
    for name in &options.names {
        if name.is_ident("file") {
            sources.texts(files.next(), "File");
        } else if name.is_ident("optional_file") {
            sources.texts(optional_files.next(), "OptionalFile");
        } else if name.is_ident("dotenv") {
            sources.each(
                dotenvs.next().map(|it| it.0.as_deref().unwrap_or(".env")),
                |path| quote!(Dotenv(#path)),
            );
        }
    }
    sources.texts(&options.file_env, "FileEnv");
    sources.texts(&options.secrets_dir, "SecretsDir");
    sources.texts(&options.secrets_dir_env, "SecretsDirEnv");
    sources.0
}

fn body(fields: &Fields<'_>) -> TokenStream {
    let mut codecs = Codecs::default();
    let field = |field: &Field<'_>| {
        let (name, doc, codec) = (&field.name, &field.attrs.doc, codecs.of(field));
        let (default, attrs) = (default(field, fields.style).into_iter(), field_attrs(field));
        quote! {
            __fields.add(#name, #doc, #codec.shape, &[#(#default,)* #(__p::FieldAttr::#attrs),*]);
        }
    };
    let adds: Vec<TokenStream> = fields.settings().map(field).collect();
    let style = match fields.style {
        Style::Newtype => quote!(Newtype),
        Style::Tuple => quote!(Tuple),
        Style::Named | Style::Unit => quote!(Struct),
    };
    quote!(__p::Body::#style(|__fields| { #codecs #(#adds)* }))
}

fn literal(value: &Literal) -> TokenStream {
    match &value.kind {
        Kind::Text(text) => quote!(__p::Literal::Text(#text)),
        Kind::Integer(digits) => quote!(__p::Literal::Integer(#digits)),
        Kind::Float(digits) => quote!(__p::Literal::Float(#digits)),
        Kind::Bool(true) => quote!(__p::Literal::Bool("true")),
        Kind::Bool(false) => quote!(__p::Literal::Bool("false")),
        Kind::List(items) => {
            let items = items.iter().map(literal);
            quote!(__p::Literal::List(&[#(#items),*]))
        }
        Kind::Computed => {
            let serializer = serializer(&quote!(__p::pick::Pick::of(&__value)), at(value));
            quote_spanned!(at(value)=> __p::Literal::Computed(|| { let __value = #value; #serializer.to_value(&__value) }))
        }
    }
}

fn is_text(value: &Literal) -> bool {
    matches!(&value.kind, Kind::List(items) if items.iter().all(is_text)) || value.text().is_some()
}

/// The attribute for a field's default.
fn default(field: &Field<'_>, style: Style) -> Option<TokenStream> {
    let (default, ty, codec) = (field.attrs.default.as_ref()?, field.ty, codec(field));
    let typed = |value: TokenStream| quote!(|__builder| #codec.evaluated(#value, __builder));
    let of_own_type = |expr| {
        let typed = typed(quote!(__p::identity::<#ty>(#expr)));
        quote!(__p::FieldAttr::TypedDefault(#typed))
    };
    let is_serdes = field.attrs.follows("default").is_some();
    let own = || quote_spanned!(default.name_span()=> <#ty as __p::Default>::default());
    Some(match &default.0 {
        // serde never finds such a field missing.
        _ if is_serdes && (field.attrs.flatten.is_present() || style == Style::Newtype) => {
            return None;
        }
        // With `merge`, what is set meets the default as that says.
        expr if is_serdes && field.attrs.merge.is_none() => {
            let typed =
                typed(expr.as_ref().map_or_else(own, |it| quote!(__p::identity::<#ty>(#it))));
            quote!(__p::FieldAttr::Fallback(#typed))
        }
        None => {
            let typed = typed(own());
            quote!(__p::FieldAttr::BareDefault(#typed))
        }
        // Only a string is text for a `parse_with` function: it might read `10` as sixteen.
        Some(expr)
            if (field.attrs.parse_with.is_some() || field.attrs.bytes.is_present())
                && !is_text(expr) =>
        {
            of_own_type(expr)
        }
        Some(expr) if expr.is_constant() => {
            let it = quote_spanned!(at(expr)=> (&&&__p::Constant::<#ty, _>::new(#expr)).convert());
            quote!(#it.attribute(|__builder| #it.evaluated(&#codec, __builder), || #it.literal()))
        }
        Some(expr) if expr.is_computed() => of_own_type(expr),
        Some(expr) => {
            let literal = literal(expr);
            quote!(__p::FieldAttr::Default(#literal))
        }
    })
}

fn field_attrs(field: &Field<'_>) -> Vec<TokenStream> {
    let options = &field.attrs;
    let mut attrs = Attrs::default();
    attrs.texts(&options.env, "Env");
    attrs.flag(options.no_env, quote!(NoEnv));
    attrs.texts(&options.prefix, "Prefix");
    attrs.texts(&options.alias, "Alias");
    attrs.each(
        options.deprecated.clone().map(Override::unwrap_or_default),
        |why| quote!(Deprecated(#why)),
    );
    attrs.flag(options.flatten, quote!(Flatten));
    attrs.each(
        options.secret.as_ref().map(|secret| secret.value),
        |is_secret| quote!(Secret(#is_secret)),
    );
    attrs.each(options.rename.as_ref().map(|_| field.rust_name()), |name| quote!(RustName(#name)));
    attrs.texts(&options.separator, "Separator");
    attrs.each(options.merge, |merge| match merge {
        Merge::Replace => quote!(Merge(__p::Strategy::Replace)),
        Merge::Append => quote!(Merge(__p::Strategy::Append)),
        Merge::Unique => quote!(Merge(__p::Strategy::Unique)),
    });
    let flags = [options.trim, options.lowercase, options.uppercase, options.resolve]
        .map(|it| it.is_present());
    let [trim, lowercase, uppercase, resolve] = flags;
    attrs.0.extend(flags.contains(&true).then(|| {
        quote!(Transform(__p::Transforms { trim: #trim, lowercase: #lowercase, uppercase: #uppercase, resolve: #resolve }))
    }));
    rules(field, &mut attrs);
    attrs.each(options.short.as_ref().map(|short| short.value), |short| quote!(Short(#short)));
    attrs.flag(options.no_cli, quote!(NoCli));
    attrs.flag(options.restart, quote!(Restart));
    attrs.each(options.example.as_ref().map(literal), |example| quote!(Example(#example)));
    attrs.each(
        options.meta.iter().flat_map(|pairs| &pairs.0),
        |(key, value)| quote!(Meta(#key, #value)),
    );
    attrs.0
}

fn rules(field: &Field<'_>, attrs: &mut Attrs) {
    let options = &field.attrs;
    attrs.each(&options.range, |range| {
        let (min, max) =
            (option(range.min.as_ref().map(literal)), option(range.max.as_ref().map(literal)));
        let (inclusive, clamp) = (range.is_inclusive, options.clamp.is_present());
        quote!(Range { min: #min, max: #max, inclusive: #inclusive, clamp: #clamp })
    });
    attrs.each(&options.length, |range| {
        let min = range.min.as_ref().map_or(quote!(0), ToTokens::to_token_stream);
        let (max, inclusive) = (option(range.max.as_ref()), range.is_inclusive);
        quote!(Length { min: #min, max: #max, inclusive: #inclusive })
    });
    attrs.each(&options.one_of, |choices| {
        let (choices, nearest) = (choices.0.iter().map(literal), options.nearest.is_present());
        quote!(OneOf { choices: &[#(#choices),*], nearest: #nearest })
    });
    attrs.each(options.pattern.as_ref().map(|it| &it.value), |pattern| quote!(Pattern(#pattern)));
    attrs.flag(options.email, quote!(Email));
    attrs.each(&options.url, |url| {
        let schemes = url.0.iter().flat_map(|schemes| &schemes.0);
        quote!(Url(&[#(#schemes),*]))
    });
    attrs.flag(options.exists, quote!(Exists));
}
