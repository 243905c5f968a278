//! The public test suites of TOML (toml-lang/toml-test) and YAML (yaml/yaml-test-suite).

mod common;

use common::*;
use serde_json::Value as Json;
use settings_core::source::{Context, Layer, SourceError};
use settings_core::{Error, Settings, Source, Value};

#[derive(serde::Deserialize)]
struct Case {
    name: String,
    text: String,
    valid: bool,
    expected: Json,
}

fn cases(suite: &str) -> Vec<Case> {
    let text = std::fs::read_to_string(shared(suite)).unwrap();
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Gives a case as bytes, so that it is decoded as a file would be.
struct Bytes(String, bool);

impl Source for Bytes {
    fn name(&self) -> String {
        "case".to_owned()
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        context.add(match self {
            Self(text, true) => Layer::document("case", text.as_str(), settings_core::format::Toml),
            Self(text, false) => {
                Layer::document("case", text.as_str(), settings_core::format::Yaml)
            }
        });
        Ok(())
    }
}

fn load(case: &Case, is_toml: bool) -> Result<Value, Error> {
    Value::loader().source(Bytes(case.text.clone(), is_toml)).load()
}

/// A date or time with the suite's freedoms taken out: case, separator, omitted seconds, trailing zeros.
fn canonical_time(text: &str) -> String {
    let mut text = text.to_uppercase().replace(' ', "T");
    let Some(colon) = text.find(':') else { return text };
    if text.as_bytes().get(colon + 3) != Some(&b':') {
        text.insert_str(colon + 3, ":00");
    }
    let (time, zone) =
        text.split_at(text[colon..].find(['Z', '+', '-']).map_or(text.len(), |at| colon + at));
    let time =
        if time.contains('.') { time.trim_end_matches('0').trim_end_matches('.') } else { time };
    format!("{time}{zone}")
}

fn matches_toml(ours: &Value, expected: &Json) -> bool {
    match (expected, expected["type"].as_str(), expected["value"].as_str()) {
        (_, Some(kind), Some(text)) => {
            let typed = serde_json::to_value(ours).unwrap();
            match kind {
                "string" => typed == text,
                "bool" => typed.as_bool() == text.parse().ok(),
                "integer" => typed.as_i64().is_some() && typed.as_i64() == text.parse().ok(),
                "float" => {
                    let (a, b) = (ours.as_f64().unwrap(), text.parse::<f64>().unwrap());
                    !typed.is_string() && !typed.is_i64() && (a == b || a.is_nan() && b.is_nan())
                }
                _ => ours.as_str().map(canonical_time) == Some(canonical_time(text)),
            }
        }
        (Json::Array(items), ..) => ours.as_list().is_some_and(|list| {
            list.len() == items.len()
                && list.iter().zip(items).all(|(ours, item)| matches_toml(ours, item))
        }),
        (Json::Object(entries), ..) => {
            ours.is_table()
                && ours.entries().count() == entries.len()
                && entries
                    .iter()
                    .all(|(key, value)| ours.get(key).is_some_and(|ours| matches_toml(ours, value)))
        }
        _ => false,
    }
}

#[test]
#[ignore = "needs ../shared"]
fn toml_test() {
    let cases = cases("suites/toml-test.jsonl");
    let is_wrong = |case: &&Case| match load(case, true) {
        Ok(ours) => !case.valid || !matches_toml(&ours, &case.expected),
        Err(_) => case.valid,
    };
    let wrong: Vec<_> = cases
        .iter()
        .filter(is_wrong)
        .map(|case| (&case.name, &case.text, load(case, true)))
        .collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
    let valid = cases.iter().filter(|case| case.valid).count();
    println!("TOML: {valid} valid cases load, {} invalid ones are refused", cases.len() - valid);
    assert!(valid > 200 && cases.len() - valid > 400);
}

/// JSON has one kind of number, so `1.0` and `1` are the same there.
fn with_floats(value: Json) -> Json {
    match value {
        Json::Number(number) => number.as_f64().into(),
        Json::Array(items) => items.into_iter().map(with_floats).collect(),
        Json::Object(entries) => Json::Object(
            entries.into_iter().map(|(key, value)| (key, with_floats(value))).collect(),
        ),
        other => other,
    }
}

/// Valid cases with a mapping at the root that use a tag outside the core schema, which we refuse.
const OTHER_TAGS: [&str; 7] = ["2XXW", "565N", "7FWL", "CUP7", "M5C3", "UGM3", "Z67P"];

#[test]
#[ignore = "needs ../shared"]
fn yaml_test_suite() {
    let (mut loaded, mut refused, mut wrong) = (0, 0, Vec::new());
    for case in cases("suites/yaml-test-suite.jsonl") {
        // Every case is read, since none may panic.
        let outcome = load(&case, false);
        let documents =
            serde_json::Deserializer::from_str(case.expected.as_str().unwrap_or_default())
                .into_iter::<Json>();
        let documents: Vec<Json> = documents.map_while(Result::ok).collect();
        let is_right = match (&outcome, &documents[..]) {
            (Err(error), _) if !case.valid => {
                refused += 1;
                error.to_string().contains("invalid YAML")
            }
            (Ok(_), _) if !case.valid => false,
            _ if OTHER_TAGS.contains(&&*case.name) => {
                outcome.as_ref().is_err_and(|error| error.to_string().contains("unknown tag"))
            }
            (Ok(ours), [expected @ Json::Object(_)]) => {
                loaded += 1;
                with_floats(serde_json::to_value(ours).unwrap()) == with_floats(expected.clone())
            }
            (Err(_), [Json::Object(_)]) => false,
            _ => true,
        };
        if !is_right {
            wrong.push((case.name, case.text, outcome));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
    println!("YAML: {loaded} valid cases load, {refused} invalid ones are refused");
    assert!(loaded > 100 && refused > 90);
}
