//! Steps among headers and `key = value` lines: TOML, INI and dotenv.

use std::ops::Range;

use super::page::BLANK;
use super::{Plan, Step};
use crate::edit::address::{at, depth_in};
use crate::edit::layout::{Item, Section, line_end};
use crate::edit::sheet::Splice;
use crate::edit::{Error, ErrorKind};
use crate::format::outline::Sort;
use crate::format::write::Syntax;
use crate::path::Segment;
use crate::spelling;
use crate::value::Value;

/// Each line of each section, with its whole path.
fn lines(sections: &[Section]) -> impl Iterator<Item = (&Section, &Item, Vec<Segment>)> {
    sections.iter().flat_map(|section| {
        section.items.iter().map(move |it| (section, it, [&section.path[..], &it.path].concat()))
    })
}

impl Step<'_> {
    /// The keys in a range of the path. Headers name no positions.
    pub(super) fn keys(&self, range: Range<usize>) -> Vec<&str> {
        let keys = self.path[range].iter();
        keys.filter_map(|it| if let Segment::Key(key) = it { Some(&**key) } else { None }).collect()
    }

    pub(super) fn in_sections(&self, sections: &[Section]) -> Result<Plan, Error> {
        let is_at_stake = |path: &[Segment]| {
            self.path.starts_with(path) || path.starts_with(self.path) && !self.is_removal
        };
        if lines(sections).any(|(_, item, path)| item.value.is_ambiguous && is_at_stake(&path)) {
            let message = match self.writer.syntax {
                Syntax::Ini => {
                    "an indented line there may be a key, or part of the value above it; change it by hand"
                }
                _ => "it is not clear where its value ends; change it by hand",
            };
            return Err(Error::new(ErrorKind::Entangled, message));
        }
        // Of two lines with one key, the last counts.
        match lines(sections).filter(|(.., path)| self.path.starts_with(path)).last() {
            Some((_, item, path)) if path.len() < self.path.len() && item.value.items.is_some() => {
                self.in_item(item, false, path.len()).map(Plan::Splices)
            }
            _ if self.is_removal => Ok(Plan::Splices(self.remove_lines(sections))),
            // An item of a repeated INI key is a line of its own.
            Some((.., path)) if path.len() < self.path.len() && self.is_typed_list(path.len()) => {
                let offset = at(self.tree, self.path).map(|it| it.span.offset as usize);
                let own = lines(sections).find(|it| Some(it.1.value.span.start) == offset);
                self.replace_line(own.ok_or_else(Error::unsafe_edit)?.1, self.path.len())
            }
            Some((_, item, path)) => {
                let mut plan = self.replace_line(item, path.len())?;
                // To a list, each line of an INI key is an item, so a new list takes the place of all.
                let is_list =
                    self.wanted(path.len())?.as_str().is_some_and(|it| it.starts_with('['));
                let is_typed = self.is_typed_list(path.len());
                if let (Plan::Splices(all), Syntax::Ini, true) =
                    (&mut plan, self.writer.syntax, is_list || is_typed)
                {
                    let others = lines(sections)
                        .filter(|it| it.2 == path || is_typed && it.2.starts_with(&path))
                        .filter(|it| it.1.start != item.start);
                    all.extend(others.map(|(_, it, _)| self.page.without_lines(it.span())));
                }
                Ok(plan)
            }
            None => self.add(sections),
        }
    }

    /// Whether the file's type is known, and has a list at `depth` parts of the path.
    fn is_typed_list(&self, depth: usize) -> bool {
        self.guide.as_ref().is_some_and(|it| it.at(&self.keys(0..depth)).sort == Sort::List)
    }

    fn remove_lines(&self, sections: &[Section]) -> Vec<Splice> {
        let text = self.page.text;
        let own = lines(sections).filter(|(.., path)| path.starts_with(self.path));
        let mut splices: Vec<_> =
            own.map(|(_, it, _)| self.page.without_lines(it.span())).collect();
        for section in sections.iter().filter(|section| section.path.starts_with(self.path)) {
            let mut header = self.page.without_lines(section.header.clone());
            // The blank line that set it apart goes with it.
            header.range.start -= usize::from(text[..header.range.start].ends_with("\n\n"));
            splices.push(header);
        }
        splices
    }

    fn replace_line(&self, item: &Item, depth: usize) -> Result<Plan, Error> {
        let (value, text) = (self.wanted(depth)?, self.page.text);
        if self.writer.syntax == Syntax::Ini && value.is_table() {
            return Ok(Plan::Anew(depth));
        }
        let (mut span, mut written) =
            (item.value.span.clone(), self.inline_like(&item.value, value)?);
        let has_sign = text[..item.lead].ends_with(['=', ':']);
        if !has_sign {
            written = format!(" = {written}").trim_end().to_owned();
            span.end = if written.ends_with('=') { line_end(text, span.end) } else { span.end };
        } else if text[span.clone()].starts_with(['\n', '\r'])
            && !text[..span.start].ends_with(BLANK)
            && !written.is_empty()
        {
            written.insert(0, ' ');
        } else if written.is_empty() {
            // In INI, a comment right after the sign could be taken for the value.
            let is_ini = self.writer.syntax == Syntax::Ini;
            span = item.lead..if is_ini { line_end(text, span.end) } else { span.end };
        } else if span.is_empty() {
            let is_spaced =
                text[..item.lead - 1].ends_with(BLANK) || text[..item.lead].ends_with(':');
            written.insert_str(0, if is_spaced { " " } else { "" });
            if text[span.end..line_end(text, span.end)].trim().is_empty() {
                span.end = line_end(text, span.end);
            }
        }
        if text[span.end..].starts_with(['#', ';']) {
            written.push(' ');
        }
        Ok(Plan::Splices(vec![Splice::new(span, written)]))
    }

    fn add(&self, sections: &[Section]) -> Result<Plan, Error> {
        let depth = depth_in(self.tree, self.path);
        let (parent, is_there) = (&self.path[..depth], depth == self.path.len());
        let value = self.wanted(self.path.len().min(depth + 1))?;
        let splice = match self.path.get(depth) {
            None | Some(Segment::Index(_)) if is_there || !value.is_table() => {
                // An item of `[[list]]` can only be a table, so all of the list changes form.
                let is_item = is_there && matches!(parent.last(), Some(Segment::Index(_)));
                return Ok(Plan::Anew(depth - usize::from(is_item)));
            }
            Some(Segment::Key(key)) => self.add_key(sections, depth, key, value)?,
            _ => self.add_sections(sections, depth, depth, &Value::list([value.clone()]))?,
        };
        Ok(Plan::Splices(vec![splice]))
    }

    /// Adds `key` to the table at `depth`.
    fn add_key(
        &self,
        sections: &[Section],
        depth: usize,
        key: &str,
        value: &Value,
    ) -> Result<Splice, Error> {
        let parent = &self.path[..depth];
        let dotted = lines(sections)
            .filter(|(it, _, path)| it.path.len() < depth && path.starts_with(parent));
        if let Some((section, sibling, _)) = dotted.last() {
            let key = self.writer.dotted(&self.keys(section.path.len()..depth + 1))?;
            return Ok(
                self.line_below(sibling.value.span.end, &self.line(&key, value, Some(sibling))?)
            );
        }
        if self.writer.has_header(key, value) {
            return self.add_sections(sections, depth, depth + 1, value);
        }
        let Some(found) = sections.iter().rposition(|section| section.path == parent) else {
            return self.add_sections(
                sections,
                depth,
                depth,
                &Value::table([(key, value.clone())]),
            );
        };
        let (section, end) = (&sections[found], self.end_of(sections, found));
        // A line that may be part of a value is indented further than a key should be.
        let model = match section.items.last().filter(|it| !it.value.is_ambiguous) {
            None => section.items.iter().min_by_key(|it| self.page.indent(it.start).len()),
            last => last,
        };
        let model = model.or_else(|| Some(lines(sections).next()?.1));
        let line = self.line(&self.writer.key(key)?, value, model)?;
        let next = sections.get(found + 1).map_or(end, |next| next.header.start);
        let last = section.items.last().map(|item| item.value.span.end);
        Ok(match self.commented_out(key, section.header.end..next).or(last) {
            Some(above) => self.line_below(above, &line),
            None if found > 0 => self.line_below(section.header.end, &line),
            None if end < self.page.text.len() => self.page.lines_at(end, &(line + "\n")),
            None => self.page.lines_at(end, &line),
        })
    }

    /// No indentation is added, since a line end in `line` is part of its value.
    fn line_below(&self, at: usize, line: &str) -> Splice {
        self.page.lines_below(at, "", line)
    }

    /// A line with the indentation, the spacing and any `export` of `model`.
    fn line(&self, key: &str, value: &Value, model: Option<&Item>) -> Result<String, Error> {
        let is_dotenv = self.writer.syntax == Syntax::Dotenv;
        let head = model.map_or("", |model| &self.page.text[model.start..model.lead]);
        let is_tight = head.strip_suffix('=').is_some_and(|key| !key.ends_with(BLANK));
        let indent = model.map_or("", |model| self.page.indent(model.start));
        let export = if is_dotenv && head.starts_with("export ") { "export " } else { "" };
        let sign = if is_dotenv || is_tight { "=" } else { " = " };
        let value = self.writer.inline(value)?;
        let sign = if value.is_empty() { sign.trim_end() } else { sign };
        Ok(format!("{indent}{export}{key}{sign}{value}"))
    }

    /// The last comment such as `# port = 80`, which shows where its author would put the key.
    fn commented_out(&self, key: &str, range: Range<usize>) -> Option<usize> {
        let names_key = |comment: &&Range<usize>| {
            let line = self.page.text[(*comment).clone()].trim_start_matches(['#', ';', ' ']);
            self.page.starts_line(comment.start)
                && line.split_once('=').is_some_and(|(name, _)| {
                    spelling::means(key, name.trim_end(), spelling::Keys::Fields)
                })
        };
        self.page.comments_in(range).iter().rfind(names_key).map(|comment| comment.end)
    }

    /// Where a section ends: before the next header, and the comments that introduce that.
    fn end_of(&self, sections: &[Section], index: usize) -> usize {
        let next = sections.get(index + 1);
        next.map_or(self.page.text.len(), |next| self.page.above_comments(next.header.start))
    }

    /// Writes `value` under the header for `named` parts of the path, after all the sections of the
    /// list or table at `depth`.
    fn add_sections(
        &self,
        sections: &[Section],
        depth: usize,
        named: usize,
        value: &Value,
    ) -> Result<Splice, Error> {
        let parent = &self.path[..depth];
        let last = sections.iter().rposition(|section| section.path.starts_with(parent));
        let last =
            last.filter(|_| at(self.tree, parent).is_some()).ok_or_else(Error::unsafe_edit)?;
        let (end, text) = (self.end_of(sections, last), self.page.text);
        let written = self.writer.sections(&self.keys(0..named), value)?;
        let above = if end == 0 || text[..end].ends_with("\n\n") { "" } else { "\n" };
        let lines = if end < text.len() {
            &written
        } else {
            written.strip_suffix('\n').unwrap_or(&written)
        };
        Ok(self.page.lines_at(end, &format!("{above}{lines}")))
    }
}
