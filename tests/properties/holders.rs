//! The types that hold a subject, or another holder.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde_json::Value as Json;

use crate::model::{Model, SET, Shape, object};

pub type Array<T> = [T; 2];
pub type Set<T> = BTreeSet<T>;
pub type Map<T> = BTreeMap<String, T>;

/// Implements `Model` for types of the standard library.
macro_rules! containers {
    ($($ty:ty $(where $bound:ident)?: $shape:expr, |$n:ident| $preset:expr, |$it:ident| $json:expr;)*) => {$(
        impl<T: Model $(+ $bound)?> Model for $ty {
            fn shape() -> Shape {
                $shape(Box::new(T::shape()))
            }

            fn preset($n: u32) -> Self {
                $preset
            }

            fn to_json(&self) -> Json {
                let $it = self;
                $json
            }
        }
    )*};
}

containers! {
    Option<T>: Shape::Optional, |n| Some(T::preset(n)), |it| it.as_ref().map_or(Json::Null, T::to_json);
    Box<T>: transparent, |n| Box::new(T::preset(n)), |it| T::to_json(it);
    Arc<T>: transparent, |n| Arc::new(T::preset(n)), |it| T::to_json(it);
    Vec<T>: Shape::List, |n| Array::preset(n).into(), |it| list(&mut it.iter());
    Array<T>: Shape::Array, |n| [T::preset(n), T::preset(n + 1)], |it| list(&mut it.iter());
    BTreeSet<T> where Ord: Shape::Set, |n| set(Array::preset(n)), |it| object([(SET, list(&mut it.iter()))]);
    Map<T>: Shape::Map, |n| map(Array::preset(n)), |it| table(it);
}

#[expect(clippy::boxed_local, reason = "it stands in for a variant of `Shape`")]
fn transparent(shape: Box<Shape>) -> Shape {
    *shape
}

// These use loops, since `collect` and `from` would add much code for each type.

fn list<T: Model>(items: &mut dyn Iterator<Item = &T>) -> Json {
    let mut list = Vec::new();
    for item in items {
        list.push(item.to_json());
    }
    Json::Array(list)
}

fn table<T: Model>(entries: &Map<T>) -> Json {
    let mut table = object([]);
    for (key, entry) in entries {
        table[key] = entry.to_json();
    }
    table
}

fn set<T: Ord>([first, second]: Array<T>) -> BTreeSet<T> {
    let mut set = BTreeSet::new();
    set.insert(first);
    set.insert(second);
    set
}

fn map<T>([first, second]: Array<T>) -> Map<T> {
    let mut map = Map::new();
    map.insert("a".to_owned(), first);
    map.insert("b".to_owned(), second);
    map
}

/// Declares a struct that has the held value beside a number with a default. `$field` says what the
/// field's attributes do, and `$shape` what the type's do.
macro_rules! section {
    (
        $(#[$attr:meta])* $name:ident<T: $($bound:ident)+> { $n:ident, $(#[$field_attr:meta])* $held:ident }
        $field:expr, $shape:expr
    ) => {
        #[derive(Settings)]
        $(#[$attr])*
        pub struct $name<T: $($bound +)+> {
            #[settings(default = 5)]
            $n: u32,
            $(#[$field_attr])*
            $held: T,
        }

        impl<T: $($bound +)+> Model for $name<T> {
            fn shape() -> Shape {
                let held = $field(Field::new(stringify!($held), T::shape()));
                let fields = vec![Field::number(stringify!($n)).or("5"), held];
                $shape(hooked(type_name::<Self>(), Shape::Section(fields)))
            }

            fn preset(n: u32) -> Self {
                Self { $n: 80 + n, $held: T::preset(n) }
            }

            fn to_json(&self) -> Json {
                object([
                    (stringify!($n), self.$n.show().into()),
                    (stringify!($held), self.$held.to_json()),
                ])
            }
        }
    };
}

/// Declares an enum whose variant `Held` is a struct, and one where it is a newtype. Their variant
/// `Other` comes first, and has a field of the same name as the struct's but another variable.
macro_rules! enums {
    (
        $(#[$attr:meta])* $with_struct:ident, $with_newtype:ident,
        $tag:expr, $env:literal, $n:ident, $held:ident, $spare:ident
    ) => {
        #[derive(Settings)]
        $(#[$attr])*
        pub enum $with_struct<T> {
            Other {
                #[settings(env = $env)]
                $n: u32,
                #[settings(default = 6)]
                $spare: u32,
            },
            Held {
                #[settings(default = 5)]
                $n: u32,
                $held: T,
            },
        }

        #[derive(Settings)]
        $(#[$attr])*
        pub enum $with_newtype<T> {
            Other {
                #[settings(env = $env)]
                $n: u32,
                #[settings(default = 6)]
                $spare: u32,
            },
            Held(T),
        }

        const _: () = {
            const N: &str = stringify!($n);
            const HELD: &str = stringify!($held);
            const SPARE: &str = stringify!($spare);

            fn shape(name: &'static str, held: Shape) -> Shape {
                let exact = Field { env: Some($env), ..Field::number(N) };
                let other = vec![exact, Field::number(SPARE).or("6")];
                hooked(name, Shape::Enum(Box::new(Enum { tag: $tag, held, other })))
            }

            fn other(n: u32, spare: u32) -> Json {
                object([("other", object([(N, n.show().into()), (SPARE, spare.show().into())]))])
            }

            impl<T: Model> Model for $with_struct<T> {
                fn shape() -> Shape {
                    let fields = vec![Field::number(N).or("5"), Field::new(HELD, T::shape())];
                    shape(type_name::<Self>(), Shape::Section(fields))
                }

                fn preset(n: u32) -> Self {
                    Self::Held { $n: 80 + n, $held: T::preset(n) }
                }

                fn to_json(&self) -> Json {
                    match self {
                        Self::Other { $n, $spare } => other(*$n, *$spare),
                        Self::Held { $n, $held } => {
                            let fields = [(N, $n.show().into()), (HELD, $held.to_json())];
                            object([("held", object(fields))])
                        }
                    }
                }
            }

            impl<T: Model> Model for $with_newtype<T> {
                fn shape() -> Shape {
                    shape(type_name::<Self>(), T::shape())
                }

                fn preset(n: u32) -> Self {
                    Self::Held(T::preset(n))
                }

                fn to_json(&self) -> Json {
                    match self {
                        Self::Other { $n, $spare } => other(*$n, *$spare),
                        Self::Held(held) => object([("held", held.to_json())]),
                    }
                }
            }
        };

        holdable!($with_struct<T>);
        holdable!($with_newtype<T>);
    };
}

/// Declares every holder that derives `Settings`. There are two such families, since a flattened
/// type cannot share its parent's keys, nor an enum the variable of one around it.
macro_rules! family {
    (
        $family:ident, $tag:literal, $env:literal, $n:ident, $held:ident, $spare:ident,
        $hooked:expr $(, #[$hooks:meta])?
    ) => {
        pub mod $family {
            use std::any::type_name;
            use std::convert::identity;

            use serde_json::Value as Json;
            use settings_core::Settings;

            use crate::leaves::Show;
            use crate::model::{Enum, Field, Model, Shape, holdable, object};

            fn hooked(name: &'static str, shape: Shape) -> Shape {
                if $hooked { Shape::Hooked(name, Box::new(shape)) } else { shape }
            }

            section! {
                $(#[$hooks])? Nested<T: Model> { $n, $held }
                identity, identity
            }
            section! {
                $(#[$hooks])? Flat<T: Model> { $n, #[settings(flatten)] $held }
                |field| Field { flatten: true, ..field }, identity
            }
            section! {
                $(#[$hooks])? Preset<T: Model> { $n, #[settings(default = T::preset(1))] $held }
                |field: Field| field.or(T::preset(1).to_json()), identity
            }
            section! {
                $(#[$hooks])? Bare<T: Model Default> { $n, #[settings(default)] $held }
                |field: Field| field.or_bare(T::default().to_json()), identity
            }
            section! {
                $(#[$hooks])? #[settings(default = Self::preset(0))] Whole<T: Model> { $n, $held }
                identity, |shape: Shape| shape.or(Self::preset(0).to_json())
            }
            section! {
                $(#[$hooks])?
                Replaced<T: Model> { $n, #[settings(merge = "replace", default = T::preset(2))] $held }
                |field: Field| Field { replace: true, ..field.or(T::preset(2).to_json()) }, identity
            }
            holdable!(Nested<T>);
            holdable!(Flat<T>);
            holdable!(Preset<T>);
            holdable!(Whole<T>);
            holdable!(Replaced<T>);

            enums!($(#[$hooks])? KeyedStruct, KeyedNewtype, None, $env, $n, $held, $spare);
            enums!(
                $(#[$hooks])? #[settings(tag = $tag)] TaggedStruct, TaggedNewtype,
                Some($tag), $env, $n, $held, $spare
            );

            #[derive(Settings)]
            $(#[$hooks])?
            pub struct Newtype<T>(T);

            impl<T: Model> Model for Newtype<T> {
                fn shape() -> Shape {
                    hooked(type_name::<Self>(), T::shape())
                }

                fn preset(n: u32) -> Self {
                    Self(T::preset(n))
                }

                fn to_json(&self) -> Json {
                    self.0.to_json()
                }
            }
            holdable!(Newtype<T>);
        }
    };
}

// Only one family has hooks, so that types with none are tried too.
family!(inner, "kind", "INNER_NUMBER", number, value, spare, false);
family!(
    outer, "mode", "OUTER_COUNT", count, part, extra, true,
    #[settings(after = crate::hooks::after, validate = crate::hooks::validate)]
);
