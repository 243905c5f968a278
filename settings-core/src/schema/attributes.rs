//! `#[settings(...)]` as data: what the derive hands to the core.
#![allow(missing_docs, reason = "each variant is the attribute of the same name")]

use super::naming::{Naming, stem};
use crate::diagnostic::Unknown;
use crate::node::{Node, TypedDefault};
use crate::text::Text;
use crate::value::{Style, Value};

/// A value written in an attribute.
#[derive(Clone, Copy)]
pub enum Literal<'a> {
    Text(&'static str),
    Integer(&'static str),
    Float(&'static str),
    Bool(&'static str),
    List(&'a [Literal<'a>]),
    /// Any other expression, as a value.
    Computed(fn() -> Value),
}

impl Literal<'_> {
    pub(crate) fn value(self) -> Value {
        match self {
            Self::Text(text) => Value::scalar(Text::Static(text), Style::Text),
            Self::Integer(text) => Value::scalar(Text::Static(text), Style::Integer),
            Self::Float(text) => Value::scalar(Text::Static(text), Style::Float),
            Self::Bool(text) => Value::scalar(Text::Static(text), Style::Bool),
            Self::List(items) => Value::list(items.iter().map(|item| item.value())),
            Self::Computed(evaluate) => evaluate(),
        }
    }
}

#[derive(Clone, Copy)]
pub enum FieldAttr<'a> {
    Default(Literal<'a>),
    TypedDefault(TypedDefault),
    /// The word `default` alone.
    BareDefault(TypedDefault),
    /// serde's `default`.
    Fallback(TypedDefault),
    Env(&'static str),
    NoEnv,
    Prefix(&'static str),
    Alias(&'static str),
    Deprecated(&'static str),
    Flatten,
    Secret(bool),
    /// The name of a renamed field in Rust, which may mark it as a secret.
    RustName(&'static str),
    Separator(&'static str),
    Merge(Strategy),
    Transform(Transforms),
    Range {
        min: Option<Literal<'a>>,
        max: Option<Literal<'a>>,
        inclusive: bool,
        clamp: bool,
    },
    Length {
        min: usize,
        max: Option<usize>,
        inclusive: bool,
    },
    OneOf {
        choices: &'a [Literal<'a>],
        nearest: bool,
    },
    Pattern(&'static str),
    Email,
    Url(&'static [&'static str]),
    Exists,
    Short(char),
    NoCli,
    Restart,
    Example(Literal<'a>),
    Meta(&'static str, &'static str),
}

/// How a higher layer's value meets a lower one's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Strategy {
    /// Tables by key; anything else is replaced.
    Usual,
    Replace,
    Append,
    Unique,
}

impl Strategy {
    /// Whether a higher layer's list adds to a lower one's.
    pub(crate) fn appends(self) -> bool {
        matches!(self, Self::Append | Self::Unique)
    }
}

/// The changes made to text before it is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Transforms {
    pub trim: bool,
    pub lowercase: bool,
    pub uppercase: bool,
    pub resolve: bool,
}

impl Transforms {
    pub(crate) const NONE: Self =
        Self { trim: false, lowercase: false, uppercase: false, resolve: false };

    /// These and those of a holder. Only one letter case can stay, and it is the holder's.
    pub(crate) fn under(self, outer: Self) -> Self {
        let case = if outer.lowercase || outer.uppercase { outer } else { self };
        Self { trim: self.trim || outer.trim, resolve: self.resolve || outer.resolve, ..case }
    }

    /// All but `resolve`, which comes last and depends on where the text is from.
    pub(crate) fn apply(self, text: &str) -> String {
        let text = if self.trim { text.trim() } else { text };
        match (self.lowercase, self.uppercase) {
            (true, _) => text.to_lowercase(),
            (_, true) => text.to_uppercase(),
            _ => text.to_owned(),
        }
    }
}

#[derive(Clone, Copy)]
pub enum TypeAttr {
    Prefix(&'static str),
    Delimiter(&'static str),
    CaseSensitive,
    Source(SourceAttr),
    ProfileEnv(&'static str),
    DefaultProfile(&'static str),
    Profiles(&'static [&'static str]),
    Interpolate,
    Unknown(Unknown),
    IgnoreEmpty,
    None(&'static str),
    Strict,
    Default(TypedDefault),
    /// Follows `Default`, if that is serde's.
    Fallback,
    Tag(&'static str),
    Content(&'static str),
    /// With the test of whether the type can be made from a node.
    Untagged(fn(Node) -> bool),
    /// The variant for any other name.
    Other(usize),
    IgnoreEnv(&'static str),
    Serde,
    DenyUnknownFields,
}

#[derive(Clone, Copy)]
pub enum SourceAttr {
    App(&'static str),
    File(&'static str),
    OptionalFile(&'static str),
    FileEnv(&'static str),
    Dotenv(&'static str),
    SecretsDir(&'static str),
    SecretsDirEnv(&'static str),
}

/// How values are taken. A type's policy holds for all that is inside it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Policy {
    pub unknown: Option<Unknown>,
    pub ignore_empty: bool,
    pub none: Option<&'static str>,
    pub strict: bool,
}

impl Policy {
    pub const NONE: Self = Self { unknown: None, ignore_empty: false, none: None, strict: false };

    /// This policy, with `outer` deciding what it leaves open.
    pub fn under(self, outer: Self) -> Self {
        Self {
            unknown: self.unknown.or(outer.unknown),
            ignore_empty: self.ignore_empty || outer.ignore_empty,
            none: self.none.or(outer.none),
            strict: self.strict || outer.strict,
        }
    }
}

/// A type's attributes, gathered.
#[derive(Default)]
pub(crate) struct Options {
    pub naming: Naming,
    pub sources: Vec<SourceAttr>,
    pub profile_env: Option<&'static str>,
    pub default_profile: Option<&'static str>,
    pub profiles: &'static [&'static str],
    pub interpolate: bool,
    pub policy: Policy,
    pub form: Form,
}

/// The attributes that say how a struct or an enum is laid out in a file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Form {
    pub default: Option<TypedDefault>,
    /// Whether each field takes its part of that default only if nothing in the field is set.
    pub is_fallback: bool,
    pub tag: Option<&'static str>,
    pub content: Option<&'static str>,
    pub accepts: Option<fn(Node) -> bool>,
    pub other: Option<usize>,
    pub dialect: Dialect,
    /// Whether its own table takes no other key. Unlike `unknown`, it does not reach inside.
    pub denies_unknown: bool,
}

/// Whose meaning an absent section, an empty table and a key with no value have.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Dialect {
    #[default]
    Native,
    /// A serde type's, inside a type that is not `serde`: a section may still be absent.
    Mixed,
    Serde,
}

impl Dialect {
    /// The dialect inside a type of this one, whose holder has `outer`.
    pub fn under(self, outer: Self) -> Self {
        if (self, outer) == (Self::Mixed, Self::Serde) { outer } else { self }
    }
}

impl Options {
    /// Whether a load has profiles at all. If not, `profile` is a key like any other.
    pub fn uses_profiles(&self, loader_has_one: bool) -> bool {
        loader_has_one
            || self.profile_env.is_some()
            || self.default_profile.is_some()
            || !self.profiles.is_empty()
    }

    pub fn new(attrs: &[TypeAttr]) -> Self {
        let mut options = Self::default();
        for attr in attrs {
            match *attr {
                TypeAttr::Prefix(prefix) => options.naming.prefix = stem(prefix),
                TypeAttr::Delimiter(delimiter) => options.naming.delimiter = delimiter.to_owned(),
                TypeAttr::CaseSensitive => options.naming.case_sensitive = true,
                TypeAttr::Source(source) => options.sources.push(source),
                TypeAttr::ProfileEnv(name) => options.profile_env = Some(name),
                TypeAttr::DefaultProfile(name) => options.default_profile = Some(name),
                TypeAttr::Profiles(names) => options.profiles = names,
                TypeAttr::Interpolate => options.interpolate = true,
                TypeAttr::Unknown(unknown) => options.policy.unknown = Some(unknown),
                TypeAttr::IgnoreEmpty => options.policy.ignore_empty = true,
                TypeAttr::None(text) => options.policy.none = Some(text),
                TypeAttr::Strict => options.policy.strict = true,
                TypeAttr::Default(default) => options.form.default = Some(default),
                TypeAttr::Fallback => options.form.is_fallback = true,
                TypeAttr::Tag(tag) => options.form.tag = Some(tag),
                TypeAttr::Content(key) => options.form.content = Some(key),
                TypeAttr::Untagged(accepts) => options.form.accepts = Some(accepts),
                TypeAttr::Other(number) => options.form.other = Some(number),
                TypeAttr::IgnoreEnv(name) => options.naming.ignored.push(name.to_owned()),
                TypeAttr::Serde => options.form.dialect = Dialect::Serde,
                TypeAttr::DenyUnknownFields => options.form.denies_unknown = true,
            }
        }
        options
    }
}
