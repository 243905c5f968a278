//! The types of one scalar that the core knows.

use std::borrow::Cow;
use std::ffi::OsString;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::binder::Binder;
use super::setting::{Setting, keep};
use crate::node::{Builder, Node, copier};
use crate::schema::{Kind, Shape};
use crate::value::scalar::{self, NumberError, Scalar};
use crate::value::{ByteSize, Data, Style, Value, duration};

/// A type of one scalar.
pub(super) trait Leaf: Setting + Clone + Send + Sync {
    /// The error is a hint, if there is one to give.
    fn parse(node: &Node) -> Result<Self, Option<String>>;

    fn to_value(&self) -> Value;

    fn read(node: &Node, binder: &mut Binder<'_>) -> Option<Self> {
        node.copy().or_else(|| {
            Self::parse(node).map_err(|hint| binder.refuse(node, &Self::shape(), hint)).ok()
        })
    }
}

fn bind<T: Leaf>(node: &mut Node, binder: &mut Binder<'_>) -> Option<T> {
    let value = T::read(node, binder)?;
    if binder.records(node) {
        node.content = Node::of(value.to_value()).content;
    }
    Some(value)
}

fn to_node<T: Leaf>(value: &T, builder: Builder) -> Node {
    let mut node = builder.node(Node::of(value.to_value()).content);
    if builder.copies {
        node.extra().copier = Some(copier(value));
    }
    node
}

macro_rules! leaf {
    ($ty:ty, $kind:expr, $parse:expr, $to_value:expr) => {
        impl Leaf for $ty {
            fn parse(node: &Node) -> Result<Self, Option<String>> {
                let parse: fn(Scalar<'_>, &Node) -> Result<Self, Option<String>> = $parse;
                parse(node.as_scalar().ok_or(None)?, node)
            }

            fn to_value(&self) -> Value {
                let to_value: fn(&Self) -> Value = $to_value;
                to_value(self)
            }
        }

        impl Setting for $ty {
            fn shape() -> Shape {
                Shape::of($kind)
            }

            fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
                bind(node, binder)
            }

            fn patch(&mut self, node: &mut Node, _: &mut Binder<'_>) {
                keep(self, node);
            }

            fn to_node(&self, builder: Builder) -> Node {
                to_node(self, builder)
            }
        }
    };
}

fn number_hint(error: NumberError, node: &Node) -> Option<String> {
    let NumberError::OctalOrDecimal = error else { return None };
    let written = node.as_str().filter(|text| !node.is_secret() && text.len() < 48);
    Some(match written {
        Some(text) => {
            let sign = if text.starts_with('-') { "-" } else { "" };
            let digits = text.trim_start_matches(['-', '+', '0']);
            format!(
                "a leading zero is ambiguous: write {sign}0o{digits} for octal, or {sign}{digits} for decimal"
            )
        }
        None => "a leading zero is ambiguous: start with 0o for octal, or drop the zero".to_owned(),
    })
}

fn integer<T: TryFrom<u128> + TryFrom<i128>>(
    text: Scalar<'_>,
    node: &Node,
) -> Result<T, Option<String>> {
    text.whole_number().map_err(|error| number_hint(error, node))?.to().ok_or(None)
}

/// A name that is not Unicode has no text that would mean it.
fn exact(text: Option<&str>) -> Value {
    text.map_or(Value::new(Data::Opaque), Value::from)
}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        leaf!($ty, Kind::Integer { min: <$ty>::MIN as i128, max: <$ty>::MAX as u128 }, integer, |&it| it.into());
        leaf!(
            NonZero<$ty>,
            Kind::Integer { min: NonZero::<$ty>::MIN.get() as i128, max: <$ty>::MAX as u128 },
            |text, node| NonZero::new(integer(text, node)?).ok_or_else(|| Some("it must not be zero".to_owned())),
            |it| it.get().into()
        );
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

leaf!(f32, Kind::Float, |text, node| text.float().map_err(|it| number_hint(it, node)), |&it| it
    .into());
leaf!(f64, Kind::Float, |text, node| text.float().map_err(|it| number_hint(it, node)), |&it| it
    .into());
leaf!(bool, Kind::Bool, |text, _| scalar::boolean(text.0).ok_or(None), |&it| it.into());

macro_rules! strings {
    ($($ty:ty),*) => {$(
        leaf!($ty, Kind::Text, |text, _| Ok(text.0.to_owned().into()), |it| Value::from(&**it));
    )*};
}

strings!(String, Box<str>, Arc<str>, Cow<'static, str>);

leaf!(OsString, Kind::Text, |text, _| Ok(text.0.into()), |it| exact(it.to_str()));

leaf!(
    PathBuf,
    Kind::Path,
    // Spaces inside quotes are meant.
    |Scalar(text, style), _| Ok(if style == Style::Text { text.trim() } else { text }.into()),
    |it| exact(it.to_str())
);

leaf!(
    Duration,
    Kind::Duration,
    |text, node| {
        let text = text.numeral().map_err(|error| number_hint(error, node))?;
        duration::parse(text).map_err(|error| error.hint(Some(text).filter(|_| !node.is_secret())))
    },
    |&it| duration::format(it).into()
);

leaf!(
    ByteSize,
    Kind::ByteSize,
    |text, node| {
        let parsed = text.numeral().map_err(|error| number_hint(error, node))?.parse::<ByteSize>();
        parsed.map_err(|error| error.overflow.then(|| error.to_string()))
    },
    |it| it.to_string().into()
);

macro_rules! parsed {
    ($($ty:ty => $expected:expr,)*) => {$(
        leaf!(
            $ty,
            Kind::Parsed($expected),
            |Scalar(text, _), _| text.parse().or_else(|_| text.trim().parse()).map_err(|_| None),
            |it| it.to_string().into()
        );
    )*};
}

parsed! {
    char => Kind::CHAR,
    IpAddr => "an IP address",
    Ipv4Addr => "an IPv4 address",
    Ipv6Addr => "an IPv6 address",
    SocketAddr => "an IP address and a port, such as 127.0.0.1:8080 or [::1]:8080",
    SocketAddrV4 => "an IPv4 address and a port, such as 127.0.0.1:8080",
    SocketAddrV6 => "an IPv6 address and a port, such as [::1]:8080",
}

impl Setting for Value {
    fn shape() -> Shape {
        Shape::of(Kind::Any)
    }

    fn bind(node: &mut Node, binder: &mut Binder<'_>) -> Option<Self> {
        if node.is_unset() {
            binder.refuse(node, Shape::any(), None);
            return None;
        }
        let mut value =
            binder.succeeds(|binder| binder.report_defects(node)).then(|| node.to_value())?;
        value.detach();
        Some(value)
    }

    /// Its node has all of it, and the secrecy that its place gives it.
    fn patch(&mut self, node: &mut Node, binder: &mut Binder<'_>) {
        Self::bind(node, binder).into_iter().for_each(|value| *self = value);
    }

    fn to_node(&self, builder: Builder) -> Node {
        let mut node = builder.value(self.clone());
        node.extra().is_whole = true;
        node
    }
}
