//! The variables that a schema's settings have.

use super::{Field, Kind, Schema, Secrecy, Shape};
use crate::path::{KeyPath, Segment};
use crate::spelling;
use crate::text::Text;

/// How a setting's path becomes a variable's name.
#[derive(Clone, PartialEq)]
pub(crate) struct Naming {
    /// Empty, or with its final underscore.
    pub prefix: String,
    pub delimiter: String,
    pub case_sensitive: bool,
}

impl Default for Naming {
    fn default() -> Self {
        Self { prefix: String::new(), delimiter: "__".to_owned(), case_sensitive: false }
    }
}

impl Naming {
    pub fn equal(&self, a: &str, b: &str) -> bool {
        if self.case_sensitive { a == b } else { a.eq_ignore_ascii_case(b) }
    }

    pub fn strip<'a>(&self, name: &'a str, start: &str) -> Option<&'a str> {
        let (head, rest) = name.split_at_checked(start.len())?;
        self.equal(head, start).then_some(rest)
    }

    /// The variables that set the setting at `path`, the preferred one first.
    pub fn variables(&self, root: &Shape, path: &[Segment]) -> Vec<String> {
        let mut stem = self.prefix.clone();
        let mut names = Vec::new();
        let mut shape = root;
        // Inside a list or map one exact name cannot serve every element.
        let mut is_fixed = true;
        for segment in path {
            let mut fields = Vec::new();
            is_fixed &= !matches!(shape.kind, Kind::List(_) | Kind::Map(_));
            shape = shape.child(segment, &mut fields).unwrap_or(Shape::any());
            if fields.iter().any(|field| field.no_env) {
                return Vec::new();
            }
            let flattened = fields.iter().rev().filter(|field| field.flatten && is_fixed);
            stem = flattened.filter_map(|field| field.prefix.clone()).next().unwrap_or(stem);
            (names, stem) = match (fields.last().filter(|field| !field.flatten), segment) {
                (Some(field), _) => self.of_field(field, &stem, is_fixed),
                (None, Segment::Index(index)) => self.of_part(&stem, &index.to_string()),
                (None, Segment::Key(key)) if self.case_sensitive => self.of_part(&stem, key),
                (None, Segment::Key(key)) => self.of_part(&stem, &key.to_uppercase()),
            };
        }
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

/// A prefix with its final underscore: `APP` and `APP_` are the same.
pub(crate) fn stem(prefix: &str) -> String {
    if prefix.is_empty() || prefix.ends_with('_') {
        prefix.to_owned()
    } else {
        format!("{prefix}_")
    }
}

/// A field that has one fixed path: it is not inside a list, a map or its own type.
pub(crate) struct Fixed<'s> {
    pub field: &'s Field,
    /// For a flattened field, the path of the table that holds its keys.
    pub path: KeyPath,
    /// The fields that hold it, outermost first.
    pub parents: Vec<&'s Field>,
    /// The variants that it is part of: each enum's identity, and the variant's number.
    pub variants: Vec<(usize, usize)>,
}

impl Fixed<'_> {
    pub fn chain(&self) -> impl Iterator<Item = &Field> {
        self.parents.iter().copied().chain([self.field])
    }
}

/// Every fixed field of `root`, parents first, in the order declared.
pub(crate) fn fixed_fields(root: &Shape) -> Vec<Fixed<'_>> {
    let mut walk = Walk::default();
    walk.shape(root);
    walk.found
}

#[derive(Default)]
struct Walk<'s> {
    found: Vec<Fixed<'s>>,
    path: Vec<Segment>,
    parents: Vec<&'s Field>,
    variants: Vec<(usize, usize)>,
    open: Vec<usize>,
}

impl<'s> Walk<'s> {
    fn shape(&mut self, shape: &'s Shape) {
        let Some(id) = identity(shape).filter(|id| !self.open.contains(id)) else { return };
        self.open.push(id);
        match &shape.kind {
            Kind::Section(section) => section.fields.iter().for_each(|field| self.field(field)),
            Kind::Enum(choice) if !choice.is_plain => {
                choice.tag.iter().for_each(|tag| self.field(tag));
                for (number, variant) in choice.variants.iter().enumerate() {
                    let depth = self.path.len();
                    if choice.tag.is_none() {
                        self.path.push(Segment::Key(Text::Static(variant.name)));
                    }
                    self.variants.push((id, number));
                    self.shape(variant.shape());
                    self.variants.pop();
                    self.path.truncate(depth);
                }
            }
            _ => {}
        }
        self.open.pop();
    }

    fn field(&mut self, field: &'s Field) {
        let depth = self.path.len();
        if !field.flatten {
            self.path.push(Segment::Key(Text::Static(field.name)));
        }
        self.found.push(Fixed {
            field,
            path: KeyPath(self.path.clone()),
            parents: self.parents.clone(),
            variants: self.variants.clone(),
        });
        self.parents.push(field);
        self.shape(&field.shape);
        self.parents.pop();
        self.path.truncate(depth);
    }
}

/// A number that is the same for all shapes of one struct or enum.
pub(crate) fn identity(shape: &Shape) -> Option<usize> {
    match &shape.kind {
        Kind::Section(section) => Some(std::sync::Arc::as_ptr(section).addr()),
        Kind::Enum(choice) => Some(std::sync::Arc::as_ptr(choice).addr()),
        _ => None,
    }
}

/// A name from `env` or `prefix` on a field: it holds wherever the field is.
pub(crate) struct Anchor {
    pub name: String,
    pub is_prefix: bool,
    /// Which of the field's `env` names this is.
    pub rank: usize,
    pub path: KeyPath,
    pub shape: Shape,
    pub is_secret: bool,
}

impl Schema {
    pub(crate) fn anchors(&self) -> &[Anchor] {
        self.anchors.get_or_init(|| {
            let mut anchors = Vec::new();
            for fixed in fixed_fields(&self.shape) {
                if fixed.chain().any(|field| field.no_env) {
                    continue;
                }
                let field = fixed.field;
                let exact = field.env.iter().map(|&name| (name.to_owned(), false));
                let names = exact.chain(field.prefix.iter().map(|name| (name.clone(), true)));
                anchors.extend(names.enumerate().map(|(rank, (name, is_prefix))| Anchor {
                    name,
                    is_prefix,
                    rank,
                    path: fixed.path.clone(),
                    shape: field.shape.clone(),
                    is_secret: fixed.chain().any(|field| field.shape.secrecy == Secrecy::Secret),
                }));
            }
            anchors
        })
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
        for fixed in fixed_fields(root).iter().filter(|fixed| !fixed.field.flatten) {
            let names = naming.variables(root, &fixed.path.0);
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
        let exact = self.known.iter().find(|(known, _)| spelling::same(known, typed));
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
