//! The type, as the later steps see it.

use darling::Error;
use darling::error::Accumulator;
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Generics, Ident, Member};

use crate::attrs::{self, Attrs, FieldOptions, TypeOptions, VariantOptions};
use crate::case::Case;

pub struct Type<'a> {
    pub ident: &'a Ident,
    pub generics: &'a Generics,
    pub attrs: Attrs<TypeOptions>,
    pub body: Body<'a>,
}

pub enum Body<'a> {
    Struct(Fields<'a>),
    Enum(Vec<Variant<'a>>),
}

pub struct Variant<'a> {
    pub ident: &'a Ident,
    pub name: String,
    pub attrs: Attrs<VariantOptions>,
    pub fields: Fields<'a>,
}

pub struct Fields<'a> {
    pub style: Style,
    pub all: Vec<Field<'a>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    Unit,
    Newtype,
    Named,
}

pub struct Field<'a> {
    pub member: Member,
    pub ty: &'a syn::Type,
    /// The key in files; empty for a newtype's field.
    pub name: String,
    pub attrs: Attrs<FieldOptions>,
}

impl<'a> Type<'a> {
    pub fn read(input: &'a DeriveInput, errors: &mut Accumulator) -> Self {
        let attrs: Attrs<TypeOptions> = attrs::read(&input.attrs, errors);
        let body = match &input.data {
            Data::Struct(data) => {
                Body::Struct(Fields::read(&data.fields, attrs.rename_all, errors))
            }
            Data::Enum(data) => {
                if data.variants.is_empty() {
                    errors.push(
                        Error::custom("an enum with no variants cannot be loaded")
                            .with_span(&input.ident),
                    );
                }
                Body::Enum(
                    data.variants
                        .iter()
                        .map(|it| Variant::read(it, attrs.rename_all, errors))
                        .collect(),
                )
            }
            Data::Union(data) => {
                errors.push(
                    Error::custom("a union cannot be loaded; use an enum")
                        .with_span(&data.union_token),
                );
                Body::Struct(Fields { style: Style::Unit, all: Vec::new() })
            }
        };
        Self { ident: &input.ident, generics: &input.generics, attrs, body }
    }

    /// The struct's fields, or each variant's.
    pub fn field_sets(&self) -> Vec<&Fields<'a>> {
        match &self.body {
            Body::Struct(fields) => vec![fields],
            Body::Enum(variants) => variants.iter().map(|variant| &variant.fields).collect(),
        }
    }

    pub fn fields(&self) -> impl Iterator<Item = &Field<'a>> {
        self.field_sets().into_iter().flat_map(|fields| &fields.all)
    }
}

impl<'a> Variant<'a> {
    fn read(variant: &'a syn::Variant, case: Option<Case>, errors: &mut Accumulator) -> Self {
        let attrs: Attrs<VariantOptions> = attrs::read(&variant.attrs, errors);
        let own_name = || case.unwrap_or(Case::Snake).apply(&variant.ident.unraw().to_string());
        let name = attrs.rename.as_ref().map_or_else(own_name, |name| name.value.clone());
        Self {
            ident: &variant.ident,
            name,
            fields: Fields::read(&variant.fields, attrs.rename_all, errors),
            attrs,
        }
    }
}

impl<'a> Fields<'a> {
    fn read(fields: &'a syn::Fields, case: Option<Case>, errors: &mut Accumulator) -> Self {
        let style = match fields {
            syn::Fields::Unit => Style::Unit,
            syn::Fields::Named(_) => Style::Named,
            syn::Fields::Unnamed(unnamed) => {
                if unnamed.unnamed.len() != 1 {
                    let message = "settings need names: give these fields names, or keep only one";
                    errors.push(Error::custom(message).with_span(unnamed));
                }
                Style::Newtype
            }
        };
        let field = |(field, member): (&'a syn::Field, Member)| {
            let attrs: Attrs<FieldOptions> = attrs::read(&field.attrs, errors);
            let own = field.ident.as_ref().map_or(String::new(), |ident| ident.unraw().to_string());
            let name = match (&attrs.rename, case) {
                (Some(name), _) => name.value.clone(),
                (None, Some(case)) => case.apply(&own),
                (None, None) => own,
            };
            Field { member, ty: &field.ty, name, attrs }
        };
        Self { style, all: fields.iter().zip(fields.members()).map(field).collect() }
    }

    /// The fields that are settings.
    pub fn settings(&self) -> impl Iterator<Item = &Field<'a>> {
        self.all.iter().filter(|field| !field.is_skipped())
    }
}

impl Field<'_> {
    pub fn is_skipped(&self) -> bool {
        self.attrs.skip.is_present()
    }

    pub fn is_secret(&self) -> bool {
        self.attrs.secret.as_ref().is_some_and(|secret| secret.value)
    }

    /// The name in Rust, without `r#`.
    pub fn rust_name(&self) -> String {
        match &self.member {
            Member::Named(ident) => ident.unraw().to_string(),
            Member::Unnamed(index) => index.index.to_string(),
        }
    }
}
