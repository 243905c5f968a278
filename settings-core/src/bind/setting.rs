//! How a type is read: the trait for those that the core knows, and the codec for any field.

use super::binder::Binder;
use super::secret_fields::SecretFields;
use crate::node::{Base, Builder, Content, Copier, Node};
use crate::schema::{Kind, Shape};
use crate::spelling;
use crate::text::Text;
use crate::value::{Style, Value};

/// A type that the core knows how to read.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be read as a setting",
    label = "not a setting",
    note = "derive `Settings` or `serde::Deserialize` for it, implement `FromStr`, or give the field `#[settings(parse_with = ...)]` or `#[settings(skip)]`",
    note = "a type that derives `Settings` can be inside options, boxes, arrays and the standard collections; for `IndexMap`, turn on the `indexmap` feature"
)]
pub trait Setting: Sized + 'static {
    /// What the type expects.
    fn shape() -> Shape;

    /// Makes a value from a merged node. `None` means that the binder has been given the reason.
    fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self>;

    /// Makes this default what the node says, which was merged over it. It must reach every part,
    /// changed or not, since rules and hooks hold for defaults too.
    fn patch(&mut self, node: &mut Node, binder: &mut Binder<'_>);

    /// Describes the value, laid out as a merged one is.
    fn to_node(&self, builder: Builder) -> Node;

    /// Adds the secrets inside the type, which stands under `name`.
    fn list_secrets(_name: &'static str, _all: &mut SecretFields) {}
}

/// Makes a value from a merged node. `None` means that the binder has been given the reason.
pub(crate) type Bind<T> = fn(&mut Node, &mut Binder<'_>) -> Option<T>;

/// Binds an item, starting from its part of its holder's default if it has one.
pub(super) fn bind_over<T: Setting>(
    default: Option<T>,
    node: &mut Node,
    binder: &mut Binder<'_>,
) -> Option<T> {
    let Some(mut value) = default else { return T::bind(node, binder) };
    binder.succeeds(|binder| value.patch(node, binder)).then_some(value)
}

/// Keeps a default that is not taken apart. One that was evaluated anew gets the value that the
/// tree shows, since it may be random.
pub(super) fn keep<T: 'static>(value: &mut T, node: &Node) {
    if let Some(copy) = node.copy() {
        *value = copy;
    }
}

/// How a field's value is described.
pub enum Serializer<T> {
    /// By the core, which can also read that exactly.
    Known(fn(&T, Builder) -> Node, Bind<T>),
    /// By the type's own code; and how to clone it, if it can be.
    Foreign(fn(&T) -> Value, Option<fn(&T) -> Copier>),
    /// By `Debug`, which serves for an empty collection or a unit variant. Anything more may hold secrets.
    Debug(fn(&T) -> String, Option<fn(&T) -> Copier>),
}

impl<T> Serializer<T> {
    /// The node of a value that is read as a whole, if `is_whole`, or else of a known type.
    pub fn to_node(&self, value: &T, builder: Builder, is_whole: bool) -> Node {
        let (mut node, copier) = match self {
            Self::Known(to_node, _) => (to_node(value, builder), &None),
            Self::Foreign(to_value, copier) => (builder.value(to_value(value)), copier),
            Self::Debug(debug, copier) => {
                (builder.node(from_debug::<T>(&debug(value), builder)), copier)
            }
        };
        if is_whole && (node.is_compound() || !matches!(self, Self::Known(..))) {
            node.extra().is_whole = true;
        }
        if let Some(copier) = copier.filter(|_| builder.copies) {
            node.extra().copier = Some(copier(value));
        }
        node
    }

    /// A constant in an attribute, such as a bound or a choice.
    pub fn to_value(&self, value: &T) -> Value {
        match self {
            Self::Debug(debug, _) if spelling::is_word(&debug(value)) => debug(value).into(),
            _ => self.to_node(value, Builder::default(), false).to_value(),
        }
    }
}

fn from_debug<T>(text: &str, builder: Builder) -> Content {
    let variant = builder.variants.and_then(|names| names.slots[names.find(text)?]);
    match text {
        "None" if std::any::type_name::<T>().starts_with("core::option::") => Content::Null,
        "[]" => Content::List(Vec::new()),
        "{}" => Content::Map(Vec::new(), spelling::Keys::Untyped),
        _ => variant
            .map_or(Content::Opaque, |name| Content::Scalar(Text::Static(name), Style::String)),
    }
}

/// How one field's type is read, whichever way was picked for it.
pub struct Codec<T> {
    /// What the type expects.
    pub shape: fn() -> Shape,
    pub(super) bind: Bind<T>,
    /// `None` for a type that other code reads, and that can only be kept or replaced.
    pub(super) patch: Option<fn(&mut T, &mut Node, &mut Binder<'_>)>,
    pub(super) serializer: Serializer<T>,
}

impl<T: 'static> Codec<T> {
    /// Describes `value`.
    pub fn to_node(&self, value: &T, builder: Builder) -> Node {
        let mut node = self.serializer.to_node(value, builder, self.patch.is_none());
        // With no `Clone`, a copy has only the text to go by. `parse_with` checks that for itself.
        if builder.copies
            && matches!(self.serializer, Serializer::Foreign(_, None))
            && node.as_str().is_some()
            && !matches!((self.shape)().kind, Kind::Custom)
        {
            let read =
                Binder::aside(|binder| (self.bind)(&mut Node::new(node.content.clone()), binder));
            let read = read.map(|it| self.serializer.to_node(&it, Builder::default(), true));
            node.extra().is_inexact = read.as_ref().and_then(Node::as_str) != node.as_str();
        }
        node
    }

    /// What a [`TypedDefault`](crate::node::TypedDefault) gives.
    pub fn evaluated(&self, value: T, builder: Builder) -> (Box<dyn std::any::Any>, Node) {
        let node = self.to_node(&value, builder);
        (Box::new(value), node)
    }

    /// Makes a value. A typed node's text is read only if its value is of another type or has no
    /// `Clone`, and then by the reader that matches the text.
    pub(super) fn bind(&self, node: &mut Node, binder: &mut Binder<'_>) -> Option<T> {
        if self.patch.is_some() || node.base == Base::None {
            return (self.bind)(node, binder);
        }
        match (node.copy(), &self.serializer) {
            (Some(copy), _) => Some(copy),
            (None, Serializer::Known(_, exact)) => {
                binder.without_hooks(|binder| exact(node, binder))
            }
            (None, _) if node.has(|it| it.is_inexact) => {
                binder.report(Binder::uncopied(node));
                None
            }
            (None, _) => (self.bind)(node, binder),
        }
    }

    pub(super) fn patch(&self, value: &mut T, node: &mut Node, binder: &mut Binder<'_>) {
        match self.patch {
            Some(patch) => patch(value, node, binder),
            None => keep(value, node),
        }
    }
}
