//! Keeps origins and verdicts on a value that code other than the binder has made or changed.
//!
//! A part that is as it was keeps its own. Any other has lost its origin, and is masked if it could
//! have been made from one of the secrets beside it, or if one of those has gone from its place.

use std::collections::{HashMap, HashSet};

use super::item_index::ItemIndex;
use crate::node::{Builder, Content, Finder, Node};
use crate::path::Segment;
use crate::secrecy::{Secrecy, Secrets, mask_parts};
use crate::span::Span;
use crate::text::Text;
use crate::value::Style;

/// What has come between a node and its value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cause {
    /// A set, which has its own order and no repeats.
    Order,
    /// A type that other code reads. Each scalar is what it made of the text under the same key.
    Type,
    /// An `after` hook, which may have put anything anywhere.
    Hook,
}

impl Node {
    /// The builder for the value that this node became.
    pub(super) fn builder(&self) -> Builder {
        Builder { secrecy: self.secrecy, ..Builder::default() }
    }
}

/// Replaces `node` with `new`, which describes its value as it is now.
pub(super) fn carry_over(node: &mut Node, mut new: Node, cause: Cause) {
    let old = node.take();
    let secrets =
        if cause == Cause::Hook { Node::secrets(&[&old, &new]) } else { Node::secrets(&[&old]) };
    let mut carrier =
        Carrier { cause, secrets: &secrets, paired: HashSet::new(), is_astray: false };
    if secrets.shortest().is_some() {
        let (mut trial, mut kept) = (new.clone(), HashSet::new());
        carrier.carry(&mut trial, &old);
        trial.walk_mut(&mut |it| {
            if holds_secret(it) {
                kept.extend(it.as_str().map(str::to_owned))
            }
        });
        carrier.is_astray = old.any(&mut |it| {
            holds_secret(it)
                && !carrier.paired.contains(&it.address())
                && it.as_str().is_some_and(|text| !kept.contains(text))
        });
    }
    carrier.carry(&mut new, &old);
    if secrets.shortest().is_some() {
        new.extra().former_secrets = secrets.texts().map(str::to_owned).collect();
    }
    *node = new;
}

fn holds_secret(node: &Node) -> bool {
    node.as_str().is_some_and(|text| node.is_secret() || mask_parts(text) != text)
}

struct Carrier<'n> {
    cause: Cause,
    secrets: &'n Secrets,
    /// The addresses of the old scalars that have a new one in their place.
    paired: HashSet<usize>,
    /// Whether some secret has none and is nowhere else either, and so may be in any part that has lost its origin.
    is_astray: bool,
}

impl Carrier<'_> {
    fn carry(&mut self, new: &mut Node, old: &Node) {
        if new.as_str().is_some() && holds_secret(old) {
            self.paired.insert(old.address());
        }
        let is_secret = new.is_secret() || old.is_secret();
        match (&mut new.content, &old.content) {
            // It has no text of its own, so what was set stands in.
            (Content::Opaque, _) if !old.is_unset() => {
                old.any(&mut |it| {
                    self.paired.insert(it.address());
                    false
                });
                new.content = old.content.clone()
            }
            (Content::Scalar(text, _), Content::Scalar(was, _)) if text == was => {}
            (Content::Null, _) => {}
            (Content::List(items), Content::List(olds)) => self.items(items, olds, old.span),
            (Content::Fields(layout, slots), Content::Fields(was, olds)) if layout.is(was) => {
                slots.iter_mut().zip(olds).for_each(|(new, old)| self.carry(new, old));
            }
            (Content::Map(pairs, _), Content::Map(..) | Content::Fields(..)) => {
                let mut finder = Finder { indexes: Some(HashMap::new()), ..Finder::default() };
                let secret_keys = matches!(&old.content, Content::Map(all, _) if all.iter().any(|it| it.key.is_secret()));
                for pair in pairs {
                    match finder.child(old, &Segment::Key(pair.as_ref().clone())) {
                        Some(old) => self.carry(&mut pair.value, old),
                        None => {
                            self.inspect(&mut pair.key, old.span);
                            self.lose(&mut pair.value, old.span);
                        }
                    }
                    if secret_keys {
                        pair.key.conceal();
                    }
                }
            }
            (Content::Scalar(..), Content::Scalar(..)) if self.cause == Cause::Type => {
                self.inspect(new, old.span)
            }
            (Content::Scalar(..), Content::Scalar(..)) => self.lose(new, old.span),
            _ => {
                // One thing has been made of another, so a secret anywhere in it may be anywhere.
                if old.any(&mut Node::is_secret) && !old.is_none() {
                    new.conceal();
                }
                self.lose(new, old.span);
            }
        }
        new.span = old.span;
        if is_secret {
            new.conceal();
        }
        if !old.history().is_empty() {
            new.extra().history = old.history().to_vec();
        }
    }

    fn items(&mut self, items: &mut [Node], olds: &[Node], holder: Span) {
        // The items that are equal, and whether one of them is secret.
        let mut equal: HashMap<String, (Vec<&Node>, bool)> = HashMap::new();
        for old in olds.iter().rev() {
            let (all, is_secret) = equal.entry(old.fingerprint()).or_default();
            all.push(old);
            *is_secret |= old.is_secret();
        }
        // A position proves nothing after a hook, and little after a type, which may sort.
        let is_in_place =
            items.len() == olds.len() && (olds.len() == 1 || self.cause == Cause::Type);
        let mut index = None;
        for (position, item) in items.iter_mut().enumerate() {
            let same = equal.get_mut(&item.fingerprint());
            let is_secret = same.as_ref().is_some_and(|it| it.1);
            let old = same
                .and_then(|(all, _)| if all.len() > 1 { all.pop() } else { all.first().copied() });
            let index = old.is_none().then(|| &*index.get_or_insert_with(|| ItemIndex::of(olds)));
            match old.or_else(|| olds.get(index?.owner(item)?)) {
                Some(old) => self.carry(item, old),
                None if is_in_place => {
                    self.carry(item, &olds[position]);
                    index.into_iter().for_each(|it| it.conceal(item));
                }
                None => self.lose(item, holder),
            }
            if is_secret {
                item.conceal();
            }
        }
    }

    /// All that is known of the origin of `new` is that of its `holder`.
    fn lose(&self, new: &mut Node, holder: Span) {
        fn conceal_values(node: &mut Node) {
            if node.as_str().is_some() && node.secrecy != Secrecy::Public {
                node.conceal();
            }
            node.steps_mut(&mut |_, inner| conceal_values(inner));
        }
        self.inspect(new, holder);
        if self.is_astray {
            conceal_values(new);
        }
    }

    /// Masks each key and value whose text could have been made from a secret.
    fn inspect(&self, new: &mut Node, holder: Span) {
        let secrets = self.secrets;
        new.walk_mut(&mut |part| {
            part.span = holder;
            let (Content::Scalar(text, style), Some(shortest)) =
                (&part.content, secrets.shortest())
            else {
                return;
            };
            let shown = mask_parts(text);
            let is_cut = self.cause == Cause::Hook
                && !matches!(text, Text::Static(_))
                && secrets.share_a_run(&shown);
            let quotes = is_cut || secrets.have(&shown) || secrets.are_in(&shown, 4);
            // No encoding makes a secret shorter. Where each is a URL's password, the rest can be shown.
            let may_encode = self.cause == Cause::Hook
                && matches!(style, Style::Text | Style::String)
                && part.secrecy != Secrecy::Public
                && text.len() >= shortest
                && !matches!(text, Text::Static(_))
                && (shown == **text
                    || secrets.texts().any(|it| it.len() <= text.len() && !text.contains(it)));
            if quotes || may_encode {
                part.secrecy = Secrecy::Secret;
            }
        });
    }
}
