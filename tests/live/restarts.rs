//! A `restart` setting keeps its value wherever it stands.

use settings_core::ProblemKind;

use super::*;

#[derive(Debug, Settings)]
struct Listener {
    #[settings(restart)]
    port: u16,
}

#[derive(Settings)]
struct Fixed {
    #[settings(default)]
    by_number: BTreeMap<u16, Listener>,
    #[settings(default, secret)]
    by_key: BTreeMap<String, Listener>,
    #[settings(default = fastrand::u64(..), restart)]
    id: u64,
    #[settings(default)]
    size: u8,
}

#[test]
fn a_key_in_another_spelling_is_the_same_entry() {
    let dir = folder(&[("app.toml", "by_number.1.port = 1")]);
    let live = with_env::<Fixed>(&[]).dir(dir.path()).file("app.toml").watch().unwrap();
    replace(dir.path(), "app.toml", "by_number.01.port = 2");
    _ = live.reload();
    assert_eq!(live.get().by_number[&1].port, 1);
    assert_eq!(live.report().warnings()[0].kind(), ProblemKind::Restart);
}

#[test]
fn a_change_under_a_secret_key_is_refused() {
    let live = with_text::<Fixed>("c.toml", "by_key.hunter2.port = 1").watch().unwrap();
    let error = live.set("by_key.hunter2.port", 5).unwrap_err();
    assert_eq!(error.problems()[0].kind(), ProblemKind::Restart);
    assert_lacks(error, "hunter2");
}

#[test]
fn a_random_default_stays_when_another_setting_changes() {
    let live = with_env::<Fixed>(&[]).watch().unwrap();
    let id = live.get().id;
    live.set("size", 1).unwrap();
    live.set("size", 2).unwrap();
    assert_eq!((live.get().id, live.get().size), (id, 2));
}

#[test]
fn a_holders_default_that_is_not_clone_is_kept_as_it_is() {
    #[derive(Debug, PartialEq, serde::Deserialize)]
    struct Tls {
        port: u16,
    }
    #[derive(Debug, Settings)]
    #[settings(default = Self { tls: Tls { port: 1 }, size: 0 })]
    struct Config {
        #[settings(restart)]
        tls: Tls,
        size: u8,
    }
    let dir = folder(&[("app.toml", "size = 1")]);
    let live = with_env::<Config>(&[]).dir(dir.path()).file("app.toml").watch().unwrap();
    for size in [2, 3] {
        replace(dir.path(), "app.toml", &format!("size = {size}\ntls.port = 2"));
        _ = live.reload();
        assert_eq!((&live.get().tls, live.get().size), (&Tls { port: 1 }, size));
    }
}

#[test]
fn what_a_report_cannot_see_is_held_back_too() {
    #[derive(Clone, Debug, PartialEq, serde::Deserialize)]
    struct Id(u64);
    #[derive(Debug, serde::Deserialize, serde::Serialize)]
    struct Store {
        #[serde(skip_serializing)]
        key: String,
    }
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(restart, default = Id(fastrand::u64(..)))]
        id: Id,
        #[settings(restart)]
        store: Store,
        size: u8,
    }
    let live = with_text::<Config>("c.toml", "size = 1\nstore.key = 'a'").watch().unwrap();
    let id = live.get().id.clone();
    live.set("size", 2).unwrap();
    live.set("size", 3).unwrap();
    assert_eq!(live.set("store.key", "b").unwrap_err().problems()[0].kind(), ProblemKind::Restart);
    assert_eq!((&live.get().id, &*live.get().store.key, live.get().size), (&id, "a", 3));
}

#[test]
fn another_spelling_inside_a_serde_struct_is_no_change() {
    #[derive(Debug, serde::Deserialize, serde::Serialize)]
    struct Pool {
        ratio: f64,
    }
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(restart)]
        pool: Pool,
    }
    let dir = folder(&[("app.toml", "pool.ratio = 1")]);
    let live = with_env::<Config>(&[]).dir(dir.path()).file("app.toml").watch().unwrap();
    replace(dir.path(), "app.toml", "pool.ratio = 1.0");
    live.reload().unwrap();
    assert!(live.report().warnings().is_empty());
}

#[test]
fn a_change_that_a_type_redacts_or_a_key_respells_is_refused() {
    #[derive(Debug, serde::Deserialize)]
    struct Dsn(#[allow(dead_code)] String);
    impl std::fmt::Display for Dsn {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("[redacted]")
        }
    }
    #[derive(Debug, Settings)]
    struct Config {
        #[settings(restart)]
        dsn: Dsn,
        by_number: BTreeMap<u16, Listener>,
    }
    let live = with_text::<Config>("c.toml", "dsn = 'a'\nby_number.1.port = 1").watch().unwrap();
    for path in ["dsn", "by_number.01.port"] {
        assert_eq!(live.set(path, "2").unwrap_err().problems()[0].kind(), ProblemKind::Restart);
    }
}

/// A `Live` on `app.toml`, and a function that replaces that file and reloads.
fn following<T: Settings + Send + Sync>(text: &str) -> (Live<T>, impl Fn(&str) + use<T>) {
    let dir = folder(&[("app.toml", text)]);
    let live = with_env::<T>(&[]).dir(dir.path()).file("app.toml").watch().unwrap();
    live.on_error(|_| ());
    (live.clone(), move |text: &str| {
        replace(dir.path(), "app.toml", text);
        live.reload().unwrap();
    })
}

#[test]
fn no_item_of_a_list_is_a_mix_of_two() {
    #[derive(Settings)]
    struct Named {
        name: String,
        #[settings(restart)]
        port: u16,
    }
    #[derive(Settings)]
    struct Config {
        all: Vec<Named>,
    }
    let file = |items: &str| -> String {
        let items = items.split(' ').filter_map(|it| it.split_once(':'));
        items.map(|(name, port)| format!("[[all]]\nname = '{name}'\nport = {port}\n")).collect()
    };
    for (steps, expected, warnings) in [
        (&["b:2"][..], "b:2", 0),
        (&["b:2 a:1"], "b:2 a:1", 0),
        (&["c:3 a:1 b:2"], "c:3 a:1 b:2", 0),
        (&["b:2 c:3"], "b:2 c:3", 0),
        (&["b:9"], "b:2", 1),
        (&["c:1 b:2"], "c:1 b:2", 0),
        (&["a:2 b:1"], "a:1 b:2", 2),
        (&["b:1 a:2"], "b:1 a:2", 0),
        (&["b:1 c:2"], "b:1 c:2", 0),
        (&["c:1 b:2 a:3"], "c:1 b:2 a:3", 0),
        (&["c:3 b:2"], "a:1 b:2", 1),
        (&["a:3 b:2", "c:3 b:2"], "c:1 b:2", 1),
    ] {
        let (live, reload) = following::<Config>(&file("a:1 b:2"));
        steps.iter().for_each(|items| reload(&file(items)));
        let items =
            Vec::from_iter(live.get().all.iter().map(|it| format!("{}:{}", it.name, it.port)));
        assert_eq!(
            (&*items.join(" "), live.report().warnings().len()),
            (expected, warnings),
            "{steps:?}"
        );
    }
}

#[test]
fn what_a_hook_or_a_serde_default_makes_up_stays() {
    fn random() -> u64 {
        fastrand::u64(..)
    }
    #[derive(serde::Deserialize, serde::Serialize)]
    struct Node {
        zone: String,
        #[serde(default = "random")]
        id: u64,
    }
    #[derive(Settings)]
    #[settings(after = |it: &mut Self| _ = it.id.get_or_insert_with(random))]
    struct Config {
        #[settings(restart)]
        id: Option<u64>,
        #[settings(restart)]
        node: Node,
        size: u8,
    }
    let (live, reload) = following::<Config>("size = 0\nnode.zone = 'a'");
    let ids = || (live.get().id, live.get().node.id);
    let first = ids();
    for size in 1..4 {
        reload(&format!("size = {size}\nnode.zone = 'a'"));
        assert_eq!((ids(), live.get().size, live.report().warnings().len()), (first, size, 0));
    }
    reload("size = 4\nnode.zone = 'b'");
    assert_eq!((ids(), &*live.get().node.zone), (first, "a"));
}

#[test]
fn a_hook_that_overwrites_a_setting_is_warned_of() {
    #[derive(Settings)]
    #[settings(after = |it: &mut Self| it.id = fastrand::u64(..))]
    struct Config {
        #[settings(default, restart)]
        id: u64,
        size: u8,
    }
    let (live, reload) = following::<Config>("size = 0");
    let id = live.get().id;
    reload("size = 0");
    assert_eq!(live.get().id, id);
    live.set("size", 1).unwrap();
    assert_has(live.report(), "id: has changed, since a hook or its type sets it anew");
}

#[test]
fn an_ordered_map_keeps_its_order() {
    #[derive(Settings)]
    struct Config {
        #[settings(restart)]
        routes: indexmap::IndexMap<String, u8>,
        size: u8,
    }
    let (live, reload) = following::<Config>("size = 0\nroutes = { a = 1, b = 2 }");
    reload("size = 1\nroutes = { b = 2, a = 1 }");
    assert_eq!(
        (Vec::from_iter(live.get().routes.values().copied()), live.get().size),
        (vec![1, 2], 1)
    );
}

#[test]
fn a_pending_change_in_a_flattened_setting_stops_no_other() {
    #[derive(Settings)]
    struct Address {
        port: u16,
    }
    #[derive(Settings)]
    struct Config {
        #[settings(flatten, restart)]
        address: Address,
        #[settings(flatten, restart)]
        rest: BTreeMap<String, u8>,
        size: u8,
    }
    let (live, reload) = following::<Config>("size = 0\nport = 1\nextra = 1");
    reload("size = 0\nport = 2\nextra = 2");
    assert_has(live.report(), "port: cannot change while the program runs");
    live.set("size", 1).unwrap();
    assert!(live.set("port", 3).is_err() && live.set("extra", 3).is_err());
    assert_eq!((live.get().address.port, live.get().rest["extra"], live.get().size), (1, 1, 1));
}
