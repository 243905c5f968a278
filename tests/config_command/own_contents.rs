//! An edit is planned on the file's own contents, and proved under every profile that reads it.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use settings_core::source::{Context, File, Layer, SourceError};
use settings_core::{Secret, Settings, Source, Value};

use crate::App;
use crate::common::{assert_has, assert_lacks, clean};

#[derive(Debug, Settings)]
#[settings(prefix = "APP", optional_file = "c.toml", optional_file = "top.toml", dotenv)]
#[settings(interpolate, profiles = ["prod"], validate = Self::check)]
struct Site {
    #[settings(default = 1)]
    min: u8,
    #[settings(default = 9)]
    max: u8,
    db: Db,
    #[settings(default = ["a", "b"])]
    hosts: Vec<String>,
    #[settings(default)]
    spare: Vec<String>,
    #[settings(default, resolve)]
    paths: Vec<PathBuf>,
    #[settings(default)]
    labels: BTreeMap<String, String>,
    #[settings(default, merge = "replace")]
    limits: BTreeMap<String, u8>,
    #[settings(default)]
    by_number: BTreeMap<u16, u8>,
    keys: Option<Secret<BTreeMap<String, String>>>,
    sink: Option<Sink>,
    route: Option<Route>,
}

impl Site {
    fn check(&self) -> Result<(), &'static str> {
        if self.min <= self.max { Ok(()) } else { Err("min is above max") }
    }
}

#[derive(Debug, Settings)]
struct Db {
    #[settings(default = 1)]
    port: u16,
    #[settings(default = 5)]
    idle: Option<u8>,
    password: Option<String>,
}

#[derive(Debug, Settings)]
#[settings(tag = "kind")]
enum Sink {
    Off,
    Log {
        #[settings(default = "app.log")]
        path: String,
    },
}

#[derive(Debug, PartialEq, Settings)]
enum Route {
    File { path: String },
    Tcp { host: String },
}

fn site(files: &[(&str, &str)]) -> App<Site> {
    App::new(files, &[])
}

#[test]
fn a_file_of_another_profile_keeps_its_other_keys_and_items() {
    let prod = "hosts = ['p', 'q', 'r']\n[db]\npassword = 'pw'\n";
    let app = site(&[("c.toml", "hosts = ['dev']\n"), ("c.prod.toml", prod)]);
    let (_, warning) = app.piped(r#"{"port":5}"#, "set db --file c.prod.toml", 0);
    assert_has(warning, "does not read c.prod.toml now");
    app.run("set hosts[2] x --file c.prod.toml", 0);
    assert_eq!(app.file("c.prod.toml"), prod.replace("'r'", "'x'") + "port = 5\n");
}

#[test]
fn a_table_keeps_its_other_keys_under_a_broken_variable() {
    let app = App::<Site>::new(&[("c.toml", "[labels]\na = '1'\n")], &[("APP_LABELS", "oops")]);
    app.run("set labels c=3", 0);
    assert_eq!(app.file("c.toml"), "[labels]\na = '1'\nc = \"3\"\n");
}

#[test]
fn a_loss_is_seen_though_a_variable_hides_it() {
    let app = App::<Site>::new(&[("c.toml", "limits.a = 1\n")], &[("APP_LIMITS", "z=1")]);
    assert_has(app.run("set limits.b 2 --file top.toml", 1), "would change limits.a too");
}

#[test]
fn an_edit_that_harms_another_profile_is_refused() {
    let app = site(&[("c.toml", "[profile.prod]\nmax = 3\nhosts = ['p', 'q']\n")]);
    let refusal = app.run("set min 5", 78);
    assert_has(&refusal, "min is above max");
    assert_has(&refusal, "with profile prod");
    assert_has(app.run("set hosts[0] x --file top.toml", 1), "hosts[1] too with profile prod");
    app.run("set min 5 --force", 0);
}

#[test]
fn profiles_that_are_not_declared_are_found_by_their_files() {
    #[derive(Settings)]
    #[settings(profile_env = "MODE", optional_file = "c.toml", optional_file = "top.toml")]
    struct Open {
        #[settings(default = ["a", "b"])]
        hosts: Vec<String>,
    }
    for file in [("c.eu.toml", "hosts = ['p', 'q']"), ("c.toml", "profile.eu.hosts = ['p', 'q']")] {
        let app = App::<Open>::new(&[file], &[]);
        assert_has(app.run("set hosts[0] x --file top.toml", 1), "with profile eu");
    }
}

#[test]
fn a_setting_is_changed_in_the_file_that_is_included_for_it() {
    let main = "hosts = { '$include' = 'l.yaml#all.l' }\n[db]\n'$include' = 'db.toml'\n\
                [profile.prod.labels]\n'$include' = 'labels.json'\n";
    let app = site(&[
        ("c.toml", main),
        ("db.toml", "'$include' = 'deep.ini'\n"),
        ("deep.ini", "password = old\n"),
        ("l.yaml", "all:\n  l: [p, q]\n"),
        ("labels.json", r#"{"a": "1"}"#),
    ]);
    app.piped("hunter2", "set db.password", 0);
    assert_eq!(app.piped(r#"{"password":"hunter2"}"#, "set db", 0).0, "set db in deep.ini\n");
    app.run("set hosts[0] z", 0);
    app.run("set labels.a 2 --profile prod", 0);
    assert_eq!(
        ["c.toml", "deep.ini", "l.yaml", "labels.json"].map(|it| app.file(it)),
        [main, "password = hunter2\n", "all:\n  l: [z, q]\n", r#"{"a": "2"}"#]
    );
}

#[test]
fn a_new_setting_goes_under_the_root_of_a_file_that_has_none() {
    let mut app = site(&[("tools.toml", "[tool.other]\nmin = 7\n")]);
    app.loader = app.loader.source(File::new("tools.toml").root("tool.app").optional());
    app.run("set min 2", 0);
    assert_eq!(app.file("tools.toml"), "[tool.other]\nmin = 7\n\n[tool.app]\nmin = 2\n");
}

#[test]
fn a_list_is_copied_only_if_it_is_plain() {
    for (list, text) in [
        ("hosts", "hosts = ['a', 'postgres://u:hunter2@h/d']\n"),
        ("hosts", "hosts = ['a', '${HOME}']\n"),
        ("hosts", "spare = ['a', 'b']\nhosts = '${this.spare}'\n"),
        ("paths", "paths = ['data', '~/x']\n"),
    ] {
        let app = App::<Site>::new(&[("c.toml", text)], &[("HOME", "/home/me")]);
        let refusal = app.run(&format!("set {list}[0] q --profile prod"), 1);
        assert_has(&refusal, "set the whole list");
        assert_lacks(&refusal, "hunter2");
        assert_eq!(app.file("c.toml"), text);
    }
}

#[test]
fn an_item_in_a_new_section_does_not_cut_its_default_short() {
    #[derive(Settings)]
    #[settings(optional_file = "c.toml")]
    struct Sites {
        site: Option<Site>,
    }
    let app = App::<Sites>::new(&[], &[]);
    assert_has(app.run("set site.hosts[0] x", 1), "come from its default");
    app.run("set site.spare[0] x", 0);
}

#[test]
fn a_secret_is_not_copied_out_of_a_yaml_anchor() {
    let text = "x-db: &db {password: hunter2, port: 2}\ndb: *db\n\
                spare: &all [a, 'pg://u:hunter2@h']\nhosts: *all\n";
    let mut app = site(&[("c.yaml", text)]);
    app.loader = app.loader.file("c.yaml");
    for line in ["unset db.port", "set hosts[0] b"] {
        assert_has(app.run(line, 1), "out of a YAML anchor");
    }
    app.run("set db.port 3", 0);
    assert_eq!(app.file("c.yaml").matches("hunter2").count(), 2);
}

#[test]
fn a_list_that_refers_to_the_changed_one_follows_it() {
    let app = site(&[("c.toml", "spare = ['a', 'b']\nhosts = '${this.spare}'\n")]);
    app.run("unset spare[0]", 0);
    assert_eq!(clean(app.loader).hosts, ["b"]);

    let app = site(&[
        ("c.toml", "max = '${this.min}'\n"),
        (".env", "APP_DB__PORT=1\nAPP_DB__IDLE=${APP_DB__PORT}\n"),
    ]);
    app.run("set min 4", 0);
    app.run("set db.port 7", 0);
    let site = clean(app.loader);
    assert_eq!((site.max, site.db.idle), (4, Some(7)));
}

#[test]
fn the_same_variant_keeps_its_keys_and_another_drops_them() {
    let sink = "[sink]\nkind = 'log'\npath = 'x'\n";
    let app = site(&[("c.toml", &format!("{sink}[route.file]\npath = 'x'\n"))]);
    app.run("set sink log", 0);
    app.run("set route.tcp.host h", 0);
    assert_has(app.file("c.toml"), sink);
    assert_eq!(clean(app.loader).route, Some(Route::Tcp { host: "h".into() }));
}

#[test]
fn a_typed_key_is_found_in_any_spelling() {
    let app = site(&[("c.toml", "[by_number]\n01 = 1\n")]);
    app.run("set by_number.001 2", 0);
    assert_eq!(app.file("c.toml"), "[by_number]\n01 = 2\n");
}

#[test]
fn a_null_that_toml_cannot_hold_is_refused() {
    let app = site(&[("c.toml", "db.idle = 1\n")]);
    assert_has(app.piped(r#"{"idle":null}"#, "set db", 1).1, "db.idle");
    assert_eq!(app.file("c.toml"), "db.idle = 1\n");
}

#[test]
fn the_keys_of_a_secret_map_are_in_no_message() {
    let app = App::<Site>::new(&[("c.toml", "keys.a = 'enc:age:v1:abcd'\n")], &[]);
    let (out, err) = app.piped(r#"{"hunter2":"x"}"#, "set keys", 0);
    assert_lacks(out + &err, "hunter2");
    let app = site(&[("c.toml", "keys.hunter2 = 'enc:age:v1:abcd'\n")]);
    assert_lacks(app.piped(r#"{"hunter2":"x"}"#, "set keys", 1).1, "hunter2");
}

#[test]
fn a_store_is_read_once_for_an_edit() {
    struct Store(Arc<AtomicUsize>);
    impl Source for Store {
        fn name(&self) -> String {
            "the store".to_owned()
        }

        fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
            self.0.fetch_add(1, Ordering::Relaxed);
            context.add(Layer::tree(self.name(), Value::table([("max", 3.into())])));
            Ok(())
        }
    }
    let (mut app, reads) = (site(&[]), Arc::default());
    app.loader = app.loader.source(Store(Arc::clone(&reads)));
    app.run("set min 2", 0);
    assert_eq!(reads.load(Ordering::Relaxed), 1);
    assert_has(app.run("set min 4", 78), "min is above max");
}

#[test]
fn writers_at_once_lose_nothing() {
    let app = site(&[]);
    std::thread::scope(|scope| {
        for writer in 0..4 {
            let app = &app;
            scope.spawn(move || {
                (0..5).for_each(|it| _ = app.run(&format!("set labels.k{writer}{it} v"), 0))
            });
        }
    });
    assert_eq!(clean(app.loader).labels.len(), 20);
}

#[test]
fn text_for_an_untagged_enum_is_read_as_a_variable_would_be() {
    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Jobs {
        Count(u32),
        Named(String),
        Range { min: u32, max: u32 },
    }
    #[derive(Settings)]
    #[settings(optional_file = "c.toml")]
    struct Build {
        jobs: Jobs,
    }
    let app = App::<Build>::new(&[], &[]);
    for (line, jobs) in [
        ("set jobs 4", Jobs::Count(4)),
        (r#"set jobs {"min":1,"max":2}"#, Jobs::Range { min: 1, max: 2 }),
        ("set jobs.max 3", Jobs::Range { min: 1, max: 3 }),
        ("set jobs auto", Jobs::Named("auto".into())),
    ] {
        app.run(line, 0);
        assert_eq!(clean(app.loader.clone()).jobs, jobs);
    }
}

#[test]
fn a_change_for_one_profile_does_not_reach_another_that_includes_the_same_file() {
    #[derive(Settings)]
    #[settings(optional_file = "c.toml", profiles = ["dev", "prod"], default_profile = "prod")]
    struct Open {
        port: Option<u16>,
    }
    let include = "'$include' = 'shared.toml'";
    let files = [("shared.toml", "port = 1"), ("c.prod.toml", include), ("c.dev.toml", include)];
    for line in ["set port 2 --profile prod", "unset port --profile prod"] {
        assert_has(App::<Open>::new(&files, &[]).run(line, 1), "port too with profile dev");
        App::<Open>::new(&files[..2], &[]).run(line, 0);
    }
}

#[test]
fn a_value_does_not_become_an_include() {
    let app = site(&[("other.toml", "a = '1'\n")]);
    let (_, refusal) = app.piped(r#"{"$include":"other.toml","b":"2"}"#, "set labels", 1);
    assert_has(refusal, "cannot have the key $include");
}

#[test]
fn text_that_counts_as_not_set_is_refused() {
    #[derive(Settings)]
    #[settings(optional_file = "c.toml", dotenv, none = "null")]
    struct Named {
        name: String,
    }
    let app = App::<Named>::new(&[("c.toml", "name = 'a'"), (".env", "NAME=b\n")], &[]);
    assert_has(app.run("set name null --force", 1), "would not read name from .env");
    assert_eq!(app.file(".env"), "NAME=b\n");
}

#[test]
fn an_item_is_not_mistaken_for_another_in_a_set() {
    #[derive(Settings)]
    #[settings(optional_file = "c.toml")]
    struct Tagged {
        tags: std::collections::BTreeSet<String>,
    }
    for text in ["tags = ['b', 'a', 'c']", "tags = 'b,a,c'"] {
        let app = App::<Tagged>::new(&[("c.toml", text)], &[]);
        for line in ["set tags[0] x", "unset tags[0]"] {
            assert_has(app.run(line, 1), "in another order");
        }
        app.run("unset tags[2]", 0);
    }
}

#[test]
fn an_item_does_not_cut_short_a_default_that_only_serde_knows() {
    #[derive(serde::Deserialize)]
    struct Pool {
        #[serde(default = "hosts")]
        #[expect(dead_code, reason = "only its default matters")]
        hosts: Vec<String>,
    }
    fn hosts() -> Vec<String> {
        vec!["a".into(), "b".into()]
    }
    #[derive(Settings)]
    #[settings(optional_file = "c.toml")]
    struct Pools {
        pool: Option<Pool>,
    }
    assert_has(App::<Pools>::new(&[], &[]).run("set pool.hosts[0] x", 1), "come from its default");
}

#[test]
fn a_variable_that_another_line_refers_to_is_not_dropped() {
    #[derive(Debug, Settings)]
    #[settings(prefix = "APP", dotenv)]
    struct Config {
        #[settings(env = "DATABASE_URL", env = "DB_URL")]
        url: String,
        l: Vec<String>,
        s: String,
    }
    let lines = "DB_URL=a\nDATABASE_URL=b\nAPP_L__0=a\n";
    for (command, name) in [("set url z", "DB_URL"), ("set l a,b,c", "APP_L__0")] {
        let text = format!("{lines}APP_S=${{{name}:-none}}\n");
        let app = App::<Config>::new(&[(".env", &text)], &[]);
        assert_has(app.run(command, 1), "another line refers to");
        assert_eq!(app.file(".env"), text);

        for other in [format!("'${{{name}}}'"), format!("${{{name}_2:-a}} # ${{{name}}}")] {
            App::<Config>::new(&[(".env", &format!("{lines}APP_S={other}\n"))], &[])
                .run(command, 0);
        }
    }
}
