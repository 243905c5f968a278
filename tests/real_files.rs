//! Unchanged settings files of public projects.

mod common;

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use common::*;
use settings_core::{ByteSize, Secret, Settings, Unknown, Value};
use url::Url;

fn real(name: &str) -> PathBuf {
    shared(&format!("real/{name}"))
}

#[test]
#[ignore = "needs ../shared"]
fn every_file_loads() {
    let files = std::fs::read_dir(shared("real")).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<PathBuf> =
        files.filter(|path| path.is_file() && !path.ends_with("README.md")).collect();
    assert_eq!(files.len(), 9);
    for file in files {
        with_env::<Value>(&[]).file(&file).load_with_report().unwrap();
    }
    let get = |name, path| {
        with_env::<Value>(&[]).file(real(name)).tree().unwrap().get::<String>(path).unwrap()
    };
    assert_eq!(get("pgbouncer.ini", "pgbouncer.listen_port"), "6432");
    assert_eq!(get("netbox-compose.yml", "services.netbox-worker.user"), "unit:root");
    assert_eq!(
        get("eshop-webhooks-appsettings.json", r#"logging.log_level["Microsoft.AspNetCore"]"#),
        "Warning"
    );
}

#[test]
#[ignore = "needs ../shared and python-dotenv"]
fn dotenv_files_give_the_values_that_python_dotenv_gives() {
    #[derive(Settings)]
    #[settings(case_sensitive, delimiter = "\u{1F4A4}")]
    struct Group(BTreeMap<String, String>);

    let script = "import dotenv, json, sys; print(json.dumps(dotenv.dotenv_values(sys.argv[1])))";
    for name in ["laravel.env", "supabase-auth.env", "symfony-demo.env", "fastapi-template.env"] {
        let output = Command::new("python3").args(["-c", script]).arg(real(name)).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let theirs: BTreeMap<String, String> = serde_json::from_slice(&output.stdout).unwrap();
        assert!(theirs.len() > 5);
        // A map takes variables only under a prefix, so the file is read once for each first word.
        let mut ours = BTreeMap::new();
        for (prefix, _) in theirs.keys().filter_map(|name| name.split_once('_')) {
            let (group, _) = warned(with_env::<Group>(&[]).prefix(prefix).dotenv(real(name)));
            ours.extend(group.0.into_iter().map(|(key, value)| (format!("{prefix}_{key}"), value)));
        }
        #[derive(Settings)]
        struct OneWord {
            port: Option<String>,
        }
        ours.extend(
            warned(with_env::<OneWord>(&[]).dotenv(real(name)))
                .0
                .port
                .map(|port| ("PORT".to_owned(), port)),
        );
        assert_eq!(ours, theirs, "{name}");
    }
}

/// Declares structs that derive `Settings`, compactly.
macro_rules! sections {
    ($($(#[$attr:meta])* $name:ident { $($fields:tt)* })*) => {$(
        #[derive(Debug, PartialEq, Settings)]
        $(#[$attr])*
        struct $name { $($fields)* }
    )*};
}

#[derive(Debug, PartialEq, Settings)]
enum LogLevel {
    Debug,
    Info,
}

#[test]
#[ignore = "needs ../shared"]
fn qdrant_binds() {
    sections! {
        Qdrant { log_level: LogLevel, storage: Storage, service: Service, cluster: Cluster, telemetry_disabled: bool, tls: Tls }
        Storage { storage_path: PathBuf, temp_path: Option<PathBuf>, on_disk_payload: bool, wal: Wal, node_type: String, optimizers: Optimizers, hnsw_index: Hnsw }
        Wal { wal_capacity_mb: u32, wal_segments_ahead: u8 }
        Optimizers { deleted_threshold: f32, max_segment_size_kb: Option<u64>, flush_interval_sec: Duration }
        Hnsw { m: u8, ef_construct: u16, on_disk: bool }
        Service { host: IpAddr, http_port: u16, grpc_port: Option<u16>, enable_cors: bool }
        Cluster { enabled: bool, p2p: P2p }
        P2p { port: u16 }
        Tls { cert: PathBuf, cert_ttl: Duration }
    }
    let loader = with_env::<Qdrant>(&[]).file(real("qdrant-config.yaml")).unknown(Unknown::Ignore);
    let storage = Storage {
        storage_path: "./storage".into(),
        temp_path: None,
        on_disk_payload: true,
        wal: Wal { wal_capacity_mb: 32, wal_segments_ahead: 0 },
        node_type: "Normal".into(),
        optimizers: Optimizers {
            deleted_threshold: 0.2,
            max_segment_size_kb: None,
            flush_interval_sec: Duration::from_secs(5),
        },
        hnsw_index: Hnsw { m: 16, ef_construct: 100, on_disk: false },
    };
    let expected = Qdrant {
        log_level: LogLevel::Info,
        storage,
        service: Service {
            host: [0, 0, 0, 0].into(),
            http_port: 6333,
            grpc_port: Some(6334),
            enable_cors: true,
        },
        cluster: Cluster { enabled: false, p2p: P2p { port: 6335 } },
        telemetry_disabled: false,
        tls: Tls { cert: "./tls/cert.pem".into(), cert_ttl: Duration::from_secs(3600) },
    };
    assert_eq!(clean(loader), expected);
}

#[test]
#[ignore = "needs ../shared"]
fn meilisearch_binds() {
    sections! {
        #[settings(prefix = "MEILI", unknown = "deny")]
        Meili {
            db_path: PathBuf, env: String, http_addr: String, master_key: Option<Secret<String>>,
            http_payload_size_limit: ByteSize, log_level: LogLevel, max_indexing_memory: Option<ByteSize>,
            dump_dir: PathBuf, ignore_missing_dump: bool, ignore_dump_if_db_exists: bool,
            schedule_snapshot: bool, snapshot_dir: PathBuf, ignore_missing_snapshot: bool, ignore_snapshot_if_db_exists: bool,
            ssl_cert_path: Option<PathBuf>, ssl_require_auth: bool, ssl_resumption: bool, ssl_tickets: bool,
            experimental_enable_metrics: bool, experimental_reduce_indexing_memory_usage: bool,
        }
    }
    let expected = Meili {
        db_path: "./data.ms".into(),
        env: "development".into(),
        http_addr: "localhost:7700".into(),
        master_key: Some("key".into()),
        http_payload_size_limit: 100_000_000.into(),
        log_level: LogLevel::Info,
        max_indexing_memory: None,
        dump_dir: "dumps/".into(),
        ignore_missing_dump: false,
        ignore_dump_if_db_exists: false,
        schedule_snapshot: false,
        snapshot_dir: "snapshots/".into(),
        ignore_missing_snapshot: false,
        ignore_snapshot_if_db_exists: false,
        ssl_cert_path: None,
        ssl_require_auth: false,
        ssl_resumption: false,
        ssl_tickets: false,
        experimental_enable_metrics: false,
        experimental_reduce_indexing_memory_usage: false,
    };
    assert_eq!(
        clean(with_env::<Meili>(&[("MEILI_MASTER_KEY", "key")]).file(real("meilisearch.toml"))),
        expected
    );
}

#[test]
#[ignore = "needs ../shared"]
fn supabase_auth_binds_with_single_underscores() {
    sections! {
        #[settings(prefix = "GOTRUE", delimiter = "_", unknown = "ignore")]
        Auth { jwt: Jwt, db: Db, api: Api, smtp: Smtp, mailer: Mailer, disable_signup: bool, site_url: Url, uri_allow_list: Vec<Url>, external: External }
        Jwt { secret: Secret<String>, exp: Duration, aud: String, default_group_name: String, admin_roles: Vec<String> }
        Db { driver: String, #[settings(env = "DB_NAMESPACE")] namespace: String, #[settings(env = "DATABASE_URL")] url: Url }
        Api { host: String, #[settings(env = "PORT")] port: u16 }
        Smtp { host: String, port: Option<u16>, max_frequency: Duration }
        Mailer { autoconfirm: bool, urlpaths: BTreeMap<String, String> }
        External { ios_bundle_id: String, email: Provider, facebook: Provider }
        Provider { enabled: bool, redirect_uri: Option<Url>, #[settings(default)] skip_nonce_check: bool }
    }
    let url = |text: &str| Url::parse(text).unwrap();
    let paths = ["confirmation", "invite", "recovery", "email_change"]
        .map(|key| (key.to_owned(), "/verify".to_owned()));
    let expected = Auth {
        jwt: Jwt {
            secret: "CHANGE-THIS! VERY IMPORTANT!".into(),
            exp: Duration::from_secs(3600),
            aud: "authenticated".into(),
            default_group_name: "authenticated".into(),
            admin_roles: vec!["supabase_admin".into(), "service_role".into()],
        },
        db: Db {
            driver: "postgres".into(),
            namespace: "auth".into(),
            url: url("postgres://supabase_auth_admin:root@localhost:5432/postgres"),
        },
        api: Api { host: "localhost".into(), port: 9999 },
        smtp: Smtp { host: String::new(), port: None, max_frequency: Duration::from_secs(5) },
        mailer: Mailer { autoconfirm: true, urlpaths: paths.into() },
        disable_signup: false,
        site_url: url("http://localhost:3000"),
        uri_allow_list: vec![url("http://localhost:3000")],
        external: External {
            ios_bundle_id: "com.supabase.auth".into(),
            email: Provider { enabled: true, redirect_uri: None, skip_nonce_check: false },
            facebook: Provider {
                enabled: false,
                redirect_uri: Some(url("https://localhost:9999/callback")),
                skip_nonce_check: true,
            },
        },
    };
    let (auth, report) =
        with_env::<Auth>(&[]).dotenv(real("supabase-auth.env")).load_with_report().unwrap();
    assert_eq!(auth, expected);
    assert_lacks(&report, "CHANGE-THIS");
    assert_lacks(&report, ":root@");
}
