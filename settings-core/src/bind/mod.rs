//! Turns the merged tree into typed values, collecting problems instead of stopping at one.

mod containers;
pub(crate) mod de;
pub(crate) mod derived;
mod leaves;
pub(crate) mod literal;
mod maps;
pub(crate) mod parsed;
pub mod pick;
pub(crate) mod picture;

use std::path::Path;

use crate::fault::{Fault, ProblemKind};
use crate::path::Segment;
use crate::schema::Shape;
use crate::value::{Data, Marks, Value};

/// A type that the core knows how to read.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be read as a setting",
    label = "not a setting",
    note = "derive `Settings` or `serde::Deserialize` for it, implement `FromStr`, or give the field `#[settings(parse_with = ...)]` or `#[settings(skip)]`",
    note = "a type that derives `Settings` can be inside options, boxes, arrays and the standard collections; for `IndexMap`, turn on the `indexmap` feature"
)]
pub trait Setting: Sized + 'static {
    /// What the type expects.
    fn shape() -> Shape;

    /// Reads a merged node. `None` means that the binder has been given the reason.
    fn bind(node: &Value, binder: &mut Binder<'_>) -> Option<Self>;

    /// Reads a node that was merged over a picture of `self`, keeping what no source changed.
    fn patch(&mut self, node: &Value, binder: &mut Binder<'_>) {
        replace_if_changed(self, node, binder, Self::bind);
    }

    /// The value as a tree, laid out as a merged one is: for rules, reports and defaults.
    fn picture(&self) -> Value;
}

type Bind<T> = fn(&Value, &mut Binder<'_>) -> Option<T>;

fn replace_if_changed<T>(value: &mut T, node: &Value, binder: &mut Binder<'_>, bind: Bind<T>) {
    let mut is_change = |node: &Value| {
        !node.at.is_default() || node.style().is_some() && !node.marks.has(Marks::TYPED)
    };
    if node.any(&mut is_change)
        && let Some(new) = bind(node, binder)
    {
        *value = new;
    }
}

/// Whether the value for `node` starts from a typed default, if there is one.
fn builds_on_default(node: &Value) -> bool {
    node.is_absent() || node.marks.has(Marks::TYPED | Marks::PATCH)
}

/// How one field's type is read, whichever way was picked for it.
pub struct Codec<T> {
    /// What the type expects.
    pub shape: fn() -> Shape,
    pub(crate) bind: Bind<T>,
    /// `None` for a type that can only be replaced.
    pub(crate) patch: Option<fn(&mut T, &Value, &mut Binder<'_>)>,
    pub(crate) picture: fn(&T) -> Value,
}

impl<T> Clone for Codec<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Codec<T> {}

impl<T> Codec<T> {
    /// A picture of `value`.
    pub fn picture(self, value: &T) -> Value {
        (self.picture)(value)
    }

    fn patch(self, value: &mut T, node: &Value, binder: &mut Binder<'_>) {
        match self.patch {
            Some(patch) => patch(value, node, binder),
            None => replace_if_changed(value, node, binder, self.bind),
        }
    }
}

/// Where the binding is, and what has gone wrong so far.
pub struct Binder<'a> {
    path: Vec<Segment>,
    faults: &'a mut Vec<Fault>,
    /// How many of the faults that this binder added are errors.
    errors: usize,
    dir: Option<&'a Path>,
    /// False once a source has failed: a type's hooks would see values that it should have set.
    runs_hooks: bool,
    /// Set while a field's bare `default` is about to be patched.
    is_own_base: bool,
}

impl<'a> Binder<'a> {
    pub(crate) fn new(
        path: &[Segment],
        faults: &'a mut Vec<Fault>,
        dir: Option<&'a Path>,
        runs_hooks: bool,
    ) -> Self {
        Self { path: path.to_vec(), faults, errors: 0, dir, runs_hooks, is_own_base: false }
    }

    fn report(&mut self, fault: Fault) {
        self.errors += usize::from(!fault.is_warning);
        self.faults.push(fault.path(&self.path));
    }

    fn fail<T>(&mut self, fault: Fault) -> Option<T> {
        self.report(fault);
        None
    }

    fn at<R>(&mut self, step: Segment, bind: impl FnOnce(&mut Self) -> R) -> R {
        self.path.push(step);
        let bound = bind(self);
        self.path.pop();
        bound
    }

    /// Reports why `node` gives no value of `shape`, with a hint for the case that it is just wrong.
    #[cold]
    fn refuse(&mut self, node: &Value, shape: fn() -> Shape, hint: Option<String>) {
        let fault = match &node.data {
            Data::Absent => {
                let fault = Fault::new(ProblemKind::Missing, "missing");
                // A null in a list has a place.
                if node.at.is_default() { fault } else { fault.at(node.at) }
            }
            Data::Opaque => Fault::new(
                ProblemKind::Declaration,
                "its default cannot be merged with what is set, since its type is not `Serialize`",
            ),
            _ => node.defect().unwrap_or_else(|| {
                let mut fault = shape().mismatch(node);
                fault.hint = fault.hint.take().or(hint);
                fault
            }),
        };
        self.report(fault);
    }

    fn refuse_as<T: Setting, R>(&mut self, node: &Value) -> Option<R> {
        self.refuse(node, T::shape, None);
        None
    }

    /// The text of a scalar, or else the reason that there is none.
    fn text<'v>(&mut self, node: &'v Value, shape: fn() -> Shape) -> Option<&'v str> {
        if node.as_str().is_none() {
            self.refuse(node, shape, None);
        }
        node.as_str()
    }

    /// Reports that code which is not ours has refused `node`.
    #[cold]
    fn refused_by(&mut self, node: &Value, message: &str, foreign: String) {
        let fault = Fault::invalid(message).foreign(foreign, vec![node.clone()]);
        self.report(if node.style().is_some() { fault.found(node) } else { fault.at(node.at) });
    }

    /// Reports each broken node in an untyped tree, except under keys that no field takes.
    pub(crate) fn report_defects(&mut self, node: &Value) {
        node.defect().into_iter().for_each(|fault| self.report(fault));
        for (index, item) in node.as_list().unwrap_or_default().iter().enumerate() {
            self.at(Segment::Index(index), |binder| binder.report_defects(item));
        }
        for entry in
            node.table_entries().iter().filter(|it| it.kind != crate::value::KeyKind::Unknown)
        {
            self.at(entry.segment(node.is_secret()), |binder| binder.report_defects(&entry.value));
        }
    }
}
