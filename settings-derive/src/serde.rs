//! Reads `#[serde(...)]`: to follow it, or to warn that it is not followed.

use darling::ast::NestedMeta;
use darling::error::Accumulator;
use darling::util::path_to_string;
use darling::{Error, FromMeta};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, Expr, ExprLit, Lit, LitStr, Meta};

use crate::literal::ungrouped;

/// One of serde's attributes that bears on reading.
pub struct SerdeAttr {
    pub name: String,
    pub path: syn::Path,
    pub value: Option<LitStr>,
}

/// Those that matter only for writing, or only to serde's own generated code.
const IDLE: [&str; 9] = [
    "skip_serializing",
    "skip_serializing_if",
    "serialize_with",
    "into",
    "getter",
    "bound",
    "borrow",
    "crate",
    "expecting",
];

/// Those that the derive can follow, each with the `#[settings]` attributes that take its place.
const TWINS: [(&str, &[&str]); 18] = [
    ("rename", &["rename"]),
    ("rename_all", &["rename_all"]),
    ("rename_all_fields", &[]),
    ("alias", &["alias"]),
    ("default", &["default"]),
    ("skip", &["skip"]),
    ("skip_deserializing", &["skip"]),
    ("flatten", &["flatten"]),
    ("transparent", &[]),
    ("tag", &["tag", "untagged"]),
    ("content", &[]),
    ("untagged", &["untagged", "tag"]),
    ("other", &[]),
    ("with", &["deserialize_with", "parse_with"]),
    ("deserialize_with", &["deserialize_with", "parse_with"]),
    ("from", &[]),
    ("try_from", &[]),
    ("deny_unknown_fields", &["unknown"]),
];

/// serde itself reports what is malformed.
pub fn read(attrs: &[Attribute]) -> Vec<SerdeAttr> {
    let items = |meta: &Meta| {
        let list = meta.require_list().ok();
        list.and_then(|it| NestedMeta::parse_meta_list(it.tokens.clone()).ok()).unwrap_or_default()
    };
    let text = |meta: &Meta| match ungrouped(&meta.require_name_value().ok()?.value) {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) => Some(text.clone()),
        _ => None,
    };
    let meta = |item| if let NestedMeta::Meta(meta) = item { Some(meta) } else { None };
    let attr = |own: Meta| {
        let name = path_to_string(own.path());
        let value = match &own {
            _ if IDLE.contains(&&*name) => return None,
            // As in `rename(serialize = "a", deserialize = "b")`.
            Meta::List(_) => {
                let mut halves = items(&own).into_iter().filter_map(meta);
                text(&halves.find(|it| it.path().is_ident("deserialize"))?)
            }
            _ => text(&own),
        };
        Some(SerdeAttr { name, path: own.path().clone(), value })
    };
    let all = attrs.iter().filter(|it| it.path().is_ident("serde"));
    all.flat_map(|it| items(&it.meta)).filter_map(meta).filter_map(attr).collect()
}

/// What to write in place of one of serde's attributes that was put in `#[settings]`.
pub fn advice(name: &str) -> Option<String> {
    let own = match name {
        "deny_unknown_fields" => "write `unknown = \"deny\"`, or ",
        "skip_deserializing" => "on a field write `skip`, or ",
        "with" => "on a field write `deserialize_with = module::deserialize`, or ",
        "rename_all_fields" => "write `rename_all` on each variant, or ",
        _ if IDLE.contains(&name) && name != "crate" => {
            return Some(format!(
                "`{name}` is serde's, and has no bearing on loading; keep it in `#[serde(..)]`"
            ));
        }
        _ => TWINS
            .iter()
            .find(|it| it.0 == name && (it.1.is_empty() || name == "skip"))
            .map(|_| "")?,
    };
    Some(format!(
        "`{name}` is serde's here: {own}put it in `#[serde(..)]` and add `#[settings(serde)]` to the type"
    ))
}

impl SerdeAttr {
    /// Whether one of these `#[settings]` attributes takes its place. Aliases add up, so only the same
    /// one does.
    pub fn is_replaced_by(&self, own: &[NestedMeta]) -> bool {
        let replaces = |twin: &str, item: &NestedMeta| match item {
            NestedMeta::Meta(meta) if meta.path().is_ident(twin) => {
                twin != "alias"
                    || String::from_meta(meta).ok() == self.value.as_ref().map(LitStr::value)
            }
            _ => false,
        };
        let twins = TWINS.iter().filter(|it| it.0 == self.name).flat_map(|it| it.1);
        twins.chain(&["skip"]).any(|twin| own.iter().any(|it| replaces(twin, it)))
    }

    /// The `#[settings]` attribute that says the same, if there is one.
    pub fn translated(&self, errors: &mut Accumulator) -> Option<NestedMeta> {
        let (path, span) = (&self.path, self.path.span());
        let mut function = || -> Option<syn::ExprPath> {
            errors.handle(self.value.as_ref()?.parse().map_err(Error::from))
        };
        let tokens = match (&*self.name, &self.value) {
            ("rename" | "rename_all" | "alias" | "tag", Some(text)) => quote!(#path = #text),
            ("default" | "flatten" | "untagged", None) => quote!(#path),
            ("skip" | "skip_deserializing", None) => quote_spanned!(span=> skip),
            ("default", _) => function().map(|it| quote_spanned!(span=> default = #it()))?,
            ("with", _) => {
                function().map(|it| quote_spanned!(span=> deserialize_with = #it::deserialize))?
            }
            ("deserialize_with", _) => function().map(|it| quote!(#path = #it))?,
            (name, _) if TWINS.iter().any(|it| it.0 == name) => return None,
            (name, _) => {
                let message = format!(
                    "`#[serde({name})]` cannot be followed; leave `Settings` off this type, and it is read through its `Deserialize`"
                );
                errors.push(Error::custom(message).with_span(path));
                return None;
            }
        };
        syn::parse2(tokens).ok().map(NestedMeta::Meta)
    }

    /// Code that makes the compiler warn at this attribute. A macro has no other way to.
    pub fn warning(&self) -> TokenStream {
        let note = format!(
            "`Settings` ignores `#[serde({})]`: add `#[settings(serde)]` to the type to follow it, or `#[settings(serde = false)]` to go on without",
            self.name
        );
        quote_spanned! {self.path.span()=>
            const _: () = {
                #[deprecated(note = #note)]
                const SERDE_ATTRIBUTE: () = ();
                SERDE_ATTRIBUTE
            };
        }
    }
}
