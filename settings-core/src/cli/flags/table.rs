//! The flags that a schema's settings have.

use std::collections::HashMap;

use crate::metadata::SettingInfo;
use crate::path::{KeyPath, Segment};
use crate::schema::{Kind, Schema, Shape, Variant};
use crate::secrecy::Secrecy;
use crate::spelling;

/// What a flag does with its value. Each role could stand in for those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(in crate::cli) enum Role {
    /// `--no-color`.
    Off,
    /// `--color`, or `--color=false`.
    On,
    /// It is the setting's text.
    Value,
    /// It names a variant of an enum that holds secrets, and may not spell the variant's data.
    Variant,
    /// It names the file that holds the setting, which is a secret or has one inside.
    File,
}

pub(in crate::cli) struct Flag {
    /// Without its dashes.
    pub long: String,
    pub aliases: Vec<String>,
    pub short: Option<char>,
    pub role: Role,
    pub setting: SettingInfo<'static>,
}

impl Flag {
    fn new(setting: &SettingInfo<'static>, role: Role) -> Self {
        let (before, after) = match role {
            Role::Off => ("no-", ""),
            Role::File => ("", "-file"),
            _ => ("", ""),
        };
        let name = |last: &str| format!("{before}{}{after}", spell(setting.path(), last));
        let long = name(setting.key());
        let mut aliases: Vec<String> = setting.aliases().iter().copied().map(name).collect();
        aliases.sort();
        aliases.dedup();
        aliases.retain(|alias| *alias != long);
        let short = setting.field().and_then(|field| field.short).filter(|_| role != Role::Off);
        Self { long, aliases, short, role, setting: setting.clone() }
    }

    pub fn shape(&self) -> &'static Shape {
        self.setting.shape()
    }

    pub fn path(&self) -> &KeyPath {
        self.setting.path()
    }

    /// Whether each use adds to the others, rather than replacing them.
    pub fn repeats(&self) -> bool {
        self.role == Role::Value && collection(self.shape()).is_some()
    }

    /// For a secret: the flag that it would have if it were none.
    pub fn forbidden(&self) -> Option<&str> {
        self.long.strip_suffix("-file").filter(|_| self.role == Role::File)
    }
}

/// Every flag, in the order declared, which puts a table before the settings inside it.
pub(in crate::cli) fn flags_of(schema: &'static Schema) -> Vec<Flag> {
    let mut settings: Vec<(SettingInfo<'static>, Role)> = Vec::new();
    let mut positions = HashMap::new();
    let needs =
        |it: &SettingInfo<'_>, role| (role, collection(it.shape()).is_some(), it.shape().is_bytes);
    for setting in schema.settings().filter(|it| !it.fields().any(|field| field.no_cli)) {
        let role = role(&setting);
        let position = *positions.entry(setting.path().clone()).or_insert(settings.len());
        // Variants of one enum may share a key, and then share a flag that suits them all.
        match settings.get_mut(position) {
            None => settings.push((setting, role)),
            Some(known) if needs(&setting, role) > needs(&known.0, known.1) => {
                *known = (setting, role)
            }
            Some(_) => {}
        }
    }
    let mut flags = Vec::new();
    for (setting, role) in settings {
        flags.push(Flag::new(&setting, role));
        flags.extend((role == Role::On).then(|| Flag::new(&setting, Role::Off)));
    }
    flags
}

/// The list or map that `shape` is, or that it has as an untagged variant.
pub(super) fn collection(shape: &Shape) -> Option<&Shape> {
    let is_one = |it: &&Shape| matches!(it.kind, Kind::List(_) | Kind::Map(_));
    match &shape.kind {
        Kind::Untagged(choice) => choice
            .variants
            .iter()
            .map(Variant::shape)
            .filter(is_one)
            .min_by_key(|it| matches!(it.kind, Kind::Map(_))),
        _ => Some(shape).filter(is_one),
    }
}

fn role(setting: &SettingInfo<'_>) -> Role {
    match setting.shape().kind {
        // `require_password` is masked for its name, but has nothing to give away.
        Kind::Bool if !setting.is_secret() || Secrecy::is_implied_by(setting.key()) => Role::On,
        // A variant's name alone masks its value, but does not take its flag away.
        _ if setting.lineage().any(|it| it.shape().is_secret()) => Role::File,
        Kind::Enum(_) if setting.shape().holds_secrets() && !setting.is_recursive() => {
            Role::Variant
        }
        _ if setting.shape().holds_secrets() => Role::File,
        _ => Role::Value,
    }
}

/// `db.maxConns` as `db.max-conns`, with `last` in place of its last key.
fn spell(path: &KeyPath, last: &str) -> String {
    let outer = path.0.split_last().map_or(&[][..], |(_, outer)| outer).iter();
    let keys = outer.filter_map(|it| if let Segment::Key(key) = it { Some(&**key) } else { None });
    let kebab = |key: &str| match spelling::upper_snake(key).trim_start_matches('_') {
        "" => "_".to_owned(),
        words => words.to_lowercase().replace('_', "-"),
    };
    keys.chain([last]).map(kebab).collect::<Vec<_>>().join(".")
}
