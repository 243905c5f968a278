//! Inputs of the kinds that people report against settings libraries.

mod common;

use std::collections::BTreeMap;

use common::*;
use settings_core::{ProblemKind, Secret, Settings};

/// Declares `Shop`, with the prefix `SHOP`.
macro_rules! shop {
    ($(#[$attr:meta])* { $($fields:tt)* }) => {
        #[derive(Debug, PartialEq, Settings)]
        #[settings(prefix = "SHOP")]
        $(#[$attr])*
        struct Shop { $($fields)* }
    };
}

#[derive(Debug, PartialEq, Settings)]
struct Db {
    host: String,
    port: u16,
}

#[test]
fn a_string_keeps_its_leading_zero() {
    shop!({ door_code: String });
    assert_eq!(clean(with_env::<Shop>(&[("SHOP_DOOR_CODE", "048291")])).door_code, "048291");
}

#[test]
fn yaml_numbers_and_words_stay_text_in_strings() {
    shop!({ branch: String, gzip: String });
    let shop: Shop = clean(with_text("a.yaml", "branch: 0750\ngzip: on\n"));
    assert_eq!((&*shop.branch, &*shop.gzip), ("0750", "on"));
}

#[test]
fn an_integer_is_never_wrapped_rounded_or_made_from_a_bool() {
    shop!({ quota: u64 });
    for text in ["-2", "80.6", "true"] {
        assert_eq!(
            only_problem(with_text::<Shop>("a.toml", &format!("\nquota = {text}"))),
            format!(
                "quota: expected an integer from 0 to {}, found {text}\n  at a.toml:2:9",
                u64::MAX
            )
        );
    }
}

#[test]
fn a_misspelt_bool_is_an_error() {
    shop!({ debug: bool });
    assert_eq!(
        only_problem(with_env::<Shop>(&[("SHOP_DEBUG", "flase")])),
        "debug: expected true or false, found \"flase\"\n  at environment variable SHOP_DEBUG"
    );
}

#[test]
fn a_flattened_number_is_read_from_a_variable() {
    #[derive(Debug, PartialEq, Settings)]
    struct Rate {
        burst: u32,
    }
    shop!({ #[settings(flatten)] rate: Rate });
    assert_eq!(clean(with_env::<Shop>(&[("SHOP_BURST", "25")])).rate.burst, 25);
}

#[test]
fn an_empty_variable_is_an_empty_list() {
    shop!({ regions: Vec<Db> });
    assert_eq!(clean(with_env::<Shop>(&[("SHOP_REGIONS", "")])).regions, []);
}

#[test]
fn one_underscore_can_be_the_delimiter() {
    #[derive(Debug, PartialEq, Settings)]
    struct Queue {
        retry_limit: u8,
    }
    shop!(#[settings(delimiter = "_")] { mail_queue: Queue });
    let shop: Shop = clean(with_env(&[("SHOP_MAIL_QUEUE_RETRY_LIMIT", "9")]));
    assert_eq!(shop.mail_queue.retry_limit, 9);
}

#[test]
fn one_underscore_for_two_gets_a_suggestion() {
    shop!({ db: Option<Db> });
    let (_, warnings) = warned(with_env::<Shop>(&[("SHOP_DB_HOST", "x")]));
    assert_eq!(warnings, ["SHOP_DB_HOST is not a setting; did you mean SHOP_DB__HOST?"]);
}

#[test]
fn another_tools_line_in_dotenv_is_left_alone() {
    shop!({ token: Option<String> });
    assert_eq!(clean(with_text::<Shop>(".env", "TOKEN=for-another-tool")).token, None);
}

#[test]
fn an_alias_in_a_higher_layer_beats_the_name_in_a_lower() {
    shop!({ #[settings(alias = "addr")] endpoint: String });
    let loader = with_env::<Shop>(&[("SHOP_ADDR", "e")]).text("a.toml", "endpoint = 'f'");
    assert_eq!(clean(loader).endpoint, "e");
}

#[test]
fn a_variable_finds_a_map_key_in_another_case() {
    shop!({ labels: BTreeMap<String, String> });
    let loader = with_env::<Shop>(&[("SHOP_LABELS__TEAMNAME", "blue")]);
    let shop = clean(loader.text("a.yaml", "labels: {teamName: red}"));
    assert_eq!(shop.labels, BTreeMap::from([("teamName".into(), "blue".into())]));
}

#[test]
fn one_key_of_a_section_keeps_the_rest_of_its_default() {
    #[derive(Debug, PartialEq, Settings)]
    struct Pool {
        name: String,
        size: u8,
    }
    shop!({ #[settings(default = Pool { name: "standby".into(), size: 4 })] replica: Pool });
    let shop: Shop = clean(with_env(&[("SHOP_REPLICA__SIZE", "8")]));
    assert_eq!(shop.replica, Pool { name: "standby".into(), size: 8 });
}

#[test]
fn a_variable_patches_one_element_of_a_list() {
    shop!({ nodes: Vec<Db> });
    let file = "nodes = [{ host = 'a', port = 1 }, { host = 'b', port = 2 }]";
    let shop: Shop = clean(with_env(&[("SHOP_NODES__1__PORT", "7")]).text("a.toml", file));
    assert_eq!(shop.nodes, [Db { host: "a".into(), port: 1 }, Db { host: "b".into(), port: 7 }]);
}

#[test]
fn a_variable_patches_a_variant_that_a_file_chose() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind")]
    enum Sink {
        File { path: String },
        Stdout,
    }
    shop!({ sink: Sink });
    let loader = with_env::<Shop>(&[("SHOP_SINK__PATH", "b")]);
    let shop = clean(loader.text("a.toml", "sink = { kind = 'file', path = 'a' }"));
    assert_eq!(shop.sink, Sink::File { path: "b".into() });
}

#[test]
fn a_service_link_in_a_port_is_named_as_the_cause() {
    shop!({ port: u16 });
    let problem = only_problem(with_env::<Shop>(&[("SHOP_PORT", "tcp://10.0.0.7:80")]));
    assert_has(problem, "Kubernetes service links");
}

#[test]
fn a_yaml_merge_key_fills_in_the_rest() {
    shop!({ primary: Db, backup: Db });
    let text = "primary: &p {host: one, port: 5000}\nbackup: {<<: *p, host: two}";
    assert_eq!(
        clean(with_text::<Shop>("a.yaml", text)).backup,
        Db { host: "two".into(), port: 5000 }
    );
}

#[test]
fn a_byte_order_mark_does_not_hide_the_first_variable() {
    shop!(#[settings(dotenv)] { workers: u8 });
    let dir = folder(&[(".env", "\u{FEFF}SHOP_WORKERS=6")]);
    assert_eq!(clean(with_env::<Shop>(&[]).dir(dir.path())).workers, 6);
}

#[test]
fn unquoted_dotenv_values_are_as_typed() {
    shop!({ a: String });
    for text in ["pa$$word", "it's", r"C:\dir\new", "a#b", "hello world"] {
        assert_eq!(clean(with_text::<Shop>(".env", &format!("SHOP_A={text}\n"))).a, text);
    }
}

#[test]
fn json_in_dotenv_keeps_its_quotes() {
    shop!({ hosts: Vec<String> });
    assert_eq!(clean(with_text::<Shop>(".env", r#"SHOP_HOSTS=["a","b"]"#)).hosts, ["a", "b"]);
}

#[test]
fn a_wrong_secret_is_not_shown_and_hides_no_other_problem() {
    shop!({ pin: Secret<u32>, name: String });
    let error = failure(with_env::<Shop>(&[("SHOP_PIN", "hunter2")]));
    assert_eq!(
        outline(&error),
        [("pin".into(), ProblemKind::Invalid), ("name".into(), ProblemKind::Missing)]
    );
    assert_lacks(error, "hunter2");
}

#[test]
fn a_toml_error_gives_the_line_and_not_its_text() {
    shop!({ password: Secret<String> });
    let problem = only_problem(with_text::<Shop>("a.toml", "\npassword = \"hunter2\n"));
    assert_has(&problem, "at a.toml:2:");
    assert_lacks(&problem, "hunter2");
}

#[test]
fn an_open_quote_in_dotenv_quotes_neither_line() {
    shop!({ a: String, password: Secret<String> });
    assert_eq!(
        only_problem(with_text::<Shop>(".env", "SHOP_A=\"open\nSHOP_PASSWORD=hunter2\n")),
        "invalid .env line: the quote that opens this value is not closed where the value ends\n  at .env:1:8"
    );
}
