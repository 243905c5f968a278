//! Brings a file to a wanted tree, in time that is linear however many values differ.
//!
//! Each single edit reads the file again, so only a bounded number are made one by one. Past that,
//! single values are replaced all at once, and a table that has many other changes is written anew.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::Error;
use super::address::at;
use super::change::Change;
use super::compare::Comparison;
use super::layout::{self, Body, Item, Layout};
use super::plan::Page;
use super::sheet::{Sheet, Splice};
use crate::format::write::{Syntax, Writer};
use crate::path::{KeyPath, Segment};
use crate::value::{Data, KeyIndex, Marks, Value};

/// The most edits that are made one by one, in a small file.
const MOST: usize = 200;

struct Edit<'g> {
    path: Vec<Segment>,
    /// `None` to unset.
    value: Option<&'g Value>,
    is_anew: bool,
}

impl Edit<'_> {
    fn apply(self, sheet: Sheet) -> Result<Sheet, (KeyPath, Error)> {
        let address = self.path.iter().map(|step| (step.clone(), true)).collect();
        let writer = Writer::new(sheet.syntax);
        let mut change = Change::new(address, self.value.cloned(), &sheet, writer);
        change.is_anew = self.is_anew;
        let edited = change.apply(&sheet, writer, false).map_err(|it| (KeyPath(self.path), it))?;
        Ok(edited.unwrap_or(sheet))
    }
}

/// `sheet` with the tree `goal`, whose text is as the file is to have it. A value that `model` has
/// too is written as it is there: if that is an alias, it follows its anchor as `sheet` has it. An error comes with the path of the edit that failed.
pub(super) fn rewrite(
    sheet: &Sheet,
    goal: &Value,
    model: Option<&Sheet>,
) -> Result<Sheet, (KeyPath, Error)> {
    let plain = copy(sheet, goal, model)?;
    if let Some(model) = model.filter(|it| it.syntax == Syntax::Ini) {
        return with_own_lines(sheet, plain, goal, model);
    }
    let Some(model) = model.filter(|it| it.syntax == Syntax::Yaml) else { return Ok(plain) };
    let mut aliases = Vec::new();
    lost_aliases(Some(&sheet.tree), goal, &mut Vec::new(), &mut aliases);
    let spelt = layout::scan(model).map(|it| leaves(&it.body)).unwrap_or_default();
    Ok(aliases.iter().fold(plain, |sheet, path| {
        let alias = spelt.get(path).map(|span| &model.text[span.clone()]);
        linked(&sheet, path, alias).unwrap_or(sheet)
    }))
}

/// In INI the form of a value is part of its meaning: its lines, its repeated key, its quotes. Where
/// `plain`, which was made from `sheet`, has lost the form that `goal` has, it gets `model`'s lines.
fn with_own_lines(
    sheet: &Sheet,
    plain: Sheet,
    goal: &Value,
    model: &Sheet,
) -> Result<Sheet, (KeyPath, Error)> {
    let written: HashSet<_> =
        edits(sheet, goal, usize::MAX).into_iter().map(|it| it.path).collect();
    let lost = |sheet: &Sheet| {
        let mut diff = Diff { minds_form: true, ..Diff::new(sheet, usize::MAX) };
        diff.value(&sheet.tree, goal);
        let is_written =
            |path: &[Segment]| (0..=path.len()).any(|it| written.contains(&path[..it]));
        // A table that only its keys spoke of goes with the last of them.
        let is_empty = |it: &Value| it.is_table() && it.entries().next().is_none();
        let all = diff.edits.into_iter().filter(|it| !it.value.is_some_and(is_empty));
        Vec::from_iter(all.map(|it| it.path).filter(|it| is_written(it)))
    };
    let paths = lost(&plain);
    let Some(first) = paths.first() else { return Ok(plain) };
    let restored = copy_lines(&plain, &paths, model).filter(|it| {
        lost(it).is_empty() && edits(&plain, &it.tree, usize::MAX).len() <= paths.len()
    });
    restored.ok_or_else(|| (KeyPath(first.clone()), Error::unsafe_edit()))
}

/// `sheet` with the lines that `model` has for the keys at `paths`.
fn copy_lines(sheet: &Sheet, paths: &[Vec<Segment>], model: &Sheet) -> Option<Sheet> {
    let [layout, models] = [layout::scan(sheet)?, layout::scan(model)?];
    let page = Page { text: &sheet.text, comments: &layout.comments };
    let source = Page { text: &model.text, comments: &models.comments };
    let (mut own, wanted, mut splices) = (lines_by_key(&layout), lines_by_key(&models), Vec::new());
    for key in paths.iter().map(|it| key_of(it)) {
        let Some(mut lines) = own.remove(key) else { continue };
        let last = lines.pop()?;
        // Their comments stayed when the lines went.
        let new = wanted.get(key)?.iter().map(|it| source.without_comments(it.clone()));
        let between = format!("\n{}", page.indent(last.start));
        splices.push(Splice::new(last, Vec::from_iter(new).join(&between)));
        splices.extend(lines.into_iter().map(|it| page.without_lines(it)));
    }
    sheet.spliced(page.keeping_comments(splices)).ok()
}

/// Where the statements for each key of an INI file stand.
fn lines_by_key(layout: &Layout) -> HashMap<Vec<Segment>, Vec<Range<usize>>> {
    let mut all = HashMap::<_, Vec<_>>::new();
    let Body::Sections(sections) = &layout.body else { return all };
    for section in sections {
        for item in &section.items {
            all.entry([&section.path, key_of(&item.path)].concat()).or_default().push(item.span());
        }
    }
    all
}

/// `path` without a position at its end.
fn key_of(path: &[Segment]) -> &[Segment] {
    if let [key @ .., Segment::Index(_)] = path { key } else { path }
}

/// Finds where `goal` has a value through a YAML alias, and the file has another.
fn lost_aliases(
    found: Option<&Value>,
    goal: &Value,
    path: &mut Vec<Segment>,
    all: &mut Vec<Vec<Segment>>,
) {
    if found == Some(goal) {
        return;
    } else if goal.marks.has(Marks::ALIASED) {
        return all.push(path.clone());
    }
    let items = (0..).map(Segment::Index).zip(goal.as_list().unwrap_or_default());
    let entries = goal.table_entries().iter().map(|it| (Segment::Key(it.key.clone()), &it.value));
    let has_alias = |value: &Value| value.any(&mut |it| it.marks.has(Marks::ALIASED));
    for (step, child) in items.chain(entries).filter(|it| has_alias(it.1)) {
        let found = found.and_then(|it| at(it, std::slice::from_ref(&step)));
        path.push(step);
        lost_aliases(found, child, path, all);
        path.pop();
    }
}

/// `sheet` with the text `alias` at `path` or, for `None`, with what a merge key gives there.
fn linked(sheet: &Sheet, path: &[Segment], alias: Option<&str>) -> Option<Sheet> {
    let stand_in = alias.map(|_| Value::from(true));
    let edit = Edit { path: path.to_vec(), value: stand_in.as_ref(), is_anew: false };
    let mut sheet = edit.apply(sheet.clone()).ok()?;
    if let Some(alias) = alias {
        let span = leaves(&layout::scan(&sheet)?.body).remove(path)?;
        sheet = sheet.spliced(vec![Splice::new(span, alias)]).ok()?;
    }
    at(&sheet.tree, path)?.marks.has(Marks::ALIASED).then_some(sheet)
}

/// As [`rewrite`], except that a value which has to be written is never an alias.
fn copy(sheet: &Sheet, goal: &Value, model: Option<&Sheet>) -> Result<Sheet, (KeyPath, Error)> {
    let most = ((1 << 20) / sheet.text.len().max(1)).clamp(8, MOST);
    let all = edits(sheet, goal, usize::MAX);
    let spliced = (model.is_some() || all.len() > most).then(|| splice(sheet, &all, model));
    let spliced = spliced.flatten().filter(|(it, left)| edits(it, goal, usize::MAX).len() == *left);
    let sheet = spliced.map_or_else(|| sheet.clone(), |(sheet, _)| sheet);
    edits(&sheet, goal, most).into_iter().try_fold(sheet, |sheet, edit| edit.apply(sheet))
}

/// What differs. A list or table that would take more than `most` edits takes one.
fn edits<'g>(sheet: &Sheet, goal: &'g Value, most: usize) -> Vec<Edit<'g>> {
    let mut diff = Diff::new(sheet, most);
    diff.value(&sheet.tree, goal);
    diff.edits
}

struct Diff<'g> {
    syntax: Syntax,
    most: usize,
    /// Whether the same text differs if it is quoted, or laid out, in another way.
    minds_form: bool,
    path: Vec<Segment>,
    edits: Vec<Edit<'g>>,
}

impl<'g> Diff<'g> {
    fn new(sheet: &Sheet, most: usize) -> Self {
        Self { syntax: sheet.syntax, most, minds_form: false, path: Vec::new(), edits: Vec::new() }
    }

    fn value(&mut self, found: &Value, goal: &'g Value) {
        let (first, mut steps) = (self.edits.len(), 0);
        let form =
            |it: &Value| (it.style(), [Marks::LINES, Marks::SWITCH].map(|m| it.marks.has(m)));
        match (&found.data, &goal.data) {
            (Data::Table(olds), Data::Table(news)) => {
                let (mut in_olds, mut in_news) = (KeyIndex::default(), KeyIndex::default());
                for new in news {
                    let old = in_olds.find(olds, &new.key).map(|at| &olds[at].value);
                    steps += self.child(Segment::Key(new.key.clone()), old, Some(&new.value));
                }
                for old in olds.iter().filter(|it| in_news.find(news, &it.key).is_none()) {
                    steps += self.child(Segment::Key(old.key.clone()), Some(&old.value), None);
                }
            }
            (Data::List(olds), Data::List(news)) if olds.len() == news.len() => {
                for (index, (old, new)) in olds.iter().zip(news).enumerate() {
                    self.child(Segment::Index(index), Some(old), Some(new));
                }
            }
            _ if self.minds_form
                && key_of(&self.path) == self.path
                && form(found) != form(goal) =>
            {
                self.push(Some(goal), false);
            }
            _ if Comparison::exact(self.syntax).agrees(goal, found) => {}
            _ => self.push(Some(goal), false),
        }
        // A whole file is written anew only if no table in it can take the changes.
        let count = if self.path.is_empty() { steps } else { self.edits.len() - first };
        // Written anew, an alias or a dotenv reference would become a copy or plain text, and
        // INI's lines or its empty value would become a string.
        let is_linked = &mut |it: &Value| {
            [Marks::ALIASED, Marks::TEMPLATE, Marks::LINES].into_iter().any(|m| it.marks.has(m))
                || self.syntax == Syntax::Ini && it.is_blank()
        };
        if count > self.most && self.syntax != Syntax::Dotenv && !found.any(is_linked) {
            self.edits.truncate(first);
            self.push(Some(goal), true);
        }
    }

    /// Gives 1 if the child differs.
    fn child(&mut self, step: Segment, found: Option<&Value>, goal: Option<&'g Value>) -> usize {
        let first = self.edits.len();
        self.path.push(step);
        match found.zip(goal) {
            Some((found, goal)) => self.value(found, goal),
            None => self.push(goal, false),
        }
        self.path.pop();
        usize::from(self.edits.len() > first)
    }

    fn push(&mut self, value: Option<&'g Value>, is_anew: bool) {
        self.edits.push(Edit { path: self.path.clone(), value, is_anew });
    }
}

/// Makes at once the edits that replace a single value, or add or remove a variable. Gives the
/// number of the others too.
fn splice(sheet: &Sheet, edits: &[Edit<'_>], model: Option<&Sheet>) -> Option<(Sheet, usize)> {
    let (layout, writer) = (layout::scan(sheet)?, Writer::new(sheet.syntax));
    let page = Page { text: &sheet.text, comments: &layout.comments };
    let own = leaves(&layout.body);
    let models = model.and_then(|it| Some((&it.text, leaves(&layout::scan(it)?.body))));
    let (mut splices, mut added) = (Vec::new(), Vec::new());
    for Edit { path, value, .. } in edits {
        let as_it_was = models.as_ref().and_then(|(text, all)| Some(&text[all.get(path)?.clone()]));
        match (own.get(path).cloned(), value, &path[..], sheet.syntax) {
            (_, Some(value), ..) if value.marks.has(Marks::LINES) => {}
            (Some(span), Some(value), ..) if value.style().is_some() => {
                let text = as_it_was.map(str::to_owned).or_else(|| writer.inline(value).ok())?;
                splices.push(Splice::new(span, text));
            }
            (Some(span), None, _, Syntax::Dotenv) => splices.push(page.without_lines(span)),
            (None, Some(value), [Segment::Key(name)], Syntax::Dotenv)
                if model.is_none() || edits.len() > MOST =>
            {
                added.push(writer.pair(name, value).ok()?);
            }
            _ => {}
        }
    }
    let left = edits.len() - splices.len() - added.len();
    splices.extend((!added.is_empty()).then(|| page.lines_at(page.text.len(), &added.join("\n"))));
    Some((sheet.spliced(page.keeping_comments(splices)).ok()?, left))
}

/// Where each single value stands, if it can be replaced without a look at what is around it.
fn leaves(body: &Body) -> HashMap<Vec<Segment>, Range<usize>> {
    fn add(holder: &[Segment], items: &[Item], all: &mut HashMap<Vec<Segment>, Range<usize>>) {
        for Item { path, value, .. } in items {
            let path = [holder, path].concat();
            match &value.items {
                Some(items) => add(&path, items, all),
                None if value.is_block || value.has_tag || value.span.is_empty() => {}
                None => _ = all.insert(path, value.span.clone()),
            }
        }
    }
    let mut all = HashMap::new();
    match body {
        Body::Nested(root) => {
            root.iter().flat_map(|it| &it.items).for_each(|it| add(&[], it, &mut all))
        }
        Body::Sections(sections) => {
            sections.iter().for_each(|it| add(&it.path, &it.items, &mut all))
        }
    }
    all
}
