//! The readers against the tools whose files they read, on seeded files. The generators leave out
//! only what the manual lists as different.

use std::path::{Path, PathBuf};
use std::process::Command;

use fastrand::Rng;
use serde_json::{Value as Json, json};
use settings_core::{Settings, Value};

use crate::Map;
use crate::common::*;

const FILES: u64 = 500;

fn pick<'t>(rng: &mut Rng, texts: &[&'t str]) -> &'t str {
    texts[rng.usize(..texts.len())]
}

fn some(rng: &mut Rng, most: usize, texts: &[&str]) -> String {
    (0..rng.usize(..=most)).map(|_| pick(rng, texts)).collect()
}

fn output(command: &mut Command) -> Vec<u8> {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

fn peer(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/dialects/peers").join(name)
}

fn python(reader: &'static str) -> impl Fn(&Path) -> Vec<Json> {
    move |dir| {
        let printed = output(Command::new("python3").arg(peer("read.py")).arg(reader).arg(dir));
        serde_json::from_slice(&printed).unwrap()
    }
}

fn compare(
    extension: &str,
    generate: fn(&mut Rng) -> String,
    theirs: impl Fn(&Path) -> Vec<Json>,
    ours: impl Fn(&Path) -> Json,
) {
    let dir = folder(&[]);
    let file = |seed| {
        write(dir.path(), &format!("{seed:04}.{extension}"), generate(&mut Rng::with_seed(seed)))
    };
    let paths = Vec::from_iter((0..FILES).map(file));
    let expected = theirs(dir.path());
    assert_eq!(expected.len(), paths.len());
    for (path, expected) in paths.iter().zip(expected) {
        let text = std::fs::read_to_string(path).unwrap();
        assert_eq!(ours(path), expected, "{text}");
    }
}

fn loaded<T: Settings>(path: &Path) -> T {
    let outcome = with_env::<T>(&[]).file(path).load_with_report();
    outcome.unwrap_or_else(|error| panic!("{error}\n{}", std::fs::read_to_string(path).unwrap())).0
}

#[derive(Settings, serde::Serialize)]
struct Section {
    #[serde(skip_serializing_if = "Option::is_none")]
    one: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    two: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    three: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    quick: Option<bool>,
}

fn ini_file(rng: &mut Rng) -> String {
    let words = [
        "a",
        "é",
        " b",
        "=",
        ":",
        "%",
        "\\n",
        "https://h/?q=1",
        ",",
        "x#y",
        "it's",
        "[1]",
        "QUJD==",
    ];
    let mut text = String::new();
    for name in ["DEFAULT", "first", "second"] {
        text += &format!("[{name}]\n");
        let indent = pick(rng, &["", "", "  ", "\t"]);
        for key in ["one", "two", "three"] {
            if rng.bool() {
                continue;
            }
            let (sign, hangs) = (pick(rng, &["=", " = ", ": ", " : "]), rng.bool());
            let first = if hangs { String::new() } else { format!("v{}", some(rng, 4, &words)) };
            text += &format!("{indent}{key}{sign}{first}\n");
            for line in 0..rng.usize(usize::from(hangs)..4) {
                // Under a value that seems complete, a line that looks like a key is taken for one.
                let gap = pick(rng, &["", "", "\n", "  # note\n", "; note\n"]);
                let is_free = (hangs || line > 0) && gap != "\n";
                let more = if is_free { some(rng, 4, &words) } else { some(rng, 2, &words[..3]) };
                text += &format!("{gap}{indent}{}w{more}\n", pick(rng, &[" ", "    ", "\t"]));
            }
            text += pick(rng, &["", "\n", "# note\n"]);
        }
        text += &pick(rng, &["", "_quick\n"]).replace('_', indent);
    }
    text
}

#[test]
#[ignore = "needs the Python packages that .ci/run installs"]
fn ini_agrees_with_configparser() {
    #[derive(Settings, serde::Serialize)]
    struct Config {
        first: Section,
        second: Section,
    }
    let theirs = |dir: &Path| {
        let mut all = python("ini")(dir);
        let sections = all.iter_mut().flat_map(|it| it.as_object_mut().unwrap().values_mut());
        for value in sections.flat_map(|it| it.as_object_mut().unwrap().values_mut()) {
            *value = value.as_str().map_or(json!(true), |it| json!(it.trim_start_matches('\n')));
        }
        all
    };
    compare("ini", ini_file, theirs, |path| json!(loaded::<Config>(path)));
}

#[derive(Settings, serde::Serialize)]
#[settings(serde = false)]
#[serde(rename_all = "UPPERCASE")]
struct Variables {
    a: String,
    b: String,
    c: String,
}

fn variables(path: &Path) -> Json {
    json!(loaded::<Variables>(path))
}

/// Three lines with values from `value`, which is given a reference to an earlier variable.
fn lines(rng: &mut Rng, signs: &[&str], value: fn(&mut Rng, &str) -> String) -> String {
    let line = |(name, earlier)| {
        let (before, sign) = (pick(rng, &["", "export ", "  ", "\n# it's\n"]), pick(rng, signs));
        format!(
            "{before}{name}{sign}{}{}\n",
            value(rng, earlier),
            pick(rng, &["", "", " # note", "  "])
        )
    };
    [("A", "${NONE:-d}"), ("B", "${A}"), ("C", "${B}")].map(line).concat()
}

#[test]
#[ignore = "needs the Python packages that .ci/run installs"]
fn dotenv_agrees_with_python_dotenv() {
    fn value(rng: &mut Rng, reference: &str) -> String {
        match rng.u8(..3) {
            0 => format!(
                "v{}",
                some(rng, 5, &["a", "é", " b", "=", "x#", "'", "\"", "\\n", "$x", reference])
            ),
            1 => {
                format!("'{}'", some(rng, 5, &["a", "é", " ", "#", "\"", "\\'", "\\n", "\n", "$x"]))
            }
            _ => format!(
                "\"{}\"",
                some(
                    rng,
                    5,
                    &[
                        "a", " ", "#", "'", "\\\"", "\\'", "\\n", "\\t", "\\\\ ", "\\d", "\n",
                        reference
                    ]
                )
            ),
        }
    }
    compare("env", |rng| lines(rng, &["=", " = "], value), python("env"), variables);
}

#[test]
#[ignore = "needs the Python packages that .ci/run installs"]
fn dotenv_gives_back_what_set_key_was_given() {
    let values = |rng: &mut Rng| {
        let texts = ["a", "é", " ", "'", "'", "\"", "#", "=", "\n", "\\x", "$x", "`", "$(x)"];
        json!({"A": some(rng, 6, &texts), "B": some(rng, 6, &texts), "C": some(rng, 6, &texts)})
            .to_string()
    };
    compare("env", values, python("set_key"), variables);
}

fn shell_word(rng: &mut Rng, reference: &str) -> String {
    let alternatives = ["${NONE:+x}", "${NONE+x}", "${NONE-y}", "${A:+${A},}", "${A+x}", reference];
    let bare = |rng: &mut Rng| {
        format!(
            "v{}",
            some(rng, 3, &[&["a", "é", "=", "x#", "/", "\\\n-"][..], &alternatives].concat())
        )
    };
    let piece = |rng: &mut Rng| match rng.bool() {
        true => format!("'{}'", some(rng, 4, &["a", " ", "#", "\"", "\\x", "\n", "${A}", "$(x)"])),
        false => format!(
            "\"{}\"",
            some(
                rng,
                4,
                &[
                    &["a", " ", "#", "'", "\\\"", "\\\\ ", "\\$", "\\`", "\\x", "\n", "\\\n"][..],
                    &alternatives
                ]
                .concat()
            )
        ),
    };
    if rng.u8(..3) == 0 {
        return bare(rng);
    }
    let mut word = piece(rng);
    for _ in 0..rng.usize(..3) {
        word += pick(rng, &["\\'", "\\ ", "x", "/bin", reference]);
        word += &piece(rng);
    }
    word
}

#[test]
#[ignore = "needs dash"]
fn dotenv_agrees_with_dash() {
    let theirs = |dir: &Path| {
        let script = r#"for file in "$1"/*; do (. "$file"; printf '%s\0' "$A" "$B" "$C"); done"#;
        let printed =
            output(Command::new("dash").env_clear().args(["-c", script, "dash"]).arg(dir));
        let printed = String::from_utf8(printed).unwrap();
        let values = Vec::from_iter(printed.split_terminator('\0'));
        values.chunks(3).map(|it| json!({"A": it[0], "B": it[1], "C": it[2]})).collect()
    };
    compare("env", |rng| lines(rng, &["="], shell_word), theirs, variables);
}

fn properties_file(rng: &mut Rng) -> String {
    let key =
        ["a", "b", "é", ".x", ".y", "\\ ", "\\=", "\\:", "\\u00e9", "\\\\", "-", "\\\n  k", "#"];
    let value = [
        "a",
        "é",
        " ",
        "=",
        ":",
        "#",
        "!",
        "\\n",
        "\\t",
        "\\f",
        "\\q",
        "\\\\",
        "\\uD83D\\uDE00",
        "\\\n  ",
        "\\\n#",
        "\"",
        "${x}",
    ];
    let line = |_| match rng.u8(..8) {
        0 => pick(rng, &["", "  ", "# note \\", "  ! note"]).to_owned(),
        _ => {
            let (indent, sign) =
                (pick(rng, &["", " ", "\t\u{C}"]), pick(rng, &["=", " = ", ":", " ", "\t: ", ""]));
            format!("{indent}k{}{sign}{}", some(rng, 3, &key), some(rng, 5, &value))
        }
    };
    Vec::from_iter((0..8).map(line)).join("\n")
}

#[test]
#[ignore = "needs a JDK"]
fn properties_agree_with_java() {
    #[derive(Settings)]
    struct Flat {
        #[settings(flatten)]
        all: Map<String>,
    }
    let theirs = |dir: &Path| {
        serde_json::from_slice(&output(Command::new("java").arg(peer("Read.java")).arg(dir)))
            .unwrap()
    };
    compare("properties", properties_file, theirs, |path| json!(loaded::<Flat>(path).all));
}

fn json5_value(rng: &mut Rng, depth: usize) -> String {
    let gap = |rng: &mut Rng| {
        pick(rng, &["", "", " ", "\n", "/* c */", "// c\n", "\u{A0}", "\u{FEFF}", "\u{2028}"])
    };
    let keys = [
        "a", "$b", "_1", "null", "true_x", "null_", "NaN", "Infinity", "é", "\\u0041b", "'c d'",
        "\"e.f\"", "''",
    ];
    let texts = [
        "a", "é", " ", "\\'", "\\\"", "\\n", "\\x41", "\\u00e9", "\\0 ", "\\v", "\\q", "\\\n",
        "\\\\", "//", "\t",
    ];
    let text = match if depth == 0 { 0 } else { rng.u8(if depth < 4 { 0..6 } else { 2..6 }) } {
        0 => {
            let chosen = Vec::from_iter(keys.into_iter().filter(|_| rng.u8(..4) == 0));
            let entries = Vec::from_iter(chosen.iter().map(|key| {
                format!("{}{key}{}:{}", gap(rng), gap(rng), json5_value(rng, depth + 1))
            }));
            format!(
                "{{{}{}}}",
                entries.join(","),
                if entries.is_empty() { "" } else { pick(rng, &["", ","]) }
            )
        }
        1 => format!(
            "[{}]",
            String::from_iter((0..rng.usize(..3)).map(|_| json5_value(rng, depth + 1) + ","))
        ),
        2 => format!("'{}\"'", some(rng, 5, &texts)),
        3 => format!("\"{}'\"", some(rng, 5, &texts)),
        4 => format!(
            "{}{}",
            pick(rng, &["", "+", "-"]),
            pick(rng, &["7", "0xE1", "0XfF", ".5", "5.", "1e3", "2.5E-1", "5.e1"])
        ),
        _ => pick(rng, &["null", "true", "false"]).to_owned(),
    };
    format!("{}{text}{}", gap(rng), gap(rng))
}

#[test]
#[ignore = "needs the Python packages that .ci/run installs"]
fn json5_agrees_with_the_json5_package() {
    compare(
        "json5",
        |rng| json5_value(rng, 0),
        python("json5"),
        |path| json!(loaded::<Value>(path)),
    );
}
