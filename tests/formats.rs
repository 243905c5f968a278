//! The syntax of each format, and files as people and editors save them.

mod common;

use common::*;
use serde_json::json;
use settings_core::format::Dotenvy;
use settings_core::source::File;
use settings_core::{ProblemKind, Settings, Value};

/// A document as JSON. A dotenv file's variables all have the prefix `X`.
#[track_caller]
fn read(name: &str, text: &str) -> serde_json::Value {
    serde_json::to_value(clean(with_text::<Value>(name, text).prefix("X"))).unwrap()
}

#[track_caller]
fn refusal(name: &str, text: &str) -> String {
    only_problem(with_text::<Value>(name, text).prefix("X"))
}

#[test]
fn an_empty_document_is_an_empty_layer() {
    for name in ["a.toml", "a.yaml", "a.json", "a.ini", ".env"] {
        let comment = if name == "a.json" { "// c" } else { "# c" };
        for text in ["", " \n\n", "\u{FEFF}", comment] {
            assert_eq!(read(name, text), json!({}), "{name}: {text:?}");
        }
    }
    assert_eq!(read("a.yaml", "---\n"), json!({}));
}

#[test]
fn a_document_must_be_a_table() {
    assert_eq!(
        refusal("a.json", "[1]"),
        "expected a table of settings, found a list\n  at a.json:1:1"
    );
    assert_lacks(refusal("a.yaml", "PASSWORD=hunter2"), "hunter2");
}

#[test]
fn a_duplicate_key_is_an_error_with_both_lines() {
    for (name, text) in [
        ("a.toml", "a = 1\nb = 1\na = 2"),
        ("a.toml", "[a]\n\n[a]"),
        ("a.toml", "a = 1\n\na.b = 2"),
        ("a.yaml", "a: 1\nb: 1\n'a': 2"),
        ("a.json", "{\"a\": 1,\n\n\"a\": 2}"),
        ("a.ini", "a = 1\n\n[a]"),
    ] {
        let problem = refusal(name, text);
        assert_has(&problem, &format!("duplicate key `a`\n  at {name}:3:"));
        assert_has(&problem, &format!("and at {name}:1:"));
    }
    let many: String = (0..100).map(|number| format!("k{number} = 1\n")).collect();
    assert_has(refusal("a.toml", &format!("{many}k40 = 2")), "and at a.toml:41:1");
}

#[test]
fn in_dotenv_and_ini_the_last_duplicate_wins_with_a_warning() {
    for (name, text) in [(".env", "X_A=1\nX_A=2"), ("a.ini", "a = 1\na = 2")] {
        let (value, report) =
            with_text::<Value>(name, text).prefix("X").load_with_report().unwrap();
        assert_eq!(value.get("a").unwrap().as_str(), Some("2"));
        assert_eq!(report.warnings()[0].kind(), ProblemKind::Duplicate);
        assert_has(&report, &format!("at {name}:2:1\n  and at {name}:1:1"));
    }
}

#[test]
fn every_format_gives_line_and_column() {
    for (name, text, position) in [
        ("a.toml", "['é']\n'ü' = 1", "2:7"),
        ("a.yaml", "é:\n  ü: 1", "2:6"),
        ("a.json", "{\"é\":\n {\"ü\": 1}}", "2:8"),
        ("a.ini", "[é]\nü = 1", "2:5"),
    ] {
        let tree = with_text::<Value>(name, text).tree().unwrap();
        assert_eq!(tree.origin("é.ü").unwrap().to_string(), format!("{name}:{position}"));
    }
    let long = format!("{{\"pad\": \"{}\", \"a\": 1}}", "é".repeat(1000));
    assert_eq!(
        with_text::<Value>("a.json", &long).tree().unwrap().origin("a").unwrap().column(),
        Some(1018)
    );
}

#[test]
fn toml_keeps_the_files_order() {
    let value = clean(with_text::<Value>("a.toml", "z = 1\n[y]\n[[x]]\nb.c = 1\na = { d = [1] }"));
    assert_eq!(value.to_string(), "{z: 1, y: {}, x: [{b: {c: 1}, a: {d: [1]}}]}");
}

#[test]
fn a_windows_path_in_double_quotes_is_an_error_that_says_the_mend() {
    for (name, text) in [
        ("a.toml", r#"a = "C:\dir""#),
        ("a.yaml", r#"a: "C:\dir""#),
        ("a.json", r#"{"a": "C:\dir"}"#),
        ("a.toml", r#"a = "C:\Users""#),
    ] {
        assert_has(refusal(name, text), r"\\");
    }
}

#[test]
fn json_takes_comments_and_trailing_commas_and_nothing_looser() {
    assert_eq!(
        read("a.jsonc", "{ // c\n \"a\": [1, /* c */ -2.5e3,], }"),
        json!({"a": [1, -2500.0]})
    );
    for text in [
        r#"{"a": 1 "b": 2}"#,
        r#"{"a": [1 2]}"#,
        "{a: 1}",
        "{'a': 1}",
        r#"{"a": 0x1}"#,
        r#"{"a": 01}"#,
        r#"{"a": NaN}"#,
        r#"{"a": 1"#,
        "{,}",
        "{} {}",
        r#"{"a": truex}"#,
        "{\"a\": \"x\n\"}",
    ] {
        assert_has(refusal("a.json", text), "invalid JSON");
    }
}

#[test]
fn yaml_merge_keys_are_shallow_and_own_keys_win() {
    let text = "a: &a {x: 1, y: {p: 1}}\nb: &b {x: 2, z: 2}\nc: {y: {q: 3}, <<: [*a, *b], '<<': 4}";
    assert_eq!(read("a.yaml", text)["c"], json!({"x": 1, "y": {"q": 3}, "z": 2, "<<": 4}));
    assert_has(refusal("a.yaml", "a: {<<: 1}"), "`<<` takes a mapping");
    assert_has(refusal("a.yaml", "a: &a [*a]"), "inside the node that it names");
}

#[test]
fn yaml_passwords_that_wanted_quotes_are_errors_that_do_not_show_them() {
    for value in [
        "&hunter2",
        "*hunter2",
        "!hunter2",
        "@hunter2",
        "%hunter2",
        "{{hunter2}}",
        "hunter2: x",
        "!!int hunter2",
    ] {
        let problem = refusal("a.yaml", &format!("password: {value}\nb: 1"));
        assert_has(&problem, "invalid YAML");
        assert_has(&problem, "at a.yaml:1:");
        assert_lacks(&problem, "hunter2");
    }
    assert_eq!(read("a.yaml", "a: &used\nb: *used"), json!({"a": null, "b": null}));
}

#[test]
fn yaml_holds_one_document() {
    assert_has(refusal("a.yaml", "a: 1\n---\nb: 2"), "a second document");
    assert_eq!(read("a.yaml", "---\na: 1\n---\n"), json!({"a": 1}));
}

#[test]
fn a_yaml_bracket_may_close_at_its_keys_indentation() {
    assert_eq!(
        read("a.yaml", "a: [\n  1,\n]\nb:\n  c: {\n    d: 2\n  }\n"),
        json!({"a": [1], "b": {"c": {"d": 2}}})
    );
}

#[test]
fn ini_nests_comments_and_keeps_backslashes() {
    let text = r#"
top = 1 ; comment
# comment
[a.b]   ; comment
path = C:\new\table
colour = #fff
url: http://h/?q=1;r=2#frag
empty = ; comment
[remote "o.x"]
quoted = " a ; ""b"" "  # comment
command = "C:\a b.exe" --fast
lines = 'one
two'
[a]
dotted.key = x
"#;
    assert_eq!(
        read("a.ini", text),
        json!({
            "top": "1",
            "a": {"b": {"path": r"C:\new\table", "colour": "#fff", "url": "http://h/?q=1;r=2#frag", "empty": ""}, "dotted.key": "x"},
            "remote": {"o.x": {"quoted": " a ; \"b\" ", "command": r#""C:\a b.exe" --fast"#, "lines": "one\ntwo"}},
        })
    );
    for text in
        ["hunter2", "[a", "[]", "[a..b]", "[a] hunter2", "= hunter2", "a = \"hunter2\nb = \"x\""]
    {
        let problem = refusal("a.ini", text);
        assert_has(&problem, "at a.ini:1:");
        assert_lacks(&problem, "hunter2");
    }
}

#[test]
fn dotenv_values_by_their_quoting() {
    for (line, value) in [
        ("export X_A = a b  # c", "a b"),
        ("X_A=#fff", "#fff"),
        ("X_A= # c", ""),
        (r"X_A='a\n${B} # c' # c", r"a\n${B} # c"),
        (r#"X_A="a\n\t\"\\ \d \${B} # c""#, "a\n\t\"\\ \\d ${B} # c"),
        ("X_A=\"one\ntwo\"", "one\ntwo"),
        (r#"X_A="C:\new\table\""#, r"C:\new\table\"),
        (r#"X_A="\\server\new""#, r"\\server\new"),
        (r#"X_A=".\new""#, r".\new"),
        (r#"X_A="C:\\new""#, r"C:\new"),
        ("X_A=$${B} $ $5", "${B} $ $5"),
        ("X_A=a=b", "a=b"),
    ] {
        assert_eq!(read(".env", line), json!({"a": value}), "{line}");
    }
    for text in ["X_A:hunter2", "X_A hunter2", "X_A='a' hunter2", "X_A='hunter2"] {
        let problem = refusal(".env", text);
        assert_has(&problem, "at .env:1:");
        assert_lacks(&problem, "hunter2");
    }
    assert_eq!(
        warned(with_text::<Value>(".env", "hunter2\n")).1,
        ["this line has no `=`, so it sets nothing"]
    );
}

#[derive(Debug, Settings)]
struct A {
    a: String,
}

#[test]
fn dotenv_references_use_the_environment_then_earlier_lines_and_files() {
    let loader = with_env::<A>(&[("E", "env"), ("EMPTY", "")])
        .text(".env", "F=first")
        .text(".env.b", "E=line\nL=line\nA=\"${E} ${L} ${F} ${NO:-${L}!} ${EMPTY:-d}${EMPTY-d}\"");
    assert_eq!(clean(loader).a, "env line first line! d");
}

#[test]
fn an_undefined_dotenv_reference_counts_only_where_a_setting_uses_it() {
    assert_eq!(clean(with_text::<A>(".env", "OTHER=${NO}\nBAD=${\nA=a")).a, "a");
    assert_eq!(clean(with_env::<A>(&[("A", "env")]).text(".env", "A=${NO}")).a, "env");
    assert_eq!(
        only_problem(with_text::<A>(".env", "B=${NO}\nA=${B}")),
        "a: refers to NO, which is not set\n  at .env:2:3 (A)"
    );
    assert_has(only_problem(with_text::<A>(".env", "A=x${y")), "single quotes");
}

#[test]
fn a_bare_dollar_before_a_defined_name_warns() {
    let (a, warnings) =
        warned(with_env::<A>(&[("HOME", "/h")]).text(".env", "OTHER=$HOME\nA=$HOME/x"));
    assert_eq!((&*a.a, warnings.len()), ("$HOME/x", 1));
    assert_has(&warnings[0], "write ${NAME}");
    clean(with_env::<A>(&[("HOME", "/h")]).text(".env", "A='$HOME/x'"));
}

#[test]
fn the_dotenvy_format_reads_as_dotenvy_does_and_quotes_nothing() {
    let loader = |text| with_env::<A>(&[]).source(File::embedded("shared", text).format(Dotenvy));
    let (a, report) = loader("# c\n\nB=1\nA=pa$$word").load_with_report().unwrap();
    assert_eq!((&*a.a, report.origin("a").unwrap().line()), ("pa", Some(4)));
    let problem = only_problem(loader("B=1\n\nA=\"open\nPASSWORD=hunter2\n"));
    assert_has(&problem, "at shared:3:1");
    assert_lacks(&problem, "hunter2");
}

const SAMPLES: [(&str, &str); 5] = [
    ("a.toml", "# é\nname = \"Zoë 😀\"\ntext = \"\"\"\none\ntwo\"\"\"\n[db]\nport = 1\n"),
    ("a.yaml", "# é\nname: Zoë 😀\ntext: |-\n  one\n  two\ndb:\n  port: 1\n"),
    ("a.json", "// é\n{\"name\": \"Zoë 😀\",\n\"text\": \"one\\ntwo\",\n\"db\": {\"port\": 1}}\n"),
    ("a.ini", "; é\nname = Zoë 😀\ntext = \"one\ntwo\"\n[db]\nport = 1\n"),
    ("a.env", "# é\nNAME=Zoë 😀\nTEXT=\"one\ntwo\"\nDB__PORT=1\n"),
];

#[derive(Debug, PartialEq, Settings)]
struct Sample {
    name: String,
    text: String,
    db: std::collections::BTreeMap<String, u8>,
}

fn load_bytes(
    name: &str,
    bytes: &[u8],
) -> Result<(Sample, settings_core::Report), settings_core::Error> {
    let dir = folder(&[]);
    with_env::<Sample>(&[]).file(write(dir.path(), name, bytes)).load_with_report()
}

#[test]
fn encodings_marks_and_line_ends_change_nothing() {
    let expected =
        Sample {
            name: "Zoë 😀".into(), text: "one\ntwo".into(), db: [("port".into(), 1)].into()
        };
    let encodings: [fn(&str) -> Vec<u8>; 3] = [
        |text| text.into(),
        |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for (name, text) in SAMPLES {
        let line = load_bytes(name, text.as_bytes()).unwrap().1.origin("db.port").unwrap().line();
        for end in ["\n", "\r\n", "\r"] {
            for mark in ["", "\u{FEFF}"] {
                for (encode, text) in
                    encodings.iter().flat_map(|it| [(it, text), (it, text.trim_end())])
                {
                    let (sample, report) =
                        load_bytes(name, &encode(&format!("{mark}{}", text.replace('\n', end))))
                            .unwrap();
                    assert_eq!(
                        (&sample, report.origin("db.port").unwrap().line()),
                        (&expected, line),
                        "{name} {end:?} {mark:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn other_encodings_get_the_line_and_the_mend() {
    for (name, text) in SAMPLES {
        let latin_1: Vec<u8> =
            text.replacen('é', "e", 1).chars().map(|c| u8::try_from(c).unwrap_or(b'?')).collect();
        let error = load_bytes(name, &latin_1).unwrap_err();
        assert_has(&error, "save the file as UTF-8");
        assert_eq!(
            (error.problems().len(), error.problems()[0].origin().unwrap().line()),
            (1, Some(2))
        );

        let utf_32: Vec<u8> = text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
        assert_has(load_bytes(name, &utf_32).unwrap_err(), "UTF-32");
        assert_has(load_bytes(name, b"\xFF\xFEa\0\x00\xD8").unwrap_err(), "save the file as UTF-8");
    }
}

#[test]
fn characters_from_a_word_processor_are_named_as_the_cause() {
    for (name, text, cause) in [
        ("a.toml", "a = 1\nb\u{A0}= 2", "no-break"),
        ("a.yaml", "a:\u{A0}1\nb:\u{A0}2\nc: 3", "no-break"),
        ("a.yaml", "a: 1\nb:\u{A0}2\nc: 3", "no-break"),
        ("a.toml", "a = “b”", "curly quotes"),
        ("a.json", "{“a”: 1}", "curly quotes"),
        (".env", "X_A\u{200B}=1", "invisible"),
    ] {
        assert_has(refusal(name, text), cause);
    }
    assert_lacks(refusal("a.toml", "a = '“b”'\n\n\nc"), "curly");
}
