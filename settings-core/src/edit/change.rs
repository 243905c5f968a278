//! One edit: the tree that it should leave, and the check that the new text reads as that tree.

use super::address::{self, Address, at, at_mut, depth_in, shown};
use super::compare::Comparison;
use super::doubts::Doubts;
use super::plan::Rewrite;
use super::sheet::Sheet;
use super::{Error, ErrorKind};
use crate::format::write::{Syntax, Writer};
use crate::limits::Limits;
use crate::path::Segment;
use crate::text::Text;
use crate::value::{Data, Entry, KeyIndex, Marks, Style, Value};

/// An edit as it was asked for, so that it can be made again on another writer's file.
#[derive(Clone)]
pub(super) struct Change {
    address: Address,
    /// `None` to unset.
    value: Option<Value>,
    /// What gave the positions in the address their meaning.
    positions: Vec<Value>,
    /// Whether so much of the value differs that it is written in one step.
    pub is_anew: bool,
}

impl Change {
    pub fn new(address: Address, value: Option<Value>, sheet: &Sheet, writer: Writer) -> Self {
        let change = Self { address, value, positions: Vec::new(), is_anew: false };
        Self { positions: change.positions_in(sheet, writer), ..change }
    }

    pub fn is_secret(&self) -> bool {
        self.value.as_ref().is_some_and(|value| value.any(&mut Value::is_secret))
    }

    /// For each list on the way, its length; and the item itself, if a whole item is edited.
    fn positions_in(&self, sheet: &Sheet, writer: Writer) -> Vec<Value> {
        let get = |depth| address::get(&sheet.tree, &self.address[..depth], writer);
        let mut positions = Vec::new();
        for depth in 1..self.address.len() {
            let plain = Writer::new(writer.syntax);
            let holder = get(depth).map(|it| address::embedded(&it, plain).unwrap_or(it));
            if let Some(items) = holder.as_ref().and_then(Value::as_list) {
                positions.push(items.len().into());
                positions
                    .extend((depth + 1 == self.address.len()).then(|| get(depth + 1)).flatten());
            }
        }
        positions
    }

    /// Refuses to go on where a position may now name another item than the caller meant.
    pub fn check_positions(&self, sheet: &Sheet, writer: Writer) -> Result<(), Error> {
        let now = self.positions_in(sheet, writer);
        if now == self.positions {
            return Ok(());
        }
        let path = shown(&address::resolve(&sheet.tree, &self.address, writer.syntax));
        let message =
            format!("another writer has changed the list that holds {path}; open the file again");
        Err(Error::new(ErrorKind::Conflict, message))
    }

    /// The edited sheet; `None` if there was nothing to unset.
    pub fn apply(
        &self,
        sheet: &Sheet,
        writer: Writer,
        changes_aliases: bool,
    ) -> Result<Option<Sheet>, Error> {
        let mut path = address::resolve(&sheet.tree, &self.address, writer.syntax);
        let mut value = self.value.clone();
        let doubts = Doubts::beside(sheet, &path, value.is_none())?;
        if let Some((depth, inner, rest)) =
            address::enter(&sheet.tree, &self.address, &path, writer)
        {
            let inside = address::resolve(&inner, rest, Syntax::Json);
            path.truncate(depth);
            let Some(inner) = changed(inner, &path, &inside, value)? else { return Ok(None) };
            value = Some(Writer::embedded(&inner)?.into());
        }
        if writer.syntax == Syntax::Dotenv && self.value.as_ref().is_some_and(is_collection) {
            check_not_outranked(&sheet.tree, &path)?;
        }
        let mut goal = sheet.tree.clone();
        let is_removal = value.is_none();
        match value {
            Some(value) => put(&mut goal, &path, value, writer)?,
            None if remove(&mut goal, &path)? => {}
            None => return Ok(None),
        }
        if goal.size().depth > Limits::default().depth {
            return Err(Error::new(ErrorKind::Value, Limits::default().too_deep()));
        }
        let attempt = |is_thorough| {
            let mut rewrite = Rewrite::new(sheet.clone(), &goal, is_thorough);
            match (is_removal, self.is_anew) {
                (true, _) => rewrite.unset(&path),
                (false, true) => rewrite.set_anew(&path),
                (false, false) => rewrite.set(&path),
            }?;
            let mut goal = goal.clone();
            if is_removal {
                allow_for_removal(&mut goal, &rewrite.sheet.tree, &path);
            }
            verify(&goal, &rewrite.sheet, &path, changes_aliases)?;
            doubts.check(&rewrite.sheet).map(|()| Some(rewrite.sheet))
        };
        attempt(true).or_else(|_| attempt(false))
    }
}

/// `tree` with `value` at `path`, or with that removed; `None` if there was nothing to remove.
/// An error calls the tree `name`.
fn changed(
    tree: Value,
    name: &[Segment],
    path: &[Segment],
    value: Option<Value>,
) -> Result<Option<Value>, Error> {
    let name: Vec<Segment> =
        name.iter().filter(|it| matches!(it, Segment::Key(_))).cloned().collect();
    let (mut outer, whole) = (address::nest(tree, &name), [&name, path].concat());
    match value {
        Some(value) => put(&mut outer, &whole, value, Writer::new(Syntax::Json))?,
        None if remove(&mut outer, &whole)? => {}
        None => return Ok(None),
    }
    Ok(at_mut(&mut outer, &name).map(Value::take))
}

fn is_collection(value: &Value) -> bool {
    value.is_table() || value.as_list().is_some()
}

/// A load would take `DB__PORT` over the port in the JSON of `DB`.
fn check_not_outranked(variables: &Value, path: &[Segment]) -> Result<(), Error> {
    let [Segment::Key(name)] = path else { return Ok(()) };
    let prefix = format!("{}__", name.to_uppercase());
    match variables.entries().find(|(known, _)| known.to_uppercase().starts_with(&prefix)) {
        Some((deeper, _)) => Err(Error::new(
            ErrorKind::Entangled,
            format_args!(
                "{deeper} would override part of it; set each variable, or unset that one"
            ),
        )),
        None => Ok(()),
    }
}

fn verify(
    goal: &Value,
    sheet: &Sheet,
    path: &[Segment],
    changes_aliases: bool,
) -> Result<(), Error> {
    let exact = Comparison::exact(sheet.syntax);
    let Some(other) = exact.difference(goal, &sheet.tree) else { return Ok(()) };
    // A removal shows in the list or table that held the item.
    let own = &path[..depth_in(goal, path)];
    let is_made = at(goal, own).zip(at(&sheet.tree, own)).is_some_and(|(a, b)| exact.agrees(a, b));
    if !is_made || !(Comparison { skips_aliased: true, ..exact }).agrees(goal, &sheet.tree) {
        return Err(Error::unsafe_edit());
    }
    let message =
        format!("that would change {} too, which shares it through a YAML anchor", shown(&other));
    if changes_aliases { Ok(()) } else { Err(Error::new(ErrorKind::Entangled, message)) }
}

/// Two things may rightly follow from a removal. A key that overrode a YAML merge gives way to the
/// merged one, and a table that only its keys spoke of goes with the last of them.
fn allow_for_removal(goal: &mut Value, found: &Value, path: &[Segment]) {
    if let [parent @ .., Segment::Key(key)] = path
        && let Some(merged) = at(found, path).filter(|it| it.marks.has(Marks::ALIASED))
        && let Some(Value { data: Data::Table(entries), .. }) = at_mut(goal, parent)
    {
        entries.push(Entry::new(key.clone(), merged.clone()));
    }
    for depth in (depth_in(found, path) + 1..path.len()).rev() {
        if at(goal, &path[..depth]).is_some_and(|it| it.is_table() && it.entries().next().is_none())
        {
            let _ = remove(goal, &path[..depth]);
        }
    }
}

fn remove(tree: &mut Value, path: &[Segment]) -> Result<bool, Error> {
    let Some((last, parent)) = path.split_last() else {
        return Err(Error::new(ErrorKind::Path, "the path is empty"));
    };
    let is_there = at(tree, path).is_some();
    match (last, at_mut(tree, parent).filter(|_| is_there).map(|it| &mut it.data)) {
        (Segment::Key(key), Some(Data::Table(entries))) => entries.retain(|it| it.key != *key),
        (Segment::Index(index), Some(Data::List(items))) => drop(items.remove(*index)),
        _ => {}
    }
    Ok(is_there)
}

/// Puts `value` in the tree, in the form in which the file is to hold it.
fn put(tree: &mut Value, path: &[Segment], mut value: Value, writer: Writer) -> Result<(), Error> {
    let misled = |depth: usize, what: &str| {
        let subject =
            if depth == 0 { "the file".to_owned() } else { shown(&path[..depth]).to_string() };
        Error::new(ErrorKind::Path, format_args!("{subject} {what}"))
    };
    if value.is_null() && writer.syntax == Syntax::Toml {
        return Err(Error::new(ErrorKind::Value, "TOML has no null; unset the key instead"));
    }
    let depth = depth_in(tree, path);
    let node = at_mut(tree, &path[..depth]).ok_or_else(Error::unsafe_edit)?;
    let is_vacant = node.is_null() || node.as_str().is_some() && node.is_blank();
    // The part of the path that the value must bring with it.
    let start = if is_vacant { depth } else { path.len().min(depth + 1) };
    for (depth, segment) in path.iter().enumerate().skip(start).rev() {
        value = match segment {
            Segment::Key(key) => Value::table([(&**key, value)]),
            Segment::Index(0) => Value::list([value]),
            Segment::Index(_) => return Err(misled(depth, "has no items, so the next is [0]")),
        };
    }
    if start == depth {
        respell(&mut value, node);
    }
    match path[..start].last() {
        Some(Segment::Key(key)) => store(key, &mut value, writer)?,
        Some(Segment::Index(_)) => store("", &mut value, writer)?,
        None if value.is_table() => store_inside(&mut value, writer)?,
        None => return Err(misled(0, "must hold a table of settings")),
    }
    match (path.get(depth).filter(|_| !is_vacant), &mut node.data) {
        (None, _) => *node = value,
        (Some(Segment::Key(key)), Data::Table(entries)) => {
            entries.push(Entry::new(key.clone(), value))
        }
        (Some(Segment::Index(index)), Data::List(items)) if *index == items.len() => {
            items.push(value)
        }
        (Some(Segment::Index(_)), Data::List(items)) => {
            return Err(misled(
                depth,
                &format!("is too short; its next item is [{}]", items.len()),
            ));
        }
        (_, Data::List(_)) => return Err(misled(depth, "is a list, not a table")),
        (_, Data::Table(_)) => return Err(misled(depth, "is a table, not a list")),
        _ => return Err(misled(depth, "holds a single value; unset it first")),
    }
    Ok(())
}

/// Gives a struct's fields the spelling that the file has for them. Their names are static, and
/// the keys of a map, which are exact, are not.
fn respell(new: &mut Value, old: &Value) {
    match &mut new.data {
        Data::Table(entries) => {
            let (olds, mut index) = (old.table_entries(), KeyIndex::default());
            for at in 0..entries.len() {
                if matches!(entries[at].key, Text::Static(_)) {
                    let key = address::spelt(old, &entries[at].key, address::is_alike);
                    if entries.iter().all(|entry| entry.key != key) {
                        entries[at].key = key;
                    }
                }
                if let Some(found) = index.find(olds, &entries[at].key) {
                    respell(&mut entries[at].value, &olds[found].value);
                }
            }
        }
        Data::List(items) => {
            items
                .iter_mut()
                .zip(old.as_list().unwrap_or_default())
                .for_each(|(a, b)| respell(a, b));
        }
        _ => {}
    }
}

/// Turns a caller's value into what the reader is to find under `key`.
fn store(key: &str, value: &mut Value, writer: Writer) -> Result<(), Error> {
    (value.marks, value.secrecy) = Default::default();
    if is_collection(value) && writer.syntax.is_untyped() && !writer.has_header(key, value) {
        *value = Writer::embedded(value)?.into();
    }
    if let Data::Scalar(text, style @ (Style::Text | Style::String)) = &mut value.data {
        (*text, *style) = (writer.literal(text).into_owned().into(), Style::String);
    }
    store_inside(value, writer)
}

fn store_inside(value: &mut Value, writer: Writer) -> Result<(), Error> {
    if value.is_table() {
        value.data = Data::Table(writer.written_entries(value).cloned().collect());
    }
    match &mut value.data {
        Data::Table(entries) => {
            entries.iter_mut().try_for_each(|it| store(&it.key, &mut it.value, writer))
        }
        Data::List(items) => items.iter_mut().try_for_each(|item| store("", item, writer)),
        _ => Ok(()),
    }
}
