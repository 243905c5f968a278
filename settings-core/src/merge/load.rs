//! Runs the merge: of a whole load, or of a part of its tree.

use std::collections::{HashMap, HashSet};

use super::merger::{MergeContext, MergeOptions, Merger, Scope};
use crate::diagnostic::Diagnostic;
use crate::input::{Input, Raw, Stack};
use crate::node::{Instances, Node};
use crate::path::Segment;
use crate::schema::Shape;
use crate::source::{Gathered, Request};

/// Each round settles at least one more link in a chain, and real files need two.
const MAX_ROUNDS: usize = 16;

/// Merges what the sources gave, and expands its references.
pub(crate) fn merge_load(
    request: Request<'_>,
    gathered: &mut Gathered,
    wanted: MergeOptions,
) -> (Node, Instances) {
    // A reference may be to a default, or to a key that is there only to be referred to.
    let options = MergeOptions {
        copies: wanted.copies || gathered.has_references,
        unknown_keys: wanted.unknown_keys || gathered.has_references,
        ..wanted
    };
    let context = MergeContext {
        root: &request.matcher.schema.shape,
        source_map: &gathered.source_map,
        naming: request.matcher.naming,
        limits: request.limits,
        dir: request.dir,
        home: request.environment.home(),
        keys: &gathered.keys,
    };
    let (mut blanks, mut refused, mut rounds) = (HashMap::new(), HashSet::new(), 0);
    loop {
        let known = blanks.len() + refused.len();
        let inputs = match gathered.has_references {
            true => gathered.inputs.clone(),
            false => std::mem::take(&mut gathered.inputs),
        };
        let mut merger = Merger::new(context, options, gathered.layer);
        (merger.variables, merger.blanks) = (Some(&mut gathered.variables), blanks);
        (merger.budget, merger.refused) = (gathered.budget.clone(), refused);
        let shape = &request.matcher.schema.shape;
        let scope = Scope { dialect: request.matcher.schema.options.form.dialect, ..Scope::ROOT };
        let mut tree = merger.merge_open(shape, inputs.into(), None, scope);
        merger.expand_references(&mut tree);
        rounds += 1;
        if rounds == MAX_ROUNDS
            || merger.blanks.len() + merger.refused.len() == known
                && !merger.has_late_secret
                && !merger.forget_stale_blanks(&tree)
        {
            if options.unknown_keys && !wanted.unknown_keys {
                tree.drop_unknown_keys();
            }
            gathered.diagnostics.append(&mut merger.diagnostics);
            return (tree, merger.instances);
        }
        (blanks, refused) = (merger.blanks, merger.refused);
    }
}

/// Lays out `part`, which stands at `path` in a merged tree, as `shape` does.
pub(crate) fn merge_part(
    context: MergeContext<'_>,
    options: MergeOptions,
    shape: &Shape,
    (part, path): (Option<Node>, &[Segment]),
) -> (Node, Instances, Vec<Diagnostic>) {
    let mut merger = Merger::new(context, options, 1);
    merger.path = path.to_vec();
    let stack = part.map(|part| Stack::of(Input::new(Raw::copied(part), 1)));
    let tree = merger.merge(shape, stack.unwrap_or_default(), None, Scope::ROOT);
    (tree, merger.instances, merger.diagnostics)
}
