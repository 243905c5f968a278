//! A variable counts only for the variant that was chosen.

use settings_core::{Secret, Settings};

use crate::common::*;

#[derive(Debug, PartialEq, Settings)]
#[settings(tag = "kind")]
enum Broker {
    Kafka {
        #[settings(env = "KAFKA_SERVER")]
        server: String,
    },
    Nats {
        #[settings(env = "NATS_SERVER")]
        server: String,
    },
}

#[derive(Debug, Settings)]
struct Messaging {
    broker: Broker,
}

#[test]
fn a_field_that_two_variants_have_reads_the_chosen_ones_variable() {
    let load = |file| {
        let pairs = [("KAFKA_SERVER", "k"), ("NATS_SERVER", "n")];
        with_env::<Messaging>(&pairs).text("a.toml", file).load().unwrap().broker
    };
    assert_eq!(load("broker.kind = 'kafka'"), Broker::Kafka { server: "k".into() });
    assert_eq!(load("broker.kind = 'nats'"), Broker::Nats { server: "n".into() });
}

#[test]
fn a_missing_field_names_the_chosen_variants_variable() {
    let problem = only_problem(with_env::<Messaging>(&[("BROKER__KIND", "nats")]));
    assert_has(&problem, "NATS_SERVER");
    assert_lacks(&problem, "KAFKA_SERVER");
}

#[test]
fn another_variants_secret_is_neither_used_nor_shown() {
    #[derive(Debug, Settings)]
    #[settings(tag = "kind")]
    enum Mailer {
        Hosted {
            #[settings(env = "HOSTED_LOGIN")]
            login: Secret<String>,
        },
        Relay {
            login: String,
        },
    }
    #[derive(Debug, Settings)]
    struct Config {
        mailer: Mailer,
    }
    let loader = with_env::<Config>(&[("HOSTED_LOGIN", "hunter2")])
        .text("a.toml", "mailer = { kind = 'relay', login = 'postmaster' }");
    let (config, report) = loader.load_with_report().unwrap();
    assert_lacks(report, "hunter2");
    assert!(matches!(config.mailer, Mailer::Relay { login } if login == "postmaster"));
}

#[test]
fn a_variable_named_by_env_does_not_choose_its_variant() {
    #[derive(Debug, PartialEq, Settings)]
    enum Route {
        Direct {
            interface: String,
        },
        Proxied {
            #[settings(env = "HTTPS_PROXY")]
            proxy: String,
        },
    }
    #[derive(Settings)]
    #[settings(prefix = "APP")]
    struct Config {
        route: Route,
    }
    let loader = with_env::<Config>(&[("HTTPS_PROXY", "proxy.test")])
        .text("a.toml", "route.direct.interface = 'eth0'");
    assert_eq!(loader.load().unwrap().route, Route::Direct { interface: "eth0".into() });
}

#[test]
fn name_file_is_read_for_a_field_that_is_secret_only_in_the_chosen_variant() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind")]
    enum Signing {
        Public { material: String },
        Shared { material: Secret<String> },
    }
    #[derive(Settings)]
    #[settings(prefix = "APP")]
    struct Config {
        signing: Signing,
    }
    let dir = folder(&[("mounted", "hunter2")]);
    let pairs = [("APP_SIGNING__KIND", "shared"), ("APP_SIGNING__MATERIAL_FILE", "mounted")];
    let config: Config = clean(with_env(&pairs).dir(dir.path()));
    assert_eq!(config.signing, Signing::Shared { material: "hunter2".into() });
}

/// Trying each variant at each level would take 4^40 steps.
#[test]
fn a_misspelt_variable_deep_in_a_recursive_enum_gets_its_warning() {
    const DEPTH: usize = 40;
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind")]
    enum Filter {
        Gzip { inner: Option<Box<Filter>>, level: Option<u8> },
        Zstd { inner: Option<Box<Filter>>, level: Option<u8> },
        Brotli { inner: Option<Box<Filter>>, level: Option<u8> },
        Snappy { inner: Option<Box<Filter>>, level: Option<u8> },
    }
    #[derive(Debug, PartialEq, Settings)]
    #[settings(prefix = "APP")]
    struct Config {
        filter: Filter,
    }
    let name = format!("APP_FILTER__{}LEVLE", "INNER__".repeat(DEPTH));
    for depth in [0, DEPTH] {
        let (open, close) = ("{kind: snappy, inner: ".repeat(depth), "}".repeat(depth));
        let file = format!("filter: {open}{{kind: zstd}}{close}");
        let (config, warnings) = warned(with_env::<Config>(&[(&name, "1")]).text("a.yaml", &file));
        assert_eq!(config, clean(with_text("a.yaml", &file)));
        assert_eq!(warnings.len(), 1, "{warnings:?}");
    }
}
