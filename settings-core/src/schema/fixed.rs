//! The fields that have one fixed path, and the variables that they name for themselves.

use super::shape::{Field, Kind, Shape};
use crate::input::{Key, KeyKind};
use crate::path::{KeyPath, Segment};
use crate::secrecy::Secrecy;
use crate::text::Text;

/// A field that is not inside a list, a map or its own type.
#[derive(Clone, Default)]
pub(crate) struct Fixed<'s> {
    /// The fields that hold it, outermost first, and then the field itself.
    pub chain: Vec<&'s Field>,
    /// For a flattened field, the path of the table that holds its keys.
    pub path: KeyPath,
    /// The variants that it is part of: each enum's identity, and the variant's number.
    pub variants: Vec<(usize, usize)>,
    /// The numbers of those whose enums have a tag.
    pub tagged: Vec<usize>,
    /// Whether its struct has only `Deserialize`, and so no attribute to mend a clash with.
    pub is_probed: bool,
    route: Vec<Key>,
    secrecy: Secrecy,
}

impl<'s> Fixed<'s> {
    pub fn field(&self) -> &'s Field {
        self.chain[self.chain.len() - 1]
    }

    /// Whether two fields are in different variants of one enum, and so never both there.
    pub fn excludes(&self, other: &Self) -> bool {
        let mut pairs = self.variants.iter().zip(&other.variants);
        pairs.find(|(a, b)| a != b).is_some_and(|(a, b)| a.0 == b.0)
    }

    fn walk(&self, shape: &'s Shape, open: &mut Vec<usize>, found: &mut Vec<Self>) {
        let Some(id) = shape.identity().filter(|id| !open.contains(id)) else { return };
        open.push(id);
        match &shape.kind {
            Kind::Section(section) => {
                let holder = Self { is_probed: section.is_probed(), ..self.clone() };
                for (index, field) in section.fields.iter().enumerate() {
                    holder.add(field, KeyKind::Field(index), open, found);
                }
            }
            Kind::Enum(choice) | Kind::Untagged(choice) if !choice.is_plain => {
                choice.tag.iter().for_each(|tag| self.add(tag, KeyKind::Exact, open, found));
                for (number, variant) in choice.variants.iter().enumerate() {
                    let mut inner = self.clone();
                    let mut key = Key::hidden(KeyKind::Variant(number));
                    if choice.tag.is_none() && choice.form.accepts.is_none() {
                        key.text = Text::Static(variant.name);
                        inner.path.0.push(Segment::Key(key.text.clone()));
                        inner.secrecy = variant.secrecy(self.secrecy);
                    }
                    inner.secrecy = inner.secrecy.decide("", variant.shape().secrecy);
                    inner.route.push(key);
                    inner.variants.push((id, number));
                    inner.tagged.extend(choice.tag.as_ref().map(|_| number));
                    inner.walk(variant.shape(), open, found);
                }
            }
            _ => {}
        }
        open.pop();
    }

    fn add(&self, field: &'s Field, kind: KeyKind, open: &mut Vec<usize>, found: &mut Vec<Self>) {
        let mut inner = self.clone();
        let name = Text::Static(if field.flatten { "" } else { field.name });
        inner.path.0.extend((!field.flatten).then(|| Segment::Key(name.clone())));
        inner.route.push(Key::new(name, kind));
        inner.chain.push(field);
        inner.secrecy = self.secrecy.decide("", field.shape.secrecy);
        let holds_fields = field.shape.identity().is_some();
        found.extend(holds_fields.then(|| inner.clone()));
        if holds_fields { inner.walk(&field.shape, open, found) } else { found.push(inner) }
    }
}

/// Every fixed field of `root`, parents first, in the order declared.
pub(crate) fn fixed_fields(root: &Shape) -> Vec<Fixed<'_>> {
    let mut found = Vec::new();
    Fixed::default().walk(root, &mut Vec::new(), &mut found);
    found
}

/// A name from `env` or `prefix` on a field: it holds wherever the field is.
pub(super) struct Anchor {
    pub name: String,
    pub is_prefix: bool,
    /// Which of the field's `env` names this is.
    pub rank: usize,
    pub route: Vec<Key>,
    pub shape: Shape,
    pub secrecy: Secrecy,
}

pub(super) fn anchors(root: &Shape) -> Vec<Anchor> {
    let mut anchors = Vec::new();
    for fixed in fixed_fields(root).iter().filter(|it| !it.chain.iter().any(|it| it.no_env)) {
        let field = fixed.field();
        let exact = field.env.iter().map(|&name| (name.to_owned(), false));
        let names = exact.chain(field.prefix.iter().map(|name| (name.clone(), true)));
        anchors.extend(names.enumerate().map(|(rank, (name, is_prefix))| Anchor {
            name,
            is_prefix,
            rank,
            route: fixed.route.clone(),
            shape: field.shape.clone(),
            secrecy: fixed.secrecy,
        }));
    }
    anchors
}
