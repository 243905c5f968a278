//! `set`: works out what to write where, so that only the named setting changes.

use std::ffi::OsString;

use super::files::{File, holds_variables};
use super::spot::{Spot, is_encrypted, is_index, prefix, refusal};
use super::{Change, guard, value};
use crate::cli::command::action::Edit;
use crate::cli::command::best_effort::{BestEffort, Load};
use crate::cli::command::output::{Failure, Output};
use crate::cli::command::{Input, find};
use crate::edit;
use crate::loader::Plan;
use crate::path::{KeyPath, Segment};
use crate::report::Origin;
use crate::schema::{Kind, Strategy};
use crate::secrecy::sanitise;
use crate::value::{Data, Value};

pub(in crate::cli::command) fn set(
    plan: &Plan,
    load: Load,
    edit: &Edit,
    words: &[OsString],
    input: Input<'_>,
    output: &mut Output,
) -> Result<(), Failure> {
    let setting = find(plan, &edit.path)?;
    let is_secret = value::is_secret(plan.schema, &setting);
    let value = value::read(&setting, is_secret, words, input, plan.limits)?;
    let change = Change::new(plan, load, edit)?;
    let path = &guard::with_positions(&change.before, setting.path());
    change.check_value(path, &value)?;
    let has_secret = is_secret || value::has_secret(plan.schema, path, &value);
    let mut parts = Vec::new();
    change.split(path, value, &mut parts)?;
    if parts.is_empty() {
        return Err(refusal(format!("a table merges by key; to empty {path}, unset it")));
    }

    let file = change.file_for(path, has_secret)?;
    let mut document = change.open(&file, true)?;
    let mut spots = Vec::new();
    for (part, value) in &parts {
        let (spot, target, value) = change.place(&file, document.text(), part, value.clone())?;
        let was_encrypted = spot.read(plan, &document, &target).is_some_and(|it| is_encrypted(&it));
        if was_encrypted && !is_encrypted(&value) && !edit.is_forced {
            return Err(refusal(format!(
                "{path} is encrypted in {}, and the new value is not; pipe it through \
                 `settings encrypt`, or add --force to write it as plain text",
                file.name
            )));
        }
        // A new file that gets a secret is made for its owner alone.
        let value = if has_secret { value.secret() } else { value };
        spot.write(plan, &mut document, &target, Some(value))?;
        spots.push(spot);
    }
    let changed: Vec<KeyPath> = parts.iter().map(|(part, _)| part.clone()).collect();
    let hiders = |after: &BestEffort| -> Result<Vec<Option<Origin>>, Failure> {
        let arrives = |((part, value), spot): (&(KeyPath, Value), &Spot)| {
            guard::arrives(after, part, value, spot, path)
        };
        parts.iter().zip(&spots).map(arrives).collect()
    };
    let check = |after: &BestEffort| {
        hiders(after)?;
        let before = (change.before.report.tree(), &change.before);
        guard::spares_the_rest(plan.schema, before, after, &KeyPath::root(), &changed)
    };
    let after = change.save(&mut document, &file, path, &check, output)?;

    let name = sanitise(&file.name);
    output.out.line(format!("set {} in {name}", sanitise(&path.to_string())));
    for (part, origin) in changed.iter().zip(hiders(&after)?) {
        let Some(origin) = origin else { continue };
        let what = match (part == path, is_secret) {
            (true, _) => "the new value".to_owned(),
            (false, true) => "part of the new value".to_owned(),
            (false, false) => sanitise(&format!("the new value of {part}")),
        };
        output.err.note("warning", format!("{what} has no effect while {origin} sets it"));
    }
    #[cfg(unix)]
    if has_secret && !parts.iter().all(|(_, it)| it.style().is_some() && is_encrypted(it)) {
        use std::os::unix::fs::PermissionsExt;
        if file.path.metadata().is_ok_and(|it| it.permissions().mode() & 0o004 != 0) {
            let warning = format!("{name} holds a secret, and every user can read it");
            output.err.note("warning", warning);
        }
    }
    Ok(())
}

fn nowhere(plan: &Plan, path: &KeyPath, why: &str) -> Failure {
    let mend = match plan.variables(path, &crate::node::Node::unset()).first() {
        Some(variable) => format!("set {variable}, or name a file with --file"),
        None => "name a settings file with --file".to_owned(),
    };
    Failure::Other(sanitise(&format!("cannot set {path}: {why}; {mend}")))
}

impl Change<'_> {
    /// Breaks a table into its keys wherever the loader would merge it with one that is set.
    fn split(
        &self,
        path: &KeyPath,
        mut value: Value,
        parts: &mut Vec<(KeyPath, Value)>,
    ) -> Result<(), Failure> {
        let schema = self.plan.schema;
        let old = self.before.exactly(path).filter(|it| it.is_table() && !it.span.is_default());
        let (Some(old), true, Ok(setting)) = (old, value.is_table(), schema.find(path)) else {
            parts.push((path.clone(), value));
            return Ok(());
        };
        let keeps_variant = |(key, new): (&str, &Value)| match &setting.shape().kind {
            Kind::Enum(choice) => match &choice.tag {
                Some(tag) if choice.is_tag(key) => {
                    let variant = |it: &Value| choice.find(it.as_str()?);
                    old.get(tag.name).and_then(variant) == variant(new)
                }
                Some(_) => true,
                None => old.entries().any(|(known, _)| choice.find(known) == choice.find(key)),
            },
            _ => true,
        };
        if setting.shape().strategy == Strategy::Replace || !value.entries().all(keeps_variant) {
            parts.push((path.clone(), value));
            return Ok(());
        }
        value.take_entries().into_iter().try_for_each(|entry| {
            let inner = schema.find(path.clone().key(&*entry.key));
            let inner = inner.map_err(|error| Failure::Usage(error.to_string()))?;
            self.split(&guard::with_positions(&self.before, inner.path()), entry.value, parts)
        })
    }

    fn file_for(&self, path: &KeyPath, has_secret: bool) -> Result<File, Failure> {
        let files = self.files();
        // A list is not merged with one in another file, so its items are changed where they are.
        let lists = (0..path.0.len()).rev().filter(|&end| is_index(&path.0[end]));
        let mut holders = lists.flat_map(|end| [prefix(path, end + 1), prefix(path, end)]);
        let first_in = |path: &KeyPath| Some(files.inside(path).next()?.1.file);
        (self.file.clone().or_else(|| first_in(path)))
            .or_else(|| Some(files.in_list(path)?.file))
            .or_else(|| holders.find_map(|holder| first_in(&holder)))
            .or_else(|| files.best(path, has_secret))
            .ok_or_else(|| {
                nowhere(self.plan, path, "this program reads no settings file to put it in")
            })
    }

    /// The place in `file` to write to, the setting that stands there, and its new value. That
    /// setting is a whole list if `path` leads into one that the file lacks.
    fn place(
        &self,
        file: &File,
        text: &str,
        path: &KeyPath,
        value: Value,
    ) -> Result<(Spot, KeyPath, Value), Failure> {
        let files = self.files().only(file);
        let held = files.holding(path).into_iter().next().or_else(|| files.in_list(path));
        let last_index = path.0.iter().rposition(is_index);
        // A variable changes one item of a list, and leaves the others.
        let Some(end) = last_index.filter(|_| held.is_none() && !holds_variables(&file.path))
        else {
            let why = "it has no variable, so a dotenv file cannot hold it";
            let spot = held.or_else(|| files.spot_in(file.clone(), text, path));
            return Ok((spot.ok_or_else(|| nowhere(self.plan, path, why))?, path.clone(), value));
        };
        let (list, mut rest) = (prefix(path, end), path.0[end..].to_vec());
        let old = self.before.exactly(&list).filter(|it| !it.is_null());
        let copy = match old {
            _ if !files.holding(&list).is_empty() => None,
            Some(old) if files.appends(&list) => {
                let next = Segment::Index(old.children().count());
                (std::mem::replace(&mut rest[0], Segment::Index(0)) == next).then(Value::null)
            }
            Some(old) => self.copy_of(old),
            None => Some(Value::null()),
        };
        let Some(copy) = copy else {
            let item = self.before.exactly(&prefix(path, end + 1)).or(old);
            let origin =
                item.map(|it| Origin::new(&self.before.report.source_map, it.span).to_string());
            return Err(refusal(format!(
                "the items of {list} come from {}; change them there, or set the whole list",
                origin.unwrap_or_default()
            )));
        };
        let changed = edit::changed(copy, &list.0, &rest, Some(value))?.unwrap_or_default();
        let shape = self.plan.schema.find(&list).map_err(|it| Failure::Usage(it.to_string()))?;
        self.place(file, text, &list, value::typed(shape.shape(), changed, self.plan.limits))
    }

    /// A list for another file to hold. `None` if that would spread a secret, or fix a value that
    /// comes from a reference or from outside the files.
    fn copy_of(&self, list: &Value) -> Option<Value> {
        let is_unfit = &mut |node: &Value| {
            let is_written =
                self.before.report.source_map.document(node.span).is_some_and(|document| {
                    let rest = document.text.get(node.span.offset as usize..).unwrap_or_default();
                    document.path.is_some()
                        && !rest.lines().next().is_some_and(|it| it.contains("${"))
                });
            node.is_secret() && !node.is_null()
                || matches!(node.data, Data::Opaque | Data::Broken(_) | Data::Layers(_))
                || !(is_written || node.span.is_default())
        };
        let mut copy = Some(list).filter(|it| !it.any(is_unfit))?.clone();
        copy.walk_mut(&mut |node| {
            if let (Data::Table(entries), false) = (&mut node.data, node.span.is_default()) {
                entries.retain(|entry| !entry.value.span.is_default());
            }
        });
        Some(copy)
    }
}
