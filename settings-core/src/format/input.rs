//! What a format is given, and how it says that a document is wrong.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use super::outline::{Draft, Expected, Outline};
use super::statement::Statement;
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::limits::{Budget, Limits};
use crate::secrecy::Secrecy;
use crate::span::Span;
use crate::text::Text;
use crate::value::{Entry, KeyIndex, KeyMask, Style, Value};

/// No type has longer keys, and the answer for each line of such a section would take long.
const MAX_LENGTH: usize = 1024;

/// The variables that a dotenv file's references may use.
pub(crate) trait Lookup {
    /// A variable of the environment itself.
    fn environment(&mut self, name: &str) -> Option<Value>;
    /// A variable of a dotenv file that was read before.
    fn earlier(&mut self, name: &str) -> Option<Value>;
    /// Notes that a reference uses this variable, and says whether it is a secret.
    fn note_use(&mut self, name: &str) -> bool;
    /// Notes that the variable `name` takes all of its value from `source`, which is then a secret if it is.
    fn note_source(&mut self, _name: &str, _source: &str) {}
}

/// One document, for a [`Format`](super::Format) to read.
pub struct Input<'a> {
    pub(crate) text: &'a Text,
    pub(crate) budget: &'a mut Budget,
    pub(crate) lookup: Option<&'a mut dyn Lookup>,
    /// Whether `${...}` is plain text, as it is in a document from a remote store.
    pub(crate) is_literal: bool,
    pub(crate) warnings: Vec<FormatError>,
    pub(crate) outline: Option<&'a dyn Outline>,
    /// Whether the type has been asked, so that the result holds only for this place in it.
    pub(crate) is_typed: Cell<bool>,
    /// Whether an answer depended on an enum's tag.
    awaits_tag: Cell<bool>,
    draft: Option<Draft>,
    /// The statements so far, in order, if they are wanted.
    pub(crate) statements: Option<Vec<Statement>>,
}

impl<'a> Input<'a> {
    pub(crate) fn new(text: &'a Text, budget: &'a mut Budget) -> Self {
        let (lookup, is_literal, warnings, outline, statements) = Default::default();
        let (is_typed, awaits_tag, draft) = Default::default();
        Self {
            text,
            budget,
            lookup,
            is_literal,
            warnings,
            outline,
            is_typed,
            awaits_tag,
            draft,
            statements,
        }
    }

    /// Runs `read`, and again with the tags that it found if a line's meaning depends on one.
    pub(crate) fn with_tags(
        &mut self,
        read: fn(&mut Self) -> Result<Value, FormatError>,
    ) -> Result<Value, FormatError> {
        let warnings = self.warnings.len();
        let tree = read(self)?;
        if !self.awaits_tag.get() {
            return Ok(tree);
        }
        self.draft = Some(Draft::of(&tree));
        self.warnings.truncate(warnings);
        self.statements.iter_mut().for_each(Vec::clear);
        read(self)
    }

    /// The document, decoded, with no byte-order mark and with `\n` line ends.
    pub fn text(&self) -> &'a str {
        self.text
    }

    /// The limits of this load. The loader checks the size of the text and the depth of the
    /// result, but a reader that recurses must mind the depth as it goes.
    pub fn limits(&self) -> &Limits {
        &self.budget.limits
    }

    /// Adds a warning to the load's report.
    pub fn warn(&mut self, warning: FormatError) {
        self.warnings.push(warning);
    }

    pub(crate) fn expected(&self, keys: &[&str]) -> Expected {
        if keys.iter().map(|it| it.len()).sum::<usize>() > MAX_LENGTH {
            return Expected { is_secret: true, ..Expected::default() };
        }
        let is_secret = || keys.iter().any(|it| Secrecy::is_implied_by(it));
        let untyped = || Expected { is_secret: is_secret(), ..Expected::default() };
        let expected = self.outline.map_or_else(untyped, |it| it.at_in(keys, self.draft.as_ref()));
        self.is_typed.set(true);
        self.awaits_tag.set(self.awaits_tag.get() || expected.awaits_tag);
        expected
    }

    /// Whether the last of these keys may be part of a secret, as one of a secret map is.
    pub(crate) fn is_secret_key(&self, keys: &[&str]) -> bool {
        let own = self.expected(keys);
        let is_in_secret = || match keys {
            [.., last] if last.contains(['.', '[']) => own.is_secret,
            [holder @ .., _] => self.expected(holder).is_secret,
            [] => false,
        };
        !own.is_field && !own.is_hidden && is_in_secret()
    }

    /// The parts of a key with dots and brackets, if it is well formed. A map's key is one part.
    #[cfg(feature = "properties")]
    pub(crate) fn parts<'k>(&self, key: &'k str) -> Option<Vec<&'k str>> {
        let plain = crate::path::key_parts(key)?;
        let is_open = (2..=self.limits().depth).contains(&plain.len()) && key.len() <= MAX_LENGTH;
        let Some(outline) = self.outline.filter(|_| is_open) else { return Some(plain) };
        self.is_typed.set(true);
        let (mut parts, mut rest) = (Vec::new(), key);
        while !rest.is_empty() {
            let (head, after) = crate::path::split_key(rest)?;
            let entry = (!after.is_empty()).then(|| outline.split_entry(&parts, rest)).flatten();
            let part;
            (part, rest) = entry.unwrap_or((head, after));
            parts.push(part);
        }
        Some(parts)
    }

    /// Whether the document is read for an editor that has no type.
    pub(crate) fn wants_doubts(&self) -> bool {
        self.statements.is_some() && self.outline.is_none()
    }

    pub(crate) fn note(&mut self, statement: impl FnOnce() -> Statement) {
        if let Some(all) = &mut self.statements {
            all.push(statement());
        }
    }

    /// Notes the comment that `rest`, the end of a line, holds if it is not blank.
    pub(crate) fn note_comment(&mut self, rest: &str) {
        if self.statements.is_some() && !rest.trim_start().is_empty() {
            let range = self.range_of(rest.trim_start());
            self.note(|| Statement::Comment(range));
        }
    }

    pub(crate) fn range_of(&self, part: &str) -> std::ops::Range<usize> {
        self.offset_of(part)..self.offset_of(part) + part.len()
    }

    pub(crate) fn share(&self, text: Cow<'_, str>) -> Text {
        match text {
            Cow::Borrowed(part) => self.text.part(part),
            Cow::Owned(text) => text.into(),
        }
    }

    pub(crate) fn scalar(&self, text: Cow<'_, str>, style: Style, offset: usize) -> Value {
        Value::scalar(self.share(text), style).at_offset(offset)
    }

    /// The offset of a slice of the text.
    pub(crate) fn offset_of(&self, part: &str) -> usize {
        part.as_ptr().addr() - self.text.as_ptr().addr()
    }

    /// Refuses to open a list or table that would be the `depth`th one open.
    pub(crate) fn check_depth(&self, depth: usize, offset: usize) -> Result<(), FormatError> {
        if depth > self.limits().depth {
            return Err(FormatError::limit(self.limits().too_deep()).at_offset(offset));
        }
        Ok(())
    }

    pub(crate) fn spend(
        &mut self,
        nodes: usize,
        bytes: usize,
        offset: usize,
    ) -> Result<(), FormatError> {
        self.budget.spend(nodes, bytes).map_err(|it| FormatError::limit(it).at_offset(offset))
    }
}

impl fmt::Debug for Input<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Input").finish_non_exhaustive()
    }
}

/// Something wrong in a document.
#[derive(Clone, Debug)]
pub struct FormatError {
    kind: ProblemKind,
    message: String,
    offset: Option<usize>,
    first: Option<usize>,
}

impl FormatError {
    /// The message is shown as it is, so it must not quote the document, which may hold secrets.
    pub fn new(message: impl Into<String>) -> Self {
        Self { kind: ProblemKind::Syntax, message: message.into(), offset: None, first: None }
    }

    /// Says at which byte of [`Input::text`] the mistake is.
    #[must_use]
    pub fn at_offset(self, offset: usize) -> Self {
        Self { offset: Some(offset), ..self }
    }

    pub(crate) fn limit(message: String) -> Self {
        Self { kind: ProblemKind::Limit, ..Self::new(message) }
    }

    pub(crate) fn duplicate(message: &str, first: u32, second: u32) -> Self {
        let error = Self::new(message).at_offset(second as usize);
        Self { kind: ProblemKind::Duplicate, first: Some(first as usize), ..error }
    }

    pub(crate) fn repeated_key(first: &Entry, second: u32) -> Self {
        let message = format!("duplicate key `{}`", &*first.key);
        Self::duplicate(&message, first.offset, second)
    }

    /// Adds the likely cause, if the line at fault holds a character that a word processor or a web
    /// page has put in place of an ordinary one. Such a line looks right to its author.
    pub(crate) fn with_likely_cause(mut self, text: &str) -> Self {
        let halves = self
            .offset
            .filter(|_| self.kind == ProblemKind::Syntax)
            .and_then(|at| text.split_at_checked(at));
        let Some((before, after)) = halves else { return self };
        // YAML takes such a line for text, and stumbles only on the next.
        let lines = after.lines().take(1).chain(before.rsplit('\n').take(2));
        let cause = lines.flat_map(str::chars).find_map(|c| match c {
            '\u{A0}' | '\u{202F}' | '\u{3000}' => {
                Some("a no-break or wide space; type a plain one")
            }
            '\u{200B}'..='\u{200F}' | '\u{2060}' | '\u{FEFF}' => {
                Some("an invisible character; type it again")
            }
            '\u{2018}'..='\u{201F}' => {
                Some("curly quotes; if they enclose a value, type straight ones")
            }
            _ => None,
        });
        self.message
            .extend(cause.map(|cause| format!(" (this line or the one before holds {cause})")));
        self
    }

    pub(crate) fn into_diagnostic(self, document: Span) -> Diagnostic {
        let at = |offset: usize| document.with_offset(offset.try_into().unwrap_or(Span::NO_OFFSET));
        let mut diagnostic =
            Diagnostic::new(self.kind, self.message).at(self.offset.map_or(document, at));
        diagnostic.first = self.first.map(at);
        diagnostic
    }
}

impl fmt::Display for FormatError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for FormatError {}

/// A table being read.
#[derive(Default)]
pub(crate) struct TableBuilder {
    pub entries: Vec<Entry>,
    index: KeyIndex,
}

impl TableBuilder {
    pub fn find(&mut self, key: &str) -> Option<usize> {
        self.index.find(&self.entries, key)
    }

    /// Adds an entry; a key that is there already is an error.
    pub fn insert(&mut self, entry: Entry) -> Result<(), FormatError> {
        if let Some(found) = self.find(&entry.key) {
            return Err(FormatError::repeated_key(&self.entries[found], entry.offset));
        }
        self.entries.push(entry);
        Ok(())
    }

    /// Adds an entry; a key that is there already gets the new value, with a warning.
    pub fn replace(&mut self, entry: Entry, input: &mut Input<'_>) {
        self.replace_in(entry, input, |_, _| false);
    }

    /// As [`replace`](Self::replace). The warning does not name a key that `is_secret`.
    pub fn replace_in(
        &mut self,
        entry: Entry,
        input: &mut Input<'_>,
        is_secret: impl FnOnce(&Input<'_>, &str) -> bool,
    ) {
        let Some(found) = self.find(&entry.key) else { return self.entries.push(entry) };
        let first = &mut self.entries[found];
        let message = match [first.mask, entry.mask].contains(&KeyMask::Key)
            || is_secret(input, &entry.key)
        {
            true => "a key is set twice; the last one wins".to_owned(),
            false => format!("`{}` is set twice; the last one wins", &*entry.key),
        };
        input.warn(FormatError::duplicate(&message, first.offset, entry.offset));
        *first = entry;
    }

    pub fn finish(self, offset: usize) -> Value {
        Value::new(crate::value::Data::Table(self.entries)).at_offset(offset)
    }
}

/// Makes a quoted value secret if a line inside it looks like an assignment: a quote that was left
/// open may have swallowed a secret's line, and been closed by a later value's.
pub(crate) fn guard_swallowed_lines(value: Value, written: &str) -> Value {
    let has_colon = |line: &str| {
        let name = line.split_once(':').filter(|it| !it.1.starts_with("//")).map(|it| it.0.trim());
        name.is_some_and(|it| it.split('.').all(crate::spelling::is_word))
    };
    if written.split('\n').skip(1).any(|line| line.contains('=') || has_colon(line)) {
        value.secret()
    } else {
        value
    }
}

/// As [`guard_swallowed_lines`], for a format in which a colon or a blank may be the sign too. Those
/// are common in text, so they count only after a key that `is_secret`.
pub(crate) fn guard_swallowed_keys(
    value: Value,
    written: &str,
    is_secret: impl Fn(&str) -> bool,
) -> Value {
    let mut further = written.split(['\n', '\r']).skip(1).map(str::trim);
    let sets_secret = |line: &str| {
        let key = line.split_once(|c: char| c == ':' || c.is_whitespace());
        key.is_some_and(|it| !it.0.is_empty() && is_secret(it.0))
    };
    if further.any(|line| line.contains('=') || sets_secret(line)) { value.secret() } else { value }
}

/// The first line of `text`, and the rest from its line end on.
pub(crate) fn split_line(text: &str) -> (&str, &str) {
    text.split_at(text.find(['\n', '\r']).unwrap_or(text.len()))
}

/// The line after the line end that `rest` starts with, and the rest from its own end on.
pub(crate) fn next_line(rest: &str) -> Option<(&str, &str)> {
    rest.strip_prefix(['\n', '\r']).map(split_line)
}

pub(crate) fn entry(key: Text, offset: usize, value: Value) -> Entry {
    Entry { offset: offset as u32, ..Entry::new(key, value) }
}
