//! Turns variables into inputs, whether they come from the environment, a file or a folder.

use std::path::Path;

use super::document::Stamp;
use super::environment::{to_name, to_value};
use super::{Context, Source, SourceError};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{Input, Raw, Variable, sort_variables};
use crate::path::Segment;
use crate::schema::matcher::{Matcher, NameKind};
use crate::schema::{Kind, Match};
use crate::span::{Level, SourceKind, Span};
use crate::value::scalar::{in_quotes, is_service_address};
use crate::value::{Marks, Value};

/// The environment, as a source.
pub(crate) struct ProcessVariables;

impl Source for ProcessVariables {
    fn name(&self) -> String {
        "the environment".to_owned()
    }

    fn level(&self) -> Level {
        Level::Env
    }

    fn read(&self, context: &mut Context<'_>) -> Result<(), SourceError> {
        let mut layer = VariableLayer::new(context.begin_layer(), true);
        let may_match = context.request.matcher.first_look();
        let pairs = context.request.environment.pairs.iter();
        for (name, value) in pairs.filter(|(name, _)| may_match(name.as_encoded_bytes())) {
            layer.offer(context, &to_name(name), VariableOrigin::Environment, || to_value(value));
        }
        layer.finish(context);
        Ok(())
    }
}

#[derive(Clone, Copy)]
pub(super) enum VariableOrigin<'p> {
    Environment,
    /// A line of a document, or an entry of a source.
    Within(Span),
    SecretFile(&'p Path),
}

/// The variables of one layer. They are merged in an order that does not depend on theirs.
pub(super) struct VariableLayer {
    number: u32,
    inputs: Vec<Input>,
    /// Whether `NAME_FILE` is honoured. Text from a remote store may not reach for local files.
    reads_files: bool,
}

impl VariableLayer {
    pub fn new(number: u32, reads_files: bool) -> Self {
        Self { number, inputs: Vec::new(), reads_files }
    }

    /// Takes a variable if it sets something, and notes it if it was meant to.
    pub fn offer(
        &mut self,
        context: &mut Context<'_>,
        name: &str,
        origin: VariableOrigin<'_>,
        value: impl FnOnce() -> Value,
    ) {
        let matcher = context.request.matcher;
        let is_file = matches!(origin, VariableOrigin::SecretFile(_));
        if !is_file && matcher.naming.ignores(name) {
            return;
        }
        let mut settings = match self.reads_files {
            true => matcher.find_with_files(name),
            false => {
                matcher.find(name, if is_file { NameKind::SecretFile } else { NameKind::Variable })
            }
        };
        let is_unknown = settings.is_empty();
        if is_unknown
            && !matcher.is_ours(name)
            && !(is_file && matcher.lacks_only_a_delimiter(name))
        {
            return;
        }
        let mut value = value();
        let is_link = (is_unknown || settings.iter().any(Match::ends_in_map_key))
            && is_service_link(name, &value);
        settings.retain(|it| is_file || it.names_file || !is_coincidence(name, it, &value));
        if if is_unknown { is_link } else { settings.is_empty() } {
            return;
        }
        let span = context.add_source(match origin {
            VariableOrigin::Environment => SourceKind::Variable { name: name.into(), within: None },
            VariableOrigin::Within(span) => {
                SourceKind::Variable { name: name.into(), within: Some(span) }
            }
            VariableOrigin::SecretFile(path) => {
                SourceKind::SecretFile(Box::new((path.to_owned(), context.resolve(path))))
            }
        });
        if is_unknown {
            context.gathered.unknown_variables.push((name.into(), span));
            settings.extend(
                (context.request.keeps_unknown && !is_file)
                    .then(|| undeclared(matcher, name))
                    .flatten(),
            );
        }
        let Some(first) = settings.first() else { return };
        if let Err(diagnostic) =
            Stamp::new(span, context).apply_at(&mut value, first.keys().count())
        {
            return context.report(diagnostic);
        }
        if value.marks.has(Marks::BARE_DOLLAR) {
            let message = "a `$` before a variable's name is kept as it is";
            let hint = "write ${NAME} to expand it, or use single quotes to say that it is meant";
            let diagnostic = Diagnostic::new(ProblemKind::Reference, message).hint(hint);
            context.report(diagnostic.path(&first.path().0).at(span).warning());
        }
        if value.marks.has(Marks::COMMAND) {
            let message = "a command in a value is not run, and is kept as it is";
            let hint = "write its output there, or use single quotes to say that it is meant";
            let diagnostic = Diagnostic::new(ProblemKind::Reference, message).hint(hint);
            context.report(diagnostic.path(&first.path().0).at(span).warning());
        }
        // No service's name gives our delimiter, unless that is a plain underscore.
        let delimiter = matcher.naming.delimiter.as_str();
        let is_service_link = is_link
            && matches!(origin, VariableOrigin::Environment)
            && (delimiter == "_" || !name.contains(delimiter));
        let has_lower_case = name.bytes().any(|byte| byte.is_ascii_lowercase());
        while let Some(setting) = settings.pop() {
            let mut value = if settings.is_empty() { value.take() } else { value.clone() };
            match value.as_str().filter(|_| setting.names_file) {
                Some("") => continue,
                Some(file) => {
                    value = context
                        .read_named_secret(Path::new(file.trim()), setting.shape)
                        .placed(value.span)
                }
                None => {}
            }
            // `docker --env-file` leaves quotes on. Only a string may be meant to have them.
            if matches!(origin, VariableOrigin::Environment)
                && matches!(
                    setting.shape.kind,
                    Kind::List(_) | Kind::Map(_) | Kind::Section(_) | Kind::Enum(_)
                )
                && !setting.shape.is_leaf()
                && !setting.names_file
                && let Some(inside) = value.as_str().and_then(in_quotes)
            {
                value = value.with_data(Value::text(inside).data);
            }
            let variable = Variable {
                rank: setting.rank as u16,
                has_lower_case,
                is_file: setting.names_file,
                is_service_link,
            };
            let input = Input::new(Raw::Written(value), self.number);
            self.inputs.push(Input {
                route: setting.into_route(),
                variable: Some(variable),
                ..input
            });
        }
    }

    pub fn finish(mut self, context: &mut Context<'_>) {
        sort_variables(&mut self.inputs, &context.gathered.source_map);
        context.gathered.add_inputs(self.inputs);
    }
}

/// With no prefix, `SHELL=/bin/sh` is not meant for a section named `shell`.
fn is_coincidence(name: &str, setting: &Match<'_>, value: &Value) -> bool {
    let holds_object = || value.as_str().is_some_and(|text| text.trim_start().starts_with('{'));
    !setting.is_explicit
        && setting.shape.section().is_some()
        && !name.contains("__")
        && !holds_object()
}

/// For the untyped tree: where a variable goes that leaves the schema at some section.
fn undeclared<'a>(matcher: Matcher<'a>, name: &str) -> Option<Match<'a>> {
    let found = matcher.split(name)?;
    let mut shape = &matcher.schema.shape;
    let keys: Vec<Segment> = found.keys().map(|key| Segment::Key(key.text.clone())).collect();
    for key in &keys {
        match shape.child(key) {
            Some(child) => shape = child,
            None => return matches!(shape.kind, Kind::Section(_)).then_some(found),
        }
    }
    None
}

/// Whether this is one of the variables that Kubernetes sets for each service in the namespace:
/// `X_SERVICE_HOST`, `X_SERVICE_PORT[_NAME]`, `X_PORT` and `X_PORT_80_TCP[_PROTO|_PORT|_ADDR]`.
fn is_service_link(name: &str, value: &Value) -> bool {
    let is_numbered_port = name.match_indices("_PORT_").any(|(at, marker)| {
        let mut parts = name[at + marker.len()..].split('_');
        parts.next().is_some_and(|port| port.parse::<u16>().is_ok())
            && matches!(parts.next(), Some("TCP" | "UDP" | "SCTP"))
            && matches!(
                (parts.next(), parts.next()),
                (None | Some("PROTO" | "PORT" | "ADDR"), None)
            )
    });
    let text = value.as_str().unwrap_or_default();
    is_numbered_port
        || name.ends_with("_SERVICE_HOST") && text.parse::<std::net::IpAddr>().is_ok()
        || (name.ends_with("_SERVICE_PORT") || name.contains("_SERVICE_PORT_"))
            && text.parse::<u16>().is_ok()
        || name.ends_with("_PORT") && is_service_address(text)
}
