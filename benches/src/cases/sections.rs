//! Fifty fields in five sections. A TOML file sets forty and the rest have defaults; variables
//! override five of each kind.

use std::env;

use settings_core::Settings;

use super::{Case, Goal, Input, peers};
use crate::Contender;

pub const CASE: Case = Case {
    name: "sections",
    size: 50,
    input,
    ours: |_| {
        Contender::checked("ours", &expected(), || App::loader().file(peers::FILE).load().unwrap())
    },
    peers,
    goal: Goal::Peer { name: "confique", time: 1.5, memory: None },
};

#[derive(PartialEq, Settings, serde::Deserialize, confique::Config)]
#[settings(prefix = "APP")]
struct App {
    #[config(nested)]
    server: Server,
    #[config(nested)]
    db: Db,
    #[config(nested)]
    cache: Cache,
    #[config(nested)]
    queue: Queue,
    #[config(nested)]
    mail: Mail,
}

// confique needs each variable's name spelt out. It gets all fifty, since the others take any field
// from a variable too.
macro_rules! section {
    (
        $name:ident: $host:tt $port:tt $user:tt $enabled:tt $workers:tt $timeout_ms:tt $ratio:tt
        $label:tt $retries:tt $verbose:tt
    ) => {
        #[derive(PartialEq, Settings, serde::Deserialize, confique::Config)]
        struct $name {
            #[config(env = $host)]
            host: String,
            #[config(env = $port)]
            port: u16,
            #[config(env = $user)]
            user: String,
            #[config(env = $enabled)]
            enabled: bool,
            #[config(env = $workers)]
            workers: u32,
            #[config(env = $timeout_ms)]
            timeout_ms: u64,
            #[config(env = $ratio)]
            ratio: f64,
            #[config(env = $label)]
            label: String,
            #[config(env = $retries, default = 0)]
            #[serde(default)]
            #[settings(default)]
            retries: u8,
            #[config(env = $verbose, default = false)]
            #[serde(default)]
            #[settings(default)]
            verbose: bool,
        }

        impl $name {
            fn expected(section: &str) -> Self {
                Self {
                    host: format!("{section}.example.test"),
                    port: 9000,
                    user: "service".to_owned(),
                    enabled: true,
                    workers: 16,
                    timeout_ms: 2500,
                    ratio: 0.25,
                    label: "primary".to_owned(),
                    retries: 5,
                    verbose: false,
                }
            }

            /// The floor asks only for the variables that it knows to be set.
            fn override_by_hand(&mut self) {
                self.port = env::var($port).unwrap().parse().unwrap();
                self.retries = env::var($retries).unwrap().parse().unwrap();
            }
        }
    };
}

section! {
    Server:
    "APP_SERVER__HOST" "APP_SERVER__PORT" "APP_SERVER__USER"
    "APP_SERVER__ENABLED" "APP_SERVER__WORKERS" "APP_SERVER__TIMEOUT_MS"
    "APP_SERVER__RATIO" "APP_SERVER__LABEL" "APP_SERVER__RETRIES"
    "APP_SERVER__VERBOSE"
}

section! {
    Db:
    "APP_DB__HOST" "APP_DB__PORT" "APP_DB__USER"
    "APP_DB__ENABLED" "APP_DB__WORKERS" "APP_DB__TIMEOUT_MS"
    "APP_DB__RATIO" "APP_DB__LABEL" "APP_DB__RETRIES"
    "APP_DB__VERBOSE"
}

section! {
    Cache:
    "APP_CACHE__HOST" "APP_CACHE__PORT" "APP_CACHE__USER"
    "APP_CACHE__ENABLED" "APP_CACHE__WORKERS" "APP_CACHE__TIMEOUT_MS"
    "APP_CACHE__RATIO" "APP_CACHE__LABEL" "APP_CACHE__RETRIES"
    "APP_CACHE__VERBOSE"
}

section! {
    Queue:
    "APP_QUEUE__HOST" "APP_QUEUE__PORT" "APP_QUEUE__USER"
    "APP_QUEUE__ENABLED" "APP_QUEUE__WORKERS" "APP_QUEUE__TIMEOUT_MS"
    "APP_QUEUE__RATIO" "APP_QUEUE__LABEL" "APP_QUEUE__RETRIES"
    "APP_QUEUE__VERBOSE"
}

section! {
    Mail:
    "APP_MAIL__HOST" "APP_MAIL__PORT" "APP_MAIL__USER"
    "APP_MAIL__ENABLED" "APP_MAIL__WORKERS" "APP_MAIL__TIMEOUT_MS"
    "APP_MAIL__RATIO" "APP_MAIL__LABEL" "APP_MAIL__RETRIES"
    "APP_MAIL__VERBOSE"
}

fn expected() -> App {
    App {
        server: Server::expected("server"),
        db: Db::expected("db"),
        cache: Cache::expected("cache"),
        queue: Queue::expected("queue"),
        mail: Mail::expected("mail"),
    }
}

fn input(_: usize) -> Input {
    let mut text = String::new();
    let mut variables = Vec::new();
    for section in ["server", "db", "cache", "queue", "mail"] {
        text += &format!(
            "[{section}]\nhost = \"{section}.example.test\"\nport = 8000\nuser = \"service\"\n\
             enabled = true\nworkers = 16\ntimeout_ms = 2500\nratio = 0.25\nlabel = \"primary\"\n\n"
        );
        for (field, value) in [("PORT", "9000"), ("RETRIES", "5")] {
            variables.push((format!("APP_{}__{field}", section.to_uppercase()), value.to_owned()));
        }
    }
    Input { file: Some((peers::FILE, text)), variables }
}

fn peers(_: usize) -> Vec<Contender> {
    let expected = &expected();
    vec![
        Contender::checked("confique", expected, peers::confique),
        Contender::checked("config", expected, peers::config),
        Contender::checked("figment", expected, peers::figment),
        Contender::checked("by hand", expected, || {
            let mut app: App = peers::plain_toml();
            app.server.override_by_hand();
            app.db.override_by_hand();
            app.cache.override_by_hand();
            app.queue.override_by_hand();
            app.mail.override_by_hand();
            app
        }),
    ]
}
