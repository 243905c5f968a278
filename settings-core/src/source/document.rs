//! Takes one document from its bytes to the tables that it adds: its own, and its profile's.

use std::path::PathBuf;
use std::sync::Arc;

use super::Context;
use super::anchors::conceal_aliases;
use super::default_section::is_default_section;
use super::include::{INCLUDE, Includes, outside};
use super::outline::Place;
use super::variables::{VariableLayer, VariableOrigin};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::format::decode::{decode, normalise};
use crate::format::outline::Outline;
use crate::format::{Format, Input};
use crate::input::{self, Raw};
use crate::path::{KeyPath, Segment, split_key};
use crate::schema::PROFILE;
use crate::secrecy::Secrecy;
use crate::span::{Document, SourceKind, Span};
use crate::spelling;
use crate::text::Text;
use crate::value::{Data, KeyMask, Marks, Value};

pub(super) enum Contents {
    Bytes(Vec<u8>),
    Text(String),
}

/// What a document is, which decides what it may do.
#[derive(Clone, PartialEq)]
pub(super) enum Home {
    /// A file: it may include others, and hold references.
    Disk(PathBuf),
    /// The program's own text: it may hold references.
    Embedded,
    /// Text from elsewhere: it gets at no local file or variable.
    Remote { is_secret: bool },
}

pub(super) struct Parsed {
    pub tree: Value,
    pub has_includes: bool,
    /// Its text and source, if the type had a say in how it was read.
    pub typed: Option<(Text, Span)>,
}

impl Context<'_> {
    /// Reads a document and adds it. With a `root`, only that table of it counts; the result is
    /// false if it has none such.
    pub(super) fn add_document(
        &mut self,
        name: String,
        home: &Home,
        contents: Contents,
        format: &dyn Format,
        root: &[Segment],
    ) -> bool {
        let Some(Parsed { tree, has_includes, .. }) =
            self.parse(name, home, contents, format, (root, &[]))
        else {
            return true;
        };
        if format.holds_variables() {
            self.add_variable_lines(tree, home);
            return true;
        }
        let mut tables = match has_includes || !root.is_empty() {
            true => Includes::resolve(self, home, &tree, root),
            false => vec![tree],
        };
        let is_there = !tables.is_empty();
        let has_copies = has_includes || self.gathered.has_inherited;
        if self.gathered.has_aliases || has_copies {
            conceal_aliases(&self.request.matcher.schema.shape, &mut tables, has_copies);
        }
        self.take_profile_tables(&mut tables);
        for table in tables {
            let layer = self.begin_layer();
            self.add_table(table, layer);
        }
        self.add_profile_tables();
        is_there
    }

    /// Adds the tables that wait, but for those of profiles whose turn has not come.
    pub(super) fn add_profile_tables(&mut self) {
        let last = self.profile_at_hand.unwrap_or(usize::MAX);
        let mut due = Vec::from_iter(self.profile_tables.extract_if(.., |it| it.0 <= last));
        due.sort_by_key(|it| it.0);
        for (_, table) in due {
            let layer = self.begin_layer();
            self.add_table(table, layer);
        }
    }

    /// Adds one input to the merge. It must be a table, or null for none.
    pub(super) fn add_table(&mut self, table: Value, layer: u32) {
        if table.is_table() {
            self.gathered.inputs.push(input::Input::new(Raw::Written(table), layer));
        } else if !table.is_null() {
            // A scalar here is most often a whole file of another format, so it is not shown.
            let found = if table.as_list().is_some() { "a list" } else { "a single value" };
            let message = format!("expected a table of settings, found {found}");
            self.report(Diagnostic::new(ProblemKind::Syntax, message).at(table.span));
        }
    }

    /// Decodes and parses a document, whose table `root` is to stand `at` a path of the settings.
    pub(super) fn parse(
        &mut self,
        name: String,
        home: &Home,
        contents: Contents,
        format: &dyn Format,
        place: (&[Segment], &[Segment]),
    ) -> Option<Parsed> {
        let limits = self.request.limits;
        let size = match &contents {
            Contents::Bytes(bytes) => bytes.len(),
            Contents::Text(text) => text.len(),
        };
        let (text, diagnostic) = match contents {
            _ if size > limits.document_bytes => {
                let message = format!("the document is {}", limits.too_large());
                (
                    String::new(),
                    Some((Diagnostic::new(ProblemKind::Limit, message), Span::NO_OFFSET)),
                )
            }
            Contents::Text(text) => (normalise(text), None),
            Contents::Bytes(bytes) => match decode(bytes) {
                Ok(text) => (text, None),
                Err(error) => {
                    let offset = error.before.len() as u32;
                    (
                        error.before,
                        Some((Diagnostic::new(ProblemKind::Syntax, error.message), offset)),
                    )
                }
            },
        };
        let text = Text::shared(text);
        let path = if let Home::Disk(path) = home { Some(path.clone()) } else { None };
        let at = self.add_source(SourceKind::Document(Arc::new(Document::new(
            name,
            path,
            text.clone(),
        ))));
        if let Some((diagnostic, offset)) = diagnostic {
            self.report(diagnostic.at(at.with_offset(offset)));
            return None;
        }
        self.parse_text((&text, at), home, format, place)
    }

    /// As [`parse`](Self::parse), for the text of a source that is known already.
    pub(super) fn parse_text(
        &mut self,
        (text, at): (&Text, Span),
        home: &Home,
        format: &dyn Format,
        (root, path): (&[Segment], &[Segment]),
    ) -> Option<Parsed> {
        let has_profile_tables = self.has_profile_tables();
        let place = Place { matcher: self.request.matcher, root, at: path, has_profile_tables };
        let mut input = Input::new(text, &mut self.gathered.budget);
        let is_local = !matches!(home, Home::Remote { .. });
        input.is_literal = !is_local;
        input.outline = Some(&place);
        if is_local {
            input.lookup = Some(&mut self.gathered.variables);
        }
        let outcome = format.parse(&mut input);
        let is_typed = input.is_typed.get();
        for warning in input.warnings {
            self.gathered.diagnostics.push(warning.into_diagnostic(at).warning());
        }
        let mut stamp = Stamp::new(at, self);
        stamp.finds_references = is_local && self.request.interpolates && !format.holds_variables();
        stamp.is_secret = *home == Home::Remote { is_secret: true };
        let outcome = outcome
            .map_err(|error| error.with_likely_cause(text).into_diagnostic(at))
            .and_then(|mut tree| stamp.apply(&mut tree, 0).map(|()| tree));
        let mut tree = outcome.map_err(|diagnostic| self.report(diagnostic)).ok()?;
        let has_split_name =
            stamp.saw_end_of_name && conceal_split_names(&mut tree, &mut Vec::new(), &place);
        let is_typed =
            is_typed || has_split_name || tree.table_entries().iter().any(is_default_section);
        self.gathered.has_inherited |= self.spread_defaults(&mut tree, &place);
        self.gathered.has_references |= stamp.saw_reference;
        self.gathered.has_aliases |= stamp.saw_alias;
        let tree = if tree.is_null() { tree.with_data(Data::Table(Vec::new())) } else { tree };
        let typed = is_typed.then(|| (text.clone(), at));
        Some(Parsed { tree, has_includes: stamp.saw_include, typed })
    }

    fn add_variable_lines(&mut self, mut tree: Value, home: &Home) {
        let number = self.begin_layer();
        if !tree.is_table() {
            return self.add_table(tree, number);
        }
        let is_local = !matches!(home, Home::Remote { .. });
        let lines = tree.take_entries();
        let mut layer = VariableLayer::new(number, is_local);
        for line in &lines {
            let origin = VariableOrigin::Within(line.value.span);
            layer.offer(self, &line.key, origin, || line.value.clone());
        }
        layer.finish(self);
        if is_local {
            self.gathered.variables.add_dotenv(lines);
        }
    }

    pub(super) fn has_profile_tables(&self) -> bool {
        self.request.profiles.in_use && self.request.matcher.schema.shape.leaves_profile_key()
    }

    /// Removes `[profile.*]` from a document's tables, and lets those of the active profiles wait.
    fn take_profile_tables(&mut self, tables: &mut [Value]) {
        let profiles = self.request.profiles;
        if !self.has_profile_tables() {
            return;
        }
        for table in tables {
            let Data::Table(entries) = &mut table.data else { continue };
            let holds_tables = |it: &Value| it.is_table() || matches!(it.data, Data::Layers(_));
            let found =
                entries.iter().position(|it| &*it.key == PROFILE && holds_tables(&it.value));
            let stack = found.map(|found| entries.remove(found).value.into_layers());
            for entry in stack.into_iter().flatten().flat_map(|mut it| it.take_entries()) {
                if let Some(mounts) = &mut self.gathered.mounts {
                    mounts.profiles.push(entry.key.to_string());
                }
                if let Some(rank) = profiles.rank(&entry.key) {
                    self.gathered.matched_profiles.push(rank);
                    self.profile_tables
                        .extend(entry.value.into_layers().into_iter().map(|it| (rank, it)));
                } else if let Some((name, _)) = split_key(&entry.key)
                    && profiles.rank(name).is_some()
                    && !profiles.declared.contains(&&*entry.key)
                {
                    self.report(outside(&format!("{PROFILE}.{name}"), &entry));
                } else if !profiles.declared.is_empty() && !profiles.declared.contains(&&*entry.key)
                {
                    let path = KeyPath::root().key(PROFILE).key(&*entry.key);
                    let message = format!(
                        "{path} is not one of the profiles {}",
                        profiles.declared.join(", ")
                    );
                    let diagnostic =
                        Diagnostic::new(ProblemKind::Profile, message).at(entry.key_span());
                    self.report(
                        match spelling::nearest(&entry.key, profiles.declared, |name| name) {
                            Some(name) => {
                                diagnostic.hint(format!("did you mean {name}?")).warning()
                            }
                            None => diagnostic.warning(),
                        },
                    );
                }
            }
        }
    }
}

/// Masks `api.key` where a format has nested it, unless the type names the key and so decides itself.
/// Says whether there was such a name.
fn conceal_split_names(value: &mut Value, keys: &mut Vec<Text>, place: &Place<'_>) -> bool {
    let mut is_found = false;
    if let [.., holder, key] = &keys[..]
        && Secrecy::may_end_name(key)
        && Secrecy::is_implied_by(&format!("{}.{}", &**holder, &**key))
    {
        let expected = place.at_in(&Vec::from_iter(keys.iter().map(|it| &**it)), None);
        if !expected.is_field && !expected.is_public && !expected.is_hidden {
            value.conceal();
        }
        is_found = true;
    }
    let names = Vec::from_iter(value.table_entries().iter().map(|it| it.key.clone()));
    for (at, child) in value.children_mut().enumerate() {
        keys.push(names.get(at).cloned().unwrap_or_else(|| at.to_string().into()));
        is_found |= conceal_split_names(child, keys, place);
        keys.pop();
    }
    is_found
}

/// Makes a tree this load's own, whatever load it has been through, and checks its depth on the way.
pub(super) struct Stamp {
    source: u32,
    limits: crate::limits::Limits,
    pub is_secret: bool,
    finds_references: bool,
    saw_include: bool,
    saw_reference: bool,
    saw_alias: bool,
    saw_end_of_name: bool,
}

impl Stamp {
    pub fn new(span: Span, context: &Context<'_>) -> Self {
        let (source, limits) = (span.source, context.request.limits);
        let (is_secret, finds_references, saw_include, saw_reference, saw_alias, saw_end_of_name) =
            Default::default();
        Self {
            source,
            limits,
            is_secret,
            finds_references,
            saw_include,
            saw_reference,
            saw_alias,
            saw_end_of_name,
        }
    }

    /// For a value that is to be put at a path of `depth` parts.
    pub fn apply_at(&mut self, value: &mut Value, depth: usize) -> Result<(), Diagnostic> {
        if depth > self.limits.depth {
            return Err(Diagnostic::new(ProblemKind::Limit, self.limits.too_deep())
                .at(Span::whole(self.source)));
        }
        self.apply(value, depth)
    }

    fn apply(&mut self, value: &mut Value, depth: usize) -> Result<(), Diagnostic> {
        value.span.source = self.source;
        if !value.is_secret() {
            value.secrecy = Secrecy::ByName;
        }
        match &mut value.data {
            Data::List(_) | Data::Table(_) if depth >= self.limits.depth => {
                Err(Diagnostic::new(ProblemKind::Limit, self.limits.too_deep()).at(value.span))
            }
            Data::List(items) => items.iter_mut().try_for_each(|item| self.apply(item, depth + 1)),
            Data::Table(entries) => entries.iter_mut().try_for_each(|entry| {
                self.saw_include |= entry.key.as_bytes() == INCLUDE.as_bytes();
                self.saw_end_of_name |= Secrecy::may_end_name(&entry.key);
                if entry.mask == KeyMask::Value {
                    entry.mask = KeyMask::None;
                }
                self.apply(&mut entry.value, depth + 1)
            }),
            data => {
                match data {
                    Data::Scalar(text, _) if self.finds_references && text.contains("${") => {
                        value.marks.add(Marks::TEMPLATE);
                    }
                    Data::Broken(defect) => {
                        (defect.diagnostic.span, defect.diagnostic.first) = (None, None)
                    }
                    _ => {}
                }
                self.saw_reference |= value.marks.has(Marks::TEMPLATE);
                self.saw_alias |= value.marks.has(Marks::ALIASED);
                // Only scalars are marked, so that a secret store's keys can still be named.
                if self.is_secret {
                    value.secrecy = Secrecy::Secret;
                }
                Ok(())
            }
        }
    }
}
