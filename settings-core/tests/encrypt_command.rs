//! `settings encrypt`, run as a user runs it.

use std::io::{Seek, Write};
use std::process::Command;

use age::secrecy::ExposeSecret;
use age::{pq, x25519};
use settings_core::Settings;
use settings_core::source::AgeIdentity;

/// What the command prints: its output if it succeeds, and otherwise its error.
fn encrypt(arguments: &[&str], input: &[u8]) -> Result<String, String> {
    let mut stdin = tempfile::tempfile().unwrap();
    stdin.write_all(input).and_then(|()| stdin.rewind()).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_settings"));
    let output = command.arg("encrypt").args(arguments).stdin(stdin).output().unwrap();
    match output.status.success() {
        true => Ok(String::from_utf8(output.stdout).unwrap()),
        false => Err(String::from_utf8(output.stderr).unwrap()),
    }
}

fn decrypt(value: &str, identity: &str) -> String {
    #[derive(Settings)]
    struct Config {
        text: String,
    }
    let loader = Config::loader().env([("TEXT", value), ("KEY", identity)]);
    loader.source(AgeIdentity::var("KEY")).load().unwrap().text
}

/// A public key and its private key.
#[allow(deprecated, reason = "X25519 keys are what most age tools make")]
fn classic_keys() -> (String, String) {
    let identity = x25519::Identity::generate();
    (identity.to_public().to_string(), identity.to_string().expose_secret().to_owned())
}

#[test]
fn each_recipient_opens_the_value() {
    let (first, second) = (classic_keys(), classic_keys());
    let mut file = tempfile::NamedTempFile::new().unwrap();
    writeln!(file, "# staging\n\n{}", second.0).unwrap();
    let value = encrypt(&["-r", &first.0, "-R", file.path().to_str().unwrap()], b"hunter").unwrap();
    assert_eq!([first.1, second.1].map(|key| decrypt(&value, &key)), ["hunter"; 2]);
}

#[test]
fn one_final_line_end_is_dropped_unless_it_is_to_be_kept() {
    let (public, private) = classic_keys();
    assert_eq!(decrypt(&encrypt(&["-r", &public], b"a\n\r\n").unwrap(), &private), "a\n");
    let kept = encrypt(&["-r", &public, "--keep-newline"], b"a\n").unwrap();
    assert_eq!(decrypt(&kept, &private), "a\n");
}

#[test]
fn post_quantum_keys_work_but_do_not_mix_with_others() {
    let identity = pq::Identity::generate();
    let public = identity.to_public().to_string();
    let value = encrypt(&["-r", &public], b"hunter").unwrap();
    assert_eq!(decrypt(&value, identity.to_string().expose_secret()), "hunter");
    let error = encrypt(&["-r", &public, "-r", &classic_keys().0], b"hunter").unwrap_err();
    assert!(error.contains("cannot be mixed"), "{error}");
}

#[test]
fn a_mistake_is_an_error_that_shows_no_secret() {
    let (public, private) = classic_keys();
    let cases: [(&[&str], &[u8], &str); 6] = [
        (&[], b"hunter", "--recipient"),
        (&["-r", &private], b"hunter", "is a private key"),
        (&["-R", "absent.txt"], b"hunter", "absent.txt cannot be read"),
        (&["-r", &public, "hunter"], b"", "from standard input"),
        (&["-r", &public], b"\n", "is empty"),
        (&["-r", &public], b"hunter\xFF", "not UTF-8"),
    ];
    for (arguments, input, expected) in cases {
        let error = encrypt(arguments, input).unwrap_err();
        assert!(error.contains(expected), "{error}");
        assert!(!error.contains("hunter") && !error.contains(&private), "{error}");
    }
}
