//! The types of one scalar that the core knows.

use std::borrow::Cow;
use std::ffi::OsString;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV4, SocketAddrV6};
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use super::{Binder, Setting};
use crate::fault::Fault;
use crate::schema::{Kind, Shape};
use crate::value::scalar::NumberError;
use crate::value::{ByteSize, Style, Value, duration};

/// Implements [`Setting`] for a type that `$read` makes from a node, or refuses with a hint.
macro_rules! leaf {
    ($ty:ty, $kind:expr, $read:expr, $picture:expr) => {
        impl Setting for $ty {
            fn shape() -> Shape {
                Shape::of($kind)
            }

            fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
                let read: fn(&Value) -> Result<Self, Option<String>> = $read;
                read(node).map_err(|hint| binder.refuse(node, Self::shape, hint)).ok()
            }

            fn picture(&self) -> Value {
                let picture: fn(&Self) -> Value = $picture;
                picture(self)
            }
        }
    };
}

fn text(node: &Value) -> Result<&str, Option<String>> {
    node.as_str().ok_or(None)
}

fn number_hint(error: NumberError, node: &Value) -> Option<String> {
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

fn integer<T: TryFrom<u128> + TryFrom<i128>>(node: &Value) -> Result<T, Option<String>> {
    node.integer().map_err(|error| number_hint(error, node))?.to().ok_or(None)
}

macro_rules! integers {
    ($($ty:ty)*) => {$(
        leaf!($ty, Kind::Integer { min: <$ty>::MIN as i128, max: <$ty>::MAX as u128 }, integer, |&it| it.into());
        leaf!(
            NonZero<$ty>,
            Kind::Integer { min: NonZero::<$ty>::MIN.get() as i128, max: <$ty>::MAX as u128 },
            |node| NonZero::new(integer(node)?).ok_or_else(|| Some("it must not be zero".to_owned())),
            |it| it.get().into()
        );
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

leaf!(f32, Kind::Float, |node| node.float().map_err(|it| number_hint(it, node)), |&it| it.into());
leaf!(f64, Kind::Float, |node| node.float().map_err(|it| number_hint(it, node)), |&it| it.into());
leaf!(bool, Kind::Bool, |node| node.as_bool().ok_or(None), |&it| it.into());

macro_rules! strings {
    ($($ty:ty),*) => {$(
        leaf!($ty, Kind::Text, |node| Ok(text(node)?.to_owned().into()), |it| Value::from(&**it));
    )*};
}

strings!(String, Box<str>, Arc<str>, Cow<'static, str>);

leaf!(OsString, Kind::Text, |node| Ok(text(node)?.into()), |it| Value::from(
    &*it.to_string_lossy()
));

leaf!(
    PathBuf,
    Kind::Path,
    // Spaces inside quotes are meant.
    |node| text(node)
        .map(|it| if node.style() == Some(Style::Text) { it.trim() } else { it }.into()),
    |it| Value::from(&*it.to_string_lossy())
);

leaf!(
    Duration,
    Kind::Duration,
    |node| {
        let text = node.numeral().map_err(|error| number_hint(error, node))?;
        duration::parse(text).map_err(|error| error.hint().map(str::to_owned))
    },
    |&it| duration::format(it).into()
);

leaf!(
    ByteSize,
    Kind::ByteSize,
    |node| {
        let parsed = node.numeral().map_err(|error| number_hint(error, node))?.parse::<ByteSize>();
        parsed.map_err(|error| error.overflow.then(|| error.to_string()))
    },
    |it| it.to_string().into()
);

macro_rules! parsed {
    ($($ty:ty => $expected:literal,)*) => {$(
        leaf!(
            $ty,
            Kind::Parsed($expected),
            |node| text(node).and_then(|it| it.parse().or_else(|_| it.trim().parse()).map_err(|_| None)),
            |it| it.to_string().into()
        );
    )*};
}

parsed! {
    char => "one character",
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

    fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self> {
        if node.is_absent() {
            return binder.fail(Fault::new(crate::fault::ProblemKind::Missing, "missing"));
        }
        let before = binder.errors;
        binder.report_defects(node);
        let mut value = (binder.errors == before).then(|| node.standalone())?;
        value.detach();
        Some(value)
    }

    fn picture(&self) -> Value {
        self.clone()
    }
}
