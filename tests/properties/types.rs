//! The types under test.
//!
//! Every holder around every holder around every subject would take too long to compile. In this
//! selection each subject is in each holder that can hold it, both directly and one level up.

use std::sync::Arc;

use serde_json::Value as Json;
use settings_core::Settings;

use crate::holders::inner::*;
use crate::holders::{Array, Map, Set, outer};
use crate::loading::{Case, Group, Root};
use crate::subjects::*;

/// Takes rows of an outer holder and ten inner ones, one for each subject in the order below.
macro_rules! types {
    ($($($outer:ident)::+: $($inner:ident)*;)*) => {
        [$(types!(@row $($outer)::+, $($inner)*)),*].into_iter().flatten().collect()
    };
    (
        @row $($outer:ident)::+,
        $a:ident $b:ident $c:ident $d:ident $e:ident $f:ident $g:ident $h:ident $i:ident $j:ident
    ) => {{
        use $($outer)::+ as Outer;
        types!(
            @group a: $a<Defaults>, b: $b<TypeDefault>, c: $c<Transforms>, d: $d<Rules>,
            e: $e<Readers>, f: $f<Merges>, g: $g<Secrets>, h: $h<Hooks>, i: $i<Port>, j: $j<Address>
        )
    }};
    (@group $($key:ident: $inner:ty),*) => {{
        #[derive(Settings)]
        #[settings(prefix = "APP", ignore_empty)]
        struct Row {
            $($key: Vec<Root<Outer<$inner>>>,)*
        }

        impl Group for Row {
            const KEYS: &[&str] = &[$(stringify!($key)),*];

            fn member(&self, key: &str) -> Option<Json> {
                match key {
                    $(stringify!($key) => Some(self.$key.first()?.to_json()),)*
                    _ => None,
                }
            }
        }

        [$(Case::of::<Outer<$inner>, Row>(stringify!($key))),*]
    }};
}

pub fn all() -> Vec<Case> {
    types! {
        Option:
            Vec TaggedNewtype Set Array Whole
            Set TaggedStruct KeyedNewtype Map Newtype;
        Vec:
            TaggedNewtype TaggedStruct Array KeyedNewtype Set
            Bare Map KeyedStruct Preset Whole;
        Array:
            KeyedNewtype Vec KeyedStruct Arc Array
            Preset Whole Option Map Box;
        Set:
            Arc KeyedStruct Newtype TaggedStruct KeyedStruct
            Array KeyedNewtype Map Box Whole;
        Map:
            Whole Bare TaggedStruct Set Replaced
            Vec KeyedStruct Box Option KeyedNewtype;
        Box:
            Replaced KeyedNewtype Preset Newtype Bare
            Map Flat Bare Arc Option;
        Arc:
            KeyedStruct Option KeyedNewtype Replaced TaggedNewtype
            TaggedStruct Nested Whole Vec Array;
        outer::Nested:
            TaggedStruct Nested Whole Preset Flat
            KeyedNewtype Newtype Replaced KeyedStruct Arc;
        outer::Flat:
            Option Map Bare Box Newtype
            Whole Replaced Arc Nested Preset;
        outer::Preset:
            Set Box Flat Option TaggedStruct
            Arc Vec Array Newtype Map;
        outer::Bare:
            Flat Replaced Vec Nested Map
            Option Preset Set Whole Set;
        outer::Whole:
            Box Array Arc Map Vec
            Flat Option Preset Set KeyedStruct;
        outer::Replaced:
            Preset Newtype Map Whole Box
            Replaced TaggedNewtype TaggedStruct KeyedStruct Nested;
        outer::Newtype:
            Newtype Preset Nested KeyedStruct Option
            TaggedNewtype Box Vec TaggedStruct Arc;
        outer::KeyedStruct:
            Nested Set Box Bare Arc
            KeyedStruct Array TaggedNewtype Whole Preset;
        outer::KeyedNewtype:
            Array Arc Option TaggedNewtype Nested
            Box Bare Flat KeyedNewtype Vec;
        outer::TaggedStruct:
            Map Flat TaggedNewtype Vec KeyedNewtype
            Newtype Set Nested Array Option;
        outer::TaggedNewtype:
            Bare Whole Replaced Flat Preset
            Nested Arc Newtype Nested TaggedStruct;
    }
}
