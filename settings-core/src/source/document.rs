//! Takes one document from its bytes to the tables that it adds: its own, and its profile's.

use std::path::PathBuf;
use std::sync::Arc;

use super::Context;
use super::include::{INCLUDE, Includes};
use super::variables::{VariableLayer, VariableOrigin};
use crate::fault::{Fault, ProblemKind};
use crate::format::decode::{decode, normalise};
use crate::format::{Format, Input};
use crate::path::{KeyPath, Segment};
use crate::place::{At, Document, Site};
use crate::spelling;
use crate::text::Text;
use crate::value::{Data, Marks, Value};

pub(crate) const PROFILE: &str = "profile";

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
    pub bytes: usize,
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
        let Some(Parsed { mut tree, has_includes, .. }) =
            self.parse(name, home, contents, format, 0)
        else {
            return true;
        };
        if format.holds_variables() {
            self.add_variable_lines(tree, home);
            return true;
        }
        if has_includes || !root.is_empty() {
            tree = Includes::new(self, home, root).resolve(tree, root);
        }
        if tree.is_absent() {
            return false;
        }
        let mut tables = tree.into_stack();
        let overlays = self.take_profile_tables(&mut tables);
        for table in tables.into_iter().chain(overlays) {
            self.add_table(table);
        }
        true
    }

    /// Adds one input to the merge. It must be a table, or null for none.
    pub(super) fn add_table(&mut self, table: Value) {
        if table.is_table() {
            self.gathered.inputs.push(table);
        } else if !table.is_null() {
            // A scalar here is most often a whole file of another format, so it is not shown.
            let found = if table.as_list().is_some() { "a list" } else { "a single value" };
            let message = format!("expected a table of settings, found {found}");
            self.report(Fault::new(ProblemKind::Syntax, message).at(table.at));
        }
    }

    /// Decodes and parses a document that will stand `depth` levels deep.
    pub(super) fn parse(
        &mut self,
        name: String,
        home: &Home,
        contents: Contents,
        format: &dyn Format,
        depth: usize,
    ) -> Option<Parsed> {
        let limits = self.request.limits;
        let size = match &contents {
            Contents::Bytes(bytes) => bytes.len(),
            Contents::Text(text) => text.len(),
        };
        let (text, fault) = match contents {
            _ if size > limits.document_bytes => {
                let message = format!("the document is {}", limits.too_large());
                (String::new(), Some((Fault::new(ProblemKind::Limit, message), At::NO_OFFSET)))
            }
            Contents::Text(text) => (normalise(text), None),
            Contents::Bytes(bytes) => match decode(bytes) {
                Ok(text) => (text, None),
                Err(error) => {
                    let offset = error.before.len() as u32;
                    (error.before, Some((Fault::new(ProblemKind::Syntax, error.message), offset)))
                }
            },
        };
        let text = Text::shared(text);
        let path = if let Home::Disk(path) = home { Some(path.clone()) } else { None };
        self.begin_layer();
        let at = self.place(Site::Document(Arc::new(Document::new(name, path, text.clone()))));
        if let Some((fault, offset)) = fault {
            self.report(fault.at(at.with_offset(offset)));
            return None;
        }

        let mut input = Input::new(&text, &mut self.gathered.budget);
        let is_local = !matches!(home, Home::Remote { .. });
        input.is_literal = !is_local;
        if is_local {
            input.lookup = Some(&mut self.gathered.variables);
        }
        let outcome = format.parse(&mut input);
        for warning in input.warnings {
            self.gathered.faults.push(warning.into_fault(at).warning());
        }
        let mut stamp = Stamp::new(at, self);
        stamp.finds_references = is_local && self.request.interpolates && !format.holds_variables();
        stamp.is_secret = *home == Home::Remote { is_secret: true };
        let outcome = outcome
            .map_err(|error| error.with_likely_cause(&text).into_fault(at))
            .and_then(|mut tree| stamp.apply(&mut tree, depth).map(|()| tree));
        let tree = outcome.map_err(|fault| self.report(fault)).ok()?;
        let tree = if tree.is_null() { tree.with_data(Data::Table(Vec::new())) } else { tree };
        Some(Parsed { tree, has_includes: stamp.saw_include, bytes: text.len() })
    }

    fn add_variable_lines(&mut self, mut tree: Value, home: &Home) {
        if !tree.is_table() {
            return self.add_table(tree);
        }
        let is_local = !matches!(home, Home::Remote { .. });
        let lines = tree.take_entries();
        let mut layer = VariableLayer::new(is_local);
        for line in &lines {
            let origin = VariableOrigin::Within(line.value.at);
            layer.offer(self, &line.key, origin, || line.value.clone());
        }
        layer.finish(self);
        if is_local {
            self.gathered.variables.add_dotenv(lines);
        }
    }

    /// A setting named `profile` keeps that key, unless it is a plain value and so no table.
    pub(super) fn has_profile_tables(&self) -> bool {
        let root = self.request.matcher.schema.shape.section();
        let own =
            root.and_then(|root| root.claimant(PROFILE).map(|field| &root.fields[field].shape));
        self.request.profiles.in_use && own.is_none_or(|shape| shape.is_leaf())
    }

    /// Removes `[profile.*]` from a document's tables, and gives the active profile's.
    fn take_profile_tables(&mut self, tables: &mut [Value]) -> Vec<Value> {
        let profiles = self.request.profiles;
        let mut overlays = Vec::new();
        if !self.has_profile_tables() {
            return overlays;
        }
        for table in tables {
            let Data::Table(entries) = &mut table.data else { continue };
            let found = entries.iter().position(|it| &*it.key == PROFILE && it.value.is_table());
            let stack = found.map(|found| entries.remove(found).value.into_stack());
            for mut entry in stack.into_iter().flatten().flat_map(|mut it| it.take_entries()) {
                if profiles.active == Some(&entry.key) {
                    self.gathered.profile_matched = true;
                    self.move_to_new_layer(&mut entry.value);
                    overlays.extend(entry.value.into_stack());
                } else if !profiles.declared.is_empty() && !profiles.declared.contains(&&*entry.key)
                {
                    let path = KeyPath::root().key(PROFILE).key(&*entry.key);
                    let message = format!(
                        "{path} is not one of the profiles {}",
                        profiles.declared.join(", ")
                    );
                    let fault = Fault::new(ProblemKind::Profile, message).at(entry.key_at());
                    self.report(
                        match spelling::nearest(&entry.key, profiles.declared, |name| name) {
                            Some(name) => fault.hint(format!("did you mean {name}?")).warning(),
                            None => fault.warning(),
                        },
                    );
                }
            }
        }
        overlays
    }

    /// A profile's table is a layer of its own, though it shares a document with another.
    fn move_to_new_layer(&mut self, table: &mut Value) {
        let old = table.at;
        self.begin_layer();
        let new = self.place(self.gathered.places.get(old).site.clone());
        table.walk_mut(&mut |node| {
            if node.at.place == old.place {
                node.at.place = new.place;
            }
        });
    }
}

/// Gives every node of a fresh tree its place, and checks the tree's depth on the way.
pub(super) struct Stamp {
    place: u32,
    limits: crate::limits::Limits,
    pub is_secret: bool,
    finds_references: bool,
    saw_include: bool,
}

impl Stamp {
    pub fn new(at: At, context: &Context<'_>) -> Self {
        let limits = context.request.limits;
        Self {
            place: at.place,
            limits,
            is_secret: false,
            finds_references: false,
            saw_include: false,
        }
    }

    /// For a value that is to be put at a path of `depth` parts.
    pub fn apply_at(&mut self, value: &mut Value, depth: usize) -> Result<(), Fault> {
        if depth > self.limits.depth {
            return Err(
                Fault::new(ProblemKind::Limit, self.limits.too_deep()).at(At::whole(self.place))
            );
        }
        self.apply(value, depth)
    }

    fn apply(&mut self, value: &mut Value, depth: usize) -> Result<(), Fault> {
        value.at.place = self.place;
        match &value.data {
            Data::List(_) | Data::Table(_) if depth >= self.limits.depth => {
                return Err(Fault::new(ProblemKind::Limit, self.limits.too_deep()).at(value.at));
            }
            Data::List(_) => {}
            Data::Table(entries) => {
                self.saw_include |= entries.iter().any(|it| &*it.key == INCLUDE)
            }
            data => {
                if self.finds_references
                    && matches!(data, Data::Scalar(text, _) if text.contains("${"))
                {
                    value.marks.add(Marks::TEMPLATE);
                }
                // Only scalars are marked, so that a secret store's keys can still be named.
                if self.is_secret {
                    value.marks.add(Marks::SECRET);
                }
                return Ok(());
            }
        }
        value.children_mut().try_for_each(|child| self.apply(child, depth + 1))
    }
}
