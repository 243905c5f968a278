//! Seeded values of any of the test's types.

use std::net::SocketAddr;
use std::path::PathBuf;

use fastrand::Rng;

use super::*;

pub trait Sample {
    fn sample(rng: &mut Rng) -> Self;
}

macro_rules! samples {
    ($($ty:ty $(where $($item:ident),*)? => |$rng:ident| $value:expr;)*) => {$(
        impl$(<$($item: Sample),*>)? Sample for $ty {
            fn sample($rng: &mut Rng) -> Self {
                $value
            }
        }
    )*};
}

const TEXTS: [&str; 10] =
    ["alpha", "b c", "007", "123456", "true", "1.10", "no", "a,b", "null", "é"];

samples! {
    bool => |rng| rng.bool();
    u8 => |rng| rng.u8(..);
    u16 => |rng| rng.u16(2..);
    u32 => |rng| rng.u32(2..);
    i64 => |rng| rng.i64(-1000..1000);
    f64 => |rng| f64::from(rng.i32(-99..99)) + 0.25;
    char => |rng| rng.lowercase();
    String => |rng| rng.choice(TEXTS).unwrap().to_owned();
    PathBuf => |rng| PathBuf::from("/srv").join(String::sample(rng));
    SocketAddr => |rng| ([10, 0, 0, rng.u8(..)], rng.u16(..)).into();
    Duration => |rng| Duration::from_millis(rng.u64(1..100_000));
    Box<T> where T => |rng| Box::new(T::sample(rng));
    Option<T> where T => |rng| (rng.u8(..3) > 0).then(|| T::sample(rng));
    Vec<T> where T => |rng| (0..rng.u8(..3)).map(|_| T::sample(rng)).collect();
    [T; 2] where T => |rng| [T::sample(rng), T::sample(rng)];
    (T, U) where T, U => |rng| (T::sample(rng), U::sample(rng));
    BTreeMap<String, T> where T => |rng| (0..rng.u8(..3)).map(|it| (format!("key{it}"), T::sample(rng))).collect();
    BTreeMap<u16, T> where T => |rng| (0..rng.u8(..3)).map(|_| (rng.u16(..), T::sample(rng))).collect();
}

/// Declares types that have both ways in, and can be sampled.
macro_rules! types {
    () => {};
    ($(#[$meta:meta])* struct $name:ident { $($(#[$own:meta])* $field:ident: $ty:ty),* $(,)? } $($rest:tt)*) => {
        types!(@item $(#[$meta])* pub struct $name { $($(#[$own])* pub $field: $ty),* });
        types!(@sample $name |rng| Self { $($field: Sample::sample(rng)),* });
        types!($($rest)*);
    };
    ($(#[$meta:meta])* struct $name:ident($($ty:ty),*); $($rest:tt)*) => {
        types!(@item $(#[$meta])* pub struct $name($(pub $ty),*););
        types!(@sample $name |rng| Self($(<$ty>::sample(rng)),*));
        types!($($rest)*);
    };
    ($(#[$meta:meta])* enum $name:ident {
        $($(#[$case:meta])* $variant:ident $(($($item:ty),*))? $({ $($(#[$own:meta])* $field:ident: $ty:ty),* })?),* $(,)?
    } $($rest:tt)*) => {
        types!(@item $(#[$meta])* pub enum $name { $($(#[$case])* $variant $(($($item),*))? $({ $($(#[$own])* $field: $ty),* })?),* });
        types!(@sample $name |rng| {
            let all: &[fn(&mut fastrand::Rng) -> Self] = &[
                $(|_rng| Self::$variant $(($(<$item>::sample(_rng)),*))? $({ $($field: Sample::sample(_rng)),* })?),*
            ];
            all[rng.usize(..all.len())](rng)
        });
        types!($($rest)*);
    };
    (@item $item:item) => {
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize, Settings)]
        #[settings(serde)]
        $item
    };
    (@sample $name:ident |$rng:ident| $value:expr) => {
        impl Sample for $name {
            fn sample($rng: &mut fastrand::Rng) -> Self {
                $value
            }
        }
    };
}

pub(crate) use types;
