//! Which variants of an untagged enum can be meant by its inputs, and which are tried first.

use std::cmp::Reverse;

use super::merger::{Merger, Scope};
use crate::input::{Input, KeyKind};
use crate::schema::{Dialect, Enum, Kind, Shape, Variant};
use crate::value::scalar::{Integer, Scalar, has_leading_zero};
use crate::value::{Marks, Style, Value};

/// Whether a value has the very type of `shape`, if its source gave it a type at all.
pub(super) fn is_exactly(shape: &Shape, value: &Value, dialect: Dialect) -> bool {
    let Some(Scalar(text, style)) = value.as_scalar() else { return true };
    let (is_text, is_native) =
        (matches!(style, Style::Text | Style::String), dialect == Dialect::Native);
    match &shape.kind {
        Kind::Integer { .. } | Kind::Float if has_leading_zero(text) => false,
        Kind::Integer { .. } if Integer::parse_float(text).is_some() => false,
        _ if style == Style::Text && !value.marks.has(Marks::UNQUOTED) => true,
        Kind::Bool => style == Style::Bool,
        Kind::Integer { .. } => style == Style::Integer,
        Kind::Float => matches!(style, Style::Integer | Style::Float),
        Kind::Text | Kind::Path | Kind::Parsed(Kind::CHAR) => is_text,
        Kind::Parsed(_) => is_text && text.trim() == text,
        Kind::Duration => is_native,
        Kind::Enum(_) if is_native => is_text,
        Kind::Enum(choice) => {
            is_text
                && choice.tag.is_none()
                && (choice.form.other.is_some()
                    || choice.variants.iter().flat_map(Variant::names).any(|it| it == text))
        }
        Kind::List(_) | Kind::Map(_) | Kind::Section(_) => false,
        Kind::ByteSize | Kind::Custom | Kind::Untagged(_) | Kind::Any => true,
    }
}

fn is_list(shape: &Shape) -> bool {
    matches!(shape.kind, Kind::List(_)) || shape.section().is_some_and(|it| it.is_tuple)
}

/// Whether a variant takes values of the sort that `input` is: a table, a list or a scalar.
pub(super) fn takes_sort(variant: &Variant, input: &Input) -> bool {
    let (shape, is_list) = (variant.shape(), is_list(variant.shape()));
    match &shape.kind {
        _ if variant.is_unit() => false,
        Kind::Any | Kind::Untagged(_) => true,
        _ if input.is_list() => is_list,
        _ if input.is_table() => !shape.is_leaf() && (!is_list || input.is_patch()),
        _ => shape.is_leaf(),
    }
}

/// Whether `input` is the variable of one variant's field, which does not choose that variant.
pub(super) fn is_own_variable(input: &Input) -> bool {
    input.route.last().is_some_and(|key| matches!(key.kind, KeyKind::Variant(_)))
}

/// The variants that are tried together: each with the very types first, and then each without.
pub(super) type Group = Vec<usize>;

/// Says whether a variant's shape merges a list or text with the keys above it.
type Merges<'s, 'a> = fn(&mut Merger<'s, 'a>, &Shape, &Input, Scope) -> bool;

impl<'s, 'a> Merger<'s, 'a> {
    /// The variants in the order to try them: by how much of the highest layer each has a place for,
    /// then of the next layer down, and so on. Last come `typed`, the variant of a typed value among
    /// or under the inputs, and the declared order.
    pub(super) fn candidates(
        &mut self,
        choice: &Enum,
        (inputs, typed): (&[Input], Option<usize>),
        scope: Scope,
        merges: Merges<'s, 'a>,
    ) -> Vec<Group> {
        let mut order = Vec::from_iter(0..choice.variants.len());
        // A list or a scalar is a whole value, which needs nothing from below.
        if !inputs.iter().rfind(|it| !is_own_variable(it)).is_some_and(Input::is_table) {
            return vec![order];
        }
        // serde passes over the keys that a variant lacks, so only the sort of each input counts.
        let by_keys = scope.dialect == Dialect::Native || inputs.iter().any(is_own_variable);
        let layers = Vec::from_iter(inputs.chunk_by(|a, b| a.layer == b.layer).rev());
        let mut scores = self.scores(choice, &layers, by_keys, scope, merges);
        // To serde there are no layers, and a default fills no variant that was not meant.
        if let Some(typed) = typed.filter(|_| !by_keys) {
            let keys = self.scores(choice, &[inputs], true, scope, merges);
            if keys.iter().any(|it| *it > keys[typed]) {
                scores[typed].clear();
            }
        }
        order.sort_by_key(|&it| (Reverse(&scores[it]), Some(it) != typed));
        order.chunk_by(|&a, &b| scores[a] == scores[b]).map(Vec::from).collect()
    }

    /// For each variant, how much of each layer it has a place for.
    fn scores(
        &mut self,
        choice: &Enum,
        layers: &[&[Input]],
        by_keys: bool,
        scope: Scope,
        merges: Merges<'s, 'a>,
    ) -> Vec<Vec<usize>> {
        let mut places = |variant: &Variant, input: &Input| match input.is_table() {
            _ if variant.is_unit() || is_own_variable(input) => 0,
            false => usize::from(merges(self, variant.shape(), input, scope)),
            true if !takes_sort(variant, input) => 0,
            true if by_keys => self.known_keys(variant.shape(), input, scope),
            true => 1,
        };
        let mut scores: Vec<Vec<usize>> = Vec::new();
        for variant in &choice.variants {
            let of_layer = |layer: &&[Input]| layer.iter().map(|it| places(variant, it)).sum();
            scores.push(layers.iter().map(of_layer).collect());
        }
        // A map takes a misspelt key too, so it at most ties with a variant that names its keys.
        let shapes = || choice.variants.iter().map(Variant::shape);
        let named = shapes().zip(&scores).filter(|it| !it.0.takes_any_key() && !is_list(it.0));
        let best = named.map(|it| it.1).max().filter(|it| by_keys && it.iter().any(|&it| it > 0));
        if let Some(best) = best.cloned() {
            let open = shapes().zip(&mut scores).filter(|it| it.0.takes_any_key() && *it.1 > best);
            open.for_each(|(_, score)| score.clone_from(&best));
        }
        scores
    }

    /// How many of the values in a table, at any depth, are for settings in `shape`.
    fn known_keys(&self, shape: &Shape, table: &Input, scope: Scope) -> usize {
        let (mut open, mut count) = (vec![(shape, table.clone())], 0);
        while let Some((shape, input)) = open.pop() {
            if shape.is_leaf() || !input.is_table() || input.is_empty_table() {
                count += 1;
                continue;
            }
            for (key, inner) in input.split(0) {
                if let KeyKind::Rest(state) = key.kind {
                    let name = (&*key.text, state);
                    let found = self.context.naming.find_in_variant(shape, name, scope.secrecy);
                    let is_file = inner.variable.is_some_and(|it| it.is_file);
                    count += usize::from(found.iter().any(|it| it.names_file == is_file));
                } else {
                    count += usize::from(shape.nested(&key.text).is_some());
                    open.extend(shape.under(&key.text).map(|it| (it, inner)));
                }
            }
        }
        count
    }
}
