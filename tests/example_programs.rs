//! The example programs, as an operator sees them. To accept new output, run these tests with
//! `UPDATE_SNAPSHOTS=1`.
#![cfg(feature = "full")]

mod common;

use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::LazyLock;

use common::{assert_has, assert_lacks};

/// `cargo test --test` builds no examples, so they are built here.
static EXAMPLES: LazyLock<Vec<PathBuf>> = LazyLock::new(|| {
    let build = Command::new(env!("CARGO"))
        .args(["build", "--examples", "--message-format=json"])
        .current_dir(env!("CARGO_MANIFEST_DIR"))
        .output()
        .unwrap();
    assert!(build.status.success(), "{}", String::from_utf8_lossy(&build.stderr));
    let messages = serde_json::Deserializer::from_slice(&build.stdout).into_iter();
    let program = |message: serde_json::Value| Some(PathBuf::from(message["executable"].as_str()?));
    messages.map(Result::unwrap).filter_map(program).collect()
});

/// An example's name and its arguments, after any `NAME=value`s, as in a shell.
fn command(line: &str) -> Command {
    let words: Vec<&str> = line.split(' ').collect();
    let (env, words) = words.split_at(words.iter().position(|it| !it.contains('=')).unwrap());
    let program = EXAMPLES.iter().find(|path| path.file_stem().unwrap() == words[0]).unwrap();
    let mut command = Command::new(program);
    command.args(&words[1..]).env_clear().envs(env.iter().filter_map(|it| it.split_once('=')));
    command
}

#[track_caller]
fn run(line: &str, status: i32) -> (String, String) {
    let Output { status: actual, stdout, stderr } = command(line).output().unwrap();
    let [out, err] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(actual.code(), Some(status), "{line}:\n{out}{err}");
    (out, err)
}

/// Compares what each line prints with the file `name` in `tests/snapshots`.
#[track_caller]
fn assert_snapshot(name: &str, lines: &[(&str, i32)]) {
    let transcript = lines.iter().map(|&(line, status)| {
        let (out, err) = run(line, status);
        format!("$ {line}\n{out}{err}").replace(".exe", "")
    });
    let actual = transcript.collect::<Vec<_>>().join("\n");
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/snapshots").join(name);
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        std::fs::write(&path, &actual).unwrap();
    }
    let expected = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    assert!(actual == expected, "{} differs from:\n{actual}", path.display());
}

#[test]
fn help() {
    let lines =
        ["operator -h", "operator config --help", "operator config set --help", "flags --help"];
    assert_snapshot("help.txt", &lines.map(|line| (line, 0)));
}

#[test]
fn show() {
    assert_snapshot(
        "show.txt",
        &[
            ("SHOP_TIMEOUT=90s operator --no-compress config show", 0),
            ("operator config show --profile prod --format toml", 0),
            ("operator config show --format yaml", 0),
            ("operator config show --format json", 0),
            ("SHOP_PORT=80 SHOP_TIMEOTU=5s operator config show", 78),
        ],
    );
}

#[test]
fn explain() {
    assert_snapshot(
        "explain.txt",
        &[
            ("SHOP_DB__MAX_CONNS=50 operator --db.max-conns 5 config explain db.max-conns", 0),
            ("operator config explain api_key", 0),
            ("operator config explain db", 0),
            ("SHOP_PORT=80 SHOP_LOG=loud operator config explain log", 0),
            ("operator config explain db.max_con", 2),
        ],
    );
}

#[test]
fn the_cli_attribute_reads_the_processs_arguments() {
    assert_eq!(run("GREET_NAME=Bo flags -n Ada --no-polite", 0).0, "Hi, Ada!\n");
    assert_eq!(run("GREET_NAME=Bo flags", 0).0, "Good day, Bo!\n");
    assert_has(run("flags --nmae Ada", 1).1, "did you mean --name?");
}

#[test]
fn help_goes_to_standard_output_whatever_else_is_wrong() {
    let (out, err) = run("GREET_POLITE=maybe flags --nmae Ada -h", 0);
    assert_has(out, "Usage: flags");
    assert_eq!(err, "");
}

#[test]
fn a_stray_secret_is_not_repeated() {
    for line in ["hunter2", "--api-key=hunter2 serve", "config get port hunter2"] {
        assert_lacks(run(&format!("operator {line}"), 2).1, "hunter2");
    }
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    for line in ["operator config show", "flags --help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = command(line).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), &*output.stderr), (Some(0), &b""[..]));
    }
}

#[test]
fn the_loading_examples_run_with_no_set_up() {
    assert_has(run("service", 0).0, "db.host  \"db.example.test\"  .env:3:14 (APP_DB__HOST)");
    assert_has(run("APP_PORT=80 service", 1).1, "Error: invalid settings: 1 problem");
    assert_has(run("APP_ENV=prod profiles", 0).0, "log_level   \"warn\"");
    assert_has(run("profiles", 0).0, "prod: 16 workers at https://shop.example.test/");
    let (out, _) = run("container", 0);
    assert_has(&out, "run/secrets/db/password");
    assert_lacks(&out, "made-up");
}

#[test]
fn the_web_service_follows_its_file() {
    use std::io::{BufRead, BufReader, Read, Write};

    struct Running(std::process::Child);
    impl Drop for Running {
        fn drop(&mut self) {
            _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }

    let dir = common::folder(&[("a.toml", "greeting = 'Hello'")]);
    let mut service = command("reload");
    service.arg(dir.path().join("a.toml")).stdout(std::process::Stdio::piped());
    let mut service = Running(service.spawn().unwrap());
    let (sender, lines) = std::sync::mpsc::channel();
    let stdout = BufReader::new(service.0.stdout.take().unwrap());
    std::thread::spawn(move || stdout.lines().try_for_each(|line| sender.send(line.unwrap())));
    let next_line = || lines.recv_timeout(std::time::Duration::from_secs(30)).unwrap();

    let address = next_line().replace("listening on http://", "");
    let fetch = || {
        let mut stream = std::net::TcpStream::connect(&address).unwrap();
        stream.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
        let mut response = String::new();
        stream.read_to_string(&mut response).unwrap();
        response.lines().last().unwrap().to_owned()
    };
    assert_eq!(fetch(), "Hello");
    common::write(dir.path(), "a.toml", "greeting = 'Hello'\nshout = true");
    assert_eq!(next_line(), "changed: [shout]");
    assert_eq!(fetch(), "HELLO");
}
