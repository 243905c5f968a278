//! The flags that were given, and the layer that they make.

use std::ffi::OsString;
use std::path::Path;

use clap::ArgMatches;
use clap::parser::ValueSource;

use super::clash;
use super::table::{Flag, Role, collection, flags_of};
use crate::cli::structured;
use crate::diagnostic::ProblemKind;
use crate::schema::{Kind, Schema};
use crate::secrecy::Secrecy;
use crate::source::environment::to_value;
use crate::source::{Context, Layer};
use crate::value::{Data, Value};

/// What reports call the flags as a whole.
pub(in crate::cli) const SOURCE_NAME: &str = "the command line";

/// For each of a schema's flags, the values that it was given.
#[derive(Clone, Default)]
pub(super) struct Given(Vec<Vec<OsString>>);

impl Given {
    /// Takes the flags in `matches` in place of any earlier uses of them.
    pub fn update(&mut self, schema: &'static Schema, matches: &ArgMatches) {
        let flags = flags_of(schema);
        self.0.resize(flags.len(), Vec::new());
        for (number, flag) in flags.iter().enumerate() {
            let id = clash::id(schema, number, flag.path());
            let Ok(Some(values)) = matches.try_get_raw(&id) else { continue };
            if matches.value_source(&id) == Some(ValueSource::CommandLine) {
                let rivals =
                    self.0.iter_mut().zip(&flags).filter(|(_, it)| it.path() == flag.path());
                rivals.for_each(|(earlier, _)| earlier.clear());
                self.0[number] = values.map(OsString::from).collect();
            }
        }
    }

    pub fn flags(&self, schema: &'static Schema) -> impl Iterator<Item = (Flag, &[OsString])> {
        let all = flags_of(schema).into_iter().zip(self.0.iter().map(Vec::as_slice));
        all.filter(|(_, values)| !values.is_empty())
    }

    pub fn add_to(&self, schema: &'static Schema, context: &mut Context<'_>) {
        let mut layer = Layer::new(SOURCE_NAME);
        for (flag, texts) in self.flags(schema) {
            for value in values(&flag, texts, context) {
                layer.insert_from(format!("flag --{}", flag.long), flag.path(), value);
            }
        }
        context.add(layer);
    }
}

/// The inputs for the merge, lowest first.
fn values(flag: &Flag, texts: &[OsString], context: &mut Context<'_>) -> Vec<Value> {
    let (shape, limits) = (flag.shape(), *context.limits());
    let mut values: Vec<Value> = texts.iter().map(|text| one(flag, text, context)).collect();
    if flag.role == Role::Value
        && shape.secrecy != Secrecy::Public
        && values.iter().any(|text| structured::has_secret_key(shape, text.clone(), limits))
    {
        let long = &flag.long;
        context.warn(format!(
            "--{long} has a key that names a secret, and arguments show in process lists"
        ));
    }
    match shape.kind {
        // One use reads as a variable does, so that an empty one clears the list.
        Kind::List(_) if matches!(&values[..], [only] if !only.spells_object()) => {}
        Kind::List(_) if flag.role == Role::Value => {
            values = vec![structured::list(shape, values, limits)]
        }
        Kind::Untagged(_) if values.len() > 1 => {
            if let Some(list) = collection(shape).filter(|it| matches!(it.kind, Kind::List(_))) {
                values = vec![structured::list(list, values, limits)]
            }
        }
        Kind::Any => values = values.into_iter().map(|it| it.opened(shape, limits)).collect(),
        _ => {}
    }
    values
}

fn one(flag: &Flag, text: &OsString, context: &mut Context<'_>) -> Value {
    let refusal = |message| Value::broken(ProblemKind::Invalid, message);
    match flag.role {
        Role::Off => Value::text("false"),
        Role::File if text.is_empty() => refusal("expected the name of a file, found nothing"),
        Role::File => context.read_named_secret(Path::new(text), flag.setting.shape()),
        Role::Value | Role::On | Role::Variant => match to_value(text) {
            value if flag.role == Role::Variant && value.spells_object() => refusal(
                "may hold a secret, so its flag takes only a variant's name; give the variant's \
                 settings by their own flags",
            ),
            // An unset shell variable in `--port "$PORT"` must not pass for no flag at all.
            value if is_blank(&value) && !takes_blank(flag) => {
                Value::new(Data::broken(flag.shape().mismatch(&value)))
            }
            value => value,
        },
    }
}

fn is_blank(value: &Value) -> bool {
    value.as_str().is_some_and(|text| text.trim().is_empty())
}

fn takes_blank(flag: &Flag) -> bool {
    let shape = flag.shape();
    shape.optional || matches!(shape.kind, Kind::Text | Kind::Any | Kind::List(_) | Kind::Map(_))
}
