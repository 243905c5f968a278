//! Keeps origins and verdicts on a value that code other than the binder has made or changed.
//!
//! A part that is as it was keeps its own. Any other has lost its origin, and is masked if it could
//! have been made from one of the secrets beside it.

use std::collections::HashMap;

use crate::node::{Builder, Content, Finder, Node};
use crate::path::Segment;
use crate::secrecy::{Secrecy, Secrets, mask_parts};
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
    let whole = node.take();
    Carrier { cause, whole: &whole, secrets: None }.carry(&mut new, &whole);
    *node = new;
}

struct Carrier<'n> {
    cause: Cause,
    whole: &'n Node,
    /// Collected once something has lost its origin.
    secrets: Option<Secrets>,
}

impl Carrier<'_> {
    fn carry(&mut self, new: &mut Node, old: &Node) {
        let is_secret = new.is_secret() || old.is_secret();
        match (&mut new.content, &old.content) {
            // It has no text of its own, so what was set stands in.
            (Content::Opaque, _) if !old.is_unset() => new.content = old.content.clone(),
            (Content::Scalar(text, _), Content::Scalar(was, _)) if text == was => {}
            (Content::Null, _) => {}
            (Content::List(items), Content::List(olds)) => self.items(items, olds),
            (Content::Fields(layout, slots), Content::Fields(was, olds)) if layout.is(was) => {
                slots.iter_mut().zip(olds).for_each(|(new, old)| self.carry(new, old));
            }
            (Content::Map(pairs, _), Content::Map(..) | Content::Fields(..)) => {
                let mut finder = Finder { indexes: Some(HashMap::new()), ..Finder::default() };
                let secret_keys = matches!(&old.content, Content::Map(all, _) if all.iter().any(|it| it.key.is_secret()));
                for pair in pairs {
                    match finder.child(old, &Segment::Key(pair.as_ref().clone())) {
                        Some(old) => self.carry(&mut pair.value, old),
                        None => [&mut pair.key, &mut pair.value]
                            .into_iter()
                            .for_each(|it| self.lose(it)),
                    }
                    if secret_keys {
                        pair.key.conceal();
                    }
                }
            }
            (Content::Scalar(..), Content::Scalar(..)) => self.lose(new),
            _ => {
                // One thing has been made of another, so a secret anywhere in it may be anywhere.
                if old.any(&mut Node::is_secret) && !old.is_none() {
                    new.conceal();
                }
                self.lose(new);
                new.walk_mut(&mut |part| part.span = old.span);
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

    fn items(&mut self, items: &mut [Node], olds: &[Node]) {
        let mut equal: HashMap<String, Vec<&Node>> = HashMap::new();
        olds.iter().rev().for_each(|old| equal.entry(old.fingerprint()).or_default().push(old));
        let is_in_place = items.len() == olds.len() && self.cause != Cause::Order;
        let has_secret = olds.iter().any(|it| it.as_str().is_some() && it.is_secret());
        for (position, item) in items.iter_mut().enumerate() {
            let same = equal.get_mut(&item.fingerprint());
            let is_secret = same.iter().any(|all| all.iter().any(|it| it.is_secret()));
            match same.and_then(|all| if all.len() > 1 { all.pop() } else { all.first().copied() })
            {
                Some(old) => self.carry(item, old),
                None => {
                    // It may have been any of them; its position says only where to look first.
                    match olds.get(position).filter(|_| is_in_place) {
                        Some(old) => self.carry(item, old),
                        None => self.lose(item),
                    }
                    if has_secret && self.cause != Cause::Hook {
                        item.conceal();
                    }
                }
            }
            if is_secret {
                item.conceal();
            }
        }
    }

    fn lose(&mut self, new: &mut Node) {
        let secrets = self.secrets.get_or_insert_with(|| Node::secrets(&[self.whole]));
        let Some(shortest) = secrets.shortest() else { return };
        new.walk_mut(&mut |part| {
            let Content::Scalar(text, style) = &part.content else { return };
            let shown = mask_parts(text);
            let quotes = secrets.are_in(&shown, 4) || secrets.texts().any(|it| it == shown);
            // No encoding makes a secret shorter. Where it is a URL's password, the rest can be shown.
            let may_encode = self.cause == Cause::Hook
                && matches!(style, Style::Text | Style::String)
                && part.secrecy != Secrecy::Public
                && text.len() >= shortest
                && !matches!(text, crate::text::Text::Static(_))
                && (shown == **text || !secrets.are_in(text, 1));
            if quotes || may_encode {
                part.secrecy = Secrecy::Secret;
            }
        });
    }
}
