//! Layers that name one setting or one key in different ways.

use std::fmt::Debug;
use std::path::PathBuf;

use serde_json::json;

use super::*;

type Map<T = String> = BTreeMap<String, T>;

/// Loads these layers, and gives the value or the error as text, with any warnings after it.
///
/// A layer is `FORMAT:TEXT`, `secret:NAME=TEXT`, `set:PATH=JSON`, `profile:NAME` or `var:NAME=TEXT`.
pub(crate) fn outcome<T: Debug>(mut loader: Loader<T>, layers: &[&str]) -> String {
    let (dir, mut variables) = (folder(&[]), Vec::new());
    for (number, layer) in layers.iter().enumerate() {
        let (kind, text) = layer.split_once(':').unwrap();
        let (name, value) = text.split_once('=').unwrap_or_default();
        match kind {
            "secret" => _ = write(dir.path(), name, value),
            "var" => variables.push((format!("A_{name}"), value.to_owned())),
            "set" => loader = loader.set(name, value.parse::<serde_json::Value>().unwrap()),
            "profile" => loader = loader.profile(text),
            _ => loader = loader.text(format!("{number}.{kind}"), text),
        }
    }
    match loader.prefix("A").secrets_dir(dir.path()).env(variables).load_with_report() {
        Ok((value, report)) => {
            let warnings = report.warnings().iter().map(|it| format!(" warning: {it}"));
            format!("{value:?}{}", String::from_iter(warnings))
        }
        Err(error) => format!("error: {error}"),
    }
}

/// Checks that each stack of layers loads with no warning, as a value that has this text in it.
#[track_caller]
pub(crate) fn assert_all<T: Debug>(
    loader: fn() -> Loader<T>,
    base: &[&str],
    cases: &[(&[&str], &str)],
) {
    let wrong = Vec::from_iter(cases.iter().filter_map(|(layers, part)| {
        let found = outcome(loader(), &[base, layers].concat());
        let is_noisy = ["warning: ", "error: "].iter().any(|it| found.contains(it));
        (!found.contains(part) || is_noisy).then(|| format!("{layers:?}\n  {part}\n  {found}"))
    }));
    assert!(wrong.is_empty(), "{}:\n{}", std::any::type_name::<T>(), wrong.join("\n"));
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct Limits {
    min: u8,
    max: u8,
}

#[derive(Debug, Default, Deserialize, Settings)]
#[settings(serde)]
#[serde(default, rename_all = "camelCase")]
struct Inner {
    #[serde(alias = "servers", alias = "nodes")]
    hosts: Vec<String>,
    #[serde(alias = "tags")]
    labels: Map,
    #[serde(alias = "bounds")]
    limits: Option<Limits>,
    #[serde(alias = "listen")]
    ports: Vec<u16>,
    max_conns: u8,
    api_key: String,
    extra_hosts: Vec<String>,
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct Flat {
    #[serde(flatten)]
    inner: Inner,
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct Optional {
    #[serde(flatten)]
    inner: Option<Inner>,
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
#[serde(tag = "kind")]
enum Tagged {
    Off,
    On(Inner),
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
#[serde(untagged)]
enum Untagged {
    Off(bool),
    On(Inner),
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct WithRest {
    #[serde(flatten)]
    inner: Inner,
    #[serde(flatten)]
    rest: Map<serde_json::Value>,
}

#[track_caller]
fn assert_hidden(cases: &[(&[&str], &str)]) {
    assert_all(Loader::<Flat>::serde, &[], cases);
    assert_all(Loader::<Tagged>::serde, &["toml:kind = 'On'"], cases);
    assert_all(Loader::<WithRest>::serde, &[], cases);
}

const ALIASES: &[(&[&str], &str)] = &[
    (&["toml:servers = ['a', 'b']", "var:HOSTS__0=z"], r#"hosts: ["z", "b"]"#),
    (&["toml:servers = ['a', 'b']", "var:HOSTS__1=z"], r#"hosts: ["a", "z"]"#),
    (&["toml:hosts = ['a']", "var:SERVERS__1=z"], r#"hosts: ["a", "z"]"#),
    (&["toml:servers = ['a', 'b']", "var:HOSTS__0="], r#"hosts: ["", "b"]"#),
    (&["toml:servers = ['a', 'b']", "var:HOSTS=z"], r#"hosts: ["z"]"#),
    (&["toml:servers = ['a', 'b']", "toml:hosts = ['z']"], r#"hosts: ["z"]"#),
    (&["toml:servers = ['a', 'b']", r#"set:hosts[0]="z""#], r#"hosts: ["z", "b"]"#),
    (&["toml:servers = ['a', 'b']", r#"set:hosts[1]="z""#], r#"hosts: ["a", "z"]"#),
    (&["toml:nodes = ['a', 'b']", "toml:servers = ['c', 'd']", "var:HOSTS__0=z"], r#"["z", "d"]"#),
    (&["ini:listen = 1,2", "var:PORTS__0=9"], "ports: [9, 2]"),
    (&["ini:listen = 1,2\nmaxConns = 1", "var:PORTS__0=9"], "ports: [9, 2], max_conns: 1"),
    (&["toml:listen = [1]\ntags.x = '1'", "var:PORTS__1=9", "var:LABELS__Y=2"], "ports: [1, 9]"),
    (
        &["ini:listen = 1,2\ntags = x=1\nmaxConns = 1", "var:LABELS__Y=2", "var:PORTS__0=9"],
        "[9, 2]",
    ),
    (&["ini:listen = 1,2", "set:ports[0]=9"], "ports: [9, 2]"),
    (&["toml:tags = {x = '1'}", "var:LABELS__Y=2"], r#"{"x": "1", "y": "2"}"#),
    (&["toml:tags = {X-a = '1'}", "var:LABELS__X_A=2"], r#"{"X-a": "2"}"#),
    (&["toml:tags = {x = '1'}", "var:LABELS=y=2"], r#"{"x": "1", "y": "2"}"#),
    (&["toml:tags = {x = '1'}", r#"var:LABELS={"y": "2"}"#], r#"{"x": "1", "y": "2"}"#),
    (&["ini:tags = x=1", "var:LABELS__Y=2"], r#"{"x": "1", "y": "2"}"#),
    (&["toml:tags = {x = '1'}", "toml:labels = {y = '2'}"], r#"{"x": "1", "y": "2"}"#),
    (&["toml:tags.x = '1'\n[profile.p]\nlabels.y = '2'", "profile:p"], r#"{"x": "1", "y": "2"}"#),
    (&["toml:labels.x = '1'", "toml:tags.y = '2'", "var:LABELS__Z=3"], r#""1", "y": "2", "z""#),
    (&["toml:tags = {x = '1'}", r#"json:{"labels": null}"#], r#"{"x": "1"}"#),
    (&["toml:bounds = {min = 1, max = 9}", "var:LIMITS__MIN=2"], "min: 2, max: 9"),
    (&["toml:bounds = {min = 1, max = 9}", "var:LIMITS__MIN="], "min: 1, max: 9"),
    (&["toml:bounds = {min = 1, max = 9}", "var:LIMITS="], "limits: None"),
];

#[test]
fn a_hidden_value_merges_under_any_of_its_names() {
    assert_all(Flat::loader, &[], ALIASES);
    assert_hidden(ALIASES);
    assert_hidden(&[
        (&["toml:bounds = {max = 9}", "var:LIMITS__MIN=2"], "min: 2, max: 9"),
        (&["toml:bounds = {min = 'x', max = 9}", "var:LIMITS__MIN=2"], "min: 2, max: 9"),
        (&["toml:listen = '1,2'", "var:PORTS__0=9"], "ports: [9, 2]"),
        (&["toml:listen = true", "var:PORTS=9"], "ports: [9]"),
    ]);
}

#[test]
fn it_does_so_in_a_flattened_option() {
    assert_all(Loader::<Optional>::serde, &[], ALIASES);
}

#[test]
fn it_does_so_in_an_untagged_enum() {
    assert_all(Loader::<Untagged>::serde, &[], ALIASES);
}

#[test]
fn a_live_change_merges_with_an_alias() {
    let live = plain::<Flat>("c.toml", "bounds = {min = 1, max = 9}", &[]).watch().unwrap();
    live.set("limits.min", json!(2)).unwrap();
    assert_has(format!("{:?}", live.get()), "min: 2, max: 9");
}

#[test]
fn names_that_cannot_be_merged_are_reported() {
    let found = |layers| outcome(Loader::<Flat>::serde(), layers);
    assert_has(found(&["toml:servers = ['a']\nhosts = ['b']"]), "is set twice");
    assert_has(found(&["toml:servers = ['a']", "var:HOSTS__2=z"]), "but item 1 is not");
    assert_has(found(&["toml:ports = [1]", r#"set:hosts[1]="z""#]), "but item 0 is not");
    assert_has(found(&["toml:bounds = {max = 'x'}", "var:LIMITS__MIN=2"]), "error: ");
    assert_has(found(&["toml:labels.x = '1'", "toml:tags.x = '2'", "var:LABELS__Y=3"]), "by turns");
}

#[test]
fn a_part_of_a_value_is_reported_where_errors_are_dropped() {
    let layers = ["toml:bounds = {max = 9}", "var:LIMITS__MIN=2"];
    assert_has(outcome(Loader::<Optional>::serde(), &layers), "warning: ");
    assert_has(outcome(Loader::<Untagged>::serde(), &layers), "error: ");
}

#[test]
fn aliases_merge_at_any_depth_and_beside_required_fields() {
    #[derive(Debug, Deserialize)]
    #[allow(dead_code)]
    struct Pool {
        #[serde(alias = "backend")]
        server: Inner,
        #[serde(alias = "secrets")]
        keys: Option<Secret<Map>>,
    }
    #[derive(Debug, Deserialize)]
    #[allow(dead_code)]
    struct Config {
        #[serde(flatten)]
        limits: Limits,
        #[serde(flatten)]
        pool: Pool,
    }
    let base = ["toml:backend = {servers = ['a', 'b'], maxConns = 1}", "var:MIN=1", "var:MAX=2"];
    let cases: &[(&[&str], &str)] = &[
        (&["var:SERVER__HOSTS__0=z"], r#"["z", "b"]"#),
        (&["var:BACKEND__NODES__2=z"], r#"["a", "b", "z"]"#),
        (&["var:SERVER__MAX_CONNS=7"], "max_conns: 7"),
        (&["var:SERVER__MAX_CONNS="], "max_conns: 1"),
        (&["toml:server.hosts = ['c']"], r#"hosts: ["c"]"#),
        (&[r#"set:server.servers[0]="z""#], r#"["z", "b"]"#),
    ];
    assert_all(Loader::<Config>::serde, &base, cases);

    let file = "min = 1\nmax = 2\nserver = {}\nsecrets = {hunter2 = 'hunter3'}";
    let loader = plain::<Config>("c.toml", file, &[("APP_KEYS__HUNTER4", "hunter5")]);
    let (config, report) = loader.load_with_report().unwrap();
    assert_eq!(config.pool.keys.unwrap().expose().len(), 2);
    assert_lacks(report, "hunter");
}

#[test]
fn a_variable_leaves_a_field_whose_name_differs_only_in_spelling() {
    #[derive(Debug, Deserialize)]
    #[allow(dead_code)]
    struct Snake {
        max_conns: u8,
    }
    #[derive(Debug, Deserialize)]
    #[allow(dead_code)]
    struct Config {
        #[serde(flatten)]
        camel: Inner,
        #[serde(flatten)]
        snake: Snake,
    }
    let layers = ["toml:max_conns = 1\nmaxConns = 3", "var:MAX_CONNS=2"];
    let cases: &[(&[&str], &str)] = &[(&[], "max_conns: 3"), (&[], "Snake { max_conns: 2 }")];
    assert_all(Loader::<Config>::serde, &layers, cases);
}

#[test]
fn a_variable_finds_its_field_whatever_a_file_calls_it() {
    let cases: &[(&[&str], &str)] = &[
        (&["toml:max_conns = 1", "var:MAX_CONNS=2"], "max_conns: 2"),
        (&["toml:max-conns = 1", "var:MAX_CONNS=2"], "max_conns: 2"),
        (&["toml:max_conns = 1", "toml:maxConns = 3", "var:MAX_CONNS=2"], "max_conns: 2"),
        (&["toml:maxConns = 3", "toml:max_conns = 1", "var:MAX_CONNS=2"], "max_conns: 2"),
        (&["toml:apiKey = 'old'", "secret:api-key=new"], r#"api_key: "new""#),
        (&["toml:apiKey = 'old'", "secret:api_key=new"], r#"api_key: "new""#),
        (&["toml:api-key = 'old'", "secret:api-key=new"], r#"api_key: "new""#),
        (&["secret:api-key=old", "var:API_KEY=new"], r#"api_key: "new""#),
        (&["secret:api-key=old", r#"set:apiKey="new""#], r#"api_key: "new""#),
        (&["toml:extraHosts = ['a', 'b']", "secret:extra-hosts/1=z"], r#"["a", "z"]"#),
    ];
    assert_hidden(cases);
    assert_all(Loader::<Optional>::serde, &[], cases);
    assert_all(Loader::<Untagged>::serde, &[], cases);
}

#[test]
fn one_item_changes_in_a_hidden_list_that_is_text() {
    assert_hidden(&[
        (&["var:PORTS=1,2", "set:ports[0]=9"], "ports: [9, 2]"),
        (&["var:PORTS=1,2", "set:ports[1]=9"], "ports: [1, 9]"),
        (&["var:PORTS=1", "set:ports[1]=9"], "ports: [1, 9]"),
        (&["var:PORTS='1,2'", "set:ports[0]=9"], "ports: [9, 2]"),
        (&["var:PORTS=1,2", "var:PORTS__1=5", "set:ports[0]=9"], "ports: [9, 5]"),
        (&["var:EXTRA_HOSTS=a,b", r#"set:extraHosts[0]="z""#], r#"["z", "b"]"#),
        (&["ini:ports = 1,2", "set:ports[0]=9"], "ports: [9, 2]"),
        (&["toml:ports = '1,2'", "set:ports[0]=9"], "ports: [9, 2]"),
        (&["toml:ports = '1,2'", "var:PORTS__0=9"], "ports: [9, 2]"),
        (&["toml:ports = [1, 2]", r#"json:{"ports": null}"#, "set:ports[0]=9"], "ports: [9, 2]"),
        (&[r#"toml:limits = '{"min": 1, "max": 9}'"#, "var:LIMITS__MIN=2"], "min: 2, max: 9"),
        (&["toml:labels = 'a=1'", "var:LABELS__B=9"], r#"{"a": "1", "b": "9"}"#),
        (&["toml:labels.a = '1'", r#"set:labels="b=9""#], r#"{"a": "1", "b": "9"}"#),
    ]);
}

#[allow(dead_code)]
mod secret_files {
    use super::*;

    #[derive(Debug, Deserialize)]
    struct Root<T> {
        #[serde(flatten)]
        inner: T,
    }

    #[derive(Debug, Deserialize)]
    #[serde(tag = "kind")]
    enum Outer<T> {
        Aa { x: u8 },
        Bb(T),
    }

    #[derive(Debug, Deserialize)]
    #[serde(tag = "mode")]
    enum Mode {
        Cc { y: u8 },
        Dd(Token),
    }

    #[derive(Debug, Deserialize)]
    struct Token {
        token: Option<String>,
    }

    #[derive(Debug, Deserialize)]
    struct Behind<T> {
        port: u16,
        #[serde(flatten)]
        inner: T,
    }

    fn assert_reached<T: Debug + DeserializeOwned + 'static>(file: &str) {
        let layers = [file, "secret:token=t", "secret:other_program=x"];
        assert_all(Loader::<Root<T>>::serde, &[], &[(&layers, r#"token: Some("t")"#)]);
    }

    #[test]
    fn one_with_no_prefix_reaches_a_field_under_options_and_tags() {
        assert_reached::<Option<Outer<Token>>>("toml:kind = 'Bb'");
        assert_reached::<Outer<Mode>>("toml:kind = 'Bb'\nmode = 'Dd'");
        assert_reached::<Option<Outer<Mode>>>("toml:kind = 'Bb'\nmode = 'Dd'");
        assert_reached::<Outer<Root<Option<Mode>>>>("toml:kind = 'Bb'\nmode = 'Dd'");
        assert_reached::<Option<Behind<Token>>>("toml:port = 1");
        assert_reached::<Option<Behind<Mode>>>("toml:port = 1\nmode = 'Dd'");
        assert_reached::<Option<Outer<Behind<Token>>>>("toml:kind = 'Bb'\nport = 1");
    }

    #[derive(Debug, Deserialize)]
    struct Db {
        host: String,
        token: Option<String>,
    }

    /// Reads the keys that start with a letter and `_`, as serde_with's `with_prefix!` does.
    fn prefixed<'de, const P: char, D: serde::Deserializer<'de>>(from: D) -> Result<Db, D::Error> {
        struct Keys(String);
        impl<'de> serde::de::Visitor<'de> for Keys {
            type Value = Db;

            fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str("a map")
            }

            fn visit_map<A: serde::de::MapAccess<'de>>(self, mut map: A) -> Result<Db, A::Error> {
                let (mut host, mut token) = (None, None);
                while let Some(key) = map.next_key::<String>()? {
                    match key.strip_prefix(&self.0) {
                        Some("host") => host = Some(map.next_value()?),
                        Some("token") => token = map.next_value()?,
                        _ => _ = map.next_value::<serde::de::IgnoredAny>()?,
                    }
                }
                Ok(Db { host: host.ok_or_else(|| serde::de::Error::missing_field("host"))?, token })
            }
        }
        from.deserialize_map(Keys(format!("{P}_")))
    }

    #[derive(Debug, Deserialize)]
    struct Two {
        #[serde(flatten, deserialize_with = "prefixed::<'p', _>")]
        p: Db,
        #[serde(flatten, deserialize_with = "prefixed::<'q', _>")]
        q: Db,
    }

    #[derive(Debug, Deserialize)]
    struct TwoAndRest {
        #[serde(flatten)]
        two: Two,
        #[serde(flatten)]
        rest: Map,
    }

    #[test]
    fn one_reaches_a_struct_behind_another_with_a_prefix() {
        let layers = ["toml:p_host = 'a'\nq_host = 'b'", "secret:q_token=t", "secret:not_ours=x"];
        let right = r#"host: "b", token: Some("t")"#;
        assert_all(Loader::<Two>::serde, &[], &[(&layers, right)]);
        assert_all(Loader::<TwoAndRest>::serde, &[], &[(&layers, right)]);
        assert_lacks(outcome(Loader::<TwoAndRest>::serde(), &layers), "not_ours");

        let dir = folder(&[]);
        write(dir.path(), "not_ours", [0xC3, 0x28, 0xFF]);
        let loader = plain::<Two>("c.toml", "p_host = 'a'\nq_host = 'b'", &[]);
        assert_has(&warned(loader.secrets_dir(dir.path())).1[0], "cannot be read");
    }
}

#[derive(Debug, Settings)]
#[allow(dead_code)]
struct Maps {
    #[settings(default)]
    users: Map,
    #[settings(default)]
    pools: Map<Limits>,
    #[settings(default)]
    paths: BTreeMap<PathBuf, u8>,
}

#[test]
fn a_variable_finds_a_key_that_a_folder_or_dots_have_spelt() {
    let pool = "properties:pools.com.example.min=1\npools.com.example.max=2";
    let cases: &[(&[&str], &str)] = &[
        (&["secret:users/a-b=x", "var:USERS__A_B=y"], r#"{"a-b": "y"}"#),
        (&["secret:users/A.b=x", "var:USERS__A_B=y"], r#"{"A.b": "y"}"#),
        (&["toml:users.A-B = 'w'", "secret:users/a-b=x", "var:USERS__A_B=y"], r#"{"A-B": "y"}"#),
        (&["secret:users/a-b=x", "secret:users/a_b=w", "var:USERS__A_B=y"], r#"x", "a_b": "y"}"#),
        (
            &["secret:pools/a-b/min=1", "var:POOLS__A_B__MAX=2"],
            r#"{"a-b": Limits { min: 1, max: 2"#,
        ),
        (&["properties:users.com.ex=x", "var:USERS__COM_EX=y"], r#"{"com.ex": "y"}"#),
        (&["properties:users.a.b-c.D=x", "var:USERS__A_B_C_D=y"], r#"{"a.b-c.D": "y"}"#),
        (&["properties:users.com.ex=x", "var:USERS__COM=y"], r#"{"com": "y", "com.ex": "x"}"#),
        (&[pool, "var:POOLS__COM_EXAMPLE__MAX=9"], r#"{"com.example": Limits { min: 1, max: 9 }}"#),
    ];
    assert_all(Maps::loader, &[], cases);
}

#[test]
#[cfg(target_os = "linux")]
fn secret_files_that_differ_in_case_are_two_entries() {
    let cases: &[(&[&str], &str)] = &[
        (&["secret:users/Bob=1", "secret:users/bob=2"], r#"{"Bob": "1", "bob": "2"}"#),
        (&["secret:users/BOB=1", "secret:users/bob=2"], r#"{"BOB": "1", "bob": "2"}"#),
        (&["secret:users/Bob=1", "secret:users/bob=2", "var:USERS__BOB=3"], r#""1", "bob": "3"}"#),
        (&["secret:users/BOB=1", "secret:users/bob=2", "var:USERS__BOB=3"], r#""3", "bob": "2"}"#),
        (&["toml:users.Bob = '0'", "secret:users/bob=2"], r#"{"Bob": "2"}"#),
        (
            &["toml:users.Bob = '0'", "secret:users/Bob=1", "secret:users/bob=2"],
            r#""1", "bob": "2""#,
        ),
    ];
    assert_all(Maps::loader, &[], cases);
}

#[test]
fn equal_paths_are_one_key() {
    let cases: &[(&[&str], &str)] = &[
        (&["toml:paths.'/a/' = 1", "toml:paths.'/a' = 2"], r#"{"/a/": 2}"#),
        (&["toml:paths.'/a/b' = 1", "toml:paths.'/a//./b' = 2"], r#"{"/a/b": 2}"#),
        (&["toml:paths.'a' = 1", "toml:paths.'./a' = 2"], r#"{"./a": 2, "a": 1}"#),
    ];
    assert_all(Maps::loader, &[], cases);
    assert_has(outcome(Maps::loader(), &["toml:paths = {'/a' = 1, '/a/' = 2}"]), "the same key");
}
