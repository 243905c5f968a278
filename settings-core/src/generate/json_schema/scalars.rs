//! The schemas of single values, with the rules that JSON Schema can state.

use super::keywords::{Keywords, names};
use crate::metadata::SettingInfo;
use crate::metadata::in_style_of;
use crate::schema::{Kind, Rule};
use crate::value::{ByteSize, Value, duration};

const EMAIL: &str = r"^[^@\s]+@[^@\s]+$";

pub(super) fn schema(setting: &SettingInfo<'_>, rules: &[&Rule]) -> Keywords {
    let shape = setting.shape();
    let typed = |name: &str| Keywords::of("type", name);
    let amount = |number: &str, pattern: &str| {
        Keywords::of("type", names(["string", number])).with("pattern", pattern).with("minimum", 0)
    };
    let mut keywords = match &shape.kind {
        Kind::Bool => typed("boolean"),
        Kind::Integer { min, max } => typed("integer").with("minimum", *min).with("maximum", *max),
        Kind::Float => typed("number"),
        Kind::Text | Kind::Path => typed("string"),
        Kind::Enum(_) => {
            typed("string").with("enum", names(setting.variants().iter().flat_map(|it| it.names())))
        }
        // The rules on the rest are about the value that is read, not about its text.
        Kind::Duration => return amount("number", duration::PATTERN),
        Kind::ByteSize => return amount("integer", ByteSize::PATTERN),
        // A type that reads text is given a number's or a boolean's too.
        Kind::Custom | Kind::Parsed("text") => {
            return Keywords::of("type", names(["string", "number", "boolean"]));
        }
        _ => return typed("string"),
    };
    if setting.transforms().resolve {
        return keywords;
    }
    keywords.set_length("Length", rules, true);
    for rule in rules {
        match rule {
            Rule::Range { min, max, inclusive, .. } => {
                let upper = if *inclusive { "maximum" } else { "exclusiveMaximum" };
                for (keyword, bound) in [("minimum", min), (upper, max)] {
                    let Some(bound) = bound.as_ref().filter(is_finite) else { continue };
                    let bound = in_style_of(shape, bound.clone());
                    match keywords.bound(keyword).zip(bound.as_f64()) {
                        Some((old, new)) if (keyword == "minimum") == (old > new) => {}
                        _ => keywords.set(keyword, bound),
                    }
                }
            }
            Rule::OneOf { choices, .. } if !setting.is_secret() => {
                let choices = choices.iter().map(|choice| in_style_of(shape, choice.clone()));
                keywords.demand("enum", Value::list(choices));
            }
            Rule::Pattern(pattern) if is_portable(pattern.source) => {
                keywords.demand("pattern", pattern.source);
            }
            Rule::Email => {
                keywords.set("format", "idn-email");
                keywords.demand("pattern", EMAIL);
            }
            Rule::Url(schemes) => keywords.demand("pattern", url_pattern(schemes)),
            _ => {}
        }
    }
    keywords
}

fn is_finite(bound: &&Value) -> bool {
    bound.as_f64().is_some_and(f64::is_finite)
}

fn url_pattern(schemes: &[&str]) -> String {
    if schemes.is_empty() {
        return "^[A-Za-z][A-Za-z0-9+.-]*:/".to_owned();
    }
    let escaped = |scheme: &&str| scheme.to_lowercase().replace('+', r"\+").replace('.', r"\.");
    format!("^({}):", schemes.iter().map(escaped).collect::<Vec<_>>().join("|"))
}

/// Whether a Rust pattern uses only syntax that JavaScript's, which JSON Schema takes, has too.
fn is_portable(pattern: &str) -> bool {
    let mut chars = pattern.chars();
    let mut is_in_class = false;
    while let Some(c) = chars.next() {
        let rest = chars.as_str();
        let is_shared = match c {
            '\\' => chars.next().is_some_and(|escaped| {
                r"dDwWsSbBnrtf^$\.*+?()[]{}|/".contains(escaped) || is_in_class && escaped == '-'
            }),
            '[' => {
                !std::mem::replace(&mut is_in_class, true)
                    && !rest.trim_start_matches('^').starts_with(']')
            }
            ']' => std::mem::take(&mut is_in_class),
            '&' | '-' | '~' if is_in_class => !rest.starts_with(c),
            '(' if !is_in_class => !rest.starts_with('?') || rest.starts_with("?:"),
            _ => true,
        };
        if !is_shared {
            return false;
        }
    }
    true
}
