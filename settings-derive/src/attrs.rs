//! Reads `#[settings(...)]` and doc comments. Each option keeps the tokens that gave it, for errors.

use std::ops::Deref;

use darling::ast::NestedMeta;
use darling::error::Accumulator;
use darling::util::{Flag, Override, path_to_string};
use darling::{Error, FromMeta, Result};
use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{Attribute, Expr, ExprLit, Lit, LitStr, Meta};

use crate::case::Case;
use crate::literal::{List, Literal, Range, Strings, ungrouped};
use crate::serde::{self, SerdeAttr};

/// An option's value, and the whole `name = value` that gave it.
#[derive(Clone)]
pub struct Given<T> {
    pub value: T,
    meta: Meta,
}

impl<T> Given<T> {
    pub fn name_span(&self) -> Span {
        self.meta.path().span()
    }
}

impl<T: FromMeta> FromMeta for Given<T> {
    fn from_meta(meta: &Meta) -> Result<Self> {
        Ok(Self { value: T::from_meta(meta)?, meta: meta.clone() })
    }

    fn from_invalid_expr(invalid: &darling::ast::MetaNameValueInvalidExpr) -> Result<Self> {
        Err(invalid.error.clone())
    }
}

impl<T> Deref for Given<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> ToTokens for Given<T> {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.meta.to_tokens(tokens);
    }
}

/// An option that is a word alone or has a value: `default` and `default = 1`.
#[derive(Clone)]
pub struct Optional<T>(pub Option<T>);

impl<T: FromMeta> FromMeta for Optional<T> {
    fn from_meta(meta: &Meta) -> Result<Self> {
        match meta {
            Meta::Path(_) => Ok(Self(None)),
            _ => T::from_meta(meta).map(|value| Self(Some(value))),
        }
    }
}

#[derive(Clone, Copy, FromMeta)]
pub enum Unknown {
    Warn,
    Deny,
    Ignore,
}

#[derive(Clone, Copy, FromMeta)]
pub enum Merge {
    Replace,
    Append,
    Unique,
}

/// A function's path, in quotes as serde has it or without them.
pub struct Function(pub syn::ExprPath);

impl FromMeta for Function {
    fn from_expr(expr: &Expr) -> Result<Self> {
        match ungrouped(expr) {
            Expr::Path(path) => Ok(Self(path.clone())),
            Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Ok(Self(text.parse()?)),
            _ => {
                Err(Error::custom("expected the path of a function that takes any `Deserializer`")
                    .with_span(expr))
            }
        }
    }
}

/// `meta(key = "value", ...)`.
pub struct MetaPairs(pub Vec<(String, String)>);

impl FromMeta for MetaPairs {
    fn from_list(items: &[NestedMeta]) -> Result<Self> {
        let pair = |item: &NestedMeta| match item {
            NestedMeta::Meta(meta @ Meta::NameValue(pair)) => {
                Ok((darling::util::path_to_string(&pair.path), String::from_meta(meta)?))
            }
            _ => Err(Error::custom("expected `key = \"value\"`").with_span(item)),
        };
        items.iter().map(pair).collect::<Result<_>>().map(Self)
    }
}

#[derive(Default, FromMeta)]
pub struct TypeOptions {
    pub prefix: Option<Given<String>>,
    pub delimiter: Option<Given<String>>,
    pub case_sensitive: Flag,
    #[darling(multiple)]
    pub file: Vec<Given<String>>,
    #[darling(multiple)]
    pub optional_file: Vec<Given<String>>,
    #[darling(multiple)]
    pub dotenv: Vec<Given<Optional<String>>>,
    #[darling(multiple)]
    pub secrets_dir: Vec<Given<String>>,
    #[darling(multiple)]
    pub secrets_dir_env: Vec<Given<String>>,
    pub file_env: Option<Given<String>>,
    pub app: Option<Given<String>>,
    pub profile_env: Option<Given<String>>,
    pub default_profile: Option<Given<String>>,
    pub profiles: Option<Strings>,
    pub interpolate: Flag,
    pub unknown: Option<Unknown>,
    pub ignore_empty: Flag,
    pub none: Option<String>,
    pub strict: Flag,
    pub default: Option<Given<Optional<Literal>>>,
    pub rename_all: Option<Case>,
    pub tag: Option<Given<String>>,
    #[darling(rename = "crate")]
    pub krate: Option<syn::Path>,
    pub after: Option<Expr>,
    pub validate: Option<Expr>,
    pub cli: Flag,
    pub serde: Option<bool>,
    pub untagged: Flag,
    #[darling(multiple)]
    pub ignore_env: Vec<Given<String>>,
}

#[derive(Default, FromMeta)]
pub struct VariantOptions {
    pub rename: Option<Given<String>>,
    #[darling(multiple)]
    pub alias: Vec<Given<String>>,
    pub rename_all: Option<Case>,
}

#[derive(Default, FromMeta)]
pub struct FieldOptions {
    pub default: Option<Given<Optional<Literal>>>,
    #[darling(multiple)]
    pub env: Vec<Given<String>>,
    pub no_env: Flag,
    pub prefix: Option<Given<String>>,
    pub rename: Option<Given<String>>,
    #[darling(multiple)]
    pub alias: Vec<Given<String>>,
    pub deprecated: Option<Override<String>>,
    pub flatten: Flag,
    pub skip: Flag,
    pub secret: Option<Given<bool>>,
    pub bytes: Flag,
    pub parse_with: Option<Expr>,
    pub deserialize_with: Option<Function>,
    pub separator: Option<Given<String>>,
    pub merge: Option<Merge>,
    pub range: Option<Given<Range>>,
    pub length: Option<Given<Range>>,
    pub one_of: Option<Given<List>>,
    pub pattern: Option<Given<LitStr>>,
    pub email: Flag,
    pub url: Option<Given<Optional<Strings>>>,
    pub exists: Flag,
    pub validate: Option<Expr>,
    pub trim: Flag,
    pub lowercase: Flag,
    pub uppercase: Flag,
    pub resolve: Flag,
    pub clamp: Flag,
    pub nearest: Flag,
    pub short: Option<Given<char>>,
    pub no_cli: Flag,
    pub restart: Flag,
    pub example: Option<Literal>,
    #[darling(multiple)]
    pub meta: Vec<MetaPairs>,
}

/// One item's attributes.
pub struct Attrs<T> {
    pub options: T,
    /// The names of the options in `#[settings]`, in the order written.
    pub names: Vec<syn::Path>,
    /// Whether some option could not be read. A check for one that is lacking then says nothing.
    pub has_errors: bool,
    pub doc: String,
    /// serde's attributes that are followed. Those that have a twin are among the options too.
    pub followed: Vec<SerdeAttr>,
    /// serde's attributes that are not followed, and that nothing takes the place of.
    pub ignored: Vec<SerdeAttr>,
}

impl<T> Attrs<T> {
    pub fn find(&self, name: &str) -> Option<&syn::Path> {
        self.names.iter().find(|path| path.is_ident(name))
    }

    /// One of serde's attributes, if it is there and is followed.
    pub fn follows(&self, name: &str) -> Option<&SerdeAttr> {
        self.followed.iter().find(|it| it.name == name)
    }
}

impl<T> Deref for Attrs<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.options
    }
}

/// Reads what it can: an option that is wrong is reported and left out, so that the others are
/// still checked. `is_serde` says whether serde's attributes count.
pub fn read<T: FromMeta + Default>(
    attrs: &[Attribute],
    is_serde: impl FnOnce(&T) -> bool,
    errors: &mut Accumulator,
) -> Attrs<T> {
    let mut items: Vec<NestedMeta> = Vec::new();
    let mut has_errors = false;
    for attr in attrs.iter().filter(|attr| attr.path().is_ident("settings")) {
        let list = attr
            .meta
            .require_list()
            .and_then(|list| NestedMeta::parse_meta_list(list.tokens.clone()));
        let list = errors.handle(list.map_err(Error::from));
        has_errors |= list.is_none();
        for item in list.into_iter().flatten() {
            items.push(item);
            let Err(error) = T::from_list(&items) else { continue };
            let path = items.pop().as_ref().and_then(name);
            let advice = path.and_then(|it| Some((serde::advice(&path_to_string(&it))?, it)));
            let is_unknown = error.to_string().starts_with("Unknown field");
            errors.push(match advice.filter(|_| is_unknown) {
                Some((advice, path)) => Error::custom(advice).with_span(&path),
                None => error,
            });
            has_errors = true;
        }
    }
    let names: Vec<syn::Path> = items.iter().filter_map(name).collect();
    let (mut followed, mut ignored) = (Vec::new(), serde::read(attrs));
    ignored.retain(|it| !it.is_replaced_by(&items));
    if is_serde(&T::from_list(&items).unwrap_or_default()) {
        followed = std::mem::take(&mut ignored);
    }
    for item in followed.iter().filter_map(|it| it.translated(errors)) {
        items.push(item);
        // It has no twin at this level, as a type's `rename` has none.
        if T::from_list(&items).is_err() {
            items.pop();
        }
    }
    let options = T::from_list(&items).unwrap_or_default();
    Attrs { options, names, has_errors, doc: doc(attrs), followed, ignored }
}

fn name(item: &NestedMeta) -> Option<syn::Path> {
    if let NestedMeta::Meta(meta) = item { Some(meta.path().clone()) } else { None }
}

fn doc(attrs: &[Attribute]) -> String {
    let texts = attrs.iter().filter(|attr| attr.path().is_ident("doc"));
    let texts: Vec<String> = texts.filter_map(|attr| String::from_meta(&attr.meta).ok()).collect();
    let lines = texts.iter().flat_map(|text| text.split('\n'));
    let lines: Vec<&str> =
        lines.map(|line| line.strip_prefix(' ').unwrap_or(line).trim_end()).collect();
    lines.join("\n").trim().to_owned()
}
