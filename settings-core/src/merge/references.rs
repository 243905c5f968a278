//! Expands `${VAR}` where the merge meets it, and `${this.path}` once all else is merged.
//!
//! A setting whose value needs another is left pending. Those are finished in the order in which
//! they need each other, with a list of work rather than recursion, so that a long chain cannot
//! overflow the stack. A result takes the place of its template, and so belongs to that layer.

use std::collections::{HashMap, HashSet};

use super::expansion::Expansion;
use super::list::drop_repeats;
use super::merger::{Merger, Work};
use crate::diagnostic::{Diagnostic, ProblemKind};
use crate::input::{Input, Raw};
use crate::node::{Content, Finder, Node};
use crate::path::KeyPath;
use crate::schema::{Kind, Shape};
use crate::secrecy::Secrecy;
use crate::value::template::whole_variables;
use crate::value::{Data, Marks, Style, Value};

/// The string with references that must be expanded before `input` can be merged as `shape`: its
/// value, or its tag.
fn template_in<'v>(shape: &Shape, input: &'v mut Input) -> Option<&'v mut Value> {
    let Raw::Written(value) = &mut input.raw else { return None };
    let template = match (&input.route[..], &shape.kind, value) {
        ([], Kind::Enum(choice), Value { data: Data::Table(entries), .. }) => {
            &mut entries.iter_mut().find(|entry| choice.is_tag(&entry.key))?.value
        }
        ([key], Kind::Enum(choice), value) if choice.is_tag(&key.text) => value,
        ([], _, value) => value,
        _ => return None,
    };
    Some(template).filter(|it| it.marks.has(Marks::TEMPLATE))
}

fn substitute(shape: &Shape, input: &mut Input, result: Raw) {
    match result {
        Raw::Copied(_) if input.as_str().is_some() => input.raw = result,
        Raw::Copied(node) => {
            template_in(shape, input).into_iter().for_each(|it| *it = node.to_shallow_value())
        }
        Raw::Written(value) => {
            template_in(shape, input).into_iter().zip([value]).for_each(|(it, value)| *it = value)
        }
    }
}

impl<'s> Merger<'s, '_> {
    /// Expands the template in `input`, if it has one. False if that needs another setting. `secrecy`
    /// is the verdict on the setting.
    pub(super) fn expand_now(
        &mut self,
        shape: &Shape,
        input: &mut Input,
        secrecy: Secrecy,
    ) -> bool {
        let Some(template) = template_in(shape, input) else { return true };
        let is_secret = shape.is_secret() || secrecy.of_scalar().is_secret();
        if let (Some(variables), true) = (self.variables.as_deref_mut(), is_secret) {
            for name in whole_variables(template.as_str().unwrap_or_default()) {
                self.has_late_secret |= variables.conceal(name);
            }
        }
        let result = match template.as_str().and_then(|text| self.blanks.get(text)) {
            Some(blank) => Raw::Written(blank.clone().placed(template.span)),
            None => match self.try_expand(template, None, Finder::default()) {
                (result, finder) if finder.needs.is_empty() => result,
                _ => return false,
            },
        };
        substitute(shape, input, result);
        true
    }

    fn try_expand<'e>(
        &mut self,
        template: &Value,
        tree: Option<&'e Node>,
        finder: Finder<'e>,
    ) -> (Raw, Finder<'e>) {
        let Some(variables) = self.variables.as_deref_mut() else {
            return (Raw::Written(Value::null()), finder);
        };
        let was_spent = self.budget.is_spent();
        let mut expansion = Expansion {
            tree,
            shape: self.context.root,
            finder,
            variables,
            budget: &mut self.budget,
        };
        let result = expansion.expand(template, self.path.len());
        let finder = expansion.finder;
        // A limit ends the load even if no setting uses the value that passed it.
        if let (Raw::Written(value), true) = (&result, self.budget.is_spent() && !was_spent) {
            value.defect().into_iter().for_each(|diagnostic| self.report(diagnostic));
        }
        (result, finder)
    }

    pub(super) fn defer(&mut self, work: &mut Work<'s>) -> Node {
        let mut node = Node::new(Content::Pending(self.pending.len()));
        node.span = work.stack.top().map_or(node.span, Input::span);
        let (stack, overridden) =
            (std::mem::take(&mut work.stack), std::mem::take(&mut work.overridden));
        let waiting = Work {
            stack,
            overridden,
            inherited: work.inherited.take(),
            own: work.own.take(),
            ..*work
        };
        self.pending.push(Some((waiting, self.path.clone())));
        node
    }

    pub(super) fn expand_references(&mut self, tree: &mut Node) {
        let mut results: Vec<Option<Node>> = Vec::new();
        let mut indexes = Some(HashMap::new());
        // The settings that wait for others, each for the next.
        let (mut chain, mut is_waiting) = (Vec::new(), HashSet::new());
        let mut queue: Vec<usize> = Vec::new();
        loop {
            queue.extend((results.len()..self.pending.len()).rev());
            results.resize(self.pending.len(), None);
            let Some(&number) = queue.last() else { break };
            let Some((work, path)) = &mut self.pending[number] else {
                queue.pop();
                continue;
            };
            self.path.clone_from(path);
            let shape = work.shape;
            let template = work
                .stack
                .iter_mut()
                .rev()
                .find_map(|it| template_in(shape, it))
                .cloned()
                .unwrap_or_default();
            let finder = Finder { filled: &results, indexes: indexes.take(), ..Finder::default() };
            let (mut result, finder) = self.try_expand(&template, Some(tree), finder);
            let needs = finder.needs;
            indexes = finder.indexes;
            if !needs.is_empty() {
                if is_waiting.insert(number) {
                    chain.push(number);
                }
                let Some(&start) = needs.iter().find(|need| is_waiting.contains(need)) else {
                    queue.extend(needs);
                    continue;
                };
                result = Raw::Written(
                    Value::new(Data::broken(self.cycle(&chain, start))).placed(template.span),
                );
            }
            if is_waiting.remove(&number) {
                chain.pop();
            }
            results[number] = self.finish(number, &template, result);
        }
        if !results.is_empty() {
            self.check_tentative(&results);
            fill(tree, &mut |number| results[number].take());
        }
    }

    /// Refuses each tentative variant that does not read its results, unless one inside it is at fault.
    fn check_tentative(&mut self, results: &[Option<Node>]) {
        let mut last_refused = None;
        for (position, mut it) in std::mem::take(&mut self.tentative).into_iter().enumerate() {
            fill(&mut it.node, &mut |number| results[number].clone());
            if last_refused < Some(it.first_inner) && !self.reads(it.accepts, it.node) {
                self.refused.insert(it.choice);
                last_refused = Some(position);
            }
        }
    }

    /// Forgets each blank that gives something else in `tree`, and says whether there was one.
    pub(super) fn forget_stale_blanks(&mut self, tree: &Node) -> bool {
        let (mut blanks, budget) = (std::mem::take(&mut self.blanks), self.budget.clone());
        let (known, mut indexes) = (blanks.len(), Some(HashMap::new()));
        blanks.retain(|text, blank| {
            let template = blank.with_data(Data::Scalar(text.clone(), Style::Text));
            let finder = Finder { indexes: indexes.take(), ..Finder::default() };
            let (result, finder) = self.try_expand(&template, Some(tree), finder);
            indexes = finder.indexes;
            // An error means that the blank has taken its own target away.
            let Raw::Written(now) = result else { return false };
            now.as_str() == blank.as_str() || now.defect().is_some()
        });
        (self.blanks, self.budget) = (blanks, budget);
        self.blanks.len() < known
    }

    /// Merges a pending setting, now that its topmost template has a result.
    fn finish(&mut self, number: usize, template: &Value, result: Raw) -> Option<Node> {
        let (mut work, _) = self.pending[number].take()?;
        // What holds the setting took it for set, so the merge must be run again.
        if let (Raw::Written(value), Data::Scalar(text, _)) = (&result, &template.data)
            && value
                .as_str()
                .is_some_and(|it| it.trim().is_empty() || work.scope.policy.none == Some(it))
        {
            self.blanks.insert(text.clone(), value.clone());
        }
        let shape = work.shape;
        let waiting = work
            .stack
            .iter_mut()
            .rev()
            .find_map(|it| template_in(shape, it).is_some().then_some(it));
        waiting
            .into_iter()
            .zip([result])
            .for_each(|(input, result)| substitute(shape, input, result));
        Some(self.run(&mut work))
    }

    fn cycle(&self, chain: &[usize], start: usize) -> Diagnostic {
        let members = chain.iter().skip_while(|&&number| number != start).chain([&start]);
        let paths = members.take(21).filter_map(|&number| self.pending[number].as_ref());
        let mut names: Vec<String> =
            paths.map(|(_, path)| KeyPath(path.clone()).to_string()).collect();
        if let Some(last) = names.get_mut(20) {
            *last = "...".to_owned();
        }
        Diagnostic::new(
            ProblemKind::Reference,
            format!("the references form a cycle: {}", names.join(" -> ")),
        )
    }
}

fn fill(node: &mut Node, result: &mut dyn FnMut(usize) -> Option<Node>) {
    while let Content::Pending(number) = node.content {
        *node = result(number).unwrap_or(Node::unset());
    }
    node.each_mut(&mut |inner| fill(inner, result));
    node.alternatives_mut().for_each(|other| fill(other, result));
    match (node.has(|it| it.is_unique), &mut node.content) {
        (true, Content::List(_)) => drop_repeats(node),
        (_, Content::Map(pairs, _)) => pairs.retain(|pair| !pair.value.is_unset()),
        _ => {}
    }
}
