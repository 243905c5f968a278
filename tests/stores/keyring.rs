use std::any::Any;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use keyring_core::api::CredentialStoreApi;
use keyring_core::{Entry, mock};
use settings_core::source::Keyring;
use settings_core::{Loader, Secret, Settings};

use crate::common::*;

#[derive(Debug, Settings)]
struct Config {
    name: Option<String>,
    pin: Option<Secret<u16>>,
    db: Db,
}

#[derive(Debug, Settings)]
struct Db {
    password: Option<String>,
}

fn store(entries: &[(&str, &[u8])]) -> Arc<mock::Store> {
    let store = mock::Store::new().unwrap();
    for (user, secret) in entries {
        store.build("shop", user, None).unwrap().set_secret(secret).unwrap();
    }
    store
}

fn loader(store: Arc<mock::Store>) -> Loader<Config> {
    with_env(&[]).source(Keyring::new("shop").store(store))
}

#[test]
fn only_secret_settings_are_looked_up() {
    let loader = loader(store(&[("name", b"x"), ("db.password", b"hunter")]));
    let (config, report) = loader.load_with_report().unwrap();
    assert_eq!((config.name, config.pin), (None, None));
    assert_eq!(config.db.password.as_deref(), Some("hunter"));
    assert_has(&report, "keyring entry db.password of shop");
    assert_lacks(&report, "hunter");
}

#[test]
fn one_final_line_end_is_dropped() {
    let config = clean(loader(store(&[("db.password", b" a\n\n")])));
    assert_eq!(config.db.password.as_deref(), Some(" a\n"));
}

#[test]
fn the_environment_beats_the_keyring() {
    let loader = loader(store(&[("pin", b"1")])).env([("PIN", "2")]);
    assert_eq!(clean(loader).pin, Some(Secret::new(2)));
}

#[test]
fn a_bad_entry_or_a_locked_store_is_an_error_that_shows_nothing() {
    let locked = store(&[]);
    let entry = locked.build("shop", "pin", None).unwrap();
    let error = keyring_core::Error::NoStorageAccess("hunter".into());
    entry.as_any().downcast_ref::<mock::Cred>().unwrap().set_error(error);
    let cases = [
        (store(&[("pin", b"hunter")]), "pin: expected an integer"),
        (store(&[("pin", b"hunter\xFF")]), "pin: the entry is not text"),
        (locked, "the store is locked"),
    ];
    for (store, expected) in cases {
        let problem = only_problem(loader(store));
        assert_has(&problem, expected);
        assert_lacks(&problem, "hunter");
    }
}

#[test]
fn a_store_that_never_answers_times_out() {
    struct Stuck;

    impl CredentialStoreApi for Stuck {
        fn vendor(&self) -> String {
            String::new()
        }

        fn id(&self) -> String {
            String::new()
        }

        fn build(
            &self,
            _: &str,
            _: &str,
            _: Option<&HashMap<&str, &str>>,
        ) -> keyring_core::Result<Entry> {
            loop {
                std::thread::park();
            }
        }

        fn as_any(&self) -> &dyn Any {
            self
        }
    }

    let keyring = Keyring::new("shop").store(Arc::new(Stuck)).timeout(Duration::from_millis(50));
    assert_has(only_problem(with_env::<Config>(&[]).source(keyring)), "timed out after 50ms");
}

#[test]
fn an_entry_that_is_deleted_under_a_watch_keeps_the_last_value() {
    let store = store(&[("pin", b"1"), ("db.password", b"hunter")]);
    let live = loader(store.clone()).watch().unwrap();
    store.build("shop", "pin", None).unwrap().delete_credential().unwrap();
    assert_has(live.reload().unwrap_err(), "keyring entry pin of shop has gone");
    assert_eq!(live.get().pin, Some(Secret::new(1)));
}
