//! Changes that the text of a serde type's value does not show.

use super::types::Jobs;
use super::*;

#[derive(Debug, Deserialize, serde::Serialize)]
struct Shy {
    #[serde(skip_serializing)]
    #[allow(dead_code)]
    hidden: String,
}

#[derive(Debug, Deserialize, Settings)]
#[settings(serde)]
struct Config {
    shy: Option<Shy>,
    jobs: Option<Jobs>,
    extra: Option<serde_json::Value>,
    port: Option<u16>,
}

#[test]
fn a_reload_names_each_value_that_is_another() {
    let cases: [(_, _, &[&str]); 4] = [
        ("shy.hidden = 'a'", "shy.hidden = 'b'", &["shy.hidden"]),
        ("jobs = 1", "jobs = '1'", &["jobs"]),
        ("extra.a = [true]", "extra.a = ['true']", &["extra.a"]),
        ("port = 1", "port = '1'", &[]),
    ];
    for (old, new, expected) in cases {
        for loader in both::<Config>("empty.toml", "", &[]) {
            let dir = folder(&[("c.toml", old)]);
            let live = loader.file(dir.path().join("c.toml")).watch().unwrap();
            let (sender, changes) = std::sync::mpsc::channel();
            live.on_change(move |_, _, paths| {
                _ = sender.send(Vec::from_iter(paths.iter().map(ToString::to_string)));
            });
            write(dir.path(), "next", new);
            std::fs::rename(dir.path().join("next"), dir.path().join("c.toml")).unwrap();
            live.reload().unwrap();
            let patience = Duration::from_secs(if expected.is_empty() { 0 } else { 30 });
            assert_eq!(changes.recv_timeout(patience).unwrap_or_default(), expected, "{new}");
        }
    }
}
