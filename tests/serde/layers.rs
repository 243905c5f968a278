//! Layers over the fields that `tag`, `untagged` or `flatten` hide.

use super::*;

#[derive(Debug, Default, PartialEq, Deserialize, Settings)]
#[settings(serde)]
#[serde(default)]
struct Server {
    #[serde(alias = "listen_port")]
    port: u16,
    size: u32,
    limit: Option<u8>,
    password: String,
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct Flat {
    #[serde(flatten)]
    server: Server,
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct Optional {
    #[serde(flatten)]
    server: Option<Server>,
}

#[derive(Debug, PartialEq, Deserialize, Settings)]
#[settings(serde)]
#[serde(tag = "type")]
enum Tagged {
    Off,
    On(Server),
}

#[derive(Debug, PartialEq, Deserialize, Settings)]
#[settings(serde)]
#[serde(untagged)]
enum Untagged {
    On(Server),
    Other(BTreeMap<String, Option<String>>),
}

/// Checks that `over` makes `expected` of a file, however the fields are hidden.
macro_rules! assert_everywhere {
    ($file:expr, $pairs:expr, $over:ident => $layer:expr, $expected:expr) => {
        for $over in both::<Flat>("c.toml", $file, $pairs) {
            assert_eq!(clean($layer).server, $expected);
        }
        for $over in both::<Optional>("c.toml", $file, $pairs) {
            assert_eq!(clean($layer).server, Some($expected));
        }
        for $over in both::<Tagged>("c.toml", &format!("type = 'On'\n{}", $file), $pairs) {
            assert_eq!(clean($layer), Tagged::On($expected));
        }
        for $over in both::<Untagged>("c.toml", $file, $pairs) {
            assert_eq!(clean($layer), Untagged::On($expected));
        }
    };
}

fn port(port: u16) -> Server {
    Server { port, ..Server::default() }
}

#[test]
fn a_null_clears_only_an_option() {
    let nulls = r#"{"port": null, "limit": null}"#;
    assert_everywhere!("port = 1\nlimit = 2", &[], it => it.text("d.json", nulls), port(1));
    assert_everywhere!("port = 1", &[("APP_PORT", "")], it => it.text("d.json", nulls), port(1));
    assert_everywhere!("", &[], it => it.text("d.ini", "port = 1").text("e.json", nulls), port(1));
}

#[test]
fn a_reference_under_a_null_is_expanded() {
    #[derive(Settings)]
    #[settings(interpolate)]
    struct Config {
        base: u16,
        hidden: Hidden,
    }
    #[derive(Deserialize)]
    struct Hidden {
        #[serde(flatten)]
        server: Server,
    }
    let loader = derived::<Config>("c.toml", "base = 1\nhidden.port = '${this.base}'", &[]);
    let config = clean(loader.text("d.json", r#"{"hidden": {"port": null}}"#));
    assert_eq!((config.base, config.hidden.server), (1, port(1)));
}

#[test]
fn a_value_under_a_null_is_masked_in_a_types_own_message() {
    #[derive(Deserialize)]
    #[serde(try_from = "Flat")]
    struct Picky;
    impl TryFrom<Flat> for Picky {
        type Error = String;

        fn try_from(it: Flat) -> Result<Self, String> {
            Err(format!("{} is weak", it.server.password))
        }
    }
    let loader = plain::<Picky>("c.toml", "password = 'hunter2'", &[]);
    assert_lacks(failure(loader.text("d.json", r#"{"password": null}"#)), "hunter2");
}

#[test]
fn an_empty_variable_is_not_set() {
    let pairs = [("APP_PORT", ""), ("APP_SIZE", ""), ("APP_LIMIT", ""), ("APP_PASSWORD", "")];
    assert_everywhere!("port = 1\nlimit = 2\npassword = 'a'", &pairs, it => it, port(1));
    for loader in both::<Tagged>("c.toml", "type = 'On'\nport = 1", &[("APP_TYPE", "")]) {
        assert_eq!(clean(loader), Tagged::On(port(1)));
    }
}

#[test]
fn an_empty_variable_clears_an_option_of_a_type_that_reads_its_own_text() {
    /// Takes any bytes and some texts, as a UUID does.
    #[derive(Debug, PartialEq)]
    struct Id;
    impl serde::de::Visitor<'_> for Id {
        type Value = Self;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("an id")
        }

        fn visit_bytes<E>(self, _: &[u8]) -> Result<Self, E> {
            Ok(self)
        }

        fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<Self, E> {
            if text == "id" { Ok(self) } else { Err(E::unknown_variant(text, &["id"])) }
        }
    }
    impl<'de> Deserialize<'de> for Id {
        fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            from.deserialize_str(Self)
        }
    }
    #[derive(Debug, Deserialize)]
    struct Inner {
        id: Option<Id>,
    }
    #[derive(Debug, Deserialize)]
    struct Config {
        #[serde(flatten)]
        inner: Inner,
    }
    assert_eq!(clean(plain::<Config>("c.toml", "id = 'id'", &[("APP_ID", "")])).inner.id, None);
    assert_eq!(clean(plain::<Config>("c.toml", "", &[("APP_ID", "id")])).inner.id, Some(Id));
    let error = failure(plain::<Config>("c.toml", "", &[("APP_ID", "x")]));
    assert_eq!(outline(&error), [("id".to_owned(), ProblemKind::Invalid)]);
    assert_lacks(error, "not a setting");
}

#[test]
fn a_string_that_the_program_sets_is_read_by_the_fields_type() {
    assert_everywhere!("port = 1\nsize = 0", &[], it => it.set("port", "9"), port(9));
    let live = plain::<Flat>("c.toml", "", &[]).watch().unwrap();
    live.set("port", "9").unwrap();
    assert_eq!(live.get().server, port(9));
    let jobs = plain::<BTreeMap<String, super::types::Jobs>>("c.toml", "", &[]).set("a", "4");
    assert_eq!(clean(jobs)["a"], super::types::Jobs::Named("4".into()));
}

#[test]
fn the_highest_layer_wins_under_any_of_a_fields_names() {
    let file = "port = 1\n[profile.p]\nlisten_port = 2";
    for (pair, expected) in [(("OTHER", ""), 2), (("APP_PORT", "3"), 3), (("APP_PORT", ""), 2)] {
        for loader in both::<Flat>("c.toml", file, &[pair]) {
            assert_eq!(clean(loader.profile("p")).server, port(expected), "{pair:?}");
        }
    }
    for loader in both::<Flat>("c.toml", "port = 1", &[("APP_LISTEN_PORT", "")]) {
        assert_eq!(clean(loader).server, port(1));
    }
}

#[test]
fn a_secret_file_needs_no_prefix_to_reach_a_hidden_field() {
    #[derive(Debug, Deserialize)]
    struct Nested {
        db: Server,
    }
    #[derive(Debug, Deserialize)]
    struct Config {
        #[allow(dead_code)]
        address: std::net::SocketAddr,
        #[serde(flatten)]
        nested: Nested,
        #[serde(flatten)]
        tagged: Tagged,
        #[serde(flatten)]
        rest: BTreeMap<String, serde_json::Value>,
    }
    let dir = folder(&[("password", "a"), ("db.password", "b"), ("other_program", "c")]);
    let loader = plain::<Config>("c.toml", "address = '[::1]:1'\ntype = 'On'", &[]);
    let config = clean(loader.secrets_dir(dir.path()));
    assert_eq!(config.tagged, Tagged::On(Server { password: "a".into(), ..port(0) }));
    assert_eq!(config.nested.db.password, "b");
    assert!(!config.rest.contains_key("other_program"));
}

#[test]
fn numbered_variables_make_an_untagged_list() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(untagged)]
    enum OneOrMany<T> {
        One(T),
        Many(Vec<T>),
    }
    let pairs = [("APP_V__0", "1"), ("APP_V__1", "2")];
    let texts = clean(plain::<BTreeMap<String, OneOrMany<String>>>("c.toml", "", &pairs));
    assert_eq!(texts["v"], OneOrMany::Many(vec!["1".into(), "2".into()]));
    let numbers = clean(plain::<BTreeMap<String, OneOrMany<u8>>>("c.toml", "", &pairs));
    assert_eq!(numbers["v"], OneOrMany::Many(vec![1, 2]));
}

#[derive(Debug, Deserialize)]
#[serde(tag = "kind")]
enum Db {
    Pg {
        #[serde(default)]
        port: u16,
        #[serde(default)]
        options: BTreeMap<String, String>,
        #[serde(rename = "clientID")]
        client_id: Option<String>,
    },
}

#[test]
fn a_key_with_nothing_after_it_leaves_a_lower_table() {
    let loader = plain::<Db>("c.yaml", "kind: Pg\noptions: {a: b}", &[]).text("d.yaml", "options:");
    let Db::Pg { options, .. } = clean(loader);
    assert_eq!(options["a"], "b");
}

#[test]
fn a_variable_finds_a_field_that_ends_in_an_acronym() {
    let Db::Pg { client_id, .. } = clean(plain("c.yaml", "kind: Pg", &[("APP_CLIENT_ID", "c")]));
    assert_eq!(client_id.as_deref(), Some("c"));
}

#[test]
fn a_change_under_an_empty_variable_is_reported() {
    let dir = folder(&[("c.yaml", "kind: Pg\nport: 3")]);
    let loader = plain::<Db>("e.toml", "", &[("APP_PORT", "")]).file(dir.path().join("c.yaml"));
    let live = loader.watch().unwrap();
    let (sender, changes) = std::sync::mpsc::channel();
    live.on_change(move |_, new, _| {
        let Db::Pg { port, .. } = *new;
        _ = sender.send(port);
    });
    std::fs::rename(write(dir.path(), "next", "kind: Pg\nport: 4"), dir.path().join("c.yaml"))
        .unwrap();
    live.reload().unwrap();
    assert_eq!(changes.recv_timeout(std::time::Duration::from_secs(30)), Ok(4));
}

#[test]
fn the_quotes_around_a_variable_come_off_a_hidden_table() {
    let Db::Pg { options, .. } =
        clean(plain("c.yaml", "kind: Pg", &[("APP_OPTIONS", "'a=1,b=2'")]));
    assert_eq!((&*options["a"], &*options["b"]), ("1", "2"));
}
