//! `.env` as python-dotenv, a shell and Docker have it.

use crate::common::*;
use crate::{Db, Map, db, map, one, one_warning, printed};

fn value(text: &str) -> String {
    clean(one!(String, ".env", text).env([("EXTRA", "e"), ("EMPTY", "")])).v
}

#[test]
fn quotes_inside_quotes() {
    for (written, meant) in [
        (r"'it\'s late'", "it's late"),
        (r#"'it'"'"'s late'"#, "it's late"),
        (r"'it'\''s late' # note", "it's late"),
        (r"'a\' #b'", "a' #b"),
        ("'a\\'\nb'", "a'\nb"),
        (r"'C:\dir\'", r"C:\dir\"),
        (r"'it\'s\'", r"it's\"),
        ("'dir\\'\nOTHER='#'", r"dir\"),
        (r#""${EXTRA}"/bin"#, "e/bin"),
    ] {
        assert_eq!(value(&format!("APP_V={written}")), meant, "{written}");
    }
    for written in [r#""{"a":"hunter2"}""#, "\"hunter2\nA=\"x\"\nB=\"y", "'a';hunter2"] {
        let shown = only_problem(one!(String, ".env", &format!("APP_V={written}")));
        assert_has(&shown, "is not closed where the value ends");
        assert_lacks(shown, "hunter2");
    }
}

#[test]
fn a_backslash_joins_lines_as_in_a_shell() {
    assert_eq!(value("APP_V=-Da=1 \\\n  -Db=2"), "-Da=1   -Db=2");
    assert_eq!(value("APP_V=\"-Da=1 \\\n  -Db=2\""), "-Da=1   -Db=2");
    assert_eq!(value("APP_V=a,\\\nb,\\\n  c=1 # note"), "a,b,  c=1");
    assert_eq!(value("APP_V=C:\\dir\\\nNEXT=1"), "C:\\dir\\");
    assert_eq!(value("APP_V=dir\\\nNEXT=1"), "dir\\");
    assert_eq!(value("OTHER=dir\\\n  APP_V=1"), "1");
    for next in ["", "; note", "NEXT: 1", "\u{FEFF}NEXT=1"] {
        assert_eq!(value(&format!("APP_V=dir\\\n{next}\n")), "dir\\");
    }
}

#[test]
fn other_forms_of_a_line() {
    for text in
        ["APP_V: hello", "; note\nAPP_V=hello", "declare -x APP_V=\"hello\"", "'APP_V'=hello"]
    {
        assert_eq!(value(text), "hello", "{text}");
    }
}

#[test]
fn an_alternative_stands_for_a_variable_that_is_set() {
    for (written, meant) in [
        ("${EXTRA:+${EXTRA},}base", "e,base"),
        ("${EMPTY:+${EMPTY},}base", "base"),
        ("${NONE:+${NONE},}base", "base"),
        ("${EXTRA+x}${EMPTY+y}${NONE+z}", "xy"),
        ("${EXTRA:+x}", "x"),
    ] {
        assert_eq!(value(&format!("APP_V={written}")), meant);
        let file = one!(String, "c.toml", &format!("v = '{written}'"));
        assert_eq!(clean(file.env([("EXTRA", "e"), ("EMPTY", "")])).v, meant);
    }
    let text = "[v]\na = '${this.v.b:+on}'\nb = 'x'\nc = 'x${this.v.d:+on}'";
    assert_eq!(
        clean(one!(Map<String>, "c.toml", text)).v,
        map(&[("a", "on"), ("b", "x"), ("c", "x")])
    );
}

#[test]
fn a_second_variable_on_a_line_gets_a_warning() {
    let loader = || one!(Db, ".env", "export APP_V__HOST=h APP_V__PORT=hunter2");
    assert_has(one_warning(loader()).1, "a line of its own");
    assert_lacks(printed(loader()), "hunter2");
    assert_eq!(value("APP_V=run mode=fast"), "run mode=fast");
}

#[test]
fn a_command_is_not_run() {
    for (written, kept) in
        [("$(whoami)", "$(whoami)"), ("`id`", "`id`"), ("\"a $(id)\"", "a $(id)")]
    {
        let (config, warning) = one_warning(one!(String, ".env", &format!("APP_V={written}")));
        assert_eq!(config.v, kept);
        assert_has(warning, "is not run");
    }
    assert_eq!(value("OTHER=$(id)\nAPP_V='$(id)'"), "$(id)");
    assert_eq!(value(r#"APP_V="\`\$(id)\`""#), "`$(id)`");
}

#[test]
fn a_line_of_another_program_is_passed_over() {
    for line in ["source hunter2", "OTHER=\"hunter2", "[ -f hunter2 ] && echo $APP_V", "=hunter2"] {
        let loader = || one!(String, ".env", &format!("{line}\nAPP_V=1"));
        let (config, warning) = one_warning(loader());
        assert_eq!(config.v, "1");
        assert_has(warning, "passed over");
        assert_lacks(printed(loader()), "hunter2");
    }
    for text in [
        "APP_V hunter2",
        "set APP_V=hunter2",
        "O='hunter2\nAPP_V=${O:-x}",
        "APP_V=-----BEGIN KEY\nab+hunter2",
    ] {
        assert_lacks(failure(one!(String, ".env", text)), "hunter2");
    }
    assert_has(failure(one!(Option<u8>, ".env", &"a b\n".repeat(200))), "expected NAME=value");
}

#[test]
fn the_quotes_that_docker_leaves_on_a_variable() {
    for text in [r#"'["a","b"]'"#, r#""a,b""#, r#""["a","b"]""#] {
        assert_eq!(clean(one!(Vec<String>, ".env", "").env([("APP_V", text)])).v, ["a", "b"]);
    }
    assert!(clean(one!(Vec<String>, ".env", "").env([("APP_V", "''")])).v.is_empty());
    let each = clean(one!(Vec<String>, ".env", "").env([("APP_V", r#""a","b""#)])).v;
    assert_eq!(each, ["\"a\"", "\"b\""]);
    assert_eq!(
        clean(one!(Db, ".env", "").env([("APP_V", r#"'{"port":1}'"#)])).v,
        db("localhost", 1)
    );
    assert_eq!(clean(one!(String, ".env", "").env([("APP_V", "'a'")])).v, "'a'");
    assert_has(only_problem(one!(u16, ".env", "").env([("APP_V", "\"80\"")])), "the quotes");
}

#[test]
fn the_source_of_a_secret_is_masked_in_other_lines() {
    for secret in
        ["APP_V__TOKEN=${P}\t# note", "Q=${P}\nAPP_V__TOKEN=${Q}", "APP_V__TOKEN=${X:-${P}}"]
    {
        let text = format!("APP_V__NOTE=x${{P}}\n{secret}");
        let shown = printed(one!(Map<String>, ".env", &text).env([("P", "hunter2")]));
        assert_has(&shown, "v.note");
        assert_lacks(shown, "hunter2");
    }
}

#[test]
fn the_source_of_a_secret_inside_a_table_is_masked_too() {
    #[derive(Debug, settings_core::Settings)]
    #[allow(dead_code)]
    struct Config {
        note: String,
        keys: Map<settings_core::Secret<String>>,
    }
    for table in [r#"{"a":"${P}"}"#, r#""{\"a\":\"${P}\"}""#, "a=${P}, b=1"] {
        let loader = with_env::<Config>(&[("P", "hunter2")])
            .text(".env", format!("NOTE=x${{P}}\nKEYS={table}"));
        assert_lacks(loader.load_with_report().unwrap().1, "hunter2");
    }
}

#[test]
fn a_second_variable_is_found_after_any_separator() {
    for first in
        ["APP_V__A=a;", "APP_V__A=a&&", "APP_V__A= ", "APP_V__A=a=b;", "X=a;", "X=a;export "]
    {
        let loader = || one!(Option<Map<String>>, ".env", &format!("{first}APP_V__B=hunter2"));
        assert_has(one_warning(loader()).1, "a line of its own");
        assert_lacks(printed(loader()), "hunter2");
    }
    assert_lacks(printed(one!(String, ".env", "APP_V=a;DB_PASSWORD=hunter2")), "hunter2");
    assert_eq!(clean(with_text::<Db>(".env", "HOST=Server=a;Port=1")).host, "Server=a;Port=1");
}

#[test]
fn the_end_of_a_key_with_no_quotes_is_not_named() {
    for end in ["hunter2Ab==", "hunter2Abc=", "HUNTER2===="] {
        let pem = format!("-----BEGIN KEY-----\n{end}\n-----END KEY-----");
        let shown = printed(one!(Option<String>, ".env", &format!("X={pem}\nY={pem}")));
        assert_lacks(shown.to_lowercase(), "hunter2");
        assert_has(failure(one!(String, ".env", &format!("APP_V={pem}"))), "seems to go on");
    }
}
