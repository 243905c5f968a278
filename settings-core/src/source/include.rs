//! `$include`, and taking one table out of a document.
//!
//! What a table includes is put below it, to be merged as a lower layer would be. So sibling keys
//! win in any spelling, and every value keeps the place that really holds it.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::context::Context;
use super::default_section::yield_to_included;
use super::disk::real_path;
use super::document::{Contents, Home};
use super::outline::{Place, text};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::format;
use crate::path::{KeyPath, Segment, split_key};
use crate::schema::PROFILE;
use crate::span::Span;
use crate::spelling::{self, Keys};
use crate::text::Text;
use crate::value::{Data, Entry, Marks, Value};

pub(crate) use crate::path::INCLUDE;

pub(super) struct Includes<'c, 'a> {
    context: &'c mut Context<'a>,
    /// The includes being followed, outermost first.
    chain: Vec<Link>,
    /// Each file is read once, however many parts of it are wanted. `None` if it is not valid.
    documents: HashMap<PathBuf, Option<Known>>,
    /// The sources that are parsed for each place that includes them.
    typed: HashSet<u32>,
    /// What has been said of those, since it is not said again.
    reported: HashSet<(Option<Span>, String)>,
    /// The path of the value being copied, among the settings.
    at: Vec<Segment>,
}

#[derive(Clone)]
enum Known {
    Tree(Rc<Value>),
    /// The text and source of a file whose meaning depends on the type, as INI's may.
    Text(Text, Span),
}

/// The text of such a file is kept once. So that the work has a bound too, each further parse
/// counts as this fraction of it.
const PARSES_PER_COPY: usize = 16;

/// A source, and a value in it.
type Identity = (u32, usize);

struct Link {
    path: PathBuf,
    part: KeyPath,
    name: String,
    /// The value of the `$include`, and the target in it.
    from: Option<(Identity, Identity)>,
}

/// Where a value will stand among the settings.
#[derive(Clone, Copy)]
struct Position {
    depth: usize,
    /// Whether it is the table of all profiles.
    holds_profiles: bool,
    /// Whether a table around it has a key with dots, which may lead into it.
    has_dots: bool,
}

fn address(value: &Value) -> usize {
    std::ptr::from_ref(value).addr()
}

fn targets(table: &Value) -> &[Value] {
    table.get(INCLUDE).map_or(&[], |it| it.as_list().unwrap_or(std::slice::from_ref(it)))
}

/// The warning for a key that is meant for `table`, but stands beside it.
pub(super) fn outside(table: &str, entry: &Entry) -> Diagnostic {
    let message = format!("this key is not read, since it is outside the table `{table}`");
    let unread = Diagnostic::new(ProblemKind::Unknown, message).hint("move it there");
    unread.at(entry.key_span()).warning()
}

/// Whether `key`, taken for a path, and `path` are the same as far as both go.
fn leads_along(mut key: &str, path: &[Segment]) -> bool {
    for name in path.iter().map(text) {
        let means = |it: &str| spelling::means(it, &name, Keys::Untyped);
        match split_key(key) {
            _ if key.is_empty() || means(key) => break,
            Some((head, rest)) if means(head) => key = rest,
            _ => return false,
        }
    }
    true
}

impl Includes<'_, '_> {
    /// The layers of the value at `root`, lowest first, with all includes in place.
    pub fn resolve(
        context: &mut Context<'_>,
        home: &Home,
        tree: &Value,
        root: &[Segment],
    ) -> Vec<Value> {
        let mut chain = Vec::new();
        if let Home::Disk(path) = home {
            let name = path.file_name().unwrap_or_default().display().to_string();
            chain.push(Link {
                path: real_path(path),
                part: KeyPath(root.to_vec()),
                name,
                from: None,
            });
        }
        let (documents, typed, reported, at) = Default::default();
        let mut includes = Includes { context, chain, documents, typed, reported, at };
        includes.select(tree, root, Position { depth: 0, holds_profiles: false, has_dots: false })
    }

    /// What is the same for a value in each parse of its file.
    fn identity(&self, value: &Value) -> Identity {
        let Span { source, offset } = value.span;
        (source, if self.typed.contains(&source) { offset as usize } else { address(value) })
    }

    /// Only includes on the way are followed, so a file may include another part of itself.
    fn select(&mut self, node: &Value, part: &[Segment], position: Position) -> Vec<Value> {
        let mut layers = Vec::new();
        let all = self.identity(node.get(INCLUDE).unwrap_or(node));
        let is_open = self.chain.iter().filter_map(|it| it.from).any(|it| it.0 == all);
        for target in targets(node) {
            let own = self.identity(target);
            // The way to a table's own include does not lead through that include.
            let is_own = |it: &str| is_open && it.starts_with('#');
            let is_followed = self.chain.iter().filter_map(|it| it.from).any(|it| it.1 == own);
            if part.is_empty() || !(is_followed || target.as_str().is_some_and(is_own)) {
                match self.load((all, own), target, part, position) {
                    Ok(included) => layers.extend(included),
                    Err(diagnostic) => self.context.report(diagnostic.at(target.span)),
                }
            }
        }
        let included = layers.len();
        let is_own = |it: &&Entry| !it.value.marks.has(Marks::INHERITED);
        // An include that `[DEFAULT]` holds is below that section's other keys, as any is.
        let has_own_include = included > 0
            && node.table_entries().iter().filter(is_own).any(|it| &*it.key == INCLUDE);
        let takes_no_defaults = || {
            has_own_include
                && node.table_entries().iter().filter(is_own).count() == 1
                && layers.iter().all(|it| it.as_list().is_some() || it.as_str().is_some())
        };
        match part.split_first() {
            Some((step, rest)) => {
                self.warn_of_other_forms(node, step, part);
                layers.extend(
                    node.child(step).into_iter().flat_map(|it| self.select(it, rest, position)),
                );
            }
            // With no sibling keys, what is included may be a list or a single value.
            None if included > 0 && node.table_entries().len() == 1 || takes_no_defaults() => {}
            None => layers.push(self.copy(node, position)),
        }
        if has_own_include && self.context.gathered.has_inherited {
            let (lower, own) = layers.split_at_mut(included);
            let (matcher, has_profile_tables) =
                (self.context.request.matcher, self.context.has_profile_tables());
            let place = Place { matcher, root: &[], at: &self.at, has_profile_tables };
            let lower = Vec::from_iter(&*lower);
            own.iter_mut().for_each(|it| yield_to_included(it, &lower, &mut Vec::new(), &place));
        }
        layers
    }

    /// Only one key leads to the wanted table, so its other spellings and `table.key` are not read.
    fn warn_of_other_forms(&mut self, table: &Value, step: &Segment, part: &[Segment]) {
        let found = table.child(step).map(address);
        for entry in table.table_entries().iter().filter(|it| Some(address(&it.value)) != found) {
            if !entry.key.is_empty() && leads_along(&entry.key, part) {
                self.context.report(outside(&text(step), entry));
            }
        }
    }

    fn copy(&mut self, node: &Value, position: Position) -> Value {
        let has_profiles = position.depth == 0 && self.context.has_profile_tables();
        let has_dots = position.has_dots || node.entries().any(|(key, _)| key.contains(['.', '[']));
        let mut inside = |step: Segment, value: &Value| {
            let key = if let Segment::Key(key) = &step { &**key } else { "" };
            // What another profile includes may not exist on this machine.
            if position.holds_profiles && self.context.request.profiles.rank(key).is_none() {
                return value.with_data(Data::Null);
            }
            let holds_profiles = has_profiles && key == PROFILE;
            self.at.push(step);
            let mut layers = self.select(
                value,
                &[],
                Position { depth: position.depth + 1, holds_profiles, has_dots },
            );
            self.at.pop();
            // The merge must know what is included, to put a sibling such as `db.port` over it.
            let is_plain =
                |only: &Value| !has_dots || only.span == value.span || only.as_str().is_some();
            if matches!(&layers[..], [only] if is_plain(only)) {
                layers.remove(0)
            } else {
                value.with_data(Data::Layers(layers))
            }
        };
        node.with_data(match &node.data {
            Data::List(items) => Data::List(
                (0..).zip(items).map(|(at, item)| inside(Segment::Index(at), item)).collect(),
            ),
            Data::Table(entries) => {
                let own = entries.iter().filter(|it| &*it.key != INCLUDE);
                Data::Table(
                    own.map(|it| Entry {
                        key: it.key.clone(),
                        value: inside(Segment::Key(it.key.clone()), &it.value),
                        ..*it
                    })
                    .collect(),
                )
            }
            data => data.clone(),
        })
    }

    /// What `target`, an include, has at `rest`.
    fn load(
        &mut self,
        from: (Identity, Identity),
        target: &Value,
        rest: &[Segment],
        position: Position,
    ) -> Result<Vec<Value>, Diagnostic> {
        if self.context.is_exhausted() {
            return Ok(Vec::new());
        }
        let (name, path, mut part) = self.locate(target)?;
        part.0.extend_from_slice(rest);
        let link = Link {
            path: real_path(&path),
            part: part.clone(),
            name: name.display().to_string(),
            from: Some(from),
        };
        self.check_chain(&link)?;
        let Some(tree) = self.document(&name, path.clone(), &part.0)? else {
            return Ok(Vec::new());
        };
        self.chain.push(link);
        let included = self.select(&tree, &part.0, position);
        self.chain.pop();
        self.context.mount(&name, &path, &part, &self.at);

        let limit = |message| Diagnostic::new(ProblemKind::Limit, message);
        for size in included.iter().map(Value::size) {
            if position.depth + size.depth > self.context.limits().depth {
                return Err(limit(self.context.limits().too_deep()));
            }
            self.context.gathered.budget.spend(size.nodes, size.bytes).map_err(limit)?;
        }
        if included.is_empty() && rest.is_empty() {
            let message = format!("the included file {} has no `{part}`", name.display());
            return Err(Diagnostic::new(ProblemKind::Reference, message));
        }
        Ok(included)
    }

    fn document(
        &mut self,
        name: &Path,
        path: PathBuf,
        part: &[Segment],
    ) -> Result<Option<Rc<Value>>, Diagnostic> {
        let label = name.display().to_string();
        let subject = format!("the included file {label}");
        let known = self.documents.get(&path).cloned();
        // Only includes within includes can multiply.
        if known.is_some()
            && self.chain.len() > 1
            && self.chain.last().is_some_and(|it| it.path != real_path(&path))
        {
            self.context.count_file().map_err(|it| it.about(&subject))?;
        }
        let unreadable = |why: &str| {
            Diagnostic::new(ProblemKind::Source, format!("cannot include {label}: {why}"))
        };
        let format = format::for_path(&path).map_err(|why| unreadable(&why.to_string()))?;
        if format.holds_variables() {
            return Err(unreadable("it holds variables, not a table"));
        }
        let limit = |message| Diagnostic::new(ProblemKind::Limit, message);
        let (home, said) = (Home::Disk(path.clone()), self.context.gathered.diagnostics.len());
        let parsed = match known {
            Some(None) => return Ok(None),
            Some(Some(Known::Tree(tree))) => return Ok(Some(tree)),
            Some(Some(Known::Text(text, at))) => {
                self.context
                    .gathered
                    .budget
                    .spend(0, text.len() / PARSES_PER_COPY)
                    .map_err(limit)?;
                self.context.parse_text((&text, at), &home, format, (part, &self.at))
            }
            None => {
                let bytes = self.context.read_file(name, &path).map_err(|it| it.about(&subject))?;
                // All of its text is kept, for its positions.
                self.context.gathered.budget.spend(0, bytes.len()).map_err(limit)?;
                self.context.parse(label, &home, Contents::Bytes(bytes), format, (part, &self.at))
            }
        };
        let diagnostics = &mut self.context.gathered.diagnostics;
        let new = diagnostics.split_off(said).into_iter();
        diagnostics.extend(new.filter(|it| self.reported.insert((it.span, it.message.clone()))));
        let Some(parsed) = parsed else {
            self.documents.insert(path, None);
            return Ok(None);
        };
        let tree = Rc::new(parsed.tree);
        if let Some((text, at)) = parsed.typed {
            self.typed.insert(at.source);
            self.documents.insert(path, Some(Known::Text(text, at)));
        } else {
            self.documents.entry(path).or_insert_with(|| Some(Known::Tree(Rc::clone(&tree))));
        }
        Ok(Some(tree))
    }

    /// A target's name for people, its path, and the part of it that is wanted.
    fn locate(&self, target: &Value) -> Result<(PathBuf, PathBuf, KeyPath), Diagnostic> {
        let diagnostic = |message: &str| {
            Diagnostic::new(ProblemKind::Reference, format!("`{INCLUDE}` {message}"))
        };
        let document = self.context.gathered.source_map.document(target.span);
        let Some((document, path)) = document.and_then(|it| Some((it, it.path.as_ref()?))) else {
            return Err(diagnostic("works only in a file on disk"));
        };
        let text =
            target.as_str().ok_or_else(|| diagnostic("takes a file's name, or a list of them"))?;
        let (file, part) = text.rsplit_once('#').unwrap_or((text, ""));
        let part = part
            .parse()
            .map_err(|error| diagnostic(&format!("has no valid path after `#`: {error}")))?;
        let beside = |path: &Path| match file {
            "" => path.to_owned(),
            _ => path.parent().unwrap_or(Path::new("")).join(file),
        };
        Ok((beside(Path::new(&document.name)), beside(path), part))
    }

    fn check_chain(&self, link: &Link) -> Result<(), Diagnostic> {
        if self.chain.iter().any(|open| open.path == link.path && open.part == link.part) {
            let names: Vec<&str> =
                self.chain.iter().chain([link]).map(|it| it.name.as_str()).collect();
            let message = format!("the includes form a cycle: {}", names.join(" -> "));
            return Err(Diagnostic::new(ProblemKind::Reference, message));
        }
        let limits = self.context.limits();
        if self.chain.len() >= limits.depth {
            return Err(Diagnostic::new(
                ProblemKind::Limit,
                format!("includes are {}", limits.too_deep()),
            ));
        }
        Ok(())
    }
}
