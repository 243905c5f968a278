//! The types that holders hold. Each has one family of attributes, and some have hooks too.

use std::any::type_name;
use std::collections::BTreeMap;
use std::num::ParseIntError;
use std::path::PathBuf;
use std::str::FromStr;

use serde_json::Value as Json;
use settings_core::{Secret, Settings};

use crate::hooks;
use crate::leaves::{Leaf, MARKER, Show};
use crate::model::{Field, Model, Shape, holdable, object};

/// Declares a section and its model. After a field's type come its `Leaf`, the value of its default
/// if it has one, and its preset. After the fields comes what the type's attributes add to its shape.
macro_rules! subject {
    (
        $(#[$attr:meta])*
        $name:ident($n:ident) {
            $($(#[$field_attr:meta])* $field:ident: $ty:ty => $leaf:ident $(or $default:literal)?, $preset:expr;)*
        }
        $($adjust:expr)?
    ) => {
        #[derive(Settings)]
        $(#[$attr])*
        pub struct $name {
            $($(#[$field_attr])* $field: $ty,)*
        }

        impl Model for $name {
            fn shape() -> Shape {
                let shape = Shape::Section(vec![$(
                    Field::new(stringify!($field), Shape::Leaf(Leaf::$leaf))$(.or($default))?
                ),*]);
                $(let shape = $adjust(shape);)?
                shape
            }

            fn preset($n: u32) -> Self {
                Self { $($field: $preset),* }
            }

            fn to_json(&self) -> Json {
                object([$((stringify!($field), self.$field.show().into())),*])
            }
        }

        holdable!($name);
    };
}

fn hooked<T>(shape: Shape) -> Shape {
    Shape::Hooked(type_name::<T>(), Box::new(shape))
}

const CONSTANT: u32 = 12;
const TEXT: &str = "13";

subject! {
    #[settings(after = hooks::after, validate = hooks::validate)]
    Defaults(n) {
        required: u32 => Number, 20 + n;
        #[settings(default = 11)]
        literal: u32 => Number or "11", 30 + n;
        #[settings(default = CONSTANT)]
        constant: Option<u32> => Number or "12", Some(40 + n);
        #[settings(default = TEXT)]
        text: u32 => Number or "13", 50 + n;
        #[settings(default = "w".repeat(2))]
        expression: String => Word or "ww", format!("p{n}");
        #[settings(default)]
        bare: u32 => Number or "0", 60 + n;
        #[settings(skip, default = 7)]
        skipped: u32 => Skipped or "7", 70 + n;
    }
    hooked::<Self>
}

subject! {
    #[settings(default)]
    TypeDefault(n) {
        inherited: u32 => Number, 20 + n;
        #[settings(default = 11)]
        own: u32 => Number or "11", 30 + n;
        #[settings(skip)]
        skipped: u32 => Skipped, 40 + n;
    }
    |shape: Shape| shape.or(Self::default().to_json())
}

#[derive(Settings)]
struct Tag(#[settings(trim)] String);

impl Show for Tag {
    fn show(&self) -> String {
        self.0.clone()
    }
}

subject! {
    Transforms(n) {
        #[settings(trim, default = " w ")]
        trimmed: String => Trimmed or "w", format!("p{n}");
        #[settings(lowercase)]
        lower: String => Lowercase, format!("p{n}");
        #[settings(lowercase, default = ["x"])]
        tags: Vec<Tag> => Tags or "x", vec![Tag(format!("p{n}"))];
        #[settings(resolve, default = "~/own")]
        path: PathBuf => Resolved or "~/own", format!("~/preset{n}").into();
    }
}

fn short(word: &str) -> Result<(), &'static str> {
    if word.len() < 9 { Ok(()) } else { Err("too long") }
}

subject! {
    #[settings(after = hooks::after, validate = hooks::validate)]
    Rules(n) {
        #[settings(range = 10..100)]
        ranged: u32 => Number, 20 + n;
        #[settings(range = 10..=99, clamp, default = 50)]
        clamped: u32 => Clamped or "50", 98 + n;
        #[settings(one_of = [16, 32, 64], default = 32)]
        choice: u32 => Choice or "32", 16 << (n % 3);
        #[settings(one_of = [16, 32, 64], nearest, default = 64)]
        nearest: u32 => Nearest or "64", 16 + n;
        #[settings(length = 2..=3, validate = short, default = "ww")]
        word: String => Word or "ww", format!("p{n}");
    }
    hooked::<Self>
}

fn hex(text: &str) -> Result<u32, ParseIntError> {
    u32::from_str_radix(text, 16)
}

/// It has no `Serialize`, `Display` or `Clone`, so a default can only be moved.
struct Ticket(u32);

impl FromStr for Ticket {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        text.strip_prefix('#').and_then(|digits| digits.parse().ok()).map(Self).ok_or("no ticket")
    }
}

impl Show for Ticket {
    fn show(&self) -> String {
        format!("#{}", self.0)
    }
}

subject! {
    Readers(n) {
        #[settings(parse_with = hex, default = 0x20)]
        typed: u32 => Hex or "32", 0x30 + n;
        #[settings(parse_with = hex, default = "20")]
        text: Option<u32> => Hex or "32", Some(0x40 + n);
        #[settings(range = 10..=99, clamp)]
        clamped: Address => ClampedHex, Address(0x10 + n);
        #[settings(default = Ticket(1))]
        ticket: Ticket => Ticket or "#1", Ticket(20 + n);
        #[settings(default = "#2,#3")]
        tickets: Vec<Ticket> => Tickets or "#2,#3", vec![Ticket(30 + n)];
    }
}

fn pair(key: &str, value: u32) -> BTreeMap<String, u32> {
    BTreeMap::from([(key.to_owned(), value)])
}

subject! {
    #[settings(after = hooks::after, validate = hooks::validate)]
    Merges(n) {
        #[settings(merge = "append", default = [1])]
        appended: Vec<u32> => Appended or "1", vec![20 + n];
        #[settings(merge = "unique", default = vec![2, 5])]
        unique: Vec<u32> => Unique or "2,5", vec![1 + n % 3];
        #[settings(merge = "replace", default = "own=1")]
        replaced: BTreeMap<String, u32> => Pairs or "own=1", pair("preset", n);
    }
    hooked::<Self>
}

subject! {
    Secrets(n) {
        wrapped: Secret<String> => SecretWord, format!("{MARKER}{n}").into();
        #[settings(secret, default = "zq7xk9vw-own")]
        marked: String => SecretWord or "zq7xk9vw-own", format!("{MARKER}{n}");
        db_password: String => SecretWord, format!("{MARKER}{n}");
        #[settings(default = 1000, range = 1000..)]
        pin: Secret<u32> => SecretNumber or "1000", (2000 + n).into();
        #[settings(merge = "replace")]
        sessions: Secret<BTreeMap<String, u32>> => SecretPairs, pair(&format!("{MARKER}{n}"), 1).into();
        #[settings(default = "w", length = ..=8)]
        mounted: String => Mountable or "w", format!("p{n}");
        #[settings(default = ["w"])]
        salts: Vec<String> => Mountable or "w", vec![format!("p{n}")];
    }
}

subject! {
    #[settings(after = Self::count, validate = hooks::validate)]
    Hooks(n) {
        #[settings(default = 11)]
        first: u32 => Number or "11", 20 + n;
        #[settings(range = 10..=99, clamp)]
        clamped: u32 => Clamped, 30 + n;
        #[settings(skip)]
        calls: u32 => Calls, 0;
    }
    hooked::<Self>
}

impl Hooks {
    fn count(&mut self) {
        self.calls += 1;
        hooks::after(self);
    }
}

/// Implements `Model` for a newtype of a number.
macro_rules! scalar {
    ($name:ident, $shape:expr) => {
        impl Show for $name {
            fn show(&self) -> String {
                self.0.show()
            }
        }

        impl Model for $name {
            fn shape() -> Shape {
                $shape
            }

            fn preset(n: u32) -> Self {
                Self(20 + n)
            }

            fn to_json(&self) -> Json {
                self.show().into()
            }
        }

        holdable!($name);
    };
}

#[derive(Settings)]
#[settings(default)]
pub struct Port(u32);
scalar!(Port, Shape::Leaf(Leaf::Number).or(Self::default().to_json()));

#[derive(Settings)]
pub struct Address(#[settings(parse_with = hex)] u32);
scalar!(Address, Shape::Leaf(Leaf::Hex));
