//! What a [`Node`] is made of.

use std::any::{Any, TypeId};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use super::layout::Layout;
use crate::diagnostic::{Diagnostic, Unknown};
use crate::path::Segment;
use crate::secrecy::{MASK, Secrecy};
use crate::span::Span;
use crate::spelling::Keys;
use crate::text::Text;
use crate::value::scalar::Scalar;
use crate::value::{Data, Defect, KeyIndex, Marks, Style, Value};

/// One setting after the merge.
#[derive(Clone)]
pub struct Node {
    pub(crate) content: Content,
    pub(crate) span: Span,
    pub(crate) secrecy: Secrecy,
    pub(crate) marks: Marks,
    pub(crate) base: Base,
    pub(crate) extra: Option<Box<Extra>>,
}

#[derive(Clone)]
pub(crate) enum Content {
    Unset,
    Null,
    Scalar(Text, Style),
    /// A typed value that has no text form.
    Opaque,
    Broken(Box<Defect>),
    /// Stands in, by number, for a setting whose references are not expanded yet.
    Pending(usize),
    List(Vec<Node>),
    Map(Vec<Pair>, Keys),
    /// One node for each slot of the layout. One more, if it is there, is a map of unknown keys.
    Fields(&'static Layout, Vec<Node>),
}

/// An entry of a map. Its key is a scalar, which is bound as any value is.
#[derive(Clone)]
pub(crate) struct Pair {
    pub key: Node,
    pub value: Node,
}

/// The typed value that a node stands for. The binder uses that value, and never the node's text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Base {
    /// There is none: the node is as a source wrote it.
    None,
    /// A default, with its position in the collection that holds it. What sources set lies over it.
    Part(u32),
    /// A copy of part of a default, or the bound of a rule.
    Copy,
}

/// What few nodes have.
#[derive(Clone, Default)]
pub(crate) struct Extra {
    /// The values that it overrode, lowest first.
    pub history: Vec<Value>,
    /// The secrets that it held before a type or a hook made something else of them.
    pub former_secrets: Vec<String>,
    /// The default that starts here. Without one, a [`Base::Part`] is part of its holder's.
    pub default: Option<Evaluated>,
    /// Clones the typed value or, for a struct, its skipped fields.
    pub copier: Option<Copier>,
    /// Whether the defaults of a struct's skipped fields beat what its base has for them.
    pub yields: bool,
    /// Whether the typed value can only be kept or replaced, since other code reads its type.
    pub is_whole: bool,
    /// Whether its type would read its text as another value.
    pub is_inexact: bool,
    /// Whether a list must hold no item twice.
    pub is_unique: bool,
    /// Whether only its bound items show which of them repeat a default's.
    pub compares_when_bound: bool,
    /// Whether this part of a default applies only if nothing in it is set.
    pub is_fallback: bool,
    /// Whether this is a section that nothing sets, in a type for which that is an error.
    pub is_absent: bool,
    /// The variant that it is, for each untagged enum that it is a value of, by the enum's identity.
    pub variants: Vec<(usize, usize)>,
    /// For a table whose type hides its fields: what to do about a key that the type passes over.
    pub unknown: Option<Unknown>,
    /// For an empty variable, a null or a hollow table inside such a type: what counts if that is
    /// not set.
    pub overrides: Option<Box<Node>>,
    /// Whether this is a table there that only empty variables and nulls make.
    pub is_hollow: bool,
    /// For a value there whose layers a scalar keeps apart: what they give together.
    pub joined: Option<(Barrier, Box<Node>)>,
    /// For a key of such a table that is merged from several: higher if a later one has it.
    pub rank: u32,
    /// The same, for the value that counts if empty variables and nulls do not.
    pub lower_rank: u32,
}

/// A scalar among the layers of a list or a table. Only the type shows whether it hides those below.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Barrier {
    Null,
    Blank,
    /// Text that may spell a list or a table.
    Text,
}

/// Evaluates a default, and gives it with its node.
pub type TypedDefault = fn(Builder) -> (Box<dyn Any>, Node);

/// Makes the node of a typed value.
#[derive(Clone, Copy, Default)]
pub struct Builder {
    pub(crate) secrecy: Secrecy,
    /// Whether each part gets a [`Copier`], since the node may be used without its value.
    pub(crate) copies: bool,
    /// The names of the variants, if the value is an enum.
    pub(crate) variants: Option<&'static Layout>,
}

#[derive(Clone, Copy)]
pub(crate) struct Evaluated {
    pub evaluate: TypedDefault,
    pub type_id: TypeId,
    /// Where the value is among this load's [`Instances`].
    pub slot: Option<usize>,
}

/// The defaults that a merge evaluated, until the binder takes them.
pub(crate) type Instances = Vec<Option<Box<dyn Any>>>;

/// Gives a clone of a typed value, alone or in an `Option`.
#[derive(Clone)]
pub struct Copier(pub(super) Arc<AssertUnwindSafe<Box<MakeCopy>>>);

/// Fills an `Option` of the type that is wanted, if it can.
type MakeCopy = dyn Fn(&mut dyn Any) + Send + Sync;

impl Copier {
    pub(crate) fn copy<T: 'static>(&self) -> Option<T> {
        let mut copy = None;
        (self.0.0)(&mut copy);
        copy
    }
}

impl Content {
    pub fn broken(diagnostic: Diagnostic) -> Self {
        Self::Broken(Box::new(Defect { diagnostic, discreet: None }))
    }
}

impl Node {
    pub(crate) const fn new(content: Content) -> Self {
        let (span, secrecy) = (Span::DEFAULT, Secrecy::ByName);
        Self { content, span, secrecy, marks: Marks::NONE, base: Base::None, extra: None }
    }

    pub(crate) const fn unset() -> Self {
        Self::new(Content::Unset)
    }

    /// The node of a value, without what is inside it.
    #[inline]
    pub(crate) fn of(value: Value) -> Self {
        let content = match value.data {
            Data::Null => Content::Null,
            Data::Scalar(text, style) => Content::Scalar(text, style),
            Data::List(_) => Content::List(Vec::new()),
            Data::Table(_) => Content::Map(Vec::new(), Keys::Untyped),
            Data::Opaque | Data::Layers(_) => Content::Opaque,
            Data::Broken(defect) => Content::Broken(defect),
        };
        let marks = value.marks.within(Marks::KEPT);
        Self { span: value.span, secrecy: value.secrecy, marks, ..Self::new(content) }
    }

    pub(crate) fn take(&mut self) -> Self {
        std::mem::replace(self, Self::unset())
    }

    pub(crate) fn extra(&mut self) -> &mut Extra {
        self.extra.get_or_insert_default()
    }

    pub(crate) fn has(&self, test: fn(&Extra) -> bool) -> bool {
        self.extra.as_deref().is_some_and(test)
    }

    pub(crate) fn is_unset(&self) -> bool {
        matches!(self.content, Content::Unset)
    }

    /// Whether it leaves an `Option` empty.
    pub(crate) fn is_none(&self) -> bool {
        matches!(self.content, Content::Unset | Content::Null)
    }

    pub(crate) fn is_table(&self) -> bool {
        matches!(self.content, Content::Map(..) | Content::Fields(..))
    }

    /// Tells it from the other nodes of a tree, while that stays where it is.
    pub(crate) fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    pub(crate) fn is_compound(&self) -> bool {
        matches!(self.content, Content::List(_) | Content::Map(..) | Content::Fields(..))
    }

    pub(crate) fn is_secret(&self) -> bool {
        self.secrecy.is_secret()
    }

    pub(crate) fn is_typed(&self) -> bool {
        self.base != Base::None
    }

    /// Its position in its holder's default, if its value starts from that.
    pub(crate) fn part(&self) -> Option<usize> {
        let Base::Part(position) = self.base else { return None };
        (!self.has(|it| it.default.is_some())).then_some(position as usize)
    }

    pub(crate) fn as_scalar(&self) -> Option<Scalar<'_>> {
        let Content::Scalar(text, style) = &self.content else { return None };
        Some(Scalar(text, *style))
    }

    pub(crate) fn as_str(&self) -> Option<&str> {
        self.as_scalar().map(|scalar| scalar.0)
    }

    /// Which variant of an untagged enum it is.
    pub(crate) fn variant_of(&self, choice: usize) -> Option<usize> {
        self.extra.as_ref()?.variants.iter().find(|it| it.0 == choice).map(|it| it.1)
    }

    pub(crate) fn set_variant(&mut self, choice: usize, number: usize) {
        self.extra().variants.retain(|it| it.0 != choice);
        self.extra().variants.push((choice, number));
    }

    /// What counts if this is an empty variable or a null, and its type refuses that.
    pub(crate) fn lower(&self) -> Option<&Node> {
        self.extra.as_ref()?.overrides.as_deref()
    }

    pub(crate) fn joined(&self) -> Option<(Barrier, &Node)> {
        self.extra.as_ref()?.joined.as_ref().map(|(barrier, node)| (*barrier, &**node))
    }

    /// What a type that hides its fields may get in its place.
    pub(crate) fn alternatives(&self) -> impl Iterator<Item = &Node> {
        self.lower().into_iter().chain(self.joined().map(|it| it.1))
    }

    pub(crate) fn alternatives_mut(&mut self) -> impl Iterator<Item = &mut Node> {
        self.extra.iter_mut().flat_map(|it| {
            let joined = it.joined.as_mut().map(|it| &mut *it.1);
            it.overrides.as_deref_mut().into_iter().chain(joined)
        })
    }

    pub(crate) fn history(&self) -> &[Value] {
        self.extra.as_deref().map_or(&[], |extra| &extra.history)
    }

    /// A clone of its typed value, if that is a `T` and can be cloned.
    pub(crate) fn copy<T: 'static>(&self) -> Option<T> {
        self.extra.as_ref()?.copier.as_ref()?.copy()
    }

    pub(crate) fn defect(&self) -> Option<Diagnostic> {
        let Content::Broken(defect) = &self.content else { return None };
        Some(defect.diagnose(self.span, self.secrecy))
    }

    /// The nodes inside it, a map's keys aside.
    pub(crate) fn children(&self) -> impl Iterator<Item = &Node> {
        let (items, pairs): (&[Node], &[Pair]) = match &self.content {
            Content::List(items) | Content::Fields(_, items) => (items, &[]),
            Content::Map(pairs, _) => (&[], pairs),
            _ => (&[], &[]),
        };
        items.iter().chain(pairs.iter().map(|pair| &pair.value))
    }

    /// Each node inside it with its step in a path, which a flattened field lacks. Unknown keys
    /// are left out.
    pub(crate) fn steps_mut(&mut self, visit: &mut dyn FnMut(Option<Segment>, &mut Node)) {
        match &mut self.content {
            Content::List(items) => (0..).zip(items).for_each(|(index, item)| {
                visit(Some(Segment::Index(index)), item);
            }),
            Content::Map(pairs, _) => {
                pairs.iter_mut().for_each(|pair| visit(Some(pair.step()), &mut pair.value));
            }
            Content::Fields(layout, slots) => {
                layout.slots.iter().zip(slots).for_each(|(name, it)| {
                    visit(name.map(|name| Segment::Key(Text::Static(name))), it);
                })
            }
            _ => {}
        }
    }

    pub(crate) fn any(&self, test: &mut dyn FnMut(&Node) -> bool) -> bool {
        test(self) || self.children().any(|child| child.any(test))
    }

    /// Visits the nodes that it holds, a map's keys among them.
    pub(crate) fn each_mut(&mut self, visit: &mut dyn FnMut(&mut Node)) {
        match &mut self.content {
            Content::List(items) | Content::Fields(_, items) => items.iter_mut().for_each(visit),
            Content::Map(pairs, _) => pairs.iter_mut().for_each(|Pair { key, value }| {
                visit(key);
                visit(value);
            }),
            _ => {}
        }
    }

    /// Visits this node and all inside it.
    pub(crate) fn walk_mut(&mut self, visit: &mut dyn FnMut(&mut Node)) {
        visit(self);
        self.each_mut(&mut |inner| inner.walk_mut(visit));
    }

    pub(crate) fn conceal(&mut self) {
        self.walk_mut(&mut |node| node.secrecy = Secrecy::Secret);
    }

    pub(crate) fn drop_unknown_keys(&mut self) {
        self.walk_mut(&mut |node| {
            if let Content::Fields(layout, slots) = &mut node.content {
                slots.truncate(layout.slots.len());
            }
        });
    }

    /// Cuts the tie to its holder's default, so that it can be bound under another holder.
    pub(crate) fn detach(&mut self) {
        if self.part().is_some() {
            self.base = Base::Copy;
            self.each_mut(&mut Self::detach);
        }
    }

    /// Cuts its ties to the load's [`Instances`], so that it can be bound in another.
    pub(crate) fn forget_instances(&mut self) {
        self.walk_mut(&mut |node| {
            node.extra.iter_mut().flat_map(|it| &mut it.default).for_each(|it| it.slot = None);
        });
    }

    /// Whether a source, not a default, gave some setting in it a value.
    pub(crate) fn sets_something(&self) -> bool {
        match &self.content {
            Content::Unset | Content::Null => false,
            Content::Fields(layout, slots) => {
                slots.iter().take(layout.slots.len()).any(Self::sets_something)
            }
            Content::Map(..) => self.children().any(Self::sets_something),
            _ => !self.span.is_default(),
        }
    }

    /// Text that is equal for equal values, whatever their origins and the order of their keys.
    pub(crate) fn fingerprint(&self) -> String {
        let others = self.alternatives().filter(|it| !it.is_unset());
        others.fold(self.own_fingerprint(), |all, it| all + "|" + &it.fingerprint())
    }

    fn own_fingerprint(&self) -> String {
        let mut parts: Vec<String> = match &self.content {
            Content::Scalar(text, _) => return format!("{:?}", &**text),
            Content::Unset | Content::Null => return "~".to_owned(),
            Content::List(items) if items.is_empty() => return "[]".to_owned(),
            Content::Map(pairs, _) => {
                pairs.iter().map(|it| it.key.fingerprint() + &it.value.fingerprint()).collect()
            }
            Content::Fields(layout, slots) => {
                let own = slots.iter().take(layout.slots.len()).map(Self::fingerprint);
                own.chain(layout.variant.map(|number| number.to_string())).collect()
            }
            _ => self.children().map(Self::fingerprint).collect(),
        };
        if let Content::Map(..) = self.content {
            parts.sort_unstable();
        }
        format!("({})", parts.concat())
    }
}

/// Whether two loads were given the same. Two defaults are, even if each has a random value.
impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        let is_default = |it: &Self| it.span.is_default() && !it.sets_something();
        match (&self.content, &other.content) {
            _ if self.is_typed() && other.is_typed() && is_default(self) && is_default(other) => {
                true
            }
            _ if !self.alternatives().eq(other.alternatives()) => false,
            (Content::Scalar(a, _), Content::Scalar(b, _)) => a == b,
            (Content::List(a), Content::List(b)) => a == b,
            (Content::Fields(layout, a), Content::Fields(other, b)) => layout.is(other) && a == b,
            (Content::Map(a, _), Content::Map(b, _)) => {
                let mut index = KeyIndex::default();
                let mut agrees = |it: &Pair| {
                    index.find(b, it.as_ref()).is_some_and(|found| b[found].value == it.value)
                };
                a.len() == b.len() && a.iter().all(&mut agrees)
            }
            (a, b) => std::mem::discriminant(a) == std::mem::discriminant(b),
        }
    }
}

impl Pair {
    /// The key's text, and then the other ways in which layers spelt it.
    pub fn spellings(&self) -> impl Iterator<Item = &str> {
        std::iter::once(&**self.as_ref()).chain(self.key.history().iter().filter_map(Value::as_str))
    }

    /// Its step in the path of a problem. The keys of a secret map are part of the secret.
    pub fn step(&self) -> Segment {
        Segment::Key(if self.key.is_secret() { Text::Static(MASK) } else { self.as_ref().clone() })
    }
}

/// The key's text. A typed key that has none is empty.
impl AsRef<Text> for Pair {
    fn as_ref(&self) -> &Text {
        static NONE: Text = Text::Static("");
        if let Content::Scalar(text, _) = &self.key.content { text } else { &NONE }
    }
}
