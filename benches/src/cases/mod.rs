//! The list of cases, each with its input, its contenders and its target.

mod flat;
mod live;
mod map;
mod peers;
mod sections;
mod unknown;

use crate::Contender;

/// One piece of work. Its functions take the size, which cases of a fixed shape ignore.
pub struct Case {
    pub name: &'static str,
    pub size: usize,
    pub input: fn(usize) -> Input,
    pub ours: fn(usize) -> Contender,
    pub peers: fn(usize) -> Vec<Contender>,
    pub goal: Goal,
}

#[derive(Clone, Copy)]
pub enum Goal {
    /// At most these multiples of a peer's figures.
    Peer { name: &'static str, time: f64, memory: Option<f64> },
    /// Time and memory grow in step with the size.
    Linear,
}

/// What a case's process finds in its working folder and its environment.
#[derive(Default)]
pub struct Input {
    pub file: Option<(&'static str, String)>,
    pub variables: Vec<(String, String)>,
}

pub static ALL: &[Case] = &[
    flat::CASE,
    sections::CASE,
    map::CASE,
    live::CASE,
    scaling("toml", 100_000, map::toml, |size| map::from_file("config.toml", size)),
    scaling("yaml", 100_000, map::yaml, |size| map::from_file("config.yaml", size)),
    scaling("json", 100_000, map::json, |size| map::from_file("config.json", size)),
    scaling("ini", 100_000, map::ini, |size| map::from_file("config.ini", size)),
    scaling("dotenv", 100_000, map::dotenv, map::from_dotenv),
    scaling("variables", 10_000, map::variables, map::from_variables),
    scaling("unknown-keys", 10_000, unknown::keys, unknown::ours),
    scaling("unknown-variables", 10_000, unknown::variables, unknown::ours),
];

const fn scaling(
    name: &'static str,
    size: usize,
    input: fn(usize) -> Input,
    ours: fn(usize) -> Contender,
) -> Case {
    Case { name, size, input, ours, peers: |_| Vec::new(), goal: Goal::Linear }
}

impl Input {
    fn file(name: &'static str, text: String) -> Self {
        Self { file: Some((name, text)), variables: Vec::new() }
    }
}
