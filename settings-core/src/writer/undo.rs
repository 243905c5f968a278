//! Takes an earlier save back out of a file, as far as the file still holds what was written.

use std::collections::HashSet;

use crate::edit::{self, Document};
use crate::path::Segment;
use crate::value::{Data, Entry, KeyIndex, Value};

/// A file before and after a save.
pub(crate) struct Journal {
    pub original: Document,
    pub written: Document,
    /// The paths in the file that were set or removed, each as a whole.
    pub keys: HashSet<Vec<Segment>>,
}

impl Journal {
    /// `current` without the save, and the paths in it that someone else has changed since.
    pub fn undo(
        &self,
        current: &Document,
    ) -> Result<(Document, HashSet<Vec<Segment>>), edit::Error> {
        let mut edited = HashSet::new();
        if current.bytes() == self.written.bytes() {
            return Ok((self.original.clone(), edited));
        }
        let trees = [&self.original, &self.written, current].map(|it| Some(it.tree()));
        let goal =
            self.merge(trees, &mut Vec::new(), &mut edited).unwrap_or_else(Value::empty_table);
        Ok((current.rewritten(&goal, Some(&self.original), &|path| path)?, edited))
    }

    /// A three-way merge, in which the other writer wins.
    fn merge(
        &self,
        all @ [original, written, current]: [Option<&Value>; 3],
        path: &mut Vec<Segment>,
        edited: &mut HashSet<Vec<Segment>>,
    ) -> Option<Value> {
        if current == written {
            return original.cloned();
        }
        let is_in_parts = !self.keys.contains(path);
        let mut inside = |step: Segment, all: [Option<&Value>; 3]| {
            path.push(step);
            let merged = self.merge(all, path, edited);
            path.pop();
            merged
        };
        match all.map(|it| it.map(|it| &it.data)) {
            [None | Some(Data::Table(_)), Some(Data::Table(_)), Some(Data::Table(_))]
                if is_in_parts =>
            {
                let mut tables =
                    all.map(|it| (it.map_or(&[][..], Value::table_entries), KeyIndex::default()));
                let (mut seen, mut entries) = (HashSet::new(), Vec::new());
                let keys = [2, 0, 1].map(|it| tables[it].0).into_iter().flatten().map(|it| &it.key);
                for key in keys.filter(|key| seen.insert(*key)) {
                    let values = tables
                        .each_mut()
                        .map(|(all, index)| index.find(all, key).map(|at| &all[at].value));
                    entries.extend(
                        inside(Segment::Key(key.clone()), values)
                            .map(|it| Entry::new(key.clone(), it)),
                    );
                }
                (original.is_some() || !entries.is_empty())
                    .then(|| Value::new(Data::Table(entries)))
            }
            [Some(Data::List(a)), Some(Data::List(b)), Some(Data::List(c))]
                if is_in_parts && a.len() == b.len() && b.len() == c.len() =>
            {
                let item =
                    |at: usize| inside(Segment::Index(at), [a.get(at), b.get(at), c.get(at)]);
                Some(Value::list((0..a.len()).filter_map(item)))
            }
            _ => {
                edited.insert(path.clone());
                current.cloned()
            }
        }
    }
}
