//! Checks a value against the rules in its attributes.
//!
//! Rules are data in the schema, and are checked on the nodes of the bound value. So one piece of
//! code serves every type, sees through `Option` and `Secret`, and applies to each item of a list.

mod order;
mod text;

use std::cmp::Ordering;
use std::path::Path;

use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::node::{Base, Content, Node};
use crate::path::Segment;
use crate::schema::{Kind, Rule, Shape};
use crate::spelling;
use crate::value::{Style, Value};

pub(crate) struct Checker<'a> {
    /// What relative paths start from.
    dir: Option<&'a Path>,
    path: &'a mut Vec<Segment>,
    diagnostics: &'a mut Vec<Diagnostic>,
    /// Gives the text of the value that a choice is read as.
    canonical: &'a dyn Fn(&Value) -> Option<String>,
    /// That text for each choice, once a value has missed them as they are written.
    choices: Option<Vec<String>>,
}

/// How a value misses a rule, and the value to use in its place.
struct Miss<'r> {
    message: String,
    substitute: Option<&'r Value>,
}

impl From<String> for Miss<'_> {
    fn from(message: String) -> Self {
        Self { message, substitute: None }
    }
}

fn miss<'r>(is_kept: bool, message: impl FnOnce() -> String) -> Option<Miss<'r>> {
    (!is_kept).then(|| message().into())
}

fn text_of(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

impl<'a> Checker<'a> {
    pub fn new(
        dir: Option<&'a Path>,
        path: &'a mut Vec<Segment>,
        diagnostics: &'a mut Vec<Diagnostic>,
        canonical: &'a dyn Fn(&Value) -> Option<String>,
    ) -> Self {
        Self { dir, path, diagnostics, canonical, choices: None }
    }

    /// Says whether the rule has changed the node.
    pub fn check(&mut self, rule: &Rule, shape: &Shape, subject: &mut Node) -> bool {
        if let Rule::Length { min, max } = *rule {
            self.length(min, max, subject);
            return false;
        } else if subject.as_str().is_some() {
            return self.scalar(rule, shape, subject);
        }
        let item = match &shape.kind {
            Kind::List(item) | Kind::Map(item) => item,
            _ => shape,
        };
        let (depth, mut is_changed) = (self.path.len(), false);
        subject.steps_mut(&mut |step, inner| {
            self.path.extend(step);
            is_changed |= self.check(rule, item, inner);
            self.path.truncate(depth);
        });
        if is_changed && subject.has(|it| it.is_whole) {
            subject.base = Base::Copy;
        }
        is_changed
    }

    fn scalar(&mut self, rule: &Rule, shape: &Shape, subject: &mut Node) -> bool {
        let text = subject.as_str().unwrap_or_default();
        let outcome = match rule {
            Rule::Range { min, max, inclusive, clamp } => {
                range(text, min.as_ref(), max.as_ref(), *inclusive, *clamp)
            }
            Rule::OneOf { choices, nearest } => Ok(one_of(subject, choices, shape, *nearest)
                .filter(|_| !self.is_read_as(choices, shape, text))),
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
            Ok(Some(Miss { message, substitute: None })) => {
                self.report(Diagnostic::new(ProblemKind::Rule, message).found(subject));
            }
            Ok(Some(Miss { message, substitute: Some(substitute) })) => {
                let used = if subject.is_secret() { "the nearest" } else { text_of(substitute) };
                let diagnostic = Diagnostic::new(ProblemKind::Rule, message).found(subject);
                self.report(diagnostic.hint(format!("using {used}")).warning());
                // A choice in quotes is text to be read. A bound is in the terms of the value itself.
                let is_text =
                    matches!(rule, Rule::OneOf { .. }) && substitute.style() == Some(Style::Text);
                subject.content = Node::of(substitute.clone()).content;
                subject.base = if is_text { Base::None } else { Base::Copy };
                subject.extra.iter_mut().for_each(|extra| extra.copier = None);
                return true;
            }
            Err(mistake) => self.report(Diagnostic::new(ProblemKind::Declaration, mistake)),
        }
        false
    }

    /// Whether some choice, read as the setting's text would be, gives the value that has `text`.
    fn is_read_as(&mut self, choices: &[Value], shape: &Shape, text: &str) -> bool {
        let texts =
            choices.iter().filter(|it| matches!(it.style(), Some(Style::Text | Style::String)));
        matches!(shape.kind, Kind::Parsed(_) | Kind::Custom | Kind::Bool | Kind::Any)
            && self
                .choices
                .get_or_insert_with(|| texts.filter_map(self.canonical).collect())
                .iter()
                .any(|it| it == text)
    }

    fn length(&mut self, min: usize, max: Option<usize>, subject: &Node) {
        let (length, unit) = match &subject.content {
            Content::Scalar(text, _) => (text.chars().count(), "character"),
            Content::List(items) => (items.len(), "item"),
            Content::Map(..) | Content::Fields(..) => (subject.children().count(), "key"),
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
            Diagnostic::new(ProblemKind::Rule, format!("must have {bound}{found}"))
                .at(subject.span),
        );
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic.path(self.path));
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
            let substitute = (clamp && ordering.is_some()).then_some(bound);
            return Ok(Some(Miss {
                message: format!("must be {relation} {}", text_of(bound)),
                substitute,
            }));
        }
    }
    Ok(None)
}

fn one_of<'r>(
    subject: &Node,
    choices: &'r [Value],
    shape: &Shape,
    nearest: bool,
) -> Option<Miss<'r>> {
    let text = subject.as_str().unwrap_or_default();
    let quantities = |choice: &Value| match shape.kind {
        Kind::Text | Kind::Path | Kind::Enum(_) => None,
        _ => order::quantities(text, text_of(choice)),
    };
    let is_it = |choice: &Value| match (&shape.kind, quantities(choice)) {
        (Kind::Enum(variants), _) => {
            variants.find(text).is_some_and(|it| variants.find(text_of(choice)) == Some(it))
        }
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
    let substitute =
        choices.iter().filter(|_| nearest).min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let names: Vec<&str> = choices.iter().map(text_of).collect();
    // Each choice of a secret setting is a secret that works.
    let names =
        if subject.is_secret() { "the allowed values".to_owned() } else { names.join(", ") };
    Some(Miss { message: format!("must be one of {names}"), substitute })
}
