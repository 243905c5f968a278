//! `$include`, and taking one table out of a document.
//!
//! What a table includes is put below it, to be merged as a lower layer would be. So sibling keys
//! win in any spelling, and every value keeps the place that really holds it.

use std::path::{Path, PathBuf};

use super::Context;
use super::disk::real_path;
use super::document::{Contents, Home, PROFILE};
use crate::fault::{Fault, ProblemKind};
use crate::format;
use crate::path::{KeyPath, Segment};
use crate::value::{Data, Entry, Value};

pub(crate) const INCLUDE: &str = "$include";

pub(super) struct Includes<'c, 'a> {
    context: &'c mut Context<'a>,
    /// The files being included, outermost first: each one's real path, the table taken from it,
    /// and its name.
    chain: Vec<(PathBuf, KeyPath, String)>,
}

impl<'c, 'a> Includes<'c, 'a> {
    pub fn new(context: &'c mut Context<'a>, home: &Home, root: &[Segment]) -> Self {
        let mut chain = Vec::new();
        if let Home::Disk(path) = home {
            let name = path.file_name().unwrap_or_default().display().to_string();
            chain.push((real_path(path), KeyPath(root.to_vec()), name));
        }
        Self { context, chain }
    }

    /// The node at `root` with all its includes in place; absent if there is none.
    pub fn resolve(&mut self, tree: Value, root: &[Segment]) -> Value {
        self.select(tree, root, 0)
    }

    fn select(&mut self, mut tree: Value, root: &[Segment], depth: usize) -> Value {
        // Only includes on the way are followed, so a file may include another part of itself.
        for segment in root {
            self.include_here(&mut tree, depth);
            tree = Value::from_stack(
                tree.into_stack().iter().filter_map(|it| it.child(segment).cloned()),
            );
        }
        if depth == 0 && self.context.has_profile_tables() {
            self.empty_other_profiles(&mut tree);
        }
        self.include_everywhere(&mut tree, depth);
        tree
    }

    /// What another profile includes may not exist on this machine.
    fn empty_other_profiles(&self, tree: &mut Value) {
        let Data::Table(entries) = &mut tree.data else { return };
        for tables in entries.iter_mut().filter(|entry| &*entry.key == PROFILE) {
            let Data::Table(profiles) = &mut tables.value.data else { continue };
            let is_other =
                |it: &&mut Entry| self.context.profile() != Some(&it.key) && &*it.key != INCLUDE;
            profiles.iter_mut().filter(is_other).for_each(|other| drop(other.value.take_entries()));
        }
    }

    fn include_everywhere(&mut self, node: &mut Value, depth: usize) {
        let targets = take_targets(node);
        node.children_mut().for_each(|child| self.include_everywhere(child, depth + 1));
        self.put_below(node, targets, depth);
    }

    fn include_here(&mut self, node: &mut Value, depth: usize) {
        let targets = take_targets(node);
        self.put_below(node, targets, depth);
    }

    fn put_below(&mut self, node: &mut Value, targets: Vec<Value>, depth: usize) {
        if targets.is_empty() {
            return;
        }
        let mut stack = node.take().into_stack();
        let table = stack.pop();
        for target in &targets {
            match self.load(target, depth) {
                Ok(included) => stack.extend(included.into_stack()),
                Err(fault) => self.context.report(fault.at(target.at)),
            }
        }
        // With no sibling keys, what is included may be a list or a single value.
        let table = table.filter(|table| stack.is_empty() || !table.table_entries().is_empty());
        *node = Value::from_stack(stack.into_iter().chain(table));
    }

    fn load(&mut self, target: &Value, depth: usize) -> Result<Value, Fault> {
        if self.context.is_exhausted() {
            return Ok(Value::absent());
        }
        let (name, path, part) = self.locate(target)?;
        let label = name.display().to_string();
        self.check_chain(&real_path(&path), &part, &label)?;
        let unreadable =
            |why: &str| Fault::new(ProblemKind::Source, format!("cannot include {label}: {why}"));
        let format = format::for_path(&path).map_err(|why| unreadable(&why.to_string()))?;
        if format.holds_variables() {
            return Err(unreadable("it holds variables, not a table"));
        }
        let bytes = self
            .context
            .read_file(&name, &path)
            .map_err(|it| it.about(&format!("the included file {label}")))?;
        let home = Home::Disk(path.clone());
        let Some(parsed) =
            self.context.parse(label.clone(), &home, Contents::Bytes(bytes), format, depth)
        else {
            return Ok(Value::absent());
        };
        // All of the document counts, since all of its text is kept for its positions.
        let spent = self.context.gathered.budget.spend(parsed.tree.size().nodes, parsed.bytes);
        spent.map_err(|message| Fault::new(ProblemKind::Limit, message))?;

        self.chain.push((real_path(&path), part.clone(), label.clone()));
        let included = self.select(parsed.tree, &part.0, depth);
        self.chain.pop();
        if included.is_absent() {
            return Err(Fault::new(
                ProblemKind::Reference,
                format!("the included file {label} has no `{part}`"),
            ));
        }
        Ok(included)
    }

    /// A target's name for people, its path, and the part of it that is wanted.
    fn locate(&self, target: &Value) -> Result<(PathBuf, PathBuf, KeyPath), Fault> {
        let fault =
            |message: &str| Fault::new(ProblemKind::Reference, format!("`{INCLUDE}` {message}"));
        let document = self.context.gathered.places.document(target.at);
        let Some((document, path)) = document.and_then(|it| Some((it, it.path.as_ref()?))) else {
            return Err(fault("works only in a file on disk"));
        };
        let text =
            target.as_str().ok_or_else(|| fault("takes a file's name, or a list of them"))?;
        let (file, part) = text.rsplit_once('#').unwrap_or((text, ""));
        let part = part
            .parse()
            .map_err(|error| fault(&format!("has no valid path after `#`: {error}")))?;
        let beside = |path: &Path| match file {
            "" => path.to_owned(),
            _ => path.parent().unwrap_or(Path::new("")).join(file),
        };
        Ok((beside(Path::new(&document.name)), beside(path), part))
    }

    fn check_chain(&self, path: &Path, part: &KeyPath, label: &str) -> Result<(), Fault> {
        if self.chain.iter().any(|(open, open_part, _)| open == path && open_part == part) {
            let names: Vec<&str> =
                self.chain.iter().map(|(.., name)| name.as_str()).chain([label]).collect();
            let message = format!("the includes form a cycle: {}", names.join(" -> "));
            return Err(Fault::new(ProblemKind::Reference, message));
        }
        let limits = self.context.limits();
        if self.chain.len() >= limits.depth {
            return Err(Fault::new(
                ProblemKind::Limit,
                format!("includes are {}", limits.too_deep()),
            ));
        }
        Ok(())
    }
}

fn take_targets(node: &mut Value) -> Vec<Value> {
    let Data::Table(entries) = &mut node.data else { return Vec::new() };
    let Some(found) = entries.iter().position(|entry| &*entry.key == INCLUDE) else {
        return Vec::new();
    };
    match entries.remove(found).value {
        Value { data: Data::List(targets), .. } => targets,
        target => vec![target],
    }
}
