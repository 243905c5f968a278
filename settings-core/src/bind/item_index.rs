//! Finds the item of a list that a changed item was, by its parts that have not changed.

use std::collections::{HashMap, HashSet};

use crate::node::{Content, Node};
use crate::path::Segment;
use crate::text::Text;

/// What tells the items of a list apart.
pub(super) struct ItemIndex {
    /// For each key and its value, the one item that has them; `None` if several do.
    owners: HashMap<(Text, String), Option<usize>>,
    /// The keys that hold a secret in some item. A scalar has the empty key.
    secret: HashSet<Text>,
}

impl ItemIndex {
    fn parts(item: &Node) -> Vec<(Text, Node)> {
        match &item.content {
            Content::Map(..) | Content::Fields(..) => item
                .clone()
                .into_pairs()
                .into_iter()
                .map(|it| (it.as_ref().clone(), it.value))
                .collect(),
            _ => vec![(Text::Static(""), item.clone())],
        }
    }

    pub fn of(items: &[Node]) -> Self {
        let (mut owners, mut secret) = (HashMap::new(), HashSet::new());
        for (position, item) in items.iter().enumerate() {
            for (key, part) in Self::parts(item) {
                secret.extend(part.any(&mut Node::is_secret).then(|| key.clone()));
                let owner = Some(position).filter(|_| !part.span.is_default());
                owners
                    .entry((key, part.fingerprint()))
                    .and_modify(|it| *it = None)
                    .or_insert(owner);
            }
        }
        Self { owners, secret }
    }

    /// The item that `item` was, if its unchanged parts point at one only.
    pub fn owner(&self, item: &Node) -> Option<usize> {
        let mut found = Self::parts(item)
            .into_iter()
            .filter_map(|(key, it)| *self.owners.get(&(key, it.fingerprint()))?);
        found.next().filter(|first| found.all(|other| other == *first))
    }

    /// Masks what is secret in any item, since `item` may have been any of them.
    pub fn conceal(&self, item: &mut Node) {
        if self.secret.is_empty() {
            return;
        }
        if !item.is_compound() || self.secret.contains("") {
            return item.conceal();
        }
        item.steps_mut(&mut |step, part| match step {
            Some(Segment::Key(key)) if !self.secret.contains(&key) => {}
            _ => part.conceal(),
        });
    }
}
