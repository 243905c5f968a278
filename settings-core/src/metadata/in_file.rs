//! Finds a setting in a file that spells it in its own way.

use super::SettingInfo;
use crate::path::{KeyPath, Segment};
use crate::schema::Schema;
use crate::value::Value;

impl Schema {
    /// `path` inside `table`, with the spellings and aliases that the file uses; and its value there.
    pub(crate) fn path_in_file<'v>(
        &self,
        tree: &'v Value,
        table: &KeyPath,
        path: &KeyPath,
    ) -> (KeyPath, Option<&'v Value>) {
        let (mut written, mut node) = (table.clone(), table.0.iter().try_fold(tree, Value::child));
        for (depth, step) in path.0.iter().enumerate() {
            let setting = self.find(KeyPath(path.0[..=depth].to_vec())).ok();
            // A map's keys are as they are spelt; a field or a variant has many spellings.
            let is_variant =
                |it: &SettingInfo<'_>| it.only_in().is_some_and(|own| own.name() == it.key());
            let declared = setting.filter(|it| it.field().is_some() || is_variant(it));
            let means_step = |key: &str| match &declared {
                Some(own) => {
                    let sibling = self.find(KeyPath(path.0[..depth].to_vec()).key(key));
                    sibling.is_ok_and(|it| it.path() == own.path())
                }
                None => *step == Segment::Key(key.into()),
            };
            let entry = node.and_then(|table| table.entries().find(|(key, _)| means_step(key)));
            written.0.push(entry.map_or(step.clone(), |(key, _)| Segment::Key(key.into())));
            node = match step {
                Segment::Index(_) => node.and_then(|list| list.child(step)),
                Segment::Key(_) => entry.map(|(_, value)| value),
            };
        }
        (written, node)
    }
}
