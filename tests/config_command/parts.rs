//! Edits to part of a list or table, which must leave the rest, and edits that touch secrets.

use std::collections::BTreeMap;
use std::process::ExitCode;

use clap::Parser;
use settings_core::{Secret, Settings, Value};

use crate::common::{assert_has, assert_lacks, clean};
use crate::{App, Cli};

#[derive(Debug, Settings)]
#[settings(prefix = "APP", dotenv, interpolate, profiles = ["dev", "prod"])]
#[settings(optional_file = "config.toml", optional_file = "local.yaml", optional_file = "x.ini")]
struct Shop {
    #[settings(default = 1)]
    port: u16,
    #[settings(default, merge = "append")]
    plugins: Vec<String>,
    #[settings(default = ["a", "b"])]
    origins: Vec<String>,
    #[settings(default)]
    nodes: Vec<Node>,
    #[settings(default, merge = "append")]
    peers: Vec<Node>,
    #[settings(default)]
    labels: BTreeMap<String, String>,
    #[settings(default, merge = "replace")]
    limits: BTreeMap<String, u8>,
    #[settings(default)]
    users: BTreeMap<String, Db>,
    db: Option<Db>,
    store: Option<Store>,
    api_key: Option<Secret<String>>,
    any: Option<Value>,
    pair: Option<(u8, u8)>,
}

#[derive(Debug, Settings)]
struct Node {
    id: u8,
    #[settings(default = "h")]
    host: String,
    #[settings(default = ["t"])]
    tags: Vec<String>,
}

#[derive(Debug, Settings)]
struct Db {
    url: Option<String>,
    word: Option<Secret<String>>,
    #[settings(default = 1)]
    max: u8,
}

#[derive(Debug, Settings)]
#[settings(tag = "kind")]
enum Store {
    Disk { dir: String },
    Net { host: String, port: Option<u16> },
}

fn shop(files: &[(&str, &str)]) -> App<Shop> {
    App::new(files, &[])
}

/// What `get` prints, without quotes and blanks.
fn get(app: &App<Shop>, path: &str) -> String {
    app.run(&format!("get {path}"), 0).replace(['"', ' ', '\n'], "")
}

#[test]
fn an_item_of_an_appended_list_is_changed_where_it_stands() {
    for upper in [
        ("local.yaml", "plugins: [b, c]\n"),
        ("local.yaml", "plugins:\n  - b\n  - c\n"),
        ("x.ini", "plugins = b, c\n"),
        (".env", "APP_PLUGINS=b,c\n"),
    ] {
        let app = shop(&[("config.toml", "plugins = [\"a\"]\n"), upper]);
        for (line, expected) in [
            ("set plugins[1] B", "[a,B,c]"),
            ("set plugins[0] A", "[A,B,c]"),
            ("set plugins[3] d", "[A,B,c,d]"),
            ("unset plugins[1]", "[A,c,d]"),
            ("unset plugins[0]", "[c,d]"),
        ] {
            app.run(line, 0);
            assert_eq!(get(&app, "plugins"), expected, "{line} with {upper:?}");
        }
    }
}

#[test]
fn setting_an_item_keeps_the_others() {
    let app = shop(&[]);
    assert_has(app.run("unset origins[0]", 1), "an item of the default");
    app.run("set origins[0] z", 0);
    assert_eq!(app.file("config.toml"), "origins = [\"z\", \"b\"]\n");
    app.run("set origins[1] p --profile prod", 0);
    assert_eq!([get(&app, "origins"), get(&app, "origins --profile prod")], ["[z,b]", "[z,p]"]);

    let main = "origins = [\"x\", \"y\"]\n[[nodes]]\nid = 1\n[[nodes]]\nid = 2\n";
    let app = shop(&[("config.toml", main), ("local.yaml", "port: 2\n")]);
    for line in ["set origins[2] c", "set nodes[0].host z", "set nodes[1].tags[1] u"] {
        assert_has(app.run(line, 0), "in config.toml");
    }
    assert_eq!(get(&app, "origins"), "[x,y,c]");
    assert_eq!(get(&app, "nodes"), "[{id:1,host:z,tags:[t]},{id:2,host:h,tags:[t,u]}]");
    app.run("set origins[9] c", 78);
}

#[test]
fn an_edit_that_would_lose_another_value_is_refused() {
    let main = "origins = [\"${this.port}\", \"y\"]\nlimits = { a = 1 }\n";
    let app = shop(&[("config.toml", main)]);
    assert_has(app.run("set limits.b 2 --file local.yaml", 1), "would change limits.a too");
    assert_has(app.run("set origins[1] z --profile prod", 1), "set the whole list");
    let hidden = App::<Shop>::new(&[("config.toml", main)], &[("APP_ORIGINS", "e,f")]);
    assert_has(hidden.run("set origins[0] z", 1), "environment variable APP_ORIGINS");
    assert_has(hidden.run("unset origins[0]", 1), "environment variable APP_ORIGINS");
    assert_eq!([app.file("config.toml"), hidden.file("config.toml")], [main, main]);
    app.run("set port 7", 0);
    assert_eq!(get(&app, "origins"), "[7,y]");
}

#[test]
fn an_item_does_not_move_from_under_what_another_profile_sets_in_it() {
    for list in ["nodes", "peers"] {
        let main = format!("{list} = [{{ id = 1 }}, {{ id = 2 }}, {{ id = 3 }}]\n");
        let variable = format!("APP_{}__1__HOST=p\n", list.to_uppercase());
        let table = format!("{main}[profile.prod.{list}.1]\nhost = 'p'\n");
        for files in [
            [("config.toml", &*main), (".env.prod", &variable)],
            [("config.toml", &table), (".env", "")],
        ] {
            let app = shop(&files);
            for index in [0, 1] {
                assert_has(app.run(&format!("unset {list}[{index}]"), 1), "too with profile prod");
            }
            assert_eq!(app.file("config.toml"), files[0].1);
            app.run(&format!("unset {list}[2]"), 0);
        }
        let app =
            shop(&[("config.toml", &format!("{main}[profile.prod]\n{list} = [{{ id = 4 }}]\n"))]);
        app.run(&format!("unset {list}[0]"), 0);
        app.run(&format!("set {list}[2].id 5"), 0);
    }
    let main = "peers = [{ id = 1 }]\n[profile.prod]\npeers = [{ id = 2 }]\n";
    let app = shop(&[("config.toml", main), (".env.prod", "APP_PEERS__1__HOST=p\n")]);
    assert_has(app.run("set peers[1].id 3", 1), "too with profile prod");
}

#[test]
fn a_table_merges_by_key() {
    for file in [
        ("config.toml", "labels.a = \"1\"\n[db]\nurl = \"u\"\nword = \"s\"\n"),
        ("x.ini", "labels = a=1\n[db]\nurl = u\nword = s\n"),
        (".env", "APP_LABELS=a=1\nAPP_DB__URL=u\nAPP_DB__WORD=s\n"),
    ] {
        let app = shop(&[file]);
        assert_has(app.piped(r#"{"max":5}"#, "set db", 0).0, file.0);
        app.run("set labels c=3", 0);
        app.run("set labels.a 2", 0);
        assert_eq!(get(&app, "labels"), "{a:2,c:3}", "{file:?}");
        let db = clean(app.loader.clone()).db.unwrap();
        assert_eq!((&*db.url.unwrap(), &**db.word.unwrap().expose(), db.max), ("u", "s", 5));
        assert_has(app.run("set labels {}", 1), "unset it");
        app.run("unset labels.a", 0);
        assert_eq!(get(&app, "labels"), "{c:3}");
        app.run("unset db", 0);
        assert!(clean(app.loader).db.is_none());
    }
}

#[test]
fn another_variant_replaces_the_table() {
    let app = shop(&[("config.toml", "[store]\nkind = \"disk\"\ndir = \"d\"\n")]);
    app.run(r#"set store {"kind":"net","host":"h"}"#, 0);
    app.run(r#"set store {"port":1}"#, 0);
    assert_eq!(app.file("config.toml"), "[store]\nkind = \"net\"\nhost = \"h\"\nport = 1\n");
}

#[test]
fn only_the_hidden_part_of_a_table_is_warned_of() {
    let app = App::<Shop>::new(&[], &[("APP_LABELS__A", "env")]);
    let (_, warning) = app.piped("", "set labels a=2,b=3", 0);
    assert_has(&warning, "the new value of labels.a has no effect");
    assert_lacks(&warning, "labels.b");
}

#[test]
fn a_key_keeps_its_spelling_in_a_dotenv_file() {
    let app = shop(&[(".env", "APP_LABELS__A=1\n")]);
    for line in ["labels.X-Foo 2", "labels.Team 3", "labels.Team 4"] {
        assert_eq!(app.piped("", &format!("set {line} --file .env"), 0).1, "");
    }
    assert_eq!(get(&app, "labels"), "{Team:4,X-Foo:2,a:1}");
    assert_has(app.run("set port 2 --profile prod --file .env", 2), "serves every profile");
}

#[test]
fn a_list_in_place_of_a_table_is_not_shown() {
    for text in
        ["db:\n  - word: hunter2\n", "users: [{word: hunter2}]\n", "users: {a: [hunter2]}\n"]
    {
        let app = shop(&[("local.yaml", text)]);
        assert_has(app.run("show", 78), "(invalid)");
        let all = app.run("show", 78) + &app.run("explain db", 0) + &app.run("explain users", 0);
        assert_lacks(all, "hunter");
    }
}

#[test]
fn a_secret_replaces_neither_a_files_name_nor_an_encrypted_value() {
    let app = shop(&[(".env", "APP_API_KEY_FILE=k\n"), ("k", "old")]);
    assert_has(app.piped("new", "set api_key --force", 1).1, "APP_API_KEY_FILE in .env names");
    assert_eq!(app.file(".env"), "APP_API_KEY_FILE=k\n");
    app.run("unset api_key", 0);
    assert_eq!(app.file(".env"), "");

    let sealed = "api_key = \"enc:age:v1:abcd\"\ndb.word = \"enc:age:v1:abcd\"\n";
    let app = shop(&[("config.toml", sealed)]);
    assert_has(app.piped("new", "set api_key", 1).1, "settings encrypt");
    assert_has(app.piped(r#"{"word":"new"}"#, "set db", 1).1, "settings encrypt");
    assert_eq!(app.file("config.toml"), sealed);
    app.piped("new", "set api_key --force", 0);
    assert_has(app.file("config.toml"), "api_key = \"new\"");
}

#[cfg(unix)]
#[test]
fn a_secret_inside_a_table_is_kept_from_other_users() {
    use std::os::unix::fs::PermissionsExt;

    let app = shop(&[]);
    assert_eq!(app.piped(r#"{"a":{"word":"s"}}"#, "set users", 0).1, "");
    let path = app.dir.path().join("config.toml");
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0);
    std::fs::set_permissions(&path, PermissionsExt::from_mode(0o644)).unwrap();
    assert_has(app.piped(r#"{"word":"s"}"#, "set db", 0).1, "every user can read it");
}

#[test]
fn unset_minds_the_profile() {
    let app = shop(&[("config.toml", "prot = 1\n[profile.prod]\nprot = 5\nport = 2\n")]);
    app.run("unset prot --profile prod", 0);
    assert_eq!(app.file("config.toml"), "prot = 1\n[profile.prod]\nport = 2\n");
    assert_has(app.run("unset port", 0), "add --profile prod");
}

#[test]
fn a_value_of_no_type_is_written_as_it_looks() {
    let app = shop(&[]);
    for line in ["set pair 3,4", "set any.c 5", "set any.d 007"] {
        app.run(line, 0);
    }
    for part in ["pair = [3, 4]", "c = 5", "d = \"007\""] {
        assert_has(app.file("config.toml"), part);
    }
}

#[test]
fn any_run_of_edits_leaves_what_was_asked_for() {
    let starts = [
        [
            ("config.toml", "origins = [\"x\"]\nplugins = [\"p\"]\n"),
            ("local.yaml", "plugins: [q]\n"),
        ],
        [("x.ini", "origins = x, y\nplugins = p\n"), (".env", "APP_PLUGINS=q,r\n")],
        [("config.toml", "[profile.prod]\nplugins = [\"p\"]\n"), (".env", "APP_ORIGINS__1=e\n")],
    ];
    let files = ["", "", " --file config.toml", " --file local.yaml", " --file x.ini"];
    let mut random = fastrand::Rng::with_seed(7);
    let mut made = 0;
    for start in starts {
        let mut app = shop(&start);
        app.loader = app.loader.profile("prod");
        for step in 0..40 {
            let lists = |app: &App<Shop>| {
                let shop = app.loader.load().unwrap();
                [shop.origins, shop.plugins]
            };
            let (mut expected, which) = (lists(&app), random.usize(..2));
            let index = random.usize(..=expected[which].len());
            let (name, file) = (["origins", "plugins"][which], files[random.usize(..files.len())]);
            let is_unset = index < expected[which].len() && random.u8(..3) == 0;
            let line = match is_unset {
                true => format!("unset {name}[{index}]{file}"),
                false => format!("set {name}[{index}] v{step}{file}"),
            };
            let command =
                Cli::<Shop>::parse_from(["app"].into_iter().chain(line.split(' '))).command;
            let (mut out, mut err) = (Vec::new(), Vec::new());
            let status = command.run_with(&app.loader, &[][..], &mut out, &mut err);
            let said = String::from_utf8([out, err].concat()).unwrap();
            let list = &mut expected[which];
            if status != ExitCode::SUCCESS || said.contains("has no effect") {
                // Refused or hidden.
            } else if said.contains("it is now") {
                list[index] = lists(&app)[which][index].clone();
            } else {
                let end = list.len().min(index + 1);
                list.splice(index..end, (!is_unset).then(|| format!("v{step}")));
                made += 1;
            }
            assert_eq!(lists(&app), expected, "{line}: {said}");
        }
    }
    assert!(made > 40, "only {made} edits were made");
}

#[test]
fn an_edit_to_one_item_leaves_the_types_of_the_others() {
    #[derive(Debug, Settings)]
    #[settings(prefix = "APP", dotenv, optional_file = "x.ini", optional_file = "y.toml")]
    struct Free {
        map: Option<BTreeMap<String, serde_json::Value>>,
        list: Option<Vec<serde_json::Value>>,
        texts: Option<Vec<TextFirst>>,
        numbers: Option<Vec<NumberFirst>>,
        hidden: Option<BTreeMap<String, Hidden>>,
    }
    #[derive(Debug, Settings)]
    #[settings(untagged)]
    enum TextFirst {
        S(String),
        N(u32),
    }
    #[derive(Debug, Settings)]
    #[settings(untagged)]
    enum NumberFirst {
        N(u32),
        S(String),
    }
    #[derive(Debug, PartialEq, serde::Deserialize)]
    #[serde(untagged)]
    enum Hidden {
        S(String),
        N(u32),
    }
    let (map, list) = ((".env", "APP_MAP=a=1,b=true,c=12\n"), ("x.ini", "list = a,1,true\n"));
    let (entries, items) =
        (r#""b": String("true"), "c": String("12")"#, r#"String("1"), String("true")"#);
    for (file, line, expected) in [
        (map, "set map.a x", entries),
        (map, "unset map.a", entries),
        (list, "set list[0] x", items),
        (list, "unset list[0]", items),
        (list, "set list[0] x --file y.toml", items),
        (("y.toml", "list = 'a,1,true'\n"), "set list[0] x", items),
        ((".env", "APP_TEXTS=a,1\n"), "set texts[0] x", r#"[S("x"), S("1")]"#),
        ((".env", "APP_NUMBERS=a,1\n"), "set numbers[0] x", r#"[S("x"), N(1)]"#),
        ((".env", "APP_HIDDEN=a=1,b=z\n"), "set hidden.a x", r#""b": S("z")"#),
    ] {
        let app = App::<Free>::new(&[file], &[]);
        app.run(line, 0);
        assert_has(format!("{:?}", clean(app.loader.clone())), expected);
    }
    let text = "APP_HIDDEN=a=1,b=2\n";
    let app = App::<Free>::new(&[(".env", text)], &[]);
    assert_has(app.run("set hidden.a x", 1), "set the whole of hidden");
    assert_eq!(app.file(".env"), text);
}
