//! Takes out of a stack the inputs that lose before they are read.

use super::merger::{Merger, Work};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{DEFAULTS, Input, Raw, Stack};
use crate::schema::{Kind, Shape};
use crate::value::Data;

impl<'s> Merger<'s, '_> {
    /// For `merge = "replace"`: drops all but the highest layer that really sets something.
    pub(super) fn keep_top_layer(&mut self, work: &mut Work<'s>) {
        let Work { shape, scope, .. } = *work;
        for input in work.stack.take_all() {
            self.unpack(input, &mut work.stack);
        }
        let Some(top) =
            work.stack.top().filter(|_| !shape.is_leaf() && !matches!(shape.kind, Kind::List(_)))
        else {
            return;
        };
        let mut layer = top.layer;
        if !top.is_plainly_set(scope) {
            // Layers are numbered as they were read, which is not always their order.
            let mut layers: Vec<u32> =
                work.stack.iter().map(|it| it.layer).filter(|&it| it != DEFAULTS).collect();
            layers.dedup();
            let mut stack = work.stack.clone();
            stack.iter_mut().for_each(|input| {
                input.layer = layers
                    .iter()
                    .zip(1..)
                    .find(|it| *it.0 == input.layer)
                    .map_or(DEFAULTS, |it| it.1);
            });
            // The default counts only if it may choose a variant.
            let own = work.own.filter(|_| {
                stack.iter().any(|it| it.route.iter().any(|it| it.waits_for_variant()))
            });
            let inherited = work.inherited.clone();
            let set_by = self.trial(|it| {
                it.run(&mut Work { shape, scope, stack, inherited, own, overridden: Vec::new() })
            });
            let Some(position) = set_by.checked_sub(1) else { return };
            layer = layers[position as usize];
        }
        let mut all: Vec<Input> = work.stack.take_all();
        let kept = all.split_off(all.iter().position(|it| it.layer == layer).unwrap_or(0));
        work.overridden = all;
        work.overridden.splice(..0, self.literal_for_history(work.own));
        (work.stack, work.inherited, work.own) = (kept.into(), None, None);
    }
}

/// Settles several variables of one layer that name this very setting.
pub(super) fn settle_variables(shape: &Shape, stack: &mut Stack) {
    let is_own = |it: &Input| it.has_arrived() && it.variable.is_some();
    if stack.iter().filter(|it| is_own(it)).count() < 2 {
        return;
    }
    let mut kept: Vec<Input> = Vec::new();
    for mut input in std::mem::take(stack).into_iter().rev() {
        let is_file = |it: &Input| it.variable.is_some_and(|it| it.is_file);
        let is_empty = |it: &Input| it.as_str() == Some("") && !is_file(it);
        let Some(rival) =
            kept.iter_mut().rfind(|it| is_own(it) && is_own(&input) && it.layer == input.layer)
        else {
            kept.push(input);
            continue;
        };
        if is_file(rival) != is_file(&input) {
            if is_file(&input) {
                std::mem::swap(rival, &mut input);
            }
            if let (Raw::Written(file), false) = (&mut rival.raw, is_empty(&input)) {
                let both =
                    Diagnostic::new(ProblemKind::Duplicate, "is given both directly and as a file");
                file.data = Data::broken(both.hint("unset one of the two").first_at(input.span()));
            }
        // Two names for one list or table would be merged with each other; only the winner counts.
        } else if shape.is_leaf() || is_empty(rival) {
            kept.push(input);
        }
    }
    kept.reverse();
    *stack = kept.into();
}
