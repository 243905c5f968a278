//! The `settings` command, run as an operator runs it.
#![cfg(all(feature = "cli", feature = "edit", feature = "toml", feature = "yaml"))]

use std::fs;
use std::io::Write;
use std::process::{Command, Stdio};

use tempfile::TempDir;

struct Folder(TempDir);

impl Folder {
    fn with(name: &str, text: &str) -> Self {
        let dir = TempDir::new().unwrap();
        fs::write(dir.path().join(name), text).unwrap();
        Self(dir)
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_settings"));
        command.current_dir(self.0.path()).args(args);
        command
    }

    /// The output of a run that succeeds, or the message of one that fails.
    fn run(&self, args: &[&str]) -> Result<String, String> {
        let output = self.command(args).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        if output.status.success() {
            return Ok(text(output.stdout));
        }
        assert_eq!((output.status.code(), &*output.stdout), (Some(1), &[][..]));
        Err(text(output.stderr))
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

const APP: &str = "\
port: 80 # public
db:
  url: postgres://app:hunter2@db/app
  password: &word hunter2
  copy: *word
secret:
  inner: hunter2
hosts: [a, b]
users:
  - name: ann
    token: hunter2
";

#[test]
fn a_variable_for_part_of_a_secret_is_masked() {
    let folder =
        Folder::with(".env", "APP_TOKEN__0=hunter2\nAPP_SECRET__A__B=hunter2\nAPP_A__0=1\n");
    let shown = folder.run(&["show", ".env"]).unwrap();
    assert_eq!(shown, "APP_TOKEN__0 = ***\nAPP_SECRET__A__B = ***\nAPP_A__0 = \"1\"\n");
    for path in ["APP_TOKEN__0", "app_token[0]", ""] {
        assert!(
            folder.run(&["get", ".env", path]).is_err_and(|it| !it.contains("hunter2")),
            "{path}"
        );
    }
}

#[test]
fn show_lists_every_value_and_masks_secrets() {
    let shown = Folder::with("app.yaml", APP).run(&["show", "app.yaml"]).unwrap();
    let expected = r#"port = 80
db.url = "postgres://app:***@db/app"
db.password = ***
db.copy = ***
secret = ***
hosts = ["a", "b"]
users[0].name = "ann"
users[0].token = ***
"#;
    assert_eq!(shown, expected);
}

#[test]
fn get_prints_a_secret_only_on_request() {
    let folder = Folder::with("app.yaml", APP);
    assert_eq!(folder.run(&["get", "app.yaml", "hosts[1]"]).unwrap(), "b\n");
    assert_eq!(folder.run(&["get", "app.yaml", "hosts"]).unwrap(), "[\"a\", \"b\"]\n");
    for path in ["db", "users", "db.password", "db.url", "db.copy", "secret.inner"] {
        let message = folder.run(&["get", "app.yaml", path]).unwrap_err();
        assert_eq!(message, format!("settings: {path} holds a secret; add --reveal to print it\n"));
        assert!(folder.run(&["get", "app.yaml", path, "--reveal"]).unwrap().contains("hunter2"));
    }
}

#[test]
fn an_unknown_path_gets_a_suggestion() {
    let folder = Folder::with("app.yaml", APP);
    for verb in ["get", "unset"] {
        let message = folder.run(&[verb, "app.yaml", "db.ulr"]).unwrap_err();
        assert_eq!(message, "settings: db.ulr is not set in app.yaml; did you mean db.url?\n");
    }
    assert_eq!(folder.read("app.yaml"), APP);
}

#[test]
fn set_types_a_value_only_where_nothing_is_lost() {
    let folder = Folder::with("app.toml", "");
    for (value, written) in [
        (&["-5"][..], "-5"),
        (&["0.5"], "0.5"),
        (&["true"], "true"),
        (&["007"], r#""007""#),
        (&["1.10"], r#""1.10""#),
        (&["inf"], r#""inf""#),
        (&["80", "--text"], r#""80""#),
        (&["[::1]:80", "--text"], r#""[::1]:80""#),
        (&["${HOME}", "--interpolate"], r#""$${HOME}""#),
        (&[r#"[1, "a"]"#], r#"[1, "a"]"#),
        (&[r#"{"a": {"b": 1}}"#], "{ a = { b = 1 } }"),
    ] {
        folder.run(&[&["set", "app.toml", "key"], value].concat()).unwrap();
        assert_eq!(folder.read("app.toml"), format!("key = {written}\n"));
    }
    assert!(folder.run(&["set", "app.toml", "key", "[1,,"]).unwrap_err().contains("--text"));
    assert!(folder.run(&["set", "app.toml", "key", "null"]).unwrap_err().contains("no null"));
    folder.run(&["unset", "app.toml", "key"]).unwrap();
    assert_eq!(folder.read("app.toml"), "");
}

#[test]
fn set_makes_a_file_only_on_request_and_takes_a_secret_from_stdin() {
    let folder = Folder::with("other", "");
    let args = ["set", "app.conf", "KEY", "--format", "dotenv", "--stdin", "--create"];
    let message = folder.run(&args[..6]).unwrap_err();
    assert_eq!(message, "settings: cannot open app.conf: it does not exist\n");
    let mut child = folder.command(&args).stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"pa$$ word\n").unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(folder.read("app.conf"), "KEY='pa$$ word'\n");
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let folder = Folder::with("app.yaml", APP);
    let output = folder.command(&["show", "app.yaml"]).stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), &*output.stderr), (Some(0), &[][..]));
}

#[test]
fn processes_that_write_at_once_lose_nothing() {
    let folder = Folder::with("other", "");
    let keys: Vec<String> = (0..16).map(|number| format!("key{number}")).collect();
    let start = |key: &String| folder.command(&["set", "app.json", key, "1", "--create"]).spawn();
    let children: Vec<_> = keys.iter().map(start).collect();
    for child in children {
        assert!(child.unwrap().wait().unwrap().success());
    }
    assert_eq!(folder.run(&["show", "app.json"]).unwrap().lines().count(), keys.len());
}

#[test]
fn empty_input_and_an_empty_path_wipe_nothing() {
    let folder = Folder::with(".env", "PW=old\n");
    let args = ["set", ".env", "PW", "--stdin"];
    assert!(folder.run(&args).unwrap_err().contains("standard input is empty"));
    assert!(folder.run(&["set", ".env", "", "{}"]).unwrap_err().contains("the path is empty"));
    assert_eq!(folder.read(".env"), "PW=old\n");
    let mut child = folder.command(&args).stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"\xEF\xBB\xBFabc\r\n").unwrap();
    assert!(child.wait().unwrap().success());
    assert_eq!(folder.read(".env"), "PW=abc\n");
}

#[test]
fn a_usage_error_repeats_no_argument() {
    let folder = Folder::with(".env", "");
    for rest in [&["PW", "my", "SEKRET"][..], &["PW", "--SEKRETx"], &["PW=SEKRET]", "x"]] {
        let output = folder.command(&[&["set", ".env"], rest].concat()).output().unwrap();
        assert_eq!(output.status.code(), Some(2));
        assert!(!String::from_utf8(output.stderr).unwrap().contains("SEKRET"));
    }
}

#[test]
fn set_keeps_the_type_of_the_old_value() {
    for (name, old, value, new) in [
        ("a.yaml", "k: \"1.2\"\n", "1.3", "k: \"1.3\"\n"),
        ("a.yaml", "k: auto\n", "5", "k: 5\n"),
        ("a.toml", "k = 0o644\n", "0o600", "k = 0o600\n"),
        ("a.toml", "k = 1.0\n", "2.50", "k = 2.5\n"),
        ("a.ini", "k = 80\n", "81", "k = 81\n"),
    ] {
        let folder = Folder::with(name, old);
        folder.run(&["set", name, "k", value]).unwrap();
        assert_eq!(folder.read(name), new);
    }
}

#[test]
fn stars_in_text_are_no_secret() {
    let folder = Folder::with("a.json", r#"{"n": "a ***\nb"}"#);
    assert_eq!(folder.run(&["get", "a.json", "n"]).unwrap(), "a ***\nb\n");
}
