//! Reads a serde type from a merged node.
//!
//! serde stops at its first error. To report them all, the type is read again with each node that
//! failed left out, until nothing new fails.

mod access;
mod error;
mod reader;
mod state;

use std::any::type_name;
use std::collections::HashSet;
use std::marker::PhantomData;

use serde::de::DeserializeOwned;

use self::state::{Mode, State};
use super::binder::Binder;
use crate::node::Node;

/// The most problems to look for in one serde value.
const MAX_RUNS: usize = 64;

/// A type's name without its module and parameters.
pub(super) fn short_name<T>() -> &'static str {
    let name = type_name::<T>().split('<').next().unwrap_or_default();
    name.rsplit("::").next().unwrap_or(name)
}

pub(crate) fn bind<T: DeserializeOwned>(node: &mut Node, binder: &mut Binder<'_>) -> Option<T> {
    let node = &*node;
    let run = |mode, failed: &mut HashSet<usize>, binder: &mut Binder<'_>| {
        let mut state = State { binder, mode, failed };
        state.read(node, PhantomData::<T>).ok()
    };
    let (diagnostics, errors) = (binder.diagnostics.len(), binder.errors);
    for mode in [Mode::AsWritten, Mode::Typed, Mode::Textual] {
        if let Some(value) =
            run(mode, &mut HashSet::new(), binder).filter(|_| binder.errors == errors)
        {
            return Some(value);
        }
        binder.diagnostics.truncate(diagnostics);
        binder.errors = errors;
    }
    let mut failed = HashSet::new();
    for _ in 0..MAX_RUNS {
        if run(Mode::AsWritten, &mut failed, binder).is_some() || failed.contains(&node.address()) {
            break;
        }
    }
    if binder.errors == errors {
        binder.refused_by(node, &format!("not a valid {}", short_name::<T>()), "");
    }
    None
}
