//! The type, as the later steps see it.

use darling::error::Accumulator;
use darling::util::Flag;
use darling::{Error, FromMeta};
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Generics, Ident, Member};

use crate::attrs::{self, Attrs, FieldOptions, TypeOptions, VariantOptions};
use crate::case::Case;
use crate::serde::{self, SerdeAttr};

pub struct Type<'a> {
    pub ident: &'a Ident,
    pub generics: &'a Generics,
    pub attrs: Attrs<TypeOptions>,
    pub body: Body<'a>,
    pub conversion: Option<Conversion>,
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
    Tuple,
    Named,
}

pub struct Field<'a> {
    pub member: Member,
    pub ty: &'a syn::Type,
    /// The key in files; empty for a newtype's field.
    pub name: String,
    pub attrs: Attrs<FieldOptions>,
    /// The function in `#[serde(default = "..")]`, whether that is followed or not.
    pub serde_default: Option<String>,
}

/// How a type is made if not field by field.
pub enum Conversion {
    From(syn::Type),
    TryFrom(syn::Type),
    /// By its own `Deserialize`, since a variant has this attribute.
    Deserialize(String),
}

/// What a type passes on to its variants and fields.
#[derive(Clone, Copy)]
struct Context {
    is_serde: bool,
    case: Option<Case>,
}

impl<'a> Type<'a> {
    pub fn read(input: &'a DeriveInput, errors: &mut Accumulator) -> Self {
        let attrs: Attrs<TypeOptions> =
            attrs::read(&input.attrs, |it: &TypeOptions| it.serde == Some(true), errors);
        let context = Context { is_serde: attrs.serde == Some(true), case: attrs.rename_all };
        let text = |name| attrs.follows(name).and_then(|it| it.value.as_ref());
        let body = match &input.data {
            Data::Struct(data) => {
                let mut fields = Fields::read(&data.fields, context, errors);
                if attrs.follows("transparent").is_some() {
                    fields.make_transparent();
                }
                Body::Struct(fields)
            }
            Data::Enum(data) => {
                if data.variants.is_empty() {
                    errors.push(
                        Error::custom("an enum with no variants cannot be loaded")
                            .with_span(&input.ident),
                    );
                }
                let case =
                    text("rename_all_fields").and_then(|it| Case::from_string(&it.value()).ok());
                Body::Enum(
                    data.variants
                        .iter()
                        .map(|it| Variant::read(it, context, case, errors))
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
        let mut source = |name| errors.handle(text(name)?.parse().map_err(Error::from));
        let conversion = (source("from").map(Conversion::From))
            .or_else(|| source("try_from").map(Conversion::TryFrom))
            .or_else(|| {
                let Body::Enum(variants) = &body else { return None };
                let mut all = variants.iter().flat_map(|it| &it.attrs.followed);
                let own =
                    all.find(|it| matches!(&*it.name, "untagged" | "with" | "deserialize_with"))?;
                Some(Conversion::Deserialize(own.name.clone()))
            });
        Self { ident: &input.ident, generics: &input.generics, attrs, body, conversion }
    }

    pub fn is_serde(&self) -> bool {
        self.attrs.serde == Some(true)
    }

    pub fn variants(&self) -> &[Variant<'a>] {
        if let Body::Enum(variants) = &self.body { variants } else { &[] }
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

    /// The attributes of serde's that would change what is read, if they were followed.
    pub fn ignored(&self) -> Vec<&SerdeAttr> {
        let is_newtype = matches!(&self.body, Body::Struct(it) if it.style == Style::Newtype);
        let matters = |it: &&SerdeAttr| match &*it.name {
            "rename_all" | "rename_all_fields" => {
                it.value.as_ref().is_none_or(|it| it.value() != "snake_case")
            }
            "transparent" => !is_newtype,
            _ => true,
        };
        let own = self.attrs.ignored.iter().filter(|it| it.name != "rename");
        let of_variants = self.variants().iter().flat_map(|it| &it.attrs.ignored);
        let of_fields = self.fields().flat_map(|field| {
            // An `Option` that nothing sets is `None` anyway.
            let is_option = matches!(field.ty, syn::Type::Path(it) if it.path.segments.last().is_some_and(|it| it.ident == "Option"));
            let is_idle = move |it: &SerdeAttr| is_option && it.name == "default" && it.value.is_none();
            field.attrs.ignored.iter().filter(move |it| !is_idle(it))
        });
        let all = own.chain(of_variants).chain(of_fields);
        all.filter(|_| self.attrs.serde.is_none()).filter(matters).collect()
    }
}

impl<'a> Variant<'a> {
    fn read(
        variant: &'a syn::Variant,
        context: Context,
        of_fields: Option<Case>,
        errors: &mut Accumulator,
    ) -> Self {
        let attrs: Attrs<VariantOptions> =
            attrs::read(&variant.attrs, |_| context.is_serde, errors);
        let own = variant.ident.unraw().to_string();
        let name = match (&attrs.rename, context.case) {
            (Some(name), _) => name.value.clone(),
            (None, None) if context.is_serde => own,
            (None, Some(case)) if context.is_serde => case.apply_as_serde(&own, true),
            (None, case) => case.unwrap_or(Case::Snake).apply(&own),
        };
        let context = Context { case: attrs.rename_all.or(of_fields), ..context };
        let mut variant = Self {
            ident: &variant.ident,
            name,
            fields: Fields::read(&variant.fields, context, errors),
            attrs,
        };
        if variant.is_skipped() {
            variant.fields.all.iter_mut().for_each(|it| it.attrs.options.skip = Flag::present());
        }
        variant
    }

    /// Whether no source can give it.
    pub fn is_skipped(&self) -> bool {
        self.attrs.follows("skip").or(self.attrs.follows("skip_deserializing")).is_some()
    }
}

impl<'a> Fields<'a> {
    fn read(fields: &'a syn::Fields, context: Context, errors: &mut Accumulator) -> Self {
        let field = |(field, member): (&'a syn::Field, Member)| {
            let attrs: Attrs<FieldOptions> =
                attrs::read(&field.attrs, |_| context.is_serde, errors);
            let own = field.ident.as_ref().map_or(String::new(), |ident| ident.unraw().to_string());
            let name = match (&attrs.rename, context.case) {
                (Some(name), _) => name.value.clone(),
                (None, Some(case)) if context.is_serde => case.apply_as_serde(&own, false),
                (None, Some(case)) => case.apply(&own),
                (None, None) => own,
            };
            let default = serde::read(&field.attrs).into_iter().find(|it| it.name == "default");
            let serde_default = default.and_then(|it| it.value).map(|it| it.value());
            Field { member, ty: &field.ty, name, attrs, serde_default }
        };
        let mut all: Vec<Field<'a>> = fields.iter().zip(fields.members()).map(field).collect();
        let style = match (fields, &all[..]) {
            (syn::Fields::Unit, _) => Style::Unit,
            (syn::Fields::Named(_), _) => Style::Named,
            (_, [only]) if only.is_skipped() && only.attrs.find("skip").is_none() => Style::Unit,
            (_, [_]) => Style::Newtype,
            _ if context.is_serde => Style::Tuple,
            (unnamed, _) => {
                let message = "settings need names: give these fields names, or keep only one";
                errors.push(Error::custom(message).with_span(unnamed));
                Style::Newtype
            }
        };
        let settings = all.iter_mut().filter(|it| style == Style::Tuple && !it.is_skipped());
        settings.enumerate().for_each(|(position, field)| field.name = position.to_string());
        Self { style, all }
    }

    /// serde passes over the fields that have a default, to find the one that stands for the struct.
    fn make_transparent(&mut self) {
        self.style = Style::Newtype;
        let several = self.settings().count() > 1;
        for field in &mut self.all {
            let is_marker = matches!(field.ty, syn::Type::Path(it) if it.path.segments.last().is_some_and(|it| it.ident == "PhantomData"));
            if is_marker || several && field.attrs.follows("default").is_some() {
                field.attrs.options.skip = Flag::present();
            }
            field.name.clear();
        }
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

    /// Whether a function reads it, so that its type need not be readable.
    pub fn has_reader(&self) -> bool {
        self.attrs.parse_with.is_some()
            || self.attrs.deserialize_with.is_some()
            || self.attrs.bytes.is_present()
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
