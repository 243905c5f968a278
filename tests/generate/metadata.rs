//! The public description of each setting.

use settings_core::metadata::{FindError, RuleInfo, SettingInfo, SettingType, VariantInfo};
use settings_core::{Settings, Value};

use crate::common::{failure, outline, with_env};
use crate::fixtures::*;

fn paths<'s>(settings: impl IntoIterator<Item = SettingInfo<'s>>) -> String {
    settings.into_iter().map(|it| it.path().to_string()).collect::<Vec<_>>().join(" ")
}

const _: fn() = || {
    fn shared<T: Send + Sync>() {}
    shared::<(SettingInfo<'_>, VariantInfo<'_>, RuleInfo, FindError)>();
};

fn find<T: Settings>(path: &str) -> SettingInfo<'static> {
    T::schema().find(path).unwrap()
}

#[test]
fn settings_are_listed_in_order_with_sections_opened() {
    assert_eq!(
        paths(Service::schema().settings()),
        "port level api_key db.url db.max_conns db.timeout tls.cert tls.verify regions listen"
    );
    assert_eq!(
        paths(Flat::schema().settings()),
        "kind root quota bucket quota retry.attempts retry.pause cert verify"
    );
    assert_eq!(paths(Route::schema().settings()), "path routes fallback");
    assert!(find::<Route>("fallback").is_recursive());
}

#[test]
fn a_setting_has_all_that_a_form_needs() {
    let port = find::<Service>("port");
    assert_eq!(port.description(), "Port to listen on.\n\nPorts below 1024 need root.");
    assert!(matches!(port.ty(), SettingType::Integer { min: 0, max: 65535, .. }));
    assert!(
        matches!(&port.rules()[..], [RuleInfo::Range { min: Some(min), max: None, .. }] if min.as_i64() == Some(1024))
    );
    assert!(port.needs_restart() && !port.is_required() && !port.is_secret());
    assert_eq!(port.meta().collect::<Vec<_>>(), [("group", "Network")]);
    assert_eq!(find::<Service>("level").choices(), ["debug", "info", "warn"]);
    assert_eq!(find::<Service>("level").variants()[2].aliases(), ["warning"]);
    assert_eq!(find::<Service>("api_key").variables(), ["STRIPE_KEY"]);
    assert_eq!(find::<Service>("db.pool").variables(), ["APP_DB__MAX_CONNS", "APP_DB__POOL"]);
    assert_eq!(find::<Service>("db.url").example(), Some("postgres://db/app".into()));
    assert_eq!(find::<Service>("listen").deprecated(), Some("use port"));
    assert_eq!(find::<Service>("regions").type_name(), "list of tables");
    assert!(find::<Everything>("file_only").variables().is_empty());
}

#[test]
fn required_settings_are_those_that_an_empty_load_misses() {
    let missing = outline(&failure::<Service>(with_env(&[])));
    let missing: Vec<String> = missing.into_iter().map(|(path, _)| path).collect();
    let in_use = Service::schema()
        .settings()
        .filter(|it| !it.path().starts_with(find::<Service>("tls").path()));
    assert_eq!(paths(in_use.filter(SettingInfo::is_required)), missing.join(" "));
    assert!(find::<Service>("db").is_required() && !find::<Service>("tls").is_required());
    assert!(find::<Service>("tls.cert").is_required());
    assert!(!Everything::schema().root().is_required());
}

#[test]
fn a_default_comes_from_the_parent_then_the_field_then_the_type() {
    for (path, default) in [
        ("retry.attempts", "3"),
        ("retry.pause", "2s"),
        ("eager.pause", "1s 500ms"),
        ("spelt.attempts", "9"),
        ("spelt.pause", "2s"),
        ("tls.verify", "false"),
        ("archive.kind", "s3"),
        ("growing.growing.factor", "3"),
        ("regions[4].weight", "1.5"),
    ] {
        assert_eq!(find::<Everything>(path).default(), Some(Value::from(default)), "{path}");
    }
    let custom = find::<Everything>("typed_custom");
    assert!(custom.has_default() && custom.default().is_none() && custom.default_text().is_none());
    assert!(!find::<Everything>("unused").has_default());
}

#[test]
fn listing_settings_evaluates_no_default() {
    fn costly() -> String {
        panic!("evaluated")
    }
    #[derive(Settings)]
    struct Lazy {
        #[settings(default = costly())]
        token: String,
    }
    assert_eq!(paths(Lazy::schema().settings().filter(SettingInfo::is_secret)), "token");
}

#[test]
fn items_and_variants_can_be_opened() {
    let item = find::<Everything>("named").item().unwrap();
    assert_eq!(item.children()[0].variables(), ["ALL_NAMED__<KEY>__NAME"]);
    let bucket = find::<Everything>("storage.bucket");
    let variant = bucket.only_in().unwrap();
    assert_eq!(
        (variant.name(), variant.selector().path().to_string().as_str()),
        ("s3", "storage.kind")
    );
    assert_eq!(
        paths(variant.contents().unwrap().children()),
        "storage.bucket storage.quota storage.retry"
    );
    assert_eq!(paths(find::<Everything>("backoff").children()), "backoff.fixed backoff.growing");
    assert_eq!(Flat::schema().root().item().unwrap().type_name(), "integer");
}

#[test]
fn a_path_may_have_any_spelling_and_real_keys() {
    assert_eq!(find::<Service>("DB.maxConns").path(), "db.max_conns");
    assert_eq!(find::<Service>("regions.2.name").path(), "regions[2].name");
    assert_eq!(find::<Everything>(r#"named["a.b"].weight"#).ty(), SettingType::Float);
    assert_eq!(find::<Everything>("free.a[0].b").ty(), SettingType::Any);
    assert!(find::<Everything>("free.a.password").is_secret());
    assert!(find::<Everything>("weights.api_token").is_secret());
    assert_eq!(find::<Route>("fallback.routes[1].fallback.path").type_name(), "text");
}

#[test]
fn an_unknown_path_gets_a_suggestion() {
    for (path, message) in [
        ("db.timout", "db.timout is not a setting; did you mean db.timeout?"),
        ("tsl.cret", "tsl.cret is not a setting; did you mean tls.cert?"),
        ("regions[3].nmae", "regions[3].nmae is not a setting; did you mean regions[3].name?"),
        ("max_conns", "max_conns is not a setting; did you mean db.max_conns?"),
        ("db_url", "db_url is not a setting; did you mean db.url?"),
        ("STRIPE_KEY", "STRIPE_KEY is not a setting; did you mean api_key?"),
        ("api_key=hunter2", "api_key=... is not a setting; did you mean api_key?"),
        ("zzzzzz", "zzzzzz is not a setting"),
    ] {
        assert_eq!(Service::schema().find(path).unwrap_err().to_string(), message);
    }
    let error = Service::schema().find("db..url").unwrap_err();
    assert!(error.to_string().starts_with("db..url is not a path: a key is empty"));
}
