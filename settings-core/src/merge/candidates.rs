//! Which variants of an untagged enum can be meant by its inputs, and which are tried first.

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
        Kind::Integer { .. } if Integer::parse(text).is_none() => false,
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

/// Whether a variant takes values of the sort that `input` is: a table, a list or a scalar.
pub(super) fn takes_sort(variant: &Variant, input: &Input) -> bool {
    let shape = variant.shape();
    let is_list =
        matches!(shape.kind, Kind::List(_)) || shape.section().is_some_and(|it| it.is_tuple);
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

/// Says whether some inputs set something in a variant.
type Sets<'s, 'a> = fn(&mut Merger<'s, 'a>, &'s Enum, usize, &[Input], Scope) -> bool;

impl<'s, 'a> Merger<'s, 'a> {
    /// The variants in the order to try them. That is the declared one, as if one table had all the
    /// keys; but a variant comes last if only what lies under the highest layer speaks for it.
    /// `typed` is the variant of a typed value among or under the inputs.
    pub(super) fn candidates(
        &mut self,
        choice: &'s Enum,
        (inputs, typed): (&[Input], Option<usize>),
        scope: Scope,
        sets: Sets<'s, 'a>,
    ) -> [Group; 3] {
        let others = (0..choice.variants.len()).filter(|&it| Some(it) != typed);
        let Some(top) = inputs.last().filter(|it| it.is_table() && it.copy().is_none()) else {
            let is_copy = inputs.last().is_some_and(|it| it.copy().is_some());
            return match is_copy {
                true => [Vec::from_iter(typed), others.collect(), Vec::new()],
                false => [Vec::new(), (0..choice.variants.len()).collect(), Vec::new()],
            };
        };
        // To serde there are no layers, so a key means the same in whichever it stands.
        let is_layered = inputs.iter().any(is_own_variable)
            || scope.dialect == Dialect::Native && inputs.iter().any(|it| it.layer != top.layer);
        let mut counts = vec![0; choice.variants.len()];
        let layers = inputs.chunk_by(|a, b| a.layer == b.layer).rev();
        for layer in layers.filter(|_| is_layered || typed.is_some()) {
            for input in layer.iter().filter(|it| !is_own_variable(it) && !it.is_blank()) {
                for (key, inner) in input.clone().split(self.next_serial()) {
                    let one = [inner.under(key)];
                    for (number, count) in counts.iter_mut().enumerate() {
                        *count += usize::from(sets(self, choice, number, &one, scope));
                    }
                }
            }
            if counts.iter().any(|&it| it > 0) {
                break;
            }
        }
        // A map takes a misspelt key too, which says little.
        let is_open = |number: usize| choice.variants[number].shape().takes_any_key();
        let weight = |(number, &count): (usize, &usize)| match is_open(number) {
            true => usize::from(count > 0 && !is_layered),
            false => count,
        };
        let most = counts.iter().enumerate().map(weight).max().unwrap_or(0);
        let is_behind =
            |&it: &usize| (is_layered || Some(it) == typed) && counts[it] < most && !is_open(it);
        let (behind, ahead) = typed.into_iter().chain(others).partition(is_behind);
        [Vec::new(), ahead, behind]
    }
}
