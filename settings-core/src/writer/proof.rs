//! Compares the loads before and after an edit, to show that it does what was asked and no more.

use std::cmp::Ordering;
use std::collections::{HashMap, HashSet};

use super::asked::{Hidden, may_be_typed};
use super::draft::Write;
use super::locate::is_encrypted;
use super::refusal::Refusal;
use super::view::{View, children, is_index, masked, outermost_list, spans};
use crate::diagnostic::ProblemKind;
use crate::edit;
use crate::loader::Plan;
use crate::node::{Content, Node};
use crate::path::{KeyPath, Segment};
use crate::report::Problem;
use crate::schema::{Kind, Strategy};
use crate::secrecy::mask_parts;
use crate::source::Mount;
use crate::value::{Marks, Style, Value};

pub(super) struct Proof<'a> {
    pub plan: &'a Plan,
    pub writes: &'a [Write],
    pub cleared: &'a HashSet<KeyPath>,
    /// Whether the edit is for another profile alone, so that nothing may change under this one.
    pub is_bystander: bool,
}

impl Proof<'_> {
    /// The problems that the edit makes. Those that were there before do not stop it, or none could
    /// be mended by itself. Nor do those that come to light when one is mended.
    pub fn new_problems(&self, before: &[Problem], after: &[Problem]) -> Vec<Problem> {
        let only_in = |own: &[Problem], others: &[Problem]| -> Vec<Problem> {
            let others: HashSet<_> = others.iter().map(|it| (it.kind(), it.path())).collect();
            own.iter().filter(|it| !others.contains(&(it.kind(), it.path()))).cloned().collect()
        };
        let (mut new, gone) = (only_in(after, before), only_in(before, after));
        let paths: HashSet<&[Segment]> = self.writes.iter().map(|it| &it.path.0[..]).collect();
        // A key that is no setting may have a problem with no path.
        let is_mended = |old: &Problem| {
            (0..=old.path().0.len()).any(|end| paths.contains(&old.path().0[..end]))
                || old.kind() == ProblemKind::Unknown
        };
        let has_mended = gone.iter().any(is_mended);
        new.retain(|new| {
            // A table's own rules are checked only once all inside it is sound.
            let is_inside =
                |old: &Problem| old.path().starts_with(new.path()) && old.path() != new.path();
            let is_own = paths.contains(&new.path().0[..]) && new.kind() != ProblemKind::Missing;
            is_own || !(has_mended || gone.iter().any(is_inside))
        });
        new
    }

    /// Refuses a value that the program would not read from `file`, with or without the sources
    /// above it.
    pub fn arrives(&self, full: &View, own: &View, file: &Mount) -> Result<Hidden, Refusal> {
        let mut hidden = Vec::new();
        for Write { path, key, value, .. } in self.writes {
            let Some(value) = value else { continue };
            let is_ours = |node: &Node| {
                let variable =
                    full.source_map.variable(node.span).map(|it| Segment::Key(it.into()));
                let own = key.as_ref().and_then(|it| it.0.first());
                full.is_in(node.span, file) && variable.is_none_or(|it| own == Some(&it))
            };
            let (seen, below) = (full.given(&path.0), own.given(&path.0));
            let is_optional = || self.plan.schema.find(path).is_ok_and(|it| it.is_optional());
            // These count as not set, which is what they are for.
            let is_nothing =
                value.is_null() || value.is_table() && value.entries().next().is_none();
            // Text that counts as not set lets a lower source show.
            let has_ours = |node: &Node| spans(node).into_iter().any(|it| full.is_in(it, file));
            let is_refilled =
                || self.writes.iter().any(|it| it.path != *path && it.path.starts_with(path));
            let is_read = match value.is_null() && is_optional() {
                true => own.node(&path.0).is_none_or(Node::is_none) || is_refilled(),
                false => {
                    is_nothing
                        || seen.is_some_and(has_ours)
                        || below.map_or(seen.is_some(), has_ours)
                }
            };
            if !is_read {
                let path = masked(self.plan, &path.0);
                return Err(Refusal::because(format!(
                    "the program would not read {path} from {}",
                    file.name
                )));
            } else if seen.map_or(!is_nothing, |it| !is_ours(it)) {
                hidden.push((path.clone(), seen.map(|it| full.origin(it))));
            }
        }
        Ok(hidden)
    }

    /// Refuses a value that loses to another spelling of its key in `file`, whose new tree is `tree`.
    pub fn wins_in_its_file(
        &self,
        views: [&View; 2],
        file: &Mount,
        tree: &Value,
    ) -> Result<(), Refusal> {
        for Write { path, key, value, .. } in self.writes.iter().filter(|_| !file.holds_variables) {
            let Some(key) = key.as_ref().filter(|_| value.iter().any(|it| !it.is_null())) else {
                continue;
            };
            // A list that each source adds to rightly has items from other places.
            let setting = self.plan.schema.find(path);
            if setting.iter().flat_map(|it| it.lineage()).any(|it| it.shape().strategy.appends()) {
                continue;
            }
            let winner = views.into_iter().find_map(|view| {
                let node = view.given(&path.0).filter(|it| !it.is_table())?;
                view.is_in(node.span, file).then_some((view, node))
            });
            // The key may lead into text that spells a list or table.
            let written = (0..=key.0.len()).rev().find_map(|end| edit::at(tree, &key.0[..end]));
            if let Some(((view, node), written)) = winner.zip(written)
                && !written.any(&mut |it| it.span.offset == node.span.offset)
            {
                return Err(Refusal::because(format!(
                    "{} sets {} twice, and the other place would win ({}); remove one of them",
                    file.name,
                    masked(self.plan, &path.0),
                    view.origin(node),
                )));
            }
        }
        Ok(())
    }

    /// Refuses an edit by which another setting changes, but for one that refers to what was
    /// changed. Positions in an appended list mean what the caller meant only in the view that
    /// `is_callers`.
    pub fn spares_the_rest(
        &self,
        before: &View,
        after: &View,
        is_callers: bool,
    ) -> Result<(), Refusal> {
        let mut diff = Diff {
            plan: self.plan,
            before,
            after,
            free: HashSet::new(),
            lists: HashSet::new(),
            skipped: HashSet::new(),
            path: Vec::new(),
            loses_defaults: self
                .writes
                .iter()
                .any(|it| it.value.as_ref().is_none_or(|it| it.is_null())),
        };
        let addresses = |path: &[Segment]| {
            [before, after].map(|it| it.node(path).map(Node::address)).into_iter().flatten()
        };
        let cleared = self.cleared.iter().filter(|_| !self.is_bystander);
        diff.free.extend(cleared.flat_map(|it| addresses(&it.0)));
        let mut counts = HashMap::<_, usize>::new();
        for write in self.writes {
            *counts.entry(outermost_list(&write.path.0)).or_default() += 1;
        }
        for write in self.writes.iter().filter(|_| !self.is_bystander) {
            let setting = self.plan.schema.find(&write.path).ok();
            let mut path = write.path.0.clone();
            let is_alone = counts.get(outermost_list(&path)) == Some(&1);
            let (mut reach, mut shifted) = (path.len(), Vec::new());
            for (inner, holder) in
                setting.iter().flat_map(|it| it.lineage()).filter_map(|it| Some((it, it.parent()?)))
            {
                let (list, strategy) = (&holder.path().0, holder.shape().strategy);
                let is_item = inner.is_item() && inner.path().0.last().is_some_and(is_index);
                let chooses =
                    inner.is_tag() || inner.is_variant() && before.node(&inner.path().0).is_none();
                let shifts = is_item && strategy.appends() && !is_callers;
                // Where repeats are dropped, one edit may rightly move several values.
                let is_traceable = || {
                    is_alone
                        && (strategy == Strategy::Append
                            || items(before, list).iter().any(Node::is_compound))
                };
                if chooses || shifts && !is_traceable() {
                    reach = list.len();
                } else if shifts {
                    shifted.push(list.len());
                }
                diff.lists.extend(addresses(list).filter(|_| is_item));
            }
            // The item that comes or goes, if one does.
            let odd = |item: &[Segment]| {
                let list = item.split_last()?.1;
                match items(before, list).len().cmp(&items(after, list).len()) {
                    Ordering::Greater => before.node(item),
                    Ordering::Less => after.node(item),
                    Ordering::Equal => None,
                }
            };
            let moved = shifted.into_iter().rev().filter(|&end| end < reach).find_map(|end| {
                path[end] = Segment::Index(diff.first_change(&path[..end]));
                odd(&path[..=end])
            });
            if moved.is_some() || write.removes_item() && reach == path.len() {
                // Another profile may have a list of its own, which loses nothing.
                let item = if is_callers { before.node(&path) } else { moved.or(odd(&path)) };
                diff.skipped.extend(item.map(Node::address));
            } else {
                diff.free.extend(addresses(&path[..reach]));
            }
        }
        let Some(first) = self
            .writes
            .first()
            .filter(|_| diff.differs(Some(&before.root), Some(&after.root), false))
        else {
            return Ok(());
        };
        let shared = diff.path.iter().zip(&first.path.0).take_while(|(a, b)| a == b).count();
        let hint = match masked(self.plan, &diff.path[..shared]) {
            whole if whole.is_root() || self.is_bystander => {
                "make the change in an editor".to_owned()
            }
            whole => format!("set the whole of {whole}, or change the file that has it"),
        };
        // The keys of a secret table are secret.
        let other = match before.node(&diff.path[..shared]).is_some_and(Node::is_secret) {
            true => "another value".to_owned(),
            false => masked(self.plan, &diff.path).to_string(),
        };
        let under = self
            .plan
            .profile
            .iter()
            .map(|name| format!(" with profile {name}"))
            .collect::<String>();
        Err(Refusal::because(format!("that would change {other} too{under}; {hint}")))
    }
}

/// Refuses an edit inside a YAML alias that writes out a secret or a reference which it shared.
/// An edit that `may_be_undone` must not remove one either, since undoing might write it out.
pub(super) fn spreads_nothing(
    before: &Value,
    after: &Value,
    view: &View,
    may_be_undone: bool,
) -> Result<(), Refusal> {
    let secrets = Node::secrets(&[&view.root]);
    let is_bound = |it: &Value, text: &str| {
        secrets.have(text) || mask_parts(text) != text || is_encrypted(it) || text.contains("${")
    };
    // All that share a value have one offset.
    let places = |tree: &Value, is_wanted: &dyn Fn(&Value, &str) -> bool| {
        let mut places = Vec::new();
        tree.any(&mut |it| {
            let text = it.as_str().filter(|text| is_wanted(it, text));
            places.extend(text.map(|text| (text.to_owned(), it.span.offset)));
            false
        });
        places
    };
    let shared = places(before, &|it, text| it.marks.has(Marks::ALIASED) && is_bound(it, text));
    let shared: HashSet<String> = shared.into_iter().map(|it| it.0).collect();
    let [old, new] = [before, after].map(|tree| places(tree, &|_, text| shared.contains(text)));
    let distinct = |places: &[(String, u32)]| places.iter().collect::<HashSet<_>>().len();
    let what = match distinct(&new) > distinct(&old) {
        true => "copy a secret or a reference out of a YAML anchor",
        false if may_be_undone && new.len() < old.len() => {
            "remove a YAML alias of a secret or a reference"
        }
        false => return Ok(()),
    };
    Err(Refusal::because(format!("that would {what}; use an editor")))
}

/// Refuses an edit that drops a variable, other than the one it writes, to which a line of the
/// file's new `tree` refers.
pub(super) fn keeps_references(plan: &Plan, writes: &[Write], tree: &Value) -> Result<(), Refusal> {
    if writes.iter().all(|it| it.dropped.is_empty()) {
        return Ok(());
    }
    let templates = tree.entries().filter(|it| it.1.marks.has(Marks::TEMPLATE));
    let names: HashSet<_> = templates
        .flat_map(|it| it.1.as_str().unwrap_or_default().split("${").skip(1))
        .filter_map(|it| it.split(|c: char| !c.is_alphanumeric() && c != '_').next())
        .filter(|name| tree.get(name).is_none())
        .collect();
    let is_used = |key: &KeyPath| matches!(&key.0[..], [Segment::Key(it)] if names.contains(&**it));
    let Some(write) = writes.iter().find(|it| it.dropped.iter().any(is_used)) else {
        return Ok(());
    };
    Err(Refusal::because(format!(
        "that would remove a variable of {} that another line refers to; use an editor",
        masked(plan, &write.path.0)
    )))
}

fn items<'v>(view: &'v View, list: &[Segment]) -> &'v [Node] {
    match view.node(list).map(|it| &it.content) {
        Some(Content::List(items)) => items,
        _ => &[],
    }
}

/// Nodes are known by their addresses, so that no spelling of a path matters.
struct Diff<'a> {
    plan: &'a Plan,
    before: &'a View,
    after: &'a View,
    /// The nodes that may change.
    free: HashSet<usize>,
    /// The lists in which an item is edited.
    lists: HashSet<usize>,
    /// The items that are removed or inserted, after which the others move.
    skipped: HashSet<usize>,
    /// Whether a section may go, and its defaults with it.
    loses_defaults: bool,
    /// Where the first difference is, once one is found.
    path: Vec<Segment>,
}

impl Diff<'_> {
    /// The position of the first item of `list` that is not as it was.
    fn first_change(&mut self, list: &[Segment]) -> usize {
        let pairs = items(self.before, list).iter().zip(items(self.after, list)).enumerate();
        let same = pairs.take_while(|&(at, (old, new))| {
            self.path = [list, &[Segment::Index(at)]].concat();
            !self.differs(Some(old), Some(new), true)
        });
        let position = same.count();
        self.path.clear();
        position
    }

    /// Whether the program may read the same text as another type or variant.
    fn is_retyped(&self, old: &Node, new: &Node) -> bool {
        if old.is_other_variant(new) {
            return true;
        }
        let scalars = old.as_scalar().zip(new.as_scalar());
        let Some((old, new)) = scalars.filter(|(old, new)| old.1 != new.1) else { return false };
        let Ok(setting) = self.plan.schema.find(KeyPath(self.path.clone())) else { return false };
        let is_text = |style| matches!(style, Style::Text | Style::String);
        // A serde type that hides what it takes may read text of no type as a number or a boolean.
        let may_be_typed = setting.shape().opaque.is_some() && may_be_typed(old.0);
        matches!(setting.shape().kind, Kind::Any)
            && (may_be_typed || !is_text(old.1) || !is_text(new.1))
    }

    fn differs(&mut self, old: Option<&Node>, new: Option<&Node>, is_in_list: bool) -> bool {
        let both = || old.into_iter().chain(new);
        // A broken value is reported as a problem.
        if both().any(|it| self.free.contains(&it.address()) || it.defect().is_some())
            || self.before.refers(&self.path) && self.after.refers(&self.path)
        {
            return false;
        }
        let is_in_list = is_in_list || both().any(|it| self.lists.contains(&it.address()));
        let is_value = |it: &&Node| !it.is_compound() && !it.is_none();
        match (old.filter(is_value), new.filter(is_value)) {
            (Some(old), Some(new)) => {
                // A default may be another each time, and a variable may refer to another.
                let name = self.before.source_map.variable(old.span).filter(|_| !is_in_list);
                let may_change = old.span.is_default() && new.span.is_default()
                    || name.is_some() && name == self.after.source_map.variable(new.span);
                return match old.as_str() == new.as_str() {
                    true => self.is_retyped(old, new),
                    false => !may_change,
                };
            }
            (Some(old), None) => return !(old.span.is_default() && self.loses_defaults),
            (None, Some(new)) => return !new.span.is_default() || old.is_some(),
            (None, None) => {}
        }
        let [olds, news] = [old, new].map(|node| {
            let mut all = node.map(children).unwrap_or_default();
            if let Some(at) = all.iter().position(|it| self.skipped.contains(&it.1.address())) {
                all.remove(at);
                all.iter_mut().enumerate().for_each(|(index, it)| it.0 = Segment::Index(index));
            }
            all
        });
        let mut unmatched: HashMap<Segment, &Node> = news.iter().cloned().collect();
        let mut pairs: Vec<_> =
            olds.into_iter().map(|(step, it)| (Some(it), unmatched.remove(&step), step)).collect();
        pairs.extend(
            news.into_iter()
                .filter(|it| unmatched.contains_key(&it.0))
                .map(|(step, it)| (None, Some(it), step)),
        );
        pairs.into_iter().any(|(old, new, step)| {
            self.path.push(step);
            let differs = self.differs(old, new, is_in_list);
            self.path.truncate(self.path.len() - usize::from(!differs));
            differs
        })
    }
}
