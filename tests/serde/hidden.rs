//! Values inside a type that hides its fields, by `tag`, `untagged` or `flatten`.

use super::types::{Dependency, Jobs, Queue, Switch};
use super::*;

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct Config {
    queue: Option<Queue>,
    jobs: Option<Jobs>,
    switch: Option<Switch>,
    extra: Option<serde_json::Value>,
    dependency: Option<Dependency>,
}

const REDIS: &str =
    "[queue]\nkind = 'redis'\nworkers = 1\npassword = 'hunter2'\nhosts = []\npause = '1s'\n";

#[test]
fn a_variable_goes_to_the_first_variant_that_reads_it() {
    let named = |text: &str| Jobs::Named(text.into());
    for (text, jobs) in [("4", Jobs::Count(4)), ("007", named("007")), ("-1", named("-1"))] {
        for loader in both::<Config>("c.toml", "", &[("APP_JOBS", text), ("APP_SWITCH", "off")]) {
            let config = clean(loader);
            assert_eq!(
                (config.jobs.as_ref(), config.switch),
                (Some(&jobs), Some(Switch::Flag(false)))
            );
        }
    }
    for loader in both::<Config>("c.yaml", "jobs: '4'\nswitch: off", &[]) {
        let config = clean(loader);
        assert_eq!(
            (config.jobs, config.switch),
            (Some(named("4")), Some(Switch::Text("off".into())))
        );
    }
}

#[test]
fn each_value_is_decided_on_its_own() {
    for hosts in ["a,b", r#"["a", "b"]"#] {
        let pairs = [
            ("APP_QUEUE__KIND", "redis"),
            ("APP_QUEUE__WORKERS", "2"),
            ("APP_QUEUE__PASSWORD", "123456"),
            ("APP_QUEUE__KEEP_ALIVE", "yes"),
            ("APP_QUEUE__HOSTS", hosts),
            ("APP_QUEUE__PAUSE", "1m"),
            ("APP_EXTRA__ZIP", "90210"),
        ];
        for loader in both::<Config>("c.toml", "", &pairs) {
            let config = clean(loader);
            let (password, hosts, pause) =
                ("123456".into(), vec!["a".into(), "b".into()], Duration::from_secs(60));
            assert_eq!(
                config.queue,
                Some(Queue::Redis { workers: 2, password, keep_alive: true, hosts, pause })
            );
            assert_eq!(config.extra, Some(serde_json::json!({"zip": "90210"})));
        }
    }
}

#[test]
fn each_mistake_has_its_key_line_and_column() {
    let text = "[queue]\nkind = 'redis'\nworkers = 'many'\nhosts = ['a', []]\npause = '1s'\n";
    for loader in both::<Config>("c.toml", text, &[]) {
        let mut places = places(&failure(loader));
        places.sort();
        assert_eq!(
            places,
            [
                "queue.hosts[1] at c.toml:4:15",
                "queue.password at nowhere",
                "queue.workers at c.toml:3:11"
            ]
        );
    }
    for loader in both::<Config>("c.toml", "dependency = { git-url = 'u', depth = 'deep' }", &[]) {
        assert_has(places(&failure(loader))[0].clone(), "dependency at c.toml:1:14");
    }
}

#[test]
fn a_misspelt_key_gets_a_warning() {
    for loader in both::<Config>("c.toml", &format!("{REDIS}keep-alvie = true"), &[]) {
        let (_, report) = loader.clone().load_with_report().unwrap();
        let warning =
            "queue.keep-alvie is not a setting; did you mean queue.keep-alive?\n  at c.toml:7:1";
        assert_eq!(Vec::from_iter(report.warnings().iter().map(ToString::to_string)), [warning]);
        assert_lacks(report, "hunter2");
        assert_eq!(failure(loader.unknown(settings_core::Unknown::Deny)).problems().len(), 1);
    }
}

#[test]
fn an_empty_variable_leaves_the_files_value() {
    for loader in both::<Config>(
        "c.toml",
        REDIS,
        &[("APP_QUEUE__WORKERS", ""), ("APP_QUEUE__KEEP_ALIVE", "")],
    ) {
        assert!(matches!(
            clean(loader).queue,
            Some(Queue::Redis { workers: 1, keep_alive: false, .. })
        ));
    }
}

#[test]
fn a_flattened_roots_own_fields_are_settings_like_any_other() {
    #[derive(Debug, Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Root {
        max_size: u32,
        key: Secret<String>,
        #[serde(flatten)]
        cache: super::types::Cache,
    }
    let loader =
        Loader::<Root>::serde().text("c.toml", "maxSize = 1\nsize = 2\nkey = 'hunter2'\ndri = 'x'");
    let (root, report) =
        loader.env([("MAX_SIZE", "3"), ("OTHER", "4")]).load_with_report().unwrap();
    assert_eq!((root.max_size, root.cache.size, root.key.expose().as_str()), (3, 2, "hunter2"));
    assert_eq!(
        report.entry("maxSize").unwrap().to_string(),
        "maxSize = \"3\" (environment variable MAX_SIZE)"
    );
    assert_eq!(report.warnings()[0].message(), "dri is not a setting; did you mean dir?");
    assert_lacks(report, "hunter2");
}

#[test]
fn a_type_that_reads_through_a_tree_of_its_own_gets_each_value_typed_alone() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Login {
        pin: String,
        tries: u8,
    }
    #[derive(Debug, Deserialize)]
    #[serde(try_from = "serde_json::Value")]
    struct Wrapped(Login);
    impl TryFrom<serde_json::Value> for Wrapped {
        type Error = serde_json::Error;

        fn try_from(tree: serde_json::Value) -> Result<Self, Self::Error> {
            serde_json::from_value(tree).map(Self)
        }
    }
    let wrapped = clean(plain::<Wrapped>("c.toml", "", &[("APP_PIN", "1234"), ("APP_TRIES", "3")]));
    assert_eq!(wrapped.0, Login { pin: "1234".into(), tries: 3 });
}

#[test]
fn many_values_are_each_settled() {
    let lines = |value: &dyn Fn(u32) -> String| {
        (0..3000).map(|it| format!("k{it} = {}\n", value(it))).collect::<String>()
    };
    let all = clean(plain::<BTreeMap<String, Jobs>>("c.ini", &lines(&|it| it.to_string()), &[]));
    assert!(all.len() == 3000 && all.values().all(|it| matches!(it, Jobs::Count(_))));
    let error = failure(plain::<BTreeMap<String, u8>>("c.ini", &lines(&|_| "x".into()), &[]));
    assert_eq!(error.problems().len(), 3000);
    let text = format!("id = 1\n{}", lines(&|it| it.to_string()));
    assert_eq!(clean(plain::<super::types::Rest>("c.ini", &text, &[])).rest["k2999"], 2999);
}

#[test]
fn an_untagged_table_takes_many_numbers_beside_many_texts_of_digits() {
    #[derive(Debug, PartialEq, Deserialize, Settings)]
    #[settings(serde)]
    #[serde(untagged)]
    enum Server {
        Known { a: u8, b: u8, c: u8, x: String, y: String, z: String },
        Free(BTreeMap<String, String>),
    }
    for loader in both::<Server>("c.ini", "a=1\nb=1\nc=1\nx=1\ny=1\nz=1", &[]) {
        assert!(matches!(clean(loader), Server::Known { c: 1, .. }));
    }
}

#[test]
fn a_higher_layer_chooses_a_flattened_variant_and_beats_an_alias() {
    #[derive(Debug, PartialEq, Deserialize, Settings)]
    #[settings(serde)]
    enum Sink {
        File(String),
        Tcp(u16),
    }
    #[derive(Debug, Deserialize, Settings)]
    #[settings(serde)]
    struct Config {
        #[serde(flatten)]
        sink: Sink,
        #[serde(flatten)]
        db: super::types::Db,
    }
    let file = "File = 'a'\nserver = 'low'";
    let by_variables =
        both::<Config>("c.toml", file, &[("APP_TCP", "80"), ("APP_HOSTNAME", "high")]);
    let by_file = both::<Config>("c.toml", file, &[])
        .map(|it| it.text("d.toml", "Tcp = 80\nhostname = 'high'"));
    for config in by_variables.into_iter().chain(by_file).map(clean) {
        assert_eq!((config.sink, &*config.db.host), (Sink::Tcp(80), "high"));
    }
    for loader in both::<Config>("c.toml", "Tcp = 1\nserver = 'a'\nhostname = 'b'", &[]) {
        assert_eq!(failure(loader).problems()[0].kind(), ProblemKind::Duplicate);
    }
}

#[test]
fn a_wrong_value_that_turns_a_flattened_option_off_gets_a_warning() {
    let file = "id = 1\nmaxSize = 1\njobs = 1\n[limitSet]";
    for loader in both::<super::types::Flat>("c.toml", file, &[("APP_SIZE", "big")]) {
        let (flat, warnings) = warned(loader);
        assert_eq!(flat.cache, None);
        assert_has(&warnings[0], "the keys that go with it are not used");
    }
}

#[test]
fn stand_ins_end_in_a_type_that_holds_itself_and_survive_a_panic() {
    #[derive(Debug, Deserialize)]
    #[serde(tag = "op")]
    #[allow(dead_code)]
    enum Filter {
        And { left: Box<Filter>, right: Box<Filter> },
        Any,
    }
    fn trusting<'de, D: serde::Deserializer<'de>>(from: D) -> Result<std::net::IpAddr, D::Error> {
        String::deserialize(from).map(|it| it.parse().unwrap())
    }
    #[derive(Debug, Deserialize)]
    #[allow(dead_code)]
    struct Config {
        filter: Filter,
        #[serde(alias = "address", deserialize_with = "trusting")]
        ip: std::net::IpAddr,
        port: u16,
    }
    let error = failure(plain::<Config>("c.toml", "filter.op = 'And'", &[]));
    let paths = Vec::from_iter(outline(&error).into_iter().map(|it| it.0));
    assert_eq!(paths, ["filter.left", "filter.right", "ip", "port"]);
    assert_eq!(
        clean(plain::<Config>("c.toml", "filter.op = 'Any'\nip = '::1'\nport = 1", &[])).port,
        1
    );
}

#[test]
fn keys_that_only_a_failed_variant_has_read_get_a_warning() {
    #[derive(Debug, PartialEq, Deserialize)]
    #[serde(untagged)]
    enum Tls {
        Mutual { ca: String, cert: String, depth: u8 },
        Server { ca: String },
    }
    #[derive(Debug, Deserialize)]
    struct Config {
        tls: Tls,
    }
    let file = "tls = { ca = 'a', cert = 'c', depth = 1 }";
    let (config, warnings) = warned(plain::<Config>("c.toml", file, &[("APP_TLS__DEPTH", "300")]));
    assert_eq!(config.tls, Tls::Server { ca: "a".into() });
    assert_eq!(warnings.len(), 2, "{warnings:?}");
    assert_has(warnings.concat(), "tls.cert");
    clean(plain::<Config>("c.toml", "tls.ca = 'a'", &[]));
}
