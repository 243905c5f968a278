//! Mistakes in a declaration that span several types, and so are out of the derive's sight.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};

use super::fixed::{Fixed, fixed_fields};
use super::naming::Naming;
use super::root::Schema;
use super::shape::{Field, Kind, Payload, Shape};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::spelling::{self, Keys};

impl Schema {
    /// Worked out once for the type's own naming, and on each load that changes it.
    pub(crate) fn mistakes(&self, naming: &Naming) -> Cow<'_, [Diagnostic]> {
        if *naming == self.options.naming {
            Cow::Borrowed(self.mistakes.get_or_init(|| mistakes(&self.shape, Some(naming))))
        } else {
            Cow::Owned(mistakes(&self.shape, Some(naming)))
        }
    }
}

/// Variables are checked only if there is a `naming`.
pub(crate) fn mistakes(root: &Shape, naming: Option<&Naming>) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    check_types(root, &mut HashSet::new(), &mut found);
    // Looking up keys needs types that are sound.
    if found.is_empty() {
        check_names(root, naming, &mut found);
    }
    found.into_iter().map(|message| Diagnostic::new(ProblemKind::Declaration, message)).collect()
}

fn check_types(shape: &Shape, seen: &mut HashSet<usize>, found: &mut Vec<String>) {
    let mut shape = shape;
    // Only a newtype that holds lists of itself goes on for longer.
    for _ in 0..16 {
        let (Kind::List(item) | Kind::Map(item)) = &shape.kind else { break };
        shape = item;
    }
    let Some(id) = shape.identity().filter(|&id| seen.insert(id)) else { return };
    match &shape.kind {
        Kind::Section(section) => {
            for field in &section.fields {
                found.extend(misfit(field).map(|it| format!("the field `{}` {it}", field.name)));
                if is_endless(field, id, field.flatten, &mut HashSet::new()) {
                    found
                        .push(format!("the field `{}` holds its own type without end", field.name));
                }
                check_types(&field.shape, seen, found);
            }
        }
        Kind::Untagged(choice) => {
            for variant in &choice.variants {
                if let Payload::Newtype(field) = &variant.payload
                    && is_endless(field, id, true, &mut HashSet::new())
                {
                    found.push(format!(
                        "the variant `{}` holds its own type without end",
                        variant.name
                    ));
                }
                check_types(variant.shape(), seen, found);
            }
        }
        Kind::Enum(choice) => {
            for variant in &choice.variants {
                if let (Some(_), None, Payload::Newtype(field)) =
                    (&choice.tag, &variant.table, &variant.payload)
                    && (!holds_keys(&field.shape)
                        || is_endless(field, id, true, &mut HashSet::new()))
                {
                    let name = variant.name;
                    found.push(format!(
                        "the variant `{name}` has a tag, so it must hold a struct or a map"
                    ));
                }
                check_types(variant.shape(), seen, found);
            }
        }
        _ => {}
    }
}

fn holds_keys(shape: &Shape) -> bool {
    !shape.is_leaf() && !matches!(shape.kind, Kind::List(_))
}

fn misfit(field: &Field) -> Option<&'static str> {
    let shape = &field.shape;
    let is_list = matches!(shape.kind, Kind::List(_));
    if field.flatten && !holds_keys(shape) {
        Some("is flattened, so it must be a struct, a tagged enum or a map")
    } else if field.prefix.is_some() && shape.is_leaf() {
        Some("has a `prefix` but holds no settings; use `env` to name its variable")
    } else if shape.strategy.appends() && !is_list {
        Some("is merged by appending, so it must be a list")
    } else if shape.separator.is_some() && !is_list && !matches!(shape.kind, Kind::Map(_)) {
        Some("has a `separator`, so it must be a list or a map")
    } else {
        None
    }
}

/// Whether `field` leads back to the type `start` with no way to stop: through flattened fields
/// only, if `in_one_table`, or else through required sections.
fn is_endless(field: &Field, start: usize, in_one_table: bool, seen: &mut HashSet<usize>) -> bool {
    let Some(id) = field.shape.identity() else { return false };
    let is_required = !field.shape.optional && field.shape.section().is_some();
    if !in_one_table && !is_required {
        return false;
    }
    if id == start {
        return true;
    }
    let mut inner: Vec<&Field> = Vec::new();
    let mut shapes = vec![&field.shape];
    if let Kind::Enum(choice) | Kind::Untagged(choice) = &field.shape.kind {
        for variant in
            choice.variants.iter().filter(|_| choice.tag.is_some() || choice.form.accepts.is_some())
        {
            match &variant.payload {
                Payload::Newtype(field) if variant.table.is_none() => inner.push(field),
                _ => shapes.push(variant.shape()),
            }
        }
    }
    let fields = shapes.into_iter().filter_map(Shape::section).flat_map(|section| &section.fields);
    inner.extend(fields.filter(|field| field.flatten || !in_one_table));
    seen.insert(id) && inner.into_iter().any(|field| is_endless(field, start, in_one_table, seen))
}

fn check_names(root: &Shape, naming: Option<&Naming>, found: &mut Vec<String>) {
    if naming.is_some_and(|naming| naming.delimiter.is_empty()) {
        return found.push("the delimiter must not be empty".to_owned());
    }
    let fields = fixed_fields(root);
    let mut keys: HashMap<String, &Fixed<'_>> = HashMap::new();
    let mut variables: HashMap<String, &Fixed<'_>> = HashMap::new();
    for fixed in fields.iter().filter(|fixed| !fixed.field().flatten) {
        let path = &fixed.path;
        if let Some(other) = keys.insert(path.to_string(), fixed) {
            if fixed.variants.iter().zip(&other.variants).all(|(a, b)| a == b) {
                found.push(format!("two fields are both named {path}; rename one of them"));
            }
            continue;
        }
        let Some(naming) = naming else { continue };
        for name in naming.variables(root, &path.0, &fixed.tagged) {
            let key = if naming.case_sensitive { name.clone() } else { name.to_uppercase() };
            if let Some(other) = variables.insert(key, fixed).filter(|other| clashes(fixed, other))
            {
                found.push(format!(
                    "{} and {path} are both set by {name}; rename one, or give it its own `env`",
                    other.path
                ));
            }
        }
    }
}

/// Variants may share a key, or a variable that they name themselves, since it does not choose among them.
fn clashes(a: &Fixed<'_>, b: &Fixed<'_>) -> bool {
    let names_own =
        |it: &Fixed<'_>| it.chain.iter().any(|it| !it.env.is_empty() || it.prefix.is_some());
    let is_same_key = spelling::means(&a.path.to_string(), &b.path.to_string(), Keys::Fields);
    a.path != b.path
        && !(is_same_key && a.is_probed && b.is_probed)
        && !(a.excludes(b) && (is_same_key || names_own(a) || names_own(b)))
}
