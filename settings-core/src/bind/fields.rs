//! What the generated code calls for each field of a derived type.

use super::binder::Binder;
use super::origins::{Cause, carry_over};
use super::setting::Codec;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::node::{Base, Builder, Content, Copier, Node, copier};
use crate::path::Segment;
use crate::rules::Checker;
use crate::schema::{Enum, Field, Kind, Payload, Schema, Shape};
use crate::text::Text;
use crate::value::{Style, Value};

/// A validator, with its error as text.
pub type Validate<T> = fn(&T) -> Result<(), String>;

/// The clones of a struct's skipped fields, and the address of the fields that they go with.
type Skipped = (usize, Vec<Option<Copier>>);

impl Binder<'_> {
    /// `value` describes what the validator was given for `node`.
    #[cold]
    pub(super) fn failed_validation(
        &mut self,
        node: &Node,
        value: &Node,
        message: &str,
        has_one_place: bool,
    ) {
        let mut diagnostic =
            Diagnostic::new(ProblemKind::Rule, "").quoting(message, &Node::secrets(&[node, value]));
        diagnostic.span = has_one_place.then_some(node.span);
        self.report(diagnostic);
    }
}

/// The fields that a struct, a newtype or a variant has, and whether its one field stands for it.
fn fields_of(schema: &'static Schema, variant: Option<usize>) -> (&'static [Field], bool) {
    let of_section =
        |shape: &'static Shape| (shape.section().map_or(&[][..], |it| &it.fields), false);
    match (&schema.inner, &schema.shape.kind, variant) {
        (Some(field), ..) => (std::slice::from_ref(field), true),
        (None, Kind::Enum(choice), Some(number)) => match &choice.variants[number].payload {
            Payload::Newtype(field) => (std::slice::from_ref(field), true),
            Payload::Unit(shape) | Payload::Struct(shape) => of_section(shape),
        },
        _ => of_section(&schema.shape),
    }
}

/// The fields of one struct, newtype or variant, each with its merged node.
pub struct Fields<'f, 'a> {
    binder: &'f mut Binder<'a>,
    fields: &'static [Field],
    /// A section's node, or that of a newtype's only field.
    node: &'f mut Node,
    is_transparent: bool,
    /// The number of the variant to bind.
    pub variant: usize,
    /// The length to cut the binder's path back to.
    depth: usize,
}

impl<'f, 'a> Fields<'f, 'a> {
    pub(super) fn open(
        schema: &'static Schema,
        mut node: &'f mut Node,
        binder: &'f mut Binder<'a>,
    ) -> Option<Self> {
        let (depth, mut variant) = (binder.path.len(), None);
        if let (None, Kind::Enum(choice)) = (&schema.inner, &schema.shape.kind) {
            let number = *variant.insert(choose(choice, &schema.shape, node, binder)?);
            if node.is_compound() {
                let Content::Fields(layout, slots) = &mut node.content else { return None };
                binder.path.extend(
                    layout.slots.last().copied().flatten().map(|it| Segment::Key(Text::Static(it))),
                );
                node = slots.last_mut()?;
            } else if !choice.variants[number].is_unit() {
                binder.refuse(node, &schema.shape, None);
                return None;
            }
        }
        let (fields, is_transparent) = fields_of(schema, variant);
        let opened =
            Self { binder, fields, node, is_transparent, variant: variant.unwrap_or(0), depth };
        let is_unit = variant.is_some() && opened.node.as_str().is_some() && fields.is_empty();
        if is_transparent || is_unit || matches!(opened.node.content, Content::Fields(..)) {
            return Some(opened);
        }
        opened.binder.refuse(opened.node, &Shape::map(|| Shape::any().clone(), None), None);
        None
    }

    /// Gives a skipped field its value, unless that is to be its base's.
    pub fn skipped<T: 'static>(
        &mut self,
        position: usize,
        field: &mut T,
        default: Option<fn() -> T>,
    ) {
        let copy = || {
            let (owner, copiers) = self.node.copy::<Skipped>()?;
            copiers.get(position).filter(|_| owner == self.fields.as_ptr().addr())?.as_ref()?.copy()
        };
        let own = default.filter(|_| self.node.has(|it| it.yields)).map(|default| default());
        if let Some(value) = own.or_else(copy) {
            *field = value;
        }
    }

    /// Binds a field. With a `base` it changes that in place, and the result is `None`.
    pub fn field<T: 'static>(
        &mut self,
        index: usize,
        codec: &Codec<T>,
        mut base: Option<&mut T>,
        validate: Option<Validate<T>>,
    ) -> Option<T> {
        let (field, depth) = (&self.fields[index], self.binder.path.len());
        let binder = &mut *self.binder;
        let node = match &mut self.node.content {
            Content::Fields(_, slots) if !self.is_transparent => {
                binder
                    .path
                    .extend((!field.flatten).then_some(Segment::Key(Text::Static(field.name))));
                slots.get_mut(index)?
            }
            _ => &mut *self.node,
        };
        let has_rules = binder.checks_rules && !field.own_rules().is_empty();
        let (before, records) = (binder.errors, binder.records);
        binder.records |= has_rules;

        let mut bound = binder.take_default(node);
        match (&mut bound, base.as_deref_mut().filter(|_| node.part().is_some())) {
            (Some(value), _) | (None, Some(value)) => codec.patch(value, node, binder),
            (None, None) => bound = codec.bind(node, binder),
        }
        if let Some(base) = &mut base {
            bound.take().into_iter().for_each(|new| **base = new);
        }
        if let Some(value) = base.or(bound.as_mut()).filter(|_| binder.errors == before) {
            let describe =
                |value: &T, node: &Node| codec.to_node(value, field.shape.builder(node.builder()));
            if codec.patch.is_none() && binder.records(node) {
                carry_over(node, describe(value, node), Cause::Type);
            }
            if has_rules {
                let reread = |node: &mut Node| {
                    let value = Binder::aside(|binder| codec.bind(node, binder))?;
                    Some(describe(&value, node))
                };
                if let Some(mut clamped) =
                    check_rules(field, node, binder, &reread, &|node| describe(value, node))
                {
                    binder.without_hooks(|binder| match clamped.part() {
                        Some(_) => codec.patch(value, &mut clamped, binder),
                        None => codec
                            .bind(&mut clamped, binder)
                            .into_iter()
                            .for_each(|new| *value = new),
                    });
                }
            }
            if let Some(Err(message)) = validate
                .filter(|_| binder.errors == before && binder.checks_rules)
                .map(|it| it(value))
            {
                binder.failed_validation(node, &describe(value, node), &message, true);
            }
        }
        binder.records = records;
        binder.path.truncate(depth);
        bound
    }
}

impl Drop for Fields<'_, '_> {
    fn drop(&mut self) {
        self.binder.path.truncate(self.depth);
    }
}

/// The variant that a node names.
fn choose(choice: &Enum, shape: &Shape, node: &Node, binder: &mut Binder<'_>) -> Option<usize> {
    let found = match &node.content {
        Content::Fields(layout, _) => layout.variant,
        _ => node.as_str().and_then(|name| choice.find(name)),
    };
    match &choice.tag {
        _ if found.is_some() => {}
        Some(tag) if node.is_compound() || node.is_unset() => {
            binder.at(Segment::Key(Text::Static(tag.name)), |binder| {
                binder.refuse(node.children().next().unwrap_or(node), &tag.shape, None);
            })
        }
        _ => binder.refuse(node, shape, None),
    }
    found
}

/// Checks a field's own rules on its node. If one of them changes the value, the result is the node
/// to patch the value with: its own description, with only those parts changed.
fn check_rules(
    field: &Field,
    node: &mut Node,
    binder: &mut Binder<'_>,
    reread: &dyn Fn(&mut Node) -> Option<Node>,
    describe: &dyn Fn(&Node) -> Node,
) -> Option<Node> {
    let original = node.clone();
    // What a choice is as a value of this type: `https://a.test` is the URL `https://a.test/`.
    let canonical = |choice: &Value| {
        let mut sample = original.clone();
        sample.walk_mut(&mut |it| (it.base, it.extra) = (Base::None, None));
        fill(&mut sample, choice);
        let mut text = None;
        reread(&mut sample)?
            .any(&mut |it| it.as_str().is_some_and(|it| text.replace(it.to_owned()).is_none()));
        text
    };
    let check = |node: &mut Node, diagnostics: &mut Vec<Diagnostic>, path: &mut Vec<Segment>| {
        let mut checker = Checker::new(binder.dir, path, diagnostics, &canonical);
        field
            .own_rules()
            .iter()
            .fold(false, |changed, rule| checker.check(rule, &field.shape, node) | changed)
    };
    let first = binder.diagnostics.len();
    let is_changed = check(node, binder.diagnostics, &mut binder.path);
    binder.errors += binder.diagnostics[first..].iter().filter(|it| !it.is_warning).count();
    if !is_changed {
        return None;
    }
    let mut clamped = original.clone();
    carry_over(&mut clamped, describe(&original), Cause::Type);
    check(&mut clamped, &mut Vec::new(), &mut Vec::new());
    binder.changes += 1;
    Some(clamped)
}

/// Puts `scalar` in place of each scalar in `node`.
fn fill(node: &mut Node, scalar: &Value) {
    if node.as_str().is_some() {
        node.content = Node::of(scalar.clone()).content;
    }
    node.steps_mut(&mut |_, inner| fill(inner, scalar));
}

/// Collects the nodes of a derived type's fields.
pub struct FieldNodes {
    schema: &'static Schema,
    outer: Builder,
    builder: Builder,
    variant: Option<usize>,
    nodes: Vec<Node>,
    skipped: Vec<Option<Copier>>,
}

impl FieldNodes {
    pub(super) fn new(schema: &'static Schema, builder: Builder) -> Self {
        Self {
            schema,
            outer: builder,
            builder,
            variant: None,
            nodes: Vec::new(),
            skipped: Vec::new(),
        }
    }

    /// Says which variant's fields follow.
    pub fn variant(&mut self, number: usize) {
        self.variant = Some(number);
        if let Kind::Enum(choice) = &self.schema.shape.kind
            && choice.tag.is_none()
        {
            self.builder.secrecy = choice.variants[number].secrecy(self.outer.secrecy);
        }
    }

    /// Adds the next field.
    pub fn field<T: 'static>(&mut self, codec: &Codec<T>, value: &T) {
        let field = &fields_of(self.schema, self.variant).0[self.nodes.len()];
        self.nodes.push(codec.to_node(value, field.shape.builder(self.builder)));
    }

    /// Adds the next skipped field, and how to clone it if it can be.
    pub fn skipped<T>(&mut self, copier: Option<fn(&T) -> Copier>, value: &T) {
        if self.builder.copies {
            self.skipped.push(copier.map(|copier| copier(value)));
        }
    }

    pub(super) fn finish(mut self) -> Node {
        let (fields, is_transparent) = fields_of(self.schema, self.variant);
        let choice =
            if let Kind::Enum(choice) = &self.schema.shape.kind { Some(choice) } else { None };
        let chosen = choice
            .zip(self.variant)
            .map(|(choice, number)| (choice, &choice.variants[number], number));
        let section = chosen.map_or(&self.schema.shape, |it| it.1.shape()).section();
        let mut payload = match section.filter(|_| !is_transparent) {
            Some(section) => self.builder.node(Content::Fields(section.layout, self.nodes)),
            None => self.nodes.pop().unwrap_or(Node::unset()),
        };
        if !self.skipped.is_empty() {
            payload.extra().copier =
                Some(copier::<Skipped>(&(fields.as_ptr().addr(), self.skipped)));
        }
        let Some((choice, variant, number)) = chosen else { return payload };
        let name = |builder: Builder| {
            builder.node(Content::Scalar(Text::Static(variant.name), Style::String))
        };
        match &choice.tag {
            Some(tag) => self.outer.node(Content::Fields(
                choice.layouts[number],
                vec![name(tag.shape.builder(self.outer)), payload],
            )),
            None if variant.is_unit() => name(self.outer),
            None => self.outer.node(Content::Fields(choice.layouts[number], vec![payload])),
        }
    }
}
