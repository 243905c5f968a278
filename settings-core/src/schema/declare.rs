//! Builds a derived type's schema from what the derive wrote down.

use super::attributes::TypeAttr;
use super::section::{FieldList, VariantList};
use super::{Fallback, Kind, Options, Schema, Section, Shape, link};

/// A derived type's contents. They are listed on first use, so that a type may hold itself.
pub enum Body {
    /// A struct with named fields.
    Struct(fn(&mut FieldList)),
    /// A tuple struct with one field.
    Newtype(fn(&mut FieldList)),
    /// An enum.
    Enum(fn(&mut VariantList)),
}

/// Builds the schema of a derived type.
pub fn declare(name: &'static str, doc: &'static str, attrs: &[TypeAttr], body: Body) -> Schema {
    let options = Options::new(attrs);
    let (tag, default) = (options.tag, options.default);
    let mut inner = None;
    let mut shape = match body {
        Body::Struct(list) => {
            Shape::of(Kind::Section(link(move || Section::new(FieldList::run(list), default))))
        }
        Body::Enum(list) => Shape::of(Kind::Enum(link(move || VariantList::run(list, tag)))),
        Body::Newtype(list) => {
            inner = FieldList::run(list).pop();
            inner.as_ref().map_or(Shape::of(Kind::Any), |field| field.shape.clone())
        }
    };
    if let (Some(default), Body::Enum(_) | Body::Newtype(_)) = (default, body) {
        shape.default.get_or_insert(Fallback::Typed(default));
    }
    shape.doc = if doc.is_empty() { inner.as_ref().map_or("", |field| field.doc) } else { doc };
    shape.policy = shape.policy.under(options.policy);
    Schema { inner, ..Schema::new(name, doc, shape, options) }
}
