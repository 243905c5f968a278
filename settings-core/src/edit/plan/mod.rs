//! Brings a document's text to a wanted tree, in small steps that each touch one key or item.

mod block;
mod flow;
mod page;
mod sections;

pub(super) use self::page::Page;
use super::address::at;
use super::compare::Comparison;
use super::layout::{self, Body, Item, Node};
use super::parse::Guide;
use super::sheet::{Sheet, Splice};
use super::{Error, ErrorKind};
use crate::format::write::{Syntax, Writer};
use crate::path::Segment;
use crate::value::{Marks, Style, Value};

/// Each step reads the document again, so past this many a value is written anew in one.
const MAX_STEPS: usize = 200;

pub(super) struct Rewrite<'g> {
    pub sheet: Sheet,
    goal: &'g Value,
    /// Whether to keep all that can be kept: the inside of a list or table, and a value's style.
    is_thorough: bool,
    steps: usize,
}

impl<'g> Rewrite<'g> {
    pub fn new(sheet: Sheet, goal: &'g Value, is_thorough: bool) -> Self {
        Self { sheet, goal, is_thorough, steps: 0 }
    }

    /// Makes the value at `path` the goal's.
    pub fn set(&mut self, path: &[Segment]) -> Result<(), Error> {
        let wanted = at(self.goal, path).ok_or_else(Error::unsafe_edit)?;
        let comparison = Comparison::exact(self.sheet.syntax);
        let Some(found) = at(&self.sheet.tree, path) else { return self.step(path, false) };
        if comparison.agrees(wanted, found) {
            return Ok(());
        }
        let child = |segment| [path, &[segment]].concat();
        let has_children = |value: &Value| value.children().next().is_some();
        let goes_inside = path.is_empty()
            || self.is_thorough
                && has_children(wanted)
                && has_children(found)
                && wanted.is_table() == found.is_table();
        if !goes_inside {
            return self.step(path, false);
        }
        if let Some(wanted) = wanted.as_list() {
            // Dropping the items that differ leaves the others with their own comments.
            while let Some(found) = at(&self.sheet.tree, path).and_then(Value::as_list)
                && found.len() > wanted.len()
            {
                let kept = wanted.iter().zip(found).take_while(|(a, b)| comparison.agrees(a, b));
                self.step(&child(Segment::Index(kept.count())), true)?;
            }
            return (0..wanted.len()).try_for_each(|index| self.set(&child(Segment::Index(index))));
        }
        let keys = |table: &Value| -> Vec<_> {
            table.table_entries().iter().map(|it| child(Segment::Key(it.key.clone()))).collect()
        };
        let old = keys(found);
        keys(wanted).iter().try_for_each(|path| self.set(path))?;
        for path in old {
            if at(self.goal, &path).is_none() && at(&self.sheet.tree, &path).is_some() {
                self.step(&path, true)?;
            }
        }
        Ok(())
    }

    /// Writes the goal's value at `path` in one step, and keeps only the comments of what was there.
    pub fn set_anew(&mut self, path: &[Segment]) -> Result<(), Error> {
        let Sheet { text, syntax, .. } = &self.sheet;
        if !path.is_empty() {
            return self.step(path, false);
        }
        let layout = layout::scan(&self.sheet).ok_or_else(Error::unsafe_edit)?;
        let whole = Splice::new(0..text.len(), Writer::new(*syntax).document(self.goal)?);
        let splices = Page { text, comments: &layout.comments }.keeping_comments(vec![whole]);
        self.sheet = self.sheet.spliced(splices)?;
        Ok(())
    }

    /// Removes the value at `path`, which the goal lacks.
    pub fn unset(&mut self, path: &[Segment]) -> Result<(), Error> {
        self.step(path, true)?;
        match path {
            // TOML's `[[list]]` goes with its last item, but an empty list overrides a default.
            [list @ .., Segment::Index(_)] if at(&self.sheet.tree, list).is_none() => {
                self.set(list)
            }
            _ => Ok(()),
        }
    }

    fn step(&mut self, path: &[Segment], is_removal: bool) -> Result<(), Error> {
        self.steps += 1;
        if self.is_thorough && self.steps > MAX_STEPS {
            return Err(Error::unsafe_edit());
        }
        let Sheet { text, syntax, tree, guide, .. } = &self.sheet;
        let layout = layout::scan(&self.sheet).ok_or_else(Error::unsafe_edit)?;
        let step = Step {
            page: Page { text, comments: &layout.comments },
            writer: Writer::new(*syntax),
            indent: indent_of(text, &layout.body),
            tree,
            guide,
            goal: self.goal,
            path,
            is_removal,
            keeps_style: self.is_thorough,
        };
        let plan = match &layout.body {
            Body::Sections(sections) => step.in_sections(sections)?,
            Body::Nested(root) => Plan::Splices(step.in_root(root.as_ref())?),
        };
        match plan {
            Plan::Splices(splices) => {
                let spliced = self.sheet.spliced(step.page.keeping_comments(splices));
                self.sheet = spliced.map_err(|_| step.unreadable())?;
                Ok(())
            }
            Plan::Anew(depth) => {
                self.step(&path[..depth], true)?;
                match at(&self.sheet.tree, &path[..depth]) {
                    None => self.step(&path[..depth], false),
                    Some(_) => Err(Error::unsafe_edit()),
                }
            }
        }
    }
}

enum Plan {
    Splices(Vec<Splice>),
    /// What stands at so many parts of the path must go, and be written again in another form.
    Anew(usize),
}

type Splices = Result<Vec<Splice>, Error>;

/// Writes the goal's value at one path, or removes what is there.
struct Step<'a> {
    page: Page<'a>,
    writer: Writer,
    /// One level of this document's indentation.
    indent: String,
    tree: &'a Value,
    guide: &'a Guide,
    goal: &'a Value,
    path: &'a [Segment],
    is_removal: bool,
    keeps_style: bool,
}

impl<'a> Step<'a> {
    /// The goal's value at so many parts of the path.
    fn wanted(&self, depth: usize) -> Result<&'a Value, Error> {
        at(self.goal, &self.path[..depth]).ok_or_else(Error::unsafe_edit)
    }

    fn unreadable(&self) -> Error {
        let holds_anchor = at(self.tree, self.path)
            .is_some_and(|it| it.any(&mut |node| node.marks.has(Marks::ALIASED)));
        match holds_anchor {
            true => Error::new(ErrorKind::Entangled, "it holds a YAML anchor that an alias needs"),
            false => Error::unsafe_edit(),
        }
    }

    fn in_root(&self, root: Option<&Node>) -> Splices {
        match root {
            Some(root) if root.items.is_some() => self.in_collection(root, None, 0),
            _ => {
                let first = super::address::nest(self.wanted(1)?.clone(), &self.path[..1]);
                let text = self.writer.block(&first, &self.indent)?;
                Ok(vec![match root {
                    Some(null) => Splice::new(null.span.clone(), text),
                    None => self.page.lines_at(self.page.text.len(), &text),
                }])
            }
        }
    }

    /// Goes on in the list or table that stands at `depth` parts of the path, in `holder`.
    fn in_collection(&self, node: &Node, holder: Option<&Item>, depth: usize) -> Splices {
        let (items, rest) = (node.items.as_deref().unwrap_or_default(), &self.path[depth..]);
        let leads_there = |item: &Item| !item.path.is_empty() && rest.starts_with(&item.path);
        match items.iter().position(leads_there) {
            Some(found) if self.is_removal && items[found].path.len() == rest.len() => {
                match node.is_block {
                    true => self.remove_from_block(items, found, holder, depth),
                    false => Ok(self.remove_from_flow(node, items, found)),
                }
            }
            Some(found) => {
                self.in_item(&items[found], node.is_block, depth + items[found].path.len())
            }
            // Dotted keys make up the table that is to go, so all of them change.
            None if items.iter().any(|item| item.path.starts_with(rest)) => {
                Ok(vec![Splice::new(node.span.clone(), self.writer.inline(self.wanted(depth)?)?)])
            }
            None if self.is_removal && rest.len() == 1 => Err(Error::new(
                ErrorKind::Entangled,
                "it comes from a YAML merge key (`<<`); set it to another value, or unset it at its anchor",
            )),
            None if node.is_block => self.add_to_block(items, depth),
            None => self.add_to_flow(node, items, depth),
        }
    }

    /// Goes on in the item whose value stands at `depth` parts of the path.
    fn in_item(&self, item: &Item, is_in_block: bool, depth: usize) -> Splices {
        if item.value.items.is_some() && depth < self.path.len() {
            self.in_collection(&item.value, Some(item), depth)
        } else if is_in_block {
            self.replace_in_block(item, depth)
        } else {
            self.replace_in_flow(item, depth)
        }
    }

    /// The new value on one line, in the old one's quotes if they can hold it as it is.
    fn inline_like(&self, old: &Node, value: &Value) -> Result<String, Error> {
        if self.keeps_style
            && self.writer.syntax == Syntax::Toml
            && is_like_a_date(&self.page.text[old.span.clone()])
            && let Some(date) = value.as_str().filter(|text| is_like_a_date(text))
        {
            return Ok(date.to_owned());
        }
        let written = self.writer.inline(value)?;
        let quote =
            self.page.text[old.span.clone()].chars().next().filter(|c| matches!(c, '"' | '\''));
        let is_simple = |text: &&str| {
            value.style() == Some(Style::String)
                && !text.contains(|c: char| "\"'\\$".contains(c) || c.is_control())
                && written.contains(*text)
        };
        Ok(match (quote, value.as_str().filter(is_simple)) {
            (Some(quote), Some(text)) if self.keeps_style => format!("{quote}{text}{quote}"),
            _ => written,
        })
    }

    fn is_json(&self) -> bool {
        self.writer.syntax == Syntax::Json
    }
}

/// If it only looks like one of TOML's dates or times, the edit does not read back, and is made again
/// with quotes.
fn is_like_a_date(text: &str) -> bool {
    matches!(text.as_bytes(), [_, _, b':', ..] | [_, _, _, _, b'-', _, _, b'-', ..])
        && text.chars().all(|c| c.is_ascii_digit() || "-+:. TZ".contains(c))
}

/// The indentation of the first table that has any, or two spaces.
fn indent_of(text: &str, body: &Body) -> String {
    let page = Page { text, comments: &[] };
    let Body::Nested(Some(Node { items: Some(items), is_block, .. })) = body else {
        return "  ".to_owned();
    };
    let nested = items.iter().find_map(|item| {
        let inner = if *is_block { item.value.items.as_ref()?.first()? } else { item };
        let outer = if *is_block { page.indent(item.start) } else { "" };
        let is_entry = matches!(inner.path[..], [Segment::Key(_)]) && page.starts_line(inner.start);
        page.indent(inner.start).strip_prefix(outer).filter(|it| is_entry && !it.is_empty())
    });
    nested.unwrap_or("  ").to_owned()
}
