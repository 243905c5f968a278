//! Edits of settings that a file spells in a form which only the type explains.

use std::collections::BTreeMap;

use settings_core::Settings;

use crate::App;
use crate::common::assert_has;

#[derive(Debug, Settings)]
#[settings(prefix = "APP", profile_env = "APP_ENV", dotenv)]
#[settings(optional_file = "c.toml", optional_file = "c.yaml", optional_file = "c.ini")]
struct Site {
    port: Option<u16>,
    fast: Option<bool>,
    l: Option<Vec<String>>,
    m: Option<BTreeMap<String, String>>,
    db: Option<Db>,
}

#[derive(Debug, Settings)]
struct Db {
    port: Option<u16>,
    word: Option<String>,
}

fn site(files: &[(&str, &str)]) -> App<Site> {
    App::new(files, &[])
}

#[test]
fn ini_is_edited_as_the_program_reads_it() {
    let repeated = "l = a ; one\nl = b,c\n";
    for (text, line, result) in [
        (repeated, "set l[0] z", "l = z ; one\nl = b,c\n"),
        (repeated, "set l[1] z", "l = a ; one\nl = z\n"),
        ("l = a\nl = b,c\n", "set l[2] z", "l = [\"a\", \"b,c\", \"z\"]\n"),
        ("l = a\nl = b,c\n", "unset l[0]", "l = [\"b,c\"]\n"),
        ("l = a\nl =\nl = b\nl = c\n", "set l[0] z", "l = a\nl =\nl = z\nl = c\n"),
        ("l =\n  a\n  b,c\n", "set l[0] z", "l = [\"z\", \"b,c\"]\n"),
        ("m =\n  a=1,2\n  b=2\n", "set m.b x", "[m]\na = 1,2\nb = x\n"),
        ("fast\nport = 1\n", "set port 2", "fast\nport = 2\n"),
        ("fast\n", "set fast false", "fast = false\n"),
    ] {
        let app = site(&[("c.toml", ""), ("c.ini", text)]);
        app.run(line, 0);
        assert_eq!(app.file("c.ini"), result, "{line}");
    }
}

#[test]
fn plain_text_replaces_no_ciphertext_wherever_that_stands() {
    for (file, text, line) in [
        (".env", "APP_L='[\"ENC\"]'\n", "set l x"),
        (".env", "APP_L=pub,ENC\n", "set l x"),
        (".env", "APP_DB='{\"word\":\"ENC\"}'\n", "set db.word x"),
        ("c.ini", "l = ENC\nl = pub\n", "set l x"),
        ("c.ini", "l =\n  pub\n  ENC\n", "set l x"),
        ("c.ini", "[DEFAULT]\nword = ENC\n[db]\n", "set db.word x"),
    ] {
        let text = text.replace("ENC", "enc:age:v1:abcd");
        let app = site(&[(file, &text)]);
        assert_has(app.run(line, 1), "is encrypted");
        assert_eq!(app.file(file), text);
        app.run(&format!("{line} --force"), 0);
    }
}

#[cfg(feature = "stores")]
#[test]
fn the_ciphertext_of_a_whole_list_or_map_is_written_as_one_value() {
    use settings_core::source::{AgeIdentity, AgeRecipients};

    let identity = include_str!("../data/age/identity.txt");
    let public = identity.lines().filter_map(|it| it.strip_prefix("# public key: "));
    let recipients = AgeRecipients::new(public).unwrap();
    let mut app = App::<Site>::new(&[("c.toml", "")], &[("AGE_KEY", identity)]);
    app.loader = app.loader.source(AgeIdentity::var("AGE_KEY"));
    for (path, plain) in [("l", "a,b"), ("m", "x=1,y=2")] {
        let sealed = recipients.encrypt(plain).unwrap();
        app.piped(&sealed, &format!("set {path}"), 0);
        assert_has(app.file("c.toml"), &format!("{path} = \"{sealed}\""));
    }
    let site = app.loader.load().unwrap();
    assert_eq!((site.l.unwrap().len(), site.m.unwrap().len()), (2, 2));

    let sealed = recipients.encrypt(r#"{"word":"w"}"#).unwrap();
    std::fs::write(app.dir.path().join(".env"), format!("APP_DB={sealed}\n")).unwrap();
    assert_has(app.run("set db.word x --file .env", 1), "is encrypted");
    app.run("set db.port 1 --file .env", 0);
}

#[test]
fn a_key_that_loses_to_another_spelling_is_not_changed() {
    for (text, line, why) in [
        ("db.port: 1\ndb: {port: 2}\n", "set db.port 5", "sets db.port twice"),
        ("l[0]: c\nl: [a, b]\n", "set l[0] z", "sets l[0] twice"),
        ("l[0]: a\nl[1]: b\n", "set l[2] c", "under keys of their own"),
    ] {
        let app = site(&[("c.yaml", text)]);
        assert_has(app.run(line, 1), why);
        assert_eq!(app.file("c.yaml"), text);
    }
    let app = site(&[("c.yaml", "db: {port: 2}\ndb.port: 1\n")]);
    app.run("set db.port 5", 0);
    assert_eq!(app.run("get db.port", 0).lines().next(), Some("5"));
}

#[test]
fn of_several_profiles_the_last_is_changed() {
    let text = "port = 1\n[profile.a]\nport = 2\n[profile.b]\nfast = true\n";
    let app = site(&[("c.toml", text)]);
    app.run("set port 9 --profile a,b", 0);
    assert_eq!(app.file("c.toml"), format!("{text}port = 9\n"));
    app.run("unset port --profile a,b", 0);
    assert_has(app.run("unset port --profile a,b", 1), "must be removed there");

    let app = App::<Site>::new(&[("c.toml", text)], &[("APP_ENV", "a,b")]);
    app.run("set port 9 --profile a", 0);
    assert_eq!(app.file("c.toml"), text.replace('2', "9"));

    let files = [("c.toml", "port = 1\n"), ("c.a.toml", "port = 2\n"), ("c.b.toml", "")];
    for (count, file) in [(2, "c.toml"), (3, "c.b.toml")] {
        let app = site(&files[..count]);
        assert_has(app.run("set port 9 --profile a,b", 0), &format!("in {file}"));
        assert_eq!(app.run("get port --profile a,b", 0), "9\n");
        assert_eq!(app.file("c.a.toml"), "port = 2\n");
    }
}
