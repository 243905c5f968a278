//! What one attempt at a serde type knows: how to offer scalars, and which nodes to leave out.

use std::collections::HashSet;

use super::error::Error;
use crate::bind::binder::Binder;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::node::{Content, Node};
use crate::path::Segment;
use crate::text::Text;

/// What a type that does not say what it wants is given. An untagged enum, a flattened struct and
/// an internally tagged enum take whatever comes and only then find that it does not fit, so each
/// way is tried until one does.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    /// What the format said: a variable is a string, and YAML's `1.10` is a number.
    AsWritten,
    /// Text without the spaces around it, and as a number or a boolean if it spells one.
    Typed,
    /// Every scalar as its text.
    Textual,
}

pub(super) struct State<'s, 'a> {
    pub binder: &'s mut Binder<'a>,
    pub mode: Mode,
    /// The addresses of the nodes to leave out.
    pub failed: &'s mut HashSet<usize>,
}

impl State<'_, '_> {
    pub fn has_failed(&self, node: &Node) -> bool {
        self.failed.contains(&node.address())
    }

    /// Reports an error about `node`, unless it comes only of what was left out, and has `culprit`
    /// left out from now on.
    pub fn settle(&mut self, node: &Node, culprit: &Node, error: Error) -> Error {
        let is_incomplete = node.children().any(|child| self.has_failed(child));
        match error {
            Error::Inner => return error,
            Error::Reported => {}
            Error::Missing(field)
                if node
                    .find(&[Segment::Key(Text::Static(field))])
                    .is_some_and(|child| self.has_failed(child)) => {}
            Error::Missing(field) => self.binder.at(Segment::Key(Text::Static(field)), |binder| {
                binder.report(Diagnostic::new(ProblemKind::Missing, "missing"));
            }),
            _ if is_incomplete => {}
            Error::Length(what) if matches!(node.content, Content::List(_)) => {
                let found = node.children().count();
                self.binder.report(
                    Diagnostic::invalid(format!("expected {what}, found a list of {found}"))
                        .at(node.span),
                );
            }
            // serde has looked through the table on its own, so which key is at fault is not known.
            Error::Expected(what) if node.is_table() => {
                let diagnostic = Diagnostic::invalid("")
                    .quoting(&format!("expected {what}"), &Node::secrets(&[node]));
                self.binder.report(diagnostic.hint(
                    "serde does not say at which key; if it is right, give the whole table as JSON",
                ));
            }
            Error::Expected(what) | Error::Length(what) => {
                self.binder.refused_by(node, "", &format!("expected {what}"))
            }
            Error::Custom(message) => self.binder.refused_by(node, "not valid", &message),
        }
        self.failed.insert(culprit.address());
        Error::Inner
    }
}
