//! What to say of a value that is not of its shape.

use super::shape::{Enum, Kind, Shape};
use crate::diagnostic::{Diagnostic, Found};
use crate::value::scalar::{in_quotes, is_service_address};
use crate::value::{ByteSize, Style, Value, duration};

impl Enum {
    pub fn expected(&self) -> String {
        let names: Vec<&str> = self.variants.iter().map(|variant| variant.name).collect();
        format!("one of {}", names.join(", "))
    }
}

impl Shape {
    pub(crate) fn mismatch(&self, value: &Value) -> Diagnostic {
        let mut diagnostic =
            Diagnostic::invalid(format!("expected {}", self.expected())).found(value);
        let Some(text) = value.as_str() else { return diagnostic };
        let is_enum = matches!(self.kind, Kind::Enum(_));
        // A word is most likely a misspelt variant. For a table it may be the secret inside.
        if !(self.is_leaf() || is_enum && crate::spelling::is_word(text)) {
            diagnostic.found = Some(Found::Sort("a single value"));
        }
        if is_service_address(text) {
            diagnostic.hint(
                "Kubernetes service links set such a variable for a Service of the same name: set \
                 `enableServiceLinks: false` in the pod, or set the variable yourself",
            )
        } else if self.is_leaf() && value.style() == Some(Style::Text) && in_quotes(text).is_some()
        {
            diagnostic.hint(
                "the quotes are part of the value, as `docker --env-file` leaves them; remove them",
            )
        } else if !self.is_leaf() && !is_enum && value.style() == Some(Style::Text) {
            diagnostic.hint("write it as JSON, or set each of its keys by itself")
        } else {
            diagnostic
        }
    }

    pub(crate) fn expected(&self) -> String {
        match &self.kind {
            Kind::Bool => "true or false".to_owned(),
            Kind::Integer { min, max } => format!("an integer from {min} to {max}"),
            Kind::Float => "a number".to_owned(),
            Kind::Text | Kind::Custom => "text".to_owned(),
            Kind::Path => "a path".to_owned(),
            Kind::Duration => duration::EXPECTED.to_owned(),
            Kind::ByteSize => ByteSize::EXPECTED.to_owned(),
            Kind::Parsed(what) => (*what).to_owned(),
            Kind::List(_) => "a list".to_owned(),
            Kind::Map(_) | Kind::Section(_) => "a table".to_owned(),
            Kind::Enum(choice) => choice.expected(),
            Kind::Untagged(choice) => {
                let mut all: Vec<String> = Vec::new();
                for variant in &choice.variants {
                    let own = if variant.is_unit() {
                        "null".to_owned()
                    } else {
                        variant.shape().expected()
                    };
                    all.extend(Some(own).filter(|it| !all.contains(it)));
                }
                all.join(", or ")
            }
            Kind::Any => "a value".to_owned(),
        }
    }
}
