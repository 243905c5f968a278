use std::collections::BTreeMap;

use settings_core::source::{AgeIdentity, AgeRecipients};
use settings_core::{Loader, ProblemKind, Settings};

use crate::common::*;

const IDENTITY: &str = include_str!("../data/age/identity.txt");
const OTHER_IDENTITY: &str = include_str!("../data/age/other-identity.txt");

/// Made by the age tool. Users have such values in their files: never regenerate it.
const STORED: &str = include_str!("../data/age/v1.txt");
const PLAIN: &str = "correct horse, ü";

#[derive(Debug, Settings)]
#[settings(interpolate)]
struct Config {
    text: Option<String>,
    port: Option<u16>,
    #[settings(default)]
    list: Vec<String>,
    #[settings(default)]
    map: BTreeMap<String, String>,
}

fn public_key(identity: &str) -> &str {
    identity.lines().find_map(|line| line.strip_prefix("# public key: ")).unwrap()
}

fn encrypt(plain: &str) -> String {
    AgeRecipients::new([public_key(IDENTITY)]).unwrap().encrypt(plain).unwrap()
}

fn loader(name: &str, value: &str, identity: &str) -> Loader<Config> {
    with_env(&[(name, value), ("AGE_KEY", identity)]).source(AgeIdentity::var("AGE_KEY"))
}

#[test]
fn a_stored_value_still_opens_and_is_secret() {
    let (config, report) = loader("TEXT", STORED, IDENTITY).load_with_report().unwrap();
    assert_eq!(config.text.as_deref(), Some(PLAIN));
    assert_lacks(report, "horse");
}

#[test]
fn every_format_holds_a_value() {
    let value = encrypt("8080");
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    assert!(value.strip_prefix("enc:age:v1:").unwrap().bytes().all(is_plain));
    let files = [
        ("a.toml", format!("port = \"{value}\"")),
        ("a.json", format!("{{\"port\": \"{value}\"}}")),
        ("a.yaml", format!("port: {value}")),
        ("a.yaml", format!("{{port: {value}}}")),
        ("a.ini", format!("port = {value}")),
        ("a.env", format!("PORT={value}")),
    ];
    for (name, text) in files {
        assert_eq!(clean(loader("X", "", IDENTITY).text(name, text)).port, Some(8080), "{name}");
    }
}

#[test]
fn a_list_or_map_is_encrypted_whole_or_by_item() {
    let (a, b) = (encrypt("a,1"), encrypt("b"));
    assert_eq!(clean(loader("LIST", &a, IDENTITY)).list, ["a", "1"]);
    assert_eq!(clean(loader("LIST", &format!("x,{a}"), IDENTITY)).list, ["x", "a,1"]);
    assert_eq!(clean(loader("MAP", &format!("k={a},l={b}"), IDENTITY)).map["k"], "a,1");
    assert_eq!(clean(loader("LIST", &format!("{a},{b}"), IDENTITY)).list, ["a,1", "b"]);
}

#[test]
fn plain_text_comes_back_exactly_and_is_never_expanded() {
    for plain in [" a\r\n\0b\n", "${AGE_KEY}", &"long".repeat(20_000)] {
        let file = format!("text: {}", encrypt(plain));
        let config = clean(loader("X", "", IDENTITY).text("a.yaml", file));
        assert_eq!(config.text.as_deref(), Some(plain));
    }
    assert_lacks(only_problem(loader("PORT", &encrypt("hunter"), IDENTITY)), "hunter");
}

#[test]
fn keys_can_be_rotated() {
    let recipients = AgeRecipients::new([IDENTITY, OTHER_IDENTITY].map(public_key)).unwrap();
    let for_both = recipients.encrypt("1").unwrap();
    for identity in [IDENTITY, OTHER_IDENTITY] {
        assert_eq!(clean(loader("PORT", &for_both, identity)).port, Some(1));
    }
    assert!(clean(loader("TEXT", STORED, &format!("{OTHER_IDENTITY}{IDENTITY}"))).text.is_some());

    let dir = folder(&[("key.txt", &format!("\u{FEFF}{}", IDENTITY.replace('\n', "\r\n")))]);
    let second = loader("TEXT", STORED, OTHER_IDENTITY).source(AgeIdentity::file("key.txt"));
    assert!(clean(second.dir(dir.path())).text.is_some());
}

#[test]
fn a_bad_identity_matters_only_to_a_setting_that_needs_it() {
    let key = IDENTITY.lines().last().unwrap();
    let dir = folder(&[("empty", "# none\n"), ("cut", &key[..60]), ("other", OTHER_IDENTITY)]);
    let cases = [
        (AgeIdentity::var("AGE_KEY"), "the identity variable AGE_KEY is not set"),
        (AgeIdentity::file("absent"), "the identity file absent does not exist"),
        (AgeIdentity::file("empty"), "holds no key"),
        (AgeIdentity::file("cut"), "line 1 of the identity file cut"),
        (AgeIdentity::file("other"), "not encrypted for any key in the identity file other"),
        (AgeIdentity::file(key), "not a key"),
        (AgeIdentity::var(key), "not a key"),
    ];
    for (identity, expected) in cases {
        let with =
            |text| with_env::<Config>(&[("TEXT", text)]).dir(dir.path()).source(identity.clone());
        clean(with("plain"));
        let error = failure(with(STORED));
        assert_eq!(outline(&error), [("text".to_owned(), ProblemKind::Invalid)]);
        assert_has(&error, expected);
        assert_lacks(format!("{error} {identity:?}"), &key[16..30]);
    }
    assert_has(only_problem(with_env::<Config>(&[("TEXT", STORED)])), "AgeIdentity");
}

#[test]
fn a_damaged_value_is_an_error_for_its_setting() {
    let stored = STORED.trim();
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..100 {
        let at = random.usize("enc:age:".len()..stored.len());
        let other = if &stored[at..=at] == "A" { "B" } else { "A" };
        for damaged in [&stored[..at], &format!("{}{other}{}", &stored[..at], &stored[at + 1..])] {
            assert_has(
                only_problem(loader("TEXT", damaged, IDENTITY)),
                "text: cannot be decrypted",
            );
        }
    }
    let newer = stored.replace(":v1:", ":v2:");
    assert_has(only_problem(loader("TEXT", &newer, IDENTITY)), "enc:age:v2, and this program");
    assert_lacks(only_problem(loader("TEXT", "enc:age:hunter:2", IDENTITY)), "hunter");
}

#[test]
fn a_bad_recipient_is_named_by_its_number() {
    let error = |keys: &[&str]| AgeRecipients::new(keys).unwrap_err().to_string();
    assert_eq!(error(&[]), "there is no recipient");
    assert_has(error(&[public_key(IDENTITY), "age1x"]), "recipient 2 is not a valid");
    assert_has(error(&[IDENTITY.lines().last().unwrap()]), "recipient 1 is a private key");
}
