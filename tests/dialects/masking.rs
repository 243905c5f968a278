//! Secrets that a line-based format moves or splits.

use settings_core::{Secret, Settings, Value};

use crate::common::*;
use crate::{Map, one, printed};

#[derive(Debug, Settings)]
#[allow(dead_code)]
struct Config {
    hosts: Option<Vec<String>>,
    port: Option<u16>,
    name: Option<String>,
    password: Option<String>,
    key: Option<Secret<String>>,
    creds: Option<Map<Secret<String>>>,
    lists: Option<Map<Vec<String>>>,
}

#[test]
fn a_line_that_a_backslash_swallows_is_masked() {
    for first in ["hosts=a,\\\n  b,\\", "port=1\\", "name=C:\\\\logs\\", "name=\\", "name\\"] {
        for second in
            ["key=", "key = ", "key:", "key : ", "key ", "  creds.stripe=", "creds.stripe: "]
        {
            let text = format!("{first}\n{second}hunter2");
            assert_lacks(printed(with_text::<Config>("c.properties", &text)), "hunter2");
        }
    }
    let shown = printed(with_text::<Config>("c.properties", "hosts=a:1,\\\n  b:2\nname=n=1"));
    assert_has(&shown, "b:2");
    assert_has(shown, "n=1");
    let block = "[lists]\na =\n  b/c\n  token: hunter2";
    assert_lacks(printed(with_text::<Config>("c.ini", block)), "hunter2");
}

#[test]
fn a_secrets_name_may_have_dots() {
    for key in
        ["api.key", "secret.key", "ssl.private.key", "API.Key", "api[key]", "a[token]", "token[0]"]
    {
        for (name, text) in [
            ("c.properties", format!("v.{key}=hunter2")),
            ("c.ini", format!("[v]\n{key}=hunter2")),
            ("c.toml", format!("[v]\n'{key}'='hunter2'")),
        ] {
            assert_lacks(printed(one!(Value, name, &text)), "hunter2");
            assert_lacks(printed(one!(Map<String>, name, &text)), "hunter2");
            assert_lacks(clean(one!(Value, name, &text)).v, "hunter2");
            assert_has(
                printed(one!(
                    #[settings(secret = false)]
                    Value,
                    name,
                    &text
                )),
                "hunter2",
            );
        }
    }
    for (name, text) in [("c.toml", "v.api.key='hunter2'"), ("c.ini", "[v.private]\nkey=hunter2")] {
        assert_lacks(printed(one!(Value, name, text)), "hunter2");
        assert_lacks(printed(one!(Map<Map<String>>, name, text)), "hunter2");
    }
    assert_has(printed(one!(Value, "c.properties", "v.sort.key=shown")), "shown");
}

#[test]
fn the_rest_of_a_secret_is_not_shown_as_a_header_or_before_a_colon() {
    for rest in
        ["  [hunter2]", "  [hunter2.hunter2]", "  [hunter2]\n  a=1", "hunter2:def", "hunter2: d"]
    {
        let text = format!("password=abc\n{rest}");
        assert_lacks(printed(with_text::<Config>("c.ini", &text)), "hunter2");
        assert_lacks(printed(with_text::<Config>("c.properties", &text)), "hunter2");
    }
    assert_lacks(printed(with_text::<Value>("c.ini", "password=abc\n  [hunter2]")), "hunter2");
    assert_has(printed(with_text::<Config>("c.ini", "password=abc\n[typo]")), "typo");
    for name in ["c.ini", "c.properties"] {
        assert_has(printed(with_text::<Config>(name, "password: abc\ntypo: 1")), "typo");
    }
}
