//! The last touches to a value that has won: its verdict, its spelling and its transforms.

use std::path::{Path, PathBuf};

use super::merger::{Merger, Scope};
use crate::diagnostic::Diagnostic;
use crate::input::{Input, Raw};
use crate::node::{Base, Content, Node};
use crate::schema::{Kind, Shape, Transforms};
use crate::secrecy::{Secrecy, mask_parts};
use crate::source::secret_text;
use crate::span::{SourceKind, Span};
use crate::text::Text;
use crate::value::scalar::{Integer, bytes, without_exponent};
use crate::value::{Data, Marks, Style, Value, as_docker_means};

/// Whether a value of this kind is read only by leave of a float's spelling.
fn is_spelt_as_float(kind: &Kind, text: &str) -> bool {
    match kind {
        Kind::Integer { .. } => Integer::parse_float(text).is_some(),
        _ => without_exponent(text).is_some(),
    }
}

impl Input {
    /// A secret file is left undecoded if some variant takes its bytes. This makes it text for one
    /// that does not.
    pub(super) fn decode_for(&mut self, shape: &Shape) {
        if let Raw::Written(value) = &mut self.raw
            && let Data::Scalar(text, Style::Bytes) = &value.data
            && value.marks.has(Marks::UNDECODED)
            && !shape.is_bytes
        {
            value.data = secret_text(bytes(text)).data;
        }
    }
}

impl Merger<'_, '_> {
    pub(super) fn leaf(&mut self, shape: &Shape, mut input: Input, scope: Scope) -> Node {
        input.decode_for(shape);
        let (span, has_arrived) = (input.span(), input.has_arrived());
        let mut node = match input.raw {
            _ if !has_arrived => Node::of(Value::empty_table().placed(span)),
            Raw::Written(value) => Node::of(value),
            Raw::Copied(node) => *node,
        };
        node.secrecy = scope.verdict(node.secrecy);
        if matches!(shape.kind, Kind::Untagged(_)) && shape.is_secret() {
            node.secrecy = Secrecy::Secret;
        }
        if node.is_secret() {
            node.conceal();
        }
        let is_any = matches!(shape.kind, Kind::Any);
        if node.marks.has(Marks::SWITCH) && !is_any && !matches!(shape.kind, Kind::Bool) {
            node.content = Content::broken(Diagnostic::invalid("has no `=`, and so no value"));
        } else if let (Content::Scalar(text, Style::Bytes), false) = (&node.content, shape.is_bytes)
        {
            match String::from_utf8(bytes(text)) {
                Ok(text) => node.content = Content::Scalar(text.into(), Style::String),
                Err(_) if is_any => {}
                Err(_) => {
                    node.content = Content::broken(Diagnostic::invalid(
                        "expected text, found bytes that are not UTF-8",
                    ))
                }
            }
        }
        let fits = is_any || shape.is_leaf() && node.as_str().is_some();
        let is_own_default = node.is_typed()
            && (span.is_default()
                || matches!(shape.kind, Kind::Custom)
                || shape.is_converted
                || node.has(|it| it.is_whole));
        if !fits && !is_own_default && !matches!(node.content, Content::Null | Content::Broken(_)) {
            // A value of the wrong kind may hold secrets that were never told apart.
            (node.content, node.base) =
                (Content::broken(shape.mismatch(&node.to_shallow_value())), Base::None);
        }
        if scope.transforms != Transforms::NONE {
            self.transform(shape, &mut node, scope.transforms);
        }
        match (&shape.kind, &node.content) {
            (Kind::Enum(choice), Content::Scalar(name, _)) => {
                if let Some(found) = choice.choose(name) {
                    node.content =
                        Content::Scalar(Text::Static(choice.variants[found].name), Style::String);
                }
            }
            (
                Kind::Bool | Kind::Integer { .. } | Kind::Float,
                Content::Scalar(_, Style::String),
            ) if scope.policy.strict
                && !node.is_typed()
                && matches!(self.context.source_map.get(span).kind, SourceKind::Document(_)) =>
            {
                let quoted =
                    Diagnostic::invalid(format!("expected {}", shape.expected())).found(&node);
                node.content = Content::broken(quoted.hint("remove the quotes"));
            }
            (Kind::Integer { .. } | Kind::ByteSize | Kind::Duration, Content::Scalar(text, _))
                if scope.policy.strict && is_spelt_as_float(&shape.kind, text) =>
            {
                let float =
                    Diagnostic::invalid(format!("expected {}", shape.expected())).found(&node);
                node.content =
                    Content::broken(float.hint("write the number in full, as an integer"));
            }
            (Kind::ByteSize, Content::Scalar(text, _))
                if !span.is_default() && !node.is_secret() =>
            {
                if let Some(binary) = as_docker_means(text) {
                    let message = format!(
                        "{} is read in powers of 1000, though Docker means {binary} by it",
                        text.trim()
                    );
                    let hint = format!("write {binary}, or {}B", binary.trim_end_matches('i'));
                    self.report(Diagnostic::invalid(message).hint(hint).at(span).warning());
                }
            }
            _ => {}
        }
        node
    }

    /// A typed value is transformed only if it is text. What a transform changes is new text, to be read.
    fn transform(&mut self, shape: &Shape, node: &mut Node, transforms: Transforms) {
        let Content::Scalar(text, style) = &node.content else { return };
        if node.is_typed()
            && !matches!(shape.kind, Kind::Text | Kind::Path | Kind::Parsed(_) | Kind::Any)
        {
            return;
        }
        let mut changed = Ok(transforms.apply(text));
        if let Some(path) =
            changed.as_deref().ok().map(str::trim).filter(|it| transforms.resolve && !it.is_empty())
        {
            let not_unicode = |_| {
                Diagnostic::invalid(
                    "cannot be resolved, since its folder's name is not valid Unicode",
                )
            };
            changed = self
                .resolve(Path::new(path), node.span)
                .and_then(|it| it.into_os_string().into_string().map_err(not_unicode));
        }
        // A path is no URL, so the secret part would not be found again.
        if transforms.resolve && mask_parts(text) != **text {
            node.secrecy = Secrecy::Secret;
        }
        node.content = match changed {
            Ok(changed) if changed == **text => return,
            Ok(changed) => Content::Scalar(changed.into(), *style),
            Err(diagnostic) => Content::broken(diagnostic),
        };
        (node.base, node.extra) = (Base::None, None);
        self.transformed += 1;
    }

    /// Expands `~`, and anchors a relative path at the file that set it or else at the loader's folder.
    fn resolve(&self, path: &Path, span: Span) -> Result<PathBuf, Diagnostic> {
        let anchored = if let Ok(rest) = path.strip_prefix("~") {
            let home = self.context.home.ok_or_else(|| {
                Diagnostic::invalid("starts with `~`, but HOME is not set")
                    .hint("set HOME, or write the path in full")
            })?;
            Path::new(home).components().chain(rest.components()).collect()
        } else {
            let file = self
                .context
                .source_map
                .document(span)
                .and_then(|document| document.path.as_deref());
            file.and_then(Path::parent).or(self.context.dir).unwrap_or(Path::new("")).join(path)
        };
        std::path::absolute(anchored)
            .map_err(|error| Diagnostic::invalid(format!("cannot be resolved: {error}")))
    }
}
