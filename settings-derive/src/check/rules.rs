//! Rules that nothing could keep, and literal defaults that break their own field's.

use std::cmp::Ordering;

use super::Errors;
use crate::case::Case;
use crate::literal::{Kind, Literal, Range};
use crate::model::Field;

pub(super) fn check(field: &Field<'_>, errors: &mut Errors<'_>) {
    let attrs = &field.attrs;
    for range in attrs.range.iter().chain(&attrs.length).filter(|range| is_empty(range)) {
        errors.add(range, "this range is empty, so no value could keep it");
    }
    if let Some(range) = attrs
        .range
        .as_ref()
        .filter(|it| attrs.clamp.is_present() && it.max.is_some() && !it.is_inclusive)
    {
        errors.add(range, "`clamp` needs a greatest value: write the range with `..=`");
    }
    for bound in attrs.length.iter().flat_map(|range| range.min.iter().chain(&range.max)) {
        if !bound.is_computed() && bound.integer().is_none_or(|length| length < 0) {
            errors.add(bound, "a length is a whole number, 0 or more");
        }
    }
    if let Some(url) = &attrs.url {
        errors.need_feature(cfg!(feature = "url"), url, "`url`", "url");
    }
    let pattern = pattern(field, errors);
    // The macro cannot tell what a `parse_with` function, or `resolve`, makes of the text.
    let is_read_as_written = !field.has_reader() && !attrs.resolve.is_present();
    if let Some(default) =
        attrs.default.as_ref().and_then(|it| it.0.as_ref()).filter(|_| is_read_as_written)
        && let Some(rule) = broken_rule(field, default, pattern.as_deref())
    {
        errors.add(default, format!("this default breaks the field's own `{rule}`"));
    }
}

type Pattern = dyn Fn(&str) -> bool;

#[cfg(feature = "regex")]
fn pattern(field: &Field<'_>, errors: &mut Errors<'_>) -> Option<Box<Pattern>> {
    let pattern = &field.attrs.pattern.as_ref()?.value;
    match regex::Regex::new(&pattern.value()) {
        Ok(regex) => Some(Box::new(move |text| regex.is_match(text))),
        Err(error) => {
            let error = error.to_string();
            let reason = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
            errors.add(pattern, format!("invalid pattern: {reason}"));
            None
        }
    }
}

#[cfg(not(feature = "regex"))]
fn pattern(field: &Field<'_>, errors: &mut Errors<'_>) -> Option<Box<Pattern>> {
    errors.need_feature(false, field.attrs.pattern.as_ref()?, "`pattern`", "regex");
    None
}

fn compare(a: &Literal, b: &Literal) -> Option<Ordering> {
    match (a.integer(), b.integer()) {
        (Some(a), Some(b)) => Some(a.cmp(&b)),
        _ => a.number()?.partial_cmp(&b.number()?),
    }
}

fn is_past_end(range: &Range, against_max: Option<Ordering>) -> bool {
    against_max.is_some_and(
        |ordering| if range.is_inclusive { ordering.is_gt() } else { ordering.is_ge() },
    )
}

fn is_empty(range: &Range) -> bool {
    is_past_end(
        range,
        range.min.as_ref().zip(range.max.as_ref()).and_then(|(min, max)| compare(min, max)),
    )
}

/// Whether a value is surely outside `range`, given how it compares with a bound.
fn is_outside(range: &Range, against: impl Fn(&Literal) -> Option<Ordering>) -> bool {
    range.min.as_ref().and_then(&against).is_some_and(Ordering::is_lt)
        || is_past_end(range, range.max.as_ref().and_then(&against))
}

/// The rule that `default` breaks whatever the field's type is.
fn broken_rule(
    field: &Field<'_>,
    default: &Literal,
    pattern: Option<&Pattern>,
) -> Option<&'static str> {
    let attrs = &field.attrs;
    let has_length = |length: usize| {
        let against = |bound: &Literal| Some((length as i128).cmp(&bound.integer()?));
        attrs.length.as_ref().is_none_or(|range| !is_outside(range, against))
    };
    let items = match &default.kind {
        Kind::List(items) if !has_length(items.len()) => return Some("length"),
        Kind::List(items) => items.as_slice(),
        // Text may be one string, or a list, or nothing: the type decides.
        Kind::Text(text) if text.contains([',', '[', '{', '=']) || attrs.separator.is_some() => {
            return None;
        }
        Kind::Text(text) => {
            let text = transformed(field, text);
            let could_be_one_item = !text.is_empty() && has_length(1);
            let is_too_short = attrs
                .length
                .as_ref()
                .and_then(|it| it.min.as_ref()?.integer())
                .is_some_and(|min| (text.chars().count() as i128) < min);
            if !has_length(text.chars().count()) && (is_too_short || !could_be_one_item) {
                return Some("length");
            }
            std::slice::from_ref(default)
        }
        _ => std::slice::from_ref(default),
    };
    items.iter().find_map(|item| {
        let text = item.text().map(|text| transformed(field, text)).filter(|text| !text.is_empty());
        let might_equal = |choice: &Literal| match (&text, choice.text(), compare(item, choice)) {
            (_, _, Some(ordering)) => ordering.is_eq(),
            // Any other type may have two texts for one value, as `PT1M` and `1m` are.
            (Some(text), Some(choice), _) if is_string(field) => {
                Case::Snake.apply(text).replace('_', "")
                    == Case::Snake.apply(choice).replace('_', "")
            }
            _ => true,
        };
        if attrs.range.as_ref().is_some_and(|range| is_outside(range, |bound| compare(item, bound)))
        {
            Some("range")
        } else if attrs.one_of.as_ref().is_some_and(|choices| !choices.0.iter().any(might_equal)) {
            Some("one_of")
        } else if text.as_ref().zip(pattern).is_some_and(|(text, matches)| !matches(text)) {
            Some("pattern")
        } else if attrs.email.is_present() && text.as_ref().is_some_and(|text| !text.contains('@'))
        {
            Some("email")
        } else {
            text.filter(|text| breaks_url(field, text)).map(|_| "url")
        }
    })
}

/// Whether the field's type is spelt as a string's. A miss only leaves the check to the load.
fn is_string(field: &Field<'_>) -> bool {
    let ty = quote::ToTokens::to_token_stream(field.ty).to_string();
    ty.trim_end_matches([' ', '>']).rsplit([' ', '<']).next() == Some("String")
}

fn transformed(field: &Field<'_>, text: &str) -> String {
    let text = if field.attrs.trim.is_present() { text.trim() } else { text };
    match (field.attrs.lowercase.is_present(), field.attrs.uppercase.is_present()) {
        (true, _) => text.to_lowercase(),
        (_, true) => text.to_uppercase(),
        _ => text.to_owned(),
    }
}

fn breaks_url(field: &Field<'_>, text: &str) -> bool {
    let scheme = text.trim().split_once(':').map(|(scheme, _)| scheme);
    match field.attrs.url.as_ref().map(|url| &url.0) {
        None => false,
        Some(None) => scheme.is_none(),
        Some(Some(schemes)) => !schemes
            .0
            .iter()
            .any(|it| scheme.is_some_and(|scheme| it.value().eq_ignore_ascii_case(scheme))),
    }
}
