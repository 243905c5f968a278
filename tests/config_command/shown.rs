//! `show --format` writes a file that loads to the same values, or says which it cannot.

use std::collections::HashSet;
use std::fmt::Debug;
use std::num::ParseIntError;
use std::time::Duration;

use settings_core::{Secret, Settings};

use crate::App;
use crate::common::{assert_has, assert_lacks, clean, with_text};

fn hex(text: &str) -> Result<u32, ParseIntError> {
    u32::from_str_radix(text, 16)
}

#[derive(Debug, PartialEq, serde::Deserialize, serde::Serialize)]
struct Tags(HashSet<String>);

#[derive(Debug, PartialEq, Settings)]
#[settings(optional_file = "c.json", after = Self::double)]
struct Odd {
    #[settings(default = "ff", parse_with = hex)]
    mask: u32,
    #[settings(default = ["a"], merge = "append")]
    plugins: Vec<String>,
    #[settings(default = 1)]
    doubled: u32,
    #[settings(default = "90s")]
    wait: Duration,
    #[settings(default = 5)]
    idle: Option<u8>,
    tags: Option<Tags>,
}

impl Odd {
    fn double(&mut self) {
        self.doubled *= 2;
    }
}

#[track_caller]
fn assert_loads_again<T: Settings + PartialEq + Debug>(app: &App<T>, format: &str) -> String {
    let (text, _) = app.piped("", &format!("show --format {format}"), 0);
    let again = with_text::<T>(&format!("shown.{format}"), &text).dir(app.dir.path().join("none"));
    assert_eq!(clean(again), clean(app.loader.clone()), "{text}");
    text
}

#[test]
fn a_value_that_would_read_as_another_is_written_as_it_was_set() {
    let set = r#"{"mask": "1f", "plugins": ["b"], "doubled": 4, "tags": ["a", "b", "c", "d"]}"#;
    for json in ["{}", set] {
        for format in ["toml", "yaml", "json"] {
            let text = assert_loads_again(&App::<Odd>::new(&[("c.json", json)], &[]), format);
            assert_has(text, "1m 30s");
        }
    }
}

#[test]
fn a_cleared_option_is_named_where_the_format_has_no_null() {
    let app = App::<Odd>::new(&[("c.json", r#"{"idle": null}"#)], &[]);
    assert_has(app.piped("", "show --format toml", 1).1, "the same value for idle;");
    assert_loads_again(&app, "json");
}

#[test]
fn a_null_in_a_map_is_named_where_the_format_has_no_null() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(optional_file = "c.json")]
    struct Free {
        extra: serde_json::Value,
        name: Option<String>,
    }
    let app = App::<Free>::new(&[("c.json", r#"{"extra": {"a": null}, "name": null}"#)], &[]);
    assert_has(app.piped("", "show --format toml", 1).1, "the same value for extra.a;");
    assert_loads_again(&app, "yaml");
}

#[test]
fn a_secret_stays_masked_in_the_form_that_it_was_set_in() {
    #[derive(Settings)]
    struct Pins {
        #[settings(secret, parse_with = hex)]
        mask: u32,
        pin: Secret<u32>,
    }
    let app = App::<Pins>::new(&[], &[("MASK", "abc123"), ("PIN", "4711")]);
    let (text, _) = app.piped("", "show --format toml", 0);
    assert_lacks(&text, "abc123");
    assert_eq!(text.matches("***").count(), 2);
}
