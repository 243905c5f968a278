//! Reads a serde type from a merged node.
//!
//! Most take one run. serde stops at its first error, and a type may hide what it wants of a value;
//! then the type is run again until each value has a form that it reads, or a problem of its own.

mod access;
mod aliases;
mod error;
mod fields;
mod keys;
mod layers;
mod overlay;
mod reader;
mod readings;
mod run;
mod secrets;
mod settle;
mod slots;
mod solver;
mod untagged;
mod variants;

use std::any::type_name;

use serde::de::DeserializeOwned;

pub use self::error::Error;
pub use self::run::Reader;
use self::run::Run;
use self::slots::{Fate, Slots};
use self::solver::{Read, Solver};
use super::binder::Binder;
use crate::node::Node;
use crate::schema::{Shape, probe};

/// A type's name without its module and parameters.
pub(crate) fn short_name<T>() -> &'static str {
    let name = type_name::<T>().split('<').next().unwrap_or_default();
    name.rsplit("::").next().unwrap_or(name)
}

/// What a probe finds of a type, and the means to ask for the fields that it hides.
pub(crate) fn shape<T: DeserializeOwned + 'static>() -> Shape {
    hiding(probe::shape_of::<T>(), |name| has_field(|reader| T::deserialize(reader), name))
}

/// A probed shape, with the means to ask for the fields that it hides.
pub(super) fn hiding(probed: &Shape, hides: fn(&str) -> bool) -> Shape {
    let mut shape = probed.clone();
    if let Some(opaque) = &mut shape.opaque {
        opaque.hides = Some(hides);
    }
    shape
}

pub(super) fn has_field<T>(read: fn(Reader<'_>) -> Result<T, Error>, name: &str) -> bool {
    fields::has_field(&|reader| read(reader).map(drop), name)
}

pub(crate) fn bind<T: DeserializeOwned>(node: &mut Node, binder: &mut Binder<'_>) -> Option<T> {
    bind_with(node, binder, |reader| T::deserialize(reader))
}

pub(super) fn bind_with<T>(
    node: &mut Node,
    binder: &mut Binder<'_>,
    read: fn(Reader<'_>) -> Result<T, Error>,
) -> Option<T> {
    let slots = Slots::of(node);
    let first = Run::new(&slots, None, None).read(0, read);
    if slots[0].fate.get() == Fate::Read {
        return first.ok();
    }
    let (slots, is_solved) = solve(slots, &|reader| read(reader).map(drop), binder);
    let last = is_solved.then(|| Run::new(&slots, None, None).read(0, read));
    slots.secret_keys().mask(node, binder);
    let message = || format!("not a valid {}", short_name::<T>());
    last?.map_err(|error| binder.refused_by(node, &message(), &error.to_string())).ok()
}

/// The slots, each in the form that the type reads; and false if a problem has been reported.
fn solve<'n>(slots: Slots<'n>, read: Read<'_>, binder: &mut Binder<'_>) -> (Slots<'n>, bool) {
    let mut solver = Solver::new(read, slots, &binder.path, binder.follows_serde);
    solver.solve(0);
    let (errors, Solver { slots, diagnostics, .. }) = (solver.errors(), solver);
    binder.errors += errors;
    binder.diagnostics.extend(diagnostics);
    (slots, errors == 0)
}
