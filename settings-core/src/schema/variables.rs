//! The variables that a schema's settings have.

use super::fixed::fixed_fields;
use super::naming::Naming;
use super::shape::{Field, Kind, Shape};
use crate::path::Segment;
use crate::spelling::{self, Keys};

impl Naming {
    /// The variables that set the setting at `path`, the preferred one first. `variants` has the
    /// variant of each tagged enum on the way, as far as they are known.
    pub fn variables(&self, root: &Shape, path: &[Segment], mut variants: &[usize]) -> Vec<String> {
        let mut stem = self.prefix.clone();
        let mut names = Vec::new();
        let mut shape = root;
        // Inside a list or map one exact name cannot serve every element.
        let mut is_fixed = true;
        for segment in path {
            let mut fields = Vec::new();
            is_fixed &= !matches!(shape.kind, Kind::List(_) | Kind::Map(_));
            let is_field = shape.opaque.is_some() || std::ptr::eq(shape, Shape::any());
            shape = shape.step(segment, &mut fields, &mut variants).unwrap_or(Shape::any());
            if fields.iter().any(|field| field.no_env) {
                return Vec::new();
            }
            let flattened = fields.iter().rev().filter(|field| field.flatten && is_fixed);
            stem = flattened.filter_map(|field| field.prefix.clone()).next().unwrap_or(stem);
            (names, stem) = match (fields.last().filter(|field| !field.flatten), segment) {
                (Some(field), _) => self.of_field(field, &stem, is_fixed),
                (None, Segment::Index(index)) => self.of_part(&stem, &index.to_string()),
                (None, Segment::Key(key)) if self.case_sensitive => self.of_part(&stem, key),
                (None, Segment::Key(key)) if is_field && spelling::is_word(key) => {
                    self.of_part(&stem, &spelling::upper_snake(key))
                }
                (None, Segment::Key(key)) => self.of_part(&stem, &key.to_uppercase()),
            };
        }
        names.retain(|name| !self.ignores(name));
        names
    }

    /// A field's variables, and what the names of those inside it start with.
    fn of_field(&self, field: &Field, stem: &str, is_fixed: bool) -> (Vec<String>, String) {
        let derived = |variable: &String| format!("{stem}{variable}");
        let names: Vec<String> = if is_fixed && !field.env.is_empty() {
            field.env.iter().map(|&name| name.to_owned()).collect()
        } else {
            field.variables.iter().map(derived).collect()
        };
        let inside = match &field.prefix {
            Some(prefix) if is_fixed => prefix.clone(),
            _ if field.shape.section().is_some() => derived(&field.variables[0]) + &self.delimiter,
            _ => format!("{}{}", names[0], self.delimiter),
        };
        (names, inside)
    }

    fn of_part(&self, stem: &str, part: &str) -> (Vec<String>, String) {
        (vec![format!("{stem}{part}")], format!("{stem}{part}{}", self.delimiter))
    }
}

/// Suggests the variable that an unknown one was meant to be.
pub(crate) struct Suggestions<'n> {
    naming: &'n Naming,
    /// What someone may have typed, without the prefix, and the variable that does the job.
    known: Vec<(String, Option<String>)>,
}

impl<'n> Suggestions<'n> {
    pub fn new(root: &Shape, naming: &'n Naming) -> Self {
        let mut known = Vec::new();
        for fixed in fixed_fields(root).iter().filter(|fixed| !fixed.field().flatten) {
            let names = naming.variables(root, &fixed.path.0, &fixed.tagged);
            let by_path = fixed.path.to_string().replace('.', "_");
            known.push((by_path, names.first().cloned()));
            for name in &names {
                let typed = naming.strip(name, &naming.prefix).unwrap_or(name);
                known.push((typed.to_owned(), Some(name.clone())));
            }
        }
        Self { naming, known }
    }

    /// The end of a sentence that says that `name` is not a setting. `stuck` is the innermost
    /// shape that the name led into, and the part of it that was left.
    pub fn hint(&self, name: &str, stuck: Option<(&Shape, &str)>) -> Option<String> {
        let typed = self.naming.strip(name, &self.naming.prefix).unwrap_or(name);
        let exact =
            self.known.iter().find(|(known, _)| spelling::means(typed, known, Keys::Fields));
        if let Some((_, None)) = exact {
            return Some("that setting cannot be set by a variable".to_owned());
        }
        let anywhere = || {
            let settable = self.known.iter().filter(|(_, variable)| variable.is_some());
            spelling::nearest(typed, settable, |(known, _)| known)?.1.clone()
        };
        let nearby = || {
            let (shape, rest) = stuck?;
            let fields = match &shape.kind {
                Kind::Section(section) => section.keyed_fields(),
                Kind::Enum(choice) => choice.keyed_fields(),
                _ => return None,
            };
            let plain = |field: &&Field| !field.no_env && field.env.is_empty();
            let field = spelling::nearest(rest, fields.into_iter().filter(plain), |it| it.name)?;
            let suggestion = format!("{}{}", name.strip_suffix(rest)?, field.variables[0]);
            (suggestion != name).then_some(suggestion)
        };
        let found =
            exact.and_then(|(_, variable)| variable.clone()).or_else(nearby).or_else(anywhere);
        found.filter(|found| found != name).map(|found| format!("did you mean {found}?"))
    }
}
