//! Two fields or variants of one type with one name, variable or flag.

use std::collections::HashMap;

use proc_macro2::TokenStream;
use quote::ToTokens;

use super::Errors;
use crate::attrs::Given;
use crate::case::Case;
use crate::model::{Body, Field, Fields, Style, Type, Variant};

pub(super) fn check(model: &Type<'_>, errors: &mut Errors<'_>) {
    let tag = model.attrs.tag.as_ref().filter(|_| matches!(model.body, Body::Enum(_)));
    for fields in model.field_sets().into_iter().filter(|fields| fields.style == Style::Named) {
        field_names(model, fields, tag, errors);
    }
    if let Body::Enum(variants) = &model.body {
        variant_names(variants, errors);
    }
}

/// Who has each name so far.
#[derive(Default)]
struct Owners(HashMap<String, String>);

impl Owners {
    /// Gives `name` to `owner`, and says who had it before, if anyone else did.
    fn claim(&mut self, name: String, owner: &str) -> Option<String> {
        Some(self.0.entry(name).or_insert_with(|| owner.to_owned()).clone())
            .filter(|first| first != owner)
    }
}

/// A name and its aliases, each with the tokens that gave it.
fn all_names<'a>(
    name: &'a str,
    ident: &dyn ToTokens,
    rename: Option<&Given<String>>,
    aliases: &'a [Given<String>],
) -> Vec<(&'a str, TokenStream)> {
    let own = (name, rename.map_or_else(|| ident.to_token_stream(), ToTokens::to_token_stream));
    std::iter::once(own)
        .chain(aliases.iter().map(|alias| (alias.as_str(), alias.to_token_stream())))
        .collect()
}

fn field_names(
    model: &Type<'_>,
    fields: &Fields<'_>,
    tag: Option<&Given<String>>,
    errors: &mut Errors<'_>,
) {
    let (mut keys, mut variables, mut flags) = <(Owners, Owners, Owners)>::default();
    keys.0.extend(tag.map(|tag| (Case::Snake.apply(tag), "the tag".to_owned())));
    for field in fields.settings().filter(|field| !field.attrs.flatten.is_present()) {
        let owner = format!("`{}`", field.rust_name());
        let names =
            all_names(&field.name, &field.member, field.attrs.rename.as_ref(), &field.attrs.alias);
        let mut has_own_names = true;
        for (name, at) in &names {
            if let Some(first) = keys.claim(Case::Snake.apply(name), &owner) {
                errors.add(
                    at,
                    format!("{first} has the name `{name}` already, in this or another spelling"),
                );
                has_own_names = false;
            }
        }
        for (variable, at) in
            variables_of(model, field, names).into_iter().filter(|_| has_own_names)
        {
            let key = if model.attrs.case_sensitive.is_present() {
                variable.clone()
            } else {
                variable.to_uppercase()
            };
            if let Some(first) = variables.claim(key, &owner) {
                errors.add(&at, format!("{first} is set by the variable {variable} already"));
            }
        }
        if let Some(short) = &field.attrs.short
            && let Some(first) = flags.claim(short.to_string(), &owner)
        {
            errors.add(short, format!("{first} has the flag -{} already", short.value));
        }
    }
}

/// A field's variables, as far as they are known here. A type with no prefix and no sources may be
/// a section of another, whose names then start with something that cannot be seen.
fn variables_of(
    model: &Type<'_>,
    field: &Field<'_>,
    names: Vec<(&str, TokenStream)>,
) -> Vec<(String, TokenStream)> {
    if !field.attrs.env.is_empty() {
        return field
            .attrs
            .env
            .iter()
            .map(|name| (name.value.clone(), name.to_token_stream()))
            .collect();
    }
    let attrs = &model.attrs;
    let is_root =
        ["prefix", "file", "optional_file", "dotenv", "secrets_dir", "secrets_dir_env", "app"]
            .iter()
            .any(|it| attrs.find(it).is_some());
    if field.attrs.no_env.is_present()
        || !is_root
        || matches!(model.body, Body::Enum(_)) && attrs.tag.is_none()
    {
        return Vec::new();
    }
    let prefix = attrs.prefix.as_ref().map_or("", |prefix| prefix.as_str());
    let joint = if prefix.is_empty() || prefix.ends_with('_') { "" } else { "_" };
    names
        .into_iter()
        .map(|(name, at)| (format!("{prefix}{joint}{}", Case::ScreamingSnake.apply(name)), at))
        .collect()
}

fn variant_names(variants: &[Variant<'_>], errors: &mut Errors<'_>) {
    let mut names = Owners::default();
    for variant in variants.iter().filter(|it| !it.is_skipped()) {
        let attrs = &variant.attrs;
        errors.not_empty(attrs.rename.iter().chain(&attrs.alias));
        for (name, at) in
            all_names(&variant.name, variant.ident, attrs.rename.as_ref(), &attrs.alias)
        {
            // Names of nothing but signs, such as `<` and `>`, have no words to compare.
            let key = if name.contains(char::is_alphanumeric) {
                Case::Snake.apply(name)
            } else {
                name.to_owned()
            };
            if let Some(first) = names.claim(key, &format!("`{}`", variant.ident)) {
                errors.add(
                    &at,
                    format!("{first} has the name `{name}` already, in this or another spelling"),
                );
            }
        }
    }
}
