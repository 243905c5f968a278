//! What a type says that it expects, and the forms in which a value could be offered to it.

use super::slots::{Offer, Place, Slots};
use crate::limits::Limits;
use crate::merge::text::parse_text;
use crate::node::{Builder, Content, Node, Pair};
use crate::path::list_index;
use crate::schema::{Kind, Shape};
use crate::span::Span;
use crate::value::scalar::{self, Integer, Scalar};
use crate::value::{Marks, Style, Value, duration};

/// What a visitor expects, as far as its words are serde's own.
pub(super) enum Want {
    Leaf(Kind),
    List,
    Map,
    Struct,
    Datetime,
    /// The name of a variant, which decides what else is read.
    Tag,
    /// An enum with no tag: a variant's name, or a table with that as its only key.
    Enum,
    Other,
}

impl Want {
    pub fn of(expected: &str) -> Self {
        let starts = |any: &[&str]| any.iter().any(|start| expected.starts_with(start));
        match expected.strip_prefix("a nonzero ").unwrap_or(expected) {
            "a boolean" => Self::Leaf(Kind::Bool),
            "f32" | "f64" => Self::Leaf(Kind::Float),
            "a string" | "path string" => Self::Leaf(Kind::Text),
            "struct Duration" => Self::Leaf(Kind::Duration),
            "a TOML datetime" => Self::Datetime,
            "a map" => Self::Map,
            "string or map" => Self::Enum,
            _ if starts(&["a sequence", "an array", "a tuple", "tuple "]) => Self::List,
            _ if starts(&["struct "]) => Self::Struct,
            _ if starts(&["variant "]) => Self::Tag,
            name => integer_kind(name, name != expected).map_or(Self::Other, Self::Leaf),
        }
    }

    /// Whether these words are serde's own, and so quote no value.
    pub fn is_serdes(expected: &str) -> bool {
        matches!(expected, "a sequence" | "map with a single key")
            || matches!(Self::of(expected), Self::Leaf(_) | Self::Map | Self::Enum)
    }

    /// The shape to name in a message.
    pub fn shape(&self) -> Option<Shape> {
        match self {
            Self::Leaf(kind) => Some(Shape::of(kind.clone())),
            Self::List => Some(Shape::list(|| Shape::any().clone())),
            Self::Map | Self::Struct => Some(Shape::map(|| Shape::any().clone(), None)),
            Self::Datetime | Self::Tag | Self::Enum | Self::Other => None,
        }
    }
}

fn integer_kind(name: &str, is_nonzero: bool) -> Option<Kind> {
    let (sign, bits) = name.split_at_checked(1)?;
    let bits = if bits == "size" { usize::BITS } else { bits.parse().ok()? };
    let spare = 128_u32.checked_sub(bits).filter(|_| bits > 0)?;
    match sign {
        "u" => Some(Kind::Integer { min: is_nonzero.into(), max: u128::MAX >> spare }),
        "i" => Some(Kind::Integer { min: i128::MIN >> spare, max: (i128::MAX >> spare) as u128 }),
        _ => None,
    }
}

/// The typed scalar that text spells. `007` spells none: as a number it would lose its zeros.
pub(super) fn guess(text: &str) -> Option<Offer> {
    let text = text.trim();
    if text.eq_ignore_ascii_case("true") || text.eq_ignore_ascii_case("false") {
        scalar::boolean(text).map(Offer::Bool)
    } else if text.parse::<i128>().is_ok_and(|number| number.to_string() == text) {
        Integer::parse(text).and_then(integer)
    } else {
        text.parse().ok().filter(|_| text.contains('.')).map(Offer::Float)
    }
}

fn integer(number: Integer) -> Option<Offer> {
    number.to().map(Offer::Unsigned).or_else(|| number.to().map(Offer::Signed))
}

impl Slots<'_> {
    /// The forms to try for a value that is refused as it is written, the likeliest first. With
    /// several `wants`, the first that would read the value comes first.
    pub fn readings(&mut self, id: usize, wants: &[Want]) -> Vec<Offer> {
        let mut node = match &self[id].node {
            table if table.is_table() => return self.readings_of_table(id),
            list if list.is_compound() => return Vec::new(),
            node => Node::clone(node),
        };
        let (is_empty, is_unquoted) = (node.is_empty(), node.is_programs_string());
        let mut all = Vec::from_iter(node.is_blank().then_some(Offer::Null));
        if let (Content::Scalar(_, style), true) = (&mut node.content, is_unquoted) {
            *style = Style::Text;
        }
        for want in wants {
            all.extend(self.converted(id, &node, want, wants.len() > 1));
        }
        match node.as_scalar() {
            _ if is_empty => all.extend(self.unset(id, wants)),
            Some(_) if node.marks.has(Marks::SWITCH) => {}
            Some(Scalar(text, Style::Text)) => {
                all.extend(guess(text));
                all.extend((text.trim() != text).then_some(Offer::Trimmed));
                if wants.iter().any(|it| matches!(it, Want::Enum | Want::Other)) {
                    all.extend(self.spelt(id, &node, Shape::any()));
                }
            }
            Some(Scalar(text, Style::String)) => {
                all.extend((text.trim() != text).then_some(Offer::Trimmed))
            }
            // The toml crate gives every integer as an `i64`.
            Some(number) => {
                let signed = number.integer().ok().and_then(Integer::to).map(Offer::Signed);
                let takes_text = wants.iter().any(|it| matches!(it, Want::Leaf(Kind::Text)));
                all.extend(signed.filter(|_| !takes_text).into_iter().chain([Offer::Text]));
            }
            None => {}
        }
        all
    }

    /// The form in which an empty variable or a null counts as not set.
    pub fn unset(&mut self, id: usize, wants: &[Want]) -> Option<Offer> {
        let takes_text = self[id].node.is_none() && matches!(wants, [Want::Leaf(Kind::Text), ..]);
        let lower = std::iter::successors(self[id].node.lower(), |it| it.lower())
            .find(|it| !it.is_empty() || takes_text && it.is_blank());
        match lower.cloned() {
            Some(lower) => Some(self.instead(id, lower)),
            None => matches!(self[id].place, Place::Entry(_)).then_some(Offer::Omitted),
        }
    }

    fn readings_of_table(&self, id: usize) -> Vec<Offer> {
        let keys = || self[id].children.iter().filter_map(|&it| self[it].name());
        let is_list =
            keys().next().is_some() && keys().zip(0..).all(|(it, at)| list_index(it) == Some(at));
        let has_numbers = keys().any(|key| guess(key).is_some());
        has_numbers
            .then_some(Offer::TypedKeys)
            .into_iter()
            .chain(is_list.then_some(Offer::Items))
            .collect()
    }

    /// The value as a setting of the wanted type would read it.
    fn converted(&mut self, id: usize, node: &Node, want: &Want, is_choice: bool) -> Option<Offer> {
        let Some(scalar) = node.as_scalar() else {
            // serde_yaml takes a key with nothing after it for an empty list or table.
            let empty = match want {
                Want::List => Value::list([]),
                // An empty table would add nothing to a lower one.
                Want::Map | Want::Struct if node.lower().is_none_or(Node::is_empty) => {
                    Value::empty_table()
                }
                _ => return None,
            };
            return node.marks.has(Marks::UNQUOTED).then(|| self.part_of(id, node, empty));
        };
        let table = match (want, scalar) {
            (Want::Leaf(Kind::Duration), _) => {
                let it = duration::parse(scalar.numeral().ok()?).ok()?;
                Value::table([("secs", it.as_secs().into()), ("nanos", it.subsec_nanos().into())])
            }
            (Want::Datetime, Scalar(text, _)) => {
                Value::table([("$__toml_private_datetime", text.into())])
            }
            (_, Scalar(_, Style::String)) => return None,
            (Want::Leaf(Kind::Bool), Scalar(text, _)) => {
                return scalar::boolean(text).map(Offer::Bool);
            }
            (_, Scalar(text, _)) if is_choice && scalar::has_leading_zero(text) => return None,
            (Want::Leaf(Kind::Integer { min, max }), _) => {
                let fits = |it: &Offer| match *it {
                    Offer::Unsigned(it) => it <= *max && (it > 0 || *min <= 0),
                    Offer::Signed(it) => it >= *min,
                    _ => false,
                };
                let number = if is_choice { scalar.integer() } else { scalar.whole_number() };
                return integer(number.ok()?).filter(fits);
            }
            (Want::Leaf(Kind::Float), _) => return scalar.float().ok().map(Offer::Float),
            (Want::List | Want::Map, Scalar(_, Style::Text)) => {
                return self.spelt(id, node, &want.shape()?);
            }
            (Want::Struct, _) => return self.spelt(id, node, Shape::any()),
            _ => return None,
        };
        Some(self.part_of(id, node, table))
    }

    /// The offer of what a scalar's text spells for `shape`, with what lower layers add to that.
    fn spelt(&mut self, id: usize, node: &Node, shape: &Shape) -> Option<Offer> {
        let made = spelt_node(node, shape)?;
        let joined = node.joined().filter(|_| made.is_table()).map(|it| it.1.clone());
        Some(self.instead(id, joined.unwrap_or(made)))
    }

    fn part_of(&mut self, id: usize, node: &Node, value: Value) -> Offer {
        self.instead(id, made_of(node, value))
    }
}

/// The list or table that a scalar's text spells for `shape`.
pub(super) fn spelt_node(node: &Node, shape: &Shape) -> Option<Node> {
    let (text, mut value) = (node.as_str()?, node.to_shallow_value());
    // `docker --env-file` leaves quotes on.
    if let Some(inside) = scalar::in_quotes(text).filter(|_| node.is_typeless()) {
        value = value.with_data(Value::text(inside).data);
    }
    parse_text(shape, &mut value, Limits::default());
    (value.as_list().is_some() || value.is_table()).then(|| made_of(node, value))
}

/// The node of `value`, which is made of `node` and so has its origin and its secrecy.
fn made_of(node: &Node, value: Value) -> Node {
    let mut made = Builder::default().value(value);
    made.walk_mut(&mut |it| (it.span, it.base) = (node.span, node.base));
    if node.is_secret() {
        made.conceal();
    }
    made
}

/// Values that some type or other takes, to stand in for one that is missing or wrong.
pub(super) fn samples() -> impl Iterator<Item = Node> {
    const TEXTS: [&str; 13] = [
        "1s",
        "info",
        "127.0.0.1",
        "127.0.0.1:1",
        "127.0.0.1/32",
        "::1",
        "http://localhost/",
        "a@localhost",
        "1.0.0",
        "2000-01-01T00:00:00Z",
        "2000-01-01",
        "00:00:00",
        "00000000-0000-0000-0000-000000000000",
    ];
    let ones = |count| Value::list(std::iter::repeat_n(Value::text("1"), count));
    let values = [Value::empty_table(), ones(0), Value::text("1"), Value::null()];
    let all = values.into_iter().chain(TEXTS.map(Value::from)).chain((1..=4).map(ones));
    all.map(|value| Builder::default().value(value))
}

impl Node {
    /// Whether this is text that no format has given a type, as a variable's is.
    pub(super) fn is_typeless(&self) -> bool {
        matches!(self.content, Content::Scalar(_, Style::Text)) && !self.marks.has(Marks::UNQUOTED)
    }

    /// Whether no format has said what sort of value this is: such text, or numbered variables.
    pub(super) fn is_formless(&self) -> bool {
        let is_numbered =
            |it: &Pair| it.key.marks.has(Marks::LOOSE) && list_index(it.as_ref()).is_some();
        self.is_typeless()
            || matches!(&self.content, Content::Map(all, _) if all.iter().any(is_numbered))
    }

    /// Whether this is a string that no file has quoted, as one from `Loader::set` is.
    pub(super) fn is_programs_string(&self) -> bool {
        matches!(self.content, Content::Scalar(_, Style::String))
            && self.span.offset == Span::NO_OFFSET
            && !self.span.is_default()
    }

    pub(super) fn is_blank(&self) -> bool {
        self.is_typeless() && self.as_str().is_some_and(|it| it.trim().is_empty())
    }

    /// Whether it counts as not set, if the type refuses it.
    pub(super) fn is_empty(&self) -> bool {
        self.is_blank() || self.is_none()
    }

    /// Whether a refusal of it is not the last word, even if the type goes on without it. That of a
    /// file's value is, as it would be in serde.
    pub(super) fn is_soft(&self) -> bool {
        self.is_formless() || self.is_programs_string() || self.alternatives().next().is_some()
    }
}
