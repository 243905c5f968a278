//! Secrets that are bytes, and the folder that systemd names.

use settings_core::{Secret, Settings};

use crate::common::*;
use crate::{one, one_warning, printed};

#[derive(Debug, Settings)]
#[settings(prefix = "APP", secrets_dir_env = "CREDENTIALS_DIRECTORY")]
struct Keys {
    #[settings(bytes, length = 2..=8)]
    key: Secret<Vec<u8>>,
    #[settings(bytes)]
    other: Option<Vec<u8>>,
    #[settings(bytes, default = "é")]
    salt: Vec<u8>,
    #[settings(bytes, default = vec![0xFF])]
    pepper: Vec<u8>,
}

const KEY: [u8; 8] = [0xFF, 0xFE, 0, 0xC3, 0xA9, b' ', b'\r', b'\n'];

#[test]
fn a_secret_file_gives_its_bytes_as_they_are() {
    let dir = folder(&[("other", "")]);
    let file = write(dir.path(), "key", KEY);
    let in_folder = || with_env::<Keys>(&[("CREDENTIALS_DIRECTORY", dir.path().to_str().unwrap())]);
    let keys = clean(in_folder());
    assert_eq!((&keys.key.expose()[..], keys.other), (&KEY[..], Some(Vec::new())));
    assert_eq!((keys.salt, keys.pepper), ("é".into(), vec![0xFF]));
    let named = with_env::<Keys>(&[("APP_KEY_FILE", file.to_str().unwrap())]);
    assert_eq!(named.tree().unwrap().section::<Keys>("").unwrap().key.expose(), &KEY);
    assert_eq!(clean(named).key.expose(), &KEY);

    write(dir.path(), "other", "hunter2");
    let shown = printed(in_folder());
    assert_lacks(&shown, "hunter2");
    assert_lacks(&shown, "104, 117");
    write(dir.path(), "key", "hunter2hunter2");
    assert_lacks(only_problem(in_folder()), "hunter2");
}

#[test]
fn any_other_source_gives_its_text_as_utf_8() {
    let keys = clean(with_env::<Keys>(&[("APP_KEY", "1,é")]).text("c.toml", "other = '[1]'"));
    assert_eq!((&keys.key.expose()[..], keys.other), ("1,é".as_bytes(), Some(b"[1]".into())));
}

#[test]
fn the_folder_that_a_variable_names() {
    let dir = folder(&[("v", "1\n")]);
    let loader = |path: &str| {
        one!(Option<u8>, ".env", "").secrets_dir_env("APP_DIR").env([("APP_DIR", path)])
    };
    assert_eq!(clean(loader(dir.path().to_str().unwrap())).v, Some(1));
    assert_eq!(clean(loader("")).v, None);
    let absent = dir.path().join("absent");
    assert_has(one_warning(loader(absent.to_str().unwrap())).1, "APP_DIR names does not exist");
}

#[test]
fn a_reference_takes_bytes_exactly_or_fails() {
    #[derive(Debug, Settings)]
    #[settings(interpolate)]
    #[allow(dead_code)]
    struct Config {
        #[settings(bytes)]
        k: Vec<u8>,
        #[settings(bytes)]
        copy: Vec<u8>,
        text: Option<String>,
    }
    let dir = folder(&[("k", "é")]);
    let loader = |text| with_text::<Config>("c.toml", text).secrets_dir(dir.path());
    let config = clean(loader("copy = 'x${this.k}'\ntext = '${this.k}'"));
    assert_eq!((&config.copy[..], config.text.as_deref()), ("xé".as_bytes(), Some("é")));
    write(dir.path(), "k", KEY);
    assert_eq!(clean(loader("copy = '${this.k}'")).copy, KEY);
    assert_eq!(failure(loader("copy = 'x${this.k}'\ntext = '${this.k}'")).problems().len(), 2);
}

#[test]
fn a_files_name_may_end_in_a_maps_key_with_dots() {
    let dir = folder(&[("v.sasl.password", "new")]);
    let loader = one!(crate::Map<String>, "c.toml", "v.'sasl.password' = 'old'");
    assert_eq!(clean(loader.secrets_dir(dir.path())).v, crate::map(&[("sasl.password", "new")]));
}

#[test]
fn a_secret_maps_key_that_is_set_twice_is_not_named() {
    for (name, text) in [
        ("c.ini", "[v]\nhunter2=1\nhunter2=2"),
        ("c.ini", "v.hunter2=1\nv.hunter2=2"),
        ("c.properties", "v.hunter2=1\nv.hunter2=2"),
    ] {
        let (_, warning) = one_warning(one!(Secret<crate::Map<u8>>, name, text));
        assert_has(warning, "a key is set twice");
    }
}

#[test]
fn an_open_quote_does_not_show_a_line_whose_sign_is_a_colon() {
    #[derive(Debug, Settings)]
    struct Listed {
        hosts: Vec<String>,
    }
    for (name, text) in [
        ("a.ini", "hosts=\"a,\ncred: hunter2\nname: b\""),
        (".env", "HOSTS=\"a,\nCRED: hunter2\nNAME: b\""),
    ] {
        let (config, report) = with_text::<Listed>(name, text).load_with_report().unwrap();
        assert_has(&config.hosts[1], "hunter2");
        assert_lacks(&report, "hunter");
    }
}

#[test]
fn a_value_on_a_parent_key_unmasks_nothing_below_it() {
    let text = "auth=on\nauth.token.github=hunter2\nauth.user.name=ann";
    let report =
        with_text::<settings_core::Value>("a.properties", text).load_with_report().unwrap().1;
    assert_has(&report, "ann");
    assert_lacks(&report, "hunter");
}
