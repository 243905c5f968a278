//! `Secret`, the masked `Debug`, secrets folders and `NAME_FILE`.

mod common;

use std::collections::BTreeMap;

use common::*;
use settings_core::{Secret, Settings, Value};

#[test]
fn a_secret_prints_and_serialises_as_stars_and_deserialises_anywhere() {
    let secret: Secret<String> = serde_json::from_str("\"hunter2\"").unwrap();
    assert_eq!(secret.expose(), "hunter2");
    assert_eq!(format!("{secret} {secret:?} {secret:#?}"), "*** *** ***");
    assert_eq!(serde_json::to_string(&secret).unwrap(), "\"***\"");
}

#[test]
fn the_secret_attribute_writes_a_masked_debug() {
    #[derive(Settings)]
    struct Config<T> {
        #[settings(secret)]
        pin: u32,
        name: T,
        admin_password: String,
        #[settings(secret = false)]
        max_token: u8,
        database: url::Url,
        labels: BTreeMap<String, String>,
        auth: Auth,
    }
    #[derive(Settings)]
    #[settings(tag = "kind")]
    enum Auth {
        None,
        Basic {
            user: String,
            #[settings(secret)]
            pass: String,
        },
    }
    let text = "pin: 1234\nname: n\nadmin_password: hunter2\nmax_token: 5\ndatabase: pg://u:hunter2@h/d\nlabels: {token: hunter2}\nauth: {kind: basic, user: u, pass: hunter2}";
    let config: Config<String> = clean(with_text("a.yaml", text));
    assert_eq!(
        format!("{config:?}"),
        r#"Config { pin: ***, name: "n", admin_password: ***, max_token: 5, database: "pg://u:***@h/d", labels: {token: ***}, auth: Basic { user: "u", pass: *** } }"#
    );
    assert_eq!((config.pin, format!("{:?}", Auth::None)), (1234, "None".to_owned()));
}

#[test]
fn names_and_urls_are_masked_unless_declared_public() {
    #[derive(Settings)]
    struct Config {
        #[settings(rename = "clientSecret")]
        a: String,
        #[settings(env = "SERVICE_API_KEY")]
        b: String,
        #[settings(secret = false)]
        next_token: String,
        urls: Vec<String>,
        extra: Value,
    }
    let text = "clientSecret: s\nb: s\nnext_token: shown\nurls: ['a://u:p@ss/w@h/x', 'u:p@h', 'a://h?token=t&n=1']\nextra: {PRIVATE-KEY: [s], tokens: 2}";
    let (_, report) = with_text::<Config>("a.yaml", text).load_with_report().unwrap();
    let values: Vec<String> =
        report.entries().iter().map(|entry| entry.value().to_owned()).collect();
    assert_eq!(
        values,
        [
            "***",
            "***",
            "\"shown\"",
            r#"["a://u:***@h/x", "u:***@h", "a://h?token=***&n=1"]"#,
            "***",
            "2"
        ]
    );
}

#[test]
fn a_users_own_messages_are_scrubbed() {
    fn shout(text: &str) -> Result<(), String> {
        Err(format!("{text:?}, {}, '{}' and {}", text.to_uppercase(), &text[..1], &text[1..]))
    }
    #[derive(Settings)]
    struct Field {
        #[settings(validate = shout)]
        _key: Secret<String>,
    }
    #[derive(Settings)]
    #[settings(validate = |whole| Err(format!("{} is too weak for {}", whole.pin.expose(), whole.user)))]
    struct Whole {
        pin: Secret<u16>,
        user: String,
    }
    assert_has(
        only_problem(with_text::<Field>("a.toml", r#"key = 'hun"ter2\x'"#)),
        "_key: \"***\", ***, '***' and ***\n",
    );
    assert_eq!(
        only_problem(with_env::<Whole>(&[("PIN", "0x10"), ("USER", "u16")])),
        "*** is too weak for u16"
    );
}

#[test]
fn a_value_that_a_hook_builds_from_a_secret_is_masked() {
    #[derive(Settings)]
    #[settings(after = |it| it.header = format!("Bearer {}", it.key.expose()))]
    struct Config {
        key: Secret<String>,
        #[settings(default)]
        header: String,
        user: String,
    }
    let (config, report) =
        with_env::<Config>(&[("KEY", "hunter2"), ("USER", "u")]).load_with_report().unwrap();
    assert_eq!(config.header, "Bearer hunter2");
    assert_eq!(
        (report.entry("header").unwrap().value(), report.entry("user").unwrap().value()),
        ("***", "\"u\"")
    );
}

#[derive(Debug, Default, Settings)]
#[settings(default)]
struct Db {
    user: String,
    port: u16,
    password: String,
}

#[derive(Debug, Default, Settings)]
#[settings(prefix = "APP", secrets_dir = "secrets", default)]
struct Mounted {
    #[settings(env = "STRIPE_KEY")]
    stripe: Secret<String>,
    #[settings(no_env)]
    signing_key: Secret<String>,
    db: Db,
    keys: BTreeMap<String, Secret<String>>,
    cert_token: String,
    cert_token_file: String,
}

#[test]
fn a_secret_file_is_named_as_its_variable_or_its_path() {
    for name in
        ["APP_DB__PASSWORD", "db__password", "db/password", "db.password", "app_db/PASSWORD"]
    {
        let dir = folder(&[(&format!("secrets/{name}"), "hunter2\n")]);
        assert_eq!(
            clean(with_env::<Mounted>(&[]).dir(dir.path())).db.password,
            "hunter2",
            "{name}"
        );
    }
    let dir = folder(&[
        ("secrets/stripe_key", "a"),
        ("secrets/signing-key", "b"),
        ("secrets/keys/eu-west", "c"),
        ("secrets/other-app/x", ""),
    ]);
    write(dir.path(), "secrets/unrelated.bin", [0xFF, 0x00, 0xFE]);
    let mounted = clean(with_env::<Mounted>(&[]).dir(dir.path()));
    assert_eq!(
        [&mounted.stripe, &mounted.signing_key, &mounted.keys["eu-west"]].map(Secret::expose),
        ["a", "b", "c"]
    );
}

#[test]
fn only_one_final_line_end_is_dropped() {
    for (bytes, text) in [
        (&b" a \r\n"[..], " a "),
        (b"a\r\nb\n\n", "a\r\nb\n"),
        (b"\xEF\xBB\xBFa", "a"),
        (b"\xFF\xFEa\0\r\0\n\0", "a"),
        (b"${A}", "${A}"),
    ] {
        let dir = folder(&[]);
        write(dir.path(), "secrets/stripe", bytes);
        assert_eq!(clean(with_env::<Mounted>(&[]).dir(dir.path())).stripe.expose(), text);
    }
}

#[test]
fn every_value_from_a_secrets_folder_is_secret_and_below_the_environment() {
    let dir = folder(&[("secrets/db/user", "hunter2"), ("secrets/APP_STRIPEY", "hunter2")]);
    let (mounted, report) =
        with_env::<Mounted>(&[("APP_DB__USER", "env")]).dir(dir.path()).load_with_report().unwrap();
    assert_eq!(mounted.db.user, "env");
    assert_eq!(report.history("db.user")[0].to_string(), "db.user = *** (secrets/db/user)");
    assert_has(&report, "APP_STRIPEY is not a setting");
    write(dir.path(), "secrets/db/port", "hunter2");
    assert_has(
        only_problem(with_env::<Mounted>(&[]).dir(dir.path())),
        "found ***\n  at secrets/db/port",
    );
}

#[test]
fn a_secret_file_that_is_a_folder_or_not_text_is_an_error() {
    let dir = folder(&[("secrets/stripe/x", "")]);
    write(dir.path(), "secrets/signing_key", [0xC3, 0x28]);
    let error = failure(with_env::<Mounted>(&[]).dir(dir.path()));
    assert_has(&error, "stripe: secrets/stripe is a folder, not a file");
    assert_has(&error, "signing_key: this is not UTF-8");
}

#[cfg(unix)]
#[test]
fn kubernetes_layout_is_read_through_its_data_link() {
    use std::os::unix::fs::symlink;

    let dir = folder(&[
        ("secrets/..2024_old/stripe", "old"),
        ("secrets/..2025_new/stripe", "new"),
        ("secrets/..2025_new/db/user", "u"),
    ]);
    let secrets = dir.path().join("secrets");
    symlink("..2025_new", secrets.join("..data")).unwrap();
    symlink("..data/stripe", secrets.join("stripe")).unwrap();
    symlink("..data/db", secrets.join("db")).unwrap();
    symlink(".", secrets.join("..2025_new/keys")).unwrap();
    let (mounted, report) = with_env::<Mounted>(&[]).dir(dir.path()).load_with_report().unwrap();
    assert_eq!((&**mounted.stripe.expose(), &*mounted.db.user), ("new", "u"));
    assert_eq!(report.origin("stripe").unwrap().to_string(), "secrets/stripe");
}

#[test]
fn name_file_names_the_file_of_a_secret_setting() {
    let dir = folder(&[("pw", "hunter2\n")]);
    let loader = |pairs| with_env::<Mounted>(pairs).dir(dir.path());
    let pairs = [
        ("APP_DB__PASSWORD_FILE", "pw"),
        ("APP_DB__PASSWORD", ""),
        ("APP_KEYS__A_FILE", "pw"),
        ("APP_CERT_TOKEN_FILE", "pw"),
    ];
    let mounted = clean(loader(&pairs).text(".env", "STRIPE_KEY_FILE=pw"));
    assert_eq!(
        [&mounted.db.password, mounted.stripe.expose(), mounted.keys["a"].expose()],
        ["hunter2"; 3]
    );
    assert_eq!((&*mounted.cert_token, &*mounted.cert_token_file), ("", "pw"));

    assert_eq!(
        only_problem(loader(&[("STRIPE_KEY_FILE", "pw"), ("STRIPE_KEY", "x")])),
        "stripe: is given both directly and as a file; unset one of the two\n  at environment variable STRIPE_KEY_FILE\n  and at environment variable STRIPE_KEY"
    );
    assert_has(only_problem(loader(&[("STRIPE_KEY_FILE", "./no")])), "stripe: ./no does not exist");
    assert_lacks(failure(loader(&[("STRIPE_KEY_FILE", "hunter2")])), "hunter2");
    assert_has(
        &warned(loader(&[("APP_DB__USER_FILE", "pw")])).1[0],
        "APP_DB__USER_FILE is not a setting",
    );
}

#[test]
fn an_encrypted_value_is_never_taken_as_plain_text() {
    assert_has(
        only_problem(with_env::<Mounted>(&[("STRIPE_KEY", "enc:age:v1:AAAA")])),
        "stripe: cannot be decrypted",
    );
}

#[test]
fn a_value_that_swallowed_another_line_is_masked() {
    for (name, text) in
        [(".env", "USER=\"u\nKEY=hunter2\""), ("a.ini", "user = 'u\nkey = hunter2'")]
    {
        let (_, report) = with_text::<Db>(name, text).load_with_report().unwrap();
        assert_eq!(report.entry("user").unwrap().value(), "***");
    }
}

#[test]
fn a_secret_file_with_one_underscore_for_two_gets_a_suggestion() {
    let dir = folder(&[("secrets/db_password", "hunter2")]);
    let (_, warnings) = warned(with_env::<Mounted>(&[]).dir(dir.path()));
    assert_eq!(warnings, ["db_password is not a setting; did you mean APP_DB__PASSWORD?"]);
}

#[test]
fn only_a_password_is_masked_in_text_with_an_at_sign() {
    #[derive(Settings)]
    struct Config {
        _texts: Vec<String>,
    }
    let shown = |text: &str| {
        with_env::<Config>(&[("_TEXTS", text)]).load_with_report().unwrap().1.entries()[0]
            .value()
            .to_owned()
    };
    for text in [
        "Support: a@example.test",
        "mailto:a@example.test",
        "https://h:8443/@me",
        "https://h/a:b@c",
        "r:5000/app@sha256:1",
    ] {
        assert_eq!(shown(text), format!("[{text:?}]"));
    }
    assert_eq!(shown("pg://u:1/2@h"), r#"["pg://u:***@h"]"#);
    assert_eq!(shown("pg://u:hun,ter2@h"), "***");
}

#[test]
fn a_single_value_in_place_of_a_table_is_not_shown() {
    assert_has(only_problem(with_text::<Mounted>("a.yaml", "db: hunter2")), "found a single value");
}

#[test]
fn the_choices_of_a_secret_are_not_listed() {
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(one_of = ["first-key", "second-key"])]
        key: Secret<String>,
    }
    let error = with_env::<Config>(&[("KEY", "wrong")]).load().unwrap_err().to_string();
    assert!(error.contains("key: must be one of the allowed values"), "{error}");
    assert!(!error.contains("first-key"), "{error}");
}

#[test]
fn a_secret_option_with_parse_with_may_be_left_unset() {
    #[derive(Settings)]
    struct Config {
        #[settings(parse_with = str::parse::<u16>)]
        pin: Secret<Option<u16>>,
    }
    assert_eq!(*clean(with_env::<Config>(&[])).pin.expose(), None);
    assert_eq!(*clean(with_env::<Config>(&[("PIN", "1234")])).pin.expose(), Some(1234));
}
