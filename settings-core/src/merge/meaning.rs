//! What one layer's value means for a setting: empty text, nulls, and values of the wrong kind.

use super::{Merger, Scope, collection};
use crate::place::Level;
use crate::schema::{Kind, Shape, Strategy};
use crate::value::{Data, Marks, Style, Value};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Meaning {
    /// It counts as not set.
    Nothing,
    /// Lower layers may add to it.
    Part,
    /// Higher layers may add to it, but nothing below it counts.
    Base,
    /// It is the value if it is on top. Under other layers, it only hides what is below it.
    Whole,
    /// As `Whole`, but of the wrong kind or broken, which is a problem even under other layers.
    Unusable,
}

impl<'s> Merger<'s, '_> {
    /// Decides what `input` means for `shape`, and turns text into the list or table that it spells.
    pub(super) fn meaning(
        &mut self,
        shape: &Shape,
        input: &mut Value,
        scope: Scope<'s>,
        is_under_others: bool,
    ) -> Meaning {
        self.decrypt(shape, input);
        let is_typed = input.marks.has(Marks::TYPED);
        if let (Data::Scalar(text, style), false) = (&input.data, is_typed) {
            let is_blank = *style == Style::Text && text.trim_start().is_empty();
            let takes_text = matches!(shape.kind, Kind::Text | Kind::Any);
            let is_default = input.at.is_default();
            if scope.policy.none == Some(text) && !is_default {
                input.data = Data::Null;
            } else if is_blank && (text.is_empty() || !takes_text) {
                let is_collection = matches!(shape.kind, Kind::List(_) | Kind::Map(_));
                // An empty flag was typed on purpose.
                let is_flag = || self.around.places.get(input.at).level == Level::Args;
                if scope.policy.ignore_empty && !is_default && !is_flag() {
                    return Meaning::Nothing;
                } else if shape.optional {
                    input.data = Data::Null;
                } else if !(takes_text || is_collection || is_default) {
                    return Meaning::Nothing;
                }
            }
        }
        if input.is_null() {
            let clears = shape.optional || is_typed || matches!(shape.kind, Kind::Any);
            return if clears { Meaning::Whole } else { Meaning::Nothing };
        } else if shape.is_leaf() {
            return Meaning::Whole;
        }
        let is_emptied = input.as_str().is_some_and(|text| text.trim_start().is_empty());
        if !is_typed {
            self.read_text(shape, input, scope, is_under_others);
        }
        match (&shape.kind, &input.data) {
            (Kind::List(_) | Kind::Map(_), Data::List(_) | Data::Table(_)) if is_emptied => {
                Meaning::Base
            }
            (Kind::List(_), Data::List(_))
                if matches!(shape.strategy, Strategy::Append | Strategy::Unique) =>
            {
                Meaning::Part
            }
            (Kind::List(_) | Kind::Any, Data::List(_)) => Meaning::Base,
            (Kind::List(_), Data::Table(_)) if collection::is_patch(input) => Meaning::Part,
            (Kind::Map(_) | Kind::Section(_) | Kind::Enum(_) | Kind::Any, Data::Table(_)) => {
                Meaning::Part
            }
            (Kind::Enum(choice), Data::Scalar(name, _)) if choice.find(name).is_some() => {
                Meaning::Part
            }
            (Kind::Any, _) => Meaning::Whole,
            _ if is_typed => Meaning::Whole,
            _ => Meaning::Unusable,
        }
    }
}
