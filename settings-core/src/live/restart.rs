//! Pairs the `restart` settings of two merged trees, so that each can keep its old value.

use std::collections::{HashMap, HashSet};

use super::compare::{Lookup, is_permutation};
use crate::node::{Base, Content, Node};
use crate::path::Segment;
use crate::schema::fixed::fixed_fields;
use crate::schema::{Kind, Shape};
use crate::span::Span;
use crate::text::Text;

/// Where a setting is. An item may have moved, and a problem shows no secret key.
#[derive(Clone, Default)]
pub(super) struct Paths {
    pub old: Vec<Segment>,
    pub new: Vec<Segment>,
    pub shown: Vec<Segment>,
}

/// Visits each `restart` setting, and each holder of one that can only be kept as a whole.
pub(super) struct Pinner<'a> {
    paths: Paths,
    /// What the sources gave last time, with the changes that were held back then.
    wanted: Lookup<'a>,
    visit: &'a mut dyn FnMut(&Paths, &Node, &mut Node),
}

impl<'a> Pinner<'a> {
    pub fn new(wanted: &'a Node, visit: &'a mut dyn FnMut(&Paths, &Node, &mut Node)) -> Self {
        Self { paths: Paths::default(), wanted: Lookup::new(wanted), visit }
    }

    pub fn value(&mut self, shape: &Shape, is_fixed: bool, old: &Node, new: &mut Node) {
        let key = |name| Some([(); 3].map(|()| Segment::Key(Text::Static(name))));
        match (&shape.kind, &old.content, &mut new.content) {
            (Kind::Section(section), Content::Fields(_, olds), Content::Fields(_, news)) => {
                for ((field, old), new) in section.fields.iter().zip(olds).zip(news) {
                    // A flattened section has no path of its own, so its fields stand for it.
                    let is_fixed = is_fixed || field.restart;
                    self.at(key(field.name).filter(|_| !field.flatten), |it| {
                        match is_fixed && !(field.flatten && field.shape.section().is_some()) {
                            true => (it.visit)(&it.paths, old, new),
                            false => it.value(&field.shape, is_fixed, old, new),
                        }
                    });
                }
            }
            (Kind::List(item), Content::List(olds), Content::List(news)) if !item.is_leaf() => {
                for (was, index, is_same_item) in self.pair_items(item, olds, news) {
                    let (old, new) = (&olds[was], &mut news[index]);
                    self.at(
                        Some([was, index, index].map(Segment::Index)),
                        |it| match is_same_item {
                            true => it.value(item, false, old, new),
                            false => (it.visit)(&it.paths, old, new),
                        },
                    );
                }
            }
            (Kind::Map(item), Content::Map(olds, _), Content::Map(news, _)) if !item.is_leaf() => {
                let olds: HashMap<&str, _> =
                    olds.iter().flat_map(|it| it.spellings().map(move |key| (key, it))).collect();
                for pair in news {
                    let Some(old) = pair.spellings().find_map(|key| olds.get(key)) else {
                        continue;
                    };
                    let [was, is] =
                        [old.as_ref(), pair.as_ref()].map(|it| Segment::Key(it.clone()));
                    self.at(Some([was, is, pair.step()]), |it| {
                        it.value(item, false, &old.value, &mut pair.value)
                    });
                }
            }
            (Kind::Enum(choice), Content::Fields(was, olds), Content::Fields(layout, news))
                if layout.is(was) =>
            {
                if let (Some(old), Some(new), Some(number)) =
                    (olds.last(), news.last_mut(), layout.variant)
                {
                    let variant = &choice.variants[number];
                    let steps = key(variant.name).filter(|_| choice.tag.is_none());
                    self.at(steps, |it| it.value(variant.shape(), false, old, new));
                }
            }
            // A section that comes or goes, or another variant, takes its `restart` settings along.
            _ => {
                if !shape.is_leaf()
                    && old != new
                    && (is_fixed || fixed_fields(shape).iter().any(|it| it.field().restart))
                {
                    (self.visit)(&self.paths, old, new)
                }
            }
        }
    }

    fn at(&mut self, steps: Option<[Segment; 3]>, visit: impl FnOnce(&mut Self)) {
        let depth = self.paths.new.len();
        let Paths { old, new, shown } = &mut self.paths;
        [old, new, shown]
            .into_iter()
            .zip(steps.into_iter().flatten())
            .for_each(|(path, step)| path.push(step));
        visit(self);
        let Paths { old, new, shown } = &mut self.paths;
        [old, new, shown].into_iter().for_each(|path| path.truncate(depth));
    }

    /// The old and new position of each item that stays, and whether it is surely the same item.
    /// Items have no names, so they are known by what is set in them. The rest come or go.
    fn pair_items(
        &mut self,
        shape: &Shape,
        olds: &[Node],
        news: &[Node],
    ) -> Vec<(usize, usize, bool)> {
        let [was, is] =
            [olds, news].map(|all| Vec::from_iter(all.iter().map(|it| Item::of(shape, it))));
        let (mut partners, mut is_taken) = (vec![None; is.len()], vec![false; was.len()]);
        let likenesses: [Likeness; 4] = [
            |it, _| Some(([&it.fixed, &it.rest], None)),
            |it, position| (!it.fixed.is_empty()).then_some(([&it.fixed, &[]], Some(position))),
            |it, _| Some(([&[], &it.rest], None)),
            |it, _| (!it.fixed.is_empty()).then_some(([&it.fixed, &[]], None)),
        ];
        for likeness in likenesses {
            let mut free: HashMap<_, Vec<usize>> = HashMap::new();
            for at in (0..was.len()).rev().filter(|&at| !is_taken[at]) {
                free.entry(likeness(&was[at], at)).or_default().push(at);
            }
            for (index, partner) in partners.iter_mut().enumerate().filter(|it| it.1.is_none()) {
                *partner =
                    likeness(&is[index], index).and_then(|it| free.get_mut(&Some(it))?.pop());
                partner.iter().for_each(|&at| is_taken[at] = true);
            }
        }
        let is_in_place = is.len() >= was.len()
            && partners.iter().enumerate().all(|(index, it)| it.is_none_or(|at| at == index));
        let wanted =
            Vec::from_iter(self.wanted.find(&self.paths.old).into_iter().flat_map(Node::children));
        let pair = |(index, partner): (usize, Option<usize>)| {
            if let Some(at) = partner {
                return Some((at, index, true));
            }
            // Both sorts of setting differ. It may be another item, and two must not be mixed.
            let (old, new) = (was.get(index).filter(|_| is_in_place)?, &is[index]);
            let known: HashSet<&String> = old.rest.iter().collect();
            let is_same = old.fixed == new.fixed
                || new.rest.iter().any(|it| known.contains(it))
                || wanted.get(index).is_some_and(|it| Item::of(shape, it).fixed == new.fixed);
            Some((index, index, is_same))
        };
        partners.into_iter().enumerate().filter_map(pair).collect()
    }
}

/// What two items must share to be taken for one: values, and perhaps their position.
type Likeness = fn(&Item, usize) -> Option<([&[String]; 2], Option<usize>)>;

/// The values that sources set in an item, each with its place: the `restart` ones, and the rest.
#[derive(Default)]
struct Item {
    fixed: Vec<String>,
    rest: Vec<String>,
}

impl Item {
    fn of(shape: &Shape, node: &Node) -> Self {
        let mut item = Self::default();
        item.add(shape, node, String::new(), false);
        item.fixed.sort_unstable();
        item.rest.sort_unstable();
        item
    }

    fn add(&mut self, shape: &Shape, node: &Node, place: String, is_fixed: bool) {
        match (&shape.kind, &node.content) {
            (Kind::Section(section), Content::Fields(_, slots)) => {
                for (field, slot) in section.fields.iter().zip(slots) {
                    self.add(
                        &field.shape,
                        slot,
                        format!("{place}.{}", field.name),
                        is_fixed || field.restart,
                    );
                }
            }
            (Kind::Enum(choice), Content::Fields(layout, slots)) => {
                if let Some((variant, payload)) =
                    layout.variant.map(|it| &choice.variants[it]).zip(slots.last())
                {
                    self.add(
                        variant.shape(),
                        payload,
                        format!("{place}.{}", variant.name),
                        is_fixed,
                    );
                }
            }
            (Kind::List(item), Content::List(items)) => {
                (0..)
                    .zip(items)
                    .for_each(|(at, it)| self.add(item, it, format!("{place}[{at}]"), is_fixed));
            }
            (Kind::Map(item), Content::Map(pairs, _)) => {
                for pair in pairs {
                    self.add(
                        item,
                        &pair.value,
                        format!("{place}[{:?}]", &**pair.as_ref()),
                        is_fixed,
                    );
                }
            }
            _ if node.span.is_default() => {}
            _ => if is_fixed { &mut self.fixed } else { &mut self.rest }
                .push(place + &node.fingerprint()),
        }
    }
}

/// Whether two nodes that were given the same may still be bound to different values: a default
/// may be random, and a map may keep the order of its keys.
pub(super) fn may_differ(old: &Node, new: &Node) -> bool {
    let keys = |node: &Node| {
        let mut keys: Vec<Text> = Vec::new();
        node.any(&mut |it| {
            if let Content::Map(pairs, _) = &it.content {
                keys.extend(pairs.iter().map(|pair| pair.as_ref().clone()));
            }
            false
        });
        keys
    };
    old.fingerprint() != new.fingerprint() || is_opaque(new) || keys(old) != keys(new)
}

pub(super) fn is_opaque(node: &Node) -> bool {
    node.any(&mut |it| matches!(it.content, Content::Opaque))
}

/// Whether two bound nodes have the same value, given that their inputs were the same.
pub(super) fn agree(old: Option<&Node>, new: Option<&Node>) -> bool {
    let [old, new] = [old, new].map(|it| it.map(Node::to_value).unwrap_or_default());
    is_permutation(&old, &new)
}

/// Sets in `raw`, as a source would, what a hook or a serde default made up for the `old` value
/// and has made otherwise for the `new` one.
pub(super) fn fill(raw: &mut Node, old: Option<&Node>, new: Option<&Node>) {
    let Some(old) = old.filter(|it| !agree(Some(it), new) && !is_opaque(it)) else { return };
    if matches!(raw.content, Content::Fields(..)) || raw.any(&mut |it| !it.span.is_default()) {
        return raw.steps_mut(&mut |step, inner| {
            fill(inner, old.find(step.as_slice()), new.and_then(|it| it.find(step.as_slice())));
        });
    }
    raw.clone_from(old);
    raw.walk_mut(&mut |it| (it.span, it.base, it.extra) = (Span::DEFAULT, Base::None, None));
}
