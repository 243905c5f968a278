//! Keys with dots, which nest where the type has a section.

use settings_core::{Loader, Secret, Settings, Value};

use crate::common::*;
use crate::{Db, Map, db, map, one, one_warning, printed};

#[test]
fn a_dot_nests_in_each_format() {
    for (name, text) in [
        ("c.yaml", "v.port: 1\nv: {host: h}"),
        ("c.json", r#"{"v.port": 1, "v.host": "h"}"#),
        ("c.ini", "v.port = 1\n[v]\nhost = h"),
        ("c.properties", "v.port=1\nv.host=h"),
    ] {
        assert_eq!(clean(one!(Db, name, text)).v, db("h", 1), "{name}");
    }
}

#[derive(Debug, PartialEq, Settings)]
#[settings(tag = "kind")]
enum Store {
    Memory,
    Sql { db: Db },
}

#[derive(Debug, Settings)]
struct Service {
    levels: Map<String>,
    hosts: Map<Db>,
    lists: Map<Vec<u8>>,
    replicas: Vec<Db>,
    store: Store,
    #[settings(rename = "bootstrap.servers")]
    servers: String,
}

#[test]
fn a_path_goes_through_each_holder_and_a_maps_keys_keep_their_dots() {
    let lines = [
        "v.levels.com=a",
        "v.levels.com.example.web=b",
        "v.levels.org.example=c",
        "v.hosts.main.test.port=1",
        "v.hosts[a.test].port=2",
        "v.lists.a.b[0]=3",
        "v.replicas[0].port=4",
        "v.replicas[1].host=h",
        "v.store.kind=sql",
        "v.store.db.port=5",
        "v.bootstrap.servers=s",
    ];
    let yaml = lines.map(|it| it.replace('=', ": ")).join("\n");
    for (name, text) in
        [("c.yaml", yaml), ("c.ini", lines.join("\n")), ("c.properties", lines.join("\n"))]
    {
        let service = clean(one!(Service, name, &text)).v;
        assert_eq!(
            service.levels,
            map(&[("com", "a"), ("com.example.web", "b"), ("org.example", "c")])
        );
        assert_eq!((service.hosts["main.test"].port, service.hosts["a.test"].port), (1, 2));
        assert_eq!(service.lists["a.b"], [3]);
        assert_eq!(service.replicas, [db("localhost", 4), db("h", 5432)]);
        assert_eq!(
            (service.store, &*service.servers),
            (Store::Sql { db: db("localhost", 5) }, "s")
        );
    }
    assert_eq!(clean(one!(Map<String>, "c.yaml", "v: {a.b: c}")).v, map(&[("a.b", "c")]));
    assert!(clean(with_text::<Value>("c.yaml", "a.b: c")).get("a.b").is_some());
}

#[test]
fn a_serde_struct_nests_too() {
    #[derive(serde::Deserialize)]
    struct Pool {
        size: u8,
    }
    #[derive(serde::Deserialize)]
    struct Config {
        pool: Pool,
    }
    for (name, text) in [("c.yaml", "pool.size: 2"), ("c.properties", "pool.size=2")] {
        let loader = Loader::<Config>::serde().env([("X", "")]).text(name, text);
        assert_eq!(clean(loader).pool.size, 2);
    }
}

#[test]
fn a_mistake_in_such_a_key_is_named() {
    let (_, warning) = one_warning(one!(Db, "c.yaml", "v.prot: 1"));
    assert_eq!(warning, "v.prot is not a setting; did you mean v.port?");
    assert_has(only_problem(one!(Db, "c.yaml", "v.port: x")), "at c.yaml:1:9");
    let (config, warning) = one_warning(one!(Db, "c.yaml", "v: {port: 1}\nv.port: 2"));
    assert_eq!(config.v.port, 2);
    assert_has(warning, "set twice");
    assert_has(one_warning(one!(Option<Db>, "c.yaml", "v.port: 1\nv:")).1, "set twice");
    assert_has(one_warning(one!(Map<u8>, "c.yaml", "v.a.b: 1\nv: {a.b: 2}")).1, "set twice");
    for text in ["v[0]: 1\nv: [2]", "v: [2]\nv[0]: 1"] {
        assert_has(one_warning(one!(Vec<u8>, "c.yaml", text)).1, "set twice");
    }
    #[derive(Debug, Settings)]
    #[allow(dead_code)]
    enum Listener {
        Tcp(Db),
        Unix { path: String },
    }
    assert_has(
        only_problem(one!(Listener, "c.yaml", "v.tcp.port: 1\nv.unix.path: p")),
        "two variants",
    );
}

#[test]
fn an_alias_of_a_secret_under_such_a_key_is_masked() {
    #[derive(Debug, Settings)]
    #[allow(dead_code)]
    struct Login {
        k: Secret<String>,
        note: String,
    }
    let shown = printed(one!(Login, "c.yaml", "v.k: &k hunter2\nv.note: *k"));
    assert_has(&shown, "v.note");
    assert_lacks(shown, "hunter2");
}

#[test]
fn a_mappings_own_key_beats_a_merged_one_in_the_other_form() {
    for text in ["<<: {v.port: 1}\nv: {port: 2}", "v.port: 2\n<<: {v: {port: 1}}"] {
        assert_eq!(warned(one!(Db, "c.yaml", text)).0.v.port, 2);
    }
}

#[test]
fn a_key_beside_the_root_that_means_it_gets_a_warning() {
    for (name, text) in
        [("c.yaml", "app.host: h\napp: {port: 1}"), ("c.ini", "[App]\nhost = h\n[app]\nport = 1")]
    {
        let file = settings_core::source::File::embedded(name, text).root("app");
        let (loaded, warning) = one_warning(with_env::<Db>(&[]).source(file));
        assert_eq!(loaded, db("localhost", 1));
        assert_has(warning, "outside the table `app`");
    }
}

#[test]
fn a_maps_keys_in_properties_are_those_of_the_other_formats() {
    for name in ["c.properties", "c.ini"] {
        for (text, entries) in [
            ("v.c[0]=p\nv.c.e[0]=s\nv.c.e[1]=t", &[("c", "p"), ("c.e", "s t")][..]),
            ("v.c=p\nv.c.e[0]=s\nv.c.e[1]=t", &[("c", "p"), ("c.e", "s t")]),
            ("v.v1.0=x,y\nv.10.0.0.1=z", &[("v1.0", "x y"), ("10.0.0.1", "z")]),
            ("v[a.b][0]=x\nv.a=y", &[("a.b", "x"), ("a", "y")]),
        ] {
            let lists = clean(one!(Map<Vec<String>>, name, text)).v;
            assert_eq!(
                Map::from_iter(lists.into_iter().map(|(k, v)| (k, v.join(" ")))),
                map(entries)
            );
        }
        let text = "v.b[1]=1\nv.a=2\nv.a[x].y=3\nv.token=4\nv.c.d=";
        let entries = [("b[1]", "1"), ("a", "2"), ("a[x].y", "3"), ("token", "4"), ("c.d", "")];
        assert_eq!(clean(one!(Map<String>, name, text)).v, map(&entries));
        let hosts = clean(one!(Map<Db>, name, "v.a.port=3\nv.a.test.host=h\nv.a.0.port=4")).v;
        assert_eq!(Vec::from_iter(hosts.keys()), ["a", "a.0", "a.test"]);
        assert_eq!((&hosts["a"], &hosts["a.test"]), (&db("localhost", 3), &db("h", 5432)));

        #[derive(Debug, PartialEq, Settings)]
        enum Level {
            Info,
        }
        assert_eq!(clean(one!(Map<Level>, name, "v.com.info=info")).v["com.info"], Level::Info);
    }
    #[derive(Debug, Settings)]
    struct Top {
        #[settings(flatten)]
        all: Map<Db>,
    }
    let top = with_text::<Top>("c.properties", "a.port=1\na.b.port=2\nprofile.p.a.b.port=3");
    assert_eq!(clean(top.profile("p")).all["a.b"].port, 3);
    assert_has(
        only_problem(one!(Map<Vec<u8>>, "c.properties", "v.a=1\nv.a[0]=2")),
        "mean the same",
    );
}

#[test]
fn a_value_of_no_fixed_sort_that_is_set_in_both_forms_gets_a_warning() {
    use settings_core::Value;

    #[derive(Debug, PartialEq, Settings)]
    #[settings(untagged)]
    enum Either {
        Text(String),
        Table { host: String, port: Option<u16> },
    }
    for name in ["c.ini", "c.properties", "c.yaml"] {
        for (text, is_text) in [
            ("v: text\nv.host: h", false),
            ("v.host: h\nv: text", true),
            ("v: text\nv.host: h\nv.port: 1", false),
            ("v.port: 1\nv.host: h\nv: text", true),
        ] {
            let (either, warning) = one_warning(one!(Either, name, text));
            assert_eq!(matches!(either.v, Either::Text(_)), is_text, "{name}: {text}");
            assert_has(warning, "set twice");
            let (any, warning) = one_warning(one!(Value, name, text));
            assert_eq!(any.v.as_str().is_some(), is_text, "{name}: {text}");
            assert_has(warning, "set twice");
        }
        clean(one!(Either, name, "v.host: h\nv.port: 1"));
    }
    for text in ["v: {port: 1}\nv.host: h", "v.host: h\nv: {port: 1}", "v:\nv.host: h"] {
        clean(one!(Either, "c.yaml", text));
        clean(one!(Value, "c.yaml", text));
    }
    clean(one!(Either, "c.ini", "v={\"port\": 1}\nv.host=h"));
    assert_has(one_warning(one!(Value, "c.yaml", "v: [1]\nv[0]: 2")).1, "set twice");
}
