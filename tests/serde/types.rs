//! Types that between them have each of serde's attributes that bears on reading.

use std::net::SocketAddr;
use std::path::PathBuf;

use super::sample::{Sample, types};
use super::*;

fn default_port() -> u16 {
    5432
}

fn strict() -> Tls {
    Tls { verify: true, min_version: 13 }
}

fn some_hosts() -> Vec<String> {
    vec!["a".into()]
}

fn some_labels() -> BTreeMap<String, String> {
    BTreeMap::from([("team".into(), "core".into())])
}

fn standard() -> Limits {
    Limits { soft: 7, hard: Some(9) }
}

fn doubled<'de, D: serde::Deserializer<'de>>(from: D) -> Result<i64, D::Error> {
    i64::deserialize(from).map(|it| it * 2)
}

mod millis {
    use super::*;

    pub fn serialize<S: serde::Serializer>(it: &Duration, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_u64(it.as_millis() as u64)
    }

    pub fn deserialize<'de, D: serde::Deserializer<'de>>(from: D) -> Result<Duration, D::Error> {
        u64::deserialize(from).map(Duration::from_millis)
    }
}

types! {
    struct Scalars { flag: bool, small: u8, signed: i64, ratio: f64, letter: char, text: String, path: PathBuf, addr: SocketAddr, pause: Duration }
    #[derive(Default)]
    struct Tls { #[serde(default)] verify: bool, #[serde(default)] min_version: u8 }
    #[derive(Default)]
    struct Cache { size: u32, dir: Option<String> }
    struct Db {
        #[serde(rename = "hostname", alias = "addr", alias = "server")] host: String,
        #[serde(default = "default_port")] port: u16,
        #[serde(default = "strict")] tls: Tls,
        #[serde(default)] cache: Cache,
        #[serde(default = "some_hosts")] replicas: Vec<String>,
        #[serde(default = "some_labels")] labels: BTreeMap<String, String>,
    }
    struct Absent { tls: Tls, optional: Option<Tls>, needy: Option<Cache> }
    #[serde(default)]
    struct Pooled { name: String, pool: Tls, #[serde(default = "default_port")] port: u16, extra: Option<u8> }
    #[serde(rename_all = "kebab-case", deny_unknown_fields)]
    struct Kebab { max_size: u32, #[serde(default)] idle_for_2: u8, inner_tls: Option<Tls> }
    #[serde(rename_all = "camelCase")]
    struct Camel { max_size: u32, #[serde(rename(serialize = "limitSet", deserialize = "limitSet"))] limits: Limits, user_name: Option<String> }
    #[serde(rename_all = "SCREAMING_SNAKE_CASE")]
    struct Loud { max_size: u32, level: Level }
    struct Skips { kept: u8, #[serde(skip)] cached: u8, #[serde(skip_deserializing, default = "default_port")] fixed: u16 }
    struct Functions {
        #[serde(with = "millis")] wait: Duration,
        #[serde(with = "humantime_serde", default)] timeout: Option<Duration>,
        #[serde(deserialize_with = "doubled", default)] double: i64,
        #[serde(with = "humantime_serde")] required: Option<Duration>,
    }
    struct Port(u16);
    struct Pair(u16, String);
    #[serde(transparent)]
    struct Name { text: String, #[serde(skip)] hits: u8 }
    #[serde(from = "u8", into = "u8")]
    struct Percent { value: u8 }
    #[serde(try_from = "Limits", into = "Limits")]
    struct Span { low: u32, high: u32 }
    struct Wrappers { port: Port, pair: Pair, name: Name, percent: Percent, span: Span, tuple: (u8, Tls), array: [u16; 2], by_port: BTreeMap<u16, String> }

    enum Level { Info, HTTPDebug, #[serde(rename = "err", alias = "error")] Error }
    #[serde(rename_all = "kebab-case")]
    enum Mode { ReadOnly, #[serde(skip_deserializing)] Internal, #[serde(other)] Unknown }
    #[serde(rename_all = "snake_case", rename_all_fields = "camelCase")]
    enum Shape {
        Dot,
        Circle(u32),
        Line(i64, i64),
        Box { line_width: u8, #[serde(default)] is_filled: bool },
        #[serde(rename_all = "kebab-case")] Ring { inner_size: u8 },
    }
    #[serde(tag = "kind", rename_all = "lowercase", rename_all_fields = "kebab-case")]
    enum Queue {
        Memory,
        Redis { workers: u32, password: String, #[serde(default)] keep_alive: bool, hosts: Vec<String>, pause: Duration },
        Sql(Db),
        #[serde(other)] Other,
    }
    #[serde(tag = "type", deny_unknown_fields)]
    enum Strict { Tcp { port: u16, jobs: Jobs, host: Option<String> }, Unix { path: PathBuf, mode: Option<u32> } }
    #[serde(tag = "t", content = "c")]
    enum Adjacent { Off, Count(u32), Both(u8, String), Table { max_size: u32, tls: Option<Tls> }, Nested(Camel) }
    #[serde(untagged)]
    enum Jobs { Count(u32), Named(String) }
    #[serde(untagged)]
    enum Switch { Flag(bool), Text(String) }
    #[serde(untagged)]
    enum Many { One(String), All(Vec<String>) }
    #[serde(untagged, rename_all_fields = "kebab-case")]
    enum Dependency { Version(String), Git { git_url: String, depth: u32 }, Local { path: String, #[serde(default)] is_optional: bool } }
    enum Mixed { Auto, Fixed(u8), #[serde(untagged)] Custom(Cache) }
    struct Enums { mode: Mode, shapes: Vec<Shape>, switch: Switch, many: Many, mixed: Mixed, dependencies: BTreeMap<String, Dependency> }

    struct Flat { id: u32, #[serde(flatten)] camel: Camel, #[serde(flatten)] cache: Option<Cache>, jobs: Jobs }
    struct Rest { id: u32, #[serde(flatten)] tls: Tls, #[serde(flatten)] rest: BTreeMap<String, u16> }
    #[serde(deny_unknown_fields)]
    struct Closed { id: u32, #[serde(flatten)] cache: Cache }
    struct Backend { name: String, #[serde(flatten)] queue: Queue }
    struct Either { name: String, #[serde(flatten)] target: Target }
    #[serde(untagged)]
    enum Target { Remote { port: u16, host: String }, Local { socket: String } }
    struct Tree { weight: u8, shape: Option<Shape>, left: Option<Box<Tree>> }
    #[serde(tag = "role")]
    enum Deep { Main { flat: Flat, strict: Strict }, Side { adjacent: Adjacent, all: Vec<Functions> } }
}

// serde's derive cannot take this attribute from a macro's argument.
#[derive(Clone, Debug, PartialEq, serde::Serialize, Deserialize, Settings)]
#[settings(serde)]
#[serde(default = "standard")]
pub struct Limits {
    soft: u32,
    hard: Option<u32>,
}

types!(@sample Limits |rng| Self { soft: Sample::sample(rng), hard: Sample::sample(rng) });

impl Default for Pooled {
    fn default() -> Self {
        Self { name: "main".into(), pool: strict(), port: 1, extra: Some(3) }
    }
}

impl From<u8> for Percent {
    fn from(value: u8) -> Self {
        Self { value: value.min(100) }
    }
}

impl From<Percent> for u8 {
    fn from(percent: Percent) -> Self {
        percent.value
    }
}

impl TryFrom<Limits> for Span {
    type Error = &'static str;

    fn try_from(Limits { soft, hard }: Limits) -> Result<Self, &'static str> {
        Ok(Self { low: soft, high: hard.ok_or("it needs an end")? })
    }
}

impl From<Span> for Limits {
    fn from(span: Span) -> Self {
        Self { soft: span.low, hard: Some(span.high) }
    }
}
