//! A save loses nothing, and taking it back restores the file.

use std::collections::BTreeMap;
use std::fs;

use serde_json::json;
use settings_core::live::Changes;
use settings_core::source::File;
use settings_core::{Live, Loader, Secret, Settings};
use tempfile::TempDir;

use crate::common::*;
use crate::replace;

#[derive(Debug, PartialEq, Settings)]
#[settings(prefix = "APP", interpolate, profiles = ["dev"])]
struct Site {
    #[settings(default = 80)]
    port: u16,
    name: Option<String>,
    #[settings(default = ["a", "b", "c"])]
    hosts: Vec<String>,
    #[settings(default, merge = "append")]
    plugins: Vec<String>,
    #[settings(default)]
    labels: BTreeMap<String, String>,
    #[settings(default, merge = "replace")]
    limits: BTreeMap<String, String>,
    #[settings(default)]
    servers: BTreeMap<u16, Server>,
    keys: Option<Secret<BTreeMap<String, String>>>,
    sink: Option<Sink>,
    route: Option<Route>,
    #[settings(default)]
    users: Vec<User>,
    owner: Option<User>,
}

#[derive(Debug, PartialEq, Settings)]
struct User {
    #[settings(default)]
    name: String,
    #[settings(default)]
    is_admin: bool,
    password: Option<String>,
}

#[derive(Debug, PartialEq, Settings)]
struct Server {
    #[settings(default = "h")]
    host: String,
}

#[derive(Debug, PartialEq, Settings)]
#[settings(tag = "kind")]
enum Sink {
    File {
        path: String,
    },
    Rotating {
        #[settings(default = "app.log")]
        path: String,
        keep: Option<u8>,
    },
}

#[derive(Debug, PartialEq, Settings)]
enum Route {
    File { path: String },
    Tcp { host: String, port: Option<u16> },
}

/// A service that reads some files, and saves to the last of them.
struct Service {
    dir: TempDir,
    file: &'static str,
    loader: Loader<Site>,
    live: Live<Site>,
}

impl Service {
    fn new(files: &[(&'static str, &str)]) -> Self {
        Self::with(files, with_env(&[]))
    }

    fn with(files: &[(&'static str, &str)], loader: Loader<Site>) -> Self {
        let dir = folder(files);
        let loader = files.iter().fold(loader.dir(dir.path()), |loader, it| loader.file(it.0));
        let live = loader.watch().unwrap();
        live.on_error(|_| ());
        Self { dir, file: files[files.len() - 1].0, loader, live }
    }

    fn autosaving(file: &'static str, text: &str) -> Self {
        let service = Self::new(&[(file, text)]);
        service.live.autosave(file).unwrap();
        service
    }

    fn text(&self) -> String {
        fs::read_to_string(self.dir.path().join(self.file)).unwrap()
    }

    fn edit(&self, text: &str) {
        replace(self.dir.path(), self.file, text);
        self.live.reload().unwrap();
    }

    /// Saves, which must leave the running value, and make a restart give it.
    #[track_caller]
    fn save(&self) {
        let running = self.live.get();
        assert!(self.live.save(self.file).unwrap().overridden().is_empty());
        assert_eq!(self.live.get(), running);
        assert_eq!(clean(self.loader.clone()), *running);
    }
}

#[test]
fn an_item_is_saved_with_the_rest_of_its_list() {
    let service =
        Service::new(&[("base.toml", "plugins = ['a']"), ("c.toml", "plugins = ['b', 'c']\n")]);
    service.live.apply(Changes::new().set("hosts[0]", "x").set("plugins[1]", "y")).unwrap();
    service.save();
    assert_eq!(service.text(), "plugins = ['y', 'c']\nhosts = [\"x\", \"b\", \"c\"]\n");
    service.live.set("plugins[0]", "z").unwrap();
    assert_has(service.live.save("c.toml").unwrap_err(), "come from base.toml");
}

#[test]
fn what_a_change_puts_out_of_use_leaves_the_file_until_it_is_reset() {
    let text = "[sink]\nkind = 'file'\npath = 'x'\n[route.file]\npath = 'x'\n[limits]\nold = '1'\n";
    for (path, value) in [
        ("sink.kind", json!("rotating")),
        ("route", json!({"tcp": {"host": "h"}})),
        ("limits", json!({"new": "2"})),
    ] {
        let service = Service::new(&[("c.toml", text)]);
        service.live.set(path, value).unwrap();
        service.save();
        service.live.reset().unwrap();
        service.live.save(service.file).unwrap();
        assert_eq!(service.text(), text);
    }
}

#[test]
fn a_keyed_variant_is_saved_in_place_of_one_that_was_set_before() {
    let service = Service::new(&[("c.toml", "port = 1\n")]);
    service.live.set("route", json!({"tcp": {"host": "h", "port": 1}})).unwrap();
    service.live.set("route.file.path", "x").unwrap();
    service.save();
    service.live.unset("route.file").unwrap();
    service.live.save("c.toml").unwrap();
    assert_eq!(service.text(), "port = 1\n");
}

#[test]
fn an_empty_table_removes_no_key() {
    let service = Service::autosaving("c.toml", "labels.a = '1'\n");
    service.live.set("labels", json!({})).unwrap();
    assert_eq!(service.text(), "labels.a = '1'\n");
}

#[test]
fn a_secret_that_is_not_saved_does_not_take_the_old_one_with_it() {
    let service = Service::new(&[("c.toml", "limits = { token = 'old', a = '1' }\n")]);
    service.live.set("limits", json!({"token": "hunter2", "a": "2"})).unwrap();
    assert_eq!(service.live.save("c.toml").unwrap().secrets(), ["limits.token"]);
    assert_eq!(service.text(), "limits = { token = 'old', a = '2' }\n");
}

#[test]
fn a_later_edit_stays_until_the_setting_is_set_again() {
    for edited in ["port = 3\n", "port = '${PORT:-3}'\n", "# No port.\n"] {
        let service = Service::autosaving("c.toml", "port = 1\n");
        service.live.set("port", 2).unwrap();
        service.edit(edited);
        service.live.set("name", "n").unwrap();
        assert_eq!(service.live.save("c.toml").unwrap().overridden(), ["port"]);
        service.live.reset().unwrap();
        assert_eq!(service.text(), edited);
    }
    let service = Service::autosaving("c.toml", "port = 1\n");
    service.live.set("port", 2).unwrap();
    service.edit("port = 3\n");
    service.live.set("port", 2).unwrap();
    assert_eq!(service.text(), "port = 2\n");
    service.live.unset("port").unwrap();
    assert_eq!(service.text(), "port = 3\n");
}

#[test]
fn a_key_that_is_added_later_stays_in_a_table_that_was_replaced() {
    let service = Service::autosaving("c.toml", "[limits]\nold = '1'\n");
    service.live.set("limits.new", "2").unwrap();
    service.edit(&(service.text() + "added = '3'\n"));
    for port in [1, 2] {
        service.live.set("port", port).unwrap();
        assert_eq!(service.live.save("c.toml").unwrap().overridden(), ["limits"]);
        assert_has(service.text(), "added = '3'");
    }
}

#[test]
fn reset_restores_the_text_even_beside_a_later_edit() {
    let text = "x-port: &p 5\nport: *p\nname: 007 # as written\n";
    for comment in ["", "# A later edit.\n"] {
        let service = Service::autosaving("c.yaml", text);
        let changes = Changes::new().set("port", 6).set("name", "x").set("servers.1.host", "x");
        service.live.apply(changes).unwrap();
        service.edit(&format!("{comment}{}", service.text()));
        service.live.reset().unwrap();
        assert_eq!(service.text(), format!("{comment}{text}"));
        assert!(service.live.get().servers.is_empty());
    }
}

#[test]
fn a_later_edit_stays_where_the_change_would_go_next() {
    for (file, text, added) in [
        ("c.toml", "hosts = ['a']\n", "[profile.dev]\nhosts = ['theirs']\n"),
        (".env", "APP_HOSTS=a\n", "APP_HOSTS__0=theirs\n"),
    ] {
        let service = Service::with(&[(file, text)], with_env(&[]).profile("dev"));
        service.live.autosave(file).unwrap();
        service.live.set("hosts", ["ours"]).unwrap();
        service.edit(&(service.text() + added));
        for port in [1, 2] {
            service.live.set("port", port).unwrap();
            assert_eq!(service.live.save(file).unwrap().overridden(), ["hosts"]);
            assert_eq!(clean(service.loader.clone()).hosts, ["theirs"]);
        }
    }
}

#[test]
fn a_variant_or_replaced_table_that_someone_has_edited_stays_whole() {
    let (route, variable) = ("route.file.path = 'x'\n", "APP_ROUTE__FILE__PATH=x\n");
    for (file, text, path, value, old, new) in [
        ("c.toml", route, "route.tcp.host", "ours", "ours", "theirs"),
        (
            "c.yaml",
            "route:\n  file:\n    path: x\n",
            "route.tcp.host",
            "ours",
            "ours",
            "ours\n    port: 1",
        ),
        (".env", variable, "route.tcp.host", "ours", "ours", "theirs"),
        (".env", variable, "route.tcp.host", "ours", "ours", "ours\nAPP_ROUTE__TCP__PORT=1"),
        (
            "c.ini",
            "[sink]\nkind = file\npath = x\n",
            "sink.kind",
            "rotating",
            "rotating",
            "Rotating",
        ),
        ("c.toml", "limits.old = '1'\n", "limits.new", "ours", "ours", "theirs"),
        ("c.toml", "[limits]\nold = '1'\n", "limits.new", "ours", "]", "]\nadded = '2'"),
        ("c.yaml", "limits:\n  old: a\n", "limits.new", "ours", "ours", "ours\nlimits.added: b"),
        (
            "c.toml",
            "[sink]\nkind = 'file'\npath = 'x'\n",
            "sink.kind",
            "rotating",
            "]",
            "]\nkeep = 3",
        ),
        ("c.ini", "[sink]\nkind = file\npath = x\n", "sink.kind", "rotating", "]", "]\nkeep = 3"),
    ] {
        for saves in 0..3 {
            let service = Service::autosaving(file, text);
            service.live.set(path, value).unwrap();
            service.edit(&service.text().replace(old, new));
            let edited = clean(service.loader.clone());
            for port in 0..saves {
                service.live.set("port", port).unwrap();
                assert_eq!(Site { port: 80, ..clean(service.loader.clone()) }, edited);
            }
            service.live.reset().unwrap();
            assert_eq!(clean(service.loader.clone()), edited, "{new} in {file}");
        }
    }
}

#[test]
fn a_flattened_variant_is_edited_only_by_its_own_keys() {
    #[derive(Debug, PartialEq, Settings)]
    struct Config {
        port: Option<u16>,
        #[settings(flatten)]
        sink: Sink,
    }
    let text = "kind = 'file'\npath = 'x'\n";
    for (added, stays) in [("keep = 3\n", true), ("port = 3\n", false)] {
        let dir = folder(&[("c.toml", text)]);
        let live = with_env::<Config>(&[]).dir(dir.path()).file("c.toml").watch().unwrap();
        let read = || fs::read_to_string(dir.path().join("c.toml")).unwrap();
        live.autosave("c.toml").unwrap();
        live.set("kind", "rotating").unwrap();
        replace(dir.path(), "c.toml", &format!("{added}{}", read()));
        live.reset().unwrap();
        assert_has(read(), added);
        assert_eq!(read().contains("rotating"), stays, "{}", read());
    }
}

#[test]
fn a_saved_line_stays_where_it_is_with_what_someone_has_put_around_it() {
    for (file, text, edited) in [
        (".env", "APP_PORT=1\n", "APP_PORT=1\nAPP_NAME=z\nAPP_LABELS__A=/${APP_NAME:-d}\n"),
        (".env", "APP_PORT=1\n", "APP_PORT=1\nAPP_NAME=z\nAPP_LABELS__A=/${APP_NAME}\n"),
        (".env", "APP_PORT=1\n", "APP_PORT=1\n# Why.\nexport APP_NAME=z\nX=y\n"),
        (".env", "APP_PORT=1\n", "APP_PORT=1\nAPP_NAME=theirs\nAPP_NAME=z\n"),
        ("c.toml", "port = 1\n", "name = 'z' # Why.\nport = 1\n"),
        ("c.yaml", "port: 1\n", "name: 'z' # Why.\nport: 1\n"),
        ("c.ini", "port = 1\n", "name: z\nport = 1\n"),
    ] {
        let service = Service::autosaving(file, text);
        service.live.set("name", "z").unwrap();
        service.edit(edited);
        for port in [2, 3] {
            service.live.set("port", port).unwrap();
            assert_eq!(service.text(), edited.replace('1', &port.to_string()));
        }
        service.live.unset("port").unwrap();
        assert_eq!(service.text(), edited);
    }
}

#[test]
fn an_edited_key_of_a_replaced_table_stays_when_another_is_set() {
    let service = Service::autosaving("c.toml", "limits.old = '1'\n");
    service.live.set("limits.a", "ours").unwrap();
    service.edit(&service.text().replace("ours", "theirs"));
    service.live.set("limits.b", "2").unwrap();
    assert_has(service.text(), "theirs");
}

#[test]
fn a_change_with_no_key_of_its_own_is_taken_back_beside_a_later_edit() {
    for (file, text, path, value) in [
        ("c.toml", "port = 1\n", "name", json!(null)),
        (".env", "APP_PORT=1\nAPP_ROUTE__FILE__PATH=x\n", "route.tcp.host", json!("h")),
    ] {
        let service = Service::autosaving(file, text);
        service.live.apply(Changes::new().set("port", 2).set(path, value)).unwrap();
        let added = if file == ".env" { "APP_HOSTS=a\n" } else { "hosts = ['a']\n" };
        service.edit(&format!("{added}{}", service.text()));
        service.live.reset().unwrap();
        assert_eq!(service.text(), format!("{added}{text}"));
    }
}

#[test]
fn a_reset_leaves_items_that_someone_has_moved() {
    let list = |a, b| {
        format!(
            "users = [{{ name = '{a}', is_admin = true }}, {{ name = '{b}', is_admin = true }}]\n"
        )
    };
    let service = Service::autosaving("c.toml", &list("a", "b").replacen("true", "false", 1));
    service.live.set("users[0].is_admin", true).unwrap();
    service.edit(&list("b", "a"));
    service.live.reset().unwrap();
    assert_eq!(service.text(), list("b", "a"));
}

#[test]
fn a_reset_restores_an_alias_whose_anchor_someone_has_changed() {
    let text = "x-all: &all [old]\nhosts: *all\nx-base: &base {a: old}\nlabels:\n  <<: *base\n";
    let service = Service::autosaving("c.yaml", text);
    service.live.apply(Changes::new().set("hosts", ["x", "y"]).set("labels.a", "x")).unwrap();
    service.edit(&service.text().replace("old", "new"));
    service.live.reset().unwrap();
    assert_eq!(service.text(), text.replace("old", "new"));
}

#[test]
fn an_alias_of_a_secret_is_not_saved_over() {
    let text = "x-login: &login {password: hunter2}\nowner:\n  <<: *login\n  name: a\n";
    let service = Service::autosaving("c.yaml", text);
    assert_has(service.live.set("owner", json!(null)).unwrap_err(), "YAML alias of a secret");
    assert_eq!(service.text(), text);
}

#[test]
fn a_list_and_its_items_are_saved_unless_it_holds_a_secret() {
    let text = "users = [{ name = 'a' }]\n";
    let service = Service::new(&[("c.toml", text)]);
    service.live.set("users", json!([{"name": "b", "password": "hunter2"}])).unwrap();
    service.live.set("users[0].is_admin", true).unwrap();
    assert_eq!(service.live.save("c.toml").unwrap().secrets(), ["users", "users[0].is_admin"]);
    assert_eq!(service.text(), text);
    service.live.set("users", json!([{"name": "b"}])).unwrap();
    service.save();
}

#[test]
fn a_section_that_was_cleared_starts_afresh() {
    let service = Service::new(&[("c.toml", "owner.name = 'a'\n")]);
    service.live.set("owner", json!(null)).unwrap();
    service.live.set("owner.is_admin", true).unwrap();
    service.save();
    assert_eq!(service.live.get().owner.as_ref().unwrap().name, "");
}

#[test]
fn a_file_that_was_emptied_is_not_saved_over() {
    let service = Service::autosaving("c.toml", "port = 2\n");
    replace(service.dir.path(), "c.toml", "");
    assert_has(service.live.set("name", "x").unwrap_err(), "c.toml is empty now");
    assert_eq!((service.live.get().port, &*service.text()), (2, ""));
}

#[test]
fn ciphertext_references_and_includes_are_not_replaced_though_a_variable_hides_them() {
    for value in ["['enc:age:v1:BBBB']", "['${HOST}']", "{ '$include' = '#labels.x' }"] {
        let text = format!("labels.x = 'a'\nhosts = {value}\n");
        let service = Service::with(&[("c.toml", &text)], with_env(&[("APP_HOSTS", "dev")]));
        service.live.set("hosts", ["plain"]).unwrap();
        _ = service.live.save("c.toml");
        assert_eq!(service.text(), text);
    }
}

#[test]
fn the_keys_of_a_secret_map_are_in_no_warning() {
    let service = Service::new(&[("c.toml", "port = 1\n")]);
    service.live.set("keys", json!({"hunter2": "alice"})).unwrap();
    let saved = service.live.save("c.toml").unwrap();
    assert_has(service.live.report(), "keys.***: is secret");
    assert_lacks(format!("{saved:?} {}", service.live.report()), "hunter2");
}

#[test]
fn a_save_goes_under_the_files_root() {
    let dir = folder(&[("tools.toml", "[tool.app]\nname = 'n'\n")]);
    let loader =
        with_env::<Site>(&[]).dir(dir.path()).source(File::new("tools.toml").root("tool.app"));
    let live = loader.watch().unwrap();
    live.set("port", 1).unwrap();
    live.save("tools.toml").unwrap();
    let text = fs::read_to_string(dir.path().join("tools.toml")).unwrap();
    assert_eq!(text, "[tool.app]\nname = 'n'\nport = 1\n");
}

#[cfg(unix)]
#[test]
fn a_save_goes_through_a_link() {
    let dir = folder(&[("c.toml.v2", "port = 2\n")]);
    std::os::unix::fs::symlink("c.toml.v2", dir.path().join("c.toml")).unwrap();
    let live = with_env::<Site>(&[]).dir(dir.path()).file("c.toml").watch().unwrap();
    live.set("port", 3).unwrap();
    live.save("c.toml").unwrap();
    assert_eq!(fs::read_to_string(dir.path().join("c.toml.v2")).unwrap(), "port = 3\n");
}

#[test]
fn a_typed_key_is_one_change_in_any_spelling() {
    let service = Service::autosaving("c.toml", "servers.01.host = 'a'\n");
    service.live.set("servers.1.host", "b").unwrap();
    assert_eq!(service.text(), "servers.01.host = 'b'\n");
    service.live.unset("servers.001").unwrap();
    assert_eq!(service.live.get().servers[&1].host, "a");
}

#[test]
fn many_changes_are_saved_at_once_and_keep_the_comments() {
    for (file, text) in [
        ("c.toml", "[labels]\n# Kept.\nk0 = 'a'\n"),
        ("c.yaml", "labels:\n  # Kept.\n  k0: a\n"),
        ("c.json", "{\"labels\": {\n// Kept.\n\"k0\": \"a\"}}\n"),
        ("c.ini", "[labels]\n# Kept.\nk0 = a\n"),
        (".env", "# Kept.\nAPP_LABELS__K0=a\n"),
    ] {
        let service = Service::new(&[(file, text)]);
        let changes =
            (0..300).fold(Changes::new(), |all, it| all.set(format!("labels.k{it}"), "v"));
        service.live.apply(changes).unwrap();
        service.save();
        assert_has(service.text(), " Kept.\n");
        service.live.reset().unwrap();
        service.live.save(service.file).unwrap();
        assert_eq!(service.text(), text);
    }
}

#[test]
fn a_serde_root_is_saved_too() {
    #[derive(serde::Deserialize)]
    struct Plain {
        port: u16,
        hosts: Vec<String>,
    }
    let dir = folder(&[("c.toml", "port = 1\nhosts = ['a', 'b']\n")]);
    let live = Loader::<Plain>::serde()
        .env::<&str, &str>([])
        .dir(dir.path())
        .file("c.toml")
        .watch()
        .unwrap();
    live.autosave("c.toml").unwrap();
    live.apply(Changes::new().set("port", 2).set("hosts[0]", "x")).unwrap();
    assert_eq!((live.get().port, live.get().hosts.len()), (2, 2));
    let text = fs::read_to_string(dir.path().join("c.toml")).unwrap();
    assert_eq!(text, "port = 2\nhosts = ['x', 'b']\n");
}

#[test]
fn an_undo_after_an_outside_edit_restores_the_lines_of_ini() {
    for (lines, path, value) in [
        ("hosts = a\nhosts = b,c\n", "hosts", json!(["z"])),
        ("hosts = a\nhosts = b\n", "hosts", json!("z")),
        ("hosts = a\nhosts = b\n", "hosts[0]", json!("z")),
        ("hosts = a\nhosts = b\n", "hosts[2]", json!("z")),
        ("hosts[] = a\nhosts[] = b\n", "hosts", json!(["z"])),
        ("hosts = a\nhosts[] = b\n", "hosts", json!(["z"])),
        ("hosts =\n  a\n  b,c\n", "hosts", json!(["z"])),
        ("hosts =\n  a\n  b,c\n", "hosts[0]", json!("z")),
        ("hosts =\n", "hosts", json!(["z"])),
        ("name =\n", "name", json!("z")),
        ("[owner]\nis_admin\n", "owner.is_admin", json!(false)),
        ("[profile.dev]\nhosts = a\nhosts = b\n", "hosts", json!(["z"])),
    ] {
        let text = format!("port = 1\n{lines}");
        let service = Service::with(&[("c.ini", &text)], with_env(&[]).profile("dev"));
        service.live.set(path, value).unwrap();
        service.save();
        service.edit(&service.text().replace("port = 1", "port = 2"));
        service.live.reset().unwrap();
        service.live.save("c.ini").unwrap();
        assert_eq!(service.text(), format!("port = 2\n{lines}"));
    }
}

#[test]
fn an_undo_restores_the_lists_of_an_ini_section_that_was_removed() {
    #[derive(Debug, PartialEq, Settings)]
    struct Config {
        port: u16,
        pool: Option<Pool>,
    }
    #[derive(Debug, PartialEq, Settings)]
    struct Pool {
        size: u8,
        tags: Vec<String>,
        zones: Vec<String>,
    }
    let pool = "[pool]\nsize = 5\ntags = a\ntags = b\nzones =\n  c\n  # note\n  d\n";
    let dir = folder(&[("c.ini", &format!("port = 1\n{pool}"))]);
    let live = with_env::<Config>(&[]).dir(dir.path()).file("c.ini").watch().unwrap();
    let text = || fs::read_to_string(dir.path().join("c.ini")).unwrap();
    live.autosave("c.ini").unwrap();
    live.set("pool", json!(null)).unwrap();
    replace(dir.path(), "c.ini", &text().replace("port = 1", "port = 2"));
    live.unset("pool").unwrap();
    assert_has(text(), &pool.replace("  # note\n", ""));
    assert_eq!(text().matches("# note").count(), 1);
}

#[test]
fn a_reference_in_any_line_of_a_repeated_key_is_not_replaced() {
    let text = "hosts = ${X:-a}\nhosts = b\n";
    let service = Service::new(&[("c.ini", text)]);
    for (path, value) in [("hosts", json!(["z"])), ("hosts[2]", json!("z"))] {
        service.live.set(path, value).unwrap();
        assert_has(service.live.save("c.ini").unwrap_err(), "has a reference");
        assert_eq!(service.text(), text);
        service.live.reset().unwrap();
    }
}

#[test]
fn an_added_key_stays_in_a_replaced_table_until_the_whole_is_set() {
    for (path, saves_between) in
        [("limits.c", 0), ("limits.b", 0), ("limits.c", 2), ("limits.b", 2)]
    {
        let service = Service::new(&[("c.toml", "[limits]\na = '1'\n")]);
        let save = || service.live.save("c.toml").unwrap();
        service.live.set("limits.b", "2").unwrap();
        service.save();
        service.edit(&(service.text() + "theirs = 'x'\n"));
        (0..saves_between).for_each(|_| _ = save());
        for value in ["4", "5"] {
            service.live.set(path, value).unwrap();
            assert_eq!(save().overridden(), ["limits"]);
            assert_has(service.text(), "theirs = 'x'");
            assert_has(service.text(), value);
        }
        service.live.set("limits", json!({"b": "6", "c": "7"})).unwrap();
        service.save();
        assert_lacks(service.text(), "theirs");
    }
}

#[test]
fn a_reset_changes_an_item_only_if_it_is_the_one_that_was_saved() {
    let list = |a: &str, b: &str| format!("users = [{{ {a} }}, {{ {b} }}]\n");
    let (a, b) = ("name = 'a', is_admin = true", "name = 'b', is_admin = true");
    for (theirs, is_same) in [
        (list(&format!("{b}, password = 'p'"), "name = 'c'"), false),
        (list("name = 'c', is_admin = true", b), false),
        (list(&format!("{a}, password = 'p'"), b), true),
        (list(a, "name = 'c'"), true),
    ] {
        let undone = |text: &str| text.replacen("true", "false", 1);
        let service = Service::autosaving("c.toml", &undone(&list(a, b)));
        service.live.set("users[0].is_admin", true).unwrap();
        service.edit(&theirs);
        service.live.reset().unwrap();
        assert_eq!(service.text(), if is_same { undone(&theirs) } else { theirs });
    }
}

#[test]
fn a_saved_item_leaves_the_types_of_the_others() {
    #[derive(Debug, Settings)]
    #[settings(prefix = "APP", dotenv)]
    struct Config {
        extra: BTreeMap<String, serde_json::Value>,
    }
    let dir = folder(&[(".env", "APP_EXTRA=a=1,b=true,c=12345\n")]);
    let loader = with_env::<Config>(&[]).dir(dir.path());
    let live = loader.watch().unwrap();
    live.set("extra.a", 2).unwrap();
    live.save(".env").unwrap();
    assert_eq!(json!(clean(loader).extra), json!({"a": 2, "b": "true", "c": "12345"}));
}

#[test]
fn a_reset_takes_back_its_part_of_a_variable_that_someone_has_edited() {
    for text in ["APP_LABELS={\"host\":\"a\",\"url\":\"u1\"}\n", "APP_LABELS=host=a,url=u1\n"] {
        for saves_between in [0, 2] {
            let service = Service::new(&[(".env", text)]);
            service.live.set("labels.host", "x").unwrap();
            service.save();
            service.edit(&service.text().replace("u1", "u2"));
            (0..saves_between).for_each(|_| service.save());
            service.live.reset().unwrap();
            service.live.save(".env").unwrap();
            assert_eq!(json!(clean(service.loader).labels), json!({"host": "a", "url": "u2"}));
        }
    }
}

#[test]
fn an_edit_to_a_saved_part_or_a_replaced_table_stays_in_its_variable() {
    for (name, theirs) in [("labels", r#"{"a":"y"}"#), ("limits", r#"{"a":"x","b":"y"}"#)] {
        let line = |value: &str| format!("APP_{}='{value}'\n", name.to_uppercase());
        let service = Service::autosaving(".env", &line(r#"{"a":"1"}"#));
        service.live.set(format!("{name}.a").as_str(), "x").unwrap();
        service.edit(&line(theirs));
        service.live.reset().unwrap();
        assert_eq!(service.text(), line(theirs));
    }
}

#[test]
fn a_copied_list_does_not_follow_the_one_below_it() {
    for (file, text) in [
        ("c.toml", "port = 1\n"),
        ("c.yaml", "port: 1\n"),
        ("c.json", "{\"port\": 1}\n"),
        ("c.ini", "port = 1\n"),
    ] {
        for lower in ["hosts = ['a', 'b', 'c']", "# The default."] {
            let service = Service::new(&[("base.toml", lower), (file, text)]);
            service.live.set("hosts[1]", "z").unwrap();
            service.save();
            let saved = service.text();
            replace(service.dir.path(), "base.toml", "hosts = ['n', '${X:-a}']");
            service.live.reload().unwrap();
            service.save();
            assert_eq!(service.text(), saved);
            service.live.apply(Changes::new().set("hosts[0]", "y").unset("hosts[1]")).unwrap();
            service.live.save(file).unwrap();
            assert_eq!(clean(service.loader.clone()).hosts, ["y", "b", "c"]);
            service.live.reset().unwrap();
            service.live.save(file).unwrap();
            assert_eq!(service.text(), text);
        }
    }
}

#[test]
fn a_saved_item_does_not_move_when_a_lower_list_shrinks() {
    let text = "plugins = ['b', 'c']\n";
    let service = Service::new(&[("base.toml", "plugins = ['a']"), ("c.toml", text)]);
    service.live.set("plugins[1]", "y").unwrap();
    service.save();
    replace(service.dir.path(), "base.toml", "plugins = []");
    service.live.reload().unwrap();
    let running = service.live.get();
    assert_eq!(service.live.save("c.toml").unwrap().overridden(), ["plugins[1]"]);
    assert_eq!((service.live.get(), &*service.text()), (running, "plugins = ['y', 'c']\n"));
    service.live.reset().unwrap();
    service.live.save("c.toml").unwrap();
    assert_eq!(service.text(), text);
}

#[test]
fn a_saved_line_stays_beside_another_spelling_until_it_is_unset() {
    for (file, text, path, value, added) in [
        (".env", "APP_HOSTS=o,p,q\n", "hosts", json!(["a", "b"]), "APP_HOSTS__0=op\n"),
        (".env", "X=1\n", "hosts", json!(["a"]), "APP_HOSTS__0=op\n"),
        (".env", "X=1\n", "owner.name", json!("a"), "APP_OWNER={\"name\":\"op\"}\n"),
        ("c.toml", "[owner]\nname = 'old'\n", "owner.name", json!("a"), "'owner.name' = 'op'\n"),
    ] {
        let service = Service::autosaving(file, text);
        service.live.set(path, value).unwrap();
        let edited = format!("{added}{}", service.text());
        service.edit(&edited);
        let load = || service.loader.load().unwrap();
        let before = load();
        for port in [1, 2] {
            service.live.set("port", port).unwrap();
            assert_eq!(Site { port: 80, ..load() }, before);
        }
        service.live.unset("port").unwrap();
        assert_eq!(service.text(), edited);
        service.live.reset().unwrap();
        assert_eq!(service.text(), format!("{added}{text}"));
    }
}

#[test]
fn a_reset_takes_back_an_item_that_is_in_its_place_or_says_so() {
    let line = |items: &str| format!("hosts = {:?}\n", Vec::from_iter(items.split(' ')));
    for (theirs, undone, is_stuck) in [
        ("z b c", "a b c", false),
        ("z c b", "a c b", false),
        ("z", "a", false),
        ("q b", "q b", false),
        ("n z b", "n z b", true),
        ("z z b", "z z b", true),
        ("b z", "b z", true),
    ] {
        for saves_between in [0, 2] {
            let service = Service::new(&[("c.toml", &line("a b"))]);
            let save = || service.live.save("c.toml").unwrap();
            service.live.set("hosts[0]", "z").unwrap();
            save();
            service.edit(&line(theirs));
            (0..saves_between).for_each(|_| _ = save());
            assert_eq!(service.text(), line(theirs));
            service.live.reset().unwrap();
            assert_eq!(save().overridden() == ["hosts[0]"], is_stuck, "{theirs}");
            let report = service.live.report().to_string();
            assert_eq!(report.contains("could not be taken back"), is_stuck, "{theirs}");
            assert_eq!(service.text(), line(undone));
            assert!(save().overridden().is_empty());
        }
    }
}

#[test]
fn a_reset_names_a_variant_that_it_leaves() {
    let service = Service::autosaving("c.toml", "[sink]\nkind = 'file'\npath = 'x'\n");
    service.live.set("sink.kind", "rotating").unwrap();
    service.edit(&(service.text() + "keep = 3\n"));
    service.live.reset().unwrap();
    assert_has(service.live.report(), "sink.kind: was unset, but could not be taken back");
}

#[test]
fn an_unset_item_that_stays_with_a_list_which_is_no_longer_in_use_is_named() {
    let service = Service::with(&[("c.toml", "port = 1\n")], with_env(&[]).profile("dev"));
    service.live.set("hosts[0]", "x").unwrap();
    service.live.set("hosts[1]", "y").unwrap();
    service.save();
    let theirs = "[profile.dev]\nhosts = ['p', 'q']\n";
    let edited = service.text() + theirs;
    service.edit(&edited);
    service.live.unset("hosts[1]").unwrap();
    assert_eq!(service.live.save("c.toml").unwrap().overridden(), ["hosts[0]", "hosts[1]"]);
    assert_eq!(service.text(), edited);
    service.live.reset().unwrap();
    service.live.save("c.toml").unwrap();
    assert_eq!(service.text(), format!("port = 1\n{theirs}"));
}
