//! Steps inside brackets: all of JSON, TOML's arrays and inline tables, and YAML's flow style.

use super::page::BLANK;
use super::{Splices, Step};
use crate::edit::Error;
use crate::edit::address::depth_in;
use crate::edit::layout::{Item, Node};
use crate::edit::sheet::Splice;
use crate::format::write::{Syntax, hang};
use crate::path::Segment;
use crate::value::Value;

const SPACE: [char; 4] = [' ', '\t', '\n', '\r'];

impl Step<'_> {
    pub(super) fn replace_in_flow(&self, item: &Item, depth: usize) -> Splices {
        let (old, value) = (&item.value, self.wanted(depth)?);
        let text = match self.is_json()
            && self.page.starts_line(item.start)
            && value.style().is_none()
        {
            true => hang(&self.writer.block(value, &self.indent)?, self.page.indent(item.start)),
            false => self.inline_like(old, value)?,
        };
        Ok(vec![self.replace_value(item, &text)])
    }

    /// Puts one line in the place of an item's value. A YAML anchor stays; a tag goes, since it
    /// speaks of the old value.
    pub(super) fn replace_value(&self, item: &Item, text: &str) -> Splice {
        let old = &item.value;
        if !(old.has_tag || old.span.is_empty() || old.is_block && old.items.is_some()) {
            return Splice::new(old.span.clone(), text);
        }
        let gap = if item.lead == item.start { "" } else { " " };
        let anchor = self.anchor_of(old).map(|it| format!("{it} ")).unwrap_or_default();
        Splice::new(item.lead..old.span.end, format!("{gap}{anchor}{text}"))
    }

    pub(super) fn anchor_of(&self, node: &Node) -> Option<&str> {
        node.anchor.clone().map(|anchor| &self.page.text[anchor])
    }

    /// The offset of the comma that follows an item.
    fn comma_after(&self, item: &Item) -> Option<usize> {
        let next = self.page.skip(item.value.span.end, &SPACE);
        self.page.text[next..].starts_with(',').then_some(next)
    }

    /// The item to add to the collection at `depth`. It may take several lines if `has_room`.
    fn new_item(&self, depth: usize, has_room: bool) -> Result<String, Error> {
        // The tables that dotted keys have made are added to by a dotted key.
        let end = match self.writer.syntax {
            Syntax::Toml => self.path.len().min(depth_in(self.tree, self.path) + 1),
            _ => depth + 1,
        };
        let value: &Value = self.wanted(end)?;
        let text = match has_room && self.is_json() {
            true => self.writer.block(value, &self.indent)?,
            false => self.writer.inline(value)?,
        };
        let sign = if self.writer.syntax == Syntax::Toml { " = " } else { ": " };
        Ok(match self.path[depth] {
            Segment::Index(_) => text,
            Segment::Key(_) => {
                format!("{}{sign}{text}", self.writer.dotted(&self.keys(depth..end))?)
            }
        })
    }

    pub(super) fn add_to_flow(&self, node: &Node, items: &[Item], depth: usize) -> Splices {
        let Some(last) = items.last() else { return self.add_first(node, depth) };
        let (end, comma) = (last.value.span.end, self.comma_after(last));
        let line_end = self.page.clear_to_line_end(comma.map_or(end, |comma| comma + 1));
        let Some(line_end) = line_end.filter(|_| self.page.starts_line(last.start)) else {
            return Ok(vec![Splice::insert(end, format!(", {}", self.new_item(depth, false)?))]);
        };
        let item = self.new_item(depth, true)? + comma.map_or("", |_| ",");
        let line = self.page.lines_below(line_end, self.page.indent(last.start), &item);
        Ok(comma.is_none().then(|| Splice::insert(end, ",")).into_iter().chain([line]).collect())
    }

    fn add_first(&self, node: &Node, depth: usize) -> Splices {
        let (inside, outer) =
            (node.span.start + 1..node.span.end - 1, self.page.indent(node.span.start));
        let is_table = matches!(self.path[depth], Segment::Key(_));
        let used = inside.start + self.page.text[inside.clone()].trim_end().len();
        let text = if self.page.text[inside.clone()].contains('\n') || self.is_json() && is_table {
            let item = format!("\n{}", self.new_item(depth, true)?);
            let close = Some(self.page.before(inside.end)).filter(|it| it.trim().is_empty());
            format!(
                "{}\n{}",
                hang(&item, &format!("{outer}{}", self.indent)),
                close.unwrap_or(outer)
            )
        } else {
            let pad = if is_table && self.writer.syntax == Syntax::Toml { " " } else { "" };
            format!("{pad}{}{pad}", self.new_item(depth, false)?)
        };
        Ok(vec![Splice::new(used..inside.end, text)])
    }

    pub(super) fn remove_from_flow(
        &self,
        node: &Node,
        items: &[Item],
        index: usize,
    ) -> Vec<Splice> {
        let (item, inside) = (&items[index], node.span.start + 1..node.span.end - 1);
        if items.len() == 1 && self.page.comments_in(inside.clone()).is_empty() {
            return vec![Splice::new(inside, "")];
        }
        let comma = self.comma_after(item);
        let end = comma.map_or(item.value.span.end, |comma| comma + 1);
        // With no comma of its own, it takes the one before it.
        let earlier =
            items[..index].last().filter(|_| comma.is_none()).and_then(|it| self.comma_after(it));
        let line_end =
            self.page.clear_to_line_end(end).filter(|_| self.page.starts_line(item.start));
        let text = self.page.text;
        let own = match (line_end, earlier) {
            (Some(line_end), _) => self.page.without_lines(item.start..line_end),
            (None, Some(_)) => {
                Splice::new(text[..item.start].trim_end_matches(BLANK).len()..end, "")
            }
            (None, None) => Splice::new(
                item.start..text.len() - text[end..].trim_start_matches(BLANK).len(),
                "",
            ),
        };
        earlier.map(|comma| Splice::new(comma..comma + 1, "")).into_iter().chain([own]).collect()
    }
}
