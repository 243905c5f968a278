//! Builds a type's schema from what the derive wrote down.

use super::attributes::{FieldAttr, Form, Literal, Options, TypeAttr};
use super::naming::stem;
use super::root::Schema;
use super::rule::{Pattern, Rule};
use super::shape::{DefaultValue, Enum, Field, Kind, Payload, Section, Shape, Variant, link};
use crate::node::Layout;
use crate::secrecy::Secrecy;
use crate::spelling::{self, Keys};

/// A derived type's contents. They are listed on first use, so that a type may hold itself.
pub enum Body {
    /// A struct with named fields.
    Struct(fn(&mut FieldList)),
    /// A tuple struct with several, which are named by their positions.
    Tuple(fn(&mut FieldList)),
    /// A tuple struct with one field.
    Newtype(fn(&mut FieldList)),
    /// An enum.
    Enum(fn(&mut VariantList)),
}

/// Builds the schema of a derived type.
pub fn declare(name: &'static str, doc: &'static str, attrs: &[TypeAttr], body: Body) -> Schema {
    declare_with(name, doc, Options::new(attrs), body)
}

fn declare_with(name: &'static str, doc: &'static str, options: Options, body: Body) -> Schema {
    let (form, default) = (options.form, options.form.default);
    let mut inner = None;
    let mut shape = match body {
        Body::Struct(list) | Body::Tuple(list) => {
            let is_tuple = matches!(body, Body::Tuple(_));
            let section = move || Section { is_tuple, ..Section::new(FieldList::run(list), form) };
            Shape::of(Kind::Section(link(section)))
        }
        Body::Enum(list) => {
            let choice = link(move || VariantList::run(list, form));
            Shape::of(if form.accepts.is_some() {
                Kind::Untagged(choice)
            } else {
                Kind::Enum(choice)
            })
        }
        Body::Newtype(list) => {
            inner = FieldList::run(list).pop();
            inner.as_ref().map_or(Shape::of(Kind::Any), |field| field.shape.clone())
        }
    };
    match (default, body) {
        (Some(default), Body::Enum(_)) => shape.default = Some(DefaultValue::OfType(default)),
        (Some(default), Body::Newtype(_)) => {
            _ = shape.default.get_or_insert(DefaultValue::Typed(default))
        }
        _ => {}
    }
    shape.doc = if doc.is_empty() { inner.as_ref().map_or("", |field| field.doc) } else { doc };
    shape.policy = shape.policy.under(options.policy);
    let mut schema = Schema::new(name, doc, shape, options);
    schema.inner = inner;
    schema
}

/// Collects a derived type's fields.
pub struct FieldList(Vec<Field>);

impl FieldList {
    pub(crate) fn run(list: fn(&mut Self)) -> Vec<Field> {
        let mut fields = Self(Vec::new());
        list(&mut fields);
        fields.0
    }

    /// Adds a field.
    pub fn add(
        &mut self,
        name: &'static str,
        doc: &'static str,
        shape: fn() -> Shape,
        attrs: &[FieldAttr<'_>],
    ) {
        self.0.push(Field::new(name, doc, shape(), attrs));
    }
}

/// Collects a derived enum's variants.
pub struct VariantList(Vec<Variant>, Form);

impl VariantList {
    pub(crate) fn run(list: fn(&mut Self), form: Form) -> Enum {
        let mut variants = Self(Vec::new(), form);
        list(&mut variants);
        Enum::new(form, variants.0)
    }

    /// Adds a variant. A unit variant has no body.
    pub fn add(
        &mut self,
        name: &'static str,
        doc: &'static str,
        aliases: &'static [&'static str],
        body: Option<Body>,
    ) {
        let Form { dialect, denies_unknown, content, .. } = self.1;
        let form = Form { dialect, denies_unknown, ..Form::default() };
        let payload = match body
            .map(|it| declare_with(name, doc, Options { form, ..Options::default() }, it))
        {
            Some(Schema { inner: Some(field), .. }) => Payload::Newtype(Box::new(field)),
            Some(schema) => Payload::Struct(schema.shape),
            None => Payload::unit(),
        };
        let mut variant = Variant { name, doc, aliases, payload, table: None };
        if let Some(key) = content.filter(|_| !variant.is_unit()) {
            let mut field = Field::new(key, doc, variant.payload_shape().clone(), &[]);
            field.has_default = matches!(&variant.payload, Payload::Newtype(it) if it.has_default);
            // The variant's name is not a key here, but it still says what the value is.
            field.shape.secrecy = variant.secrecy(field.shape.secrecy);
            variant.table =
                Some(Shape::of(Kind::Section(link(move || Section::new(vec![field], form)))));
        }
        self.0.push(variant);
    }
}

impl Field {
    pub fn new(
        name: &'static str,
        doc: &'static str,
        shape: Shape,
        attrs: &[FieldAttr<'_>],
    ) -> Self {
        let mut field = Self {
            name,
            doc: if doc.is_empty() { shape.doc } else { doc },
            inherited_rules: shape.rules.len(),
            shape,
            aliases: Vec::new(),
            variables: Vec::new(),
            env: Vec::new(),
            no_env: false,
            prefix: None,
            deprecated: None,
            flatten: false,
            has_default: false,
            short: None,
            no_cli: false,
            restart: false,
            example: None,
            meta: Vec::new(),
        };
        attrs.iter().for_each(|&attr| field.apply(attr));
        field.variables = field.names().map(spelling::upper_snake).collect();
        let rust_name = |attr: &FieldAttr<'_>| match *attr {
            FieldAttr::RustName(name) => Some(name),
            _ => None,
        };
        let names = field
            .names()
            .chain(field.env.iter().copied())
            .chain(attrs.iter().filter_map(rust_name));
        let names = names.filter(|_| !field.flatten);
        field.shape.secrecy =
            names.fold(field.shape.secrecy, |it, name| Secrecy::ByName.decide(name, it));
        field
    }

    fn apply(&mut self, attr: FieldAttr<'_>) {
        let shape = &mut self.shape;
        match attr {
            FieldAttr::Default(literal) => self.set_default(DefaultValue::Literal(literal.value())),
            FieldAttr::TypedDefault(default) => self.set_default(DefaultValue::Typed(default)),
            FieldAttr::BareDefault(default) => self.set_default(DefaultValue::Bare(default)),
            FieldAttr::Fallback(default) => self.set_default(DefaultValue::Fallback(default)),
            FieldAttr::Env(name) => self.env.push(name),
            FieldAttr::NoEnv => self.no_env = true,
            FieldAttr::Prefix(prefix) => self.prefix = Some(stem(prefix)),
            FieldAttr::Alias(alias) => self.aliases.push(alias),
            FieldAttr::Deprecated(why) => self.deprecated = Some(why),
            FieldAttr::Flatten => self.flatten = true,
            FieldAttr::Secret(is_secret) => {
                let declared = if is_secret { Secrecy::Secret } else { Secrecy::Public };
                shape.secrecy = shape.secrecy.decide("", declared);
            }
            FieldAttr::RustName(_) => {}
            FieldAttr::Separator(separator) => shape.separator = Some(separator),
            FieldAttr::Merge(strategy) => shape.strategy = strategy,
            FieldAttr::Transform(own) => shape.transforms = shape.transforms.under(own),
            FieldAttr::Range { min, max, inclusive, clamp } => {
                let (min, max) = (min.map(Literal::value), max.map(Literal::value));
                shape.rules.push(Rule::Range { min, max, inclusive, clamp });
            }
            FieldAttr::Length { min, max, inclusive } => {
                let max = max.map(|max| max.saturating_sub(usize::from(!inclusive)));
                shape.rules.push(Rule::Length { min, max });
            }
            FieldAttr::OneOf { choices, nearest } => {
                let choices = choices.iter().map(|choice| choice.value()).collect();
                shape.rules.push(Rule::OneOf { choices, nearest });
            }
            FieldAttr::Pattern(source) => shape.rules.push(Rule::Pattern(Pattern {
                source,
                #[cfg(feature = "regex")]
                compiled: std::sync::OnceLock::new(),
            })),
            FieldAttr::Email => shape.rules.push(Rule::Email),
            FieldAttr::Url(schemes) => shape.rules.push(Rule::Url(schemes)),
            FieldAttr::Exists => shape.rules.push(Rule::Exists),
            FieldAttr::Short(letter) => self.short = Some(letter),
            FieldAttr::NoCli => self.no_cli = true,
            FieldAttr::Restart => self.restart = true,
            FieldAttr::Example(example) => self.example = Some(example.value()),
            FieldAttr::Meta(key, value) => self.meta.push((key, value)),
        }
    }

    fn set_default(&mut self, default: DefaultValue) {
        (self.has_default, self.shape.default) = (true, Some(default));
    }
}

impl Section {
    pub fn new(fields: Vec<Field>, form: Form) -> Self {
        let (mut variables, mut initials, mut longest_name) = (Vec::new(), 0, 0);
        for (index, field) in fields.iter().enumerate().filter(|(_, it)| !it.flatten) {
            for (rank, (name, variable)) in field.names().zip(&field.variables).enumerate() {
                initials |= Self::initial(variable);
                longest_name = longest_name.max(variable.len());
                let (own, other) = (spelling::fingerprint(name), spelling::fingerprint(variable));
                for fingerprint in std::iter::once(own).chain((other != own).then_some(other)) {
                    let at = variables.partition_point(|it: &(u64, _, _)| it.0 <= fingerprint);
                    variables.insert(at, (fingerprint, index, rank));
                }
            }
        }
        let flattened = (0..fields.len()).filter(|&index| fields[index].flatten).collect();
        let names = fields.iter().map(|field| field.names().filter(|_| !field.flatten));
        let layout = Layout::leak(names, Keys::Fields, None);
        Self { fields, layout, form, variables, initials, longest_name, flattened, is_tuple: false }
    }

    pub(super) fn initial(name: &str) -> u64 {
        name.bytes().next().map_or(0, |byte| 1 << (byte.to_ascii_uppercase() % 64))
    }
}

impl Payload {
    pub fn unit() -> Self {
        Self::Unit(Shape::of(Kind::Section(link(|| Section::new(Vec::new(), Form::default())))))
    }
}

impl Enum {
    pub fn new(form: Form, variants: Vec<Variant>) -> Self {
        Self::with_twins(form, (0..variants.len()).collect(), variants)
    }

    /// `firsts` has, for each variant, the first that is the same one under another name.
    pub(super) fn with_twins(form: Form, firsts: Vec<usize>, variants: Vec<Variant>) -> Self {
        let tag = form.tag;
        let is_plain =
            tag.is_none() && form.accepts.is_none() && variants.iter().all(Variant::is_unit);
        let names = Layout::leak(variants.iter().map(Variant::names), Keys::Variants, None);
        let layout = |(variant, number): (&Variant, usize)| match tag {
            Some(_) => Layout::leak([tag, None], Keys::Fields, Some(number)),
            None => {
                let twins =
                    (0..firsts.len()).filter(|&it| it != number && firsts[it] == firsts[number]);
                let names = variant.names().chain(twins.map(|it| variants[it].name));
                Layout::leak([Vec::from_iter(names)], Keys::Variants, Some(number))
            }
        };
        let layouts = variants.iter().zip(0..).filter(|_| !is_plain).map(layout).collect();
        let tag_layout = Layout::leak([tag], Keys::Fields, None);
        let tag = tag.map(|tag| {
            let names =
                variants.iter().map(|it| Variant { payload: Payload::unit(), table: None, ..*it });
            let names = Self::new(Form { other: form.other, ..Form::default() }, names.collect());
            Field::new(tag, "", Shape::of(Kind::Enum(link(|| names))), &[FieldAttr::Secret(false)])
        });
        Self { tag, variants, names, tag_layout, layouts, is_plain, form, firsts }
    }
}
