//! No secret's default is in anything that is generated.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use settings_core::metadata::SettingInfo;
use settings_core::{Secret, Settings, Value, generate};

use crate::common::{assert_has, assert_lacks, clean, with_text};

#[derive(Debug, PartialEq, Settings)]
struct Login {
    user: String,
    pin: Secret<String>,
}

fn login() -> Login {
    Login { user: "ann".into(), pin: Secret::new("hunter2".into()) }
}

#[derive(Debug, PartialEq, Settings)]
#[settings(default)]
struct Own {
    pin: Secret<String>,
}

impl Default for Own {
    fn default() -> Self {
        Self { pin: login().pin }
    }
}

#[derive(Debug, PartialEq, Settings)]
#[settings(tag = "kind")]
enum Auth {
    Basic(Login),
    Token { token: String },
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Foreign {
    password: String,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
enum Veiled {
    Code { code: String },
}

#[derive(Debug, PartialEq, Settings)]
struct Plain {
    #[settings(default = "hunter2")]
    word: String,
}

#[derive(Debug, PartialEq, Settings)]
struct Vault {
    #[settings(default = "hunter2")]
    wrapped: Secret<String>,
    #[settings(default = "hunter2")]
    db_password: String,
    #[settings(default = "hunter2", env = "MY_TOKEN")]
    by_variable: String,
    #[settings(default = "postgres://ann:hunter2@db/app")]
    url: String,
    #[settings(default = ["host=db password=hunter2"])]
    connections: Vec<String>,
    #[settings(default = "hunter2,b")]
    keys: Vec<Secret<String>>,
    #[settings(default = "hunter2=1")]
    secret_map: Secret<BTreeMap<String, u8>>,
    #[settings(default = "a=1,token=hunter2")]
    headers: BTreeMap<String, String>,
    #[settings(default = r#"{"redis://ann:hunter2@db": 1}"#)]
    by_url: BTreeMap<String, u8>,
    #[settings(default = r#"{"a": [{"api_key": "hunter2"}]}"#)]
    free: Value,
    #[settings(default = login())]
    section: Login,
    #[settings(default = r#"{"USER": "ann", "Pin": "hunter2"}"#)]
    spelt: Login,
    #[settings(default = vec![login()])]
    list: Vec<Login>,
    #[settings(default = r#"[{"user": "ann", "pin": "hunter2"}]"#)]
    spelt_list: Vec<Login>,
    #[settings(default = BTreeMap::from([("a".to_owned(), login())]))]
    map: BTreeMap<String, Login>,
    own: Own,
    #[settings(default = Some(Own::default()))]
    optional: Option<Own>,
    whole: Secret<Plain>,
    #[settings(default = Auth::Basic(login()))]
    auth: Auth,
    #[settings(default = vec![Auth::Token { token: "hunter2".into() }])]
    auths: Vec<Auth>,
    #[settings(default = Foreign { password: "hunter2".into() })]
    foreign: Foreign,
    #[settings(default = Veiled::Code { code: "hunter2".into() })]
    veiled: Veiled,
    #[settings(default = "public", secret = false)]
    csrf_token: String,
}

#[test]
fn no_output_holds_a_secret() {
    for generator in [
        generate::dotenv,
        generate::toml,
        generate::yaml,
        generate::markdown,
        generate::json_schema,
        generate::partial_json_schema,
    ] {
        let text = generator(Vault::schema());
        assert_lacks(&text, "hunter2");
        assert_has(&text, "public");
        assert_has(&text, "ann");
    }
}

#[test]
fn no_metadata_holds_a_secret() {
    fn check(setting: &SettingInfo<'_>) {
        let data = serde_json::to_string(&setting.default()).unwrap();
        assert_lacks(format!("{data} {:?} {setting:?}", setting.default_text()), "hunter2");
        assert_lacks(data, "***");
        setting.children().iter().chain(&setting.item()).for_each(check);
    }
    check(&Vault::schema().root());
    let url = Vault::schema().find("url").unwrap();
    assert!(url.has_default() && !url.is_required());
    assert_eq!(url.default_text().unwrap(), "postgres://ann:***@db/app");
}

#[test]
fn withheld_defaults_still_apply_when_the_rest_is_uncommented() {
    let defaults: Vault = clean(with_text("empty.toml", ""));
    for (name, text) in
        [("a.toml", generate::toml(Vault::schema())), ("a.yaml", generate::yaml(Vault::schema()))]
    {
        let text = crate::templates::with_defaults(&text);
        assert_eq!(clean::<Vault>(with_text(name, &text)), defaults, "{text}");
    }
}
