//! Sections that are absent, empty or misspelt, and the values that serde's crates write.

use super::*;

#[derive(Debug, Default, PartialEq, Deserialize, Settings)]
#[settings(serde)]
struct Tls {
    #[serde(default)]
    verify: bool,
    #[serde(default)]
    depth: u8,
}

#[derive(Debug, Default, PartialEq, Deserialize, Settings)]
#[settings(serde)]
struct Cert {
    cert: String,
}

fn strict() -> Tls {
    Tls { verify: true, depth: 9 }
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct Server {
    #[serde(default = "strict")]
    tls: Tls,
    #[serde(default)]
    fallback: Cert,
    auth: Option<Tls>,
    client: Option<Cert>,
}

/// A serde type as a field of one that is not `serde`.
#[derive(Debug, Settings)]
struct Holder<T: DeserializeOwned> {
    #[settings(flatten)]
    inner: T,
}

/// Wraps a type so that the derive sees only its `Deserialize`.
#[derive(Debug, Deserialize)]
#[serde(transparent)]
struct Only<T>(T);

fn servers(text: &str, pairs: &[(&str, &str)]) -> Vec<Result<Server, Error>> {
    let inside = derived::<Holder<Only<Server>>>("c.toml", text, pairs).load().map(|it| it.inner.0);
    both("c.toml", text, pairs).iter().map(Loader::load).chain([inside]).collect()
}

#[test]
fn an_absent_section_has_its_fields_default() {
    for server in servers("", &[("APP_TLS__DEPTH", "")]) {
        let server = server.unwrap();
        assert_eq!((server.tls, server.fallback, server.auth), (strict(), Cert::default(), None));
    }
}

#[test]
fn a_written_section_has_its_own_defaults() {
    for server in servers("[auth]", &[("APP_TLS__DEPTH", "1")]) {
        let server = server.unwrap();
        assert_eq!(
            (server.tls, server.auth),
            (Tls { verify: false, depth: 1 }, Some(Tls::default()))
        );
    }
}

#[test]
fn a_written_option_needs_its_fields() {
    for server in ["[client]", "[client]\ncret = 'a.pem'"].iter().flat_map(|it| servers(it, &[])) {
        assert_eq!(outline(&server.unwrap_err()), [("client.cert".into(), ProblemKind::Missing)]);
    }
}

#[test]
fn a_section_without_a_default_must_be_there_only_for_serde() {
    #[derive(Debug, Deserialize, Settings)]
    #[settings(serde)]
    struct Outer {
        tls: Tls,
    }
    for loader in both::<Outer>("c.toml", "", &[]) {
        assert_eq!(outline(&failure(loader)), [("tls".into(), ProblemKind::Missing)]);
    }
    assert_eq!(
        clean(derived::<Holder<Only<Outer>>>("c.toml", "", &[])).inner.0.tls,
        Tls::default()
    );
}

#[test]
fn a_misspelt_key_turns_an_optional_section_on() {
    #[derive(Debug, Settings)]
    struct Files {
        #[allow(dead_code)]
        cert: String,
    }
    #[derive(Debug, Settings)]
    struct Config {
        tls: Option<Files>,
    }
    let error = failure(with_text::<Config>("c.toml", "[tls]\ncret = 'a.pem'"));
    assert_eq!(outline(&error), [("tls.cert".into(), ProblemKind::Missing)]);
    let (config, warnings) = warned(with_text::<Config>("c.toml", "[tls]"));
    assert!(config.tls.is_none());
    assert_eq!(warnings, ["is empty, so it stays off; set a key in it, or remove it"]);
}

#[test]
fn denied_keys_are_errors_in_their_own_table_only() {
    #[derive(Debug, Deserialize, Settings)]
    #[settings(serde)]
    #[serde(deny_unknown_fields)]
    struct Closed {
        #[serde(default)]
        verify: bool,
        tls: Option<Tls>,
    }
    for loader in both::<Closed>("c.toml", "verfy = true", &[]) {
        assert_has(only_problem(loader), "verfy is not a setting; did you mean verify?");
    }
    for loader in both::<Closed>("c.toml", "tls.dept = 1", &[]) {
        let (closed, warnings) = warned(loader);
        assert_eq!((closed.verify, closed.tls, warnings.len()), (false, Some(Tls::default()), 1));
    }
}

#[test]
fn every_missing_field_is_reported() {
    #[derive(Debug, Deserialize)]
    #[allow(dead_code)]
    struct Config {
        listen: std::net::SocketAddr,
        url: url::Url,
        #[serde(with = "humantime_serde")]
        timeout: Duration,
        level: super::types::Level,
        queue: super::types::Queue,
        files: Cert,
        key: Secret<String>,
        port: u16,
    }
    let error = failure(plain::<Config>("c.toml", "port = 'x'", &[]));
    let mut paths: Vec<String> = outline(&error).into_iter().map(|it| it.0).collect();
    paths.sort();
    assert_eq!(paths, ["files.cert", "key", "level", "listen", "port", "queue", "timeout", "url"]);
    assert_has(error, "set APP_FILES__CERT");
}

#[test]
fn an_alias_and_its_name_are_one_setting() {
    for loader in
        both::<super::types::Db>("c.toml", "server = 'file'", &[("APP_HOSTNAME", "variable")])
    {
        let (db, report) = loader.load_with_report().unwrap();
        assert_eq!(db.host, "variable");
        assert_eq!(report.history("hostname")[0].to_string(), "hostname = \"file\" (c.toml:1:10)");
        assert!(report.origin("tls.verify").unwrap().is_default());
    }
}

#[test]
fn a_duration_may_be_a_table_and_a_variant_a_yaml_tag() {
    #[derive(Debug, Deserialize, Settings)]
    struct Config {
        pause: Duration,
        shape: super::types::Shape,
        word: Option<String>,
    }
    for loader in both::<Config>("c.yaml", "pause: {secs: 1, nanos: 5}\nshape: !Circle 2", &[]) {
        let config = clean(loader);
        assert_eq!((config.pause, config.word), (Duration::new(1, 5), None));
        assert_eq!(config.shape, super::types::Shape::Circle(2));
    }
    for loader in both::<Config>("c.yaml", "pause: 1\nshape: dot\nword: !hunter2 x", &[]) {
        let error = failure(loader);
        assert_has(&error, "put a value that starts with `!` in quotes");
        assert_lacks(error, "hunter2");
    }
}

#[test]
fn a_yaml_key_with_nothing_after_it_is_empty() {
    for loader in both::<super::types::Db>("c.yaml", "hostname:\nreplicas:\ntls:\n", &[]) {
        let db = clean(loader);
        assert_eq!((&*db.host, db.replicas.len(), db.tls.verify), ("", 0, false));
    }
}

#[test]
fn a_visitor_that_asks_for_text_gets_a_boolean_from_toml() {
    #[derive(Debug, PartialEq)]
    struct Banner(Option<String>);
    impl<'de> Deserialize<'de> for Banner {
        fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
            from.deserialize_str(Self(None))
        }
    }
    impl serde::de::Visitor<'_> for Banner {
        type Value = Self;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("text, or false")
        }

        fn visit_bool<E>(self, _: bool) -> Result<Self, E> {
            Ok(self)
        }

        fn visit_str<E>(self, text: &str) -> Result<Self, E> {
            Ok(Self(Some(text.into())))
        }
    }
    let all = clean(plain::<BTreeMap<String, Banner>>("c.toml", "a = false\nb = 1.10", &[]));
    assert_eq!((&all["a"], &all["b"]), (&Banner(None), &Banner(Some("1.10".into()))));
}

#[test]
fn a_wrong_date_is_no_secret() {
    let loader = plain::<BTreeMap<String, time::OffsetDateTime>>("c.toml", "since = 'Monday'", &[]);
    assert_has(only_problem(loader), "found \"Monday\"");
}
