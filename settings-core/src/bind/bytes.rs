//! Fields with the `bytes` attribute.

use super::binder::Binder;
use super::parse_with::Holds;
use crate::node::Node;
use crate::schema::{Kind, Shape};
use crate::value::Style;
use crate::value::scalar::{Scalar, bytes};

/// A field's type that can hold bytes. `Route` is inferred.
#[diagnostic::on_unimplemented(
    message = "`bytes` goes on a `Vec<u8>`, alone or in `Secret` and `Option`, but the field is `{Self}`"
)]
pub trait HoldsBytes<Route>: Holds<Vec<u8>, Route> {}

#[diagnostic::do_not_recommend]
impl<F: Holds<Vec<u8>, Route>, Route> HoldsBytes<Route> for F {}

/// The shape of such a field, from that of a function's result in its type.
pub fn shape(wrapped: fn() -> Shape) -> Shape {
    Shape { is_bytes: true, ..wrapped() }
}

/// Binds such a field. `none` is its empty value, if it is an `Option`.
pub fn bind<F: HoldsBytes<Route>, Route>(
    (node, binder): (&mut Node, &mut Binder<'_>),
    none: Option<F>,
) -> Option<F> {
    match node.as_scalar() {
        None if none.is_some() && node.is_none() => none,
        Some(Scalar(text, Style::Bytes)) => Some(F::hold(bytes(text))),
        _ => binder.text(node, || Shape::of(Kind::Custom)).map(|text| F::hold(text.into())),
    }
}
