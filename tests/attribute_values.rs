//! The expressions that attributes take, and the types that need none.

mod common;

use std::collections::HashMap;
use std::num::ParseIntError;
use std::str::FromStr;
use std::time::Duration;

use common::*;
use settings_core::{ProblemKind, Settings};

/// It has no `Serialize` and no `Display`.
#[derive(Debug, PartialEq, Settings)]
enum Speed {
    Slow,
    Steady,
    Fast,
}

#[test]
fn a_constant_variant_is_the_default_of_an_option() {
    const USUAL: Speed = Speed::Steady;
    #[derive(Settings)]
    struct Config {
        #[settings(default = USUAL)]
        speed: Option<Speed>,
    }
    assert_eq!(clean(with_env::<Config>(&[])).speed, Some(Speed::Steady));
    assert_eq!(clean(with_env::<Config>(&[("SPEED", "fast")])).speed, Some(Speed::Fast));
}

#[test]
fn one_of_takes_variants_of_a_derived_enum() {
    #[derive(Settings)]
    struct Config {
        #[settings(one_of = [Speed::Slow, Speed::Steady])]
        speed: Speed,
    }
    assert_eq!(clean(with_env::<Config>(&[("SPEED", "steady")])).speed, Speed::Steady);
    let error = failure(with_env::<Config>(&[("SPEED", "fast")]));
    assert_eq!(outline(&error), [("speed".into(), ProblemKind::Rule)]);
}

#[test]
fn parse_with_takes_a_closure_with_no_types_written() {
    #[derive(Settings)]
    struct Config {
        #[settings(parse_with = |text| text.parse::<u8>())]
        tries: u8,
    }
    assert_eq!(clean(with_env::<Config>(&[("TRIES", "12")])).tries, 12);
}

#[test]
fn a_default_may_spell_one_of_the_choices_in_another_way() {
    #[derive(Settings)]
    struct Config {
        #[settings(default = "PT1M", one_of = ["1m"])]
        pause: Duration,
    }
    assert_eq!(clean(with_env::<Config>(&[])).pause, Duration::from_secs(60));
}

#[test]
fn a_default_list_may_mix_constants_and_literals() {
    const PRIMARY: &str = "a.test";
    #[derive(Settings)]
    struct Config {
        #[settings(default = [PRIMARY, "b.test"])]
        hosts: Vec<String>,
    }
    assert_eq!(clean(with_env::<Config>(&[])).hosts, ["a.test", "b.test"]);
}

#[test]
fn a_map_may_have_from_str_keys_and_lists_of_from_str_values() {
    #[derive(Debug, PartialEq, Eq, Hash)]
    struct Node(u8);
    impl FromStr for Node {
        type Err = ParseIntError;

        fn from_str(text: &str) -> Result<Self, Self::Err> {
            text.trim_start_matches('n').parse().map(Self)
        }
    }
    #[derive(Settings)]
    struct Config {
        links: HashMap<Node, Vec<Node>>,
    }
    let config: Config = clean(with_text("a.toml", "links.n1 = ['n2', 'n3']"));
    assert_eq!(config.links, HashMap::from([(Node(1), vec![Node(2), Node(3)])]));
}
