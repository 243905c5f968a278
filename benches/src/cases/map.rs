//! A large map whose entries have five fields, in each format and in variables.

use std::collections::HashMap;

use settings_core::{Limits, Loader, Settings};

use super::{Case, Goal, Input, peers};
use crate::Contender;

pub const CASE: Case = Case {
    name: "map",
    size: 10_000,
    input: toml,
    ours: |size| from_file(peers::FILE, size),
    peers,
    goal: Goal::Peer { name: "confique", time: 1.0, memory: Some(1.25) },
};

const FIELDS: usize = 5;

#[derive(PartialEq, Settings, serde::Deserialize, confique::Config)]
#[settings(prefix = "APP")]
struct Fleet {
    services: HashMap<String, Service>,
}

#[derive(PartialEq, Settings, serde::Deserialize)]
struct Service {
    host: String,
    port: u16,
    enabled: bool,
    weight: f64,
    region: String,
}

fn services(count: usize) -> impl Iterator<Item = (String, Service)> {
    (0..count).map(move |n| {
        let service = Service {
            host: format!("host-{n:06}.example.test"),
            port: 10_000 + (n % 50_000) as u16,
            enabled: n % 3 != 0,
            weight: (n % 10) as f64 + 0.5,
            region: format!("region-{}", n % 7),
        };
        // Real keys are not sorted, and sorted ones would flatter a tree. 7919 is a prime, so
        // the names are distinct for any count that it does not divide.
        (format!("s{:06}", n * 7919 % count), service)
    })
}

impl Service {
    /// Each field's name and text, with strings between `quote`s.
    fn fields(&self, quote: &str) -> [(&'static str, String); FIELDS] {
        [
            ("host", format!("{quote}{}{quote}", self.host)),
            ("port", self.port.to_string()),
            ("enabled", self.enabled.to_string()),
            ("weight", self.weight.to_string()),
            ("region", format!("{quote}{}{quote}", self.region)),
        ]
    }
}

fn expected(count: usize) -> Fleet {
    Fleet { services: services(count).collect() }
}

fn tables(count: usize, quote: &str) -> String {
    let table = |(name, service): (String, Service)| {
        let lines = service.fields(quote).map(|(key, value)| format!("{key} = {value}\n"));
        format!("[services.{name}]\n{}\n", lines.concat())
    };
    services(count).map(table).collect()
}

pub fn toml(count: usize) -> Input {
    Input::file(peers::FILE, tables(count, "\""))
}

pub fn ini(count: usize) -> Input {
    Input::file("config.ini", tables(count, ""))
}

pub fn yaml(count: usize) -> Input {
    let entries = services(count).map(|(name, service)| {
        let lines = service.fields("").map(|(key, value)| format!("    {key}: {value}\n"));
        format!("  {name}:\n{}", lines.concat())
    });
    Input::file("config.yaml", format!("services:\n{}", entries.collect::<String>()))
}

pub fn json(count: usize) -> Input {
    let entries = services(count).map(|(name, service)| {
        let members = service.fields("\"").map(|(key, value)| format!("\"{key}\": {value}"));
        format!("  \"{name}\": {{{}}}", members.join(", "))
    });
    let entries = entries.collect::<Vec<_>>().join(",\n");
    Input::file("config.json", format!("{{\"services\": {{\n{entries}\n}}}}\n"))
}

fn assignments(count: usize) -> impl Iterator<Item = (String, String)> {
    services(count).flat_map(|(name, service)| {
        let fields = service.fields("");
        fields.map(|(key, value)| (format!("APP_SERVICES__{name}__{key}").to_uppercase(), value))
    })
}

pub fn dotenv(count: usize) -> Input {
    let lines = assignments(count).map(|(name, value)| format!("{name}={value}\n"));
    Input::file(".env", lines.collect())
}

/// Here the size counts variables, not entries.
pub fn variables(size: usize) -> Input {
    Input { file: None, variables: assignments(size / FIELDS).collect() }
}

/// The largest dotenv file is past the default limit.
fn loader() -> Loader<Fleet> {
    Fleet::loader().limits(Limits::default().document_bytes(64 << 20))
}

pub fn from_file(name: &'static str, count: usize) -> Contender {
    Contender::checked("ours", &expected(count), move || loader().file(name).load().unwrap())
}

pub fn from_dotenv(count: usize) -> Contender {
    Contender::checked("ours", &expected(count), || loader().dotenv(".env").load().unwrap())
}

pub fn from_variables(size: usize) -> Contender {
    Contender::checked("ours", &expected(size / FIELDS), || Fleet::load().unwrap())
}

fn peers(count: usize) -> Vec<Contender> {
    let expected = &expected(count);
    vec![
        Contender::checked("confique", expected, peers::confique),
        Contender::checked("config", expected, peers::config),
        Contender::checked("figment", expected, peers::figment),
        Contender::checked("by hand", expected, peers::plain_toml),
    ]
}
