//! Expands `${VAR}` and `${this.path}` once all else is merged.
//!
//! The merge leaves a numbered gap for each setting whose value needs a reference. Gaps are filled
//! in the order in which they need each other, with a list of work rather than recursion, so that a
//! long chain cannot overflow the stack.

use std::collections::{HashMap, HashSet};

use super::{Merger, Scope, collection};
use crate::fault::{Fault, ProblemKind};
use crate::limits::Budget;
use crate::path::{KeyPath, Segment};
use crate::place::At;
use crate::schema::{Kind, Shape};
use crate::source::environment::Variables;
use crate::spelling;
use crate::value::template::{self, Fallback, Piece, Reference};
use crate::value::{Data, Entry, KeyIndex, KeyKind, Marks, Style, Value};

/// A setting whose merge waits for a reference.
pub(super) struct Pending<'s> {
    shape: &'s Shape,
    scope: Scope<'s>,
    path: Vec<Segment>,
    stack: Vec<Value>,
}

/// The string with references that must be expanded before `input` can be merged as `shape`.
pub(super) fn template_in<'v>(shape: &Shape, input: &'v mut Value) -> Option<&'v mut Value> {
    if input.marks.has(Marks::TEMPLATE) {
        return Some(input);
    }
    let (Kind::Enum(choice), Data::Table(entries)) = (&shape.kind, &mut input.data) else {
        return None;
    };
    let tag = entries.iter_mut().find(|entry| choice.is_tag(&entry.key))?;
    Some(&mut tag.value).filter(|tag| tag.marks.has(Marks::TEMPLATE))
}

impl<'s> Merger<'s, '_> {
    pub(super) fn defer(&mut self, shape: &'s Shape, stack: Vec<Value>, scope: Scope<'s>) -> Value {
        let at = stack.last().map_or(At::DEFAULT, |top| top.at);
        self.pending.push(Pending { shape, scope, path: self.path.clone(), stack });
        Value::new(Data::Pending(self.pending.len() - 1)).placed(at)
    }
}

pub(super) fn expand(
    merger: &mut Merger<'_, '_>,
    tree: &mut Value,
    variables: &mut Variables,
    budget: &mut Budget,
) {
    let mut results: Vec<Option<Value>> = Vec::new();
    let mut memory = Memory::default();
    // The gaps that wait for others, each for the next.
    let (mut chain, mut is_waiting) = (Vec::new(), HashSet::new());
    let mut work: Vec<usize> = Vec::new();
    loop {
        work.extend((results.len()..merger.pending.len()).rev());
        results.resize(merger.pending.len(), None);
        let Some(&gap) = work.last() else { break };
        if results[gap].is_some() {
            work.pop();
            continue;
        }
        let Pending { shape, path, stack, .. } = &mut merger.pending[gap];
        let depth = path.len();
        let template = stack
            .iter_mut()
            .rev()
            .find_map(|input| template_in(shape, input))
            .map(|it| it.outline());
        let was_spent = budget.is_spent();
        let mut expansion = Expansion {
            tree,
            results: &results,
            memory: &mut memory,
            variables,
            budget,
            needs: Vec::new(),
        };
        let mut value =
            template.map(|template| expansion.value(&template, depth)).unwrap_or_default();
        let needs = expansion.needs;
        if !needs.is_empty() {
            if is_waiting.insert(gap) {
                chain.push(gap);
            }
            let Some(&start) = needs.iter().find(|need| is_waiting.contains(need)) else {
                work.extend(needs);
                continue;
            };
            value.data = Data::broken(cycle(merger, &chain, start));
        }
        // A limit ends the load even if no setting uses the value that passed it.
        if let Some(fault) = value.defect().filter(|_| budget.is_spent() && !was_spent) {
            merger.faults.push(fault.path(&merger.pending[gap].path));
        }
        if is_waiting.remove(&gap) {
            chain.pop();
        }
        work.pop();
        results[gap] = Some(finish(merger, gap, value));
    }
    fill(tree, &mut results, &memory.used_defaults);
}

/// Merges a gap's stack, now that its topmost template has a value.
fn finish(merger: &mut Merger<'_, '_>, gap: usize, value: Value) -> Value {
    let pending = &mut merger.pending[gap];
    let (shape, scope, mut stack) =
        (pending.shape, pending.scope, std::mem::take(&mut pending.stack));
    if let Some(template) = stack.iter_mut().rev().find_map(|input| template_in(shape, input)) {
        *template = value;
    }
    merger.path.clone_from(&pending.path);
    merger.merge_stack(shape, stack, scope)
}

fn cycle(merger: &Merger<'_, '_>, chain: &[usize], start: usize) -> Fault {
    let members = chain.iter().skip_while(|&&gap| gap != start).chain([&start]);
    let mut names: Vec<String> = members
        .take(21)
        .map(|&gap| KeyPath(merger.pending[gap].path.clone()).to_string())
        .collect();
    if let Some(last) = names.get_mut(20) {
        *last = "...".to_owned();
    }
    Fault::new(
        ProblemKind::Reference,
        format!("the references form a cycle: {}", names.join(" -> ")),
    )
}

fn fill(node: &mut Value, results: &mut [Option<Value>], used_defaults: &HashSet<At>) {
    while let Data::Pending(gap) = node.data {
        *node = results[gap].take().unwrap_or(Value::absent());
    }
    // The binder must read this very text rather than evaluate the default again: it may be random.
    if used_defaults.contains(&node.at) {
        node.marks.remove(Marks::TYPED);
    }
    node.children_mut().for_each(|child| fill(child, results, used_defaults));
    if let (true, Data::List(items)) = (node.marks.has(Marks::UNIQUE), &mut node.data) {
        collection::drop_repeats(items);
    }
}

#[derive(Default)]
struct Memory {
    /// The key indexes of large tables, by the address of their entries, which do not move.
    indexes: HashMap<usize, KeyIndex>,
    used_defaults: HashSet<At>,
}

/// One try at one template.
struct Expansion<'e> {
    tree: &'e Value,
    results: &'e [Option<Value>],
    memory: &'e mut Memory,
    variables: &'e mut Variables,
    budget: &'e mut Budget,
    /// The unfilled gaps met. If there are any, the result is void.
    needs: Vec<usize>,
}

/// What a reference stands for.
enum Target<'e> {
    Variable(Value),
    Node(&'e Value),
}

fn broken(kind: ProblemKind, message: impl Into<String>) -> Data {
    Data::broken(Fault::new(kind, message))
}

impl<'e> Expansion<'e> {
    fn value(&mut self, template: &Value, depth: usize) -> Value {
        let mut value = template.outline();
        value.marks.remove(Marks::TEMPLATE);
        let outcome = match template::parse(template.as_str().unwrap_or_default()).as_deref() {
            None => Err(template::malformed("write $${ for a literal ${")),
            Some(pieces) => self.whole(pieces, depth, &mut value),
        };
        if let Err(defect) = outcome {
            value.data = defect;
        }
        value
    }

    fn whole(&mut self, pieces: &[Piece<'_>], depth: usize, value: &mut Value) -> Result<(), Data> {
        if let [Piece::Reference(reference)] = pieces
            && let Some(Target::Node(node)) = self.target(reference)?
        {
            if self.note_needs(node) {
                let mut copy = self.copy(node, value.at, depth)?;
                copy.publish();
                *value = if value.is_secret() { copy.secret() } else { copy };
            }
            return Ok(());
        }
        let mut parts = Vec::new();
        self.gather(pieces, pieces.len() == 1, &mut parts)?;
        if self.needs.is_empty() {
            let length = parts.iter().map(|part| part.as_str().map_or(0, str::len)).sum();
            self.spend(1, length)?;
            parts.iter().for_each(|part| value.marks.add(part.marks.only(Marks::SECRET)));
            let text: String = parts.iter().filter_map(Value::as_str).collect();
            value.data = Data::Scalar(crate::text::Text::shared(text), Style::Text);
        }
        Ok(())
    }

    /// Collects the scalars that make up the text.
    fn gather(
        &mut self,
        pieces: &[Piece<'_>],
        is_whole: bool,
        parts: &mut Vec<Value>,
    ) -> Result<(), Data> {
        let mut length = 0;
        for piece in pieces {
            let reference = match piece {
                Piece::Literal(text) => {
                    parts.push(Value::from(*text));
                    continue;
                }
                Piece::Reference(reference) => reference,
            };
            let needed_before = self.needs.len();
            let part = match (self.target(reference)?, &reference.fallback) {
                (Some(Target::Variable(value)), _) => value,
                (Some(Target::Node(node)), _) => self.used(node).outline(),
                (None, _) if self.needs.len() > needed_before => continue,
                (None, Fallback::Default(default)) => {
                    self.gather(default, false, parts)?;
                    continue;
                }
                (None, _) => return Err(reference.undefined(is_whole)),
            };
            let Some(text) = part.as_str() else {
                return Err(passed_on(&part).unwrap_or_else(|| {
                    broken(
                        ProblemKind::Reference,
                        format!("refers to {}, which cannot be part of a string", reference.name),
                    )
                }));
            };
            length += text.len();
            if length > self.budget.limits.expanded_bytes {
                self.spend(0, length)?;
            }
            parts.push(part);
        }
        Ok(())
    }

    /// `None` if the reference has no value, or waits for a gap.
    fn target(&mut self, reference: &Reference<'_>) -> Result<Option<Target<'e>>, Data> {
        let is_set = |value: &Value| {
            !(value.is_absent()
                || value.is_null()
                || reference.rejects_empty && value.as_str() == Some(""))
        };
        let Some(path) =
            reference.name.strip_prefix("this").filter(|it| it.starts_with(['.', '[']))
        else {
            return Ok(self.variables.get(reference.name).filter(is_set).map(Target::Variable));
        };
        let path: KeyPath = (path.strip_prefix('.').unwrap_or(path).parse()).map_err(|error| {
            broken(ProblemKind::Reference, format!("a reference has no valid path: {error}"))
        })?;
        let node = path.0.iter().try_fold(self.tree, |node, step| self.child(node, step));
        Ok(node.and_then(|node| self.follow(node)).filter(|node| is_set(node)).map(Target::Node))
    }

    /// The node, or what fills it if it is a gap.
    fn follow(&mut self, mut node: &'e Value) -> Option<&'e Value> {
        while let Data::Pending(gap) = node.data {
            let Some(result) = self.results.get(gap).and_then(Option::as_ref) else {
                self.needs.push(gap);
                return None;
            };
            node = result;
        }
        Some(node)
    }

    fn child(&mut self, node: &'e Value, step: &Segment) -> Option<&'e Value> {
        let node = self.follow(node)?;
        let (Data::Table(entries), Segment::Key(key)) = (&node.data, step) else {
            // What is inside a broken value is as broken.
            return node.child(step).or(Some(node).filter(|it| matches!(it.data, Data::Broken(_))));
        };
        let is_own = |entry: &&Entry| entry.kind != KeyKind::Flattened;
        let exact = match entries.len() {
            0..=KeyIndex::SMALL => KeyIndex::default().find(entries, key),
            _ => self.memory.indexes.entry(entries.as_ptr().addr()).or_default().find(entries, key),
        };
        // Other spellings and flattened fields are a section's, and no section is this large.
        let scanned = || entries.iter().take(2048);
        let own = exact.map(|found| &entries[found]).filter(is_own);
        match own.or_else(|| scanned().filter(is_own).find(|entry| spelling::same(&entry.key, key)))
        {
            Some(entry) => Some(&entry.value),
            None => {
                scanned().filter(|it| !is_own(it)).find_map(|entry| self.child(&entry.value, step))
            }
        }
    }

    /// Notes the unfilled gaps inside `node`, and says whether there are none.
    fn note_needs(&mut self, node: &'e Value) -> bool {
        if let Some(node) = self.follow(node).filter(|_| !self.budget.is_spent()) {
            for child in node.children() {
                self.note_needs(child);
            }
        }
        self.needs.is_empty()
    }

    fn used(&mut self, node: &'e Value) -> &'e Value {
        if node.marks.has(Marks::TYPED) && node.style().is_some() && node.at != At::DEFAULT {
            self.memory.used_defaults.insert(node.at);
        }
        node
    }

    /// A copy that keeps each value's own place. A default takes that of the reference, `at`.
    fn copy(&mut self, node: &'e Value, at: At, depth: usize) -> Result<Value, Data> {
        let node = self.follow(node).unwrap_or(node);
        let keys = node.table_entries().iter().map(|entry| entry.key.len()).sum::<usize>();
        self.spend(1, keys + node.as_str().map_or(0, str::len))?;
        let data = match &node.data {
            Data::List(_) | Data::Table(_) if depth >= self.budget.limits.depth => {
                return Err(broken(ProblemKind::Limit, self.budget.limits.too_deep()));
            }
            Data::List(items) => Data::List(
                items
                    .iter()
                    .map(|item| self.copy(item, at, depth + 1))
                    .collect::<Result<_, _>>()?,
            ),
            Data::Table(entries) => {
                let mut copies = Vec::with_capacity(entries.len());
                for entry in entries {
                    let value = self.copy(
                        &entry.value,
                        at,
                        depth + usize::from(entry.kind != KeyKind::Flattened),
                    )?;
                    copies.push(Entry { key: entry.key.clone(), value, ..*entry });
                }
                Data::Table(copies)
            }
            Data::Opaque => {
                broken(ProblemKind::Reference, "refers to a default that has no text form")
            }
            data => passed_on(self.used(node)).unwrap_or_else(|| data.clone()),
        };
        let copy = node.with_data(data);
        Ok(if node.at.is_default() { copy.placed(at) } else { copy })
    }

    fn spend(&mut self, nodes: usize, bytes: usize) -> Result<(), Data> {
        self.budget.spend(nodes, bytes).map_err(|message| broken(ProblemKind::Limit, message))
    }
}

/// A broken target's own problem, at its own place, so that the report can give it once.
fn passed_on(target: &Value) -> Option<Data> {
    let mut fault = target.defect()?;
    fault.at = fault.at.filter(|at| !at.is_default());
    Some(Data::broken(fault))
}
