//! The run-time half of `#[derive(Settings)]`: what the generated code calls for each field.

use std::fmt::Display;

use super::picture::{Canvas, overlay};
use super::{Binder, Codec, Setting, builds_on_default};
use crate::fault::{Fault, ProblemKind};
use crate::path::Segment;
use crate::rules::Checker;
use crate::schema::{Enum, Field, Kind, Payload, Schema, Shape};
use crate::text::Text;
use crate::value::{Marks, Value};

/// What the derive writes for a type.
pub trait Derived: Setting {
    /// The type's description.
    fn describe() -> &'static Schema;

    /// Binds each field. With a `base` of the same variant it changes that in place, and the result
    /// is `None`.
    fn bind_fields(fields: &mut Fields<'_, '_>, base: Option<&mut Self>) -> Option<Self>;

    /// Pictures each field.
    fn draw(&self, canvas: &mut Canvas);

    /// The type's `Default`, if it has the `default` attribute.
    const DEFAULT: Option<fn() -> Self> = None;
    /// The `after` hook.
    const AFTER: Option<fn(&mut Self)> = None;
    /// The `validate` hook.
    const VALIDATE: Option<Validate<Self>> = None;
}

/// A validator, with its error as text.
pub type Validate<T> = fn(&T) -> Result<(), String>;

/// Puts a validator's error into words.
pub fn verdict<E: Display>(result: Result<(), E>) -> Result<(), String> {
    result.map_err(|error| error.to_string())
}

/// Calls a closure, which learns the type of its argument from this signature.
pub fn apply<T: ?Sized, R>(value: &T, closure: impl FnOnce(&T) -> R) -> R {
    closure(value)
}

/// [`Setting::shape`] for a derived type.
pub fn shape<T: Derived>() -> Shape {
    T::describe().shape.clone()
}

/// [`Setting::bind`] for a derived type.
pub fn bind<T: Derived>(node: &Value, binder: &mut Binder<'_>) -> Option<T> {
    let schema = T::describe();
    let is_struct = schema.inner.is_none() && schema.shape.section().is_some();
    let mut default =
        T::DEFAULT.filter(|_| is_struct || builds_on_default(node)).map(|default| default());
    let before = binder.errors;
    let bound = T::bind_fields(
        &mut Fields::open(schema, node, binder, default.is_some(), true)?,
        default.as_mut(),
    );
    let mut value = bound.or(default).filter(|_| binder.errors == before)?;
    run_hooks(&mut value, node, binder);
    (binder.errors == before).then_some(value)
}

/// [`Setting::patch`] for a derived type.
pub fn patch<T: Derived>(value: &mut T, node: &Value, binder: &mut Binder<'_>) {
    let before = binder.errors;
    let is_own_base = std::mem::take(&mut binder.is_own_base);
    if let Some(mut fields) = Fields::open(T::describe(), node, binder, true, is_own_base)
        && let Some(other_variant) = T::bind_fields(&mut fields, Some(value))
    {
        *value = other_variant;
    }
    if binder.errors == before {
        run_hooks(value, node, binder);
    }
}

fn run_hooks<T: Derived>(value: &mut T, node: &Value, binder: &mut Binder<'_>) {
    if !binder.runs_hooks {
        return;
    }
    T::AFTER.into_iter().for_each(|after| after(value));
    if let Some(Err(message)) = T::VALIDATE.map(|validate| validate(value)) {
        binder.failed_validation(node, value.picture(), message, false);
    }
}

impl Binder<'_> {
    #[cold]
    fn failed_validation(
        &mut self,
        node: &Value,
        picture: Value,
        message: String,
        has_one_place: bool,
    ) {
        let subject = overlay(picture, node);
        let mut fault = Fault::new(ProblemKind::Rule, "");
        // A struct's fields may come from anywhere, so no one place is to blame.
        fault.at = (has_one_place || !subject.is_table()).then_some(node.at);
        self.report(fault.foreign(message, vec![subject, node.clone()]));
    }
}

/// The fields of one struct, newtype or variant, each with its merged node.
pub struct Fields<'f, 'a> {
    binder: &'f mut Binder<'a>,
    fields: &'static [Field],
    /// A section's table, or the node of a newtype's only field.
    node: &'f Value,
    is_transparent: bool,
    /// `None` for a struct, and for an enum that keeps the variant of its base.
    variant: Option<usize>,
    has_own_base: bool,
    /// The length to cut the binder's path back to.
    depth: usize,
}

static ABSENT: Value = Value::absent();

/// The fields that a variant has, and whether it is a newtype.
pub(super) fn fields_of(payload: &Payload) -> (&[Field], bool) {
    match payload {
        Payload::Newtype(field) => (std::slice::from_ref(field), true),
        Payload::Unit(shape) | Payload::Struct(shape) => {
            (shape.section().map_or(&[], |it| &it.fields), false)
        }
    }
}

impl<'f, 'a> Fields<'f, 'a> {
    fn open(
        schema: &'static Schema,
        node: &'f Value,
        binder: &'f mut Binder<'a>,
        has_base: bool,
        has_own_base: bool,
    ) -> Option<Self> {
        let depth = binder.path.len();
        let mut opened = Self {
            binder,
            fields: &[],
            node,
            is_transparent: false,
            variant: None,
            has_own_base,
            depth,
        };
        let keeps_base = has_base && (node.is_absent() || node.marks.has(Marks::TYPED));
        match (&schema.inner, &schema.shape.kind) {
            (Some(field), _) => {
                (opened.fields, opened.is_transparent) = (std::slice::from_ref(field), true)
            }
            (None, Kind::Enum(_)) if keeps_base => opened.node = &ABSENT,
            (None, Kind::Enum(choice)) => opened.choose(choice, &schema.shape)?,
            (None, Kind::Section(section)) if node.is_table() || node.is_absent() || keeps_base => {
                opened.fields = &section.fields;
            }
            _ => {
                return opened
                    .binder
                    .refuse_as::<std::collections::BTreeMap<String, Value>, _>(node);
            }
        }
        Some(opened)
    }

    /// Finds the variant that the node names, and moves on to its payload.
    fn choose(&mut self, choice: &'static Enum, shape: &Shape) -> Option<()> {
        let entries = self.node.table_entries();
        let (name, payload) = match (&choice.tag, entries) {
            (Some(tag), _) if self.node.is_table() || self.node.is_absent() => {
                self.binder.path.push(Segment::Key(Text::Static(tag.name)));
                (entries.first().map_or(&ABSENT, |tag| &tag.value), entries.get(1))
            }
            _ => (self.node, entries.first()),
        };
        let text = name.as_str().or(payload.map(|entry| &*entry.key));
        let Some(number) = text.and_then(|text| choice.find(text)) else {
            match name.as_str() {
                Some(_) => self
                    .binder
                    .report(choice.tag.as_ref().map_or(shape, |tag| &tag.shape).mismatch(name)),
                None => self.binder.refuse(name, Value::shape, None),
            }
            return None;
        };
        self.binder.path.truncate(self.depth);
        if let Some(entry) = payload.filter(|_| choice.tag.is_none()) {
            self.binder.path.push(entry.segment(false));
        }
        self.node = payload.map_or(&ABSENT, |entry| &entry.value);
        self.variant = Some(number);
        (self.fields, self.is_transparent) = fields_of(&choice.variants[number].payload);
        if !self.is_transparent && !self.node.is_table() && !self.node.is_absent() {
            return self
                .binder
                .refuse_as::<std::collections::BTreeMap<String, Value>, _>(self.node);
        }
        Some(())
    }

    /// The number of the variant to bind. `base` is that of the base, which stands if nothing is set.
    pub fn variant(&mut self, schema: &'static Schema, base: Option<usize>) -> Option<usize> {
        if let (None, Some(number), Kind::Enum(choice)) = (self.variant, base, &schema.shape.kind) {
            (self.fields, self.is_transparent) = fields_of(&choice.variants[number].payload);
        }
        self.variant.or(base)
    }

    /// Whether the base is the type's own `Default`, which a field's own default beats.
    pub fn has_own_base(&self) -> bool {
        self.has_own_base
    }

    /// Binds a field that has neither a typed default nor a validator.
    pub fn plain<T>(&mut self, index: usize, codec: Codec<T>, base: Option<&mut T>) -> Option<T> {
        self.field(index, codec, base, None, None)
    }

    /// Binds a field. With a `base` it changes that in place, and the result is `None`.
    pub fn field<T>(
        &mut self,
        index: usize,
        codec: Codec<T>,
        mut base: Option<&mut T>,
        default: Option<fn() -> Option<T>>,
        validate: Option<Validate<T>>,
    ) -> Option<T> {
        let (field, node) = self.enter(index);
        let before = self.binder.errors;
        let keeps_base = builds_on_default(node) && !(self.has_own_base && field.has_default);
        let mut bound = None;
        if let Some(base) = base.as_deref_mut().filter(|_| keeps_base) {
            codec.patch(base, node, self.binder);
        } else if let Some(default) =
            default.filter(|_| builds_on_default(node)).and_then(|it| it())
        {
            self.binder.is_own_base =
                field.shape.has_bare_default && field.shape.section().is_some();
            codec.patch(bound.insert(default), node, self.binder);
            self.binder.is_own_base = false;
        } else {
            bound = (codec.bind)(node, self.binder);
        }
        if let Some(base) = &mut base {
            bound.take().into_iter().for_each(|new| **base = new);
        }
        if let Some(value) = base.or(bound.as_mut()).filter(|_| self.binder.errors == before) {
            if !field.own_rules().is_empty()
                && let Some(mended) = self.check_rules(field, node, codec.picture(value))
                && let Some(mended) = (codec.bind)(&mended, self.binder)
            {
                *value = mended;
            }
            if let Some(Err(message)) =
                validate.filter(|_| self.binder.errors == before).map(|it| it(value))
            {
                self.binder.failed_validation(
                    node,
                    secret_if(field, codec.picture(value)),
                    message,
                    true,
                );
            }
        }
        self.leave(field);
        bound
    }

    fn enter(&mut self, index: usize) -> (&'static Field, &'f Value) {
        let field = &self.fields[index];
        if self.is_transparent {
            return (field, self.node);
        } else if !field.flatten {
            self.binder.path.push(Segment::Key(Text::Static(field.name)));
        }
        (field, self.node.table_entries().get(index).map_or(&ABSENT, |entry| &entry.value))
    }

    fn leave(&mut self, field: &Field) {
        if !self.is_transparent && !field.flatten {
            self.binder.path.pop();
        }
    }

    /// Gives the mended value, if a rule mended it.
    fn check_rules(&mut self, field: &Field, node: &Value, picture: Value) -> Option<Value> {
        let mut subject = overlay(secret_if(field, picture), node);
        let Binder { path, faults, dir, errors, .. } = self.binder;
        let before = faults.len();
        let mut checker = Checker { dir: *dir, path, faults, has_mended: false };
        field.own_rules().iter().for_each(|rule| checker.check(rule, &field.shape, &mut subject));
        let has_mended = checker.has_mended;
        *errors += faults[before..].iter().filter(|fault| !fault.is_warning).count();
        has_mended.then_some(subject)
    }
}

impl Drop for Fields<'_, '_> {
    fn drop(&mut self) {
        self.binder.path.truncate(self.depth);
    }
}

/// Marks a field's picture as the schema says.
pub(super) fn secret_if(field: &Field, mut picture: Value) -> Value {
    field.shape.vet(&mut picture);
    picture
}
