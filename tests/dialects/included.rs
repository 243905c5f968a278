//! Tables that are taken out of a file: by an include, a root or a profile.

use settings_core::source::File;
use settings_core::{Loader, Secret, Settings};

use crate::common::*;
use crate::{Db, db, one_warning, printed};

#[derive(Debug, Settings)]
struct Pool {
    #[settings(default)]
    hosts: Vec<String>,
    key: Option<Secret<String>>,
}

#[derive(Debug, Settings)]
struct Config {
    db: Db,
    pool: Pool,
}

/// Runs `check` on a file that includes `x` and `y` of `text`, in each order.
fn in_each_order(text: &str, check: impl Fn(Loader<Config>)) {
    let (db, pool) = ("[db]\n$include=i.ini#x\n", "[pool]\n$include=i.ini#y\n");
    for main in [[db, pool], [pool, db]] {
        let dir = folder(&[("c.ini", &main.concat()), ("i.ini", text)]);
        check(with_env::<Config>(&[]).file(dir.path().join("c.ini")));
    }
}

#[test]
fn a_file_is_read_for_each_place_that_includes_it() {
    for text in [
        "[x]\nhost=\n  port=5\n[y]\nhosts=a\nhosts=b",
        "[x]\n$include=#z\n[y]\n$include=#w\n[z]\nhost=\n  port=5\n[w]\nhosts=a\nhosts=b",
        "$include=#all\n[all.x]\nhost=\n  port=5\n[all.y]\nhosts=a\nhosts=b",
    ] {
        in_each_order(text, |loader| {
            let config = clean(loader);
            assert_eq!((config.db, config.pool.hosts), (db("", 5), vec!["a".into(), "b".into()]));
            assert!(config.pool.key.is_none());
        });
    }
    for rest in ["  hunter2=x", "hunter2==\nhunter2=="] {
        let text = format!("[x]\nport=1\n[y]\nkey=abc\n{rest}");
        in_each_order(&text, |loader| assert_lacks(printed(loader), "hunter2"));
    }
}

#[test]
fn its_mistakes_are_reported_once() {
    for text in ["[x]\nport=1\nport=2\n[y]", "!include a\n[x]\nport=1\n  host=h\n[y]"] {
        in_each_order(text, |loader| drop(one_warning(loader)));
    }
    in_each_order("[x]\n$include=#x\n  port=1\n[y]", |it| assert_has(only_problem(it), "cycle"));
}

#[test]
fn a_key_with_dots_that_leads_into_the_root_gets_a_warning() {
    let loader = |text, root| {
        with_env::<Db>(&[]).source(File::embedded("c.yaml", text).root(root).optional())
    };
    for (text, root) in [
        ("app.host: h", "app"),
        ("app.host: h\napp: {}", "app"),
        ("a.b: {host: h}", "a.b"),
        ("a: {b.host: h}", "a.b"),
        ("a[0].host: h", "a[0]"),
    ] {
        assert_has(one_warning(loader(text, root)).1, "outside the table");
    }
    assert_eq!(clean(loader("a.c: 1\napple.host: h\na: {b: {port: 1}}", "a.b")).port, 1);
}

#[test]
fn a_key_with_dots_that_leads_into_the_profile_gets_a_warning() {
    for (name, text) in [
        ("c.yaml", "profile:\n  prod.host: p\n  prod: {port: 1}\n  dev.host: d"),
        ("c.ini", "[profile]\nprod.host=p\n[profile.prod]\nport=1"),
    ] {
        let (loaded, warning) = one_warning(with_text::<Db>(name, text).profile("prod"));
        assert_eq!(loaded, db("localhost", 1));
        assert_has(warning, "outside the table `profile.prod`");
    }
}

#[test]
fn the_default_section_fills_only_what_no_include_gives() {
    #[derive(Debug, Settings)]
    struct Server {
        #[settings(alias = "old_port")]
        port: u16,
        host: String,
    }
    #[derive(Debug, Settings)]
    struct Config {
        db: Server,
        hosts: Option<Vec<String>>,
    }
    for (text, port) in [
        ("[db]\n$include=p.ini", 2),
        ("[db]\n$include=p.ini\nport=3", 3),
        ("[db]\n$include=alias.ini", 2),
        ("[db]\n$include=all.toml#db", 2),
        ("[db]\n[hosts]\n$include=all.toml#hosts", 1),
        ("$include=p.ini\n[db]", 1),
    ] {
        let dir = folder(&[
            ("c.ini", &format!("[DEFAULT]\nport=1\nhost=d\n{text}")),
            ("p.ini", "PORT=2"),
            ("alias.ini", "old_port=2"),
            ("all.toml", "hosts=['a']\ndb.port=2"),
        ]);
        let config = warned(with_env::<Config>(&[]).file(dir.path().join("c.ini"))).0;
        assert_eq!((config.db.port, &*config.db.host), (port, "d"), "{text}");
        assert_eq!(config.hosts.is_some(), text.contains("hosts"));
    }
    let text = "$include=all.toml\n[DEFAULT]\nport=1\nhost=d\n[db]";
    let dir = folder(&[("c.ini", text), ("all.toml", "db.port=2")]);
    assert_eq!(clean(with_env::<Config>(&[]).file(dir.path().join("c.ini"))).db.port, 2);
}
