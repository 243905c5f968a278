//! The JSON Schema is valid, and takes the files that the loader takes.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};
use settings_core::{Loader, ProblemKind, Settings, Unknown, generate};

use crate::common::{folder, with_env, write};
use crate::fixtures::*;

fn validator(text: &str) -> jsonschema::Validator {
    let schema: Json = serde_json::from_str(text).unwrap();
    jsonschema::draft202012::meta::validate(&schema).unwrap();
    jsonschema::draft202012::new(&schema).unwrap()
}

/// Holds both schemas against the loader. A file is good if it loads with no warning but of a
/// deprecated setting. As a part it is good if, besides, things are only missing.
struct Judge<T> {
    loader: Loader<T>,
    complete: jsonschema::Validator,
    partial: jsonschema::Validator,
}

impl<T: Settings> Judge<T> {
    fn new(loader: Loader<T>) -> Self {
        let schema = loader.schema();
        let complete = validator(&generate::json_schema(&schema));
        Self { loader, complete, partial: validator(&generate::partial_json_schema(&schema)) }
    }

    /// Whether the file is good, and whether it is good as a part.
    fn verdict(&self, file: &Json) -> (bool, bool) {
        let dir = folder(&[("empty.json", "{}"), ("list.json", "[]")]);
        let loader = self.loader.clone().file(write(dir.path(), "app.json", file.to_string()));
        let mut kinds: Vec<ProblemKind> = match loader.load_with_report() {
            Ok((_, report)) => report.warnings().iter().map(|it| it.kind()).collect(),
            Err(error) => {
                error.problems().iter().chain(error.warnings()).map(|it| it.kind()).collect()
            }
        };
        kinds.retain(|&kind| kind != ProblemKind::Deprecated);
        (kinds.is_empty(), kinds.iter().all(|&kind| kind == ProblemKind::Missing))
    }

    /// Each case is put over `base`, key by key.
    #[track_caller]
    fn check(&self, base: Json, good: &[Json], incomplete: &[Json], bad: &[Json]) {
        let groups = [(good, (true, true)), (incomplete, (false, true)), (bad, (false, false))];
        for (cases, expected) in groups {
            for case in cases {
                let mut file = base.clone();
                file.as_object_mut().unwrap().extend(case.as_object().unwrap().clone());
                assert_eq!(self.verdict(&file), expected, "the loader on {file}");
                let by_schema = (self.complete.is_valid(&file), self.partial.is_valid(&file));
                assert_eq!(by_schema, expected, "the schema on {file}");
            }
        }
    }
}

fn service() -> Json {
    json!({"api_key": "sk_1", "db": {"url": "postgres://db/app"}})
}

#[test]
fn types_rules_and_required_settings_agree() {
    let db = |key: &str, value: Json| json!({"db": {"url": "postgres://db", key: value}});
    Judge::<Service>::new(with_env(&[])).check(
        service(),
        &[
            json!({}),
            json!({"port": 1024, "level": "debug", "listen": 1}),
            json!({"port": 65535, "level": "warning"}),
            db("max_conns", json!(99)),
            db("pool", json!(1)),
            db("timeout", json!("1h 30m")),
            db("timeout", json!("PT5M")),
            db("timeout", json!(0.5)),
            json!({"tls": null}),
            json!({"tls": {"cert": "c", "verify": false}}),
            json!({"regions": [{"name": "eu-1", "weight": null}, {"name": "us-2", "weight": 2}]}),
            json!({"$schema": "app.schema.json", "x-anchors": {"a": 1}}),
            json!({"$include": "empty.json", "regions": {"$include": "list.json"}}),
            db("$include", json!(["empty.json"])),
            json!({"profile": {"prod": {"db": {"max_conns": 5}}}}),
        ],
        &[
            json!({"db": {}}),
            json!({"db": null}),
            json!({"tls": {"verify": true}}),
            json!({"regions": [{}]}),
        ],
        &[
            json!({"port": 1023}),
            json!({"port": 65536}),
            json!({"port": 2000.5}),
            json!({"port": "http"}),
            json!({"port": true}),
            json!({"prot": 2000}),
            json!({"level": "loud"}),
            json!({"api_key": "abc"}),
            json!({"db": "postgres://db"}),
            json!({"db": {"url": "mysql://db"}}),
            db("max_conns", json!(100)),
            db("max_conns", json!(0)),
            db("timeout", json!("soon")),
            db("timeout", json!("1M")),
            db("timeout", json!("5 parsecs")),
            db("timeout", json!(-1)),
            db("x-note", json!(1)),
            json!({"tls": {"cert": "c", "verify": "maybe"}}),
            json!({"regions": [{"name": "EU"}]}),
            json!({"regions": {"name": "eu-1"}}),
            json!({"$include": {"a": 1}}),
            json!({"profile": {"stage": {}}}),
        ],
    );
}

#[test]
fn a_profile_s_table_is_checked_as_a_part() {
    let in_prod = |table: Json| json!({"profile": {"prod": table}});
    Judge::<Service>::new(with_env(&[("APP_ENV", "prod")])).check(
        service(),
        &[in_prod(json!({"db": {"timeout": "1s"}}))],
        &[],
        &[in_prod(json!({"port": 1})), in_prod(json!({"prot": 2000}))],
    );
    let table = [in_prod(json!({"burst": 1}))];
    Judge::<Limits>::new(with_env(&[])).check(json!({}), &[], &[], &table);
    Judge::<Limits>::new(with_env(&[]).profile("prod")).check(json!({}), &table, &[], &[]);
}

#[test]
fn enums_collections_recursion_and_references_agree() {
    Judge::<Everything>::new(with_env(&[("N", "5")])).check(
        json!({}),
        &[
            json!({}),
            json!({"mode": "${N}", "numbers": ["${N}"], "eager": "${this.retry}"}),
            json!({"numbers": [1, 9], "weights": {"x": 255}, "custom": 10, "free": [{}]}),
            json!({"storage": "memory", "archive": {"quota": 7}}),
            json!({"storage": {"quota": "10MB"}}),
            json!({"storage": {"kind": "s3", "bucket": "b", "retry": {"attempts": 1}}}),
            json!({"backoff": "growing", "growing": {"fixed": "1s"}}),
            json!({"backoff": {"growing": {"factor": 9}}}),
            json!({"named": {"home": {"weight": 3}, "away": {"name": "us-1"}}}),
            json!({"tls": {"verify": true}, "unused": {"attempts": 1}, "burst": 1}),
            json!({"route": {"routes": [{"fallback": {"routes": [{"path": "/a"}]}}]}}),
            json!({"foreign": {"size": 2}, "unseen": {"size": 3}}),
        ],
        &[
            json!({"storage": "s3"}),
            json!({"storage": {"kind": "s3"}}),
            json!({"named": {"away": {"weight": 3}}}),
        ],
        &[
            json!({"mode": "$${N}"}),
            json!({"numbers": [10]}),
            json!({"numbers": []}),
            json!({"numbers": [1, 2, 3, 4]}),
            json!({"weights": {"x": 256}}),
            json!({"storage": "tape"}),
            json!({"storage": {"kind": "tape"}}),
            json!({"storage": {"kind": "memory", "root": "/"}}),
            json!({"storage": {"kind": "disk", "quota": "lots"}}),
            json!({"storage": {"kind": "s3", "bucket": "b", "quota": "10MB"}}),
            json!({"backoff": {}}),
            json!({"backoff": {"fixed": "1s", "growing": {}}}),
            json!({"backoff": {"growing": {"factor": -1}}}),
            json!({"route": {"routes": [{"fallback": {"routes": [{"path": []}]}}]}}),
            json!({"route": {"fallback": {"fallback": {"pth": "/"}}}}),
            json!({"foreign": {"size": 256}}),
            json!({"limits": {"burst": 1}}),
        ],
    );
}

#[test]
fn flattened_parts_agree() {
    Judge::<Flat>::new(with_env(&[])).check(
        json!({}),
        &[json!({"root": "/x", "any": 1}), json!({"kind": "s3", "bucket": "b", "cert": "c"})],
        &[json!({"kind": "s3"}), json!({"verify": true})],
        &[json!({"any": "text"}), json!({"kind": "tape"}), json!({"kind": "disk", "root": []})],
    );
}

#[test]
fn the_unknown_policy_holds_for_all_inside_its_type() {
    #[derive(Settings)]
    #[settings(unknown = "ignore")]
    struct Lax {
        limits: Limits,
        strict: Strict,
    }
    #[derive(Settings)]
    #[settings(unknown = "deny")]
    struct Strict {
        limits: Limits,
    }
    let (lax, strict) =
        ([json!({"a": 1, "limits": {"b": 1}})], [json!({"strict": {"limits": {"b": 1}}})]);
    Judge::<Lax>::new(with_env(&[])).check(json!({}), &lax, &[], &strict);
    Judge::<Lax>::new(with_env(&[]).unknown(Unknown::Ignore)).check(json!({}), &strict, &[], &[]);
    Judge::<Lax>::new(with_env(&[]).unknown(Unknown::Deny)).check(json!({}), &[], &[], &lax);
}

#[test]
fn each_rule_agrees() {
    #[derive(Settings)]
    #[settings(none = "off")]
    struct Ruled {
        #[settings(one_of = [1, 2, 4])]
        shards: Option<u8>,
        #[settings(one_of = ["debug", "info"])]
        level: Option<Level>,
        #[settings(range = 0.0..1.0)]
        ratio: Option<f64>,
        #[settings(email)]
        admin: Option<String>,
        #[settings(url)]
        home: Option<String>,
        #[settings(pattern = "(?i)^[a-z]+$")]
        word: Option<String>,
        #[settings(length = 1..=2, one_of = ["a", "b"])]
        labels: Option<BTreeMap<String, String>>,
    }
    Judge::<Ruled>::new(with_env(&[])).check(
        json!({}),
        &[
            json!({"shards": 4, "level": "info", "ratio": 0, "admin": "a@b.test", "word": "Ab"}),
            json!({"shards": null, "level": null, "ratio": "off"}),
            json!({"home": "https://example.test", "labels": {"x": "a"}}),
        ],
        &[],
        &[
            json!({"shards": 3}),
            json!({"level": "warn"}),
            json!({"ratio": 1}),
            json!({"admin": "nobody"}),
            json!({"home": "localhost:80"}),
            json!({"labels": {"x": "c"}}),
            json!({"labels": {"x": "a", "y": "a", "z": "a"}}),
        ],
    );
    assert!(!generate::json_schema(Ruled::schema()).contains("(?i)"));
}

#[test]
fn the_yaml_template_and_every_default_fit_the_schema() {
    for schema in
        [Service::schema(), Flat::schema(), Route::schema(), settings_core::Value::schema()]
    {
        let partial = validator(&generate::partial_json_schema(schema));
        let file: Json = serde_yaml::from_str(&generate::yaml(schema)).unwrap();
        partial.validate(&file).unwrap();
    }
    let text = generate::json_schema(Everything::schema());
    let schema: Json = serde_json::from_str(&text).unwrap();
    let properties = schema["properties"].as_object().unwrap().iter();
    // JSON has no infinity.
    let properties = properties.filter(|(key, _)| *key != "infinite");
    let defaults =
        properties.filter_map(|(key, it)| Some((key.clone(), it.get("default")?.clone())));
    let defaults = Json::Object(defaults.collect());
    assert_eq!(defaults["typed_reference"], "$${HOME}");
    validator(&text).validate(&defaults).unwrap();
}

#[test]
fn a_default_passes_its_own_schema_and_a_secrets_choices_stay_out() {
    #[derive(settings_core::Settings)]
    #[allow(dead_code, reason = "only its schema is used")]
    struct Odd {
        #[settings(default = "A", lowercase, one_of = ["a", "b"])]
        mode: String,
        #[settings(default = f64::INFINITY)]
        limit: f64,
        #[settings(one_of = ["hunter2", "hunter3"])]
        password: String,
    }
    let schema = <Odd as settings_core::Settings>::schema();
    let text = settings_core::generate::json_schema(schema);
    let json: serde_json::Value = serde_json::from_str(&text).unwrap();
    assert_eq!(json["properties"]["mode"]["default"], "a");
    assert_eq!(json["properties"]["limit"].get("default"), None);
    let password = schema.find("password").unwrap();
    assert!(password.rules().is_empty() && password.choices().is_empty());
    assert!(!(text + &settings_core::generate::toml(schema)).contains("hunter"));
}

#[test]
fn a_replaced_section_needs_its_keys_and_an_array_its_length() {
    #[derive(Settings)]
    struct Server {
        #[allow(dead_code)]
        host: String,
    }
    #[derive(Settings)]
    #[allow(dead_code)]
    struct Config {
        #[settings(default = Server { host: "h".into() }, merge = "replace")]
        server: Server,
        #[settings(default = [1, 2])]
        pair: [u8; 2],
    }
    let schema = settings_core::generate::json_schema(Config::schema());
    let schema = jsonschema::validator_for(&serde_json::from_str(&schema).unwrap()).unwrap();
    for text in [
        "{}",
        r#"{"server": {"host": "a"}, "pair": [3, 4]}"#,
        r#"{"server": {}}"#,
        r#"{"pair": [1]}"#,
    ] {
        let loads = Config::loader().env::<&str, &str>([]).text("c.json", text).load().is_ok();
        assert_eq!(schema.is_valid(&serde_json::from_str(text).unwrap()), loads, "{text}");
    }
}
