use std::process::Command;

use settings_core::source::Keyring;
use settings_core::{Secret, Settings};

use crate::common::*;
use crate::process::run;

#[derive(Debug, Settings)]
struct Config {
    api_key: Secret<String>,
    absent: Option<Secret<String>>,
    db: Db,
}

#[derive(Debug, Settings)]
struct Db {
    password: Secret<String>,
}

#[tokio::test]
async fn it_reads_what_secret_tool_stored() {
    let is_private = std::env::var_os("SETTINGS_TEST_KEYRING").is_some();
    assert!(is_private, "this test writes to the keyring; .ci/servers gives it one of its own");
    let store = |service: &str, user: &str, secret: &str| {
        let arguments = ["store", "--label=test", "service", service, "username", user];
        run(Command::new("secret-tool").args(arguments), secret);
    };
    store("shop", "api_key", "hunter ü");
    store("shop", "db.password", "hunter2");
    store("other", "absent", "hunter3");

    let loader = with_env::<Config>(&[]).source(Keyring::new("shop"));
    let (config, report) = loader.load_with_report().unwrap();
    assert_eq!(config.api_key.expose(), "hunter ü");
    assert_eq!(config.db.password.expose(), "hunter2");
    assert_eq!(config.absent, None);
    assert_lacks(report, "hunter");
}
