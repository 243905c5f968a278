//! One named setting, and the rules on it.

use super::attributes::{FieldAttr, Literal};
use super::{Fallback, Secrecy, Shape};
use crate::spelling;
use crate::value::Value;

#[derive(Clone)]
pub(crate) enum Rule {
    Range {
        min: Option<Value>,
        max: Option<Value>,
        inclusive: bool,
        clamp: bool,
    },
    /// Both ends are included.
    Length {
        min: usize,
        max: Option<usize>,
    },
    OneOf {
        choices: Vec<Value>,
        nearest: bool,
    },
    Pattern(Pattern),
    Email,
    /// The schemes allowed; any, if empty.
    Url(&'static [&'static str]),
    Exists,
}

#[derive(Clone)]
pub(crate) struct Pattern {
    pub source: &'static str,
    #[cfg(feature = "regex")]
    pub compiled: std::sync::OnceLock<Option<regex::Regex>>,
}

pub(crate) struct Field {
    /// The key in files.
    pub name: &'static str,
    pub doc: &'static str,
    pub shape: Shape,
    pub aliases: Vec<&'static str>,
    /// The name, then each alias, as parts of a variable's name.
    pub variables: Vec<String>,
    pub env: Vec<&'static str>,
    pub no_env: bool,
    pub prefix: Option<String>,
    pub deprecated: Option<&'static str>,
    pub flatten: bool,
    /// Whether the default in the shape is this field's own, not its type's.
    pub has_default: bool,
    /// How many of the shape's rules came with the type, which checks those itself.
    inherited_rules: usize,
    pub short: Option<char>,
    pub no_cli: bool,
    pub restart: bool,
    pub example: Option<Value>,
    pub meta: Vec<(&'static str, &'static str)>,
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
        let is_named_secret = !field.flatten
            && field.names().chain(field.env.iter().copied()).any(spelling::names_a_secret);
        if is_named_secret && field.shape.secrecy != Secrecy::Public {
            field.shape.secrecy = Secrecy::Secret;
        }
        field
    }

    fn apply(&mut self, attr: FieldAttr<'_>) {
        let shape = &mut self.shape;
        match attr {
            FieldAttr::Default(default) => {
                (self.has_default, shape.has_bare_default) = (true, false);
                shape.default = Some(match default {
                    Literal::Computed(picture) => Fallback::Typed(picture),
                    literal => Fallback::Literal(literal.value()),
                });
            }
            FieldAttr::BareDefault => shape.has_bare_default = true,
            FieldAttr::ConstantDefault { is_typed, picture } => {
                self.apply(FieldAttr::Default(Literal::Computed(picture)));
                if !is_typed {
                    self.shape.default = Some(Fallback::Literal(picture()));
                }
            }
            FieldAttr::Env(name) => self.env.push(name),
            FieldAttr::NoEnv => self.no_env = true,
            FieldAttr::Prefix(prefix) => self.prefix = Some(super::names::stem(prefix)),
            FieldAttr::Alias(alias) => self.aliases.push(alias),
            FieldAttr::Deprecated(why) => self.deprecated = Some(why),
            FieldAttr::Flatten => self.flatten = true,
            FieldAttr::Secret(true) => shape.secrecy = Secrecy::Secret,
            FieldAttr::Secret(false) if shape.secrecy == Secrecy::Secret => {}
            FieldAttr::Secret(false) => shape.secrecy = Secrecy::Public,
            FieldAttr::RustName(name)
                if spelling::names_a_secret(name) && shape.secrecy != Secrecy::Public =>
            {
                shape.secrecy = Secrecy::Secret;
            }
            FieldAttr::RustName(_) => {}
            FieldAttr::Separator(separator) => shape.separator = Some(separator),
            FieldAttr::Merge(strategy) => shape.strategy = strategy,
            FieldAttr::Mend(mend) => shape.mends.push(mend),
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

    /// The name, then the aliases.
    pub fn names(&self) -> impl Iterator<Item = &'static str> {
        std::iter::once(self.name).chain(self.aliases.iter().copied())
    }

    pub fn own_rules(&self) -> &[Rule] {
        &self.shape.rules[self.inherited_rules..]
    }
}
