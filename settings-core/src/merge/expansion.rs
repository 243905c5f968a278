//! Works out what one string with references in it stands for.

use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::Raw;
use crate::limits::Budget;
use crate::node::{Content, Finder, Node, Pair};
use crate::path::KeyPath;
use crate::schema::{Kind, Shape};
use crate::secrecy::Secrecy;
use crate::source::environment::Variables;
use crate::span::Span;
use crate::text::Text;
use crate::value::scalar::{Integer, bytes};
use crate::value::template::{self, Fallback, Piece, Reference};
use crate::value::{Data, Marks, Style, Value};

/// One try at one template.
pub(super) struct Expansion<'e, 'm> {
    /// `None` while the merge is under way.
    pub tree: Option<&'e Node>,
    /// That of the whole tree.
    pub shape: &'m Shape,
    pub finder: Finder<'e>,
    pub variables: &'m mut Variables,
    pub budget: &'m mut Budget,
}

/// What a reference stands for.
enum Target<'e> {
    Variable(Value),
    Node(&'e Node, KeyPath),
}

fn broken(kind: ProblemKind, message: impl Into<String>) -> Data {
    Data::broken(Diagnostic::new(kind, message))
}

impl<'e> Expansion<'e, '_> {
    /// The result, for a setting `depth` levels deep. It is void if the finder then needs anything.
    pub fn expand(&mut self, template: &Value, depth: usize) -> Raw {
        let mut value = template.clone();
        value.marks.remove(Marks::TEMPLATE);
        value.marks.remove(Marks::UNQUOTED);
        let outcome = match template::parse(template.as_str().unwrap_or_default()).as_deref() {
            None => Err(template::malformed("write $${ for a literal ${")),
            Some(pieces) => self.whole(pieces, depth, &value),
        };
        outcome.unwrap_or_else(|defect| Raw::Written(value.with_data(defect)))
    }

    fn is_waiting(&self) -> bool {
        !self.finder.needs.is_empty()
    }

    fn whole(&mut self, pieces: &[Piece<'_>], depth: usize, template: &Value) -> Result<Raw, Data> {
        if let [Piece::Reference(reference)] = pieces
            && !matches!(reference.fallback, Fallback::Alternative(_))
            && let Some(Target::Node(node, _)) = self.target(reference)?
            && self.note_needs(node)
        {
            let mut copy = self.copy(node, template.span, depth)?;
            if template.is_secret() {
                copy.conceal();
            }
            return Ok(Raw::copied(copy));
        }
        let (mut parts, mut value) = (Vec::new(), template.clone());
        if !self.is_waiting() {
            self.gather(pieces, pieces.len() == 1, &mut parts)?;
        }
        if !self.is_waiting() {
            self.spend(1, parts.iter().map(|part| part.as_str().map_or(0, str::len)).sum())?;
            if parts.iter().any(Value::is_secret) {
                value.secrecy = Secrecy::Secret;
            }
            let text: String = parts.iter().filter_map(Value::as_str).collect();
            value.data = Data::Scalar(Text::shared(text), Style::Text);
        }
        Ok(Raw::Written(value))
    }

    /// Collects the scalars that make up the text.
    fn gather(
        &mut self,
        pieces: &[Piece<'_>],
        is_whole: bool,
        parts: &mut Vec<Value>,
    ) -> Result<(), Data> {
        let mut length = 0;
        for piece in pieces {
            let reference = match piece {
                Piece::Literal(text) => {
                    parts.push(Value::from(*text));
                    continue;
                }
                Piece::Reference(reference) => reference,
            };
            let needed_before = self.finder.needs.len();
            let part = match (self.target(reference)?, &reference.fallback) {
                (Some(_), Fallback::Alternative(other)) => {
                    self.gather(other, false, parts)?;
                    continue;
                }
                (Some(Target::Variable(value)), _) => value,
                (Some(Target::Node(node, path)), _) => {
                    as_text(node, self.shape.at(&path.0, &self.finder.variants))
                }
                (None, _) if self.finder.needs.len() > needed_before => continue,
                (None, Fallback::Alternative(_)) => continue,
                (None, Fallback::Default(default)) => {
                    self.gather(default, false, parts)?;
                    continue;
                }
                (None, _) => return Err(reference.undefined(is_whole)),
            };
            let Some(text) = part.as_str() else {
                return Err(passed_on(&part).unwrap_or_else(|| {
                    broken(
                        ProblemKind::Reference,
                        format!("refers to {}, which cannot be part of a string", reference.name),
                    )
                }));
            };
            length += text.len();
            if length > self.budget.limits.expanded_bytes {
                self.spend(0, length)?;
            }
            parts.push(part);
        }
        Ok(())
    }

    /// `None` if the reference has no value, or waits for another.
    fn target(&mut self, reference: &Reference<'_>) -> Result<Option<Target<'e>>, Data> {
        let is_empty = |text: Option<&str>| reference.rejects_empty && text == Some("");
        let Some(path) =
            reference.name.strip_prefix("this").filter(|it| it.starts_with(['.', '[']))
        else {
            return Ok(self
                .variables
                .get(reference.name)
                .filter(|it| !is_empty(it.as_str()))
                .map(Target::Variable));
        };
        let path: KeyPath = (path.strip_prefix('.').unwrap_or(path).parse()).map_err(|error| {
            broken(ProblemKind::Reference, format!("a reference has no valid path: {error}"))
        })?;
        let Some(tree) = self.tree else {
            self.finder.needs.push(usize::MAX);
            return Ok(None);
        };
        self.finder.variants.clear();
        let node = self.finder.find(tree, &path.0);
        Ok(node
            .filter(|it| !it.is_none() && !is_empty(it.as_str()))
            .map(|it| Target::Node(it, path)))
    }

    /// Notes the pending settings inside `node`, and says whether there are none.
    fn note_needs(&mut self, node: &'e Node) -> bool {
        if let Some(node) = self.finder.follow(node).filter(|_| !self.budget.is_spent()) {
            node.children().for_each(|child| _ = self.note_needs(child));
        }
        !self.is_waiting()
    }

    /// A copy that keeps each value's own origin. A default takes that of the reference, `span`.
    fn copy(&mut self, node: &'e Node, span: Span, depth: usize) -> Result<Node, Data> {
        let node = self.finder.follow(node).unwrap_or(node);
        self.spend(1, node.as_str().map_or(0, str::len))?;
        if node.is_compound() && depth >= self.budget.limits.depth {
            return Err(broken(ProblemKind::Limit, self.budget.limits.too_deep()));
        }
        let mut inner = |node, step: bool| self.copy(node, span, depth + usize::from(step));
        let content = match &node.content {
            Content::List(items) => {
                Content::List(items.iter().map(|it| inner(it, true)).collect::<Result<_, _>>()?)
            }
            Content::Map(pairs, keys) => {
                let pair = |it: &'e Pair| {
                    Ok(Pair { key: inner(&it.key, true)?, value: inner(&it.value, true)? })
                };
                Content::Map(pairs.iter().map(pair).collect::<Result<_, Data>>()?, *keys)
            }
            Content::Fields(layout, slots) => {
                let slot =
                    |(index, it)| inner(it, layout.slots.get(index).is_some_and(Option::is_some));
                Content::Fields(
                    layout,
                    slots.iter().enumerate().map(slot).collect::<Result<_, _>>()?,
                )
            }
            Content::Broken(_) => passed_on(&node.to_shallow_value())
                .map_or(Content::Unset, |it| Node::of(Value::new(it)).content),
            content => content.clone(),
        };
        let span = if node.span.is_default() { span } else { node.span };
        let mut copy = Node { content, span, extra: node.extra.clone(), ..*node };
        if copy.has(|it| it.is_unique) {
            super::list::drop_repeats(&mut copy);
        }
        if let Some(extra) = &mut copy.extra {
            extra.history.clear();
            // The value itself stays where it is. A leaf's own default can be evaluated again.
            extra.default = extra.default.filter(|_| !node.is_compound() || extra.is_whole);
            extra.default.iter_mut().for_each(|default| default.slot = None);
        }
        Ok(copy)
    }

    fn spend(&mut self, nodes: usize, bytes: usize) -> Result<(), Data> {
        self.budget.spend(nodes, bytes).map_err(|message| broken(ProblemKind::Limit, message))
    }
}

/// A setting as a part of some text. Bytes can be one if they are UTF-8. An integer is its digits,
/// since `8_080` and `8e+03` mean nothing in a URL.
fn as_text(node: &Node, shape: Option<&Shape>) -> Value {
    let value = node.to_shallow_value();
    if let (Some(text), Some(Kind::Integer { .. })) =
        (value.as_str().map(str::trim), shape.map(|it| &it.kind))
        && let Some(number) = Integer::parse(text).or_else(|| Integer::parse_float(text))
    {
        // Leading zeros may be meant, as in the name of a shard.
        let is_plain = text.bytes().all(|it| it.is_ascii_digit());
        return value.with_data(
            Value::from(if is_plain { text.to_owned() } else { number.to_string() }).data,
        );
    }
    let Data::Scalar(text, Style::Bytes) = &value.data else { return value };
    value.with_data(String::from_utf8(bytes(text)).map_or(Data::Opaque, |it| Value::from(it).data))
}

/// A broken target's own problem, at its own place, so that the report can give it once.
fn passed_on(target: &Value) -> Option<Data> {
    let mut diagnostic = target.defect()?;
    diagnostic.span = diagnostic.span.filter(|span| !span.is_default());
    Some(Data::broken(diagnostic))
}
