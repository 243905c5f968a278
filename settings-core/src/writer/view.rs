//! The settings as the sources set them, even if they do not load, and where each came from.

use std::cell::RefCell;
use std::collections::HashMap;
use std::path::Path;

#[cfg(feature = "cli")]
use super::refusal::Refusal;
use crate::diagnostic::ProblemKind;
use crate::input::Raw;
use crate::loader::{Plan, Purpose};
use crate::node::{Content, Finder, Node};
use crate::path::{KeyPath, Segment, list_index};
use crate::report::{Error, Origin};
use crate::secrecy::{MASK, mask_parts};
use crate::source::{Context, Gathered, Mount, Mounts, Source, real_path};
use crate::span::{Level, SourceMap, Span};
use crate::text::Text;
use crate::value::{KeyIndex, Marks, Value};

/// Calls [`bound`] for the program's type, which the writer need not know.
pub(crate) type Bind<'a> = &'a dyn Fn(&Plan, Gathered) -> Bound;

/// The settings, with each value that can be bound as the program would have it; and their error.
pub(crate) type Bound = (View, Option<Error>);

pub(crate) fn bound<T>(plan: &Plan, gathered: Gathered, bind: crate::bind::Bind<T>) -> Bound {
    let mut merged = plan.merge_gathered(gathered, Purpose::Report);
    let error = merged.bind(bind).err();
    (View::new(merged.tree, merged.source_map), error)
}

/// What the sources of one load gave, with the mounts of its files.
pub(super) struct Sources<'p> {
    plan: &'p Plan,
    pub gathered: Gathered,
    pub mounts: Mounts,
}

impl<'p> Sources<'p> {
    pub fn read(plan: &'p Plan) -> Self {
        let blank = Gathered { mounts: Some(Mounts::default()), ..plan.begin() };
        let mut gathered = plan.gather(blank, Purpose::Tree);
        let mut mounts = gathered.mounts.take().unwrap_or_default();
        mounts.all.sort_by_key(|mount| plan.levels.iter().rposition(|it| *it == mount.level));
        Self { plan, gathered, mounts }
    }

    /// The mounts of one file, lowest first.
    pub fn mounts_of(&self, file: &Path) -> Vec<Mount> {
        let file = real_path(file);
        self.mounts.all.iter().filter(|it| real_path(&it.path) == file).cloned().collect()
    }

    fn up_to(&self, top: Option<&Mount>) -> Gathered {
        let mut gathered = self.gathered.clone();
        let rank = |level| self.plan.levels.iter().rposition(|it| *it == level);
        gathered.inputs.retain(|input| {
            let own = (rank(gathered.source_map.get(input.span()).level), input.layer);
            // Of several profiles, the file's table for a later one lies over an earlier one's file.
            let file = gathered.source_map.document(input.span()).and_then(|it| it.path.as_ref());
            top.is_none_or(|top| own <= (rank(top.level), top.layer) || file == Some(&top.path))
        });
        gathered
    }

    /// The sources up to `top`, with `layer` over them.
    pub fn under(&self, top: Option<&Mount>, layer: &dyn Source) -> Gathered {
        let request = self.plan.request(&self.gathered.variables.environment, Purpose::Tree);
        let mut context = Context::new(request, self.up_to(top));
        context.gathered.inputs = context.read(Level::Overrides, layer);
        context.gathered
    }

    /// As [`view`](Self::view), with `layer` on top. It does not know what is a reference.
    pub fn view_under(&self, top: Option<&Mount>, layer: &dyn Source) -> View {
        let merged = self.plan.merge_gathered(self.under(top, layer), Purpose::Tree);
        View::new(merged.tree, merged.source_map)
    }

    /// All sources or, to show what higher ones hide, only those up to the file of `top`.
    pub fn view(&self, top: Option<&Mount>) -> View {
        let gathered = self.up_to(top);
        let unexpanded = gathered.has_references.then(|| {
            let mut gathered = gathered.clone();
            for input in &mut gathered.inputs {
                let Raw::Written(value) = &mut input.raw else { continue };
                value.walk_mut(&mut |it| {
                    if it.marks.has(Marks::TEMPLATE) {
                        *it = Value::broken(ProblemKind::Reference, "").placed(it.span);
                    }
                });
            }
            self.plan.merge_gathered(gathered, Purpose::Tree).tree
        });
        let merged = self.plan.merge_gathered(gathered, Purpose::Tree);
        View { unexpanded, ..View::new(merged.tree, merged.source_map) }
    }
}

/// A merged tree. Unless it is [`bound`], no hook has had its say.
pub(crate) struct View {
    pub root: Node,
    pub source_map: SourceMap,
    /// The same tree with a broken node for each reference. In `root`, what a reference copies has
    /// the origin of the setting that it refers to.
    unexpanded: Option<Node>,
    indexes: RefCell<HashMap<usize, KeyIndex>>,
}

impl View {
    fn new(mut root: Node, source_map: SourceMap) -> Self {
        root.drop_unknown_keys();
        Self { root, source_map, unexpanded: None, indexes: RefCell::default() }
    }

    /// The node at `path`, and the variant of each tagged enum on the way.
    pub(super) fn find(&self, path: &[Segment]) -> (Option<&Node>, Vec<usize>) {
        self.find_in(&self.root, path)
    }

    fn find_in<'n>(&self, root: &'n Node, path: &[Segment]) -> (Option<&'n Node>, Vec<usize>) {
        let mut finder = Finder { indexes: Some(self.indexes.take()), ..Finder::default() };
        let node = finder.find(root, path).filter(|it| !it.is_unset());
        self.indexes.replace(finder.indexes.unwrap_or_default());
        (node, finder.variants)
    }

    pub fn node(&self, path: &[Segment]) -> Option<&Node> {
        self.find(path).0
    }

    /// Whether a reference gives the setting at `path`, or one that holds it.
    pub(super) fn refers(&self, path: &[Segment]) -> bool {
        let node = self.unexpanded.as_ref().and_then(|root| self.find_in(root, path).0);
        node.and_then(Node::defect).is_some_and(|it| it.kind == ProblemKind::Reference)
    }

    /// The node at `path`, if a source has set it.
    pub(super) fn given(&self, path: &[Segment]) -> Option<&Node> {
        self.node(path).filter(|node| !node.span.is_default())
    }

    pub fn origin(&self, node: &Node) -> Origin {
        Origin::new(&self.source_map, node.span)
    }

    pub(super) fn is_in(&self, span: Span, file: &Mount) -> bool {
        self.source_map.document(span).is_some_and(|it| it.path.as_ref() == Some(&file.path))
    }

    /// Whether `file` sets anything at `path`, even if that is overridden.
    pub(super) fn has_from(&self, path: &[Segment], file: &Mount) -> bool {
        self.node(path).into_iter().flat_map(spans).any(|it| self.is_in(it, file))
    }

    /// Whether an untagged enum that holds `path` is another variant in `other`.
    pub(super) fn is_in_other_variant(&self, other: &Self, path: &[Segment]) -> bool {
        let mut holders =
            (0..path.len()).filter_map(|end| self.node(&path[..end]).zip(other.node(&path[..end])));
        holders.any(|(own, other)| own.is_other_variant(other))
    }

    /// `path` as this tree has it: with positions in lists, and with its spelling of typed keys.
    pub(super) fn settle(&self, plan: &Plan, path: &KeyPath) -> KeyPath {
        let mut settled = Vec::new();
        for step in &path.0 {
            let own = match (step, self.node(&settled).map(|it| &it.content)) {
                (Segment::Key(key), Some(Content::List(_))) => list_index(key).map(Segment::Index),
                (Segment::Key(key), Some(Content::Map(..))) => {
                    Some(Segment::Key(plan.schema.key_identity(&settled, key)))
                }
                _ => None,
            };
            let is_there = |it: &Segment| {
                self.node(&[&settled[..], std::slice::from_ref(it)].concat()).is_some()
            };
            settled.push(
                own.filter(|it| is_index(it) || is_there(it)).unwrap_or_else(|| step.clone()),
            );
        }
        KeyPath(settled)
    }

    /// The settled form of a `path` that counts items as the program's `bound` tree has them. It is
    /// refused if the sources have that item elsewhere or have more items, as they may with a set.
    #[cfg(feature = "cli")]
    pub fn resolve(&self, plan: &Plan, path: &KeyPath, bound: &Node) -> Result<KeyPath, Refusal> {
        let path = self.settle(plan, path);
        for end in (0..path.0.len()).filter(|&end| is_index(&path.0[end])) {
            let (list, item) = (&path.0[..end], &path.0[..=end]);
            let count = |list: Option<&Node>| match &list?.content {
                Content::List(items) => Some(items.len()),
                _ => None,
            };
            if count(bound.find(list)).is_some_and(|it| Some(it) < count(self.node(list))) {
                return Err(Refusal::because(format!(
                    "the program drops items of {}, such as repeats; set the whole list",
                    masked(plan, list)
                )));
            }
            let Some((meant, own)) = bound.find(item).zip(self.node(item)) else { continue };
            // Items that one text spells have one span.
            let likeness = |a: &Node, b: &Node| (a.span == b.span, a.as_str() == b.as_str());
            let is_elsewhere = |item: &Node, list: Option<&Node>| {
                let mut items = list.into_iter().flat_map(Node::children);
                items.any(|it| likeness(it, item) > likeness(meant, own))
            };
            if is_elsewhere(meant, self.node(list)) && is_elsewhere(own, bound.find(list)) {
                return Err(Refusal::because(format!(
                    "the program has the items of {} in another order; set the whole list",
                    masked(plan, list)
                )));
            }
        }
        Ok(path)
    }
}

impl Node {
    /// Whether the two are different variants of an untagged enum.
    pub(super) fn is_other_variant(&self, other: &Self) -> bool {
        let mut own = self.extra.iter().flat_map(|it| &it.variants);
        own.any(|&(id, own)| other.variant_of(id).is_some_and(|it| it != own))
    }
}

/// `path` for a message. The keys of a secret map are part of the secret.
pub(crate) fn masked(plan: &Plan, path: &[Segment]) -> KeyPath {
    let step = |(end, step): (usize, &Segment)| {
        let Ok(setting) = plan.schema.find(KeyPath(path[..=end].to_vec())) else {
            return step.clone();
        };
        let map = setting.parent().filter(|_| setting.is_item() && !is_index(step));
        let has_secret_keys = map.is_some_and(|map| {
            map.secrecy().is_secret() || map.shape().key.iter().any(|it| it.shape.is_secret())
        });
        match step {
            Segment::Key(_) if has_secret_keys => Segment::Key(Text::Static(MASK)),
            Segment::Key(key) => Segment::Key((&*mask_parts(key)).into()),
            Segment::Index(_) => step.clone(),
        }
    };
    KeyPath(path.iter().enumerate().map(step).collect())
}

pub(crate) fn is_index(step: &Segment) -> bool {
    matches!(step, Segment::Index(_))
}

/// The list that `path` leads into, or else `path`.
pub(crate) fn outermost_list(path: &[Segment]) -> &[Segment] {
    path.split(is_index).next().unwrap_or_default()
}

/// Where `node` and all inside it were set, with the places that they overrode.
pub(super) fn spans(node: &Node) -> Vec<Span> {
    let mut all = Vec::new();
    node.any(&mut |it| {
        all.extend(it.history().iter().map(|it| it.span).chain([it.span]));
        false
    });
    all.retain(|span| !span.is_default());
    all
}

/// What is set in `node`, each with its step in a path.
pub(super) fn children(node: &Node) -> Vec<(Segment, &Node)> {
    match &node.content {
        Content::List(items) => (0..).map(Segment::Index).zip(items).collect(),
        Content::Map(pairs, _) => {
            pairs.iter().map(|it| (Segment::Key(it.as_ref().clone()), &it.value)).collect()
        }
        Content::Fields(layout, slots) => (layout.slots.iter().zip(slots))
            .filter(|(_, slot)| !slot.is_unset())
            .flat_map(|(name, slot)| match name {
                Some(name) => vec![(Segment::Key(Text::Static(name)), slot)],
                None => children(slot),
            })
            .collect(),
        _ => Vec::new(),
    }
}
