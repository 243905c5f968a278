//! Finds a setting's slot in one file, through that file's own spellings, lists and variables.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

use super::refusal::Refusal;
use super::slot::{Inside, Slot};
use super::typed::as_read;
use super::view::{View, children, is_index, masked, spans};
use crate::loader::Plan;
use crate::metadata::SettingInfo;
use crate::node::{Content, Node};
use crate::path::{KeyPath, Segment, list_index};
use crate::schema::Kind;
use crate::schema::matcher::FILE_SUFFIX;
use crate::secrecy::mask_parts;
use crate::source::Mount;
use crate::spelling::upper_snake;
use crate::text::Text;
use crate::value::{Data, Marks, Value, sealed};

pub(super) struct Locator<'a> {
    pub plan: &'a Plan,
    /// The settings with every source, which is how a caller counts a list's items.
    pub full: &'a View,
    /// The settings without the sources above the file.
    pub own: &'a View,
    /// The file's variables, by their names in upper case.
    pub variables: HashMap<String, Text>,
    pub copies: RefCell<Copies>,
}

/// Each list that is copied from below for a change to an item: its path in the file, and its items
/// before the change.
pub(crate) type Copies = HashMap<KeyPath, (KeyPath, Value)>;

/// How a dotenv file has a setting, or would have it.
pub(super) struct Variables {
    /// The variable to write, and how many steps of the path its name stands for.
    pub target: Option<(Text, usize)>,
    /// The other variables that set it or a part of it.
    pub others: Vec<Text>,
    /// The `NAME_FILE` variable that supplies it or what holds it.
    pub file: Option<Text>,
}

/// A variable's name without what its spellings differ in.
pub(super) fn plain(name: &str) -> String {
    name.to_uppercase().replace(['-', '.'], "_")
}

pub(crate) fn is_encrypted(value: &Value) -> bool {
    value.any(&mut |node| node.as_str().is_some_and(|text| text.starts_with(sealed::MARK)))
}

/// As [`is_encrypted`], but also for a part of text that may spell a list or table.
pub(super) fn holds_ciphertext(value: &Value) -> bool {
    value.any(&mut |node| node.as_str().is_some_and(|text| text.contains(sealed::MARK)))
}

impl Locator<'_> {
    pub fn has_reference(&self, mount: &Mount, value: &Value) -> bool {
        let expands = self.plan.schema.options.interpolate && !mount.holds_variables;
        value.any(&mut |it| {
            it.marks.has(Marks::TEMPLATE)
                || expands && it.as_str().is_some_and(|it| it.contains("${"))
        })
    }

    /// The slot of `path` and its path in the file. `start` leads to the slot for the first `depth`
    /// steps. Unless it `writes`, the result is `None` where the file has nothing on the way.
    pub fn slot<'s>(
        &self,
        mut slot: &'s mut Slot,
        mount: &Mount,
        (start, depth): (&[Segment], usize),
        path: &[Segment],
        writes: bool,
    ) -> Result<Option<(KeyPath, &'s mut Slot)>, Refusal> {
        let mut key = KeyPath::root();
        for step in start {
            let value = slot.value.as_ref().filter(|it| !it.is_null() && !it.is_blank());
            if value.is_some_and(|it| !it.is_table() && !is_index(step)) {
                return Err(Refusal::because(format!("{key} in {} is not a table", mount.name)));
            }
            let inside =
                slot.inside.get_or_insert_with(|| value.map(Inside::of).unwrap_or_default());
            let is_exact = mount.holds_variables;
            slot = inside.outer_slot(step, &|key| {
                if is_exact { key.clone() } else { upper_snake(key).into() }
            });
            key.0.push(slot.step.clone());
        }
        let mut ends = depth..path.len();
        // Where the path enters a list that has items under keys such as `hosts[0]`.
        let mut dotted_list = None;
        // Whether an earlier change has given the list, so that its items are the caller's.
        let mut is_new = false;
        while let Some(end) = ends.next() {
            is_new |= slot.is_changed;
            let (holder, mut step) = (&path[..end], path[end].clone());
            let inside = match slot.inside.take() {
                Some(inside) => inside,
                None if slot.value.is_none() && !writes => return Ok(None),
                None if slot.value.is_none() && dotted_list == Some(end) => {
                    return Err(Refusal::because(format!(
                        "{} has the items of {} under keys of their own; add this one in an editor",
                        mount.name,
                        masked(self.plan, holder),
                    )));
                }
                None if is_index(&step) && !is_new && self.is_hidden(holder) => {
                    return Err(self.foreign_items(holder, None));
                }
                None => self.open(mount, slot.value.as_ref(), (holder, &key), is_index(&step))?,
            };
            let inside = slot.inside.insert(inside);
            let dotted = self.dotted_keys(inside, path, end);
            if writes && dotted.iter().any(|it| end + it.1 > path.len()) {
                let why = "has parts of it under keys with dots; set each of those";
                return Err(Refusal::because(format!("{} {why}", mount.name)));
            }
            let has_items = |&list: &usize| {
                self.dotted_keys(inside, &path[..list], end).iter().any(|it| end + it.1 > list)
            };
            let next_list = (end + 1..path.len()).find(|&it| is_index(&path[it]));
            dotted_list = next_list.filter(has_items).or(dotted_list);
            let on_the_way = dotted.into_iter().filter(|it| end + it.1 <= path.len());
            if let Some((dotted, length)) = on_the_way.max_by_key(|it| it.1) {
                step = dotted;
                ends.start = end + length;
            }
            match (&step, inside.slots.first().map(|it| is_index(&it.step))) {
                // A table with positions for keys changes some items of a lower list.
                (Segment::Index(index), Some(false)) => {
                    step = Segment::Key(index.to_string().into())
                }
                (Segment::Key(name), Some(true)) => match list_index(name) {
                    Some(index) => step = Segment::Index(index),
                    None => return Err(self.not_in_part(mount, holder, "a list")),
                },
                _ => {}
            }
            // The list's next item is the only one that can be added.
            if let Segment::Index(index) = step
                && !inside.positions.contains_key(&step)
            {
                let merged = self.full.node(holder).map_or(0, |it| it.children().count());
                let is_foreign =
                    if self.appends(holder) { index < merged } else { index > inside.slots.len() };
                if !writes {
                    return Ok(None);
                } else if is_foreign {
                    return Err(self.foreign_items(holder, self.full.node(&path[..=end])));
                }
            }
            slot = inside.slot(&step, &|key| self.plan.schema.key_identity(holder, key));
            key.0.push(slot.step.clone());
        }
        Ok(Some((key, slot)))
    }

    /// The keys of a table that stand for several steps along `path` from `end` on, as `db.port` does,
    /// each with their number. They may lead past its end.
    fn dotted_keys(&self, inside: &Inside, path: &[Segment], end: usize) -> Vec<(Segment, usize)> {
        let schema = self.plan.schema;
        let holder = (!inside.dotted.is_empty())
            .then(|| schema.shape.at(&path[..end], &self.full.find(&path[..end]).1));
        let Some(holder) = holder.flatten().filter(|it| !it.takes_any_key()) else {
            return Vec::new();
        };
        let means = |(part, at): (&&str, usize)| match &path[at] {
            Segment::Key(key) => {
                schema.key_identity(&path[..at], key)
                    == schema.key_identity(&path[..at], &(*part).into())
            }
            Segment::Index(index) => list_index(part) == Some(*index),
        };
        let along = |step: &Segment| {
            let Segment::Key(key) = step else { return None };
            let parts = holder.nested(key)?;
            parts.iter().zip(end..path.len()).all(means).then(|| (step.clone(), parts.len()))
        };
        inside.dotted.iter().filter_map(along).collect()
    }

    fn appends(&self, list: &[Segment]) -> bool {
        self.plan.schema.find(KeyPath(list.to_vec())).is_ok_and(|it| it.shape().strategy.appends())
    }

    /// Whether a higher source replaces the list, so that its positions mean other items.
    fn is_hidden(&self, list: &[Segment]) -> bool {
        let items = |view| View::node(view, list).into_iter().flat_map(Node::children);
        let own: HashSet<_> = self.own.node(list).into_iter().flat_map(spans).collect();
        let shows = |it: &Node| it.span.is_default() || spans(it).iter().any(|it| own.contains(it));
        let has_items = items(self.full).chain(items(self.own)).next().is_some();
        has_items && !self.appends(list) && !items(self.full).any(shows)
    }

    /// The slots inside the setting at `path`, for which the file has `written` at `key`.
    fn open(
        &self,
        mount: &Mount,
        written: Option<&Value>,
        (path, key): (&[Segment], &KeyPath),
        is_list: bool,
    ) -> Result<Inside, Refusal> {
        let appends = is_list && self.appends(path);
        let merged = self.full.node(path).filter(|_| is_list).map(children).unwrap_or_default();
        let mut inside =
            Inside::of(&match written.filter(|it| !it.is_null() && it.as_str() != Some("")) {
                Some(text) if text.style().is_some() => self.parse(mount, text, path)?,
                Some(value) => value.clone(),
                None if is_list && !appends => {
                    let copy = self.copy(path)?;
                    let items = Value::list(copy.as_list().unwrap_or_default().iter().cloned());
                    self.copies.borrow_mut().insert(KeyPath(path.to_vec()), (key.clone(), items));
                    copy
                }
                None => Value::null(),
            });
        if appends && written.is_none_or(|it| !it.is_table()) {
            inside.positions = self.own_items(mount, written, &inside, merged);
        }
        Ok(inside)
    }

    /// For a list that each source adds to: the position among the file's own items of each
    /// `merged` item that is one of them.
    fn own_items(
        &self,
        mount: &Mount,
        written: Option<&Value>,
        own: &Inside,
        merged: Vec<(Segment, &Node)>,
    ) -> HashMap<Segment, usize> {
        // Items that text spells all have the offset of that text.
        let text = written.filter(|it| it.style().is_some());
        let mut by_offset: HashMap<u32, Vec<usize>> = HashMap::new();
        for (position, slot) in own.slots.iter().enumerate().rev() {
            let Some(item) = text.or(slot.value.as_ref()) else { continue };
            item.any(&mut |it| {
                by_offset.entry(it.span.offset).or_default().push(position);
                false
            });
        }
        let position = |(step, item): (Segment, &Node)| {
            let mut spans = spans(item).into_iter().filter(|it| self.full.is_in(*it, mount));
            Some((step, spans.find_map(|it| by_offset.get_mut(&it.offset)?.pop())?))
        };
        merged.into_iter().filter_map(position).collect()
    }

    /// The list or table that a file spells as text, such as `a, b` or a variant's name.
    fn parse(&self, mount: &Mount, text: &Value, path: &[Segment]) -> Result<Value, Refusal> {
        let setting = self.plan.schema.find(KeyPath(path.to_vec())).ok();
        let is_plain = !self.has_reference(mount, text) && !is_encrypted(text);
        let parsed = setting.zip(text.as_str()).filter(|_| is_plain).map(|(it, name)| {
            match &it.shape().kind {
                Kind::Enum(choice) if choice.find(name).is_some() => {
                    Value::table(choice.tag.as_ref().map(|tag| (tag.name, text.clone())))
                }
                _ => {
                    let marks =
                        if text.marks.has(Marks::LINES) { Marks::LINES } else { Marks::NONE };
                    as_read(it.shape(), Value { marks, ..Value::text(name) }, self.plan.limits)
                }
            }
        });
        let parsed = parsed.filter(|it| it.is_table() || it.as_list().is_some());
        parsed.ok_or_else(|| self.not_in_part(mount, path, "text"))
    }

    /// The list that lies below the file, for the file to hold.
    fn copy(&self, path: &[Segment]) -> Result<Value, Refusal> {
        let setting = self.plan.schema.find(KeyPath(path.to_vec())).ok();
        let is_default = |it: &&Node| it.span.is_default();
        let list = self.own.node(path).or(self.full.node(path).filter(is_default));
        // In a section that the change brings into being, the default has not been merged yet.
        // A serde type's field that may be left out has a default too, and that is not known.
        let has_items = |it: &SettingInfo<'_>| match it.has_default() {
            true => it.default() != Some(Value::list([])),
            false => !it.is_required() && !it.is_optional(),
        };
        if list.is_none() && setting.as_ref().is_some_and(has_items) {
            return Err(self.foreign_items(path, None));
        }
        let Some(list) = list.filter(|it| !it.is_none()) else { return Ok(Value::null()) };
        if !self.is_as_written(list, KeyPath(path.to_vec())) {
            return Err(self.foreign_items(path, Some(list)));
        }
        let mut copy = list.to_value();
        copy.walk_mut(&mut |node| {
            if let (Data::Table(entries), false) = (&mut node.data, node.span.is_default()) {
                entries.retain(|entry| !entry.value.span.is_default());
            }
        });
        Ok(setting.map_or(copy.clone(), |it| as_read(it.shape(), copy, self.plan.limits)))
    }

    /// Whether a copy of `node` would spread no secret, fix nothing that a reference, a variable or
    /// a file's folder decides, and read as the same value.
    fn is_as_written(&self, node: &Node, path: KeyPath) -> bool {
        let Ok(setting) = self.plan.schema.find(&path) else { return false };
        let (view, is_default) = (self.own, node.span.is_default());
        let is_reference = &mut |it: &Value| it.as_str().is_some_and(|text| text.contains("${"));
        let is_in_file = view.source_map.variable(node.span).is_none()
            && view.source_map.document(node.span).is_some_and(|it| it.path.is_some());
        let is_exact = match &node.content {
            Content::Scalar(text, _) => mask_parts(text) == **text && !setting.transforms().resolve,
            _ => node.is_compound() || node.is_none(),
        };
        let is_unread = matches!(setting.shape().kind, Kind::Custom) && node.is_typed();
        node.is_none()
            || is_exact
                && !(node.is_secret() || is_unread || node.has(|it| it.is_inexact))
                && !(is_default && setting.default().is_some_and(|it| it.any(is_reference)))
                && (is_default || is_in_file && !view.refers(&path.0))
                && children(node).into_iter().all(|(step, child)| {
                    let is_left_out = !is_default && !is_index(&step) && child.span.is_default();
                    let is_open = !matches!(&step, Segment::Key(key) if mask_parts(key) != **key);
                    is_left_out
                        || is_open
                            && self.is_as_written(child, KeyPath([&path.0[..], &[step]].concat()))
                })
    }

    /// How the dotenv file whose tree is `root` has the setting at `path`.
    pub fn variables(&self, root: &mut Slot, mount: &Mount, path: &[Segment]) -> Variables {
        let names = |length: usize| {
            let variants = self.full.find(&path[..length]).1;
            self.plan.naming.variables(&self.plan.schema.shape, &path[..length], &variants)
        };
        let in_use = |length: usize| -> HashSet<&str> {
            let spans = self.own.node(&path[..length]).into_iter().flat_map(spans);
            let own = spans.filter(|it| self.own.is_in(*it, mount));
            own.filter_map(|it| self.own.source_map.variable(it)).collect()
        };
        let known = |length: usize, suffix: &str| {
            names(length).iter().find_map(|it| self.variables.get(&(plain(it) + suffix)).cloned())
        };
        // A name does not keep the spelling of a map's key, so such a key goes in as JSON.
        let is_lost = |&end: &usize| {
            let is_plain = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
            self.plan.schema.find(KeyPath(path[..=end].to_vec())).is_ok_and(|it| {
                it.is_item() && (it.key().contains("__") || !it.key().chars().all(is_plain))
            })
        };
        let (whole, mut others) = (path.len(), in_use(path.len()));
        let named = (0..whole).find(is_lost).unwrap_or(whole);
        let file = (1..=whole)
            .find_map(|it| known(it, FILE_SUFFIX).filter(|name| in_use(it).contains(&**name)));
        let holders: Vec<_> =
            (1..whole).rev().filter_map(|it| Some((known(it, "")?, it))).collect();
        let has_it = |(name, length): &&(Text, usize)| {
            let start = (&[Segment::Key(name.clone())][..], *length);
            path[*length..].iter().any(is_index)
                || self
                    .slot(root, mount, start, path, false)
                    .ok()
                    .flatten()
                    .is_some_and(|it| it.1.value.is_some())
        };
        let exact = known(whole, "").filter(|it| named == whole || others.contains(&**it));
        let target = (exact.zip(Some(whole)))
            .or_else(|| holders.iter().find(has_it).cloned())
            .or_else(|| {
                known(named, "")
                    .or_else(|| Some(names(named).first()?.as_str().into()))
                    .zip(Some(named))
            });
        holders.iter().chain(&target).for_each(|(name, _)| _ = others.remove(&**name));
        // What a reference copies keeps the variable of the setting that it refers to.
        let others =
            others.into_iter().filter(|_| !self.own.refers(path)).map(Text::from).collect();
        Variables { target, others, file }
    }

    fn foreign_items(&self, list: &[Segment], part: Option<&Node>) -> Refusal {
        let origin = part.or(self.full.node(list)).map(|it| self.full.origin(it).to_string());
        Refusal::because(format!(
            "the items of {} come from {}; change them there, or set the whole list",
            masked(self.plan, list),
            origin.as_deref().unwrap_or("its default"),
        ))
    }

    fn not_in_part(&self, mount: &Mount, path: &[Segment], what: &str) -> Refusal {
        let (file, path) = (&mount.name, masked(self.plan, path));
        Refusal::because(format!(
            "{file} has {path} as {what} that cannot be changed in part; set it whole"
        ))
    }
}
