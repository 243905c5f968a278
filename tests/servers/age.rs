//! The age tool and this library read each other's values, by the recipes of the manual.

use settings_core::Settings;
use settings_core::source::{AgeIdentity, AgeRecipients};
use tempfile::TempDir;

use crate::common::*;
use crate::process::{run, tool};

const PLAIN: &str = "correct horse\nbattery ü";

fn shell(dir: &TempDir, script: &str, input: &str) -> String {
    run(tool("bash", dir.path()).args(["-eo", "pipefail", "-c", script]), input)
}

#[test]
fn the_age_tool_decrypts_what_we_encrypt() {
    let dir = folder(&[]);
    let keys =
        shell(&dir, "for key in old new; do age-keygen -o $key; age-keygen -y $key; done", "");
    let recipients = AgeRecipients::new(keys.lines()).unwrap();
    // The lengths call for each amount of padding.
    for (key, plain) in [("old", PLAIN), ("new", &PLAIN[1..]), ("new", &PLAIN[2..])] {
        let script = format!(
            "cut -d: -f4 | awk '{{ while (length($0) % 4) $0 = $0 \"=\"; print }}' \
             | basenc --base64url -d | age -d -i {key}"
        );
        assert_eq!(shell(&dir, &script, &recipients.encrypt(plain).unwrap()), plain);
    }
}

#[test]
fn we_decrypt_what_the_age_tool_encrypts() {
    #[derive(Debug, Settings)]
    struct Config {
        text: String,
    }
    let dir = folder(&[]);
    shell(&dir, "age-keygen -o key", "");
    let script = "printf enc:age:v1:; age -r \"$(age-keygen -y key)\" | basenc --base64url -w0";
    for plain in [PLAIN, &PLAIN[1..], &PLAIN[2..]] {
        let padded = shell(&dir, script, plain);
        for value in [&padded, padded.trim_end_matches('=')] {
            let loader = with_env::<Config>(&[("TEXT", value)]).dir(dir.path());
            assert_eq!(clean(loader.source(AgeIdentity::file("key"))).text, plain);
        }
    }
}
