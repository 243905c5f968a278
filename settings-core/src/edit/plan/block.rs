//! Steps in YAML's block style, where indentation gives the structure.

use super::{Splices, Step};
use crate::edit::Error;
use crate::edit::address::at;
use crate::edit::layout::{Item, line_end};
use crate::edit::sheet::Splice;
use crate::format::write::{hang, is_unprintable};
use crate::path::Segment;
use crate::value::{Style, Value};

impl Step<'_> {
    /// Spaces as far as an item's key or dash, which may follow another dash.
    fn column(&self, item: &Item) -> String {
        " ".repeat(self.page.before(item.start).chars().count())
    }

    /// The entry or item that the collection at `depth` is to get.
    fn new_lines(&self, depth: usize) -> Result<String, Error> {
        let value = self.wanted(depth + 1)?.clone();
        let holder = match &self.path[depth] {
            Segment::Key(key) => Value::table([(&**key, value)]),
            Segment::Index(_) => Value::list([value]),
        };
        Ok(self.writer.block(&holder, &self.indent)?)
    }

    /// The end of an item's last line, or of the comments below it that are indented further.
    fn end_with_comments(&self, item: &Item) -> usize {
        let (column, text) = (self.column(item).len(), self.page.text);
        let mut end = line_end(text, item.value.span.end);
        for comment in self.page.comments_in(end..text.len()) {
            if !text[end..comment.start].trim().is_empty()
                || self.page.before(comment.start).len() <= column
            {
                break;
            }
            end = comment.end;
        }
        end
    }

    pub(super) fn add_to_block(&self, items: &[Item], depth: usize) -> Splices {
        let last = items.last().ok_or_else(Error::unsafe_edit)?;
        let (end, lines) = (self.end_with_comments(last), self.new_lines(depth)?);
        Ok(vec![self.page.lines_below(end, &self.column(last), &lines)])
    }

    pub(super) fn remove_from_block(
        &self,
        items: &[Item],
        index: usize,
        holder: Option<&Item>,
        depth: usize,
    ) -> Splices {
        let item = &items[index];
        Ok(match (holder, items.get(index + 1)) {
            // With nothing under it, the holder would be a null.
            (Some(holder), _) if items.len() == 1 => {
                let empty = if matches!(self.path[depth], Segment::Key(_)) { "{}" } else { "[]" };
                vec![self.replace_value(holder, empty)]
            }
            (_, Some(next)) if !self.page.starts_line(item.start) => {
                vec![Splice::new(item.start..next.start, "")]
            }
            _ if self.keeps_style => vec![self.page.without_lines(item.span())],
            // Left as far in as they are, its comments could join a block scalar above.
            _ => vec![self.page.without_lines(item.start..self.end_with_comments(item))],
        })
    }

    pub(super) fn replace_in_block(&self, item: &Item, depth: usize) -> Splices {
        let (old, value) = (&item.value, self.wanted(depth)?);
        let is_list_item = matches!(item.path[..], [Segment::Index(_)]);
        let indent = self.column(item) + if is_list_item { "  " } else { &self.indent };
        let was_flow = !old.is_block && old.items.as_ref().is_some_and(|it| !it.is_empty());
        let was_empty_list = self.page.text[old.span.clone()].starts_with('[')
            && value.as_list().is_some_and(|items| items.iter().all(|it| it.style().is_some()));
        if value.children().next().is_none() || was_flow || was_empty_list {
            let text = match literal_block(value).filter(|_| old.is_block && self.keeps_style) {
                // A blank line gets no indentation, which would be trailing space.
                Some(lines) => lines
                    .split('\n')
                    .enumerate()
                    .map(
                        |(at, it)| {
                            if at == 0 || it.is_empty() { it.into() } else { indent.clone() + it }
                        },
                    )
                    .collect::<Vec<String>>()
                    .join("\n"),
                None => self.inline_like(old, value)?,
            };
            return Ok(vec![self.replace_value(item, &text)]);
        }
        let adds_to_alias = old.is_alias
            && self.keeps_style
            && depth + usize::from(self.is_removal) < self.path.len()
            && at(self.tree, &self.path[..depth]).is_some_and(Value::is_table);
        let lines = match adds_to_alias {
            // The other keys go on following the anchor.
            true => {
                format!("<<: {}\n{}", &self.page.text[old.span.clone()], self.new_lines(depth)?)
            }
            false => self.writer.block(value, &self.indent)?,
        };
        let whole = item.lead..old.span.end;
        Ok(match self.anchor_of(old) {
            None if is_list_item => vec![Splice::new(whole, format!(" {}", hang(&lines, &indent)))],
            anchor => vec![
                Splice::new(whole, anchor.map(|it| format!(" {it}")).unwrap_or_default()),
                self.page.lines_below(old.span.end, &indent, &lines),
            ],
        })
    }
}

/// Text of several lines as a `|` block that is not yet indented, if one can hold it.
fn literal_block(value: &Value) -> Option<String> {
    let text = value.as_str().filter(|_| value.style() == Some(Style::String))?;
    let (header, lines) = text.strip_suffix('\n').map_or(("|-", text), |lines| ("|", lines));
    let fits = text.contains('\n')
        && !lines.is_empty()
        && lines.trim() == lines
        && lines.chars().all(|c| c == '\n' || !is_unprintable(c));
    fits.then(|| format!("{header}\n{lines}"))
}
