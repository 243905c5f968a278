//! Which layer wins, and how its keys find their fields.

use std::collections::BTreeMap;

use settings_core::source::{File, Serialized};
use settings_core::{Level, ProblemKind, Secret, Settings};

use crate::common::*;
use crate::{Pool, Word, pool};

#[test]
fn levels_decide_before_the_order_of_calls() {
    let all = Level::Defaults..=Level::Overrides;
    let levels = [
        Level::Defaults,
        Level::Files,
        Level::Remote,
        Level::Secrets,
        Level::Dotenv,
        Level::Env,
        Level::Args,
        Level::Overrides,
    ];
    assert!(levels.is_sorted() && levels.iter().all(|level| all.contains(level)));
    for count in 1..=levels.len() {
        let loader = levels[..count].iter().rev().fold(with_env::<Word>(&[]), |loader, &level| {
            loader.source_at(level, File::embedded("a.toml", format!("word = '{level:?}'")))
        });
        assert_eq!(clean(loader).word, format!("{:?}", levels[count - 1]));
    }
}

#[test]
fn within_a_level_the_last_wins_and_levels_can_be_reordered() {
    let loader = with_env::<Word>(&[("WORD", "env")])
        .text("a.toml", "word = 'a'")
        .text("b.toml", "word = 'b'");
    assert_eq!(clean(loader.clone()).word, "env");
    assert_eq!(clean(loader.clone().levels([Level::Env, Level::Files])).word, "b");
    assert_eq!(
        only_problem(loader.clone().levels([])),
        "word: missing\n  set `word` in a settings file"
    );

    let over = |word| Serialized::overrides(BTreeMap::from([("word", word)]));
    assert_eq!(clean(loader.clone().set("word", "set").source(over("source"))).word, "source");
    assert_eq!(clean(loader.source(over("source")).set("word", "set")).word, "set");
}

#[test]
fn attribute_files_are_read_in_the_order_written() {
    #[derive(Settings)]
    #[settings(
        optional_file = "a.toml",
        file = "b.json",
        optional_file = "c.ini",
        dotenv,
        dotenv = ".env.local"
    )]
    struct Config {
        a: u8,
        b: u8,
        c: u8,
    }
    let dir = folder(&[
        ("a.toml", "a = 1\nb = 1"),
        ("b.json", r#"{"a": 2, "b": 2}"#),
        ("c.ini", "b = 3"),
        (".env", "C=4"),
        (".env.local", "C=5"),
    ]);
    let config = clean(with_env::<Config>(&[]).dir(dir.path()));
    assert_eq!((config.a, config.b, config.c), (2, 3, 5));
}

#[test]
fn a_key_may_have_any_spelling_but_only_one_in_a_table() {
    for key in ["max_size", "max-size", "maxSize", "MAX_SIZE", "MaxSize"] {
        assert_eq!(clean(with_text::<Pool>("a.yaml", &format!("name: n\n{key}: 7"))).max_size, 7);
    }
    assert_eq!(
        only_problem(with_text::<Pool>("a.yaml", "name: n\nmax_size: 1\nmaxSize: 2")),
        "max_size: is set twice, under two spellings; remove one of them\n  at a.yaml:3:1\n  and at a.yaml:2:1"
    );
}

#[test]
fn renames_aliases_and_deprecations() {
    #[derive(Settings)]
    #[settings(prefix = "APP", rename_all = "camelCase")]
    struct Config {
        user_name: String,
        #[settings(rename = "type", alias = "sort")]
        kind: String,
        #[settings(default, deprecated = "use userName")]
        login: String,
    }
    let loader =
        with_env::<Config>(&[("APP_USER_NAME", "u"), ("APP_SORT", "alias"), ("APP_TYPE", "name")]);
    let config = clean(loader.clone());
    assert_eq!((&*config.user_name, &*config.kind), ("u", "name"));
    let (config, report) = loader.text("a.toml", "login = 'l'").load_with_report().unwrap();
    assert_eq!(config.login, "l");
    assert_eq!(
        report.warnings()[0].to_string(),
        "login: deprecated: use userName\n  at a.toml:1:9"
    );
    assert_has(failure(with_env::<Config>(&[])), "userName: missing\n    set APP_USER_NAME");
}

#[test]
fn lists_are_replaced_and_maps_merged_unless_merge_says_otherwise() {
    #[derive(Settings)]
    struct Config {
        list: Vec<u8>,
        map: BTreeMap<String, u8>,
        #[settings(merge = "append", default = [0])]
        append: Vec<u8>,
        #[settings(merge = "unique", default = vec![2])]
        unique: Vec<u8>,
        #[settings(merge = "replace")]
        replace: BTreeMap<String, u8>,
    }
    let pairs = [
        ("LIST", "2,3"),
        ("MAP__B", "2"),
        ("APPEND", "2,3"),
        ("UNIQUE", "2,3"),
        ("REPLACE__B", "2"),
        ("REPLACE__C", "3"),
    ];
    let file = "list = [1, 2]\nmap.'a.b' = 1\nappend = [1, 2]\nunique = [1, 2]\nreplace.a = 1";
    let config = clean(with_env::<Config>(&pairs).text("a.toml", file));
    assert_eq!(
        (config.list, config.append, config.unique),
        (vec![2, 3], vec![0, 1, 2, 2, 3], vec![2, 1, 3])
    );
    assert_eq!(config.map.keys().collect::<Vec<_>>(), ["a.b", "b"]);
    assert_eq!(config.replace.keys().collect::<Vec<_>>(), ["b", "c"]);
}

#[test]
fn an_optional_section_is_none_until_a_key_is_set() {
    #[derive(Settings)]
    struct Config {
        pool: Option<Pool>,
    }
    assert_eq!(clean(with_env::<Config>(&[])).pool, None);
    assert_eq!(warned(with_text::<Config>("a.toml", "[pool]")).0.pool, None);
    assert_eq!(clean(with_env::<Config>(&[("POOL__MAX_SIZE", "")])).pool, None);
    assert_eq!(clean(with_env::<Config>(&[("POOL__NAME", "n")])).pool, Some(pool("n", 1)));
    assert_has(only_problem(with_env::<Config>(&[("POOL__MAX_SIZE", "2")])), "pool.name: missing");
    let cleared = with_text::<Config>("a.toml", "pool.name = 'n'").text("b.yaml", "pool: null");
    assert_eq!(clean(cleared).pool, None);
}

#[test]
fn mistakes_across_types_are_declaration_problems() {
    #[derive(Settings)]
    struct Twice {
        word: String,
        #[settings(flatten)]
        other: Word,
    }
    #[derive(Settings)]
    struct Endless {
        #[settings(flatten)]
        again: Option<Box<Endless>>,
        #[settings(flatten)]
        number: u8,
    }
    assert_has(only_problem(with_env::<Twice>(&[])), "two fields are both named word");
    let error = failure(with_env::<Endless>(&[]));
    assert!(error.problems().iter().all(|problem| problem.kind() == ProblemKind::Declaration));
    assert_has(&error, "`again` holds its own type without end");
    assert_has(&error, "`number` is flattened");
}

#[test]
fn unknown_keys_warn_with_a_suggestion_unless_reserved() {
    #[derive(Settings)]
    #[settings(unknown = "deny")]
    struct Closed {
        _a: Option<u8>,
    }
    #[derive(Settings)]
    struct Config {
        _pool: Option<Pool>,
        _closed: Closed,
    }
    let text = "$schema: s\nx-base: 1\npool: {name: n, maxsiez: 1, x-no: 1}";
    assert_eq!(
        warned(with_text::<Config>("a.yaml", text)).1,
        [
            "_pool.maxsiez is not a setting; did you mean _pool.max_size?",
            "_pool.x-no is not a setting",
        ]
    );
    assert_eq!(
        only_problem(with_text::<Config>("a.toml", "closed.zzz = 1")),
        "_closed.zzz is not a setting\n  at a.toml:1:8"
    );
}

#[test]
fn set_takes_any_serialize_value_at_any_path() {
    #[derive(Settings)]
    struct Config {
        pools: Vec<Pool>,
        weights: BTreeMap<String, f32>,
        pause: std::time::Duration,
        key: Secret<String>,
        #[settings(default = 1)]
        limit: Option<u8>,
    }
    let loader = with_text::<Config>("a.toml", "pools = [{ name = 'a' }]")
        .set("pools[0].max_size", 3)
        .set("pools[1]", BTreeMap::from([("name", "b")]))
        .set(r#"weights["eu.example.test"]"#, 0.1_f32)
        .set("pause", std::time::Duration::from_millis(1500))
        .set("key", Secret::new("hunter2"))
        .set("limit", None::<u8>);
    let config = clean(loader.clone());
    assert_eq!(config.pools, [pool("a", 3), pool("b", 1)]);
    assert_eq!(
        (config.weights["eu.example.test"], config.pause.as_millis(), config.limit),
        (0.1, 1500, None)
    );
    assert_eq!(config.key.expose(), "hunter2");
    assert_has(only_problem(loader.clone().set("pools[", 1)), "cannot set `pools[`");
    assert_has(only_problem(loader.set("limit", 300)), "found 300\n  at override");
}

#[test]
fn serialized_takes_other_crates_trees_and_skips_none_fields() {
    #[derive(serde::Serialize)]
    struct Arguments {
        name: Option<String>,
        max_size: Option<u8>,
    }
    let yaml: serde_yaml::Value = serde_yaml::from_str("name: yaml\nmaxSize: 2").unwrap();
    let loader = with_env::<Pool>(&[])
        .source(Serialized::overrides(Arguments { name: None, max_size: Some(3) }));
    assert_eq!(clean(loader.source(Serialized::defaults(yaml))), pool("yaml", 3));
    assert_has(
        only_problem(with_env::<Pool>(&[]).source(Serialized::defaults(5))),
        "expected a table of settings",
    );
}

#[test]
fn another_spelling_of_a_maps_key_overrides_the_defaults_entry() {
    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Settings)]
    enum Plan {
        Trial,
        Paid,
    }
    #[derive(Settings)]
    struct Config {
        #[settings(default = BTreeMap::from([(Plan::Trial, 1), (Plan::Paid, 50)]))]
        seats: BTreeMap<Plan, u32>,
    }
    assert_eq!(
        clean(with_text::<Config>("a.toml", "seats.Trial = 9")).seats,
        BTreeMap::from([(Plan::Trial, 9), (Plan::Paid, 50)])
    );
}

#[test]
fn a_position_in_a_unique_list_counts_no_repeats() {
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(merge = "unique", default = ["a"])]
        tags: Vec<String>,
    }
    let tags =
        |name| clean(with_env::<Config>(&[(name, "z")]).text("c.toml", "tags = ['a', 'b']")).tags;
    assert_eq!(tags("TAGS__0"), ["z", "b"]);
    assert_eq!(tags("TAGS__1"), ["a", "z"]);
    assert_eq!(tags("TAGS__2"), ["a", "b", "z"]);
}
