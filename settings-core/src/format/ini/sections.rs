//! The tree of an INI file while it is read.

use crate::format::input::{TableBuilder, entry};
use crate::format::{FormatError, Input};
use crate::text::Text;
use crate::value::{Data, Entry, KeyMask, Marks, Value};

/// A section may be opened again further down, so all stay open until the end. The first is the top.
pub(super) struct Sections(Vec<Section>);

#[derive(Default)]
struct Section {
    table: TableBuilder,
    /// The entries that are sections: each one's position in the table, and its own number.
    children: Vec<(usize, usize)>,
    has_header: bool,
}

impl Section {
    fn child(&self, position: usize) -> Option<usize> {
        let found = self.children.binary_search_by_key(&position, |child| child.0).ok()?;
        Some(self.children[found].1)
    }
}

impl Sections {
    pub fn new() -> Self {
        Self(vec![Section::default()])
    }

    /// The number of the section that a header names. New names after the first `shown` are masked.
    pub fn open(
        &mut self,
        names: impl Iterator<Item = Text>,
        shown: usize,
        offset: usize,
    ) -> Result<usize, FormatError> {
        let mut number = 0;
        for (at, name) in names.enumerate() {
            let mask = if at < shown { KeyMask::None } else { KeyMask::Key };
            number = self.step(number, Entry { mask, ..entry(name, offset, Value::null()) })?;
        }
        self.0[number].has_header = true;
        Ok(number)
    }

    fn step(&mut self, parent: usize, entry: Entry) -> Result<usize, FormatError> {
        let number = self.0.len();
        let parent = &mut self.0[parent];
        if let Some(found) = parent.table.find(&entry.key) {
            let clash = || FormatError::repeated_key(&parent.table.entries[found], entry.offset);
            return parent.child(found).ok_or_else(clash);
        }
        parent.children.push((parent.table.entries.len(), number));
        parent.table.entries.push(entry);
        self.0.push(Section::default());
        Ok(number)
    }

    /// What a section has under `key` so far, unless that is a section.
    pub fn get(&mut self, section: usize, key: &str) -> Option<&Value> {
        self.get_mut(section, key).map(|it| &*it)
    }

    pub fn get_mut(&mut self, section: usize, key: &str) -> Option<&mut Value> {
        let section = &mut self.0[section];
        let found = section.table.find(key).filter(|&it| section.child(it).is_none())?;
        Some(&mut section.table.entries[found].value)
    }

    pub fn set(
        &mut self,
        (section, names): (usize, &[&str]),
        entry: Entry,
        input: &mut Input<'_>,
    ) -> Result<(), FormatError> {
        let section = &mut self.0[section];
        if section.table.find(&entry.key).is_some_and(|found| section.child(found).is_some()) {
            return section.table.insert(entry);
        }
        let is_secret =
            |input: &Input<'_>, key: &str| input.is_secret_key(&[names, &[key]].concat());
        section.table.replace_in(entry, input, is_secret);
        Ok(())
    }

    /// Adds an item to the list under the entry's key, and gives its position. A value that is
    /// there already is the first item, unless it is empty.
    pub fn push(&mut self, section: usize, mut entry: Entry) -> Result<usize, FormatError> {
        let section = &mut self.0[section];
        let list = |items: Vec<Value>, first: &Value| Value::list(items).placed(first.span);
        let Some(found) = section.table.find(&entry.key).filter(|&it| section.child(it).is_none())
        else {
            entry.value = list(vec![entry.value.clone()], &entry.value);
            return section.table.insert(entry).map(|()| 0);
        };
        let known = &mut section.table.entries[found].value;
        if known.as_list().is_none() {
            *known = list(Vec::from_iter((!known.is_blank()).then(|| known.clone())), known);
        }
        let Data::List(items) = &mut known.data else { return Ok(0) };
        items.push(entry.value);
        Ok(items.len() - 1)
    }

    /// Puts the entry in the place of the one with its key, with no warning.
    pub fn overwrite(&mut self, section: usize, entry: Entry) {
        let table = &mut self.0[section].table;
        table.find(&entry.key).into_iter().for_each(|found| table.entries[found] = entry.clone());
    }

    pub fn finish(&mut self, number: usize, offset: usize) -> Value {
        let Section { mut table, children, has_header } = std::mem::take(&mut self.0[number]);
        for (position, child) in children {
            let entry = &mut table.entries[position];
            entry.value = self.finish(child, entry.offset as usize);
        }
        Value {
            marks: if has_header { Marks::SECTION } else { Marks::NONE },
            ..table.finish(offset)
        }
    }
}
