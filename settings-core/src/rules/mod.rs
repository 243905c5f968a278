//! Checks a value against the rules in its attributes.
//!
//! Rules are data in the schema, and are checked on a picture of the bound value. So one piece of
//! code serves every type, sees through `Option` and `Secret`, and applies to each item of a list.

mod order;
mod text;

use std::cmp::Ordering;
use std::path::Path;

use crate::fault::{Fault, ProblemKind};
use crate::path::Segment;
use crate::schema::{Kind, Rule, Shape};
use crate::spelling;
use crate::value::{Data, Value};

pub(crate) struct Checker<'a> {
    /// What relative paths start from.
    pub dir: Option<&'a Path>,
    pub path: &'a mut Vec<Segment>,
    pub faults: &'a mut Vec<Fault>,
    /// Whether a rule has changed the value, which must then be bound again.
    pub has_mended: bool,
}

/// How a value misses a rule, and the value that would mend it.
struct Miss<'r> {
    message: String,
    mend: Option<&'r Value>,
}

impl From<String> for Miss<'_> {
    fn from(message: String) -> Self {
        Self { message, mend: None }
    }
}

fn miss<'r>(is_kept: bool, message: impl FnOnce() -> String) -> Option<Miss<'r>> {
    (!is_kept).then(|| message().into())
}

fn text_of(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

impl Checker<'_> {
    pub fn check(&mut self, rule: &Rule, shape: &Shape, subject: &mut Value) {
        if let Rule::Length { min, max } = *rule {
            return self.length(min, max, subject);
        }
        let item = match &shape.kind {
            Kind::List(item) | Kind::Map(item) => item,
            _ => shape,
        };
        let is_secret = subject.is_secret();
        match &mut subject.data {
            Data::List(items) => {
                for (index, value) in items.iter_mut().enumerate() {
                    self.check_at(Segment::Index(index), rule, item, value);
                }
            }
            Data::Table(entries) => {
                for entry in entries {
                    self.check_at(entry.segment(is_secret), rule, item, &mut entry.value);
                }
            }
            Data::Scalar(..) => self.scalar(rule, shape, subject),
            _ => {}
        }
    }

    fn check_at(&mut self, step: Segment, rule: &Rule, shape: &Shape, subject: &mut Value) {
        self.path.push(step);
        self.check(rule, shape, subject);
        self.path.pop();
    }

    fn scalar(&mut self, rule: &Rule, shape: &Shape, subject: &mut Value) {
        let text = text_of(subject);
        let outcome = match rule {
            Rule::Range { min, max, inclusive, clamp } => {
                range(text, min.as_ref(), max.as_ref(), *inclusive, *clamp)
            }
            Rule::OneOf { choices, nearest } => Ok(one_of(subject, choices, shape, *nearest)),
            Rule::Pattern(pattern) => text::matches(pattern, text).map(|is_kept| {
                miss(is_kept, || format!("must match the pattern {}", pattern.source))
            }),
            Rule::Email => Ok(miss(text::is_email(text), || "must be an email address".to_owned())),
            Rule::Url(schemes) => text::url_miss(text, schemes).map(|it| it.map(Miss::from)),
            Rule::Exists => Ok(match self.dir.unwrap_or(Path::new("")).join(text).try_exists() {
                Ok(exists) => {
                    miss(exists && !text.is_empty(), || "must be a path that exists".to_owned())
                }
                Err(error) => Some(
                    format!("must be a path that exists, and cannot be checked ({error})").into(),
                ),
            }),
            Rule::Length { .. } => Ok(None),
        };
        match outcome {
            Ok(None) => {}
            Ok(Some(Miss { message, mend: None })) => {
                self.report(Fault::new(ProblemKind::Rule, message).found(subject));
            }
            Ok(Some(Miss { message, mend: Some(mend) })) => {
                let used = if subject.is_secret() { "the nearest" } else { text_of(mend) };
                let fault = Fault::new(ProblemKind::Rule, message).found(subject);
                self.report(fault.hint(format!("using {used}")).warning());
                subject.data = mend.data.clone();
                self.has_mended = true;
            }
            Err(mistake) => self.report(Fault::new(ProblemKind::Declaration, mistake)),
        }
    }

    fn length(&mut self, min: usize, max: Option<usize>, subject: &Value) {
        let (length, unit) = match &subject.data {
            Data::Scalar(text, _) => (text.chars().count(), "character"),
            Data::List(items) => (items.len(), "item"),
            Data::Table(entries) => (entries.len(), "key"),
            _ => return,
        };
        let count =
            |number: usize| format!("{number} {unit}{}", if number == 1 { "" } else { "s" });
        let bound = match max {
            _ if min <= length && max.is_none_or(|max| length <= max) => return,
            Some(max) if max == min => format!("exactly {}", count(min)),
            Some(max) if length > max => format!("at most {}", count(max)),
            _ => format!("at least {}", count(min)),
        };
        // Even a secret's length is kept back.
        let found = if subject.is_secret() { String::new() } else { format!(", found {length}") };
        self.report(
            Fault::new(ProblemKind::Rule, format!("must have {bound}{found}")).at(subject.at),
        );
    }

    fn report(&mut self, fault: Fault) {
        self.faults.push(fault.path(self.path));
    }
}

fn range<'r>(
    text: &str,
    min: Option<&'r Value>,
    max: Option<&'r Value>,
    inclusive: bool,
    clamp: bool,
) -> Result<Option<Miss<'r>>, String> {
    let upper = if inclusive {
        ("at most", Ordering::is_le as fn(Ordering) -> bool)
    } else {
        ("less than", Ordering::is_lt as _)
    };
    for (bound, (relation, holds)) in [(min, ("at least", Ordering::is_ge as _)), (max, upper)] {
        let Some(bound) = bound else { continue };
        let Some((value, limit)) = order::quantities(text, text_of(bound)) else {
            return Err(
                "`range` needs a number, a duration or a size, and bounds of the same kind"
                    .to_owned(),
            );
        };
        let ordering = value.partial_cmp(&limit);
        if !ordering.is_some_and(holds) {
            let mend = (clamp && ordering.is_some()).then_some(bound);
            return Ok(Some(Miss {
                message: format!("must be {relation} {}", text_of(bound)),
                mend,
            }));
        }
    }
    Ok(None)
}

fn one_of<'r>(
    subject: &Value,
    choices: &'r [Value],
    shape: &Shape,
    nearest: bool,
) -> Option<Miss<'r>> {
    let text = text_of(subject);
    let quantities = |choice: &Value| match shape.kind {
        Kind::Text | Kind::Path | Kind::Enum(_) => None,
        _ => order::quantities(text, text_of(choice)),
    };
    let is_it = |choice: &Value| match (&shape.kind, quantities(choice)) {
        (Kind::Enum(_), _) => spelling::same(text, text_of(choice)),
        (_, Some((value, choice))) => value == choice,
        (_, None) => text == text_of(choice),
    };
    if choices.iter().any(is_it) {
        return None;
    }
    let distance = |choice: &Value| match quantities(choice) {
        Some((value, choice)) => (value.approximate() - choice.approximate()).abs(),
        None => spelling::distance(text, text_of(choice)) as f64,
    };
    let mend =
        choices.iter().filter(|_| nearest).min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let names: Vec<&str> = choices.iter().map(text_of).collect();
    // Each choice of a secret setting is a secret that works.
    let names =
        if subject.is_secret() { "the allowed values".to_owned() } else { names.join(", ") };
    Some(Miss { message: format!("must be one of {names}"), mend })
}
