//! `$include` and `${...}`.

mod common;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering};

use common::*;
use settings_core::format::Json;
use settings_core::source::{Context, Layer, SourceError};
use settings_core::{Loader, Secret, Settings, Source, Value};

#[derive(Clone, Debug, Default, PartialEq, Settings)]
struct Db {
    #[settings(default = "localhost")]
    host: String,
    #[settings(default = 5432)]
    max_conns: u16,
}

static NEXT_ID: AtomicU32 = AtomicU32::new(0);

#[derive(Debug, Settings)]
#[settings(prefix = "APP", interpolate)]
struct Config {
    #[settings(default)]
    a: String,
    #[settings(default)]
    b: String,
    #[settings(default = NEXT_ID.fetch_add(1, Ordering::Relaxed))]
    id: u32,
    db: Db,
    replica: Option<Db>,
    #[settings(default, merge = "unique")]
    hosts: Vec<String>,
    #[settings(default)]
    map: BTreeMap<String, String>,
    key: Option<Secret<String>>,
    sink: Option<Sink>,
}

#[derive(Debug, PartialEq, Settings)]
#[settings(tag = "kind")]
enum Sink {
    File { path: String },
}

fn yaml(text: &str, pairs: &[(&str, &str)]) -> Loader<Config> {
    with_env(pairs).text("a.yaml", text)
}

#[test]
fn includes_cross_formats_and_sibling_keys_win_in_any_spelling() {
    let dir = folder(&[
        (
            "app.toml",
            "'$include' = ['parts/base.yaml', 'parts/more.ini']\na = 'app'\n[db]\nmax-conns = 1\n[replica]\n'$include' = 'parts/base.yaml#db'",
        ),
        ("parts/base.yaml", "a: base\nb: base\ndb: {$include: db.json}"),
        ("parts/more.ini", "b = more"),
        ("parts/db.json", "{\n\"host\": \"included\", \"maxConns\": 2}"),
    ]);
    let (config, report) =
        with_env::<Config>(&[]).dir(dir.path()).file("app.toml").load_with_report().unwrap();
    assert_eq!((&*config.a, &*config.b), ("app", "more"));
    assert_eq!(config.db, Db { host: "included".into(), max_conns: 1 });
    assert_eq!(config.replica, Some(Db { host: "included".into(), max_conns: 2 }));
    assert_eq!(report.origin("replica.host").unwrap().to_string(), "parts/db.json:2:9");
    assert!(report.warnings().is_empty());
}

#[test]
fn a_file_may_include_a_list_a_value_or_another_part_of_itself() {
    let dir = folder(&[(
        "a.yaml",
        "x-parts: {db: {host: h}, hosts: [p, q]}\ndb: {$include: '#x-parts.db'}\nhosts: {$include: 'a.yaml#x-parts.hosts'}\na: {$include: '#db.host'}",
    )]);
    let config = clean(with_env::<Config>(&[]).dir(dir.path()).file("a.yaml"));
    assert_eq!((&*config.db.host, &*config.a, config.hosts.len()), ("h", "h", 2));
}

#[test]
fn an_include_that_cannot_be_followed_says_why_and_where() {
    let dir = folder(&[
        ("b.yaml", "$include: sub/c.json"),
        ("sub/c.json", r#"{"$include": "../a.yaml"}"#),
        ("ok.toml", ""),
        ("x.env", ""),
    ]);
    for (target, message) in [
        (
            "b.yaml",
            "the includes form a cycle: a.yaml -> b.yaml -> sub/c.json -> sub/../a.yaml\n  at sub/c.json:1:14",
        ),
        ("no.yaml", "the included file no.yaml does not exist\n  at a.yaml:1:11"),
        ("ok.toml#db", "the included file ok.toml has no `db`"),
        ("x.txt", "cannot include x.txt: unknown file extension"),
        ("x.env", "it holds variables"),
        ("{a: 1}", "takes a file's name"),
    ] {
        write(dir.path(), "a.yaml", format!("$include: {target}"));
        assert_has(only_problem(with_env::<Config>(&[]).dir(dir.path()).file("a.yaml")), message);
    }
    assert_has(
        only_problem(yaml("$include: ok.toml", &[]).dir(dir.path())),
        "works only in a file on disk",
    );
}

#[test]
fn variables_expand_with_defaults_and_messages() {
    let pairs = [("APP_HELPER", "7"), ("EMPTY", ""), ("LIST", "x, y")];
    let text = "a: '${APP_HELPER} ${NO:-{d}} ${EMPTY:-${FROM_DOTENV}} $${NO} $5'\ndb: {max_conns: '${APP_HELPER}'}\nhosts: ${LIST}";
    let config = clean(yaml(text, &pairs).text(".env", "FROM_DOTENV=e"));
    assert_eq!((&*config.a, config.db.max_conns), ("7 {d} e ${NO} $5", 7));
    assert_eq!(config.hosts, ["x", "y"]);

    assert_eq!(
        only_problem(yaml("a: x${NO}", &[])),
        "a: refers to NO, which is not set\n  at a.yaml:1:4"
    );
    assert_has(
        only_problem(yaml("a: ${EMPTY:?ask ops}", &pairs[1..])),
        "refers to EMPTY, which is not set: ask ops",
    );
    assert_has(only_problem(yaml("a: x${y", &[])), "write $${ for a literal ${");
    assert_eq!(clean(yaml("a: ${NO}", &[("APP_A", "overridden")])).a, "overridden");
}

#[test]
fn a_setting_is_referred_to_by_its_final_value_or_its_default() {
    let text = "a: '${this.b}!'\nb: '${this.db.host}:${this.db.maxConns}'\nmap: {'k.x': '${this.id}', y: '${this.map[\"k.x\"]}', z: '${this.key:-none}'}";
    let config = clean(yaml(text, &[("APP_DB__HOST", "h")]));
    assert_eq!(config.a, "h:5432!");
    assert_eq!((&config.map["y"], &*config.map["z"]), (&config.id.to_string(), "none"));
    assert_has(
        only_problem(yaml("a: ${this.db.nope}", &[])),
        "refers to this.db.nope, which is not set",
    );
    assert_has(only_problem(yaml("a: x${this.db}", &[])), "cannot be part of a string");
}

#[test]
fn a_lone_reference_may_be_a_table_that_higher_layers_patch() {
    let text = "x-base:\n  host: ${H}\ndb: ${this.x-base}\nreplica: ${this.db}";
    let loader =
        yaml(text, &[("H", "h"), ("APP_DB__MAX_CONNS", "1"), ("APP_REPLICA__MAX_CONNS", "2")]);
    let (config, report) = loader.load_with_report().unwrap();
    assert_eq!(
        (config.db.max_conns, config.replica),
        (1, Some(Db { host: "h".into(), max_conns: 2 }))
    );
    assert_eq!(report.origin("replica.host").unwrap().to_string(), "a.yaml:2:9");
}

#[test]
fn a_tag_and_the_items_of_a_unique_list_may_be_references() {
    let config = clean(yaml(
        "sink: {kind: '${K}', path: '${K}'}\nhosts: [file, '${K}', x]",
        &[("K", "file")],
    ));
    assert_eq!(config.sink, Some(Sink::File { path: "file".into() }));
    assert_eq!(config.hosts, ["file", "x"]);
}

#[test]
fn a_cycle_is_one_error_that_shows_the_chain() {
    assert_has(
        only_problem(yaml("a: ${this.b}\nb: x${this.a}", &[])),
        "the references form a cycle: a -> b -> a",
    );
    assert_has(only_problem(yaml("map: {k: '${this.map}'}", &[])), "cycle: map.k -> map.k");
    assert_has(only_problem(yaml("db: ${this.db.host}", &[])), "cycle: db -> db");
}

#[test]
fn a_long_chain_needs_no_stack() {
    let links: String =
        (0..20_000).map(|number| format!("  k{number}: ${{this.map.k{}}}\n", number + 1)).collect();
    assert_eq!(yaml(&format!("map:\n{links}  k20000: end"), &[]).load().unwrap().map["k0"], "end");
}

#[test]
fn a_secret_stays_secret_through_references_includes_and_aliases() {
    let dir = folder(&[
        ("key.yaml", "key: &k hunter2\nmap: {alias: *k}"),
        (
            "a.yaml",
            "$include: key.yaml\na: 'x${this.key}'\nb: ${this.a}\nhosts: ['${DB_PASSWORD}', '${APP_KEY:-d}']",
        ),
    ]);
    let loader = with_env::<Config>(&[("DB_PASSWORD", "hunter2")]).dir(dir.path()).file("a.yaml");
    let (config, report) = loader.load_with_report().unwrap();
    assert_eq!((&*config.b, &*config.map["alias"]), ("xhunter2", "hunter2"));
    assert_lacks(report, "hunter2");
    assert_lacks(failure(loader.text("b.yaml", "db: {max_conns: '${this.b}'}")), "hunter2");
    assert_lacks(failure(yaml("key: ab${hunter2}cd", &[])), "hunter2");
    assert_has(failure(yaml("key: ${DB_KEY}", &[])), "refers to DB_KEY");
}

#[test]
fn only_files_of_a_type_with_interpolate_are_expanded() {
    struct Remote(&'static str);
    impl Source for Remote {
        fn name(&self) -> String {
            "remote".to_owned()
        }

        fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
            context.add(Layer::document(self.name(), self.0, Json));
            Ok(())
        }
    }
    let pairs = [("APP_A", "${X}"), ("X", "${Y}"), ("Y", "y")];
    let config = clean(
        yaml("hosts: ['${X}', '${this.a}!']", &pairs)
            .source(Remote(r#"{"b": "${X}"}"#))
            .set("map.k", "${X}"),
    );
    assert_eq!(
        [&config.a, &config.b, &config.map["k"], &config.hosts[0], &config.hosts[1]],
        ["${X}", "${X}", "${X}", "${Y}", "${X}!"]
    );
    assert_eq!(
        clean(with_env::<Value>(&pairs).text("a.yaml", "a: ${X}")).to_string(),
        "{a: \"${X}\"}"
    );
    assert_has(
        only_problem(yaml("", &[]).source(Remote(r#"{"$include": "/etc/x.json"}"#))),
        "only in a file on disk",
    );
}

#[test]
fn a_table_whose_tag_is_an_overridden_reference_keeps_its_other_keys() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(tag = "kind")]
    enum Queue {
        Memory,
        Spool {
            #[settings(default = "/var/spool")]
            folder: String,
        },
    }
    #[derive(Settings)]
    #[settings(interpolate)]
    struct Config {
        queue: Queue,
    }
    let loader = with_env::<Config>(&[("QUEUE__KIND", "spool")])
        .text("a.yaml", "queue: { kind: '${UNDEFINED}', folder: /mine }");
    assert_eq!(loader.load().unwrap().queue, Queue::Spool { folder: "/mine".into() });
}

#[test]
fn a_table_given_by_a_reference_replaces_as_a_written_one_does() {
    #[derive(Settings)]
    #[settings(interpolate)]
    struct Config {
        #[settings(merge = "replace")]
        limits: BTreeMap<String, u8>,
        _modest: BTreeMap<String, u8>,
    }
    let loader = with_text::<Config>("a.yaml", "limits: { cpu: 64 }\nmodest: { disk: 1 }")
        .text("b.yaml", "limits: ${this.modest}");
    assert_eq!(clean(loader).limits, BTreeMap::from([("disk".into(), 1)]));
}

#[test]
fn a_reference_finds_no_map_key_that_only_looks_like_its_own() {
    let file = "map: { rack-2-3: wrong }\na: ${this.map.rack-23:-absent}";
    assert_eq!(clean(yaml(file, &[])).a, "absent");
}

#[test]
fn the_top_of_a_file_may_include_a_part_of_that_file() {
    let dir = folder(&[("a.yaml", "$include: '#x-shared'\nx-shared: { a: included }")]);
    assert_eq!(clean(with_env::<Config>(&[]).dir(dir.path()).file("a.yaml")).a, "included");
}

#[test]
fn another_profiles_includes_are_not_followed_in_an_included_file() {
    let dir = folder(&[
        ("a.yaml", "a: base\nprofile: { $include: profiles.yaml }"),
        ("profiles.yaml", "test: { a: chosen }\nlive: { $include: absent.yaml }"),
    ]);
    let loader = with_env::<Config>(&[]).dir(dir.path()).file("a.yaml").profile("test");
    assert_eq!(clean(loader).a, "chosen");
}

#[test]
fn including_a_part_of_a_file_counts_only_that_part_against_the_limits() {
    #[derive(Settings)]
    struct Fleet {
        shards: BTreeMap<String, Db>,
    }
    let mut file = "x-shard: { max_conns: 3 }\nshards:\n".to_owned();
    file.extend((0..800).map(|n| format!("  s{n}: {{ $include: '#x-shard', host: h }}\n")));
    let dir = folder(&[("a.yaml", &file)]);
    let shards = clean(with_env::<Fleet>(&[]).dir(dir.path()).file("a.yaml")).shards;
    assert_eq!(shards.len(), 800);
    assert!(shards.values().all(|db| *db == Db { host: "h".into(), max_conns: 3 }));
}

#[test]
fn an_integer_inside_text_is_its_digits() {
    #[derive(Settings)]
    #[settings(interpolate)]
    struct Server {
        port: u16,
        label: String,
        url: String,
    }
    for (given, digits) in
        [("8_080", "8080"), ("0x1F90", "8080"), ("8e+03", "8000"), ("80 ", "80"), ("007", "007")]
    {
        let loader = with_text::<Server>("a.toml", "url = 'h:${this.port}/${this.label}'");
        let server = clean(loader.env([("PORT", given), ("LABEL", given)]));
        assert_eq!(
            (server.url, server.port),
            (format!("h:{digits}/{}", server.label), digits.parse().unwrap())
        );
    }
}
